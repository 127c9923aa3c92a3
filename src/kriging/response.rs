//! The distribution of a response, from a process fitted to the runs at hand.

use super::findings;
use super::integral::{Integral, integrate_function};
use super::population::Population;
use super::process::{Family, Fitter, GaussianProcess, Search};
use super::runs::{Event, Runs};
use crate::analysis::{CdfPoint, Levels, Outcome, Problem, Region, Tail};
use crate::numerics::Rng;
use crate::numerics::matrix::Matrix;
use crate::reliability::sampling::counting;

const SAMPLING_ERROR: f64 = 0.01;

/// The study's levels, or some that outline the distribution.
pub(crate) fn wanted(problem: &Problem) -> Levels {
    match &problem.levels {
        Some(levels) if *levels == Levels::default() => Levels {
            values: Vec::new(),
            probabilities: vec![0.01, 0.1, 0.5, 0.9, 0.99],
        },
        levels => levels.clone().unwrap_or_default(),
    }
}

pub(crate) struct Response {
    dimension: usize,
    /// Of the response less the pivot.
    process: GaussianProcess,
    pivot: f64,
}

impl Response {
    /// Most accurate near `pivot`. `None` without values that differ.
    pub fn fit(family: &Family, runs: &Runs, pivot: Option<f64>, rng: &mut Rng) -> Option<Self> {
        let mut values = runs.data(Event::Below(0.0), 0).values;
        values.sort_by(f64::total_cmp);
        values.dedup();
        let pivot = pivot.unwrap_or(*values.get(1..)?.get((values.len() - 1) / 2)?);
        let data = runs.data(Event::Below(pivot), 0);
        let mut fitter = Fitter::new(runs.dimension, family).warmed_up(&data, rng);
        Some(Self {
            dimension: runs.dimension,
            process: fitter.fit(&data, Search::Wide, rng).process,
            pivot,
        })
    }

    pub fn median(&self) -> f64 {
        let mut means = self
            .process
            .means(&Rng::new(0, "median").normals(self.dimension, 1001));
        self.pivot
            + self
                .process
                .unwarped(*means.select_nth_unstable_by(500, f64::total_cmp).1)
    }

    /// The `upper` or the lower tail beyond a warped level, widened by some deviations.
    fn tail(
        &self,
        warped: f64,
        upper: bool,
        deviations: f64,
        error: f64,
        rng: &mut Rng,
    ) -> Integral {
        let sign = if upper { -1.0 } else { 1.0 };
        let margins = |points: &Matrix| -> Vec<f64> {
            if deviations == 0.0 {
                return self
                    .process
                    .means(points)
                    .iter()
                    .map(|mean| sign * (mean - warped))
                    .collect();
            }
            let prediction = self.process.predict(points);
            (prediction.means.iter().zip(&prediction.deviations))
                .map(|(mean, deviation)| sign * (mean - warped) - deviations * deviation)
                .collect()
        };
        integrate_function(
            self.dimension,
            &margins,
            &|points| {
                margins(points)
                    .iter()
                    .map(|margin| f64::from(*margin <= 0.0))
                    .collect()
            },
            error,
            rng,
        )
    }

    /// The level that the response stays below with this probability.
    pub fn level(&self, probability: f64, rng: &mut Rng) -> f64 {
        let upper = probability > 0.5;
        let (sign, wanted) = if upper {
            (-1.0, 1.0 - probability)
        } else {
            (1.0, probability)
        };
        let signed = |points: &Matrix| {
            self.process
                .means(points)
                .iter()
                .map(|mean| sign * mean)
                .collect::<Vec<f64>>()
        };
        let rough =
            Population::descend_to(self.dimension, 3000, 0.1 * wanted, rng, signed, |mean| {
                mean + 1e3
            });
        let beyond = sign * quantile(&rough.items, &rough.weights, (2.5 * wanted).min(0.8));
        let sample = self.tail(beyond, upper, 0.0, 0.5 * SAMPLING_ERROR, rng);
        let warped = if sample.weights.is_empty() {
            beyond
        } else {
            sign * quantile(&signed(&sample.points), &sample.weights, wanted)
        };
        self.pivot + self.process.unwarped(warped)
    }

