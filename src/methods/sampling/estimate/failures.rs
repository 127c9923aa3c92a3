//! A weighted sample of the failure domain.

use indexmap::IndexMap;

use crate::methods::{Problem, Sensitivity};
use crate::probability::UBatch;

/// Failing points, of bounded number however long the sampling went on.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Failures {
    pub points: UBatch,
    /// The probability that each stands for. They add up to the probability of failure.
    pub weights: Vec<f64>,
}

impl Failures {
    /// The derivatives of that probability, at no further evaluations.
    pub fn sensitivities(&self, problem: &Problem) -> IndexMap<String, Sensitivity> {
        let variables = &problem.variables;
        let slopes = variables.moment_slopes(&self.points, &self.weights);
        let slopes = slopes
            .into_iter()
            .map(|[mean, std]| Sensitivity { mean, std });
        variables.names().iter().cloned().zip(slopes).collect()
    }
}
