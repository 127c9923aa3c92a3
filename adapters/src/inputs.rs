//! The names of a study that stand for more than a number: vectors and choices of a file.
//!
//! A solver's inputs are always numbers. A vector is given as one input for each row, named like
//! `k[3]`, and a choice as the position of its file, counted from 1.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

use crate::files::Source;
use crate::{Cause, Digest, Failure, Labels, Written};

#[derive(Debug, Default)]
pub struct NonScalars {
    /// Those whose rows are known before any run.
    pub vectors: IndexMap<String, VectorInput>,
    pub choices: IndexMap<String, Choice>,
}

#[derive(Debug)]
pub struct VectorInput {
    pub labels: Arc<Labels>,
    /// For a random field: the coordinates of each row.
    pub points: Option<Arc<[[f64; 3]]>>,
}

impl NonScalars {
    /// The inputs that `name` stands for.
    pub(crate) fn rows_of(&self, name: &str) -> Vec<String> {
        match self.vectors.get(name) {
            Some(vector) => (vector.labels.keys().map(|key| row_name(name, key))).collect(),
            None => vec![name.to_owned()],
        }
    }
}

pub fn row_name(vector: &str, label: &str) -> String {
    format!("{vector}[{label}]")
}

/// The reverse of [`row_name`].
pub fn split_row_name(name: &str) -> Option<(&str, &str)> {
    name.strip_suffix(']')?.split_once('[')
}

/// The files of which a run gets one.
#[derive(Debug)]
pub struct Choice(Vec<ChosenFile>);

#[derive(Debug)]
pub struct ChosenFile {
    /// In a run's folder. It is safe in a command without quotes.
    pub name: String,
    pub path: PathBuf,
    source: Source,
}

impl Choice {
    /// Reads each file once, so that a later edit is noticed.
    pub fn open(paths: Vec<PathBuf>) -> Result<Self, String> {
        let open = |path: PathBuf| match Source::open(path.clone()) {
            Ok(source) => Ok(ChosenFile {
                name: safe_name(&path),
                path,
                source,
            }),
            Err(error) => Err(format!("cannot read {}: {error}", path.display())),
        };
        paths
            .into_iter()
            .map(open)
            .collect::<Result<_, _>>()
            .map(Self)
    }

    pub fn files(&self) -> &[ChosenFile] {
        &self.0
    }

    pub(crate) fn file(&self, value: f64) -> Result<&ChosenFile, Failure> {
        let is_position = value >= 1.0 && value.fract() == 0.0;
        let file = is_position
            .then(|| self.0.get(value as usize - 1))
            .flatten();
        file.ok_or_else(|| {
            let message = format!(
                "there is no file {value} among the {} of a choice",
                self.0.len()
            );
            Failure::new(Cause::Environment, message)
        })
    }

    /// The file's name and contents in place of its position, so that a run is found again after
    /// other files were added, and never after an edit.
    pub(crate) fn as_written(&self, input: usize, value: f64) -> Vec<Written> {
        let written = |value| Written::exact(input, value);
        let Ok(file) = self.file(value) else {
            return vec![written(value)];
        };
        let hash = file.identity().0;
        let words = hash.as_chunks().0.iter();
        (words.map(|&word| written(u32::from_le_bytes(word).into()))).collect()
    }
}

impl ChosenFile {
    /// Of its name and its contents.
    pub fn identity(&self) -> Digest {
        blake3::keyed_hash(&self.source.digest.0, self.name.as_bytes()).into()
    }

    /// Fails if it was edited since the study was loaded.
    pub(crate) fn check(&self) -> Result<(), Failure> {
        self.source.revision().map(drop)
    }

    pub(crate) fn copy_into(&self, folder: &Path) -> Result<(), Failure> {
        let contents = fs::read(&self.path);
        let contents = contents.map_err(|error| Failure::cannot("read", &self.path, &error))?;
        self.check()?;
        let copy = folder.join(&self.name);
        fs::write(&copy, contents).map_err(|error| Failure::cannot("write", &copy, &error))
    }
}

fn safe_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let safe = |(at, letter): (usize, char)| match letter {
        '-' | '+' if at > 0 => letter,
        '.' | '_' => letter,
        _ if letter.is_ascii_alphanumeric() => letter,
        _ => '_',
    };
    name.chars().enumerate().map(safe).collect()
}
