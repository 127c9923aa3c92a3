//! The distribution of a response by the samplers that aim at one region. Each level is a problem
//! of its own, in which the nearer tail plays the part of failure.

use std::ops::RangeInclusive;

use nalgebra::DVector;

use super::counting::{CountingModel, Tail};
use crate::analysis::words::{probability, significant};
use crate::analysis::{
    CdfPoint, Code, FaultTree, Halt, Levels, Model, Outcome, Problem, Quantity, Region, Stop,
};
use crate::probability::{UPoint, normal};
use crate::reliability::limit_state::LimitState;

/// What is aimed at when the study names neither levels nor probabilities.
const AUTOMATIC: [f64; 9] = [1e-4, 1e-3, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999];
const MOST_TRIES: usize = 6;

pub(crate) type Analysis<'a> = &'a dyn Fn(&Problem, &mut CountingModel) -> Result<Outcome, Halt>;

/// The evaluations for a whole study, from those for one probability.
pub(crate) fn typical(problem: &Problem, one: RangeInclusive<u64>) -> RangeInclusive<u64> {
    let wanted = wanted(problem);
    let levels = wanted.values.len() + wanted.probabilities.len();
    let count = (levels + problem.limit_states.len().min(1)) as u64;
    one.start().saturating_mul(count)..=one.end().saturating_mul(count)
}

/// The study's levels, or else the automatic probabilities. Empty without a response.
pub(crate) fn wanted(problem: &Problem) -> Levels {
    let mut wanted = problem.levels.clone().unwrap_or_default();
    if is_automatic(problem) {
        wanted.probabilities = AUTOMATIC.to_vec();
    }
    wanted
}

fn is_automatic(problem: &Problem) -> bool {
    problem.levels == Some(Levels::default())
}

/// The probability of failure and then the distribution, as far as the study has them.
pub(crate) fn both(
    problem: &Problem,
    model: &mut dyn Model,
    failure: Analysis,
    distribution: Analysis,
) -> Result<Outcome, Halt> {
    let mut model = CountingModel::new(model);
    let mut outcome = Outcome::stopped(Stop::Converged);
    if !problem.limit_states.is_empty() {
        outcome = failure(
            &Problem {
                levels: None,
                ..problem.clone()
            },
            &mut model,
        )?;
    }
    if problem.levels.is_some() && outcome.stop != Stop::Budget {
        let part = distribution(problem, &mut model);
        absorb(&mut outcome, part)?;
    }
    Ok(outcome)
}

/// Takes over the distribution, the warnings and any trouble of a part of the analysis.
pub(crate) fn absorb(outcome: &mut Outcome, part: Result<Outcome, Halt>) -> Result<(), Halt> {
    let part = match part {
        Err(Halt::Budget) => Outcome::stopped(Stop::Budget),
        other => other?,
    };
    if outcome.stop == Stop::Converged || part.stop == Stop::Budget {
        outcome.stop = part.stop;
    }
    let moments = &mut outcome.details.response_moments;
    *moments = moments.or(part.details.response_moments);
    outcome.warnings.extend(part.warnings);
    outcome.tails.extend(part.tails);
    outcome.cdf.extend(part.cdf);
    outcome.cdf.sort_by(|a, b| a.level.total_cmp(&b.level));
    Ok(())
}

/// The problem whose only limit state is the tail of the response that is set in the model.
pub(crate) fn tail_problem(problem: &Problem) -> Problem {
    Problem {
        limit_states: vec!["response".to_owned()],
        system: FaultTree::Event(0),
        levels: None,
        ..problem.clone()
    }
}

/// The response at the medians, which divides the levels into a lower and an upper tail.
pub(crate) fn middle(problem: &Problem, model: &mut CountingModel) -> Result<f64, Halt> {
    response_at(DVector::zeros(problem.dimension()), model)
}

fn response_at(u: DVector<f64>, model: &mut CountingModel) -> Result<f64, Halt> {
    let column = model.evaluate_all(&[UPoint(u)], Quantity::Response)?;
    column.values.first().copied().ok_or(Halt::Budget)
}

/// Runs `estimate` for the limit state, and again for each level.
pub(crate) fn one_by_one(
    problem: &Problem,
    model: &mut dyn Model,
    estimate: Analysis,
) -> Result<Outcome, Halt> {
    both(problem, model, estimate, &|problem, model| {
        let levels = wanted(problem);
        let tails = Tails {
            problem: tail_problem(problem),
            estimate,
        };
        let mut outcome = Outcome::stopped(Stop::Converged);
        if !levels.values.is_empty() {
            let middle = middle(problem, model)?;
            for &level in &levels.values {
                let is_upper = level > middle;
                absorb(&mut outcome, tails.at(Tail { level, is_upper }, model))?;
            }
        }
        if !levels.probabilities.is_empty() {
            let part = tails.quantiles(&levels.probabilities, is_automatic(problem), model);
            absorb(&mut outcome, part)?;
        }
        Ok(outcome)
    })
}

