//! The `.f06` file. Every page names its subcase and repeats the title of its table, in spaced
//! capitals. The first character of a line once drove the printer.

use std::collections::HashMap;

use super::layouts::{self, Family, Layout, element_type};
use crate::results::formats::clock::Clock;
use crate::results::formats::fields::{
    self, banner, count_after, is_count, is_value, number_after,
};
use crate::results::tables::{Heading, Moment, RowKind, Tables};
use crate::results::wording::shortened;

const POINT_TABLES: [(&str, &str); 7] = [
    ("DISPLACEMENTVECTOR", "displacement"),
    ("VELOCITYVECTOR", "velocity"),
    ("ACCELERATIONVECTOR", "acceleration"),
    ("LOADVECTOR", "load"),
    ("FORCESOFSINGLE-POINTCONSTRAINT", "spc force"),
    ("FORCESOFMULTIPOINTCONSTRAINT", "mpc force"),
    ("REALEIGENVECTORNO.", "eigenvector"),
];
/// What only the opening pages of a whole file have.
const OPENINGS: [&str; 2] = ["N A S T R A N ", "C A S E    C O N T R O L"];
const CENTRE: &str = "center";

pub(super) fn is_mark(line: &str) -> bool {
    const TITLES: [&str; 8] = [
        "N A S T R A N ",
        "D I S P L A C E M E N T   V E C T O R",
        "R E A L   E I G E N V",
        "F O R C E S   O F   S I N G L E",
        "F O R C E S   I N   ",
        "S T R E S S E S   I N  ",
        "S T R A I N S   I N  ",
        "G R I D   P O I N T   F O R C E",
    ];
    let line = line.trim_start_matches('0').trim_start();
    TITLES.iter().any(|title| line.starts_with(title))
}

pub(super) fn read(text: &str, tables: &mut Tables) -> Result<(), String> {
    let (mut is_whole_file, mut has_ended) = (false, false);
    let mut reader = Reader {
        subcase: 1,
        ..Reader::default()
    };
    for (number, line) in fields::lines(text) {
        let content = line.strip_prefix(['0', '1', '+']).unwrap_or(line).trim();
        if content.starts_with("***") && content.contains("FATAL MESSAGE") {
            return Err(format!(
                "Nastran stopped, at line {number}: {}",
                shortened(content)
            ));
        }
        is_whole_file |= OPENINGS.iter().any(|it| content.starts_with(it));
        has_ended |= content.contains("END OF JOB");
        if line.starts_with('1') && (content.contains("PAGE") || has_ended)
            || content.starts_with("***")
        {
            reader.turn_page();
        } else if !reader.row(number, content, tables) {
            reader.text(number, content, tables);
        }
    }
    reader.drop_unfinished(tables);
    let last = text.rsplit('\n').next().unwrap_or_default();
    let stops_within_row = !(last.trim().is_empty()
        || fields::has_exponent(last.trim_end())
        || last.trim_end().ends_with(" 0.0"));
    if !has_ended && (is_whole_file || stops_within_row) {
        return Err(
            "the file is cut short: it lacks the `END OF JOB` that Nastran ends it with".into(),
        );
    }
    if !has_ended {
        tables
            .remark("may be cut short: it lacks the `END OF JOB` that Nastran ends it with".into());
    }
    Ok(())
}

/// The table of the present page.
#[derive(Clone)]
struct Title {
    name: &'static str,
    element: Option<String>,
    family: Option<Family>,
    layout: Layout,
    is_mises: bool,
    has_corners: bool,
    /// Whether its captions have begun, which some titles of an analysis never get.
    has_captions: bool,
}

impl Title {
    fn heading(&self, subcase: u32) -> Heading {
        let element = self.element.as_deref();
        self.layout
            .heading(self.name, subcase, element, self.is_mises)
    }
}

#[derive(Default)]
struct Reader<'a> {
    subcase: u32,
    moment: Moment,
    clock: Clock,
    title: Option<Title>,
    /// The name and the type of element of the last table, which a new page may go on with.
    last_title: Option<(&'static str, Option<String>)>,
    /// Whether the table has been begun for this page and time.
    is_started: bool,
    /// The point or element of a page that has a row for each time.
    subject: Option<&'a str>,
    /// The mode of each eigenvalue, since only eigenvectors print their mode's number.
    modes: HashMap<u64, u32>,
    /// The keys of the last row. A row leaves out those that have not changed.
    keys: Vec<&'a str>,
    /// The values of a row that goes on in the next line, and where it began.
    values: Vec<&'a str>,
    first_line: usize,
}

impl<'a> Reader<'a> {
    fn turn_page(&mut self) {
        (self.title, self.subject, self.moment) = (None, None, Moment::default());
    }

