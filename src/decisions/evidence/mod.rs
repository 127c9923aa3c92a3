//! The probability of failure given what has been seen: P(F | E) = P(F and E) / P(E).
//!
//! Both are ordinary probabilities, for the study's method to find. Measurements become an event
//! by an auxiliary variable (Straub 2011): with their errors z in standard deviations, and r a
//! Rayleigh variable, |z| <= r holds with the probability exp(-|z|²/2), which is their likelihood.

mod linearised;
mod posterior;

use std::sync::Arc;

use indexmap::IndexMap;

use super::case::{Analyses, Case, Event};
use super::findings::Update;
use super::plan::{Evidence, Updating};
use crate::analysis::words::significant;
use crate::analysis::{Code, Component, Halt, Learning, Outcome, Problem, Sensitivity, Stop};
use crate::reliability::design_points::is_series;
use crate::reliability::sampling::reliable::reliably;

/// For evidence on formulas alone, whose probability costs no runs.
const COV_OF_FORMULAS: f64 = 0.01;
/// Evidence with a lower probability casts doubt on the model.
const IMPLAUSIBLE: f64 = 1e-3;

pub(super) struct Updater {
    evidence: Evidence,
    /// The last analysis of the evidence, which holds until a constant changes it.
    known: Option<(Case, Outcome, Update)>,
}

impl Updater {
    pub fn new(evidence: Evidence) -> Self {
        Self {
            evidence,
            known: None,
        }
    }

    /// The outcome of a `case` of failure, given the evidence.
    pub fn update(
        &mut self,
        analyses: &mut impl Analyses,
        case: &Case,
        is_follow_up: bool,
    ) -> Result<(Outcome, Update), Halt> {
        let alone = Case {
            event: Event::Evidence,
            ..Case::at(&case.constants)
        };
        let known = self.known.take();
        let known = known.filter(|(before, ..)| {
            let change = analyses.change(before, &alone);
            !(change.variables || change.limit_states)
        });
        let problem = analyses.problem(case).ok_or(Halt::Aborted)?;
        let (_, seen, update) = match known {
            Some(known) => self.known.insert(known),
            None => {
                let seen = self.evidence.analyse(analyses, &alone, is_follow_up)?;
                let update = posterior::describe(&problem.variables, self.evidence, &seen);
                self.known.insert((alone, seen, update))
            }
        };
        let mut outcome = match seen.pf.filter(|probability| *probability > 0.0) {
            Some(probability) => {
                let both = Case {
                    event: Event::FailureAndEvidence,
                    ..case.clone()
                };
                let both = self.evidence.analyse(analyses, &both, is_follow_up)?;
                ratio(&problem, both, seen, probability)
            }
            None if seen.stop == Stop::Budget => Outcome::stopped(Stop::Budget),
            None => {
                let mut outcome = Outcome::stopped(Stop::Stalled);
                outcome.warn(
                    Code::ImplausibleEvidence,
                    "No values of the variables were found that agree with the evidence, so there \
                     is no probability given it. Check its units, and whether its parts contradict \
                     each other. A continuous quantity never equals a number: give it as a \
                     measurement, with an error.",
                );
                outcome
            }
        };
        if let Some(probability) = update.probability.filter(|it| *it < IMPLAUSIBLE) {
            let message = format!(
                "The model finds the evidence all but impossible: it gives it a probability of \
                 about {}. The result then rests on the far tails of the distributions. Check the \
                 units, the measurements' errors and the distributions.",
                significant(probability.max(1e-300), 1)
            );
            outcome.warn(Code::ImplausibleEvidence, message);
        }
        Ok((outcome, update.clone()))
    }
}

impl Evidence {
    fn analyse(
        self,
        analyses: &mut impl Analyses,
        case: &Case,
        is_follow_up: bool,
    ) -> Result<Outcome, Halt> {
        let measurements = self.measurements;
        let is_alone = case.event == Event::Evidence;
        if self.updating == Updating::Linearised {
            analyses.analyse(case, Learning::Validated, |form| {
                Arc::new(linearised::Linearised {
                    form,
                    measurements,
                    is_alone,
                })
            })
        } else if is_alone && analyses.problem(case).is_some_and(|it| !it.has_solver) {
            analyses.evaluate(case, |problem, model| {
                reliably(problem, model, COV_OF_FORMULAS)
            })
        } else {
            analyses.outcome(case, is_follow_up)
        }
    }
}

