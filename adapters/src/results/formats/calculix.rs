//! The `.dat` file of CalculiX. A title such as `displacements (vx,vy,vz) for set NALL and time 1.`
//! heads each table, and nothing but the time tells increments apart before version 2.21.

use std::collections::{HashMap, HashSet};

use super::fields::{
    self, banner, count_after, has_exponent, is_count, is_value, modal_table, names,
};
use crate::results::tables::{Heading, Moment, RowKind, Tables};
use crate::text::{Decimal, Number};

pub(super) fn is_mark(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with("E I G E N V A L U E   O U T P U T")
        || line.starts_with("B U C K L I N G   F A C T O R")
        || (line.contains("and time") && Title::parse(line).is_some())
}

pub(super) fn parse(text: &str) -> Tables {
    let mut reader = Reader {
        tables: Tables::new(Decimal::Point),
        ..Reader::default()
    };
    let mut lines = fields::lines(text).peekable();
    while let Some((number, line)) = lines.next() {
        let next = lines.peek().map(|&(_, next)| next);
        if is_row(line) {
            reader.row(number, line, next.is_none() && text.ends_with(line));
        } else if let Some(banner) = banner(line) {
            reader.banner(&banner, number, next.unwrap_or_default());
        } else if let Some(title) = Title::parse(line).filter(|title| title.name == "statistics") {
            let mut quantities = Vec::new();
            while let Some((_, caption)) =
                lines.next_if(|(_, next)| statistics_columns(next).is_some())
            {
                let row = lines
                    .next_if(|(_, next)| is_row(next))
                    .unwrap_or_default()
                    .1;
                let is_cut = lines.peek().is_none() && text.ends_with(row) && !has_exponent(row);
                quantities.push((caption, if is_cut { "" } else { row }));
            }
            reader.statistics(&title, line, number, &quantities);
        } else if let Some(title) = Title::parse(line) {
            // Section output has a line of captions above its rows.
            lines.next_if(|(_, next)| next.trim_start().starts_with("el "));
            let first_row = lines
                .peek()
                .map(|&(_, next)| next)
                .filter(|next| is_row(next));
            reader.table(
                title.heading(first_row.unwrap_or_default()),
                title.time,
                number,
            );
        } else {
            reader.other(line);
        }
    }
    reader.tables
}

fn is_row(line: &str) -> bool {
    let first = line.split_whitespace().next().unwrap_or_default();
    first.starts_with(|letter: char| letter.is_ascii_digit() || letter == '-') || is_value(first)
}

fn statistics_columns(caption: &str) -> Option<&'static [&'static str]> {
    let caption = caption.trim_start();
    Some(match caption {
        _ if caption.contains(" time") => return None,
        _ if caption.starts_with("total") && caption.contains("surface force") => {
            &["fx", "fy", "fz", "mx", "my", "mz"]
        }
        _ if caption.starts_with("center of gravity") => &["x", "y", "z", "nx", "ny", "nz"],
        _ if caption.starts_with("moment about the center") => &["mcx", "mcy", "mcz"],
        _ if caption.starts_with("area,") => &["area", "normal", "shear", "torque", "bending"],
        _ => return None,
    })
}

#[derive(Default)]
struct Reader {
    tables: Tables,
    moment: Moment,
    blocks: u32,
    /// The tables of this block, since one that comes again begins the next.
    printed: HashSet<Heading>,
    /// A steady-state response prints each table twice: its real part, then its imaginary part.
    is_harmonic: bool,
    /// The spectra of all nodal diameters count as one.
    cyclic_block: Option<u32>,
    open: Option<OpenTable>,
    /// How often each title of statistics has come in this block.
    statistics: HashMap<String, usize>,
}

struct OpenTable {
    keys: usize,
    width: usize,
    /// Lines of captions may stand between a banner and its first row.
    awaits_rows: bool,
}

