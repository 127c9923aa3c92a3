//! The distribution of the moments, and that of β over them.

use nalgebra::DVector;
use rayon::prelude::*;

use super::region::{Estimator, Reading};
use crate::analysis::{MomentError, Problem, Uncertain};
use crate::numerics::Stream;
use crate::numerics::basis::unit;
use crate::probability::statistics::Chi;
use crate::probability::{Moments, normal};

/// The number of draws where one is costly, and where it is cheap. They are stratified along the
/// gradient of β, which leaves the percentiles a few hundredths off with the smaller number.
const DRAWS: [usize; 2] = [1000, 8000];

impl Uncertain {
    /// The moments at two independent standard normal numbers.
    fn draw(&self, for_mean: f64, for_std: f64) -> Moments {
        let Moments { mean, std } = self.stated;
        let (std, std_of_mean) = match self.error {
            // The posterior of a normal variable's moments under the non-informative prior.
            MomentError::SampleSize(size) => {
                let chi = Chi::new(size - 1).radius(normal::cdf(for_std));
                let std = std * (size as f64 - 1.0).sqrt() / chi;
                (std, std / (size as f64).sqrt())
            }
            MomentError::Given {
                std_of_mean,
                cov_of_std,
            } => {
                let variance = libm::log1p(cov_of_std * cov_of_std);
                let factor = libm::exp(variance.sqrt() * for_std - 0.5 * variance);
                (std * factor, std_of_mean)
            }
        };
        Moments {
            mean: mean + std_of_mean * for_mean,
            std,
        }
    }
}

/// The moments of all the uncertain variables, at two standard normal numbers for each.
pub(super) fn moments_at(problem: &Problem, normals: &DVector<f64>) -> Vec<Moments> {
    let pairs = problem.uncertain.iter().zip(normals.as_slice().chunks(2));
    Vec::from_iter(pairs.map(|(variable, pair)| variable.draw(pair[0], pair[1])))
}

/// The draws' β less that for the stated moments.
pub(super) struct Spread {
    /// Ascending in β, and not empty.
    readings: Vec<Reading>,
    /// The share of the draws that fit no distribution.
    pub impossible: f64,
}

impl Spread {
    /// The change of β that this share of the draws stays below.
    pub fn shift(&self, share: f64) -> f64 {
        let last = self.readings.len() - 1;
        let place = (share * self.readings.len() as f64 - 0.5).clamp(0.0, last as f64);
        let [below, above] = [0, 1].map(|next| self.readings[last.min(place as usize + next)].beta);
        below + place.fract() * (above - below)
    }

    /// The median effective sample size among the 5% of draws with the highest probabilities.
    pub fn points_behind_upper_bound(&self) -> f64 {
        let highest = self.readings.iter().take(1 + self.readings.len() / 20);
        let mut counts: Vec<f64> = highest.map(|reading| reading.points).collect();
        counts.sort_by(f64::total_cmp);
        counts[counts.len() / 2]
    }
}

pub(super) fn spread(problem: &Problem, estimator: &Estimator) -> Option<Spread> {
    let count = 2 * problem.uncertain.len();
    let read = |normals: &DVector<f64>| estimator.read(&moments_at(problem, normals));
    let stated = estimator.read_stated()?;

    let slope = |index: usize| {
        let at = |step: f64| read(&(unit(count, index) * step));
        Some(at(1.0)?.beta - at(-1.0)?.beta)
    };
    let slopes = (0..count).into_par_iter();
    let slopes = DVector::from_vec(slopes.map(|index| slope(index).unwrap_or(0.0)).collect());
    let steepest = slopes.try_normalize(0.0).unwrap_or(slopes);

    let draws = DRAWS[usize::from(estimator.is_cheap())];
    let normals = Stream::new(problem.seed, "moments").normals(0..draws as u64, count);
    let draw = |row: usize| {
        let mut normals = normals.point(row).0;
        let stratum = normal::quantile((row as f64 + 0.5) / draws as f64);
        normals.axpy(stratum - steepest.dot(&normals), &steepest, 1.0);
        read(&normals).map(|reading| Reading {
            beta: reading.beta - stated.beta,
            ..reading
        })
    };
    let mut readings: Vec<Reading> = (0..draws).into_par_iter().filter_map(draw).collect();
    readings.sort_by(|a, b| a.beta.total_cmp(&b.beta));
    (2 * readings.len() > draws).then(|| Spread {
        impossible: 1.0 - readings.len() as f64 / draws as f64,
        readings,
    })
}
