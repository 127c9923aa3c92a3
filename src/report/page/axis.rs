//! An axis with ticks of our choosing, which covers logarithmic scales and probability paper.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use crate::analysis::words::plain;
use crate::probability::normal;
use crate::report::span;

const MOST_TICKS: usize = 8;

pub(super) struct Axis {
    pub title: String,
    pub range: Range<f64>,
    ticks: Vec<(f64, String)>,
}

/// A range that holds the finite `values` with a margin, or `None` without any.
fn around(values: impl Iterator<Item = f64>) -> Option<Range<f64>> {
    let (low, high) = span(values.filter(|value| value.abs() < 1e300));
    let margin = (0.05 * (high - low)).max(1e-9 * high.abs()).max(1e-100);
    low.is_finite().then_some(low - margin..high + margin)
}

impl Axis {
    pub fn linear(title: &str, values: impl Iterator<Item = f64>) -> Option<Self> {
        let range = around(values)?;
        let ticks = RangedCoordf64::from(range.clone()).key_points(MOST_TICKS);
        let zero = 1e-9 * (range.end - range.start);
        let tick = |at: f64| (at, plain(if at.abs() < zero { 0.0 } else { at }));
        Some(Self::new(title, range, ticks.into_iter().map(tick)))
    }

    /// The `logarithms` are to base ten.
    pub fn logarithmic(title: &str, logarithms: impl Iterator<Item = f64>) -> Option<Self> {
        let range = around(logarithms.flat_map(|at| [at - 0.1, at + 0.1]))?;
        let multiples: &[f64] = match range.end - range.start {
            ..0.8 => &[1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0],
            ..2.5 => &[1.0, 2.0, 5.0],
            _ => &[1.0],
        };
        let decades = range.start.floor() as i32..=range.end.ceil() as i32;
        let ticks = decades.flat_map(|decade| {
            multiples
                .iter()
                .map(move |multiple| multiple * 10_f64.powi(decade))
        });
        Some(Self::new(
            title,
            range,
            ticks.map(|at| (at.log10(), plain(at))),
        ))
    }

    /// The `quantiles` are those of the standard normal distribution.
    pub fn probability(title: &str, quantiles: impl Iterator<Item = f64>) -> Option<Self> {
        let range = around(quantiles.chain([-1.3, 1.3]))?;
        let tails = || (1..=9).map(|decade| 10_f64.powi(-decade));
        let ticks = tails()
            .rev()
            .chain([0.5])
            .chain(tails().map(|tail| 1.0 - tail));
        let ticks = ticks
            .map(|p| (normal::quantile(p), plain(p)))
            .filter(|(at, _)| range.contains(at));
        Some(Self {
            title: title.to_owned(),
            ticks: ticks.collect(),
            range,
        })
    }

    fn new(title: &str, range: Range<f64>, ticks: impl Iterator<Item = (f64, String)>) -> Self {
        let ticks: Vec<_> = ticks.filter(|(at, _)| range.contains(at)).collect();
        let stride = ticks.len().div_ceil(MOST_TICKS).max(1);
        Self {
            title: title.to_owned(),
            range,
            ticks: ticks.into_iter().step_by(stride).collect(),
        }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, pixels: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range())
            .map(&value.clamp(self.range.start, self.range.end), pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|(at, _)| *at).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|(at, _)| at == value);
        tick.map(|(_, label)| label.clone()).unwrap_or_default()
    }
}