    fn text(&mut self, number: usize, line: &'a str, tables: &mut Tables) {
        let setting = |key: &str| line.starts_with(key).then(|| number_after(line, key))?;
        if let Some(time) = setting("TIME").or(setting("LOAD STEP")) {
            self.moment.time = Some(time);
        } else if let Some(eigenvalue) = setting("EIGENVALUE") {
            let next = self.modes.len() as u32 + 1;
            self.moment.mode = Some(*self.modes.entry(eigenvalue.to_bits()).or_insert(next));
        } else if setting("POINT-ID").or(setting("ELEMENT-ID")).is_some() && line.contains('=') {
            self.subject = line.split(['=', ' ']).find(|word| is_count(word));
        } else if let Some(banner) = banner(line.find("R E A L").map_or(line, |at| &line[at..])) {
            self.title = title(&banner);
            self.is_started = false;
            let subject = self.title.as_ref().map(|it| (it.name, it.element.clone()));
            if subject.is_some() && subject != self.last_title {
                self.drop_unfinished(tables);
                self.keys.clear();
                self.last_title = subject;
            }
            self.moment.mode = count_after(&banner, "REALEIGENVECTORNO.").or(self.moment.mode);
            if let Some(title) = self
                .title
                .as_ref()
                .filter(|title| title.layout.keys.is_empty())
            {
                tables.resume(title.heading(self.subcase), Moment::default(), number);
                self.title = None;
            }
        } else if let Some(title) = &mut self.title {
            title.has_captions = true;
            title.is_mises |= line.contains("MISES");
            title.has_corners |= line.contains("GRID");
        }
        let subcase = line
            .rfind("SUBCASE ")
            .and_then(|at| count_after(&line[at..], "SUBCASE"));
        if let Some(subcase) = subcase.filter(|_| self.title.is_none()) {
            self.subcase = subcase;
        }
    }

    /// Whether the line belongs to a row.
    fn row(&mut self, number: usize, line: &'a str, tables: &mut Tables) -> bool {
        let Some(title) = self.title.as_ref().filter(|title| title.has_captions) else {
            return false;
        };
        let (family, layout) = (title.family, title.layout);
        let mut words = fields::split(line);
        let is_start = |word: &&str| is_value(word) || word.starts_with("CEN");
        let goes_on = family == Some(Family::Solid) && matches!(words.first(), Some(&("Y" | "Z")));
        if !words.first().is_some_and(is_start) && !goes_on {
            return false;
        }
        // A margin of safety has two digits, and is blank unless the material has limits.
        words.retain(|word| {
            !matches!(
                word.trim_start_matches('-').as_bytes(),
                [_, b'.', _, b'E', ..]
            )
        });
        if let Some(subject) = self.subject {
            self.row_of_time(number, subject, &words, tables);
        } else if family == Some(Family::Solid) {
            self.solid(number, &words, tables);
        } else if layout.keys == layouts::EIGENVALUES.keys {
            if let [mode, _, eigenvalue, ..] = words[..]
                && let (Ok(mode), Ok(eigenvalue)) = (mode.parse(), eigenvalue.parse::<f64>())
            {
                self.modes.entry(eigenvalue.to_bits()).or_insert(mode);
            }
            self.push(number, &words, tables);
        } else if layout.keys == layouts::BALANCE.keys {
            // A load, a constraint and the total have no element.
            if words.get(1).is_some_and(|it| !is_count(it)) {
                words.insert(1, "");
            }
            if words.get(2) != Some(&"*TOTALS*") {
                self.push(number, &words, tables);
            }
        } else if family.is_none() {
            // Scalar points are not read.
            if words.get(1) != Some(&"S") {
                self.push(number, &words, tables);
            }
        } else {
            let is_key = |word: &str| {
                word.bytes().all(|byte| byte.is_ascii_digit()) || word.starts_with("CEN")
            };
            for record in words.chunk_by(|before, next| is_key(before) || !is_key(next)) {
                let (keys, values) =
                    record.split_at(record.iter().take_while(|it| is_key(it)).count());
                self.element(number, keys, values, tables);
            }
        }
        true
    }

