//! The distribution of a response.

use serde_json::Value;

use super::{SAMPLERS, assert_agrees, assert_ratio, beyond, run, standard};
use crate::support::{has_warning, number};

/// Lognormal, with a logarithm of standard deviation 1/2.
const RESPONSE: &str = "analysis.response = 'exp(0.3*x1 - 0.4*x2)'\n";

/// Each point's probability against the exact one of its level, by the measure of its interval.
#[track_caller]
fn assert_lognormal(result: &Value, points: usize) {
    let cdf = result["cdf"].as_array().unwrap();
    assert_eq!(cdf.len(), points, "{result}");
    for point in cdf {
        let exact = beyond(-2.0 * number(point, "/level").max(1e-9).ln());
        let width = number(point, "/interval/1") - number(point, "/interval/0");
        assert!(
            (number(point, "/probability") - exact).abs() <= width,
            "{exact}: {result}"
        );
    }
}

#[test]
fn every_sampler_gives_levels_and_probabilities_in_both_tails() {
    let folder = standard(2, RESPONSE);
    for method in SAMPLERS {
        let result = run(
            &folder,
            method,
            "levels=[0.3,3] probabilities=[0.05,0.999] target_cov=0.1",
        )
        .result();
        assert_lognormal(&result, 4);
        assert!(result["pf"].is_null());
        assert_eq!(
            [
                number(&result, "/cdf/1/probability"),
                number(&result, "/cdf/3/probability")
            ],
            [0.05, 0.999]
        );
        assert!(number(&result, "/cdf/3/interval/0") > 0.9986, "{result}");
    }
}

#[test]
fn automatic_levels_span_the_distribution() {
    let folder = standard(2, RESPONSE);
    let crude = run(&folder, "monte-carlo", "samples=40000").result();
    assert_lognormal(&crude, 21);
    assert_ratio(&crude, "/response_moments/mean", 0.125f64.exp(), 0.01);
    assert_ratio(
        &crude,
        "/response_moments/std",
        (0.25f64.exp() * 0.25f64.exp_m1()).sqrt(),
        0.03,
    );
    for method in ["subset", "line"] {
        let result = run(&folder, method, "target_cov=0.2").result();
        assert_lognormal(&result, 9);
        assert_ratio(&result, "/cdf/0/probability", 1e-4, 0.1);
    }
}

#[test]
fn a_study_can_have_a_limit_state_and_a_response() {
    let folder = standard(2, &format!("{RESPONSE}limit_states.g = '2 - x2'"));
    for method in ["latin-hypercube", "importance", "subset"] {
        let result = run(&folder, method, "levels=[2] samples=2000").result();
        assert_agrees(&result, beyond(2.0));
        assert_lognormal(&result, 1);
    }
}

#[test]
fn a_quantile_beyond_the_sample_is_left_out_with_a_warning() {
    let ran = run(
        &standard(2, RESPONSE),
        "monte-carlo",
        "probabilities=[1e-4,0.5] samples=100",
    );
    let result = ran.exits(3).json();
    assert!(has_warning(&result, "beyond-sample"));
    assert_lognormal(&result, 1);
}

#[test]
fn a_response_with_a_lowest_value_has_nothing_below_it() {
    let folder = standard(2, "analysis.response = 'max(x1 + x2, 0)'");
    let flat = run(&folder, "subset", "probabilities=[0.01]")
        .exits(3)
        .json();
    assert!(has_warning(&flat, "plateau"), "{flat}");
    let below = run(&folder, "monte-carlo", "levels=[-1] samples=100").result();
    assert_eq!(number(&below, "/cdf/0/probability").to_bits(), 0);
}
