//! Importance sampling from a mixture of normal distributions that is fitted, round by round, to
//! the samples nearest to failure (Rubinstein and Kroese 2004; Kurtz and Song 2013).
//!
//! It needs no gradient and follows several failure regions. It costs two to six rounds and then
//! some hundreds of runs. It can lose a region towards which the limit state does not fall at first.

use std::ops::RangeInclusive;

use serde::Deserialize;

use super::density::{Mixture, Part, fit};
use super::guide::Guide;
use super::meter::Meter;
use super::plan::{Plan, check_count, check_range, plus};
use super::sampler::sample;
use super::{Trial, levels};
use crate::methods::{Halt, Method, Model, OptionError, Outcome, Problem, Stop};
use crate::probability::{Stream, UPoint, normal};
use crate::report::words::significant;

/// The share of a round that the next density is fitted to.
const ELITE: f64 = 0.15;
/// The share of the samples that goes in all directions, in case a region has been lost.
const SCOUTING_SHARE: f64 = 0.15;
/// Where those of the first round look for failure.
const FIRST_BETA: f64 = 3.0;
const MOST_ROUNDS: u64 = 40;
const MOST_IDLE_ROUNDS: u32 = 3;
/// Rounds in the failure domain, of which the later ones only refine a fit that rests on little.
const MOST_FINAL_ROUNDS: u32 = 4;

/// Importance sampling by the cross-entropy method.
#[derive(Clone, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CrossEntropy {
    #[serde(flatten)]
    pub plan: Plan,
    /// The samples of each round that fits the density. Default 1000, or 30 for each variable if
    /// that is more.
    pub round_samples: Option<f64>,
}

impl Method for CrossEntropy {
    fn check(&self, _: &Problem) -> Result<(), OptionError> {
        check_range("round_samples", self.round_samples, 50.0..=1e6)?;
        check_count("round_samples", self.round_samples, 50.0)?;
        self.plan.check()
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        let round = self.round(problem);
        levels::typical(
            problem,
            plus(
                2 * round..=6 * round,
                self.plan.typical([1.0; 2], [1.0, 5.0]),
            ),
        )
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        levels::one_by_one(problem, model, &|problem, meter| {
            self.estimate(problem, meter)
        })
    }
}

impl CrossEntropy {
    fn round(&self, problem: &Problem) -> u64 {
        self.round_samples
            .map_or((30 * problem.dimension() as u64).max(1000), |samples| {
                samples as u64
            })
    }

    pub(super) fn estimate(&self, problem: &Problem, meter: &mut Meter) -> Result<Outcome, Halt> {
        let mut pool = Pool::new(problem, "cross-entropy rounds", self.round(problem));
        let mut mixture = Mixture::blend([(0.5, Part::Shell(0.0)), (0.5, Part::Shell(FIRST_BETA))]);
        pool.add_round(mixture.clone(), meter)?;
        let guide = Guide::new(problem, &pool.trials);
        let (mut threshold, mut idle, mut final_rounds) = (f64::INFINITY, 0, 0);
        loop {
            let next = pool.elite_threshold(&guide).max(0.0);
            idle = if next < threshold * (1.0 - 1e-3) {
                0
            } else {
                idle + 1
            };
            threshold = threshold.min(next);
            if idle >= MOST_IDLE_ROUNDS || pool.rounds() >= MOST_ROUNDS {
                if !pool.trials.iter().any(|trial| guide.distance(trial) <= 0.0) {
                    return Ok(never_failed(&pool));
                }
                threshold = 0.0;
            }
            // On a plateau, only the points below it show the way.
            let has_lower = pool
                .trials
                .iter()
                .any(|trial| guide.distance(trial) < threshold);
            let bound = if has_lower && threshold > 0.0 {
                threshold.next_down()
            } else {
                threshold
            };
            let elite = pool.elite(|trial| guide.distance(trial) <= bound);
            let lookout = elite.beta() + if threshold > 0.0 { 1.0 } else { 0.0 };
            if let Some(fitted) = fit(&elite.points) {
                mixture = Mixture::blend([
                    (1.0 - SCOUTING_SHARE, fitted),
                    (SCOUTING_SHARE, Part::Shell(lookout).into()),
                ]);
            }
            final_rounds += u32::from(threshold == 0.0);
            let is_well_founded = elite.effective >= 0.5 * ELITE * pool.size as f64;
            if final_rounds
                >= if is_well_founded {
                    1
                } else {
                    MOST_FINAL_ROUNDS
                }
            {
                break;
            }
            pool.add_round(mixture.clone(), meter)?;
        }
        let mut outcome = sample(
            &mut mixture.sampler(problem, "cross-entropy", 500),
            &self.plan,
            meter,
        )?;
        outcome.detail("rounds", pool.rounds());
        Ok(outcome)
    }
}

