//! Chooses among forms of the process and fits their parameters, starting from the last fit.

use super::likelihood::{AXES, LENGTH, Likelihood, decode, make_polynomial, ridge_scale};
use super::warp::{Warp, transformed};
use super::{Data, GaussianProcess, Space};
use crate::numerics::Rng;
use crate::numerics::lbfgs::minimize;
use crate::numerics::matrix::{Matrix, add_scaled, dot, with_length};
use crate::probability::Joint;

/// A form that trails the best by more than this log density is refitted only in its turn.
const CONTENDING: f64 = 8.0;
const MOST_RIDGES: usize = 3;

/// The processes that may be fitted.
#[derive(Clone, Debug)]
pub(crate) struct Family {
    pub spaces: Vec<Space>,
}

impl Family {
    /// For a function of points in standard normal space.
    pub fn new(variables: &Joint) -> Self {
        Self {
            spaces: Space::all(variables),
        }
    }

    fn process(&self, candidate: &Candidate, data: &Data, unit: f64) -> GaussianProcess {
        let dimension = data.points.rows();
        let (kernel, warp) = decode(&candidate.parameters, dimension, candidate.matern, unit);
        let pivot = data.pivot.filter(|_| candidate.logarithmic);
        let space = self.spaces[candidate.space].clone();
        GaussianProcess::new(space, kernel, Warp { pivot, ..warp }, data).with_uncertain_ridges()
    }

    /// What integrating over the directions of its ridges would take off the log density.
    fn penalty(&self, candidate: &Candidate, data: &Data, unit: f64) -> f64 {
        // Without a least penalty, a ridge that does nothing would be free.
        let least = (candidate.ridges * data.points.rows()) as f64;
        if candidate.ridges == 0 {
            return least;
        }
        least.max(self.process(candidate, data, unit).ridge_penalty())
    }
}

#[derive(Clone, Debug)]
struct Candidate {
    space: usize,
    /// Matérn 5/2 rather than the squared exponential.
    matern: bool,
    /// Whether the logarithm of the values is fitted.
    logarithmic: bool,
    ridges: usize,
    parameters: Vec<f64>,
    /// How far it trailed the best when it was last fitted.
    lag: f64,
}

/// How hard to look for better parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Search {
    /// Not at all: the last parameters are kept.
    None,
    /// Only the form that was best so far, in each space.
    Quick,
    /// The contending forms, one other, and one fresh start.
    Wide,
}

#[derive(Clone, Debug)]
pub(crate) struct Fit {
    pub process: GaussianProcess,
    /// The logarithm of the density of the values, for comparing explanations of the same runs.
    pub evidence: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Fitter {
    dimension: usize,
    family: Family,
    /// The best first.
    candidates: Vec<Candidate>,
    /// The typical size of the values, fixed at the first fit.
    unit: Option<f64>,
}

impl Fitter {
    pub fn new(dimension: usize, family: &Family) -> Self {
        let forms = [false, true]
            .into_iter()
            .flat_map(|matern| (0..family.spaces.len()).map(move |space| (space, matern)));
        let candidates = forms.map(|(space, matern)| Candidate {
            space,
            matern,
            logarithmic: false,
            ridges: 0,
            parameters: vec![0.0; AXES + dimension],
            lag: 0.0,
        });
        Self {
            dimension,
            family: family.clone(),
            candidates: candidates.collect(),
            unit: None,
        }
    }

    /// One that starts from its parameters, for a quantity of the same kind.
    pub fn for_another(&self) -> Self {
        Self {
            unit: None,
            ..self.clone()
        }
    }

    /// Adds the logarithmic forms when `data` first allows them, and drops them when it does not.
    fn match_forms(&mut self, data: &Data) {
        if data.pivot.is_none() {
            self.candidates.retain(|it| !it.logarithmic);
            // The first is the best, and contends.
            self.candidates[0].lag = 0.0;
        } else if !self
            .candidates
            .iter()
            .any(|it| it.logarithmic && it.ridges == 0)
        {
            let twins = |plain: &Candidate| {
                [true, false].map(|logarithmic| Candidate {
                    logarithmic,
                    ..plain.clone()
                })
            };
            self.candidates = self.candidates.iter().flat_map(twins).collect();
        }
    }

