//! A distribution given by a formula for its distribution function.
//!
//! The formula is evaluated with twice the usual digits, so that its distance from 1 is still
//! known far into the upper tail.

use std::sync::Arc;

use super::law::{Invalid, brief};
use super::normal;
use super::tails::Tails;
use crate::expr::{Formula, Wide};
use crate::numerics::root;

/// Quantiles are looked for below this magnitude, where squares and cubes do not overflow.
pub(super) const LARGEST: f64 = 1e100;
/// How far the formula may miss 0 and 1 at the ends, as it does with rounded coefficients.
const END_TOLERANCE: f64 = 1e-6;
/// The guide holds the quantiles from u = -8 to 8, at this many to a unit.
const GUIDE_DENSITY: i32 = 4;
const GUIDE_MIDDLE: i32 = 8 * GUIDE_DENSITY;

#[derive(Clone, Debug)]
pub(super) struct Custom {
    /// The variable itself is the only name left in it.
    cdf: Formula,
    pub support: [f64; 2],
    /// The formula's values at the ends, from which the tails are measured.
    ends: [Wide; 2],
    /// Quantiles of this or a similar distribution, from which searches start.
    guide: Arc<[f64]>,
}

impl Custom {
    pub fn new(cdf: Formula, support: [f64; 2], guide: Arc<[f64]>) -> Result<Self, Invalid> {
        let ends = [
            end_value(&cdf, support[0], support[1], 0.0)?,
            end_value(&cdf, support[1], support[0], 1.0)?,
        ];
        Ok(Self {
            cdf,
            support,
            ends,
            guide,
        })
    }

    /// A guide for this distribution, once the formula is seen to be a distribution function.
    pub fn survey(&self) -> Result<Arc<[f64]>, Invalid> {
        const SAMPLES_BETWEEN: u32 = 8;
        let quantile = |step| self.at(f64::from(step) / f64::from(GUIDE_DENSITY));
        let mut guide: Vec<f64> = (-GUIDE_MIDDLE..=GUIDE_MIDDLE).map(quantile).collect();
        let undefined = |place: &str| {
            Invalid::at(
                "cdf",
                format!("`cdf` is undefined {place}; check `support`"),
            )
        };
        if guide.iter().any(|x| x.is_nan()) {
            return Err(undefined("in part of the support"));
        }
        guide.sort_by(f64::total_cmp);
        let mut stops = [&self.support[..1], &guide, &self.support[1..]].concat();
        stops.retain(|x| x.is_finite());
        let mut highest = (self.support[0], 0.0);
        for pair in stops.windows(2) {
            for sample in 1..=SAMPLES_BETWEEN {
                let x =
                    pair[0] + (pair[1] - pair[0]) * f64::from(sample) / f64::from(SAMPLES_BETWEEN);
                if x <= self.support[0] || x >= self.support[1] {
                    continue;
                }
                let p = self.cdf.evaluate_wide(|_| x).rounded();
                if p.is_nan() {
                    return Err(undefined(&format!("at {}", brief(x))));
                } else if p < highest.1 - END_TOLERANCE || p > 1.0 + END_TOLERANCE {
                    return Err(Invalid::at(
                        "cdf",
                        format!(
                            "`cdf` must rise from 0 to 1 and never fall, but it is {} at {} and {} at {}",
                            brief(highest.1),
                            brief(highest.0),
                            brief(p),
                            brief(x)
                        ),
                    ));
                } else if p > highest.1 {
                    highest = (x, p);
                }
            }
        }
        Ok(guide.into())
    }

    pub fn tails(&self, x: f64) -> Tails {
        if x <= self.support[0] {
            return Tails::BOTTOM;
        } else if x >= self.support[1] {
            return Tails::TOP;
        }
        let ([bottom, top], value) = (self.ends, self.cdf.evaluate_wide(|_| x));
        let share = |part: Wide| (part.rounded() / (top - bottom).rounded()).clamp(0.0, 1.0);
        Tails {
            lower: share(value - bottom),
            upper: share(top - value),
        }
    }

    /// The value at `u` standard deviations.
    pub fn at(&self, u: f64) -> f64 {
        if !u.is_finite() {
            return if u.is_nan() {
                u
            } else {
                self.support[usize::from(u > 0.0)]
            };
        }
        let last = 2 * GUIDE_MIDDLE;
        let below =
            ((u * f64::from(GUIDE_DENSITY)).floor() as i32 + GUIDE_MIDDLE).clamp(0, last - 1);
        let guesses = [0, 1, -2, 3, -8, 9, -last, last]
            .into_iter()
            .filter_map(|offset| {
                self.guide
                    .get((below + offset).clamp(0, last) as usize)
                    .copied()
            });
        let range = self.support.map(|end| end.clamp(-LARGEST, LARGEST));
        root::increasing(
            |x| self.tails(x).to_normal() - u,
            range,
            guesses,
            2e-15 * (1.0 + u.abs()),
        )
    }

    /// From the slope of the map from u, which is smooth on a scale that is known.
    pub fn log_density(&self, x: f64) -> f64 {
        const STEP: f64 = 2e-5;
        let u = self.tails(x).to_normal();
        if u.is_infinite() {
            return f64::NEG_INFINITY;
        }
        normal::log_pdf(u) - libm::log((self.at(u + STEP) - self.at(u - STEP)) / (2.0 * STEP))
    }
}

/// The formula's value at one end of the support, or as near to it as it is defined.
fn end_value(cdf: &Formula, end: f64, other_end: f64, expected: f64) -> Result<Wide, Invalid> {
    let far = [LARGEST, 1e30, 1e10, 1e4, 500.0, 50.0].map(|x| x.copysign(end));
    let inside = far
        .into_iter()
        .filter(|x| end.is_infinite() && (x - other_end) * end > 0.0);
    let mut values = std::iter::once(end)
        .chain(inside)
        .map(|x| cdf.evaluate_wide(|_| x));
    match values.find(|value| !value.rounded().is_nan()) {
        None => Ok(expected.into()),
        Some(value) if (value.rounded() - expected).abs() <= END_TOLERANCE => Ok(value),
        Some(value) => Err(Invalid::at(
            "cdf",
            format!(
                "`cdf` must be {expected} at {end}, but it is {}; give the values between which it rises from 0 to 1 as `support = [lower, upper]`",
                brief(value.rounded())
            ),
        )),
    }
}
