//! How the probability of a region changes with each variable's mean and standard deviation, from
//! a weighted sample of that region: the mean of the score function (Wu 1994).

use rayon::prelude::*;

use super::marginal::Marginal;
use super::{Joint, Moments, UBatch, normal};

/// In standard deviations. The differences cost no runs and carry no noise.
const STEP: f64 = 1e-4;
/// The value of u at which a density stands for that at the end of its support.
const AT_THE_END: f64 = 6.5;

/// One variable at the sampled points.
struct Column<'a> {
    marginal: &'a Marginal,
    weights: &'a [f64],
    /// The correlated normal variable.
    z: Vec<f64>,
    x: Vec<f64>,
    /// The derivative of the copula's log-density with respect to z. Empty without correlation.
    copula_slope: Vec<f64>,
}

impl Joint {
    /// For each variable, the derivatives with respect to its mean and its standard deviation of
    /// the probability that the `weights` add up to. The correlation in standard normal space
    /// stays as it is.
    pub fn moment_slopes(&self, points: &UBatch, weights: &[f64]) -> Vec<[Option<f64>; 2]> {
        let (u, count) = (points.0.as_slice(), points.len());
        let scores = self.dependence.scores(u, count);
        let copula_slopes = self.dependence.log_density_slopes(u, &scores, count);
        let slopes = |axis: usize| {
            let (moments, marginal) = (self.moments(axis)?, self.marginal(axis)?);
            let z = scores[axis * count..][..count].to_vec();
            let mut x = z.clone();
            marginal.transform(&mut x);
            let mut copula_slope = copula_slopes[axis * count..][..count].to_vec();
            if copula_slope.iter().all(|copula_slope| *copula_slope == 0.0) {
                copula_slope.clear();
            }
            let column = Column {
                marginal,
                weights,
                z,
                x,
                copula_slope,
            };
            Some([[1.0, 0.0], [0.0, 1.0]].map(|change| column.slope(moments, change)))
        };
        let axes = (0..self.dimension()).into_par_iter();
        axes.map(|axis| slopes(axis).unwrap_or_default()).collect()
    }
}

impl Column<'_> {
    fn slope(&self, Moments { mean, std }: Moments, [by_mean, by_std]: [f64; 2]) -> Option<f64> {
        let step = (STEP * std).max(1e-11 * mean.abs());
        let moved = |step: f64| {
            self.marginal.with_moments(Moments {
                mean: mean + by_mean * step,
                std: std + by_std * step,
            })
        };
        let (before, after) = (moved(-step)?, moved(step)?);
        let mut change = 0.0;
        for (row, (&x, weight)) in self.x.iter().zip(self.weights).enumerate() {
            let mut score = after.log_density(x) - before.log_density(x);
            if let Some(copula_slope) = self.copula_slope.get(row) {
                score += copula_slope * (after.to_standard(x) - before.to_standard(x));
            }
            // Not finite within a step of an end that moves, which the term below is for.
            if score.is_finite() {
                change += weight * score;
            }
        }
        for (end, outwards) in [(0, -1.0), (1, 1.0)] {
            let growth = outwards * (after.support()[end] - before.support()[end]);
            let edge = self.marginal.to_physical(outwards * AT_THE_END);
            let gain = growth * libm::exp(self.marginal.log_density(edge));
            if gain.abs() > 1e-3 * step / std {
                if !self.copula_slope.is_empty() {
                    // The copula's part of the score has no mean where the density jumps.
                    return None;
                }
                change += gain * self.probability_at_end(outwards);
            }
        }
        Some(change / (2.0 * step)).filter(|slope| slope.is_finite())
    }

    /// The probability of the region given that the variable is at an end of its support, by a
    /// kernel that is exact where that changes linearly with the variable's own probability.
    fn probability_at_end(&self, outwards: f64) -> f64 {
        let depths = self.z.iter().map(|z| normal::cdf(-outwards * z));
        let mut depths: Vec<(f64, f64)> = depths.zip(self.weights.iter().copied()).collect();
        depths.sort_by(|a, b| a.0.total_cmp(&b.0));
        let share = libm::pow(depths.len() as f64, -0.2);
        let mut left = share * self.weights.iter().sum::<f64>();
        let last = depths.iter().find(|(_, weight)| {
            left -= weight;
            left <= 0.0
        });
        let width = last.map_or(share, |(depth, _)| depth.min(share));
        let near = depths.iter().take_while(|(depth, _)| *depth < width);
        let kernel = |t: f64| (1.0 - t) * (6.0 - 12.0 * t) / width;
        let sum: f64 = near
            .map(|(depth, weight)| weight * kernel(depth / width))
            .sum();
        sum.clamp(0.0, 1.0)
    }
}
