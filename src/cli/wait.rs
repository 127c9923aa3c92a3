//! `pfail wait`: the step that `wait_for` adds to a run.

use std::path::Path;
use std::time::Duration;

use pfail_adapters::files::Wait;

use super::Error;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The result file or marker
    file: String,
    /// Text that the file holds once the solver has finished
    #[arg(long, value_name = "TEXT")]
    contains: Option<String>,
    /// How long the files must stay unchanged [default: 1s]
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    settle: Option<Duration>,
    /// A file that will be read, and so must be complete too
    #[arg(long = "result", value_name = "FILE")]
    results: Vec<String>,
}

pub(super) fn run(args: &Args) -> Result<(), Error> {
    let wait = Wait {
        file: args.file.clone(),
        contains: args.contains.clone(),
        settle: args.settle.unwrap_or(Wait::SETTLE),
        results: args.results.clone(),
    };
    let folder = std::env::current_dir().unwrap_or_else(|_| Path::new(".").into());
    if wait.until_complete(&folder) {
        return Ok(());
    }
    let message = format!("the folder was removed before {} arrived", args.file);
    Err(Error::Failed(message))
}
