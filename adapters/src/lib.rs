//! How pfail runs solvers. A [`Solver`] turns inputs into outputs; for those that work through
//! files, a [`launch::Launcher`] decides where the commands execute.
//!
//! This crate serves the `pfail` binary. Its items are not a stable interface.

mod config;
mod coverage;
mod derivation;
pub mod files;
mod inputs;
pub mod launch;
mod named;
pub mod os;
mod paths;
pub mod results;
mod rows;
pub mod socket;
mod solver;
pub mod text;
pub mod umbridge;

pub use config::{ConfigError, Excerpt, Setting, Span, did_you_mean};
pub use coverage::{Caution, Concern, Coverage, Outside};
pub use derivation::Derivation;
pub use inputs::{Choice, ChosenFile, NonScalars, VectorInput, row_name, split_row_name};
pub use rows::{Components, Labels, Reduction, Rows};
pub use solver::{
    Cause, Digest, Failure, Output, Reading, Recipe, Request, Solver, Success, Written,
};

/// Locks `mutex`, even if a thread panicked while it held it.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}
