//! A client for UM-Bridge model servers.

use std::sync::Arc;

use serde::Deserialize;

use crate::{ConfigError, Setting, Solver};

/// The keys of `[solvers.NAME]` other than `kind` and `retries`.
#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UmBridgeConfig {}

pub fn solver(_config: UmBridgeConfig, _setting: &Setting) -> Result<Arc<dyn Solver>, ConfigError> {
    todo!()
}
