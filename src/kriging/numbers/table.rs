//! The fits of those rows of a solver's table that can govern.

use std::collections::BTreeMap;
use std::sync::Arc;

use pfail_adapters::{Labels, Reduction, Rows};

use super::number::{NumberFit, Place, SolverRuns};
use crate::analysis::Formulas;
use crate::kriging::piecewise::Effort;
use crate::kriging::surrogate::parts::{self, Number, Output, Parts};
use crate::numerics::Rng;

/// The most numbers of one table that are fitted. Each costs time in every round.
const MOST_NUMBERS: usize = 72;
pub(super) const MOST_ROWS: usize = 24;
/// With no more rows, all are fitted and none is screened.
const FEW_ROWS: usize = 4;
/// The rows that governed this many of the latest runs are fitted with most care.
const LATEST_RUNS: usize = 3;
/// A row is dropped when this many screenings in a row have not asked for it.
const PATIENCE: usize = 3;

/// How a limit state's margin follows from those that each row alone would give it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arrangement {
    pub limit_state: usize,
    /// Whether it has been the least of them at every run, and whether the greatest.
    pub is_series: bool,
    is_parallel: bool,
}

struct Row {
    numbers: Vec<NumberFit>,
    /// The screening that last asked for it.
    wanted_at: usize,
}

pub(super) struct TableFit {
    /// Each with its position among the solver's outputs.
    pub outputs: Vec<(usize, Output)>,
    pub labels: Arc<Labels>,
    /// Empty where the formulas need the rows all together.
    pub arrangements: Vec<Arrangement>,
    rows: BTreeMap<usize, Row>,
    /// For each run that has been looked at, the rows that govern it.
    pub governing: Vec<Vec<usize>>,
    screenings: usize,
    /// The number of runs at which to screen in any case.
    next_screening: usize,
}

impl TableFit {
    /// Of `outputs` that the formulas reduce to their worst row. `None` if the runs do not bear that out.
    pub fn separable(formulas: &Formulas, runs: &SolverRuns, outputs: &[usize]) -> Option<Self> {
        let mut table = Self::new(formulas, runs, outputs)?;
        let is_read = |at: &usize| {
            table
                .slots()
                .any(|slot| formulas.limit_states[*at].outputs.contains(&slot))
        };
        let arrangement = |limit_state| Arrangement {
            limit_state,
            is_series: true,
            is_parallel: true,
        };
        table.arrangements = (0..formulas.limit_states.len())
            .filter(is_read)
            .map(arrangement)
            .collect();
        if table.labels.len() <= FEW_ROWS {
            table.want(0..table.labels.len());
        }
        table.observe(formulas, runs).then_some(table)
    }

    /// Of an output whose `rows` are all needed at once.
    pub fn whole(
        formulas: &Formulas,
        runs: &SolverRuns,
        output: usize,
        rows: Vec<usize>,
    ) -> Option<Self> {
        let mut table = Self::new(formulas, runs, &[output])?;
        let fits = !rows.is_empty() && rows.len() <= table.most_rows();
        table.want(rows);
        (fits && table.observe(formulas, runs)).then_some(table)
    }

    fn new(formulas: &Formulas, runs: &SolverRuns, outputs: &[usize]) -> Option<Self> {
        let rows_of = |output: usize| runs.readings.iter().find_map(|it| it[output].rows.as_ref());
        let output = |&index: &usize| {
            let slot = &formulas.solvers[runs.solver].outputs[index];
            let derivation = rows_of(index)?.components.as_ref().map(|it| it.derivation);
            Some((
                index,
                Output {
                    slot: slot.slot,
                    reduction: slot.reduction,
                    derivation,
                },
            ))
        };
        Some(Self {
            outputs: outputs.iter().map(output).collect::<Option<_>>()?,
            labels: rows_of(*outputs.first()?)?.labels.clone(),
            arrangements: Vec::new(),
            rows: BTreeMap::new(),
            governing: Vec::new(),
            screenings: 0,
            next_screening: 0,
        })
    }