    /// The interval is wide at a level that no run came near.
    fn point(&self, level: f64, rng: &mut Rng) -> CdfPoint {
        let (is_upper, warped) = (
            level > self.median(),
            self.process.warped(level - self.pivot),
        );
        let [low, tail, high] = [-2.5, 0.0, 2.5]
            .map(|deviations| self.tail(warped, is_upper, deviations, SAMPLING_ERROR, rng));
        let low = (low.probability * (1.0 - 3.0 * low.error))
            .min(tail.probability)
            .max(0.0);
        let high = (high.probability * (1.0 + 3.0 * high.error))
            .max(tail.probability)
            .min(1.0);
        counting::Tail { level, is_upper }.point(tail.probability, [low, high])
    }

    /// A sample of the lighter tail at `point`, if the study wants confidence bounds.
    pub fn sample(&self, problem: &Problem, point: &CdfPoint, rng: &mut Rng) -> Option<Tail> {
        problem.uncertain.first()?;
        let (level, is_upper) = (point.level, point.probability > 0.5);
        let warped = self.process.warped(level - self.pivot);
        let tail = self.tail(warped, is_upper, 0.0, SAMPLING_ERROR, rng);
        (tail.probability > 0.0).then(|| Tail {
            level,
            is_upper,
            region: Region::Sample(findings::failures(&tail, tail.probability, rng).into()),
        })
    }
}

/// Fits of one response about its middle and about either tail. Their warps agree near the runs and
/// may part beyond them, which the deviations of no single fit show.
pub(crate) struct Distribution {
    middle: Response,
    tails: Vec<Response>,
}

impl Distribution {
    /// `None` without values that differ.
    pub fn fit(family: &Family, runs: &Runs, rng: &mut Rng) -> Option<Self> {
        let middle = Response::fit(family, runs, None, rng)?;
        let values = runs.data(Event::Below(0.0), 0).values;
        let least = values.iter().copied().reduce(f64::min)?;
        let greatest = values.iter().copied().reduce(f64::max)?;
        let tails = [0.02, 0.98].into_iter().filter_map(|probability| {
            let pivot = middle.level(probability, rng).max(least).min(greatest);
            Response::fit(family, runs, Some(pivot), rng)
        });
        let tails = tails.collect();
        Some(Self { middle, tails })
    }

    /// Writes the wanted points.
    pub fn conclude(&self, problem: &Problem, rng: &mut Rng, outcome: &mut Outcome) {
        let levels = wanted(problem);
        let mut cdf = Vec::from_iter(levels.values.iter().map(|&level| self.point(level, rng)));
        for &probability in &levels.probabilities {
            let rough = self.middle.level(probability, rng);
            let found = self.point(self.nearest(rough).level(probability, rng), rng);
            cdf.push(CdfPoint {
                probability,
                ..widened(found, Some([probability; 2]))
            });
        }
        cdf.sort_by(|a, b| a.level.total_cmp(&b.level));
        let sample = |point: &CdfPoint| self.nearest(point.level).sample(problem, point, rng);
        outcome.tails = cdf.iter().filter_map(sample).collect();
        outcome.cdf = cdf;
    }

    fn nearest(&self, level: f64) -> &Response {
        let distance = |fit: &Response| (fit.pivot - level).abs();
        let nearer = |best, fit| {
            if distance(fit) < distance(best) {
                fit
            } else {
                best
            }
        };
        self.tails.iter().fold(&self.middle, nearer)
    }

    fn point(&self, level: f64, rng: &mut Rng) -> CdfPoint {
        let nearest = self.nearest(level);
        let point = nearest.point(level, rng);
        if std::ptr::eq(nearest, &self.middle) {
            return point;
        }
        widened(point, self.middle.point(level, rng).interval)
    }
}

/// With an interval that also holds `other`.
fn widened(point: CdfPoint, other: Option<[f64; 2]>) -> CdfPoint {
    let both = point.interval.zip(other);
    CdfPoint {
        interval: both.map(|(own, other)| [own[0].min(other[0]), own[1].max(other[1])]),
        ..point
    }
}

/// The least value with at least `probability` of weight at or below it.
fn quantile(values: &[f64], weights: &[f64], probability: f64) -> f64 {
    let mut pairs: Vec<(f64, f64)> = values
        .iter()
        .copied()
        .zip(weights.iter().copied())
        .collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut below = 0.0;
    let reached = pairs.iter().find(|(_, weight)| {
        below += weight;
        below >= probability
    });
    reached.or(pairs.last()).map_or(0.0, |(value, _)| *value)
}
