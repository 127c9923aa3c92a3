//! `pfail frame`: the built-in solver, started as a process like any other.

use std::fs;
use std::path::PathBuf;

use pfail_adapters::text;

use super::Error;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A SAP2000 text model (.s2k or .$2k) in the X-Z plane
    model: PathBuf,
    /// The file to write displacements, reactions and frame forces to
    results: PathBuf,
}

pub(super) fn run(Args { model, results }: &Args) -> Result<(), Error> {
    let shown = model.display();
    let text =
        text::read(model).map_err(|error| Error::Usage(format!("cannot read {shown}: {error}")))?;
    if fs::canonicalize(results).is_ok_and(|results| Some(results) == fs::canonicalize(model).ok())
    {
        return Err(Error::Usage(format!(
            "the results would overwrite the model {shown}; name another file"
        )));
    }
    let tables =
        pfail_frame::solve(&text).map_err(|why| Error::Failed(format!("{shown}: {why}")))?;
    fs::write(results, tables).map_err(|error| Error::cannot_write(results, &error))
}
