//! The mean-value methods and FORM on responses whose distributions have closed forms.

use super::{analyse, assert_ratio, cdf, index, phi, runs, standard};
use crate::support::{Folder, assert_near, has_warning, log_moments, number};

/// The mean and standard deviation of the logarithm of the example's frequency.
fn cantilever(covs: [f64; 4]) -> (f64, f64) {
    let (means, powers) = ([1e7, 0.98, 2.5e-4, 20.0], [0.5, 1.0, -0.5, -2.0]);
    let variables = [0, 1, 2, 3].map(|at| (means[at], covs[at], powers[at]));
    log_moments(0.5602 / 12_f64.sqrt(), &variables)
}

const COVS: [f64; 4] = [0.03, 0.05, 0.05, 0.05];

fn worst_quantile_error(result: &serde_json::Value, covs: [f64; 4]) -> f64 {
    let (centre, spread) = cantilever(covs);
    let error = |(level, p): (f64, f64)| (level / (centre + spread * index(p)).exp() - 1.0).abs();
    cdf(result).into_iter().map(error).fold(0.0, f64::max)
}

#[test]
fn the_cantilevers_quantiles_come_at_the_manuals_run_counts() {
    let folder = Folder::with_example("amv-plus");
    // Four variables and eight probabilities; `amv+` may take two iterations for each.
    let cases = [
        ("mv", 5..=5, 0.25),
        ("amv", 13..=13, 0.003),
        ("amv+", 45..=93, 1e-4),
        ("form", 8..=200, 1e-4),
    ];
    for (method, count, tolerance) in cases {
        let result = analyse(&folder, method, &[]).result();
        let error = worst_quantile_error(&result, COVS);
        assert!(
            cdf(&result).len() == 8 && error < tolerance,
            "{method}: {error}"
        );
        assert!(
            count.contains(&(runs(&result) as u32)),
            "{method}: {}",
            runs(&result)
        );
        assert!(result["pf"].is_null());
    }
}

#[test]
fn iterating_holds_with_five_times_the_scatter() {
    let folder = Folder::with_example("amv-plus");
    for (old, new) in [("0.05", "0.25"), ("0.03", "0.15")] {
        folder.edit(&format!("{old} "), &format!("{new} "));
        folder.edit(&format!("{old},"), &format!("{new},"));
    }
    for method in ["amv+", "form"] {
        let error = worst_quantile_error(
            &analyse(&folder, method, &[]).result(),
            COVS.map(|cov| 5.0 * cov),
        );
        assert!(error < 0.003, "{method}: {error}");
    }
    assert!(has_warning(
        &analyse(&folder, "amv", &[]).result(),
        "strong-nonlinearity"
    ));
}

#[test]
fn given_levels_get_their_probabilities_in_both_tails() {
    let (folder, (centre, spread)) = (Folder::with_example("amv-plus"), cantilever(COVS));
    let options = ["probabilities=[]", "levels=[110, 55, 70, 80, 95]"];
    for (method, tolerance) in [("amv", 0.02), ("amv+", 0.003), ("form", 0.003)] {
        let result = analyse(&folder, method, &options).result();
        let points = cdf(&result);
        assert_eq!(
            Vec::from_iter(points.iter().map(|point| point.0)),
            [55.0, 70.0, 80.0, 95.0, 110.0]
        );
        for (level, probability) in points {
            assert_near(
                index(probability),
                (level.ln() - centre) / spread,
                tolerance,
            );
        }
        assert!(
            method != "amv" || runs(&result) == 10.0,
            "{}",
            runs(&result)
        );
    }
}

#[test]
fn automatic_levels_outline_a_linear_response_of_correlated_variables() {
    // The variance is 4 + 1 - 2 × 2 × 0.5.
    let folder = standard(
        "xy",
        "dependence.correlation = [['x', 'y', 0.5]]\nanalysis.response = '7 + 2*x - y'",
    );
    for method in ["mv", "amv", "amv+", "form"] {
        let points = cdf(&analyse(&folder, method, &[]).result());
        assert_eq!((points.len(), points[0].1), (9, 1e-4));
        for (level, probability) in points {
            assert_near(level, 7.0 + 3_f64.sqrt() * index(probability), 1e-5);
        }
    }
}

