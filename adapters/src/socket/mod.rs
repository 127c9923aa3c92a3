//! Solvers that stay alive and answer over a socket. `protocol/SPEC.md` defines what is said.
//!
//! Points wait in the [`pool`]. Workers come in through the [`lobby`], either started by a [`seat`]
//! or as a [`guest`] that dials in, and each then works a [`shift`].

mod config;
pub mod conformance;
mod connection;
mod guest;
mod listener;
mod lobby;
mod pool;
mod process;
mod seat;
mod shift;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use async_trait::async_trait;

use self::config::Plan;
pub use self::config::SocketConfig;
use self::pool::Pool;
use crate::{ConfigError, Digest, Failure, Output, Request, Setting, Solver, Success};

pub fn solver(config: SocketConfig, setting: &Setting) -> Result<Arc<dyn Solver>, ConfigError> {
    let pool = Pool::new(Plan::new(config, setting)?);
    Ok(Arc::new(SocketSolver(Arc::new(pool))))
}

struct SocketSolver(Arc<Pool>);

#[async_trait]
impl Solver for SocketSolver {
    fn fingerprint(&self) -> Digest {
        self.0.plan.fingerprint
    }

    fn inputs(&self) -> &[String] {
        &self.0.plan.inputs
    }

    fn outputs(&self) -> &[Output] {
        &self.0.plan.outputs
    }

    fn requests_per_job(&self) -> usize {
        self.0.requests_per_job()
    }

    async fn run(&self, request: Request<'_>) -> Result<Success, Failure> {
        self.0.evaluate(request).await
    }

    async fn shut_down(&self) {
        self.0.shut_down().await;
    }
}
