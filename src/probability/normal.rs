//! The standard normal distribution, accurate in both tails.

use std::f64::consts::{FRAC_1_SQRT_2, PI, SQRT_2};

pub(crate) fn pdf(u: f64) -> f64 {
    libm::exp(-0.5 * u * u) / (2.0 * PI).sqrt()
}

/// Φ(u). The upper tail is `cdf(-u)`.
pub(crate) fn cdf(u: f64) -> f64 {
    0.5 * libm::erfc(-u * FRAC_1_SQRT_2)
}

/// Φ⁻¹(p): infinite at 0 and 1, NaN outside them.
pub(crate) fn quantile(p: f64) -> f64 {
    if (0.0..=1.0).contains(&p) {
        -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * p)
    } else {
        f64::NAN
    }
}
