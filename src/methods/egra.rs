//! Efficient global reliability analysis (Bichon and others 2008; NESSUS theoretical manual 2012,
//! section 9.1): adds the run of greatest expected feasibility within a box, one at a time.
//!
//! It costs (d + 1)(d + 2)/2 runs to start, and then learns the limit state in all of the box,
//! likely or not, so it takes more runs than `active`. It misleads on hidden modes and jumps.

use std::ops::RangeInclusive;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::analysis::{Halt, Method, Model, OptionError, Outcome, Problem, Stop};
use crate::kriging::box_design::{DesignBox, POOR, conclude};
use crate::kriging::emulator::Emulator;
use crate::kriging::learning::relative_bound;
use crate::kriging::piecewise::Effort;
use crate::kriging::runs::{Event, Runs};
use crate::kriging::surrogate::{Prediction, Surrogate};
use crate::numerics::Rng;
use crate::numerics::matrix::Matrix;
use crate::probability::normal::{cdf, pdf};

const MOST_VARIABLES: usize = 20;
/// One small maximum can come from a lucky fit.
const QUIET_ROUNDS: usize = 2;
/// It makes at most this many further runs only because the probability is still in doubt, which may
/// lie outside the box.
const PATIENCE: usize = 40;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Egra {
    /// The runs lie within this many standard deviations on each axis of standard normal space.
    extent: f64,
    /// The lowest and the highest physical value of some variables, in place of `extent`.
    bounds: IndexMap<String, [f64; 2]>,
    /// It stops when the expected feasibility is nowhere above this share of the margin's spread.
    tolerance: f64,
}

impl Default for Egra {
    fn default() -> Self {
        Self {
            extent: 5.0,
            bounds: IndexMap::new(),
            tolerance: 0.005,
        }
    }
}

/// The runs that define a quadratic, and the most in all.
fn run_counts(dimension: usize) -> (usize, usize) {
    let first = ((dimension + 1) * (dimension + 2) / 2).max(dimension + 2);
    (first, first + (100 + 15 * dimension).min(200))
}

impl Method for Egra {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        if problem.limit_states.is_empty() {
            return Err(OptionError::new(
                "method",
                "`egra` needs a limit state; `active` and `gp` can give the distribution of a response alone",
            ));
        }
        if problem.dimension() > MOST_VARIABLES {
            let message = format!(
                "`egra` takes at most {MOST_VARIABLES} variables, not {}; use `active`",
                problem.dimension()
            );
            return Err(OptionError::new("method", message));
        }
        if !(self.tolerance > 0.0 && self.tolerance.is_finite()) {
            return Err(OptionError::new(
                "tolerance",
                format!("`tolerance` must be positive, not {}", self.tolerance),
            ));
        }
        DesignBox::new(self.extent, &self.bounds, &problem.variables).map(drop)
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        let (first, most) = run_counts(problem.dimension());
        (first + QUIET_ROUNDS) as u64..=most as u64
    }

    fn advice(&self, problem: &Problem, jobs: usize) -> Option<String> {
        (problem.has_solver && jobs > 1).then(|| format!("`egra` runs one of the {jobs} jobs at a time; `active` with `batch = {jobs}` uses them all."))
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let design_box = DesignBox::new(self.extent, &self.bounds, &problem.variables)
            .map_err(|_| Halt::Aborted)?;
        let (mut runs, mut rng) = (Runs::new(problem), Rng::new(problem.seed, "egra"));
        let (first, most) = run_counts(problem.dimension());
        runs.inherit(model, 0)?;
        let design = design_box.latin_hypercube(problem.dimension(), first, &mut rng);
        // Runs that it adopts after leaving its path hold the design already.
        runs.evaluate(model, &design[runs.len().min(first)..])?;
        let mut emulator = Emulator::new(problem, Event::Failure, Effort::Smooth);
        let mut quiet_rounds = 0;
        loop {
            let surrogate = emulator.update(&runs, true, &mut rng);
            let (point, feasibility) = most_feasible(&surrogate, &design_box, &mut rng);
            quiet_rounds = if feasibility < self.tolerance && !emulator.has_missed() {
                quiet_rounds + 1
            } else {
                0
            };
            // Against the spread of a margin that spans decades, any feasibility is small.
            let is_sure =
                || relative_bound(&surrogate, &mut Rng::new(problem.seed, "bound")) <= POOR;
            let is_done =
                quiet_rounds > QUIET_ROUNDS && (runs.len() >= first + PATIENCE || is_sure());
            let stop = if is_done {
                Stop::Converged
            } else if runs.len() >= most {
                Stop::Limit
            } else {
                match runs.evaluate(model, &[design_box.place(point)]) {
                    Ok(()) => continue,
                    Err(Halt::Budget) => Stop::Budget,
                    Err(halt) => return Err(halt),
                }
            };
            return Ok(conclude(
                problem, &emulator, &surrogate, &runs, stop, &mut rng,
            ));
        }
    }
}

