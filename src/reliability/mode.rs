//! A failure mode: one limit state of a study, with its design points.

use nalgebra::DVector;

use super::limit_state::LimitState;
use super::search::{Count, Found, Point, Search};
use super::{multinormal, rows};
use crate::analysis::{
    Code, DesignPoint, HalfSpace, Halt, Model, OnFailure, Problem, Quantity, Warning,
};

/// The design points of one limit state.
pub(crate) struct Mode {
    /// A position in [`Problem::limit_states`].
    pub limit_state: usize,
    pub found: Found,
    /// The runs that the search took, and where some of them failed.
    pub evaluations: u64,
    pub failing_runs: Vec<DVector<f64>>,
    noise: Option<f64>,
    resolution: Option<f64>,
    step: Option<f64>,
    nearest_failed_run: f64,
}

impl Mode {
    /// Searches one limit state of a study.
    pub fn find(
        search: &Search,
        problem: &Problem,
        model: &mut dyn Model,
        limit_state: usize,
    ) -> Result<Self, Halt> {
        let start = search.start_point(problem).ok().flatten();
        let formulas = model.formulas();
        let mut g = LimitState::new(
            model,
            problem.dimension(),
            Quantity::LimitState(limit_state),
        );
        let mut found = search.find(&mut g, start.as_ref())?;
        // After a search for several points, the latest gradient need not be at any of them.
        if let (Some(formulas), [point]) = (formulas, &found.points[..])
            && search.design_points == Count::Exactly(1)
            && point.beta > 0.0
        {
            let others = rows::other_modes(&formulas, &problem.variables, limit_state, &g.stencil);
            found.warnings.extend(others);
        }
        Ok(Self {
            limit_state,
            found,
            noise: g.noise,
            resolution: g.resolution,
            step: g.fixed_step,
            nearest_failed_run: g.nearest_failed_run(),
            evaluations: g.evaluations(),
            failing_runs: g.failing_runs,
        })
    }

    /// Its limit-state function, with what the search learnt of rounding and noise.
    pub fn function<'a>(&self, problem: &Problem, model: &'a mut dyn Model) -> LimitState<'a> {
        let g = LimitState::new(
            model,
            problem.dimension(),
            Quantity::LimitState(self.limit_state),
        );
        let mut g = g.with_precision(self.step, self.noise);
        g.resolution = self.resolution;
        g
    }

    /// Half-spaces whose union is its failure domain to first order.
    pub fn first_order_cover(&self) -> Vec<HalfSpace> {
        self.cover(self.found.points.iter().map(Point::half_space).collect())
    }

    /// Its own probability of failure, by FORM.
    pub fn probability(&self) -> f64 {
        multinormal::union(&self.first_order_cover())
    }

    /// Half-spaces whose union stands for its failure domain, given one for each design point.
    pub fn cover(&self, spaces: Vec<HalfSpace>) -> Vec<HalfSpace> {
        match &self.found.points[..] {
            // The origin fails, so it is the safe regions that add up.
            [nearest, _, ..] if nearest.beta < 0.0 => {
                vec![nearest.half_space_of(multinormal::intersection(&spaces))]
            }
            _ => spaces,
        }
    }

    /// Its design points in the user's terms.
    pub fn describe(&self, problem: &Problem) -> impl Iterator<Item = DesignPoint> {
        self.found.points.iter().map(|point| DesignPoint {
            limit_state: self.name(problem),
            ..point.describe(&problem.variables)
        })
    }

    /// Its name, where there are several limit states to tell apart.
    pub fn name(&self, problem: &Problem) -> Option<String> {
        let names = &problem.limit_states;
        names
            .get(self.limit_state)
            .filter(|_| names.len() > 1)
            .cloned()
    }

    /// The warning with that name in front.
    pub fn attribute(&self, problem: &Problem, warning: &Warning) -> Warning {
        let mut warning = warning.clone();
        if let Some(name) = self.name(problem) {
            warning.message = format!("Limit state `{name}`: {}", warning.message);
        }
        warning
    }

    pub fn failed_runs_warning(&self, problem: &Problem) -> Option<Warning> {
        let beta = self.found.points.first()?.beta;
        let matters = problem.on_failure != OnFailure::Safe && self.nearest_failed_run < beta;
        matters.then(|| Warning {
            code: Code::FailedRunsInsideBeta,
            message: format!(
                "A point without a value lies {:.2} from the origin, nearer than the design point. \
                 If the structure fails where the runs do, the probability is too low: a design \
                 point cannot count that region, but a sampling method can.",
                self.nearest_failed_run
            ),
        })
    }
}
