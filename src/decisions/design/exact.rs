//! The value of one constant at which β equals its target: Newton's method from the first-order
//! design, safeguarded by a bracket, so that it also works where that model is of no use.

use super::search::Search;
use super::trials::{Ending, MOST_TRIALS, Trials};
use crate::analysis::{Halt, Stop};
use crate::decisions::assessment::Assessor;
use crate::decisions::case::Analyses;

/// A trial's coordinate, and how far its β is above the aim.
type Spot = (f64, f64);

pub(super) fn find<A: Analyses>(
    search: Option<Search>,
    trials: &mut Trials,
    assessor: &mut Assessor<A>,
) -> Result<Ending, Halt> {
    let mut slope = None;
    if let Some(mut search) = search {
        let converged = search.converge(assessor);
        trials.start.clone_from(&search.position);
        if converged? {
            slope = Some(search.governing_gradient()[0]).filter(|slope| slope.is_normal());
        }
    }
    let (mut at, mut spots) = (trials.start[0], Vec::new());
    for _ in 0..MOST_TRIALS {
        let slacks = match trials.analyse(&[at], assessor)? {
            Ok(slacks) => slacks,
            Err(ending) => return Ok(ending),
        };
        let least = slacks.into_iter();
        let least = least.min_by(|a, b| a.surplus.total_cmp(&b.surplus));
        let Some(least) = least.filter(|least| !least.is_on_target()) else {
            return Ok(Ending::Found);
        };
        let last = (at, least.miss());
        // Over a short distance, the difference is mostly the method's own error.
        let secant = (spots.last().copied())
            .filter(|before: &Spot| (last.1 - before.1).abs() > 3.0 * least.window)
            .map(|before| (last.1 - before.1) / (last.0 - before.0));
        slope = secant.filter(|slope| slope.is_normal()).or(slope);
        spots.push(last);
        match next(&spots, slope) {
            Some(next) if !trials.has_tried(&[next]) => at = next,
            Some(_) => return Ok(Ending::Stopped(Stop::Stalled)),
            None if least.surplus < 0.0 => return Ok(Ending::Infeasible),
            None => return Ok(Ending::AllSafer),
        }
    }
    Ok(Ending::Stopped(Stop::Limit))
}

/// `None` if the target lies beyond the bounds.
fn next(spots: &[Spot], slope: Option<f64>) -> Option<f64> {
    let &(at, miss) = spots.last()?;
    let newton = slope.map(|slope| at - miss.clamp(-2.0, 2.0) / slope);
    let across = spots.iter().filter(|spot| (spot.1 < 0.0) != (miss < 0.0));
    let distance = |spot: &&Spot| (spot.0 - at).abs();
    if let Some(&(other, _)) = across.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
        let is_inside = |next: &f64| (0.0..0.98).contains(&((next - at) / (other - at)));
        return Some(newton.filter(is_inside).unwrap_or(at.midpoint(other)));
    }
    let is_new = |next: &f64| spots.iter().all(|spot| spot.0 != *next);
    match newton {
        Some(next) => Some(next.clamp(0.0, 1.0)).filter(is_new),
        None => [0.0, 1.0].into_iter().find(is_new),
    }
}
