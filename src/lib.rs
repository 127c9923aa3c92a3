//! The probability that a structure fails, from few runs of an external solver.

#[doc(hidden)]
pub mod cli;
mod coordinator;
mod expr;
mod methods;
mod probability;
mod report;
mod simd;
mod study;
