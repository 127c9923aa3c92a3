//! From a TOML file to a checked [`Study`], with errors that point into the file.

mod analysis;
mod choices;
mod constants;
mod data;
mod decisions;
mod discrete;
mod execution;
mod fault_tree;
mod fields;
mod file;
mod formulas;
mod graph;
mod mistake;
mod names;
pub(crate) mod observations;
mod order;
mod overrides;
mod remarks;
mod schema;
mod shapes;
mod solvers;
mod source;
mod uncertainty;
mod variables;
mod variant;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use pfail_adapters::{Digest, NonScalars, Setting};

pub(crate) use decisions::Heading;
pub(crate) use execution::Execution;
pub(crate) use graph::{Argument, Graph, SolverNode, Step};
pub(crate) use overrides::Override;
pub(crate) use schema::schema;
pub(crate) use source::{Source, StudyError};
pub(crate) use variables::Label;

use crate::analysis::{FaultTree, Method, OnFailure, Problem, Warning};
use crate::expr::{Formula, Names};
use analysis::Analysis;
use data::Data;
use decisions::Decisions;
use fields::Fields;
use file::{FormulaText, StudyFile};
use mistake::Mistake;
use variables::Variables;

/// Marks a line that `pfail init` had to guess.
pub(crate) const EDIT_MARK: &str = "# EDIT:";

/// A study that is ready to run. Loading one starts nothing and writes nothing.
#[derive(Clone)]
pub(crate) struct Study {
    pub source: Source,
    /// As they were written, with the overrides and without those of `decisions`.
    pub keys: Arc<toml::Table>,
    pub decisions: Arc<Decisions>,
    /// Absolute: the folder of its file.
    folder: PathBuf,
    pub title: Option<String>,
    /// By random variable.
    pub labels: IndexMap<String, Label>,
    pub problem: Arc<Problem>,
    pub graph: Arc<Graph>,
    pub method_name: &'static str,
    pub method: Arc<dyn Method>,
    pub execution: Execution,
    /// Absolute.
    pub work_dir: PathBuf,
    /// Covers every key that can change the answer.
    pub digest: Digest,
    pub notes: Vec<String>,
    pub warnings: Vec<Warning>,
}

/// `NAME.pfail` beside `NAME.toml`.
pub(crate) fn default_work_dir(study: &Path) -> PathBuf {
    study.with_extension("pfail")
}

impl Study {
    pub fn load(source: Source, work_dir: &Path) -> Result<Self, StudyError> {
        let absolute = |path: &Path| {
            std::path::absolute(path)
                .map_err(|why| StudyError::new(format!("cannot find {}: {why}", path.display())))
        };
        let path = absolute(&source.path)?;
        let study_dir = path.parent().unwrap_or(&path);
        let mut keys = source.parse()?;
        let asked = decisions::take(&mut keys);
        Self::check(keys, &source, study_dir, absolute(work_dir)?, None)
            .and_then(|study| study.with_decisions(asked))
            .map_err(|mistake| source.explain(mistake))
    }

    /// For trial runs, which neither the budget nor a failure should end.
    pub fn without_budget(&self) -> Self {
        let problem = Problem {
            max_evaluations: None,
            on_failure: OnFailure::Bound,
            ..Problem::clone(&self.problem)
        };
        Self {
            problem: Arc::new(problem),
            ..self.clone()
        }
    }

    /// Of the random variables that have one.
    pub fn units(&self) -> IndexMap<String, String> {
        let labels = self.labels.iter();
        labels
            .filter_map(|(name, label)| Some((name.clone(), label.unit.clone()?)))
            .collect()
    }

