//! `form`, `sorm` and `univariate`, as a user runs them.

mod benchmarks;
mod options;
mod papers;
mod solvers;

use serde_json::Value;

use crate::support::{Folder, Ran, number};

/// Runs `method` with some `KEY=VALUE` of `[analysis]`.
fn analyse(folder: &Folder, method: &str, options: &[&str]) -> Ran {
    let options: Vec<String> = options
        .iter()
        .map(|option| format!("--set=analysis.{option}"))
        .collect();
    let mut arguments = vec!["--method", method];
    arguments.extend(options.iter().map(String::as_str));
    folder.run(&arguments)
}

fn runs(result: &Value) -> f64 {
    number(result, "/evaluations/total")
}

#[track_caller]
fn assert_ratio(result: &Value, pointer: &str, expected: f64, tolerance: f64) {
    crate::support::assert_near(
        number(result, pointer),
        expected,
        tolerance * expected.abs(),
    );
}
