//! What a method may know about a study without evaluating it.

use nalgebra::DVector;
use std::sync::Arc;

use serde::Deserialize;

use super::Quantity;
use crate::probability::field::Field;
use crate::probability::{Joint, Moments};

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub variables: Joint,
    /// The terms of each are among `variables`.
    pub fields: Vec<Arc<Field>>,
    /// Their names. Empty only in a study with a response.
    pub limit_states: Vec<String>,
    pub system: FaultTree,
    /// Set when the study has a `response`.
    pub levels: Option<Levels>,
    /// The variables whose moments are themselves uncertain.
    pub uncertain: Vec<Uncertain>,
    /// Set when the study has `data` and the method takes it.
    pub fits: Option<Fits>,
    pub seed: u64,
    pub max_evaluations: Option<u64>,
    pub on_failure: OnFailure,
    /// Whether an evaluation is a solver run rather than arithmetic.
    pub has_solver: bool,
    /// How many of the solvers' inputs are random. A field counts as one.
    pub solver_inputs: usize,
    pub learning: Learning,
}

/// How far a method that learns a surrogate is to go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Learning {
    /// Until it is accurate, and has survived attempts to prove it wrong.
    #[default]
    Validated,
    /// Until it is accurate. Neighbouring analyses have validated it.
    FollowUp,
    /// It is fitted to the runs at hand, or to a first design if they are too few. The outcome
    /// holds nothing else.
    FitOnly,
}

impl Problem {
    pub fn dimension(&self) -> usize {
        self.variables.dimension()
    }

    /// The quantity that brings all of the study's values along.
    pub fn quantity(&self) -> Quantity {
        match self.limit_states.is_empty() {
            true => Quantity::Response,
            false => Quantity::Failure,
        }
    }
}

/// Where the distribution of the response is wanted. With both lists empty, the method chooses.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Levels {
    pub values: Vec<f64>,
    pub probabilities: Vec<f64>,
}

/// How well a variable's mean and standard deviation are known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum MomentError {
    /// They were estimated from this many observations.
    SampleSize(usize),
    /// The mean is normal, and the standard deviation lognormal and independent of it.
    Given { std_of_mean: f64, cov_of_std: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Uncertain {
    pub axis: usize,
    /// As the study gives them.
    pub stated: Moments,
    pub error: MomentError,
}

/// `value + slopes · (x - centre)`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fit {
    pub centre: DVector<f64>,
    pub value: f64,
    pub slopes: DVector<f64>,
    /// The standard deviation of the data about it. `None` without more rows than coefficients.
    pub scatter: Option<f64>,
}

/// The planes through a user's own data.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Fits {
    pub rows: usize,
    pub limit_state: Option<Fit>,
    pub response: Option<Fit>,
}

/// What a failed run means for the structure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum OnFailure {
    /// `pf` counts it as a failure, and `interval` stretches down to counting it as safe.
    #[default]
    Bound,
    /// It counts as a failure.
    Failure,
    /// It counts as safe.
    Safe,
    /// The analysis stops.
    Stop,
}

impl OnFailure {
    /// Whether a point with this margin counts towards `pf`.
    pub fn fails(self, margin: f64) -> bool {
        margin <= 0.0 || (margin.is_nan() && self != Self::Safe)
    }

    /// Whether it counts towards the lower end of the interval.
    pub fn surely_fails(self, margin: f64) -> bool {
        margin <= 0.0 || (margin.is_nan() && self == Self::Failure)
    }
}

/// How the failures of limit states make the system fail.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum FaultTree {
    /// A position in [`Problem::limit_states`].
    Event(usize),
    /// At least this many fail: one for `or`, all for `and`.
    AtLeast(usize, Vec<FaultTree>),
    /// All fail, and each is only defined where those before it have failed.
    Sequence(Vec<FaultTree>),
}

impl FaultTree {
    /// Any of `count` limit states.
    pub fn series(count: usize) -> Self {
        if count == 1 {
            Self::Event(0)
        } else {
            Self::AtLeast(1, (0..count).map(Self::Event).collect())
        }
    }

    pub fn has_sequence(&self) -> bool {
        match self {
            Self::Event(_) => false,
            Self::AtLeast(_, members) => members.iter().any(Self::has_sequence),
            Self::Sequence(_) => true,
        }
    }

    /// At most zero where the system fails, and NaN where a margin that it needs is. A sequence
    /// asks for nothing after its first safe member.
    pub fn margin(&self, limit_state: &mut impl FnMut(usize) -> f64) -> f64 {
        match self {
            Self::Event(index) => limit_state(*index),
            Self::AtLeast(count, members) => {
                let mut margins: Vec<f64> = members
                    .iter()
                    .map(|member| member.margin(limit_state))
                    .collect();
                if margins.iter().any(|margin| margin.is_nan()) {
                    return f64::NAN;
                }
                margins.sort_unstable_by(f64::total_cmp);
                margins.get(count - 1).copied().unwrap_or(f64::INFINITY)
            }
            Self::Sequence(members) => {
                let mut largest = f64::NEG_INFINITY;
                for member in members {
                    let margin = member.margin(limit_state);
                    if margin > 0.0 || margin.is_nan() {
                        return margin;
                    }
                    largest = largest.max(margin);
                }
                largest
            }
        }
    }
}
