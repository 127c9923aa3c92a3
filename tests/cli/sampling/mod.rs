//! The samplers, against closed forms.

mod accuracy;
mod limits;
mod responses;
mod sensitivities;
mod solvers;
mod systems;

use serde_json::Value;
use statrs::distribution::{Continuous, Normal};

use crate::analysis::{assert_ratio, covers, phi};
use crate::support::{Folder, Ran, number};

const SAMPLERS: [&str; 10] = [
    "monte-carlo",
    "latin-hypercube",
    "importance",
    "radius",
    "ais1",
    "ais2",
    "subset",
    "line",
    "directional",
    "cross-entropy",
];

/// The standard normal probability beyond `beta`.
fn beyond(beta: f64) -> f64 {
    phi(-beta)
}

fn density(u: f64) -> f64 {
    Normal::standard().pdf(u)
}

/// Standard normal `x1`, `x2`, ... and the `rest` of a study.
fn standard(dimension: usize, rest: &str) -> Folder {
    let line = |number| format!("variables.x{number} = {{ dist = 'normal', mean = 0, std = 1 }}\n");
    Folder::with_study(&((1..=dimension).map(line).collect::<String>() + rest))
}

/// `options` are keys of `[analysis]` with their values, apart by spaces.
fn run(folder: &Folder, method: &str, options: &str) -> Ran {
    let options = options
        .split_whitespace()
        .map(|option| format!("--set=analysis.{option}"));
    let options: Vec<String> = options.collect();
    let args = ["--method", method, "--jobs", "1"].into_iter();
    folder.run(
        &args
            .chain(options.iter().map(String::as_str))
            .collect::<Vec<_>>(),
    )
}

/// Within what its own coefficient of variation allows.
#[track_caller]
fn assert_agrees(result: &Value, exact: f64) {
    let error = number(result, "/pf") / exact - 1.0;
    assert!(
        error.abs() < 3.5 * number(result, "/cov"),
        "{error} off {exact}: {result}"
    );
}
