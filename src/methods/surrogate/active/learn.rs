//! The loop of active learning: fit, weigh the doubt, run where it is greatest, and stop only after
//! the surrogate has survived attempts to prove it wrong.

use super::audit::{Audit, Correction};
use super::probe::{Gaps, Lookout};
use super::stop::Standing;
use super::{Active, Effort};
use crate::methods::surrogate::answer::interval;
use crate::methods::surrogate::dice::Dice;
use crate::methods::surrogate::doubt::{Doubt, misjudged, survey};
use crate::methods::surrogate::emulator::{Belief, Emulator, Surrogate};
use crate::methods::surrogate::matrix::{Matrix, length, with_length};
use crate::methods::surrogate::population::Population;
use crate::methods::surrogate::runs::{Event, Runs};
use crate::methods::{Estimate, Halt, Model, Problem, Stop};

/// Confirming runs are placed as if this share of the probability were in doubt.
const STRETCHED_MASS: f64 = 0.15;
/// Points in each level of the population.
const POPULATION: usize = 2000;
/// With a larger relative bound near the limit on runs, the rest measure the error instead.
const UNFIT: f64 = 0.4;
const REMOTE: f64 = 1e-12;

/// What the next runs are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Purpose {
    Refine,
    Probe,
    Explore,
}

pub(super) struct Learned {
    pub emulator: Emulator,
    pub surrogate: Surrogate,
    pub stop: Stop,
    /// A 95% bound on the surrogate's error, as a share of its probability.
    pub bound: f64,
    /// By true runs, where the surrogate did not settle.
    pub correction: Option<Correction>,
    /// The distance of the hidden modes looked for, and the share of them that may have been missed.
    pub unseen: (f64, f64),
    pub history: Vec<Estimate>,
}

pub(super) struct Learner<'a> {
    pub problem: &'a Problem,
    pub options: &'a Active,
    pub runs: &'a mut Runs,
    pub dice: &'a mut Dice,
}

/// The attempts so far to prove the surrogate wrong.
#[derive(Default)]
struct Trials {
    /// Runs at the edge of its doubt that it has survived in a row.
    confirmations: usize,
    sought_failure: usize,
    probes: usize,
    /// How many of [`Gaps`] have been filled.
    gaps: usize,
}

