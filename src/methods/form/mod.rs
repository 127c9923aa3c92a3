//! The first-order reliability method (Hasofer and Lind 1974): the probability beyond the tangent
//! plane at the design point, or of the union of such half-spaces at several.
//!
//! It costs three to six gradients. It misleads where the limit state is strongly curved, which
//! many variables make likely, and where a design point is missed.

mod system;

use std::ops::RangeInclusive;

use crate::analysis::{Halt, Method, Model, OptionError, Outcome, Problem, Stop};
use crate::reliability::approximation::Approximation;
use crate::reliability::design_points::{DesignPoints, is_series, report_union};
use crate::reliability::response::search as response;
use crate::reliability::search::{Point, with_search_options};
use crate::reliability::verification::{note_unknown_error, verify};

with_search_options! {
    /// The first-order reliability method.
    pub(crate) struct Form {}
}

impl Method for Form {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        if !is_series(&problem.system) {
            system::check(problem)?;
        }
        self.search().check(problem)
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        response::typical_evaluations(self.search().typical_evaluations(problem), problem)
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let search = self.search();
        let mut outcome = Outcome::stopped(Stop::Converged);
        if !problem.limit_states.is_empty() {
            let found = DesignPoints::find(&search, problem, model)?;
            outcome = found.conclude(problem, |outcome| {
                found.warn_of_curvature(problem, outcome);
                match is_series(&problem.system) {
                    true => series(&found, problem, model, outcome),
                    false => system::first_order(&search, &found, problem, model, outcome),
                }
            })?;
        }
        response::add_distribution(&search, None, problem, model, &mut outcome)?;
        note_unknown_error(&mut outcome);
        Ok(outcome)
    }
}

/// Where failure is the union of the limit states.
fn series(
    design_points: &DesignPoints,
    problem: &Problem,
    model: &mut dyn Model,
    outcome: &mut Outcome,
) -> Result<(), Halt> {
    let planes = Vec::from_iter(design_points.points().map(Point::half_space));
    report_union(&design_points.cover(planes.clone()), outcome);
    outcome.sensitivities = design_points.sensitivities(problem);
    system::series_components(design_points, problem, outcome);
    let each = planes.iter().map(|plane| Some(plane.probability()));
    design_points.report_each(each, outcome);
    let approximation = Approximation {
        design_points,
        height: &|index, _| planes[index].beta,
    };
    verify(&approximation, 0, problem, model, outcome)
}
