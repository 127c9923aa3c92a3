//! Excel workbooks: a table on each worksheet, or below each title that SAP2000 and ETABS write.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, Xlsx};

use super::body::{self, Role};
use super::fields::is_value;
use super::sap2000::title;
use super::sheet::{self, Record, SAMPLE};
use crate::did_you_mean;
use crate::results::tables::{Heading, Tables, same_name};
use crate::results::wording::{list, spelled};
use crate::text::{Decimal, MAX_FILE_BYTES};

/// The most cells of a workbook, with the empty ones to the left of others.
const MOST_CELLS: usize = 20_000_000;
/// How Excel's files began before 2007, as those with a password still do.
const COMPOUND_FILE: &[u8] = b"\xD0\xCF\x11\xE0";

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(COMPOUND_FILE)
}

/// Without a `worksheet`, it reads them all.
pub(super) fn parse(
    bytes: &[u8],
    worksheet: Option<&str>,
    column: Option<&str>,
) -> Result<Tables, String> {
    if bytes.starts_with(COMPOUND_FILE) {
        return Err("it is an old .xls workbook, or has a password; save it as .xlsx".into());
    }
    let archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    if archive
        .decompressed_size()
        .is_some_and(|size| size > MAX_FILE_BYTES.into())
    {
        return Err(format!("unpacked, {}", crate::text::too_large()));
    }
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let sheets = book
        .sheets_metadata()
        .iter()
        .filter(|it| it.typ == SheetType::WorkSheet);
    let mut tables = Tables::new(Decimal::Unknown);
    tables.is_sheet = true;
    tables.is_workbook = true;
    let mut room = (MOST_CELLS, MAX_FILE_BYTES as usize);
    let mut names = Vec::from_iter(sheets.map(|sheet| sheet.name.clone()));
    if let Some(wanted) = worksheet {
        let at = names
            .iter()
            .position(|name| same_name(name, wanted))
            .ok_or_else(|| {
                format!(
                    "it has no sheet `{wanted}`; it has {}{}",
                    list(&names),
                    did_you_mean(wanted, &names)
                )
            })?;
        names = vec![names.swap_remove(at)];
    }
    for name in names {
        let records = records(&mut book, &name, &mut room)?;
        for records in records.chunk_by(|_, next| title(&next.cells[0]).is_none()) {
            read_table(records, &name, column, &mut tables);
        }
    }
    Ok(tables)
}

fn unreadable(error: impl std::fmt::Display) -> String {
    format!("it is not an .xlsx workbook, or it is damaged or cut short ({error})")
}

/// The rows that hold anything, from the first column that does. `room` is for cells and bytes.
fn records(
    book: &mut Xlsx<Cursor<&[u8]>>,
    name: &str,
    room: &mut (usize, usize),
) -> Result<Vec<Record>, String> {
    let mut cells = book.worksheet_cells_reader(name).map_err(unreadable)?;
    let mut records: Vec<Record> = Vec::new();
    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        let (row, column) = cell.get_position();
        let (line, column) = (row as usize + 1, column as usize);
        let text = text_of(cell.get_value());
        if text.is_empty() {
            continue;
        }
        if records.last().is_none_or(|record| record.line != line) {
            records.push(Record::new(line, Vec::new()));
        }
        let Some(Record { cells, .. }) = records.last_mut() else {
            continue;
        };
        let added = (column + 1).saturating_sub(cells.len());
        *room = (room.0.checked_sub(added))
            .zip(room.1.checked_sub(text.len()))
            .ok_or_else(|| {
                format!("it has more than the limit of {MOST_CELLS} cells, or 1 GiB of text")
            })?;
        cells.resize(cells.len() + added, String::new());
        cells[column] = text;
    }
    let margin = |record: &Record| record.cells.iter().take_while(|it| it.is_empty()).count();
    let margin = records.iter().map(margin).min().unwrap_or(0);
    records
        .iter_mut()
        .for_each(|record| drop(record.cells.drain(..margin)));
    Ok(records)
}

