//! The predictive probability: the mean of the probability of failure over the uncertain moments
//! (NESSUS theoretical manual 2012, equation 11.3).
//!
//! Rare draws with a large standard deviation make up most of that mean, so the moments are drawn
//! by importance sampling. Those draws also reach deeper into the failure domain than a method's
//! sample does, and there planes fitted to the sample take its place.

use nalgebra::DVector;
use rayon::prelude::*;

use super::draws::moments_at;
use super::region::Estimator;
use crate::analysis::{CutSets, Failures, HalfSpace, Problem, Region};
use crate::numerics::{Stream, thin};
use crate::probability::{UPoint, normal};

/// The number of draws where one is costly, and where it is cheap.
const DRAWS: [usize; 2] = [2000, 8000];
/// The distances from the stated moments at which the draws are centred, in standard deviations.
const DISTANCES: [f64; 9] = [0.8, 1.6, 2.4, 3.2, 4.0, 4.8, 5.6, 6.4, 7.2];
/// The most influential variables, each of which gets centres along its own moments.
const LEADING_VARIABLES: usize = 8;
/// With a smaller effective size, a reweighted sample is likely to miss part of the probability.
const ENOUGH_POINTS: f64 = 300.0;
const MOST_PLANES: usize = 8;
/// The share of a sample that may lie outside its planes, and by how far in u it then must.
const UNCOVERED_SHARE: f64 = 0.02;
const SLACK: f64 = 1.0;

/// `pf` is the method's own answer, of which only the change of β is taken from `region`.
pub(super) fn probability(problem: &Problem, region: &Region, pf: f64) -> Option<f64> {
    let index = Some(normal::quantile(pf)).filter(|index| index.is_finite())?;
    let (planes, sample) = match region {
        Region::Planes(_) => (region.clone(), None),
        Region::Sample(sample) => {
            let planes = Region::Planes(planes_around(sample)?);
            (planes, Estimator::new(problem, region))
        }
    };
    let planes = Estimator::new(problem, &planes)?;
    let of_planes = planes.read_stated()?.beta;
    let sample = sample.filter(|sample| !sample.extrapolates());
    let sample = sample.and_then(|sample| Some((sample.read_stated()?, sample)));
    let sample = sample.filter(|(stated, _)| stated.points >= ENOUGH_POINTS);
    let given = |normals: &DVector<f64>| {
        let moments = moments_at(problem, normals);
        let reweighted = sample.as_ref().and_then(|(stated, sample)| {
            let reading = sample.read(&moments)?;
            (reading.points >= ENOUGH_POINTS).then_some(reading.beta - stated.beta)
        });
        let shift = reweighted.or_else(|| Some(planes.read(&moments)?.beta - of_planes))?;
        Some(normal::cdf(index - shift))
    };
    let draws = DRAWS[usize::from(planes.is_cheap() && sample.is_none())];
    mean(&given, pf, 2 * problem.uncertain.len(), draws, problem.seed)
}

/// The mean of a probability over standard normal numbers, two for each variable. Those at which it
/// has no value are left out, as they are from the bounds. Only its difference from `pf` is
/// sampled, so that well-known moments add no noise.
fn mean(
    given: &(impl Fn(&DVector<f64>) -> Option<f64> + Sync),
    pf: f64,
    dimension: usize,
    draws: usize,
    seed: u64,
) -> Option<f64> {
    let centres = centres(given, dimension)?;
    let counts = centres
        .iter()
        .map(|(share, _)| (share * draws as f64).round() as usize);
    let counts: Vec<usize> = counts.collect();
    let owners = counts
        .iter()
        .enumerate()
        .flat_map(|(owner, &count)| vec![owner; count]);
    let owners: Vec<usize> = owners.collect();
    let normals = Stream::new(seed, "predictive").normals(0..owners.len() as u64, dimension);
    let term = |(row, &owner): (usize, &usize)| {
        let at = normals.point(row).0 + &centres[owner].1;
        let used = centres.iter().zip(&counts).filter(|(_, count)| **count > 0);
        let ratios = used.map(|((_, centre), &count)| {
            count as f64 * libm::exp(centre.dot(&at) - 0.5 * centre.norm_squared())
        });
        (1.0 / ratios.sum::<f64>(), given(&at))
    };
    let terms: Vec<(f64, Option<f64>)> = owners.par_iter().enumerate().map(term).collect();
    let (mut sum, mut impossible) = (0.0, 0.0);
    for (weight, probability) in terms {
        match probability {
            Some(probability) => sum += weight * (probability - pf),
            None => impossible += weight,
        }
    }
    (impossible < 0.5).then(|| (pf + sum / (1.0 - impossible)).clamp(0.0, 1.0))
}

