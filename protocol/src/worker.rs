//! A worker for a model written in Rust.

use std::io::{self, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;
use std::{env, thread};

use crate::{
    ADDRESS_VARIABLE, Address, Answer, BadAddress, FromWorker, Hello, Malformed, Point,
    TOKEN_VARIABLE, ToWorker, frame,
};

/// Connects to a coordinator and evaluates its points until it has no more.
#[derive(Clone, Debug)]
#[must_use]
pub struct Worker {
    address: Address,
    hello: Hello,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WorkerError {
    #[error("{0} is not set; pfail sets it for the workers that it starts")]
    NotSet(&'static str),
    #[error(transparent)]
    Address(#[from] BadAddress),
    #[error("the connection to pfail failed: {0}")]
    Connection(#[from] io::Error),
    #[error("pfail sent {0}")]
    Malformed(#[from] Malformed),
    #[error("pfail turned this worker away: {0}")]
    Refused(String),
}

impl Worker {
    pub fn new(address: Address, token: impl Into<String>) -> Self {
        let hello = Hello::new(token);
        Self { address, hello }
    }

    /// With the address in `PFAIL_ADDRESS` and the token in `PFAIL_TOKEN`.
    pub fn from_environment() -> Result<Self, WorkerError> {
        let get = |name| env::var(name).map_err(|_| WorkerError::NotSet(name));
        let address = get(ADDRESS_VARIABLE)?.parse()?;
        Ok(Self::new(address, get(TOKEN_VARIABLE)?))
    }

    /// States the model's version, which must be the study's `version`.
    pub fn version(mut self, version: impl Into<String>) -> Self {
        self.hello.version = Some(version.into());
        self
    }

    /// Takes up to `most` points in one message, which saves round trips on a slow network.
    pub fn batch(mut self, most: u64) -> Self {
        self.hello.batch = Some(most);
        self
    }

    /// Sends a heartbeat this often, from a thread of its own.
    pub fn heartbeat(mut self, gap: Duration) -> Self {
        self.hello.heartbeat = Some(gap).filter(|gap| !gap.is_zero());
        self
    }

    /// Promises that the model adds gradients to its answer whenever [`Point::gradients`] is set.
    pub fn gradients(mut self) -> Self {
        self.hello.gradients = true;
        self
    }

    /// Returns when the coordinator says `shutdown` or closes the connection.
    /// An error from `model` fails that point only.
    pub fn serve(
        self,
        model: impl FnMut(&Point) -> Result<Answer, String>,
    ) -> Result<(), WorkerError> {
        match &self.address {
            Address::Tcp { host, port } => {
                let stream = TcpStream::connect((host.as_str(), *port))?;
                stream.set_nodelay(true)?;
                converse(&stream, &stream, self.hello, model)
            }
            #[cfg(unix)]
            Address::Unix(path) => {
                let stream = std::os::unix::net::UnixStream::connect(path)?;
                converse(&stream, &stream, self.hello, model)
            }
            #[cfg(not(unix))]
            Address::Unix(_) => Err(io::Error::from(io::ErrorKind::Unsupported).into()),
        }
    }
}

fn converse(
    reader: impl Read,
    writer: impl Write + Send,
    hello: Hello,
    mut model: impl FnMut(&Point) -> Result<Answer, String>,
) -> Result<(), WorkerError> {
    let writer = Mutex::new(writer);
    let send = |message: FromWorker| {
        let mut writer = writer.lock().unwrap_or_else(PoisonError::into_inner);
        writer.write_all(&message.to_frame())
    };
    let heartbeat = hello.heartbeat;
    send(FromWorker::Hello(hello))?;

    thread::scope(|scope| {
        // Dropped on every way out, a panic in the model included, which stops the heartbeat.
        let (_serving, stopped) = mpsc::channel::<()>();
        if let Some(gap) = heartbeat {
            scope.spawn(move || {
                while stopped.recv_timeout(gap) == Err(RecvTimeoutError::Timeout)
                    && send(FromWorker::Heartbeat).is_ok()
                {}
            });
        }
        let mut reader = BufReader::new(reader);
        while let Some(body) = frame::read_body(&mut reader)? {
            let points = match ToWorker::from_body(&body)? {
                Some(ToWorker::Evaluate(point)) => vec![point],
                Some(ToWorker::Batch(points)) => points,
                Some(ToWorker::Shutdown { error }) => {
                    return error.map_or(Ok(()), |reason| Err(WorkerError::Refused(reason)));
                }
                None => continue,
            };
            for point in points {
                let id = point.id;
                send(match model(&point) {
                    Ok(answer) => FromWorker::Result { id, answer },
                    Err(message) => FromWorker::Failure { id, message },
                })?;
            }
        }
        Ok(())
    })
}
