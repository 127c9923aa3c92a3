//! The `.pch` file: lines that start with `$` head each block, and a record goes on in `-CONT-`
//! lines. Its items have no captions, and come in the order of Nastran's item codes.

use super::layouts::{self, Family, Layout, element_type};
use crate::results::formats::clock::Clock;
use crate::results::formats::fields::{self, number_after};
use crate::results::tables::{Moment, RowKind, Tables};

/// A line's number follows this column.
const WIDTH: usize = 72;

const NAMES: [(&str, &str); 10] = [
    ("$DISPLACEMENTS", "displacement"),
    ("$VELOCITY", "velocity"),
    ("$ACCELERATION", "acceleration"),
    ("$OLOADS", "load"),
    ("$SPCF", "spc force"),
    ("$MPCF", "mpc force"),
    ("$EIGENVECTOR", "eigenvector"),
    ("$ELEMENT STRESSES", "stress"),
    ("$ELEMENT STRAINS", "strain"),
    ("$ELEMENT FORCES", "force"),
];

pub(super) fn is_mark(line: &str) -> bool {
    line.starts_with("$TITLE   =") || line.starts_with("$SUBCASE ID =")
}

pub(super) fn read(text: &str, tables: &mut Tables) -> Result<(), String> {
    let lines =
        fields::lines(text).map(|(number, line)| (number, line.get(..WIDTH).unwrap_or(line)));
    let mut lines = lines.peekable();
    let (mut block, mut clock) = (Block::default(), Clock::default());
    // Whether the last record is whole; `None` before the first of a block.
    let mut last = None;
    while let Some((number, line)) = lines.next() {
        if line.starts_with('$') {
            block.header(line);
            last = last.filter(|_| !line.starts_with("$TITLE"));
            continue;
        }
        let mut items = fields::split(line);
        while let Some((_, more)) = lines.next_if(|(_, line)| line.starts_with("-CONT-")) {
            items.extend(fields::split(&more["-CONT-".len()..]));
        }
        // Cards of bulk data may be punched too.
        let is_record = items.first().is_some_and(|first| fields::is_value(first));
        last = Some(!is_record || block.record(number, items, &mut clock, tables));
    }
    let mut ends = text
        .lines()
        .rev()
        .map(str::trim_end)
        .filter(|line| !line.is_empty());
    let (end, before) = (
        ends.next().unwrap_or_default(),
        ends.next().unwrap_or_default(),
    );
    let is_numbered = before.len() > WIDTH;
    let is_ended = text.ends_with('\n') || fields::has_exponent(end);
    let is_short = end.len() < before.len() && (is_numbered || !is_ended);
    if is_short || last != Some(true) {
        return Err("the file is cut short: its last record is not whole".into());
    }
    Ok(())
}

#[derive(Default)]
struct Block<'a> {
    name: Option<&'static str>,
    is_complex: bool,
    subcase: Option<u32>,
    element: Option<&'a str>,
    is_mises: bool,
    moment: Moment,
    /// The point or element of a block that has a record for each time.
    subject: Option<&'a str>,
    /// How many items the first record has, once the table has been begun.
    width: Option<usize>,
}

impl<'a> Block<'a> {
    fn header(&mut self, line: &'a str) {
        let after_sign = || {
            line.split_once('=')
                .map_or("", |(_, rest)| rest)
                .split_whitespace()
        };
        let starts = |start| line.starts_with(start);
        self.width = None;
        if starts("$TITLE") {
            *self = Self::default();
        } else if let Some((_, name)) = NAMES.iter().find(|(start, _)| line.trim_end() == *start) {
            self.name = Some(name);
        } else if starts("$REAL-IMAGINARY") || starts("$MAGNITUDE-PHASE") {
            self.is_complex = true;
        } else if starts("$SUBCASE") {
            self.subcase = after_sign().next().and_then(|it| it.parse().ok());
        } else if starts("$ELEMENT TYPE") {
            // The code 144 is a QUAD4 with corners.
            let mut words = after_sign();
            self.element = words.next().map(|code| match (code, words.next()) {
                ("144", _) => "QUAD4",
                ("95" | "96" | "97" | "98", _) => "layered",
                (_, name) => element_type(name.unwrap_or(code)),
            });
            self.is_mises = line.contains("VONM");
        } else if starts("$EIGENVALUE") {
            self.moment.mode = number_after(line, "MODE").map(|it| it as u32);
        } else if starts("$TIME") || starts("$LOAD FACTOR") {
            self.moment.time = number_after(line, "=");
        } else if starts("$POINT ID") || starts("$ELEMENT ID") {
            self.subject = after_sign().next();
        }
    }

