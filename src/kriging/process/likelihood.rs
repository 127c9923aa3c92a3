//! The posterior density of the kernel's and the warp's parameters, and its gradient.
//!
//! Each parameter is measured from its prior mean in prior standard deviations. The variance of the
//! process is integrated out, so the unit of the values does not matter.

use std::f64::consts::PI;

use super::kernel;
use super::kernel::{CONSTANT, JITTER, Kernel, POWER_TERMS};
use super::warp::Warp;
use crate::numerics::matrix::{Cholesky, Matrix, dot};
use crate::numerics::simd::vectorized;

const GAIN: usize = 0;
const SHIFT: usize = 1;
const QUADRATIC: usize = 2;
const POWERS: usize = 3;
const STATIONARY: usize = POWERS + POWER_TERMS;
const NUGGET: usize = STATIONARY + 1;
/// The length shared by all axes; then each axis's own factor, then the ridges.
pub(super) const LENGTH: usize = NUGGET + 1;
pub(super) const AXES: usize = LENGTH + 1;
/// Of the priors that are Student's t rather than normal.
const FREEDOM: f64 = 3.5;

/// The prior scale of a ridge's components, such that its length does not grow with the dimension.
pub(super) fn ridge_scale(dimension: usize) -> f64 {
    0.5 * (2.0 / dimension as f64).sqrt()
}

/// Means and standard deviations of the parameters before [`AXES`]: logarithms, but for the shift.
fn priors(dimension: usize) -> [(f64, f64); AXES] {
    let half = libm::log(dimension as f64 / 2.0);
    [
        (-1.0, 2.0),
        (0.0, 1.5),
        (-2.0 - half, 4.0),
        (-2.0, 4.0),
        (-4.0, 4.0),
        (-5.0, 4.0),
        (-3.0, 4.0),
        (-1.0, 3.0),
        (-12.0, 5.0),
        (libm::log(3.0) + 0.5 * half, 1.0),
    ]
}

/// The kernel and the warp that `parameters` stand for, with values of the typical size `unit`.
pub(super) fn decode(
    parameters: &[f64],
    dimension: usize,
    matern: bool,
    unit: f64,
) -> (Kernel, Warp) {
    let priors = priors(dimension);
    let natural = |index: usize| priors[index].0 + priors[index].1 * parameters[index];
    let positive = |index: usize| libm::exp(natural(index));
    let scale = ridge_scale(dimension);
    let (axes, ridges) = parameters[AXES..].split_at(dimension);
    let kernel = Kernel {
        quadratic: positive(QUADRATIC),
        powers: std::array::from_fn(|term| positive(POWERS + term)),
        stationary: positive(STATIONARY),
        nugget: positive(NUGGET),
        matern,
        inverse_lengths: axes
            .iter()
            .map(|own| libm::exp(-natural(LENGTH) - own))
            .collect(),
        ridges: ridges
            .chunks(dimension)
            .map(|ridge| ridge.iter().map(|value| scale * value).collect())
            .collect(),
    };
    (
        kernel,
        Warp {
            gain: positive(GAIN) / unit,
            shift: natural(SHIFT),
            pivot: None,
        },
    )
}

/// Moves `parameters` to a polynomial without warp or noise, for values up to `largest` units.
pub(super) fn make_polynomial(parameters: &mut [f64], largest: f64) {
    let (mean, deviation) = priors(1)[GAIN];
    parameters[GAIN] = (libm::log(3e-3 / largest) - mean) / deviation;
    parameters[SHIFT] = 0.0;
    parameters[QUADRATIC..STATIONARY]
        .iter_mut()
        .for_each(|parameter| *parameter += 0.7);
    parameters[STATIONARY] -= 2.5;
    parameters[NUGGET] -= 1.0;
}

pub(super) struct Likelihood {
    pub coordinates: Matrix,
    unit: f64,
    linear: Matrix,
    /// The quadratic term and the powers, each with unit variance.
    terms: Vec<Matrix>,
}

impl Likelihood {
    pub fn new(coordinates: Matrix, unit: f64) -> Self {
        let (dimension, count) = (coordinates.rows(), coordinates.columns());
        let scaled = kernel::linear(&coordinates);
        let (products, powers) = (scaled.gram(), kernel::powers(&scaled, [1.0; POWER_TERMS]));
        let mut terms = vec![Matrix::from_fn(count, count, |i, j| {
            products[(i, j)] * products[(i, j)]
        })];
        terms.extend((0..POWER_TERMS).map(|term| {
            powers
                .slice(kernel::power_rows(term, dimension), 0..count)
                .gram()
        }));
        let linear = Matrix::from_fn(count, count, |i, j| CONSTANT + products[(i, j)]);
        Self {
            coordinates,
            unit,
            linear,
            terms,
        }
    }

