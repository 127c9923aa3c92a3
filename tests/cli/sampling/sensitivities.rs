//! Derivatives of the probability with respect to means and standard deviations.

use super::{SAMPLERS, assert_ratio, beyond, density, run};
use crate::support::{Folder, number};

#[test]
fn those_of_correlated_normals_match_the_closed_form() {
    let folder = Folder::with_study(
        "variables.r = { dist = 'normal', mean = 50, std = 4 }\n\
         variables.s = { dist = 'normal', mean = 36, std = 3 }\n\
         dependence.correlation = [['r', 's', -0.5]]\nlimit_states.g = 'r - s'",
    );
    let spread = (16.0 + 9.0 + 12.0f64).sqrt();
    let (beta, slope) = (14.0 / spread, density(14.0 / spread) / spread);
    for method in SAMPLERS {
        let result = run(
            &folder,
            method,
            if method == "line" {
                "samples=2000"
            } else {
                "target_cov=0.02"
            },
        )
        .result();
        assert_ratio(&result, "/sensitivities/r/mean", -slope, 0.12);
        assert_ratio(&result, "/sensitivities/s/mean", slope, 0.12);
        assert_ratio(
            &result,
            "/sensitivities/r/std",
            slope * beta * (4.0 + 1.5) / spread,
            0.15,
        );
        assert_ratio(
            &result,
            "/sensitivities/s/std",
            slope * beta * (3.0 + 2.0) / spread,
            0.15,
        );
    }
}

/// Compares with differences of `exact`, a function of the moments of `x`.
fn check(study: &str, [mean, std]: [f64; 2], exact: impl Fn(f64, f64) -> f64) {
    let result = run(&Folder::with_study(study), "monte-carlo", "samples=400000").result();
    let by_mean = (exact(mean + 1e-5, std) - exact(mean - 1e-5, std)) / 2e-5;
    let by_std = (exact(mean, std + 1e-5) - exact(mean, std - 1e-5)) / 2e-5;
    assert_ratio(&result, "/sensitivities/x/mean", by_mean, 0.08);
    assert_ratio(&result, "/sensitivities/x/std", by_std, 0.08);
}

#[test]
fn a_lognormal_changes_its_shape_with_its_moments() {
    let study =
        "variables.x = { dist = 'lognormal', mean = 1, std = 0.3 }\nlimit_states.g = '1.5 - x'";
    check(study, [1.0, 0.3], |mean, std| {
        let variance = (std / mean).powi(2).ln_1p();
        beyond(((1.5 / mean).ln() + 0.5 * variance) / variance.sqrt())
    });
}

#[test]
fn ends_of_the_support_that_move_are_counted() {
    let uniform =
        "variables.x = { dist = 'uniform', mean = 0, std = 1 }\nlimit_states.g = '1.2 - x'";
    check(uniform, [0.0, 1.0], |mean, std| {
        0.5 - (1.2 - mean) / (12f64.sqrt() * std)
    });
    // The lower end is at mean - std.
    let exponential =
        "variables.x = { dist = 'exponential', mean = 1, std = 1 }\nlimit_states.g = 'x - 0.2'";
    check(exponential, [1.0, 1.0], |mean, std| {
        -((mean - std - 0.2) / std).exp_m1()
    });
}

#[test]
fn a_variable_without_moments_has_none() {
    let folder = Folder::with_study(
        "variables.x = { dist = 'normal', mean = 0, std = 1 }\n\
         variables.y = { dist = 'normal', mean = 'x', std = 1 }\nlimit_states.g = '2 - y'",
    );
    let result = run(&folder, "monte-carlo", "samples=100000").result();
    assert!(result["sensitivities"]["y"]["mean"].is_null());
    assert_ratio(
        &result,
        "/sensitivities/x/mean",
        density(2f64.sqrt()) / 2f64.sqrt(),
        0.05,
    );
    assert_eq!(number(&result, "/evaluations/total"), 1e5);
}
