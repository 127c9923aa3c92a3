//! What `pfail tables` shows: the tables of a file, each with a rule that has been tried on it.

use std::collections::HashMap;
use std::fmt::Write;
use std::path::Path;

use indexmap::IndexMap;

use super::formats::{Content, Format};
use super::json::{self, Node};
use super::reduce::{ReadOptions, Reduce};
use super::rule::{Rule, RuleConfig, RuleDefaults, Scalar, Search};
use super::source::Source;
use super::tables::{Row, RowKind, Table, Tables, same_name};
use super::wording::{shortened, spelled};
use crate::text::Number;

/// Of the tables that differ only in their labels, so many get a rule. Trying one takes a pass over
/// the file, and a model may have thousands of sets.
const MOST_RULES_ALIKE: usize = 10;
/// More columns than name a row in any table. The rest of a wide sheet are data.
const MOST_KEYS: usize = 10;

/// Lists the tables of the file at `path`, with at most `rows` rows of each.
pub fn overview(path: &Path, format: Option<Format>, rows: usize) -> Result<String, String> {
    let shown = path.display();
    let content = Content::read(path).map_err(|error| format!("cannot read {shown}: {error}"))?;
    let (file, text) = (
        path.file_name().unwrap_or_default().to_string_lossy(),
        content.text(),
    );
    let format = format.or_else(|| Format::of_extension(path));
    if format.is_none() && text.trim_start().starts_with(['{', '[']) {
        return json_overview(&file, text.into(), rows).map_err(|why| format!("{shown} {why}"));
    }
    if matches!(&content, Content::Text(text) if text.trim().is_empty()) {
        return Err(format!("{shown} is empty"));
    }
    let is_control = |letter: &char| letter.is_control() && !letter.is_whitespace();
    if text.chars().take(4096).filter(is_control).count() > 16 {
        return Err(format!(
            "{shown} is a binary file of an unknown format; have the solver write its results as text"
        ));
    }
    let is_guess = format.is_none();
    let format = format.unwrap_or_else(|| Format::detect(&content));
    let tables = format
        .read(&content, None, false)
        .map_err(|why| format!("{shown}: {why}"))?;
    if is_guess && format.is_nameless() && !is_plainly_a_table(&tables) {
        return Err(format!(
            "{shown} is in no known format, and much of it is not a table; read it with a `regex` \
             rule, or see what `--format {format}` makes of it"
        ));
    }
    if !tables
        .iter()
        .any(|table| table.is_all_zero() || table.rows().any(|row| !row.is_damaged()))
    {
        return Err(format!(
            "{shown} holds no tables in the format `{format}`; name another with --format, or \
             read the file with a `regex` rule"
        ));
    }

    // A table that is printed again and again is shown once, as it was printed last.
    let mut printings: IndexMap<_, (Table, usize, Table)> = IndexMap::new();
    for table in tables.iter() {
        let key = (table.heading_number(), table.moment().mode.is_some());
        let (_, count, last) = printings.entry(key).or_insert((table, 0, table));
        (*count, *last) = (*count + 1, table);
    }
    let mut page = format!("{shown}, read as {format}\n");
    let mut rules_alike = HashMap::new();
    for (first, count, table) in printings.into_values() {
        page += &format!("\n{}\n", title(table));
        if table.moment().block > 0 {
            let _ = writeln!(page, "  at {}", table.moment().describe());
            if count > 1 {
                let first = first.moment().describe();
                let _ = writeln!(page, "  the last of {count}, from {first}");
            }
        }
        page += &grid(table, rows);
        let alike = rules_alike
            .entry((table.name(), table.columns()))
            .or_insert(0);
        *alike += 1;
        if *alike <= MOST_RULES_ALIKE {
            page += &rule_for(table, &tables, text, &file, format).unwrap_or_default();
        }
    }
    Ok(page)
}

/// Whether nearly all lines of a file are rows of its sheets, and those hold numbers.
fn is_plainly_a_table(tables: &Tables) -> bool {
    let rows = tables.iter().flat_map(|table| {
        let width = table.columns().len();
        let numbers = move |row: Row| (0..width).filter(|&at| row.number(at).is_ok()).count();
        let has_header = table.columns().first().is_some_and(|name| name != "1");
        // Sentences of one length have few numbers among their words.
        let needed = if has_header { 1 } else { width.div_ceil(2) };
        table
            .rows()
            .filter(move |&row| row.kind() == RowKind::Printed && numbers(row) >= needed)
    });
    let (rows, all) = (rows.count(), tables.iter().flat_map(Table::rows).count());
    let is_damaged = tables
        .iter()
        .flat_map(Table::rows)
        .filter(|row| row.is_damaged())
        .count()
        > rows / 20;
    2 * rows > all.saturating_sub(3) && !is_damaged && tables.foreign_lines <= 2 + rows / 10
}