    /// A variant takes the solvers, the launcher and the decisions of its `original`.
    fn check(
        keys: toml::Value,
        source: &Source,
        study_dir: &Path,
        work_dir: PathBuf,
        original: Option<&Self>,
    ) -> Result<Self, Mistake> {
        let (folder, table) = (study_dir.to_owned(), keys.as_table().cloned());
        let digest = digest(keys.clone(), study_dir);
        let mut file: StudyFile = mistake::read(&[], keys, &decisions::TABLES)?;
        let study_dir = &file.paths_folder(study_dir)?;
        let mut analysis = Analysis::new(std::mem::take(&mut file.analysis))?;
        let data = analysis.data.as_ref();
        let data = data
            .map(|name| Data::read(name, study_dir, &file))
            .transpose()?;
        // The other methods make runs, which a column of data cannot stand in for.
        if let (Some(data), "mv") = (&data, analysis.method_name) {
            data.define_columns(&mut file)?;
        }
        let names = names::collect(&file)?;
        let written: Vec<String> = file.variables.keys().cloned().collect();
        let choices = choices::take_all(&mut file.variables, study_dir)?;
        let fields = Fields::take(&mut file, study_dir)?;
        let names = fields.rename(names, written.len());
        let variables = Variables::new(&file.variables, &file.dependence, study_dir);
        let variables = variables.map_err(|mistake| fields.explain(mistake))?;
        discrete::check_method(analysis.method_name, &variables.joint)?;
        let execution = match original {
            Some(original) => original.execution.clone(),
            None => Execution::new(std::mem::take(&mut file.execution), &work_dir)?,
        };
        let definitions = || definitions(&file, &fields, &names);
        let mut non_scalars = NonScalars {
            choices,
            ..NonScalars::default()
        };
        if !fields.all.is_empty() {
            let sorted = order::sort(definitions()?, &names)?;
            let shapes = shapes::of_slots(&sorted, &names, file.variables.len())?;
            non_scalars.vectors = fields.vectors(shapes, &names);
        }
        let setting = Setting {
            name: "",
            study_dir,
            runs_dir: &work_dir.join("runs"),
            jobs: execution.solver_jobs(),
            default_inputs: &written,
            known_names: &Vec::from_iter(names.iter().cloned()),
            non_scalars: Arc::new(non_scalars),
            launcher: execution.launcher.clone(),
        };
        let steps = steps(definitions()?, &file, &names, &setting, original)?;

        let response = (analysis.response.as_ref())
            .map(|text| compile_response(text, &file.limit_states, &names))
            .transpose()?;
        let mut notes = std::mem::take(&mut analysis.notes);
        let failure = file.system.failure.as_deref();
        let (system, limit_states) = system(failure, &file.limit_states, &names, &mut notes)?;
        if limit_states.is_empty() && response.is_none() {
            return Err(Mistake::in_key(
                &["limit_states"],
                "no limit state; under [limit_states], add one such as g = \"capacity - demand\", \
                 or give a `response` under [analysis]",
            ));
        }

        let graph = Graph {
            names,
            constants: variables.constants.into_values().collect(),
            dimension: variables.joint.dimension(),
            steps,
            limit_states: limit_states.values().cloned().collect(),
            response,
        };
        let limit_states: Vec<String> = limit_states.into_keys().collect();
        shapes::check(&graph, &limit_states)?;
        let problem = Problem {
            fits: data
                .map(|data| data.fits(&graph, &limit_states))
                .transpose()?,
            variables: variables.joint,
            fields: fields.all.clone(),
            uncertain: variables.uncertain,
            limit_states,
            system,
            levels: analysis.levels,
            seed: analysis.seed,
            max_evaluations: analysis.max_evaluations,
            on_failure: analysis.on_failure,
            has_solver: graph.solvers_in_use().next().is_some(),
            solver_inputs: graph.random_solver_inputs(),
            learning: Default::default(),
        };
        (analysis.method.check(&problem))
            .map_err(|error| Mistake::in_value(&["analysis", error.key], error.message))?;
        let (remarks, warnings) = remarks::remarks(source, &graph, &problem);
        notes.extend(remarks);
        Ok(Self {
            source: source.clone(),
            keys: Arc::new(table.unwrap_or_default()),
            decisions: original.map(|it| it.decisions.clone()).unwrap_or_default(),
            folder,
            title: file.title,
            labels: fields.relabel(variables.labels),
            warnings,
            problem: Arc::new(problem),
            graph: Arc::new(graph),
            method_name: analysis.method_name,
            method: analysis.method.into(),
            execution,
            work_dir,
            digest,
            notes,
        })
    }
}

