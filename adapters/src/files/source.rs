//! A file of the user's model that is used where it lies, and so may be edited meanwhile.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::os::Stamp;
use crate::{Cause, Digest, Failure, lock};

/// Builds a fingerprint. No two sequences of parts give the same bytes.
#[derive(Default)]
pub struct Fingerprint(blake3::Hasher);

impl Fingerprint {
    pub fn add(&mut self, label: &str, part: impl AsRef<[u8]>) {
        for bytes in [label.as_bytes(), part.as_ref()] {
            self.0.update(&(bytes.len() as u64).to_le_bytes());
            self.0.update(bytes);
        }
    }

    pub fn finish(&self) -> Digest {
        self.0.finalize().into()
    }
}

pub(super) fn digest_of(path: &Path) -> io::Result<Digest> {
    let mut hasher = blake3::Hasher::new();
    Ok(hasher.update_reader(File::open(path)?)?.finalize().into())
}

pub(super) fn edited(path: &Path) -> Failure {
    let message = format!(
        "{} has changed since the analysis started, and the old and the new model must not be \
         mixed; run the same command again. If the solver itself writes to this file, keep its \
         name out of `command`",
        path.display()
    );
    Failure::new(Cause::Environment, message)
}

#[derive(Debug)]
pub(crate) struct Source {
    path: PathBuf,
    pub digest: Digest,
    /// When it was last seen to have that digest, and how often it has been saved since the start.
    seen: Mutex<(Stamp, u64)>,
}

impl Source {
    pub fn open(path: PathBuf) -> io::Result<Self> {
        let stamp = Stamp::read(&path)?;
        Ok(Self {
            digest: digest_of(&path)?,
            path,
            seen: Mutex::new((stamp, 0)),
        })
    }

    /// Opens a file that another process has fingerprinted.
    pub fn expecting(path: PathBuf, digest: Digest) -> Result<Self, Failure> {
        match Self::open(path.clone()) {
            Ok(source) if source.digest == digest => Ok(source),
            Ok(_) => Err(edited(&path)),
            Err(error) => Err(Failure::cannot("read", &path, &error)),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The arguments for [`Self::expecting`].
    pub fn identity(&self) -> (PathBuf, Digest) {
        (self.path.clone(), self.digest)
    }

    /// Counts the times that it was saved with its first contents, and fails if they are others.
    /// While the file is left alone this costs one system call.
    pub fn revision(&self) -> Result<u64, Failure> {
        let unreadable = |error| Failure::cannot("read", &self.path, &error);
        let stamp = Stamp::read(&self.path).map_err(unreadable)?;
        let mut seen = lock(&self.seen);
        if stamp != seen.0 {
            if digest_of(&self.path).map_err(unreadable)? != self.digest {
                return Err(edited(&self.path));
            }
            *seen = (stamp, seen.1 + 1);
        }
        Ok(seen.1)
    }
}
