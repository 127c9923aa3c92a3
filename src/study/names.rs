//! The one set of names that formulas and solvers share.

use super::file::StudyFile;
use super::mistake::Mistake;
use super::solvers;
use crate::expr::{Names, is_name};

/// Random variables first, in the order of the axes; then constants, definitions and outputs.
pub(super) fn collect(file: &StudyFile) -> Result<Names, Mistake> {
    let (random, constant): (Vec<_>, Vec<_>) =
        (file.variables.iter()).partition(|(_, value)| value.is_table());
    let variables = random.into_iter().chain(constant);
    let variables = variables.map(|(name, _)| (vec!["variables", name], name.as_str()));
    let definitions = (file.define.keys()).map(|name| (vec!["define", name], name.as_str()));
    let outputs = file.solvers.iter().flat_map(|(solver, table)| {
        let names = solvers::output_names(table).into_iter();
        names.map(move |name| (vec!["solvers", solver, "outputs", name], name))
    });

    let mut names = Names::default();
    let mut homes: Vec<String> = Vec::new();
    for (key, name) in variables.chain(definitions).chain(outputs) {
        if !is_name(name) {
            let message = format!(
                "`{name}` cannot be used in a formula; a name has letters, digits and `_`, \
                 does not start with a digit, and is not `and`, `or` or `not`"
            );
            return Err(Mistake::in_key(&key, message));
        }
        let (slot, is_new) = names.insert_full(name.to_owned());
        if !is_new {
            let message = format!("the name `{name}` is already taken, in [{}]", homes[slot]);
            return Err(Mistake::in_key(&key, message));
        }
        homes.push(key[..key.len() - 1].join("."));
    }
    Ok(names)
}
