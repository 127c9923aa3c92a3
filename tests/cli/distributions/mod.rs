//! Distributions and constants, and mistakes in them, as the user sees them.

mod data;
mod methods;

use crate::support::{Folder, assert_near, number, repository};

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

#[test]
fn constants_follow_each_other_in_any_order() {
    let folder = Folder::with_study(
        "[variables]
        limit = 'area + 1'
        x = { dist = 'normal', mean = 'area', std = 0.5 }
        area = 'b^2'
        b = 3
        [limit_states]
        g = 'limit + b - 3 - x'",
    );
    for (side, beta) in [("variables.b=3", 2.0), ("variables.b=4", 4.0)] {
        let result = folder.run(&["-m", "form", "--set", side]).result();
        assert_near(number(&result, "/beta"), beta, 1e-6);
    }
    for (formula, words) in [
        ("limit", "`limit` needs `area` needs `b` needs `limit`"),
        ("2*x", "belong in [define]"),
        ("ln(-1)", "finite number"),
        ("bb", "unknown name `bb`"),
    ] {
        let set = format!("variables.b='{formula}'");
        folder.run(&["--set", &set]).exits(2).says(words);
    }
}

#[test]
fn each_usual_model_of_the_manual_can_be_pasted() {
    let page = std::fs::read_to_string(repository().join("docs/jcss.md")).unwrap();
    let blocks: Vec<&str> = page.split("```toml\n").skip(1).collect();
    assert_eq!(blocks.len(), 8);
    for block in blocks {
        let (lines, _) = block.split_once("```").unwrap();
        let study = Folder::with_study(&format!("{lines}[limit_states]\ng = '1'"));
        study.check(&[]).exits(0);
    }
}
