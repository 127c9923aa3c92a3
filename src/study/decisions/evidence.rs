//! `[evidence]`: conditions and measurements, and the limit states that stand for them.

use serde::Deserialize;
use toml::{Table, Value};

use super::condition::Splitter;
use super::context::Context;
use crate::analysis::FaultTree;
use crate::decisions::{Evidence, Updating};
use crate::study::file::FormulaText;
use crate::study::mistake::{Mistake, read};

const MOST_ENTRIES: usize = 100;
/// These take any event.
const GENERAL: [&str; 4] = ["auto", "active", "subset", "cross-entropy"];
/// These only count, so a solver need not run where the evidence does not hold.
const COUNTING: [&str; 2] = ["monte-carlo", "latin-hypercube"];
/// These follow lines or design points, and would miss the narrow band that a measurement leaves.
const GUIDED: [&str; 6] = [
    "importance",
    "radius",
    "ais1",
    "ais2",
    "line",
    "directional",
];

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Measurement {
    /// The formula that was measured.
    of: String,
    /// What was read.
    value: f64,
    /// The standard deviation of the reading's normal error.
    std: f64,
}

/// A limit state, with the key of `[evidence]` that it comes from.
#[derive(Clone, Debug)]
pub(in crate::study) struct Margin {
    pub key: String,
    pub text: String,
}

#[derive(Clone, Debug)]
pub(in crate::study) struct Observed {
    /// All hold. Their events are positions in `margins`.
    pub conditions: Vec<FaultTree>,
    /// Those of the conditions, and then those of the measurements.
    pub margins: Vec<Margin>,
    pub plan: Evidence,
    /// The name of the Rayleigh variable, where the measurements need one.
    pub auxiliary: Option<String>,
    /// Whether failure need only be looked for where the evidence holds.
    pub comes_first: bool,
    /// Whether subset simulation takes the place of the study's method.
    pub needs_subset: bool,
}

impl Observed {
    pub(super) fn new(table: Table, context: &Context) -> Result<Self, Mistake> {
        let method = context.method_name;
        check_use(table.len(), context)?;
        let definition = |name: &str| context.get("define", name)?.as_str();
        let mut splitter = Splitter {
            definition: &definition,
            margins: Vec::new(),
        };
        let (mut conditions, mut margins, mut errors) = (Vec::new(), Vec::new(), Vec::new());
        for (name, value) in table {
            let key = ["evidence", name.as_str()];
            let margin = |text: &String| Margin {
                key: name.clone(),
                text: text.clone(),
            };
            match value {
                Value::String(text) => {
                    FormulaText(text.clone()).compile(&key, context.names)?;
                    let tree = splitter.split(&text);
                    conditions.push(tree.map_err(|message| Mistake::in_value(&key, message))?);
                    let new = splitter.margins[margins.len()..].iter();
                    margins.extend(new.map(margin));
                }
                Value::Table(_) => {
                    let measurement: Measurement = read(&key, value, &[])?;
                    errors.push(margin(&measurement.error(&name, context)?));
                }
                _ => {
                    let message = "expected a condition such as \"R > 120\", or a measurement such \
                                   as { of = \"sag\", value = 13.0, std = 0.5 }";
                    return Err(Mistake::in_value(&key, message));
                }
            }
        }
        let measurements = errors.len();
        let updating = match method {
            "form" => Updating::Linearised,
            _ => Updating::Direct,
        };
        let mut auxiliary = None;
        if let (Updating::Direct, Some(first)) = (updating, errors.first()) {
            let mut name = "evidence_radius".to_owned();
            while context.names.contains(&name) {
                name.push('_');
            }
            let squares: Vec<String> = errors.iter().map(|it| format!("({})^2", it.text)).collect();
            errors = vec![Margin {
                key: first.key.clone(),
                text: format!("sqrt({}) - {name}", squares.join(" + ")),
            }];
            auxiliary = Some(name);
        }
        let all = margins.len()..margins.len() + errors.len();
        conditions.extend(all.map(FaultTree::Event));
        margins.extend(errors);
        Ok(Self {
            conditions,
            margins,
            plan: Evidence {
                measurements,
                updating,
            },
            auxiliary,
            comes_first: COUNTING.contains(&method),
            needs_subset: measurements > 0 && GUIDED.contains(&method),
        })
    }
}

fn check_use(entries: usize, context: &Context) -> Result<(), Mistake> {
    let method = context.method_name;
    let message = if entries > MOST_ENTRIES {
        format!("[evidence] has {entries} entries, and the limit is {MOST_ENTRIES}")
    } else if context.limit_states.is_empty() || context.get("analysis", "response").is_some() {
        "[evidence] updates the probability of failure and the variables, but not the \
         distribution of a `response`; give a limit state instead"
            .to_owned()
    } else if ![&["form"][..], &GENERAL, &COUNTING, &GUIDED]
        .concat()
        .contains(&method)
    {
        format!("`{method}` cannot take [evidence]; use `auto`, `form` or a sampling method")
    } else {
        return Ok(());
    };
    Err(Mistake::in_key(&["evidence"], message))
}

impl Measurement {
    /// The formula of its error, in standard deviations.
    fn error(&self, name: &str, context: &Context) -> Result<String, Mistake> {
        let Self { of, value, std } = self;
        let key = |part| ["evidence", name, part];
        FormulaText(of.clone()).compile(&key("of"), context.names)?;
        if !value.is_finite() {
            return Err(Mistake::in_value(&key("value"), "`value` must be finite"));
        }
        if !(std.is_normal() && *std > 0.0) {
            let message = "`std` must be above zero: no measurement is exact";
            return Err(Mistake::in_value(&key("std"), message));
        }
        Ok(format!("(({of}) - ({value:e})) / {std:e}"))
    }
}