    /// Makes up for the searches that it would have made had the data come run by run.
    pub fn warmed_up(mut self, data: &Data, rng: &mut Rng) -> Self {
        for _ in 0..(data.len() / (self.dimension + 3)).min(3) * 3 {
            self.fit(data, Search::Wide, rng);
        }
        self
    }

    /// Makes the next fit also start from the prior, for data that has changed its character.
    pub fn reconsider(&mut self) {
        let best = self.candidates[0].clone();
        *self = Self::new(self.dimension, &self.family);
        if best.ridges > 0 {
            self.candidates.insert(0, best);
        }
    }

    pub fn fit(&mut self, data: &Data, search: Search, rng: &mut Rng) -> Fit {
        self.unit = self.unit.or_else(|| typical_size(&data.values));
        let Some(unit) = self.unit else {
            return Fit {
                process: GaussianProcess::ignorant(self.dimension),
                evidence: 0.0,
            };
        };
        self.match_forms(data);
        let likelihoods: Vec<Likelihood> = self
            .family
            .spaces
            .iter()
            .map(|space| Likelihood::new(space.coordinates(&data.points), unit))
            .collect();
        let evaluations = match search {
            Search::None => 1,
            Search::Wide => (36 + self.dimension).min(70),
            Search::Quick if data.len() < 40 => 30,
            Search::Quick => 15,
        };
        let improve = |candidate: &mut Candidate, evaluations: usize| {
            let pivot = data.pivot.filter(|_| candidate.logarithmic);
            let (values, slopes): (Vec<f64>, Vec<f64>) =
                data.values.iter().map(|&it| transformed(it, pivot)).unzip();
            let ln_jacobian: f64 = slopes.into_iter().map(libm::log).sum();
            let likelihood = &likelihoods[candidate.space];
            let cost = |parameters: &[f64]| likelihood.cost(&values, parameters, candidate.matern);
            minimize(cost, &mut candidate.parameters, evaluations).map_or(f64::INFINITY, |cost| {
                cost - ln_jacobian + self.family.penalty(candidate, data, unit)
            })
        };

        let (contenders, turn) = (
            if data.len() < 100 { 4 } else { 2 },
            rng.below(self.candidates.len()),
        );
        let plain_forms = likelihoods.len() * (1 + usize::from(data.pivot.is_some()));
        let ridged = self.candidates[0].ridges > 0;
        let mut costs: Vec<Option<f64>> = Vec::new();
        for (rank, candidate) in self.candidates.iter_mut().enumerate() {
            let contends = candidate.lag < CONTENDING;
            let due = match search {
                Search::None => rank == 0,
                Search::Quick => rank < plain_forms + usize::from(ridged) && contends,
                Search::Wide => rank < contenders && contends || rank == turn,
            };
            costs.push(due.then(|| improve(candidate, evaluations)));
        }
        let starts = if search == Search::Wide && data.len() < 60 {
            2
        } else {
            usize::from(search == Search::Wide || costs[0] == Some(f64::INFINITY))
        };
        for _ in 0..starts {
            let mut fresh = self.fresh_start(data, &likelihoods, unit, rng);
            let cost = improve(&mut fresh, 2 * evaluations);
            let form = |candidate: &Candidate| {
                (
                    candidate.space,
                    candidate.matern,
                    candidate.logarithmic,
                    candidate.ridges,
                )
            };
            match self
                .candidates
                .iter()
                .position(|known| form(known) == form(&fresh))
            {
                Some(known)
                    if costs[known].unwrap_or_else(|| improve(&mut self.candidates[known], 5))
                        <= cost => {}
                Some(known) => (self.candidates[known], costs[known]) = (fresh, Some(cost)),
                None => {
                    self.candidates.push(fresh);
                    costs.push(Some(cost));
                }
            }
        }

        let least = costs.iter().flatten().copied().fold(f64::MAX, f64::min);
        for (candidate, cost) in self.candidates.iter_mut().zip(costs) {
            candidate.lag = cost.map_or(candidate.lag.max(1e-9), |cost| cost - least);
        }
        self.candidates.sort_by(|a, b| a.lag.total_cmp(&b.lag));
        self.candidates[0].lag = 0.0;
        Fit {
            process: self.family.process(&self.candidates[0], data, unit),
            evidence: -least,
        }
    }

