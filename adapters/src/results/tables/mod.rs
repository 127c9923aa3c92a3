//! What every reader yields. Cells share one buffer and repeated headings are stored once, so that
//! the tables of a file take about as much memory as its text.

mod heading;
mod row;

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexSet;

use super::instances::Instances;
use super::wording::list;
use crate::text::{Cut, Decimal, Number};
pub use heading::same_name;
pub(super) use heading::{Heading, Moment, folded, without_unit};

/// The tables of one file, in its order.
#[derive(Debug, Default)]
pub struct Tables {
    pub(super) decimal: Decimal,
    /// The last moment that the file mentions, which may have no tables.
    pub(super) end: Moment,
    pub(super) history: History,
    /// Whether the tables have no fixed layout, so that their ends are a judgement.
    pub(super) is_sheet: bool,
    pub(super) is_workbook: bool,
    pub(super) has_semicolons: bool,
    /// How many lines of a sheet fit none of its tables.
    pub(super) foreign_lines: usize,
    /// Why rows may be missing at the end of the file, which fails a rule that needs them all.
    pub(super) open_end: Option<&'static str>,
    /// What is odd about the file, as the end of a sentence that starts with its name.
    pub(super) remark: Option<String>,
    pub(super) instances: Instances,
    /// The file's bytes, where tables are [`Packed`].
    pub(super) binary: Arc<Vec<u8>>,
    /// The first row of each part of a sheet's table, after the first part.
    parts: Vec<(usize, Break)>,
    headings: IndexSet<Heading>,
    tables: Vec<TableEntry>,
    rows: Vec<RowEntry>,
    cell_ends: Vec<u32>,
    cells: String,
}

/// Whether `reduce` takes in every time of a file, where `where` names none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum History {
    #[default]
    Never,
    /// If `where` picks one node or element, which would leave nothing else to reduce.
    OfOneRow,
    Always,
}

/// What stands above rows of a sheet that may not go on with the table before them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Break {
    /// The same title or header, and the same rows again.
    Repeat,
    /// Another title, and the same rows again.
    Title,
    /// Words that may be another header.
    Header,
}

/// Where the values of a table are in a binary file. Each row starts with a key of four bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Packed {
    pub start: usize,
    pub stride: usize,
    /// Of one value: 4 or 8 bytes.
    pub size: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RowKind {
    Printed,
    /// Its cells do not line up with the columns.
    Damaged,
    /// Not a row of the file, but a zero that a summary below the table attests.
    Attested,
    /// The file stops within its last cell.
    Cut,
    /// As wide as the rows of a sheet, but surely none of them.
    Footer,
    Doubtful(Doubt),
}

/// Why a line of a sheet may be no row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Doubt {
    /// Its name is `Max` or the like.
    Summary,
    /// It has no name, or a rule above it.
    Unlabelled,
    /// It starts with a word, and the others with a number.
    Stray,
    /// It is stray, and stands apart from them too.
    Apart,
}

impl RowKind {
    pub fn whole_if(is_whole: bool) -> Self {
        if is_whole {
            Self::Printed
        } else {
            Self::Damaged
        }
    }
}

#[derive(Debug)]
struct TableEntry {
    heading: usize,
    moment: Moment,
    line: usize,
    rows: Range<usize>,
    all_zero: bool,
    packed: Option<Packed>,
}

#[derive(Debug)]
struct RowEntry {
    first_cell: u32,
    line: u32,
    kind: RowKind,
}

#[derive(Clone, Copy)]
pub struct Table<'a> {
    tables: &'a Tables,
    entry: &'a TableEntry,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    tables: &'a Tables,
    entry: &'a TableEntry,
    index: usize,
}

