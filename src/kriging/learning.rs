//! The learning function: how much of the estimate hangs on the surrogate's error, and which runs
//! would remove most of that (stepwise uncertainty reduction, after Bect and others 2012).
//!
//! A point is misclassified with the probability Φ(−|score|). Integration points are drawn in
//! proportion to that times their density, and the next run is the one among them whose error is
//! most correlated with the errors at the others.

use std::collections::BTreeMap;

use super::population::{Population, fit_mixture};
use super::surrogate::evaluation::Scatter;
use super::surrogate::{Prediction, Surrogate};
use crate::numerics::Rng;
use crate::numerics::matrix::{Matrix, dot};
use crate::probability::normal;
use crate::reliability::sampling::density::Mixture;

/// The information in a sign falls about as exp(−this × score²).
const SIGN_DECAY: f64 = 0.4;
const INTEGRATION_POINTS: usize = 300;
/// Of the rows of a solver, this many stand for the correlations of all.
const MOST_AVERAGED: usize = 3;
/// 1.96 ∫φ(z) dz / ∫Φ(−|z|) dz: from the probability of misclassification to a 95% bound, if all of
/// it errs together.
const TO_BOUND: f64 = 2.45;

/// The probability that the surrogate has the wrong sign, with its deviations times `inflation`.
pub(crate) fn misclassified(prediction: &Prediction, inflation: f64) -> f64 {
    let score = prediction.score.abs() / inflation;
    if score < 12.0 {
        normal::cdf(-score)
    } else {
        0.0
    }
}

/// An importance sample that is dense wherever the surrogate fails or is in doubt. Subset simulation
/// finds those regions, and a `previous` sample tells their shapes better than its chains do.
pub(crate) fn population(
    surrogate: &Surrogate,
    size: usize,
    previous: Option<&Population<Prediction>>,
    rng: &mut Rng,
) -> Population<Prediction> {
    let (dimension, predict) = (surrogate.dimension, |points: &Matrix| {
        surrogate.predictions(points)
    });
    let follow = |sample: &Population<Prediction>, rng: &mut Rng| {
        // What fails and what is in doubt get about equal parts.
        let doubtful = |it: &Prediction| misclassified(it, 1.5);
        let (pf, mass) = (
            sample.expectation(Prediction::failure),
            sample.expectation(doubtful),
        );
        let interest = |it: &Prediction| {
            it.failure() / pf.max(1e-100) + doubtful(it) / mass.max(0.3 * pf).max(1e-100)
        };
        fit_mixture(
            &sample.points,
            &sample.weighted(interest),
            150 + 15 * dimension,
            rng,
        )
    };
    let chains = Population::descend(dimension, size / 4, rng, predict, |it| it.lower_bound);
    let Some(found) = follow(&chains, rng) else {
        return chains;
    };
    let refined = match previous {
        Some(previous) => follow(previous, rng),
        None => follow(
            &Population::draw(&found, dimension, size, rng, predict),
            rng,
        ),
    };
    let parts = [(0.3, found)]
        .into_iter()
        .chain(refined.map(|it| (0.7, it)));
    Population::draw(&Mixture::blend(parts), dimension, size, rng, predict)
}

/// A 95% bound on the relative error of the probability that the mean fails.
pub(crate) fn relative_bound(surrogate: &Surrogate, rng: &mut Rng) -> f64 {
    let population = population(surrogate, 3000, None, rng);
    let error = Misclassification::new(surrogate, &population, 1.0, &[], rng);
    (error.bound + error.shift.abs()) / population.expectation(Prediction::failure).max(1e-100)
}

pub(crate) struct Misclassification {
    /// The expected probability of the points that are on the wrong side.
    pub mass: f64,
    /// A 95% bound on the error that they cause, much of which cancels.
    pub bound: f64,
    /// To be added to the probability that the mean fails. More probability lies just on the safe
    /// side of a limit state than just beyond, so errors that are real add to it. Whether they are
    /// as large as the deviations say is open, so this is half of their effect, and the other half
    /// is in the bound.
    pub shift: f64,
    /// The mean factor by which recent errors have enlarged the deviations behind the bound.
    pub inflation: f64,
    /// The integration points, and after them the points whose runs are under way.
    points: Matrix,
    /// The share of the mass that each integration point stands for.
    shares: Vec<f64>,
    /// How much a run at each would tell. Where it may show only a sign, a foreseen one tells little.
    yields: Vec<f64>,
    /// Of the errors at `points`. Noise is left out, so the diagonal can be less than one.
    correlations: Matrix,
}

