//! The `.dat` file of Abaqus/Standard: node, element, frequency and buckling tables.

use std::ops::Range;

use super::fields::{
    self, banner, count_after, has_exponent, is_count, is_value, modal_table, names,
    words_with_spans,
};
use crate::results::instances::Instances;
use crate::results::tables::{Heading, Moment, RowKind, Tables};
use crate::text::{Decimal, Number};

const TITLE: &str = "THE FOLLOWING TABLE IS PRINTED";
const FOOTNOTE: &str = "FOOT-";

pub(super) fn is_mark(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with(TITLE)
        || line.starts_with("E I G E N V A L U E    O U T P U T")
        || line.starts_with("S T E P") && line.contains("A N A L Y S I S")
        || line.starts_with("Abaqus") && line.to_ascii_uppercase().contains(" DATE ")
}

type Lines<'a, I> = &'a mut std::iter::Peekable<I>;

pub(super) fn parse(text: &str) -> Tables {
    let mut tables = Tables::new(Decimal::Point);
    let mut clock = Clock::default();
    let (mut title, mut last_banner) = (String::new(), String::new());
    let cut_line = fields::unfinished_line(text).filter(|_| !text.ends_with(' '));
    let mut lines = fields::lines(text).peekable();
    while let Some((number, line)) = lines.next() {
        let line = line.to_ascii_uppercase();
        let words = Vec::from_iter(line.split_whitespace());
        if let Some(banner) = banner(&line) {
            clock.banner(&banner);
            last_banner = banner;
        } else if line.contains(TITLE) {
            title = words.join(" ");
            let wraps = |&(next, line): &(usize, &str)| next == number + 1 && !is_header(line);
            if let Some((_, rest)) = lines.next_if(wraps) {
                title = format!("{title} {}", rest.trim().to_ascii_uppercase());
            }
        } else if line.contains("GLOBAL TO LOCAL NODE AND ELEMENT MAPS") {
            read_maps(&mut lines, &mut tables.instances);
        } else if is_header(&line) {
            let layout = Layout::new(&line);
            tables.start(
                layout.heading(&std::mem::take(&mut title)),
                clock.now(),
                number,
            );
            layout.read_rows(&mut lines, cut_line, &mut tables);
        } else if words.starts_with(&["MODE", "NO"]) {
            read_modes(
                &last_banner,
                &line,
                number,
                &mut lines,
                &mut clock,
                &mut tables,
            );
        } else {
            clock.line(&words);
        }
    }
    tables.end = Moment {
        block: 0,
        ..clock.moment
    };
    tables
}

fn is_header(line: &str) -> bool {
    line.split_whitespace()
        .take(5)
        .any(|word| word.eq_ignore_ascii_case(FOOTNOTE))
}

/// The map of the nodes and then that of the elements: a global number, a local one, an instance.
fn read_maps<'a>(lines: Lines<impl Iterator<Item = (usize, &'a str)>>, instances: &mut Instances) {
    const CAPTIONS: [&str; 7] = [
        "global", "local", "node", "element", "number", "instance", "name",
    ];
    let is_caption = |word: &str| CAPTIONS.iter().any(|it| it.eq_ignore_ascii_case(word));
    let is_of_map =
        |(_, line): &(usize, &str)| is_row(line) || line.split_whitespace().all(is_caption);
    let mut map = 0;
    while let Some((_, line)) = lines.next_if(is_of_map) {
        let mut words = line.split_whitespace();
        let (first, second) = (
            words.next().unwrap_or_default(),
            words.next().unwrap_or_default(),
        );
        if let Ok(global) = first.parse() {
            // A reference point of the assembly itself has no instance.
            let name = Vec::from_iter(words).join(" ");
            let name = if name.is_empty() {
                "ASSEMBLY"
            } else {
                name.trim_matches('"')
            };
            instances.insert(map, global, second, name);
        } else {
            map = Instances::map_of(&first.to_ascii_lowercase()).unwrap_or(map);
        }
    }
}

/// Follows the steps, increments and modes.
#[derive(Default)]
struct Clock {
    moment: Moment,
    /// The moment of the last table, so that blocks without tables get no number.
    printed: Option<Moment>,
}

