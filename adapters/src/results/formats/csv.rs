//! Delimited text, as programs write it and as spreadsheets save it in any locale.

use super::body::{self, Kind, Role};
use super::fields::{is_value, unfinished_line};
use super::sheet::{self, Record, SAMPLE};
use crate::results::tables::{Heading, Tables};
use crate::text::Decimal;

/// Stands for the delimiter of a file with one column.
const NO_DELIMITER: u8 = 0;

pub(super) fn parse(text: &str, column: Option<&str>) -> Result<Tables, String> {
    let delimiter = delimiter(text);
    let mut tables = Tables::new(Decimal::Unknown);
    (tables.is_sheet, tables.has_semicolons) = (true, delimiter == b';');
    if memchr::memchr_iter(b'"', text.as_bytes()).count() % 2 == 1 {
        let is_open = |record: &Record| record.cells.iter().any(|cell| cell.contains('\n'));
        if let Some(Record { line, .. }) = records(text, delimiter).find(is_open) {
            return Err(format!("a quotation mark in line {line} is never closed"));
        }
    }
    let start = sheet::start(&sample(text, delimiter), column);
    body::read(
        records(text, delimiter),
        Heading::default(),
        start,
        Kind::Cells,
        role,
        &mut tables,
    );
    if let Some(line) = unfinished_line(text) {
        tables.check_last_number(line);
    }
    // Spreadsheets turn to semicolons where the comma is the decimal mark.
    let comma_shown = (delimiter == b';'
        && tables.cells().any(|it| it.contains(',') && is_value(it)))
    .then_some("0,5");
    tables.decimal = Decimal::shown_by(tables.cells().chain(comma_shown));
    Ok(tables)
}

fn role(record: &Record, columns: &[String], _: &[bool]) -> Role {
    let is_note = record.fields == 1 && columns.len() > 1 && !record.has_values();
    if is_note || (record.is_comment && record.fields != columns.len()) {
        return Role::Text;
    }
    // An unquoted decimal comma adds a field, and a lost delimiter takes one away.
    let is_whole = record.cells.len() <= columns.len() && record.fields >= columns.len();
    if is_whole && !record.is_comment {
        Role::Row
    } else {
        Role::Damaged
    }
}

/// Whether a file of unknown format is delimited rather than laid out with white space.
pub(super) fn is_delimited(text: &str) -> bool {
    let sample = sample(text, delimiter(text));
    let mut rows = sample.iter().filter(|record| record.has_values());
    let is_spaced =
        |cell: &String| cell.contains(' ') && cell.rsplit(' ').next().is_some_and(is_value);
    let (width, count) = sheet::usual_width(&sample);
    width > 1
        && 2 * count > sample.len().saturating_sub(4)
        && rows.any(|row| !row.cells.iter().any(is_spaced))
}

fn delimiter(text: &str) -> u8 {
    if let [
        b's' | b'S',
        b'e' | b'E',
        b'p' | b'P',
        b'=',
        declared,
        b'\n',
        ..,
    ] = text.as_bytes()
        && declared.is_ascii()
    {
        return *declared;
    }
    // Decimal commas split rows evenly too, so the comma comes last and must do better.
    let candidates = [b',', b'|', b'\t', b';'].into_iter();
    let present = candidates.filter(|&it| memchr::memchr(it, text.as_bytes()).is_some());
    let scores = present.map(|delimiter| {
        let sample = sample(text, delimiter);
        let (width, rows) = sheet::usual_width(&sample);
        let has_rows = sample.iter().any(Record::has_values);
        // The columns after the first may all be empty.
        let mut with_values = sample.iter().filter(|record| record.has_values());
        let is_split = width > 1 || has_rows && with_values.all(|record| record.fields > 1);
        (
            (is_split && has_rows, if is_split { rows } else { 0 }),
            delimiter,
        )
    });
    let Some(((_, 1..), best)) = scores.max_by_key(|(score, _)| *score) else {
        return NO_DELIMITER;
    };
    // One name above lines such as `1,5` heads one column of decimals.
    let is_one_column = best == b',' && {
        let is_bare = |it: &Record| it.cells.len() == 1 && !it.cells[0].contains([' ', ',']);
        let lines = sample(text, NO_DELIMITER);
        let first = lines.iter().position(Record::has_values).unwrap_or(0);
        first > 0 && is_bare(&lines[first - 1]) && lines[first..].iter().all(Record::has_values)
    };
    if is_one_column { NO_DELIMITER } else { best }
}

fn sample(text: &str, delimiter: u8) -> Vec<Record> {
    records(text, delimiter).take(SAMPLE).collect()
}

/// The lines that hold anything.
fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Record> {
    let mut builder = csv::ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true);
    // The text is in memory and valid, which leaves the parser nothing to fail on.
    let parsed = builder
        .from_reader(text.as_bytes())
        .into_records()
        .map_while(Result::ok);
    parsed.filter_map(|fields| {
        let position = fields.position()?;
        let rest = text.as_bytes().get(position.byte() as usize..)?;
        let blank_lines = rest.iter().take_while(|&&byte| byte == b'\n').count();
        let unquoted = |cell: &str| {
            let cell = cell.trim();
            let inside = cell
                .strip_prefix('"')
                .and_then(|cell| cell.strip_suffix('"'));
            inside.unwrap_or(cell).to_owned()
        };
        let mut cells = Vec::from_iter(fields.iter().map(unquoted));
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let first = cells.first_mut()?;
        let is_comment = first.starts_with("# ");
        if is_comment {
            first.drain(.."# ".len());
        }
        let line = position.line() as usize + blank_lines;
        Some(Record {
            line,
            cells,
            is_comment,
            fields: fields.len(),
        })
    })
}
