//! The distribution of a response by subset simulation. The levels of one run cover a whole tail.

use super::run::{Ending, Goal, Member};
use super::{Estimator, SubsetRuns, SubsetSimulation};
use crate::analysis::words::significant;
use crate::analysis::{Code, Halt, Levels, OnFailure, Outcome, Problem, Stop};
use crate::reliability::confidence::Reservoir;
use crate::reliability::sampling::counting::{CountingModel, Tail};
use crate::reliability::sampling::estimate::{EmpiricalCdf, Trial};
use crate::reliability::sampling::levels;

impl SubsetSimulation {
    pub(crate) fn distribution(
        &self,
        problem: &Problem,
        model: &mut CountingModel,
    ) -> Result<Outcome, Halt> {
        let mut wanted = levels::wanted(problem);
        let middle = if wanted.values.is_empty() {
            0.0
        } else {
            levels::middle(problem, model)?
        };
        let upper = Levels {
            values: wanted
                .values
                .extract_if(.., |level| *level > middle)
                .collect(),
            probabilities: wanted.probabilities.extract_if(.., |p| *p > 0.5).collect(),
        };
        // Chains must not be drawn to points without a value. The distribution accounts for those.
        let of_tail = Problem {
            on_failure: OnFailure::Safe,
            ..levels::tail_problem(problem)
        };
        let mut outcome = Outcome::stopped(Stop::Converged);
        for (is_upper, wanted) in [(false, wanted), (true, upper)] {
            if wanted == Levels::default() {
                continue;
            }
            let tail = Tail {
                level: 0.0,
                is_upper,
            };
            let margins = wanted.values.iter().map(|level| tail.margin(*level));
            let shares = wanted.probabilities.iter().map(|p| p.min(1.0 - p));
            let goal = Goal {
                distance: margins.fold(f64::INFINITY, f64::min),
                probability: shares.fold(1.0, f64::min),
            };
            let estimator = ToTail {
                is_upper,
                cdf: EmpiricalCdf::new(wanted),
                reservoir: Reservoir::new(problem),
            };
            model.tail = Some(tail);
            let part = self.sample(&of_tail, goal, estimator, model);
            model.tail = None;
            levels::absorb(&mut outcome, part)?;
        }
        Ok(outcome)
    }
}

/// The inverse of [`Tail::margin`] for the level zero.
fn response(margin: f64, is_upper: bool) -> f64 {
    if is_upper { -margin } else { margin }
}

struct ToTail {
    is_upper: bool,
    cdf: EmpiricalCdf,
    reservoir: Option<Reservoir>,
}

impl Estimator for ToTail {
    fn add(&mut self, strata: &[Member<Trial>], size: u64) {
        let value = |member: &Member<Trial>| response(member.trial.margin, self.is_upper);
        let rows = strata.iter().map(|it| (it.family, value(it), it.weight));
        self.cdf.add_weighted(size as usize, rows);
        if let Some(reservoir) = &mut self.reservoir {
            for member in strata {
                reservoir.add(member.trial.u.clone(), value(member), member.weight);
            }
        }
    }

    fn cov(&self) -> Option<f64> {
        self.cdf.cov()
    }

    fn conclude(&self, runs: &SubsetRuns<Self>, outcome: &mut Outcome) {
        self.cdf.conclude(outcome);
        if let Some((Ending::Plateau(margin) | Ending::Asymptote(margin), _)) = runs.first {
            let message = format!(
                "The response goes no {} than about {} on any sample of a level, so the descent \
                 into that tail ended there.",
                if self.is_upper { "higher" } else { "lower" },
                significant(response(margin, self.is_upper), 4)
            );
            outcome.warn(Code::Plateau, message);
        }
        if let Some(reservoir) = &self.reservoir {
            reservoir.conclude(outcome);
        }
    }
}
