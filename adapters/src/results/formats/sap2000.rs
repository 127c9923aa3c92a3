//! SAP2000 tables, in both layouts: `Key=Value` records, and printed columns under a row of units.

use indexmap::IndexMap;

use super::fields::{self, is_value, words_with_spans};
use crate::results::tables::{Heading, Moment, RowKind, Tables, folded, same_name};
use crate::text::Decimal;

/// Several times what SAP2000's widest table has. It bounds the memory that sparse records take.
const MOST_KEYS: usize = 500;

/// The name in a line `TABLE:  "NAME"` or `Table:  Name, Part 1 of 2`.
pub(super) fn title(line: &str) -> Option<&str> {
    let (start, name) = line.trim_start().split_at_checked("TABLE:".len())?;
    let name = name.trim().trim_matches('"');
    start
        .eq_ignore_ascii_case("TABLE:")
        .then(|| name.split(", Part ").next())?
}

pub(super) fn parse(text: &str) -> Result<Tables, String> {
    let mut tables = Tables::new(Decimal::Either);
    let is_end = |line: &str| line.trim().eq_ignore_ascii_case("END TABLE DATA");
    // A file that stops within a line may have lost an exponent.
    let cut_line = fields::unfinished_line(text);
    let mut lines = fields::lines(text)
        .take_while(|(_, line)| !is_end(line))
        .peekable();
    while let Some((number, line)) = lines.next() {
        let Some(name) = title(line) else {
            continue;
        };
        let mut heading = Heading::new(name, Vec::new(), 0);
        tables.start(heading.clone(), Moment::default(), number);
        let mut body =
            std::iter::from_fn(|| lines.next_if(|(_, line)| title(line).is_none())).peekable();
        heading.columns = match body.peek() {
            Some((_, first)) if first.contains('=') => read_records(body, cut_line, &mut tables)?,
            _ => read_printed(body, cut_line, &mut tables),
        };
        tables.retitle(heading);
    }
    Ok(tables)
}

fn read_records<'a>(
    mut lines: impl Iterator<Item = (usize, &'a str)>,
    cut_line: Option<usize>,
    tables: &mut Tables,
) -> Result<Vec<String>, String> {
    let mut columns: IndexMap<String, &str> = IndexMap::new();
    while let Some((number, first)) = lines.next() {
        let mut cells: Vec<Option<&str>> = Vec::new();
        let mut kind = RowKind::Printed;
        let mut next = Some((number, first));
        while let Some((at_line, line)) = next.take() {
            let continued = line.trim_end().strip_suffix(" _");
            let mut rest = continued.unwrap_or(line).trim();
            while let Some((key, value)) = next_field(&mut rest) {
                let usual = columns
                    .get_index(cells.len())
                    .filter(|(_, known)| **known == key);
                let at = usual.map(|_| cells.len()).unwrap_or_else(|| {
                    let entry = columns.entry(folded(key));
                    let at = entry.index();
                    entry.or_insert(key);
                    at
                });
                if at >= MOST_KEYS {
                    return Err(format!(
                        "the table at line {number} has over {MOST_KEYS} keys"
                    ));
                }
                cells.resize(cells.len().max(at + 1), None);
                if cells[at].replace(value).is_some() {
                    kind = RowKind::Damaged;
                }
            }
            next = continued.and_then(|_| lines.next());
            if !rest.is_empty()
                || cut_line == Some(at_line)
                || next.is_some() != continued.is_some()
            {
                kind = RowKind::Damaged;
            }
        }
        tables.push(
            number,
            kind,
            &Vec::from_iter(cells.iter().map(|it| it.unwrap_or_default())),
        );
    }
    Ok(columns.into_values().map(String::from).collect())
}

/// Takes `Key=Value` or `Key="a value"` off the start of `rest`.
fn next_field<'a>(rest: &mut &'a str) -> Option<(&'a str, &'a str)> {
    let (key, tail) = rest
        .split_once('=')
        .filter(|(key, _)| !key.contains(char::is_whitespace))?;
    let (value, tail) = match tail.strip_prefix('"') {
        // A quote within a value, as in 6" pipe, is not followed by the gap between fields.
        Some(quoted) => quoted
            .match_indices("\" ")
            .map(|(at, _)| (&quoted[..at], &quoted[at + 1..]))
            .find(|(_, tail)| {
                tail.split_whitespace()
                    .next()
                    .is_none_or(|it| it.contains('='))
            })
            .or_else(|| Some((quoted.strip_suffix('"')?, "")))?,
        None => tail.split_once(char::is_whitespace).unwrap_or((tail, "")),
    };
    *rest = tail.trim_start();
    Some((key, value))
}

fn read_printed<'a>(
    mut lines: impl Iterator<Item = (usize, &'a str)>,
    cut_line: Option<usize>,
    tables: &mut Tables,
) -> Vec<String> {
    let Some((header_number, header)) = lines.next() else {
        return Vec::new();
    };
    let (columns, edges): (Vec<_>, Vec<_>) = words_with_spans(header)
        .into_iter()
        .map(|(name, span)| (name, span.end))
        .unzip();
    for (number, line) in lines {
        let words = Vec::from_iter(line.split_whitespace());
        let is_units = number == header_number + 1 && !words.iter().any(|word| is_value(word));
        let is_page_heading = words
            .first()
            .is_some_and(|first| same_name(first, "SAP2000"));
        if is_units || is_page_heading || words == columns {
            continue;
        }
        if let Some(cells) = right_aligned(line, &edges) {
            tables.push(number, RowKind::Printed, &cells);
            continue;
        }
        let cells = match header.contains('\t') {
            true => line.split('\t').map(str::trim).collect(),
            false => words,
        };
        // Only a line that ends under the last caption shows that its last number is whole.
        let is_short = !header.contains('\t') && line.len() < header.trim_end().len();
        let kind = match RowKind::whole_if(cells.len() == columns.len()) {
            RowKind::Printed if cut_line == Some(number) && is_short => RowKind::Cut,
            kind => kind,
        };
        tables.push(number, kind, &cells);
    }
    fields::names(&columns)
}

/// The cells, if each ends where its caption does. Only that tells blank cells and names with
/// spaces apart.
fn right_aligned(line: &str, edges: &[usize]) -> Option<Vec<String>> {
    let mut words = words_with_spans(line).into_iter().peekable();
    let mut cells = Vec::new();
    for &edge in edges {
        if words.peek().is_none() {
            break;
        }
        let cell = Vec::from_iter(std::iter::from_fn(|| {
            words.next_if(|(_, span)| span.end <= edge)
        }));
        if cell.last().is_some_and(|(_, span)| span.end != edge) {
            return None;
        }
        cells.push(Vec::from_iter(cell.into_iter().map(|(word, _)| word)).join(" "));
    }
    words.next().is_none().then_some(cells)
}
