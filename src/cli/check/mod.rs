//! `pfail check`: everything that can be learnt about a study from one solver run.

mod cost;
mod json;
mod probe;
mod vectors;

use indexmap::IndexMap;
use pfail_adapters::Reading;
use serde_json::{Map, Value, json};

use super::progress::Meter;
use super::study_args::StudyArgs;
use super::{Error, terminal};
use crate::analysis::words::{duration, percent, significant};
use crate::analysis::{FieldSummary, Halt, Model, Quantity};
use crate::coordinator::{Coordinated, Ledger, Progress, RunOptions, Sequence, WorkFolder};
use crate::probability::{Summary, UPoint};
use crate::report::table::{Table, or_blank};
use crate::report::{inputs, summary};
use crate::study::Study;
use cost::Cost;
use probe::Probe;

const MOST_ROWS: usize = 200;
/// A variable that changes sign between these is mostly positive, yet negative where a search or a
/// sample can get to.
const SIGN_QUANTILES: [f64; 2] = [1e-9, 0.1];

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  pfail check study.toml
  pfail check study.toml --noise --jobs 4

Its runs go into the cache, where the analysis finds them.")]
pub(super) struct Args {
    #[command(flatten)]
    study: StudyArgs,
    /// Also measure the solver's noise and each variable's effect: 8 runs, and one or two for each variable
    #[arg(long)]
    noise: bool,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
}

/// A limit state or the response.
#[derive(Clone)]
struct Subject {
    name: String,
    quantity: Quantity,
}

/// Prints text as it comes, since a solver may take hours, or gathers one JSON object.
struct Printer {
    json: Option<Map<String, Value>>,
}

impl Printer {
    fn add(&mut self, field: &str, value: Value, text: &str) -> Result<(), Error> {
        let Some(fields) = &mut self.json else {
            return terminal::print(text);
        };
        fields.insert(field.to_owned(), value);
        Ok(())
    }
}

impl Args {
    pub fn run(&self) -> Result<(), Error> {
        let study = self.study.load()?;
        let mut printer = Printer {
            json: self.json.then(Map::new),
        };
        let opening = format!("{} is a valid study.\n", study.source.path.display());
        printer.add("valid", true.into(), &opening)?;
        let probabilities = [&inputs::QUANTILES[..], &SIGN_QUANTILES].concat();
        let summaries = study.problem.summaries(&probabilities);
        let names = &study.problem.variable_names();
        printer.add(
            "variables",
            json::variables(names, &summaries),
            &inputs::variables(&study, &summaries).to_text(MOST_ROWS),
        )?;
        let fields = study.problem.fields.iter();
        let fields: IndexMap<_, _> = fields.map(|it| (&it.name, FieldSummary::of(it))).collect();
        let sentences = Vec::from_iter(fields.iter().map(|(name, it)| it.sentence(name)));
        printer.add(
            "fields",
            json!(fields),
            &summary::list("Random fields", &sentences),
        )?;
        let mut warnings: Vec<String> = study
            .warnings
            .iter()
            .map(|warning| warning.message.clone())
            .collect();
        warnings.extend(doubtful_variables(names, &summaries));
        let tried = self.try_out(&study, &mut printer, &mut warnings);
        let advice = study
            .method
            .advice(&study.problem, study.execution.solver_jobs());
        let notes: Vec<&String> = study.notes.iter().chain(&advice).collect();
        let text = summary::list("Notes", notes.iter().copied());
        printer.add("notes", json!(notes), &text)?;
        let text = summary::list("Warnings", &warnings);
        printer.add("warnings", json!(warnings), &text)?;
        tried?;
        match printer.json {
            Some(fields) => terminal::print(&format!("{:#}\n", Value::Object(fields))),
            None => Ok(()),
        }
    }

    fn try_out(
        &self,
        study: &Study,
        printer: &mut Printer,
        warnings: &mut Vec<String>,
    ) -> Result<(), Error> {
        let folder = WorkFolder::take(&study.work_dir)?;
        let subjects = subjects(study);
        let (asked, dimension, wants_probe) =
            (subjects.clone(), study.problem.dimension(), self.noise);
        // A field's first term speaks for it.
        let axes = Vec::from_iter(0..dimension);
        let axes = study
            .problem
            .by_variable(axes, |field| vec![field.axes.start]);
        let work = move |model: &mut dyn Coordinated| {
            // So that the runs are stored with their rows, and `active` can start from them.
            model.formulas();
            let medians = at_medians(model, &asked, dimension)?;
            let is_sound = medians.iter().all(|value| !value.is_nan());
            let probe = (wants_probe && is_sound)
                .then(|| Probe::run(model, &asked, &medians, dimension, &axes));
            Ok((medians, probe.transpose()?))
        };
        study.execution.launcher.spare_earlier_jobs();
        let options = RunOptions {
            retry_failed: true,
            detach: false,
        };
        let (found, ledger) = {
            let (study, mut meter) = (study.without_budget(), Meter::start());
            let mut watch = |progress: &Progress| meter.show(progress);
            Sequence::start(&study, &folder, options, &mut watch)?.run_alone(work)?
        };
        let (medians, probe) = found.unwrap_or_default();
        warnings.extend(ledger.model_warnings.iter().map(|it| it.message.clone()));

        let solvers = json::solvers(study, &ledger);
        printer.add("solvers", solvers, &outputs(study, &ledger))?;
        vectors::describe(study, &ledger, printer)?;
        let values = subjects.iter().zip(&medians);
        let values = values.map(|(subject, value)| (subject.name.clone(), json!(value)));
        let text = states(&subjects, &medians, warnings).to_text(MOST_ROWS);
        printer.add("at_medians", values.collect(), &text)?;
        if let Some(gap) = medians.iter().position(|value| value.is_nan()) {
            return Err(Error::Failed(match ledger.failed_runs.first() {
                Some(run) => format!("solver `{}`: {}", run.solver, run.message),
                None => format!("`{}` is undefined at the medians", subjects[gap].name),
            }));
        }
        if let Some(probe) = probe {
            let names = &study.problem.variable_names();
            let text = probe.to_text(&subjects, names);
            printer.add("noise", probe.to_json(&subjects, names), &text)?;
            warnings.extend(probe.warnings(&subjects, names));
            warnings.extend(
                ledger
                    .failed_runs
                    .first()
                    .map(|run| format!("A run near the medians failed: {}", run.message)),
            );
        }
        let cost = Cost::new(study, &ledger);
        printer.add("cost", json!(cost), &cost.table().to_text(usize::MAX))
    }
}

