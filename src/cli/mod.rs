//! The commands of the `pfail` binary.

mod error;
mod frame;
mod heartbeat;
mod progress;
mod run;
mod study_args;
mod tables;
mod terminal;
mod wait;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tracing::Level;

use error::Error;

/// The probability that a structure fails, from few runs of an external solver.
#[derive(Parser)]
#[command(name = "pfail", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log each solver run; twice for more
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 100)]
    verbose: u8,
    /// Print only the result and errors
    #[arg(
        short,
        long,
        global = true,
        conflicts_with = "verbose",
        display_order = 100
    )]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Run the analysis of a study, or resume it
    Run(run::Args),
    /// List the tables of a result file, each with an output rule to paste
    Tables(tables::Args),
    /// Solve a plane frame or truss given as SAP2000 text tables
    Frame(frame::Args),
    /// Wait until a solver has finished writing a file
    #[command(hide = true)]
    Wait(wait::Args),
}

impl Command {
    fn run(&self) -> Result<(), Error> {
        match self {
            Self::Run(args) => args.run(),
            Self::Tables(args) => tables::run(args),
            Self::Frame(args) => frame::run(args),
            Self::Wait(args) => wait::run(args),
        }
    }
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    terminal::start_logging(match (cli.quiet, cli.verbose) {
        (true, _) => Level::ERROR,
        (_, 0) => Level::INFO,
        (_, 1) => Level::DEBUG,
        _ => Level::TRACE,
    });
    match cli.command.run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::tell(&error.render(terminal::uses_colour()));
            ExitCode::from(error.exit_code())
        }
    }
}
