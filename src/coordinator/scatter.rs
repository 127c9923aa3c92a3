//! A bounded, even selection of the evaluated points, for the report's plot.

use crate::analysis::{Quantity, Values};
use crate::probability::{UBatch, UPoint};

/// Kept besides the even selection, which from a large sample may hold no failure at all.
const MOST_FAILING: usize = 300;

#[derive(Clone, Debug)]
pub(crate) struct Evaluated {
    /// Its place in the order of evaluation.
    index: u64,
    pub u: UPoint,
    /// NaN where a run failed.
    pub value: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Scatter {
    seen: u64,
    even: Vec<Evaluated>,
    failing: Vec<Evaluated>,
}

/// Which points of the next batch are worth keeping.
#[derive(Clone, Copy, Debug)]
pub(super) struct Subsample {
    seen: u64,
    stride: u64,
    room_for_failing: usize,
    keeps_points: bool,
}

/// What the ledger needs to know of some rows of a batch.
#[derive(Debug, Default)]
pub(super) struct BatchSummary {
    pub rows: u64,
    /// Rows without a value.
    pub gaps: u64,
    pub first_gap: Option<UPoint>,
    even: Vec<Evaluated>,
    failing: Vec<Evaluated>,
}

fn stride(seen: u64) -> u64 {
    seen.div_ceil(Scatter::MOST_EVEN).next_power_of_two()
}

impl Scatter {
    /// Up to this many evaluations, every point is kept.
    pub const MOST_EVEN: u64 = 1500;

    pub fn points(&self) -> impl Iterator<Item = &Evaluated> {
        let stride = stride(self.seen);
        let others = self
            .failing
            .iter()
            .filter(move |point| point.index % stride != 0);
        self.even.iter().chain(others)
    }

    /// For a batch of `rows` points. Only margins say whether a point fails, so only they are kept.
    pub(super) fn subsample(&self, rows: usize, wanted: Quantity) -> Subsample {
        Subsample {
            seen: self.seen,
            stride: stride(self.seen + rows as u64),
            room_for_failing: MOST_FAILING - self.failing.len(),
            keeps_points: wanted != Quantity::Response,
        }
    }

    pub(super) fn add(&mut self, summary: BatchSummary) {
        let before = stride(self.seen);
        self.seen += summary.rows;
        let stride = stride(self.seen);
        if stride != before {
            self.even.retain(|point| point.index % stride == 0);
        }
        self.even.extend(summary.even);
        self.failing.extend(summary.failing);
        self.failing.truncate(MOST_FAILING);
    }
}

impl Subsample {
    /// `points` start at row `first` of the batch.
    pub fn examine(&self, first: usize, points: &UBatch, values: &Values) -> BatchSummary {
        let wanted = &values.wanted.values;
        let response = values
            .response
            .as_ref()
            .map_or(wanted, |column| &column.values);
        let is_gap = |(wanted, response): (&f64, &f64)| wanted.is_nan() | response.is_nan();
        let gaps = wanted
            .iter()
            .zip(response)
            .filter(|&pair| is_gap(pair))
            .count();
        let mut summary = BatchSummary {
            rows: wanted.len() as u64,
            gaps: gaps as u64,
            ..BatchSummary::default()
        };
        if gaps > 0 {
            let row = wanted.iter().zip(response).position(is_gap);
            summary.first_gap = row.map(|row| points.point(row));
        }
        if self.keeps_points {
            let start = self.seen + first as u64;
            let keep = |row: usize| Evaluated {
                index: start + row as u64,
                u: points.point(row),
                value: wanted[row],
            };
            let offset = (start.next_multiple_of(self.stride) - start) as usize;
            let even = (offset..wanted.len()).step_by(self.stride as usize);
            summary.even = even.map(keep).collect();
            let failing = (0..wanted.len()).filter(|&row| wanted[row] <= 0.0);
            summary.failing = failing.take(self.room_for_failing).map(keep).collect();
        }
        summary
    }
}

impl BatchSummary {
    /// These rows, and then the `later` ones.
    pub fn then(mut self, later: Self) -> Self {
        self.rows += later.rows;
        self.gaps += later.gaps;
        self.first_gap = self.first_gap.or(later.first_gap);
        self.even.extend(later.even);
        self.failing.extend(later.failing);
        self.failing.truncate(MOST_FAILING);
        self
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::analysis::Column;

    #[test]
    fn stays_bounded_and_keeps_a_rare_failure() {
        let mut scatter = Scatter::default();
        let points = UBatch(DMatrix::zeros(1000, 1));
        for batch in 0..100 {
            let margin = |row| if (batch, row) == (77, 7) { -1.0 } else { 1.0 };
            let wanted = Column::exact((0..1000).map(margin).collect());
            let subsample = scatter.subsample(1000, Quantity::Failure);
            scatter.add(subsample.examine(0, &points, &Values::only(wanted)));
        }
        // Every 128th of 100,000, and the failure.
        assert_eq!(scatter.points().count(), 782 + 1);
        assert_eq!(
            scatter.points().filter(|point| point.value < 0.0).count(),
            1
        );
    }
}