    /// Random parameters, or the best ones with a new ridge along the slope or the main curvature.
    fn fresh_start(
        &self,
        data: &Data,
        likelihoods: &[Likelihood],
        unit: f64,
        rng: &mut Rng,
    ) -> Candidate {
        let (best, dimension) = (&self.candidates[0], self.dimension);
        let affordable = (data.len() / (2 * dimension + 2))
            .min(MOST_RIDGES)
            .min(dimension - 1);
        let ridges = rng
            .below(affordable.min(best.ridges + 1) + 1)
            .max(rng.below(affordable.min(1) + 1) * rng.below(2));
        let space = if rng.uniform() < 0.7 {
            best.space
        } else {
            rng.below(likelihoods.len())
        };
        let mut parameters: Vec<f64> = rng
            .normal_vector(AXES)
            .iter()
            .map(|value| 0.6 * value)
            .collect();
        parameters.resize(AXES + dimension, 0.0);
        if ridges == 0 && rng.uniform() < 0.5 {
            make_polynomial(
                &mut parameters,
                data.values
                    .iter()
                    .fold(unit, |largest, value| value.abs().max(largest))
                    / unit,
            );
        }
        if ridges > 0 {
            if rng.uniform() < 0.5 {
                parameters[..AXES].copy_from_slice(&best.parameters[..AXES]);
            }
            parameters[LENGTH] += 0.7;
            parameters.extend(&best.parameters[AXES + dimension..][..(ridges - 1) * dimension]);
            let slopes = self
                .family
                .process(best, data, unit)
                .slopes(&likelihoods[best.space].coordinates);
            let size = (0.2 + 0.6 * rng.uniform()) / ridge_scale(dimension);
            let known = parameters[AXES + dimension..].to_vec();
            parameters.extend(with_length(main_direction(slopes, &known, rng), size));
        }
        Candidate {
            space,
            matern: rng.uniform() < 0.5,
            logarithmic: match data.pivot.is_some() && rng.uniform() < 0.4 {
                true => rng.below(2) == 1,
                false => best.logarithmic,
            },
            ridges,
            parameters,
            lag: 0.0,
        }
    }
}

/// The direction, across the `known` ones, in which the slopes are largest or else vary most.
fn main_direction(mut slopes: Matrix, known: &[f64], rng: &mut Rng) -> Vec<f64> {
    if rng.uniform() < 0.6 {
        for axis in 0..slopes.rows() {
            let mean = slopes.row(axis).iter().sum::<f64>() / slopes.columns() as f64;
            slopes
                .row_mut(axis)
                .iter_mut()
                .for_each(|slope| *slope -= mean);
        }
    }
    let mut direction = rng.normal_vector(slopes.rows());
    for _ in 0..1 + rng.below(8) {
        direction = with_length(slopes.apply(&slopes.weighted_rows(&direction)), 1.0);
        for ridge in known.chunks(slopes.rows()) {
            let along = dot(&direction, ridge) / dot(ridge, ridge).max(1e-100);
            add_scaled(&mut direction, -along, ridge);
        }
    }
    direction
}

/// The median magnitude of the values that are not zero.
fn typical_size(values: &[f64]) -> Option<f64> {
    let mut sizes: Vec<f64> = values
        .iter()
        .map(|value| value.abs())
        .filter(|size| *size > 0.0)
        .collect();
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len().saturating_sub(1) / 2).copied()
}
