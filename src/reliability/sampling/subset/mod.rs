//! Subset simulation (Au and Beck 2001): Pf = P(F₁) P(F₂|F₁) ⋯ P(Fₘ|Fₘ₋₁), for nested events whose
//! thresholds are quantiles of the level before.
//!
//! The sample is made of independent subset runs, which messages call descents. The variance comes
//! from the families that stem from each first-level sample (Chan and Lai 2013), so it includes the
//! correlation within chains and between levels. It is widened where the runs disagree by more than
//! that.

mod agreement;
pub(crate) mod chains;
pub(crate) mod run;
mod tails;

use std::ops::Range;

use self::agreement::Agreement;
use self::chains::Target;
pub(crate) use self::chains::conditional_step;
use self::run::{Ending, Goal, Member, Settings, SubsetRun};
use super::counting::CountingModel;
use super::driving::DrivingVariable;
use super::estimate::{Probability, Tally, Trial, Weights};
use super::plan::Plan;
use super::sampler::{Sampler, Schedule, sample};
use crate::analysis::details::SubsetLevel;
use crate::analysis::words::{probability, significant};
use crate::analysis::{Code, Halt, Outcome, Problem};
use crate::numerics::Stream;
use crate::probability::statistics::binomial_interval;

pub(crate) const DEFAULT_LEVEL_PROBABILITY: f64 = 0.2;
/// The samples a level of the first run. Each later run is twice all before it.
const FIRST_SIZE: u64 = 1000;
const SINGLE_RUN: &str = "A single descent cannot show whether it lost a failure region. With \
                     `samples = 3000`, a second one checks it.";

/// The settings of subset simulation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SubsetSimulation {
    pub plan: Plan,
    /// The conditional probability p0 of each level.
    pub level_probability: f64,
}

impl SubsetSimulation {
    pub fn new(plan: Plan) -> Self {
        Self {
            plan,
            level_probability: DEFAULT_LEVEL_PROBABILITY,
        }
    }

    pub fn estimate(&self, problem: &Problem, model: &mut CountingModel) -> Result<Outcome, Halt> {
        let goal = Goal {
            distance: 0.0,
            probability: 1.0,
        };
        let estimator = ToFailure {
            tally: Tally::new(problem, Weights::Everywhere),
            agreement: Agreement::default(),
        };
        self.sample(problem, goal, estimator, model)
    }

    fn sample<E: Estimator>(
        &self,
        problem: &Problem,
        goal: Goal,
        estimator: E,
        model: &mut CountingModel,
    ) -> Result<Outcome, Halt> {
        let mut runs = SubsetRuns {
            problem,
            settings: Settings {
                has_independence_sampler: true,
                has_level_within_goal: false,
                negligible: run::NEGLIGIBLE,
                level_probability: self.level_probability,
                goal,
            },
            estimator,
            units: 0,
            levels: Vec::new(),
            first: None,
        };
        sample(&mut runs, &self.plan, model)
    }
}

/// What is made of the runs: the probability of failure, or a tail of the response.
trait Estimator: Sized {
    /// Adds the weighted sample of a run with `size` samples a level.
    fn add(&mut self, strata: &[Member<Trial>], size: u64);

    fn probability(&self) -> Option<Probability> {
        None
    }

    fn cov(&self) -> Option<f64> {
        self.probability()?.cov
    }

    fn conclude(&self, runs: &SubsetRuns<Self>, outcome: &mut Outcome);
}

/// The sampler whose blocks are subset runs.
struct SubsetRuns<'a, E> {
    problem: &'a Problem,
    settings: Settings,
    estimator: E,
    units: u64,
    /// Of the latest run.
    levels: Vec<SubsetLevel>,
    /// How the first run ended, and the upper bound on the probability if nothing failed in it.
    first: Option<(Ending, f64)>,
}

