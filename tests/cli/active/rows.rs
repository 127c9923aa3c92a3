//! `active` learns the rows of the solver's table, and applies the study's formulas to them.

use super::{adder, assert_right};
use crate::support::{Folder, assert_near, number};

const STUDY: &str = r#"
[variables]
a = { dist = "normal", mean = 0.0, std = 1.0 }
b = { dist = "normal", mean = 0.0, std = 1.0 }
c = { dist = "normal", mean = 0.0, std = 1.0 }
scale = 1.0

[solvers.frame]
templates = ["deck.awk"]
command = "awk -f deck.awk > out.csv"
outputs.N = { file = "out.csv", column = "N", reduce = "max-abs" }

[limit_states]
g = "13 - N"
"#;

/// Bar 1 fails at a = 3 and bar 2 at b = -3.3, and 98 others never do.
const BARS: &str = r#"
    print "bar,N,M"
    printf "%d,%.9e,0\n", first + 1, s * (10 + a)
    printf "%d,%.9e,0\n", first + 2, s * (-9.7 + b)
    for (bar = 3; bar <= 100; bar++) printf "%d,%.9e,0\n", first + bar, s * (bar / 9.8 + 0.02 * bar / 9.8 * c)
"#;
/// 1 − Φ(3) Φ(3.3)
const BARS_PF: f64 = 1.832_670e-3;

fn with_table(program: &str) -> Folder {
    let folder = Folder::with_study(STUDY);
    let inputs = "a = {{a}}; b = {{b}}; c = {{c}}; s = {{scale}}";
    folder.write("deck.awk", format!("BEGIN {{ {inputs}\n{program} }}"));
    folder
}

#[test]
fn each_bar_is_learnt_by_itself_and_the_result_names_those_that_govern() {
    let result = with_table(BARS).run(&[]).result();
    assert_right(&result, BARS_PF);
    assert!(number(&result, "/evaluations/total") <= 22.0, "{result}");
    let rows = &result["governing_rows"]["N"];
    assert_eq!(
        (&rows[0]["row"], &rows[1]["row"]),
        (&"bar 1".into(), &"bar 2".into())
    );
    // Φ(−3) over the whole probability.
    assert_near(number(rows, "/0/share"), 0.737, 0.04);
}

#[test]
fn rows_that_are_numbered_anew_in_each_run_fall_back_to_their_maximum() {
    let result = with_table(&format!("first = int(100 * (c + 20))\n{BARS}"))
        .run(&[])
        .result();
    assert_right(&result, BARS_PF);
    assert!(result.get("governing_rows").is_none());
}

#[test]
fn runs_that_a_sampler_stored_without_rows_still_count() {
    let folder = with_table(BARS);
    folder.run(&["--method", "monte-carlo", "--set", "analysis.samples=12"]);
    let result = folder.run(&[]).result();
    assert_right(&result, BARS_PF);
    assert_eq!(result["reused_runs"], 12);
}

#[test]
fn formulas_of_vectors_are_applied_row_by_row() {
    let folder = with_table(
        r#"print "bar,N,M"
        printf "1,%.9e,%.9e\n2,%.9e,%.9e\n", 6 + 0.6 * a, -8 - 1.6 * b, -9.7 + c, 0
        for (bar = 3; bar <= 9; bar++) printf "%d,%.9e,%.9e\n", bar, bar + 0.1 * a, 0.1 * b"#,
    );
    let vectors = STUDY.replace(
        r#"reduce = "max-abs" }"#,
        "reduce = \"none\" }\noutputs.M = { file = \"out.csv\", column = \"M\", reduce = \"none\" }",
    );
    for (formula, exact) in [
        ("13 - max(abs(N) + abs(M)/2)", BARS_PF),
        // Φ(−3), from one row and from all.
        ("7.8 - N[1]", 1.349_898e-3),
        ("sum(M) + 8 + 2.7", 1.349_898e-3),
    ] {
        folder.write("study.toml", vectors.replace("13 - N", formula));
        let result = folder.run(&["--set", "analysis.reuse=false"]).result();
        assert_right(&result, exact);
        assert!(
            number(&result, "/evaluations/total") <= 25.0,
            "{formula}: {result}"
        );
    }
}

