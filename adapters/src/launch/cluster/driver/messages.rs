//! What passes between the launches and the driver's thread.

use std::path::PathBuf;
use std::time::Duration;

use tokio::sync::oneshot;

use super::super::reply::Reply;
use crate::launch::{Backlog, Ending};

/// Requests that follow each other more closely than this go out together.
pub(super) const GATHER: Duration = Duration::from_millis(100);

/// A launch that waits for the run in `folder`.
pub(super) struct Request {
    pub folder: PathBuf,
    pub timeout: Option<Duration>,
    /// Whether it needs a task to itself.
    pub alone: bool,
    pub reply: oneshot::Sender<Reply>,
}

impl Request {
    pub fn answer(self, reply: Reply) {
        let _ = self.reply.send(reply);
    }
}

pub(super) enum Message {
    Submit(Request),
    Adopt(Request),
    ShutDown(Ending, oneshot::Sender<()>),
}

/// What each side shows the other.
#[derive(Default)]
pub(super) struct Progress {
    pub backlog: Backlog,
    /// Launches that have sent a message, or are writing their folder to do so.
    pub announced: u64,
    /// What `announced` was when the launches last paused.
    pub gathered: u64,
    /// What `announced` was when the driver last had nothing to do but wait.
    pub idle_at: Option<u64>,
}

impl Progress {
    /// Whether the driver has every request of a batch.
    pub fn has_gathered(&self, received: u64) -> bool {
        self.announced == received && self.gathered == received
    }
}
