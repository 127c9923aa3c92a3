//! Solvers that read and write files.

use std::sync::Arc;

use serde::Deserialize;

use crate::{ConfigError, Setting, Solver};

/// The values of `kind` that this module serves.
pub const KINDS: &[&str] = &["command", "calculix", "abaqus", "sap2000", "dakota"];

/// The keys of `[solvers.NAME]` other than `kind` and `retries`.
#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FileConfig {}

pub fn solver(
    _kind: &str,
    _config: FileConfig,
    _setting: &Setting,
) -> Result<Arc<dyn Solver>, ConfigError> {
    todo!()
}
