//! The limit-state function g(u) of a model, with what is known of its rounding and noise.

use std::sync::Arc;

use nalgebra::DVector;

use crate::analysis::{Halt, Model, Quantity, Solution};
use crate::probability::UPoint;

/// How many of the solver's own gradients are kept: more than one line search asks for.
const KEPT_GRADIENTS: usize = 8;
/// The spacing of the runs that measure noise: wider than the steps of a rounded output, and close
/// enough that the fourth differences of a smooth function vanish.
const NOISE_SPACING: f64 = 0.0107;
/// More than a search makes, apart from its gradients.
const KEPT_FAILING_RUNS: usize = 200;

/// One evaluation.
#[derive(Clone, Debug)]
pub(crate) struct Sample {
    /// Where it was made, after the solver's input fields have rounded the point.
    pub u: DVector<f64>,
    /// NaN where the run failed.
    pub value: f64,
    /// One printed digit of `value`.
    pub resolution: f64,
    /// The solvers' own numbers, where the model gives them.
    pub solution: Option<Arc<Solution>>,
}

/// g(u): a quantity of a model, less a level. Failure is g ≤ 0.
pub(crate) struct LimitState<'a> {
    model: &'a mut dyn Model,
    quantity: Quantity,
    level: f64,
    dimension: usize,
    /// The user's difference step.
    pub fixed_step: Option<f64>,
    /// How far values stray either way for other reasons than printing, once given or measured.
    pub noise: Option<f64>,
    /// One printed digit, at the latest gradient.
    pub resolution: Option<f64>,
    /// The length of the latest gradient.
    pub slope: Option<f64>,
    /// `None` once the model is known to give no gradients.
    own_gradients: Option<Vec<(DVector<f64>, DVector<f64>)>>,
    evaluations: u64,
    /// The nearest points seen that are safe, and that fail.
    nearest: [Option<Sample>; 2],
    nearest_failed_run: f64,
    /// With solutions, the runs of the latest gradient: its base point, and a step along each axis.
    pub stencil: Vec<Sample>,
    /// The latest runs at which g is clearly negative, less those next to the one before.
    pub failing_runs: Vec<DVector<f64>>,
}

impl<'a> LimitState<'a> {
    pub fn new(model: &'a mut dyn Model, dimension: usize, quantity: Quantity) -> Self {
        Self {
            model,
            quantity,
            level: 0.0,
            dimension,
            fixed_step: None,
            noise: None,
            resolution: None,
            slope: None,
            own_gradients: Some(Vec::new()),
            evaluations: 0,
            nearest: [None, None],
            nearest_failed_run: f64::INFINITY,
            stencil: Vec::new(),
            failing_runs: Vec::new(),
        }
    }

    /// The quantity less `level`, so that failure means "at most `level`".
    pub fn minus(self, level: f64) -> Self {
        Self { level, ..self }
    }

