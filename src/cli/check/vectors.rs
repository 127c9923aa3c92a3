//! What `pfail check` tells of vectors: their rows, and the row that governs each extreme.

use super::{Error, MOST_ROWS, Printer};
use crate::analysis::words::{count, significant};
use crate::coordinator::Ledger;
use crate::expr::{Aggregate, Slots, Value, Vector, is_name, listed};
use crate::probability::UPoint;
use crate::report::span;
use crate::report::table::Table;
use crate::study::Study;

pub(super) fn describe(study: &Study, ledger: &Ledger, printer: &mut Printer) -> Result<(), Error> {
    let graph = &*study.graph;
    let medians = (study.problem.variables).to_physical(&UPoint::origin(graph.dimension));
    let mut slots = graph.slots(medians.iter().copied());
    for (_, node) in graph.solvers() {
        if let Some(run) = ledger.first_runs.get(&node.name) {
            node.enter(&run.readings, &mut slots);
        }
    }
    graph.define(&mut slots);
    let fields = named_vectors(study, &slots).map(|(name, vector)| {
        let rows = vector.labels.keys().zip(vector.values.iter().copied());
        (name, serde_json::Value::from_iter(rows))
    });
    let tables = [vectors(study, &slots), governing_rows(study, &slots)];
    let text = tables.map(|table| table.to_text(MOST_ROWS)).concat();
    printer.add("vectors", fields.collect(), &text)
}

/// The coordinates of a field, such as `k.x`, are left out.
fn named_vectors<'a>(
    study: &'a Study,
    slots: &'a Slots,
) -> impl Iterator<Item = (&'a String, &'a Vector)> {
    let names = study.graph.names.iter().enumerate();
    let names = names.filter(|(_, name)| is_name(name));
    names.filter_map(|(slot, name)| Some((name, slots.vector(slot)?)))
}

fn vectors(study: &Study, slots: &Slots) -> Table {
    let rows = named_vectors(study, slots).map(|(name, vector)| {
        let (min, max) = span(vector.values.iter().copied());
        let [min, max] = [min, max].map(|end| significant(end, 6));
        let length = count(vector.labels.len() as u64);
        vec![name.clone(), length, min, max, listed(&vector.labels)]
    });
    let header = ["name", "rows", "min", "max", "labels"];
    Table::new("Vectors at the medians", &header, rows)
}

fn governing_rows(study: &Study, slots: &Slots) -> Table {
    let graph = &*study.graph;
    let definitions = graph
        .definitions()
        .map(|(slot, it)| (&graph.names[slot], it));
    let limit_states = study.problem.limit_states.iter().zip(&graph.limit_states);
    let mut rows = Vec::new();
    for (name, formula) in definitions.chain(limit_states) {
        for (aggregate, inner) in formula.extremes() {
            if let Ok(Value::Vector(vector)) = slots.value(inner)
                && let Some(row) = aggregate.governing_row(&vector.values)
            {
                let function = if aggregate == Aggregate::Min {
                    "min"
                } else {
                    "max"
                };
                let value = significant(vector.values[row], 6);
                let label = vector.labels.label(row);
                rows.push(vec![name.clone(), function.to_owned(), value, label]);
            }
        }
    }
    let header = ["in", "function", "value", "row"];
    Table::new("Rows that govern at the medians", &header, rows)
}
