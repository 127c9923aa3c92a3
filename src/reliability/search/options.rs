//! The keys of `[analysis]` that every method with a design-point search has.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer};

use super::tuning::{DEFAULT_ITERATIONS, DEFAULT_TOLERANCE};
use crate::analysis::{OptionError, Problem};
use crate::probability::UPoint;
use crate::probability::normal::FURTHEST;

/// A limit state with more than this is no case for design points.
pub(super) const MOST_POINTS: usize = 32;

/// How the first design point is approached.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Algorithm {
    /// Quasi-Newton sequential quadratic programming.
    #[default]
    Sqp,
    /// Hasofer, Lind, Rackwitz and Fiessler.
    #[serde(alias = "hlrf")]
    HlRf,
    /// HL-RF with a line search.
    #[serde(alias = "ihlrf")]
    ImprovedHlRf,
    /// Along the latest gradient from the origin.
    GradientIteration,
    /// Over the variables with the largest gradients alone.
    DominantGradient,
    /// Over those, and one combination of the others.
    RelativeImportance,
}

/// How many design points are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Count {
    Exactly(usize),
    /// Those within 1.5 of the nearest β.
    All,
}

impl Default for Count {
    fn default() -> Self {
        Self::Exactly(1)
    }
}

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(word) if word == "all" => Ok(Self::All),
            toml::Value::Integer(count) if (1..=MOST_POINTS as i64).contains(&count) => {
                Ok(Self::Exactly(count as usize))
            }
            _ => Err(serde::de::Error::custom(format!(
                "`design_points` must be a whole number from 1 to {MOST_POINTS}, or \"all\""
            ))),
        }
    }
}

impl schemars::JsonSchema for Count {
    fn schema_name() -> Cow<'static, str> {
        "DesignPoints".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({
            "oneOf": [{ "type": "integer", "minimum": 1, "maximum": MOST_POINTS }, { "const": "all" }]
        })
    }
}

/// Declares a method's options: those of a search, then its own. `options.search()` gives the
/// [`Search`]. Unlike serde's `flatten`, this keeps errors pointing at their key.
macro_rules! with_search_options {
    ($(#[$meta:meta])* $visibility:vis struct $name:ident { $($own:tt)* }) => {
        $crate::reliability::search::with_search_options! {
            @declare $(#[$meta])* $visibility struct $name { $($own)* }
        }

        impl $name {
            pub fn search(&self) -> $crate::reliability::search::Search {
                $crate::reliability::search::Search {
                    design_points: self.design_points,
                    search: self.search,
                    start: self.start.clone(),
                    tolerance: self.tolerance,
                    max_iterations: self.max_iterations,
                    difference_step: self.difference_step,
                    noise: self.noise,
                    dominant_variables: self.dominant_variables,
                }
            }
        }
    };
    (@declare $(#[$meta:meta])* $visibility:vis struct $name:ident { $($own:tt)* }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, Default, serde::Deserialize, schemars::JsonSchema)]
        #[serde(default, deny_unknown_fields)]
        $visibility struct $name {
            /// How many design points to look for, or "all". Default 1.
            pub design_points: $crate::reliability::search::Count,
            /// How the first design point is approached. Default "sqp".
            pub search: $crate::reliability::search::Algorithm,
            /// Values of variables to start the search from. The others start at their medians.
            pub start: indexmap::IndexMap<String, f64>,
            /// The step, in standard deviations, below which a search has converged. Default 0.03.
            pub tolerance: Option<f64>,
            /// The most iterations of one search. Default 100.
            pub max_iterations: Option<usize>,
            /// The step of finite differences, in standard deviations. By default it follows from
            /// the digits that the solver reads and prints.
            pub difference_step: Option<f64>,
            /// How far the limit state's value strays either way through solver noise, in its units.
            pub noise: Option<f64>,
            /// How many variables the searches "dominant-gradient" and "relative-importance" keep.
            pub dominant_variables: Option<usize>,
            $($own)*
        }
    };
}
pub(crate) use with_search_options;

with_search_options! {
    @declare
    /// The settings of a search for design points.
    pub(crate) struct Search {}
}

impl Search {
    pub fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        let unit = " standard deviations";
        OptionError::outside("tolerance", self.tolerance, 1e-6..=0.1, unit)?;
        OptionError::outside("difference_step", self.difference_step, 1e-9..=1.0, unit)?;
        let is_level = |noise: f64| noise >= 0.0 && noise.is_finite();
        let message = "`noise` must be zero or a positive number";
        OptionError::when(!self.noise.is_none_or(is_level), "noise", message)?;
        let message = "`max_iterations` must be at least 1";
        OptionError::when(self.max_iterations == Some(0), "max_iterations", message)?;
        let (all, remark) = (1..=problem.dimension(), ", the number of variables");
        OptionError::outside("dominant_variables", self.dominant_variables, all, remark)?;
        self.start_point(problem).map(drop)
    }

    /// The user's `start` in standard normal space.
    pub fn start_point(&self, problem: &Problem) -> Result<Option<UPoint>, OptionError> {
        start_point(&self.start, problem).map_err(|message| OptionError::new("start", message))
    }

    pub fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        self.typical_evaluations_with(problem, 0)
    }

    /// With `each` more evaluations at every design point.
    pub fn typical_evaluations_with(&self, problem: &Problem, each: u64) -> RangeInclusive<u64> {
        let gradient = problem.dimension() as u64 + 2;
        let several = |most: u64| (40 + 10 * gradient + each, 100 + 40 * gradient + most * each);
        let (fewest, most) = match self.design_points {
            Count::Exactly(1) => (2 * gradient + each, 8 * gradient + each),
            Count::Exactly(count) => several(count as u64),
            Count::All => several(4),
        };
        let searches = problem.limit_states.len().max(1) as u64;
        searches * fewest..=searches * most
    }

    pub fn tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(DEFAULT_TOLERANCE)
    }

    pub fn max_iterations(&self) -> usize {
        self.max_iterations.unwrap_or(DEFAULT_ITERATIONS)
    }
}

fn start_point(
    values: &IndexMap<String, f64>,
    problem: &Problem,
) -> Result<Option<UPoint>, String> {
    if values.is_empty() {
        return Ok(None);
    }
    let (variables, names) = (&problem.variables, problem.variables.names());
    if let Some(name) = values.keys().find(|name| !names.contains(name)) {
        let hint = pfail_adapters::did_you_mean(name, names);
        return Err(format!(
            "`start` names `{name}`, which is no random variable{hint}"
        ));
    }
    let mut x = variables.to_physical(&UPoint::origin(names.len()));
    for (x, name) in x.iter_mut().zip(names) {
        *x = values.get(name).copied().unwrap_or(*x);
    }
    let u = variables.to_standard(&x);
    match u.iter().position(|u| u.is_nan() || u.abs() > FURTHEST) {
        Some(axis) => Err(format!(
            "`start` puts `{}` at {}, where its distribution has no probability",
            names[axis], x[axis]
        )),
        None => Ok(Some(u)),
    }
}
