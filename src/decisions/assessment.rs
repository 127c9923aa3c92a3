//! The reliability at one set of constants: given the evidence, and against each target.

use indexmap::IndexMap;

use super::case::{Analyses, Case, Constants, Stage};
use super::evidence::Updater;
use super::findings::{Check, Chosen, ConstantSensitivity, Update, Verdict};
use super::plan::Plan;
use super::target;
use crate::analysis::{DesignPoint, Halt, Outcome, Stop};
use crate::reliability::describe::sort_nearest_first;
use crate::reliability::design_points::is_series;

/// A limit state with this share of the system's failures was validated with the system.
const LEADING_SHARE: f64 = 0.1;

#[derive(Clone)]
pub(super) struct Assessment {
    pub constants: Constants,
    /// The system's, given the evidence.
    pub outcome: Outcome,
    /// One for each of the plan's requirements.
    pub checks: Vec<Check>,
    pub update: Option<Update>,
    pub design: Option<Chosen>,
    pub sensitivities: IndexMap<String, ConstantSensitivity>,
}

impl Assessment {
    pub fn new(constants: &Constants, outcome: Outcome) -> Self {
        Self {
            constants: constants.clone(),
            outcome,
            checks: Vec::new(),
            update: None,
            design: None,
            sensitivities: IndexMap::new(),
        }
    }

    /// The worst of the checks'.
    pub fn verdict(&self) -> Option<Verdict> {
        self.checks.iter().map(|check| check.verdict).min()
    }
}

pub(super) struct Assessor<'a, A> {
    pub plan: &'a Plan,
    pub analyses: &'a mut A,
    /// The sweep's, which a design's own stages follow.
    pub stage: Stage,
    updater: Option<Updater>,
}

impl<'a, A: Analyses> Assessor<'a, A> {
    pub fn new(plan: &'a Plan, analyses: &'a mut A) -> Self {
        Self {
            plan,
            analyses,
            stage: Stage::default(),
            updater: plan.evidence.map(Updater::new),
        }
    }

    /// Shows `detail` within the present stage.
    pub fn announce(&mut self, detail: &str) {
        let parts = [self.stage.label.as_str(), detail];
        let parts: Vec<&str> = parts.into_iter().filter(|it| !it.is_empty()).collect();
        self.analyses.announce(Stage {
            label: parts.join("; "),
            ..self.stage
        });
    }

    /// A follow-up is an analysis near enough to earlier ones to rely on their validation.
    pub fn assess(&mut self, at: &Constants, is_follow_up: bool) -> Result<Assessment, Halt> {
        let system = Case::at(at);
        let (outcome, update) = self.probability(&system, is_follow_up)?;
        let mut assessment = Assessment::new(at, outcome);
        assessment.update = update;
        let problem = self.analyses.problem(&system);
        let is_series = problem.is_some_and(|problem| is_series(&problem.system));
        for requirement in self.plan.requirements() {
            let outcome = &mut assessment.outcome;
            let check = match requirement.limit_state {
                None => target::check_system(self.plan, requirement, outcome),
                Some(position) => {
                    let name = &self.plan.limit_states[position];
                    let known = target::from_system(name, requirement.beta, outcome);
                    let own = match known.filter(|_| is_series) {
                        Some(own) => own,
                        None => self.alone(&system, position, is_follow_up, outcome)?,
                    };
                    target::check(self.plan, requirement, &own)
                }
            };
            assessment.checks.push(check);
        }
        Ok(assessment)
    }

    /// The outcome of one limit state. What is in doubt about it joins the `system`'s outcome.
    fn alone(
        &mut self,
        case: &Case,
        position: usize,
        is_follow_up: bool,
        system: &mut Outcome,
    ) -> Result<Outcome, Halt> {
        let name = &self.plan.limit_states[position];
        let share = system.components.get(name).and_then(|it| it.share);
        let leads = share.is_some_and(|share| share > LEADING_SHARE);
        let case = Case {
            limit_state: Some(position),
            ..case.clone()
        };
        let (own, _) = self.probability(&case, is_follow_up || leads)?;
        system.adopt_warnings(&own, &format!("Limit state `{name}` alone"));
        // The system's own design points end not far beyond its nearest.
        if !own.design_points.is_empty() {
            let points = &mut system.design_points;
            points.retain(|point| point.limit_state.as_ref() != Some(name));
            points.extend(own.design_points.iter().map(|point| DesignPoint {
                limit_state: point.limit_state.clone().or_else(|| Some(name.clone())),
                ..point.clone()
            }));
            sort_nearest_first(points);
        }
        if system.stop == Stop::Converged {
            system.stop = own.stop;
        }
        Ok(own)
    }

    fn probability(
        &mut self,
        case: &Case,
        is_follow_up: bool,
    ) -> Result<(Outcome, Option<Update>), Halt> {
        match &mut self.updater {
            None => Ok((self.analyses.outcome(case, is_follow_up)?, None)),
            Some(updater) => {
                let (outcome, update) = updater.update(self.analyses, case, is_follow_up)?;
                Ok((outcome, Some(update)))
            }
        }
    }

    /// With evidence, adds the probability without it, which a design's trials have no use for.
    pub fn add_prior(&mut self, assessment: &mut Assessment) -> Result<(), Halt> {
        if let Some(update) = &mut assessment.update {
            let prior = (self.analyses).outcome(&Case::at(&assessment.constants), true)?;
            if prior.stop == Stop::Converged || prior.cov.is_some() {
                (update.prior_pf, update.prior_interval) = (prior.pf, prior.interval);
            }
            (assessment.outcome).adopt_warnings(&prior, "Without the evidence");
        }
        Ok(())
    }
}
