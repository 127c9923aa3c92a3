//! Text with `{{name}}` in it. Every other byte is written as it was read, whatever the encoding.

mod cards;
mod format;
mod holes;
mod scan;
mod sign;
#[cfg(test)]
mod tests;
mod units;

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexSet;

pub(super) use self::cards::fit;
pub(super) use self::format::Format;
use self::holes::{Filling, Hole};
pub(super) use self::scan::excerpt;
use self::scan::{Content, is_in_name, scan};
use self::units::Units;
use super::source::Fingerprint;
use crate::{Cause, Choice, ChosenFile, Failure, NonScalars, Written, did_you_mean, row_name};

/// The names of the placeholders in a template, in the order in which they first appear.
pub fn placeholder_names(template: &[u8]) -> Vec<String> {
    let names = scan(template, Units::of(template)).filter_map(|braces| match braces.content {
        Content::Placeholder { name, .. } => Some(name),
        _ => None,
    });
    names.collect::<IndexSet<_>>().into_iter().collect()
}

/// What a solver's syntax demands of every number.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Dialect {
    pub longest: Option<usize>,
    pub decimal_comma: bool,
}

/// The inputs of one solver and the formats that they are written in, each pair once.
#[derive(Debug, Default)]
pub(super) struct Fields {
    known: IndexSet<String>,
    non_scalars: Arc<NonScalars>,
    /// The labels of each vector whose rows have been looked up.
    labels: HashMap<String, HashSet<String>>,
    /// Of what blocks write besides the inputs: their order, labels and coordinates.
    fixed: Option<blake3::Hasher>,
    inputs: IndexSet<String>,
    fields: IndexSet<(usize, Format)>,
}

impl Fields {
    pub fn new(known_names: &[String]) -> Self {
        Self {
            known: known_names.iter().cloned().collect(),
            ..Self::default()
        }
    }

    pub fn with(self, non_scalars: Arc<NonScalars>) -> Self {
        Self {
            non_scalars,
            ..self
        }
    }

    /// Whether a file has placeholders, and so must be filled.
    pub fn are_in(&self, bytes: &[u8]) -> bool {
        scan(bytes, Units::of(bytes)).any(|braces| match braces.content {
            Content::Placeholder { .. } => true,
            Content::Selection { name, .. } => self.known.contains(&name),
            _ => false,
        })
    }

    /// The position of the field among the texts of [`Self::spell`].
    pub fn add(&mut self, name: &str, format: Format) -> Result<usize, String> {
        if !self.known.contains(name) {
            let hint = did_you_mean(name, &self.known);
            return Err(format!(
                "`{name}` is not a name that this solver can use{hint}"
            ));
        }
        format.check()?;
        let files = self.non_scalars.choices.get(name).map(Choice::files);
        for file in files.unwrap_or_default() {
            format.pad(&file.name)?;
        }
        Ok(self.insert(name.to_owned(), format))
    }

    /// As [`Self::add`], for a row of a vector. Those of a solver's output are known only later.
    fn add_row(&mut self, name: &str, label: &str, format: Format) -> Result<usize, String> {
        if let Some(vector) = self.non_scalars.vectors.get(name) {
            let keys = || vector.labels.keys().map(str::to_owned).collect();
            if !self
                .labels
                .entry(name.to_owned())
                .or_insert_with(keys)
                .contains(label)
            {
                let first = vector.labels.key(0);
                return Err(format!(
                    "`{name}` has no row `{label}`; its first is `{first}`"
                ));
            }
        }
        format.check()?;
        Ok(self.insert(row_name(name, label), format))
    }

    /// As [`Self::add`], with each input that `name` stands for: the rows, if it is a vector.
    pub fn add_all(&mut self, name: &str, format: Format) -> Result<Vec<(String, usize)>, String> {
        if !self.non_scalars.vectors.contains_key(name) {
            return Ok(vec![(name.to_owned(), self.add(name, format)?)]);
        }
        self.fix_order_of(name);
        let rows = self.non_scalars.rows_of(name).into_iter();
        Ok(rows
            .map(|row| (row.clone(), self.insert(row, format)))
            .collect())
    }

    fn insert(&mut self, input: String, format: Format) -> usize {
        let (input, _) = self.inputs.insert_full(input);
        self.fields.insert_full((input, format)).0
    }

    /// A run's key does not depend on the order of the inputs, but the solver may.
    fn fix_order_of(&mut self, vector: &str) {
        let labels = self.non_scalars.vectors[vector].labels.clone();
        labels.keys().for_each(|label| self.fix_text(label));
    }

