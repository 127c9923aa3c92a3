//! The first-order reliability method (Hasofer and Lind 1974): the probability beyond the tangent
//! plane at the design point, or of the union of such half-spaces at several.
//!
//! It costs three to six gradients. It misleads where the limit state is strongly curved, which
//! many variables make likely, and where a design point is missed.

use std::ops::RangeInclusive;

use super::{HalfSpace, Point, Survey, multinormal, with_search_options};
use crate::methods::{Halt, Method, Model, OptionError, Outcome, Problem, Stop};

with_search_options! {
    /// The first-order reliability method.
    pub(crate) struct Form {}
}

impl Method for Form {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        Survey::check_series(problem, "form")?;
        self.search().check(problem)
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        self.search().typical_evaluations(problem)
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let survey = Survey::find(&self.search(), problem, model)?;
        let mut outcome = survey.outcome(problem);
        if outcome.stop == Stop::Converged {
            series(&survey, problem, &mut outcome);
        }
        Ok(outcome)
    }
}

/// The probability where failure is the union of the limit states.
fn series(survey: &Survey, problem: &Problem, outcome: &mut Outcome) {
    report_union(
        &survey.cover(survey.points().map(Point::half_space)),
        outcome,
    );
    outcome.sensitivities = survey.sensitivities(problem);
    for mode in &survey.modes {
        let warnings = mode.found.first_order_warnings.iter();
        outcome
            .warnings
            .extend(warnings.map(|warning| mode.attribute(problem, warning)));
    }
}

/// Sets `pf`, and with several half-spaces Ditlevsen's bounds on it.
pub(super) fn report_union(cover: &[HalfSpace], outcome: &mut Outcome) {
    let mut pf = multinormal::union(cover);
    if cover.len() > 1 {
        let [lower, upper] = multinormal::ditlevsen_bounds(cover);
        // Where the bounds all but meet, they are sharper than the integral.
        pf = pf.max(lower).min(upper);
        outcome.detail("ditlevsen_bounds", [lower.min(upper), upper]);
    }
    outcome.pf = Some(pf);
}
