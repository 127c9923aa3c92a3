//! Solvers that work through files.

mod abaqus;
mod calculix;
mod dakota;
mod examples;
mod unruly;
mod waiting;

use serde_json::Value;

use crate::support::{Folder, number};

const FORM: [&str; 2] = ["--method", "form"];

fn form(folder: &Folder) -> Value {
    folder.run(&FORM).result()
}

fn beta(result: &Value) -> f64 {
    number(result, "/beta")
}

/// The exact index of `factor * product of x^power <= limit` for lognormal `x`, each given as its
/// mean, coefficient of variation and power.
fn lognormal_beta(factor: f64, limit: f64, variables: &[(f64, f64, f64)]) -> f64 {
    let (mut centre, mut variance) = (factor.ln(), 0.0);
    for &(mean, cov, power) in variables {
        let of_log = (cov * cov).ln_1p();
        centre += power * (mean.ln() - of_log / 2.0);
        variance += power * power * of_log;
    }
    (limit.ln() - centre) / variance.sqrt()
}
