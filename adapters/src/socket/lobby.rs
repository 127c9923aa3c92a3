//! The handshake. Whoever has not shown a token gets little time, memory and room in the log.

use std::collections::{HashMap, VecDeque};
use std::convert::Infallible;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pfail_protocol::{FromWorker, Hello, PROTOCOL, frame};
use tokio::sync::mpsc;
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{sleep, timeout};

use super::connection::{Connection, Loss};
use super::listener::Listener;

const HANDSHAKE: Duration = Duration::from_secs(10);
/// Beyond this many unfinished handshakes the oldest is dropped, so silent clients block nobody.
const MOST_WAITING: usize = 256;
const MOST_REFUSALS_LOGGED: usize = 5;
/// After a failed `accept`, as when no file descriptor is free.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// A worker that has shown a valid token.
pub(super) struct Arrival {
    pub connection: Connection,
    pub hello: Hello,
}

#[derive(Default)]
pub(super) struct Lobby(Mutex<Book>);

#[derive(Default)]
struct Book {
    /// By the hash of the token, so that the time of a comparison gives nothing away.
    expected: HashMap<blake3::Hash, mpsc::UnboundedSender<Arrival>>,
    refusals: usize,
    last_refusal: Option<String>,
}

/// 128 random bits.
pub(super) fn new_token() -> String {
    format!("{:032x}", rand::random::<u128>())
}

impl Lobby {
    fn book(&self) -> MutexGuard<'_, Book> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The workers that show `token`, which is valid until the receiver is dropped.
    pub fn expect(&self, token: &str) -> mpsc::UnboundedReceiver<Arrival> {
        let (sender, arrivals) = mpsc::unbounded_channel();
        let expected = &mut self.book().expected;
        expected.retain(|_, sender| !sender.is_closed());
        expected.insert(blake3::hash(token.as_bytes()), sender);
        arrivals
    }

    /// Why the latest client was turned away. It may have been a worker that is now missed.
    pub fn last_refusal(&self) -> Option<String> {
        self.book().last_refusal.clone()
    }

    pub async fn admit(self: Arc<Self>, listener: Listener) -> Infallible {
        let mut handshakes = JoinSet::new();
        let mut by_age = VecDeque::<AbortHandle>::new();
        loop {
            let Ok(connection) = listener.accept().await else {
                sleep(ACCEPT_PAUSE).await;
                continue;
            };
            while handshakes.try_join_next().is_some() {}
            by_age.retain(|handshake| !handshake.is_finished());
            if by_age.len() >= MOST_WAITING
                && let Some(oldest) = by_age.pop_front()
            {
                oldest.abort();
            }
            by_age.push_back(handshakes.spawn(self.clone().greet(connection)));
            // A client whose hello is already here is heard before it can grow old.
            tokio::task::yield_now().await;
        }
    }

    async fn greet(self: Arc<Self>, mut connection: Connection) {
        let reason = match timeout(HANDSHAKE, connection.receive()).await {
            Ok(Ok(FromWorker::Hello(hello))) => {
                let token = blake3::hash(hello.token.as_bytes());
                let host = self.book().expected.get(&token).cloned();
                match host.filter(|host| !host.is_closed()) {
                    None => "wrong token".to_owned(),
                    Some(_) if hello.protocol != PROTOCOL => format!(
                        "the worker speaks protocol {}, and this pfail {PROTOCOL}",
                        hello.protocol
                    ),
                    Some(host) => {
                        connection.limit = frame::MAX_BODY;
                        let _ = host.send(Arrival { connection, hello });
                        return;
                    }
                }
            }
            Ok(Ok(_)) => "the first message must be `hello`".to_owned(),
            Ok(Err(Loss::Left)) => return,
            Ok(Err(loss)) => format!("it {loss}"),
            Err(_) => format!("no `hello` came within {} seconds", HANDSHAKE.as_secs()),
        };
        self.refuse(connection, reason).await;
    }

    pub async fn refuse(&self, connection: Connection, reason: String) {
        {
            let mut book = self.book();
            book.refusals += 1;
            let account = format!("turned away a client from {}: {reason}", connection.peer);
            if book.refusals <= MOST_REFUSALS_LOGGED {
                tracing::warn!("{account}");
            } else {
                tracing::debug!("{account}");
            }
            book.last_refusal = Some(reason.clone());
        }
        connection.dismiss(Some(reason)).await;
    }
}
