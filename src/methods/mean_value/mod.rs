//! The mean-value methods (Wu, Millwater and Cruse 1990), for n variables and m wanted points.
//!
//! `mv` takes the response as linear in the variables about their means: n + 1 runs. `amv` corrects
//! each point by a run at its most probable point: n + 1 + m. `amv+` linearises there again until
//! nothing changes, at n + 1 runs a time, and ends where FORM does. `mv` misleads on any curved
//! response, `amv` where the variables' importance shifts towards the tail, and `amv+` where FORM
//! does. None of them checks that its point is the most probable one.

mod analysis;
mod crossings;
mod fold;
mod locus;
mod taylor;

use std::ops::RangeInclusive;

use schemars::JsonSchema;
use serde::Deserialize;

use self::analysis::{Analysis, Answers, Effort, Plan};
use self::crossings::Crossings;
use crate::analysis::{Code, Halt, Method, Model, OptionError, Outcome, Problem, Quantity, Stop};
use crate::probability::{UPoint, normal};
use crate::reliability::describe::{describe, sensitivities, sort_nearest_first};
use crate::reliability::limit_state::LimitState;
use crate::reliability::response::goal::{Goal, Miss, warn_of_disorder, warn_of_failed_runs};
use crate::reliability::search::Search;
use crate::reliability::verification::note_unknown_error;

/// Their second derivatives take 20,000 runs.
const MOST_FOR_SECOND_ORDER: usize = 200;

