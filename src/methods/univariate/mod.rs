//! Univariate decomposition at one or several design points (Wei and Rahman 2007, 2010): in axes
//! rotated to a design point, the limit state is taken as a sum of one polynomial for each axis.
//!
//! After the search it costs (points - 1) n runs a design point. It follows cubic and quartic
//! shapes that SORM cannot, and misleads where the rotated axes interact strongly.

mod cut;
mod integration;
mod simulation;

use std::ops::RangeInclusive;

use serde::Deserialize;

use self::cut::Cut;
use self::integration::Rule;
use crate::analysis::details::UnivariateEstimates;
use crate::analysis::words::probability;
use crate::analysis::{Code, Halt, Method, Model, OptionError, Outcome, Problem, Stop};
use crate::reliability::approximation::Approximation;
use crate::reliability::design_points::DesignPoints;
use crate::reliability::limit_state::LimitState;
use crate::reliability::multinormal;
use crate::reliability::response::search as response;
use crate::reliability::search::{Point, with_search_options};
use crate::reliability::verification::{note_unknown_error, verify};

const DEFAULT_POINTS: usize = 5;
/// The points of all their axes take about a gigabyte.
const MOST_VARIABLES: usize = 2000;
const MOST_QUADRATURE_POINTS: usize = 100;
/// A simulation that is less sure than this of its own polynomials gives no number.
const LARGEST_COV: f64 = 0.1;
/// Nor does a decomposition whose probability is all but wholly guessed.
const MOST_EXTRAPOLATED: f64 = 0.8;
/// The factor between the estimators that draws a warning.
const DISAGREEMENT: f64 = 2.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Estimator {
    /// Sampling the polynomials.
    #[default]
    Simulation,
    /// One integral for each axis, with a straight line along the normal.
    Linear,
    /// The same with a parabola along the normal.
    Quadratic,
}

with_search_options! {
    /// Univariate decomposition at the design points.
    pub(crate) struct Univariate {
        /// Points on each axis, the design point among them: 3, 5, 7, 9 or 11. Default 5.
        points: Option<usize>,
        /// Which estimate is `pf`; all are reported. Default "simulation".
        estimator: Estimator,
        /// Run the solver at the Gauss-Hermite points and integrate those values directly, rather
        /// than polynomials through evenly spaced points.
        direct: bool,
        /// Integrate the polynomials by a Gauss-Hermite rule of this order, rather than exactly.
        quadrature_points: Option<usize>,
    }
}

impl Method for Univariate {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        DesignPoints::check_series(problem, "univariate", MOST_VARIABLES)?;
        OptionError::unless_odd_points(self.points())?;
        let (key, order) = ("quadrature_points", self.quadrature_points);
        let message =
            "with `direct`, the order of the quadrature is `points`; remove one of the two keys";
        OptionError::when(self.direct && order.is_some(), key, message)?;
        OptionError::outside(key, order, 2..=MOST_QUADRATURE_POINTS, "")?;
        self.search().check(problem)
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        let cut = self.points().saturating_sub(1) * problem.dimension();
        let own = self.search().typical_evaluations_with(problem, cut as u64);
        response::typical_evaluations(own, problem)
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let mut outcome = match problem.limit_states.is_empty() {
            true => Outcome::stopped(Stop::Converged),
            false => self.failure(problem, model)?,
        };
        let refine = |g: &mut LimitState, points: &[Point]| {
            let each = |cuts: Vec<Cut>| cuts.iter().map(|cut| self.of_one(cut, problem)).collect();
            Ok(self.cut(g, points)?.and_then(each))
        };
        response::add_distribution(&self.search(), Some(&refine), problem, model, &mut outcome)?;
        note_unknown_error(&mut outcome);
        Ok(outcome)
    }
}

impl Univariate {
    fn failure(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let design_points = DesignPoints::find(&self.search(), problem, model)?;
        design_points.conclude(problem, |outcome| {
            outcome.details.form_pf = Some(design_points.first_order());
            let mut modes = Vec::new();
            for mode in &design_points.modes {
                modes.push(self.cut(&mut mode.function(problem, model), &mode.found.points)?);
            }
            let Some(modes) = modes.into_iter().collect::<Option<Vec<_>>>() else {
                outcome.stall();
                outcome.warn(
                    Code::NoDecomposition,
                    "All the runs on one side of an axis failed, so nothing is known of the limit \
                     state there. Try `sorm`, which stays nearer to the design point.",
                );
                return Ok(());
            };
            self.report(&design_points, problem, &modes, outcome);
            let cuts = Vec::from_iter(modes.iter().flatten());
            let approximation = Approximation {
                design_points: &design_points,
                height: &|index, u| cuts[index].height(u),
            };
            if let Some(pf) = outcome.pf {
                outcome.sensitivities = approximation.sensitivities(problem, pf);
                let each = cuts.iter().map(|cut| match cuts.len() {
                    1 => Some(pf),
                    _ => self.of_one(cut, problem),
                });
                design_points.report_each(each, outcome);
            }
            let runs = cuts.len() * (self.points() - 1) * problem.dimension();
            verify(&approximation, runs as u64, problem, model, outcome)
        })
    }

