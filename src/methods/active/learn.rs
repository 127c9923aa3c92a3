//! The loop of active learning: fit, measure the error, run where that helps most, and stop only
//! after the surrogate has survived attempts to prove it wrong.

use std::sync::Arc;

use rand::seq::SliceRandom;

use super::convergence::Credit;
use super::correction::{Correction, CorrectionSample};
use super::exploration::Subspace;
use super::options::Active;
use super::schedule::{Purpose, Schedule};
use super::state::{State, Target};
use super::tuning::{
    AFFORDABLE_SAMPLING, POPULATION, POPULATION_ERROR, RUNS_BEFORE_SAMPLING, RUNS_PER_NEW_RUN,
    SLACK_SHARE, STAGES, UNFIT, WARM_FITS,
};
use super::validation::{Subject, Validation};
use crate::analysis::{Estimate, Formulas, Halt, Learning, Model, Problem, Stop};
use crate::kriging::emulator::Emulator;
use crate::kriging::estimate::{complement, interval};
use crate::kriging::learning::population;
use crate::kriging::piecewise::Effort;
use crate::kriging::runs::{Event, Run, Runs};
use crate::kriging::surrogate::Surrogate;
use crate::numerics::Rng;

pub(super) struct Learned {
    pub emulator: Emulator,
    /// Of the event, whatever the target of `state` is.
    pub fitted: Surrogate,
    pub state: State,
    pub stop: Stop,
    /// By true runs, where the surrogate did not settle.
    pub correction: Option<Correction>,
    /// The distance of the hidden modes looked for, and the share of them that may have been missed.
    pub unseen: (f64, f64),
    pub has_unlocated_region: bool,
    /// Set if it stopped because plain sampling would do better.
    pub yields_to_sampling: bool,
    pub history: Vec<Estimate>,
}

pub(super) struct Learner<'a> {
    pub problem: &'a Problem,
    pub options: &'a Active,
    pub formulas: Option<Arc<Formulas>>,
    /// The axes of u that reach a solver, and the size of the first design.
    pub axes: Vec<usize>,
    pub design_size: usize,
    pub may_yield_to_sampling: bool,
    pub runs: Runs,
    pub schedule: Schedule,
    pub rng: Rng,
}