    /// Minus the logarithm of the density of the values and the parameters, and its gradient.
    pub fn cost(
        &self,
        values: &[f64],
        parameters: &[f64],
        matern: bool,
    ) -> Option<(f64, Vec<f64>)> {
        let (dimension, count) = (self.coordinates.rows(), values.len());
        let (kernel, warp) = decode(parameters, dimension, matern, self.unit);
        let stretched = kernel.stretch(&self.coordinates);
        let (near, mut slopes) = if matern {
            correlations::<true>(&stretched)
        } else {
            correlations::<false>(&stretched)
        };
        let variances = || {
            std::iter::once(kernel.quadratic)
                .chain(kernel.powers)
                .chain([kernel.stationary])
        };
        let terms = || self.terms.iter().chain([&near]);
        let mut covariance = self.linear.clone();
        variances()
            .zip(terms())
            .for_each(|(variance, term)| covariance.add(variance, term));
        for point in 0..count {
            covariance[(point, point)] += JITTER * covariance[(point, point)] + kernel.nugget;
        }
        let factor = Cholesky::new(covariance)?;
        let warped: Vec<f64> = values.iter().map(|&value| warp.apply(value)).collect();
        let weights = factor.solve(&warped);
        let (misfit, n) = (dot(&weights, &warped).max(1e-200), count as f64);
        let mut cost = 0.5
            * (n * libm::log(PI * misfit) + factor.ln_determinant() + dot(parameters, parameters))
            - libm::lgamma(0.5 * n);

        let mut gradient = vec![0.0; parameters.len()];
        let at_zero = 1.0 / libm::hypot(1.0, warp.shift);
        for (&value, weight) in values.iter().zip(&weights) {
            let (scaled, pull) = (warp.gain * value, n * weight / misfit);
            let slope = warp.slope(value);
            let flattening = slope / warp.gain;
            let bend = (scaled + warp.shift) * flattening * flattening;
            cost -= libm::log(slope);
            gradient[GAIN] += pull * scaled * flattening - 1.0 + bend * scaled;
            gradient[SHIFT] += pull * (flattening - at_zero) + bend;
        }

        // Twice the derivative of the cost by each entry of the covariance matrix.
        let mut by_entry = factor.inverse();
        by_entry.downdate(n / misfit, &weights);
        for point in 0..count {
            gradient[NUGGET] += 0.5 * kernel.nugget * by_entry[(point, point)];
            by_entry[(point, point)] *= 1.0 + JITTER;
        }
        for (index, (variance, term)) in variances().zip(terms()).enumerate() {
            gradient[QUADRATIC + index] = 0.5 * variance * by_entry.inner(term);
        }
        for point in 0..count {
            slopes
                .row_mut(point)
                .iter_mut()
                .zip(by_entry.row(point))
                .for_each(|(slope, by)| *slope *= by);
            slopes[(point, point)] = 0.0;
        }
        let scale = ridge_scale(dimension);
        let (totals, pulled) = (
            slopes.weighted_rows(&vec![1.0; count]),
            stretched.times(&slopes),
        );
        for axis in 0..stretched.rows() {
            let by_coordinate: Vec<f64> = (0..count)
                .map(|point| {
                    2.0 * kernel.stationary
                        * (totals[point] * stretched[(axis, point)] - pulled[(axis, point)])
                })
                .collect();
            if axis < dimension {
                gradient[AXES + axis] = -dot(&by_coordinate, stretched.row(axis));
                gradient[LENGTH] += gradient[AXES + axis];
            } else {
                let ridge = &mut gradient[AXES + (axis - dimension + 1) * dimension..];
                for (slope, by_ridge) in
                    ridge.iter_mut().zip(self.coordinates.apply(&by_coordinate))
                {
                    *slope = scale * by_ridge;
                }
            }
        }
        gradient
            .iter_mut()
            .zip(priors(dimension))
            .for_each(|(slope, (_, deviation))| *slope *= deviation);
        gradient
            .iter_mut()
            .zip(parameters)
            .for_each(|(slope, parameter)| *slope += parameter);
        // Some priors have heavy tails: no warp at all is always plausible, and so is a variable
        // that matters far more or less than the others.
        let heavy = (AXES..parameters.len()).map(|index| (index, FREEDOM));
        for (index, freedom) in heavy
            .chain([(SHIFT, FREEDOM)])
            .chain((parameters[GAIN] < 0.0).then_some((GAIN, 2.0)))
        {
            let square = parameters[index] * parameters[index];
            cost += 0.5 * (freedom * libm::log1p(square / freedom) - square);
            gradient[index] += parameters[index] * (1.0 / (1.0 + square / freedom) - 1.0);
        }
        (cost.is_finite() && gradient.iter().all(|slope| slope.is_finite()))
            .then_some((cost, gradient))
    }
}

/// The stationary correlations of the points, and their derivatives by the squared distance.
fn correlations<const MATERN: bool>(stretched: &Matrix) -> (Matrix, Matrix) {
    let count = stretched.columns();
    let (mut near, mut slopes) = (stretched.gram(), Matrix::zeros(count, count));
    let squares = stretched.squared_lengths();
    vectorized(
        #[inline(always)]
        || {
            for (row, &own) in squares.iter().enumerate() {
                let (near, slopes, others) = (
                    &mut near.row_mut(row)[..count],
                    &mut slopes.row_mut(row)[..count],
                    &squares[..count],
                );
                for at in 0..count {
                    (near[at], slopes[at]) =
                        kernel::correlation::<MATERN>(own + others[at] - 2.0 * near[at]);
                }
            }
        },
    );
    (near, slopes)
}
