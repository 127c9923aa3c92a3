//! When a surrogate is good enough.

use super::options::Active;
use super::tuning::{LARGEST_BOUND, LARGEST_CHANGE, LOOSE_MASS, RUNS_TO_RELAX, SLACK};
use crate::kriging::estimate::USUAL_COV;
use crate::kriging::learning::Misclassification;
use crate::kriging::population::{NEGLIGIBLE, Population};
use crate::kriging::surrogate::{Prediction, Surrogate};
use crate::numerics::matrix::dot;

/// The surrogate's probability, and three measures of its error as shares of that.
#[derive(Clone, Copy, Debug)]
pub(super) struct Convergence {
    /// Zero if negligible.
    pub pf: f64,
    /// See [`Misclassification::bound`].
    pub bound: f64,
    /// See [`Misclassification::shift`]. It is limited, as it means little where the bound is wide.
    pub shift: f64,
    /// See [`Misclassification::mass`].
    mass: f64,
    /// From the surrogate before.
    change: f64,
}

impl Convergence {
    pub fn new(
        population: &Population<Prediction>,
        misclassification: &Misclassification,
        previous: Option<&Surrogate>,
    ) -> Self {
        let found = population.expectation(Prediction::failure);
        let unit = found.max(100.0 * NEGLIGIBLE);
        let bound = misclassification.bound / unit;
        let change = previous
            .filter(|_| bound < 1.0)
            .map_or(f64::INFINITY, |previous| {
                let failures = previous.failures(&previous.failure, &population.points);
                (dot(&failures, &population.weights) - found).abs() / unit
            });
        Self {
            pf: if found < unit { 0.0 } else { found.min(1.0) },
            bound,
            shift: (misclassification.shift / unit).clamp(-0.2, 0.2),
            mass: misclassification.mass / unit,
            change,
        }
    }

    pub fn is_loose(&self) -> bool {
        self.mass > LOOSE_MASS
    }

    pub fn is_settled(&self, options: &Active, runs: usize, has_slack: bool) -> bool {
        let slack = if has_slack { SLACK } else { 1.0 };
        let tolerance = options.target_cov / USUAL_COV * options.effort.tolerance() * slack;
        let relaxation = 1.0 + (runs as f64 / RUNS_TO_RELAX).powi(2).min(1.0);
        self.bound < LARGEST_BOUND * tolerance * relaxation
            && (self.change < LARGEST_CHANGE * tolerance || self.pf == 0.0 && self.bound == 0.0)
    }
}