impl Clock {
    fn now(&mut self) -> Moment {
        if self.printed != Some(self.moment) {
            self.moment.block += 1;
            self.printed = Some(self.moment);
        }
        self.moment
    }

    fn banner(&mut self, banner: &str) {
        if let Some(step) = count_after(banner, "STEP") {
            self.enter_step(step);
        } else if let Some(mode) = count_after(banner, "EIGENVALUENUMBER") {
            self.moment.mode = Some(mode);
        }
    }

    fn line(&mut self, words: &[&str]) {
        match words {
            ["INCREMENT", increment, "SUMMARY"] => {
                (self.moment.increment, self.moment.mode) = (increment.parse().ok(), None);
            }
            [
                "STEP",
                "TIME",
                "COMPLETED",
                ..,
                "TOTAL",
                "TIME",
                "COMPLETED",
                time,
            ] => {
                self.moment.time = Number::parse(time).ok().map(|time| time.value);
            }
            [.., "STEP", step, "INCREMENT", _] => {
                step.parse()
                    .into_iter()
                    .for_each(|step| self.enter_step(step));
            }
            _ => {}
        }
    }

    fn enter_step(&mut self, step: u32) {
        if self.moment.step != Some(step) {
            self.moment = Moment {
                block: self.moment.block,
                step: Some(step),
                ..Moment::default()
            };
        }
    }
}

/// The header of a node or element table: keys, a column for footnotes, then values.
struct Layout {
    keys: usize,
    columns: Vec<(String, Range<usize>)>,
}

impl Layout {
    fn new(header: &str) -> Self {
        let mut words = words_with_spans(header);
        let keys = words
            .iter()
            .position(|(word, _)| *word == FOOTNOTE)
            .unwrap_or(0);
        words.retain(|(word, _)| *word != FOOTNOTE);
        let name = |at, word: &str| {
            if at < keys {
                word.to_ascii_lowercase()
            } else {
                word.into()
            }
        };
        let columns = words
            .into_iter()
            .enumerate()
            .map(|(at, (word, span))| (name(at, word), span));
        Self {
            keys,
            columns: columns.collect(),
        }
    }

    fn heading(&self, title: &str) -> Heading {
        let after = |key| title.split(' ').skip_while(|word| *word != key).nth(1);
        let places = [
            "INTEGRATION POINTS",
            "CENTROID",
            "AVERAGED AT THE NODES",
            "WHOLE ELEMENT",
        ];
        let position = places.into_iter().find(|place| title.contains(place));
        let mut labels = Vec::new();
        for (key, value) in [
            ("set", after("SET")),
            ("type", after("TYPE")),
            ("position", position),
        ] {
            labels.extend(value.map(|value| (key, value.to_owned())));
        }
        let columns = Vec::from_iter(self.columns.iter().map(|(name, _)| name.clone()));
        Heading {
            name: columns
                .first()
                .filter(|_| self.keys > 0)
                .map_or("totals", |key| key)
                .into(),
            // Without a title it is not known which rows belong, so that none can be inferred.
            omits_zeros: !labels.is_empty() || title.contains("FOR ALL NODES"),
            labels,
            columns,
            keys: self.keys,
            ..Heading::default()
        }
    }

