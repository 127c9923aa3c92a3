//! A random field at the design point, reduced to what a figure can show.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::span;
use crate::analysis::FieldValues;
use crate::analysis::words::significant;
use crate::probability::field::Field;

/// Cells along the longer side of a map, and along a line. Each shows one of its points.
const MAP_CELLS: f64 = 70.0;
const LINE_CELLS: f64 = 500.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct FieldPicture {
    /// With its unit.
    pub name: String,
    /// One for a line, and two for a map.
    pub axes: Vec<String>,
    /// The two coordinates and the value.
    pub spots: Vec<[f64; 3]>,
    pub median: f64,
    pub caption: String,
}

impl FieldPicture {
    pub fn new(field: &Field, at: &FieldValues, unit: Option<&String>) -> Self {
        let points = &field.layout.points;
        let ends = [0, 1, 2].map(|axis| span(points.iter().map(|point| point[axis])));
        let extent = |axis: usize| ends[axis].1 - ends[axis].0;
        let mut axes = [0, 1, 2];
        axes.sort_by(|&a, &b| extent(b).total_cmp(&extent(a)));
        let longest = extent(axes[0]).max(f64::MIN_POSITIVE);
        let dimensions = axes
            .iter()
            .filter(|&&axis| extent(axis) > 1e-9 * longest)
            .count();
        let is_map = dimensions > 1;
        if is_map {
            axes[..2].sort_unstable();
        }

        let median = field.values(&vec![0.0; field.axes.len()])[0];
        let cells = if is_map { MAP_CELLS } else { LINE_CELLS };
        let mut shown: BTreeMap<[u32; 2], [f64; 3]> = BTreeMap::new();
        let mut is_finer_than_cells = false;
        for (point, &value) in points.iter().zip(&at.values) {
            let cell =
                |axis: usize| ((point[axis] - ends[axis].0) / longest * cells).round() as u32;
            let spot = [point[axes[0]], point[axes[1]], value];
            let kept = shown.entry([cell(axes[0]), cell(axes[1])]).or_insert(spot);
            is_finer_than_cells |= kept[..2] != spot[..2];
            if (value - median).abs() > (kept[2] - median).abs() {
                *kept = spot;
            }
        }

        if is_map && is_finer_than_cells {
            for (cell, spot) in &mut shown {
                for side in 0..2 {
                    spot[side] = ends[axes[side]].0 + f64::from(cell[side]) * longest / cells;
                }
            }
        }

        let key = match is_map {
            true => "Blue is below the median and orange above it",
            false => "The grey line is the median",
        };
        let selection = match shown.len() < points.len() {
            true => " Of points that share a spot, the one furthest from the median is shown.",
            false => "",
        };
        let [low, middle, high] = [at.min, median, at.max].map(|value| significant(value, 4));
        let shown_axes = &axes[..1 + usize::from(is_map)];
        Self {
            name: unit.map_or(field.name.clone(), |unit| {
                format!("{} ({unit})", field.name)
            }),
            axes: shown_axes
                .iter()
                .map(|&it| ["x", "y", "z"][it].to_owned())
                .collect(),
            spots: shown.into_values().collect(),
            median,
            caption: format!(
                "From {low} at point {} to {high} at point {}, with a median of {middle}. \
                 {key}.{selection}",
                at.min_at, at.max_at
            ),
        }
    }
}
