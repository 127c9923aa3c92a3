//! The designs that the method has analysed, and the answer that follows from them.

use crate::analysis::{Code, Halt, Stop};
use crate::decisions::assessment::{Assessment, Assessor};
use crate::decisions::case::{Analyses, in_words};
use crate::decisions::findings::{Check, Chosen, Trial, Verdict, finite_index, index};
use crate::decisions::plan::Objective;
use crate::decisions::scale::Scale;

pub(super) const MOST_TRIALS: usize = 14;
/// In β: the least width of the window above the target that a design must hit.
const NARROWEST_WINDOW: f64 = 0.002;
const WIDEST_WINDOW: f64 = 0.15;
/// The window as a share of the interval's reach, for a probability that changes smoothly with the
/// design. A sampled one jumps by as much as that reach.
const SMOOTH_WINDOW: f64 = 0.4;
/// After this many trials the window widens, for a solver that is rougher than the interval says.
const PATIENCE: usize = 5;
/// A design whose β is this near to an earlier one's relies on that one's validation.
const NEAR: f64 = 0.3;

/// How one requirement stands at a trial design.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slack {
    /// The lower end of β's interval, less the target. Infinite where nothing or everything fails.
    pub surplus: f64,
    /// A surplus from zero to this meets the target exactly.
    pub window: f64,
}

impl Slack {
    fn new(check: &Check, trials: usize) -> Option<Self> {
        let upper = check.interval.map(|[_, upper]| upper).or(check.pf);
        let lowest = match check.never_fails {
            true => f64::INFINITY,
            false => index(upper?),
        };
        let reach = check.beta.map_or(0.0, |beta| beta - lowest);
        let share = if check.is_sampled { 1.0 } else { SMOOTH_WINDOW };
        let widening = 1.0 + trials.saturating_sub(PATIENCE) as f64;
        Some(Self {
            surplus: lowest - check.target_beta,
            window: ((share * reach).max(NARROWEST_WINDOW) * widening).min(WIDEST_WINDOW),
        })
    }

    /// How far β is above the middle of the window.
    pub fn miss(self) -> f64 {
        self.surplus - 0.5 * self.window
    }

    pub fn is_on_target(self) -> bool {
        (0.0..=self.window).contains(&self.surplus)
    }
}

/// Why a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    /// The last trial is the answer.
    Found,
    /// No design within the bounds is safe enough.
    Infeasible,
    /// Every design within the bounds is safer than an exact target.
    AllSafer,
    /// The limit states give no direction to search in.
    NoSlope,
    Stopped(Stop),
}

struct Analysed {
    position: Vec<f64>,
    assessment: Assessment,
    /// The least surplus; minus infinity without a number.
    surplus: f64,
}

pub(super) struct Trials<'a> {
    scale: Scale,
    objective: Option<&'a Objective>,
    /// What is reported if nothing gets analysed.
    pub start: Vec<f64>,
    all: Vec<Analysed>,
}

impl<'a> Trials<'a> {
    pub fn new(scale: Scale, objective: Option<&'a Objective>, start: Vec<f64>) -> Self {
        Self {
            scale,
            objective,
            start,
            all: Vec::new(),
        }
    }

    pub fn last(&self) -> Option<&Assessment> {
        self.all.last().map(|it| &it.assessment)
    }

    pub fn has_tried(&self, position: &[f64]) -> bool {
        let constants = self.scale.rounded(position);
        (self.all.iter()).any(|it| it.assessment.constants == constants)
    }

