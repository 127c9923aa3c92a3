//! What was learnt, as an outcome: the number, and what it does and does not rule out.

use super::convergence::Credit;
use super::learn::{Learned, Learner};
use super::options::Effort;
use super::tuning::GOOD_CORRECTION;
use crate::analysis::details::{CorrectionFactor, HiddenModes};
use crate::analysis::{Code, Estimate, Outcome, Stop};
use crate::kriging::estimate::Answer;

pub(super) fn outcome(learner: &mut Learner, learned: Learned) -> Outcome {
    let (stop, answer) = answer(learner, &learned);
    let Learner {
        problem, runs, rng, ..
    } = learner;
    let mut outcome = answer.outcome(problem, &learned.emulator, &learned.fitted, runs, rng);
    if outcome.pf.is_some() || stop != Stop::Converged {
        outcome.stop = stop;
    }
    if let Some(correction) = learned.correction {
        outcome.details.correction = Some(CorrectionFactor {
            factor: correction.factor,
            runs: correction.runs,
            misjudged: correction.misjudged,
        });
        let measured = format!(
            "{} runs at random points measured its error: it misjudged {}, and the probability and its interval are corrected for that.",
            correction.runs, correction.misjudged
        );
        if stop == Stop::Converged {
            outcome
                .notes
                .push(format!("The surrogate did not settle, so {measured}"));
        } else {
            outcome.warn(Code::PoorSurrogate, format!("The surrogate does not fit the limit state. {measured} Raise `max_evaluations`, or check the result with `subset`."));
        }
    } else {
        explain_stop(learner, &mut outcome);
    }
    let convergence = learned.state.convergence;
    if learned.stop == Stop::Converged
        && !convergence.is_settled(learner.options, learner.runs.len(), Credit::Settled)
    {
        outcome.notes.push(
            "The earlier runs show noise or kinks, which leave the interval wider than `target_cov` aims at. \
             A smaller `target_cov` narrows it, for more runs."
                .into(),
        );
    }
    if learned.has_unlocated_region {
        outcome.warn(
            Code::FailedRegionNotLocated,
            "A run failed, or showed another mode, far from the likely inputs, and the search for where that region begins ended without \
             settling it. It may add to the probability. Look at that run, or go on with another `seed`.",
        );
    }

    let (beta, unseen) = learned.unseen;
    let ruled_out = (100.0 * (1.0 - unseen)).floor();
    if !learned.state.target.is_complement {
        let more = match learner.options.effort {
            Effort::Normal => " `effort = \"thorough\"` looks harder.",
            Effort::Thorough => "",
        };
        outcome.details.hidden_modes = Some(HiddenModes {
            beta,
            ruled_out: ruled_out / 100.0,
        });
        outcome.notes.push(format!(
            "A further failure mode with a flat boundary and β below {beta:.2} is ruled out in {ruled_out}% of directions. \
             A narrow pocket of failure between the runs is not ruled out.{more}"
        ));
    }
    let (evaluations, interval) = (learner.runs.evaluations as u64, outcome.interval);
    outcome.history = learned.history;
    outcome
        .history
        .pop_if(|last| last.evaluations == evaluations);
    outcome.history.extend(outcome.pf.map(|pf| Estimate {
        evaluations,
        pf,
        interval,
    }));
    outcome
}

/// Says why it has not converged, unless the budget or a warning does.
pub(super) fn explain_stop(learner: &Learner, outcome: &mut Outcome) {
    let runs = learner.runs.evaluations;
    let message = match outcome.stop {
        Stop::Limit => format!(
            "The surrogate had not settled and passed its checks after {runs} evaluations, where `active` stops by \
             itself. A `max_evaluations` above that lets it go on from these runs, and a larger `target_cov` asks \
             for less. If the solver's output is noisy or jumps, check the result with `subset`."
        ),
        Stop::Stalled if outcome.pf.is_some() || outcome.warnings.is_empty() => format!(
            "After {runs} evaluations the surrogate was still changing, but no further run could be placed. Go on \
             with another `seed`, which keeps these runs, or check the result with `subset`."
        ),
        _ => return,
    };
    outcome.warn(Code::TargetNotReached, message);
}

/// For the event, whichever side of it was learnt.
pub(super) fn answer(learner: &mut Learner, learned: &Learned) -> (Stop, Answer) {
    let (mut stop, bound) = (learned.stop, learned.state.convergence.bound);
    // The bound of a surrogate that has not been put to the test is itself in doubt.
    let bound = if stop == Stop::Converged {
        bound
    } else {
        1.5 * bound + 0.05
    };
    let target_cov = learner.options.target_cov;
    let mut answer = Answer::new(
        &learned.state.surrogate,
        bound,
        target_cov,
        &mut learner.rng,
    );
    if let Some(correction) = learned.correction {
        answer.correct(correction.factor, correction.standard_error);
        if correction.standard_error < GOOD_CORRECTION * target_cov * correction.factor {
            stop = Stop::Converged;
        }
    } else {
        answer.scale(1.0 + learned.state.convergence.shift);
    }
    if learned.state.target.is_complement {
        answer = Answer::new(&learned.fitted, 0.0, target_cov, &mut learner.rng)
            .with_complement(&answer);
    }
    (stop, answer)
}
