//! Response distributions, system FORM and confidence bounds, as a user runs them.

mod confidence;
mod data;
mod distributions;
mod solvers;
mod systems;

use serde_json::Value;

use crate::analysis::{analyse, assert_ratio, index, phi, runs, standard};
use crate::support::{Folder, number};

/// Levels and probabilities.
fn cdf(result: &Value) -> Vec<(f64, f64)> {
    let points = result["cdf"].as_array().unwrap().iter();
    points
        .map(|point| (number(point, "/level"), number(point, "/probability")))
        .collect()
}

#[test]
fn the_examples_converge_with_no_unexpected_warning() {
    for name in [
        "mv",
        "amv",
        "amv-plus",
        "response-by-form",
        "system",
        "confidence-bounds",
    ] {
        let result = Folder::with_example(name).run(&[]).result();
        for warning in result["warnings"].as_array().unwrap() {
            assert_eq!(
                (name, &warning["code"]),
                ("mv", &"linearity-not-checked".into())
            );
        }
    }
}
