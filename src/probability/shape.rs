//! The distributions with an unbounded side, at location 0 and scale 1.

use std::f64::consts::{FRAC_PI_2, PI};

use libm::{exp, expm1, log, log1p, pow};

use super::incomplete::{Beta, Gamma, log_factorial};
use super::normal;
use super::tails::Tails;
use crate::numerics::root;

const EULER: f64 = 0.577_215_664_901_532_9;
/// Beyond this many degrees of freedom, the transform of Hill (1970) makes Student's t normal to
/// more digits than the incomplete beta function keeps.
const NEARLY_NORMAL: f64 = 1e6;

#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    Normal,
    /// With the standard deviation of the logarithm.
    Lognormal(f64),
    Gumbel,
    GumbelMin,
    /// With ξ, which is not zero.
    Gev(f64),
    Weibull(f64),
    Frechet(f64),
    Pareto(f64),
    Exponential,
    Rayleigh,
    Gamma(Gamma),
    /// With the distribution of ν/(ν + t²), whose first parameter is ν/2.
    Student(Beta),
}

impl Shape {
    pub fn gev(xi: f64) -> Self {
        if xi.abs() < 1e-9 {
            Self::Gumbel
        } else {
            Self::Gev(xi)
        }
    }

    pub fn student(dof: f64) -> Self {
        Self::Student(Beta::new(0.5 * dof, 0.5))
    }

    pub fn support(self) -> [f64; 2] {
        match self {
            Self::Gev(xi) if xi > 0.0 => [-1.0 / xi, f64::INFINITY],
            Self::Gev(xi) => [f64::NEG_INFINITY, -1.0 / xi],
            Self::Normal | Self::Gumbel | Self::GumbelMin | Self::Student(_) => {
                [f64::NEG_INFINITY, f64::INFINITY]
            }
            Self::Pareto(_) => [1.0, f64::INFINITY],
            _ => [0.0, f64::INFINITY],
        }
    }

    /// `z` is inside the support.
    pub fn tails(self, z: f64) -> Tails {
        match self {
            Self::Normal => Tails::from_normal(z),
            Self::Lognormal(sigma) => Tails::from_normal(log(z) / sigma),
            Self::Gumbel => Tails::from_log_lower(-exp(-z)),
            Self::GumbelMin => Tails::from_log_upper(-exp(z)),
            Self::Gev(xi) => Self::Gumbel.tails(log1p(xi * z) / xi),
            Self::Weibull(k) => Tails::from_log_upper(-pow(z, k)),
            Self::Frechet(k) => Tails::from_log_lower(-pow(z, -k)),
            Self::Pareto(k) => Tails::from_log_upper(-k * log(z)),
            Self::Exponential => Tails::from_log_upper(-z),
            Self::Rayleigh => Tails::from_log_upper(-0.5 * z * z),
            Self::Gamma(gamma) => gamma.tails(z),
            Self::Student(beta) => {
                let dof = 2.0 * beta.a;
                let odds = z * z / dof;
                if dof > NEARLY_NORMAL {
                    return Tails::from_normal(((dof - 0.5) * log1p(odds)).sqrt().copysign(z));
                }
                let outside = beta.tails((1.0 / (1.0 + odds), 1.0 / (1.0 + 1.0 / odds)));
                Tails::from_lower(0.5 * outside.lower).mirrored_if(z > 0.0)
            }
        }
    }

    /// Neither tail is zero.
    pub fn quantile(self, tails: Tails) -> f64 {
        match self {
            Self::Normal => tails.to_normal(),
            Self::Lognormal(sigma) => exp(sigma * tails.to_normal()),
            Self::Gumbel => -log(-tails.log_lower()),
            Self::GumbelMin => log(-tails.log_upper()),
            Self::Gev(xi) => expm1(xi * Self::Gumbel.quantile(tails)) / xi,
            Self::Weibull(k) => pow(-tails.log_upper(), 1.0 / k),
            Self::Frechet(k) => pow(-tails.log_lower(), -1.0 / k),
            Self::Pareto(k) => exp(-tails.log_upper() / k),
            Self::Exponential => -tails.log_upper(),
            Self::Rayleigh => (-2.0 * tails.log_upper()).sqrt(),
            Self::Gamma(gamma) => gamma.quantile(tails),
            Self::Student(beta) => {
                let dof = 2.0 * beta.a;
                let odds = if dof > NEARLY_NORMAL {
                    let u = tails.to_normal();
                    expm1(u * u / (dof - 0.5))
                } else {
                    let (x, y) = beta.quantile(Tails::from_lower((2.0 * tails.smaller()).min(1.0)));
                    y / x
                };
                (dof * odds).sqrt().copysign(tails.lower - tails.upper)
            }
        }
    }

