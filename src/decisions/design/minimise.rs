//! A cheap function's minimum in a box, subject to cheap constraints: an augmented Lagrangian,
//! minimised by spectral projected gradients (Birgin, Martínez and Raydan 2000). It is written out
//! because its arithmetic decides which points are run, and so must be the same on every processor.

use crate::numerics::dot;

const ROUNDS: usize = 16;
const STEPS: usize = 120;
/// For an objective and constraints whose gradients have unit length.
const FIRST_PENALTY: f64 = 20.0;
/// These are shares of the box's width.
const DIFFERENCE: f64 = 1e-5;
const TOLERANCE: f64 = 1e-7;

type Function<'a> = &'a dyn Fn(&[f64]) -> f64;

/// The point of `bounds` with the least `objective` at which no constraint is negative, or else the
/// one that comes nearest to that. With it comes the objective's fall from `start`, over the length
/// of its gradient there.
pub(super) fn minimise(
    objective: Function,
    constraints: &dyn Fn(&[f64]) -> Vec<f64>,
    start: &[f64],
    bounds: &[[f64; 2]],
) -> (Vec<f64>, f64) {
    let width = bounds.iter().map(|[low, high]| high - low);
    let width = width.fold(1e-9, f64::max);
    let steepness = |function: Function| {
        let gradient = gradient(function, start, bounds, width);
        let length = dot(&gradient, &gradient).sqrt();
        if length.is_normal() { length } else { 1.0 }
    };
    let (first, unit) = (objective(start), steepness(objective));
    let count = constraints(start).len();
    let units: Vec<f64> = (0..count)
        .map(|row| width * steepness(&|point| constraints(point)[row]))
        .collect();
    let scaled = |point: &[f64]| {
        let values = constraints(point).into_iter().zip(&units);
        values.map(|(value, unit)| value / unit)
    };
    let (mut point, mut multipliers) = (start.to_vec(), vec![0.0; count]);
    let (mut penalty, mut last_change) = (FIRST_PENALTY, f64::INFINITY);
    let violation = |point: &[f64]| -scaled(point).fold(0.0, f64::min);
    let mut has_stalled = false;
    for _ in 0..ROUNDS {
        // Too weak a penalty can lead to a corner where the constraints have no slope to lead back.
        if has_stalled && violation(&point) > violation(start) {
            point = start.to_vec();
        }
        let force = |value: f64, multiplier: f64| (multiplier - penalty * value).max(0.0);
        let lagrangian = |point: &[f64]| {
            let forces = scaled(point).zip(&multipliers);
            let squares = forces.map(|(value, &multiplier)| force(value, multiplier).powi(2));
            (objective(point) - first) / (unit * width) + squares.sum::<f64>() / (2.0 * penalty)
        };
        descend(&lagrangian, &mut point, bounds, width);
        let mut change = 0.0_f64;
        for (value, multiplier) in scaled(&point).zip(&mut multipliers) {
            let next = force(value, *multiplier);
            change = change.max((next - *multiplier).abs() / penalty);
            *multiplier = next;
        }
        if change < 10.0 * TOLERANCE {
            break;
        }
        has_stalled = change > 0.5 * last_change;
        if has_stalled {
            penalty *= 3.0;
        }
        last_change = change;
    }
    let gain = (first - objective(&point)) / unit;
    (point, gain)
}

/// By differences that stay inside the box.
fn gradient(function: Function, point: &[f64], bounds: &[[f64; 2]], width: f64) -> Vec<f64> {
    let mut moved = point.to_vec();
    let slope = |(axis, &[low, high]): (usize, &[f64; 2])| {
        let ends =
            [-1.0, 1.0].map(|side| (point[axis] + side * DIFFERENCE * width).clamp(low, high));
        let [below, above] = ends.map(|end| {
            moved[axis] = end;
            function(&moved)
        });
        moved[axis] = point[axis];
        let slope = (above - below) / (ends[1] - ends[0]);
        if slope.is_finite() { slope } else { 0.0 }
    };
    bounds.iter().enumerate().map(slope).collect()
}

fn descend(function: Function, point: &mut Vec<f64>, bounds: &[[f64; 2]], width: f64) {
    // A step may rise above the last value, but not above all of this many.
    const MEMORY: usize = 6;
    let mut values = vec![function(point)];
    let mut slopes = gradient(function, point, bounds, width);
    let longest = 1e4 * width * width;
    let mut length = width * width / FIRST_PENALTY;
    for _ in 0..STEPS {
        let recent = values.iter().rev().take(MEMORY).copied();
        let ceiling = recent.fold(f64::NEG_INFINITY, f64::max);
        let found = (0..40).find_map(|_| {
            let parts = point.iter().zip(&slopes).zip(bounds);
            let next = parts.map(|((at, slope), it)| (at - length * slope).clamp(it[0], it[1]));
            let next: Vec<f64> = next.collect();
            let step: Vec<f64> = next.iter().zip(&*point).map(|(a, b)| a - b).collect();
            let value = function(&next);
            length *= 0.3;
            (value <= ceiling + 1e-4 * dot(&step, &slopes)).then_some((next, step, value))
        });
        let Some((next, step, value)) = found else {
            return;
        };
        *point = next;
        if step.iter().all(|it| it.abs() < TOLERANCE * width) {
            return;
        }
        let next_slopes = gradient(function, point, bounds, width);
        let curvature = dot(&step, &next_slopes) - dot(&step, &slopes);
        length = match curvature > 0.0 {
            true => (dot(&step, &step) / curvature).min(longest),
            false => longest,
        };
        slopes = next_slopes;
        values.push(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_a_tangent_point_a_corner_and_the_least_violation() {
        let solve = |constraints: &dyn Fn(&[f64]) -> Vec<f64>, expected: [f64; 2]| {
            let cost = |x: &[f64]| 500.0 * (x[0] + 4.0 * x[1]);
            let (found, _) = minimise(&cost, constraints, &[0.9, 0.9], &[[0.0, 1.0]; 2]);
            let mut errors = found.iter().zip(expected).map(|(a, b)| (a - b).abs());
            assert!(errors.all(|error| error < 1e-3), "{found:?}");
        };
        // x y = 1/16 touches x + 4 y = 1.
        solve(&|x| vec![x[0] * x[1] - 0.0625], [0.5, 0.125]);
        solve(&|x| vec![x[0] * x[1] - 0.0625, x[1] - 0.25], [0.25, 0.25]);
        solve(&|x| vec![x[0] + 0.01 * x[1] - 3.0], [1.0, 1.0]);
    }
}
