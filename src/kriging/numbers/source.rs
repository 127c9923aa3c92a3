//! One output of a solver, or several vectors with the same rows: learnt as a number, row by row,
//! or both ways, of which the one that predicts better is used.

use pfail_adapters::Reduction;

use super::number::{NumberFit, Place, SolverRuns};
use super::screening::Screening;
use super::table::TableFit;
use crate::analysis::{Formulas, OutputSlot};
use crate::expr::{Vector, find_row};
use crate::kriging::piecewise::{Effort, root_mean_square};
use crate::kriging::surrogate::parts::{Number, Output, Parts, Table};
use crate::numerics::Rng;
use crate::numerics::root::bisect;

/// The reduced value is used where its errors are below this share of the rows'. Rows get the
/// benefit of the doubt, since they also show the modes that no run has come near.
const CLEARLY_BETTER: f64 = 0.7;
/// With more of the probability in rows that are not fitted, the rows are not used.
const MOST_UNCOVERED: f64 = 0.03;

/// With errors beyond this multiple of the other's, a way of learning gets only light fits. Full ones
/// take long once there are many runs, and have had their chance by then.
fn hopeless(runs: &SolverRuns) -> f64 {
    if runs.readings.len() < 50 { 2.0 } else { 1.0 }
}

pub(super) struct Source {
    pub solver: usize,
    /// Of the output as the formulas see it, unless it is a vector.
    number: Option<NumberFit>,
    pub table: Option<TableFit>,
    /// Whether it is a maximum or minimum whose rows have not been tried yet.
    awaits_rows: bool,
    pub screening: Screening,
    /// The recent errors of the number over those of the rows.
    error_ratio: f64,
}

impl Source {
    /// For the outputs that the limit states read. `None` if some vector cannot be learnt.
    pub fn all(formulas: &Formulas, runs: &SolverRuns) -> Option<Vec<Self>> {
        let outputs = &formulas.solvers[runs.solver].outputs;
        let is_read = |it: &OutputSlot| {
            formulas
                .limit_states
                .iter()
                .any(|g| g.outputs.contains(&it.slot))
        };
        let source = |number, table| Self {
            solver: runs.solver,
            number,
            table,
            awaits_rows: false,
            screening: Screening::default(),
            error_ratio: 1.0,
        };
        let (mut sources, mut vectors) = (Vec::new(), Vec::new());
        for (index, output) in outputs.iter().enumerate().filter(|(_, it)| is_read(it)) {
            let Some(rows) = output.vector(&runs.readings.first()?[index]) else {
                let place = Place {
                    output: index,
                    row: None,
                    component: None,
                };
                let number = NumberFit::new(place, critical_value(formulas, runs, index), None);
                let awaits_rows = matches!(
                    output.reduction,
                    Reduction::Max | Reduction::Min | Reduction::MaxAbs
                );
                sources.push(Self {
                    awaits_rows,
                    ..source(Some(number), None)
                });
                continue;
            };
            vectors.push((rows.labels.digest(), index, &rows.labels));
        }
        vectors.sort_by_key(|&(digest, index, _)| (digest, index));
        for alike in vectors.chunk_by(|a, b| a.0 == b.0) {
            let separable = |indices: &[usize]| {
                let uses = indices.iter().map(|&index| &outputs[index].rows);
                let only_extremes = uses.clone().all(|it| !it.all && it.labels.is_empty());
                TableFit::separable(formulas, runs, indices).filter(|_| only_extremes)
            };
            if let Some(table) = separable(&Vec::from_iter(alike.iter().map(|it| it.1))) {
                sources.push(source(None, Some(table)));
                continue;
            }
            for &(_, index, labels) in alike {
                let uses = &outputs[index].rows;
                let rows = match uses.all || uses.extremes {
                    true => Vec::from_iter(0..labels.len()),
                    false => uses
                        .labels
                        .iter()
                        .filter_map(|it| find_row(labels, it))
                        .collect(),
                };
                let table =
                    separable(&[index]).or_else(|| TableFit::whole(formulas, runs, index, rows));
                sources.push(source(None, Some(table?)));
            }
        }
        Some(sources)
    }

    pub fn uses_rows(&self) -> bool {
        let are_good =
            self.error_ratio >= CLEARLY_BETTER && self.screening.uncovered <= MOST_UNCOVERED;
        self.table.is_some() && (are_good || self.number.is_none())
    }

