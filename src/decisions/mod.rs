//! From probabilities to decisions: targets, sweeps, design and evidence, on top of any method.
//!
//! A decision is a sequence of ordinary analyses, each of a [`Case`]: the study with other values of
//! its constants, or with another event in place of its failure. They share one cache, so a
//! surrogate starts each from the runs of all before it.

mod assessment;
mod case;
mod cost;
mod design;
mod differences;
mod evidence;
mod factors;
mod findings;
mod first_order;
mod plan;
mod scale;
mod sensitivities;
mod surrogate;
mod sweep;
mod target;

use std::collections::HashSet;

use crate::analysis::{Halt, Outcome, Problem};
use assessment::{Assessment, Assessor};
pub(crate) use case::{Analyses, Case, Change, Constants, Event, Stage, in_words};
pub(crate) use cost::cost;
pub(crate) use findings::{Findings, SweepPoint, Verdict, index, index_interval};
pub(crate) use plan::{Design, Evidence, Objective, Plan, Sweep, Target, Updating};

pub(crate) struct Decision {
    pub outcome: Outcome,
    pub findings: Findings,
    /// The case whose failure `outcome` describes, if there is one.
    pub case: Option<Case>,
}

/// Answers everything that the study asks. The end of the budget is part of the answer, so the
/// only error is [`Halt::Aborted`].
pub(crate) fn decide(plan: &Plan, analyses: &mut impl Analyses) -> Result<Decision, Halt> {
    let mut assessor = Assessor::new(plan, analyses);
    if let Some(sweep) = &plan.sweep {
        return sweep::run(sweep, &mut assessor);
    }
    let mut assessment = design::at(&Constants::new(), false, &mut assessor)?;
    sensitivities::add_for_constants(&mut assessment, &mut assessor)?;
    let problem = analyses.problem(&Case::at(&assessment.constants));
    Ok(conclude(plan, &*problem.ok_or(Halt::Aborted)?, assessment))
}

/// The decision that follows from one analysis of the study as it stands.
pub(crate) fn from_outcome(plan: &Plan, problem: &Problem, outcome: Outcome) -> Decision {
    let mut assessment = Assessment::new(&Constants::new(), outcome);
    let checks = plan.requirements().into_iter();
    assessment.checks = checks
        .map(|requirement| target::check_system(plan, requirement, &mut assessment.outcome))
        .collect();
    conclude(plan, problem, assessment)
}

fn conclude(plan: &Plan, problem: &Problem, assessment: Assessment) -> Decision {
    let (verdict, mut outcome) = (assessment.verdict(), assessment.outcome);
    // Characteristic values belong to the distributions before any evidence.
    let characteristic_values = match plan.evidence {
        None => factors::add_partial_factors(&problem.variables, &mut outcome.design_points),
        Some(_) => Default::default(),
    };
    let findings = Findings {
        target_beta: plan.target.clone(),
        verdict,
        targets: target::by_limit_state(&assessment.checks),
        design: assessment.design,
        evidence: assessment.update,
        characteristic_values,
        constant_sensitivities: assessment.sensitivities,
        ..Findings::default()
    };
    Decision {
        outcome,
        findings,
        case: (plan.evidence.is_none()).then(|| Case::at(&assessment.constants)),
    }
}

impl Findings {
    /// Adds what follows from the outcome as it is reported, with each field as one variable.
    pub fn summarise(&mut self, problem: &Problem, outcome: &Outcome) {
        self.importance = factors::overall_importance(&outcome.design_points);
        self.scaled_sensitivities = sensitivities::scaled(&problem.variables, outcome);
        let terms = problem.fields.iter().flat_map(|field| field.axes.clone());
        let terms: HashSet<&String> = terms.map(|it| &problem.variables.names()[it]).collect();
        if let Some(update) = &mut self.evidence {
            update.posterior.retain(|name, _| !terms.contains(name));
        }
    }
}
