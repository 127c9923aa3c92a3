//! The reports of Abaqus/CAE: field output by node or element, and XY data.

use std::iter::Peekable;

use indexmap::IndexSet;

use super::clock::Clock;
use super::fields::{
    self, captions, check_is_whole, count_after, is_value, number_after, words_with_spans,
};
use crate::results::tables::{Heading, History, Moment, RowKind, Tables};
use crate::text::Decimal;

/// What an XY report prints where a curve has no point.
const NO_VALUE: &str = "NoValue";

pub(super) fn is_mark(line: &str) -> bool {
    line.starts_with("Field Output Report") || line.starts_with("Field Output reported")
}

/// An XY report has no title. It starts with a blank line, and its header stands far in and apart.
pub(super) fn is_xy(text: &str) -> bool {
    let is_blank = |line: &&str| line.trim().is_empty();
    let header = text
        .lines()
        .take(12)
        .skip_while(is_blank)
        .take_while(|line| !is_blank(line));
    text.lines().next().is_some_and(|line| is_blank(&line))
        && header.last().is_some_and(is_xy_header)
}

fn is_xy_header(line: &str) -> bool {
    line.starts_with("        ") && line.trim_start().starts_with("X  ")
}

fn is_row(line: &str) -> bool {
    line.split_whitespace().next().is_some_and(is_value)
}

pub(super) fn parse(text: &str) -> Result<Tables, String> {
    let mut tables = Tables::new(Decimal::Either);
    tables.history = History::OfOneRow;
    let (mut clock, mut moment, mut step) = (Clock::default(), Moment::default(), "");
    let mut labels = Vec::new();
    // The lines since the last blank one.
    let mut above: Vec<(usize, &str)> = Vec::new();
    let mut lines = fields::lines(text).peekable();
    while let Some((number, line)) = lines.next() {
        if above.last().is_some_and(|(before, _)| before + 1 < number) {
            above.clear();
        }
        let content = line.trim();
        if let Some(name) = content.strip_prefix("Step:") {
            step = name.trim();
        } else if let Some(frame) = content.strip_prefix("Frame:") {
            moment = Moment {
                increment: count_after(frame, "Increment"),
                mode: count_after(frame, "Mode"),
                time: number_after(frame, "Step Time").or(number_after(frame, "Arc Length")),
                ..Moment::default()
            };
        } else if content.starts_with("Field Output reported") {
            labels = place_labels(content);
        } else if content.contains("@Loc") {
            let mut heading = field_heading(above.last().map_or("", |(_, names)| names), line);
            heading
                .labels
                .extend((!step.is_empty()).then(|| ("step", step.into())));
            heading.labels.extend(labels.iter().cloned());
            lines.next_if(|(_, rule)| rule.starts_with("---"));
            let rows = take_rows(text, &mut lines, &mut tables)?;
            let locations = line.split("@Loc").skip(1).map(str::trim);
            let moment = clock.stamp(step, moment);
            for (heading, columns) in by_location(heading, &Vec::from_iter(locations)) {
                tables.start(heading, moment, number.saturating_sub(1));
                push_rows(&rows, &columns, &mut tables);
            }
        } else if is_xy_header(line) {
            let heading = xy_heading(&above, line);
            let width = heading.columns.len();
            let rows = take_rows(text, &mut lines, &mut tables)?;
            tables.start(heading, Moment::default(), number);
            push_rows(&rows, &(Vec::from_iter(0..width), width), &mut tables);
        } else if is_row(line) && content.contains('.') {
            // A table that is wrapped to a page's width goes on below lines that are no rows.
            tables.push(number, RowKind::Damaged, &fields::split(line));
        }
        above.push((number, line));
    }
    Ok(tables)
}

/// From `Field Output reported at nodes for part: BEAM-1`, or `for region: BEAM-1.Region_2`.
fn place_labels(title: &str) -> Vec<(&'static str, String)> {
    let (subject, place) = title.split_once(':').unwrap_or((title, ""));
    let position = subject
        .split_once(" at ")
        .and_then(|(_, rest)| rest.split(" for ").next());
    let (instance, region) = match subject.ends_with("region") {
        true => place.split_once('.').unwrap_or((place, "")),
        false => (place, ""),
    };
    let labels = [
        ("instance", instance),
        ("region", region),
        ("position", position.unwrap_or_default()),
    ];
    let given = labels
        .into_iter()
        .filter(|(_, value)| !value.trim().is_empty());
    given
        .map(|(key, value)| (key, value.trim().into()))
        .collect()
}

