//! Solvers that stay alive and answer over a socket.

use std::sync::Arc;

use serde::Deserialize;

use crate::{ConfigError, Setting, Solver};

/// The keys of `[solvers.NAME]` other than `kind` and `retries`.
#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SocketConfig {}

pub fn solver(_config: SocketConfig, _setting: &Setting) -> Result<Arc<dyn Solver>, ConfigError> {
    todo!()
}
