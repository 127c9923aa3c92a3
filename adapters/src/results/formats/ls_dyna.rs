//! LS-DYNA's `nodout`, with translations and rotations for each time, and its `glstat`.

use super::fields::{self, captions, check_is_whole, has_exponent, is_count, number_after};
use crate::results::tables::{Heading, History, Moment, RowKind, Table, Tables};
use crate::text::{Decimal, Number};

const NODAL: &str = "n o d a l   p r i n t   o u t";

pub(super) fn is_mark(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with(NODAL)
        || line.starts_with("dt of cycle")
        || line.starts_with("time step......................")
}

pub(super) fn parse(text: &str) -> Result<Tables, String> {
    let mut tables = Tables::new(Decimal::Point);
    tables.history = History::Always;
    let mut moment = Moment::default();
    let mut lines = fields::lines(text).peekable();
    while let Some((number, line)) = lines.next() {
        let content = line.trim_start();
        if content.starts_with(NODAL) {
            let cycle = number_after(line, "s t e p").map(|it| it as u32);
            advance(&mut moment, number_after(line, "at time"), cycle);
        } else if content.starts_with("nodal point") {
            let heading = nodal_heading(content);
            let width = heading.columns.len();
            tables.start(heading, moment, number);
            let is_row = |(_, line): &(usize, &str)| {
                fields::split(line).first().is_some_and(|it| is_count(it))
            };
            let mut before = "";
            while let Some((number, row)) = lines.next_if(is_row) {
                check_is_whole(text, number, row, std::mem::replace(&mut before, row))?;
                let cells = fields::split(row);
                tables.push(number, RowKind::whole_if(cells.len() == width), &cells);
            }
        } else if let Some(("time", time)) = quantity(line) {
            advance(
                &mut moment,
                Number::parse(time).ok().map(|it| it.value),
                None,
            );
            let (mut columns, mut cells) = (vec!["time".to_owned()], vec![time]);
            let is_later = |line| {
                quantity(line).is_some_and(|(name, _)| name == "time") || line.contains(NODAL)
            };
            let mut before = line;
            check_is_whole(text, number, line, "")?;
            while let Some((number, line)) = lines.next_if(|(_, line)| !is_later(*line)) {
                let Some((name, rest)) = quantity(line) else {
                    continue;
                };
                let whole = std::mem::replace(&mut before, line);
                if !has_exponent(line) {
                    check_is_whole(text, number, line, whole)?;
                }
                // A rigid wall's number follows its energy.
                let mut words = rest.split_whitespace();
                cells.push(words.next().unwrap_or_default());
                columns.push(Vec::from_iter([name].into_iter().chain(words)).join(" "));
            }
            tables.start(Heading::new("global", columns, 0), moment, number);
            tables.push(number, RowKind::Printed, &cells);
        }
    }
    tables.end = Moment { block: 0, ..moment };
    check_last_is_whole(&tables)?;
    Ok(tables)
}

fn advance(moment: &mut Moment, time: Option<f64>, increment: Option<u32>) {
    if (moment.time, moment.increment) != (time, increment) {
        *moment = Moment {
            block: moment.block + 1,
            time,
            increment,
            ..Moment::default()
        };
    }
}

/// The name and the rest of a line such as `kinetic energy.......   6.12480E-02`.
fn quantity(line: &str) -> Option<(&str, &str)> {
    /// The names are filled with points up to this column.
    const NAME_WIDTH: usize = 31;
    let (name, rest) = line.trim_start().split_at_checked(NAME_WIDTH)?;
    let is_name = name.ends_with('.') && name.starts_with(char::is_alphabetic);
    is_name.then(|| (name.trim_end_matches(['.', ' ']), rest.trim()))
}

fn nodal_heading(header: &str) -> Heading {
    let columns = Vec::from_iter(captions(header).into_iter().map(|(name, _)| name));
    let name = if header.contains("x-rot") {
        "rotations"
    } else {
        "translations"
    };
    let mut heading = Heading::new(name, columns, 1);
    heading.columns[0] = "node".into();
    heading.add_alias("nodal point", "node");
    heading
}

/// Neither file has a closing line, but every time prints as much as the one before.
fn check_last_is_whole(tables: &Tables) -> Result<(), String> {
    let size = |table: Table| table.rows().count() * table.columns().len();
    let mut latest_first = tables.iter().rev();
    let Some(last) = latest_first.next() else {
        return Ok(());
    };
    let before = latest_first.find(|table| table.name() == last.name());
    if before.is_some_and(|before| size(last) < size(before)) {
        return Err(format!(
            "the file is cut short: its last table, at line {}, is smaller than the one before",
            last.line()
        ));
    }
    Ok(())
}
