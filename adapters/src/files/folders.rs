//! What becomes of a run's folder once its commands have ended.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::config::Keep;
use crate::{Digest, Setting, lock, os};

/// In the folder of a run that was accepted although it did not converge.
pub(super) const UNCONVERGED_FILE: &str = "not-converged.txt";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Kept,
    /// The solver ended well, but a rule found no number.
    Unread,
    Failed,
}

pub(super) struct Folders {
    runs: PathBuf,
    solver: String,
    /// Holds the large files that runs share.
    pub store: PathBuf,
    keep: Keep,
    results: Vec<String>,
    /// Of successful runs that are not in the cache yet.
    held: Mutex<HashMap<Digest, PathBuf>>,
}

impl Folders {
    pub fn new(setting: &Setting, keep: Option<Keep>, results: Vec<&str>) -> Self {
        let is_safe = |c: char| c.is_alphanumeric() || c == '-';
        let solver = setting.name.replace(|c| !is_safe(c), "_");
        Self {
            runs: setting.runs_dir.to_owned(),
            // Two names may have one safe spelling.
            store: setting.runs_dir.join(format!(
                "{solver}-{}.shared",
                Digest::from(blake3::hash(setting.name.as_bytes()))
            )),
            solver,
            keep: keep.unwrap_or(Keep::Everything(false)),
            results: results.into_iter().map(str::to_owned).collect(),
            held: Mutex::default(),
        }
    }

    pub fn stem(&self, key: Digest) -> PathBuf {
        self.runs.join(format!("{}-{key}", self.solver))
    }

    fn path(&self, key: Digest, fate: Fate) -> PathBuf {
        self.stem(key).with_extension(match fate {
            Fate::Kept => "kept",
            Fate::Unread => "unread",
            Fate::Failed => "failed",
        })
    }

    /// Leaves the folder where it is until [`Self::release`].
    pub fn hold(&self, key: Digest, folder: PathBuf) {
        lock(&self.held).insert(key, folder);
    }

    pub fn release(&self, key: Digest) {
        let Some(folder) = lock(&self.held).remove(&key) else {
            return;
        };
        if self.keep == Keep::Everything(false) {
            return self.discard(&folder);
        }
        let kept = self.set_aside(key, &folder, Fate::Kept);
        if let Keep::Only(patterns) = &self.keep {
            self.prune(&kept, patterns);
        }
    }

    pub fn discard(&self, folder: &Path) {
        if let Err(error) = os::remove_folder(folder) {
            tracing::debug!("cannot remove {}: {error}", folder.display());
        }
    }

    /// Gives the folder its lasting name, and tells where it is now.
    pub fn set_aside(&self, key: Digest, folder: &Path, fate: Fate) -> PathBuf {
        let target = self.path(key, fate);
        let _ = os::remove_folder(&target);
        let moved = os::rename(folder, &target);
        moved.map_or_else(|_| folder.to_owned(), |()| target)
    }

    /// The folder of an earlier run that ended well and has every file that the rules read.
    pub fn find(&self, key: Digest, fates: &[Fate]) -> Option<(PathBuf, Fate)> {
        let mut folders = fates.iter().map(|&fate| (self.path(key, fate), fate));
        let has_results = |folder: &Path| self.results.iter().all(|it| folder.join(it).is_file());
        folders.find(|(folder, _)| has_results(folder))
    }

    pub fn remove_store(&self) {
        let _ = fs::remove_dir_all(&self.store);
    }

    fn prune(&self, folder: &Path, patterns: &[String]) {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let mut wanted = patterns.iter().chain(&self.results);
            let is_named = |path: &String| matches(path.split('/').next().unwrap_or(path), &name);
            // These notices decide how the results are read.
            if !wanted.any(is_named) && !name.ends_with(".cut") && name != UNCONVERGED_FILE {
                let _ = fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path()));
            }
        }
    }
}

/// `*` stands for any text.
fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else {
        return pattern == name;
    };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = name.strip_prefix(start).and_then(|it| it.strip_suffix(end));
    let after = |text: &'_ str, part: &str| text.find(part).map(|at| at + part.len());
    inner.is_some_and(|inner| {
        let mut parts = middle.split('*');
        let end = parts.try_fold(0, |from, part| Some(from + after(&inner[from..], part)?));
        end.is_some()
    })
}
