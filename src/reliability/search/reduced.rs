//! The reduced searches of Adhikari (2010): SQP over the few variables with the largest gradients.
//!
//! Where those dominate, two full gradients do: one chooses them, and one checks the result. The
//! saddle check then takes single runs in place of the default search's further gradients.

use nalgebra::DVector;

use super::options::{Algorithm, Count, Search};
use super::point::Point;
use super::saddle::generic_directions;
use super::session::Session;
use super::tuning;
use crate::analysis::{Code, Halt, Model, Quantity, Stop, Values};
use crate::numerics::basis::{combine, project, unit};
use crate::probability::{UBatch, UPoint};
use crate::reliability::gradient::Tangent;
use crate::reliability::limit_state::{LimitState, Sample};
use crate::reliability::line_search::Line;

/// The axes by the size of their component of the gradient, the largest first.
fn ranked(here: &Tangent) -> Vec<usize> {
    let alpha = here.alpha();
    let mut order: Vec<usize> = (0..alpha.len()).collect();
    order.sort_by(|a, b| alpha[*b].abs().total_cmp(&alpha[*a].abs()));
    order
}

/// How many variables to keep, with the others dropped or, with `lump`, combined into one. `None`
/// if so many would be needed that the default search is cheaper.
pub(super) fn count_dominant(here: &Tangent, lump: bool) -> Option<usize> {
    let (alpha, mut missing) = (here.alpha(), tuning::KEPT_VARIANCE[usize::from(lump)]);
    let is_needed = |axis: &usize| {
        let is_needed = missing > 0.0;
        missing -= alpha[*axis].powi(2);
        is_needed
    };
    let needed = ranked(here).into_iter().take_while(is_needed).count();
    if alpha.len() <= tuning::FULL_HESSIAN || needed <= alpha.len() / tuning::VARIABLES_PER_KEPT {
        return Some(needed);
    }
    // The lumped axis loses nothing of the first gradient, so only those that stand out are kept.
    let stands_out =
        |part: &&f64| part.powi(2) * alpha.len() as f64 > tuning::VARIABLES_PER_KEPT as f64;
    (lump && alpha.len() > tuning::OWN_REDUCED_RUNS)
        .then(|| alpha.iter().filter(stands_out).count())
}

/// The axes of the `kept` largest components of the gradient. With `lump`, the rest of the gradient
/// is one more axis.
pub(super) fn axes(here: &Tangent, kept: usize, lump: bool) -> Vec<DVector<f64>> {
    let (mut rest, mut axes) = (here.alpha(), Vec::new());
    for axis in ranked(here).into_iter().take(kept) {
        axes.push(unit(rest.len(), axis));
        rest[axis] = 0.0;
    }
    axes.extend(rest.try_normalize(1e-9).filter(|_| lump));
    axes
}

/// Takes the last step from the full gradient `here`, at the solution over `kept` variables. `None`
/// if that is too far from a design point, or may be a saddle.
pub(super) fn finish(
    session: &mut Session,
    g: &mut LimitState,
    here: &Tangent,
    kept: usize,
) -> Result<Option<Point>, Halt> {
    let (beta, alpha) = (here.beta(), here.alpha());
    let noise = g.noise_level() / here.slope();
    if beta * session.side <= 0.0
        || here.along(&here.u).norm() > tuning::LAST_REDUCED_STEP * beta.abs()
    {
        return Ok(None);
    }
    let mut line = Line::new(&alpha * beta, alpha.clone(), -here.slope(), 1.0);
    let tolerance = (0.1 * session.tolerance).max(2.0 * noise);
    Line::settle(g, std::slice::from_mut(&mut line), tolerance, 3)?;
    // The limit state must be as flat over that step as the step assumes.
    let Some(shift) = line
        .root_within(tolerance)
        .filter(|shift| shift.abs() <= 2.0 * tolerance)
    else {
        return Ok(None);
    };
    let u = line.point(shift);

    let Some(mean) = curvature_left_out(g, here, &u, kept)? else {
        return Ok(None);
    };
    session.log(g, &u, line.best().map_or(0.0, |best| best.value));
    let mut point = Point::new(u, here, session.side, noise);
    point.rough_curvatures = vec![mean; alpha.len() - kept];
    Ok(Some(point))
}

