//! `target_beta`, `[sweep]`, `[design]`, `[evidence]` and `[report]`. They are taken out before the
//! rest is checked, since each analysis of a decision is a study without them.

mod condition;
mod context;
mod design;
pub(super) mod evidence;
mod heading;
pub(super) mod schema;
mod sweep;

use indexmap::IndexMap;
use toml::{Table, Value};

use super::mistake::{Mistake, read, unknown};
use crate::decisions::{Plan, Target};
pub(super) use context::Context;
use context::number;
use evidence::Observed;
pub(crate) use heading::Heading;

pub(super) const TABLES: [&str; 4] = ["sweep", "design", "evidence", "report"];
const ANALYSIS_KEYS: [&str; 2] = ["target_beta", "sensitivities"];
const LARGEST_TARGET: f64 = 10.0;
const MOST_SENSITIVITIES: usize = 100;

#[derive(Clone, Debug, Default)]
pub(crate) struct Decisions {
    pub plan: Plan,
    pub heading: Heading,
    /// The keys as they were written, `--set` applied.
    pub keys: Table,
    /// The names of the solvers that the limit states, the response or the evidence need.
    pub solvers: Vec<String>,
    pub(super) observed: Option<Observed>,
}

/// Removes the keys of decisions from those of a study.
pub(super) fn take(study: &mut Value) -> Table {
    let mut taken = Table::new();
    let mut take_from = |table: Option<&mut Value>, names: &[&str]| {
        if let Some(table) = table.and_then(Value::as_table_mut) {
            // Unlike `remove`, this keeps the order of the others, on which digests depend.
            table.retain(|name, value| {
                let is_taken = names.contains(&name);
                taken.extend(is_taken.then(|| (name.to_owned(), value.clone())));
                !is_taken
            });
        }
    };
    take_from(study.get_mut("analysis"), &ANALYSIS_KEYS);
    take_from(Some(study), &TABLES);
    taken
}

impl Decisions {
    pub(super) fn new(keys: Table, context: &Context) -> Result<Self, Mistake> {
        let table = |name: &str| {
            let value = keys.get(name).cloned();
            value
                .map(|value| read::<Table>(&[name], value, &[]))
                .transpose()
        };
        let mut plan = Plan {
            limit_states: context.limit_states.to_vec(),
            constants: context.constants(),
            ..Plan::default()
        };
        if let Some(value) = keys.get("target_beta") {
            plan.target = Some(target(value, context.limit_states)?);
        }
        if let Some(table) = table("sweep")? {
            plan.sweep = Some(sweep::check(table, context)?);
        }
        if let Some(table) = table("design")? {
            plan.design = Some(design::check(table, &plan, context)?);
        }
        // An empty table lets `--set evidence={}` leave the evidence out.
        let observed = table("evidence")?.filter(|table| !table.is_empty());
        let observed = observed.map(|table| Observed::new(table, context));
        let observed = observed.transpose()?;
        plan.evidence = observed.as_ref().map(|it| it.plan);
        if let Some(value) = keys.get("sensitivities") {
            plan.sensitivities = Some(sensitivities(value, &plan, context)?);
        }
        Ok(Self {
            heading: heading::check(table("report")?.unwrap_or_default())?,
            plan,
            keys,
            solvers: Vec::new(),
            observed,
        })
    }
}

fn target(value: &Value, limit_states: &[String]) -> Result<Target, Mistake> {
    const KEY: &[&str] = &["analysis", "target_beta"];
    let beta = |key: &[&str], value: &Value| {
        let beta = number(value).filter(|beta| beta.abs() <= LARGEST_TARGET);
        beta.ok_or_else(|| {
            let message = format!(
                "expected a reliability index such as 3.8, from -{LARGEST_TARGET} to \
                 {LARGEST_TARGET}, or a table of them by limit state"
            );
            Mistake::in_value(key, message)
        })
    };
    if limit_states.is_empty() {
        return Err(Mistake::in_key(KEY, "`target_beta` needs a limit state"));
    }
    let Some(table) = value.as_table().filter(|table| !table.is_empty()) else {
        return beta(KEY, value).map(Target::System);
    };
    let mut targets = IndexMap::new();
    for (name, value) in table {
        let key = [KEY, &[name]].concat();
        if !limit_states.contains(name) {
            let names: Vec<&str> = limit_states.iter().map(String::as_str).collect();
            return Err(Mistake::in_key(&key, unknown("limit state", name, &names)));
        }
        targets.insert(name.clone(), beta(&key, value)?);
    }
    Ok(Target::ByLimitState(targets))
}

fn sensitivities(value: &Value, plan: &Plan, context: &Context) -> Result<Vec<String>, Mistake> {
    const KEY: &[&str] = &["analysis", "sensitivities"];
    let names: Vec<String> = read(KEY, value.clone(), &[])?;
    if names.len() > MOST_SENSITIVITIES {
        let message = format!("`sensitivities` takes up to {MOST_SENSITIVITIES} constants");
        return Err(Mistake::in_value(KEY, message));
    }
    if !names.is_empty() && (plan.sweep.is_some() || plan.evidence.is_some()) {
        let message = "`sensitivities` cannot be combined with [sweep] or [evidence]; a sweep of \
                       the constant shows its effect";
        return Err(Mistake::in_key(KEY, message));
    }
    for (position, name) in names.iter().enumerate() {
        if let Some(message) = context.objection(name) {
            let position = position.to_string();
            return Err(Mistake::in_value(&[KEY, &[&position]].concat(), message));
        }
    }
    Ok(names)
}
