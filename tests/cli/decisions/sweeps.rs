use serde_json::Value;

use super::{black_box, linear, linear_box};
use crate::analysis::index;
use crate::core::starts;
use crate::support::{Folder, answer, assert_near, has_warning, lognormal_beta, number};

fn points(result: &Value) -> &[Value] {
    result["sweep"].as_array().unwrap()
}

#[test]
fn a_grid_has_a_table_a_file_curves_and_where_the_target_is_passed() {
    let folder = linear(
        "[sweep]\nr = { from = 15, to = 30, step = 5 }\nload = [10, 12]\n\
         [analysis]\nmethod = 'form'\ntarget_beta = 2.5",
    );
    let load = [
        "--set",
        "variables.load=10",
        "--set",
        "variables.S.mean=load",
    ];
    let result = folder.run(&load).result();
    assert!(result["pf"].is_null() && points(&result).len() == 8);
    for point in points(&result) {
        let exact = (number(point, "/at/r") - number(point, "/at/load")) / 5.0;
        assert_near(number(point, "/beta"), exact, 1e-5);
        assert_eq!(
            point["verdict"],
            if exact < 2.5 { "not-met" } else { "met" }
        );
    }
    assert_near(number(&result, "/crossings/0/r"), 22.5, 1e-4);
    assert_near(number(&result, "/crossings/1/r"), 24.5, 1e-4);

    let csv = folder.read("study.pfail/sweep.csv");
    assert!(csv.starts_with("r,load,pf,pf_lower,pf_upper,beta,converged,verdict\n15.0,10.0,0.158"));
    let page = folder.read("study.pfail/report.html");
    assert!(page.contains("load = 12") && page.matches("<svg").count() == 2);

    folder.write("study.toml", super::LINEAR);
    folder.run(&[]).result();
    assert!(!folder.path("study.pfail/sweep.csv").exists());
}

#[test]
fn a_value_without_failures_has_a_bound_but_no_column_for_evidence() {
    let folder =
        linear("[sweep]\nr = [15, 50]\n[analysis]\nmethod = 'monte-carlo'\nsamples = 1000");
    let ran = folder.pfail(&["run", "study.toml"]).prints(&["above 2.6"]);
    assert!(!ran.stdout.contains("evidence"), "{}", ran.stdout);
}

/// Wave run-up on a dike, from the examples of Deltares' probabilistic library.
#[test]
fn a_fragility_curve_comes_from_one_surrogate() {
    let folder = black_box(
        "variables.h = 0\n\
         variables.Tp = { dist = 'lognormal', mean = 6, std = 2 }\n\
         variables.Hs = { dist = 'lognormal', mean = 3, std = 1 }\n\
         variables.hc = { dist = 'lognormal', mean = 10, std = 0.05 }\n\
         limit_states.g = 'hc - h - run_up'\n\
         sweep.h = { from = 0, to = 4, count = 5 }",
        &["Tp", "Hs"],
        &[("run_up", "Tp / 3 * sqrt(9.81 * Hs / 6.283185307)")],
    );
    let result = folder.run(&[]).result();
    for (point, pf) in points(&result)
        .iter()
        .zip([0.00582, 0.01277, 0.02819, 0.06153, 0.13205])
    {
        assert_near(number(point, "/beta"), -index(pf), 0.04);
    }
    assert_eq!(result["evaluations"]["total"], starts(&folder));
    let again = folder.run(&["--jobs", "3"]).result();
    assert_eq!(again["evaluations"]["run"], 0);
    assert_eq!(answer(again), answer(result));
}

/// A cantilever's tip, 4 P L³ / (E b h³).
fn cantilever(sweep: &str) -> Folder {
    let study = "[variables]\nL = 2000\nlimit = 20\nload = 3500\n\
                 P = { dist = 'lognormal', mean = 'load', cov = 0.2 }\n\
                 E = { dist = 'lognormal', mean = 210e3, cov = 0.05 }\n\
                 h = { dist = 'lognormal', mean = 100, cov = 0.02 }\n\
                 [limit_states]\ng = 'limit - tip'\n";
    let tip = [("tip", "4 * P * L^3 / (E * 50 * h^3)")];
    black_box(&format!("{study}{sweep}"), &["P", "E", "h", "L"], &tip)
}

#[test]
#[ignore = "takes half a minute of surrogates"]
fn eleven_values_cost_two_or_three_analyses() {
    let single = cantilever("");
    single.run(&[]).result();
    for (sweep, times) in [
        ("limit = { from = 15, to = 25, count = 11 }", 2),
        ("load = { from = 2500, to = 4500, count = 11 }", 2),
        ("L = { from = 1800, to = 2200, count = 11 }", 3),
    ] {
        let folder = cantilever(&format!("[sweep]\n{sweep}"));
        for point in points(&folder.run(&[]).result()) {
            let at = |name: &str, usual: f64| point["at"][name].as_f64().unwrap_or(usual);
            let variables = [
                (at("load", 3500.0), 0.2, 1.0),
                (210e3, 0.05, -1.0),
                (100.0, 0.02, -3.0),
            ];
            let exact = lognormal_beta(
                0.08 * at("L", 2000.0).powi(3),
                at("limit", 20.0),
                &variables,
            );
            assert_near(number(point, "/beta"), exact, 0.04);
        }
        let (runs, one) = (starts(&folder), starts(&single));
        assert!(
            runs <= times * one,
            "{sweep}: {runs} runs, and {one} for one"
        );
    }
}

#[test]
fn the_budget_is_that_of_the_whole_sweep_and_goes_to_its_extremes_first() {
    let folder = linear_box(
        "[sweep]\nr = [12, 13, 14, 15]\n\
         [analysis]\nmethod = 'monte-carlo'\nsamples = 20\nmax_evaluations = 40",
    );
    let result = folder.run(&[]).exits(3).json();
    let converged = Vec::from_iter(points(&result).iter().map(|point| &point["converged"]));
    assert_eq!(converged, [true, false, false, true]);
    assert!(has_warning(&result, "budget") && starts(&folder) == 40);
    let status = folder.pfail(&["status", "study.toml", "--json"]).result();
    assert_eq!([&status["done"], &status["stage"]["of"]], [40, 4]);

    let whole = folder
        .run(&["--set", "analysis.max_evaluations=80"])
        .result();
    assert_eq!(
        [&whole["evaluations"]["run"], &whole["evaluations"]["total"]],
        [40, 80]
    );
    let cost = folder.check(&["--json", "--set", "analysis.max_evaluations=999"]);
    assert_eq!(cost.result()["cost"]["evaluations"][0], 80);
}