    fn points(&self) -> usize {
        self.points.unwrap_or(DEFAULT_POINTS)
    }

    fn rule(&self) -> Rule {
        let order = self
            .quadrature_points
            .or(self.direct.then(|| self.points()));
        order.map_or_else(Rule::fine, Rule::gauss_hermite)
    }

    /// The cuts at the design points of one limit state.
    fn cut(&self, g: &mut LimitState, points: &[Point]) -> Result<Option<Vec<Cut>>, Halt> {
        let half = (self.points() / 2) as i32;
        let even: Vec<f64> = (-half..=half).map(f64::from).collect();
        let across = if self.direct {
            self.rule().nodes().collect()
        } else {
            even.clone()
        };
        Cut::at_each(g, points, &across, &even)
    }

    /// The probability of one cut alone, by the chosen estimator.
    fn of_one(&self, cut: &Cut, problem: &Problem) -> Option<f64> {
        match self.estimator {
            Estimator::Simulation => {
                let sampled = simulation::estimate(&[std::slice::from_ref(cut)], problem);
                (sampled.cov <= LARGEST_COV && sampled.extrapolated <= MOST_EXTRAPOLATED)
                    .then_some(sampled.pf)
            }
            Estimator::Linear => integration::probability(cut, 1, &self.rule()),
            Estimator::Quadratic => integration::probability(cut, 2, &self.rule()),
        }
    }

    fn report(
        &self,
        design_points: &DesignPoints,
        problem: &Problem,
        modes: &[Vec<Cut>],
        outcome: &mut Outcome,
    ) {
        let rule = self.rule();
        let integrated = |degree: usize| {
            let cuts = design_points.points().zip(modes.iter().flatten());
            let spaces = cuts.map(|(point, cut)| {
                Some(point.half_space_of(integration::probability(cut, degree, &rule)?))
            });
            Some(multinormal::union(
                &design_points.cover(spaces.collect::<Option<Vec<_>>>()?),
            ))
        };
        let (linear, quadratic) = (integrated(1), integrated(2));
        let sampled =
            simulation::estimate(&Vec::from_iter(modes.iter().map(Vec::as_slice)), problem);
        let simulation = (sampled.cov <= LARGEST_COV).then_some(sampled.pf);
        outcome.details.univariate = Some(UnivariateEstimates {
            simulation,
            simulation_cov: sampled.cov,
            linear,
            quadratic,
        });
        outcome.pf = match self.estimator {
            Estimator::Simulation => simulation,
            Estimator::Linear => linear,
            Estimator::Quadratic => quadratic,
        };
        if sampled.extrapolated > 0.5 {
            outcome.warn(
                Code::Extrapolation,
                format!(
                    "{:.0}% of the probability lies beyond the points at which the limit state was \
                     evaluated, where the polynomials are guesses. Change `points`, or use a \
                     sampling method.",
                    100.0 * sampled.extrapolated
                ),
            );
        }
        let estimates = [simulation, quadratic, outcome.pf].into_iter().flatten();
        let least = estimates.clone().fold(1.0, f64::min);
        let most = estimates.fold(0.0, f64::max);
        if most > DISAGREEMENT * least && outcome.warnings.is_empty() {
            let [least, most] = [least, most].map(probability);
            let message = format!(
                "The estimators give from {least} to {most} on the same runs, so the limit state is \
                 too strongly curved for some or all of them. Use `auto` or a sampling method."
            );
            outcome.warn(Code::PoorApproximation, message);
        }
        if sampled.extrapolated > MOST_EXTRAPOLATED {
            outcome.pf = None;
            outcome.stop = Stop::Stalled;
        } else if outcome.pf.is_none() {
            outcome.stop = Stop::Stalled;
            outcome.warn(
                Code::FormulaOutOfRange,
                "The limit state is too strongly curved for this `estimator`. Try another, `sorm`, \
                 or a sampling method.",
            );
        }
    }
}
