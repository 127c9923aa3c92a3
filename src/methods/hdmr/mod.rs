//! Cut-HDMR and Multicut-HDMR (Chowdhury and Rao 2011): the limit state as a sum of functions of
//! one variable, or of two, each interpolated along a cut through a reference point.
//!
//! With n variables and p points, a first-order expansion costs 1 + n (p - 1) runs, and a
//! second-order one (p - 1)² more for each pair. It is exact where the variables do not interact
//! beyond that order, and misleads where they do or where failure lies beyond the cuts.

mod basis;
mod blend;
mod expansion;
mod lattice;
mod references;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use schemars::JsonSchema;
use serde::Deserialize;

use self::basis::Interpolation;
use self::blend::{Blend, MOST_SAMPLES};
use self::expansion::Expansion;
use self::lattice::{Cuts, Lattice, Node};
use crate::analysis::details::{Details, ReferencePoint};
use crate::analysis::{Code, Halt, Method, Model, OptionError, Outcome, Problem, Quantity, Stop};
use crate::numerics::thin;
use crate::probability::normal;
use crate::reliability::sampling::reliable::reliably;
use crate::reliability::verification;

const MOST_RUNS: u64 = 200_000;
/// Of the sampling on the surrogate, which costs no runs.
const SAMPLING_COV: f64 = 0.015;
/// A misfit above this share of the limit state's spread draws a warning.
const POOR_FIT: f64 = 0.1;

/// One expansion about the medians.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Hdmr {
    /// 1 for functions of one variable, or 2 for pairs too.
    order: usize,
    /// Points on each cut, one standard deviation apart: 3, 5, 7, 9 or 11.
    points: usize,
    interpolation: Interpolation,
}

impl Default for Hdmr {
    fn default() -> Self {
        Self {
            order: 1,
            points: 7,
            interpolation: Interpolation::default(),
        }
    }
}

/// Expansions about the points nearest to the limit state, blended by distance.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Multicut {
    scheme: Scheme,
    /// Points on each cut, one standard deviation apart: 3, 5, 7, 9 or 11.
    points: usize,
    interpolation: Interpolation,
    /// How many reference points. By default, those that share the greatest weight.
    reference_points: Option<usize>,
}

impl Default for Multicut {
    fn default() -> Self {
        let Hdmr {
            points,
            interpolation,
            ..
        } = Hdmr::default();
        Self {
            scheme: Scheme::Ff,
            points,
            interpolation,
            reference_points: None,
        }
    }
}

/// First or second order: for finding the reference points, then for the expansions about them.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
enum Scheme {
    #[serde(alias = "ff")]
    Ff,
    #[serde(alias = "fs")]
    Fs,
    #[serde(alias = "sf")]
    Sf,
    #[serde(alias = "ss")]
    Ss,
}

impl Hdmr {
    fn cuts(&self, problem: &Problem) -> Cuts {
        Cuts::new(problem.dimension(), self.points, self.order == 2)
    }
}

impl Multicut {
    /// Those that find the reference points, and those through each of them.
    fn cuts(&self, problem: &Problem) -> [Cuts; 2] {
        let pairs = [
            matches!(self.scheme, Scheme::Sf | Scheme::Ss),
            matches!(self.scheme, Scheme::Fs | Scheme::Ss),
        ];
        pairs.map(|pairs| Cuts::new(problem.dimension(), self.points, pairs))
    }
}

fn check(problem: &Problem, points: usize, runs: impl FnOnce() -> u64) -> Result<(), OptionError> {
    OptionError::unless_odd_points(points)?;
    let message = "HDMR needs every limit state at every point, which `then` rules out; use \
                   `active` or a sampler";
    OptionError::when(problem.system.has_sequence(), "method", message)?;
    let runs = runs();
    let message = format!(
        "these cuts take {runs} runs, and HDMR allows {MOST_RUNS}; use the first order or fewer \
         `points`"
    );
    OptionError::when(runs > MOST_RUNS, "method", &message)
}

impl Method for Hdmr {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        if !(1..=2).contains(&self.order) {
            return Err(OptionError::new("order", "`order` must be 1 or 2"));
        }
        check(problem, self.points, || self.cuts(problem).count())
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        let runs = self.cuts(problem).count();
        runs..=runs
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let (origin, cuts) = ([Node::origin()], self.cuts(problem));
        let mut lattice = Lattice::new(problem);
        lattice.evaluate(model, cuts, &origin)?;
        estimate(&lattice, cuts, self.interpolation, &origin, model)
    }
}

impl Method for Multicut {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        let message = "`multicut-hdmr` needs a limit state to place its cuts; for a response \
                       alone, use `hdmr`";
        OptionError::when(problem.limit_states.is_empty(), "method", message)?;
        let is_wrong = matches!(self.reference_points, Some(0 | 101..));
        let message = "`reference_points` must be from 1 to 100";
        OptionError::when(is_wrong, "reference_points", message)?;
        check(problem, self.points, || {
            *self.typical_evaluations(problem).end()
        })
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        let [search, local] = self.cuts(problem).map(Cuts::count);
        let most = self.reference_points.unwrap_or(2) as u64;
        search.max(local)..=search + most * local
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let [search, local] = self.cuts(problem);
        let mut lattice = Lattice::new(problem);
        lattice.evaluate(model, search, &[Node::origin()])?;
        let chosen = references::choose(&lattice, self.reference_points);
        let centres: Vec<Node> = chosen.iter().map(|(node, _)| node.clone()).collect();
        lattice.evaluate(model, local, &centres)?;

