//! What is worth telling about a study that has no mistake.

use std::collections::HashSet;

use toml::Value;

use super::{EDIT_MARK, Graph, Source, fields};
use crate::analysis::{Code, Problem, Warning};
use crate::expr::Formula;

pub(super) const IDLE_SOLVER: &str = "Nothing uses the outputs of the solver";

/// The notes, which are only shown, and the warnings, which go into the result.
pub(super) fn remarks(
    source: &Source,
    graph: &Graph,
    problem: &Problem,
) -> (Vec<String>, Vec<Warning>) {
    let mut notes = idle_solvers(graph);
    let mut warnings = not_random(graph, &problem.limit_states);
    warnings.extend(problem.fields.iter().flat_map(|it| fields::warnings(it)));
    warnings.extend(unedited(&source.text));
    // A formula shows what it leaves out, but a missing placeholder hides in a deck.
    match unused_variables(source, graph) {
        Some(message) if problem.has_solver => {
            warnings.push(Warning::new(Code::UnusedVariable, message));
        }
        message => notes.extend(message),
    }
    if source.is_encoding_guessed {
        notes.push(
            "The study is not UTF-8, so it was read as Windows-1252. If any of its letters look \
             wrong, save it as UTF-8."
                .to_owned(),
        );
    }
    let cautions = graph
        .solvers_in_use()
        .flat_map(|(_, node)| node.solver.take_cautions());
    warnings.extend(cautions.map(Warning::from));
    (notes, warnings)
}

/// If none is used at all, [`not_random`] says so.
fn unused_variables(source: &Source, graph: &Graph) -> Option<String> {
    const MOST_NAMED: usize = 12;
    let formulas = || graph.limit_states.iter().chain(&graph.response);
    let steps = graph.steps_for(formulas()).into_iter();
    let by_steps = steps.flat_map(|step| graph.steps[step].inputs());
    let used: HashSet<usize> = by_steps
        .chain(formulas().flat_map(Formula::slots))
        .copied()
        .collect();
    let unused: Vec<_> = (0..graph.dimension)
        .filter(|it| !used.contains(it))
        .collect();
    if unused.is_empty() {
        return None;
    }
    // A variable also counts through another's parameters, or through what was observed.
    let keys = source.parse().ok()?;
    let mut words = HashSet::new();
    let tables = ["variables", "evidence"].map(|it| keys.get(it));
    (tables.into_iter().flatten()).for_each(|table| add_words(table, &mut words));
    // The term `k.1` stands for its field.
    let names = unused
        .into_iter()
        .filter_map(|slot| graph.names[slot].split('.').next());
    let mut names: Vec<_> = names.filter(|name| !words.contains(name)).collect();
    let count = names.len();
    names.dedup();
    let rest = if names.len() > MOST_NAMED {
        ", ..."
    } else {
        ""
    };
    (1..graph.dimension).contains(&count).then(|| {
        format!(
            "No template, command or formula that the result depends on uses `{}`{rest}. Check \
             for a missing placeholder, or remove the variable.",
            names[..names.len().min(MOST_NAMED)].join("`, `")
        )
    })
}

/// Adds the words of each text in `value` that may be a formula.
fn add_words<'a>(value: &'a Value, words: &mut HashSet<&'a str>) {
    match value {
        Value::String(text) => words.extend(text.split(|c: char| !c.is_alphanumeric() && c != '_')),
        Value::Array(items) => items.iter().for_each(|item| add_words(item, words)),
        Value::Table(table) => {
            let not_formulas = [
                "unit",
                "description",
                "dist",
                "column",
                "data",
                "files",
                "field",
            ];
            let inner = table
                .iter()
                .filter(|(key, _)| !not_formulas.contains(&key.as_str()));
            inner.for_each(|(_, value)| add_words(value, words));
        }
        _ => {}
    }
}

fn idle_solvers(graph: &Graph) -> Vec<String> {
    let used: Vec<&str> = graph
        .solvers_in_use()
        .map(|(_, node)| &*node.name)
        .collect();
    let names = graph.solvers().map(|(_, node)| node.name.as_str());
    names
        .filter(|name| !used.contains(name))
        .map(|name| format!("{IDLE_SOLVER} `{name}`, so it is not run."))
        .collect()
}

/// A template without its placeholders would otherwise pass for a structure that never fails.
fn not_random(graph: &Graph, limit_states: &[String]) -> Vec<Warning> {
    let is_random = graph.downstream(0..graph.dimension);
    let solvers = graph.solvers_in_use();
    let solvers = solvers.map(|(_, node)| ("solver", &node.name, node.inputs.as_slice()));
    let formulas = limit_states.iter().zip(&graph.limit_states);
    let formulas = formulas.map(|(name, formula)| ("limit state", name, formula.slots()));
    solvers
        .chain(formulas)
        .filter(|(.., inputs)| !inputs.iter().any(|&slot| is_random[slot]))
        .map(|(what, name, _)| Warning {
            code: Code::NotRandom,
            message: format!(
                "The {what} `{name}` depends on no random variable, so it is the same at every point."
            ),
        })
        .collect()
}

/// The numbers that `pfail init` makes up must not pass for an engineer's.
fn unedited(text: &str) -> Option<Warning> {
    let lines = (1..)
        .zip(text.lines())
        .filter(|(_, line)| line.contains(EDIT_MARK));
    let lines: Vec<String> = lines
        .map(|(number, _): (usize, _)| number.to_string())
        .collect();
    (!lines.is_empty()).then(|| Warning {
        code: Code::UneditedStudy,
        message: format!(
            "Some lines still hold guesses of `pfail init` ({}). Correct each and remove its `{EDIT_MARK}` comment.",
            lines.join(", ")
        ),
    })
}
