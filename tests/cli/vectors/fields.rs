//! Random fields, against closed forms and a published case.

use serde_json::Value;

use crate::support::{Folder, assert_near, has_warning, number};

/// The mean of `k` is normal, so g is. The points' ids are not their positions.
const STUDY: &str = r#"
[variables]
S = { dist = "normal", mean = 4, std = 1 }
k = { dist = "normal", mean = 10, std = 2, unit = "kPa", field = { at = "cells.csv", length = "2*L", variance = 1 } }
L = 1

[limit_states]
g = "mean(k) - S"

[analysis]
method = "form"
"#;
const CELLS: &str = "id;x [m];y\nA;0,0;0\n7.0;0,6;0,8\n3;0,6;0\nTotal;1,2;0,8\n";

/// Prints its input file as a table.
const ECHO: &str = r#"
[solvers.echo]
templates = ["in.txt"]
command = 'echo >> "$STUDY_DIR/starts.log"; cp in.txt out.csv'
outputs.seen = { file = "out.csv", column = "k", reduce = "none" }
"#;

fn cells() -> Folder {
    let folder = Folder::with_study(STUDY);
    folder.write("cells.csv", CELLS);
    folder
}

fn with_solver() -> Folder {
    let folder = cells();
    let study = STUDY.replace("mean(k)", "mean(seen) + sum(seen - k)");
    folder.write("study.toml", study + ECHO);
    folder.write("in.txt", "cell,k\n{{each k}}\n{{k.id}},{{k}}\n{{end}}\n");
    folder
}

/// Of the mean of `k`. The points are 1, 0.6 and 0.8 apart.
fn variance() -> f64 {
    let pairs: f64 = [1.0_f64, 0.6, 0.8].iter().map(|d| (-d / 2.0).exp()).sum();
    4.0 * (3.0 + 2.0 * pairs) / 9.0
}

fn beta() -> f64 {
    6.0 / (variance() + 1.0).sqrt()
}

#[test]
fn a_field_is_one_variable_with_its_exact_share_and_sensitivities() {
    let folder = cells();
    let result = folder.run(&[]).result();
    let (total, point) = (variance() + 1.0, &result["design_points"][0]);
    assert_near(number(&result, "/beta"), beta(), 1e-6);
    assert_eq!(result["fields"]["k"]["terms"], 3);
    let names = Vec::from_iter(point["importance"].as_object().unwrap().keys());
    assert_eq!(names, ["S", "k"]);
    assert_near(number(point, "/importance/k"), variance() / total, 1e-6);
    let values = point["fields"]["k"]["values"].as_array().unwrap();
    let mean = values.iter().filter_map(Value::as_f64).sum::<f64>() / 3.0;
    assert_near(mean, number(point, "/x/S"), 1e-5);
    assert_eq!(point["fields"]["k"]["min_at"], "3");

    let slope = (-0.5 * beta() * beta()).exp() / std::f64::consts::TAU.sqrt();
    let by_std = slope * beta() * variance() / 2.0 / total;
    assert_near(
        number(&result, "/sensitivities/k/mean") * total.sqrt() / slope,
        -1.0,
        1e-4,
    );
    assert_near(number(&result, "/sensitivities/k/std") / by_std, 1.0, 1e-4);

    assert_eq!(result["warnings"], Value::Array(Vec::new()));
    let summary = folder.pfail(&["run", "study.toml"]).exits(0);
    let summary = summary.prints(&["3 points and 3 terms, with 100"]);
    assert!(!summary.stdout.contains("k.1"));
    assert!(
        folder
            .read("study.pfail/report.html")
            .contains("Blue is below the median")
    );
    let check = folder.check(&["--noise", "--json"]);
    assert_eq!(check.result()["variables"]["k"]["std"], 2.0);
}

#[test]
fn any_marginal_holds_at_each_point() {
    let folder = cells();
    let field = "field = { at = [0.0, 0.5], length = 1, variance = 1 }";
    let k = format!("variables.k={{ dist = 'weibull', scale = 10, shape = 3, {field} }}");
    let result = folder
        .run(&["--set", &k, "--set", "limit_states.g='sum(k*k.x) - 0.5'"])
        .result();
    assert_near(number(&result, "/pf") / -(-1e-3_f64).exp_m1(), 1.0, 1e-4);
    assert_eq!(result["sensitivities"]["k"]["mean"], Value::Null);
}

#[test]
fn a_solver_gets_the_rows_and_is_never_stale() {
    let folder = with_solver();
    let first = folder.run(&[]).result();
    assert_near(number(&first, "/beta"), beta(), 1e-5);
    assert_eq!(folder.run(&[]).result()["evaluations"]["run"], 0);

    let csv = folder.cache("export", &[]).exits(0);
    let csv = csv
        .prints(&[",S,k.1,k.2,k.3,seen[A],seen[7],seen[3],"])
        .stdout;
    let cells: Vec<&str> = csv.lines().last().unwrap().split(',').collect();
    let reproduce = ["cache", "reproduce", "study.toml", cells[0], "again"];
    folder.pfail(&reproduce).exits(0);
    let [a, b, c] = [cells[7], cells[8], cells[9]];
    assert_eq!(
        folder.read("again/in.txt"),
        format!("cell,k\nA,{a}\n7,{b}\n3,{c}\n")
    );
    folder.write("runs.csv", &csv);
    let import = folder.cache("import", &["runs.csv"]);
    assert!(import.exits(0).stdout.starts_with("0 runs added"));

    // At the medians every value is the same, so only the order tells the two decks apart.
    folder.write("cells.csv", "id,x\n3,0\nA,1\n7,2\n");
    let starts = folder.count_lines("starts.log");
    folder.check(&[]).exits(0);
    assert_eq!(folder.count_lines("starts.log"), starts + 1);
}

