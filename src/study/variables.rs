//! `[variables]`: random variables and constants.

use std::path::Path;

use indexmap::IndexMap;
use toml::{Table, Value};

use super::constants;
use super::mistake::{Mistake, read, take};
use super::observations::{Observations, Place};
use super::uncertainty::{self, Given};
use crate::analysis::Uncertain;
use crate::probability::{DependenceConfig, DistributionConfig, Joint, JointError};

/// What a study says about a random variable for the reader alone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Label {
    pub unit: Option<String>,
    pub description: Option<String>,
}

pub(super) struct Variables {
    pub joint: Joint,
    pub uncertain: Vec<Uncertain>,
    pub labels: IndexMap<String, Label>,
    pub constants: IndexMap<String, f64>,
}

impl Variables {
    pub fn new(
        table: &Table,
        dependence: &DependenceConfig,
        study_dir: &Path,
    ) -> Result<Self, Mistake> {
        let mut distributions = IndexMap::new();
        let mut given = Vec::new();
        let mut labels = IndexMap::new();
        let mut files = IndexMap::new();
        let constants = constants::evaluate(table)?;
        for (name, value) in table {
            let Some(mut table) = value.as_table().cloned() else {
                continue;
            };
            let key = ["variables", name.as_str()];
            let label = Label {
                unit: take(&key, &mut table, "unit")?,
                description: take(&key, &mut table, "description")?,
            };
            given.push(Given::take(&key, &mut table)?);
            let mut taken = vec!["unit", "description", "column", "sheet", "field"];
            taken.extend(uncertainty::KEYS.map(|(name, _)| name));
            let file = take_data_file(name, &mut table, study_dir)?;
            let mut distribution: DistributionConfig = read(&key, table, &taken)?;
            if let Some((file, Observations { values, lines, .. })) = file {
                distribution.data = Some(values);
                files.insert(name.as_str(), (file, lines));
            }
            distributions.insert(name.clone(), distribution);
            labels.insert(name.clone(), label);
        }
        if distributions.is_empty() {
            return Err(Mistake::in_key(
                &["variables"],
                "no random variable; under [variables], add one such as \
                 x = { dist = \"normal\", mean = 1, std = 0.1 }",
            ));
        }
        let joint = Joint::new(&distributions, &constants, dependence)
            .map_err(|error| in_data_file(error, &files))?;
        let given = given.iter().enumerate();
        let uncertain = given.filter_map(|(axis, given)| given.resolve(&joint, axis).transpose());
        Ok(Self {
            uncertain: uncertain.collect::<Result<_, _>>()?,
            joint,
            labels,
            constants,
        })
    }
}

/// Removes `data` from a variable's table if it names a file, and reads that.
fn take_data_file(
    name: &str,
    table: &mut Table,
    study_dir: &Path,
) -> Result<Option<(String, Observations)>, Mistake> {
    let key = ["variables", name];
    let Some(Value::String(file)) = table.get("data").cloned() else {
        let stray = ["column", "sheet"]
            .into_iter()
            .find(|&key| table.contains_key(key));
        return stray.map_or(Ok(None), |stray| {
            let message = format!("`{stray}` goes with `data` that names a file");
            Err(Mistake::in_key(&["variables", name, stray], message))
        });
    };
    table.remove("data");
    let place = Place {
        sheet: take(&key, table, "sheet")?,
        column: take(&key, table, "column")?,
    };
    match Observations::read(&study_dir.join(&file), &place, Some(name)) {
        Ok(observations) => Ok(Some((file, observations))),
        Err(why) => Err(Mistake::in_value(
            &["variables", name, "data"],
            format!("{file}: {why}"),
        )),
    }
}

/// Adds the file and the line to a mistake in `data`. `files` has them by variable.
fn in_data_file(error: JointError, files: &IndexMap<&str, (String, Vec<usize>)>) -> Mistake {
    let key: Vec<&str> = error.key.iter().map(String::as_str).collect();
    let ["variables", name, "data", index @ ..] = &key[..] else {
        return error.into();
    };
    let Some((file, lines)) = files.get(name) else {
        return error.into();
    };
    let line = index
        .first()
        .and_then(|index| lines.get(index.parse::<usize>().ok()?));
    let line = line
        .map(|line| format!("line {line}: "))
        .unwrap_or_default();
    Mistake::in_value(&key[..3], format!("{file}: {line}{error}"))
}

/// The files that the variables of a study take their `data` from.
pub(super) fn data_files(study: &Value) -> impl Iterator<Item = &str> {
    let variables = study.get("variables").and_then(Value::as_table);
    let variables = variables.into_iter().flat_map(Table::values);
    variables.filter_map(|variable| variable.get("data")?.as_str())
}
