//! A monotone map of the values that keeps zero in place. It ranges from the identity to a
//! logarithm, so that a response which spans decades does not swamp the fit near the limit state.

use crate::numerics::simd::{self, exp};

/// A value of the wrong sign has no logarithm, and is taken for this share of the pivot.
const SMALLEST_RATIO: f64 = 1e-12;

/// asinh(`gain` y + `shift`) − asinh(`shift`), where y is the value or its logarithm.
#[derive(Clone, Copy, Debug)]
pub(super) struct Warp {
    pub gain: f64,
    pub shift: f64,
    /// Set to take the logarithm of the solver's own number, which is a value plus this. That makes
    /// a power law linear.
    pub pivot: Option<f64>,
}

/// y and its slope, which are 0 and 1 at zero.
pub(super) fn transformed(value: f64, pivot: Option<f64>) -> (f64, f64) {
    pivot.map_or((value, 1.0), |pivot| {
        let ratio = (1.0 + value / pivot).max(SMALLEST_RATIO);
        (pivot * libm::log(ratio), 1.0 / ratio)
    })
}

impl Warp {
    pub fn apply(self, value: f64) -> f64 {
        let (y, _) = transformed(value, self.pivot);
        libm::asinh(self.gain * y + self.shift) - libm::asinh(self.shift)
    }

    pub fn invert(self, warped: &mut [f64]) {
        let (offset, Self { gain, shift, .. }) = (libm::asinh(self.shift), self);
        simd::map(
            warped,
            #[inline(always)]
            move |warped| {
                let angle = (warped + offset).clamp(-200.0, 200.0);
                let power = exp(angle);
                // The difference of two powers near one would lose the digits of a small angle.
                let series = angle + angle * angle * angle * (1.0 / 6.0);
                let sinh = if angle.abs() < 1e-3 {
                    series
                } else {
                    0.5 * (power - 1.0 / power)
                };
                (sinh - shift) / gain
            },
        );
        if let Some(pivot) = self.pivot {
            simd::map(
                warped,
                #[inline(always)]
                move |y| pivot * (exp((y / pivot).min(60.0)) - 1.0),
            );
        }
    }

    pub fn slope(self, value: f64) -> f64 {
        let (y, slope) = transformed(value, self.pivot);
        slope * self.gain / libm::hypot(1.0, self.gain * y + self.shift)
    }
}
