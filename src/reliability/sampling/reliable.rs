//! The most robust estimate for a model whose evaluations cost next to nothing.
//!
//! That is crude Monte Carlo wherever it takes no more than seconds. For rarer failure it is
//! importance sampling from a mixture fitted to two sets of failing points. One is from subset
//! simulation, which follows the slope of g. The other is from a widened normal distribution, which
//! finds regions that no slope leads to.

use super::counting::CountingModel;
use super::density::{Density, Mixture, fit};
use super::independent::monte_carlo;
use super::plan::Plan;
use super::pool::Pool;
use super::sampler::{Schedule, sample};
use super::subset::{SubsetSimulation, conditional_step};
use super::{cross_entropy, levels};
use crate::analysis::{Code, Failures, Halt, Model, Outcome, Problem, Quantity, Stop};
use crate::numerics::Stream;
use crate::probability::{UBatch, UPoint, normal};

/// The random numbers that Monte Carlo may use for its pilot sample, and in all.
const PILOT_NUMBERS: u64 = 5_000_000;
const MOST_NUMBERS: u64 = 300_000_000;
/// Under a smaller budget, the search for hidden regions would leave too little.
const SMALLEST_BUDGET: u64 = 2_000_000;
const SUBSET_SAMPLES: f64 = 9000.0;
const WIDE_BATCHES: u64 = 12;
const WIDE_BATCH: u64 = 4096;
const MOST_CHAINS: usize = 400;
/// The step sizes of the burn-in, used in turn.
const BURN_IN_STEPS: [f64; 3] = [0.6, 0.3, 0.12];
const BURN_IN_ROUNDS: u64 = 150;
const REFITS: usize = 2;
const REFIT_SAMPLES: u64 = 10_000;
/// The fewest samples: enough to meet a heavy weight before a small variance is believed.
const FEWEST: u64 = 50_000;

/// The probability of failure with all that goes with it, and the distribution of the response,
/// each to a coefficient of variation of `target_cov`. The detail `chosen` names the sampler.
pub(crate) fn reliably(
    problem: &Problem,
    model: &mut dyn Model,
    target_cov: f64,
) -> Result<Outcome, Halt> {
    let plan = Plan::to_cov(target_cov);
    levels::both(
        problem,
        model,
        &|problem, model| failure(problem, &plan, model),
        &|problem, model| {
            let problem = Problem {
                limit_states: Vec::new(),
                ..problem.clone()
            };
            match crude(&problem, &plan, model)? {
                outcome if outcome.stop == Stop::Limit => {
                    SubsetSimulation::new(plan).distribution(&problem, model)
                }
                outcome => Ok(outcome),
            }
        },
    )
}

fn left(problem: &Problem, model: &CountingModel) -> u64 {
    problem
        .max_evaluations
        .map_or(u64::MAX, |most| most.saturating_sub(model.spent))
}

/// Ends with [`Stop::Limit`] if the target is too far off.
fn crude(problem: &Problem, plan: &Plan, model: &mut CountingModel) -> Result<Outcome, Halt> {
    let (dimension, left) = (problem.dimension().max(5) as u64, left(problem, model));
    let pilot = (PILOT_NUMBERS / dimension).max(10_000).min(left / 8);
    let mut sampler = monte_carlo(problem);
    sampler.schedule = Schedule {
        fewest: (pilot / 10).max(100),
        pilot,
        ceiling: (MOST_NUMBERS / dimension).min(left / 2),
        ..sampler.schedule
    };
    sample(&mut sampler, plan, model)
}

fn failure(problem: &Problem, plan: &Plan, model: &mut CountingModel) -> Result<Outcome, Halt> {
    let mut crude = crude(problem, plan, model)?;
    crude.details.chosen = Some("monte-carlo".to_owned());
    if crude.stop != Stop::Limit {
        return Ok(crude);
    }
    let rare = if left(problem, model) < SMALLEST_BUDGET {
        cross_entropy::estimate(problem, plan, cross_entropy::usual_round(problem), model)
    } else {
        rare(problem, plan, crude.failures.as_deref(), model)
    };
    match rare {
        Ok(mut rare) if rare.pf.is_some() => {
            rare.details.chosen = Some("cross-entropy".to_owned());
            Ok(rare)
        }
        // Monte Carlo's bound holds whatever the limit state is like.
        Ok(Outcome {
            stop: Stop::Budget, ..
        })
        | Err(Halt::Budget) => Ok(Outcome {
            stop: Stop::Budget,
            ..crude
        }),
        Ok(_) if crude.pf.is_none() => {
            crude.warnings.clear();
            crude.warn(Code::NoFailures, "No sample failed, neither near the medians, nor far out, nor \
                where the limit state is lowest. It may be unable to fail; the upper bound is that of Monte Carlo.");
            Ok(crude)
        }
        Ok(_) => Ok(crude),
        Err(halt) => Err(halt),
    }
}

