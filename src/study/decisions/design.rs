//! `[design]`: constants with their bounds, and what to minimise.

use indexmap::IndexMap;
use serde::Deserialize;
use toml::Table;

use super::context::{Context, number};
use crate::decisions::{Constants, Design, Objective, Plan};
use crate::expr::Formula;
use crate::study::file::FormulaText;
use crate::study::mistake::{Mistake, read};
use crate::study::order::topological;

const MOST_VARIABLES: usize = 20;

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Keys {
    /// Constants, each with its lowest and its highest value.
    variables: IndexMap<String, [f64; 2]>,
    /// A formula of constants. With one variable, leave it out to meet the target exactly.
    minimise: Option<String>,
    /// The same as `minimise`.
    minimize: Option<String>,
}

/// `plan` has the target and the sweep.
pub(super) fn check(table: Table, plan: &Plan, context: &Context) -> Result<Design, Mistake> {
    let keys: Keys = read(&["design"], table, &[])?;
    let refuse = |message: &str| Err(Mistake::in_key(&["design"], message));
    if plan.target.is_none() {
        return refuse(
            "[design] needs a target: add one such as target_beta = 3.8 under [analysis]",
        );
    }
    if !(1..=MOST_VARIABLES).contains(&keys.variables.len()) {
        let message = format!(
            "[design] takes 1 to {MOST_VARIABLES} constants, such as variables = {{ b = [5, 15] }}"
        );
        return Err(Mistake::in_value(&["design", "variables"], message));
    }
    for (name, &[lower, upper]) in &keys.variables {
        let key = ["design", "variables", name];
        let swept =
            (plan.sweeps(name)).then(|| format!("`{name}` cannot be both swept and designed"));
        if let Some(message) = context.objection(name).or(swept) {
            return Err(Mistake::in_key(&key, message));
        }
        let width = upper - lower;
        if !(width.is_normal() && width > 1e-9 * lower.abs()) {
            let message = "expected two finite bounds, the lower one first, such as [5, 15]";
            return Err(Mistake::in_value(&key, message));
        }
    }
    let objective = match (&keys.minimise, &keys.minimize) {
        (Some(_), Some(_)) => return refuse("give `minimise` or `minimize`, not both"),
        (Some(text), None) => Some(objective("minimise", text, &keys.variables, context)?),
        (None, Some(text)) => Some(objective("minimize", text, &keys.variables, context)?),
        (None, None) if keys.variables.len() == 1 => None,
        (None, None) => {
            return refuse(
                "with several variables, say what to minimise, such as minimise = \"b*h\"",
            );
        }
    };
    Ok(Design {
        bounds: keys.variables,
        objective,
    })
}

fn objective(
    key: &str,
    text: &str,
    bounds: &IndexMap<String, [f64; 2]>,
    context: &Context,
) -> Result<Objective, Mistake> {
    let key = ["design", key];
    let compile = |text: &str| FormulaText(text.to_owned()).compile(&key, context.names);
    let formula = compile(text)?;
    let written = |slot: usize| {
        let name = &context.names[slot];
        (context.get("variables", name)).or(context.get("define", name))
    };
    let count = context.names.len();
    let formulas = (0..count).map(|slot| compile(written(slot)?.as_str()?).ok());
    let formulas: Vec<Option<Formula>> = formulas.collect();
    let roots = formula.slots().iter().rev().copied();
    let needs = |slot: usize| (formulas[slot].iter().flat_map(Formula::slots).rev()).copied();
    let (mut constants, mut steps) = (Vec::new(), Vec::new());
    // The study has been checked, so there is no circle.
    for slot in topological(count, roots, needs).unwrap_or_default() {
        let name = &context.names[slot];
        match (written(slot).and_then(number), &formulas[slot]) {
            (Some(value), _) => constants.push((slot, name.clone(), value)),
            (None, Some(formula)) => steps.push((slot, formula.clone())),
            _ => {
                let message = format!(
                    "what is minimised must follow from constants, and `{name}` is random or comes \
                     from a solver"
                );
                return Err(Mistake::in_value(&key, message));
            }
        }
    }
    if !constants
        .iter()
        .any(|(_, name, _)| bounds.contains_key(name))
    {
        let message = "what is minimised depends on none of the design's variables";
        return Err(Mistake::in_value(&key, message));
    }
    let objective = Objective {
        constants,
        steps,
        formula,
    };
    let middle = bounds
        .iter()
        .map(|(name, it)| (name.clone(), it[0].midpoint(it[1])));
    if !objective.value(&middle.collect::<Constants>()).is_finite() {
        let message = "what is minimised has no finite value in the middle of the bounds";
        return Err(Mistake::in_value(&key, message));
    }
    Ok(objective)
}
