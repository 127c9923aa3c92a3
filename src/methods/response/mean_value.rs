//! The mean-value methods (Wu, Millwater and Cruse 1990), for n variables and m wanted points.
//!
//! `mv` takes the response as linear in the variables about their means: n + 1 runs. `amv` corrects
//! each point by a run at its most probable point: n + 1 + m. `amv+` linearises there again until
//! nothing changes, at n + 1 runs a time, and ends where FORM does. `mv` misleads on any curved
//! response, `amv` where the variables' importance shifts towards the tail, and `amv+` where FORM
//! does. None of them checks that its point is the most probable one.

use std::ops::RangeInclusive;

use nalgebra::DVector;
use schemars::JsonSchema;
use serde::Deserialize;

use super::crossings::Crossings;
use super::fold::Fold;
use super::iterate::Iteration;
use super::linear::{Fit, Linear};
use super::locus::Locus;
use super::{Goal, Miss, Station, warn_of_disorder, warn_of_failed_runs};
use crate::methods::design_point::{Margin, Search, describe, sensitivities_at};
use crate::methods::{Halt, Method, Model, OptionError, Outcome, Problem, Quantity, Stop};
use crate::probability::{Joint, UPoint, XPoint, normal};
use crate::report::words::percent;

const DEFAULT_TOLERANCE: f64 = 0.003;
const DEFAULT_ITERATIONS: usize = 30;
/// How far from a run, in the index, `amv` interpolates: with true slopes, and with fitted ones.
const TRUSTED: [f64; 2] = [1.0, 0.1];
/// A correction of this share of the linear change makes the linear model's locus doubtful.
const NONLINEAR: f64 = 0.5;
/// Data that scatter by this share of the response's standard deviation are no plane.
const POOR_FIT: f64 = 0.1;
/// A crossing whose squared index exceeds the nearest one's by more is not worth iterating on.
const NEGLIGIBLE: f64 = 14.0;

#[derive(Clone, Copy, PartialEq)]
enum Effort {
    Linear,
    Corrected,
    Iterated,
}

