//! The curvatures of the limit state at a design point. Positive ones make the failure domain
//! convex, whichever side the origin is on.

use nalgebra::{DMatrix, DVector};

use super::limit_state::LimitState;
use super::line_search::Line;
use super::rotation::Rotation;
use super::search::Point;
use crate::analysis::Halt;
use crate::numerics::basis::eigenpairs;

/// A batch of all pairs of 1,000 variables would take 8 GB.
const LARGEST_BATCH: usize = 2048;
/// A fitting point further than this beyond the tangent plane lies where there is next to no
/// probability, so a parabola through it need not fit where there is.
const HIGHEST_FITTING_POINT: f64 = 2.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Curvatures {
    /// Ascending, one for each direction across the normal.
    pub values: Vec<f64>,
    /// Their unit directions in u.
    pub axes: Vec<DVector<f64>>,
    /// What rounding and noise may have added to each.
    pub error: f64,
}

impl Curvatures {
    /// How far the paraboloid lies beyond its tangent plane, on the line through `u` along the normal.
    pub fn height(&self, u: &DVector<f64>) -> f64 {
        let terms = self.values.iter().zip(&self.axes);
        terms
            .map(|(curvature, axis)| 0.5 * curvature * axis.dot(u).powi(2))
            .sum()
    }
}

/// The principal curvatures from central second differences: n (n - 1) runs and about a dozen
/// more. `None` where runs fail, and on an edge.
pub(crate) fn at_point(g: &mut LimitState, point: &Point) -> Result<Option<Curvatures>, Halt> {
    let tangents = Rotation::new(&point.alpha).tangents();
    if point.on_edge || tangents.is_empty() {
        return Ok((!point.on_edge).then(Curvatures::default));
    }
    let gradient = point.gradient();
    // Second differences magnify noise that the search never noticed.
    if point.noise < 1e-4 {
        g.measure_noise(&point.u, &gradient)?;
    }
    let noise = g.noise_level() / point.slope;
    let shortest = (10.0 * g.input_digit(&point.u))
        .max(0.02)
        .max(g.fixed_step.unwrap_or(0.0));
    let step = (10.0 * point.u.len() as f64 * noise)
        .sqrt()
        .sqrt()
        .max(shortest)
        .min(1.0);
    let Some((centre, slope)) = along_normal(g, point, noise, step)? else {
        return Ok(None);
    };

    let count = tangents.len();
    let mut pairs = axis_pairs(count);
    let mut matrix = DMatrix::zeros(count, count);
    for step in [step, 0.5 * step] {
        let mut failed = Vec::new();
        for batch in pairs.chunks(LARGEST_BATCH / 2) {
            let points: Vec<_> = batch
                .iter()
                .map(|&(row, column)| (&tangents[row] + &tangents[column]).normalize() * step)
                .flat_map(|offset| [&point.u.0 + &offset, &point.u.0 - offset])
                .collect();
            for (&pair, both) in batch.iter().zip(g.values(&points, &gradient)?.chunks(2)) {
                matrix[pair] = (both[0] + both[1] - 2.0 * centre) / (step * step * slope);
                failed.extend(matrix[pair].is_nan().then_some(pair));
            }
        }
        pairs = failed;
    }
    if !pairs.is_empty() {
        return Ok(None);
    }
    let (values, axes) = principal(matrix, &tangents).into_iter().unzip();
    Ok(Some(Curvatures {
        values,
        axes,
        error: 0.5 * noise / (step * step),
    }))
}

/// Each of `count` axes with itself, and then with each earlier one.
pub(super) fn axis_pairs(count: usize) -> Vec<(usize, usize)> {
    let mixed = (0..count).flat_map(|row| (0..row).map(move |column| (row, column)));
    (0..count).map(|axis| (axis, axis)).chain(mixed).collect()
}

/// The principal curvatures and their directions, ascending. For each of [`axis_pairs`], `matrix`
/// holds the curvature along the bisector of those `axes`.
pub(super) fn principal(
    mut matrix: DMatrix<f64>,
    axes: &[DVector<f64>],
) -> Vec<(f64, DVector<f64>)> {
    for row in 0..matrix.nrows() {
        for column in 0..row {
            matrix[(row, column)] -= 0.5 * (matrix[(row, row)] + matrix[(column, column)]);
            matrix[(column, row)] = matrix[(row, column)];
        }
    }
    eigenpairs(matrix, axes)
}