/// `both` is the outcome of failure and evidence, and `seen` that of the evidence alone. Whatever
/// cannot be turned from the one event to the other is left out.
fn ratio(problem: &Problem, both: Outcome, seen: &Outcome, probability: f64) -> Outcome {
    let given = |pf: f64| (pf / probability).min(1.0);
    let mut outcome = Outcome {
        stop: Some(both.stop)
            .filter(|it| *it != Stop::Converged)
            .unwrap_or(seen.stop),
        pf: both.pf.map(given),
        interval: (both.interval).map(|ends| interval(ends, both.pf, seen, probability)),
        cov: (both.cov).map(|cov| libm::hypot(cov, seen.cov.unwrap_or(0.0))),
        warnings: both.warnings,
        history: both.history,
        ..Outcome::default()
    };
    outcome.adopt_warnings(seen, "For the evidence alone");
    outcome.details.chosen = both.details.chosen;
    for estimate in &mut outcome.history {
        estimate.pf = given(estimate.pf);
        estimate.interval = estimate.interval.map(|ends| ends.map(given));
    }
    // The auxiliary variable's share of a design point would only distort it.
    outcome.design_points = both.design_points;
    (outcome.design_points).retain(|point| point.u.len() == problem.dimension());
    (outcome.design_points.iter_mut()).for_each(|point| point.pf = None);
    if !outcome.design_points.is_empty() {
        let note = "The design points are the likeliest failures that agree with the evidence. \
                    Their u and β are measured from the medians before it.";
        outcome.notes.push(note.to_owned());
    }
    if !problem.uncertain.is_empty() {
        let message = "There are no confidence bounds for a probability given evidence. A variable \
                       with `data`, or with a random mean, carries that uncertainty into it.";
        outcome.warn(Code::NoConfidenceBounds, message);
    }
    let Some(pf) = outcome.pf else {
        return outcome;
    };
    outcome.sensitivities = sensitivities(problem, &both.sensitivities, seen, pf, probability);
    for name in (problem.limit_states.iter()).filter(|_| problem.limit_states.len() > 1) {
        let share = both.components.get(name).and_then(|it| it.share);
        let own = share.filter(|_| is_series(&problem.system));
        let pf = own.map(|share| share * pf).filter(|pf| *pf > 0.0);
        (outcome.components).insert(name.clone(), Component { pf, share });
    }
    outcome
}

/// The two errors are independent, and add on a logarithmic scale.
fn interval(ends: [f64; 2], joint: Option<f64>, seen: &Outcome, probability: f64) -> [f64; 2] {
    let [least, most] = seen.interval.unwrap_or([probability; 2]);
    let Some(joint) = joint else {
        return [ends[0] / most, (ends[1] / least).min(1.0)];
    };
    let reach = |a: f64, b: f64| libm::exp(libm::hypot(libm::log(a), libm::log(b)));
    let pf = (joint / probability).min(1.0);
    [
        pf / reach(joint / ends[0], most / probability),
        (pf * reach(ends[1] / joint, probability / least)).min(1.0),
    ]
}

/// The quotient rule.
fn sensitivities(
    problem: &Problem,
    of_both: &IndexMap<String, Sensitivity>,
    seen: &Outcome,
    pf: f64,
    probability: f64,
) -> IndexMap<String, Sensitivity> {
    let slope = |both: Option<f64>, seen: Option<f64>| Some((both? - pf * seen?) / probability);
    let of_variable = |name: &String| {
        let (both, seen) = (of_both.get(name)?, seen.sensitivities.get(name)?);
        let (mean, std) = (slope(both.mean, seen.mean), slope(both.std, seen.std));
        Some((name.clone(), Sensitivity { mean, std }))
    };
    let names = problem.variables.names().iter();
    names.filter_map(of_variable).collect()
}
