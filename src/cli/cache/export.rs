//! `pfail cache export`.

use std::fs::File;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::{Opened, solvers};
use crate::cli::Error;
use crate::cli::study_args::StudyArgs;
use crate::coordinator::cache::{Order, Record};
use crate::coordinator::shelf::{Answer, Shelf};
use crate::coordinator::{Graph, SolverNode};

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

impl Args {
    pub fn run(&self) -> Result<(), Error> {
        let opened = Opened::existing(&self.study)?;
        let (graph, cache) = (&*opened.study.graph, &opened.cache);
        let nodes = solvers(&opened.study, self.solver.as_deref())?;
        let mut slots: Vec<usize> = (0..graph.dimension).collect();
        slots.extend(
            nodes
                .iter()
                .flat_map(|node| node.inputs.iter().chain(&node.outputs)),
        );
        slots.sort_unstable();
        slots.dedup();

        let place = self
            .output
            .as_deref()
            .unwrap_or(Path::new("standard output"));
        let sink: Box<dyn Write> = match &self.output {
            Some(path) => {
                Box::new(File::create(path).map_err(|error| Error::cannot_write(path, &error))?)
            }
            None => Box::new(io::stdout().lock()),
        };
        let mut csv = csv::Writer::from_writer(sink);
        let names = slots.iter().map(|&slot| graph.names[slot].as_str());
        let header = ["run-id", SOLVER_COLUMN, STATUS_COLUMN]
            .into_iter()
            .chain(names);
        let mut written = csv.write_record(header.chain(["run-seconds", "run-message"]));
        for node in nodes {
            let shelf = Shelf::new(graph, node, cache);
            let model = cache.find_model(node.solver.fingerprint());
            cache.scan(Order::OldestFirst, |record| {
                if Some(record.model) == model && written.is_ok() {
                    let names = cache
                        .layouts
                        .get(&record.layout)
                        .into_iter()
                        .flat_map(|layout| layout.names());
                    written = csv.write_record(row(
                        graph,
                        node,
                        &record,
                        names,
                        shelf.answer(&record),
                        &slots,
                    ));
                }
                if written.is_ok() {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })?;
        }
        let as_io = |error: csv::Error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        };
        match written.map_err(as_io).and_then(|()| csv.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::cannot_write(place, &error))
            }
            _ => Ok(()),
        }
    }
}

fn row<'a>(
    graph: &Graph,
    node: &SolverNode,
    record: &Record,
    names: impl Iterator<Item = &'a String>,
    answer: Answer,
    slots: &[usize],
) -> Vec<String> {
    let mut values = vec![None; graph.names.len()];
    for (name, &value) in names.zip(&record.point) {
        if let Some(slot) = graph.names.get_index_of(name) {
            values[slot] = Some(value);
        }
    }
    let (status, message) = match answer {
        Answer::Readings(readings) => {
            node.outputs
                .iter()
                .zip(readings)
                .for_each(|(&slot, reading)| values[slot] = Some(reading.value));
            (SUCCESS, String::new())
        }
        Answer::Failed(failure) => ("failed", failure.message),
        Answer::Unread => ("unread", "made under other output rules".to_owned()),
    };
    let number = |value: Option<f64>| {
        value
            .filter(|value| value.is_finite())
            .map(|value| format!("{value:?}"))
            .unwrap_or_default()
    };
    // With the solver's name in front, a spreadsheet cannot take the id for a number.
    let mut row = vec![
        as_text(&format!("{}-{}", node.name, record.key)),
        as_text(&node.name),
        status.to_owned(),
    ];
    row.extend(slots.iter().map(|&slot| number(values[slot])));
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
