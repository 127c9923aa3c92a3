//! Solvers that read and write files.

mod build;
mod command;
mod config;
mod explain;
mod folders;
mod kinds;
mod model;
mod run;
mod source;
mod template;
#[cfg(test)]
mod tests;
mod wait;

pub use self::build::solver;
pub use self::command::{CommandConfig, Program};
pub use self::config::FileConfig;
pub use self::source::Fingerprint;
pub use self::template::placeholder_names;
pub use self::wait::Wait;

/// The values of `kind` that this module serves.
pub const KINDS: &[&str] = &["command", "calculix", "abaqus", "sap2000", "dakota"];
