//! Between a method and the solvers: counting, the cache, duplicates, the budget, retries and the
//! policy for failed runs.
//!
//! The method has a thread of its own and blocks on each batch. All else shares the calling
//! thread, where tokio waits for solvers, signals and the clock.

pub(crate) mod cache;
mod closure;
mod cut_short;
mod dispatch;
mod earlier;
mod formulas;
mod journal;
mod key;
mod ledger;
mod model_watch;
mod outputs;
mod point;
mod rounding;
mod runner;
mod scatter;
mod sequence;
mod session;
pub(crate) mod solver_cache;
mod solver_model;
pub(crate) mod work_folder;

pub(crate) use closure::run_on_closure;
pub(crate) use ledger::{Evaluations, FailedRun, Ledger, Progress};
pub(crate) use scatter::Scatter;
pub(crate) use sequence::{RunOptions, Sequence};
pub(crate) use session::Abort;
pub(crate) use solver_model::Coordinated;
pub(crate) use work_folder::WorkFolder;