impl Reader {
    fn begin_block(&mut self, time: Option<f64>) {
        self.blocks += 1;
        self.moment.block = self.blocks;
        self.moment.time = time;
        self.printed.clear();
        self.statistics.clear();
    }

    fn start(&mut self, heading: Heading, moment: Moment, line: usize) {
        let (keys, width) = (heading.keys, heading.columns.len());
        self.open = Some(OpenTable {
            keys,
            width,
            awaits_rows: moment.time.is_none(),
        });
        self.tables.start(heading, moment, line);
    }

    fn banner(&mut self, banner: &str, line: usize, captions: &str) {
        self.open = None;
        self.is_harmonic = banner.starts_with("PARTICIPATIONFACTORSFORFREQUENCY");
        self.moment.time = None;
        self.moment.mode = count_after(banner, "EIGENVALUENUMBER");
        if let Some(step) = count_after(banner, "STEP") {
            (self.moment.step, self.moment.increment) = (Some(step), None);
        }
        let captions = captions.to_ascii_uppercase();
        let is_cyclic = captions.contains("NODAL");
        let (name, mut columns) = match banner {
            "EIGENVALUEOUTPUT" if captions.contains("EIGENVALUE") => (
                "eigenvalue",
                names(&["mode", "eigenvalue", "omega", "frequency", "imaginary"]),
            ),
            "EIGENVALUEOUTPUT" => (
                "complex frequency",
                names(&["mode", "omega", "frequency", "imaginary"]),
            ),
            "BUCKLINGFACTOROUTPUT" => ("buckling", names(&["mode", "factor"])),
            _ => match modal_table(banner) {
                Some(table) => table,
                None => return,
            },
        };
        if banner.ends_with("OUTPUT") {
            self.begin_block(None);
        }
        let mut moment = self.moment;
        if is_cyclic {
            columns.insert(0, "diameter".into());
            moment.block = *self.cyclic_block.get_or_insert(moment.block);
        }
        let keys = 1 + usize::from(is_cyclic);
        self.start(Heading::new(name, columns, keys), moment, line);
    }

    /// What *SECTION PRINT, or *CONTACT PRINT for a pair of surfaces, writes: a caption and a line
    /// of numbers for each quantity. They make one row.
    fn statistics(&mut self, title: &Title, text: &str, line: usize, quantities: &[(&str, &str)]) {
        let mut heading = Heading::new("section", Vec::new(), 0);
        let set = title.set.clone().unwrap_or_default();
        let slave = text
            .split_once("slave set")
            .and_then(|(_, rest)| rest.split(',').next());
        heading.labels.push((
            "set",
            slave.map_or(set.clone(), |slave| slave.trim().into()),
        ));
        if slave.is_some() {
            // The whole, normal and shear forces come under equal titles, in the deck's order.
            let is_later = self.moment.time != Some(title.time);
            let count = self
                .statistics
                .get(text)
                .filter(|_| !is_later)
                .map_or(1, |count| count + 1);
            heading.name = "contact".into();
            heading
                .labels
                .extend([("master", set), ("print", count.to_string())]);
        }
        let (mut cells, mut is_whole) = (Vec::new(), !quantities.is_empty());
        for (caption, row) in quantities {
            let (columns, row) = (
                statistics_columns(caption).unwrap_or_default(),
                fields::split(row),
            );
            is_whole &= (3..=columns.len()).contains(&row.len());
            heading
                .columns
                .extend(names(&columns[..row.len().min(columns.len())]));
            cells.extend(row);
        }
        self.table(heading, title.time, line);
        *self.statistics.entry(text.into()).or_insert(0) += 1;
        self.open = None;
        self.tables.push(line, RowKind::whole_if(is_whole), &cells);
    }

