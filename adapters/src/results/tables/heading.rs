//! What is known of a table besides its rows: its name, its columns and its place in an analysis.

use crate::results::wording::spelled;

/// What the printings of a table have in common from increment to increment.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::results) struct Heading {
    pub name: String,
    /// What the title says of all rows, such as their set. `where` can name these like columns.
    pub labels: Vec<(&'static str, String)>,
    pub columns: Vec<String>,
    /// How many leading columns identify a node, point or mode. Zero where that is not known.
    pub keys: usize,
    /// Whether a row of zeros is left out, as Abaqus does.
    pub omits_zeros: bool,
    /// Other names that columns answer to.
    pub aliases: Vec<(String, usize)>,
    /// Whether an empty cell is a value that does not apply, and not one that was lost.
    pub has_gaps: bool,
    /// Whether it holds only some of the printed columns, so that positions would mislead.
    pub is_excerpt: bool,
}

/// When in an analysis a table was printed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::results) struct Moment {
    /// Counts the increments, modes and spectra that the file holds, from 1; otherwise 0.
    pub block: u32,
    pub step: Option<u32>,
    pub increment: Option<u32>,
    pub time: Option<f64>,
    /// Set for a mode shape.
    pub mode: Option<u32>,
}

impl Heading {
    /// The labels that make rows with the same keys different rows, as sets do not.
    pub const DISTINGUISHING: [&str; 6] =
        ["subcase", "diameter", "instance", "region", "loc", "part"];
    /// The labels of results that each have a last increment of their own.
    pub const SCOPES: [&str; 2] = ["subcase", "diameter"];

    pub fn new(name: &str, columns: Vec<String>, keys: usize) -> Self {
        Self {
            name: name.into(),
            columns,
            keys,
            ..Self::default()
        }
    }

    pub fn has_column(&self, name: &str) -> bool {
        self.positions_of(name).next().is_some()
    }

    /// Lets the column `name`, if there is one, answer to `alias`.
    pub fn add_alias(&mut self, alias: &str, name: &str) {
        let at = self.columns.iter().position(|column| column == name);
        self.aliases.extend(at.map(|at| (alias.into(), at)));
    }

    /// The columns of that name, or else those that add a unit to it, as `N [kN]` does, or
    /// have it as an alias.
    pub fn positions_of(&self, name: &str) -> impl Iterator<Item = usize> {
        let is_exact = self.columns.iter().any(|column| same_name(column, name));
        self.columns
            .iter()
            .enumerate()
            .filter_map(move |(at, column)| {
                let bare = without_unit(column).filter(|_| !is_exact);
                let is_alias =
                    |(alias, own): &(String, usize)| *own == at && same_name(alias, name);
                let is_meant = same_name(bare.unwrap_or(column), name)
                    || (!is_exact && self.aliases.iter().any(is_alias));
                is_meant.then_some(at)
            })
    }

    /// How many leading columns may name a row: without known keys, all before the value's.
    pub fn keys_before(&self, value_column: usize) -> usize {
        if self.keys > 0 {
            self.keys
        } else {
            value_column
        }
    }

    pub fn label(&self, key: &str) -> Option<&str> {
        self.labels
            .iter()
            .find(|(name, _)| same_name(name, key))
            .map(|(_, value)| &**value)
    }
}

impl Moment {
    pub const KEYS: [&str; 5] = ["step", "increment", "time", "mode", "block"];

    /// In the order of [`Self::KEYS`].
    pub fn values(&self) -> [Option<f64>; 5] {
        let block = Some(self.block).filter(|&block| block > 0);
        let number = |count: Option<u32>| count.map(f64::from);
        [
            number(self.step),
            number(self.increment),
            self.time,
            number(self.mode),
            number(block),
        ]
    }

    pub fn labels(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        Self::KEYS
            .into_iter()
            .zip(self.values())
            .filter_map(|(key, value)| Some((key, value?)))
    }

    /// `step = 1, increment = 4`
    pub fn describe(&self) -> String {
        let label = |(key, value)| format!("{key} = {}", spelled(value));
        Vec::from_iter(self.labels().map(label)).join(", ")
    }
}

/// The `N ` of `N [kN]`.
pub(in crate::results) fn without_unit(name: &str) -> Option<&str> {
    let bare = name.split(['[', '(']).next();
    bare.filter(|_| name.ends_with([']', ')']))
}

/// Whether two names differ at most in letter case and spacing.
pub fn same_name(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b) || fold(a).eq(fold(b))
}

/// The spelling that all the [same names](same_name) share.
pub(in crate::results) fn folded(name: &str) -> String {
    fold(name).collect()
}

fn fold(name: &str) -> impl Iterator<Item = char> {
    let words = name
        .split_whitespace()
        .flat_map(|word| " ".chars().chain(word.chars()));
    words.skip(1).flat_map(char::to_lowercase)
}