    /// Adds to the row of an element, which may share its line with others or take several lines.
    fn element(
        &mut self,
        number: usize,
        keys: &[&'a str],
        values: &[&'a str],
        tables: &mut Tables,
    ) {
        let Some(Title {
            family,
            layout,
            has_corners,
            ..
        }) = self.title
        else {
            return;
        };
        let has_fibers = layout.keys.ends_with("fiber");
        if let Some(&first) = keys.first() {
            self.drop_unfinished(tables);
            let element = self.keys.first().copied().unwrap_or_default();
            self.keys = match (family, keys) {
                (_, [_, second, ..]) if second.starts_with("CEN") => vec![first, CENTRE],
                (_, [_, second, ..]) => vec![first, second],
                (Some(Family::Beam), _) if !values.is_empty() => vec![element, first],
                // In a table with corners, an element's number stands beside its centre.
                (Some(Family::Shell), _) if has_corners => {
                    vec![element, first]
                }
                (Some(Family::Shell), _) => vec![first, ""],
                _ => vec![first],
            };
            self.keys.extend(has_fibers.then_some("1"));
        } else if let (true, [_, _, fiber]) = (has_fibers, &mut self.keys[..]) {
            *fiber = "2";
        }
        if self.values.is_empty() {
            self.first_line = number;
        }
        self.values.extend(values);
        if self.values.len() >= layout.value_count() {
            self.finish_row(tables);
        }
    }

    /// Three lines give the stresses at a point, each with a normal and a shear component.
    fn solid(&mut self, number: usize, words: &[&'a str], tables: &mut Tables) {
        match *words {
            [element, system, ..] if system.contains("GRID") || words.contains(&"GP") => {
                self.drop_unfinished(tables);
                self.keys = vec![element];
            }
            [grid, "X", normal, "XY", shear, .., pressure, equivalent] => {
                self.drop_unfinished(tables);
                self.keys.resize(1, "");
                self.keys.push(if grid == "CENTER" { CENTRE } else { grid });
                self.values = vec![normal, "", "", shear, "", "", pressure, equivalent];
                self.first_line = number;
            }
            ["Y", normal, "YZ", shear, ..] if self.values.len() == 8 => {
                (self.values[1], self.values[4]) = (normal, shear);
            }
            ["Z", normal, "ZX", shear, ..] if self.values.len() == 8 => {
                (self.values[2], self.values[5]) = (normal, shear);
                self.finish_row(tables);
            }
            _ => self.push(number, &words[..words.len().min(2)], tables),
        }
    }

    /// A row that starts with its time. Rods and springs have several in a line.
    fn row_of_time(&mut self, number: usize, subject: &str, words: &[&str], tables: &mut Tables) {
        let Some(Title { layout, .. }) = self.title else {
            return;
        };
        let width = layout.value_count() + 1;
        for row in words.chunks(width) {
            (self.moment.time, self.is_started) = (number_after(row[0], ""), false);
            let mut cells = row.to_vec();
            cells[0] = subject;
            self.push(number, &cells, tables);
        }
    }

    fn finish_row(&mut self, tables: &mut Tables) {
        let mut cells = self.keys.clone();
        if let (Some(Family::Shell), Some(grid @ &mut "")) = (
            self.title.as_ref().and_then(|it| it.family),
            cells.get_mut(1),
        ) {
            *grid = CENTRE;
        }
        cells.append(&mut self.values);
        self.push(self.first_line, &cells, tables);
    }

    fn drop_unfinished(&mut self, tables: &mut Tables) {
        if !std::mem::take(&mut self.values).is_empty() {
            tables.push(self.first_line, RowKind::Damaged, &self.keys);
        }
    }

    fn push(&mut self, number: usize, cells: &[&str], tables: &mut Tables) {
        let Some(title) = &self.title else {
            return;
        };
        if !std::mem::replace(&mut self.is_started, true) {
            let moment = self.clock.stamp(&self.subcase.to_string(), self.moment);
            tables.resume(title.heading(self.subcase), moment, number);
        }
        let width = title.layout.key_count() + title.layout.value_count();
        tables.push(number, RowKind::whole_if(cells.len() == width), cells);
    }
}

fn title(banner: &str) -> Option<Title> {
    let title = |name, layout| Title {
        name,
        element: None,
        family: None,
        layout,
        is_mises: false,
        has_corners: false,
        has_captions: false,
    };
    let is = |start: &str| {
        banner
            .strip_prefix(start)
            .is_some_and(|rest| rest.is_empty() || is_count(rest))
    };
    if let Some((_, name)) = POINT_TABLES.iter().find(|(start, _)| is(start)) {
        return Some(title(name, layouts::POINTS));
    } else if is("GRIDPOINTFORCEBALANCE") {
        return Some(title("force balance", layouts::BALANCE));
    } else if is("REALEIGENVALUES") {
        return Some(title("eigenvalue", layouts::EIGENVALUES));
    }
    let linear = banner.strip_prefix("NONLINEAR").unwrap_or(banner);
    let quantities = [
        ("STRESSESIN", "stress"),
        ("STRAINSIN", "strain"),
        ("FORCESIN", "force"),
    ];
    let (_, name) = quantities
        .into_iter()
        .find(|(start, _)| linear.starts_with(start))?;
    let element = element_type(banner.split_once('(')?.1.split(')').next()?);
    let (element, family) = match banner {
        _ if linear != banner => (format!("nonlinear {element}"), None),
        _ if banner.contains("LAYEREDCOMPOSITE") => {
            (format!("layered {element}"), Some(Family::Laminate))
        }
        _ => (element.into(), Family::of(element)),
    };
    let layout = family.map_or(layouts::UNKNOWN, |family| family.layout(name));
    Some(Title {
        element: Some(element),
        family,
        ..title(name, layout)
    })
}