fn rare(
    problem: &Problem,
    plan: &Plan,
    seen: Option<&Failures>,
    model: &mut CountingModel,
) -> Result<Outcome, Halt> {
    let subset = SubsetSimulation::new(Plan {
        samples: Some(SUBSET_SAMPLES),
        ..Plan::default()
    });
    let by_subset = subset.estimate(problem, model)?;
    let beta = by_subset.pf.map(|pf| -normal::quantile(pf.min(0.5)));

    let seen = seen.into_iter().flat_map(Failures::iter);
    let mut far = Vec::from_iter(seen.take(MOST_CHAINS / 4).map(|(u, _)| u));
    // At the first spread, a region as likely as the known ones takes one sample in a thousand.
    let widest = beta.map_or(4.0, |beta| ((beta + 0.5) / 3.0).max(1.2));
    for (index, spread) in [widest, 0.5 + 0.5 * widest].into_iter().enumerate() {
        far.extend(wide_sample(problem, spread, index as u64, model)?);
    }
    let burnt_in = burn_in(problem, far, model)?;

    let by_slope = by_subset.failures.and_then(|failures| {
        let points = Vec::from_iter(failures.iter());
        fit(&Vec::from_iter(
            points.iter().map(|(u, weight)| (u, *weight)),
        ))
    });
    let by_wide_sample = fit(&burnt_in.iter().map(|u| (u, 1.0)).collect::<Vec<_>>());
    if by_slope.is_none() && by_wide_sample.is_none() {
        return Ok(Outcome::stopped(by_subset.stop));
    }
    let found = Mixture::blend(
        [by_slope, by_wide_sample]
            .into_iter()
            .flatten()
            .map(|mixture| (1.0, mixture)),
    );

    let mut pool = Pool::new(problem, "reliable rounds", REFIT_SAMPLES);
    let mut mixture = found.clone();
    for _ in 0..REFITS {
        pool.add_round(mixture.clone(), model)?;
        let elite = pool.elite(|trial| problem.on_failure.fails(trial.margin));
        if let Some(fitted) = fit(&elite.points) {
            mixture = Mixture::blend([
                (0.6, fitted),
                (0.3, found.clone()),
                (0.1, Density::Shell(elite.beta()).into()),
            ]);
        }
    }
    sample(
        &mut mixture.sampler(problem, "reliable", FEWEST),
        plan,
        model,
    )
}

/// Failing points from a normal distribution with this standard deviation.
fn wide_sample(
    problem: &Problem,
    spread: f64,
    index: u64,
    model: &mut CountingModel,
) -> Result<Vec<UPoint>, Halt> {
    let stream = Stream::new(problem.seed, "scouts").child(index);
    let mut failing = Vec::new();
    for first in (0..WIDE_BATCHES).map(|batch| batch * WIDE_BATCH) {
        let points = UBatch(
            stream
                .normals(first..first + WIDE_BATCH, problem.dimension())
                .0
                * spread,
        );
        let margins = model.evaluate(&points, Quantity::Failure)?.wanted.values;
        let rows = (0..margins.len()).filter(|row| problem.on_failure.fails(margins[*row]));
        failing.extend(rows.map(|row| points.point(row)));
        if failing.len() >= MOST_CHAINS {
            break;
        }
    }
    failing.truncate(MOST_CHAINS);
    Ok(failing)
}

/// The burn-in of a Markov chain from each point, within the failure domain. It takes a far point
/// to the likely part of its region.
fn burn_in(
    problem: &Problem,
    mut points: Vec<UPoint>,
    model: &mut CountingModel,
) -> Result<Vec<UPoint>, Halt> {
    let stream = Stream::new(problem.seed, "settling");
    for (round, step) in (0..BURN_IN_ROUNDS).zip(BURN_IN_STEPS.into_iter().cycle()) {
        let normals = stream
            .child(round)
            .normals(0..points.len() as u64, problem.dimension());
        let moved = points
            .iter()
            .enumerate()
            .map(|(row, u)| conditional_step(u, normals.point(row).0, step));
        let trials = model.trials(moved.collect())?;
        for (u, trial) in points.iter_mut().zip(trials) {
            if problem.on_failure.fails(trial.margin) {
                *u = trial.u;
            }
        }
    }
    Ok(points)
}