    /// Analyses a design. The error is why the search cannot go on from it.
    pub fn analyse<A: Analyses>(
        &mut self,
        position: &[f64],
        assessor: &mut Assessor<A>,
    ) -> Result<Result<Vec<Slack>, Ending>, Halt> {
        let constants = self.scale.rounded(position);
        let own = in_words(&self.scale.own(&constants));
        assessor.announce(&format!("design {}, {own}", self.all.len() + 1));
        let is_follow_up = self.all.last().is_some_and(|last| {
            let mut moves = last.position.iter().zip(position);
            last.surplus.abs() < NEAR
                && last.assessment.outcome.stop == Stop::Converged
                && moves.all(|(from, to)| (to - from).abs() < 0.1)
        });
        let assessment = assessor.assess(&constants, is_follow_up)?;
        let checks = assessment.checks.iter();
        let slacks = checks.map(|check| Slack::new(check, self.all.len() + 1));
        let slacks: Option<Vec<Slack>> = slacks.collect();
        let surpluses = slacks.iter().flatten().map(|it| it.surplus);
        let stop = assessment.outcome.stop;
        self.all.push(Analysed {
            position: position.to_vec(),
            surplus: surpluses.reduce(f64::min).unwrap_or(f64::NEG_INFINITY),
            assessment,
        });
        Ok(match (slacks, stop) {
            (_, Stop::Budget) => Err(Ending::Stopped(Stop::Budget)),
            (None, _) => Err(Ending::Stopped(Stop::Stalled)),
            (Some(slacks), _) => Ok(slacks),
        })
    }

    fn cost(&self, trial: &Analysed) -> Option<f64> {
        let cost = self.objective?.value(&trial.assessment.constants);
        Some(cost).filter(|cost| cost.is_finite())
    }

    /// The cheapest that meets the target, or else the one that comes nearest.
    fn best(&self) -> Option<&Analysed> {
        let meets = |trial: &&Analysed| trial.assessment.verdict() == Some(Verdict::Met);
        let rank = |trial: &Analysed| self.cost(trial).unwrap_or(trial.surplus);
        let feasible = self.all.iter().filter(meets);
        (feasible.min_by(|a, b| rank(a).total_cmp(&rank(b))))
            .or_else(|| (self.all.iter()).max_by(|a, b| a.surplus.total_cmp(&b.surplus)))
    }

    pub fn conclude<A: Analyses>(
        mut self,
        ending: Ending,
        assessor: &mut Assessor<A>,
    ) -> Result<Assessment, Halt> {
        if self.all.is_empty() {
            // Whatever this one's fate, the ending stays.
            let _ = self.analyse(&self.start.clone(), assessor)?;
        }
        let chosen = match ending {
            Ending::Found => self.all.last(),
            _ => self.best(),
        };
        let chosen = chosen.ok_or(Halt::Aborted)?;
        let trial = |trial: &Analysed| Trial {
            values: self.scale.own(&trial.assessment.constants),
            objective: self.cost(trial),
            beta: finite_index(trial.assessment.outcome.pf),
            verdict: trial.assessment.verdict(),
        };
        let mut assessment = chosen.assessment.clone();
        let values = self.scale.own(&assessment.constants);
        let outcome = &mut assessment.outcome;
        if let Some((stop, code, message)) = trouble(ending) {
            outcome.stop = stop;
            outcome.warn(code, message);
        } else {
            for (name, &share) in values.keys().zip(&chosen.position) {
                let side = [(0.0, "lower"), (1.0, "upper")].into_iter();
                let sides = side.filter(|(end, _)| share == *end);
                let notes = sides.map(|(_, side)| format!("`{name}` is at its {side} bound."));
                outcome.notes.extend(notes);
            }
        }
        assessment.design = Some(Chosen {
            values,
            objective: self.cost(chosen),
            trials: self.all.iter().map(trial).collect(),
        });
        Ok(assessment)
    }
}

fn trouble(ending: Ending) -> Option<(Stop, Code, &'static str)> {
    Some(match ending {
        Ending::Found => return None,
        Ending::Infeasible => (
            Stop::Stalled,
            Code::NoFeasibleDesign,
            "No design within the bounds was found to meet the target. The result describes the \
             one that comes nearest. Widen the bounds, or change what else limits β.",
        ),
        Ending::AllSafer => (
            Stop::Stalled,
            Code::NoFeasibleDesign,
            "No design within the bounds meets the target exactly: even this bound is safer than \
             it need be. Widen the bounds.",
        ),
        Ending::NoSlope => (
            Stop::Stalled,
            Code::DesignNotConverged,
            "The limit states have no value or no slope to follow at the first design, or the \
             system has too many cut sets, so no better design was looked for. Start the \
             constants at a sound design, or use a [sweep].",
        ),
        Ending::Stopped(stop) => (
            stop,
            Code::DesignNotConverged,
            "The search for a design ended early. The result describes the best one that was \
             analysed, and a better one may exist.",
        ),
    })
}
