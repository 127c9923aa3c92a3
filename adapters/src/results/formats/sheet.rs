//! Finds the header of a sheet below any titles.

use super::fields::is_value;
use crate::results::tables::{Heading, same_name};

/// How many lines that are not blank are looked at to find the layout.
pub(super) const SAMPLE: usize = 1000;

/// A line that is not blank, split into cells.
pub(super) struct Record {
    pub line: usize,
    /// Without the empty ones at the end, which spreadsheets add to short rows.
    pub cells: Vec<String>,
    /// A comment can be the header, but never a row.
    pub is_comment: bool,
    /// How many cells a delimited line has with the empty ones, and otherwise none.
    pub fields: usize,
}

/// Where a table begins.
pub(super) struct Start {
    /// `1`, `2`, ... without a header.
    pub columns: Vec<String>,
    pub has_header: bool,
    pub line: usize,
    /// The line that the rows come after.
    pub after: usize,
}

impl Record {
    pub fn new(line: usize, cells: Vec<String>) -> Self {
        Self {
            line,
            cells,
            is_comment: false,
            fields: 0,
        }
    }

    pub fn is_rule(&self) -> bool {
        let is_drawn =
            |cell: &String| cell.len() > 1 && cell.bytes().all(|byte| b"-=_+".contains(&byte));
        self.cells.iter().all(is_drawn)
    }

    pub fn has_values(&self) -> bool {
        const MISSING: [&str; 5] = ["n/a", "#n/a", "null", "failed", "#div/0!"];
        let is_missing = |cell: &str| MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word));
        self.cells
            .iter()
            .any(|cell| is_value(cell) || is_missing(cell))
    }

    /// Whether it is a row of units, or a rule drawn below the header.
    pub fn is_decoration(&self) -> bool {
        const UNITS: &str = "text unitless m mm cm in ft n kn mn kip kips lb lbf pa kpa mpa gpa psi \
                             ksi s sec hz kg rad radians deg nm knm m2 mm2 in2 c k";
        let is_unit = |cell: &String| {
            let mut parts = cell.split(|letter: char| !letter.is_alphanumeric());
            cell.starts_with(['[', '('])
                || parts.all(|part| {
                    part.is_empty() || UNITS.split(' ').any(|unit| same_name(unit, part))
                })
        };
        self.cells.iter().all(is_unit)
    }
}

/// The usual number of cells in a row, and how many rows have it. Titles and notes are outnumbered
/// or narrower.
pub(super) fn usual_width(sample: &[Record]) -> (usize, usize) {
    let is_row = |record: &&Record| !record.is_comment && record.has_values();
    let mut widths = Vec::from_iter(sample.iter().filter(is_row).map(|row| row.cells.len()));
    if widths.is_empty() {
        widths.extend(sample.iter().map(|record| record.cells.len()));
    }
    widths.sort_unstable();
    let runs = widths
        .chunk_by(|a, b| a == b)
        .map(|run| (run[0], run.len()));
    let all_numbers = |width| {
        let rows = sample.iter().filter(|row| row.cells.len() == width);
        rows.filter(|row| row.cells.iter().all(|cell| is_value(cell)))
            .count()
    };
    runs.max_by_key(|&(width, count)| (count, all_numbers(width)))
        .unwrap_or_default()
}

/// The header is the first line that names `column`, or else the layout tells.
pub(super) fn start(sample: &[Record], column: Option<&str>) -> Start {
    let width = usual_width(sample).0;
    let names = |record: &Record| {
        column.is_some_and(|name| Heading::new("", record.cells.clone(), 0).has_column(name))
    };
    let header = sample
        .iter()
        .position(names)
        .or_else(|| header_by_layout(sample, width));
    let Some(header) = header else {
        let columns = Vec::from_iter((1..=width).map(|at| at.to_string()));
        let first = sample
            .iter()
            .find(|it| it.has_values() && it.cells.len() == width);
        let line = sample
            .iter()
            .find(|it| it.cells.first().is_some_and(|it| is_value(it)));
        let line = first
            .into_iter()
            .chain(line)
            .map(|record| record.line)
            .min()
            .unwrap_or(1);
        return Start {
            columns,
            has_header: false,
            line,
            after: line - 1,
        };
    };
    let Record { line, cells, .. } = &sample[header];
    let below = sample[header + 1..]
        .iter()
        .take_while(|it| !it.has_values() && it.is_decoration());
    Start {
        columns: cells.clone(),
        has_header: true,
        line: *line,
        after: below.last().map_or(*line, |record| record.line),
    }
}

/// The last line of names above the first rows, as wide as they are.
fn header_by_layout(sample: &[Record], width: usize) -> Option<usize> {
    let filled = |record: &Record| record.cells.iter().filter(|cell| !cell.is_empty()).count();
    let is_names = |record: &Record| !record.has_values() && record.cells.len() >= width;
    let first = sample.iter().position(is_names)?;
    let is_row = |record: &Record| {
        !record.is_comment && record.has_values() && record.cells.len() >= width.min(2)
    };
    // Words below rows of numbers are a footer. `Project,12` above the header is no such row.
    let is_numbers = |it: &Record| is_row(it) && it.cells.len() == width && is_value(&it.cells[0]);
    let rows = sample[first..].iter().position(is_row).map(|at| first + at);
    if sample[..first].iter().any(is_numbers)
        || (rows.is_none() && sample[..first].iter().any(is_row))
    {
        return None;
    }
    let candidates = (first..rows.unwrap_or(first + 1)).filter(|&at| is_names(&sample[at]));
    candidates.max_by_key(|&at| {
        let record = &sample[at];
        let is_units = record.is_decoration() && at > first;
        (
            !is_units,
            record.cells.len() == width,
            filled(record),
            !record.is_comment,
        )
    })
}
