//! Directional sampling (Ditlevsen, Melchers and Gluver 1990): random rays from the origin, along
//! each of which the probability is known exactly.
//!
//! It needs no design point and sees every failure region. It costs five to ten runs a direction,
//! and the directions needed grow quickly beyond five or so variables. It passes over regions
//! that are thinner than its step.

use std::ops::{Range, RangeInclusive};

use nalgebra::DVector;
use serde::Deserialize;

use crate::analysis::{Halt, Method, Model, OptionError, Outcome, Problem};
use crate::numerics::Stream;
use crate::probability::statistics::Chi;
use crate::probability::{UPoint, normal};
use crate::reliability::sampling::counting::CountingModel;
use crate::reliability::sampling::density::leading;
use crate::reliability::sampling::estimate::Trial;
use crate::reliability::sampling::plan::Plan;
use crate::reliability::sampling::rays::{Ray, RaySampler, Rays};
use crate::reliability::sampling::sampler::{Schedule, sample};
use crate::reliability::sampling::{levels, rays};

const DEFAULT_STEP: f64 = 1.0;
/// Rays end where the probability further out is this share of the estimate.
const LEFT_OUT: f64 = 1e-3;
/// Or this much, while nothing has failed.
const NEGLIGIBLE: f64 = 1e-30;
/// The probability nearer to the origin than the first step. With many variables that is far out.
const SKIPPED: f64 = 1e-4;

/// Directional sampling.
#[derive(Clone, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Directional {
    #[serde(flatten)]
    pub plan: Plan,
    /// The distance between the runs along a ray, in standard deviations. Default 1.
    pub step: Option<f64>,
}

impl Method for Directional {
    fn check(&self, _: &Problem) -> Result<(), OptionError> {
        OptionError::outside("step", self.step, 0.01..=5.0, "")?;
        self.plan.check()?;
        self.plan.check_size()
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        let dimension = problem.dimension() as f64;
        let runs = 5.0 / self.step.unwrap_or(DEFAULT_STEP);
        let variances = [dimension, 3.0 * dimension * dimension];
        levels::typical(problem, self.plan.typical([runs, runs + 4.0], variances))
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let step = self.step.unwrap_or(DEFAULT_STEP);
        levels::one_by_one(problem, model, &|problem, model| {
            let mut origin = model.trials(vec![UPoint::origin(problem.dimension())])?;
            let chi = Chi::new(problem.dimension());
            let directions = Directions {
                problem,
                stream: Stream::new(problem.seed, "directional"),
                chi,
                start: chi.radius(1.0 - SKIPPED),
                step,
                origin: origin.pop().ok_or(Halt::Budget)?,
            };
            let schedule = Schedule::new(problem, 100, [5_000, 200_000]);
            let mut sampler = RaySampler::new(problem, &directions, schedule, step);
            sample(&mut sampler, &self.plan, model)
        })
    }
}

struct Directions<'a> {
    problem: &'a Problem,
    stream: Stream,
    chi: Chi,
    start: f64,
    step: f64,
    origin: Trial,
}

impl Directions<'_> {
    fn rays(&self, rows: Range<u64>) -> Vec<Ray> {
        let dimension = self.problem.dimension();
        let normals = self.stream.normals(rows, dimension + 1).0;
        let ray = |row: usize| {
            let direction = leading(&normals, row, dimension).normalize();
            let jitter = normal::cdf(normals[(row, dimension)]);
            let mut ray = Ray::new(
                DVector::zeros(dimension),
                direction,
                0.0..f64::INFINITY,
                jitter,
            );
            ray.add(0.0, self.origin.clone());
            ray
        };
        (0..normals.nrows()).map(ray).collect()
    }

    fn places(&self, ray: &Ray, steps: Range<usize>) -> Vec<f64> {
        steps
            .map(|step| self.start + (step as f64 + ray.jitter) * self.step)
            .collect()
    }

    /// How many steps take a ray far enough for a probability of `pf`.
    fn steps(&self, pf: f64) -> usize {
        let reach = self.chi.radius((LEFT_OUT * pf).max(NEGLIGIBLE));
        ((reach - self.start) / self.step + 0.5).ceil() as usize
    }

    /// Without an estimate to go by, the rays go outwards a step at a time until they have one.
    fn step_outwards(&self, rays: &mut [Ray], model: &mut CountingModel) -> Result<(), Halt> {
        let (mut step, mut pf) = (0, 0.0);
        while step < self.steps(pf) {
            rays::advance(rays, model, &[], |ray| self.places(ray, step..step + 1))?;
            let failing = |ray: &Ray| {
                let first = ray
                    .runs()
                    .find(|(at, margin)| *at > 0.0 && self.problem.on_failure.fails(*margin));
                first.map_or(0.0, |(at, _)| {
                    self.chi.beyond(at) - self.chi.beyond(at + self.step)
                })
            };
            pf = rays.iter().map(failing).sum::<f64>() / rays.len() as f64;
            step += 1;
        }
        Ok(())
    }
}

impl Rays for Directions<'_> {
    fn trace(
        &self,
        model: &mut CountingModel,
        block: Range<u64>,
        later: Range<u64>,
        pf: Option<f64>,
    ) -> Result<Vec<Ray>, Halt> {
        let mut rays = self.rays(block);
        let mut ahead = Vec::new();
        match pf.map(|pf| self.steps(pf)) {
            Some(steps) => {
                if self.problem.has_solver {
                    // The last step may no longer be needed by then.
                    for ray in self.rays(later.start..later.end.min(later.start + 1024)) {
                        let places = self.places(&ray, 0..steps.saturating_sub(1));
                        ahead.extend(places.into_iter().map(|at| ray.point(at)));
                    }
                }
                rays::advance(&mut rays, model, &ahead, |ray| self.places(ray, 0..steps))?;
            }
            None => self.step_outwards(&mut rays, model)?,
        }
        rays::settle(&mut rays, model, &ahead, |_| Vec::new())?;
        Ok(rays)
    }

    fn beyond(&self, at: f64) -> f64 {
        self.chi.beyond(at)
    }

    fn position(&self, beyond: f64) -> f64 {
        self.chi.radius(beyond)
    }
}