    fn fix_text(&mut self, text: &str) {
        let hasher = self.fixed.get_or_insert_default();
        hasher.update(text.as_bytes()).update(&[0]);
    }

    pub fn add_to(&self, fingerprint: &mut Fingerprint) {
        if let Some(fixed) = &self.fixed {
            fingerprint.add("rows", fixed.finalize().as_bytes());
        }
    }

    fn choice(&self, input: usize) -> Option<&Choice> {
        self.non_scalars.choices.get(&self.inputs[input])
    }

    /// Every file that a run may get, with the name of its choice.
    pub fn choosable_files(&self) -> impl Iterator<Item = (&str, &ChosenFile)> {
        let choices = self.non_scalars.choices.iter();
        let used = choices.filter(|(name, _)| self.inputs.contains(*name));
        used.flat_map(|(name, choice)| choice.files().iter().map(move |it| (name.as_str(), it)))
    }

    pub fn copy_chosen_files(&self, values: &[f64], folder: &Path) -> Result<(), Failure> {
        for (name, choice) in &self.non_scalars.choices {
            if let Some(input) = self.inputs.get_index_of(name) {
                choice.file(values[input])?.copy_into(folder)?;
            }
        }
        Ok(())
    }

    pub fn inputs(&self) -> Vec<String> {
        self.inputs.iter().cloned().collect()
    }

    pub fn spell(&self, values: &[f64]) -> Result<Vec<String>, Failure> {
        let spell = |&(input, format): &(usize, Format)| {
            let text = match self.choice(input) {
                Some(choice) => format.pad(&choice.file(values[input])?.name),
                None => format.spell(values[input]).map(|spelt| spelt.text),
            };
            // The field is at fault, not the point, so the analysis stops.
            text.map_err(|why| {
                let message = format!("cannot write `{}`: {why}", self.inputs[input]);
                Failure::new(Cause::Environment, message)
            })
        };
        self.fields.iter().map(spell).collect()
    }

    pub fn as_written(&self, values: &[f64]) -> Vec<Written> {
        let mut written = Vec::with_capacity(self.fields.len());
        for &(input, format) in &self.fields {
            if let Some(choice) = self.choice(input) {
                written.extend(choice.as_written(input, values[input]));
                continue;
            }
            written.push(match format.spell(values[input]) {
                Ok(spelt) => Written {
                    input,
                    value: spelt.value,
                    resolution: spelt.resolution,
                },
                Err(_) => Written::exact(input, values[input]),
            });
        }
        written
    }

    /// Whether text after `{{` was surely meant as a placeholder: a formula of known names, or a
    /// known name without its closing braces. Lists and strings are some language's own braces.
    fn is_meant_by(&self, text: &str) -> bool {
        let first_item = text.split([',', '(']).next().unwrap_or_default();
        let is_call = text[first_item.len()..].starts_with('(');
        let is_list = text.contains(',') && !is_call;
        let mut words = text.split(|letter| !is_in_name(letter));
        !is_list && !text.contains(['"', '\'']) && words.any(|word| self.known.contains(word))
    }
}

/// A mistake at some bytes of a template.
#[derive(Debug)]
pub(super) struct Mistake {
    pub span: Range<usize>,
    pub message: String,
}

/// Where the numbers go in some bytes, which the caller keeps.
#[derive(Debug)]
pub(super) struct Template {
    units: Units,
    holes: Vec<Hole>,
}

impl Template {
    pub fn parse(bytes: &[u8], dialect: Dialect, fields: &mut Fields) -> Result<Self, Mistake> {
        let units = Units::of(bytes);
        let holes = holes::find(bytes, units, dialect, fields)?;
        Ok(Self { units, holes })
    }

    /// `bytes` are those that were parsed, and `texts` come from [`Fields::spell`].
    pub fn fill(&self, bytes: &[u8], texts: &[String], out: &mut impl Write) -> io::Result<()> {
        for hole in &self.holes {
            let text: &str = match &hole.filling {
                Filling::Field(field) => &texts[*field],
                Filling::Text(text) => text,
            };
            let before = &bytes[hole.before.clone()];
            let (before, text) = sign::merge(before, text, hole.has_width, self.units);
            out.write_all(before)?;
            match self.units.size {
                1 => out.write_all(text.as_bytes())?,
                _ => out.write_all(&self.units.encode(&text))?,
            }
        }
        Ok(())
    }
}
