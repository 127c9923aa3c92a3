//! The evaluated points, seen in the two directions of standard normal space that matter most.

use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::span;
use crate::analysis::{DesignPoint, Model, Quantity};
use crate::coordinator::Scatter;
use crate::numerics::basis;
use crate::probability::{UBatch, UPoint};

pub(super) type Spot = (f64, f64);

/// Cells along each side of the grid on which the limit state is traced.
const GRID: usize = 60;
/// With more variables, the grid would take long to evaluate.
const MOST_VARIABLES: usize = 500;
/// In u. Further than this from every point, a surrogate knows nothing about the limit state.
const REACH: f64 = 2.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Plane {
    /// What each direction is made of.
    pub axes: [String; 2],
    /// Whether there are more than two variables.
    pub is_projection: bool,
    pub safe: Vec<Spot>,
    pub failing: Vec<Spot>,
    /// Where a run failed.
    pub unknown: Vec<Spot>,
    pub design_points: Vec<Spot>,
    /// Short pieces of the line g = 0 within the plane, by the formulas or the surrogate.
    pub limit_state: Vec<[Spot; 2]>,
}

impl Plane {
    pub fn new(
        names: &[String],
        design_points: &[DesignPoint],
        scatter: &Scatter,
        limit_state: Option<Box<dyn Model>>,
    ) -> Option<Self> {
        let points: Vec<(&DVector<f64>, f64)> = scatter
            .points()
            .map(|point| (&point.u.0, point.value))
            .collect();
        let design_points: Vec<DVector<f64>> = (design_points.iter())
            .filter(|point| point.u.len() == names.len())
            .map(DesignPoint::location)
            .collect();
        let directions =
            directions(names.len(), &design_points, &points).filter(|_| !points.is_empty())?;
        let round = |length: f64| (length * 1e3).round() / 1e3;
        let project = |u: &DVector<f64>| (round(directions[0].dot(u)), round(directions[1].dot(u)));
        let spots = |is_wanted: fn(f64) -> bool| {
            let wanted = points.iter().filter(|(_, value)| is_wanted(*value));
            wanted.map(|(u, _)| project(u)).collect()
        };
        let mut plane = Self {
            axes: directions
                .each_ref()
                .map(|direction| describe(direction, names)),
            is_projection: names.len() > 2,
            safe: spots(|value| value > 0.0),
            failing: spots(|value| value <= 0.0),
            unknown: spots(f64::is_nan),
            design_points: design_points.iter().map(project).collect(),
            limit_state: Vec::new(),
        };
        if let Some(mut model) = limit_state.filter(|_| names.len() <= MOST_VARIABLES) {
            plane.trace(|spots| {
                let point = |&(x, y): &Spot| UPoint(&directions[0] * x + &directions[1] * y);
                let points = UBatch::from_points(&Vec::from_iter(spots.iter().map(point)));
                let values = model.evaluate(&points, Quantity::Failure);
                values
                    .map(|values| values.wanted.values)
                    .unwrap_or_default()
            });
        }
        Some(plane)
    }

    /// The corners of a square that holds the origin and every point.
    pub fn bounds(&self) -> [Spot; 2] {
        let kinds = [
            &self.safe,
            &self.failing,
            &self.unknown,
            &self.design_points,
        ];
        let spots = || kinds.into_iter().flatten().chain([&(0.0, 0.0)]);
        let (left, right) = span(spots().map(|spot| spot.0));
        let (bottom, top) = span(spots().map(|spot| spot.1));
        let half = 0.5 * (right - left).max(top - bottom) + 0.6;
        let (x, y) = (0.5 * (left + right), 0.5 * (bottom + top));
        [(x - half, y - half), (x + half, y + half)]
    }

