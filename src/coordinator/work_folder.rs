//! The work folder, and the lock that keeps a second coordinator out of it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::Duration;

use pfail_adapters::os;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cache::{Cache, CacheError};

pub(crate) const CACHE_FILE: &str = "cache.sqlite";
pub(crate) const RESULT_FILE: &str = "result.json";
/// Rewritten every second while an analysis runs.
pub(crate) const STATUS_FILE: &str = "status.json";
const LOCK_FILE: &str = "lock";

#[derive(Debug, thiserror::Error)]
pub(crate) enum FolderError {
    #[error("the work folder {} is in use by another pfail; wait for it, or choose another --workdir", .0.display())]
    InUse(PathBuf),
    #[error("cannot write {}: {}", .0.display(), .1)]
    Unwritable(PathBuf, io::Error),
}

/// Ours until it is dropped. The kernel holds the lock, so a killed process leaves none behind.
pub(crate) struct WorkFolder {
    path: PathBuf,
    /// `None` on a file system without locks.
    lock: Option<File>,
}

impl WorkFolder {
    /// Creates it if need be.
    pub fn take(path: &Path) -> Result<Self, FolderError> {
        // `pfail status` holds the lock for a moment, and so does a process that is just dying.
        const ATTEMPTS: u32 = 40;
        const PAUSE: Duration = Duration::from_millis(25);
        let unwritable = |path: &Path, error| FolderError::Unwritable(path.to_owned(), error);
        fs::create_dir_all(path).map_err(|error| unwritable(path, error))?;
        let name = path.join(LOCK_FILE);
        // Windows cannot lock a file that is open for appending only.
        let file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(&name);
        let file = file.map_err(|error| unwritable(&name, error))?;
        for _ in 0..ATTEMPTS {
            let lock = match file.try_lock() {
                Ok(()) => Some(file),
                Err(TryLockError::WouldBlock) => {
                    sleep(PAUSE);
                    continue;
                }
                Err(TryLockError::Error(_)) if shows_life(path) => break,
                Err(TryLockError::Error(_)) => None,
            };
            return Ok(Self {
                path: path.to_owned(),
                lock,
            });
        }
        Err(FolderError::InUse(path.to_owned()))
    }

    /// Creates nothing, and does not wait.
    pub fn is_in_use(path: &Path) -> bool {
        File::open(path.join(LOCK_FILE)).is_ok_and(|file| match file.try_lock_shared() {
            Ok(()) => false,
            Err(TryLockError::WouldBlock) => true,
            Err(TryLockError::Error(_)) => shows_life(path),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn open_cache(&self) -> Result<Cache, CacheError> {
        Cache::open(&self.path.join(CACHE_FILE), self.lock.is_some())
    }

    pub fn write_json(&self, name: &str, value: &impl Serialize) -> Result<(), FolderError> {
        self.write(name, &serde_json::to_string(value).unwrap_or_default())
    }

    /// A reader sees the old file or the new one, never a part.
    pub fn write(&self, name: &str, contents: &str) -> Result<(), FolderError> {
        let (draft, path) = (self.path.join(format!("{name}.new")), self.path.join(name));
        let written = fs::write(&draft, contents).and_then(|()| os::rename(&draft, &path));
        written.map_err(|error| {
            let _ = fs::remove_file(&draft);
            FolderError::Unwritable(path, error)
        })
    }
}

/// `None` if the file is missing or damaged.
pub(crate) fn read_json<T: DeserializeOwned>(folder: &Path, name: &str) -> Option<T> {
    serde_json::from_slice(&fs::read(folder.join(name)).ok()?).ok()
}

/// Without locks, a coordinator is known by its status file changing.
fn shows_life(folder: &Path) -> bool {
    const SEVERAL_UPDATES: Duration = Duration::from_secs(4);
    let status = || fs::read(folder.join(STATUS_FILE)).ok();
    let before = status();
    before.is_some() && {
        sleep(SEVERAL_UPDATES);
        status() != before
    }
}
