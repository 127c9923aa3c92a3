//! Behind real text files.

use super::{analyse, assert_ratio, runs};
use crate::support::{Folder, answer, assert_near, number};

#[test]
fn eight_columns_in_and_four_digits_out_change_little() {
    let result = Folder::with_example("rounded-solver").run(&[]).result();
    assert_near(number(&result, "/design_points/0/beta"), 1.3642, 0.02);
    assert_ratio(&result, "/sorm/breitung/pf", 0.1286, 0.1);
    assert_ratio(&result, "/sorm/hohenbichler/pf", 0.1524, 0.1);
    assert_ratio(&result, "/pf", 0.1394, 0.1);
}

#[test]
fn seven_digits_cost_no_accuracy_and_few_runs() {
    let folder = Folder::with_example("rounded-solver");
    folder.edit("%.3e", "%.6e");
    let result = analyse(&folder, "form", &[]).result();
    assert_near(number(&result, "/beta"), 1.3642, 0.002);
    assert!(runs(&result) <= 80.0, "{}", runs(&result));
}

/// The solver hands its inputs back, so that the study's formula does the arithmetic.
const ECHO: &str = r#"
variables.a = { dist = "lognormal", mean = 2e-6, cov = 0.2 }
variables.b = { dist = "gumbel", mean = 1e11, cov = 0.1 }
variables.c = { dist = "normal", mean = 1.0, std = 0.1 }
limit_states.g = "4e5 - A*B/C"
[solvers.echo]
command = ["echo", "{{a}}", "{{b}}", "{{c}}"]
outputs.A = { regex = '^(\S+)' }
outputs.B = { regex = '^\S+ (\S+)' }
outputs.C = { regex = '(\S+)\s*$' }
"#;

#[test]
fn a_formula_behind_a_solver_has_the_same_point_and_curvatures() {
    let formula = ECHO
        .split("[solvers")
        .next()
        .unwrap()
        .replace("A*B/C", "a*b/c");
    let direct = analyse(&Folder::with_study(&formula), "sorm", &[]).result();
    let behind = analyse(&Folder::with_study(ECHO), "sorm", &[]).result();
    for pointer in [
        "/design_points/0/beta",
        "/curvatures/0/0",
        "/curvatures/0/1",
    ] {
        assert_near(number(&behind, pointer), number(&direct, pointer), 1e-4);
    }
}

#[test]
fn a_search_that_ran_out_of_budget_resumes_from_the_cache() {
    let folder = Folder::with_study(ECHO);
    let cut_short = analyse(&folder, "sorm", &["max_evaluations=9"])
        .exits(3)
        .json();
    assert!(cut_short["pf"].is_null());
    assert_eq!(cut_short["stop"], "budget");
    let resumed = analyse(&folder, "sorm", &[]).result();
    assert!(number(&resumed, "/evaluations/cached") >= 9.0);
    let at_once = Folder::with_study(ECHO)
        .run(&["--method", "sorm", "--jobs", "3"])
        .result();
    assert_eq!(answer(resumed), answer(at_once));
}

/// Three bars of equal reliability, each with its own load. Together they fail 2.9 times as often.
const BARS: &str = r#"
variables.p1 = { dist = "normal", mean = 10.02, std = 1 }
variables.p2 = { dist = "normal", mean = 10.01, std = 1 }
variables.p3 = { dist = "normal", mean = 10.0, std = 1 }
limit_states.g = "13 - force"
[solvers.bars]
command = ["sh", "-c", "printf 'bar,N\\nleft,%s\\nmiddle,%s\\nright,%s\\n' {{p1}} {{p2}} {{p3}} > out.csv"]
outputs.force = { file = "out.csv", column = "N", reduce = "max" }
"#;

#[test]
fn the_rows_of_a_table_show_the_other_modes_at_no_further_runs() {
    let result = analyse(&Folder::with_study(BARS), "form", &[]).result();
    assert_near(number(&result, "/beta"), 2.98, 1e-6);
    assert_eq!(result["warnings"][0]["code"], "several-design-points");
    let message = result["warnings"][0]["message"].as_str().unwrap();
    assert!(message.contains("2.9 times"), "{message}");
    assert!(result["checking_runs"].is_null());
}

#[test]
fn a_row_with_a_skewed_load_is_followed_into_its_tail() {
    // Each bar fails exp(−0.01 π/√6) times as often as the one before.
    let study = BARS.replace("normal", "gumbel").replace("13 -", "16 -");
    let result = analyse(&Folder::with_study(&study), "form", &[]).result();
    let message = result["warnings"][0]["message"].as_str().unwrap();
    assert!(message.contains("3.0 times"), "{message}");
}
