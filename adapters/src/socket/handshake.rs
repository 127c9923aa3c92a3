//! Authenticates workers. Until a client has shown a token, the time, memory and log lines spent
//! on it are bounded.

use std::collections::{HashMap, VecDeque};
use std::convert::Infallible;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pfail_protocol::{FromWorker, Hello, PROTOCOL, frame};
use tokio::sync::mpsc;
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{sleep, timeout};

use super::connection::{Connection, Loss};
use super::listener::Listener;
use crate::lock;

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// Beyond this many unfinished handshakes the oldest is dropped, so silent clients block nobody.
const MOST_WAITING: usize = 256;
const MOST_REFUSALS_LOGGED: usize = 5;
/// After a failed `accept`, as when no file descriptor is free.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// A worker that has shown a valid token.
pub(super) struct Authenticated {
    pub connection: Connection,
    pub hello: Hello,
}

#[derive(Default)]
pub(super) struct Authenticator(Mutex<State>);

#[derive(Default)]
struct State {
    /// By the hash of the token, so that the time of a comparison gives nothing away.
    expected: HashMap<blake3::Hash, mpsc::UnboundedSender<Authenticated>>,
    refusals: usize,
    last_refusal: Option<String>,
}

/// 128 random bits.
pub(super) fn new_token() -> String {
    format!("{:032x}", rand::random::<u128>())
}

impl Authenticator {
    /// The workers that show `token`, which is valid until the receiver is dropped.
    pub fn expect(&self, token: &str) -> mpsc::UnboundedReceiver<Authenticated> {
        let (sender, connections) = mpsc::unbounded_channel();
        let expected = &mut lock(&self.0).expected;
        expected.retain(|_, sender| !sender.is_closed());
        expected.insert(blake3::hash(token.as_bytes()), sender);
        connections
    }

    /// Why the latest client was turned away. It may explain why a worker never connected.
    pub fn last_refusal(&self) -> Option<String> {
        lock(&self.0).last_refusal.clone()
    }

    pub async fn accept(self: Arc<Self>, listener: Listener) -> Infallible {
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
            by_age.push_back(handshakes.spawn(self.clone().handshake(connection)));
            // Lets a `hello` that is already here be read, before newer clients displace its sender.
            tokio::task::yield_now().await;
        }
    }

    async fn handshake(self: Arc<Self>, mut connection: Connection) {
        let reason = match timeout(HANDSHAKE_TIMEOUT, connection.receive()).await {
            Ok(Ok(FromWorker::Hello(hello))) => {
                let token = blake3::hash(hello.token.as_bytes());
                let receiver = lock(&self.0).expected.get(&token).cloned();
                match receiver.filter(|it| !it.is_closed()) {
                    None => "wrong token".to_owned(),
                    Some(_) if hello.protocol != PROTOCOL => format!(
                        "the worker speaks protocol {}, and this pfail {PROTOCOL}",
                        hello.protocol
                    ),
                    Some(receiver) => {
                        connection.limit = frame::MAX_BODY;
                        let _ = receiver.send(Authenticated { connection, hello });
                        return;
                    }
                }
            }
            Ok(Ok(_)) => "the first message must be `hello`".to_owned(),
            Ok(Err(Loss::Disconnected)) => return,
            Ok(Err(loss)) => format!("it {loss}"),
            Err(_) => format!(
                "no `hello` came within {} seconds",
                HANDSHAKE_TIMEOUT.as_secs()
            ),
        };
        self.refuse(connection, reason).await;
    }

    pub async fn refuse(&self, connection: Connection, reason: String) {
        {
            let mut state = lock(&self.0);
            state.refusals += 1;
            let account = format!("turned away a client from {}: {reason}", connection.peer);
            if state.refusals <= MOST_REFUSALS_LOGGED {
                tracing::warn!("{account}");
            } else {
                tracing::debug!("{account}");
            }
            state.last_refusal = Some(reason.clone());
        }
        connection.close(Some(reason)).await;
    }
}