impl Learner<'_> {
    /// An emulator that has seen the runs of earlier analyses, and its last surrogate.
    pub fn emulator(&mut self, event: Event) -> (Emulator, Option<Surrogate>) {
        let mut emulator = Emulator::new(self.problem, event, Effort::Full);
        if let Some(formulas) = self.formulas.clone() {
            emulator.learn_solvers(self.problem, formulas, &self.runs);
        }
        let is_warm = self.runs.inherited > 0 && event == Event::Failure;
        let surrogate = is_warm.then(|| self.warm_up(&mut emulator)).flatten();
        (emulator, surrogate)
    }

    /// Shows it the runs as learning would have brought them: those far from the limit state first,
    /// so that the near ones test the fit. Those come in any order, or the nearest would all be new to it.
    fn warm_up(&mut self, emulator: &mut Emulator) -> Option<Surrogate> {
        let mut waiting = std::mem::take(&mut self.runs.all);
        let distance = |run: &Run| run.margin(Event::Failure).abs().max(0.0);
        waiting.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
        let (count, mut surrogate) = (waiting.len(), None);
        waiting[count / 2..].shuffle(&mut self.rng.fork().rng());
        for (stage, share) in STAGES.into_iter().enumerate() {
            let size = ((share * count as f64) as usize)
                .max(2 * self.design_size)
                .min(count);
            if size > self.runs.len() {
                self.runs
                    .all
                    .extend(waiting.drain(..size - self.runs.len()));
                let are_typical = stage + 2 >= STAGES.len();
                surrogate = Some(emulator.update(&self.runs, are_typical, &mut self.rng));
            }
        }
        surrogate
    }

    pub fn learn(&mut self, event: Event, model: &mut dyn Model) -> Result<Learned, Halt> {
        let (mut emulator, mut previous) = self.emulator(event);
        let mut target = Target {
            event,
            on_failure: self.problem.on_failure,
            is_complement: false,
        };
        let all_axes = Vec::from_iter(0..self.problem.dimension());
        let (mut validation, mut history) = (Validation::default(), Vec::new());
        let mut is_settled = false;
        let mut refits = if previous.is_some() { WARM_FITS - 1 } else { 0 };
        let (mut were_typical, mut last_sample) = (false, None);
        loop {
            let fitted = emulator.update(&self.runs, were_typical, &mut self.rng);
            let planned = self.schedule.points();
            let (state, misclassification) = State::new(
                target,
                &fitted,
                previous.as_ref(),
                last_sample.as_ref(),
                &planned,
                &mut self.rng,
            );
            target = state.target;
            let by_solvers = emulator.numbers.is_some() && !self.axes.is_empty();
            let axes = if by_solvers { &self.axes } else { &all_axes };
            let is_warm = (self.runs.own() as f64) < SLACK_SHARE * self.runs.inherited as f64;
            let credit = match (is_warm, is_settled) {
                (true, _) => Credit::Earlier,
                (false, true) => Credit::Settled,
                (false, false) => Credit::None,
            };
            is_settled = (state.convergence).is_settled(self.options, self.runs.len(), credit);
            // Another partition into pieces can change the bound a hundredfold.
            let has_pieces = emulator.shapes.iter().any(|shape| shape.pieces > 1);
            let may_settle = has_pieces || state.convergence.bound < UNFIT;
            if !is_settled && may_settle && refits > 0 && self.runs.own() == 0 {
                ((emulator, previous), refits) = (self.emulator(event), refits - 1);
                continue;
            }
            history.extend(self.estimate(&state).inspect(|it| model.report(it)));
            if !is_settled {
                validation.confirmations = 0;
            }

            let (round, space) = (
                self.round_size(),
                Subspace {
                    surrogate: &state.surrogate,
                    axes,
                },
            );
            let subject = Subject {
                options: self.options,
                state: &state,
                emulator: &emulator,
                runs: &self.runs,
                space,
            };
            let yields_to_sampling = !is_settled && self.is_sampling_cheaper(&state);
            if !is_settled && !yields_to_sampling {
                let points = state.refining_points(
                    misclassification,
                    self.schedule.room(round),
                    &planned,
                    &mut self.rng,
                );
                self.schedule.plan(points, Purpose::Refine);
            } else if is_settled && self.problem.learning == Learning::Validated {
                validation.plan(&subject, &mut self.schedule, round, &mut self.rng);
            }
            let (wants_more, limit) = (self.schedule.len() > 0, self.limit());
            let reserve = if state.convergence.bound > UNFIT {
                limit / 4
            } else {
                0
            };
            self.schedule
                .truncate((limit - reserve).saturating_sub(self.runs.evaluations));
            if self.schedule.len() > 0 {
                let before = self.runs.len();
                let purposes = self.schedule.advance(&mut self.runs, model)?;
                let made = (before..).zip(&purposes);
                let probes = made.filter(|(_, it)| **it == Purpose::Probe);
                validation.probe_runs.extend(probes.map(|(run, _)| run));
                were_typical = purposes.contains(&Purpose::Refine);
                (previous, last_sample) = (Some(fitted), Some(state.population));
                continue;
            }

            let hidden_modes = subject.hidden_modes(&mut self.rng);
            let unseen = (hidden_modes.beta, hidden_modes.unseen());
            let is_spent = self.problem.max_evaluations == Some(self.runs.evaluations as u64);
            let stop = match (is_settled, wants_more) {
                _ if self.schedule.is_out_of_budget || wants_more && is_spent => Stop::Budget,
                (_, true) => Stop::Limit,
                (true, false) => Stop::Converged,
                (false, false) => Stop::Stalled,
            };
            let correction = match stop == Stop::Limit && self.runs.evaluations + limit / 8 <= limit
            {
                true => self.measure_error(&state, limit - self.runs.evaluations, model)?,
                false => None,
            };
            let has_unlocated_region = validation.has_unlocated_region;
            return Ok(Learned {
                emulator,
                fitted,
                state,
                stop,
                correction,
                unseen,
                has_unlocated_region,
                yields_to_sampling,
                history,
            });
        }
    }

    /// On all runs, with room for some of its own after many earlier ones.
    fn limit(&self) -> usize {
        let most =
            (self.options.effort).most_runs(self.problem.dimension(), self.problem.max_evaluations);
        most.max(self.runs.inherited + most * 3 / 8)
    }

    fn round_size(&self) -> usize {
        let share = self.runs.own() / RUNS_PER_NEW_RUN;
        self.options
            .least_batch()
            .max(if share < 3 { 1 } else { share })
    }

    /// Whether failure is so common that as many plain samples would have given a narrower interval.
    fn is_sampling_cheaper(&self, state: &State) -> bool {
        let (pf, runs) = (state.convergence.pf, self.runs.evaluations as f64);
        let needed = (1.0 - pf) / (pf * self.options.target_cov.powi(2));
        let left = self
            .problem
            .max_evaluations
            .map_or(f64::INFINITY, |most| most as f64 - runs);
        let [low, high] = interval(pf, state.convergence.bound, 0.0, self.options.target_cov);
        self.may_yield_to_sampling
            && self.runs.own() >= self.design_size + RUNS_BEFORE_SAMPLING
            && needed <= AFFORDABLE_SAMPLING * self.limit() as f64
            && left > runs
            && high - low > 4.0 * (pf * (1.0 - pf) / runs).sqrt()
    }

    fn estimate(&self, state: &State) -> Option<Estimate> {
        let (pf, bound) = (state.convergence.pf, state.convergence.bound);
        let found = (
            pf,
            interval(pf, bound, POPULATION_ERROR, self.options.target_cov),
        );
        let (pf, interval) = if state.target.is_complement {
            complement(found)
        } else {
            found
        };
        (pf > 0.0).then_some(Estimate {
            evaluations: self.runs.evaluations as u64,
            pf,
            interval: Some(interval),
        })
    }

    fn measure_error(
        &mut self,
        state: &State,
        count: usize,
        model: &mut dyn Model,
    ) -> Result<Option<Correction>, Halt> {
        let population = population(
            &state.surrogate,
            4 * POPULATION,
            Some(&state.population),
            &mut self.rng,
        );
        let Some(sample) = CorrectionSample::plan(&population, count, 1.5, &mut self.rng) else {
            return Ok(None);
        };
        let before = self.runs.len();
        match self.runs.evaluate(model, &sample.points) {
            Err(Halt::Budget) => return Ok(None),
            other => other?,
        }
        let happened = self.runs.all[before..]
            .iter()
            .map(|run| state.target.happens(run));
        Ok(Some(sample.correction(&Vec::from_iter(happened))))
    }
}
