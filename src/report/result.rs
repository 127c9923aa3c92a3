//! What `result.json` holds. `docs/result.md` describes it.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::analysis::words::counted;
use crate::analysis::{Code, Outcome, Problem, Stop};
use crate::coordinator::{Evaluations, Ledger};
use crate::decisions::{Decision, Findings, index};

const FORMAT: u32 = 1;
/// What a reader looks for first; the others follow in the method's order.
const LEADING_FIELDS: &[&str] = &[
    "format",
    "title",
    "method",
    "converged",
    "stop",
    "pf",
    "beta",
    "interval",
    "verdict",
    "evaluations",
    "warnings",
];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Answer {
    format: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    pub method: String,
    pub converged: bool,
    pub beta: Option<f64>,
    pub evaluations: Evaluations,
    #[serde(default)]
    pub seed: u64,
    #[serde(flatten)]
    pub findings: Findings,
    #[serde(flatten)]
    pub outcome: Outcome,
}

impl Answer {
    pub fn new(method: &str, problem: &Problem, decision: Decision, ledger: &Ledger) -> Self {
        let (mut outcome, mut findings) = (decision.outcome, decision.findings);
        outcome.gather_fields(problem);
        findings.summarise(problem, &outcome);
        outcome.warnings.extend(ledger.warnings(problem));
        if let (Stop::Budget, Some(most)) = (outcome.stop, problem.max_evaluations) {
            let message = format!(
                "The budget of {} ended before the method did. Raise `max_evaluations` and run \
                 again; solver runs already made are not repeated.",
                counted(most, "evaluation")
            );
            outcome.warn(Code::Budget, message);
        }
        Self {
            format: FORMAT,
            title: None,
            method: method.to_owned(),
            converged: outcome.stop == Stop::Converged,
            beta: outcome.pf.map(index).filter(|beta| beta.is_finite()),
            evaluations: ledger.evaluations,
            seed: problem.seed,
            findings,
            outcome,
        }
    }

    pub fn to_json(&self) -> String {
        let Ok(Value::Object(mut fields)) = serde_json::to_value(self) else {
            return "null\n".to_owned();
        };
        let leading = LEADING_FIELDS
            .iter()
            .filter_map(|&name| fields.shift_remove_entry(name));
        let mut ordered: Map<String, Value> = leading.collect();
        ordered.extend(fields);
        format!("{:#}\n", Value::Object(ordered))
    }

    pub fn from_json(text: &str) -> Result<Self, String> {
        let fields: Value = serde_json::from_str(text).map_err(|error| error.to_string())?;
        match fields["format"].as_u64() {
            Some(format) if format > FORMAT.into() => {
                Err(format!("it has format {format}, from a newer pfail"))
            }
            _ => serde_json::from_value(fields).map_err(|error| error.to_string()),
        }
    }

    /// The method that did the work, which `auto` chooses.
    pub fn chosen_method(&self) -> &str {
        let chosen = self.outcome.details.chosen.as_deref();
        chosen.unwrap_or(&self.method)
    }
}
