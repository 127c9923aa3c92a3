//! The distribution of a response, in a study without a limit state.

use super::learn::Learner;
use super::report;
use crate::analysis::{CdfPoint, Code, Halt, Model, Outcome, Stop};
use crate::kriging::process::Family;
use crate::kriging::response::Response;
use crate::kriging::runs::Event;
use crate::kriging::{estimate, response};
use crate::reliability::sampling::counting::Tail;

/// Learns each level of a response in turn; later ones start from all the runs before.
pub(super) fn learn_each(learner: &mut Learner, model: &mut dyn Model) -> Result<Outcome, Halt> {
    let levels = response::wanted(learner.problem);
    // The first fit comes before any round that would collect them.
    learner.schedule.finish(&mut learner.runs, model)?;
    let family = Family::new(&learner.problem.variables);
    let mut outcome = Outcome::stopped(Stop::Converged);
    for &level in &levels.values {
        let Some(response) = Response::fit(&family, &learner.runs, Some(level), &mut learner.rng)
        else {
            return Ok(estimate::without_data());
        };
        let is_upper = level > response.median();
        outcome.cdf.extend(
            learn_level(learner, level, is_upper, &mut outcome.stop, model)?
                .map(|(tail, interval)| Tail { level, is_upper }.point(tail, interval)),
        );
    }
    for &probability in &levels.probabilities {
        let (is_upper, mut level, mut spread) = (probability > 0.5, None, None);
        let wanted = probability.min(1.0 - probability);
        for round in 0..=4 {
            let Some(response) = Response::fit(&family, &learner.runs, level, &mut learner.rng)
            else {
                return Ok(estimate::without_data());
            };
            let found = response.level(probability, &mut learner.rng);
            level = Some(found);
            if spread.is_some() || round == 4 {
                break;
            }
            let learned = learn_level(learner, found, is_upper, &mut outcome.stop, model)?;
            spread = learned
                .filter(|(tail, _)| (tail / wanted - 1.0).abs() < 0.2)
                .map(|(tail, interval)| interval.map(|end| (end * wanted / tail).min(1.0)));
        }
        match level.zip(spread) {
            Some((level, interval)) => outcome.cdf.push(CdfPoint {
                probability,
                ..Tail { level, is_upper }.point(wanted, interval)
            }),
            None => outcome.warn(
                Code::LevelNotFound,
                format!(
                    "No level of the response was found that has the probability {probability}."
                ),
            ),
        }
    }
    if outcome.stop == Stop::Converged
        && outcome.cdf.len() < levels.values.len() + levels.probabilities.len()
    {
        outcome.stop = Stop::Stalled;
    }
    report::explain_stop(learner, &mut outcome);
    outcome.cdf.sort_by(|a, b| a.level.total_cmp(&b.level));
    let problem = learner.problem;
    for point in outcome.cdf.iter().filter(|_| !problem.uncertain.is_empty()) {
        let response = Response::fit(&family, &learner.runs, Some(point.level), &mut learner.rng);
        let tail = response.and_then(|response| response.sample(problem, point, &mut learner.rng));
        outcome.tails.extend(tail);
    }
    Ok(outcome)
}

/// The probability of the `upper` or the lower tail beyond `level`, and its interval.
fn learn_level(
    learner: &mut Learner,
    level: f64,
    upper: bool,
    stop: &mut Stop,
    model: &mut dyn Model,
) -> Result<Option<(f64, [f64; 2])>, Halt> {
    let learned = learner.learn(
        if upper {
            Event::Above(level)
        } else {
            Event::Below(level)
        },
        model,
    )?;
    let (reached, answer) = report::answer(learner, &learned);
    if reached != Stop::Converged {
        *stop = reached;
    }
    Ok(answer
        .estimate()
        .or((reached == Stop::Converged).then_some((0.0, [0.0, 0.0]))))
}
