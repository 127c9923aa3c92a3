//! The distributions with two ends, between 0 and 1.

use libm::log;

use super::incomplete::{Beta, Split};
use super::tails::Tails;

#[derive(Clone, Copy, Debug)]
pub(super) enum Bounded {
    Uniform,
    /// With its mode.
    Triangular(Split),
    Beta(Beta),
}

impl Bounded {
    /// The place is strictly between the ends.
    pub fn tails(self, (x, y): Split) -> Tails {
        match self {
            Self::Uniform => Tails { lower: x, upper: y },
            Self::Triangular((rise, fall)) if x * fall <= y * rise => Tails {
                lower: x * x / rise,
                upper: fall + (y - fall) * (rise + x) / rise,
            },
            Self::Triangular((rise, fall)) => {
                Self::Triangular((fall, rise)).tails((y, x)).mirrored()
            }
            Self::Beta(beta) => beta.tails((x, y)),
        }
    }

    pub fn quantile(self, tails: Tails) -> Split {
        match self {
            Self::Uniform => (tails.lower, tails.upper),
            Self::Triangular((rise, fall)) if tails.lower * fall <= tails.upper * rise => {
                let x = (tails.lower * rise).sqrt();
                (x, (fall + tails.upper * rise) / (1.0 + x))
            }
            Self::Triangular((rise, fall)) => {
                let y = (tails.upper * fall).sqrt();
                ((rise + tails.lower * fall) / (1.0 + y), y)
            }
            Self::Beta(beta) => beta.quantile(tails),
        }
    }

    pub fn log_density(self, (x, y): Split) -> f64 {
        match self {
            Self::Uniform => 0.0,
            Self::Triangular((rise, fall)) => log(2.0 * (x / rise).min(y / fall)),
            Self::Beta(beta) => beta.log_kernel((x, y)) - log(x * y),
        }
    }

    /// The mean and the standard deviation.
    pub fn moments(self) -> (f64, f64) {
        match self {
            Self::Uniform => (0.5, (1.0f64 / 12.0).sqrt()),
            Self::Triangular((rise, fall)) => {
                ((1.0 + rise) / 3.0, ((1.0 - rise * fall) / 18.0).sqrt())
            }
            Self::Beta(Beta { a, b, .. }) => {
                (a / (a + b), (a * b / (a + b + 1.0)).sqrt() / (a + b))
            }
        }
    }
}
