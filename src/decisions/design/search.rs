//! The cheapest design by the first-order model: sequential approximation within move limits, which
//! shrink where a constant swings to and fro.

use super::minimise::minimise;
use crate::analysis::Halt;
use crate::decisions::assessment::Assessor;
use crate::decisions::case::Analyses;
use crate::decisions::first_order::FirstOrder;
use crate::decisions::plan::{Objective, Plan};

/// As a share of a constant's range.
const WIDEST_MOVE: f64 = 0.25;
const SHRINK: f64 = 0.5;
const GROW: f64 = 1.4;
const MOST_RETREATS: usize = 6;
/// In β: a level that changes by less needs no new tangents.
const SLIGHT: f64 = 0.15;

struct Tolerances {
    iterations: usize,
    /// Of a mode's point, in standard deviations.
    point: f64,
    /// Of the change of any β in a step.
    beta: f64,
    /// Of the objective's change, as a distance along its gradient in the unit cube.
    gain: f64,
}

const WITH_FORMULAS: Tolerances = Tolerances {
    iterations: 200,
    point: 0.005,
    beta: 1e-4,
    gain: 1e-7,
};
const WITH_SURROGATE: Tolerances = Tolerances {
    iterations: 60,
    point: 0.05,
    beta: 0.01,
    gain: 3e-5,
};
const WITH_SOLVER: Tolerances = Tolerances {
    iterations: 40,
    point: 0.1,
    beta: 0.02,
    gain: 1e-4,
};

pub(super) struct Search<'a> {
    pub model: FirstOrder,
    objective: Option<&'a Objective>,
    pub position: Vec<f64>,
    /// The first-order β that each requirement aims at.
    pub levels: Vec<f64>,
    /// Whether the last iteration met its tolerances.
    pub is_settled: bool,
    has_untested_slopes: bool,
    limits: Vec<f64>,
    last_step: Vec<f64>,
}

impl<'a> Search<'a> {
    pub fn new(
        model: FirstOrder,
        objective: Option<&'a Objective>,
        position: Vec<f64>,
        plan: &Plan,
    ) -> Self {
        Self {
            model,
            objective,
            levels: plan.requirements().iter().map(|it| it.beta).collect(),
            is_settled: false,
            has_untested_slopes: position.len() > 1,
            limits: vec![WIDEST_MOVE; position.len()],
            last_step: vec![0.0; position.len()],
            position,
        }
    }

    /// Each requirement's first-order β, less its level.
    pub fn surpluses(&self, position: &[f64]) -> Vec<f64> {
        let levels = self.levels.iter().enumerate();
        let surplus = |(event, &level)| self.model.index(event, position, level) - level;
        levels.map(surplus).collect()
    }

    /// The gradient of the β that has the least surplus.
    pub fn governing_gradient(&self) -> Vec<f64> {
        let surpluses = self.surpluses(&self.position).into_iter().enumerate();
        let least = surpluses.min_by(|a, b| a.1.total_cmp(&b.1));
        let event = least.map_or(0, |(event, _)| event);
        (self.model).gradient(event, &self.position, self.levels[event])
    }

    /// Iterates until the design settles. Returns whether the model has any planes to go by.
    pub fn converge<A: Analyses>(&mut self, assessor: &mut Assessor<A>) -> Result<bool, Halt> {
        let tolerances = match (self.model.has_solver, &self.model.surrogate) {
            (false, _) => WITH_FORMULAS,
            (true, Some(_)) => WITH_SURROGATE,
            (true, None) => WITH_SOLVER,
        };
        let (mut last_sound, mut retreats) = (None, 0);
        self.is_settled = false;
        for iteration in 1..=tolerances.iterations {
            assessor.announce(&format!("design search, step {iteration}"));
            if !(self.model).linearise(assessor.analyses, &self.position, true)? {
                retreats += 1;
                if retreats > MOST_RETREATS {
                    break;
                }
                self.retreat(last_sound.as_ref());
                continue;
            }
            last_sound = Some(self.position.clone());
            let before = self.surpluses(&self.position);
            let gain = self.step();
            let changes = before.iter().zip(self.surpluses(&self.position));
            let mut changes = changes.filter(|(before, after)| before.min(*after) < SLIGHT);
            let is_steady = changes.all(|(from, to)| (to - from).abs() < tolerances.beta);
            let moved = self.model.move_points(&self.position, &self.levels);
            if is_steady && gain.abs() < tolerances.gain && moved < tolerances.point {
                // Runs along the way say little about directions in which the search never went.
                if std::mem::take(&mut self.has_untested_slopes)
                    && self.model.test_slopes(assessor.analyses, &self.position)?
                {
                    self.limits.fill(0.2 * WIDEST_MOVE);
                    self.last_step.fill(0.0);
                    continue;
                }
                self.is_settled = true;
                break;
            }
        }
        Ok(last_sound.is_some())
    }

