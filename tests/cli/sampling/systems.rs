//! Fault trees of independent events, whose probabilities multiply.

use super::{SAMPLERS, assert_agrees, assert_ratio, beyond, run, standard};
use crate::support::Folder;

/// The limit states are in units a million times apart.
fn system([a, b, c]: [f64; 3], failure: &str) -> Folder {
    let limit_states = format!("a = '{a} - x1'\nb = '1000*({b} - x2)'\nc = '({c} - x3)/1000'");
    standard(
        3,
        &format!("system.failure = '{failure}'\n[limit_states]\n{limit_states}"),
    )
}

#[test]
fn a_series_system_gives_each_probability_and_share() {
    let betas = [2.2, 2.4, 2.3];
    let (folder, own) = (system(betas, "a or b or c"), betas.map(beyond));
    let exact = 1.0 - own.iter().map(|pf| 1.0 - pf).product::<f64>();
    for method in SAMPLERS {
        let result = run(
            &folder,
            method,
            if method == "line" {
                "samples=1000"
            } else {
                "target_cov=0.03"
            },
        )
        .result();
        assert_agrees(&result, exact);
        for (name, own) in ["a", "b", "c"].into_iter().zip(own) {
            assert_ratio(&result, &format!("/components/{name}/pf"), own, 0.25);
            assert_ratio(
                &result,
                &format!("/components/{name}/share"),
                own / exact,
                0.25,
            );
        }
    }
}

#[test]
fn two_out_of_three() {
    let betas = [1.4, 1.5, 1.6];
    let (folder, [a, b, c]) = (
        system(betas, "(a and b) or (a and c) or (b and c)"),
        betas.map(beyond),
    );
    let exact = a * b + a * c + b * c - 2.0 * a * b * c;
    for method in SAMPLERS {
        let result = run(&folder, method, "").result();
        assert_agrees(&result, exact);
        assert_ratio(
            &result,
            "/components/a/share",
            a * (b + c - b * c) / exact,
            0.15,
        );
        // Samples that only cover the system's failure cannot tell a member's own probability.
        if matches!(method, "monte-carlo" | "latin-hypercube" | "subset") {
            assert_ratio(&result, "/components/c/pf", c, 0.15);
        } else {
            assert!(result["components"]["c"]["pf"].is_null(), "{method}");
        }
    }
}

#[test]
fn a_rare_sequence_is_followed_member_by_member() {
    let folder = system([3.0, 3.0, 4.7], "(a then b) or c");
    for method in ["importance", "ais2", "subset", "line", "cross-entropy"] {
        let result = run(&folder, method, "target_cov=0.1").result();
        assert_agrees(&result, beyond(3.0) * beyond(3.0) + beyond(4.7));
        assert!(result["components"]["b"]["pf"].is_null());
    }
}

#[test]
fn a_wedge_whose_planes_pass_through_the_origin() {
    let folder = Folder::with_study(
        "variables.x0 = { dist = 'uniform', lower = -1, upper = 1 }\n\
         variables.x1 = { dist = 'uniform', lower = -1, upper = 1 }\n\
         limit_states = { a = '-(0.2*x0 + x1)', b = '-(0.2*x0 - x1)' }\nsystem.failure = 'a and b'",
    );
    for method in SAMPLERS {
        let result = run(&folder, method, "").json();
        if method != "line" || result["warnings"][0].is_null() {
            assert_agrees(&result, 0.05);
        }
    }
}
