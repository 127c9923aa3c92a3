//! A variable's `data` in a file: one column of a CSV file or a workbook.

use std::path::Path;

use pfail_adapters::did_you_mean;
use pfail_adapters::results::{Row, Table, read_worksheet, same_name};
use serde::Deserialize;

/// The labels of rows that sum up those above, without their spaces and punctuation.
const STATISTICS: &str = "mean meanvalue average avg median sum total count min minimum max maximum \
                          std stdev stddev sd standarddeviation variance cov cv";

/// By its header, or by its position from 1.
#[derive(Clone, Debug, Deserialize)]
#[serde(
    untagged,
    expecting = "expected a header in quotes, or a position from 1"
)]
pub(crate) enum Column {
    Position(usize),
    Header(String),
}

/// Where in a file the observations are.
#[derive(Clone, Debug, Default)]
pub(crate) struct Place {
    pub sheet: Option<String>,
    pub column: Option<Column>,
}

pub(crate) struct Observations {
    pub values: Vec<f64>,
    /// The line of each.
    pub lines: Vec<usize>,
    pub header: String,
}

impl Observations {
    /// Without a `column`, it takes the one headed `variable`, or else the only one with numbers.
    /// An error does not name the file.
    pub fn read(path: &Path, place: &Place, variable: Option<&str>) -> Result<Self, String> {
        let header = match &place.column {
            Some(Column::Header(header)) => Some(header.as_str()),
            Some(Column::Position(_)) => None,
            None => variable,
        };
        // A name settles which line is the header. A number would match one of the observations.
        let header = header.filter(|header| header.parse::<f64>().is_err());
        let tables = read_worksheet(path, place.sheet.as_deref(), header)?;
        let table = tables.iter().next().ok_or("it holds no table")?;
        Self::of_column(table, choose(table, place.column.as_ref(), variable)?)
    }

    /// Passes over empty cells, and the statistics that spreadsheets put at the end.
    fn of_column(table: Table, column: usize) -> Result<Self, String> {
        let (mut values, mut lines) = (Vec::new(), Vec::new());
        let (mut first_statistic, mut are_numbered) = (None, column > 0);
        for row in table.rows().filter(|row| !row.cell(column).is_empty()) {
            let (line, label) = (row.line(), label(row, column));
            if is_statistic(label) {
                first_statistic.get_or_insert((line, label));
                continue;
            }
            let value = row
                .number(column)
                .map_err(|why| format!("line {line}: {why}"))?;
            let is_numbered = label.contains(|letter: char| letter.is_ascii_digit());
            if let Some((line, label)) = first_statistic {
                return Err(format!(
                    "line {line}: the row `{label}` looks like a statistic, but values follow it; \
                     remove or rename it"
                ));
            } else if are_numbered && !is_numbered && values.len() >= 3 {
                return Err(format!(
                    "line {line}: the rows above are numbered and this one is not, so {value} may \
                     be their mean or total; remove the row, or give it a number"
                ));
            }
            are_numbered &= is_numbered;
            values.push(value);
            lines.push(line);
        }
        Ok(Self {
            values,
            lines,
            header: table.columns()[column].clone(),
        })
    }
}

/// The first text left of a cell.
fn label(row: Row<'_>, column: usize) -> &str {
    let mut cells = (0..column).map(|at| row.cell(at));
    cells.find(|cell| !cell.is_empty()).unwrap_or_default()
}

fn is_statistic(label: &str) -> bool {
    let letters: String = label
        .chars()
        .filter(|letter| letter.is_alphanumeric())
        .collect();
    STATISTICS
        .split(' ')
        .any(|name| name.eq_ignore_ascii_case(&letters))
}

fn choose(table: Table, column: Option<&Column>, variable: Option<&str>) -> Result<usize, String> {
    let headers = table.columns();
    let listed = || format!("it has `{}`", headers.join("`, `"));
    match column {
        Some(&Column::Position(position)) if (1..=headers.len()).contains(&position) => {
            Ok(position - 1)
        }
        Some(Column::Position(position)) => {
            Err(format!("there is no column {position}; {}", listed()))
        }
        Some(Column::Header(name)) => match headed(headers, name)[..] {
            [only] => Ok(only),
            [] => {
                let hint = did_you_mean(name, headers);
                Err(format!("no column is called `{name}`; {}{hint}", listed()))
            }
            _ => Err(format!(
                "several columns are called `{name}`; give the position of one"
            )),
        },
        None => {
            let has_numbers = |&at: &usize| table.rows().any(|row| row.number(at).is_ok());
            let numeric: Vec<usize> = (0..headers.len()).filter(has_numbers).collect();
            let own = variable.map_or(Vec::new(), |name| headed(headers, name));
            match (&own[..], &numeric[..]) {
                ([only], _) | (_, [only]) => Ok(*only),
                _ if headers.len() == 1 => Ok(0),
                (_, []) => Err("it holds no numbers".to_owned()),
                _ => Err(format!("say which `column` holds the values; {}", listed())),
            }
        }
    }
}

/// In any letter case, and with or without a unit as in `fc [MPa]`.
pub(super) fn is_named(header: &str, name: &str) -> bool {
    same_name(header.split(['[', '(']).next().unwrap_or(""), name)
}

/// The columns that match best: exactly, in any letter case, or with a unit.
fn headed(headers: &[String], name: &str) -> Vec<usize> {
    let tests: [&dyn Fn(&str) -> bool; 3] = [
        &|header| header.trim() == name,
        &|header| same_name(header, name),
        &|header| is_named(header, name),
    ];
    let matching = |fits: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..headers.len())
            .filter(|&at| fits(&headers[at]))
            .collect()
    };
    let mut found = tests.into_iter().map(matching);
    found.find(|found| !found.is_empty()).unwrap_or_default()
}