/// g at the point, and its slope. The value enters every curvature, so with noise it is the mean of
/// a row of runs that spans one printed digit.
fn along_normal(
    g: &mut LimitState,
    point: &Point,
    noise: f64,
    step: f64,
) -> Result<Option<(f64, f64)>, Halt> {
    let step = step.min(0.3);
    let mut offsets = vec![-step, step, 0.0];
    if noise > 1e-5 {
        offsets.extend([-0.4, -0.2, 0.2, 0.4].map(|part| part * noise));
    }
    let points: Vec<_> = offsets
        .iter()
        .map(|offset| &point.u.0 + &point.alpha * *offset)
        .collect();
    let values = g.values(&points, &point.gradient())?;
    let slope = Some((values[0] - values[1]) / (2.0 * step)).filter(|slope| *slope > 0.0);
    let slope = slope.unwrap_or(point.slope);
    let centres: Vec<f64> = (values.iter().zip(&offsets).skip(2))
        .map(|(value, offset)| value + slope * offset)
        .filter(|centre| !centre.is_nan())
        .collect();
    Ok((!centres.is_empty()).then(|| (centres.iter().sum::<f64>() / centres.len() as f64, slope)))
}

/// Curvatures fitted through a point of the limit state on each side of each rotated axis (Der
/// Kiureghian, Lin and Hwang 1987): about 6 (n - 1) runs, and no cross terms. `None` where an
/// axis has no such points.
pub(crate) fn through_points(
    g: &mut LimitState,
    point: &Point,
) -> Result<Option<Curvatures>, Halt> {
    let tangents = Rotation::new(&point.alpha).tangents();
    let tolerance = point.noise.max(1e-3);
    let mut offset = point.beta.abs().clamp(1.0, 3.0);
    let mut sides = vec![f64::NAN; 2 * tangents.len()];
    let mut error = 0.0;
    // A fitting point nearer to the origin than the design point is moved in. One that is missing
    // or too high takes the other side of its axis along, since the shape is then no parabola.
    let mut is_too_high = vec![false; tangents.len()];
    for _ in 0..5 {
        let usable = |side: &usize| 1.0 + point.beta * sides[*side] > 0.1 && !is_too_high[side / 2];
        let open: Vec<usize> = (0..sides.len()).filter(|side| !usable(side)).collect();
        let mut lines: Vec<Line> = open
            .iter()
            .map(|side| {
                let base =
                    &point.u.0 + &tangents[side / 2] * if side % 2 == 0 { offset } else { -offset };
                Line::new(
                    base,
                    point.alpha.clone(),
                    -point.slope,
                    3.0 * offset.max(1.0),
                )
            })
            .collect();
        Line::settle(g, &mut lines, tolerance, 8)?;
        is_too_high.fill(false);
        for (side, line) in open.into_iter().zip(lines) {
            let height = line.root_within(3.0 * tolerance).unwrap_or(f64::NAN);
            // A line that does not reach the limit state has usually left it far above.
            is_too_high[side / 2] |=
                height.is_nan() || height * point.beta.signum() > HIGHEST_FITTING_POINT;
            sides[side] = 2.0 * height / (offset * offset);
            error = point.noise / (offset * offset);
        }
        offset *= 0.5;
    }
    if sides.iter().any(|side| side.is_nan()) {
        return Ok(None);
    }
    let both = sides
        .chunks(2)
        .map(|both| equivalent(point.beta, both[0], both[1]));
    let mut principal: Vec<_> = both.zip(tangents).collect();
    principal.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (values, axes) = principal.into_iter().unzip();
    Ok(Some(Curvatures {
        values,
        axes,
        error,
    }))
}

/// The curvature of the parabola that holds as much probability as two half parabolas.
fn equivalent(beta: f64, one: f64, other: f64) -> f64 {
    let factors = [one, other].map(|curvature| 1.0 / (1.0 + beta * curvature).sqrt());
    let equivalent = ((2.0 / (factors[0] + factors[1])).powi(2) - 1.0) / beta;
    if equivalent.is_finite() && beta.abs() > 1e-3 {
        equivalent
    } else {
        0.5 * (one + other)
    }
}
