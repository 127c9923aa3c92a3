//! Running sums of weighted samples, in constant memory.

use std::sync::Arc;

use indexmap::IndexMap;
use nalgebra::DMatrix;

use super::sums::{Probability, Sums};
use crate::analysis::words::{count, probability};
use crate::analysis::{Code, Component, Failures, OnFailure, Outcome, Problem, Values};
use crate::probability::{UBatch, UPoint};

/// Enough failing points for sensitivities to a percent or so.
const MOST_KEPT: usize = 50_000;
const MOST_KEPT_NUMBERS: usize = 1 << 21;
/// With a smaller effective sample size, the largest weights may never have been drawn.
const FEW_FAILURES: f64 = 10.0;

/// An evaluated point.
#[derive(Clone, Debug)]
pub(crate) struct Trial {
    pub u: UPoint,
    /// The system's. NaN where a run failed.
    pub margin: f64,
    /// Empty unless there are several.
    pub limit_states: Vec<f64>,
}

impl Trial {
    pub fn new(u: UPoint, values: &Values, row: usize) -> Self {
        let limit_states = values.limit_states.iter().map(|column| column.values[row]);
        Self {
            u,
            margin: values.wanted.values[row],
            limit_states: limit_states.collect(),
        }
    }
}

/// What kind of sample it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Weights {
    /// Each unit is one point of weight 1, and together they stand for this probability.
    Equal(f64),
    /// They cover safe points too, so that every limit state's own probability can be told.
    Everywhere,
    /// They are only good where the system fails.
    WhereFailing,
}

/// Weights summed over the points where one limit state fails.
#[derive(Clone, Copy, Debug, Default)]
struct Part {
    own: f64,
    with_system: f64,
    /// Whether it had a value anywhere.
    was_reached: bool,
}

/// The probability is the mean over independent units of the weights of their failing points.
#[derive(Clone, Debug)]
pub(crate) struct Tally {
    weights: Weights,
    on_failure: OnFailure,
    dimension: usize,
    /// The caller counts them, those without a point of interest too.
    pub units: u64,
    /// The error that more units do not reduce.
    pub least_cov: f64,
    /// With equal weights, how many independent units each is worth.
    pub worth: f64,
    failing: Sums,
    surely_failing: Sums,
    parts: Vec<Part>,
    /// The first failing points, one after the other.
    kept: Vec<f64>,
    kept_weights: Vec<f64>,
    room: usize,
}

impl Tally {
    pub fn new(problem: &Problem, weights: Weights) -> Self {
        let (dimension, parts) = (problem.dimension(), problem.limit_states.len());
        Self {
            weights,
            on_failure: problem.on_failure,
            dimension,
            units: 0,
            least_cov: 1e-3,
            worth: 1.0,
            failing: Sums::default(),
            surely_failing: Sums::default(),
            parts: vec![Part::default(); if parts > 1 { parts } else { 0 }],
            kept: Vec::new(),
            kept_weights: Vec::new(),
            room: MOST_KEPT.min(MOST_KEPT_NUMBERS / dimension.max(1)),
        }
    }

