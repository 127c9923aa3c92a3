//! What ran, for whoever checks it: the formulas with `--set` applied, and the model's files.

use indexmap::{IndexMap, IndexSet};
use pfail_adapters::{Digest, os};
use toml::Value;

use super::table::Table;
use crate::analysis::words::plain;
use crate::study::{SolverNode, Study};

fn text(value: &Value) -> String {
    value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_owned)
}

fn entries(table: Option<&Value>) -> impl Iterator<Item = (&String, &Value)> {
    table.and_then(Value::as_table).into_iter().flatten()
}

fn listing<'a>(title: &str, entries: impl Iterator<Item = (&'a String, &'a Value)>) -> Table {
    Table::of_pairs(title, entries.map(|(name, value)| (name, text(value))))
}

/// The limit states, and all that they are made of but the random variables and the solvers.
pub(super) fn formulas(study: &Study) -> Vec<Table> {
    let (keys, asked) = (&*study.keys, &study.decisions.keys);
    let limit_states = entries(keys.get("limit_states"));
    let used = limit_states.filter(|(name, _)| study.problem.limit_states.contains(name));
    let mut system = listing("The system", entries(keys.get("system")));
    if system.rows.is_empty() && study.problem.limit_states.len() > 1 {
        system.rows = vec![vec!["failure".to_owned(), "any limit state".to_owned()]];
    }
    vec![
        listing("Limit states, which fail at zero or below", used),
        system,
        listing("Definitions", entries(keys.get("define"))),
        listing("Evidence", entries(asked.get("evidence"))),
        constants(study),
    ]
}

/// What else decides the answer.
pub(super) fn settings(study: &Study) -> Vec<Table> {
    vec![
        listing("Dependence", entries(study.keys.get("dependence"))),
        listing(
            "What was designed",
            entries(study.decisions.keys.get("design")),
        ),
        listing(
            "Settings of the analysis",
            entries(study.keys.get("analysis")),
        ),
    ]
}

fn constants(study: &Study) -> Table {
    let (graph, plan) = (&*study.graph, &study.decisions.plan);
    let names = graph.names.iter().skip(graph.dimension);
    let rows = names.zip(&graph.constants).filter_map(|(name, &value)| {
        let written = study.keys.get("variables")?.get(name)?;
        let is_swept = plan
            .sweep
            .as_ref()
            .is_some_and(|it| it.0.contains_key(name));
        let is_designed = plan
            .design
            .as_ref()
            .is_some_and(|it| it.bounds.contains_key(name));
        // In a sweep, a formula of constants has no one value either.
        let varies = plan.sweep.is_some() && (is_swept || is_designed || written.is_str());
        let origin = match written {
            Value::String(formula) => formula,
            _ if is_swept => "the sweep",
            _ if is_designed => "the design",
            _ => "",
        };
        let value = if varies { String::new() } else { plain(value) };
        Some(vec![name.clone(), value, origin.to_owned()])
    });
    Table::new("Constants", &["name", "value", "from"], rows)
}

/// The files of these `solvers`, as seen from the study's folder.
pub(crate) fn files<'a>(
    study: &Study,
    solvers: impl Iterator<Item = &'a SolverNode>,
) -> impl Iterator<Item = (String, Digest)> {
    let path = std::path::absolute(&study.source.path).unwrap_or_default();
    let folder = path.parent().unwrap_or(&path);
    let folders = [folder.to_owned(), os::canonical(folder).unwrap_or_default()];
    let models = solvers.filter_map(|node| node.solver.coverage());
    models.flat_map(|it| &it.files).map(move |(file, digest)| {
        let inside = folders.iter().find_map(|it| file.strip_prefix(it).ok());
        (inside.unwrap_or(file).display().to_string(), *digest)
    })
}

/// `versions` are those that the solvers printed.
pub(super) fn solvers(study: &Study, versions: &IndexMap<String, String>) -> Vec<Table> {
    let in_use = || {
        study
            .graph
            .solvers()
            .map(|(_, node)| node)
            .filter(|node| study.decisions.solvers.contains(&node.name))
    };
    let solvers = in_use().map(|node| {
        let outputs: Vec<&str> = node.solver.outputs().iter().map(|it| &*it.name).collect();
        vec![
            node.name.clone(),
            node.kind.clone(),
            versions.get(&node.name).cloned().unwrap_or_default(),
            outputs.join(", "),
            node.solver.fingerprint().to_string(),
        ]
    });
    let files = files(study, in_use())
        .map(|(file, digest)| vec![file, blake3::Hash::from(digest.0).to_string()]);
    let files: IndexSet<Vec<String>> = files.collect();
    let header = [
        "name",
        "kind",
        "version",
        "outputs",
        "fingerprint of the model",
    ];
    vec![
        Table::new("Solvers", &header, solvers),
        Table::new(
            "Files of the model",
            &["file", "BLAKE3 hash, as b3sum prints it"],
            files,
        ),
    ]
}
