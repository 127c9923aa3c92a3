//! The fit of a Gaussian mixture to weighted points: k-means clusters, whose number is chosen by an
//! information criterion, with shrunk covariances.

use nalgebra::{DMatrix, DVector};

use super::gaussian::{Axial, Gaussian};
use super::mixture::{Density, Mixture};
use crate::numerics::matrix::{add_scaled, squared_distance};
use crate::numerics::{dot, thin};
use crate::probability::UPoint;

const CLUSTER_COUNTS: [usize; 7] = [1, 2, 3, 4, 6, 9, 14];
const MOST_FOR_FULL_COVARIANCE: usize = 24;
/// More points than this, times the variables, improve a fit too little for their time.
const POINTS_PER_VARIABLE: usize = 20;
const USUAL_POINTS: usize = 500;
/// A cluster's variances are shrunk towards 1/2, with the weight of this many points.
const PRIOR_POINTS: f64 = 2.0;
/// The share of a wider copy of each component. Without it, the importance weights of a component
/// as narrow as the failing points have infinite variance.
const WIDE_SHARE: f64 = 0.25;
/// The share that is spread evenly, so that a minor cluster is not starved.
const EVEN_SHARE: f64 = 0.15;

type Weighted<'a> = (&'a UPoint, f64);

/// `None` without points.
pub(crate) fn fit(points: &[Weighted]) -> Option<Mixture> {
    let dimension = points.first()?.0.len();
    let weights: Vec<f64> = points.iter().map(|(_, weight)| *weight).collect();
    let kept = thin(&weights, USUAL_POINTS.max(POINTS_PER_VARIABLE * dimension)).into_iter();
    let points: Vec<Weighted> = kept.map(|(row, weight)| (points[row].0, weight)).collect();
    let mut best: Option<(f64, Vec<Cluster>)> = None;
    let mut setbacks = 0;
    for count in CLUSTER_COUNTS {
        let clusters: Vec<Cluster> = k_means(&points, count)
            .iter()
            .map(|members| Cluster::new(members))
            .collect();
        let criterion = criterion(&clusters, &points);
        if best.as_ref().is_none_or(|(best, _)| criterion > *best) {
            (best, setbacks) = (Some((criterion, clusters)), 0);
        } else {
            setbacks += 1;
        }
        if setbacks == 2 {
            break;
        }
    }
    let (_, clusters) = best.filter(|(_, clusters)| !clusters.is_empty())?;
    let even = EVEN_SHARE / clusters.len() as f64;
    let share = |cluster: &Cluster| (1.0 - EVEN_SHARE) * cluster.weight + even;
    Some(Mixture::blend(
        clusters
            .iter()
            .map(|cluster| (share(cluster), cluster.density())),
    ))
}

fn mean(points: &[Weighted]) -> DVector<f64> {
    let total: f64 = points.iter().map(|(_, weight)| weight).sum();
    let mut mean = DVector::zeros(points.first().map_or(0, |(u, _)| u.len()));
    for (u, weight) in points {
        add_scaled(mean.as_mut_slice(), weight / total, u.as_slice());
    }
    mean
}

fn effective_count(points: &[Weighted]) -> f64 {
    let total: f64 = points.iter().map(|(_, weight)| weight).sum();
    total * total
        / points
            .iter()
            .map(|(_, weight)| weight * weight)
            .sum::<f64>()
}

/// Lloyd's algorithm, started from the farthest points, so that a small region gets a cluster of
/// its own.
fn k_means<'a>(points: &[Weighted<'a>], count: usize) -> Vec<Vec<Weighted<'a>>> {
    let nearest = |centres: &[DVector<f64>], u: &UPoint| {
        let distances = centres
            .iter()
            .map(|centre| squared_distance(centre.as_slice(), u.as_slice()))
            .enumerate();
        distances
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or_default()
    };
    let mut centres: Vec<DVector<f64>> = Vec::new();
    let middle = mean(points);
    let mut gaps: Vec<f64> = points
        .iter()
        .map(|(u, _)| squared_distance(middle.as_slice(), u.as_slice()))
        .collect();
    for _ in 0..count.min(points.len()) {
        let farthest = (0..points.len())
            .max_by(|a, b| gaps[*a].total_cmp(&gaps[*b]))
            .unwrap_or(0);
        for (gap, (u, _)) in gaps.iter_mut().zip(points) {
            let distance = squared_distance(points[farthest].0.as_slice(), u.as_slice());
            *gap = if centres.is_empty() {
                distance
            } else {
                gap.min(distance)
            };
        }
        centres.push(points[farthest].0.0.clone());
    }
    let mut groups = Vec::new();
    for _ in 0..if count > 1 { 6 } else { 1 } {
        groups = vec![Vec::new(); centres.len()];
        for point in points {
            groups[nearest(&centres, point.0).0].push(*point);
        }
        groups.retain(|group| !group.is_empty());
        centres = groups.iter().map(|group| mean(group)).collect();
    }
    groups
}

