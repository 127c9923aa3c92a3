//! A process conditioned on data. Means and deviations are of the warped value, which has the sign
//! of the value itself.

mod laplace;

use super::bounds::Bound;
use super::kernel::{Basis, JITTER, Kernel};
use super::likelihood::{AXES, decode};
use super::warp::Warp;
use super::{Data, Space, bounds};
use crate::numerics::matrix::{Cholesky, Matrix, add_scaled, dot};
use laplace::Laplace;

/// Points predicted at a time, so that their covariances stay in the processor's cache.
const BLOCK: usize = 128;

#[derive(Clone, Debug, Default)]
pub(crate) struct Posterior {
    pub means: Vec<f64>,
    /// Noise included.
    pub deviations: Vec<f64>,
    /// The share of the variance that bounds, rather than values, have removed.
    pub bounded: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct GaussianProcess {
    space: Space,
    kernel: Kernel,
    warp: Warp,
    /// The factor on the kernel.
    variance: f64,
    coordinates: Matrix,
    /// The values, and after them the pseudo-observations for any bounds.
    targets: Vec<f64>,
    pseudo_observations: usize,
    resolution: f64,
    /// Of each target beyond the nugget, in the kernel's units.
    noises: Vec<f64>,
    basis: Basis,
    factor: Cholesky,
    weights: Vec<f64>,
    /// With it, `factor` includes the uncertainty of the ridges.
    laplace: Option<Laplace>,
}

impl GaussianProcess {
    /// A process that has seen nothing, with unit variance.
    pub(super) fn prior(space: Space, kernel: Kernel) -> Self {
        let coordinates = Matrix::zeros(kernel.inverse_lengths.len(), 0);
        Self {
            space,
            basis: kernel.features(&coordinates).basis(),
            kernel,
            warp: Warp {
                gain: 1.0,
                shift: 0.0,
                pivot: None,
            },
            variance: 1.0,
            coordinates,
            targets: Vec::new(),
            pseudo_observations: 0,
            resolution: 0.0,
            noises: Vec::new(),
            factor: Cholesky::default(),
            weights: Vec::new(),
            laplace: None,
        }
    }

    pub(super) fn ignorant(dimension: usize) -> Self {
        Self::prior(
            Space::Standard,
            decode(&vec![0.0; AXES + dimension], dimension, false, 1.0).0,
        )
    }

    pub(super) fn new(space: Space, kernel: Kernel, warp: Warp, data: &Data) -> Self {
        let mut process = Self::prior(space, kernel);
        process.warp = warp;
        process.coordinates = process.space.coordinates(&data.points);
        process.targets = data.values.iter().map(|&value| warp.apply(value)).collect();
        process.noises = vec![0.0; data.len()];
        process.condition();
        process.variance =
            (dot(&process.weights, &process.targets) / data.len().max(1) as f64).max(1e-200);
        if data.resolutions.iter().any(|&step| step > 0.0) {
            for ((noise, &value), step) in process
                .noises
                .iter_mut()
                .zip(&data.values)
                .zip(&data.resolutions)
            {
                let step = step * warp.slope(value);
                *noise = step * step / 12.0 / process.variance;
            }
            process.condition();
            let mut nearest: Vec<usize> = (0..data.len()).collect();
            nearest.sort_by(|&a, &b| data.values[a].abs().total_cmp(&data.values[b].abs()));
            process.resolution = warp.slope(0.0)
                * nearest
                    .iter()
                    .take(5)
                    .map(|&run| data.resolutions[run])
                    .fold(f64::MAX, f64::min);
        }
        process
    }

    fn condition(&mut self) {
        let features = self.kernel.features(&self.coordinates);
        self.basis = features.basis();
        let covariance = self.kernel.covariance(&self.basis, &features);
        match self.factorise(&covariance) {
            Some(factor) => (self.weights, self.factor) = (factor.solve(&self.targets), factor),
            None => *self = Self::ignorant(self.coordinates.rows()),
        }
    }

