//! The expansions as one model, each weighted by the inverse of the distance to its centre.

use rayon::prelude::*;

use super::basis::{Basis, Interpolation};
use super::expansion::Expansion;
use super::lattice::{Cuts, Lattice, Node};
use crate::analysis::{Column, Failures, Halt, Model, Quantity, Values};
use crate::numerics::matrix::{add_scaled, squared_distance};
use crate::probability::UBatch;

/// Little enough that rare failure is left to importance sampling.
pub(super) const MOST_SAMPLES: u64 = 2_500_000;

pub(super) struct Blend<'a> {
    lattice: &'a Lattice<'a>,
    cuts: Cuts,
    basis: Basis,
    expansions: Vec<Expansion>,
    /// The runs that failed, and the others.
    gaps: Vec<&'a Node>,
    known: Vec<&'a Node>,
    /// The evaluations that sampling may still take.
    left: u64,
}

impl<'a> Blend<'a> {
    pub fn new(
        lattice: &'a Lattice,
        cuts: Cuts,
        interpolation: Interpolation,
        expansions: Vec<Expansion>,
    ) -> Self {
        let basis = Basis::new(interpolation, cuts.steps().map(f64::from).collect());
        let (known, gaps) = lattice
            .values
            .keys()
            .partition(|node| lattice.known(node).is_some());
        Self {
            lattice,
            cuts,
            basis,
            expansions,
            gaps,
            known,
            left: MOST_SAMPLES,
        }
    }

    /// One expansion at `u`. It stays constant further than `reach` from its centre on any axis.
    fn local(&self, expansion: &Expansion, u: &[f64], reach: f64) -> Vec<f64> {
        let points = self.cuts.steps().count();
        let mut weights = vec![0.0; points * u.len()];
        for ((weights, u), centre) in weights.chunks_mut(points).zip(u).zip(&expansion.centre) {
            self.basis
                .weights((u - centre).clamp(-reach, reach), weights);
        }
        expansion.evaluate(&weights)
    }

    /// The limit states, and then the response.
    pub fn at(&self, u: &[f64], reach: f64) -> Vec<f64> {
        let (mut sums, mut total) = (Vec::new(), 0.0);
        for expansion in &self.expansions {
            let weight = 1.0 / (squared_distance(u, &expansion.centre).sqrt() + 1e-100);
            let values = self.local(expansion, u, reach);
            sums.resize(values.len(), 0.0);
            add_scaled(&mut sums, weight, &values);
            total += weight;
        }
        sums.iter().map(|sum| sum / total).collect()
    }

    fn margin(&self, values: &[f64]) -> f64 {
        self.lattice
            .problem
            .system
            .margin(&mut |index| values[index])
    }

    /// How far beyond the expansion's limit state the true one lies near `u`, where the true g is `truth`.
    pub fn shift(&self, u: &[f64], truth: f64) -> f64 {
        const STEP: f64 = 1e-4;
        let g = |u: &[f64]| self.margin(&self.at(u, f64::INFINITY));
        let here = g(u);
        let slope = |axis: usize| {
            let mut moved = u.to_vec();
            moved[axis] += STEP;
            (g(&moved) - here) / STEP
        };
        (truth - here)
            / (0..u.len())
                .map(|axis| slope(axis).powi(2))
                .sum::<f64>()
                .sqrt()
    }

    /// Whether the nearest run failed, so that `on_failure` decides about the point.
    fn is_in_gap(&self, u: &[f64]) -> bool {
        let nearest = |nodes: &[&Node]| {
            nodes
                .iter()
                .map(|node| node.remoteness(u))
                .fold(f64::INFINITY, f64::min)
        };
        !self.gaps.is_empty() && nearest(&self.gaps) < nearest(&self.known)
    }

    /// The share of the probability that fails only by what happens beyond the ends of the cuts.
    pub fn extrapolated_share(&self, failures: &Failures) -> f64 {
        let guessed = failures.iter().filter(|(u, _)| {
            let within = self.at(u.as_slice(), self.cuts.reach.into());
            self.margin(&within) > 0.0 && !self.is_in_gap(u.as_slice())
        });
        guessed.map(|(_, weight)| weight).sum::<f64>() / failures.weights.iter().sum::<f64>()
    }

    /// The root mean square error of each expansion at the runs within its reach that it does not
    /// pass through, over the standard deviation of all runs. Zero where there is nothing to compare.
    pub fn misfit(&self) -> f64 {
        const MOST_COMPARED: usize = 2000;
        let runs = self
            .known
            .iter()
            .step_by(self.known.len().div_ceil(MOST_COMPARED));
        let runs = runs.filter(|_| !self.lattice.problem.limit_states.is_empty());
        let runs = runs.filter_map(|node| {
            Some((
                node.coordinates(self.cuts.dimension),
                self.lattice.margin(node)?,
            ))
        });
        let runs: Vec<(Vec<f64>, f64)> = runs.collect();
        let mean = |numbers: &[f64]| numbers.iter().sum::<f64>() / numbers.len().max(1) as f64;
        let centre = mean(&Vec::from_iter(runs.iter().map(|(_, margin)| *margin)));
        let variance = mean(&Vec::from_iter(
            runs.iter().map(|(_, margin)| (margin - centre).powi(2)),
        ));
        let mut squares = Vec::new();
        for expansion in &self.expansions {
            for (u, margin) in &runs {
                if u.iter()
                    .zip(&expansion.centre)
                    .all(|(u, centre)| (u - centre).abs() <= self.cuts.reach.into())
                {
                    squares.push(
                        (self.margin(&self.local(expansion, u, f64::INFINITY)) - margin).powi(2),
                    );
                }
            }
        }
        squares.retain(|&square| square > 1e-20 * variance);
        (mean(&squares) / variance).sqrt()
    }
}

impl Model for Blend<'_> {
    fn evaluate(&mut self, points: &UBatch, wanted: Quantity) -> Result<Values, Halt> {
        self.left = self
            .left
            .checked_sub(points.len() as u64)
            .ok_or(Halt::Budget)?;
        let row = |row: usize| {
            let u = points.point(row);
            let mut values = self.at(u.as_slice(), f64::INFINITY);
            if self.is_in_gap(u.as_slice()) {
                values.fill(f64::NAN);
            }
            values
        };
        let rows: Vec<Vec<f64>> = (0..points.len())
            .into_par_iter()
            .with_min_len(256)
            .map(row)
            .collect();
        let column = |index: usize| Column::exact(rows.iter().map(|row| row[index]).collect());
        let limit_states = self.lattice.problem.limit_states.len();
        let mut values = Values::default();
        match wanted {
            Quantity::LimitState(index) => values.wanted = column(index),
            Quantity::Response => values.wanted = column(limit_states),
            Quantity::Failure => {
                values.wanted = Column::exact(rows.iter().map(|row| self.margin(row)).collect());
                values.response = self
                    .lattice
                    .problem
                    .levels
                    .as_ref()
                    .map(|_| column(limit_states));
                if limit_states > 1 {
                    values.limit_states = (0..limit_states).map(column).collect();
                }
            }
        }
        Ok(values)
    }
}
