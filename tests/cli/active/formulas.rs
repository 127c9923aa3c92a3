//! Systems, responses and the other surrogates, on formulas of two standard normal variables.

use super::assert_right;
use crate::analysis::standard;
use crate::support::{Folder, assert_near, has_warning, number};

/// Φ(−2) and Φ(−2.5).
const TWO: f64 = 2.275_013e-2;
const TWO_AND_A_HALF: f64 = 6.209_665e-3;

#[test]
fn for_formulas_the_default_samples_even_a_rare_event() {
    let result = standard("ab", "[limit_states]\ng = '6 - a'")
        .run(&[])
        .result();
    assert_ne!(result["chosen"], "active");
    assert_near(number(&result, "/pf") / 9.865_876e-10, 1.0, 0.08);
    assert!(number(&result, "/cov") <= 0.02);
    let few = standard("ab", "[limit_states]\ng = '2 - a'")
        .run(&["--set", "analysis.max_evaluations=100"])
        .result();
    assert_eq!(few["chosen"], "active");
}

#[test]
fn each_limit_state_has_its_own_surrogate_under_the_fault_tree() {
    let folder = standard(
        "ab",
        "[limit_states]\nsway = '2 - a'\nshear = '1e6*(2.5 - b)'\nslack = '9 + a + b'",
    );
    let run = |tree: &str| {
        folder
            .run(&[
                "--method",
                "active",
                "--set",
                &format!("system.failure='{tree}'"),
            ])
            .result()
    };
    let series = run("sway or shear or slack");
    let either = TWO + TWO_AND_A_HALF - TWO * TWO_AND_A_HALF;
    assert_right(&series, either);
    assert!(number(&series, "/evaluations/total") < 25.0);
    assert_near(
        number(&series, "/components/shear/pf") / TWO_AND_A_HALF,
        1.0,
        0.1,
    );
    assert_near(
        number(&series, "/components/sway/share"),
        TWO / either,
        0.03,
    );
    assert_eq!(series["design_points"][1]["limit_state"], "shear");

    let parallel = run("(sway and shear) or slack");
    assert_right(&parallel, TWO * TWO_AND_A_HALF);
    assert_near(
        number(&parallel, "/design_points/0/beta"),
        2f64.hypot(2.5),
        0.05,
    );
}

#[test]
fn a_response_comes_with_a_limit_state_or_alone() {
    let analysis = "[analysis]\nmethod = 'active'\nresponse = 'exp(0.3*a + 0.4*b)'\nlevels = [2.718281828]\nprobabilities = [0.1]\n";
    for limit_states in ["[limit_states]\ng = '3 - exp(0.3*a + 0.4*b)'", ""] {
        let result = standard("ab", &format!("{analysis}{limit_states}"))
            .run(&[])
            .result();
        // exp(0.5 Φ⁻¹(0.1))
        let level = number(&result, "/cdf/0/level");
        assert_near(level, 0.526_885, 0.02);
        // Φ(2 ln level), to first order.
        let below = 0.1 + 0.666 * (level - 0.526_885);
        assert!(number(&result, "/cdf/0/interval/0") < below);
        assert!(below < number(&result, "/cdf/0/interval/1"));
        assert_near(1.0 - number(&result, "/cdf/1/probability"), TWO, 0.1 * TWO);
        assert!(
            number(&result, "/cdf/1/interval/0") < 1.0 - TWO
                && 1.0 - TWO < number(&result, "/cdf/1/interval/1")
        );
        assert_eq!(result["pf"].is_null(), limit_states.is_empty());
    }
}

#[test]
fn egra_and_gp_find_both_sides_of_a_parabola() {
    for method in ["egra", "gp"] {
        let result = Folder::with_problem("parabola")
            .run(&["--method", method])
            .result();
        assert_right(&result, 3.0163e-3);
        assert!(number(&result, "/evaluations/total") <= 40.0);
        assert_eq!(result["design_points"].as_array().unwrap().len(), 2);
    }
}

#[test]
fn egra_goes_on_while_its_runs_surprise_it() {
    for seed in ["1", "2"] {
        let result = Folder::with_problem("rp31")
            .run(&["--method", "egra", "--seed", seed])
            .result();
        assert_right(&result, 3.2273e-3);
    }
}

#[test]
fn gp_admits_that_a_few_runs_do_not_fit_a_wavy_limit_state() {
    let result = Folder::with_problem("rp53")
        .run(&["--method", "gp", "--set", "analysis.samples=8"])
        .json();
    assert!(has_warning(&result, "poor-surrogate"), "{result}");
}

#[test]
fn the_result_does_not_depend_on_the_number_of_threads() {
    let [one, four] = ["1", "4"].map(|jobs| {
        Folder::with_problem("axial-beam")
            .run(&["--method", "active", "--jobs", jobs])
            .result()
    });
    assert_eq!(one, four);
    assert_right(&one, 0.029_198);
}
