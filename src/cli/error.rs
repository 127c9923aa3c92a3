//! Why a command ended badly, and the exit code that says so.

use std::io;
use std::path::Path;

#[derive(Debug, thiserror::Error)]
pub(super) enum Error {
    /// Could not finish: a solver, a scheduler, the disk, or a work folder in use.
    #[error("{0}")]
    Failed(String),
    /// The command line, or a file that it names, is wrong.
    #[error("{0}")]
    Usage(String),
    /// The result has been written, and says why.
    #[error("the analysis did not converge")]
    NotConverged,
    #[error("interrupted; the same command resumes")]
    Interrupted { signal: u8 },
}

impl Error {
    pub fn cannot_write(path: &Path, error: &io::Error) -> Self {
        Self::Failed(format!("cannot write {}: {error}", path.display()))
    }

    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Failed(_) => 1,
            Self::Usage(_) => 2,
            Self::NotConverged => 3,
            Self::Interrupted { signal } => 128 + signal,
        }
    }
}