/// The expectation of how far inside a band of two deviations around zero the margin lies.
fn expected_feasibility(prediction: &Prediction) -> f64 {
    // The mean of max(t − z, 0) for a standard normal z; the band's tent is three such ramps.
    let ramp = |t: f64| t * cdf(t) + pdf(t);
    let score = prediction.score.abs().min(30.0);
    prediction.deviation * (ramp(2.0 - score) - 2.0 * ramp(-score) + ramp(-2.0 - score))
}

/// A global search: the best of many random points, each then improved by ever smaller moves.
/// The point is one of the cube that the box is the image of.
fn most_feasible(surrogate: &Surrogate, design_box: &DesignBox, rng: &mut Rng) -> (Vec<f64>, f64) {
    const KEPT: usize = 32;
    let (dimension, extent) = (surrogate.dimension, design_box.extent);
    let judge = |points: Matrix| {
        let placed = Vec::from_iter(
            (0..points.columns()).map(|point| design_box.place(points.column(point))),
        );
        let predictions = surrogate.predictions(&Matrix::from_points(dimension, &placed));
        // Where the feasibility underflows, nearness to the limit state still shows the way.
        let worth = move |point: usize| {
            expected_feasibility(&predictions[point])
                .max(1e-100 / (1.0 + predictions[point].lower_bound.abs()))
        };
        (0..points.columns()).map(move |point| (points.column(point), worth(point)))
    };
    let mut best: Vec<(Vec<f64>, f64)> = judge(Matrix::from_fn(dimension, 3000, |_, _| {
        extent * (2.0 * rng.uniform() - 1.0)
    }))
    .collect();
    best.sort_by(|a, b| b.1.total_cmp(&a.1));
    best.truncate(KEPT);
    let mut step = 0.2 * extent;
    for _ in 0..16 {
        let moves = rng.normals(dimension, 4 * KEPT);
        let trials = Matrix::from_fn(dimension, 4 * KEPT, |axis, trial| {
            (best[trial % KEPT].0[axis] + step * moves[(axis, trial)]).clamp(-extent, extent)
        });
        for (trial, found) in judge(trials).enumerate() {
            if found.1 > best[trial % KEPT].1 {
                best[trial % KEPT] = found;
            }
        }
        step *= 0.7;
    }
    best.into_iter()
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_expected_feasibility_is_its_defining_integral() {
        for score in [0.0, -1.3, 3.0] {
            let prediction = Prediction {
                lower_bound: 0.0,
                score,
                noise_score: 0.0,
                deviation: 0.5,
                bounded: 0.0,
                term: None,
            };
            let tent = |step: i32| f64::from(step) * 1e-3;
            let integral: f64 = (-2000..=2000)
                .map(tent)
                .map(|g| 0.5 * (2.0 - g.abs()) * pdf(g - score) * 1e-3)
                .sum();
            assert!((expected_feasibility(&prediction) - integral).abs() < 1e-6);
        }
    }
}
