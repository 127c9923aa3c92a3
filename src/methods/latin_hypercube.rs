//! Latin hypercube sampling (McKay, Beckman and Conover 1979): one point in each of N equally
//! likely slices of every axis of u, paired so that little correlation arises by chance (Iman and
//! Conover 1982).
//!
//! Every sample is grown by doubling from the odd factor of its size (Sallaberry, Helton and Hora
//! 2008), so twice as many samples reuse every run. It beats Monte Carlo for the middle of a
//! distribution, and hardly at all for a small probability.

use std::ops::{Range, RangeInclusive};

use nalgebra::{DMatrix, DVector};
use serde::Deserialize;

use crate::analysis::words::count;
use crate::analysis::{Failures, Halt, Method, Model, OptionError, Outcome, Problem};
use crate::numerics::Stream;
use crate::numerics::design::Hypercube;
use crate::probability::{Joint, UBatch, UPoint, normal};
use crate::reliability::sampling::counting::CountingModel;
use crate::reliability::sampling::estimate::Tally;
use crate::reliability::sampling::independent::{Independent, Source};
use crate::reliability::sampling::plan::Plan;
use crate::reliability::sampling::sampler::{Schedule, sample};

/// Without `samples` the sizes are 125, 250, 500, 1,000 and so on.
const DEFAULT_BASE: u64 = 125;
/// The whole hypercube is in memory, twice over.
const MOST_NUMBERS: u64 = 50_000_000;
/// With fewer failing or safe points, the gain over Monte Carlo cannot be measured.
const FEWEST_FOR_GAIN: f64 = 50.0;
const LARGEST_GAIN: f64 = 20.0;

/// Latin hypercube sampling.
#[derive(Clone, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LatinHypercube {
    #[serde(flatten)]
    pub plan: Plan,
    /// Whether to pair the slices so that little correlation arises by chance. Default true.
    pub correlation_control: Option<bool>,
    /// What is sliced where variables are dependent. Default "axes".
    pub stratify: Strata,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Strata {
    /// The independent axes of standard normal space.
    #[default]
    Axes,
    /// Each variable's own distribution, with the slices paired to give the dependence.
    Variables,
}

impl Method for LatinHypercube {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        self.plan.check()?;
        let most = largest(problem);
        let message = format!(
            "a Latin hypercube of these variables holds at most {} samples; `monte-carlo` has no limit",
            count(most)
        );
        OptionError::when(self.plan.samples() > Some(most), "samples", &message)
    }

    fn typical_evaluations(&self, _: &Problem) -> RangeInclusive<u64> {
        self.plan.typical([1.0; 2], [1e2, 1e4])
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let samples = self.plan.samples();
        let base = samples.map_or(DEFAULT_BASE, |samples| samples >> samples.trailing_zeros());
        let stream = Stream::new(problem.seed, "latin-hypercube");
        let mut cube = Hypercube::new(problem.dimension(), base as usize, stream, normal::quantile);
        cube.is_controlled = self.correlation_control.unwrap_or(true);
        // The sizes stop doubling where the memory ends.
        let last = base << (largest(problem) / base).max(1).ilog2();
        let mut schedule = Schedule::new(problem, 100, [100_000, last]);
        (schedule.pilot, schedule.ceiling) = (schedule.pilot.min(last), schedule.ceiling.min(last));
        let is_by_variable =
            self.stratify == Strata::Variables && !problem.variables.is_independent();
        let by_variable = is_by_variable.then_some(&problem.variables);
        let mut sampler = Independent::new(problem, Doubling { cube, by_variable }, schedule);
        sample(&mut sampler, &self.plan, &mut CountingModel::new(model))
    }
}

fn largest(problem: &Problem) -> u64 {
    MOST_NUMBERS / problem.dimension().max(1) as u64
}

