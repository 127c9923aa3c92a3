//! The second-order reliability method (Breitung 1984; Der Kiureghian, Lin and Hwang 1987; Tvedt
//! 1990): the probability beyond a paraboloid at each design point.
//!
//! After the search it costs n (n - 1) runs a point, or about 6 n when point-fitted. It misleads
//! where the limit state is no paraboloid, as at an inflection, and where a design point is missed.

use std::ops::RangeInclusive;

use indexmap::IndexMap;
use nalgebra::DVector;
use serde::Deserialize;

use crate::analysis::details::SormProbability;
use crate::analysis::{Code, HalfSpace, Halt, Method, Model, OptionError, Outcome, Problem, Stop};
use crate::reliability::approximation::Approximation;
use crate::reliability::curvature::Curvatures;
use crate::reliability::design_points::{DesignPoints, report_union};
use crate::reliability::limit_state::LimitState;
use crate::reliability::paraboloid::Formula;
use crate::reliability::search::{Point, with_search_options};
use crate::reliability::verification::{note_unknown_error, verify};
use crate::reliability::{curvature, multinormal};

/// How far from a design point, in u, the paraboloid is put to the test.
const TEST_DISTANCE: f64 = 1.5;
/// Rounding that can change the probability by more than this share is worth a warning.
const NOTABLE_ERROR: f64 = 0.1;
/// All their curvatures take a million runs. Twice as many can be point-fitted.
const MOST_VARIABLES: usize = 1000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Fit {
    /// To the principal curvatures at the design point.
    #[default]
    Curvature,
    /// Through points of the limit state some way off.
    Point,
}

with_search_options! {
    /// The second-order reliability method.
    pub(crate) struct Sorm {
        /// How the paraboloid is fitted. Default "curvature".
        fit: Fit,
        /// Which formula gives `pf`; all are reported. Default "paraboloid".
        formula: Formula,
    }
}

impl Method for Sorm {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        let message = "`sorm` needs a limit state, and the study has only a `response`; `form`, \
                       `univariate` and `amv+` give its distribution";
        OptionError::when(problem.limit_states.is_empty(), "method", message)?;
        let most_variables = match self.fit {
            Fit::Curvature => MOST_VARIABLES,
            Fit::Point => 2 * MOST_VARIABLES,
        };
        DesignPoints::check_series(problem, "sorm", most_variables)?;
        self.search().check(problem)
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        let dimension = problem.dimension() as u64;
        let fit = match self.fit {
            Fit::Curvature => dimension * dimension.saturating_sub(1) + 16,
            Fit::Point => 6 * dimension,
        };
        self.search().typical_evaluations_with(problem, fit)
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let design_points = DesignPoints::find(&self.search(), problem, model)?;
        let mut outcome = design_points.conclude(problem, |outcome| {
            outcome.details.form_pf = Some(design_points.first_order());
            let Some((fitted, runs)) = self.fit_all(&design_points, problem, model, outcome)?
            else {
                outcome.stall();
                return Ok(());
            };
            self.report(&design_points, &fitted, outcome);
            let betas = Vec::from_iter(design_points.points().map(|point| point.beta));
            let approximation = Approximation {
                design_points: &design_points,
                height: &|index, u| betas[index] + fitted[index].height(u),
            };
            if let Some(pf) = outcome.pf {
                outcome.sensitivities = approximation.sensitivities(problem, pf);
            }
            verify(&approximation, runs, problem, model, outcome)
        })?;
        if problem.levels.is_some() {
            let note = "`sorm` ignores the `response`; `form`, `univariate` and `amv+` give its distribution.";
            outcome.notes.push(note.to_owned());
        }
        note_unknown_error(&mut outcome);
        Ok(outcome)
    }
}

impl Sorm {
    /// The curvatures at each design point, and the runs that they took. With `None`, a warning
    /// says why there are none.
    fn fit_all(
        &self,
        design_points: &DesignPoints,
        problem: &Problem,
        model: &mut dyn Model,
        outcome: &mut Outcome,
    ) -> Result<Option<(Vec<Curvatures>, u64)>, Halt> {
        let (mut fitted, mut runs) = (Vec::new(), 0);
        for mode in &design_points.modes {
            let mut g = mode.function(problem, model);
            for point in &mode.found.points {
                match self.fit_one(&mut g, point, outcome)? {
                    Some(curvatures) => fitted.push(curvatures),
                    None => return Ok(None),
                }
            }
            runs += g.evaluations();
        }
        Ok(Some((fitted, runs)))
    }