    /// Finds where the `margins` cross the edges of each cell.
    fn trace(&mut self, margins: impl FnOnce(&[Spot]) -> Vec<f64>) {
        let [(left, bottom), (right, _)] = self.bounds();
        let cell = (right - left) / GRID as f64;
        let spot = |index: usize| {
            let (column, row) = (index % (GRID + 1), index / (GRID + 1));
            (left + cell * column as f64, bottom + cell * row as f64)
        };
        let spots: Vec<Spot> = (0..(GRID + 1).pow(2)).map(spot).collect();
        let margins = margins(&spots);
        let node = |(index, &(x, y)): (usize, &Spot)| {
            let mut known = self.safe.iter().chain(&self.failing);
            let is_near =
                known.any(|spot| (spot.0 - x).powi(2) + (spot.1 - y).powi(2) < REACH * REACH);
            let margin = margins.get(index).filter(|_| is_near);
            (
                (x, y),
                margin.map_or(f64::NAN, |margin| margin.clamp(-1e100, 1e100)),
            )
        };
        let nodes: Vec<(Spot, f64)> = spots.iter().enumerate().map(node).collect();
        for first in
            (0..GRID).flat_map(|row| (0..GRID).map(move |column| row * (GRID + 1) + column))
        {
            let corners =
                [first, first + 1, first + GRID + 2, first + GRID + 1, first].map(|at| nodes[at]);
            let crossing = |edge: &[(Spot, f64)]| {
                let ((from, a), (to, b)) = (edge[0], edge[1]);
                let share = a / (a - b);
                ((a <= 0.0) != (b <= 0.0) && !share.is_nan()).then_some((
                    from.0 + share * (to.0 - from.0),
                    from.1 + share * (to.1 - from.1),
                ))
            };
            let crossings: Vec<Spot> = corners.windows(2).filter_map(crossing).collect();
            self.limit_state.extend(crossings.as_chunks::<2>().0);
        }
    }
}

/// First towards failure, then the one across it along which the critical points spread most.
fn directions(
    dimension: usize,
    design_points: &[DVector<f64>],
    points: &[(&DVector<f64>, f64)],
) -> Option<[DVector<f64>; 2]> {
    let axis = |axis: usize| basis::unit(dimension, axis);
    if dimension <= 2 {
        return (dimension == 2).then(|| [axis(0), axis(1)]);
    }
    let mut critical: Vec<_> = points.iter().filter(|(_, value)| !value.is_nan()).collect();
    critical.sort_by(|(_, a), (_, b)| a.total_cmp(b));
    let failing = critical.partition_point(|(_, value)| *value <= 0.0);
    critical.truncate(failing.max(critical.len().div_ceil(4)));
    let centre = critical
        .iter()
        .fold(DVector::zeros(dimension), |sum, (u, _)| sum + *u);
    let unit = |vector: &DVector<f64>| vector.try_normalize(1e-6);
    let first = design_points
        .iter()
        .chain([&centre])
        .find_map(unit)
        .unwrap_or_else(|| axis(0));

    let across = |vector: &DVector<f64>| unit(&(vector - &first * first.dot(vector)));
    // Power iteration, good enough for a picture after this many steps.
    const STEPS: usize = 30;
    let mut second = across(&axis(first.iamin()))?;
    for _ in 0..STEPS {
        let spread = critical
            .iter()
            .fold(DVector::zeros(dimension), |sum, (u, _)| {
                sum + *u * u.dot(&second)
            });
        second = across(&spread).unwrap_or(second);
    }
    let second = design_points
        .iter()
        .skip(1)
        .find_map(across)
        .unwrap_or(second);
    Some([first, second])
}

/// "-0.64 A1 -0.62 A3 ...", or the variable's name for an axis.
fn describe(direction: &DVector<f64>, names: &[String]) -> String {
    const MOST_TERMS: usize = 3;
    let mut terms: Vec<_> = direction
        .iter()
        .zip(names)
        .filter(|(share, _)| share.abs() >= 0.005)
        .collect();
    terms.sort_by(|(a, _), (b, _)| b.abs().total_cmp(&a.abs()));
    if let [(share, name)] = terms[..]
        && *share > 0.0
    {
        return format!("u of {name}");
    }
    let rest = if terms.len() > MOST_TERMS { " …" } else { "" };
    let terms = terms
        .iter()
        .take(MOST_TERMS)
        .map(|(share, name)| format!("{share:+.2} {name}"));
    format!("u along {}{rest}", terms.collect::<Vec<_>>().join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn traces_a_straight_limit_state_where_it_is() {
        let spots = (0..81).map(|at| (f64::from(at % 9) - 4.0, f64::from(at / 9) - 4.0));
        let mut plane = Plane {
            safe: spots.collect(),
            ..Plane::default()
        };
        plane.trace(|spots| spots.iter().map(|(x, y)| 2.5 - x - y).collect());
        assert!(plane.limit_state.len() > GRID / 2);
        assert!(
            plane
                .limit_state
                .iter()
                .flatten()
                .all(|(x, y)| (x + y - 2.5).abs() < 1e-3)
        );
    }
}
