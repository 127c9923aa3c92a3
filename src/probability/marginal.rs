//! One variable's distribution, as a map to and from a standard normal variable: a base
//! distribution, then any truncation, then any extreme of repetitions.

use std::borrow::Cow;
use std::f64::consts::LOG2_E;
use std::sync::Arc;

use libm::{exp, log};

use super::custom::Custom;
use super::discrete::Discrete;
use super::extreme::Extreme;
use super::fit::Predictive;
use super::law::{Invalid, Law, Moments, brief};
use super::normal;
use super::normal::FURTHEST;
use super::shape::Shape;
use super::tails::Tails;
use crate::numerics::simd;

#[derive(Clone, Debug)]
pub(super) enum Base {
    Named(Law),
    Custom(Custom),
    Discrete(Arc<Discrete>),
    Predictive(Predictive),
}

impl Base {
    /// The member of a named family whose moments stand for the variable's.
    pub fn law(&self) -> Option<Law> {
        match self {
            Self::Named(law) | Self::Predictive(Predictive { law, .. }) => Some(*law),
            Self::Custom(_) | Self::Discrete(_) => None,
        }
    }

    fn support(&self) -> [f64; 2] {
        match self {
            Self::Named(law) => law.support(),
            Self::Custom(custom) => custom.support,
            Self::Predictive(predictive) => predictive.support(),
            Self::Discrete(discrete) => {
                [0, discrete.values().len() - 1].map(|at| discrete.values()[at])
            }
        }
    }

    fn tails(&self, x: f64) -> Tails {
        match self {
            Self::Named(law) => law.tails(x),
            Self::Custom(custom) => custom.tails(x),
            Self::Predictive(predictive) => Tails::from_normal(predictive.to_standard(x)),
            Self::Discrete(discrete) => discrete.tails(x),
        }
    }

    fn quantile(&self, tails: Tails) -> f64 {
        match self {
            Self::Named(law) => law.quantile(tails),
            Self::Custom(custom) => custom.at(tails.to_normal()),
            Self::Predictive(predictive) => predictive.to_physical(tails.to_normal()),
            Self::Discrete(discrete) => discrete.at(tails.to_normal()),
        }
    }

    fn log_density(&self, x: f64) -> f64 {
        match self {
            Self::Named(law) => law.log_density(x),
            Self::Custom(custom) => custom.log_density(x),
            Self::Predictive(predictive) => predictive.log_density(x),
            Self::Discrete(discrete) => log(discrete
                .position(x)
                .map_or(0.0, |at| discrete.probability(at))),
        }
    }
}

/// A probability next to a cut that is below this share of the tail there is integrated from the
/// density, since a difference of two tails would be mostly rounding.
const SLIVER: f64 = 1e-5;

/// What truncation keeps.
#[derive(Clone, Debug)]
struct Window {
    bounds: [f64; 2],
    cuts: [Tails; 2],
    mass: f64,
}

impl Window {
    fn new(base: &Base, bounds @ [low, high]: [f64; 2]) -> Result<Self, Invalid> {
        let cuts = bounds.map(|bound| base.tails(bound));
        let mass = cuts[0].up_to(cuts[1]);
        if mass >= 1e-200 {
            return Ok(Self { bounds, cuts, mass });
        }
        let [from, to] = [-3.0, 3.0].map(|u| brief(base.quantile(Tails::from_normal(u))));
        let message = format!(
            "there is no probability between {low} and {high}; nearly all of it lies between \
             {from} and {to}"
        );
        Err(Invalid::at("truncate", message))
    }