/// Where to centre the draws, each place with its share of them: along the gradient, and along the
/// moments of single variables, since one very wide variable can cause failure by itself.
fn centres(
    given: &(impl Fn(&DVector<f64>) -> Option<f64> + Sync),
    dimension: usize,
) -> Option<Vec<(f64, DVector<f64>)>> {
    let along = |axes: &[usize], of: &dyn Fn(usize) -> f64| {
        DVector::from_fn(
            dimension,
            |axis, _| if axes.contains(&axis) { of(axis) } else { 0.0 },
        )
    };
    let slope = |axis: usize| {
        let [below, above] = [-1.0, 1.0].map(|step| given(&along(&[axis], &|_| step)));
        Some(libm::log(above? / below?)).filter(|slope| slope.is_finite())
    };
    let slopes = (0..dimension)
        .into_par_iter()
        .map(|axis| slope(axis).unwrap_or(0.0));
    let slopes = DVector::from_vec(slopes.collect());
    let mut variables = Vec::from_iter((0..dimension).step_by(2));
    variables.sort_by(|&a, &b| {
        slopes
            .rows(b, 2)
            .norm()
            .total_cmp(&slopes.rows(a, 2).norm())
    });
    let mut directions = vec![slopes.clone()];
    for &mean in variables.iter().take(LEADING_VARIABLES) {
        directions.push(along(&[mean, mean + 1], &|axis| slopes[axis]));
        directions.push(along(&[mean + 1], &|_| 1.0));
    }
    let directions = directions
        .iter()
        .filter_map(|direction| direction.try_normalize(0.0));
    let places = directions.flat_map(|direction| DISTANCES.map(|distance| &direction * distance));
    let places: Vec<DVector<f64>> = places.chain([DVector::zeros(dimension)]).collect();
    let height = |at: DVector<f64>| (given(&at).unwrap_or(0.0) * normal::pdf(at.norm()), at);
    let mut centres: Vec<(f64, DVector<f64>)> = places.into_par_iter().map(height).collect();
    let total: f64 = centres.iter().map(|(height, _)| height).sum();
    centres
        .iter_mut()
        .for_each(|(share, _)| *share *= 0.9 / total);
    // The stated moments keep a share, which bounds the weights.
    centres.last_mut()?.0 += 0.1;
    (total > 0.0).then_some(centres)
}

/// Half-spaces that hold the sample, each facing the mean of one group of its points and with the
/// probability of that group.
fn planes_around(sample: &Failures) -> Option<CutSets> {
    let total: f64 = sample.weights.iter().sum();
    let beta = -normal::quantile(total.min(0.5));
    let kept = thin(&sample.weights, 2000).into_iter();
    let mut left = Vec::from_iter(kept.map(|(row, share)| (sample.points.point(row), share)));
    let mut planes = Vec::new();
    let share_of = |points: &[(UPoint, f64)]| points.iter().map(|(_, share)| share).sum::<f64>();
    while planes.len() < MOST_PLANES && share_of(&left) > UNCOVERED_SHARE {
        let (nearest, _) = left
            .iter()
            .min_by(|a, b| a.0.norm().total_cmp(&b.0.norm()))?;
        let (mut alpha, mut least) = (
            nearest.0.clone(),
            0.5 * nearest.norm_squared().min(beta * beta),
        );
        for _ in 0..5 {
            let group = left.iter().filter(|(u, _)| alpha.dot(u) >= least);
            let sum = group.fold(&alpha * 1e-12, |sum, (u, share)| sum + &u.0 * *share);
            (alpha, least) = (sum.try_normalize(0.0)?, beta - SLACK);
        }
        // Where failure is likely, one plane stands for all of it.
        let group: Vec<_>;
        (group, left) =
            (left.into_iter()).partition(|(u, _)| beta < SLACK || alpha.dot(u) >= least);
        if group.is_empty() {
            break;
        }
        let beta = -normal::quantile((total * share_of(&group)).min(1.0 - 1e-15));
        planes.push(HalfSpace { alpha, beta });
    }
    (!planes.is_empty()).then(|| CutSets::union(planes))
}