fn subjects(study: &Study) -> Vec<Subject> {
    let limit_states = study.problem.limit_states.iter().enumerate();
    let limit_states =
        limit_states.map(|(index, name)| (name.as_str(), Quantity::LimitState(index)));
    let response = study
        .problem
        .levels
        .as_ref()
        .map(|_| ("response", Quantity::Response));
    limit_states
        .chain(response)
        .map(|(name, quantity)| Subject {
            name: name.to_owned(),
            quantity,
        })
        .collect()
}

/// One by one rather than as a system, so that the later solvers of a sequence are tried too.
/// It stops at the first that has no value.
fn at_medians(
    model: &mut dyn Model,
    subjects: &[Subject],
    dimension: usize,
) -> Result<Vec<f64>, Halt> {
    let mut values: Vec<f64> = Vec::new();
    for subject in subjects {
        if values.last().is_none_or(|value| !value.is_nan()) {
            values.extend(
                model
                    .evaluate_all(&[UPoint::origin(dimension)], subject.quantity)?
                    .values,
            );
        }
    }
    Ok(values)
}

/// The values at the medians, with a warning for each limit state that fails there.
fn states(subjects: &[Subject], medians: &[f64], warnings: &mut Vec<String>) -> Table {
    let rows = subjects.iter().zip(medians).map(|(Subject { name, quantity }, &value)| {
        let state = match quantity {
            Quantity::LimitState(_) if value > 0.0 => "safe",
            Quantity::LimitState(_) if value <= 0.0 => {
                warnings.push(format!(
                    "`{name}` already fails at the medians. Failure is g <= 0: check its sign and its units."
                ));
                "fails"
            }
            _ => "",
        };
        vec![name.clone(), significant(value, 6), state.to_owned()]
    });
    Table::new("At the medians", &["name", "value", "state"], rows)
}

/// The quantiles of `summaries` end with those at [`SIGN_QUANTILES`].
fn doubtful_variables(names: &[String], summaries: &[Summary]) -> Vec<String> {
    let mut negative = Vec::new();
    let mut warnings = Vec::new();
    for (name, summary) in names.iter().zip(summaries) {
        if matches!(summary.quantiles[..], [.., far, near] if far < 0.0 && near > 0.0) {
            negative.push(format!("`{name}`"));
        }
        if summary.undefined > 0.0 {
            warnings.push(format!(
                "The parameters of `{name}` are invalid at {} of the points, which then have no value.",
                percent(summary.undefined)
            ));
        }
    }
    warnings.extend((!negative.is_empty()).then(|| {
        format!(
            "{} can turn negative. For a stiffness, a thickness or a strength, use \
             dist = \"lognormal\" or add truncate = [0.0, inf].",
            negative.join(", ")
        )
    }));
    warnings
}

fn outputs(study: &Study, ledger: &Ledger) -> String {
    let tables = study.graph.solvers().filter_map(|(_, node)| {
        let run = ledger.first_runs.get(&node.name)?;
        let rows = node
            .solver
            .outputs()
            .iter()
            .zip(&run.readings)
            .map(|(output, reading)| {
                let origin = reading.origin.clone().unwrap_or_default();
                vec![
                    output.name.clone(),
                    format!("{:?}", reading.value),
                    digits(reading),
                    origin,
                ]
            });
        let took = or_blank(run.seconds, |seconds| format!(", in {}", duration(seconds)));
        let cached = if run.was_cached {
            " (from the cache)"
        } else {
            ""
        };
        let title = format!("Solver `{}` at the medians{took}{cached}", node.name);
        Some(
            Table::new(title, &["output", "value", "digits", "read from"], rows).to_text(MOST_ROWS),
        )
    });
    tables.collect()
}

fn digits(reading: &Reading) -> String {
    if reading.resolution == 0.0 {
        return "all".to_owned();
    }
    let units = (reading.value.abs() / reading.resolution).round().max(1.0);
    format!("{}", units.log10().floor() + 1.0)
}
