//! The values of constants that meet a target.
//!
//! A first-order model finds the neighbourhood in few runs. The study's own method then analyses
//! the design, the model is corrected by the difference, and so on until the method's interval
//! clears the target by a hair. So the answer never rests on the first-order model.

mod cheapest;
mod exact;
mod minimise;
mod search;
mod trials;

use super::assessment::{Assessment, Assessor};
use super::case::{Analyses, Case, Constants};
use super::first_order::FirstOrder;
use super::scale::Scale;
use super::surrogate::Surrogate;
use crate::analysis::{Halt, Stop};
use search::Search;
use trials::{Ending, Trials};

/// The assessment at `fixed`: of the best design there, if the study asks for one.
pub(super) fn at<A: Analyses>(
    fixed: &Constants,
    is_follow_up: bool,
    assessor: &mut Assessor<A>,
) -> Result<Assessment, Halt> {
    let plan = assessor.plan;
    let mut assessment = match &plan.design {
        None => assessor.assess(fixed, is_follow_up)?,
        Some(design) => {
            let scale = Scale::new(design.bounds.clone(), fixed);
            let start = scale.position(&plan.constants);
            let problem = assessor.analyses.problem(&Case::at(fixed));
            let learns = assessor.analyses.shares_runs(&Case::at(fixed));
            let (requirements, surrogate) = (plan.requirements(), learns.then(Surrogate::default));
            let model = problem
                .and_then(|it| FirstOrder::new(&it, &requirements, scale.clone(), surrogate));
            let objective = design.objective.as_ref();
            let search = model.map(|model| Search::new(model, objective, start.clone(), plan));
            let mut trials = Trials::new(scale, objective, start);
            let ended = match (objective, search) {
                (None, search) => exact::find(search, &mut trials, assessor),
                (Some(_), Some(search)) => cheapest::find(search, &mut trials, assessor),
                (Some(_), None) => Ok(Ending::NoSlope),
            };
            match ended {
                Err(Halt::Budget) => trials.conclude(Ending::Stopped(Stop::Budget), assessor)?,
                ended => trials.conclude(ended?, assessor)?,
            }
        }
    };
    assessor.add_prior(&mut assessment)?;
    Ok(assessment)
}
