//! Labels for the rows that a rule matched. They must be the same for every column of a table and
//! in every run, so no result may become a part of one.

use std::collections::HashSet;

use super::{Fit, Place, Selection, Wanted};
use crate::Labels;
use crate::results::tables::{Heading, Moment, Table, same_name, without_unit};
use crate::results::wording::spelled;
use crate::text::{Decimal, Number};

/// One part of the key of each row.
enum Part<'a> {
    /// By position in [`Moment::KEYS`].
    Moment(usize),
    /// Something that the table's title says.
    Title(&'a str),
    Column(&'a str),
}

impl<'a> Selection<'a> {
    /// `places` is not empty.
    pub(super) fn labels(&self, places: &[Place<'a>]) -> Labels {
        let headings = places.iter().map(|(table, _)| table.heading());
        let heading = headings.max_by_key(|it| it.keys);
        let heading = heading.unwrap_or(places[0].0.heading());
        let is_open = |name: &str| !self.selector.fixes(name);
        let mut parts = Vec::new();
        let differs = |key| {
            let mut labels = places.iter().map(|(table, _)| table.heading().label(key));
            labels.any(|label| label != heading.label(key))
        };
        let titles = Heading::DISTINGUISHING.into_iter();
        parts.extend(titles.filter(|key| differs(key)).map(Part::Title));
        let fit = self.fit(places[0].0);
        let moments = fit.into_iter().flat_map(|it| &it.moments);
        let mut moments = Vec::from_iter(moments.filter(|(_, it)| matches!(it, Wanted::Any)));
        moments.sort_by_key(|(at, _)| *at);
        parts.extend(moments.into_iter().map(|&(at, _)| Part::Moment(at)));
        if fit.is_some_and(|fit| self.means_history(fit)) && places[0].0.moment().time.is_some() {
            let time = Moment::KEYS.iter().position(|key| *key == "time");
            parts.extend(time.map(Part::Moment));
        }

        let columns = match heading.keys {
            0 => self.naming_columns(places),
            keys => Vec::from_iter(0..keys),
        };
        let columns = columns.into_iter().filter_map(|at| heading.columns.get(at));
        let keeps_all = parts.is_empty() && !columns.clone().any(|name| is_open(name));
        let columns = columns.filter(|name| keeps_all || is_open(name));
        parts.extend(columns.map(|name| Part::Column(name)));
        if parts.is_empty() {
            return Labels::numbered("row", places.len());
        }
        let key = |place: &Place<'a>| {
            let texts = parts.iter().map(|part| part.text(place, self.fit(place.0)));
            let key = Vec::from_iter(texts).join(Labels::SEPARATOR);
            key.trim_end_matches(Labels::SEPARATOR).to_owned()
        };
        let names = parts.iter().map(Part::name).collect();
        Labels::new(names, places.iter().map(key))
    }

    /// In a table without known keys: the first columns of words or whole numbers, as many as tell
    /// the rows apart.
    fn naming_columns(&self, places: &[Place<'a>]) -> Vec<usize> {
        let table = places[0].0;
        let cells = |at| places.iter().map(move |(_, row)| row.map(|it| it.cell(at)));
        let is_word = |cell: &str| Number::parse_with(cell, Decimal::Unknown).is_err();
        let is_count = |cell: &str| cell.bytes().all(|byte| byte.is_ascii_digit());
        let (mut columns, mut distinct, mut counts_are_names) = (Vec::new(), 0, true);
        for at in 0..self.fit(table).map_or(0, |fit| fit.column) {
            let name = &table.columns()[at];
            let is = |known| same_name(without_unit(name).unwrap_or(name), known);
            // A station moves with a random length, and after it come the results.
            counts_are_names &= !is("Station");
            if is("Station") || self.selector.fixes(name) {
                continue;
            }
            let is_name = |cell| is_word(cell) || (counts_are_names && is_count(cell));
            if !(is("time") || is("StepNum") || cells(at).flatten().all(is_name)) {
                break;
            }
            columns.push(at);
            let key = |(_, row): &Place<'a>| {
                row.map(|row| Vec::from_iter(columns.iter().map(|&at| row.cell(at))))
            };
            let count = HashSet::<_>::from_iter(places.iter().map(key)).len();
            if count == places.len() {
                break;
            } else if count == std::mem::replace(&mut distinct, count) {
                columns.pop();
            }
        }
        columns
    }
}

impl Part<'_> {
    fn name(&self) -> String {
        match *self {
            Self::Moment(at) => Moment::KEYS[at].into(),
            // A sheet without a header has numbers for names.
            Self::Column(name) if name.is_empty() || name.parse::<usize>().is_ok() => "id".into(),
            Self::Title(name) | Self::Column(name) => name.into(),
        }
    }

    fn text<'a>(&self, &(table, row): &Place<'a>, fit: Option<&Fit<'a>>) -> String {
        match (self, row) {
            (&Self::Moment(at), _) => (table.moment().values()[at]).map_or(String::new(), spelled),
            (Self::Title(key), _) => table.heading().label(key).unwrap_or_default().into(),
            (Self::Column(name), Some(row)) => position(table, name)
                .zip(fit)
                .map_or("", |(at, fit)| fit.cell(row, at))
                .into(),
            (Self::Column(_), None) => "left out".into(),
        }
    }
}

fn position(table: Table, name: &str) -> Option<usize> {
    table.columns().iter().position(|column| column == name)
}
