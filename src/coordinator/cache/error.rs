//! Why the cache cannot be used.

use std::io;
use std::path::{Path, PathBuf};

use pfail_adapters::{Cause, Failure};
use rusqlite::ErrorCode;

use super::file::FORMAT;

const ADVICE: &str =
    "It was left untouched: restore it, move it aside, or choose another --workdir";

#[derive(Debug, thiserror::Error)]
#[error("{} {trouble}", path.display())]
pub(crate) struct CacheError {
    path: PathBuf,
    trouble: Trouble,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Trouble {
    #[error("is not a pfail cache. {ADVICE}")]
    Foreign,
    #[error("is truncated. {ADVICE}")]
    Truncated,
    #[error("is damaged ({0}). {ADVICE}")]
    Damaged(String),
    #[error(
        "has format {0}, from a newer pfail; this one reads up to format {FORMAT}. It was left untouched: upgrade pfail"
    )]
    Newer(u32),
    #[error("is held open by another program")]
    Busy,
    #[error("cannot be written: the disk or the quota is full. The runs stored so far are safe")]
    Full,
    #[error("cannot be used: {0}")]
    Other(String),
}

impl Trouble {
    pub fn at(self, path: &Path) -> CacheError {
        CacheError {
            path: path.to_owned(),
            trouble: self,
        }
    }
}

impl From<io::Error> for Trouble {
    fn from(error: io::Error) -> Self {
        Self::Other(error.to_string())
    }
}

impl From<rusqlite::Error> for Trouble {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Busy,
            Some(ErrorCode::DiskFull) => Self::Full,
            Some(ErrorCode::SystemIoFailure) => {
                Self::Other(format!("{error}; is the disk or the quota full?"))
            }
            // An unknown error is a missing table or column.
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown)
            | None => Self::Damaged(error.to_string()),
            Some(_) => Self::Other(error.to_string()),
        }
    }
}

impl From<CacheError> for Failure {
    fn from(error: CacheError) -> Self {
        Self::new(Cause::Environment, error.to_string())
    }
}
