//! New starting points, for when a start has no value or no gradient, or leads to no design point.

use nalgebra::DVector;

use super::point::Point;
use super::saddle::generic_directions;
use super::tuning;
use crate::analysis::Halt;
use crate::reliability::gradient::Tangent;
use crate::reliability::limit_state::{LimitState, Sample};
use crate::reliability::line_search::Line;

/// The value at `u`, or next to it if that run fails.
pub(super) fn at_or_near(g: &mut LimitState, u: DVector<f64>) -> Result<Option<Sample>, Halt> {
    let sample = g.sample(u.clone())?;
    if !sample.value.is_nan() {
        return Ok(Some(sample));
    }
    for radius in tuning::RADII_AROUND_FAILED_RUN {
        let around = g.samples(around(&u, radius, 2))?;
        if let Some(sample) = around.into_iter().find(|sample| !sample.value.is_nan()) {
            return Ok(Some(sample));
        }
    }
    Ok(None)
}

/// Leaves a point without a gradient: tries ever larger spheres around it, and returns the best
/// point of the first on which g moves towards zero.
pub(super) fn leave_flat(g: &mut LimitState, here: &Tangent) -> Result<Option<Sample>, Halt> {
    let side = here.value.signum();
    for radius in tuning::RADII_AROUND_FLAT_POINT {
        let mut points = around(&here.u, radius, here.u.len().min(4));
        // At a stationary point, forward differences still show where g curves down.
        if let Some(uphill) = here.gradient.try_normalize(0.0) {
            points.push(&here.u - uphill * (side * radius));
        }
        let enough = side * here.value - (0.005 * here.value.abs()).max(2.0 * g.noise_level());
        let samples = g.samples(points)?.into_iter();
        let better = samples.filter(|sample| side * sample.value < enough);
        if let Some(best) = better.min_by(|a, b| (side * a.value).total_cmp(&(side * b.value))) {
            g.slope = Some((here.value - best.value).abs() / radius);
            return Ok(Some(best));
        }
    }
    Ok(None)
}

/// Looks on ever larger spheres until a point lies across the limit state from the origin.
pub(super) fn look_around(g: &mut LimitState, origin: &Sample) -> Result<(), Halt> {
    let pairs = (2 * g.dimension()).min(12);
    for radius in tuning::RADII_AROUND_ORIGIN {
        if g.nearest_across(origin.value).is_some() {
            break;
        }
        g.samples(around(&origin.u, radius, pairs))?;
    }
    Ok(())
}

/// Looks at two points a little nearer than `point`, at right angles to it.
pub(super) fn look_aside(g: &mut LimitState, point: &Point) -> Result<(), Halt> {
    let generic = generic_directions(1, point.u.len()).remove(0);
    if let Some(aside) = point.across(&generic).try_normalize(1e-9) {
        let points = [0.9, -0.9].map(|part| &aside * (part * point.beta));
        g.samples(points.to_vec())?;
    }
    Ok(())
}

/// Where the way from `origin` to `beyond`, which lies across the limit state, meets it.
pub(super) fn crossing(
    g: &mut LimitState,
    origin: &Sample,
    beyond: Sample,
) -> Result<Sample, Halt> {
    let way = &beyond.u - &origin.u;
    let length = way.norm();
    let slope = (beyond.value - origin.value) / length;
    let mut line = Line::new(origin.u.clone(), way / length, slope, 0.5 * length);
    line.hint(0.0, origin.value);
    line.add(length, beyond.clone());
    Line::settle(g, std::slice::from_mut(&mut line), 0.03, 6)?;
    Ok(line.best().cloned().unwrap_or(beyond))
}

fn around(centre: &DVector<f64>, radius: f64, pairs: usize) -> Vec<DVector<f64>> {
    let pairs = if centre.len() == 1 { 1 } else { pairs };
    generic_directions(pairs, centre.len())
        .into_iter()
        .flat_map(|direction| [centre + &direction * radius, centre - direction * radius])
        .collect()
}
