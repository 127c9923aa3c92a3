//! What a decision adds to an outcome. The field names are those of `result.json`.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::case::Constants;
use super::plan::Target;
use crate::analysis::{CdfPoint, Code, Sensitivity};
use crate::probability::normal;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Findings {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target_beta: Option<Target>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verdict: Option<Verdict>,
    /// With a target for each limit state.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub targets: IndexMap<String, Check>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sweep: Vec<SweepPoint>,
    /// Where the β of a sweep passes its target.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub crossings: Vec<Constants>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub design: Option<Chosen>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub evidence: Option<Update>,
    /// Of the variables with a partial factor.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub characteristic_values: IndexMap<String, f64>,
    /// Over all design points, by variable.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub importance: IndexMap<String, f64>,
    /// The change of β when a moment rises by one standard deviation, by variable.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub scaled_sensitivities: IndexMap<String, Sensitivity>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub constant_sensitivities: IndexMap<String, ConstantSensitivity>,
}

/// From the worst to the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Verdict {
    NotMet,
    Undecided,
    Met,
}

/// The reliability index of a probability; infinite at zero and one.
pub(crate) fn index(pf: f64) -> f64 {
    0.0 - normal::quantile(pf.clamp(0.0, 1.0))
}

/// The interval of β that goes with one of the probability.
pub(crate) fn index_interval([lower, upper]: [f64; 2]) -> [f64; 2] {
    [index(upper), index(lower)]
}

pub(super) fn finite_index(pf: Option<f64>) -> Option<f64> {
    pf.map(index).filter(|beta| beta.is_finite())
}

/// A probability beside its target.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Check {
    /// The limit state's, if the study gives the target under one.
    #[serde(skip)]
    pub(super) name: Option<String>,
    pub target_beta: f64,
    pub pf: Option<f64>,
    pub beta: Option<f64>,
    pub interval: Option<[f64; 2]>,
    pub verdict: Verdict,
    /// Whether `pf` has a sampling error, so that it jumps from one design to the next.
    #[serde(skip)]
    pub(super) is_sampled: bool,
    /// Whether the method looked for failure and found none.
    #[serde(skip)]
    pub(super) never_fails: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct SweepPoint {
    pub at: Constants,
    pub pf: Option<f64>,
    pub beta: Option<f64>,
    pub interval: Option<[f64; 2]>,
    pub converged: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verdict: Option<Verdict>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub targets: IndexMap<String, Check>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prior_pf: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub design: Option<Chosen>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cdf: Vec<CdfPoint>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Code>,
}

/// The design that the search ended with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Chosen {
    pub values: Constants,
    pub objective: Option<f64>,
    /// The designs that the method analysed, in order.
    pub trials: Vec<Trial>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trial {
    pub values: Constants,
    pub objective: Option<f64>,
    pub beta: Option<f64>,
    pub verdict: Option<Verdict>,
}

/// What the evidence changes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Update {
    pub prior_pf: Option<f64>,
    pub prior_interval: Option<[f64; 2]>,
    /// How likely the model made what was seen, or with measurements anything as far out.
    pub probability: Option<f64>,
    /// By variable.
    pub posterior: IndexMap<String, Posterior>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Posterior {
    pub mean: f64,
    pub std: f64,
    pub prior_mean: Option<f64>,
    pub prior_std: Option<f64>,
}

/// To first order.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ConstantSensitivity {
    pub value: f64,
    /// dPf/dc.
    pub pf: f64,
    /// dβ/dc.
    pub beta: f64,
    /// c dβ/dc.
    pub scaled: f64,
}