impl Learner<'_> {
    pub fn learn(&mut self, event: Event, model: &mut dyn Model) -> Result<Learned, Halt> {
        let mut emulator = Emulator::new(self.problem, event, true);
        let limit = self.options.effort.most_runs(self.problem);
        let (mut trials, mut history) = (Trials::default(), Vec::new());
        let (mut previous, mut purpose, mut out_of_budget) = (None, Purpose::Explore, false);
        let (mut settled, mut last_lost) = (false, 0);
        loop {
            let surrogate = emulator.update(self.runs, purpose == Purpose::Refine, self.dice);
            let population = survey(&surrogate, POPULATION, self.dice);
            let doubt = Doubt::new(&surrogate, &population, 1.0, self.dice);
            let standing = Standing::new(&population, &doubt, previous.as_ref());
            if standing.pf > 0.0 {
                let estimate = Estimate {
                    evaluations: self.runs.evaluations as u64,
                    pf: standing.pf,
                    interval: Some(interval(
                        standing.pf,
                        standing.bound,
                        0.1,
                        self.options.target_cov,
                    )),
                };
                model.report(&estimate);
                history.push(estimate);
            }

            if standing.is_lost() && !settled {
                last_lost = self.runs.len();
            }
            let is_good = standing.is_settled(self.options, self.runs, settled)
                && standing.is_proven(self.runs, last_lost);
            let next = if is_good {
                settled = true;
                self.challenge(event, &surrogate, &population, standing.pf, &mut trials)
            } else {
                (trials.confirmations, settled) = (0, false);
                let slight = doubt.mass < 0.01 * standing.pf;
                let doubt = if slight {
                    Doubt::stretched(
                        &surrogate,
                        &population,
                        STRETCHED_MASS * standing.pf,
                        self.dice,
                    )
                } else {
                    doubt
                };
                Some((doubt.best_points(self.round_size()), Purpose::Refine))
            };
            let reserve = if standing.bound > UNFIT { limit / 4 } else { 0 };
            let room = (limit - reserve).saturating_sub(self.runs.evaluations);
            let stop = match next {
                None => Stop::Converged,
                Some(_)
                    if out_of_budget
                        || self.problem.max_evaluations == Some(self.runs.evaluations as u64) =>
                {
                    Stop::Budget
                }
                Some((points, _)) if points.is_empty() => Stop::Stalled,
                Some(_) if room == 0 => Stop::Limit,
                Some((mut points, reason)) => {
                    points.truncate(room);
                    let before = self.runs.len();
                    out_of_budget = self.evaluate(model, points)?;
                    if reason == Purpose::Probe {
                        self.set_aside_idle_probes(&emulator, before);
                    }
                    (previous, purpose) = (Some(surrogate), reason);
                    continue;
                }
            };
            let correction = if stop == Stop::Limit && self.runs.evaluations + limit / 8 <= limit {
                self.audit(event, &surrogate, limit - self.runs.evaluations, model)?
            } else {
                None
            };
            let safe = self.safe_runs(event);
            let lookout = Lookout::new(&surrogate, standing.pf, &safe, self.dice);
            let unseen = (lookout.beta, lookout.unseen());
            return Ok(Learned {
                emulator,
                surrogate,
                stop,
                bound: standing.bound,
                correction,
                unseen,
                history,
            });
        }
    }

    /// Later on a single run changes little, and fitting takes longer.
    fn round_size(&self) -> usize {
        let runs = self.runs.len();
        self.options
            .batch
            .max(if runs < 42 { 1 } else { runs / 14 })
    }

    /// Returns whether the budget has run out.
    fn evaluate(&mut self, model: &mut dyn Model, points: Vec<Vec<f64>>) -> Result<bool, Halt> {
        // Beyond this the variables are absurd, and nothing that happens there has any probability.
        let farthest = 10.0 + 4.0 * (self.runs.dimension as f64).sqrt();
        let points: Vec<_> = points
            .into_iter()
            .map(|point| {
                if length(&point) > farthest {
                    with_length(point, farthest)
                } else {
                    point
                }
            })
            .collect();
        match self.runs.evaluate(model, &points) {
            Err(Halt::Budget) => Ok(true),
            other => other.map(|()| false),
        }
    }

    /// The next attempt to prove a settled surrogate wrong, if any is left.
    fn challenge(
        &mut self,
        event: Event,
        surrogate: &Surrogate,
        population: &Population<Belief>,
        pf: f64,
        trials: &mut Trials,
    ) -> Option<(Vec<Vec<f64>>, Purpose)> {
        let on_failure = self.problem.on_failure;
        let failed = self
            .runs
            .all
            .iter()
            .map(|run| run.margin(event))
            .filter(|margin| on_failure.fails(*margin));
        // One zero may be the edge of failure or deep within it.
        let seen = failed
            .enumerate()
            .any(|(earlier, margin)| margin != 0.0 || earlier > 0);
        if pf > 0.0 && !seen && trials.sought_failure < 5 {
            trials.sought_failure += 1;
            let surely = population
                .weighted(|belief| belief.failure() * (1.0 - 2.0 * misjudged(belief, 2.0)));
            let points = self
                .dice
                .resample(&surely, 1)
                .into_iter()
                .map(|point| population.points.column(point));
            return Some((points.collect(), Purpose::Refine));
        }

        if let Some(next) = self.look_around(event, surrogate, pf, trials) {
            return Some(next);
        }

        let wanted = self.options.effort.confirmations(self.runs.len());
        if trials.confirmations >= wanted || pf == 0.0 {
            return None;
        }
        let count = self
            .round_size()
            .min(wanted - trials.confirmations)
            .max(self.options.batch);
        let points = Doubt::stretched(surrogate, population, STRETCHED_MASS * pf, self.dice)
            .best_points(count);
        trials.confirmations += count;
        (!points.is_empty()).then_some((points, Purpose::Refine))
    }

    /// The next runs in search of hidden modes, if any are due.
    fn look_around(
        &mut self,
        event: Event,
        surrogate: &Surrogate,
        pf: f64,
        trials: &mut Trials,
    ) -> Option<(Vec<Vec<f64>>, Purpose)> {
        let (dimension, safe) = (self.runs.dimension, self.safe_runs(event));
        let lookout = Lookout::new(surrogate, pf, &safe, self.dice);
        // A failure as remote as that is easily outweighed by one that has not been seen.
        let effort = if pf > REMOTE {
            self.options.effort
        } else {
            Effort::Thorough
        };
        let stages = [(Gaps::Near, Purpose::Explore), (Gaps::Far, Purpose::Probe)];
        while (self.options.effort == Effort::Thorough || pf == 0.0)
            && let Some(&(gaps, purpose)) = stages.get(trials.gaps)
        {
            trials.gaps += 1;
            let points = lookout.gaps(gaps, &self.runs.points(), self.dice);
            if !points.is_empty() {
                return Some((points, purpose));
            }
        }

        // Probes of earlier analyses count, and those that found something do not.
        let far = (0.8 * lookout.radius()).max(1.01 * (dimension as f64).sqrt().max(4.0));
        let made = safe
            .squared_lengths()
            .iter()
            .filter(|square| square.sqrt() > far)
            .count();
        let most = effort.most_probes(dimension);
        let made = if effort == Effort::Thorough {
            made.min(trials.probes)
        } else {
            made
        };
        let allowed = most
            .saturating_sub(made)
            .min((2 * most).saturating_sub(trials.probes));
        let probes = lookout.probes(allowed, effort.tolerated_unseen(), self.dice);
        trials.probes += probes.len();
        (!probes.is_empty()).then_some((probes, Purpose::Probe))
    }

    fn safe_runs(&self, event: Event) -> Matrix {
        let safe = self
            .runs
            .all
            .iter()
            .filter(|run| !self.problem.on_failure.fails(run.margin(event)));
        Matrix::from_points(
            self.runs.dimension,
            &safe.map(|run| run.point.clone()).collect::<Vec<_>>(),
        )
    }

    fn set_aside_idle_probes(&mut self, emulator: &Emulator, first: usize) {
        for run in &mut self.runs.all[first..] {
            run.set_aside = run.margin(emulator.event) > 0.0 && !emulator.falls_short(run);
        }
    }

    fn audit(
        &mut self,
        event: Event,
        surrogate: &Surrogate,
        count: usize,
        model: &mut dyn Model,
    ) -> Result<Option<Correction>, Halt> {
        let population = survey(surrogate, 5 * POPULATION, self.dice);
        let Some(audit) = Audit::plan(&population, count, 1.5, self.dice) else {
            return Ok(None);
        };
        let before = self.runs.len();
        if self.evaluate(model, audit.points.clone())? {
            return Ok(None);
        }
        let failed: Vec<bool> = self.runs.all[before..]
            .iter()
            .map(|run| self.problem.on_failure.fails(run.margin(event)))
            .collect();
        Ok(Some(audit.correction(&failed)))
    }
}