fn definitions(file: &StudyFile, fields: &Fields, names: &Names) -> Result<Vec<Step>, Mistake> {
    let mut steps: Vec<Step> = fields.definitions(names).collect();
    for (name, text) in &file.define {
        let formula = text.compile(&["define", name], names)?;
        let slot = names.get_index_of(name);
        steps.extend(slot.map(|slot| Step::Define { slot, formula }));
    }
    Ok(steps)
}

/// The definitions and the solvers, each after those that make its inputs. `shared` is the setting
/// of every solver, but for its name.
fn steps(
    mut steps: Vec<Step>,
    file: &StudyFile,
    names: &Names,
    shared: &Setting,
    original: Option<&Study>,
) -> Result<Vec<Step>, Mistake> {
    for (name, table) in &file.solvers {
        let setting = Setting {
            name,
            ..shared.clone()
        };
        let mut built = original.into_iter().flat_map(|it| it.graph.solvers());
        let built = built
            .find(|(_, node)| node.name == *name)
            .map(|(_, node)| node.solver.clone());
        let node = solvers::build(table.clone(), &setting, names, built)?;
        steps.push(Step::Solve(node));
    }
    order::sort(steps, names)
}

/// As [`Study::digest`] without the overrides; `None` if the file is not valid TOML.
pub(crate) fn digest_of_file(source: &Source) -> Option<Digest> {
    let keys = toml::Value::Table(source.text.parse().ok()?);
    Some(digest(keys, source.path.parent()?))
}

fn digest(mut keys: toml::Value, study_dir: &Path) -> Digest {
    let folder = keys.get("folder").and_then(toml::Value::as_str);
    let study_dir = study_dir.join(folder.unwrap_or_default());
    if let Some(table) = keys.as_table_mut() {
        table.remove("title");
        table.remove("folder");
        table.remove("execution");
    }
    let mut hasher = blake3::Hasher::new();
    hasher.update(&serde_json::to_vec(&keys).unwrap_or_default());
    // One that cannot be read is reported with its variable.
    for path in variables::data_files(&keys).map(|file| study_dir.join(file)) {
        if path.is_file() {
            let _ = std::fs::File::open(path).and_then(|file| hasher.update_reader(file).map(drop));
        }
    }
    hasher.finalize().into()
}

/// The response is a formula, or the name of a limit state.
fn compile_response(
    text: &FormulaText,
    limit_states: &IndexMap<String, FormulaText>,
    names: &Names,
) -> Result<Formula, Mistake> {
    match limit_states.get(&text.0) {
        Some(named) if !names.contains(&text.0) => named.compile(&["limit_states", &text.0], names),
        _ => text.compile(&["analysis", "response"], names),
    }
}

/// The fault tree and the limit states that it uses.
fn system(
    failure: Option<&str>,
    texts: &IndexMap<String, FormulaText>,
    names: &Names,
    notes: &mut Vec<String>,
) -> Result<(FaultTree, IndexMap<String, Formula>), Mistake> {
    let all: Vec<&str> = texts.keys().map(String::as_str).collect();
    let (tree, used) = match failure {
        Some(text) => fault_tree::parse(text, &all)?,
        None => (FaultTree::series(all.len()), (0..all.len()).collect()),
    };
    let mut limit_states = IndexMap::new();
    for (index, (name, text)) in texts.iter().enumerate() {
        let formula = text.compile(&["limit_states", name], names)?;
        if used.binary_search(&index).is_ok() {
            limit_states.insert(name.clone(), formula);
        } else {
            notes.push(format!(
                "The limit state `{name}` is not part of [system], and is ignored."
            ));
        }
    }
    Ok((tree, limit_states))
}
