//! What a method found. The field names are those of `result.json`.

use std::sync::Arc;

use indexmap::IndexMap;
use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::details::Details;
use super::fields::{FieldSummary, FieldValues};
use super::fitted::Fitted;
use super::{Code, CutSets, Failures, Problem, Tail, Warning};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Outcome {
    pub stop: Stop,
    /// `None` when the method has no number that it can stand behind.
    pub pf: Option<f64>,
    /// 95%, for `pf`.
    pub interval: Option<[f64; 2]>,
    /// The coefficient of variation of a sampled `pf`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cov: Option<f64>,
    /// Nearest first.
    pub design_points: Vec<DesignPoint>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cdf: Vec<CdfPoint>,
    /// Where the moments of variables are uncertain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confidence_bounds: Option<ConfidenceBounds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub predictive: Option<Predictive>,
    /// By variable.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub sensitivities: IndexMap<String, Sensitivity>,
    /// By random field.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub fields: IndexMap<String, FieldSummary>,
    /// By limit state, when there are several.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub components: IndexMap<String, Component>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub history: Vec<Estimate>,
    /// The model's owner adds those about failed runs and the budget.
    pub warnings: Vec<Warning>,
    /// Sentences for the summary that are no cause for concern.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// A sample of the failure domain, for reweighting. It is no part of the result.
    #[serde(skip)]
    pub failures: Option<Arc<Failures>>,
    /// The failure domain to first order, for the same purpose.
    #[serde(skip)]
    pub planes: Option<CutSets>,
    /// Likewise for the levels of `cdf`.
    #[serde(skip)]
    pub tails: Vec<Tail>,
    /// The surrogate, if the method learnt one.
    #[serde(skip)]
    pub fitted: Option<Fitted>,
    /// The method's own fields.
    #[serde(flatten)]
    pub details: Details,
}

impl Outcome {
    /// An outcome without any number.
    pub fn stopped(stop: Stop) -> Self {
        Self {
            stop,
            ..Self::default()
        }
    }

    /// Withdraws a claim of convergence.
    pub fn stall(&mut self) {
        if self.stop == Stop::Converged {
            self.stop = Stop::Stalled;
        }
    }

    pub fn has_warning(&self, code: Code) -> bool {
        self.warnings.iter().any(|warning| warning.code == code)
    }

    /// Takes over the warnings of another analysis whose codes it lacks, saying `whose` they are.
    pub fn adopt_warnings(&mut self, other: &Self, whose: &str) {
        for Warning { code, message } in &other.warnings {
            if !self.has_warning(*code) {
                self.warn(*code, format!("{whose}: {message}"));
            }
        }
    }

    pub fn warn(&mut self, code: Code, message: impl Into<String>) {
        self.warnings.push(Warning::new(code, message));
    }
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

/// The mean of the probability of failure over the uncertain moments, and its index.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Predictive {
    pub pf: f64,
    pub beta: Option<f64>,
}

/// Percentiles of a probability over the uncertain moments.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bounds {
    pub median: f64,
    pub bounds_90: [f64; 2],
    pub bounds_95: [f64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LevelBounds {
    pub level: f64,
    /// On P[response <= level].
    #[serde(flatten)]
    pub bounds: Bounds,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ConfidenceBounds {
    pub pf: Option<Bounds>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cdf: Vec<LevelBounds>,
}

/// Why a method stopped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Stop {
    /// It met its stop rule, or did all that was asked.
    Converged,
    /// `max_evaluations` was reached.
    Budget,
    /// The method's own limit on iterations, levels or samples was reached.
    Limit,
    /// It could get no further; a warning says why.
    #[default]
    Stalled,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct DesignPoint {
    /// Negative when the origin fails.
    pub beta: f64,
    /// The probability beyond this point's own surface, by the method of the result.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pf: Option<f64>,
    /// Which one it lies on, when there are several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit_state: Option<String>,
    pub u: IndexMap<String, f64>,
    pub x: IndexMap<String, f64>,
    /// The unit normal that points into the failure domain.
    pub alpha: IndexMap<String, f64>,
    /// They add up to one.
    pub importance: IndexMap<String, f64>,
    /// The factor on β if a variable were fixed at its median. `None` for one that alone matters.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub omission_factors: IndexMap<String, Option<f64>>,
    /// By random field.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub fields: IndexMap<String, FieldValues>,
    /// By variable with a characteristic value.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub partial_factors: IndexMap<String, f64>,
    /// The solvers' outputs there, where they are known.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub outputs: IndexMap<String, f64>,
}

impl DesignPoint {
    pub fn location(&self) -> DVector<f64> {
        DVector::from_iterator(self.u.len(), self.u.values().copied())
    }

    pub fn normal(&self) -> DVector<f64> {
        DVector::from_iterator(self.alpha.len(), self.alpha.values().copied())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CdfPoint {
    pub level: f64,
    /// P[response <= level].
    pub probability: f64,
    /// 95%, for `probability`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interval: Option<[f64; 2]>,
}

/// Derivatives of `pf` with respect to a variable's moments.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sensitivity {
    pub mean: Option<f64>,
    pub std: Option<f64>,
}

/// One limit state of a system.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Component {
    /// Its own probability of failure.
    pub pf: Option<f64>,
    /// The probability that it has failed, given that the system has.
    pub share: Option<f64>,
}

/// The answer as it stood after some evaluations.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Estimate {
    pub evaluations: u64,
    pub pf: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interval: Option<[f64; 2]>,
}
