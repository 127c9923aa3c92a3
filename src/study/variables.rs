//! `[variables]`: random variables and constants.

use indexmap::IndexMap;
use toml::{Table, Value};

use super::mistake::{Mistake, read, take};
use crate::probability::Joint;

/// What a study says about a random variable for the reader alone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Label {
    pub unit: Option<String>,
    pub description: Option<String>,
}

pub(super) struct Variables {
    pub joint: Joint,
    pub labels: IndexMap<String, Label>,
    pub constants: IndexMap<String, f64>,
}

impl Variables {
    pub fn new(table: Table, correlation: &[(String, String, f64)]) -> Result<Self, Mistake> {
        let mut distributions = IndexMap::new();
        let mut labels = IndexMap::new();
        let mut constants = IndexMap::new();
        for (name, value) in table {
            let key = ["variables", name.as_str()];
            match value {
                Value::Integer(number) => {
                    constants.insert(name, number as f64);
                }
                Value::Float(number) if number.is_finite() => {
                    constants.insert(name, number);
                }
                Value::Table(mut table) => {
                    let label = Label {
                        unit: take(&key, &mut table, "unit")?,
                        description: take(&key, &mut table, "description")?,
                    };
                    let distribution = read(&key, table, &["unit", "description"])?;
                    distributions.insert(name.clone(), distribution);
                    labels.insert(name, label);
                }
                _ => {
                    return Err(Mistake::in_value(
                        &key,
                        "expected a finite number, or a distribution such as \
                         { dist = \"normal\", mean = 1, std = 0.1 }; formulas belong in [define]",
                    ));
                }
            }
        }
        if distributions.is_empty() {
            return Err(Mistake::in_key(
                &["variables"],
                "no random variable; under [variables], add one such as \
                 x = { dist = \"normal\", mean = 1, std = 0.1 }",
            ));
        }
        Ok(Self {
            joint: Joint::new(&distributions, &constants, correlation)?,
            labels,
            constants,
        })
    }
}