/// Declares a method whose own keys are among those of a search for design points.
macro_rules! method {
    ($(#[$meta:meta])* $name:ident, $effort:expr, { $($(#[$help:meta])* $key:ident: $kind:ty,)* } $(, $(#[$about:meta])* $order:ident)?) => {
        $(#[$meta])*
        #[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
        #[serde(default, deny_unknown_fields)]
        pub(super) struct $name {
            /// A CSV file of your own runs, to which the linear model is fitted at no further runs.
            // The study reads the file, and hands over `Problem::fits`.
            data: Option<String>,
            /// The step of finite differences, in standard deviations. By default it follows from
            /// the digits that the solver reads and prints.
            difference_step: Option<f64>,
            /// How far the limit state's value strays either way through solver noise, in its units.
            noise: Option<f64>,
            $($(#[$help])* $key: $kind,)*
            $($(#[$about])* $order: Option<usize>,)?
        }

        impl $name {
            fn plan(&self) -> Plan {
                let search = Search {
                    difference_step: self.difference_step,
                    noise: self.noise,
                    $($key: self.$key,)*
                    ..Search::default()
                };
                let order = None$(.or(self.$order))?.unwrap_or(1);
                Plan { effort: $effort, search, order }
            }
        }

        impl Method for $name {
            fn check(&self, problem: &Problem) -> Result<(), OptionError> {
                self.plan().check(problem)
            }

            fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
                self.plan().typical_evaluations(problem)
            }

            fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
                self.plan().run(problem, model)
            }
        }
    };
}

method!(
    /// The mean-value method.
    Mv, Effort::Linear, {},
    /// The order of the Taylor series about the means: 1 or 2. Default 1.
    order
);
method!(
    /// The advanced mean-value method.
    Amv, Effort::Corrected, {}
);
method!(
    /// The advanced mean-value method with iteration.
    AmvPlus, Effort::Iterated, {
        /// The change, in standard deviations, below which a level has converged. Default 0.003.
        tolerance: Option<f64>,
        /// The most linearisations for one level. Default 30.
        max_iterations: Option<usize>,
    }
);

impl Plan {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        let message = "the mean-value methods take one limit state; use `form` for a system";
        OptionError::when(problem.limit_states.len() > 1, "method", message)?;
        let message = "`order` must be 1 or 2";
        OptionError::when(!(1..=2).contains(&self.order), "order", message)?;
        if self.order == 2 {
            let message = "`data` gives a linear model only; remove `order` or `data`";
            OptionError::when(problem.fits.is_some(), "order", message)?;
            let dimension = problem.dimension();
            let message = format!(
                "the second order takes at most {MOST_FOR_SECOND_ORDER} variables, not {dimension}"
            );
            OptionError::when(dimension > MOST_FOR_SECOND_ORDER, "order", &message)?;
        }
        self.search.check(problem)
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        let gradient = problem.dimension() as u64 + 1;
        let quantities = problem.limit_states.len() as u64 + u64::from(problem.levels.is_some());
        let goals = (problem.limit_states.len() + Goal::all(problem).len()) as u64;
        let first = match problem.fits {
            Some(_) => quantities * u64::from(self.effort != Effort::Linear),
            None if self.order == 2 => quantities * gradient * (gradient + 1) / 2,
            None => quantities * gradient,
        };
        let [fewest, most] = match self.effort {
            Effort::Linear => [0, 0],
            Effort::Corrected => [1, 2],
            Effort::Iterated => [gradient, 4 * gradient],
        };
        first + fewest * goals..=first + most * goals
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let mut outcome = Outcome::stopped(Stop::Converged);
        if !problem.limit_states.is_empty() {
            let (quantity, goals) = (Quantity::LimitState(0), [Goal::Level(0.0)]);
            for answer in self.analyse(problem, model, quantity, &goals, &mut outcome) {
                if let Err(miss) =
                    answer.and_then(|found| report_failure(&found, problem, &mut outcome))
                {
                    miss.report("The limit state", &mut outcome)?;
                }
            }
        }
        let goals = Goal::all(problem);
        if !goals.is_empty() && outcome.stop != Stop::Budget {
            let answers = self.analyse(problem, model, Quantity::Response, &goals, &mut outcome);
            for (goal, answer) in goals.into_iter().zip(answers) {
                match answer.and_then(|found| found.solve()) {
                    Ok(solved) => solved.report(goal, problem, &mut outcome),
                    Err(miss) => miss.report(&goal.name(), &mut outcome)?,
                }
            }
            warn_of_disorder(&mut outcome);
        }
        if self.effort == Effort::Linear {
            let message = format!(
                "`mv` takes the model as {} and makes no run to check that. In the \
                           tails it can be off by orders of magnitude: confirm with `amv+`.",
                if self.order == 2 {
                    "quadratic"
                } else {
                    "linear"
                }
            );
            outcome.warn(Code::LinearityNotChecked, message);
        } else if outcome.pf.is_some() {
            let message = "This method follows the slope at the means, and does not look for a \
                           nearer way to fail elsewhere. Confirm with `form`, which does.";
            outcome.warn(Code::DesignPointNotChecked, message);
        }
        note_unknown_error(&mut outcome);
        Ok(outcome)
    }

    /// An answer for each goal.
    fn analyse(
        &self,
        problem: &Problem,
        model: &mut dyn Model,
        quantity: Quantity,
        goals: &[Goal],
        outcome: &mut Outcome,
    ) -> Answers {
        let g = LimitState::new(model, problem.dimension(), quantity);
        let mut analysis = Analysis {
            plan: self,
            problem,
            g: g.with_precision(self.search.difference_step, self.search.noise),
            is_response: quantity == Quantity::Response,
            outcome,
        };
        let answers = analysis.answer(goals);
        let answers = answers.unwrap_or_else(|miss| vec![Err(miss); goals.len()]);
        let mpps = answers.iter().flatten().flat_map(|found| &found.mpps);
        let furthest = mpps.fold(0.0, |furthest, mpp| mpp.index.abs().max(furthest));
        let nearest = analysis.g.nearest_failed_run();
        warn_of_failed_runs(nearest, furthest, problem, outcome);
        answers
    }
}

/// Failure is the limit state at or below the level zero.
fn report_failure(found: &Crossings, problem: &Problem, outcome: &mut Outcome) -> Result<(), Miss> {
    outcome.pf = Some(found.solve()?.probability);
    let region = found.planes(found.starts_below);
    let points = region.planes.iter();
    let points: Vec<_> = points
        .map(|plane| (UPoint(&plane.alpha * plane.beta), plane))
        .collect();
    for (u, plane) in &points {
        let point = describe(&problem.variables, u, &plane.alpha);
        outcome.design_points.push(point);
    }
    sort_nearest_first(&mut outcome.design_points);
    let slopes = points.iter();
    let slopes = slopes.map(|(u, plane)| (u, &plane.alpha, -normal::pdf(plane.beta)));
    outcome.sensitivities = sensitivities(&problem.variables, slopes);
    outcome.planes = Some(region);
    Ok(())
}
