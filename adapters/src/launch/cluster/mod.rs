//! Runs jobs through a batch scheduler.

use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;

use super::Launcher;
use crate::ConfigError;

/// The values of `launcher` that this module serves.
pub const NAMES: &[&str] = &["slurm", "sge", "pbs", "lsf"];

/// The keys of `[execution]` other than `jobs` and `launcher`.
#[derive(Clone, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ClusterConfig {}

/// Starts nothing and writes nothing until the first job. `work_dir` is absolute.
pub fn launcher(
    _name: &str,
    _config: &ClusterConfig,
    _jobs: usize,
    _work_dir: &Path,
) -> Result<Arc<dyn Launcher>, ConfigError> {
    todo!()
}
