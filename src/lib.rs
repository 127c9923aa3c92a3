//! The probability that a structure fails, from few runs of an external solver.
//!
//! [`analyse`] runs any method on a Rust closure. External solvers, the cache and clusters belong
//! to the `pfail` command.

#[doc(hidden)]
pub mod cli;
mod coordinator;
mod expr;
mod library;
mod methods;
mod probability;
mod report;
mod simd;
mod study;

pub use library::{Answer, Error, analyse};
