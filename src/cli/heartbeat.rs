//! `status.json`: what a running analysis tells `pfail status`, which cannot open its cache.

use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};

use super::progress::time_left;
use super::provenance::Provenance;
use crate::coordinator::work_folder::STATUS_FILE;
use crate::coordinator::{Progress, WorkFolder};
use crate::study::Study;

const PERIOD: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum State {
    #[default]
    NotStarted,
    Running,
    Finished,
    NotConverged,
    Interrupted,
    Detached,
    Failed,
    /// Never written: it said `Running`, and nobody holds the lock.
    Died,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Status {
    pub state: State,
    pub method: String,
    pub pid: u32,
    /// Unix time.
    pub updated: u64,
    pub seconds: f64,
    pub seconds_left: Option<f64>,
    pub error: Option<String>,
    pub provenance: Provenance,
    #[serde(flatten)]
    pub progress: Progress,
}

pub(super) struct Heartbeat<'a> {
    folder: &'a WorkFolder,
    pub status: Status,
    started: Instant,
    written: Instant,
}

impl<'a> Heartbeat<'a> {
    pub fn start(folder: &'a WorkFolder, study: &Study) -> Self {
        let status = Status {
            state: State::Running,
            method: study.method_name.to_owned(),
            provenance: Provenance::of(study),
            pid: std::process::id(),
            ..Status::default()
        };
        let now = Instant::now();
        let mut heartbeat = Self {
            folder,
            status,
            started: now,
            written: now,
        };
        heartbeat.write();
        heartbeat
    }

    pub fn update(&mut self, progress: &Progress) {
        self.status.progress.clone_from(progress);
        if self.written.elapsed() >= PERIOD {
            self.write();
        }
    }

    pub fn end(mut self, state: State) {
        self.status.state = state;
        self.write();
    }

    fn write(&mut self) {
        let (status, elapsed) = (&mut self.status, self.started.elapsed());
        status.updated = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs();
        status.seconds = elapsed.as_secs_f64();
        status.seconds_left =
            time_left(&status.progress, elapsed).filter(|_| status.state == State::Running);
        // A status that cannot be written is no reason to stop; the cache reports a full disk.
        let _ = self.folder.write_json(STATUS_FILE, status);
        self.written = Instant::now();
    }
}