/// Declares a method whose own keys are among those of a search for design points.
macro_rules! method {
    ($(#[$meta:meta])* $name:ident, $effort:expr, { $($(#[$help:meta])* $key:ident: $kind:ty,)* }) => {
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
        }

        impl $name {
            fn plan(&self) -> Plan {
                let search = Search {
                    difference_step: self.difference_step,
                    noise: self.noise,
                    $($key: self.$key,)*
                    ..Search::default()
                };
                Plan { effort: $effort, search }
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
    Mv, Effort::Linear, {}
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

struct Plan {
    effort: Effort,
    search: Search,
}

type Answers = Vec<Result<Crossings, Miss>>;

impl Plan {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        if problem.limit_states.len() > 1 {
            let message = "the mean-value methods take one limit state; use `form` for a system";
            return Err(OptionError::new("method", message));
        }
        self.search.check(problem)
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        let gradient = problem.dimension() as u64 + 1;
        let quantities = problem.limit_states.len() as u64 + u64::from(problem.levels.is_some());
        let goals = (problem.limit_states.len() + Goal::all(problem).len()) as u64;
        let first = match problem.fits {
            Some(_) => quantities * u64::from(self.effort != Effort::Linear),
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
            let message = "`mv` takes the model as linear and makes no run to check that. In the \
                           tails it can be off by orders of magnitude: confirm with `amv+`.";
            outcome.warn("linearity-not-checked", message);
        } else if outcome.pf.is_some() {
            let message = "This method follows the slope at the means, and does not look for a \
                           nearer way to fail elsewhere. Confirm with `form`, which does.";
            outcome.warn("design-point-not-checked", message);
        }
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
        let margin = Margin::new(model, problem.dimension(), quantity);
        let mut analysis = Analysis {
            plan: self,
            problem,
            margin: margin.with_precision(self.search.difference_step, self.search.noise),
            is_response: quantity == Quantity::Response,
            outcome,
        };
        let answers = analysis.answer(goals);
        let answers = answers.unwrap_or_else(|miss| vec![Err(miss); goals.len()]);
        let stations = answers.iter().flatten().flat_map(|found| &found.stations);
        let furthest = stations.fold(0.0, |furthest, station| station.index.abs().max(furthest));
        let nearest = analysis.margin.nearest_failed_run();
        warn_of_failed_runs(nearest, furthest, problem, outcome);
        answers
    }
}

/// One quantity under one method.
struct Analysis<'a, 'b> {
    plan: &'a Plan,
    problem: &'a Problem,
    margin: Margin<'b>,
    is_response: bool,
    outcome: &'a mut Outcome,
}

impl Analysis<'_, '_> {
    fn subject(&self) -> &'static str {
        if self.is_response {
            "response"
        } else {
            "limit state"
        }
    }

    fn answer(&mut self, goals: &[Goal]) -> Result<Answers, Miss> {
        let (variables, effort) = (&self.problem.variables, self.plan.effort);
        let means = means(variables);
        let fit = self
            .problem
            .fits
            .as_ref()
            .and_then(|fits| match self.is_response {
                true => fits.response.clone(),
                false => fits.limit_state.clone(),
            });
        let trusted = TRUSTED[usize::from(fit.is_some())];
        let (linear, centre) = match fit {
            Some(fit) => (Linear { variables, fit }, None),
            None => {
                let centre = self.margin.sample(means.clone())?;
                let tangent = self.margin.tangent(&centre)?.ok_or(Miss::NoValue)?;
                let linear = Linear::at_tangent(variables, &tangent).ok_or(Miss::Flat)?;
                (linear, Some(centre))
            }
        };
        self.describe_model(&linear, &means);
        if effort == Effort::Linear {
            let rising = linear.rising()?;
            let station = |goal: &Goal| match *goal {
                Goal::Level(level) => linear.at_level(level, &rising),
                Goal::Probability(wanted) => Ok(linear.station(normal::quantile(wanted), &rising)),
            };
            return Ok(goals.iter().map(|goal| Ok(station(goal)?.into())).collect());
        }
        let centre = centre.map_or_else(|| self.margin.sample(means), Ok)?;
        if centre.value.is_nan() {
            return Err(Miss::NoValue);
        }
        let mut locus = Locus::new(linear, centre, trusted, 2.0 * self.margin.blur())?;
        self.correct(&mut locus, goals)
    }

    fn correct(&mut self, locus: &mut Locus, goals: &[Goal]) -> Result<Answers, Miss> {
        let is_iterated = self.plan.effort == Effort::Iterated;
        let indices: Vec<f64> = goals.iter().map(|goal| locus.first_index(*goal)).collect();
        locus.probe(&mut self.margin, &indices)?;
        let mut misses = Vec::new();
        for goal in goals {
            let approached = match goal {
                Goal::Level(level) if !is_iterated => locus.approach(&mut self.margin, *level),
                _ => Ok(()),
            };
            if let Err(Miss::Halt(halt)) = approached {
                return Err(halt.into());
            }
            misses.push(approached.err().unwrap_or(Miss::Unreached));
        }
        if is_iterated && !locus.shows_curvature() {
            locus.probe(&mut self.margin, &[1.0])?;
        }
        if !locus.is_folded() {
            locus.look_for_fold(&mut self.margin)?;
        }
        if locus.is_folded() {
            return self.unfold(locus, goals);
        }
        if !is_iterated && locus.nonlinearity() > NONLINEAR {
            let message = format!(
                "At a most probable point, the linear model misses the change in the {} by {}, \
                 so the point itself is in doubt. Confirm with `amv+`.",
                self.subject(),
                percent(locus.nonlinearity())
            );
            self.outcome.warn("strong-nonlinearity", message);
        }
        let iteration = self.iteration();
        let margin = &mut self.margin;
        let answer = |place: usize| match (goals[place], locus.knot(indices[place])) {
            (Goal::Level(level), _) if is_iterated => {
                iteration.at_level(margin, level, locus.nearest(level).sample.clone())
            }
            (Goal::Level(level), _) => locus.at_level(level).ok_or(misses[place]),
            (Goal::Probability(_), None) => Err(Miss::NoValue),
            (Goal::Probability(_), Some(knot)) if is_iterated => {
                iteration.at_index(margin, indices[place], knot.sample.clone())
            }
            (Goal::Probability(_), Some(knot)) => Ok(Station {
                level: knot.level,
                ..knot.station.clone()
            }),
        };
        let stations = until_halted(goals.len(), answer).into_iter();
        Ok(stations
            .map(|station| station.map(Crossings::from))
            .collect())
    }

    fn unfold(&mut self, locus: &mut Locus, goals: &[Goal]) -> Result<Answers, Miss> {
        let message = format!(
            "The {} rises and falls along the path of most probable points. The probabilities are \
             corrected for that, but not for turns off that path. Confirm with a sampling method.",
            self.subject()
        );
        self.outcome.warn("non-monotonic-response", message);
        let fold = Fold::trace(locus, &mut self.margin)?;
        let tolerance = 3.0 * self.iteration().tolerance;
        Ok(until_halted(goals.len(), |place| {
            let wanted = match goals[place] {
                Goal::Level(level) => {
                    let found = fold.crossings(locus, level);
                    if found.stations.is_empty() && self.plan.effort == Effort::Iterated {
                        // The level may lie off the locus.
                        let start = locus.nearest(level).sample.clone();
                        return Ok(self
                            .iteration()
                            .at_level(&mut self.margin, level, start)?
                            .into());
                    }
                    return self.refined(found);
                }
                Goal::Probability(wanted) => normal::quantile(wanted),
            };
            // Iterating moves the crossings, so aim beside the wanted index by as much.
            let mut aim = wanted;
            for _ in 0..self.iteration().most {
                let found = self.refined(fold.crossings(locus, fold.level(aim)?))?;
                if (wanted - found.index()).abs() < tolerance.max(0.01) {
                    return Ok(found);
                }
                aim += (wanted - found.index()).clamp(-1.0, 1.0);
            }
            Err(Miss::Iterations)
        }))
    }

    /// With `amv+`, each crossing that matters is moved to its own most probable point.
    fn refined(&mut self, mut found: Crossings) -> Result<Crossings, Miss> {
        if self.plan.effort != Effort::Iterated {
            return Ok(found);
        }
        let square = |station: &Station| station.index * station.index;
        let nearest = found
            .stations
            .iter()
            .map(square)
            .fold(f64::INFINITY, f64::min);
        for station in &mut found.stations {
            if square(station) < nearest + NEGLIGIBLE {
                let run = self.margin.sample(station.u())?;
                let moved = self
                    .iteration()
                    .at_level(&mut self.margin, found.level, run)?;
                // Where the response falls, its gradient points against the locus.
                let side = moved.rising.dot(&station.rising).signum();
                (station.index, station.rising) = (side * moved.index, moved.rising * side);
            }
        }
        let is_in_order = found.stations.is_sorted_by(|a, b| a.index < b.index);
        is_in_order.then_some(found).ok_or(Miss::Stuck)
    }

    /// Reports the linear model, with the first-order moments that follow from it.
    fn describe_model(&mut self, linear: &Linear, means: &DVector<f64>) {
        let Fit {
            slopes, scatter, ..
        } = &linear.fit;
        let names = self.problem.variables.names().iter().cloned();
        let slopes: serde_json::Map<_, _> = names.zip(slopes.iter().map(|&a| a.into())).collect();
        let std = linear.gradient(means).norm();
        let mut model = serde_json::json!({ "at_means": linear.value(means), "slopes": slopes });
        if let Some(fits) = &self.problem.fits {
            (model["rows"], model["scatter"]) = (fits.rows.into(), (*scatter).into());
        }
        let subject = self.subject();
        let field = format!("linear_{}", subject.replace(' ', "_"));
        self.outcome.detail(&field, model);
        let share = scatter.map_or(0.0, |scatter| scatter / std);
        if share > POOR_FIT && self.plan.effort != Effort::Iterated {
            let message = format!(
                "The data scatter about their plane by {} of the standard deviation that it gives \
                 the {subject}. That scatter is not part of the result. Use `amv+`, or runs nearer \
                 to the means.",
                percent(share)
            );
            self.outcome.warn("poor-fit", message);
        }
    }
}

impl<'a> Analysis<'a, '_> {
    fn iteration(&self) -> Iteration<'a> {
        Iteration {
            variables: Some(&self.problem.variables),
            tolerance: self.plan.search.tolerance.unwrap_or(DEFAULT_TOLERANCE),
            most: self
                .plan
                .search
                .max_iterations
                .unwrap_or(DEFAULT_ITERATIONS),
        }
    }
}