    fn read_rows<'a>(
        &self,
        lines: Lines<impl Iterator<Item = (usize, &'a str)>>,
        cut_line: Option<usize>,
        tables: &mut Tables,
    ) {
        let starts_with = |start: &'static str| {
            move |(_, line): &(usize, &str)| {
                let head = line.trim_start().get(..start.len());
                head.is_some_and(|head| head.eq_ignore_ascii_case(start))
            }
        };
        lines.next_if(|(_, line)| {
            line.split_whitespace()
                .any(|word| word.eq_ignore_ascii_case("NOTE"))
        });
        if lines
            .next_if(starts_with("ALL VALUES IN THIS TABLE ARE ZERO"))
            .is_some()
        {
            tables.declare_all_zero();
        }
        while let Some((number, line)) = lines.next_if(|(_, line)| is_row(line)) {
            match self.cells(line) {
                Some(cells) if cut_line == Some(number) && !has_exponent(line) => {
                    tables.push(number, RowKind::Cut, &cells)
                }
                Some(cells) => tables.push(number, RowKind::Printed, &cells),
                None => tables.push(number, RowKind::Damaged, &fields::split(line)),
            }
        }
        for extreme in ["MAXIMUM", "MINIMUM"] {
            if let Some((number, values)) = lines.next_if(starts_with(extreme)) {
                let places = lines
                    .next_if(|(next, _)| *next == number + 1)
                    .unwrap_or_default()
                    .1;
                self.attest_zeros(number, values, places, tables);
            }
        }
    }

    fn cells<'a>(&self, line: &'a str) -> Option<Vec<&'a str>> {
        let mut cells = fields::split(line);
        let footnotes = cells
            .get(self.keys..)?
            .iter()
            .take_while(|it| !is_value(it))
            .count();
        cells.drain(self.keys..self.keys + footnotes);
        if cells.len() == self.columns.len() {
            return Some(cells);
        }
        // A value that does not apply to a row is blank, so only positions tell which one it is.
        let mut cells = vec![""; self.columns.len().min(line.len())];
        for (word, span) in words_with_spans(line)
            .into_iter()
            .filter(|(word, _)| is_value(word))
        {
            let at = self
                .columns
                .partition_point(|(_, caption)| caption.end <= span.start);
            let is_below = self.columns.get(at)?.1.start < span.end;
            *cells
                .get_mut(at)
                .filter(|cell| is_below && cell.is_empty())? = word;
        }
        Some(cells)
    }

    /// A summary names the node or element of each extreme, even one whose row is left out.
    fn attest_zeros(&self, line: usize, values: &str, places: &str, tables: &mut Tables) {
        /// More than Abaqus fits on a line.
        const MOST_COLUMNS: usize = 16;
        let values = Vec::from_iter(fields::split(values).into_iter().skip(1));
        let places = Vec::from_iter(places.split_whitespace().filter(|word| is_count(word)));
        let is_complete =
            values.len() == places.len() && self.keys + values.len() == self.columns.len();
        if !is_complete || self.columns.len() > MOST_COLUMNS {
            return;
        }
        for (at, (value, place)) in values.into_iter().zip(places).enumerate() {
            if Number::parse(value).is_ok_and(|number| number.value == 0.0) {
                let mut cells = vec![""; self.columns.len()];
                (cells[0], cells[self.keys + at]) = (place, value);
                tables.push(line, RowKind::Attested, &cells);
            }
        }
    }
}

/// The `1` that begins a new page stands alone.
fn is_row(line: &str) -> bool {
    let mut words = line.split_whitespace();
    words.next().is_some_and(is_count) && words.next().is_some()
}

fn read_modes<'a>(
    banner: &str,
    header: &str,
    line: usize,
    lines: Lines<impl Iterator<Item = (usize, &'a str)>>,
    clock: &mut Clock,
    tables: &mut Tables,
) {
    let kinds = match banner {
        "EIGENVALUEOUTPUT" if header.contains("FREQUENCY") => {
            let columns = [
                "mode",
                "eigenvalue",
                "omega",
                "frequency",
                "mass",
                "damping",
            ];
            let extras = ["MASS", "DAMPING"]
                .iter()
                .take_while(|word| header.contains(**word));
            vec![("eigenvalue", names(&columns[..4 + extras.count()]))]
        }
        // Buckling factors answer to Abaqus's name and to the one that they have in CalculiX.
        "EIGENVALUEOUTPUT" => vec![
            ("eigenvalue", names(&["mode", "eigenvalue"])),
            ("buckling", names(&["mode", "factor"])),
        ],
        _ => Vec::from_iter(modal_table(banner)),
    };
    lines.next_if(|(_, line)| line.trim_start().starts_with('('));
    let rows = Vec::from_iter(std::iter::from_fn(|| {
        lines.next_if(|(_, line)| is_row(line))
    }));
    clock.moment = Moment {
        time: None,
        mode: None,
        ..clock.moment
    };
    for (name, columns) in kinds {
        let width = columns.len();
        tables.start(Heading::new(name, columns, 1), clock.now(), line);
        for &(number, row) in &rows {
            let mut cells = fields::split(row);
            // A star beside a mode's number marks a residual mode.
            cells.retain(|cell| *cell != "*");
            if let Some(mode) = cells.first_mut() {
                *mode = mode.trim_matches('*');
            }
            tables.push(number, RowKind::whole_if(cells.len() == width), &cells);
        }
    }
}
