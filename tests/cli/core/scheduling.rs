//! Jobs, duplicates, the budget and chains of solvers.

use super::{STUDY, adder, points, starts};
use crate::support::{answer, assert_near, has_warning, number};

#[test]
fn the_result_does_not_depend_on_jobs() {
    for method in ["monte-carlo", "form", "auto"] {
        let [one, eight] = ["1", "8"].map(|jobs| {
            let folder = adder();
            // Uneven run times change the order in which runs finish.
            folder.write("hook", "case $1 in *[123]) sleep 0.02;; esac");
            folder.run(&["--method", method, "--jobs", jobs]).result()
        });
        assert_eq!(one, eight, "{method}");
    }
}

#[test]
fn as_many_runs_as_jobs_are_under_way_and_no_more() {
    let folder = adder();
    folder.write(
        "hook",
        r#"mkdir -p "$STUDY_DIR/busy"; touch "$STUDY_DIR/busy/$$"
        until [ "$(wc -l < "$STUDY_DIR/starts.log")" -ge 3 ]; do sleep 0.01; done
        ls "$STUDY_DIR/busy" | wc -l >> "$STUDY_DIR/busy.log"; rm "$STUDY_DIR/busy/$$""#,
    );
    folder.run(&["--jobs", "3"]).result();
    let busy = folder.read("busy.log");
    assert!(
        busy.lines()
            .all(|count| count.trim().parse::<u32>().unwrap() <= 3),
        "{busy}"
    );
}

#[test]
fn points_that_the_solver_cannot_tell_apart_run_once() {
    let folder = adder();
    let study = STUDY.replace(r#""{{a}}", "{{b}}""#, r#""{{side}}", "0""#);
    folder.write("study.toml", study + "[define]\nside = \"if(a > 0, 3, 0)\"");
    let result = folder.run(&["--jobs", "8"]).result();
    assert_eq!(starts(&folder), 2);
    assert_eq!(
        result["evaluations"],
        serde_json::json!({ "total": 40, "run": 2, "cached": 38, "failed": 0 })
    );
}

#[test]
fn the_budget_counts_cached_points_and_still_writes_a_result() {
    let folder = adder();
    let budget = ["--set", "analysis.max_evaluations=25", "--jobs", "4"];
    let cut = folder.run(&budget).exits(3).json();
    assert_eq!(starts(&folder), 25);
    assert_eq!(
        (&cut["converged"], &cut["stop"]),
        (&false.into(), &"budget".into())
    );
    assert!(has_warning(&cut, "budget"));
    assert!(folder.read("study.pfail/result.json").contains("budget"));

    folder.run(&[]).result();
    assert_eq!(answer(folder.run(&budget).exits(3).json()), answer(cut));
    let search = folder.run(&["-m", "form", "--set", "analysis.max_evaluations=2"]);
    assert!(search.exits(3).json()["pf"].is_null());
}

/// A second solver, listed first, that adds `b` once more.
fn chained(limit_states: &str) -> String {
    let second = "[solvers.again]\ncommand = [\"./adder\", \"{{half}}\", \"{{b}}\"]\n\
                  outputs.more = { regex = 'sum = (\\S+)' }\n[define]\nhalf = \"sum / 2\"\n[solvers.adder]\n";
    STUDY
        .replace("[solvers.adder]\n", second)
        .replace("g = \"2 - sum\"", limit_states)
}

#[test]
fn one_solver_feeds_another() {
    let folder = adder();
    folder.write("study.toml", chained("g = \"3 - more\""));
    let result = folder.run(&["--method", "form"]).result();
    assert_near(number(&result, "/beta"), 3.0 / 0.5_f64.hypot(1.5), 1e-4);
}

#[test]
fn a_sequence_runs_its_later_solver_only_after_a_failure() {
    let folder = adder();
    let sequence =
        "first = \"1 - sum\"\nsecond = \"1 - more\"\n[system]\nfailure = \"first then second\"";
    folder.write("study.toml", chained("first = \"1 - sum\""));
    folder.run(&[]).result();
    let samples = points(&folder);
    let reached: Vec<_> = samples.iter().filter(|(a, b)| a + b >= 1.0).collect();
    let failing = reached
        .iter()
        .filter(|(a, b)| (a + b) / 2.0 + b >= 1.0)
        .count();

    folder.write("study.toml", chained(sequence));
    let result = folder.run(&[]).result();
    assert!(!reached.is_empty());
    assert_eq!(starts(&folder), 40 + reached.len());
    assert_near(number(&result, "/pf"), failing as f64 / 40.0, 1e-12);
}