    pub fn slots(&self) -> impl Iterator<Item = usize> {
        self.outputs.iter().map(|(_, output)| output.slot)
    }

    pub fn most_rows(&self) -> usize {
        let width: usize = self.outputs.iter().map(|(_, output)| output.width()).sum();
        (MOST_NUMBERS / width).clamp(FEW_ROWS, MOST_ROWS)
    }

    pub fn has_row(&self, row: usize) -> bool {
        self.rows.contains_key(&row)
    }

    /// Those of each output at a run, unless it was stored without them.
    pub fn rows_at<'a>(&self, runs: &SolverRuns<'a>, run: usize) -> Option<Vec<&'a Rows>> {
        let rows = |(output, _): &(usize, Output)| runs.readings[run][*output].rows.as_deref();
        self.outputs.iter().map(rows).collect()
    }

    /// Looks at the new runs. Returns whether the rows still mean what they did, which they do not
    /// after remeshing, and whether the limit states still follow from them as they did.
    pub fn observe(&mut self, formulas: &Formulas, runs: &SolverRuns) -> bool {
        let slots = Vec::from_iter(self.slots());
        for run in self.governing.len()..runs.readings.len() {
            let mut governing = Vec::new();
            let rows = self.rows_at(runs, run).unwrap_or_default();
            if rows
                .iter()
                .any(|rows| rows.labels.digest() != self.labels.digest())
            {
                return false;
            }
            for arrangement in self.arrangements.iter_mut().filter(|_| !rows.is_empty()) {
                let exact = runs.margins[run][arrangement.limit_state];
                if exact.is_nan() {
                    continue;
                }
                let Some(margins) =
                    formulas.margins_by_row(arrangement.limit_state, runs.solutions[run], &slots)
                else {
                    return false;
                };
                let order = |a: &usize, b: &usize| margins[*a].total_cmp(&margins[*b]);
                let [least, greatest] = [
                    (0..margins.len()).min_by(order),
                    (0..margins.len()).max_by(order),
                ];
                let is_exact = |row: Option<usize>| row.is_some_and(|row| margins[row] == exact);
                arrangement.is_series &= is_exact(least);
                arrangement.is_parallel &= is_exact(greatest);
                match arrangement {
                    Arrangement {
                        is_series: true, ..
                    } => governing.extend(least),
                    Arrangement {
                        is_parallel: true, ..
                    } => governing.extend(greatest),
                    _ => return false,
                }
            }
            self.governing.push(governing);
        }
        true
    }

    /// Those that govern the latest runs, the last first.
    fn latest_governing(&self) -> Vec<usize> {
        let known = self.governing.iter().rev().filter(|rows| !rows.is_empty());
        known.take(LATEST_RUNS).flatten().copied().collect()
    }

    /// Adds rows to those that are fitted, or keeps them there.
    fn want(&mut self, rows: impl IntoIterator<Item = usize>) {
        for row in rows {
            let like = self.rows.values().max_by_key(|row| row.wanted_at);
            let places = self.outputs.iter().flat_map(|&(index, output)| {
                (0..output.width()).map(move |component| Place {
                    output: index,
                    row: Some(row),
                    component: output.derivation.map(|_| component),
                })
            });
            let number = |(at, place)| NumberFit::new(place, None, like.map(|it| &it.numbers[at]));
            let new = (!self.has_row(row)).then(|| places.enumerate().map(number).collect());
            let entry = self.rows.entry(row);
            let entry = entry.or_insert_with(|| Row {
                numbers: new.unwrap_or_default(),
                wanted_at: 0,
            });
            entry.wanted_at = self.screenings;
        }
    }

    /// Fits the rows, with those that govern the latest runs among them.
    pub fn update(&mut self, runs: &SolverRuns, is_in_use: bool, rng: &mut Rng) {
        let latest = self.latest_governing();
        if !latest.iter().all(|&row| self.has_row(row)) {
            self.next_screening = 0;
        }
        // One at a time, so that each can start from the parameters of the last.
        for row in latest
            .iter()
            .copied()
            .take(self.most_rows())
            .chain(Vec::from_iter(self.rows.keys().copied()))
        {
            let is_governing = latest.contains(&row);
            if is_governing {
                self.want([row]);
            }
            let numbers = self
                .rows
                .get_mut(&row)
                .map_or(&mut [][..], |row| &mut row.numbers);
            let matters = is_governing || self.arrangements.is_empty();
            let effort = if is_in_use && matters {
                Effort::Smooth
            } else {
                Effort::Light
            };
            numbers
                .iter_mut()
                .for_each(|number| number.update(runs, effort, rng));
        }
    }

    pub fn is_due_for_screening(&self) -> bool {
        let is_screened = !self.arrangements.is_empty() && self.labels.len() > FEW_ROWS;
        is_screened && self.governing.len() >= self.next_screening
    }

    /// Takes the rows that a screening chose, the most important first, and drops idle ones.
    pub fn keep(&mut self, chosen: &[usize]) {
        self.screenings += 1;
        self.next_screening = self.governing.len() + 1 + self.governing.len() / 8;
        let mut wanted = self.latest_governing();
        wanted.extend(chosen);
        let mut wanted = indexmap::IndexSet::<usize>::from_iter(wanted);
        wanted.truncate(self.most_rows());
        self.want(wanted);
        while let Some((&row, oldest)) = self.rows.iter().min_by_key(|(_, row)| row.wanted_at)
            && self.rows.len() > 1
            && (self.rows.len() > self.most_rows()
                || oldest.wanted_at + PATIENCE <= self.screenings)
        {
            self.rows.remove(&row);
        }
    }

    /// For a table of one output with a maximum or a minimum: what its rows would predict of that at
    /// each run, without the run.
    pub fn left_out(&self, count: usize) -> Vec<f64> {
        let Output {
            reduction,
            derivation,
            ..
        } = self.outputs[0].1;
        let of_row = |row: &Row| {
            let numbers = Vec::from_iter(row.numbers.iter().map(|number| number.left_out(count)));
            let value = |run: usize| {
                let components = Vec::from_iter(numbers.iter().map(|number| number[run]));
                derivation.map_or(components[0], |derivation| derivation.apply(&components))
            };
            Vec::from_iter((0..count).map(value))
        };
        let rows = Vec::from_iter(self.rows.values().map(of_row));
        let reduced = |run: usize| Reduction::of(reduction, rows.iter().map(|row| row[run]));
        (0..count)
            .map(|run| reduced(run).unwrap_or(f64::NAN))
            .collect()
    }

    /// Adds its numbers to `numbers`, and their terms to `parts`.
    pub fn add_to(
        &self,
        parts: &mut Parts,
        numbers: &mut Vec<Number>,
        solver: usize,
    ) -> Option<parts::Table> {
        let mut add = |fit: &NumberFit| {
            numbers.push(fit.add_to(parts, solver)?);
            Some(numbers.len() - 1)
        };
        let rows = self
            .rows
            .values()
            .map(|row| row.numbers.iter().map(&mut add).collect());
        let rows: Vec<Vec<usize>> = rows.collect::<Option<_>>()?;
        let keys = self.rows.keys().map(|&row| self.labels.key(row));
        (!rows.is_empty()).then(|| parts::Table {
            outputs: self.outputs.iter().map(|(_, output)| *output).collect(),
            labels: Some(Arc::new(Labels::new(self.labels.names().to_vec(), keys))),
            is_partial: rows.len() < self.labels.len(),
            is_separable: !self.arrangements.is_empty(),
            rows,
        })
    }
}
