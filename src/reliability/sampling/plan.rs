//! The keys of `[analysis]` that say how far every sampler goes.

use std::ops::RangeInclusive;

use serde::Deserialize;

use crate::analysis::OptionError;
use crate::probability::normal;

const DEFAULT_COV: f64 = 0.05;
const DEFAULT_CONFIDENCE: f64 = 0.95;
/// Counts up to here are exact as floating-point numbers.
const MOST_SAMPLES: f64 = 1e15;
/// Hours of work even on formulas.
const MOST_COSTLY_SAMPLES: f64 = 1e8;

#[derive(Clone, Copy, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(default)]
pub(crate) struct Plan {
    /// The number of samples, or with a target the most. It counts lines for `line`, directions
    /// for `directional`, and the samples of one level for `subset`.
    pub samples: Option<f64>,
    /// Sample until the coefficient of variation is this small. Default 0.05 without `samples`.
    pub target_cov: Option<f64>,
    /// Sample until the relative error is below this with the probability `confidence`.
    pub error_bound: Option<f64>,
    /// The probability that goes with `error_bound`. Default 0.95.
    pub confidence: Option<f64>,
}

impl Plan {
    pub fn to_cov(target: f64) -> Self {
        Self {
            target_cov: Some(target),
            ..Self::default()
        }
    }

    pub fn check(&self) -> Result<(), OptionError> {
        check_count("samples", self.samples, 1.0)?;
        check_fraction("target_cov", self.target_cov, "0.05 for 5%")?;
        check_fraction("error_bound", self.error_bound, "0.1 for 10%")?;
        check_fraction("confidence", self.confidence, "0.95 for 95%")?;
        let is_idle = self.confidence.is_some() && self.error_bound.is_none();
        let message = "`confidence` needs an `error_bound`; `interval` is always at 95%";
        OptionError::when(is_idle, "confidence", message)
    }

    /// For samplers whose units are lines or whole levels, each of many evaluations.
    pub fn check_size(&self) -> Result<(), OptionError> {
        let message = "`samples` can be at most 1e8 for this method, since each takes many \
                       evaluations; `target_cov` finds the size that is needed";
        OptionError::when(self.samples > Some(MOST_COSTLY_SAMPLES), "samples", message)
    }

    pub fn samples(&self) -> Option<u64> {
        self.samples.map(|samples| samples as u64)
    }

    /// The coefficient of variation to stop at. `None` when `samples` alone decides.
    pub fn target(&self) -> Option<f64> {
        let outside = 1.0 - self.confidence.unwrap_or(DEFAULT_CONFIDENCE);
        let from_bound = self
            .error_bound
            .map(|bound| bound / -normal::quantile(0.5 * outside));
        let given = self
            .target_cov
            .into_iter()
            .chain(from_bound)
            .reduce(f64::min);
        given.or(self.samples.is_none().then_some(DEFAULT_COV))
    }

    /// The evaluations to plan for, from the usual range of a sample's cost and of its variance
    /// relative to the square of the probability.
    pub fn typical(&self, costs: [f64; 2], variances: [f64; 2]) -> RangeInclusive<u64> {
        let [fewest, most] = [0, 1].map(|end| {
            let needed = self
                .target()
                .map(|target| variances[end] / (target * target));
            let samples = needed.into_iter().chain(self.samples).reduce(f64::min);
            (costs[end] * samples.unwrap_or_default()).round() as u64
        });
        fewest..=most
    }
}

/// Counts are read as floats, so that `1e6` works.
pub(crate) fn check_count(
    key: &'static str,
    count: Option<f64>,
    fewest: f64,
) -> Result<(), OptionError> {
    let is_wrong = |count: f64| !(fewest..=MOST_SAMPLES).contains(&count) || count.fract() != 0.0;
    let message = format!("`{key}` must be a whole number from {fewest} to 1e15");
    OptionError::when(count.is_some_and(is_wrong), key, &message)
}

/// Refuses more `points` than a method can hold in memory at once.
pub(crate) fn check_held(
    key: &'static str,
    points: u64,
    dimension: usize,
) -> Result<(), OptionError> {
    /// 4 GB.
    const MOST_NUMBERS: u64 = 500_000_000;
    // Each point has a value and a weight too.
    let most = MOST_NUMBERS / (dimension as u64 + 2);
    let message = format!(
        "this method would hold {points} points of {dimension} variables in memory, and the limit \
         is {most}; set a smaller `{key}`"
    );
    OptionError::when(points > most, key, &message)
}

fn check_fraction(key: &'static str, value: Option<f64>, example: &str) -> Result<(), OptionError> {
    let is_fraction = value.is_none_or(|value| value > 0.0 && value < 1.0);
    let message = format!("`{key}` must lie between 0 and 1, both excluded: {example}");
    OptionError::when(!is_fraction, key, &message)
}

/// The evaluations of two stages together.
pub(crate) fn plus(one: RangeInclusive<u64>, other: RangeInclusive<u64>) -> RangeInclusive<u64> {
    one.start().saturating_add(*other.start())..=one.end().saturating_add(*other.end())
}