    /// Of the covariance of its own points, with their noise added.
    fn factorise(&self, covariance: &Matrix) -> Option<Cholesky> {
        [JITTER, 1e-10, 1e-7, 1e-3].into_iter().find_map(|jitter| {
            let mut covariance = covariance.clone();
            for (point, noise) in self.noises.iter().enumerate() {
                covariance[(point, point)] +=
                    jitter * covariance[(point, point)] + self.kernel.nugget + noise;
            }
            Cholesky::new(covariance)
        })
    }

    /// The process given that it also keeps to a bound at each of `points`, and the logarithm of
    /// the probability that it would.
    pub fn bounded(&self, points: &Matrix, bounds: &[Bound]) -> (Self, f64) {
        let warped: Vec<Bound> = bounds
            .iter()
            .map(|bound| Bound {
                level: self.warp.apply(bound.level),
                ..*bound
            })
            .collect();
        let mut covariance = self.covariance(points);
        let prediction = self.predict(points);
        for (point, deviation) in prediction.deviations.iter().enumerate() {
            covariance[(point, point)] = deviation * deviation;
        }
        let (pseudo_observations, evidence) =
            bounds::propagate(&prediction.means, &covariance, &warped);
        let mut process = self.clone();
        let positions: Vec<usize> = pseudo_observations
            .iter()
            .map(|observation| observation.position)
            .collect();
        process.coordinates = Matrix::join(&[
            process.coordinates,
            self.space.coordinates(&points.select(&positions)),
        ]);
        process.pseudo_observations += pseudo_observations.len();
        process.targets.extend(
            pseudo_observations
                .iter()
                .map(|observation| observation.value),
        );
        process.noises.extend(
            pseudo_observations
                .iter()
                .map(|observation| observation.variance / self.variance),
        );
        process.condition();
        if process.laplace.take().is_some() {
            process = process.with_uncertain_ridges();
        }
        (process, evidence)
    }

    /// For `data` on a lattice with this `step`. Rounding is no noise: the sign of each value beside
    /// the boundary is certain, and pins the boundary down far faster than an average would.
    pub fn censored(&self, data: &Data, step: f64) -> Self {
        let rounding = (step * self.warp.slope(0.0)).powi(2) / 12.0 / self.variance;
        let mut process = self.clone();
        process.kernel.nugget = (self.kernel.nugget - 4.0 * rounding).max(1e-6 * rounding);
        process.laplace = None;
        process.condition();
        let beside = Vec::from_iter((0..data.len()).filter(|&run| data.values[run].abs() < step));
        let sign = |&run: &usize| Bound {
            level: 0.0,
            above: data.values[run] > 0.0,
        };
        let bounds = Vec::from_iter(beside.iter().map(sign));
        let (process, _) = process.bounded(&data.points.select(&beside), &bounds);
        process.with_uncertain_ridges()
    }

    fn blocks(&self, points: &Matrix) -> impl Iterator<Item = Matrix> {
        let count = points.columns();
        (0..count).step_by(BLOCK).map(move |first| {
            self.space
                .coordinates(&points.slice(0..points.rows(), first..count.min(first + BLOCK)))
        })
    }

    pub fn means(&self, points: &Matrix) -> Vec<f64> {
        self.blocks(points)
            .flat_map(|block| self.means_at(&block))
            .collect()
    }

    fn means_at(&self, coordinates: &Matrix) -> Vec<f64> {
        self.kernel
            .covariance(&self.basis, &self.kernel.features(coordinates))
            .weighted_rows(&self.weights)
    }

