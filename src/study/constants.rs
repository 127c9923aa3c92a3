//! The constants of `[variables]`: numbers, and formulas of other constants in any order.

use indexmap::IndexMap;
use toml::{Table, Value};

use super::file::FormulaText;
use super::mistake::Mistake;
use super::order::{circular, topological};
use crate::expr::{Formula, Names};

/// Their values, in the order of the file.
pub(super) fn evaluate(variables: &Table) -> Result<IndexMap<String, f64>, Mistake> {
    let names: Names = variables.keys().cloned().collect();
    let formulas = variables.iter();
    let formulas = formulas.map(|(name, value)| compile(name, value, variables, &names));
    let formulas: Vec<Option<Formula>> = formulas.collect::<Result<_, _>>()?;
    let needs = |slot: usize| formulas[slot].iter().flat_map(Formula::slots).copied();
    let order = topological(names.len(), 0..names.len(), needs).map_err(|circle| {
        let chain = circle.iter().map(|&slot| names[slot].clone());
        circular(&["variables", &names[circle[0]]], chain)
    })?;
    let mut values = vec![f64::NAN; names.len()];
    for slot in order {
        if let Some(formula) = &formulas[slot] {
            values[slot] = finite(&names[slot], formula.evaluate(&values))?;
        }
    }
    let named = names.into_iter().zip(values);
    Ok(named.filter(|(_, value)| !value.is_nan()).collect())
}

/// `None` for a random variable.
fn compile(
    name: &str,
    value: &Value,
    variables: &Table,
    names: &Names,
) -> Result<Option<Formula>, Mistake> {
    let key = ["variables", name];
    let formula = match value {
        Value::Table(_) => return Ok(None),
        Value::Integer(number) => Formula::constant(*number as f64),
        Value::Float(number) if number.is_finite() => Formula::constant(*number),
        Value::String(text) => FormulaText(text.clone()).compile(&key, names)?,
        _ => {
            return Err(Mistake::in_value(
                &key,
                "expected a finite number, a formula of constants in quotes, or a distribution \
                 such as { dist = \"normal\", mean = 1, std = 0.1 }",
            ));
        }
    };
    let mut used = formula.slots().iter().map(|&slot| &names[slot]);
    match used.find(|&used| variables[used].is_table()) {
        Some(random) => Err(Mistake::in_value(
            &key,
            format!(
                "`{random}` is random, so `{name}` is no constant; formulas of random variables \
                 belong in [define]"
            ),
        )),
        None => Ok(Some(formula)),
    }
}

fn finite(name: &str, value: f64) -> Result<f64, Mistake> {
    if value.is_finite() {
        return Ok(value);
    }
    let message = format!("a constant must be a finite number, and `{name}` comes out as {value}");
    Err(Mistake::in_value(&["variables", name], message))
}
