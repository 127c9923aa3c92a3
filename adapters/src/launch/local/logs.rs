//! A job's standard output and error. They go straight to files, so a flood costs pfail no
//! memory and no time, and the files are kept from filling the disk.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::Failure;
use crate::launch::{STDERR_FILE, STDOUT_FILE};

/// A log that grows beyond this many bytes starts again.
pub(super) const LARGEST: u64 = 512 << 20;

const LOGS: [&str; 2] = [STDOUT_FILE, STDERR_FILE];

pub(super) fn open(folder: &Path) -> Result<[File; 2], Failure> {
    let [stdout, stderr] = LOGS.map(|name| {
        let path = folder.join(name);
        let file = File::options().append(true).create(true).open(&path);
        file.map_err(|error| Failure::cannot("create", &path, &error))
    });
    Ok([stdout?, stderr?])
}

fn notice(folder: &Path, log: &str) -> PathBuf {
    folder.join(format!("{log}.cut"))
}

/// Empties each log that is larger than `largest`. The solver appends, so it is not disturbed.
pub(super) fn bound(folder: &Path, largest: u64) {
    const NOTICE: &str = "This log grew too large, and its beginning was dropped.\n";
    for log in LOGS {
        let path = folder.join(log);
        // Without the notice, a rule could take the rest of the log for the whole.
        if path.metadata().is_ok_and(|file| file.len() > largest)
            && fs::write(notice(folder, log), NOTICE).is_ok()
        {
            let _ = File::create(path);
        }
    }
}

/// Whether `file` is a log that has lost its beginning.
pub fn was_cut(folder: &Path, file: &str) -> bool {
    LOGS.contains(&file) && notice(folder, file).exists()
}