    pub fn predict(&self, points: &Matrix) -> Posterior {
        let mut prediction = Posterior::default();
        for block in self.blocks(points) {
            let features = self.kernel.features(&block);
            let mut covariance = self.kernel.covariance(&self.basis, &features);
            prediction
                .means
                .extend(covariance.weighted_rows(&self.weights));
            let mut priors = self.kernel.variances(&features);
            if let Some(laplace) = &self.laplace {
                let ridge_jacobian = self.ridge_jacobian(&block, &features);
                covariance.add(1.0, &laplace.own.times(&ridge_jacobian));
                add_scaled(&mut priors, 1.0, &ridge_jacobian.squared_lengths());
            }
            let (whitened, all) = (self.factor.whiten(covariance), self.targets.len());
            let by_bounds = whitened
                .slice(all - self.pseudo_observations..all, 0..whitened.columns())
                .squared_lengths();
            for ((prior, explained), by_bounds) in priors
                .into_iter()
                .zip(whitened.squared_lengths())
                .zip(by_bounds)
            {
                let left = (prior - explained).max(0.0) + JITTER * prior + self.kernel.nugget;
                prediction
                    .deviations
                    .push((self.error_variance() * left).sqrt());
                prediction.bounded.push(by_bounds / (by_bounds + left));
            }
        }
        prediction
    }

    /// Without noise.
    pub fn covariance(&self, points: &Matrix) -> Matrix {
        let coordinates = self.space.coordinates(points);
        let features = self.kernel.features(&coordinates);
        let mut covariance = self.kernel.covariance(&features.basis(), &features);
        let mut with_own = self.kernel.covariance(&self.basis, &features);
        if let Some(laplace) = &self.laplace {
            let ridge_jacobian = self.ridge_jacobian(&coordinates, &features);
            covariance.add(1.0, &ridge_jacobian.gram());
            with_own.add(1.0, &laplace.own.times(&ridge_jacobian));
        }
        covariance.add(-1.0, &self.factor.whiten(with_own).gram());
        covariance.scaled(self.error_variance())
    }

    /// The factor on the kernel for the errors of predictions.
    fn error_variance(&self) -> f64 {
        self.variance
            * self
                .laplace
                .as_ref()
                .map_or(1.0, |laplace| laplace.widening)
    }

    /// What it would predict at each of its own points without that point.
    pub fn leave_one_out(&self) -> Posterior {
        let inverse = self.factor.inverse();
        let points = 0..self.targets.len();
        Posterior {
            means: points
                .clone()
                .map(|i| self.targets[i] - self.weights[i] / inverse[(i, i)])
                .collect(),
            bounded: Vec::new(),
            deviations: points
                .map(|i| (self.variance / inverse[(i, i)]).sqrt())
                .collect(),
        }
    }

    /// The gradient of the mean at each point, in the process's own coordinates.
    pub(super) fn slopes(&self, coordinates: &Matrix) -> Matrix {
        const STEP: f64 = 0.05;
        let centre = self.means_at(coordinates);
        let mut slopes = Matrix::zeros(coordinates.rows(), coordinates.columns());
        for axis in 0..coordinates.rows() {
            let mut moved = coordinates.clone();
            moved
                .row_mut(axis)
                .iter_mut()
                .for_each(|value| *value += STEP);
            for ((slope, moved), centre) in slopes
                .row_mut(axis)
                .iter_mut()
                .zip(self.means_at(&moved))
                .zip(&centre)
            {
                *slope = (moved - centre) / STEP;
            }
        }
        slopes
    }

    /// The gradient of the mean at each of its own points.
    pub fn own_slopes(&self) -> Matrix {
        self.slopes(&self.coordinates)
    }

    /// The standard deviation of the scatter that it cannot resolve.
    pub fn noise(&self) -> f64 {
        (self.variance * self.kernel.nugget).sqrt()
    }

    /// The step to which values near zero are rounded.
    pub fn resolution(&self) -> f64 {
        self.resolution
    }

    pub fn warped(&self, value: f64) -> f64 {
        self.warp.apply(value)
    }

    pub fn unwarped(&self, warped: f64) -> f64 {
        self.unwarp(vec![warped])[0]
    }

    pub fn unwarp(&self, mut warped: Vec<f64>) -> Vec<f64> {
        self.warp.invert(&mut warped);
        warped
    }

    pub fn warp_slope(&self, value: f64) -> f64 {
        self.warp.slope(value)
    }
}
