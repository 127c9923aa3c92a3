//! The commented study that `pfail init` writes around a deck.

use std::path::Path;

use toml::Value;

use super::deck::{Deck, Kind};
use crate::study::EDIT_MARK;

pub(super) fn study(deck: &Deck) -> String {
    let variables: String = deck
        .variables
        .iter()
        .map(|(name, &value)| variable(name, value))
        .collect();
    let mut output = "response".to_owned();
    while deck.variables.contains_key(&output) {
        output.push('_');
    }
    let stem = Path::new(&deck.template)
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    let (title, template) = (
        Value::from(stem.trim_end_matches("-template")),
        Value::from(&*deck.template),
    );
    let (kind, command, rule) = (deck.kind.name(), command(deck), rule(deck.kind));
    format!(
        r#"title = {title}

# Random variables, or constants such as `span = 6.0`. Common distributions are normal, lognormal
# (always positive), gumbel (largest loads), uniform and weibull. `cov` is std / mean.
[variables]
{variables}
[solvers.model]
kind = "{kind}"
templates = [{template}]
{command}# timeout = "30m"

# The numbers to read from each run. `pfail tables FILE` lists what a result file holds, with
# rules to paste here.
[solvers.model.outputs]
{output} = {rule}  {EDIT_MARK} what to read

# The structure fails where a limit state is at most zero.
[limit_states]
limit = "1.0 - abs({output})"  {EDIT_MARK} capacity minus demand

[analysis]
# max_evaluations = 200

[execution]
# jobs = 4
"#
    )
}

fn variable(name: &str, value: Option<f64>) -> String {
    // TOML takes only ASCII letters in a bare key.
    let name = if name.is_ascii() {
        name.to_owned()
    } else {
        Value::from(name).to_string()
    };
    let (definition, task) = match value {
        None => (
            r#"{ dist = "lognormal", mean = 1.0, cov = 0.1 }"#.to_owned(),
            "distribution, mean and spread",
        ),
        Some(0.0) => (
            "0.0".to_owned(),
            "give it a distribution, or leave it constant",
        ),
        Some(mean) => {
            let (dist, spread) = if mean > 0.0 {
                ("lognormal", "cov = 0.1".to_owned())
            } else {
                ("normal", format!("std = {:?}", -mean / 10.0))
            };
            (
                format!(r#"{{ dist = "{dist}", mean = {mean:?}, {spread} }}"#),
                "distribution and spread, or make it a constant",
            )
        }
    };
    format!("{name} = {definition}  {EDIT_MARK} {task}\n")
}

/// Nothing for the kinds that know their command.
fn command(deck: &Deck) -> String {
    let deck_name = deck.template.as_str();
    let program = match Path::new(deck_name)
        .extension()
        .and_then(|ending| ending.to_str())
    {
        Some("py") => "python3",
        Some("tcl") => "OpenSees",
        Some("sh") => "sh",
        _ => "your-solver",
    };
    let (words, task) = match deck.kind {
        Kind::Abaqus | Kind::Calculix => return String::new(),
        Kind::Sap2000 => (
            vec!["pfail", "frame", deck_name, "results.s2k"],
            "this is pfail's plane-frame solver, not SAP2000",
        ),
        Kind::Command => (vec![program, deck_name], "how to run the solver"),
    };
    format!("command = {}  {EDIT_MARK} {task}\n", Value::from(words))
}

fn rule(kind: Kind) -> &'static str {
    match kind {
        Kind::Abaqus => r#"{ table = "node", column = "U2", reduce = "max-abs" }"#,
        Kind::Calculix => r#"{ table = "displacements", column = "vy", reduce = "max-abs" }"#,
        Kind::Sap2000 => {
            r#"{ file = "results.s2k", table = "Joint Displacements", column = "U3", reduce = "max-abs" }"#
        }
        Kind::Command => r"{ regex = 'result *= *(\S+)' }",
    }
}
