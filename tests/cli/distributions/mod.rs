//! Mistakes in distributions and formulas, as the user sees them.

use crate::support::Folder;

const LOAD: &str = "load = { dist = \"gumbel\", mean = 10, cov = 0.1 }";

/// A study with `load` on line 2 and `rest` from line 3.
fn study(rest: &str, limit_state: &str) -> Folder {
    Folder::with_study(&format!(
        "[variables]\n{LOAD}\n{rest}\n[limit_states]\ng = \"{limit_state}\"\n"
    ))
}

#[test]
fn a_wrong_distribution_is_shown_at_its_line() {
    for (table, words) in [
        (
            "dist = \"normal\", mean = 1, sdt = 1",
            "did you mean `std`?",
        ),
        (
            "dist = \"log-normal\", mean = 1, std = 1",
            "did you mean `lognormal`?",
        ),
        (
            "dist = \"normal\", mean = true, std = 1",
            "a number, or a formula in quotes",
        ),
        (
            "dist = \"normal\", mean = \"2*laod\", std = 1",
            "did you mean `load`?",
        ),
        (
            "dist = \"normal\", mean = 1, std = 1, truncate = [\"2*\", inf]",
            "a value must follow",
        ),
        ("dist = \"weibull\", shape = 2", "a parameter is missing"),
    ] {
        study(&format!("x = {{ {table} }}"), "x - load")
            .run(&[])
            .exits(2)
            .says("study.toml:3:")
            .says(words);
    }
}

#[test]
fn an_unattainable_correlation_is_shown_with_its_limit() {
    let rest = "a = { dist = \"lognormal\", median = 1, log_std = 1 }
b = { dist = \"lognormal\", median = 1, log_std = 5 }
[dependence]
correlation = [[\"a\", \"b\", 0.5]]";
    study(rest, "a + b - load")
        .run(&[])
        .exits(2)
        .says("study.toml:6:")
        .says("the largest attainable is 4.19");
}

#[test]
fn a_formula_nested_too_deeply_is_refused() {
    let formula = format!("{}load{}", "(".repeat(50_000), ")".repeat(50_000));
    let variable = format!("x = {{ dist = \"normal\", mean = \"{formula}\", std = 1 }}");
    study(&variable, "x")
        .run(&[])
        .exits(2)
        .says("nested more than 256 deep");
}