/// An answer for each place. After a halt the model is asked nothing more.
fn until_halted<T>(
    count: usize,
    mut answer: impl FnMut(usize) -> Result<T, Miss>,
) -> Vec<Result<T, Miss>> {
    let mut answers = Vec::new();
    for place in 0..count {
        answers.push(match answers.last() {
            Some(&Err(Miss::Halt(halt))) => Err(Miss::Halt(halt)),
            _ => answer(place),
        });
    }
    answers
}

/// The point of the means, with the median for a variable that has none.
fn means(variables: &Joint) -> DVector<f64> {
    let origin = UPoint::origin(variables.dimension());
    let XPoint(mut x) = variables.to_physical(&origin);
    for (axis, summary) in variables.summaries(&[]).into_iter().enumerate() {
        let stated = variables.moments(axis).filter(|_| !summary.truncated);
        x[axis] = (stated.map(|moments| moments.mean).or(summary.mean)).unwrap_or(x[axis]);
    }
    let means = Some(variables.to_standard(&XPoint(x)));
    means.filter(|u| u.sum().is_finite()).unwrap_or(origin).0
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
    (outcome.design_points).sort_by(|a, b| a.beta.abs().total_cmp(&b.beta.abs()));
    let slopes = points.iter();
    let slopes = slopes.map(|(u, plane)| (u, &plane.alpha, -normal::pdf(plane.beta)));
    outcome.sensitivities = sensitivities_at(&problem.variables, slopes);
    outcome.planes = Some(region);
    Ok(())
}
