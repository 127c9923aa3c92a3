//! Subset simulation (Au and Beck 2001): a small probability as a product of larger conditional
//! ones, each sampled by Markov chains that advance together.
//!
//! It needs no gradient, and its cost grows only with the square of log Pf: some 10,000 runs for
//! one in a thousand to 5%. It misleads where the limit state falls towards one region while most
//! of the probability lies in another.

use std::ops::RangeInclusive;

use serde::Deserialize;

use crate::analysis::{Halt, Method, Model, OptionError, Outcome, Problem};
use crate::reliability::sampling::levels;
use crate::reliability::sampling::plan::{Plan, check_count, check_held};
use crate::reliability::sampling::subset::{DEFAULT_LEVEL_PROBABILITY, SubsetSimulation};

/// Subset simulation.
#[derive(Clone, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Subset {
    #[serde(flatten)]
    pub plan: Plan,
    /// The share of each level's samples that starts the next. Default 0.2.
    pub level_probability: Option<f64>,
}

impl Method for Subset {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        OptionError::outside("level_probability", self.level_probability, 0.01..=0.5, "")?;
        check_count(
            "samples",
            self.plan.samples,
            (2.0 / self.level_probability()).ceil(),
        )?;
        self.plan.check()?;
        self.plan.check_size()?;
        let samples = self.plan.samples().unwrap_or(0);
        check_held("samples", samples, problem.dimension())
    }

    fn typical_evaluations(&self, _: &Problem) -> RangeInclusive<u64> {
        self.plan.typical([2.0, 6.0], [15.0, 60.0])
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let simulation = SubsetSimulation {
            plan: self.plan,
            level_probability: self.level_probability(),
        };
        levels::both(
            problem,
            model,
            &|problem, model| simulation.estimate(problem, model),
            &|problem, model| simulation.distribution(problem, model),
        )
    }
}

impl Subset {
    fn level_probability(&self) -> f64 {
        self.level_probability.unwrap_or(DEFAULT_LEVEL_PROBABILITY)
    }
}
