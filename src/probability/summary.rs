//! Each variable as it really is, after truncation and conditioning, for people to check.

use super::joint::Variable;
use super::{Joint, Moments, Stream, normal, quadrature};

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
    /// The variables that its parameters depend on. If there are any, the figures are estimates
    /// from a sample, good to two or three digits.
    pub conditional_on: Vec<String>,
    /// `None` where it does not exist.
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
        let finite = |value: f64| Some(value).filter(|value| value.is_finite());
        let each = self
            .variables
            .iter()
            .zip(&self.families)
            .zip(self.conditional_samples());
        each.map(|((variable, family), mut sample)| {
            let (truncated, parents, moments, quantiles, undefined) = match variable {
                Variable::Fixed(marginal) => {
                    let quantile = |&p: &f64| match p {
                        0.0 | 1.0 => marginal.support()[p as usize],
                        _ => marginal.to_physical(normal::quantile(p)),
                    };
                    let quantiles = probabilities.iter().map(quantile).collect();
                    (
                        marginal.is_truncated(),
                        &[][..],
                        quadrature::moments(marginal),
                        quantiles,
                        0.0,
                    )
                }
                Variable::Conditional(recipe) => {
                    let drawn = sample.len() as f64;
                    sample.retain(|x| !x.is_nan());
                    sample.sort_by(f64::total_cmp);
                    let quantile = |p: &f64| {
                        sample
                            .get((p * (sample.len() as f64 - 1.0)).round() as usize)
                            .copied()
                    };
                    let quantiles = probabilities
                        .iter()
                        .map(|p| quantile(p).unwrap_or(f64::NAN))
                        .collect();
                    (
                        recipe.is_truncated(),
                        &recipe.parents[..],
                        sample_moments(&sample),
                        quantiles,
                        1.0 - sample.len() as f64 / drawn,
                    )
                }
            };
            Summary {
                family: family.name(),
                truncated,
                conditional_on: parents
                    .iter()
                    .map(|&parent| self.names()[parent].clone())
                    .collect(),
                mean: finite(moments.mean),
                std: finite(moments.std),
                quantiles,
                undefined,
            }
        })
        .collect()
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

fn sample_moments(sample: &[f64]) -> Moments {
    let count = sample.len() as f64;
    let mean = sample.iter().sum::<f64>() / count;
    let squares: f64 = sample.iter().map(|x| (x - mean) * (x - mean)).sum();
    Moments {
        mean,
        std: (squares / (count - 1.0)).sqrt(),
    }
}