    /// `z` is inside the support.
    pub fn log_density(self, z: f64) -> f64 {
        match self {
            Self::Normal => normal::log_pdf(z),
            Self::Lognormal(sigma) => normal::log_pdf(log(z) / sigma) - log(sigma * z),
            Self::Gumbel => -z - exp(-z),
            Self::GumbelMin => z - exp(z),
            Self::Gev(xi) => Self::Gumbel.log_density(log1p(xi * z) / xi) - log1p(xi * z),
            Self::Weibull(k) => log(k) + (k - 1.0) * log(z) - pow(z, k),
            Self::Frechet(k) => log(k) - (k + 1.0) * log(z) - pow(z, -k),
            Self::Pareto(k) => log(k) - (k + 1.0) * log(z),
            Self::Exponential => -z,
            Self::Rayleigh => log(z) - 0.5 * z * z,
            Self::Gamma(gamma) => gamma.log_kernel(z) - log(z),
            Self::Student(beta) => {
                let dof = 2.0 * beta.a;
                let at_one = beta.log_kernel((dof / (dof + 1.0), 1.0 / (dof + 1.0)));
                at_one + (beta.a + 0.5) * (log1p(1.0 / dof) - log1p(z * z / dof))
            }
        }
    }

    /// The mean and the standard deviation, each not finite where it does not exist.
    pub fn moments(self) -> (f64, f64) {
        let gumbel_std = PI / 6f64.sqrt();
        match self {
            Self::Normal => (0.0, 1.0),
            Self::Lognormal(sigma) => {
                let mean = exp(0.5 * sigma * sigma);
                (mean, mean * expm1(sigma * sigma).sqrt())
            }
            Self::Gumbel => (EULER, gumbel_std),
            Self::GumbelMin => (-EULER, gumbel_std),
            Self::Gev(xi) => (
                provided(xi < 1.0, expm1(log_factorial(-xi)) / xi),
                power_moments(-xi).1 / xi.abs(),
            ),
            Self::Weibull(k) => power_moments(1.0 / k),
            Self::Frechet(k) => power_moments(-1.0 / k),
            Self::Pareto(k) => (
                provided(k > 1.0, k / (k - 1.0)),
                provided(k > 2.0, (k / (k - 2.0)).sqrt() / (k - 1.0)),
            ),
            Self::Exponential => (1.0, 1.0),
            Self::Rayleigh => (FRAC_PI_2.sqrt(), (2.0 - FRAC_PI_2).sqrt()),
            Self::Gamma(gamma) => (gamma.shape, gamma.shape.sqrt()),
            Self::Student(Beta { a, .. }) => (
                provided(a > 0.5, 0.0),
                provided(a > 1.0, (a / (a - 1.0)).sqrt()),
            ),
        }
    }

    /// The member of the family with this coefficient of variation. `None` for the families whose
    /// moments are set by shifting and scaling.
    pub fn with_cov(self, cov: f64) -> Option<Self> {
        let power = |sign: f64, largest: f64| {
            let mismatch = |s: f64| log(power_cov(sign * s) / cov);
            root::increasing(mismatch, [0.0, largest], [0.75 * cov, 0.8 * cov], 1e-13)
        };
        Some(match self {
            Self::Lognormal(_) => Self::Lognormal(log1p(cov * cov).sqrt()),
            Self::Weibull(_) => Self::Weibull(1.0 / power(1.0, 100.0)),
            Self::Frechet(_) => Self::Frechet(1.0 / power(-1.0, 0.5)),
            Self::Pareto(_) => Self::Pareto(1.0 + (1.0 + 1.0 / (cov * cov)).sqrt()),
            Self::Gamma(_) => Self::Gamma(Gamma::new(1.0 / (cov * cov))),
            _ => return None,
        })
    }
}

fn provided(exists: bool, value: f64) -> f64 {
    if exists { value } else { f64::NAN }
}

/// The moments of a standard exponential variable raised to the power `s`.
fn power_moments(s: f64) -> (f64, f64) {
    let mean = provided(s > -1.0, exp(log_factorial(s)));
    (mean, provided(s > -0.5, mean * power_cov(s)))
}

fn power_cov(s: f64) -> f64 {
    expm1(log_factorial(2.0 * s) - 2.0 * log_factorial(s))
        .max(0.0)
        .sqrt()
}