impl Tables {
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Table<'_>> + Clone {
        self.tables.iter().map(|entry| Table {
            tables: self,
            entry,
        })
    }

    pub(super) fn new(decimal: Decimal) -> Self {
        Self {
            decimal,
            ..Self::default()
        }
    }

    pub(super) fn headings(&self) -> &IndexSet<Heading> {
        &self.headings
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        let starts = [0].into_iter().chain(self.cell_ends.iter().copied());
        starts
            .zip(&self.cell_ends)
            .filter_map(|(start, &end)| self.cells.get(start as usize..end as usize))
    }

    pub(super) fn has_column(&self, name: &str) -> bool {
        self.headings.iter().any(|heading| heading.has_column(name))
    }

    pub(super) fn remark(&mut self, remark: String) {
        self.remark.get_or_insert(remark);
    }

    pub(super) fn retain(&mut self, keep: impl Fn(Table) -> bool) {
        let mut kept = Vec::from_iter(self.iter().map(keep)).into_iter();
        self.tables.retain(|_| kept.next().unwrap_or(false));
    }

    /// With only the table that has `column`, or else with its one table that has rows.
    pub(super) fn narrowed(mut self, column: Option<&str>) -> Result<Self, String> {
        let column = column.filter(|name| self.has_column(name));
        if let Some(name) = column {
            self.retain(|table| table.heading().has_column(name));
        }
        if self.iter().any(|table| table.rows().next().is_some()) {
            self.retain(|table| table.rows().next().is_some());
        }
        if self.tables.len() > 1 {
            let place = |table: Table| format!("{} line {}", table.name(), table.line());
            let with = column.map_or(String::new(), |name| format!(" with a column `{name}`"));
            let places = list(self.iter().map(place));
            return Err(format!(
                "it holds several tables{with}, at {places}; keep one of them"
            ));
        }
        Ok(self)
    }

    /// Begins the table that later rows go to.
    pub(super) fn start(&mut self, heading: Heading, moment: Moment, line: usize) {
        let heading = self.headings.insert_full(heading).0;
        let rows = self.rows.len()..self.rows.len();
        self.tables.push(TableEntry {
            heading,
            moment,
            line,
            rows,
            all_zero: false,
            packed: None,
        });
    }

    /// As [`Self::start`], unless this is another page of the last table.
    pub(super) fn resume(&mut self, heading: Heading, moment: Moment, line: usize) {
        let last = self.tables.last();
        if last.is_none_or(|it| it.moment != moment || self.headings[it.heading] != heading) {
            self.start(heading, moment, line);
        }
    }

    pub(super) fn begin_part(&mut self, gap: Break) {
        self.parts.push((self.rows.len(), gap));
    }

    pub(super) fn declare_packed(&mut self, packed: Packed) {
        if let Some(table) = self.tables.last_mut() {
            table.packed = Some(packed);
        }
    }

    /// For a file without a line break at its end: looks at whether its last number, in line
    /// `line`, is shorter than those above it.
    pub(super) fn check_last_number(&mut self, line: usize) {
        let Some(table) = self.iter().next_back() else {
            return;
        };
        let column = table.columns().len().saturating_sub(1);
        let rows = table
            .entry
            .rows
            .clone()
            .rev()
            .take(4)
            .map(|index| table.row(index));
        let Some(last) = rows
            .clone()
            .next()
            .filter(|it| it.line() == line && !it.is_damaged())
        else {
            return;
        };
        let mut before = Vec::from_iter(rows.skip(1).map(|row| row.cell(column)));
        if before.is_empty() {
            before.extend(
                column
                    .checked_sub(1)
                    .map(|at| last.cell(at))
                    .filter(|it| it.contains(['e', 'E'])),
            );
        }
        let index = last.index;
        match Number::looks_cut(last.cell(column), &before) {
            Some(Cut::Surely) => self.rows[index].kind = RowKind::Cut,
            Some(Cut::Perhaps) => self.remark(format!(
                "may be cut short: its last number, in line {line}, is shorter than those above it and has no line break after it"
            )),
            None => {}
        }
    }

    /// Replaces the heading of the last table, for layouts whose rows reveal their columns.
    pub(super) fn retitle(&mut self, heading: Heading) {
        if let Some(table) = self.tables.last_mut() {
            table.heading = self.headings.insert_full(heading).0;
        }
    }

    pub(super) fn declare_all_zero(&mut self) {
        if let Some(table) = self.tables.last_mut() {
            table.all_zero = true;
        }
    }

    /// Offsets fit in 32 bits, since decoding at most triples [`crate::text::MAX_FILE_BYTES`].
    pub(super) fn push(&mut self, line: usize, kind: RowKind, cells: &[impl AsRef<str>]) {
        let Some(table) = self.tables.last_mut() else {
            return;
        };
        table.rows.end += 1;
        let first_cell = self.cell_ends.len() as u32;
        self.rows.push(RowEntry {
            first_cell,
            line: line as u32,
            kind,
        });
        for cell in cells {
            self.cells.push_str(cell.as_ref());
            self.cell_ends.push(self.cells.len() as u32);
        }
    }
}

impl<'a> Table<'a> {
    /// Empty for the one table of a CSV file.
    pub fn name(self) -> &'a str {
        &self.heading().name
    }

    /// `1`, `2`, ... where the file has no header.
    pub fn columns(self) -> &'a [String] {
        &self.heading().columns
    }

    /// The line of the title or header, counted from 1.
    pub fn line(self) -> usize {
        self.entry.line
    }

    pub fn rows(self) -> impl Iterator<Item = Row<'a>> + Clone {
        self.rows_and_attested()
            .filter(|row| row.kind() != RowKind::Attested)
    }

    pub(super) fn rows_and_attested(self) -> impl Iterator<Item = Row<'a>> + Clone {
        self.entry.rows.clone().map(move |index| self.row(index))
    }

    fn row(self, index: usize) -> Row<'a> {
        Row {
            tables: self.tables,
            entry: self.entry,
            index,
        }
    }

    pub(super) fn heading(self) -> &'a Heading {
        &self.tables.headings[self.entry.heading]
    }

    pub(super) fn heading_number(self) -> usize {
        self.entry.heading
    }

    pub(super) fn moment(self) -> Moment {
        self.entry.moment
    }

    pub(super) fn is_all_zero(self) -> bool {
        self.entry.all_zero
    }
}