fn never_failed(pool: &Pool) -> Outcome {
    let lowest = pool
        .trials
        .iter()
        .map(|trial| trial.margin)
        .fold(f64::INFINITY, f64::min);
    let mut outcome = Outcome::stopped(Stop::Stalled);
    outcome.warn(
        "no-failures",
        format!(
            "No sample failed in {} rounds, and the limit state came no lower than {}. Either it \
         cannot fail, or it gives no sign of where; `monte-carlo` gives an upper bound.",
            pool.rounds(),
            significant(lowest, 4)
        ),
    );
    outcome
}

/// The samples of all rounds, weighted as one sample from all their densities together, so that a
/// region which one round has seen is not forgotten.
pub(super) struct Pool {
    stream: Stream,
    dimension: usize,
    size: u64,
    densities: Vec<Mixture>,
    trials: Vec<Trial>,
}

/// Some points of a [`Pool`], to fit a density to.
pub(super) struct Elite<'a> {
    /// The largest weights are cut down, so that no few points decide the fit.
    pub points: Vec<(&'a UPoint, f64)>,
    probability: f64,
    effective: f64,
}

impl Elite<'_> {
    pub fn beta(&self) -> f64 {
        -normal::quantile(self.probability.clamp(1e-200, 0.5))
    }
}

impl Pool {
    pub fn new(problem: &Problem, purpose: &str, size: u64) -> Self {
        let stream = Stream::new(problem.seed, purpose);
        Self {
            stream,
            dimension: problem.dimension(),
            size,
            densities: Vec::new(),
            trials: Vec::new(),
        }
    }

    fn rounds(&self) -> u64 {
        self.densities.len() as u64
    }

    pub fn add_round(&mut self, density: Mixture, meter: &mut Meter) -> Result<(), Halt> {
        let points = density.draw(
            self.stream.child(self.rounds()),
            0..self.size,
            self.dimension,
        );
        self.trials.extend(meter.trials(points)?);
        self.densities.push(density);
        Ok(())
    }

    fn elite_threshold(&self, guide: &Guide) -> f64 {
        let latest = self.trials.iter().rev().take(self.size as usize);
        let mut distances: Vec<f64> = latest.map(|trial| guide.distance(trial)).collect();
        *distances
            .select_nth_unstable_by((ELITE * self.size as f64) as usize, f64::total_cmp)
            .1
    }

    pub fn elite(&self, belongs: impl Fn(&Trial) -> bool) -> Elite<'_> {
        let ratio = |u| {
            self.densities
                .iter()
                .map(|density| density.ratio(u))
                .sum::<f64>()
        };
        let chosen = self.trials.iter().filter(|trial| belongs(trial));
        let weighted = chosen.map(|trial| (&trial.u, 1.0 / (self.size as f64 * ratio(&trial.u))));
        let mut points: Vec<_> = weighted.filter(|(_, weight)| weight.is_normal()).collect();
        let mut weights: Vec<f64> = points.iter().map(|(_, weight)| *weight).collect();
        let probability: f64 = weights.iter().sum();
        let effective = 1.0
            / weights
                .iter()
                .map(|weight| (weight / probability) * (weight / probability))
                .sum::<f64>();
        weights.sort_by(|a, b| b.total_cmp(a));
        if let Some(cap) = weights.get(weights.len().isqrt() / 2) {
            points
                .iter_mut()
                .for_each(|(_, weight)| *weight = weight.min(*cap));
        }
        Elite {
            points,
            probability,
            effective,
        }
    }
}
