//! Which study and which model an analysis was of, so that its result is not shown as another's.

use std::path::{Path, PathBuf};

use pfail_adapters::Digest;
use serde::{Deserialize, Serialize};

use crate::report::model;
use crate::study::{Source, Study, digest_of_file};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Provenance {
    study: PathBuf,
    /// Of the keys in the file.
    keys: Option<String>,
    /// The arguments that changed some of them.
    pub overrides: Vec<String>,
    /// Those of the model, from the study's folder, each with its digest.
    files: Vec<(PathBuf, String)>,
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

impl Provenance {
    pub fn of(study: &Study) -> Self {
        /// Keeps the status file small, since it is written every second.
        const MOST_FILES: usize = 200;
        let path = absolute(&study.source.path);
        let solvers = study.graph.solvers_in_use().map(|(_, node)| node);
        let files = model::files(study, solvers).take(MOST_FILES);
        Self {
            keys: digest_of_file(&study.source).map(|it| it.to_string()),
            overrides: (study.source.overrides.iter())
                .map(|it| it.argument.clone())
                .collect(),
            files: files
                .map(|(file, digest)| (file.into(), digest.to_string()))
                .collect(),
            study: PathBuf::from(&*path.to_string_lossy()),
        }
    }

    /// What the analysis was of, if that is not `source` as it stands now.
    pub fn difference(&self, source: &Source) -> Option<String> {
        let path = absolute(&source.path);
        if digest_of_file(source).map(|it| it.to_string()).as_ref() != Some(self.keys.as_ref()?) {
            let is_elsewhere =
                self.study.exists() && self.study.canonicalize().ok() != path.canonicalize().ok();
            return Some(
                match is_elsewhere || self.study.file_name() != path.file_name() {
                    true => format!("another study, {}", self.study.display()),
                    false => "an earlier version of the study".to_owned(),
                },
            );
        }
        let folder = path.parent()?;
        let has_changed = |(file, digest): &&(PathBuf, String)| {
            let mut hasher = blake3::Hasher::new();
            let read = std::fs::File::open(folder.join(file));
            let now = read.and_then(|it| Ok(Digest::from(hasher.update_reader(it)?.finalize())));
            now.ok().is_none_or(|now| now.to_string() != *digest)
        };
        let (file, _) = self.files.iter().find(has_changed)?;
        Some(format!(
            "an older model: {} has changed since",
            file.display()
        ))
    }
}
