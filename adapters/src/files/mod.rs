//! Solvers that read and write files.

mod build;
mod command;
mod config;
mod dependencies;
mod explain;
mod folders;
mod kinds;
mod logs;
mod model;
mod run;
mod source;
mod syntax;
mod template;
#[cfg(test)]
mod tests;
mod wait;

pub use self::build::solver;
pub(crate) use self::build::user_environment;
pub(crate) use self::command::own_path;
pub use self::command::{CommandConfig, Program};
pub use self::config::FileConfig;
pub(crate) use self::dependencies::Dependencies;
pub(crate) use self::explain::of_exit;
pub(crate) use self::logs::{quote, quote_end, tail, with_evidence, with_logs};
pub(crate) use self::model::{Model, overwritten};
pub use self::source::Fingerprint;
pub(crate) use self::source::Source;
pub use self::syntax::Syntax;
pub use self::template::placeholder_names;
pub use self::wait::Wait;

/// The values of `kind` that this module serves.
pub const KINDS: &[&str] = &[
    "command", "calculix", "abaqus", "nastran", "ansys", "ls-dyna", "sap2000", "dakota",
];
