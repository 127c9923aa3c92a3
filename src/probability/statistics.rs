//! The distributions of sampling theory, the same on every machine.

use super::incomplete::{Beta, Gamma};
use super::tails::Tails;

/// What a 95% interval leaves out on each side.
const TAIL: f64 = 0.025;
/// The half width of a 95% interval in standard deviations.
pub(crate) const Z_95: f64 = 1.959_963_984_540_054;

/// The 95% interval of Clopper and Pearson (1934) for a probability that was hit `hits` times.
pub(crate) fn binomial_interval(hits: f64, trials: f64) -> [f64; 2] {
    /// From here on the interval of Wilson (1927) agrees to five digits, and is far cheaper.
    const MANY: f64 = 1e5;
    let misses = trials - hits;
    if hits.min(misses) > MANY {
        let square = Z_95 * Z_95;
        let reach = Z_95 * (hits * misses / trials + 0.25 * square).sqrt();
        return [-reach, reach].map(|side| (hits + 0.5 * square + side) / (trials + square));
    }
    let lowest = |hits: f64, misses: f64| {
        if hits > 0.0 {
            Beta::new(hits, misses + 1.0).quantile(Tails::from_lower(TAIL))
        } else {
            (0.0, 1.0)
        }
    };
    [lowest(hits, misses).0, lowest(misses, hits).1]
}

/// The half width of a 95% interval in estimated standard deviations: Student's t.
pub(crate) fn student_95(freedom: f64) -> f64 {
    if freedom > 1e4 {
        return Z_95;
    }
    let freedom = freedom.max(1.0);
    let (x, rest) = Beta::new(0.5 * freedom, 0.5).quantile(Tails::from_lower(2.0 * TAIL));
    (freedom * rest / x).sqrt()
}

/// The distance of a standard normal point from the origin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chi(Gamma);

impl Chi {
    pub fn new(dimension: usize) -> Self {
        Self(Gamma::new(0.5 * dimension as f64))
    }

    fn tails(self, radius: f64) -> Tails {
        match radius {
            ..=0.0 => Tails::BOTTOM,
            f64::INFINITY => Tails::TOP,
            _ => self.0.tails(0.5 * radius * radius),
        }
    }

    /// The probability of lying farther out than `radius`.
    pub fn beyond(self, radius: f64) -> f64 {
        self.tails(radius).upper
    }

    /// The radius beyond which this much probability lies.
    pub fn radius(self, beyond: f64) -> f64 {
        if beyond >= 1.0 {
            return 0.0;
        }
        let tails = Tails::from_lower(beyond.max(1e-300)).mirrored();
        (2.0 * self.0.quantile(tails)).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(actual: f64, expected: f64) {
        let error = (actual / expected - 1.0).abs();
        assert!(error < 1e-5, "{actual} is not {expected}");
    }

    #[test]
    fn the_binomial_interval_has_its_closed_forms() {
        for trials in [1.0, 40.0, 1e12] {
            let [lower, upper] = binomial_interval(0.0, trials);
            assert_eq!(lower, 0.0);
            assert_close(upper, -(TAIL.ln() / trials).exp_m1());
            assert_close(
                binomial_interval(1.0, trials)[0],
                -(0.975f64.ln() / trials).exp_m1(),
            );
            assert_eq!(binomial_interval(trials, trials)[1], 1.0);
        }
        let [exact, wilson] = [1e5, 1e5 + 1e-3].map(|hits| binomial_interval(hits, 1e9));
        assert_close(exact[0], wilson[0]);
        assert_close(exact[1], wilson[1]);
    }

    #[test]
    fn students_t_is_that_of_the_tables() {
        assert_close(student_95(1.0), 12.706_205);
        assert_close(student_95(10.0), 2.228_139);
    }

    #[test]
    fn the_radius_in_a_plane_is_rayleigh() {
        assert_close(Chi::new(2).beyond(9.0), (-40.5f64).exp());
        assert_close(Chi::new(2).radius((-40.5f64).exp()), 9.0);
    }
}