    fn fit_one(
        &self,
        g: &mut LimitState,
        point: &Point,
        outcome: &mut Outcome,
    ) -> Result<Option<Curvatures>, Halt> {
        let curvatures = match self.fit {
            Fit::Curvature => curvature::at_point(g, point)?,
            Fit::Point => curvature::through_points(g, point)?,
        };
        let place = format!("the design point with beta = {:.3}", point.beta);
        let Some(curvatures) = curvatures else {
            let message = format!(
                "No paraboloid could be fitted at {place}: runs around it fail, or the limit \
                 state has an edge there. Try the other `fit`, or `importance`."
            );
            outcome.warn(Code::NoCurvatures, message);
            return Ok(None);
        };
        if is_saddle(point, &curvatures) {
            let message = format!(
                "The curvatures show that the limit state comes nearer to the origin beside \
                 {place}. Lower `tolerance`, or try another `start`."
            );
            outcome.warn(Code::NoDesignPoint, message);
            return Ok(None);
        }
        let error =
            0.5 * (point.beta.abs() + 1.0) * curvatures.error * (point.u.len() as f64).sqrt();
        if error > NOTABLE_ERROR {
            let advice = match self.fit {
                Fit::Curvature => ", or set `fit = \"point\"`",
                Fit::Point => "",
            };
            let message = format!(
                "Rounding or noise blurs the curvatures at {place}, and with them the probability \
                 by some {:.0}%. Have the solver print more digits{advice}.",
                100.0 * error
            );
            outcome.warn(Code::NoisyOutput, message);
        }
        if self.fit == Fit::Curvature && !holds_further_out(g, point, &curvatures)? {
            let message = format!(
                "Away from {place}, the limit state leaves the fitted paraboloid, so the \
                 probability may be far off. Use `univariate` or a sampling method."
            );
            outcome.warn(Code::NotAParaboloid, message);
        }
        Ok(Some(curvatures))
    }

    fn report(&self, design_points: &DesignPoints, fitted: &[Curvatures], outcome: &mut Outcome) {
        let mut pairs = Vec::from_iter(design_points.points().zip(fitted));
        let each = |formula: Formula| {
            let pairs = pairs.iter();
            pairs.map(move |(point, fit)| formula.probability(point.beta, &fit.values))
        };
        // Each paraboloid stands in the union as the half-space of the same probability.
        let cover = |formula: Formula| -> Result<Vec<HalfSpace>, String> {
            let own = design_points.points().zip(each(formula));
            let spaces = own.map(|(point, pf)| Ok(point.half_space_of(pf?)));
            Ok(design_points.cover(spaces.collect::<Result<Vec<_>, String>>()?))
        };
        let mut rows = IndexMap::new();
        let mut listed = Vec::new();
        for formula in Formula::ALL {
            let pf = cover(formula).map(|cover| multinormal::union(&cover));
            listed.push(match &pf {
                Ok(pf) => format!("{} {pf:.3e}", formula.name()),
                Err(_) => format!("{} out of range", formula.name()),
            });
            let row = SormProbability {
                pf: pf.clone().ok(),
                out_of_range: pf.err(),
            };
            rows.insert(formula.name().to_owned(), row);
        }
        match cover(self.formula) {
            Ok(cover) => report_union(&cover, outcome),
            Err(reason) => {
                outcome.stop = Stop::Stalled;
                outcome.warn(Code::FormulaOutOfRange, format!(
                    "The formula \"{}\" does not hold here: {reason}. The default, \"paraboloid\", \
                     always does.",
                    self.formula.name()
                ));
            }
        }
        outcome.notes.push(format!(
            "The probability by each formula: {}. FORM gives {:.3e}.",
            listed.join(", "),
            design_points.first_order()
        ));
        outcome.details.sorm = Some(rows);
        design_points.report_each(each(self.formula).map(Result::ok), outcome);
        pairs.sort_by(|a, b| a.0.beta.abs().total_cmp(&b.0.beta.abs()));
        let values = pairs.iter().map(|(_, fit)| fit.values.clone());
        outcome.details.curvatures = Some(values.collect());
    }
}

/// Whether the paraboloid curves round the origin more tightly than a sphere, beyond doubt.
fn is_saddle(point: &Point, curvatures: &Curvatures) -> bool {
    let limit = -0.05 - 3.0 * point.beta.abs() * curvatures.error;
    let mut values = curvatures.values.iter();
    values.any(|curvature| 1.0 + point.beta * curvature < limit)
}

/// Whether the limit state is near the paraboloid at two points as far out as the probability lies.
fn holds_further_out(
    g: &mut LimitState,
    point: &Point,
    curvatures: &Curvatures,
) -> Result<bool, Halt> {
    if curvatures.values.is_empty() {
        return Ok(true);
    }
    let share = TEST_DISTANCE / (curvatures.values.len() as f64).sqrt();
    let mut aside = DVector::zeros(point.u.len());
    let mut height = 0.0;
    for (curvature, axis) in curvatures.values.iter().zip(&curvatures.axes) {
        let distance = share / (1.0 + point.beta * curvature).max(1.0).sqrt();
        aside.axpy(distance, axis, 1.0);
        height += 0.5 * curvature * distance * distance;
    }
    let centre = &point.u.0 + &point.alpha * height;
    let values = g.values(&[&centre + &aside, &centre - &aside], &point.gradient())?;
    // Moving the limit state by d changes the probability by a factor of about exp(β d).
    let factors = values
        .iter()
        .map(|value| (-point.beta.abs().max(1.0) * value / point.slope).exp());
    let factor = 0.5 * factors.sum::<f64>();
    Ok(factor.is_nan() || (0.7..1.25).contains(&factor))
}
