//! `auto` and the surrogates, mostly on a small `awk` solver.

mod collapse;
mod formulas;
mod jobs;
mod rows;

use serde_json::Value;

use crate::analysis::covers;
use crate::support::{Folder, answer, assert_near, has_warning, number};

/// Φ(−4/√2): the solver adds two standard normal variables.
const PF: f64 = 2.338_867e-3;

const STUDY: &str = r#"
[variables]
a = { dist = "normal", mean = 0.0, std = 1.0 }
b = { dist = "normal", mean = 0.0, std = 1.0 }

[solvers.sum]
command = ["./solver", "{{a}}", "{{b}}"]
outputs.total = { regex = '(\S+)' }

[limit_states]
g = "4 - total"
"#;

/// `program` is awk, and knows `a` and `b`.
fn with_solver(program: &str) -> Folder {
    let folder = Folder::with_study(STUDY);
    let script = format!(
        "#!/bin/sh\necho >> \"$STUDY_DIR/starts.log\"\nawk -v a=\"$1\" -v b=\"$2\" 'BEGIN {{ {program} }}'\n"
    );
    folder.script("solver", &script);
    folder
}

fn adder() -> Folder {
    with_solver(r#"printf "%.12g\n", a + b"#)
}

#[track_caller]
fn assert_covers(result: &Value, exact: f64) {
    assert!(
        covers(result, exact),
        "{exact} is outside {}",
        result["interval"]
    );
}

#[track_caller]
fn assert_right(result: &Value, exact: f64) {
    assert_near(number(result, "/pf") / exact, 1.0, 0.1);
    assert_covers(result, exact);
}

#[test]
fn variables_that_only_formulas_use_add_nothing_to_the_expected_cost() {
    let folder = adder();
    let cost = |flags: &[&str]| folder.check(flags).result()["cost"]["evaluations"].clone();
    let resistance = "variables.r={ dist = 'normal', mean = 4, std = 0.2 }";
    let uses_it = "limit_states.g='r - total'";
    let plain = cost(&["--json"]);
    assert!(plain[0].as_u64() > Some(4), "{plain}");
    assert_eq!(
        cost(&["--json", "--set", resistance, "--set", uses_it]),
        plain
    );
}

#[test]
fn with_a_solver_the_default_is_active_and_repeating_it_costs_nothing() {
    let folder = adder();
    let result = folder.run(&[]).result();
    assert_eq!(
        (&result["method"], &result["chosen"]),
        (&"auto".into(), &"active".into())
    );
    assert_right(&result, PF);
    assert_near(number(&result, "/design_points/0/beta"), 8f64.sqrt(), 0.03);
    assert_near(number(&result, "/design_points/0/importance/a"), 0.5, 0.03);
    // φ(β)/√2, and that times β/√2.
    assert_near(
        number(&result, "/sensitivities/a/mean") / 5.1667e-3,
        1.0,
        0.1,
    );
    assert_near(
        number(&result, "/sensitivities/b/std") / 1.0333e-2,
        1.0,
        0.1,
    );
    assert!(number(&result, "/hidden_modes/ruled_out") > 0.85);

    let starts = folder.count_lines("starts.log");
    assert!(starts < 20, "{starts}");
    assert_eq!(
        answer(folder.run(&["--jobs", "3"]).result()),
        answer(result)
    );
    assert_eq!(folder.count_lines("starts.log"), starts);
}

#[test]
fn a_new_threshold_starts_from_the_cache_and_then_replays() {
    let folder = adder();
    let first = folder.run(&[]).result();
    let lower = ["--set", "limit_states.g='3.5 - total'"];
    let second = folder.run(&lower).result();
    assert_right(&second, 6.664_164e-3);
    assert_eq!(second["reused_runs"], first["evaluations"]["total"]);
    assert!(number(&second, "/evaluations/run") <= 6.0, "{second}");

    let starts = folder.count_lines("starts.log");
    assert_eq!(answer(folder.run(&lower).result()), answer(second));
    assert_eq!(answer(folder.run(&[]).result()), answer(first));
    assert_eq!(folder.count_lines("starts.log"), starts);
    let alone = folder.run(&["--set", "analysis.reuse=false"]).result();
    assert!(alone.get("reused_runs").is_none());
}

#[test]
fn a_new_threshold_is_cheap_with_noise_too() {
    // Even noise of ±0.1 adds 0.2²/12 to the variance, which makes Pf = Φ(−3.5/√2.00333).
    let noisy = r#"h = 1e4 * (2 + sin(1e3 * a + 7e3 * b)); printf "%.12g\n", a + b + 0.2 * (h - int(h) - 0.5)"#;
    let folder = with_solver(noisy);
    folder.run(&[]).result();
    let second = folder
        .run(&["--set", "limit_states.g='3.5 - total'"])
        .result();
    assert_covers(&second, 6.7026e-3);
    assert!(number(&second, "/evaluations/run") <= 5.0, "{second}");
}

#[test]
fn idle_jobs_draw_advice_and_batches_take_fewer_rounds() {
    let folder = adder();
    folder
        .pfail(&["run", "study.toml", "--jobs", "4"])
        .exits(0)
        .prints(&["batch = \"jobs\""]);
    let result = adder()
        .run(&["--jobs", "4", "--set", "analysis.batch=4"])
        .result();
    assert_right(&result, PF);
    let rounds = result["history"].as_array().unwrap().len() as f64;
    assert!(
        number(&result, "/evaluations/total") >= 3.0 * rounds,
        "{result}"
    );
}

#[test]
fn a_budget_gives_the_estimate_so_far_and_raising_it_goes_on() {
    let folder = adder();
    let none = folder
        .run(&["--set", "analysis.max_evaluations=2"])
        .exits(3)
        .json();
    assert_eq!(
        (&none["stop"], &none["pf"]),
        (&"budget".into(), &Value::Null)
    );
    let early = folder
        .run(&["--set", "analysis.max_evaluations=6"])
        .exits(3)
        .json();
    assert_eq!(
        (&early["stop"], number(&early, "/evaluations/total")),
        (&"budget".into(), 6.0)
    );
    assert_covers(&early, PF);
    let result = folder.run(&[]).result();
    assert_right(&result, PF);
    assert_eq!(
        folder.count_lines("starts.log") as f64,
        number(&result, "/evaluations/total")
    );
}

#[test]
fn rounded_output_is_allowed_for() {
    let result = with_solver(r#"printf "%.2f\n", a + b"#).run(&[]).result();
    assert_right(&result, PF);
    assert!(!has_warning(&result, "coarse-output"));
    let result = with_solver(r#"printf "%.0f\n", 3 * (a + b)"#)
        .run(&["--set", "limit_states.g='12 - total'"])
        .json();
    assert!(has_warning(&result, "coarse-output"), "{result}");
    assert_covers(&result, PF);
}

#[test]
fn a_region_of_failed_runs_follows_on_failure() {
    // Φ(−2.5); it lies opposite the limit state.
    const CRASH: f64 = 6.209_665e-3;
    let crashing = || with_solver(r#"if (a + b < -2.5 * sqrt(2)) exit 1; printf "%.12g\n", a + b"#);
    let bound = crashing().run(&[]).result();
    assert!(has_warning(&bound, "failed-runs"));
    assert_right(&bound, PF + CRASH);
    assert_covers(&bound, PF);
    assert_right(
        &crashing()
            .run(&["--set", "analysis.on_failure=safe"])
            .result(),
        PF,
    );
    crashing()
        .run(&["--set", "analysis.on_failure=stop"])
        .exits(1);
}

#[test]
fn runs_that_fail_at_random_leave_gaps_that_the_surrogate_fills() {
    let flaky = with_solver(r#"if (int((a + 20) * 1e5) % 5 == 1) exit 1; printf "%.12g\n", a + b"#);
    let result = flaky.run(&["--set", "analysis.batch=24"]).result();
    assert!(has_warning(&result, "scattered-failed-runs"), "{result}");
    assert_right(&result, PF);
    assert!(number(&result, "/interval/1") > 0.1);
}

#[test]
fn in_a_sequence_the_later_solver_runs_only_after_the_first_failure() {
    let folder = with_solver(r#"if (a < 1.5) exit 1; printf "%.12g\n", b"#);
    let limit_states =
        "brace = '1.5 - a'\nframe = '2 - total'\n[system]\nfailure = 'brace then frame'";
    folder.edit(r#"g = "4 - total""#, limit_states);
    let result = folder.run(&[]).result();
    // Φ(−1.5) Φ(−2)
    assert_right(&result, 1.519_873e-3);
    assert_eq!(result["evaluations"]["failed"], 0);
    assert!(folder.count_lines("starts.log") < 30);
}

#[test]
fn bad_options_are_refused_before_any_run() {
    let folder = adder();
    for (method, setting, message) in [
        ("auto", "batch=0", "`batch` must be from 1"),
        ("auto", "batch=all", "`batch` must be a whole number"),
        ("auto", "target_cov=nan", "`target_cov` must be from"),
        ("active", "effort=huge", "thorough"),
        ("gp", "samples=3", "from 4 to"),
        ("egra", "extent=-1", "`extent` must be from"),
        ("egra", "tolerance=0", "`tolerance` must be positive"),
    ] {
        folder
            .run(&["--method", method, "--set", &format!("analysis.{setting}")])
            .exits(2)
            .says(message);
    }
    assert_eq!(folder.count_lines("starts.log"), 0);
}

#[test]
#[ignore = "needs CalculiX"]
fn the_calculix_truss_takes_at_most_fifty_runs() {
    for seed in ["1", "2", "3"] {
        let folder = Folder::with_example("calculix-truss");
        let result = folder.run(&["--seed", seed]).result();
        assert_near(number(&result, "/pf") / 0.139, 1.0, 0.05);
        assert!(number(&result, "/evaluations/total") <= 50.0);
    }
}

#[test]
#[ignore = "needs the Python worker and numpy"]
fn the_ten_storey_building_converges_within_four_hundred_runs() {
    let folder = Folder::with_example("ten-storey-building");
    let result = folder.run(&["--method", "active"]).result();
    assert_right(&result, 0.125);
    assert!(number(&result, "/evaluations/total") <= 400.0);
}
