//! Importance sampling from a mixture of normal distributions that is fitted, round by round, to
//! the samples nearest to failure (Rubinstein and Kroese 2004; Kurtz and Song 2013).
//!
//! It needs no gradient and follows several failure regions. It costs two to six rounds and then
//! some hundreds of runs. It can lose a region towards which the limit state does not fall at first.

use std::ops::RangeInclusive;

use serde::Deserialize;

use crate::analysis::{Halt, Method, Model, OptionError, Outcome, Problem};
use crate::reliability::sampling::plan::{Plan, check_count, check_held, plus};
use crate::reliability::sampling::{cross_entropy, levels};

/// Importance sampling by the cross-entropy method.
#[derive(Clone, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CrossEntropy {
    #[serde(flatten)]
    pub plan: Plan,
    /// The samples of each round that fits the density. Default 1000, or 30 for each variable if
    /// that is more.
    pub round_samples: Option<f64>,
}

impl Method for CrossEntropy {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        OptionError::outside("round_samples", self.round_samples, 50.0..=1e6, "")?;
        check_count("round_samples", self.round_samples, 50.0)?;
        check_held("round_samples", self.round(problem), problem.dimension())?;
        self.plan.check()
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        let round = self.round(problem);
        levels::typical(
            problem,
            plus(
                2 * round..=6 * round,
                self.plan.typical([1.0; 2], [1.0, 5.0]),
            ),
        )
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        levels::one_by_one(problem, model, &|problem, model| {
            cross_entropy::estimate(problem, &self.plan, self.round(problem), model)
        })
    }
}

impl CrossEntropy {
    fn round(&self, problem: &Problem) -> u64 {
        let given = self.round_samples.map(|samples| samples as u64);
        given.unwrap_or_else(|| cross_entropy::usual_round(problem))
    }
}
