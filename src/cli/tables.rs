//! `pfail tables`: what the output rules see in a result file.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use pfail_adapters::results::{Format, overview};

use super::{Error, terminal};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A result file of your solver
    file: PathBuf,
    /// The file's layout, where its extension and content mislead
    #[arg(long, value_parser = formats())]
    format: Option<Format>,
    /// How many rows of each table to show
    #[arg(long, value_name = "N", default_value_t = 5)]
    rows: usize,
}

fn formats() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.map(Format::name)).try_map(|name| {
        let mut formats = Format::ALL.into_iter();
        formats
            .find(|format| format.name() == name)
            .ok_or("unknown format")
    })
}

pub(super) fn run(args: &Args) -> Result<(), Error> {
    terminal::print(&overview(&args.file, args.format, args.rows).map_err(Error::Usage)?)
}