/// Pairs the slices from row `first` on by the ranks that the dependence gives those points (Iman and
/// Conover 1982). Each variable's score then takes the stratified values of its axis.
fn stratify_variables(columns: &mut [Vec<f64>], first: usize, variables: &Joint) {
    let rows = first..columns[0].len();
    let point = |row: usize| {
        UPoint(DVector::from_iterator(
            columns.len(),
            columns.iter().map(|column| column[row]),
        ))
    };
    let mut scores = Vec::from_iter(rows.clone().map(|row| variables.to_scores(&point(row))));
    for (axis, column) in columns.iter().enumerate() {
        let mut slices = column[first..].to_vec();
        slices.sort_by(f64::total_cmp);
        let mut ranked = Vec::from_iter(scores.iter_mut().map(|scores| &mut scores[axis]));
        ranked.sort_by(|a, b| a.total_cmp(b));
        ranked
            .into_iter()
            .zip(slices)
            .for_each(|(score, slice)| *score = slice);
    }
    for (row, scores) in rows.zip(scores) {
        for (column, u) in columns.iter_mut().zip(variables.with_scores(scores).iter()) {
            column[row] = *u;
        }
    }
}

struct Doubling<'a> {
    cube: Hypercube,
    /// Set where these variables are sliced, rather than the axes.
    by_variable: Option<&'a Joint>,
}

impl Source for Doubling<'_> {
    fn points(&self, rows: Range<u64>) -> UBatch {
        let (first, count) = (rows.start as usize, (rows.end - rows.start) as usize);
        let columns = &self.cube.columns;
        let entry = |row: usize, axis: usize| columns[axis][first + row];
        UBatch(DMatrix::from_fn(count, columns.len(), entry))
    }

    fn prepare(&mut self, end: u64) {
        while (self.cube.len() as u64) < end {
            let first = self.cube.len();
            self.cube.double();
            if let Some(variables) = self.by_variable {
                stratify_variables(&mut self.cube.columns, first, variables);
            }
        }
    }

    fn whole(&self, units: u64) -> Option<u64> {
        let base = self.cube.base as u64;
        let doubled = units.div_ceil(base).checked_next_power_of_two();
        Some(doubled.map_or(u64::MAX, |doubled| doubled.saturating_mul(base)))
    }

    fn worth(&self, tally: &Tally) -> f64 {
        let (units, hits) = (tally.units as f64, tally.hits());
        let is_measurable = hits.min(units - hits) >= FEWEST_FOR_GAIN
            && self.by_variable.is_none()
            && self.whole(tally.units) == Some(tally.units);
        let failures = is_measurable.then(|| tally.failures()).flatten();
        failures.map_or(1.0, |failures| gain(&failures, units))
    }
}

/// The variance of Monte Carlo over that of the hypercube, which removes what each variable
/// explains alone (Stein 1987). Coarse bins and a margin for noise keep it on the low side.
fn gain(failures: &Failures, samples: f64) -> f64 {
    let edges = (-7..=7).map(|step| 0.5 * f64::from(step));
    let edges: Vec<f64> = edges
        .filter(|edge| samples * normal::cdf(-edge.abs()) >= 20.0)
        .collect();
    let below = edges.iter().map(|edge| normal::cdf(*edge));
    let below: Vec<f64> = [0.0].into_iter().chain(below).chain([1.0]).collect();
    let (kept, dimension) = (failures.points.len() as f64, failures.points.0.ncols());
    let explained_by = |axis: usize| {
        let mut counts = vec![0.0; edges.len() + 1];
        for u in failures.points.column(axis) {
            counts[edges.partition_point(|edge| edge < u)] += 1.0;
        }
        let bins = counts.iter().zip(below.windows(2));
        let pairs: f64 = bins
            .map(|(count, ends)| count * (count - 1.0) / (ends[1] - ends[0]))
            .sum();
        pairs / (kept * (kept - 1.0)) - 1.0
    };
    let noise = ((2 * edges.len() * dimension) as f64).sqrt() / kept;
    let pf: f64 = failures.weights.iter().sum();
    let explained = ((0..dimension).map(explained_by).sum::<f64>() - noise) * pf / (1.0 - pf);
    1.0 / (1.0 - explained).clamp(1.0 / LARGEST_GAIN, 1.0)
}