    /// Adds the points of one unit, each with its weight.
    pub fn add<'a>(&mut self, trials: impl IntoIterator<Item = (&'a Trial, f64)>) {
        let (mut failing, mut surely_failing) = (0.0, 0.0);
        for (trial, weight) in trials {
            let fails = self.on_failure.fails(trial.margin);
            for (part, margin) in self.parts.iter_mut().zip(&trial.limit_states) {
                part.was_reached |= !margin.is_nan();
                if *margin <= 0.0 || (margin.is_nan() && trial.margin.is_nan() && fails) {
                    part.own += weight;
                    part.with_system += if fails { weight } else { 0.0 };
                }
            }
            if self.on_failure.surely_fails(trial.margin) {
                surely_failing += weight;
            }
            if fails && weight > 0.0 {
                failing += weight;
                if self.room > 0 {
                    self.room -= 1;
                    self.kept.extend_from_slice(trial.u.as_slice());
                    self.kept_weights.push(weight);
                }
            }
        }
        self.failing.add(failing);
        self.surely_failing.add(surely_failing);
    }

    /// A tally of rows that are each a unit, for [`Tally::merge`]. `None` if all are safe.
    pub fn of_rows(
        &self,
        points: &UBatch,
        values: &Values,
        weight: impl Fn(&UPoint) -> f64,
    ) -> Option<Self> {
        let margins = &values.wanted.values;
        let failing = margins.iter().filter(|margin| **margin <= 0.0).count();
        let gaps = margins.iter().filter(|margin| margin.is_nan()).count();
        if failing + gaps == 0 && self.parts.is_empty() {
            return None;
        }
        let mut tally = Self {
            units: 0,
            failing: Sums::default(),
            surely_failing: Sums::default(),
            parts: vec![Part::default(); self.parts.len()],
            kept: Vec::new(),
            kept_weights: Vec::new(),
            ..*self
        };
        let is_only_a_count = matches!(self.weights, Weights::Equal(_)) && self.room == 0;
        if is_only_a_count && gaps == 0 && self.parts.is_empty() {
            (tally.failing, tally.surely_failing) =
                (Sums::of_ones(failing), Sums::of_ones(failing));
            return Some(tally);
        }
        for (row, margin) in margins.iter().enumerate() {
            let part_fails = || {
                values
                    .limit_states
                    .iter()
                    .any(|part| part.values[row] <= 0.0)
            };
            if *margin <= 0.0 || margin.is_nan() || part_fails() {
                let trial = Trial::new(points.point(row), values, row);
                tally.add([(&trial, weight(&trial.u))]);
            }
        }
        Some(tally)
    }

    pub fn merge(&mut self, later: Self) {
        self.units += later.units;
        self.failing.merge(later.failing);
        self.surely_failing.merge(later.surely_failing);
        for (part, later) in self.parts.iter_mut().zip(later.parts) {
            part.own += later.own;
            part.with_system += later.with_system;
            part.was_reached |= later.was_reached;
        }
        let taken = later.kept_weights.len().min(self.room);
        self.room -= taken;
        self.kept
            .extend_from_slice(&later.kept[..taken * self.dimension]);
        self.kept_weights
            .extend_from_slice(&later.kept_weights[..taken]);
    }

    /// The units with a failing point.
    pub fn hits(&self) -> f64 {
        self.failing.hits()
    }

    /// The sum of the weights of the failing points.
    pub fn total(&self) -> f64 {
        self.failing.total()
    }

    /// `None` without units, and for unequal weights without a failure.
    pub fn probability(&self) -> Option<Probability> {
        let units = Some(self.units as f64).filter(|units| *units > 0.0)?;
        let of = |sums: &Sums| match self.weights {
            Weights::Equal(mass) => Some(Probability {
                value: mass * sums.hits() / units,
                ..Probability::counted(self.worth * sums.hits(), self.worth * units, mass)
            }),
            _ => sums.mean(units, self.least_cov),
        };
        let mut probability = of(&self.failing)?;
        if self.surely_failing.total() < self.failing.total() {
            let lowest = of(&self.surely_failing).map_or(0.0, |surely| surely.interval[0]);
            probability.interval[0] = lowest.min(probability.interval[0]);
        }
        Some(probability)
    }

    /// What turns a sum of weights into a probability.
    fn scale(&self) -> f64 {
        match self.weights {
            Weights::Equal(mass) => mass / self.units as f64,
            _ => 1.0 / self.units as f64,
        }
    }

    pub fn failures(&self) -> Option<Failures> {
        let kept = Some(self.kept_weights.len()).filter(|kept| *kept > 0)?;
        let probability = (self.failing.total() * self.scale()).min(1.0);
        let factor = probability / self.kept_weights.iter().sum::<f64>();
        Some(Failures {
            points: UBatch(DMatrix::from_row_slice(kept, self.dimension, &self.kept)),
            weights: self
                .kept_weights
                .iter()
                .map(|weight| weight * factor)
                .collect(),
        })
    }

    fn components(&self, problem: &Problem) -> IndexMap<String, Component> {
        let is_everywhere = matches!(self.weights, Weights::Everywhere | Weights::Equal(1.0));
        let component = |(index, part): (usize, &Part)| {
            // A later member of a sequence has no value while the others hold.
            let mut is_always_defined = false;
            let alone = problem.system.margin(&mut |other| {
                is_always_defined |= other == index;
                if other == index { -1.0 } else { 1.0 }
            });
            let is_covered = is_always_defined && (is_everywhere || alone <= 0.0);
            Component {
                pf: (is_covered && part.own > 0.0).then(|| (part.own * self.scale()).min(1.0)),
                share: (part.was_reached && self.hits() > 0.0)
                    .then(|| (part.with_system / self.failing.total()).min(1.0)),
            }
        };
        let components = self.parts.iter().enumerate().map(component);
        problem
            .limit_states
            .iter()
            .cloned()
            .zip(components)
            .collect()
    }

    /// Writes the probability and all that goes with it, or why there is none.
    pub fn conclude(&self, problem: &Problem, outcome: &mut Outcome) {
        let estimate = self.probability();
        outcome.interval = estimate.map(|estimate| estimate.interval);
        outcome.cov = estimate.and_then(|estimate| estimate.cov);
        outcome.pf = estimate
            .map(|estimate| estimate.value)
            .filter(|pf| *pf > 0.0);
        outcome.components = self.components(problem);
        if let Some(failures) = self.failures().filter(|_| outcome.pf.is_some()) {
            outcome.sensitivities = failures.sensitivities(problem);
            outcome.failures = Some(Arc::new(failures));
        }
        self.warn(outcome);
    }

    fn warn(&self, outcome: &mut Outcome) {
        let samples = count(self.units);
        let is_weighted = !matches!(self.weights, Weights::Equal(_));
        let effective = self.failing.effective_hits();
        match (outcome.pf, outcome.interval) {
            (None, _) if self.units == 0 => {}
            (None, Some([_, upper])) => {
                let message = format!(
                    "None of the {samples} samples failed, so all that is known is that the \
                     probability is below {}. Take more samples, or use a method for rare events, \
                     such as `subset`.",
                    probability(upper)
                );
                outcome.warn(Code::NoFailures, message);
            }
            (None, None) => {
                outcome.stall();
                let message = if self.hits() > 0.0 {
                    // The squares of the weights have underflowed.
                    "The probability is below about 1e-150, which is too small for sampling. \
                     `form` gives beta."
                        .to_owned()
                } else {
                    format!(
                        "None of the {samples} samples failed, so there is no estimate. Take more \
                         samples, or use another method, such as `subset`."
                    )
                };
                outcome.warn(Code::NoFailures, message);
            }
            (Some(_), _) if is_weighted && effective < FEW_FAILURES => {
                let message = format!(
                    "The estimate rests on about {effective:.0} of the {samples} samples, so even \
                     its interval is in doubt. Take more samples."
                );
                outcome.warn(Code::FewFailures, message);
            }
            (Some(_), _) => {}
        }
    }
}