impl Misclassification {
    pub fn new(
        surrogate: &Surrogate,
        population: &Population<Prediction>,
        inflation: f64,
        under_way: &[Vec<f64>],
        rng: &mut Rng,
    ) -> Self {
        let masses = population.weighted(|prediction| misclassified(prediction, inflation));
        let mass: f64 = masses.iter().sum();
        let drawn = rng.resample(&masses, INTEGRATION_POINTS);
        let (chosen, shares): (Vec<usize>, Vec<f64>) = drawn
            .chunk_by(|a, b| a == b)
            .map(|same| (same[0], same.len() as f64 / INTEGRATION_POINTS as f64))
            .unzip();
        let mut predictions = Vec::from_iter(chosen.iter().map(|&point| population.items[point]));
        let yield_of =
            |it: &Prediction| libm::exp(-SIGN_DECAY * it.bounded * (it.score / inflation).powi(2));
        let yields = predictions.iter().map(yield_of).collect();
        let terms = &surrogate.parts.terms;
        let inflation_of = |it: &Prediction| it.term.map_or(1.0, |term| terms[term].inflation);
        let inflations = Vec::from_iter(predictions.iter().map(inflation_of));
        let under_way = Matrix::from_points(surrogate.dimension, under_way);
        if under_way.columns() > 0 {
            predictions.extend(surrogate.predictions(&under_way));
        }
        let points = Matrix::join(&[population.points.select(&chosen), under_way]);
        let correlations = correlations(surrogate, &points, &predictions);

        let mut weights = shares.clone();
        weights.resize(points.columns(), 0.0);
        let together = dot(&weights, &correlations.apply(&weights)).max(0.0);
        let bias = population.expectation(|prediction| {
            let wrong = misclassified(prediction, inflation);
            (if prediction.score > 0.0 {
                wrong
            } else {
                1.0 - wrong
            }) - prediction.failure()
        });
        Self {
            mass,
            bound: TO_BOUND * mass * together.sqrt() + 0.5 * bias.abs(),
            shift: 0.5 * bias,
            inflation: dot(&inflations, &shares),
            points,
            shares,
            yields,
            correlations,
        }
    }

    /// With the deviations at least doubled, and enlarged until `mass` may be misclassified.
    pub fn inflated(
        surrogate: &Surrogate,
        population: &Population<Prediction>,
        mass: f64,
        under_way: &[Vec<f64>],
        rng: &mut Rng,
    ) -> Self {
        let mut inflation = 2.0;
        while inflation < 1e12 && population.expectation(|it| misclassified(it, inflation)) < mass {
            inflation *= 1.5;
        }
        Self::new(surrogate, population, inflation, under_way, rng)
    }

    /// Up to `count` points, each the one that tells most about the others once those under way and
    /// those before it are known.
    pub fn best_points(mut self, count: usize) -> Vec<Vec<f64>> {
        let (size, all) = (self.shares.len(), self.points.columns());
        let noises =
            Vec::from_iter((0..all).map(|at| (1.0 - self.correlations[(at, at)]).max(1e-6)));
        let variance =
            |correlations: &Matrix, at: usize| correlations[(at, at)].max(0.0) + noises[at];
        let condition = |correlations: &mut Matrix, at: usize| {
            let (factor, column) = (
                1.0 / variance(correlations, at),
                correlations.row(at).to_vec(),
            );
            correlations.downdate(factor, &column);
        };
        (size..all).for_each(|at| condition(&mut self.correlations, at));
        let mut chosen: Vec<usize> = Vec::new();
        while chosen.len() < count {
            let gain = |at: usize| {
                let pairs = self.correlations.row(at).iter().zip(&self.shares);
                let explained: f64 = pairs
                    .map(|(correlation, share)| share * correlation * correlation)
                    .sum();
                (
                    self.yields[at] * explained / variance(&self.correlations, at),
                    at,
                )
            };
            let gains = (0..size).filter(|at| !chosen.contains(at)).map(gain);
            let Some((_, best)) = gains.max_by(|a, b| a.0.total_cmp(&b.0)) else {
                break;
            };
            condition(&mut self.correlations, best);
            chosen.push(best);
        }
        chosen
            .into_iter()
            .map(|at| self.points.column(at))
            .collect()
    }
}

/// The errors of different pieces are independent, since each has runs of its own. The numbers of
/// one solver share their runs, so a run tells about all of them, and they are taken to err alike.
fn correlations(surrogate: &Surrogate, points: &Matrix, predictions: &[Prediction]) -> Matrix {
    let terms = &surrogate.parts.terms;
    let mut groups: BTreeMap<Result<usize, usize>, Vec<(usize, usize)>> = BTreeMap::new();
    for (point, term) in predictions
        .iter()
        .enumerate()
        .filter_map(|(at, it)| Some((at, it.term?)))
    {
        let solver = terms[term].solver.filter(|_| terms[term].is_whole);
        groups
            .entry(solver.ok_or(term))
            .or_default()
            .push((term, point));
    }
    let evaluation = surrogate.evaluate(points, Scatter::None);
    let mut correlations = Matrix::zeros(points.columns(), points.columns());
    for mut members in groups.into_values() {
        members.sort_unstable();
        let own = Vec::from_iter(members.iter().map(|member| member.1));
        let mut commonest = Vec::from_iter(members.chunk_by(|a, b| a.0 == b.0));
        commonest.sort_by_key(|same| std::cmp::Reverse(same.len()));
        commonest.truncate(MOST_AVERAGED);
        let total: usize = commonest.iter().map(|same| same.len()).sum();
        for same in commonest {
            let (term, weight) = (&terms[same[0].0], same.len() as f64 / total as f64);
            let points = evaluation.inputs(term.solver).select(&own);
            let (covariance, deviations) = (
                term.process.covariance(&points),
                term.process.predict(&points).deviations,
            );
            for (i, &row) in own.iter().enumerate() {
                for (j, &column) in own.iter().enumerate() {
                    let correlation = covariance[(i, j)] / (deviations[i] * deviations[j]);
                    correlations[(row, column)] += weight * correlation.clamp(-1.0, 1.0);
                }
            }
        }
    }
    correlations
}
