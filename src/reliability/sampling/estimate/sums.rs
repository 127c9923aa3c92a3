//! A probability as the mean of independent units, with its 95% interval.

use crate::probability::statistics::{binomial_interval, student_95};

/// The estimate of the degrees of freedom is itself too noisy to be believed below this.
const FEWEST_DEGREES: f64 = 6.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Probability {
    pub value: f64,
    pub interval: [f64; 2],
    /// `None` when nothing was hit.
    pub cov: Option<f64>,
}

impl Probability {
    /// Of `hits` among `trials` equally likely points, which together stand for `mass`.
    pub fn counted(hits: f64, trials: f64, mass: f64) -> Self {
        // Where all were hit, the next one might not be.
        let misses = (trials - hits).max(0.5);
        Self {
            value: mass * hits / trials,
            interval: binomial_interval(hits, trials).map(|end| mass * end),
            cov: (hits > 0.0).then(|| (misses / (trials * hits)).sqrt()),
        }
    }
}

/// The sums of the zeroth to fourth powers of the units' nonzero contributions.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sums([f64; 5]);

impl Sums {
    pub fn of_ones(count: usize) -> Self {
        Self([count as f64; 5])
    }

    pub fn add(&mut self, contribution: f64) {
        if contribution > 0.0 {
            let mut power = 1.0;
            for sum in &mut self.0 {
                *sum += power;
                power *= contribution;
            }
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.0
            .iter_mut()
            .zip(other.0)
            .for_each(|(sum, other)| *sum += other);
    }

    pub fn hits(&self) -> f64 {
        self.0[0]
    }

    pub fn total(&self) -> f64 {
        self.0[1]
    }

    /// The effective sample size (Kish).
    pub fn effective_hits(&self) -> f64 {
        self.0[1] * self.0[1] / self.0[2]
    }

    /// The mean over `units`, with a coefficient of variation of at least `least_cov`.
    ///
    /// The interval is symmetric in the log-odds, since a sum of rare contributions is skewed. A
    /// few large ones leave the variance itself in doubt, which Satterthwaite's degrees of freedom
    /// allow for.
    pub fn mean(&self, units: f64, least_cov: f64) -> Option<Probability> {
        let [_, first, second, third, fourth] = self.0;
        if second <= 0.0 {
            return None;
        }
        let mean = first / units;
        // Central moments of the contributions divided by their mean.
        let second = second / mean / mean / units;
        let third = third / mean / mean / mean / units;
        let fourth = fourth / mean / mean / mean / mean / units - 4.0 * third + 6.0 * second - 3.0;
        let variance = (second - 1.0).max(0.0);
        let cov = if units > 1.0 {
            (variance / (units - 1.0)).sqrt().max(least_cov)
        } else {
            1.0
        };
        let degrees = 2.0 * units * variance * variance / (fourth - variance * variance).abs();
        let degrees = degrees.max(FEWEST_DEGREES).min(units - 1.0);
        let reach = student_95(degrees) * cov;
        let value = mean.min(1.0);
        let interval = if value < 0.5 {
            let factor = libm::exp((reach / (1.0 - value)).min(50.0));
            [1.0 / factor, factor].map(|factor| value * factor / (1.0 - value + value * factor))
        } else {
            [
                (value * (1.0 - reach)).max(0.0),
                (value * (1.0 + reach)).min(1.0),
            ]
        };
        Some(Probability {
            value,
            interval,
            cov: Some(cov),
        })
    }
}
