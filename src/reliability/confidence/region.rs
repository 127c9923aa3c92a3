//! What a method knows of a region, and that region's probability under other moments.

use crate::analysis::{CutSets, Failures, HalfSpace, Problem, Region};
use crate::numerics::thin;
use crate::probability::{Moments, XPoint, normal};

/// A larger sample is thinned to this many points, since each is weighed again for every draw.
const MOST_POINTS: usize = 4000;
/// The draws share their nodes, so most of the error of so few cancels in the change of β.
const NODES: usize = 512;

#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    pub beta: f64,
    /// The effective sample size. Infinite for planes.
    pub points: f64,
}

pub(super) struct Estimator<'a> {
    problem: &'a Problem,
    basis: Basis<'a>,
}

enum Basis<'a> {
    Planes(&'a CutSets),
    Sample {
        /// Each with the logarithm of its weight over its density.
        points: Vec<(XPoint, f64)>,
        /// For each uncertain variable whose range moves, the slopes of β along its moments.
        slopes: Vec<Option<[f64; 2]>>,
    },
}

impl<'a> Estimator<'a> {
    pub fn new(problem: &'a Problem, region: &'a Region) -> Option<Self> {
        let basis = match region {
            Region::Planes(planes) => Basis::Planes(planes),
            Region::Sample(sample) => Basis::of_sample(problem, sample)?,
        };
        Some(Self { problem, basis })
    }

    pub fn is_cheap(&self) -> bool {
        matches!(self.basis, Basis::Planes(region) if region.planes.len() == 1)
    }

    pub fn extrapolates(&self) -> bool {
        matches!(&self.basis, Basis::Sample { slopes, .. } if slopes.iter().any(Option::is_some))
    }

    /// With the moments as the study gives them.
    pub fn read_stated(&self) -> Option<Reading> {
        let stated = self.problem.uncertain.iter().map(|it| it.stated);
        self.read(&Vec::from_iter(stated))
    }

    /// With these moments for the uncertain variables. `None` if they fit no distribution.
    pub fn read(&self, moments: &[Moments]) -> Option<Reading> {
        let (variables, uncertain) = (&self.problem.variables, &self.problem.uncertain);
        let axes = uncertain.iter().map(|variable| variable.axis);
        let changes = axes.zip(moments.iter().copied());
        let (probability, shift, points) = match &self.basis {
            Basis::Planes(region) => {
                let varied = variables.varied(&changes.collect::<Vec<_>>())?;
                let moved = region.with_planes(|plane| {
                    let (alpha, beta) = varied.plane(&plane.alpha, plane.beta);
                    HalfSpace { alpha, beta }
                });
                (moved.probability(NODES), 0.0, f64::INFINITY)
            }
            Basis::Sample { points, slopes } => {
                let (mut weighed, mut shift) = (Vec::new(), 0.0);
                for ((change, slopes), variable) in changes.zip(slopes).zip(uncertain) {
                    match slopes {
                        Some([by_mean, by_std]) => {
                            shift += by_mean * (change.1.mean - variable.stated.mean)
                                + by_std * (change.1.std - variable.stated.std);
                        }
                        None => weighed.push(change),
                    }
                }
                let varied = variables.varied(&weighed)?;
                let (mut sum, mut squares) = (0.0, 0.0);
                for (x, offset) in points {
                    let weight = libm::exp(varied.log_density(x) + offset);
                    (sum, squares) = (sum + weight, squares + weight * weight);
                }
                let effective = Some(sum * sum / squares).filter(|_| squares > 0.0);
                (sum, shift, effective.unwrap_or(0.0))
            }
        };
        let beta = shift - normal::quantile(probability.clamp(1e-300, 1.0 - 1e-15));
        beta.is_finite().then_some(Reading { beta, points })
    }
}

impl Basis<'_> {
    fn of_sample(problem: &Problem, sample: &Failures) -> Option<Self> {
        let variables = &problem.variables;
        let total: f64 = sample.weights.iter().sum();
        let (mut slopes, mut weighed, mut all_slopes) = (Vec::new(), Vec::new(), None);
        for variable in &problem.uncertain {
            if variables.has_moving_end(variable.axis) {
                let all = all_slopes.get_or_insert_with(|| {
                    variables.moment_slopes(&sample.points, &sample.weights)
                });
                let [by_mean, by_std] = all[variable.axis];
                let density = normal::pdf(normal::quantile(total));
                slopes.push(Some([by_mean?, by_std?].map(|slope| -slope / density)));
            } else {
                slopes.push(None);
                weighed.push((variable.axis, variable.stated));
            }
        }
        let stated = variables.varied(&weighed)?;
        let points = thin(&sample.weights, MOST_POINTS)
            .into_iter()
            .map(|(row, weight)| {
                let x = variables.to_physical(&sample.points.point(row));
                let offset = libm::log(weight * total) - stated.log_density(&x);
                (x, offset)
            });
        let points: Vec<_> = points.filter(|(_, offset)| offset.is_finite()).collect();
        (!points.is_empty()).then_some(Self::Sample { points, slopes })
    }
}
