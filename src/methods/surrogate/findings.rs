//! What a surrogate tells beyond the probability, at no cost in runs.

use indexmap::IndexMap;

use super::dice::Dice;
use super::doubt::relative_bound;
use super::emulator::{Node, Surrogate};
use super::integral::{Integral, integrate};
use super::matrix::Matrix;
use crate::methods::design_point::{Count, Margin, Search};
use crate::methods::sampling::Failures;
use crate::methods::{Column, Component, DesignPoint, Halt, Model, Problem, Quantity, Values};
use crate::probability::{UBatch, UPoint};

/// Design points this much farther than the nearest lie where few runs were made.
const FARTHEST: f64 = 1.0;
/// A limit state's own probability is left out if its relative error may be larger than this.
const VAGUE: f64 = 0.3;
const MOST_FAILURES: usize = 40_000;

/// The surrogate's margin of failure, whatever quantity is wanted.
struct AsModel<'a>(&'a Surrogate);

impl Model for AsModel<'_> {
    fn evaluate(&mut self, points: &UBatch, _: Quantity) -> Result<Values, Halt> {
        let values = self
            .0
            .margins(&self.0.failure, &Matrix::from_batch(&points.0));
        Ok(Values {
            wanted: Column {
                values,
                resolutions: Vec::new(),
            },
            ..Values::default()
        })
    }
}

pub(super) fn design_points(
    problem: &Problem,
    surrogate: &Surrogate,
    failing: &Integral,
) -> Vec<DesignPoint> {
    let squares = failing.points.squared_lengths();
    let nearest = (0..squares.len()).min_by(|&a, &b| squares[a].total_cmp(&squares[b]));
    let start = nearest.map(|point| UPoint(failing.points.column(point).into()));
    // The mean is a sum of large terms that cancel, so its last digits are noise.
    let search = Search {
        design_points: Count::All,
        difference_step: Some(1e-2),
        ..Search::default()
    };
    let mut model = AsModel(surrogate);
    let mut margin = Margin::new(&mut model, surrogate.dimension, Quantity::Failure);
    let points = search
        .find(&mut margin, start.as_ref())
        .map(|found| found.points)
        .unwrap_or_default();
    let horizon = points
        .first()
        .map_or(0.0, |point| point.beta.abs() + FARTHEST);
    let describe = |point: &crate::methods::design_point::Point| {
        let at = Matrix::from_points(surrogate.dimension, &[point.u.as_slice().to_vec()]);
        let distances = surrogate
            .limit_states
            .iter()
            .map(|node| surrogate.margins(node, &at)[0].abs());
        let closest = distances
            .zip(&problem.limit_states)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let limit_state =
            closest.filter(|(distance, _)| problem.limit_states.len() > 1 && *distance < 0.05);
        DesignPoint {
            limit_state: limit_state.map(|(_, name)| name.clone()),
            ..point.describe(&problem.variables)
        }
    };
    points
        .iter()
        .filter(|point| point.beta.abs() <= horizon)
        .map(describe)
        .collect()
}

/// A sample of the failing points that stands for the probability `pf`.
pub(super) fn failures(failing: &Integral, pf: f64, dice: &mut Dice) -> Failures {
    let drawn = dice.resample(&failing.weights, MOST_FAILURES);
    let share = pf / drawn.len() as f64;
    let (points, weights): (Vec<usize>, _) = drawn
        .chunk_by(|a, b| a == b)
        .map(|same| (same[0], same.len() as f64 * share))
        .unzip();
    Failures {
        points: failing.points.select(&points).to_batch(),
        weights,
    }
}

/// Runs go where they matter to the system, so a limit state's own probability may be unknown.
pub(super) fn components(
    problem: &Problem,
    surrogate: &Surrogate,
    failing: &Integral,
    dice: &mut Dice,
) -> IndexMap<String, Component> {
    let mut component = |node: &Node| {
        let together: f64 = surrogate
            .failures(node, &failing.points)
            .iter()
            .zip(&failing.weights)
            .map(|(fails, weight)| fails * weight)
            .sum();
        let known = matches!(node, Node::Leaf(..) | Node::AtLeast(..))
            && relative_bound(&surrogate.only(node), dice) < VAGUE;
        Component {
            pf: known.then(|| integrate(surrogate, node, 0.015, dice).probability),
            share: (failing.probability > 0.0).then(|| (together / failing.probability).min(1.0)),
        }
    };
    let several = problem
        .limit_states
        .iter()
        .zip(&surrogate.limit_states)
        .filter(|_| problem.limit_states.len() > 1);
    several
        .map(|(name, node)| (name.clone(), component(node)))
        .collect()
}
