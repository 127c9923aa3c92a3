//! The map from independent normal variables u to the normal scores z of the study's variables:
//! a correlation matrix, and then copulas that each tie one variable to an earlier one.

use std::borrow::Cow;
use std::collections::BTreeMap;

use nalgebra::DVector;

use super::copula::Copula;
use super::correlation::Correlation;
use super::pairs::{DependenceConfig, Entry, Members};
use super::{JointError, nataf};

#[derive(Clone, Debug)]
pub(super) struct Dependence {
    correlation: Correlation,
    /// By the later axis of each, which `correlation` leaves alone, with the earlier one.
    copulas: BTreeMap<usize, (usize, Copula)>,
}

impl Dependence {
    pub fn new(config: &DependenceConfig, members: &Members) -> Result<Self, JointError> {
        let correlation = nataf::correlation(config, members)?;
        let mut copulas = BTreeMap::new();
        for (index, table) in config.copulas.iter().enumerate() {
            let entry = Entry {
                list: "copulas",
                index,
            };
            let [a, b] = &table.variables[..] else {
                let message =
                    "a copula joins two variables; for more, give one for each pair of a chain";
                return Err(entry.error(&["variables"], message.to_owned()));
            };
            let [later, earlier] = members.pair(entry, &["variables"], [a, b])?;
            members.continuous(entry, later)?;
            members.continuous(entry, earlier)?;
            let copula = table.copula(entry, members)?;
            if correlation.involves(later) || copulas.insert(later, (earlier, copula)).is_some() {
                let [later, earlier] = [later, earlier].map(|axis| &members.names[axis]);
                let message = format!(
                    "this copula draws `{later}` given `{earlier}`, which comes first in \
                     [variables], so `{later}` can have no correlation, and no other copula with \
                     a variable above it; remove that, or move `{later}` above `{earlier}`"
                );
                return Err(entry.error(&["variables"], message));
            }
        }
        Ok(Self {
            correlation,
            copulas,
        })
    }

    pub fn is_identity(&self) -> bool {
        self.correlation.is_identity() && self.copulas.is_empty()
    }

    /// The whole map, if there is no copula.
    pub fn linear(&self) -> Option<&Correlation> {
        self.copulas.is_empty().then_some(&self.correlation)
    }

    /// Columns of u, each of `count` values, to columns of z.
    pub fn scores<'a>(&self, u: &'a [f64], count: usize) -> Cow<'a, [f64]> {
        if self.is_identity() || count == 0 {
            return Cow::Borrowed(u);
        }
        let mut z = u.to_vec();
        for (axis, column) in z.chunks_mut(count).enumerate() {
            self.correlation.correlate(axis, u, column);
        }
        for (&axis, &(earlier, copula)) in &self.copulas {
            for row in 0..count {
                let place = axis * count + row;
                z[place] = copula.second(z[earlier * count + row], u[place]);
            }
        }
        Cow::Owned(z)
    }

    /// z at one point.
    pub fn times(&self, u: &DVector<f64>) -> DVector<f64> {
        DVector::from_vec(self.scores(u.as_slice(), 1).into_owned())
    }

    /// u at one point.
    pub fn solve(&self, mut z: DVector<f64>) -> DVector<f64> {
        for (&axis, &(earlier, copula)) in self.copulas.iter().rev() {
            z[axis] = copula.own(z[earlier], z[axis]);
        }
        self.correlation.solve(z)
    }

    /// ∂z/∂u
    pub fn tangent(&self, u: &DVector<f64>) -> Cow<'_, Correlation> {
        let mut tangent = Cow::Borrowed(&self.correlation);
        if !self.copulas.is_empty() {
            let z = self.times(u);
            for (&axis, &(earlier, copula)) in &self.copulas {
                (tangent.to_mut()).chain(axis, earlier, copula.slopes(z[earlier], u[axis]));
            }
        }
        tangent
    }

    /// The logarithm of the joint density of z over the product of its marginal ones.
    pub fn log_density(&self, z: DVector<f64>) -> f64 {
        let pairs = self.copulas.iter();
        let pairs =
            pairs.map(|(&axis, &(earlier, copula))| copula.log_density(z[earlier], z[axis]));
        let mut sum: f64 = pairs.sum();
        let u = self.correlation.solve(z.clone());
        for axis in (0..z.len()).filter(|&axis| !self.correlation.row(axis).0.is_empty()) {
            sum += 0.5 * (z[axis] - u[axis]) * (z[axis] + u[axis])
                - libm::log(self.correlation.row(axis).1);
        }
        sum
    }

    /// The derivatives of that with respect to z, at `count` points with these columns of u and z.
    pub fn log_density_slopes(&self, u: &[f64], z: &[f64], count: usize) -> Vec<f64> {
        // z - R⁻¹z, for the correlation matrix R = L Lᵀ of z = L u.
        let mut slopes = u.to_vec();
        self.correlation.solve_transposed(&mut slopes, count);
        (slopes.iter_mut().zip(z)).for_each(|(slope, z)| *slope = z - *slope);
        for (&axis, &(earlier, copula)) in &self.copulas {
            for row in 0..count {
                let [first, second] = [earlier, axis].map(|axis| axis * count + row);
                let [by_first, by_second] = copula.log_density_slopes(z[first], z[second]);
                slopes[first] += by_first;
                slopes[second] = by_second;
            }
        }
        slopes
    }
}