struct Tails<'a> {
    problem: Problem,
    estimate: Analysis<'a>,
}

impl Tails<'_> {
    /// The outcome's `pf` is that of the tail, and its `cdf` the level's point.
    fn at(&self, tail: Tail, model: &mut CountingModel) -> Result<Outcome, Halt> {
        model.tail = Some(tail);
        let outcome = (self.estimate)(&self.problem, model);
        model.tail = None;
        let mut outcome = outcome?;
        for warning in &mut outcome.warnings {
            warning.message = format!("Level {}: {}", significant(tail.level, 5), warning.message);
        }
        if let (Some(value), Some(interval)) = (outcome.pf, outcome.interval) {
            outcome.cdf.push(tail.point(value, interval));
            let sample = outcome.failures.clone();
            let sample = sample.filter(|_| !self.problem.uncertain.is_empty());
            outcome
                .tails
                .extend(sample.map(|sample| crate::analysis::Tail {
                    level: tail.level,
                    is_upper: tail.is_upper,
                    region: Region::Sample(sample),
                }));
        }
        Ok(outcome)
    }

    /// Takes its levels from the line along which the response rises fastest at the medians.
    fn quantiles(
        &self,
        probabilities: &[f64],
        is_rough: bool,
        model: &mut CountingModel,
    ) -> Result<Outcome, Halt> {
        let dimension = self.problem.dimension();
        let mut g = LimitState::new(model, dimension, Quantity::Response);
        let origin = g.sample(DVector::zeros(dimension))?;
        let mut outcome = Outcome::stopped(Stop::Converged);
        let Some(rising) = g
            .tangent(&origin)?
            .and_then(|plane| plane.gradient.try_normalize(0.0))
        else {
            outcome.stop = Stop::Stalled;
            let message = "The response has no slope at the medians to choose levels by. Give \
                           `levels`, or use `subset` or `monte-carlo`.";
            outcome.warn(Code::QuantileNotFound, message);
            return Ok(outcome);
        };
        for &wanted in probabilities {
            absorb(
                &mut outcome,
                self.quantile(wanted, &rising, is_rough, model),
            )?;
        }
        Ok(outcome)
    }

    /// Moves along that line until the interval holds the `wanted` probability.
    fn quantile(
        &self,
        wanted: f64,
        rising: &DVector<f64>,
        is_rough: bool,
        model: &mut CountingModel,
    ) -> Result<Outcome, Halt> {
        let (is_upper, share) = (wanted > 0.5, wanted.min(1.0 - wanted));
        let outwards = if is_upper { rising.clone() } else { -rising };
        let goal = -normal::quantile(share);
        let (mut distance, mut before) = (goal, None);
        let mut outcome = Outcome::stopped(Stop::Stalled);
        let mut level = response_at(&outwards * distance, model)?;
        for _ in 0..MOST_TRIES {
            if !level.is_finite() {
                break;
            }
            outcome = self.at(Tail { level, is_upper }, model)?;
            let (Some(found), Some(interval), Stop::Converged, false) =
                (outcome.pf, outcome.interval, outcome.stop, is_rough)
            else {
                return Ok(outcome);
            };
            let beta = -normal::quantile(found);
            let slope = before.map_or(1.0, |(at, other): (f64, f64)| {
                (beta - other) / (distance - at)
            });
            if slope.is_nan() || slope <= 0.0 {
                break;
            }
            before = Some((distance, beta));
            distance += ((goal - beta) / slope.clamp(0.2, 5.0)).clamp(-3.0, 3.0);
            level = response_at(&outwards * distance, model)?;
            if (interval[0]..=interval[1]).contains(&share) && level.is_finite() {
                let interval = interval.map(|end| (end * share / found).min(1.0));
                let moved = Tail { level, is_upper }.point(share, interval);
                outcome.cdf = vec![CdfPoint {
                    probability: wanted,
                    ..moved
                }];
                outcome.tails.iter_mut().for_each(|tail| tail.level = level);
                return Ok(outcome);
            }
        }
        outcome.stop = Stop::Stalled;
        outcome.warn(Code::QuantileNotFound, format!(
            "No level was found for the probability {}; the distribution has the last one tried \
             instead. `subset` finds levels without a search.",
            probability(wanted)
        ));
        Ok(outcome)
    }
}
