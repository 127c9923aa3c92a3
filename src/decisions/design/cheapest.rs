//! The cheapest design by the study's method: the first-order optimum, with its levels corrected
//! until the method agrees.

use super::search::Search;
use super::trials::{Ending, MOST_TRIALS, Slack, Trials};
use crate::analysis::{Halt, Stop};
use crate::decisions::assessment::Assessor;
use crate::decisions::case::Analyses;

/// In β. A requirement with less first-order surplus holds the design where it is.
const BINDING: f64 = 0.01;
/// The longest correction of a level, for when nothing or everything fails.
const LONGEST_CORRECTION: f64 = 1.5;
/// The range of the method's β per unit of the first-order one.
const RATES: [f64; 2] = [0.3, 3.0];

pub(super) fn find<A: Analyses>(
    mut search: Search,
    trials: &mut Trials,
    assessor: &mut Assessor<A>,
) -> Result<Ending, Halt> {
    let converged = search.converge(assessor);
    trials.start.clone_from(&search.position);
    if !converged? {
        return Ok(Ending::NoSlope);
    }
    // By requirement: the first-order β and the method's surplus at the trial before.
    let mut earlier: Vec<Option<(f64, f64)>> = vec![None; search.levels.len()];
    for _ in 0..MOST_TRIALS {
        let slacks = match trials.analyse(&search.position, assessor)? {
            Ok(slacks) => slacks,
            Err(ending) => return Ok(ending),
        };
        let expected = search.surpluses(&search.position);
        // With evidence, the design points belong to another event than the model's.
        let found = trials.last().filter(|it| it.update.is_none());
        let has_new_modes =
            found.is_some_and(|it| search.model.learn_from(&it.outcome.design_points));
        let pairs = || slacks.iter().zip(&expected);
        let is_optimal = pairs().all(|(slack, &expected)| {
            slack.is_on_target() || slack.surplus > 0.0 && expected > BINDING
        });
        if is_optimal && !has_new_modes {
            return Ok(match search.is_settled {
                true => Ending::Found,
                false => Ending::Stopped(Stop::Limit),
            });
        }
        let mut levels = search.levels.clone();
        for (((slack, expected), level), earlier) in pairs().zip(&mut levels).zip(&mut earlier) {
            // Far from its target, a limit state's β may be known only as a bound.
            if has_new_modes || slack.surplus > 0.0 && *expected > BINDING {
                continue;
            }
            let beta = *level + expected;
            let secant = earlier.replace((beta, slack.surplus));
            let secant = secant.filter(|(before, _)| (beta - before).abs() > 3.0 * slack.window);
            let rate = secant.map(|(before, surplus)| (slack.surplus - surplus) / (beta - before));
            let rate = rate.filter(|rate| rate.is_finite()).unwrap_or(1.0);
            let correction = slack.miss() / rate.clamp(RATES[0], RATES[1]);
            *level = beta - correction.clamp(-LONGEST_CORRECTION, LONGEST_CORRECTION);
        }
        search.aim_at(levels, has_new_modes, assessor)?;
        if trials.has_tried(&search.position) {
            let is_feasible = slacks.iter().all(|slack| slack.surplus >= 0.0);
            let can_improve = search
                .surpluses(&search.position)
                .iter()
                .all(|it| *it > -1e-4);
            return Ok(match (is_feasible, can_improve) {
                (true, _) => Ending::Found,
                (false, true) => Ending::Stopped(Stop::Stalled),
                (false, false) => Ending::Infeasible,
            });
        }
        // The model and the method agree that the bounds allow nothing better.
        let is_short =
            |(slack, expected): (&Slack, &f64)| slack.surplus < -BINDING && *expected < -BINDING;
        let stays_short = search
            .surpluses(&search.position)
            .iter()
            .any(|it| *it < -BINDING);
        if pairs().any(is_short) && stays_short && search.is_settled {
            return Ok(Ending::Infeasible);
        }
    }
    Ok(Ending::Stopped(Stop::Limit))
}
