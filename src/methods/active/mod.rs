//! Active learning: runs the solver only where Gaussian processes are unsure of the sign of the
//! margin and it matters, until the probability is known to a few percent (after Echard and others
//! 2011, and Bect and others 2012). With a solver, the processes predict its own numbers, row by
//! row, and the study's formulas are applied to those.
//!
//! It typically costs 15 to 100 runs. It misleads when a way to fail gives no sign of itself at
//! any run; probes look for those, and the result says how much they ruled out.

mod convergence;
mod correction;
mod design;
mod exploration;
mod learn;
mod levels;
mod options;
mod report;
mod schedule;
mod state;
#[cfg(test)]
mod tests;
mod tuning;
mod validation;

use std::ops::RangeInclusive;
use std::sync::Arc;

use design::Design;
use learn::Learner;
use options::LARGEST_BATCH;
pub(crate) use options::{Active, Batch, Effort};
use schedule::{Purpose, Schedule};

use crate::analysis::{Fitted, Halt, Learning, Method, Model, OptionError, Outcome, Problem, Stop};
use crate::kriging::runs::{Event, Runs};
use crate::numerics::Rng;

/// With more, the first design alone would be too large to fit.
pub(crate) const MOST_VARIABLES: usize = 500;

/// How an analysis that may turn to sampling ends.
pub(crate) enum Ending {
    Learnt(Box<Outcome>),
    /// After so many evaluations.
    SamplingIsCheaper(usize),
}

impl Method for Active {
    fn shares_runs(&self, problem: &Problem) -> bool {
        self.reuse && problem.has_solver
    }

    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        if problem.dimension() > MOST_VARIABLES {
            let message = format!(
                "`active` takes at most {MOST_VARIABLES} variables, not {}; use `subset` or `line`",
                problem.dimension()
            );
            return Err(OptionError::new("method", message));
        }
        self.check_options()
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        // Variables that only formulas use cost no runs.
        let learns_solvers = problem.fields.is_empty() && !problem.limit_states.is_empty();
        let dimension = match problem.solver_inputs {
            inputs @ 1.. if learns_solvers => inputs.min(problem.dimension()),
            _ => problem.dimension(),
        };
        let batch = self.least_batch();
        let gaps = if self.effort == Effort::Thorough {
            40
        } else {
            0
        };
        let least = dimension + 2 + self.effort.most_probes(dimension, false) + gaps + 2 * batch;
        let most = (least + 15 + 6 * dimension + 6 * batch)
            .min(self.effort.most_runs(dimension, problem.max_evaluations));
        least as u64..=most.max(least) as u64
    }

    fn advice(&self, problem: &Problem, jobs: usize) -> Option<String> {
        let Batch::Runs(batch) = self.batch else {
            return None;
        };
        (problem.has_solver && jobs > 1).then(|| {
            let idle = match batch < jobs {
                true => format!("Most rounds use {batch} of the {jobs} jobs"),
                false => "Each round waits for its slowest run".to_owned(),
            };
            format!("{idle}. `batch = \"jobs\"` in [analysis] keeps all jobs busy and finishes sooner, for more runs in all.")
        })
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        Ok(match self.analyse(problem, model, false)? {
            Ending::Learnt(outcome) => *outcome,
            Ending::SamplingIsCheaper(_) => Outcome::stopped(Stop::Stalled),
        })
    }
}

impl Active {
    pub fn analyse(
        &self,
        problem: &Problem,
        model: &mut dyn Model,
        may_yield_to_sampling: bool,
    ) -> Result<Ending, Halt> {
        let has_limit_state = !problem.limit_states.is_empty();
        let mut learner = self.start(problem, model)?;
        learner.may_yield_to_sampling = may_yield_to_sampling && has_limit_state;
        let mut outcome =
            if learner.schedule.is_out_of_budget && learner.runs.len() < learner.design_size {
                learner.schedule.finish(&mut learner.runs, model)?;
                Outcome::stopped(Stop::Budget)
            } else if !has_limit_state {
                levels::learn_each(&mut learner, model)?
            } else if problem.learning == Learning::FitOnly {
                let (mut emulator, _) = learner.emulator(Event::Failure);
                let fitted = emulator.update(&learner.runs, false, &mut learner.rng);
                Outcome {
                    fitted: Some(Fitted(Arc::new(fitted))),
                    ..Outcome::stopped(Stop::Converged)
                }
            } else {
                let learned = learner.learn(Event::Failure, model)?;
                if learned.yields_to_sampling {
                    return Ok(Ending::SamplingIsCheaper(learner.runs.evaluations));
                }
                report::outcome(&mut learner, learned)
            };
        if let inherited @ 1.. = learner.runs.inherited {
            outcome.details.reused_runs = Some(inherited);
            outcome.notes.push(format!(
                "It started from {inherited} of the runs of earlier analyses."
            ));
        }
        Ok(Ending::Learnt(Box::new(outcome)))
    }

    /// Takes over the earlier runs, and makes the first design as far as they leave it needed.
    fn start<'a>(
        &'a self,
        problem: &'a Problem,
        model: &mut dyn Model,
    ) -> Result<Learner<'a>, Halt> {
        let (mut runs, mut rng) = (Runs::new(problem), Rng::new(problem.seed, "active"));
        let formulas = (!problem.limit_states.is_empty())
            .then(|| model.formulas())
            .flatten();
        let most = self
            .effort
            .most_runs(problem.dimension(), problem.max_evaluations);
        // Leaves room to go on, also when a small budget is what stopped the last analysis.
        let budget = problem
            .max_evaluations
            .map_or(usize::MAX, |it| (it - it.div_ceil(10)) as usize);
        runs.inherit(model, if self.reuse { most.min(budget) } else { 0 })?;

        let follows_jobs =
            matches!(self.batch, Batch::Word(_)) && problem.learning != Learning::FitOnly;
        let jobs = Some(model.jobs().min(LARGEST_BATCH)).filter(|&jobs| follows_jobs && jobs > 1);
        let (mut schedule, mut design) = (
            Schedule::new(jobs),
            Design::new(problem, formulas.as_deref()),
        );
        schedule.plan(design.first(&runs, &mut rng), Purpose::Explore);
        let wanted = runs.len() + schedule.len();
        while runs.len() < wanted && schedule.len() > 0 {
            // Jobs that the design leaves idle extend it.
            schedule.plan(design.more(schedule.room(0), &mut rng), Purpose::Explore);
            schedule.advance(&mut runs, model)?;
        }
        Ok(Learner {
            problem,
            options: self,
            formulas,
            design_size: design.len(),
            axes: design.axes,
            may_yield_to_sampling: false,
            runs,
            schedule,
            rng,
        })
    }
}
