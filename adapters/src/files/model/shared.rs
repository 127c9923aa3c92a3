//! A large file is copied once for an analysis, and each run gets a hard link to that copy.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

use crate::files::source::{digest_of, edited};
use crate::{Cause, Digest, Failure, lock};

#[derive(Debug)]
pub(super) struct Shared {
    original: PathBuf,
    digest: Digest,
    copy: Mutex<Option<Copy>>,
}

#[derive(Debug)]
struct Copy {
    path: PathBuf,
    state: (u64, SystemTime),
}

/// Linking changes the rest of a file's stamp.
fn state(path: &Path) -> io::Result<(u64, SystemTime)> {
    let metadata = path.metadata()?;
    Ok((metadata.len(), metadata.modified()?))
}

impl Shared {
    pub fn new(original: PathBuf, digest: Digest) -> Self {
        Self {
            original,
            digest,
            copy: Mutex::new(None),
        }
    }

    pub fn copy_to(&self, target: &Path) -> Result<(), Failure> {
        let digest = fs::copy(&self.original, target).and_then(|_| digest_of(target));
        match digest {
            Ok(digest) if digest == self.digest => Ok(()),
            Ok(_) => Err(edited(&self.original)),
            Err(error) => Err(Failure::cannot("copy", &self.original, &error)),
        }
    }

    /// `place` is where the one copy goes.
    pub fn link(&self, place: &Path, target: &Path) -> Result<(), Failure> {
        let mut copy = lock(&self.copy);
        if copy.is_none() {
            *copy = Some(self.make_copy(place)?);
        }
        // Some file systems have no links.
        fs::hard_link(place, target)
            .or_else(|_| fs::copy(place, target).map(drop))
            .map_err(|error| Failure::cannot("write", target, &error))
    }

    fn make_copy(&self, place: &Path) -> Result<Copy, Failure> {
        let cannot = |error| Failure::cannot("write", place, &error);
        fs::create_dir_all(place.parent().unwrap_or(place)).map_err(cannot)?;
        // The jobs of an earlier pfail may still be reading the file of this name.
        let _ = fs::remove_file(place);
        self.copy_to(place)?;
        Ok(Copy {
            path: place.to_owned(),
            state: state(place).map_err(cannot)?,
        })
    }

    /// Fails once a solver has written to the copy, which every run in progress reads.
    pub fn check(&self) -> Result<(), Failure> {
        match &*lock(&self.copy) {
            Some(copy) if state(&copy.path).is_ok_and(|now| now != copy.state) => {
                Err(overwritten(&self.original))
            }
            _ => Ok(()),
        }
    }
}

pub(crate) fn overwritten(file: &Path) -> Failure {
    let message = format!(
        "the solver wrote to its copy of {}, which is so large that the runs share one; list it \
         in `templates` to give each run its own",
        file.display()
    );
    Failure::new(Cause::Environment, message)
}