        let mut outcome = estimate(&lattice, local, self.interpolation, &centres, model)?;
        let describe = |(node, weight): &(Node, f64)| {
            let names = problem.variables.names().iter().cloned();
            ReferencePoint {
                u: names.zip(node.coordinates(problem.dimension())).collect(),
                g: lattice.margin(node),
                weight: *weight,
            }
        };
        outcome.details.reference_points = Some(Vec::from_iter(chosen.iter().map(describe)));
        Ok(outcome)
    }
}

/// Samples the blend of the expansions about `centres`, and tests it on the true `model`.
fn estimate(
    lattice: &Lattice,
    cuts: Cuts,
    interpolation: Interpolation,
    centres: &[Node],
    model: &mut dyn Model,
) -> Result<Outcome, Halt> {
    let problem = lattice.problem;
    let expansions = centres
        .iter()
        .map(|centre| Expansion::fit(lattice, cuts, interpolation, centre));
    let Some(expansions) = expansions
        .collect::<Option<Vec<_>>>()
        .filter(|all| !all.is_empty())
    else {
        let mut outcome = Outcome::stopped(Stop::Stalled);
        outcome.warn(
            Code::NoDecomposition,
            "A reference point, or all the other points of one of its cuts, gave no value. Try `active`.",
        );
        return Ok(outcome);
    };
    let mut blend = Blend::new(lattice, cuts, interpolation, expansions);
    let on_blend = Problem {
        max_evaluations: Some(MOST_SAMPLES),
        has_solver: false,
        ..problem.clone()
    };
    let mut outcome = reliably(&on_blend, &mut blend, SAMPLING_COV)?;

    if outcome.stop == Stop::Budget {
        outcome.stop = Stop::Limit;
    }

    // The sampler's interval and history would pass for those of the true model.
    outcome.details = Details::default();
    outcome.history.clear();
    outcome.notes.clear();
    outcome
        .cdf
        .iter_mut()
        .for_each(|point| point.interval = None);
    let (cov, interval) = (outcome.cov.take(), outcome.interval.take());
    outcome.details.sampling_cov = Some(cov);
    if lattice.has_gaps() {
        outcome.interval = interval;
        outcome.notes.push(
            "The interval covers the failed runs and the sampling, but not the surrogate's error."
                .to_owned(),
        );
    } else if outcome.pf.is_none() && !problem.limit_states.is_empty() {
        outcome.stop = Stop::Stalled;
        outcome.warnings.clear();
        outcome.warn(Code::NoFailures, "The expansion fails nowhere, which says little about the true limit state. Try `active`.");
    }
    check_expansions(&blend, &mut outcome);
    // Cuts about other points test each other, but nothing tests those about the medians.
    if centres == [Node::origin()] && outcome.warnings.is_empty() {
        let runs = verification::allowance(problem, lattice.values.len() as u64);
        check_held_out(&blend, runs, model, &mut outcome)?;
    }
    verification::note_unknown_error(&mut outcome);
    Ok(outcome)
}

fn check_expansions(blend: &Blend, outcome: &mut Outcome) {
    let extrapolated = outcome
        .failures
        .as_deref()
        .map_or(0.0, |failures| blend.extrapolated_share(failures));
    if extrapolated > 0.5 {
        let message = format!(
            "{:.0}% of the probability rests on the expansion beyond its last points, where it is a \
             guess. Raise `points`, or use `active`.",
            100.0 * extrapolated
        );
        outcome.warn(Code::Extrapolation, message);
    }
    let misfit = blend.misfit();
    if misfit > POOR_FIT {
        let message = format!(
            "The expansions miss the runs that are not on their own cuts by {:.0}% of the limit \
             state's spread, so the variables interact. Use the second order, or `active`.",
            100.0 * misfit
        );
        outcome.warn(Code::PoorFit, message);
    }
}

/// Runs the true model at typical failing points of the expansion, which lie off its cuts.
fn check_held_out(
    blend: &Blend,
    runs: usize,
    model: &mut dyn Model,
    outcome: &mut Outcome,
) -> Result<(), Halt> {
    let (Some(pf), Some(failures), 1..) = (outcome.pf, outcome.failures.clone(), runs) else {
        return Ok(());
    };
    let chosen = thin(&failures.weights, runs).into_iter();
    let points =
        Vec::from_iter(chosen.map(|(row, _)| model.as_written(&failures.points.point(row))));
    let truths = model.evaluate_all(&points, Quantity::Failure);
    let Some(truths) = verification::within_budget(truths, outcome)? else {
        return Ok(());
    };
    outcome.details.checking_runs = Some(points.len());
    let beta = -normal::quantile(pf);
    let lines = points
        .iter()
        .zip(truths.values)
        .map(|(u, truth)| (beta, blend.shift(u.as_slice(), truth)));
    let lines = Vec::from_iter(lines.filter(|(_, shift)| shift.is_finite()));
    if let Some(verdict) = verification::verdict(verification::correction_factor(&lines)) {
        let message = format!(
            "The expansion misses {} checking runs near its limit state, so the variables interact, \
             and the probability is likely {verdict}. Use the second order, or `auto`.",
            lines.len()
        );
        outcome.warn(Code::PoorFit, message);
    }
    Ok(())
}
