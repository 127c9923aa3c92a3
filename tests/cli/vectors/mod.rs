//! Vectors: outputs with all their rows, formulas by element, and their place in the cache.

mod cache;
mod choices;
mod fields;
mod workers;

use crate::support::{Folder, answer, assert_near, number};

/// Three bars, to five digits. A file `hook` is outside the fingerprint, and can change the tables.
const BARS: &str = r#"#!/bin/sh
echo "$1" >> "$STUDY_DIR/starts.log"
awk "BEGIN {
    printf \"bar,N\n4,%.4e\n7,%.4e\n9,%.4e\n\", $1, -3 * $1, 2 * $1 > \"forces.csv\"
    printf \"bar,M\n9,%.4e\n4,%.4e\n7,%.4e\n\", 4 * $1, 2 * $1, $1 > \"moments.csv\"
}"
[ -e "$STUDY_DIR/hook" ] && . "$STUDY_DIR/hook"
exit 0
"#;

/// The stresses are 2, 3.5 and 4 times P, so g = fy - 4 P and β = (55 - 40) / 5.
const STUDY: &str = r#"
[variables]
P = { dist = "normal", mean = 10, std = 1 }
fy = { dist = "normal", mean = 55, std = 3 }

[define]
stress = "abs(N) + abs(M)/2"

[solvers.frame]
command = ["./bars", "{{P}}"]
outputs.N = { file = "forces.csv", column = "N", reduce = "none" }
outputs.M = { file = "moments.csv", column = "M", reduce = "none" }

[limit_states]
g = "fy - max(stress)"

[analysis]
method = "form"
"#;

fn bars() -> Folder {
    let folder = Folder::with_study(STUDY);
    folder.script("bars", BARS);
    folder
}

fn with_g(g: &str) -> [String; 2] {
    ["--set".to_owned(), format!("limit_states.g='{g}'")]
}

#[test]
fn formulas_of_rows_give_the_exact_index_and_replay() {
    let folder = bars();
    for g in [
        "fy - max(stress)",
        "min(fy - stress)",
        "fy - stress[9]",
        "fy - (N[4] - N[7])",
        "fy - sum(M) + 1.5*mean(abs(N))",
    ] {
        let [set, g] = with_g(g);
        let result = folder.run(&[&set, &g]).result();
        assert_near(number(&result, "/beta"), 3.0, 2e-3);
        let again = folder.run(&[&set, &g]).result();
        assert_eq!(again["evaluations"]["run"], 0);
        assert_eq!(answer(again), answer(result));
    }
}

#[test]
fn a_mistake_with_vectors_is_refused_before_any_run() {
    let folder = bars();
    for (change, words) in [
        ("limit_states.g='fy - stress'", "`stress` is a vector"),
        ("analysis.response='2*N'", "`N` is a vector"),
        ("limit_states.g='fy[1] - max(N)'", "`fy` is one number"),
        ("define.stress='sum(P)'", "over the rows of a vector"),
        (
            "solvers.next={ command = 'echo {{N}}', outputs.y.regex = '(.+)' }",
            "`N` is a vector",
        ),
    ] {
        folder.run(&["--set", change]).exits(2).says(words);
    }
    assert_eq!(folder.count_lines("starts.log"), 0);
}

#[test]
fn rows_that_do_not_fit_stop_the_analysis_and_lose_no_run() {
    let folder = bars();
    folder.write("hook", "echo 12,0.0 >> moments.csv\n");
    let ran = folder.run(&[]).exits(1).says("the definition of `stress`");
    ran.says("only `M` has `12`");
    let [set, g] = with_g("fy - N[5]");
    let ran = folder.run(&[&set, &g]).exits(1);
    ran.says("`N` has no row `5`; its rows are `4`, `7`, `9`");
    let starts = folder.read("starts.log");
    assert_eq!(starts.lines().filter(|&it| it == "10.0").count(), 1);
}

#[test]
fn a_failed_run_is_no_mistake_with_rows() {
    let folder = bars();
    folder.write("hook", "awk \"BEGIN { exit $1 > 11 }\" || exit 1\n");
    let [set, g] = with_g("fy - stress[9]");
    let sampling = ["--method", "monte-carlo", "--set", "analysis.samples=30"];
    let result = folder.run(&[&sampling[..], &[&set, &g]].concat()).json();
    let starts = folder.read("starts.log");
    let large = starts
        .lines()
        .filter(|it| it.parse::<f64>().unwrap() > 11.0);
    assert_eq!(result["evaluations"]["failed"], large.count());
    assert_ne!(result["evaluations"]["failed"], 0);
}

#[test]
fn check_lists_the_rows_and_names_the_one_that_governs() {
    let ran = bars().check(&[]).exits(0);
    let words: Vec<&str> = ran.stdout.split_whitespace().collect();
    for line in [
        "stress 3 20.0000 40.0000 `4`, `7`, `9`",
        "g max 40.0000 bar 9",
    ] {
        assert!(words.join(" ").contains(line), "{}", ran.stdout);
    }
}