fn field_heading(names: &str, locations: &str) -> Heading {
    // A long name leaves one space before it, as the words of `S.Max. Prin` do.
    let words = words_with_spans(names);
    let is_variable = |word: &str| word.trim_end_matches('.').contains('.');
    let names = words
        .chunk_by(|(_, before), (word, span)| span.start == before.end + 1 && !is_variable(word));
    let names = names.map(|words| Vec::from_iter(words.iter().map(|(word, _)| *word)).join(" "));
    let mut heading = Heading::new("", names.collect(), 0);
    let values = locations.matches("@Loc").count();
    heading.keys = heading.columns.len().saturating_sub(values);
    for (at, name) in heading.columns.iter_mut().enumerate() {
        if at >= heading.keys {
            heading
                .aliases
                .extend(name.split_once('.').map(|(_, short)| (short.into(), at)));
            continue;
        }
        let usual = match name.split(' ').next() {
            Some("Node") => "node",
            Some("Element") => "element",
            Some("Int") => "pt",
            _ => continue,
        };
        heading
            .aliases
            .push((std::mem::replace(name, usual.into()), at));
    }
    heading.name = heading.columns.first().cloned().unwrap_or_default();
    heading
}

/// The positions of a table's columns in a printed row, and that row's width.
type Columns = (Vec<usize>, usize);

/// The table as printed. A shell prints each variable for its bottom and its top, under one name,
/// so each such location also gets a table of its own.
fn by_location(heading: Heading, locations: &[&str]) -> Vec<(Heading, Columns)> {
    /// More section points than a shell has.
    const MOST_LOCATIONS: usize = 64;
    let (keys, width) = (heading.keys, heading.columns.len());
    let mut names = IndexSet::new();
    let repeated =
        IndexSet::<_>::from_iter(heading.columns.iter().filter(|name| !names.insert(*name)));
    let shared = (keys..width)
        .zip(locations)
        .filter(|(at, _)| repeated.contains(&heading.columns[*at]));
    let distinct = IndexSet::<_>::from_iter(shared.clone().map(|(_, location)| *location));
    let mut tables = Vec::new();
    for location in distinct.into_iter().take(MOST_LOCATIONS) {
        let own = shared
            .clone()
            .filter(|(_, it)| **it == location)
            .map(|(at, _)| at);
        let columns = Vec::from_iter((0..keys).chain(own));
        let moved =
            |(alias, at): &(String, usize)| Some((alias.clone(), columns.binary_search(at).ok()?));
        let mut own = Heading {
            columns: columns
                .iter()
                .map(|&at| heading.columns[at].clone())
                .collect(),
            aliases: heading.aliases.iter().filter_map(moved).collect(),
            is_excerpt: true,
            ..heading.clone()
        };
        own.labels.push(("loc", location.into()));
        tables.push((own, (columns, width)));
    }
    tables.push((heading, (Vec::from_iter(0..width), width)));
    tables
}

/// A long name begins in the lines `above` the header.
fn xy_heading(above: &[(usize, &str)], header: &str) -> Heading {
    let last = captions(header);
    let mut columns = vec![String::new(); last.len()];
    for (start, span) in above.iter().flat_map(|(_, line)| captions(line)) {
        let middle = |span: &std::ops::Range<usize>| span.start + span.end;
        let after = last.partition_point(|(_, own)| middle(own) < middle(&span));
        let near = (after.saturating_sub(1)..=after).filter(|at| (1..last.len()).contains(at));
        if let Some(at) = near.min_by_key(|&at| middle(&last[at].1).abs_diff(middle(&span))) {
            columns[at] += &start;
        }
    }
    columns
        .iter_mut()
        .zip(&last)
        .for_each(|(name, (end, _))| *name += end);
    Heading {
        name: columns.get(1).cloned().unwrap_or_default(),
        aliases: last.into_iter().map(|(name, _)| name).zip(0..).collect(),
        columns,
        has_gaps: true,
        ..Heading::default()
    }
}

fn take_rows<'a>(
    text: &'a str,
    lines: &mut Peekable<impl Iterator<Item = (usize, &'a str)>>,
    tables: &mut Tables,
) -> Result<Vec<(usize, &'a str)>, String> {
    let rows = Vec::from_iter(std::iter::from_fn(|| {
        lines.next_if(|(_, line)| is_row(line))
    }));
    if let [.., (_, before), (number, last)] = rows[..] {
        // The numbers of an XY report are aligned at their points, so their lines end anywhere.
        let is_padded = before.ends_with(' ') && !last.ends_with(' ');
        let padded = format!("{before}.");
        check_is_whole(text, number, last, if is_padded { &padded } else { before })?;
    }
    if let Some(&(number, last)) = rows.last()
        && lines.peek().is_none()
        && text.strip_suffix('\n').unwrap_or(text).ends_with(last)
    {
        tables.remark(format!("may be cut short: Abaqus leaves blank lines below a table, and none follows line {number}"));
    }
    Ok(rows)
}

fn push_rows(rows: &[(usize, &str)], (columns, width): &Columns, tables: &mut Tables) {
    for &(number, row) in rows {
        let cells = fields::split(row);
        if cells.len() == *width {
            let cell = |&at: &usize| if cells[at] == NO_VALUE { "" } else { cells[at] };
            tables.push(
                number,
                RowKind::Printed,
                &Vec::from_iter(columns.iter().map(cell)),
            );
        } else {
            tables.push(number, RowKind::Damaged, &cells);
        }
    }
}