    /// Whether the record is whole.
    fn record(
        &mut self,
        number: usize,
        mut items: Vec<&'a str>,
        clock: &mut Clock,
        tables: &mut Tables,
    ) -> bool {
        let Some(name) = self.name.filter(|_| !self.is_complex) else {
            return true;
        };
        if self.element.is_none() && items.get(1) == Some(&"S") {
            return true;
        }
        if let Some(subject) = self.subject {
            self.moment.time = number_after(std::mem::replace(&mut items[0], subject), "");
        }
        let family = self.element.and_then(|element| match element {
            "layered" => Some(Family::Laminate),
            _ => Family::of(element),
        });
        let layout = match (self.element, family) {
            (None, _) => Some(layouts::POINTS),
            (_, family) => family.map(|family| family.layout(name)),
        };
        let subcase = self.subcase.unwrap_or(1);
        if self.width.is_none() || self.subject.is_some() {
            let known = layout.unwrap_or(layouts::UNKNOWN);
            let mut heading = known.heading(name, subcase, self.element, self.is_mises);
            if layout.is_none() {
                // The columns of such an element go by their item codes: `item2`, `item3`, ...
                let values = (2..=items.len()).map(|code| format!("item{code}"));
                heading.columns = ["element".to_owned()].into_iter().chain(values).collect();
                heading.keys = 1;
            }
            let moment = clock.stamp(&subcase.to_string(), self.moment);
            tables.resume(heading, moment, number);
        }
        let is_as_wide = *self.width.get_or_insert(items.len()) == items.len();
        let rows = match family.zip(layout) {
            Some((family, layout)) => rows(family, layout, &items),
            None => {
                (is_as_wide && (layout.is_none() || items.len() == 8)).then(|| vec![items.clone()])
            }
        };
        match &rows {
            Some(rows) => rows
                .iter()
                .for_each(|row| tables.push(number, RowKind::Printed, row)),
            None => tables.push(number, RowKind::Damaged, &items[..1]),
        }
        rows.is_some()
    }
}

/// The rows in an element's record, unless it has the wrong length.
fn rows<'a>(family: Family, layout: Layout, items: &[&'a str]) -> Option<Vec<Vec<&'a str>>> {
    let (&element, items) = items.split_first()?;
    let (count, is_force) = (
        layout.value_count(),
        layout.values.contains("torque") || layout.values.starts_with("fx"),
    );
    let row = |keys: &[&'a str], values: &[&'a str]| [&[element], keys, values].concat();
    let pick =
        |group: &[&'a str], places: &[usize]| Vec::from_iter(places.iter().map(|&at| group[at]));
    // Groups of items for each grid, after `skipped` items that describe the element.
    let groups = |skipped: usize, width: usize| {
        let rest = items
            .get(skipped..)
            .filter(|rest| !rest.is_empty() && rest.len().is_multiple_of(width));
        rest.map(|rest| rest.chunks(width).enumerate())
    };
    let grid = |at: usize, group: &[&'a str]| if at == 0 { "center" } else { group[0] };
    let fibers = |grid: &'a str, values: &[&'a str]| match is_force {
        true => vec![row(&[grid], values)],
        false => vec![
            row(&[grid, "1"], &values[..count]),
            row(&[grid, "2"], &values[count..]),
        ],
    };
    let shell_width = if is_force { count } else { 2 * count };
    Some(match (family, items.len()) {
        // Margins of safety stand between the stresses.
        (Family::Rod, 4) if !is_force => vec![row(&[], &pick(items, &[0, 2]))],
        (Family::Bar, 15) if !is_force => vec![row(
            &[],
            &pick(items, &[0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 11, 12, 13]),
        )],
        (Family::Rod | Family::Bar, length) if is_force && length == count => vec![row(&[], items)],
        (Family::Bush | Family::Spring, length) if length == count => vec![row(&[], items)],
        (Family::Laminate, length) if length == count + 1 => vec![row(&[], items)],
        // Of a beam's eleven stations, those that are not asked for are all zero.
        (Family::Beam, 99 | 110) => {
            let stations = items.chunks(items.len() / 11).enumerate();
            let is_given = |station: &[&str]| station[1].parse() != Ok(0.0);
            let given = stations.filter(|(at, station)| *at == 0 || is_given(station));
            given
                .map(|(_, station)| row(&[], &station[..=count]))
                .collect()
        }
        (Family::Shell, length) if length == shell_width => fibers("center", items),
        (Family::Shell, _) => {
            let skipped = items.len() % (1 + shell_width);
            let corners = groups(skipped, 1 + shell_width)
                .filter(|_| skipped <= 1 && items[0].starts_with("CEN"))?;
            corners
                .flat_map(|(at, group)| fibers(grid(at, group), &group[1..]))
                .collect()
        }
        (Family::Solid, _) if count > 0 => {
            let points =
                groups(items.len() % 21, 21).filter(|_| (2..=3).contains(&(items.len() % 21)))?;
            points
                .map(|(at, group)| {
                    row(
                        &[grid(at, group)],
                        &pick(group, &[1, 9, 15, 2, 10, 16, 7, 8]),
                    )
                })
                .collect()
        }
        _ => return None,
    })
}