#[test]
fn von_mises_is_learnt_through_its_components() {
    let folder = with_table(
        r#"print "element,sxx,syy,szz,sxy,sxz,syz"
        printf "1,%.9e,0,0,%.9e,0,0\n2,%.9e,0,0,0,0,0\n", a, b / sqrt(3), 0.1 * c"#,
    );
    let study = STUDY.replace(r#""N", reduce = "max-abs""#, r#""mises", reduce = "max""#);
    folder.write("study.toml", study.replace("13 - N", "3.5 - N"));
    let result = folder.run(&[]).result();
    // A circle: exp(−3.5² / 2).
    assert_right(&result, 2.187_491e-3);
    assert!(number(&result, "/evaluations/total") <= 22.0, "{result}");
}

#[test]
fn variables_that_only_formulas_use_cost_no_runs() {
    let (folder, names) = (adder(), Vec::from_iter((0..32).map(|it| format!("r{it}"))));
    let variables = names
        .iter()
        .map(|name| format!("{name} = {{ dist = 'normal', mean = 0, std = 0.25 }}\n"));
    folder.edit(
        "[solvers",
        &format!("{}[solvers", String::from_iter(variables)),
    );
    folder.edit("4 - total", &format!("6 - total - {}", names.join(" - ")));
    let result = folder.run(&[]).result();
    // The sum has the variance 4.
    assert_right(&result, 1.349_898e-3);
    assert!(folder.count_lines("starts.log") < 18);

    let wider = folder.run(&["--set", "variables.r0.std=2.25"]).result();
    // Now it has 9: Φ(−2).
    assert_right(&wider, 2.275_013e-2);
    assert!(number(&wider, "/evaluations/run") <= 5.0, "{wider}");
}

#[test]
fn runs_made_with_another_constant_are_data_but_not_answers() {
    let folder = with_table(BARS);
    let first = folder.run(&[]).result();
    let second = folder.run(&["--set", "variables.scale=1.04"]).result();
    // 1 − Φ(2.5) Φ(2.8)
    assert_right(&second, 8.748_929e-3);
    assert_eq!(second["reused_runs"], first["evaluations"]["total"]);
    assert!(number(&second, "/evaluations/run") <= 10.0, "{second}");
}

#[test]
fn a_formula_with_a_step_is_learnt_as_a_jump() {
    let result = adder()
        .run(&["--set", "limit_states.g='if(total < 4, 1, -1)'"])
        .result();
    assert_right(&result, super::PF);
}

#[test]
fn a_whole_number_fails_from_the_first_value_that_is_too_large() {
    let folder = super::with_solver(r#"print int((a + b) / sqrt(2) + 100) - 100"#);
    let result = folder
        .run(&["--set", "limit_states.g='3 - total'"])
        .result();
    assert_right(&result, 1.349_898e-3);
}

#[test]
fn beta_is_accurate_where_failure_is_all_but_sure() {
    let result = adder()
        .run(&["--set", "limit_states.g='-5 * sqrt(2) - total'"])
        .result();
    assert_near(number(&result, "/beta"), -5.0, 0.03);
}

#[test]
fn a_fuller_cache_costs_no_more_runs_than_an_empty_one() {
    let (empty, folder) = (adder().run(&[]).result(), adder());
    folder.run(&["--method", "monte-carlo", "--set", "analysis.samples=100"]);
    let full = folder.run(&[]).result();
    assert_right(&full, super::PF);
    assert!(number(&full, "/evaluations/run") <= number(&empty, "/evaluations/run"));
}

#[test]
fn auto_samples_where_failure_is_common_and_the_output_is_erratic() {
    // The fraction is even between 0 and 1, and has nothing to do with its neighbours'.
    let folder = super::with_solver(r#"x = (a + 20) * 1e5; printf "%.12g\n", x - int(x)"#);
    let words = [
        "--set",
        "limit_states.g='total - 0.36'",
        "--set",
        "analysis.target_cov=0.07",
    ];
    let result = folder.run(&words).result();
    assert_eq!(result["chosen"], "monte-carlo");
    assert_near(number(&result, "/pf"), 0.36, 0.07);
}
