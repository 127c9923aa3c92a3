//! The cells of a row, as text and as numbers.

use std::borrow::Cow;

use super::{Break, Doubt, Packed, Row, RowKind, Tables};
use crate::results::reduce::{Value, value_of};
use crate::results::wording::{CUT_SHORT, summary_in};
use crate::text::{Decimal, Number};

impl<'a> Row<'a> {
    /// Counted from 1.
    pub fn line(self) -> usize {
        self.tables.rows[self.index].line as usize
    }

    /// Trimmed, and empty where the row has none.
    pub fn cell(self, column: usize) -> &'a str {
        let Tables {
            rows,
            cell_ends,
            cells,
            ..
        } = self.tables;
        let at = rows[self.index].first_cell as usize + column;
        let end = rows
            .get(self.index + 1)
            .map_or(cell_ends.len(), |next| next.first_cell as usize);
        if at >= end {
            return "";
        }
        let start = at.checked_sub(1).map_or(0, |before| cell_ends[before]);
        cells
            .get(start as usize..cell_ends[at] as usize)
            .unwrap_or_default()
    }

    /// The cell read with the file's decimal mark, or a sentence on why it is no number.
    pub fn number(self, column: usize) -> Result<f64, String> {
        self.value(column, self.tables.decimal)
            .map(|number| number.value)
    }

    /// Whether the cells do not line up with the columns, so that none of them can be trusted.
    pub fn is_damaged(self) -> bool {
        self.kind() == RowKind::Damaged
    }

    pub(in crate::results) fn value(self, column: usize, decimal: Decimal) -> Value {
        if self.is_damaged() {
            return Err("the row's fields do not line up with the table's columns \
                        (a field too many or too few, or a line cut short)"
                .into());
        }
        if self.kind() == RowKind::Cut && self.cell(column + 1).is_empty() {
            return Err(CUT_SHORT.into());
        }
        match self.unpacked(column) {
            Some(number) if number.value.is_finite() => Ok(number),
            Some(number) => Err(format!("`{}` is not a finite number", number.value)),
            None => value_of(self.cell(column), decimal),
        }
    }

    fn unpacked(self, column: usize) -> Option<Number> {
        let Packed {
            start,
            stride,
            size,
        } = self.entry.packed?;
        let at = start
            + (self.index - self.entry.rows.start) * stride
            + 4
            + column.checked_sub(1)? * size;
        let bytes = self.tables.binary.get(at..at + size)?;
        Some(match bytes.try_into() {
            Ok(bytes) => {
                let value = f64::from(f32::from_le_bytes(bytes));
                Number {
                    value,
                    resolution: value.abs() * f64::from(f32::EPSILON),
                }
            }
            Err(_) => Number {
                value: f64::from_le_bytes(bytes.try_into().ok()?),
                resolution: 0.0,
            },
        })
    }

    /// As [`Self::cell`], and for the values of a binary file too.
    pub(in crate::results) fn shown(self, column: usize) -> Cow<'a, str> {
        match self.unpacked(column) {
            Some(number) => format!("{:.6e}", number.value).into(),
            None => self.cell(column).into(),
        }
    }

    /// Whether the row of a sheet is named `Total`, `Mean` or the like, and so is no record.
    pub fn is_summary(self) -> bool {
        matches!(
            self.kind(),
            RowKind::Footer | RowKind::Doubtful(Doubt::Summary)
        ) && summary_in(self.cell(0)).is_some()
    }

    /// Which part of its table the row is in, and what stands above that part.
    pub(in crate::results) fn part(self) -> (usize, Option<Break>) {
        let parts = &self.tables.parts;
        let count = parts.partition_point(|(first, _)| *first <= self.index);
        let own = parts[..count]
            .last()
            .filter(|(first, _)| *first > self.entry.rows.start);
        own.map_or((0, None), |(_, gap)| (count, Some(*gap)))
    }

    pub(in crate::results) fn kind(self) -> RowKind {
        self.tables.rows[self.index].kind
    }
}
