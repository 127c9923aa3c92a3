//! The loop that every sampler runs on. It owns the stop rules and the history; a sampler supplies
//! blocks of independent units: points, lines, directions, or the families of subset simulation.

use std::ops::Range;

use super::counting::CountingModel;
use super::estimate::Probability;
use super::plan::Plan;
use crate::analysis::words::{count, percent};
use crate::analysis::{Code, Estimate, Halt, Model, Outcome, Problem, Stop};

/// A block adds at most this share to the sample, which bounds how far a target is overshot.
const GROWTH: u64 = 8;
/// A block holds no more coordinates than this, unless it is tiny.
const MOST_NUMBERS: u64 = 1 << 23;
/// More points than any cluster has slots for one user.
const MOST_AHEAD: u64 = 4096;
/// The ceiling of a sample, as a multiple of its pilot size.
const CEILING_FACTOR: u64 = 30;

/// The block schedule of a sampler. None of its sizes depends on `jobs`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    /// Below this, the estimated variance is not trusted to stop on.
    pub fewest: u64,
    pub smallest_block: u64,
    pub largest_block: u64,
    /// From this size on, it gives up on a target that needs more than `ceiling`.
    pub pilot: u64,
    pub ceiling: u64,
}

impl Schedule {
    /// `pilot` holds the size with a solver, and that with formulas. With a budget it never gives
    /// up.
    pub fn new(problem: &Problem, fewest: u64, pilot: [u64; 2]) -> Self {
        let pilot = match problem.max_evaluations {
            Some(_) => u64::MAX,
            None => pilot[usize::from(!problem.has_solver)],
        };
        Self {
            fewest,
            smallest_block: 16,
            largest_block: (MOST_NUMBERS / problem.dimension().max(8) as u64).max(1024),
            pilot,
            ceiling: pilot.saturating_mul(CEILING_FACTOR),
        }
    }

    /// The size of the block after `done` units, when `left` more are expected.
    pub fn block(&self, done: u64, left: u64) -> u64 {
        let size = (done / GROWTH).min(left);
        size.clamp(self.smallest_block, self.largest_block)
    }
}

pub(crate) trait Sampler {
    fn schedule(&self) -> Schedule;

    /// How many units it has.
    fn units(&self) -> u64;

    /// Adds the units `block`; those of `later` are likely to follow. At the end of the budget it
    /// keeps what it can use without bias.
    fn advance(
        &mut self,
        model: &mut CountingModel,
        block: Range<u64>,
        later: Range<u64>,
    ) -> Result<(), Halt>;

    /// The probability of failure so far.
    fn probability(&self) -> Option<Probability>;

    /// The largest coefficient of variation among the things wanted, if each has one.
    fn cov(&self) -> Option<f64> {
        self.probability()?.cov
    }

    /// Writes all that it found.
    fn conclude(&self, outcome: &mut Outcome);

    /// The size of the next block, when `left` more units are expected.
    fn block(&self, left: u64) -> u64 {
        self.schedule().block(self.units(), left)
    }

    /// The first size from `units` on at which it may stop.
    fn complete(&self, units: u64) -> u64 {
        units
    }

    /// Whether more units are of no use.
    fn is_stalled(&self) -> bool {
        false
    }
}

/// Samples until a rule of `plan` or the budget stops it.
pub(crate) fn sample(
    sampler: &mut dyn Sampler,
    plan: &Plan,
    model: &mut CountingModel,
) -> Result<Outcome, Halt> {
    let (schedule, most) = (sampler.schedule(), plan.samples().unwrap_or(u64::MAX));
    let (start, mut history) = (model.spent, Vec::new());
    let stop = loop {
        let done = sampler.units();
        let needed = match plan.target() {
            Some(target) => {
                let needed = |cov: f64| units_needed(done, cov, target).ceil() as u64;
                let needed = sampler.cov().map_or(u64::MAX, needed);
                sampler.complete(needed.max(schedule.fewest.min(most)).max(done))
            }
            None => most,
        };
        let is_hopeless =
            plan.samples.is_none() && done >= schedule.pilot && needed > schedule.ceiling;
        if sampler.is_stalled() {
            break Stop::Stalled;
        } else if needed <= done {
            break Stop::Converged;
        } else if done >= most || (is_hopeless && sampler.complete(done) == done) {
            break Stop::Limit;
        }
        let goal = needed.min(most);
        if goal < u64::MAX {
            let cost = ((model.spent - start) as f64 / done as f64).max(1.0);
            model.expect(
                model
                    .spent
                    .saturating_add(((goal - done) as f64 * cost) as u64),
            );
        }
        let end = most.min(done.saturating_add(sampler.block(goal - done)));
        let horizon = goal.max(end + end / GROWTH).min(end + MOST_AHEAD).min(most);
        model.is_ahead_sure = plan.target().is_none();
        let advanced = sampler.advance(model, done..end, end..horizon);
        model.is_ahead_sure = false;
        record(sampler, model, &mut history);
        match advanced {
            Err(Halt::Budget) => break Stop::Budget,
            other => other?,
        }
    };
    let mut outcome = Outcome {
        history,
        ..Outcome::stopped(stop)
    };
    sampler.conclude(&mut outcome);
    outcome.details.samples = Some(sampler.units());
    if let (Stop::Limit, Some(target)) = (stop, plan.target()) {
        warn_of_missed_target(sampler, target, &mut outcome);
    }
    Ok(outcome)
}

/// The size that takes the coefficient of variation from `cov`, with `done` units, to `target`.
fn units_needed(done: u64, cov: f64, target: f64) -> f64 {
    done as f64 * (cov / target) * (cov / target)
}

/// Keeps the latest estimate, and earlier ones about a tenth apart.
fn record(sampler: &dyn Sampler, model: &mut CountingModel, history: &mut Vec<Estimate>) {
    let Some(probability) = sampler.probability() else {
        return;
    };
    let estimate = Estimate {
        evaluations: model.spent,
        pf: probability.value,
        interval: Some(probability.interval),
    };
    model.report(&estimate);
    let is_superseded = match history[..] {
        [.., last] if last.evaluations == estimate.evaluations => true,
        [.., before, last] => last.evaluations < before.evaluations + before.evaluations / 10,
        _ => false,
    };
    if is_superseded {
        history.pop();
    }
    history.push(estimate);
}

fn warn_of_missed_target(sampler: &dyn Sampler, target: f64, outcome: &mut Outcome) {
    let (done, aim) = (sampler.units(), percent(target));
    let standing = match sampler.cov() {
        Some(cov) => format!(
            "is {}, not {aim}, which would take about {}",
            percent(cov),
            count(units_needed(done, cov, target) as u64)
        ),
        None => format!("cannot be told yet, so {aim} was not reached"),
    };
    let message = format!(
        "After {} samples the coefficient of variation {standing}. Allow more with `samples`, or \
         use another method.",
        count(done)
    );
    outcome.warn(Code::TargetNotReached, message);
}
