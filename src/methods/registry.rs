//! Finding a method by the name that a study gives it.

use std::ops::RangeInclusive;

use serde::de::DeserializeOwned;

use super::{Halt, Model, Outcome, Problem, auto, design_point, response, sampling, surrogate};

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
}

type Parse = fn(toml::Table) -> Result<Box<dyn Method>, toml::de::Error>;

pub(crate) struct Entry {
    pub name: &'static str,
    pub parse: Parse,
    /// Lists the method's options.
    pub schema: fn(&mut schemars::SchemaGenerator) -> schemars::Schema,
}

impl Entry {
    pub const fn new<M>(name: &'static str) -> Self
    where
        M: Method + DeserializeOwned + schemars::JsonSchema + 'static,
    {
        Self {
            name,
            parse: |options| Ok(Box::new(options.try_into::<M>()?)),
            schema: M::json_schema,
        }
    }
}

pub(crate) fn all() -> impl Iterator<Item = &'static Entry> {
    [
        auto::METHODS,
        design_point::METHODS,
        response::METHODS,
        sampling::METHODS,
        surrogate::METHODS,
    ]
    .into_iter()
    .flatten()
}

pub(crate) fn find(name: &str) -> Option<&'static Entry> {
    all().find(|entry| entry.name == name)
}
