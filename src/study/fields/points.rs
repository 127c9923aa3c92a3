//! `field.at`: the points of a field, with their labels.

use std::collections::HashMap;
use std::sync::Arc;

use pfail_adapters::Labels;
use pfail_adapters::results::{Table, read_sheet};
use serde::Deserialize;
use toml::Value;

use super::{Scope, deck};
use crate::probability::field::Position;
use crate::study::observations::is_named;

const MOST_POINTS: usize = 1_000_000;

#[derive(Deserialize, schemars::JsonSchema)]
#[schemars(rename = "FieldPoints")]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "expected a CSV file, a list such as [0.5, 1.5] or [[0, 0], [0, 1]], or \
                 { elements = \"SET\" }"
)]
pub(super) enum At {
    File(String),
    Line(Vec<f64>),
    Listed(Vec<Vec<f64>>),
    Deck {
        /// The name of an element set.
        elements: String,
        /// The deck that defines it. By default any solver's template.
        deck: Option<String>,
    },
}

pub(super) struct Points {
    /// At least one.
    pub positions: Vec<Position>,
    pub labels: Arc<Labels>,
}

impl Points {
    pub fn read(at: &At, scope: &Scope) -> Result<Self, String> {
        let points = match at {
            At::File(file) => from_file(file, scope).map_err(|why| format!("{file}: {why}"))?,
            At::Line(line) => Self::numbered(line.iter().map(|&x| [x, 0.0, 0.0]).collect()),
            At::Listed(listed) => {
                let axes = listed.first().map_or(1, Vec::len);
                if !(1..=3).contains(&axes) || listed.iter().any(|point| point.len() != axes) {
                    return Err("give every point one, two or three coordinates alike".to_owned());
                }
                let padded = |point: &Vec<f64>| [0, 1, 2].map(|at| *point.get(at).unwrap_or(&0.0));
                Self::numbered(listed.iter().map(padded).collect())
            }
            At::Deck { elements, deck } => from_deck(elements, deck.as_deref(), scope)?,
        };
        let mut coordinates = points.positions.as_flattened().iter();
        let are_finite = coordinates.all(|it| it.is_finite());
        match points.positions.len() {
            0 => Err("a field needs at least one point".to_owned()),
            count if count > MOST_POINTS => Err(format!(
                "there are {count} points, and the limit is {MOST_POINTS}"
            )),
            _ if !are_finite => Err("every coordinate must be a finite number".to_owned()),
            _ => Ok(points),
        }
    }

    fn numbered(positions: Vec<Position>) -> Self {
        Self {
            labels: Arc::new(Labels::numbered("point", positions.len())),
            positions,
        }
    }
}

fn from_file(file: &str, scope: &Scope) -> Result<Points, String> {
    let tables = read_sheet(&scope.study_dir.join(file), Some("x"))?;
    let table = tables.iter().next().ok_or("it holds no table")?;
    let axes = [
        column(table, "x")?,
        column(table, "y")?,
        column(table, "z")?,
    ];
    if axes[0].is_none() {
        let columns = table.columns().join("`, `");
        return Err(format!("no column is called `x`; it has `{columns}`"));
    }
    let id = column(table, "id")?;
    let (mut positions, mut ids, mut lines) = (Vec::new(), Vec::new(), HashMap::new());
    for row in table.rows().filter(|row| !row.is_summary()) {
        let line = row.line();
        let mut position = [0.0; 3];
        for (coordinate, &axis) in position.iter_mut().zip(&axes) {
            let Some(axis) = axis else { continue };
            let blame = |why| format!("line {line}, `{}`: {why}", table.columns()[axis]);
            *coordinate = row.number(axis).map_err(blame)?;
        }
        positions.push(position);
        let Some(id) = id.map(|id| row.cell(id)) else {
            continue;
        };
        // As pandas writes a whole number.
        let id = id
            .strip_suffix(".0")
            .filter(|it| it.parse::<u64>().is_ok())
            .unwrap_or(id);
        // A label goes into decks and commands as it stands.
        let is_safe = |letter: char| letter.is_ascii_alphanumeric() || "_-.".contains(letter);
        if id.is_empty() || !id.chars().all(is_safe) {
            return Err(format!(
                "line {line}: an `id` has only letters, digits, `_`, `-` and `.`"
            ));
        }
        if let Some(first) = lines.insert(id, line) {
            return Err(format!(
                "line {line}: the id `{id}` is already on line {first}"
            ));
        }
        ids.push(id);
    }
    Ok(match id {
        None => Points::numbered(positions),
        Some(_) => Points {
            positions,
            labels: Arc::new(Labels::new(vec!["point".to_owned()], ids)),
        },
    })
}

fn column(table: Table, name: &str) -> Result<Option<usize>, String> {
    let mut found = (0..table.columns().len()).filter(|&at| is_named(&table.columns()[at], name));
    match (found.next(), found.next()) {
        (_, Some(_)) => Err(format!("two columns are called `{name}`")),
        (only, None) => Ok(only),
    }
}

fn from_deck(set: &str, deck: Option<&str>, scope: &Scope) -> Result<Points, String> {
    let templates = scope.file.solvers.values();
    let templates = templates.filter_map(|solver| solver.get("templates")?.as_array());
    let decks: Vec<&str> = match deck {
        Some(deck) => vec![deck],
        None => templates.flatten().filter_map(Value::as_str).collect(),
    };
    let (mut found, mut other_sets) = (None, Vec::new());
    let mut complaint = None;
    for &name in &decks {
        let mesh = deck::Mesh::read(scope.study_dir, name, &scope.constants)?;
        other_sets.extend(mesh.set_names().map(str::to_owned));
        // A template that another includes may hold the elements without their nodes.
        match (mesh.centroids(set), &found) {
            (Err(why), _) => drop(complaint.get_or_insert(format!("{name}: {why}"))),
            (Ok(Some(these)), Some((first, those))) if these != *those => {
                return Err(format!(
                    "{first} and {name} have different sets `{set}`; add deck = \"{first}\""
                ));
            }
            (Ok(centroids), _) => found = found.or(centroids.map(|it| (name, it))),
        }
    }
    let Some((_, centroids)) = found else {
        let hint = pfail_adapters::did_you_mean(set, other_sets);
        return Err(complaint.unwrap_or_else(|| match decks[..] {
            [] => "no solver has a template; name the deck, as in deck = \"mesh.inp\"".to_owned(),
            _ => format!(
                "there is no element set `{set}` in {}{hint}",
                decks.join(" or ")
            ),
        }));
    };
    let ids = centroids.iter().map(|(id, _)| id.to_string());
    Ok(Points {
        labels: Arc::new(Labels::new(vec!["element".to_owned()], ids)),
        positions: centroids.into_iter().map(|(_, centre)| centre).collect(),
    })
}