/// The mean curvature at `u` along the axes that were left out. `None` if there may be a saddle.
///
/// A step of one along each of some axes raises the limit state by half the sum of their curvatures.
/// Steps along all, with random signs, show cross terms. Steps along groups show single axes.
fn curvature_left_out(
    g: &mut LimitState,
    here: &Tangent,
    u: &DVector<f64>,
    kept: usize,
) -> Result<Option<f64>, Halt> {
    let (left_out, beta) = (ranked(here).split_off(kept), here.beta());
    let signs = generic_directions(tuning::CROSS_TERM_RUNS, u.len());
    let point = |signs: &DVector<f64>, axes: &[usize]| {
        let mut offset = DVector::zeros(u.len());
        axes.iter()
            .for_each(|axis| offset[*axis] = signs[*axis].signum());
        u + here.along(&offset)
    };
    let mut sums = |points: Vec<DVector<f64>>| {
        let values = g.values(&points, &here.gradient)?.into_iter();
        Ok::<_, Halt>(Vec::from_iter(
            values.map(|value| 2.0 * value / here.slope()),
        ))
    };
    let is_minimum = |sum: f64| beta * sum > -tuning::SUSPECT_CURVATURE;

    let whole = sums(signs.iter().map(|signs| point(signs, &left_out)).collect())?;
    let total = whole.iter().sum::<f64>() / whole.len() as f64;
    if !whole.iter().all(|sum| is_minimum(sum - total)) {
        return Ok(None);
    }
    // A group is small enough that evenly spread curvature neither feigns a saddle nor masks one.
    let mean = total / left_out.len().max(1) as f64;
    let size = (0.5 * tuning::SUSPECT_CURVATURE / (beta * mean).abs()) as usize;
    let groups = left_out.chunks(size.clamp(1, tuning::SADDLE_GROUP));
    let groups = sums(groups.map(|group| point(&signs[0], group)).collect())?;
    Ok(groups.into_iter().all(is_minimum).then_some(mean))
}

/// The design point within the span of some orthonormal `axes`.
pub(super) fn within(
    session: &mut Session,
    g: &mut LimitState,
    here: &Tangent,
    axes: Vec<DVector<f64>>,
) -> Result<Option<Sample>, Halt> {
    let start = project(&here.u, &axes);
    let search = Search {
        search: Algorithm::Sqp,
        design_points: Count::default(),
        noise: g.noise,
        ..session.options.clone()
    };
    let mut subspace = Subspace {
        digit: g.input_digit(&here.u),
        g,
        axes,
    };
    let mut reduced = LimitState::new(&mut subspace, start.len(), Quantity::Failure);
    let found = search.find(&mut reduced, Some(&UPoint(start)))?;
    let has_twin = found
        .warnings
        .iter()
        .any(|warning| warning.code == Code::SeveralDesignPoints);
    session.suspects_more |= has_twin && subspace.g.dimension() > tuning::FULL_HESSIAN;
    match found.points.first() {
        Some(point) => {
            let u = subspace.expand(&point.u);
            Ok(Some(g.sample(u)?).filter(|sample| !sample.value.is_nan()))
        }
        None if found.stop == Stop::Budget => Err(Halt::Budget),
        None => Ok(None),
    }
}

/// g restricted to the span of some axes, as a model of fewer variables.
struct Subspace<'m, 'a> {
    g: &'m mut LimitState<'a>,
    axes: Vec<DVector<f64>>,
    digit: f64,
}

impl Subspace<'_, '_> {
    fn expand(&self, reduced: &DVector<f64>) -> DVector<f64> {
        combine(self.g.dimension(), reduced, &self.axes)
    }
}

impl Model for Subspace<'_, '_> {
    fn evaluate(&mut self, points: &UBatch, _: Quantity) -> Result<Values, Halt> {
        let points = (0..points.len()).map(|row| self.expand(&points.point(row)));
        // The reduced variables fit no input field, so rounded inputs show as rounded values.
        let noise = self.digit * self.g.slope.unwrap_or(0.0);
        let mut values = Values::default();
        for sample in self.g.samples(points.collect())? {
            values.wanted.values.push(sample.value);
            values.wanted.resolutions.push(sample.resolution.max(noise));
        }
        Ok(values)
    }
}
