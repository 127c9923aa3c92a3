//! Where commands execute: on this machine, or through a scheduler.

pub mod cluster;
pub mod local;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use crate::{Digest, Failure, os};

/// Receives the standard output of a job's steps, one after the other, in the job's folder.
pub const STDOUT_FILE: &str = "stdout.txt";
/// Likewise for standard error.
pub const STDERR_FILE: &str = "stderr.txt";

/// Fills an empty folder with what a job reads.
pub type Prepare<'a> = &'a (dyn Fn(&Path) -> Result<(), Failure> + Sync);

#[async_trait]
pub trait Launcher: Send + Sync {
    /// Gets `job` executed in a folder that nothing else writes to. A launcher that finds the same
    /// job queued, running or finished from an earlier process adopts it, without `prepare`.
    async fn launch(&self, job: &Job, prepare: Prepare<'_>) -> Result<Finished, Failure>;

    /// See [`crate::Solver::requests_per_job`].
    fn requests_per_job(&self) -> usize {
        1
    }

    /// Words to put before a socket worker's command so that it starts on another node.
    /// Empty when workers stay on this machine.
    fn worker_prefix(&self) -> Vec<OsString> {
        Vec::new()
    }

    /// The runs that are with a scheduler; `None` without one. Never asks the scheduler itself.
    fn backlog(&self) -> Option<Backlog> {
        None
    }

    /// Whether launches are in progress, and all of them just wait for a scheduler.
    fn only_waits(&self) -> bool {
        false
    }

    /// Before the first launch: this is only a trial, so the jobs of an earlier analysis go on.
    fn spare_earlier_jobs(&self) {}

    /// What a scheduler would be given; `None` without one.
    fn job_script(&self) -> Option<Result<String, Failure>> {
        None
    }

    /// Ends every job, except those that `ending` leaves to a scheduler. Each [`Launcher::launch`]
    /// in progress returns, with [`crate::Cause::Interrupted`] unless it finished.
    async fn shut_down(&self, ending: Ending);
}

/// What becomes of the jobs that a scheduler holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Cancel,
    /// Queued runs are cancelled. Those that have started finish, for a later process to collect.
    Withdraw,
    /// All go on.
    Detach,
}

/// Counts of runs that were handed to a scheduler and are not in the cache yet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Backlog {
    pub queued: usize,
    pub running: usize,
    /// Waiting to be collected.
    pub finished: usize,
}

/// The commands of one run.
#[derive(Clone, Debug, Default)]
pub struct Job {
    /// `runs/SOLVER-KEY`: absolute, and the same for the same run after a restart. The job
    /// executes here or in a folder whose name starts like this one.
    pub folder: PathBuf,
    /// A program and its arguments each, run in turn until one fails. No shell is implied.
    pub steps: Vec<Vec<OsString>>,
    pub environment: Vec<(OsString, OsString)>,
    /// For all steps together, waiting in a queue aside.
    pub timeout: Option<Duration>,
    /// The steps whose own exit code does not end the job. The first such code is the job's, unless
    /// a later step fails.
    pub may_fail: Vec<usize>,
    /// Files of the model that are read where they lie, each with the contents that it must have.
    /// The caller checks them while it lives, and a launcher whose jobs outlive it does so too.
    pub sources: Vec<(PathBuf, Digest)>,
}

impl Job {
    /// Whether it goes on after a step has ended so.
    pub(crate) fn tolerates(&self, exit: &Exit) -> bool {
        match *exit {
            Exit::Success => true,
            // With 126 and 127, the shell says that the solver did not run.
            Exit::Code { step, code } => {
                self.may_fail.contains(&step)
                    && !matches!(code, 126 | 127)
                    && !exit.is_from_outside()
            }
            _ => false,
        }
    }
}

/// A job whose commands have ended. The launcher is done with it: the folder is the caller's to
/// read, rename or remove, and launching the same job again executes it again. While the folder
/// stays where it is, a later process may adopt the job.
#[derive(Clone, Debug)]
pub struct Finished {
    pub folder: PathBuf,
    pub exit: Exit,
    /// How long the commands took, from a launcher that also spends time waiting.
    pub duration: Option<Duration>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Exit {
    Success,
    /// `step` counts from 0.
    Code {
        step: usize,
        code: i32,
    },
    Signal {
        step: usize,
        signal: i32,
    },
    TimedOut,
    /// The scheduler ended it for a limit that the text names.
    Limit(String),
}

impl Exit {
    pub(crate) fn of(step: usize, status: ExitStatus) -> Self {
        match (status.code(), os::signal_of(status)) {
            (Some(0), _) => Self::Success,
            (_, Some(signal)) => Self::Signal { step, signal },
            (code, None) => Self::Code {
                step,
                code: code.unwrap_or(-1),
            },
        }
    }

    /// Whether a step was ended by a signal from a person or a limit.
    pub(crate) fn is_from_outside(&self) -> bool {
        /// The shell reports a signal as an exit code above this.
        const SIGNALLED: i32 = 128;
        match *self {
            Self::Code { code, .. } => os::is_outside_signal(code.saturating_sub(SIGNALLED)),
            Self::Signal { signal, .. } => os::is_outside_signal(signal),
            _ => false,
        }
    }
}