    /// Returns whether it can still be learnt.
    pub fn update(&mut self, formulas: &Formulas, runs: &SolverRuns, rng: &mut Rng) -> bool {
        if let Some(number) = self.number.as_ref().filter(|_| self.awaits_rows) {
            let output = number.place.output;
            // Runs that were stored without their rows cannot help.
            let with_rows = runs
                .readings
                .iter()
                .filter(|it| it[output].rows.is_some())
                .count();
            if with_rows >= (runs.inputs.dimension() + 2).min(runs.readings.len() - 1) {
                let table = TableFit::separable(formulas, runs, &[output]);
                self.table = table.filter(|table| table.labels.len() > 1);
                self.awaits_rows = false;
            }
        }
        self.table.take_if(|table| !table.observe(formulas, runs));
        if let Some(number) = &mut self.number {
            let is_hopeless = self.table.is_some()
                && self.screening.uncovered <= MOST_UNCOVERED
                && self.error_ratio > hopeless(runs);
            number.update(
                runs,
                if is_hopeless {
                    Effort::Light
                } else {
                    Effort::Full
                },
                rng,
            );
        }
        self.update_rows(runs, rng);
        self.number.is_some() || self.table.is_some() && self.screening.uncovered <= MOST_UNCOVERED
    }

    pub fn update_rows(&mut self, runs: &SolverRuns, rng: &mut Rng) {
        let Some(table) = &mut self.table else {
            return;
        };
        table.update(
            runs,
            self.error_ratio * hopeless(runs) > CLEARLY_BETTER,
            rng,
        );
        let Some(number) = &self.number else {
            return;
        };
        // The latest runs are the nearest to the limit state.
        let count = runs.readings.len();
        let (by_number, by_rows) = (number.left_out(count), table.left_out(count));
        let latest = (0..count).rev().filter(|&run| !by_rows[run].is_nan());
        let latest = Vec::from_iter(latest.take((count / 3).max(8)));
        let error = |predictions: &[f64]| {
            let error = |&run: &usize| {
                (predictions[run] - runs.readings[run][number.place.output].value).abs()
            };
            // Roots, so that one wild prediction does not decide.
            root_mean_square(&Vec::from_iter(latest.iter().map(error).map(f64::sqrt))).powi(2)
        };
        let ratio = error(&by_number) / error(&by_rows);
        self.error_ratio = if ratio.is_nan() { 1.0 } else { ratio };
    }

    /// Adds its numbers to `numbers`, and their terms to `parts`.
    pub fn add_to(
        &self,
        formulas: &Formulas,
        by_rows: bool,
        parts: &mut Parts,
        numbers: &mut Vec<Number>,
    ) -> Option<Table> {
        if let Some(table) = self.table.as_ref().filter(|_| by_rows) {
            return table.add_to(parts, numbers, self.solver);
        }
        let number = self.number.as_ref()?;
        numbers.push(number.add_to(parts, self.solver)?);
        let slot = formulas.solvers[self.solver].outputs[number.place.output].slot;
        Some(Table {
            outputs: vec![Output {
                slot,
                reduction: Reduction::NoRows,
                derivation: None,
            }],
            rows: vec![vec![numbers.len() - 1]],
            labels: None,
            is_partial: false,
            is_separable: false,
        })
    }
}

/// The value of an output at which a limit state is reached, all else being as at the first run.
fn critical_value(formulas: &Formulas, runs: &SolverRuns, output: usize) -> Option<f64> {
    let slot = formulas.solvers[runs.solver].outputs[output].slot;
    let limit_state = formulas
        .limit_states
        .iter()
        .position(|g| g.outputs.contains(&slot))?;
    let first = runs
        .margins
        .iter()
        .position(|margins| !margins[limit_state].is_nan())?;
    let solution = runs.solutions[first];
    let vectors = formulas.readings(solution).filter_map(|(output, reading)| {
        let rows = output.vector(reading)?;
        Some((
            output.slot,
            Vector::new(rows.labels.clone(), rows.values.clone()),
        ))
    });
    let vectors = Vec::from_iter(vectors);
    let margin = |value: f64| {
        let margins = formulas.margins_of_rows(
            limit_state,
            &solution.numbers,
            &[(slot, vec![value])],
            &vectors,
        );
        margins.map_or(f64::NAN, |margins| margins[0])
    };
    let (start, is_safe) = (
        solution.numbers[slot],
        runs.margins[first][limit_state] > 0.0,
    );
    let offsets = runs
        .readings
        .iter()
        .map(|it| (it[output].value - start).abs());
    let span = offsets.fold(1e-3 * start.abs(), f64::max);
    let is_beyond = |value: &f64| {
        if is_safe {
            margin(*value) <= 0.0
        } else {
            margin(*value) > 0.0
        }
    };
    let steps = (-8..24).map(|power| span * 1.5_f64.powi(power));
    let beyond = steps
        .flat_map(|step| [start + step, start - step])
        .find(is_beyond)?;
    let beyond = bisect(start, beyond, |value| is_beyond(&value));
    // A round threshold must come out exactly, so that an output clipped at it is seen to be.
    format!("{beyond:.9e}")
        .parse()
        .ok()
        .map(|it| if beyond.abs() < 1e-12 * span { 0.0 } else { it })
}
