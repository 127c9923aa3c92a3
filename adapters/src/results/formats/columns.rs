//! Columns separated by white space, perhaps with a header, comments and a program's other output.

use super::fields::{self, is_value};
use super::sheet::{self, Record, SAMPLE};
use crate::results::tables::{RowKind, Tables};
use crate::text::Decimal;

pub(super) fn parse(text: &str, column: Option<&str>) -> Tables {
    let sample = |width| Vec::from_iter(records(text, width).take(SAMPLE));
    let width = sheet::usual_width(&sample(0)).0;
    let mut tables = Tables::new(Decimal::Unknown);
    let (columns, start) = sheet::start(&sample(width), column, &mut tables);
    // Which cells of the first whole row are numbers, to tell rows from other output.
    let mut pattern: Option<Vec<bool>> = None;
    for record in records(text, width).filter(|record| record.line > start && !record.is_comment) {
        let Record { line, cells, .. } = &record;
        let fits = cells.len() == columns.len();
        let starts_with_word = !is_value(&cells[0]);
        if starts_with_word && (*cells == columns || is_rule(cells)) {
            continue;
        }
        if fits && pattern.is_none() && record.has_values() {
            pattern = Some(cells.iter().map(|cell| is_value(cell)).collect());
        }
        let intruder = pattern
            .as_ref()
            .filter(|pattern| starts_with_word && pattern[0]);
        if !fits && (intruder.is_some() || !record.has_values()) {
            continue;
        }
        let is_unlike = intruder.is_some_and(|pattern| {
            pattern
                .iter()
                .zip(cells)
                .skip(1)
                .any(|(&number, cell)| number && !is_value(cell))
        });
        tables.push(
            *line,
            if fits && !is_unlike {
                RowKind::Printed
            } else {
                RowKind::Damaged
            },
            cells,
        );
    }
    tables.decimal = Decimal::shown_by(tables.cells());
    tables
}

fn is_rule(cells: &[String]) -> bool {
    cells
        .iter()
        .all(|cell| cell.len() > 1 && cell.bytes().all(|byte| b"-=_+".contains(&byte)))
}

fn records(text: &str, width: usize) -> impl Iterator<Item = Record> {
    fields::lines(text).filter_map(move |(line, content)| {
        let content = content.trim();
        let uncommented = content.trim_start_matches(['#', '%', '!']);
        let is_comment = uncommented.len() < content.len();
        let mut cells = fields::split(uncommented);
        if cells.len() > width {
            // Names may hold single spaces, where wider gaps set the columns apart.
            let pieces = uncommented
                .split('\t')
                .flat_map(|piece| piece.split("  "))
                .map(str::trim);
            let pieces = Vec::from_iter(pieces.filter(|piece| !piece.is_empty()));
            let is_name = |piece: &&str| !piece.contains(' ') || !piece.split(' ').any(is_value);
            if pieces.len() == width && pieces.iter().all(is_name) {
                cells = pieces;
            }
        }
        let cells = with_units_attached(&cells);
        (!cells.is_empty()).then_some(Record {
            line,
            cells,
            is_comment,
        })
    })
}

/// Makes one cell of `force [kN]`.
fn with_units_attached(words: &[&str]) -> Vec<String> {
    let is_unit = |word: &str| word.starts_with(['[', '(']) && word.ends_with([']', ')']);
    let cells = words.chunk_by(|name, next| is_unit(next) && !is_unit(name) && !is_value(name));
    cells.map(|cell| cell.join(" ")).collect()
}
