//! The wanted points of a response's distribution, and their most probable points (MPPs).

use nalgebra::DVector;

use crate::analysis::details::LevelPoint;
use crate::analysis::words::{probability, significant};
use crate::analysis::{
    CdfPoint, Code, CutSets, HalfSpace, Halt, OnFailure, Outcome, Problem, Region, Stop, Tail,
};
use crate::probability::UPoint;
use crate::reliability::describe::describe;
use crate::reliability::sampling::levels;

/// One wanted point of the distribution.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Goal {
    Level(f64),
    Probability(f64),
}

impl Goal {
    /// None without a response.
    pub fn all(problem: &Problem) -> Vec<Self> {
        let wanted = levels::wanted(problem);
        let levels = wanted.values.into_iter().map(Self::Level);
        let probabilities = wanted.probabilities.into_iter().map(Self::Probability);
        levels.chain(probabilities).collect()
    }

    pub fn name(self) -> String {
        match self {
            Self::Level(level) => format!("Level {}", significant(level, 5)),
            Self::Probability(wanted) => format!("Probability {}", probability(wanted)),
        }
    }
}

/// The most probable point of a level. To first order, P[response <= level] is Φ(`index`), so
/// `index` is β with a sign.
#[derive(Clone, Debug)]
pub(crate) struct Mpp {
    pub index: f64,
    /// The unit vector along which the index rises.
    pub rising: DVector<f64>,
    pub level: f64,
}

impl Mpp {
    pub fn u(&self) -> DVector<f64> {
        &self.rising * self.index
    }

    /// The side of its tangent plane with the lower indices.
    pub fn before(&self) -> HalfSpace {
        HalfSpace {
            alpha: -&self.rising,
            beta: -self.index,
        }
    }
}

/// Why a goal has no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Miss {
    Halt(Halt),
    NoValue,
    Flat,
    Unreached,
    Stuck,
    NoApproximation,
    Iterations,
}

impl From<Halt> for Miss {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

impl Miss {
    /// Records it in the outcome, unless it must be passed on.
    pub fn report(self, subject: &str, outcome: &mut Outcome) -> Result<(), Halt> {
        let reason = match self {
            Self::Halt(Halt::Budget) => {
                outcome.stop = Stop::Budget;
                return Ok(());
            }
            Self::Halt(halt) => return Err(halt),
            Self::NoValue => "the runs failed where a value was needed",
            Self::Flat => "the value does not change with any variable, or too few digits show it",
            Self::Unreached => "no point was found that reaches it; it may lie outside the range",
            Self::Stuck => "the search stalled, as it does at a jump, a turning point or in noise",
            Self::NoApproximation => {
                "the approximation around its most probable point does not hold"
            }
            Self::Iterations => "the search did not converge within `max_iterations`",
        };
        if outcome.stop == Stop::Converged {
            outcome.stop = match self {
                Self::Iterations => Stop::Limit,
                _ => Stop::Stalled,
            };
        }
        let message = format!("{subject}: {reason}. Try `subset`, which needs no gradients.");
        outcome.warn(Code::LevelNotFound, message);
        Ok(())
    }
}

/// The answer to a goal.
pub(crate) struct Solved {
    pub level: f64,
    pub probability: f64,
    /// The lighter side of the level, and whether that is the upper one.
    pub tail: (CutSets, bool),
    /// The level's most probable point, and the normal towards lower responses there.
    pub nearest: HalfSpace,
}

impl Solved {
    pub fn report(self, goal: Goal, problem: &Problem, outcome: &mut Outcome) {
        let (level, (planes, is_upper)) = (self.level, self.tail);
        let place = outcome.cdf.partition_point(|point| point.level < level);
        let point = CdfPoint {
            level,
            probability: match goal {
                Goal::Level(_) => self.probability,
                Goal::Probability(wanted) => wanted,
            },
            interval: None,
        };
        outcome.cdf.insert(place, point);
        outcome.tails.push(Tail {
            level,
            is_upper,
            region: Region::Planes(planes),
        });
        let HalfSpace { alpha, beta } = self.nearest;
        let point = describe(&problem.variables, &UPoint(&alpha * beta), &alpha);
        let row = LevelPoint {
            level,
            x: point.x,
            importance: point.importance,
        };
        outcome
            .details
            .level_points
            .get_or_insert_default()
            .insert(place, row);
    }
}

/// Most probable points cannot count a region where the runs fail.
pub(crate) fn warn_of_failed_runs(
    nearest: f64,
    furthest_point: f64,
    problem: &Problem,
    outcome: &mut Outcome,
) {
    if nearest < furthest_point && problem.on_failure != OnFailure::Safe {
        let message = format!(
            "A point without a value lies {nearest:.2} from the origin, nearer than a most \
             probable point. The probabilities leave out the region where runs fail; a sampling \
             method can count it."
        );
        outcome.warn(Code::FailedRunsInsideBeta, message);
    }
}

/// First-order answers from separate searches can contradict each other.
pub(crate) fn warn_of_disorder(outcome: &mut Outcome) {
    let tail = |p: f64| p.min(1.0 - p);
    let falls = |pair: &[CdfPoint]| {
        pair[0].probability - pair[1].probability > 0.05 * tail(pair[1].probability)
    };
    if outcome.cdf.windows(2).any(falls) {
        outcome.stall();
        let message = "The probabilities found do not rise with the level, so some are wrong. Use \
                       a sampling method.";
        outcome.warn(Code::DistributionNotRising, message);
    }
}