    fn quantile(&self, base: &Base, tails: Tails) -> f64 {
        let [low, high] = self.bounds;
        let (side, inwards) = if tails.is_low() { (0, 1.0) } else { (1, -1.0) };
        let (bound, beside) = (self.bounds[side], tails.smaller() * self.mass);
        if beside < SLIVER * self.cuts[side].smaller() {
            let width = |guess: f64| inwards * beside * exp(-base.log_density(bound + 0.5 * guess));
            let x = bound + width(width(width(0.0)));
            if (low..=high).contains(&x) {
                return x;
            }
        }
        let lower = self.cuts[0].lower + tails.lower * self.mass;
        let upper = self.cuts[1].upper + tails.upper * self.mass;
        base.quantile(Tails { lower, upper }).clamp(low, high)
    }

    fn tails(&self, base: &Base, x: f64) -> Tails {
        if x <= self.bounds[0] {
            return Tails::BOTTOM;
        } else if x >= self.bounds[1] {
            return Tails::TOP;
        }
        let here = base.tails(x);
        let share = |side: usize, difference: f64| {
            let bound = self.bounds[side];
            let part = if difference < SLIVER * self.cuts[side].smaller() {
                (x - bound).abs() * exp(base.log_density(x.midpoint(bound)))
            } else {
                difference
            };
            (part / self.mass).clamp(0.0, 1.0)
        };
        Tails {
            lower: share(0, self.cuts[0].up_to(here)),
            upper: share(1, here.up_to(self.cuts[1])),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Marginal {
    pub base: Base,
    window: Option<Window>,
    extreme: Option<Extreme>,
}

/// The distributions that are a function of u itself, without its probability.
enum Direct<'a> {
    Normal {
        mean: f64,
        std: f64,
    },
    Lognormal {
        location: f64,
        scale: f64,
        sigma: f64,
    },
    Discrete(&'a Discrete),
    Predictive(&'a Predictive),
}

impl Marginal {
    pub fn new(
        base: Base,
        truncate: Option<[f64; 2]>,
        extreme: Option<Extreme>,
    ) -> Result<Self, Invalid> {
        Ok(Self {
            window: truncate.map(|it| Window::new(&base, it)).transpose()?,
            base,
            extreme,
        })
    }

    /// Whether the base distribution is all there is to it.
    pub fn is_plain(&self) -> bool {
        self.window.is_none() && self.extreme.is_none()
    }

    pub fn is_normal(&self) -> bool {
        matches!(self.direct(), Some(Direct::Normal { .. }))
    }

    pub fn support(&self) -> [f64; 2] {
        let [low, high] = self.base.support();
        self.window.as_ref().map_or([low, high], |window| {
            [low.max(window.bounds[0]), high.min(window.bounds[1])]
        })
    }

    pub fn with_moments(&self, moments: Moments) -> Option<Self> {
        let law = self.base.law()?.with_moments(moments).ok()?;
        let base = match &self.base {
            Base::Predictive(predictive) => Base::Predictive(predictive.around(law)),
            _ => Base::Named(law),
        };
        self.with_base(base, self.extreme)
    }

    /// With the most probable fit in place of a predictive distribution, which may have no moments.
    pub fn as_fitted(&self) -> Cow<'_, Self> {
        let fitted = match &self.base {
            Base::Predictive(of) => self.with_base(Base::Named(of.law), of.extreme),
            _ => None,
        };
        fitted.map_or(Cow::Borrowed(self), Cow::Owned)
    }

    fn with_base(&self, base: Base, extreme: Option<Extreme>) -> Option<Self> {
        let bounds = self.window.as_ref().map(|window| window.bounds);
        Self::new(base, bounds, extreme).ok()
    }

    fn direct(&self) -> Option<Direct<'_>> {
        let (shape, location, scale) = match &self.base {
            _ if !self.is_plain() => return None,
            &Base::Named(Law::Scaled {
                shape,
                location,
                scale,
            }) => (shape, location, scale),
            Base::Discrete(discrete) => return Some(Direct::Discrete(discrete)),
            Base::Predictive(predictive) => return Some(Direct::Predictive(predictive)),
            _ => return None,
        };
        match shape {
            Shape::Normal => Some(Direct::Normal {
                mean: location,
                std: scale,
            }),
            Shape::Lognormal(sigma) => Some(Direct::Lognormal {
                location,
                scale,
                sigma,
            }),
            _ => None,
        }
    }

    /// Replaces each standard normal value by the variable's value.
    pub fn transform(&self, values: &mut [f64]) {
        match self.direct() {
            Some(Direct::Normal { mean, std }) => simd::map(
                values,
                #[inline(always)]
                |u| mean + std * u,
            ),
            Some(Direct::Lognormal {
                location,
                scale,
                sigma,
            }) => {
                simd::vectorized(
                    #[inline(always)]
                    move || {
                        simd::by_fours(
                            values,
                            #[inline(always)]
                            |u| simd::exp2(u * (sigma * LOG2_E)) * scale + location,
                        )
                    },
                );
            }
            Some(Direct::Discrete(discrete)) => {
                values.iter_mut().for_each(|u| *u = discrete.at(*u));
            }
            Some(Direct::Predictive(predictive)) => {
                values
                    .iter_mut()
                    .for_each(|u| *u = predictive.to_physical(*u));
            }
            None => {
                for value in values {
                    let tails = Tails::from_normal(value.clamp(-FURTHEST, FURTHEST));
                    let tails = self.extreme.map_or(tails, |extreme| extreme.single(tails));
                    *value = match &self.window {
                        Some(window) => window.quantile(&self.base, tails),
                        None => self.base.quantile(tails),
                    };
                }
            }
        }
    }

    pub fn to_physical(&self, u: f64) -> f64 {
        let mut value = [u];
        self.transform(&mut value);
        value[0]
    }

    /// For a discrete variable, the middle of the values of u that give `x`, or else NaN.
    pub fn to_standard(&self, x: f64) -> f64 {
        match self.direct() {
            Some(Direct::Normal { mean, std }) => (x - mean) / std,
            Some(Direct::Lognormal { location, .. }) if x <= location => f64::NEG_INFINITY,
            Some(Direct::Lognormal {
                location,
                scale,
                sigma,
            }) => log((x - location) / scale) / sigma,
            Some(Direct::Discrete(discrete)) => {
                (discrete.position(x)).map_or(f64::NAN, |at| discrete.centre(at))
            }
            Some(Direct::Predictive(predictive)) => predictive.to_standard(x),
            None => self.tails(x).to_normal(),
        }
    }

    fn tails(&self, x: f64) -> Tails {
        let single = self.single_tails(x);
        self.extreme.map_or(single, |extreme| extreme.tails(single))
    }

    fn single_tails(&self, x: f64) -> Tails {
        match &self.window {
            Some(window) => window.tails(&self.base, x),
            None => self.base.tails(x),
        }
    }

    /// For a discrete variable, the logarithm of the probability of `x`.
    pub fn log_density(&self, x: f64) -> f64 {
        let single = match &self.window {
            Some(window) if x < window.bounds[0] || x > window.bounds[1] => f64::NEG_INFINITY,
            Some(window) => self.base.log_density(x) - log(window.mass),
            None => self.base.log_density(x),
        };
        match self.extreme {
            Some(extreme) => single + extreme.log_factor(self.single_tails(x)),
            None => single,
        }
    }

    /// dx/du
    pub fn slope(&self, u: f64) -> f64 {
        match self.direct() {
            Some(Direct::Normal { std, .. }) => std,
            Some(Direct::Lognormal { scale, sigma, .. }) => sigma * scale * exp(sigma * u),
            Some(Direct::Discrete(_)) => 0.0,
            None | Some(Direct::Predictive(_)) => {
                let x = self.to_physical(u);
                let at_rest = u.abs() > FURTHEST || self.support().contains(&x);
                match exp(normal::log_pdf(u) - self.log_density(x)) {
                    _ if x.is_nan() => x,
                    f64::INFINITY if at_rest => 0.0,
                    slope => slope,
                }
            }
        }
    }
}
