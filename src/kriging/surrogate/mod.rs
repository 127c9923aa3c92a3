//! The stand-in for the whole model after some runs: smooth margins, and the tree that joins them.

pub(crate) mod branches;
pub(crate) mod evaluation;
pub(crate) mod parts;
mod tree;

use std::sync::Arc;

use evaluation::{Evaluation, Scatter, UNDEFINED};
use parts::{Leaf, Parts};
pub(crate) use tree::Node;

use crate::numerics::matrix::Matrix;
use crate::probability::normal;

/// How much faster than a normal tail that of a bounded process falls.
const CUT_OFF: f64 = 0.35;
/// Failure is thought possible within this many standard deviations of the mean.
const PLAUSIBLE: f64 = 2.0;

/// What the surrogate says of one point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prediction {
    /// The lower confidence bound of the margin, in roughly the units of u.
    pub lower_bound: f64,
    /// The margin in standard deviations of its own error. Its size is the U of Echard and others (2011).
    pub score: f64,
    /// The margin in standard deviations of the solver's noise.
    pub noise_score: f64,
    /// The standard deviation of the margin, in roughly the units of u.
    pub deviation: f64,
    /// The share of its variance that bounds, rather than values, have removed.
    pub bounded: f64,
    /// The process whose error matters most.
    pub term: Option<usize>,
}

impl Prediction {
    /// The probability that a run there fails if the mean is right: 0 or 1 without noise.
    pub fn failure(&self) -> f64 {
        tail(self.noise_score)
    }
}

/// Φ(−score), without the cost where it is 0 or 1 to all purposes.
fn tail(score: f64) -> f64 {
    match score {
        ..-7.0 => 1.0,
        7.0.. => 0.0,
        _ => normal::cdf(-score),
    }
}

#[derive(Clone)]
pub(crate) struct Surrogate {
    pub dimension: usize,
    pub parts: Arc<Parts>,
    /// How much each leaf varies over the variables, which makes them comparable.
    spreads: Arc<[f64]>,
    /// What counts towards `pf`.
    pub failure: Node,
    /// What does if failed runs count as safe, where that is in question.
    pub sure_failure: Option<Node>,
    /// Where runs fail, if they do in a region.
    pub failed_runs: Option<Node>,
    /// Apart from failed runs.
    pub limit_states: Vec<Node>,
}

impl Surrogate {
    /// `typical` are standard normal points.
    pub fn new(parts: Parts, failure: Node, limit_states: Vec<Node>, typical: &Matrix) -> Self {
        let evaluation = Evaluation::new(&parts, typical, Scatter::None);
        let spread = |leaf: usize| {
            let mut means = evaluation.leaf(leaf).means.clone();
            means.retain(|mean| mean.abs() < UNDEFINED);
            means.sort_by(f64::total_cmp);
            // No warp tames the far tail of a formula, which would swamp its variance.
            if let (Leaf::Branch(_), 6..) = (&parts.leaves[leaf], means.len()) {
                let middle = 0.5 * (means[means.len() * 5 / 6] - means[means.len() / 6]);
                if middle > 0.0 {
                    return middle;
                }
            }
            let count = means.len().max(1) as f64;
            let centre = means.iter().sum::<f64>() / count;
            let squares: f64 = means.iter().map(|mean| (mean - centre).powi(2)).sum();
            (squares / count)
                .sqrt()
                .max(1e-6 * centre.abs())
                .max(1e-100)
        };
        let spreads = (0..parts.leaves.len()).map(spread).collect();
        Self {
            dimension: typical.rows(),
            parts: Arc::new(parts),
            spreads,
            failure,
            sure_failure: None,
            failed_runs: None,
            limit_states,
        }
    }

    /// The same with another event as its failure.
    pub fn only(&self, node: &Node) -> Self {
        Self {
            failure: node.clone(),
            sure_failure: None,
            ..self.clone()
        }
    }

    pub fn evaluate<'a>(&'a self, points: &'a Matrix, scatter: Scatter) -> Evaluation<'a> {
        Evaluation::new(&self.parts, points, scatter)
    }

    /// Whether each point fails by less than half the step to which the solver's output is rounded.
    pub fn within_rounding(&self, points: &Matrix) -> Vec<bool> {
        let scores = self.scores(&self.failure, points, Scatter::Rounding);
        scores.iter().map(|score| *score > -1.0).collect()
    }

    pub fn predictions(&self, points: &Matrix) -> Vec<Prediction> {
        let evaluation = self.evaluate(points, Scatter::Error);
        let prediction = |point: usize| {
            let mean = |leaf: usize, sign: f64| sign * evaluation.leaf(leaf).means[point];
            let deviation = |leaf: usize| {
                let margins = evaluation.leaf(leaf);
                // Bounds cut off the tails of a distribution, which its normal stand-in does not show.
                let score = (margins.means[point] / margins.deviations[point])
                    .abs()
                    .min(10.0);
                margins.deviations[point] / (1.0 + CUT_OFF * margins.bounded[point] * score * score)
            };
            let (score, leaf) = self
                .failure
                .decide(&|leaf, sign| mean(leaf, sign) / deviation(leaf));
            let lower_bound =
                |leaf, sign| (mean(leaf, sign) - PLAUSIBLE * deviation(leaf)) / self.spreads[leaf];
            let noise_score = |leaf, sign| mean(leaf, sign) / evaluation.leaf(leaf).noises[point];
            Prediction {
                lower_bound: self.failure.decide(&lower_bound).0,
                noise_score: self.failure.decide(&noise_score).0,
                deviation: leaf.map_or(0.0, |leaf| deviation(leaf) / self.spreads[leaf]),
                bounded: leaf.map_or(0.0, |leaf| evaluation.leaf(leaf).bounded[point]),
                score,
                term: leaf.and_then(|leaf| evaluation.leaf(leaf).terms[point]),
            }
        };
        (0..points.columns()).map(prediction).collect()
    }

    /// At most zero where `node` fails, in roughly the units of u.
    pub fn margins(&self, node: &Node, points: &Matrix) -> Vec<f64> {
        let evaluation = self.evaluate(points, Scatter::None);
        let margin = |point: usize| {
            node.decide(&|leaf, sign| {
                sign * evaluation.leaf(leaf).means[point] / self.spreads[leaf]
            })
            .0
        };
        (0..points.columns()).map(margin).collect()
    }

    /// As [`Prediction::failure`], for any node.
    pub fn failures(&self, node: &Node, points: &Matrix) -> Vec<f64> {
        self.scores(node, points, Scatter::Noise)
            .into_iter()
            .map(tail)
            .collect()
    }

    /// The margins of `node` in deviations of the given kind.
    pub fn scores(&self, node: &Node, points: &Matrix, scatter: Scatter) -> Vec<f64> {
        let evaluation = self.evaluate(points, scatter);
        let score = |point: usize| {
            let of_leaf = |leaf: usize, sign: f64| {
                let margins = evaluation.leaf(leaf);
                sign * margins.means[point] / margins.deviations[point]
            };
            node.decide(&of_leaf).0
        };
        (0..points.columns()).map(score).collect()
    }
}
