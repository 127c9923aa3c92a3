//! Shorthands for the tests of methods.

use serde_json::Value;

use crate::support::{Folder, Ran, number};

/// Runs `method` with some `KEY=VALUE` of `[analysis]`.
pub fn analyse(folder: &Folder, method: &str, options: &[&str]) -> Ran {
    let options: Vec<String> = options
        .iter()
        .map(|option| format!("--set=analysis.{option}"))
        .collect();
    let mut arguments = vec!["--method", method];
    arguments.extend(options.iter().map(String::as_str));
    folder.run(&arguments)
}

pub fn runs(result: &Value) -> f64 {
    number(result, "/evaluations/total")
}

#[track_caller]
pub fn assert_ratio(result: &Value, pointer: &str, exact: f64, tolerance: f64) {
    let (found, method) = (number(result, pointer), &result["method"]);
    assert!(
        (found - exact).abs() <= tolerance * exact.abs(),
        "{method}: {pointer} is {found}, not {exact}"
    );
}

pub fn covers(result: &Value, exact: f64) -> bool {
    (number(result, "/interval/0")..=number(result, "/interval/1")).contains(&exact)
}

/// A study of standard normal variables with these one-letter names, and then `rest`.
pub fn standard(names: &str, rest: &str) -> Folder {
    let line = |name| format!("variables.{name} = {{ dist = 'normal', mean = 0, std = 1 }}\n");
    Folder::with_study(&(names.chars().map(line).collect::<String>() + rest))
}

pub fn phi(u: f64) -> f64 {
    0.5 * libm::erfc(-u / std::f64::consts::SQRT_2)
}

/// The inverse of [`phi`], by halving.
pub fn index(probability: f64) -> f64 {
    (1..60).fold(0.0, |u, step| {
        u + (40.0 / 2_f64.powi(step)).copysign(probability - phi(u))
    })
}
