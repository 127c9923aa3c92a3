//! The listings of ANSYS's POST1: PRNSOL, PRESOL, PRRSOL, PRETAB and the like. Every page repeats
//! the banner and the header, and the extremes or totals close a listing.

use std::ops::Range;

use super::clock::Clock;
use super::fields::{self, check_is_whole, is_count, is_value, number_after, words_with_spans};
use crate::results::tables::{Heading, History, Moment, RowKind, Tables, folded};
use crate::text::Decimal;

pub(super) fn is_mark(line: &str) -> bool {
    title(line).is_some()
}

/// The `NODAL STRESS` of `***** POST1 NODAL STRESS LISTING *****`.
fn title(line: &str) -> Option<&str> {
    let stars = line
        .find('*')
        .filter(|&at| line[at..].starts_with("*****"))?;
    let title = line[stars..].split_once("POST1")?.1;
    Some(title.split_once("LISTING")?.0.trim())
}

/// Whether ANSYS closes the listing with its extremes or totals.
fn has_footer(title: &str) -> bool {
    ["NODAL", "TOTAL REACTION", "ELEMENT TABLE"]
        .iter()
        .any(|start| title.starts_with(start))
}

/// The header of a page.
struct Layout {
    /// Where each value's caption stands.
    captions: Vec<Range<usize>>,
    /// The element that the rows belong to, in a listing by element.
    element: Option<String>,
}

pub(super) fn parse(text: &str) -> Result<Tables, String> {
    let mut tables = Tables::new(Decimal::Point);
    tables.history = History::OfOneRow;
    let (mut clock, mut moment) = (Clock::default(), Moment::default());
    let (mut name, mut element, mut layout) = (None, None, None);
    // The row before, and whether the end of the file would leave a listing without its footer.
    let (mut before, mut is_open) = ("", false);
    for (number, line) in fields::lines(text) {
        let words = fields::split(line);
        if let Some(layout) = &layout
            && is_count(words[0])
            && words.get(1).is_none_or(|second| {
                second.starts_with(|first: char| !first.is_alphabetic()) || is_value(second)
            })
        {
            check_is_whole(text, number, line, before)?;
            before = line;
            // The `1` that begins a page stands alone.
            if words.len() > 1 {
                push_row(layout, number, line, words, &mut tables);
            }
            continue;
        }
        layout = None;
        if let Some(title) = title(line) {
            (name, moment) = (Some(folded(title)), Moment::default());
            element.take_if(|_| !title.starts_with("ELEMENT"));
            is_open = has_footer(title);
        } else if let Some(step) = number_after(line, "LOAD STEP=") {
            moment.step = Some(step as u32);
            moment.increment = number_after(line, "SUBSTEP=").map(|it| it as u32);
        } else if words[0].starts_with("TIME=") {
            moment.time = number_after(line, "TIME=");
        } else if words[0].starts_with("FREQ=") || words[0].starts_with("FACT=") {
            moment.mode = moment.increment;
        } else if words[0].starts_with("ELEMENT=") {
            element = number_after(line, "ELEMENT=").map(|it| it.to_string());
        } else if matches!(words[..], ["MINIMUM" | "MAXIMUM" | "TOTAL", .., "VALUES"]) {
            // Other commands list nodes too.
            (name, is_open) = (None, false);
        } else if let Some(name) = &name
            && let [key @ ("NODE" | "ELEM"), values @ ..] = &words[..]
            && !values.is_empty()
            && !values.iter().any(|word| is_value(word))
        {
            let element = element.clone().filter(|_| *key == "NODE");
            let mut columns = fields::names(match (*key, &element) {
                ("NODE", Some(_)) => &["element", "node"],
                ("NODE", None) => &["node"],
                _ => &["element"],
            });
            let keys = columns.len();
            columns.extend(fields::names(values));
            let mut heading = Heading::new(name, columns, keys);
            heading.has_gaps = true;
            heading.add_alias("ELEM", "element");
            heading.add_alias("mises", "SEQV");
            heading.add_alias("tresca", "SINT");
            tables.resume(heading, clock.stamp("", moment), number);
            before = "";
            let captions = words_with_spans(line)
                .into_iter()
                .skip(1)
                .map(|(_, span)| span);
            layout = Some(Layout {
                captions: captions.collect(),
                element,
            });
        } else if line.contains("RUN COMPLETED") {
            is_open = false;
        }
    }
    if is_open {
        tables.open_end =
            Some("its last listing lacks the extremes or totals that ANSYS closes it with");
    }
    Ok(tables)
}

fn push_row(layout: &Layout, number: usize, line: &str, mut words: Vec<&str>, tables: &mut Tables) {
    let mut kind = RowKind::Printed;
    if words.len() != layout.captions.len() + 1 {
        match with_gaps(layout, line, &words) {
            Some(cells) => words = cells,
            None => kind = RowKind::Damaged,
        }
    }
    let cells = layout.element.as_deref().into_iter().chain(words);
    tables.push(number, kind, &Vec::from_iter(cells));
}

/// A direction that is not held has no reaction, so only positions tell which value is which.
fn with_gaps<'a>(layout: &Layout, line: &str, words: &[&'a str]) -> Option<Vec<&'a str>> {
    /// More than ANSYS fits on a line.
    const MOST_COLUMNS: usize = 32;
    let captions = Some(&layout.captions).filter(|it| it.len() <= MOST_COLUMNS)?;
    let mut cells = vec![""; captions.len() + 1];
    cells[0] = words[0];
    let mut end = line.find(words[0])? + words[0].len();
    for word in &words[1..] {
        let start = end + line[end..].find(word)?;
        end = start + word.len();
        let mut below = (1..)
            .zip(captions)
            .filter(|(_, it)| it.start < end && start < it.end);
        let (at, _) = below.next().filter(|_| below.next().is_none())?;
        if !std::mem::replace(&mut cells[at], word).is_empty() {
            return None;
        }
    }
    Some(cells)
}
