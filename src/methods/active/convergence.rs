//! When a surrogate is good enough.

use super::options::Active;
use super::tuning::{
    LARGEST_BOUND, LARGEST_CHANGE, LOOSE_MASS, MOST_RELAXATION, RUNS_TO_RELAX, SLACK,
};
use crate::kriging::estimate::USUAL_COV;
use crate::kriging::learning::Misclassification;
use crate::kriging::population::{NEGLIGIBLE, Population};
use crate::kriging::surrogate::{Prediction, Surrogate};
use crate::numerics::matrix::dot;

/// What speaks for a surrogate besides its own measures, and so widens their limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Credit {
    None,
    /// It had settled in the round before.
    Settled,
    /// Nearly all its runs are those of earlier analyses.
    Earlier,
}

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
    /// See [`Misclassification::inflation`].
    inflation: f64,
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
            inflation: misclassification.inflation,
        }
    }

    pub fn is_loose(&self) -> bool {
        self.mass > LOOSE_MASS
    }

    pub fn is_settled(&self, options: &Active, runs: usize, credit: Credit) -> bool {
        let wanted = options.target_cov / USUAL_COV * options.effort.tolerance();
        let tolerance = wanted * if credit == Credit::None { 1.0 } else { SLACK };
        let mut relaxation = 1.0 + (runs as f64 / RUNS_TO_RELAX).powi(2);
        // The inflation takes noise and kinks for errors that are alike at all points. Narrowing that
        // bound can take tens of runs and gains little accuracy, so it waits until a study asks.
        if credit == Credit::Earlier && wanted >= 1.0 {
            relaxation = relaxation.max(self.inflation);
        }
        self.bound < LARGEST_BOUND * tolerance * relaxation.min(MOST_RELAXATION)
            && (self.change < LARGEST_CHANGE * tolerance || self.pf == 0.0 && self.bound == 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_changed_study_at_the_usual_accuracy_is_forgiven_its_inflation() {
        let is_settled = |bound, inflation, target_cov, credit| {
            let convergence = Convergence {
                pf: 1e-3,
                bound,
                shift: 0.0,
                mass: bound,
                change: 0.0,
                inflation,
            };
            let options = Active {
                target_cov,
                ..Active::default()
            };
            convergence.is_settled(&options, 30, credit)
        };
        assert!(is_settled(0.2, 2.0, 0.05, Credit::Earlier));
        assert!(!is_settled(0.2, 2.0, 0.05, Credit::Settled));
        assert!(!is_settled(0.2, 1.5, 0.05, Credit::Earlier));
        assert!(!is_settled(0.25, 3.0, 0.05, Credit::Earlier));
        assert!(!is_settled(0.15, 2.0, 0.04, Credit::Earlier));
    }
}
