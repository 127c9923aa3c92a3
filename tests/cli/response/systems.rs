//! System FORM. Figures without a closed form are from quadrature in SciPy.

use super::{analyse, assert_ratio, phi, standard};
use crate::support::{Folder, assert_near, has_warning, number};

const INDEPENDENT: &str = "limit_states = { a = '2 - x', b = '2.5 - y', c = '1.5 - z' }\n";

#[test]
fn every_gate_matches_the_algebra_of_independent_events() {
    let [a, b, c] = [-2.0, -2.5, -1.5].map(phi);
    let cases = [
        ("a or b or c", 1.0 - (1.0 - a) * (1.0 - b) * (1.0 - c), 1.0),
        ("a and b and c", a * b * c, b * c),
        ("a then b then c", a * b * c, b * c),
        ("a and (b or c)", a * (b + c - b * c), b + c - b * c),
        ("(a and c) or b", a * c + b - a * b * c, b + c - b * c),
        (
            "at_least(2, a, b, c)",
            a * b + a * c + b * c - 2.0 * a * b * c,
            b + c - b * c,
        ),
    ];
    for (failure, exact, given_a) in cases {
        let folder = standard("xyz", &format!("{INDEPENDENT}system.failure = '{failure}'"));
        let result = analyse(&folder, "form", &[]).result();
        assert_ratio(&result, "/pf", exact, 0.002);
        assert_ratio(&result, "/components/a/pf", a, 1e-6);
        assert_ratio(&result, "/components/a/share", a * given_a / exact, 0.01);
        if let Some([lower, upper]) = result["ditlevsen_bounds"].as_array().map(Vec::as_slice) {
            assert!(
                (0.998 * lower.as_f64().unwrap()..1.002 * upper.as_f64().unwrap()).contains(&exact)
            );
        }
    }
}

/// Members of strength N(4, 1) under one load N(0, 1).
fn bundle(needed: usize, names: &str) -> Folder {
    let limit_states = names
        .chars()
        .map(|name| format!("limit_states.g{name} = '4 + {name} - s'\n"));
    let members: Vec<String> = names.chars().map(|name| format!("g{name}")).collect();
    let failure = format!(
        "system.failure = 'at_least({needed}, {})'",
        members.join(", ")
    );
    standard(
        &format!("s{names}"),
        &(limit_states.collect::<String>() + &failure),
    )
}

#[test]
fn k_out_of_n_under_a_common_load_matches_quadrature() {
    let result = analyse(&bundle(2, "abcd"), "form", &[]).result();
    assert_ratio(&result, "/pf", 7.925_735e-4, 0.005);
    assert_ratio(&result, "/components/ga/share", 0.538_01, 0.01);
    assert_ratio(&result, "/sensitivities/s/mean", 2.301_977e-3, 0.01);
    assert_ratio(&result, "/sensitivities/s/std", 6.165_396e-3, 0.01);
    assert_eq!(result["cut_sets"].as_array().unwrap().len(), 6);
    let [lower, upper] = [0, 1].map(|end| number(&result, &format!("/ditlevsen_bounds/{end}")));
    assert!(lower < 7.925e-4 && 7.925e-4 < upper);
}

#[test]
fn curved_members_are_linearised_at_their_joint_design_point() {
    for gate in ["and", "then"] {
        let study = format!(
            "limit_states = {{ a = '2 - x + 0.1*y^2', b = '2 - y + 0.05*x^2' }}\nsystem.failure = 'a {gate} b'"
        );
        let result = analyse(&standard("xy", &study), "form", &[]).result();
        assert_near(number(&result, "/design_points/0/u/x"), 2.539_36, 0.005);
        assert_near(number(&result, "/design_points/0/u/y"), 2.322_42, 0.005);
        // The planes at their own design points would give twenty times as much.
        assert_ratio(&result, "/pf", 2.567e-5, 0.15);
    }
}

#[test]
fn two_limit_states_through_the_medians_are_survived() {
    let folder = Folder::with_study(
        "variables.x = { dist = 'uniform', lower = -1, upper = 1 }
         variables.y = { dist = 'uniform', lower = -1, upper = 1 }
         limit_states = { a = '-0.2*x - y', b = '-0.2*x + y' }
         system.failure = 'a and b'",
    );
    // The wedge between the tangent planes; the curved one holds 0.05.
    let wedge = 0.2_f64.atan() / std::f64::consts::PI;
    assert_ratio(&analyse(&folder, "form", &[]).result(), "/pf", wedge, 0.01);
}

#[test]
fn a_later_member_may_be_undefined_until_the_earlier_one_fails() {
    let study =
        "limit_states = { a = '2 - x', b = '1 - y + 0*sqrt(x - 2)' }\nsystem.failure = 'a then b'";
    let result = analyse(&standard("xy", study), "form", &[]).result();
    assert_ratio(&result, "/pf", phi(-2.0) * phi(-1.0), 1e-3);
    assert!(result["components"]["b"]["pf"].is_null());
}

#[test]
fn all_design_points_of_a_member_count() {
    let study = "limit_states = { a = '4 - x^2', b = '2 - y' }\nsystem.failure = 'a and b'";
    let result = analyse(&standard("xy", study), "form", &["design_points=all"]).result();
    assert_ratio(&result, "/pf", 2.0 * phi(-2.0).powi(2), 0.01);
}

#[test]
fn members_that_exclude_each_other_give_no_silent_zero() {
    let study = "limit_states = { a = '2 - x', b = '2 + x' }\nsystem.failure = 'a and b'";
    let result = analyse(&standard("xy", study), "form", &[]).exits(3).json();
    assert!(result["pf"].is_null() && has_warning(&result, "empty-cut-set"));
}

#[test]
fn what_cannot_be_done_is_refused_before_any_run() {
    analyse(&bundle(8, "abcdefghijklmnop"), "form", &[])
        .exits(2)
        .says("minimal cut sets");
    for method in ["sorm", "univariate"] {
        analyse(&bundle(2, "abc"), method, &[])
            .exits(2)
            .says("use `form`");
    }
}
