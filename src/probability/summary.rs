//! Each variable as it really is, after truncation and conditioning, for people to check.

use super::extreme::Extreme;
use super::joint::Variable;
use super::marginal::Marginal;
use super::{Joint, Moments, normal, quadrature};
use crate::numerics::Stream;

/// Conditional variables are sampled: about this many values in all, within the limits below.
const VALUES: usize = 1_000_000;
const FEWEST_POINTS: usize = 2_000;
const MOST_POINTS: usize = 50_000;
const BLOCK: u64 = 500;

/// The distribution of one variable on its own.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Summary {
    /// As `dist` spells it.
    pub family: &'static str,
    pub truncated: bool,
    pub extreme: Option<Extreme>,
    pub characteristic: Option<f64>,
    /// The variables that its parameters depend on. If there are any, the figures are estimates
    /// from a sample, good to two or three digits.
    pub conditional_on: Vec<String>,
    /// The number of observations behind it.
    pub observations: Option<usize>,
    pub is_predictive: bool,
    /// `None` where it does not exist. Those of a predictive distribution are its fit's.
    pub mean: Option<f64>,
    pub std: Option<f64>,
    /// At the probabilities that were asked for.
    pub quantiles: Vec<f64>,
    /// The share of points at which a conditional distribution has no valid parameters.
    pub undefined: f64,
}

impl Joint {
    /// One for each variable, with its quantiles at `probabilities`.
    pub fn summaries(&self, probabilities: &[f64]) -> Vec<Summary> {
        let summary = |(axis, sample): (usize, Vec<f64>)| {
            let (parents, figures) = match &self.variables[axis] {
                Variable::Fixed(marginal) => (&[][..], Figures::exact(marginal, probabilities)),
                Variable::Conditional(recipe) => {
                    (&recipe.parents[..], Figures::sampled(sample, probabilities))
                }
            };
            let name = |&parent: &usize| self.names()[parent].clone();
            Summary {
                family: self.descriptions[axis].family.name(),
                extreme: self.descriptions[axis].extreme,
                characteristic: self.characteristic(axis),
                observations: self.fit(axis).map(|fit| fit.values().len()),
                is_predictive: self.is_predictive(axis),
                truncated: self.descriptions[axis].is_truncated,
                conditional_on: parents.iter().map(name).collect(),
                mean: Some(figures.moments.mean).filter(|mean| mean.is_finite()),
                std: Some(figures.moments.std).filter(|std| std.is_finite()),
                quantiles: figures.quantiles,
                undefined: figures.undefined,
            }
        };
        let samples = self.conditional_samples().into_iter();
        samples.enumerate().map(summary).collect()
    }

    /// A sample of each conditional variable, and an empty one for each of the others.
    fn conditional_samples(&self) -> Vec<Vec<f64>> {
        let mut samples = vec![Vec::new(); self.dimension()];
        let is_conditional =
            |&axis: &usize| matches!(self.variables[axis], Variable::Conditional(_));
        let axes: Vec<usize> = (0..self.dimension()).filter(is_conditional).collect();
        if axes.is_empty() {
            return samples;
        }
        let points = (VALUES / self.dimension()).clamp(FEWEST_POINTS, MOST_POINTS) as u64;
        let stream = Stream::new(0, "summary");
        for block in 0..points / BLOCK {
            let x = self.to_physical_batch(
                &stream.normals(block * BLOCK..(block + 1) * BLOCK, self.dimension()),
            );
            for &axis in &axes {
                samples[axis].extend_from_slice(x.column(axis));
            }
        }
        samples
    }
}

struct Figures {
    moments: Moments,
    quantiles: Vec<f64>,
    undefined: f64,
}

impl Figures {
    fn exact(marginal: &Marginal, probabilities: &[f64]) -> Self {
        let quantile = |&p: &f64| match p {
            0.0 | 1.0 => marginal.support()[p as usize],
            _ => marginal.to_physical(normal::quantile(p)),
        };
        Self {
            moments: quadrature::moments(&marginal.as_fitted()),
            quantiles: probabilities.iter().map(quantile).collect(),
            undefined: 0.0,
        }
    }

    fn sampled(mut sample: Vec<f64>, probabilities: &[f64]) -> Self {
        let drawn = sample.len() as f64;
        sample.retain(|x| !x.is_nan());
        sample.sort_by(f64::total_cmp);
        let count = sample.len() as f64;
        let quantile = |p: &f64| {
            let rank = (p * (count - 1.0)).round() as usize;
            sample.get(rank).copied().unwrap_or(f64::NAN)
        };
        let mean = sample.iter().sum::<f64>() / count;
        let squares: f64 = sample.iter().map(|x| (x - mean) * (x - mean)).sum();
        let std = (squares / (count - 1.0)).sqrt();
        Self {
            moments: Moments { mean, std },
            quantiles: probabilities.iter().map(quantile).collect(),
            undefined: 1.0 - count / drawn,
        }
    }
}