impl<E: Estimator> Sampler for SubsetRuns<'_, E> {
    fn units(&self) -> u64 {
        self.units
    }

    fn schedule(&self) -> Schedule {
        let schedule = Schedule::new(self.problem, FIRST_SIZE, [20_000, 500_000]);
        Schedule {
            largest_block: (schedule.largest_block / 16).max(2 * FIRST_SIZE),
            ..schedule
        }
    }

    /// A remainder too small for a run of its own joins the block before it.
    fn block(&self, left: u64) -> u64 {
        let size = (2 * self.units).clamp(FIRST_SIZE, self.schedule().largest_block);
        if left < size + FIRST_SIZE / 2 {
            left.max(FIRST_SIZE / 2)
        } else {
            size
        }
    }

    /// A run that the budget cut short is kept only if there is no other.
    fn advance(
        &mut self,
        model: &mut CountingModel,
        block: Range<u64>,
        _: Range<u64>,
    ) -> Result<(), Halt> {
        let size = (block.end - block.start) as usize;
        let stream = Stream::new(self.problem.seed, "subset").child(block.start);
        let normals = stream.normals(0..size as u64, self.problem.dimension());
        let first = model.trials((0..size).map(|row| normals.point(row)).collect())?;
        let driving = DrivingVariable::new(self.problem, &first);
        let mut target = Target {
            evaluate: &mut |points| model.trials(points),
            distance: &|trial| driving.distance(trial),
        };
        let run = SubsetRun::new(&self.settings, first, stream, &mut target)?;
        if run.ending == Ending::Budget && self.first.is_some() {
            return Err(Halt::Budget);
        }
        // The effective sample size of a level is about the number of its seeds.
        let (mass, worth) = match run.levels.last() {
            Some(level) => (
                level.probability,
                self.settings.level_probability * size as f64,
            ),
            None => (1.0, size as f64),
        };
        self.first
            .get_or_insert((run.ending, mass * binomial_interval(0.0, worth)[1]));
        self.estimator.add(&run.strata, size as u64);
        (self.units, self.levels) = (block.end, run.levels);
        match run.ending {
            Ending::Budget => Err(Halt::Budget),
            _ => Ok(()),
        }
    }

    fn probability(&self) -> Option<Probability> {
        self.estimator.probability()
    }

    fn cov(&self) -> Option<f64> {
        self.estimator.cov()
    }

    fn conclude(&self, outcome: &mut Outcome) {
        self.estimator.conclude(self, outcome);
    }

    fn is_stalled(&self) -> bool {
        self.first
            .is_some_and(|(ending, _)| !matches!(ending, Ending::Arrived | Ending::Budget))
    }
}

struct ToFailure {
    tally: Tally,
    agreement: Agreement,
}

impl Estimator for ToFailure {
    fn add(&mut self, strata: &[Member<Trial>], size: u64) {
        let before = self.tally.total();
        for family in strata.chunk_by(|a, b| a.family == b.family) {
            self.tally
                .add(family.iter().map(|member| (&*member.trial, member.weight)));
        }
        self.tally.units += size;
        let estimate = (self.tally.total() - before) / size as f64;
        self.agreement.add(size, estimate);
    }

    fn probability(&self) -> Option<Probability> {
        self.tally.probability()
    }

    fn conclude(&self, runs: &SubsetRuns<Self>, outcome: &mut Outcome) {
        outcome.details.subsets = Some(runs.levels.clone());
        let Some((ending, upper)) = runs.first.filter(|_| self.tally.hits() == 0.0) else {
            self.tally.conclude(runs.problem, outcome);
            // Without levels a run is crude Monte Carlo, which loses no region.
            if self.agreement.has_one_run() && !runs.levels.is_empty() {
                outcome.notes.push(SINGLE_RUN.to_owned());
            }
            return self.agreement.review(outcome);
        };
        outcome.interval = Some([0.0, upper]);
        let (code, why) = match ending {
            Ending::Plateau(value) => (
                Code::Plateau,
                format!(
                    "The limit state is flat at {} on every sample of a level, so nothing shows the way to failure",
                    significant(value, 4)
                ),
            ),
            Ending::Asymptote(value) => (
                Code::NoFailures,
                format!(
                    "The limit state levels off at about {}, so it may never fail",
                    significant(value, 4)
                ),
            ),
            _ => (Code::NoFailures, "No sample of any level failed".to_owned()),
        };
        outcome.warn(code, format!(
            "{why}. The probability is below {}, unless failure lies where the limit state gives no sign of it.",
            probability(upper)
        ));
    }
}
