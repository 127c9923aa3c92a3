//! A study's variables with other means and standard deviations, seen from the original ones.

use nalgebra::DVector;

use super::normal::FURTHEST;
use super::{Joint, Moments, XPoint};

/// The search for a moved design point, in standard deviations. It costs no runs.
const MOST_STEPS: usize = 60;
const LONGEST_STEP: f64 = 2.0;
const DIFFERENCE: f64 = 1e-4;

pub(crate) struct Varied<'a> {
    original: &'a Joint,
    changed: Joint,
    axes: Vec<usize>,
}

impl Joint {
    /// `None` where a family has no distribution with such moments.
    pub fn varied(&self, moments: &[(usize, Moments)]) -> Option<Varied<'_>> {
        Some(Varied {
            original: self,
            changed: self.with_moments(moments)?,
            axes: moments.iter().map(|(axis, _)| *axis).collect(),
        })
    }

    /// Whether other moments move an end of the variable's range, as they do for a uniform one.
    pub fn has_moving_end(&self, axis: usize) -> bool {
        let moves = || {
            let (Moments { mean, std }, marginal) = (self.moments(axis)?, self.marginal(axis)?);
            let other = marginal.with_moments(Moments {
                mean: mean + 1e-3 * std,
                std: 0.99 * std,
            })?;
            Some(other.support() != marginal.support())
        };
        moves().unwrap_or(false)
    }
}

impl Varied<'_> {
    /// The logarithm of the density, but for terms that the moments do not change.
    pub fn log_density(&self, x: &XPoint) -> f64 {
        if !self.changed.dependence.is_identity() {
            return self.changed.log_density(x);
        }
        let own = |&axis: &usize| Some(self.changed.marginal(axis)?.log_density(x[axis]));
        self.axes.iter().filter_map(own).sum()
    }

    /// The normal and the distance, at its new design point, of the surface that is the plane
    /// `alpha · u = beta` for the original variables.
    pub fn plane(&self, alpha: &DVector<f64>, beta: f64) -> (DVector<f64>, f64) {
        let dependence = &self.original.dependence;
        let mut u = alpha * beta;
        let anchor = dependence.times(&u);
        let maps = self.axes.iter();
        let maps: Vec<_> = maps
            .filter_map(|&axis| Some((axis, self.original_normal(axis, anchor[axis])?)))
            .collect();
        let (mut found, mut damping, mut last) = ((alpha.clone(), beta), 1.0, f64::INFINITY);
        for _ in 0..MOST_STEPS {
            let (mut z, mut slopes) = (dependence.times(&u), DVector::repeat(u.len(), 1.0));
            for (axis, map) in &maps {
                let rise = map(z[*axis] + DIFFERENCE) - map(z[*axis] - DIFFERENCE);
                slopes[*axis] *= rise / (2.0 * DIFFERENCE);
                z[*axis] = map(z[*axis]);
            }
            // Where these values lie for the original variables, and the plane's normal in their z.
            let (original, mut weights) = (dependence.solve(z), alpha.clone());
            (dependence.tangent(&original)).solve_transposed(weights.as_mut_slice(), 1);
            slopes.component_mul_assign(&weights);
            let gap = beta - alpha.dot(&original);
            let gradient = dependence.tangent(&u).transposed_times(&slopes);
            let Some(normal) = gradient.try_normalize(1e-9) else {
                // Bounded variables no longer reach the surface.
                return (found.0, FURTHEST.copysign(gap));
            };
            let distance = (normal.dot(&u) + gap / gradient.norm()).clamp(-FURTHEST, FURTHEST);
            let step = &normal * distance - &u;
            found = (normal, distance);
            if step.norm() < 1e-4 {
                break;
            } else if step.norm() > 0.9 * last && step.norm() < 2.0 * LONGEST_STEP {
                damping = f64::max(0.5 * damping, 0.1);
            }
            last = step.norm();
            u += step.cap_magnitude(LONGEST_STEP) * damping;
        }
        found
    }

    /// From a changed variable's z to the original one's at the same value. A value beyond the
    /// original's range has none, so a variable with a moving end follows the tangent at `anchor`.
    fn original_normal(&self, axis: usize, anchor: f64) -> Option<impl Fn(f64) -> f64> {
        let (original, changed) = (self.original.marginal(axis)?, self.changed.marginal(axis)?);
        let tangent = (original.support() != changed.support())
            .then(|| (original.to_physical(anchor), original.slope(anchor)));
        Some(move |z: f64| {
            let x = changed.to_physical(z);
            match tangent {
                Some((at, slope)) => anchor + (x - at) / slope,
                None => original.to_standard(x).clamp(-FURTHEST, FURTHEST),
            }
        })
    }
}
