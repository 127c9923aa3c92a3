use super::{analyse, assert_ratio};
use crate::support::{Folder, assert_near, has_warning, number};

const TWO_MODES: &str = r#"
variables.x = { dist = "normal", mean = 0.0, std = 1.0 }
variables.y = { dist = "normal", mean = 0.0, std = 1.0 }
limit_states = { first = "2 - x", second = "1000*(2.5 - y)" }
"#;

#[test]
fn bad_options_are_refused_by_name() {
    let folder = Folder::with_problem("axial-beam");
    let cases = [
        ("form", "design_points=0", "from 1 to 32, or \"all\""),
        ("form", "design_points=every", "from 1 to 32, or \"all\""),
        ("form", "search=newton", "gradient-iteration"),
        (
            "form",
            "start={rr=1.0}",
            "no random variable; did you mean `r`?",
        ),
        ("form", "start={r=-5.0}", "puts `r` at -5"),
        ("form", "start={r=nan}", "puts `r` at NaN"),
        ("form", "tolerance=0", "`tolerance` must lie between"),
        (
            "form",
            "difference_step=nan",
            "`difference_step` must lie between",
        ),
        ("form", "noise=-1", "`noise` must be"),
        ("form", "max_iterations=0", "at least 1"),
        ("form", "dominant_variables=3", "between 1 and 2"),
        ("sorm", "formula=laplace", "hohenbichler"),
        ("univariate", "points=4", "an odd number"),
        ("univariate", "quadrature_points=1", "between 2 and 100"),
    ];
    for (method, option, message) in cases {
        analyse(&folder, method, &[option]).exits(2).says(message);
    }
}

#[test]
fn limit_states_in_series_give_the_probability_of_their_union() {
    // 1 - Φ(2) Φ(2.5)
    let exact = 2.881_852_7e-2;
    for (method, tolerance) in [("form", 1e-6), ("sorm", 1e-6), ("univariate", 0.01)] {
        let result = analyse(&Folder::with_study(TWO_MODES), method, &[]).result();
        assert_ratio(&result, "/pf", exact, tolerance);
        assert_eq!(result["design_points"][1]["limit_state"], "second");
    }
}

#[test]
fn sorm_refuses_a_parallel_system() {
    let folder = Folder::with_study(&format!("{TWO_MODES}system.failure = 'first and second'"));
    analyse(&folder, "sorm", &[])
        .exits(2)
        .says("joined by `or`");
}

#[test]
fn a_search_steps_back_from_an_undefined_limit_state_unless_told_to_stop() {
    let folder = Folder::with_study(
        "variables.x = { dist = 'normal', mean = 0.0, std = 1.0 }\nlimit_states.g = 'sqrt(2.5 - x) - 0.3'",
    );
    let result = analyse(&folder, "form", &[]).result();
    assert_near(number(&result, "/beta"), 2.41, 1e-3);
    assert!(has_warning(&result, "undefined-limit-state"));
    analyse(&folder, "form", &["on_failure=stop"]).exits(1);
}
