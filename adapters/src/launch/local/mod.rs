//! Runs jobs as child processes.

use std::sync::Arc;

use super::Launcher;

pub fn launcher() -> Arc<dyn Launcher> {
    todo!()
}
