//! Numbers out of result files: every reader yields tables, and one selector picks from them.

use std::path::Path;

use indexmap::IndexMap;
use serde::Deserialize;

use crate::{ConfigError, Output, Reading};

/// One entry of `[solvers.NAME.outputs]`.
#[derive(Clone, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RuleConfig {}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    Csv,
    Columns,
    CalculixDat,
    AbaqusDat,
    Sap2000,
}

/// What a solver kind supplies where a rule is silent.
#[derive(Clone, Debug, Default)]
pub struct RuleDefaults {
    /// The file of table rules that name none. Otherwise they read standard output.
    pub file: Option<String>,
    /// The format of that file, and of others with its extension.
    pub format: Option<Format>,
    pub decimal_comma: bool,
}

/// The checked output rules of one solver.
#[derive(Debug)]
pub struct Rules {}

impl Rules {
    /// An error's key starts with the output's name.
    pub fn new(
        _rules: IndexMap<String, RuleConfig>,
        _defaults: &RuleDefaults,
    ) -> Result<Self, ConfigError> {
        todo!()
    }

    pub fn outputs(&self) -> &[Output] {
        todo!()
    }

    /// The files that the rules read, relative to the run's folder.
    pub fn files(&self) -> Vec<&str> {
        todo!()
    }

    /// One reading for each output, or why there is none. Each file is read and parsed once.
    pub fn read(&self, _folder: &Path) -> Result<Vec<Reading>, String> {
        todo!()
    }
}
