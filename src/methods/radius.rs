//! Sampling outside a sphere in which nothing fails (Harbitz 1986).
//!
//! It costs Monte Carlo's runs times the probability outside the sphere: a large saving with few
//! variables, and none with many. It sees every direction, but nothing that fails inside.

use std::ops::{Range, RangeInclusive};

use nalgebra::DVector;

use crate::analysis::words::significant;
use crate::analysis::{Code, Failures, Halt, Method, Model, OptionError, Outcome, Problem, Stop};
use crate::numerics::Stream;
use crate::probability::statistics::Chi;
use crate::probability::{UBatch, UPoint, normal};
use crate::reliability::sampling::centres::Centres;
use crate::reliability::sampling::counting::CountingModel;
use crate::reliability::sampling::density::leading;
use crate::reliability::sampling::estimate::Weights;
use crate::reliability::sampling::independent::{Independent, Source};
use crate::reliability::sampling::levels;
use crate::reliability::sampling::plan::{Plan, plus};
use crate::reliability::sampling::sampler::{Schedule, sample};
use crate::reliability::search::with_search_options;

/// Just inside the design point, which a search only finds to about this accuracy.
const DEFAULT_FACTOR: f64 = 0.99;
/// A failure among this innermost share of the samples raises the suspicion of more inside.
const INNERMOST: f64 = 0.2;
const MOST_CHECKS: usize = 8;

with_search_options! {
    /// Sampling outside a sphere.
    pub(crate) struct Radius {
        #[serde(flatten)]
        pub plan: Plan,
        /// The sphere's radius in standard deviations. With it, no design point is searched for.
        pub radius: Option<f64>,
        /// The radius as a share of the nearest design point's β. Default 0.99.
        pub radius_factor: Option<f64>,
    }
}

impl Method for Radius {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        self.plan.check()?;
        OptionError::outside("radius", self.radius, 0.0..=30.0, "")?;
        OptionError::outside("radius_factor", self.radius_factor, 0.0..=1.0, "")?;
        match (self.radius, self.radius_factor) {
            (Some(_), Some(_)) => Err(OptionError::new(
                "radius",
                "give `radius` or `radius_factor`, not both",
            )),
            (Some(radius), _) => check_tails(radius, problem),
            (None, _) => Centres::check(&self.search(), problem),
        }
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        let variance = |beta: f64| Chi::new(problem.dimension()).beyond(beta) / normal::cdf(-beta);
        let sampling = self.plan.typical([1.0; 2], [variance(2.0), variance(4.0)]);
        match self.radius {
            Some(_) => levels::typical(problem, sampling),
            None => levels::typical(
                problem,
                plus(self.search().typical_evaluations(problem), sampling),
            ),
        }
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        levels::one_by_one(problem, model, &|problem, model| {
            self.estimate(problem, model)
        })
    }
}

/// One sphere serves every level of a response only if each level's nearer tail lies outside it.
/// For given levels the runs show that, but a probability tells beforehand.
fn check_tails(radius: f64, problem: &Problem) -> Result<(), OptionError> {
    let wanted = levels::wanted(problem);
    let tails = wanted.probabilities.iter().map(|p| p.min(1.0 - p));
    let (heaviest, most) = (tails.fold(0.0, f64::max), normal::cdf(-radius));
    let message = format!(
        "a tail of {} may reach inside this sphere; give `levels`, or `probabilities` within {} of 0 or 1, or use `radius_factor`",
        significant(heaviest, 3),
        significant(most, 3)
    );
    OptionError::when(heaviest > most, "radius", &message)
}

impl Radius {
    fn estimate(&self, problem: &Problem, model: &mut CountingModel) -> Result<Outcome, Halt> {
        if let Some(radius) = self.radius {
            return self.sample_outside(radius, problem, model);
        }
        let mut centres = Centres::find(&self.search(), problem, model)?;
        if centres.points.is_empty() {
            return Ok(centres.found);
        }
        let radius = self.radius_factor.unwrap_or(DEFAULT_FACTOR) * centres.nearest();
        let mut outcome = self.sample_outside(radius, problem, model)?;
        centres.check_coverage(&mut outcome);
        // Every direction is sampled, so further design points do no harm.
        centres
            .found
            .warnings
            .retain(|warning| warning.code != Code::SeveralDesignPoints);
        outcome.warnings.extend(centres.found.warnings);
        outcome.design_points = centres.found.design_points;
        Ok(outcome)
    }

    fn sample_outside(
        &self,
        radius: f64,
        problem: &Problem,
        model: &mut CountingModel,
    ) -> Result<Outcome, Halt> {
        let (dimension, chi) = (problem.dimension(), Chi::new(problem.dimension()));
        let outside = Outside {
            stream: Stream::new(problem.seed, "radius"),
            dimension,
            chi,
            mass: chi.beyond(radius),
        };
        let schedule = Schedule::new(problem, 100, [100_000, 10_000_000]);
        let mut outcome = sample(
            &mut Independent::new(problem, outside, schedule),
            &self.plan,
            model,
        )?;
        outcome.details.radius = Some(radius);
        let Some(failures) = outcome
            .failures
            .clone()
            .filter(|_| outside.mass < 1.0 - 1e-6)
        else {
            return Ok(outcome);
        };
        let suspects = outside.suspects(&failures).into_iter();
        match model.trials(suspects.map(|u| UPoint(u.normalize() * radius)).collect()) {
            Ok(trials) if trials.iter().any(|trial| trial.margin < 0.0) => {
                outcome.stop = Stop::Stalled;
                outcome.interval = outcome
                    .interval
                    .map(|[lower, upper]| [lower, (upper + 1.0 - outside.mass).min(1.0)]);
                outcome.warn(Code::FailureInsideSphere, format!(
                    "A point on the sphere of radius {} fails, so a failure region reaches inside it \
                     and the probability is too low. Use a smaller sphere, or `design_points = \"all\"`.",
                    significant(radius, 3)
                ));
            }
            Ok(_) => {}
            Err(Halt::Budget) => outcome.stop = Stop::Budget,
            Err(halt) => return Err(halt),
        }
        Ok(outcome)
    }
}

#[derive(Clone, Copy)]
struct Outside {
    stream: Stream,
    dimension: usize,
    chi: Chi,
    /// The probability outside the sphere.
    mass: f64,
}

impl Outside {
    /// The failing points next to the sphere.
    fn suspects(&self, failures: &Failures) -> Vec<DVector<f64>> {
        let reach = self.chi.radius((1.0 - INNERMOST) * self.mass);
        let points = failures.iter().map(|(u, _)| u.0);
        let mut near: Vec<_> = points.filter(|u| u.norm() < reach).collect();
        near.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
        near.truncate(MOST_CHECKS);
        near
    }
}

impl Source for Outside {
    fn points(&self, rows: Range<u64>) -> UBatch {
        let normals = self.stream.normals(rows, self.dimension + 1).0;
        let place = |row: usize| {
            let distance = self
                .chi
                .radius(self.mass * normal::cdf(normals[(row, self.dimension)]));
            UPoint(leading(&normals, row, self.dimension).normalize() * distance)
        };
        UBatch::from_points(&(0..normals.nrows()).map(place).collect::<Vec<_>>())
    }

    fn weights(&self) -> Weights {
        Weights::Equal(self.mass)
    }
}
