//! `pfail cache export`.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use indexmap::IndexSet;
use pfail_adapters::{Output, Reading};

use super::{Opened, solvers};
use crate::cli::Error;
use crate::cli::study_args::StudyArgs;
use crate::coordinator::cache::{Cache, CacheError, Record};
use crate::coordinator::solver_cache::{Answer, SolverCache};
use crate::report::table::or_blank;
use crate::study::{Graph, SolverNode};

// With a hyphen, which no variable's name has.
pub(super) const SOLVER_COLUMN: &str = "run-solver";
pub(super) const STATUS_COLUMN: &str = "run-status";
pub(super) const SUCCESS: &str = "ok";

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    study: StudyArgs,
    /// Where to write it [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Only this solver's runs
    #[arg(long, value_name = "NAME")]
    solver: Option<String>,
}

/// Why an export stopped short.
enum Trouble {
    Cache(CacheError),
    Output(io::Error),
}

impl From<CacheError> for Trouble {
    fn from(error: CacheError) -> Self {
        Self::Cache(error)
    }
}

impl From<csv::Error> for Trouble {
    fn from(error: csv::Error) -> Self {
        Self::Output(match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })
    }
}

impl Args {
    pub fn run(&self) -> Result<(), Error> {
        let Opened { study, cache, .. } = &Opened::existing(&self.study)?;
        let nodes = solvers(study, self.solver.as_deref())?;
        let (place, sink): (&Path, Box<dyn Write>) = match &self.output {
            Some(path) => {
                let file = File::create(path).map_err(|error| Error::cannot_write(path, &error))?;
                (path, Box::new(file))
            }
            None => (Path::new("standard output"), Box::new(io::stdout().lock())),
        };
        match write(sink, &study.graph, &nodes, cache) {
            Ok(()) => Ok(()),
            Err(Trouble::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            Err(Trouble::Output(error)) => Err(Error::cannot_write(place, &error)),
            Err(Trouble::Cache(error)) => Err(error.into()),
        }
    }
}

fn write(
    sink: impl Write,
    graph: &Graph,
    nodes: &[&SolverNode],
    cache: &Cache,
) -> Result<(), Trouble> {
    let columns = columns(graph, nodes, cache)?;
    let mut csv = csv::Writer::from_writer(sink);
    let mut header = vec!["run-id", SOLVER_COLUMN, STATUS_COLUMN];
    header.extend(columns.iter().map(String::as_str));
    header.extend(["run-seconds", "run-message"]);
    csv.write_record(header)?;
    for node in nodes {
        each_run(graph, node, cache, |record, answer| {
            Ok(csv.write_record(row(node, cache, record, answer, &columns))?)
        })?;
    }
    csv.flush().map_err(Trouble::Output)
}

/// Shows `visit` the runs of the solver's present model.
fn each_run(
    graph: &Graph,
    node: &SolverNode,
    cache: &Cache,
    mut visit: impl FnMut(&Record, Answer) -> Result<(), Trouble>,
) -> Result<(), Trouble> {
    let stored = SolverCache::new(graph, node, cache);
    let model = cache.model_of(&*node.solver);
    cache.scan(|record| {
        if Some(record.model) == model {
            visit(&record, stored.answer_with_rows(cache, &record, false)?)?;
        }
        Ok(())
    })
}

/// The variables, inputs and outputs, in the study's order. A vector has a column such as `N[3]`
/// for each row that any run has.
fn columns(
    graph: &Graph,
    nodes: &[&SolverNode],
    cache: &Cache,
) -> Result<IndexSet<String>, Trouble> {
    let mut by_slot = vec![IndexSet::new(); graph.names.len()];
    let mut add = |slot: usize, name: String| by_slot[slot].insert(name);
    for slot in 0..graph.dimension {
        add(slot, graph.names[slot].clone());
    }
    let is_solved = graph.solved_slots();
    for node in nodes {
        for (name, argument) in node.solver.inputs().iter().zip(&node.arguments) {
            if argument.row.is_none() || is_solved[argument.slot] {
                add(argument.slot, name.clone());
            }
        }
        let outputs = || node.solver.outputs().iter().zip(&node.outputs);
        let mut seen = HashSet::new();
        if outputs().any(|(output, _)| output.may_be_vector()) {
            each_run(graph, node, cache, |_, answer| {
                let Answer::Readings(readings) = answer else {
                    return Ok(());
                };
                for ((output, &slot), reading) in outputs().zip(&readings) {
                    let labels = output.vector(reading).map(|rows| rows.labels.digest());
                    if seen.insert((slot, labels)) {
                        for (name, _) in cells(output, reading) {
                            add(slot, name);
                        }
                    }
                }
                Ok(())
            })?;
        }
        for (output, &slot) in outputs() {
            if !seen.iter().any(|(has_columns, _)| *has_columns == slot) {
                add(slot, output.name.clone());
            }
        }
    }
    Ok(by_slot.into_iter().flatten().collect())
}

/// The numbers of a reading, each with the name of its column.
fn cells(output: &Output, reading: &Reading) -> Vec<(String, f64)> {
    let Some(rows) = output.vector(reading) else {
        return vec![(output.name.clone(), reading.value)];
    };
    let names = (rows.labels.keys()).map(|key| format!("{}[{key}]", output.name));
    names.zip(rows.values.iter().copied()).collect()
}

fn row(
    node: &SolverNode,
    cache: &Cache,
    record: &Record,
    answer: Answer,
    columns: &IndexSet<String>,
) -> Vec<String> {
    let mut values = vec![None; columns.len()];
    let mut enter = |name: &str, value| {
        if let Some(column) = columns.get_index_of(name) {
            values[column] = Some(value);
        }
    };
    for (name, value) in cache.named_point(record) {
        enter(name, value);
    }
    let (status, message) = match answer {
        Answer::Readings(readings) => {
            let outputs = node.solver.outputs().iter().zip(&readings);
            for (name, value) in outputs.flat_map(|(output, reading)| cells(output, reading)) {
                enter(&name, value);
            }
            (SUCCESS, String::new())
        }
        Answer::Failed(failure) => ("failed", failure.message),
        Answer::Unread => ("unread", "made under other output rules".to_owned()),
    };
    let number =
        |value: Option<f64>| or_blank(value.filter(|it| it.is_finite()), |it| format!("{it:?}"));
    // With the solver's name in front, a spreadsheet cannot take the id for a number.
    let mut row = vec![
        as_text(&format!("{}-{}", node.name, record.key)),
        as_text(&node.name),
        status.to_owned(),
    ];
    row.extend(values.into_iter().map(number));
    row.extend([
        number(record.seconds),
        as_text(&message.lines().collect::<Vec<_>>().join(" | ")),
    ]);
    row
}

/// Keeps a spreadsheet from running it as a formula.
fn as_text(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    format!("{}{text}", if is_formula { "'" } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_looks_like_a_formula_stays_text() {
        assert_eq!(
            ["=1+1", "\t@SUM(A1)", "exit 1"].map(as_text),
            ["'=1+1", "'\t@SUM(A1)", "exit 1"]
        );
    }
}
