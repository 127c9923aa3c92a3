//! A table of text, for the terminal and for the page alike.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Table {
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

pub(crate) fn or_blank<T>(value: Option<T>, show: impl Fn(T) -> String) -> String {
    value.map(show).unwrap_or_default()
}

impl Table {
    /// A column whose cells are all empty is left out.
    pub fn new(
        title: impl Into<String>,
        header: &[&str],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        let mut header: Vec<String> = header.iter().map(|&name| name.to_owned()).collect();
        let mut rows: Vec<Vec<String>> = rows.into_iter().collect();
        for column in (0..header.len()).rev() {
            if rows
                .iter()
                .all(|row| row.get(column).is_some_and(String::is_empty))
            {
                header.remove(column);
                rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        Self {
            title: title.into(),
            header,
            rows,
        }
    }

    /// Names beside their values, without a header.
    pub fn of_pairs(
        title: impl Into<String>,
        pairs: impl IntoIterator<Item = (impl Into<String>, String)>,
    ) -> Self {
        let row = |(name, value)| vec![Into::into(name), value];
        Self::new(title, &[], pairs.into_iter().map(row))
    }

    /// The title and the first `most` rows, after a blank line. Nothing if there are no rows.
    pub fn to_text(&self, most: usize) -> String {
        if self.rows.is_empty() {
            return String::new();
        }
        format!("\n{}\n{}", self.title, self.aligned(most))
    }

    /// The title and any rows, for the top of a command's output.
    pub fn to_opening_text(&self) -> String {
        format!("{}\n{}", self.title, self.aligned(usize::MAX))
    }

    fn aligned(&self, most: usize) -> String {
        let header = Some(&self.header).filter(|header| !header.is_empty());
        let lines: Vec<&Vec<String>> = header
            .into_iter()
            .chain(self.rows.iter().take(most))
            .collect();
        let width = |column: usize| {
            let cells = lines.iter().filter_map(|line| line.get(column));
            cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
        };
        let columns = lines.first().map_or(0, |line| line.len());
        let widths: Vec<usize> = (0..columns).map(width).collect();
        let mut text = String::new();
        for line in lines {
            // Padded here, because `format!` panics at a width above 65,535.
            let padded = |(cell, width): (&String, &usize)| {
                format!("  {cell}{}", " ".repeat(width - cell.chars().count()))
            };
            let line: String = line.iter().zip(&widths).map(padded).collect();
            text += line.trim_end();
            text += "\n";
        }
        if self.rows.len() > most {
            text += &format!("  and {} more\n", self.rows.len() - most);
        }
        text
    }
}
