//! The incomplete gamma and beta functions and their inverses, accurate in both tails.
//!
//! Those of statrs stop at absolute tolerances and call the platform's logarithm. Here everything
//! is computed as a logarithm, with the densities in the saddle-point form of Loader (2000).

use libm::{exp, lgamma, log, log1p};

use super::normal::LN_ROOT_TAU;
use super::tails::Tails;
use crate::numerics::simd::polynomial;

/// Series take about ten times the root of the shape in terms, so shapes are limited.
pub(super) const LARGEST_SHAPE: f64 = 1e8;
/// Below this, nearly all the probability lies closer to an end than a float can.
pub(super) const SMALLEST_SHAPE: f64 = 1e-4;
const MOST_TERMS: u32 = 200_000;
const MOST_NEWTON_STEPS: usize = 100;
/// In the logarithm of a probability. The step that is still taken squares this error.
const LAST_RESIDUAL: f64 = 1e-8;

/// ln Γ(1 + s), with all its digits for small `s`.
pub(super) fn log_factorial(s: f64) -> f64 {
    // Euler's constant, then ζ(n)/n.
    const SERIES: [f64; 8] = [
        0.577_215_664_901_532_9,
        0.822_467_033_424_113_2,
        0.400_685_634_386_531_4,
        0.270_580_808_427_784_54,
        0.207_385_551_028_673_98,
        0.169_557_176_997_408_2,
        0.144_049_896_768_846_1,
        0.125_509_669_524_743_04,
    ];
    if s.abs() < 0.01 {
        -s * polynomial(&SERIES, -s)
    } else {
        lgamma(1.0 + s)
    }
}

/// What Stirling's formula for ln Γ(a) leaves out.
fn stirling_error(a: f64) -> f64 {
    const SERIES: [f64; 5] = [
        1.0 / 12.0,
        -1.0 / 360.0,
        1.0 / 1260.0,
        -1.0 / 1680.0,
        1.0 / 1188.0,
    ];
    if a > 15.0 {
        polynomial(&SERIES, 1.0 / (a * a)) / a
    } else {
        lgamma(a) - (a - 0.5) * log(a) + a - LN_ROOT_TAU
    }
}

/// a ln(a/x) + x - a
fn deviance(a: f64, x: f64) -> f64 {
    let excess = (x - a) / a;
    if excess.abs() < 0.5 {
        a * (excess - log1p(excess))
    } else {
        a * (log(a) - log(x)) + (x - a)
    }
}

/// 1/(first + a₁/(b₁ + a₂/(b₂ + ...))) by the method of Lentz (1976); `term` gives (aₙ, bₙ).
fn reciprocal_fraction(first: f64, term: impl Fn(u32) -> (f64, f64)) -> f64 {
    let nonzero = |x: f64| if x == 0.0 { 1e-300 } else { x };
    let mut value = nonzero(first);
    let (mut c, mut d) = (value, 0.0);
    for n in 1..MOST_TERMS {
        let (a, b) = term(n);
        d = 1.0 / nonzero(b + a * d);
        c = nonzero(b + a / c);
        value *= c * d;
        if (c * d - 1.0).abs() <= f64::EPSILON || value.is_nan() {
            break;
        }
    }
    1.0 / value
}

/// The logarithm of the lower tail or else of the upper one, from that of either.
fn on_side((log_tail, is_lower): (f64, bool), wants_lower: bool) -> f64 {
    match is_lower == wants_lower {
        true => log_tail,
        false => log(-libm::expm1(log_tail.min(0.0))),
    }
}

/// The gamma distribution of scale 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gamma {
    pub shape: f64,
    log_peak: f64,
}

impl Gamma {
    pub fn new(shape: f64) -> Self {
        Self {
            shape,
            log_peak: 0.5 * log(shape) - LN_ROOT_TAU - stirling_error(shape),
        }
    }

    /// The logarithm of the density of ln X.
    pub fn log_kernel(self, x: f64) -> f64 {
        self.log_peak - deviance(self.shape, x)
    }

    /// The logarithm of the tail that is the easier to compute, and whether it is the lower one.
    fn log_tail(self, x: f64, log_kernel: f64) -> (f64, bool) {
        let a = self.shape;
        if x >= a + 1.0 {
            let term = |n| {
                (
                    f64::from(n) * (a - f64::from(n)),
                    x - a + f64::from(2 * n + 1),
                )
            };
            return (
                log_kernel + log(reciprocal_fraction(x - a + 1.0, term)),
                false,
            );
        }
        let (mut sum, mut term, mut divisor) = (1.0, 1.0, a);
        while term > 1e-17 * sum {
            divisor += 1.0;
            term *= x / divisor;
            sum += term;
        }
        ((log_kernel + log(sum / a)).min(0.0), true)
    }