/// A number has all its digits, whatever the cell shows. A date is no number.
fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => spelled(*number),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.trim().into()
        }
        DataRef::SharedString(text) => text.trim().into(),
        DataRef::Bool(truth) => truth.to_string().to_uppercase(),
        DataRef::DateTime(days) => format!("a date ({})", days.as_f64()),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

fn read_table(records: &[Record], sheet: &str, column: Option<&str>, tables: &mut Tables) {
    let name = title(&records[0].cells[0]);
    let start = match name {
        Some(_) => below_title(&records[1..], column),
        None => Some(sheet::start(&records[..records.len().min(SAMPLE)], column)),
    };
    let Some(mut start) = start else {
        return;
    };
    // People work beside a table, beyond an empty column and in rows of their own.
    let gap = start
        .columns
        .iter()
        .skip(1)
        .position(String::is_empty)
        .map(|at| at + 1);
    let gap = gap.filter(|&gap| {
        let mut rows = records.iter().filter(|it| it.line > start.after);
        let is_one_sided =
            |it: &Record| it.cells.len() <= gap || it.cells[..gap].iter().all(String::is_empty);
        rows.clone()
            .all(|it| it.cells.get(gap).is_none_or(String::is_empty))
            && rows.any(is_one_sided)
    });
    let heading = |columns: &[String]| Heading::new("", columns.into(), 0);
    let is_beside =
        |gap: usize| column.is_some_and(|name| heading(&start.columns[gap..]).has_column(name));
    if let Some(gap) = gap.filter(|&gap| !is_beside(gap)) {
        start.columns.truncate(gap);
    }
    let (width, after) = (start.columns.len(), start.after);
    let within = records.iter().filter_map(|record| {
        let is_apart = record.cells.get(width).is_none_or(String::is_empty);
        let end = if is_apart || name.is_some() {
            width
        } else {
            usize::MAX
        };
        let mut cells = Vec::from_iter(record.cells.iter().take(end).cloned());
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        (!cells.is_empty()).then(|| Record::new(record.line, cells))
    });
    // These programs fill every row's first cell, so what lies further down is the user's own.
    let within = within
        .take_while(|record| name.is_none() || record.line <= after || !record.cells[0].is_empty());
    let heading = Heading {
        name: name.unwrap_or(sheet).into(),
        labels: vec![("sheet", sheet.into())],
        ..Heading::default()
    };
    // A cell cannot slip into another column, so no row is damaged.
    let role = |record: &Record, columns: &[String], _: &[bool]| {
        let is_note = record.cells.len() == 1 && columns.len() > 1 && !record.has_values();
        if is_note { Role::Text } else { Role::Row }
    };
    body::read(within, heading, start, body::Kind::Cells, role, tables);
}

/// The header and the row of units that follow a title of SAP2000 or ETABS.
fn below_title(records: &[Record], column: Option<&str>) -> Option<sheet::Start> {
    /// How many rows of notes may stand between the title and the header.
    const MOST_NOTES: usize = 8;
    let top = &records[..records.len().min(MOST_NOTES)];
    let filled = |record: &Record| record.cells.iter().filter(|it| !it.is_empty()).count();
    let widest = top.iter().filter(|it| !it.has_values()).map(filled).max()?;
    let names = |record: &Record| {
        record
            .cells
            .iter()
            .any(|it| column.is_some_and(|name| same_name(it, name)))
    };
    let at = top.iter().position(names);
    let at = at.or_else(|| {
        top.iter()
            .position(|it| !it.has_values() && 2 * filled(it) > widest)
    })?;
    let header = &records[at];
    let is_units = |units: &&Record| {
        let is_usual = ["", "Text", "Yes/No"].contains(&&*units.cells[0]);
        let mut own = units.cells.iter().take(header.cells.len());
        units.line == header.line + 1
            && !own.any(|cell| is_value(cell))
            && (is_usual || units.is_decoration())
    };
    Some(sheet::Start {
        columns: header.cells.clone(),
        line: header.line,
        after: records.get(at + 1).filter(is_units).unwrap_or(header).line,
        has_header: true,
    })
}
