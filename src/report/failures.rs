//! Failed runs, with like ones together.

use indexmap::IndexMap;
use serde::Serialize;

use super::span;
use super::table::Table;
use crate::analysis::words::{counted, significant};
use crate::coordinator::FailedRun;

const MOST_VARIABLES: usize = 20;

#[derive(Serialize)]
pub(super) struct Group<'a> {
    title: String,
    /// The first run's.
    message: &'a str,
    places: Table,
}

/// Runs are alike if their messages start alike but for the numbers, and the folders, in them.
pub(super) fn grouped(runs: &[FailedRun]) -> Vec<Group<'_>> {
    let mut groups: IndexMap<(&str, Vec<&str>), Vec<&FailedRun>> = IndexMap::new();
    for run in runs {
        let words = run
            .message
            .lines()
            .next()
            .unwrap_or_default()
            .split_whitespace();
        let words = words.filter(|word| !word.contains(|it: char| it.is_ascii_digit()));
        groups
            .entry((&run.solver, words.collect()))
            .or_default()
            .push(run);
    }
    groups.into_values().map(|runs| group(&runs)).collect()
}

fn group<'a>(runs: &[&'a FailedRun]) -> Group<'a> {
    let first = runs[0];
    let row = |(name, &value): (&String, &f64)| {
        let (low, high) = span(runs.iter().filter_map(|run| run.x.get(name).copied()));
        let ends = [low, high].map(|end| Some(significant(end, 5)).filter(|_| runs.len() > 1));
        let cells = [name.clone(), significant(value, 5)].into_iter();
        cells.chain(ends.map(Option::unwrap_or_default)).collect()
    };
    let header = ["variable", "in the run above", "lowest", "highest"];
    Group {
        title: format!(
            "{} of solver {}",
            counted(runs.len() as u64, "run"),
            first.solver
        ),
        message: &first.message,
        places: Table::new("", &header, first.x.iter().take(MOST_VARIABLES).map(row)),
    }
}
