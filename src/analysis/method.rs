//! What every method offers.

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::{Halt, Model, Outcome, Problem};

/// Implemented by a method's options: its keys in `[analysis]`, each with a default.
pub(crate) trait Method: Send + Sync {
    /// Refuses bad options, and problems that the method cannot take, before any solver starts.
    fn check(&self, problem: &Problem) -> Result<(), OptionError>;

    /// The evaluations that it typically needs, for planning.
    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64>;

    /// How to put `jobs` solver slots to better use. It is shown, but is no part of the result.
    fn advice(&self, _problem: &Problem, _jobs: usize) -> Option<String> {
        None
    }

    /// Whether it learns a surrogate of the solvers from the runs of earlier analyses too, so that
    /// an analysis with other constants costs few new ones.
    fn shares_runs(&self, _problem: &Problem) -> bool {
        false
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt>;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct OptionError {
    /// The key of `[analysis]` to point at.
    pub key: &'static str,
    pub message: String,
}

impl OptionError {
    pub fn new(key: &'static str, message: impl Into<String>) -> Self {
        Self {
            key,
            message: message.into(),
        }
    }

    /// Refuses `key` if `is_wrong`.
    pub fn when(is_wrong: bool, key: &'static str, message: &str) -> Result<(), Self> {
        match is_wrong {
            true => Err(Self::new(key, message)),
            false => Ok(()),
        }
    }

    /// Refuses a `value` outside `range`. The message ends with `remark`.
    pub fn outside<T: PartialOrd + Display>(
        key: &'static str,
        value: Option<T>,
        range: RangeInclusive<T>,
        remark: &str,
    ) -> Result<(), Self> {
        let (low, high) = (range.start(), range.end());
        let message = format!("`{key}` must lie between {low} and {high}{remark}");
        Self::when(value.is_some_and(|it| !range.contains(&it)), key, &message)
    }

    /// For the `points` along a cut through the model.
    pub fn unless_odd_points(points: usize) -> Result<(), Self> {
        /// Polynomials of a higher degree swing wildly between evenly spaced points.
        const MOST_POINTS: usize = 11;
        let is_wrong = points.is_multiple_of(2) || !(3..=MOST_POINTS).contains(&points);
        let message = format!("`points` must be an odd number from 3 to {MOST_POINTS}");
        Self::when(is_wrong, "points", &message)
    }
}