    fn table(&mut self, mut heading: Heading, time: f64, line: usize) {
        let time = Some(time);
        if self.moment.time != time {
            // The banner of a mode shape leaves the time open for its first table.
            if self.moment.time.is_some() {
                (self.moment.mode, self.is_harmonic) = (None, false);
            }
            self.begin_block(time);
        }
        let is_repeat = !self.printed.insert(heading.clone());
        if self.is_harmonic {
            heading
                .labels
                .push(("part", if is_repeat { "imaginary" } else { "real" }.into()));
        } else if is_repeat {
            self.moment.mode = None;
            self.begin_block(time);
            self.printed.insert(heading.clone());
        }
        self.start(heading, self.moment, line);
    }

    fn row(&mut self, number: usize, line: &str, is_unfinished: bool) {
        let Some(open) = &mut self.open else {
            return;
        };
        open.awaits_rows = false;
        let mut fields = fields::split(line);
        // A mark for local axes may follow the numbers.
        if fields.len() == open.width + 1 {
            fields.pop_if(|last| !is_value(last));
        }
        let is_cut = is_unfinished && fields.last().is_some_and(|last| !has_exponent(last));
        let is_whole =
            fields.len() == open.width && fields[..open.keys].iter().all(|it| is_count(it));
        self.tables
            .push(number, RowKind::whole_if(is_whole && !is_cut), &fields);
    }

    fn other(&mut self, line: &str) {
        self.open.take_if(|open| !open.awaits_rows);
        if let Some(increment) = count_after(line, "INCREMENT") {
            self.moment = Moment {
                increment: Some(increment),
                time: None,
                mode: None,
                ..self.moment
            };
        }
    }
}

struct Title {
    name: String,
    /// What the brackets hold.
    components: Vec<String>,
    set: Option<String>,
    time: f64,
}

impl Title {
    fn parse(line: &str) -> Option<Self> {
        let lower = line.to_ascii_lowercase();
        let (subject, time) = lower.rsplit_once(" time")?;
        let time = Number::parse(time).ok()?.value;
        let subject = subject
            .strip_suffix(" and")
            .or(subject.strip_suffix(" for"))?;
        // Some versions lose the space before `set`, or the end of the brackets.
        let set = subject
            .rfind("set ")
            .or(subject.rfind("for set").map(|at| at + "for ".len()));
        let name = subject[..set.unwrap_or(subject.len())].split('(').next()?;
        let name = name.split(" for ").next()?.trim();
        let brackets = subject
            .split_once('(')
            .and_then(|(_, rest)| rest.split_once(')'));
        let components = brackets
            .into_iter()
            .flat_map(|(inside, _)| inside.split(','));
        Some(Self {
            name: name.into(),
            components: components.map(|name| name.trim().into()).collect(),
            set: set.map(|at| line[at + "set".len()..subject.len()].trim().into()),
            time,
        })
    }

    fn heading(&self, first_row: &str) -> Heading {
        let fields = fields::split(first_row);
        let is_key = |field: &&&str| field.bytes().all(|byte| byte.is_ascii_digit());
        let keys = fields.iter().take(3).take_while(is_key).count();
        let values = fields[keys..]
            .iter()
            .take_while(|field| is_value(field))
            .count();

        let first = self.components.first().map_or("", |first| first);
        let mut columns = names(match keys {
            0 => &[],
            1 if first.starts_with("elem") => &["element"],
            1 => &["node"],
            2 if first.contains("face") => &["element", "face"],
            2 => &["element", "pt"],
            _ => &["element", "face", "pt"],
        });
        let is_component = |name: &&String| {
            name.bytes().all(|byte| byte.is_ascii_alphanumeric())
                && !["elem", "element", "values"].contains(&name.as_str())
        };
        let components = Vec::from_iter(self.components.iter().filter(is_component).cloned());
        if first_row.is_empty() || components.len() == values || components.len() > values.max(1) {
            columns.extend(components);
        } else if values == 1 {
            columns.push("value".into());
        } else {
            columns.extend((1..=values).map(|at| format!("value{at}")));
        }
        let labels = Vec::from_iter(self.set.clone().map(|set| ("set", set)));
        Heading {
            labels,
            ..Heading::new(&self.name, columns, keys)
        }
    }
}