    pub fn tails(self, x: f64) -> Tails {
        let (log_tail, low) = self.log_tail(x, self.log_kernel(x));
        Tails::from_log_upper(log_tail).mirrored_if(low)
    }

    /// Newton's method in ln x, in which the logarithms of both tails are concave.
    pub fn quantile(self, tails: Tails) -> f64 {
        let (a, low, target) = (self.shape, tails.is_low(), log(tails.smaller()));
        let cube_root = 1.0 - 1.0 / (9.0 * a) + tails.to_normal() / (3.0 * a.sqrt());
        let wilson_hilferty = a * cube_root * cube_root * cube_root;
        let near_zero = exp((tails.log_lower() + log_factorial(a)) / a);
        if near_zero < 1e-17 {
            return near_zero;
        }
        let mut x = near_zero.max(wilson_hilferty);
        for _ in 0..MOST_NEWTON_STEPS {
            let log_kernel = self.log_kernel(x);
            let log_tail = on_side(self.log_tail(x, log_kernel), low);
            let residual = if low {
                target - log_tail
            } else {
                log_tail - target
            };
            let step = residual * exp(log_tail - log_kernel);
            x *= if step > 0.0 { 1.0 + step } else { exp(step) };
            if residual.abs() < LAST_RESIDUAL {
                break;
            }
        }
        x
    }
}

/// A place between 0 and 1, as its distances from both.
pub(super) type Split = (f64, f64);

/// The beta distribution between 0 and 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Beta {
    pub a: f64,
    pub b: f64,
    log_peak: f64,
}

impl Beta {
    pub fn new(a: f64, b: f64) -> Self {
        let errors = stirling_error(a + b) - stirling_error(a) - stirling_error(b);
        Self {
            a,
            b,
            log_peak: 0.5 * log(a / (a + b) * b) - LN_ROOT_TAU + errors,
        }
    }

    fn mirrored(self) -> Self {
        Self {
            a: self.b,
            b: self.a,
            ..self
        }
    }

    /// The logarithm of the density of ln(X/(1 - X)).
    pub fn log_kernel(self, (x, y): Split) -> f64 {
        let sum = self.a + self.b;
        self.log_peak - deviance(self.a, sum * x) - deviance(self.b, sum * y)
    }

    /// The lower tail divided by the kernel. It converges below the mean.
    fn fraction(self, x: f64) -> f64 {
        let Self { a, b, .. } = self;
        let term = |n: u32| {
            let (m, n_plus_a) = (f64::from(n / 2), f64::from(n) + a);
            let above = if n % 2 == 1 {
                -(a + m) * (a + b + m)
            } else {
                m * (b - m)
            };
            (above * x / ((a + f64::from(n - 1)) * n_plus_a), 1.0)
        };
        reciprocal_fraction(1.0, term) / a
    }

    /// The logarithm of the tail that is the easier to compute, and whether it is the lower one.
    fn log_tail(self, (x, y): Split, log_kernel: f64) -> (f64, bool) {
        let low = x * (self.b + 1.0) < y * (self.a + 1.0);
        let fraction = if low {
            self.fraction(x)
        } else {
            self.mirrored().fraction(y)
        };
        ((log_kernel + log(fraction)).min(0.0), low)
    }

    pub fn tails(self, place: Split) -> Tails {
        let (log_tail, low) = self.log_tail(place, self.log_kernel(place));
        Tails::from_log_upper(log_tail).mirrored_if(low)
    }

    /// Newton's method in the log-odds, in which the logarithm of the lower tail is concave.
    pub fn quantile(self, tails: Tails) -> Split {
        const REACH: f64 = 700.0;
        if !tails.is_low() {
            let (y, x) = self.mirrored().quantile(tails.mirrored());
            return (x, y);
        }
        if tails.lower == 0.0 {
            return (0.0, 1.0);
        }
        let place = |log_odds: f64| (1.0 / (1.0 + exp(-log_odds)), 1.0 / (1.0 + exp(log_odds)));
        let target = log(tails.lower);
        let spread = (1.0 / self.a + 1.0 / self.b).sqrt();
        let mut log_odds = (log(self.a / self.b) + tails.to_normal() * spread).clamp(-REACH, REACH);
        for _ in 0..MOST_NEWTON_STEPS {
            let here = place(log_odds);
            let log_kernel = self.log_kernel(here);
            let log_tail = on_side(self.log_tail(here, log_kernel), true);
            let residual = target - log_tail;
            let next = (log_odds + residual * exp(log_tail - log_kernel)).clamp(-REACH, REACH);
            if std::mem::replace(&mut log_odds, next) == next || residual.abs() < LAST_RESIDUAL {
                break;
            }
        }
        place(log_odds)
    }
}