#[test]
fn a_dakota_driver_and_a_closure_get_each_point() {
    let folder = cells();
    let solver = "[solvers.driver]\nkind = 'dakota'\ncommand = ['./driver']\noutputs = ['m']";
    folder.write("study.toml", STUDY.replace("mean(k)", "m") + solver);
    let mean = r#"awk '$2 ~ /^k\[[A73]\]$/ { s += $1 } END { printf "%.14e", s / 3 }' $1 > $2"#;
    folder.script("driver", &format!("#!/bin/sh\n{mean}\n"));
    assert_near(number(&folder.run(&[]).result(), "/beta"), beta(), 1e-5);

    let points = "[[0, 0], [0.6, 0.8], [0.6, 0]]";
    let study = STUDY.replace("\"cells.csv\"", points);
    let study = study.replace("[limit_states]\ng = \"mean(k) - S\"", "");
    let answer = pfail::analyse(&study, |x| x[1..].iter().sum::<f64>() / 3.0 - x[0]);
    assert_near(answer.unwrap().beta().unwrap(), beta(), 1e-5);
}

#[test]
fn few_terms_and_a_coarse_mesh_are_warned_of() {
    let folder = cells();
    let few = folder.run(&["--set", "variables.k.field.terms=1"]).result();
    assert!(has_warning(&few, "field-truncated") && !has_warning(&few, "coarse-field"));
    let coarse = folder.run(&["--set", "variables.L=0.1"]).result();
    assert!(has_warning(&coarse, "coarse-field") && !has_warning(&coarse, "field-truncated"));
}

#[test]
fn a_wrong_field_is_refused_with_its_place() {
    let folder = with_solver();
    for (change, words) in [
        ("variables.k.field.at='absent.csv'", "absent.csv"),
        ("variables.k.field.at=[]", "at least one point"),
        ("variables.k.field.at=[[0, 1], [2]]", "coordinates alike"),
        (
            "variables.k.field.at={ elements = 'WEB' }",
            "no element set `WEB` in in.txt",
        ),
        ("variables.k.field.length=0", "above zero"),
        ("variables.k.field.length=1e-320", "too many lengths apart"),
        ("variables.k.field.length=[1]", "differ in x and y"),
        ("variables.k.field.variance=99", "at most 1"),
        ("variables.k.field.terms=5000", "1 to 1000"),
        ("variables.k.field.lenght=1", "did you mean `length`"),
        ("variables.k.mean='S'", "`S` is random"),
        ("variables.k.sample_size=10", "cannot be uncertain"),
        (
            "dependence.correlation=[['S', 'k', 0.5]]",
            "`k` is a random field",
        ),
        ("limit_states.g='k - S'", "`k` is a vector"),
        ("limit_states.g='k[1] - S'", "its rows are `A`, `7`, `3`"),
    ] {
        folder.run(&["--set", change]).exits(2).says(words);
    }
    for (cells, words) in [
        ("x\n1\nn/a\n", "cells.csv: line 3, `x`"),
        (
            "id,x\n1,0\n1,1\n",
            "line 3: the id `1` is already on line 2",
        ),
        ("id,x\n$(a),0\n", "line 2: an `id` has only"),
        ("east,north\n1,2\n", "no column is called `x`"),
    ] {
        folder.write("cells.csv", cells);
        folder.run(&[]).exits(2).says(words);
    }
    assert_eq!(folder.count_lines("starts.log"), 0);
}

/// A bar whose tip moves by the integral of (1 - x) / a(x). The expected values were computed with
/// SciPy, on the same 1,000 cells.
#[test]
#[ignore = "takes some seconds"]
fn the_bar_with_a_short_correlation_length_has_its_reference_values() {
    let folder = Folder::with_study(
        r#"
        variables.a = { dist = "lognormal", mean = 1, std = 0.1, field = { at = "cells.csv", length = 0.01 } }
        limit_states.g = "0.535 - mean((1 - a.x)/a)"
        "#,
    );
    let centres = (0..1000).map(|cell| (f64::from(cell) + 0.5) / 1000.0);
    let rows = centres.map(|x| format!("{x}\n"));
    folder.write(
        "cells.csv",
        rows.fold("x\n".to_owned(), |all, row| all + &row),
    );
    for (terms, kept, form, pf) in [(20, 0.36, 5.4e-5, 8.2e-5), (150, 0.87, 5.65e-5, 1.6e-4)] {
        let terms = format!("variables.a.field.terms={terms}");
        let result = folder.run(&["--method", "form", "--set", &terms]).result();
        assert_near(number(&result, "/fields/a/variance_kept"), kept, 0.006);
        assert_near(number(&result, "/pf") / form, 1.0, 0.015);
        let result = folder
            .run(&["--method", "importance", "--set", &terms])
            .result();
        let spread = 3.0 * number(&result, "/cov");
        assert_near(number(&result, "/pf") / pf, 1.0, spread + 0.03);
    }
}

#[test]
#[ignore = "needs CalculiX"]
fn the_calculix_example_is_softest_where_the_moment_is_largest() {
    let folder = Folder::with_example("calculix-field");
    let result = folder.run(&["--jobs", "2"]).result();
    assert_eq!(result["fields"]["E"]["points"], 144);
    let softest = &result["design_points"][0]["fields"]["E"]["min_at"];
    let column = (softest.as_str().unwrap().parse::<u32>().unwrap() - 1) % 24;
    assert!(column < 8, "{softest}");
}
