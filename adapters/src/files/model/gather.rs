//! Reads the files of a study's model.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::shared::Shared;
use super::{Contents, Entry, Model};
use crate::coverage::is_by_product;
use crate::files::source::{Source, digest_of};
use crate::launch::{STDERR_FILE, STDOUT_FILE};
use crate::paths::{inside_folder, names_in};
use crate::{ConfigError, did_you_mean, os, text};

/// A file of more bytes is shared between runs.
pub(super) const LARGE: u64 = 1 << 20;
const MOST_FILES: usize = 10_000;

pub(crate) struct Gatherer<'a> {
    pub(super) study_dir: &'a Path,
    pub(super) model: Model,
}

impl<'a> Gatherer<'a> {
    pub fn new(study_dir: &'a Path) -> Self {
        Self {
            study_dir,
            model: Model::default(),
        }
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn finish(self) -> Model {
        self.model
    }

    /// Adds the `files` of a solver's table.
    pub fn add_files(&mut self, names: &[String]) -> Result<(), ConfigError> {
        names.iter().enumerate().try_for_each(|(at, name)| {
            let added = self.add_file(name);
            added.map_err(|error| error.within(&["files", &at.to_string()]))
        })
    }

    /// Adds a file as it is, or a folder with all that it holds.
    pub fn add_file(&mut self, name: &str) -> Result<(), ConfigError> {
        self.add_tree(name, place_of(name), self.study_dir.join(name), false)
    }

    /// Adds a file that the solver reads although the study does not list it, if it is there.
    /// One that is named by an absolute path is read where it lies.
    pub fn add_found(&mut self, name: &str) -> Result<(), ConfigError> {
        let origin = self.study_dir.join(name);
        match inside_folder(name) {
            _ if !origin.is_file() => Ok(()),
            Some(place) if self.model.files.contains_key(&place) => Ok(()),
            Some(place) => self.add_tree(name, place, origin, true),
            None => self.add_in_place(origin, true),
        }
    }

    /// A leftover of a file that the run writes must not pass for its result.
    pub fn drop_found(&mut self, written: &[&str]) {
        let is_leftover = |name: &str, entry: &Entry| entry.is_found && written.contains(&name);
        self.model
            .files
            .retain(|name, entry| !is_leftover(name, entry));
    }

    pub(super) fn add_in_place(
        &mut self,
        path: PathBuf,
        is_found: bool,
    ) -> Result<(), ConfigError> {
        let source = Source::open(path.clone());
        let source = source.map_err(|error| unreadable("a file", &path, &error))?;
        match is_found {
            true => self.model.found_in_place.push(source),
            false => self.model.in_place.push(source),
        }
        Ok(())
    }

    pub(super) fn add_tree(
        &mut self,
        name: &str,
        place: String,
        origin: PathBuf,
        is_found: bool,
    ) -> Result<(), ConfigError> {
        let mut queue = vec![(place, origin)];
        let mut visited = 0;
        while let Some((place, origin)) = queue.pop() {
            let unreadable = |error| unreadable(name, &origin, &error);
            visited += 1;
            let metadata = origin.metadata().map_err(unreadable)?;
            if visited > MOST_FILES || place.is_empty() {
                let message = format!(
                    "{name} is too much to copy for each run: name files, or a folder with at \
                     most {MOST_FILES} of them"
                );
                return Err(ConfigError::new(&[], message));
            }
            if metadata.is_dir() {
                for entry in fs::read_dir(&origin).map_err(unreadable)? {
                    let entry = entry.map_err(unreadable)?;
                    let inner = entry.file_name().to_string_lossy().into_owned();
                    if !is_by_product(&inner) {
                        queue.push((format!("{place}/{inner}"), entry.path()));
                    }
                }
                continue;
            }
            let (digest, contents) = if metadata.len() > LARGE {
                let digest = digest_of(&origin).map_err(unreadable)?;
                (digest, Contents::Large(Shared::new(origin.clone(), digest)))
            } else {
                let bytes = read(&origin).map_err(unreadable)?;
                (blake3::hash(&bytes).into(), Contents::Small(bytes))
            };
            let entry = Entry {
                origin,
                digest,
                is_executable: os::is_executable(&metadata),
                is_found,
                contents,
            };
            self.insert(place, entry)?;
        }
        Ok(())
    }

    /// A file that is there twice is kept once, as a template if it is one.
    pub(super) fn insert(&mut self, name: String, mut entry: Entry) -> Result<(), ConfigError> {
        let name = self.model.spelling_of(&name).to_owned();
        let mistake = |why| Err(ConfigError::new(&[], format!("{name} {why}; rename it")));
        match self.model.files.get_mut(&name) {
            _ if [STDOUT_FILE, STDERR_FILE]
                .iter()
                .any(|log| os::is_same_name(log, &name)) =>
            {
                return mistake("is where the solver's own output goes");
            }
            Some(other) if other.origin.canonicalize().ok() != entry.origin.canonicalize().ok() => {
                return mistake("would be the name of two files in the run's folder");
            }
            Some(other) => {
                entry.is_found &= other.is_found;
                other.is_found = entry.is_found;
                if matches!(entry.contents, Contents::Filled(..)) {
                    *other = entry;
                }
            }
            None => drop(self.model.files.insert(name, entry)),
        }
        Ok(())
    }
}

/// A file keeps its path if that is inside the study's folder, and otherwise its last name.
pub(crate) fn place_of(name: &str) -> String {
    let last = || Path::new(name).file_name()?.to_str().map(str::to_owned);
    inside_folder(name).or_else(last).unwrap_or_default()
}

pub(super) fn read(path: &Path) -> io::Result<Vec<u8>> {
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    if metadata.len() > text::MAX_FILE_BYTES {
        return Err(text::too_large());
    }
    fs::read(path)
}

pub(super) fn unreadable(name: &str, path: &Path, error: &io::Error) -> ConfigError {
    if error.kind() != io::ErrorKind::NotFound {
        return ConfigError::new(&[], format!("cannot read {name}: {error}"));
    }
    let names = path.parent().map(names_in).unwrap_or_default();
    let last = path.file_name().unwrap_or_default().to_string_lossy();
    let hint = did_you_mean(&last, names);
    ConfigError::new(&[], format!("there is no file {}{hint}", path.display()))
}
