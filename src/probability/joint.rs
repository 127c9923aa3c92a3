//! All the random variables of a study together.

use std::ops::Range;

use indexmap::IndexMap;
use nalgebra::DMatrix;
use serde::Deserialize;

use super::{UBatch, UPoint, XBatch, XPoint};

/// The table of one random variable, without `unit` and `description`.
#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct DistributionConfig {}

/// A mistake in `[variables]` or `[dependence]`.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub(crate) struct JointError {
    /// From the top of the study file, such as `variables`, `A1`, `std` or `dependence`,
    /// `correlation`, `2`.
    pub key: Vec<String>,
    /// The bytes at fault, when the value is a formula.
    pub span: Option<Range<usize>>,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Moments {
    pub mean: f64,
    pub std: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Joint {}

impl Joint {
    pub fn new(
        _variables: &IndexMap<String, DistributionConfig>,
        _constants: &IndexMap<String, f64>,
        _correlation: &[(String, String, f64)],
    ) -> Result<Self, JointError> {
        todo!()
    }

    /// Independent standard normal variables `x1`, `x2`, ...
    #[cfg(test)]
    pub fn standard(_dimension: usize) -> Self {
        todo!()
    }

    /// From the text of a study's `[variables]` and `[dependence]` tables, or of a whole study.
    #[cfg(test)]
    pub fn from_toml(_text: &str) -> Self {
        todo!()
    }

    pub fn names(&self) -> &[String] {
        todo!()
    }

    pub fn dimension(&self) -> usize {
        self.names().len()
    }

    /// Whether each variable depends on its own axis of u alone.
    pub fn is_independent(&self) -> bool {
        todo!()
    }

    /// NaN where a conditional distribution has no valid parameters.
    pub fn to_physical(&self, _u: &UPoint) -> XPoint {
        todo!()
    }

    /// Bit for bit what [`Joint::to_physical`] gives for each point. Runs on one thread.
    pub fn to_physical_batch(&self, _u: &UBatch) -> XBatch {
        todo!()
    }

    /// Not finite outside the support.
    pub fn to_standard(&self, _x: &XPoint) -> UPoint {
        todo!()
    }

    /// ∂x/∂u, which is lower triangular.
    pub fn jacobian(&self, _u: &UPoint) -> DMatrix<f64> {
        todo!()
    }

    /// The logarithm of the joint density; minus infinity outside the support.
    pub fn log_density(&self, _x: &XPoint) -> f64 {
        todo!()
    }

    /// A variable's mean and standard deviation before truncation. `None` for a conditional or
    /// custom variable, and where they do not exist.
    pub fn moments(&self, _axis: usize) -> Option<Moments> {
        todo!()
    }

    /// The same variables with other moments for one. Its family, its truncation and the
    /// correlation in standard normal space stay. `None` where that is not defined.
    pub fn with_moments(&self, _axis: usize, _moments: Moments) -> Option<Self> {
        todo!()
    }
}
