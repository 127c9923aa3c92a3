//! Numbers out of result files: every reader yields tables, and one selector picks from them.

mod capture;
mod formats;
mod instances;
mod json;
mod overview;
mod pattern;
mod query;
mod reduce;
mod rule;
mod select;
mod source;
mod tables;
#[cfg(test)]
mod tests;
mod wording;

use std::path::Path;
use std::sync::Once;

use indexmap::IndexMap;

pub use formats::{Format, read_sap2000, read_sheet, read_worksheet};
pub use overview::overview;
pub use reduce::ReadOptions;
pub use rule::{RuleConfig, RuleDefaults};
pub use tables::{Row, Table, Tables, same_name};

use crate::{ConfigError, Output, Reading, Reduction};
use rule::Rule;
use source::Source;

/// The checked output rules of one solver.
#[derive(Debug)]
pub struct Rules {
    outputs: Vec<Output>,
    rules: Vec<Rule>,
    /// For each rule, since it would have the same doubt in every run.
    warned: Vec<Once>,
}

impl Rules {
    /// An error's key starts with the output's name.
    pub fn new(
        configs: IndexMap<String, RuleConfig>,
        defaults: &RuleDefaults,
    ) -> Result<Self, ConfigError> {
        let (mut outputs, mut rules) = (Vec::new(), Vec::new());
        for (name, config) in configs {
            let rule = Rule::new(config, defaults).map_err(|error| error.within(&[&name]))?;
            outputs.push(Output {
                name,
                rule: rule.to_string(),
                reduction: rule.reduce.map_or(Reduction::NoRows, |it| it.reduction()),
            });
            rules.push(rule);
        }
        let warned = rules.iter().map(|_| Once::new()).collect();
        Ok(Self {
            outputs,
            rules,
            warned,
        })
    }

    pub fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    /// The files that the rules read, relative to the run's folder.
    pub fn files(&self) -> Vec<&str> {
        let files: indexmap::IndexSet<_> = self.rules.iter().map(|rule| &*rule.file).collect();
        files.into_iter().collect()
    }

    /// One reading for each output of a job that ended normally, or why there is none.
    pub fn read(&self, folder: &Path) -> Result<Vec<Reading>, String> {
        self.read_with(folder, ReadOptions::default())
    }

    /// Each file is read once.
    pub fn read_with(&self, folder: &Path, options: ReadOptions) -> Result<Vec<Reading>, String> {
        let mut readings = vec![Reading::default(); self.rules.len()];
        for name in self.files() {
            let blame = |at: usize, why| format!("output `{}`: {why}", self.outputs[at].name);
            let mut source = None;
            for (at, rule) in self
                .rules
                .iter()
                .enumerate()
                .filter(|(_, rule)| rule.file == name)
            {
                let source = match &mut source {
                    Some(source) => source,
                    None => {
                        source.insert(Source::open(folder, name).map_err(|why| blame(at, why))?)
                    }
                };
                readings[at] = source.apply(rule, options).map_err(|why| blame(at, why))?;
                if let Some(doubt) = readings[at].doubt() {
                    self.warned[at].call_once(|| tracing::warn!("{}", blame(at, doubt.into())));
                }
            }
        }
        Ok(readings)
    }
}
