//! The `files` of a solver that has no templates.

use std::path::Path;

use super::model::{Gatherer, Model};
use super::source::Fingerprint;
use crate::{ConfigError, Failure, Setting};

pub(crate) struct Copies(Model);

impl Copies {
    pub fn gather(names: &[String], setting: &Setting) -> Result<Self, ConfigError> {
        let mut gatherer = Gatherer::new(setting.study_dir);
        for (at, name) in names.iter().enumerate() {
            let added = gatherer.add_file(name);
            added.map_err(|error| error.within(&["files", &at.to_string()]))?;
        }
        Ok(Self(gatherer.finish()))
    }

    pub fn add_to(&self, fingerprint: &mut Fingerprint) {
        self.0.add_to(fingerprint);
    }

    pub fn write(&self, folder: &Path) -> Result<(), Failure> {
        self.0.write(&[], folder, None)
    }
}
