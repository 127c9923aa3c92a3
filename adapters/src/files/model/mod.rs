//! The files that a run's folder starts with. They are read once, so editing them later cannot
//! mix two models in one analysis.

mod decks;
mod gather;
mod includes;
mod shared;

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use indexmap::IndexMap;

pub(super) use self::decks::Templates;
pub(super) use self::gather::{Gatherer, place_of};
use self::shared::Shared;
pub(crate) use self::shared::overwritten;
use super::source::{Fingerprint, Source, digest_of};
use super::template::Template;
use crate::{ConfigError, Digest, Failure, os};

#[derive(Debug, Default)]
pub(crate) struct Model {
    /// By their paths in the run's folder.
    files: IndexMap<String, Entry>,
    /// Included by an absolute path.
    in_place: Vec<Source>,
    /// Likewise, and [found](Entry::is_found).
    found_in_place: Vec<Source>,
}

#[derive(Debug)]
struct Entry {
    origin: PathBuf,
    digest: Digest,
    is_executable: bool,
    /// Whether it is left out of the [declared](crate::Coverage::declared) fingerprint.
    is_found: bool,
    contents: Contents,
}

#[derive(Debug)]
enum Contents {
    Filled(Vec<u8>, Template),
    Small(Vec<u8>),
    Large(Shared),
}

impl Model {
    /// Of the `files` of a solver that has no templates.
    pub fn of_files(names: &[String], study_dir: &Path) -> Result<Self, ConfigError> {
        let mut gatherer = Gatherer::new(study_dir);
        gatherer.add_files(names)?;
        Ok(gatherer.finish())
    }

    /// Whether a declared file has this name in the run's folder.
    pub fn holds(&self, name: &str) -> bool {
        let entry = self.files.get(self.spelling_of(name));
        entry.is_some_and(|entry| !entry.is_found)
    }

    /// On Windows, a file may be here already in another letter case.
    fn spelling_of<'a>(&'a self, name: &'a str) -> &'a str {
        let mut names = self.files.keys();
        let same = cfg!(windows).then(|| names.find(|it| os::is_same_name(it, name)));
        same.flatten().map_or(name, String::as_str)
    }

    /// Where each file comes from, and whether it is copied as it is.
    pub fn origins(&self) -> impl Iterator<Item = (&Path, bool)> {
        let is_filled = |entry: &Entry| matches!(entry.contents, Contents::Filled(..));
        (self.files.values()).map(move |entry| (&*entry.origin, !is_filled(entry)))
    }

    /// The original of each file, and its digest.
    pub fn copies(&self) -> impl Iterator<Item = (PathBuf, Digest)> {
        let copy = |entry: &Entry| match entry.contents {
            // Its paths may have been redirected, and its placeholders fitted to fields.
            Contents::Filled(..) => Some((entry.origin.clone(), digest_of(&entry.origin).ok()?)),
            _ => Some((entry.origin.clone(), entry.digest)),
        };
        self.files.values().filter_map(copy)
    }

    /// The contents of the files that are in memory and not binary.
    pub fn texts(&self) -> impl Iterator<Item = &[u8]> {
        let contents = self.files.values().filter_map(|it| match &it.contents {
            Contents::Filled(bytes, _) | Contents::Small(bytes) => Some(bytes.as_slice()),
            Contents::Large(_) => None,
        });
        contents.filter(|bytes| memchr::memchr(0, bytes).is_none())
    }

    /// The files that [`Self::add_to`] leaves out.
    pub fn found(&self) -> impl Iterator<Item = (&Path, Digest)> {
        let copied = self.files.values().filter(|entry| entry.is_found);
        let in_place = self.found_in_place.iter().map(|it| (it.path(), it.digest));
        copied.map(|it| (&*it.origin, it.digest)).chain(in_place)
    }

    pub fn add_to(&self, fingerprint: &mut Fingerprint) {
        let mut files = Vec::from_iter(self.files.iter().filter(|(_, entry)| !entry.is_found));
        files.sort_by_key(|(name, _)| *name);
        for (name, entry) in files {
            match entry.contents {
                Contents::Filled(..) => fingerprint.add("template", name),
                _ => fingerprint.add("file", name),
            }
            fingerprint.add("contents", entry.digest.0);
        }
        for source in &self.in_place {
            fingerprint.add("included", source.digest.0);
        }
    }

    /// Large files are linked to a copy in `store`, or without one copied.
    pub fn write(
        &self,
        texts: &[String],
        folder: &Path,
        store: Option<&Path>,
    ) -> Result<(), Failure> {
        for (position, (name, entry)) in self.files.iter().enumerate() {
            let path = folder.join(name);
            let cannot = |error| Failure::cannot("write", &path, &error);
            if let Some((parent, _)) = name.rsplit_once('/') {
                fs::create_dir_all(folder.join(parent)).map_err(cannot)?;
            }
            let mode = if entry.is_executable { 0o777 } else { 0o666 };
            let create = || os::create_with_mode(&path, mode);
            match (&entry.contents, store) {
                (Contents::Filled(bytes, template), _) => {
                    let fill = || -> io::Result<()> {
                        let mut file = BufWriter::with_capacity(1 << 16, create()?);
                        template.fill(bytes, texts, &mut file)?;
                        file.flush()
                    };
                    fill().map_err(cannot)?;
                }
                (Contents::Small(bytes), _) => {
                    let written = create().and_then(|mut file| file.write_all(bytes));
                    written.map_err(cannot)?;
                }
                (Contents::Large(shared), Some(store)) => {
                    shared.link(&store.join(position.to_string()), &path)?;
                }
                (Contents::Large(shared), None) => shared.copy_to(&path)?,
            }
        }
        Ok(())
    }

    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.in_place.iter().chain(&self.found_in_place)
    }

    /// See [`super::Program::revision`].
    pub fn revision(&self) -> Result<u64, Failure> {
        for entry in self.files.values() {
            if let Contents::Large(shared) = &entry.contents {
                shared.check()?;
            }
        }
        self.sources().map(Source::revision).sum()
    }
}