#[test]
fn a_plain_limit_state_gives_pf_a_design_point_and_sensitivities() {
    let folder = Folder::with_study(
        "variables.r = { dist = 'normal', mean = 25, std = 4 }
         variables.s = { dist = 'normal', mean = 10, std = 3 }
         limit_states.g = 'r - s'",
    );
    let density = (-4.5_f64).exp() / std::f64::consts::TAU.sqrt();
    for (method, count) in [("mv", 3.0), ("amv", 4.0), ("amv+", 6.0)] {
        let result = analyse(&folder, method, &[]).result();
        assert_ratio(&result, "/pf", phi(-3.0), 1e-6);
        assert_ratio(&result, "/design_points/0/x/r", 15.4, 1e-6);
        assert_ratio(&result, "/sensitivities/r/mean", -density / 5.0, 1e-5);
        assert_ratio(&result, "/sensitivities/s/std", density * 9.0 / 25.0, 1e-5);
        assert_eq!(runs(&result), count);
        assert!(method == "mv" || has_warning(&result, "design-point-not-checked"));
    }
    // The same surface as a ratio, which the linear model puts elsewhere.
    folder.edit("r - s", "r/s - 1");
    assert_ratio(&analyse(&folder, "amv+", &[]).result(), "/beta", 3.0, 1e-3);
}

#[test]
fn a_response_with_a_trough_is_corrected_for_its_second_branch() {
    let folder = standard("xy", "analysis.response = '(x + 1)^2'");
    let exact = |level: f64| phi(level.sqrt() - 1.0) - phi(-level.sqrt() - 1.0);
    for method in ["amv", "amv+"] {
        // One probability alone shows no turn, unless the method goes and looks for it.
        for wanted in [
            "probabilities=[0.2]",
            "probabilities=[0.01, 0.5, 0.999]",
            "levels=[0.1, 1, 9]",
        ] {
            let result = analyse(&folder, method, &[wanted]).result();
            assert!(
                has_warning(&result, "non-monotonic-response"),
                "{method} {wanted}"
            );
            for (level, probability) in cdf(&result) {
                assert_near(index(exact(level)), index(probability), 0.02);
            }
        }
    }
    assert!(has_warning(
        &analyse(&folder, "form", &["levels=[0.1]"]).result(),
        "non-monotonic-response"
    ));
}

#[test]
fn a_response_that_is_flat_at_the_means_counts_both_sides() {
    let folder = standard("x", "limit_states.g = '9 - x^2'");
    for method in ["amv", "amv+"] {
        assert_ratio(
            &analyse(&folder, method, &[]).result(),
            "/pf",
            2.0 * phi(-3.0),
            0.01,
        );
    }
    let folder = standard(
        "x",
        "analysis = { response = 'x^2', probabilities = [0.99], design_points = 'all' }",
    );
    assert_ratio(
        &analyse(&folder, "form", &[]).result(),
        "/cdf/0/level",
        index(0.995).powi(2),
        1e-3,
    );
}

#[test]
fn a_level_outside_the_range_is_named_and_the_others_are_kept() {
    let folder = Folder::with_study(
        "variables.x = { dist = 'uniform', lower = 1, upper = 2 }
         analysis = { response = 'x^2', levels = [3.9, 5] }",
    );
    for method in ["amv", "amv+", "form"] {
        let result = analyse(&folder, method, &[]).exits(3).json();
        assert!(
            has_warning(&result, "level-not-found") && cdf(&result).len() == 1,
            "{result:#}"
        );
        assert_near(
            number(&result, "/cdf/0/probability"),
            3.9_f64.sqrt() - 1.0,
            0.003,
        );
    }
}

#[test]
fn a_constant_response_and_a_system_get_no_number() {
    for method in ["mv", "amv", "amv+", "form"] {
        let result = analyse(&standard("x", "analysis.response = '0*x'"), method, &[])
            .exits(3)
            .json();
        assert!(result["cdf"].is_null() && has_warning(&result, "level-not-found"));
    }
    let system = standard("x", "limit_states = { a = '3 - x', b = '3 + x' }");
    analyse(&system, "amv+", &[])
        .exits(2)
        .says("use `form` for a system");
}

#[test]
fn amv_plus_settles_where_undamped_steps_swing() {
    let folder = Folder::with_study(
        "variables.x = { dist = 'normal', mean = 10, std = 5 }
         variables.y = { dist = 'normal', mean = 9.9, std = 5 }
         limit_states.g = 'x^3 + y^3 - 18'",
    );
    // The nearest point has x and y close to the cube root of 9.
    let beta = (10.0 - 9_f64.cbrt()).hypot(9.9 - 9_f64.cbrt()) / 5.0;
    assert_ratio(
        &analyse(&folder, "amv+", &[]).result(),
        "/beta",
        beta,
        0.005,
    );
}