    /// With the user's `difference_step` and `noise`.
    pub fn with_precision(self, fixed_step: Option<f64>, noise: Option<f64>) -> Self {
        Self {
            fixed_step,
            noise,
            ..self
        }
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// The noise level: the width of the band within which rounding and noise leave a value
    /// uncertain.
    pub fn noise_level(&self) -> f64 {
        let noise = 2.0 * self.noise.unwrap_or(0.0);
        noise.max(self.resolution.unwrap_or(0.0))
    }

    /// The longest step near `u` that changes a solver's input by one written digit.
    pub fn input_digit(&self, u: &DVector<f64>) -> f64 {
        self.model.input_resolution(&UPoint(u.clone()))
    }

    /// The distance from the origin of the nearest point that gave no value.
    pub fn nearest_failed_run(&self) -> f64 {
        self.nearest_failed_run
    }

    /// The nearest run so far at which g has the opposite sign to `value`.
    pub fn nearest_across(&self, value: f64) -> Option<&Sample> {
        self.nearest[usize::from(value > 0.0)].as_ref()
    }

    /// Evaluates one batch.
    pub fn samples(&mut self, points: Vec<DVector<f64>>) -> Result<Vec<Sample>, Halt> {
        let points: Vec<UPoint> = points
            .into_iter()
            .map(|point| self.model.as_written(&UPoint(point)))
            .collect();
        let values = self.model.values_of_all(&points, self.quantity)?;
        let (column, mut solutions) = (values.wanted, values.solutions.into_iter());
        let resolutions = column.resolutions.into_iter().chain(std::iter::repeat(0.0));
        let samples = points.into_iter().zip(column.values).zip(resolutions);
        Ok(samples
            .map(|((point, value), resolution)| {
                self.record(point.0, value, resolution, solutions.next())
            })
            .collect())
    }

    /// Evaluates a point at which a gradient may be wanted next.
    pub fn sample(&mut self, point: DVector<f64>) -> Result<Sample, Halt> {
        let point = self.model.as_written(&UPoint(point));
        let (mut values, gradient) = self.model.evaluate_with_gradient(&point, self.quantity)?;
        let column = &values.wanted;
        let value = column.values.first().copied().ok_or(Halt::Budget)?;
        match (gradient, &mut self.own_gradients) {
            (Some(gradient), Some(kept)) if gradient.iter().all(|part| part.is_finite()) => {
                kept.truncate(KEPT_GRADIENTS - 1);
                kept.insert(0, (point.0.clone(), gradient));
            }
            (None, Some(kept)) if kept.is_empty() && value.is_finite() => self.own_gradients = None,
            _ => {}
        }
        let resolution = column.resolutions.first().copied().unwrap_or(0.0);
        Ok(self.record(point.0, value, resolution, values.solutions.pop()))
    }

    /// The values at exactly `points`, corrected to first order by `gradient` for the rounding of
    /// the inputs.
    pub fn values(
        &mut self,
        points: &[DVector<f64>],
        gradient: &DVector<f64>,
    ) -> Result<Vec<f64>, Halt> {
        let samples = self.samples(points.to_vec())?;
        Ok(samples
            .iter()
            .zip(points)
            .map(|(sample, point)| sample.value + gradient.dot(&(point - &sample.u)))
            .collect())
    }

    /// The solver's gradient at `u`, if it gives any.
    pub fn own_gradient(&mut self, u: &DVector<f64>) -> Result<Option<DVector<f64>>, Halt> {
        let kept = |g: &Self| {
            let (_, gradient) = g.own_gradients.as_ref()?.iter().find(|(at, _)| at == u)?;
            Some(gradient.clone())
        };
        let offered = self
            .own_gradients
            .as_ref()
            .is_some_and(|kept| !kept.is_empty());
        if offered && kept(self).is_none() {
            self.sample(u.clone())?;
        }
        Ok(kept(self))
    }

    /// Estimates the noise from the fourth differences of nine points in a row next to `u` (after
    /// Moré and Wild 2011), unless it is known. Says whether that raised the noise level.
    pub fn measure_noise(
        &mut self,
        u: &DVector<f64>,
        gradient: &DVector<f64>,
    ) -> Result<bool, Halt> {
        let Some(direction) = gradient.try_normalize(0.0).filter(|_| self.noise.is_none()) else {
            return Ok(false);
        };
        let row: Vec<_> = (1..=9)
            .map(|index| u + &direction * (f64::from(index) * NOISE_SPACING))
            .collect();
        let mut fourths: Vec<f64> = self
            .values(&row, gradient)?
            .windows(5)
            .map(|row| row[0] - 4.0 * row[1] + 6.0 * row[2] - 4.0 * row[3] + row[4])
            .filter(|fourth| fourth.is_finite())
            .collect();
        // Those of a smooth function keep their sign, and a kink spoils at most three.
        let turns = fourths
            .windows(2)
            .filter(|pair| pair[0] * pair[1] < 0.0)
            .count();
        fourths.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        // For noise uniform on ±a, the second smallest of five is about 2.2 a.
        let noise = fourths.get(1).map_or(0.0, |fourth| fourth.abs() / 2.2);
        let grown = turns > 0 && noise > (1e-7 * gradient.norm()).max(1.5 * self.noise_level());
        self.noise = Some(if grown { noise } else { 0.0 });
        Ok(grown)
    }

    fn record(
        &mut self,
        u: DVector<f64>,
        value: f64,
        resolution: f64,
        solution: Option<Solution>,
    ) -> Sample {
        self.evaluations += 1;
        let finite_or = |number: f64, other| if number.is_finite() { number } else { other };
        let sample = Sample {
            u,
            value: finite_or(value - self.level, f64::NAN),
            resolution: finite_or(resolution, 0.0),
            solution: solution.map(Arc::new),
        };
        let distance = sample.u.norm();
        if sample.value.is_nan() {
            self.nearest_failed_run = self.nearest_failed_run.min(distance);
        } else if sample.value.abs() > self.noise_level().max(sample.resolution) {
            let is_new = |last: &DVector<f64>| (last - &sample.u).norm() > 0.1;
            if sample.value < 0.0 && self.failing_runs.last().is_none_or(is_new) {
                if self.failing_runs.len() == KEPT_FAILING_RUNS {
                    self.failing_runs.remove(0);
                }
                self.failing_runs.push(sample.u.clone());
            }
            let nearest = &mut self.nearest[usize::from(sample.value < 0.0)];
            if nearest
                .as_ref()
                .is_none_or(|other| distance < other.u.norm())
            {
                *nearest = Some(sample.clone());
            }
        }
        sample
    }
}