    /// Halfway to the last design that had values, or else towards the middle of the bounds.
    fn retreat(&mut self, last_sound: Option<&Vec<f64>>) {
        for (axis, share) in self.position.iter_mut().enumerate() {
            *share = share.midpoint(last_sound.map_or(0.5, |sound| sound[axis]));
        }
        if last_sound.is_some() {
            self.limits.iter_mut().for_each(|limit| *limit *= SHRINK);
        }
        self.model.retreat();
    }

    /// Moves to the design for other `levels`.
    pub fn aim_at<A: Analyses>(
        &mut self,
        levels: Vec<f64>,
        has_new_modes: bool,
        assessor: &mut Assessor<A>,
    ) -> Result<(), Halt> {
        let before = std::mem::replace(&mut self.levels, levels);
        self.last_step.fill(0.0);
        if has_new_modes {
            self.limits.fill(WIDEST_MOVE);
            return self.converge(assessor).map(drop);
        }
        // Room for the change and little more, since wandering along the constraints costs runs.
        let (mut room, mut largest) = (0.0_f64, 0.0_f64);
        for (event, surplus) in self.surpluses(&self.position).into_iter().enumerate() {
            let level = self.levels[event];
            if surplus.min(surplus + level - before[event]) < SLIGHT {
                let gradient = self.model.gradient(event, &self.position, level);
                let steepness: f64 = gradient.iter().map(|slope| slope.abs()).sum();
                room = room.max(4.0 * surplus.abs() / steepness);
                largest = largest.max(surplus.abs());
            }
        }
        self.limits.fill(room.clamp(1e-6, WIDEST_MOVE));
        self.step();
        self.model.move_points(&self.position, &self.levels);
        let falls_short = self.surpluses(&self.position).iter().any(|it| *it < -1e-4);
        if largest > SLIGHT || falls_short {
            self.converge(assessor)?;
        }
        Ok(())
    }

    /// To the best design within the move limits. Returns the fall of the objective.
    fn step(&mut self) -> f64 {
        let from = self.position.clone();
        // To meet a target exactly is to go as far towards danger as it allows.
        let towards_safety = self.governing_gradient()[0].signum();
        let objective = |position: &[f64]| match self.objective {
            Some(objective) => objective.value(&self.model.scale.constants(position)),
            None => towards_safety * position[0],
        };
        let reach = from.iter().zip(&self.limits);
        let reach =
            reach.map(|(share, limit)| [(share - limit).max(0.0), (share + limit).min(1.0)]);
        let constraints = |position: &[f64]| self.surpluses(position);
        let (to, gain) = minimise(&objective, &constraints, &from, &reach.collect::<Vec<_>>());
        for axis in 0..from.len() {
            let (step, limit) = (to[axis] - from[axis], &mut self.limits[axis]);
            if step * self.last_step[axis] < 0.0 {
                *limit *= SHRINK;
            } else if step.abs() > 0.99 * *limit && self.last_step[axis] != 0.0 {
                *limit = (*limit * GROW).min(WIDEST_MOVE);
            }
            self.last_step[axis] = step;
        }
        self.position = to;
        gain
    }
}
