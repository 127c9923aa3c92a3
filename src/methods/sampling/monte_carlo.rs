//! Crude Monte Carlo: the share of random points that fail.

use std::ops::RangeInclusive;

use serde::Deserialize;

use crate::methods::{Halt, Method, Model, OptionError, Outcome, Problem, Quantity, Stop};
use crate::probability::Stream;
use crate::probability::statistics::binomial_interval;

const BLOCK: u64 = 65_536;

#[derive(Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(super) struct MonteCarlo {
    /// The number of samples.
    samples: u64,
}

impl Default for MonteCarlo {
    fn default() -> Self {
        Self { samples: 10_000 }
    }
}

impl Method for MonteCarlo {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        if problem.limit_states.is_empty() {
            return Err(OptionError::new(
                "method",
                "`monte-carlo` needs a limit state",
            ));
        }
        if self.samples == 0 {
            return Err(OptionError::new(
                "samples",
                "`samples` must be a whole number above zero",
            ));
        }
        Ok(())
    }

    fn typical_evaluations(&self, _: &Problem) -> RangeInclusive<u64> {
        self.samples..=self.samples
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let stream = Stream::new(problem.seed, "monte-carlo");
        let most = self
            .samples
            .min(problem.max_evaluations.unwrap_or(u64::MAX));
        model.expect(most);
        let (mut failing, mut surely) = (0.0, 0.0);
        for first in (0..most).step_by(BLOCK as usize) {
            let points = stream.normals(first..most.min(first + BLOCK), problem.dimension());
            for margin in model.evaluate(&points, Quantity::Failure)?.wanted.values {
                failing += f64::from(problem.on_failure.fails(margin));
                surely += f64::from(problem.on_failure.surely_fails(margin));
            }
        }
        let trials = most as f64;
        Ok(Outcome {
            pf: (failing > 0.0).then_some(failing / trials),
            interval: Some([
                binomial_interval(surely, trials)[0],
                binomial_interval(failing, trials)[1],
            ]),
            ..Outcome::stopped(if most < self.samples {
                Stop::Budget
            } else {
                Stop::Converged
            })
        })
    }
}