fn title(table: Table) -> String {
    let name = Some(table.name()).filter(|name| !name.is_empty());
    let mut title = name.map_or("table".into(), |name| format!("table {}", quoted(name)));
    for (key, value) in &table.heading().labels {
        let _ = write!(title, ", {key} = {}", quoted(value));
    }
    let rows = match table.rows().count() {
        0 if table.is_all_zero() => "all zero".into(),
        1 => "1 row".into(),
        count => format!("{count} rows"),
    };
    format!("{title} (line {}, {rows})", table.line())
}

fn grid(table: Table, rows: usize) -> String {
    let columns = table.columns();
    let cells = |row: Row| Vec::from_iter((0..columns.len()).map(|at| shortened(&row.shown(at))));
    let mut lines = vec![Vec::from_iter(columns.iter().map(|name| shortened(name)))];
    lines.extend(table.rows().take(rows).map(cells));
    let width = |at: usize| {
        lines
            .iter()
            .map(|line| line[at].chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths = Vec::from_iter((0..columns.len()).map(width));
    let mut grid = String::new();
    for line in lines.iter().filter(|line| !line.is_empty()) {
        for (cell, width) in line.iter().zip(&widths) {
            let _ = write!(grid, "  {cell:>width$}");
        }
        grid.push('\n');
    }
    if table.rows().nth(rows).is_some() {
        grid += "  ...\n";
    }
    grid
}

/// The shortest rule that reads a number from the first whole row of `table`.
fn rule_for(
    table: Table,
    tables: &Tables,
    text: &str,
    file: &str,
    format: Format,
) -> Option<String> {
    let (heading, moment) = (table.heading(), table.moment());
    let row = table
        .rows()
        .find(|&row| row.kind() != RowKind::Footer && value_column(table, row).is_some())?;
    let column = value_column(table, row)?;
    let name_of = |at: usize| {
        let name = &heading.columns[at];
        let is_usable = !name.is_empty() && heading.positions_of(name).count() == 1;
        (is_usable && *name != (at + 1).to_string()).then(|| name.clone())
    };
    let cell_condition = |at: usize| {
        let value = row
            .number(at)
            .map_or_else(|_| Scalar::Text(row.cell(at).into()), Scalar::Number);
        (name_of(at).unwrap_or_else(|| (at + 1).to_string()), value)
    };
    let keys = if is_one_row(table) {
        0
    } else {
        heading.keys_before(column)
    };
    let keys = (0..keys.min(MOST_KEYS))
        .filter(|&at| !row.cell(at).is_empty() && !same_name(&heading.columns[at], "CaseType"));
    let mut config = RuleConfig {
        file: Some(file.into()),
        format: Some(format).filter(|_| Format::of_extension(Path::new(file)) != Some(format)),
        table: Some(heading.name.clone()).filter(|name| !name.is_empty()),
        conditions: keys.map(cell_condition).collect(),
        column: Some(name_of(column).map_or(Scalar::Number((column + 1) as f64), Scalar::Text)),
        ..RuleConfig::default()
    };

    let labels = heading
        .labels
        .iter()
        .map(|(key, value)| (*key, Scalar::Text(value.clone())));
    let mut moments = Vec::from_iter(moment.labels());
    moments.sort_by_key(|(key, _)| *key != "mode");
    let moments = moments
        .into_iter()
        .map(|(key, value)| (key, Scalar::Number(value)));
    let attempt = |config: &RuleConfig| {
        let rule = Rule::new(config.clone(), &RuleDefaults::default()).ok()?;
        let Search::Table(_, selector) = &rule.search else {
            return None;
        };
        let value = selector
            .read(tables, text, &rule.query(ReadOptions::default()))
            .ok()?
            .value;
        (row.number(column) == Ok(value)).then(|| pasteable(config, value))
    };
    let mut extras = Vec::from_iter(labels.chain(moments));
    let with = |config: &RuleConfig, extras: &[(&str, Scalar)]| {
        let mut config = config.clone();
        config.conditions.extend(
            extras
                .iter()
                .map(|(key, value)| ((*key).into(), value.clone())),
        );
        config
    };
    if let Some(rule) = attempt(&config) {
        return Some(rule);
    }
    if attempt(&with(&config, &extras)).is_none() {
        config.reduce = Some(Reduce::First);
    }
    // Drops each label that the rule can do without, the least telling first.
    for at in (0..extras.len()).rev() {
        let extra = extras.remove(at);
        if attempt(&with(&config, &extras)).is_none() {
            extras.insert(at, extra);
        }
    }
    attempt(&with(&config, &extras))
}

/// Whether the table is a total or the like, whose columns are all results.
fn is_one_row(table: Table) -> bool {
    table.heading().keys == 0 && table.moment().block > 0
}

/// The first column that looks like a result rather than like the name of a row.
fn value_column(table: Table, row: Row) -> Option<usize> {
    let heading = table.heading();
    let is_place = |at: usize| {
        ["Station", "StepNum", "order", "distance", "time step"]
            .iter()
            .any(|it| same_name(it, &heading.columns[at]))
            || (is_one_row(table) && same_name("time", &heading.columns[at]))
    };
    let numbers =
        (heading.keys..heading.columns.len()).filter(|&at| row.number(at).is_ok() && !is_place(at));
    let is_result = |&at: &usize| {
        heading.keys > 0 || is_one_row(table) || (at > 0 && row.cell(at).contains(['.', ',']))
    };
    numbers
        .clone()
        .find(is_result)
        .or(numbers.clone().find(|&at| at > 0))
        .or(numbers.min())
}

fn json_overview(file: &str, text: String, rows: usize) -> Result<String, String> {
    let (mut numbers, mut count) = (Vec::new(), 0);
    json::walk(&text, &mut |path, node| {
        if let Node::Scalar(value) = node
            && Number::parse(value).is_ok()
        {
            count += 1;
            // A document is many small tables, so it gets more lines than one of them.
            if numbers.len() <= rows.saturating_mul(4) {
                numbers.push((path.to_owned(), value.to_owned()));
            }
        }
        true
    })?;
    let mut page = format!("{file}, read as JSON (numbers: {count})\n\n");
    for (path, value) in &numbers {
        let _ = writeln!(page, "  {}  {value}", shortened(path));
    }
    if count > numbers.len() {
        page += "  ...\n";
    }
    let mut source = Source::new(Content::Text(text));
    let rule = numbers.into_iter().find_map(|(path, _)| {
        let config = RuleConfig {
            file: Some(file.into()),
            json: Some(path),
            ..RuleConfig::default()
        };
        let reading = source.apply(
            &Rule::new(config.clone(), &RuleDefaults::default()).ok()?,
            ReadOptions::default(),
        );
        Some(pasteable(&config, reading.ok()?.value))
    });
    Ok(page + &rule.ok_or("holds no numbers")?)
}

/// A line for `[solvers.NAME.outputs]`.
fn pasteable(config: &RuleConfig, value: f64) -> String {
    let scalar = |scalar: &Scalar| match scalar {
        Scalar::Number(number) => spelled(*number),
        Scalar::Text(text) => quoted(text),
    };
    let condition = |(key, value): (&String, &Scalar)| {
        let is_bare = key
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        format!(
            "{} = {}",
            if is_bare { key.clone() } else { quoted(key) },
            scalar(value)
        )
    };
    let conditions = Vec::from_iter(config.conditions.iter().map(condition)).join(", ");
    let keys = [
        ("file", config.file.as_deref().map(quoted)),
        ("json", config.json.as_deref().map(quoted)),
        (
            "format",
            config.format.map(|format| format!("\"{format}\"")),
        ),
        ("table", config.table.as_deref().map(quoted)),
        (
            "where",
            (!conditions.is_empty()).then(|| format!("{{ {conditions} }}")),
        ),
        ("column", config.column.as_ref().map(scalar)),
        ("reduce", config.reduce.map(|reduce| quoted(reduce.name()))),
    ];
    let given = keys
        .into_iter()
        .filter_map(|(key, value)| Some(format!("{key} = {}", value?)));
    format!(
        "  output = {{ {} }}  # {value:?}\n",
        Vec::from_iter(given).join(", ")
    )
}

/// A TOML string, which takes the same escapes as a JSON one.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text)
        .to_string()
        .replace('\x7f', "\\u007f")
}
