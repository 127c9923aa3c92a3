//! What the page shows besides the result. It is stored beside the result, so that a page written
//! later still describes the study as it was run.

use std::time::SystemTime;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::data::DataPlot;
use super::fields::FieldPicture;
use super::plane::Plane;
use super::table::Table;
use super::tables::Units;
use super::{Answer, inputs, model};
use crate::analysis::Model;
use crate::coordinator::{FailedRun, Ledger};
use crate::study::{Heading, Study};

/// Drawing the limit state takes thousands of evaluations, which is slow on larger random fields.
const MOST_FIELD_POINTS: usize = 5000;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Background {
    pub(super) version: String,
    pub(super) finished: Option<String>,
    pub(super) file_name: String,
    pub study_text: String,
    pub(super) command: String,
    pub(super) heading: Heading,
    pub(super) units: Units,
    pub(super) inputs: Vec<Table>,
    pub(super) data: Vec<DataPlot>,
    pub(super) failed_runs: Vec<FailedRun>,
    /// The other answers to the same question.
    pub comparison: Table,
    pub(super) solver_seconds: f64,
    pub(super) plane: Option<Plane>,
    /// At the nearest design point.
    pub(super) fields: Vec<FieldPicture>,
}

impl Background {
    /// For a result whose own background is lost. `versions` are by solver.
    pub fn of_study(study: &Study, versions: &IndexMap<String, String>) -> Self {
        let file_name = study
            .source
            .path
            .file_name()
            .unwrap_or_default()
            .display()
            .to_string();
        let overrides = study.source.overrides.iter();
        let words = overrides.flat_map(|change| change.argument.splitn(2, ' '));
        let words = ["pfail", "run", &file_name].into_iter().chain(words);
        let quoted = |word: &str| {
            pfail_adapters::os::quoted(word.as_ref())
                .display()
                .to_string()
        };
        let summaries = study.problem.summaries(&inputs::QUANTILES);
        Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            command: words.map(quoted).collect::<Vec<_>>().join(" "),
            file_name,
            study_text: study.source.text.clone(),
            units: study.units(),
            heading: study.decisions.heading.clone(),
            inputs: [
                model::formulas(study),
                vec![inputs::variables(study, &summaries)],
                model::settings(study),
                model::solvers(study, versions),
            ]
            .concat(),
            data: DataPlot::of_study(study),
            ..Self::default()
        }
    }

    /// `limit_state` is the answer's, if it can be had without runs.
    pub fn new(
        study: &Study,
        answer: &Answer,
        ledger: &Ledger,
        limit_state: Option<Box<dyn Model>>,
    ) -> Self {
        let names = study.problem.variables.names();
        let fields = study.problem.fields.iter().filter_map(|field| {
            let values = answer
                .outcome
                .design_points
                .first()?
                .fields
                .get(&field.name)?;
            let unit = study.labels.get(&field.name)?.unit.as_ref();
            Some(FieldPicture::new(field, values, unit))
        });
        let field_points: usize = study.problem.fields.iter().map(|it| it.labels.len()).sum();
        Self {
            finished: Some(humantime::format_rfc3339_seconds(SystemTime::now()).to_string()),
            failed_runs: ledger.failed_runs.clone(),
            solver_seconds: ledger.solver_seconds,
            fields: fields.collect(),
            plane: Plane::new(
                names,
                &answer.outcome.design_points,
                &ledger.scatter,
                limit_state.filter(|_| field_points <= MOST_FIELD_POINTS),
            ),
            ..Self::of_study(study, &ledger.solver_versions)
        }
    }
}
