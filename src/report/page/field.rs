//! The figure of a random field: a line, or a map in colour.

use plotters::prelude::*;

use super::axis::Axis;
use super::charts::{FAILING, INK, SAFE, WIDE, figure};
use crate::report::fields::FieldPicture;
use crate::report::span;

/// The pixels around a figure's plot, across and down.
const FRAME: (f64, f64) = (104.0, 69.0);

pub(super) fn draw(picture: &FieldPicture) -> Option<String> {
    match &picture.axes[..] {
        [along] => line(picture, along),
        [across, up] => map(picture, across, up),
        _ => None,
    }
}

fn line(picture: &FieldPicture, along: &str) -> Option<String> {
    let spots: Vec<_> = picture
        .spots
        .iter()
        .map(|&[x, _, value]| (x, value))
        .collect();
    let x_axis = Axis::linear(along, spots.iter().map(|spot| spot.0))?;
    let values = spots.iter().map(|spot| spot.1).chain([picture.median]);
    let median = [x_axis.range.start, x_axis.range.end].map(|x| (x, picture.median));
    figure(
        WIDE,
        x_axis,
        Axis::linear(&picture.name, values)?,
        |chart| {
            chart.draw_series([PathElement::new(median, INK.mix(0.4))])?;
            chart.draw_series([PathElement::new(&spots[..], SAFE.stroke_width(2))])?;
            let dots = spots.iter().filter(|_| spots.len() <= 100);
            chart.draw_series(dots.map(|&spot| Circle::new(spot, 3, SAFE.filled())))?;
            Ok(())
        },
    )
}

fn map(picture: &FieldPicture, across: &str, up: &str) -> Option<String> {
    let ends = |at: usize| span(picture.spots.iter().map(|spot| spot[at]));
    let [(left, right), (bottom, top), (low, high)] = [0, 1, 2].map(ends);
    // Each point gets a tile as large as on an even grid.
    let count = |at: usize| {
        let mut places: Vec<f64> = picture.spots.iter().map(|spot| spot[at]).collect();
        places.sort_by(f64::total_cmp);
        places.dedup_by(|a, b| (*a - *b).abs() < 1e-6 * (right - left));
        places.len().max(2) as f64
    };
    let (columns, rows, spots) = (count(0), count(1), picture.spots.len() as f64);
    let [dx, dy] = if columns * rows <= 4.0 * spots {
        [
            (right - left) / (columns - 1.0),
            (top - bottom) / (rows - 1.0),
        ]
    } else {
        [((right - left) * (top - bottom) / spots).sqrt(); 2]
    }
    .map(|side| 0.5 * side);
    let x_axis = Axis::linear(across, [left - dx, right + dx].into_iter())?;
    let y_axis = Axis::linear(up, [bottom - dy, top + dy].into_iter())?;
    let aspect = (top - bottom + 2.0 * dy) / (right - left + 2.0 * dx);
    let height = ((f64::from(WIDE.0) - FRAME.0) * aspect).clamp(120.0, 480.0);
    let width = (height / aspect).clamp(160.0, f64::from(WIDE.0) - FRAME.0);
    let reach = (high - picture.median).max(picture.median - low);
    let colour = |value: f64| {
        let share = (value - picture.median) / reach.max(f64::MIN_POSITIVE);
        let RGBColor(red, green, blue) = if share < 0.0 { SAFE } else { FAILING };
        let tint = |full: u8| (240.0 + share.abs() * (f64::from(full) - 240.0)) as u8;
        RGBColor(tint(red), tint(green), tint(blue))
    };
    let size = ((width + FRAME.0) as u32, (height + FRAME.1) as u32);
    figure(size, x_axis, y_axis, |chart| {
        let tile = |&[x, y, value]: &[f64; 3]| {
            Rectangle::new([(x - dx, y - dy), (x + dx, y + dy)], colour(value).filled())
        };
        chart.draw_series(picture.spots.iter().map(tile))?;
        Ok(())
    })
}