/// The mean log-likelihood, less a penalty for the number of parameters (after Akaike).
fn criterion(clusters: &[Cluster], points: &[Weighted]) -> f64 {
    let parts = clusters.iter().map(|cluster| {
        (
            cluster.weight,
            Density::Gaussian(cluster.gaussian(0.0, 0.0)),
        )
    });
    let mixture = Mixture::blend(parts);
    let likelihood: f64 = points
        .iter()
        .map(|(u, weight)| weight * libm::log(mixture.ratio(u)))
        .sum();
    let parameters: f64 = clusters.iter().map(Cluster::parameters).sum();
    likelihood - 1.5 * parameters / effective_count(points)
}

struct Cluster {
    weight: f64,
    centre: DVector<f64>,
    /// Along the direction from the origin, and across it.
    axial: Axial,
    /// The sample covariance, and its weight against `axial`.
    covariance: Option<(DMatrix<f64>, f64)>,
}

impl Cluster {
    fn new(points: &[Weighted]) -> Self {
        let (weight, count) = (
            points.iter().map(|(_, weight)| weight).sum(),
            effective_count(points),
        );
        let mut centre = mean(points);
        let dimension = centre.len();
        let axis = centre
            .try_normalize(1e-9)
            .unwrap_or_else(|| DVector::zeros(dimension));
        let mut covariance =
            (dimension <= MOST_FOR_FULL_COVARIANCE).then(|| DMatrix::zeros(dimension, dimension));
        let (mut along, mut variances) = (0.0, DVector::<f64>::zeros(dimension));
        let mut offset = vec![0.0; dimension];
        for (u, own) in points {
            let share = own / weight;
            offset.copy_from_slice(u.as_slice());
            add_scaled(&mut offset, -1.0, centre.as_slice());
            let part = dot(axis.as_slice(), &offset);
            along += share * part * part;
            for (variance, part) in variances.as_mut_slice().iter_mut().zip(&offset) {
                *variance += share * part * part;
            }
            if let Some(covariance) = &mut covariance {
                for (column, part) in covariance
                    .as_mut_slice()
                    .chunks_exact_mut(dimension)
                    .zip(&offset)
                {
                    add_scaled(column, share * part, &offset);
                }
            }
        }
        let across = (variances.sum() - along).max(0.0) / (dimension as f64 - 1.0).max(1.0);
        let shrunk = |variance: f64, count: f64| {
            (count * variance + 0.5 * PRIOR_POINTS) / (count + PRIOR_POINTS - 1.0)
        };
        let (along, across) = (shrunk(along, count), shrunk(across, count));
        // James-Stein shrinkage: with many variables, the noise in the coordinates of the mean
        // would add up.
        centre.zip_apply(&variances, |part, variance| {
            *part *= (1.0 - variance / (count * *part * *part)).max(0.0);
        });
        let trust = count / (count + 4.0 + 0.5 * (dimension * dimension) as f64);
        Self {
            weight,
            centre,
            axial: Axial {
                axis,
                along,
                across,
            },
            covariance: covariance.map(|covariance| (covariance, trust)),
        }
    }

    fn parameters(&self) -> f64 {
        let dimension = self.centre.len() as f64;
        let trust = self.covariance.as_ref().map_or(0.0, |(_, trust)| *trust);
        dimension + 3.0 + trust * 0.5 * dimension * (dimension - 1.0)
    }

    /// With this much more variance along and across.
    fn gaussian(&self, along: f64, across: f64) -> Gaussian {
        let trust = self.covariance.as_ref().map_or(0.0, |(_, trust)| *trust);
        let rest = Axial {
            axis: self.axial.axis.clone(),
            along: (1.0 - trust) * self.axial.along + along,
            across: (1.0 - trust) * self.axial.across + across,
        };
        match &self.covariance {
            Some((own, _)) => {
                let entry = |row, column, own: f64| trust * own + rest.entry(row, column);
                Gaussian::full(self.centre.clone(), own.map_with_location(entry))
            }
            None => Gaussian::axial(self.centre.clone(), rest),
        }
    }

    fn density(&self) -> Mixture {
        let across = (2.0 / self.centre.len() as f64).min(0.5);
        Mixture::blend([
            (1.0 - WIDE_SHARE, Density::Gaussian(self.gaussian(0.0, 0.0))),
            (WIDE_SHARE, Density::Gaussian(self.gaussian(0.7, across))),
        ])
    }
}
