//! Sensitivities of β that can be compared, and those to constants.

use indexmap::IndexMap;

use super::assessment::{Assessment, Assessor};
use super::case::{Analyses, Case, Constants};
use super::findings::{ConstantSensitivity, finite_index};
use super::first_order::FirstOrder;
use super::plan::Requirement;
use super::scale::Scale;
use super::surrogate::Surrogate;
use crate::analysis::{Code, Halt, Outcome, Problem, Sensitivity};
use crate::probability::{Joint, normal};

/// Without being asked, sensitivities are found for up to so many constants and variables.
const FEW_CONSTANTS: usize = 30;
const FEW_VARIABLES: usize = 200;
const MOST_ITERATIONS: usize = 20;
/// In standard deviations.
const SETTLED: f64 = 0.05;
/// A first-order β further than this from the method's describes some other failure.
const DISAGREEMENT: f64 = 0.5;

/// σ dβ/dμ and σ dβ/dσ. For a normal variable and a flat limit state they are -α and -β α².
pub(super) fn scaled(variables: &Joint, outcome: &Outcome) -> IndexMap<String, Sensitivity> {
    let density = finite_index(outcome.pf).map(normal::pdf);
    let scale = |(axis, name): (usize, &String)| {
        let of_pf = outcome.sensitivities.get(name)?;
        let factor = -variables.moments(axis)?.std / density?;
        let scaled = |slope: Option<f64>| Some(factor * slope? + 0.0).filter(|it| it.is_finite());
        let (mean, std) = (scaled(of_pf.mean), scaled(of_pf.std));
        Some((name.clone(), Sensitivity { mean, std }))
    };
    let names = variables.names().iter().enumerate();
    names.filter_map(scale).collect()
}

/// For the constants that the study names, or else for all where that costs no solver run.
pub(super) fn add_for_constants<A: Analyses>(
    assessment: &mut Assessment,
    assessor: &mut Assessor<A>,
) -> Result<(), Halt> {
    let plan = assessor.plan;
    let problem = assessor.analyses.problem(&Case::at(&assessment.constants));
    let (Some(problem), Some(beta)) = (problem, finite_index(assessment.outcome.pf)) else {
        return Ok(());
    };
    let mut values = plan.constants.clone();
    values.extend(assessment.constants.clone());
    let is_small = values.len() <= FEW_CONSTANTS && problem.dimension() <= FEW_VARIABLES;
    let (case, analyses) = (Case::at(&assessment.constants), &mut *assessor.analyses);
    let fitted = assessment.outcome.fitted.clone();
    let mut surrogate = None;
    match &plan.sensitivities {
        Some(names) => values.retain(|name, _| names.contains(name)),
        None if !is_small || plan.evidence.is_some() || values.is_empty() => values.clear(),
        None if analyses.free_model(&case, fitted.as_ref()).is_none() => values.clear(),
        None if problem.has_solver => {
            // A surrogate knows nothing of a constant that no run has varied.
            values.retain(|name, value| {
                let mut moved = case.clone();
                moved
                    .constants
                    .insert(name.clone(), (1.001 * *value).next_up());
                case.constants.contains_key(name) || !analyses.change(&case, &moved).solver
            });
            surrogate = fitted.map(Surrogate::frozen);
        }
        None => {}
    }
    if values.is_empty() {
        return Ok(());
    }
    let slopes = match slopes(&problem, &values, beta, assessment, surrogate, analyses) {
        Err(Halt::Budget) => None,
        slopes => slopes?,
    };
    if slopes.is_none() && plan.sensitivities.is_some() {
        assessment.outcome.warn(
            Code::NoSensitivities,
            "There are no sensitivities to the constants: the budget ended, or no design points \
             were found that account for the probability. A [sweep] shows their effect instead.",
        );
    }
    for ((name, value), slope) in values.into_iter().zip(slopes.unwrap_or_default()) {
        if slope != 0.0 || plan.sensitivities.is_some() {
            let sensitivity = ConstantSensitivity {
                value,
                pf: 0.0 - normal::pdf(beta) * slope,
                beta: slope,
                scaled: value * slope + 0.0,
            };
            assessment.sensitivities.insert(name, sensitivity);
        }
    }
    Ok(())
}

/// dβ by each of `values`, to first order.
fn slopes(
    problem: &Problem,
    values: &Constants,
    beta: f64,
    assessment: &Assessment,
    surrogate: Option<Surrogate>,
    analyses: &mut impl Analyses,
) -> Result<Option<Vec<f64>>, Halt> {
    let around = |(name, &value): (&String, &f64)| {
        let reach = if value == 0.0 { 1.0 } else { 0.5 * value.abs() };
        (name.clone(), [value - reach, value + reach])
    };
    let scale = Scale::new(values.iter().map(around).collect(), &assessment.constants);
    let position = scale.position(values);
    let system = Requirement {
        limit_state: None,
        beta,
    };
    let Some(mut model) = FirstOrder::new(problem, &[system], scale, surrogate) else {
        return Ok(None);
    };
    model.learn_from(&assessment.outcome.design_points);
    for _ in 0..MOST_ITERATIONS {
        if !model.linearise(analyses, &position, false)? {
            model.retreat();
            continue;
        }
        if model.move_points(&position, &[beta - DISAGREEMENT]) < SETTLED {
            let is_sound = (model.index(0, &position, beta) - beta).abs() < DISAGREEMENT
                && model.add_slopes(analyses, &position)?;
            let slopes = model.gradient(0, &position, beta).into_iter().enumerate();
            let slopes = slopes.map(|(axis, it)| it / model.scale.slope(axis, position[axis]));
            return Ok(is_sound.then(|| slopes.collect()));
        }
    }
    Ok(None)
}
