//! The one selector: first the tables that a rule means, then its rows in them.

mod choose;
mod explain;
mod rows;

use std::fmt;

use super::rule::Rule;
use super::tables::{Heading, Moment, Row, Table, Tables, same_name};
use crate::Reading;
use crate::text::{Decimal, Number};

#[derive(Debug)]
pub(super) struct Selector {
    pub table: Option<String>,
    pub conditions: Vec<(String, Wanted)>,
    pub column: Column,
}

#[derive(Debug)]
pub(super) enum Column {
    Name(String),
    /// Counted from 1.
    Position(usize),
}

#[derive(Debug)]
pub(super) enum Wanted {
    Any,
    Number(f64),
    Text(String),
}

/// A selector at work on one file.
struct Selection<'a> {
    selector: &'a Selector,
    tables: &'a Tables,
    rule: &'a Rule,
    decimal: Decimal,
    /// One for each heading.
    fits: Vec<Result<Fit<'a>, Misfit<'a>>>,
}

/// The selector's names, looked up in one heading.
struct Fit<'a> {
    column: usize,
    cells: Vec<(usize, &'a Wanted)>,
    /// By position in [`Moment::KEYS`].
    moments: Vec<(usize, &'a Wanted)>,
}

/// Why a heading is not the one meant, from the farthest miss to the nearest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Misfit<'a> {
    Name,
    Column,
    Key(&'a str),
    Label(&'a str),
    Twice(&'a str),
}

impl Selector {
    pub fn read(&self, tables: &Tables, text: &str, rule: &Rule) -> Result<Reading, String> {
        let has_moments = tables.iter().any(|table| table.moment().block > 0);
        let selection = Selection {
            selector: self,
            tables,
            rule,
            decimal: rule.decimal.unwrap_or(tables.decimal),
            fits: tables
                .headings()
                .iter()
                .map(|heading| self.fit(heading, has_moments))
                .collect(),
        };
        selection.read_rows(&selection.choose_tables()?, text)
    }

    fn fit<'a>(&'a self, heading: &Heading, has_moments: bool) -> Result<Fit<'a>, Misfit<'a>> {
        if self
            .table
            .as_ref()
            .is_some_and(|name| !same_name(name, &heading.name))
        {
            return Err(Misfit::Name);
        }
        let by_name = |name: &'a str| {
            let mut positions = heading.positions_of(name);
            let first = positions.next();
            positions
                .next()
                .map_or(Ok(first), |_| Err(Misfit::Twice(name)))
        };
        let by_position = |at: usize| at.checked_sub(1).filter(|&at| at < heading.columns.len());
        let column = match &self.column {
            Column::Name(name) => by_name(name)?,
            Column::Position(at) => by_position(*at),
        };
        let column = column.ok_or(Misfit::Column)?;
        let mut fit = Fit {
            column,
            cells: Vec::new(),
            moments: Vec::new(),
        };
        for (key, wanted) in &self.conditions {
            if let Some(at) = by_name(key)?.or_else(|| by_position(key.parse().ok()?)) {
                fit.cells.push((at, wanted));
            } else if let Some(at) = Moment::KEYS.iter().position(|known| same_name(known, key))
                && has_moments
            {
                fit.moments.push((at, wanted));
            } else if !wanted.accepts(heading.label(key).ok_or(Misfit::Key(key))?, Decimal::Point) {
                return Err(Misfit::Label(key));
            }
        }
        Ok(fit)
    }

    fn names(&self, key: &str) -> bool {
        self.conditions.iter().any(|(name, _)| same_name(name, key))
    }
}

impl Selection<'_> {
    fn fit(&self, table: Table) -> Option<&Fit<'_>> {
        self.fits[table.heading_number()].as_ref().ok()
    }
}

impl Fit<'_> {
    fn accepts_moment(&self, moment: Moment) -> bool {
        self.moments
            .iter()
            .all(|&(at, wanted)| match (wanted, moment.values()[at]) {
                (Wanted::Number(wanted), Some(value)) => *wanted == value,
                (Wanted::Any, value) => value.is_some(),
                _ => false,
            })
    }

    fn accepts_row(&self, row: Row, decimal: Decimal) -> bool {
        self.cells
            .iter()
            .all(|&(at, wanted)| wanted.accepts(row.cell(at), decimal))
    }
}

impl Column {
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Name(name) => Some(name),
            Self::Position(_) => None,
        }
    }
}

impl Wanted {
    fn accepts(&self, cell: &str, decimal: Decimal) -> bool {
        match self {
            Self::Any => true,
            Self::Text(text) => same_name(text, cell),
            Self::Number(number) => {
                Number::parse_with(cell, decimal).is_ok_and(|cell| cell.value == *number)
            }
        }
    }
}

impl fmt::Display for Wanted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => write!(f, "\"*\""),
            Self::Number(number) => write!(f, "{number}"),
            Self::Text(text) => write!(f, "{text:?}"),
        }
    }
}
