//! Whether a probability meets its target.

use indexmap::IndexMap;

use super::findings::{Check, Verdict, finite_index, index, index_interval};
use super::plan::{Plan, Requirement, Target};
use crate::analysis::{Code, Outcome, Stop};

/// How far a limit state's share of the system's failures may be underestimated: by this much, and
/// then by this factor.
const SHARE_ERROR: f64 = 0.05;
const SHARE_FACTOR: f64 = 2.0;

/// `outcome` is that of the requirement's own limit state, or of the system.
pub(super) fn check(plan: &Plan, requirement: Requirement, outcome: &Outcome) -> Check {
    let has = |code| outcome.has_warning(code);
    let never_fails = outcome.pf.is_none() && (has(Code::NoFailures) || has(Code::NoFailureFound));
    // A sample's interval holds wherever the sampling stopped. That of a surrogate which was cut
    // short has not been put to the test.
    let is_sound = outcome.stop == Stop::Converged || outcome.cov.is_some() || never_fails;
    let range = outcome.interval.or(outcome.pf.map(|pf| [pf, pf]));
    let names = &plan.limit_states;
    let name = names.get(requirement.limit_state.unwrap_or(0));
    Check {
        name: (name.filter(|_| matches!(plan.target, Some(Target::ByLimitState(_))))).cloned(),
        target_beta: requirement.beta,
        pf: outcome.pf,
        beta: finite_index(outcome.pf),
        interval: outcome.interval,
        verdict: verdict(range.filter(|_| is_sound), requirement.beta),
        is_sampled: outcome.cov.is_some(),
        never_fails,
    }
}

/// As [`check`], for the outcome that is reported. The verdict takes uncertain moments as they are
/// stated, so this warns where that is what lets it pass.
pub(super) fn check_system(plan: &Plan, requirement: Requirement, outcome: &mut Outcome) -> Check {
    let check = check(plan, requirement, outcome);
    let beta = outcome.predictive.map(|it| index(it.pf));
    if let Some(beta) = beta.filter(|it| check.verdict == Verdict::Met && *it < check.target_beta) {
        let message = format!(
            "The target is met with the means and standard deviations as stated, but not once their \
             uncertainty is allowed for: the predictive β is {beta:.2}."
        );
        outcome.warn(Code::PredictiveBelowTarget, message);
    }
    check
}

fn verdict(interval: Option<[f64; 2]>, target: f64) -> Verdict {
    match interval.map(index_interval) {
        Some([lowest, _]) if lowest >= target => Verdict::Met,
        Some([_, highest]) if highest < target => Verdict::NotMet,
        _ => Verdict::Undecided,
    }
}

/// What the outcome of a series `system` says of one limit state, if that settles the requirement.
pub(super) fn from_system(name: &str, target: f64, system: &Outcome) -> Option<Outcome> {
    let component = system.components.get(name);
    let (pf, interval) = match system.interval {
        None => (Some(component?.pf?), None),
        Some([_, upper]) => {
            let share = component.and_then(|it| it.share).unwrap_or(1.0);
            let upper = upper * (SHARE_FACTOR * (share + SHARE_ERROR)).min(1.0);
            let pf = component.and_then(|it| it.pf).filter(|pf| *pf > 0.0);
            // Nearer its target, a design needs the number itself.
            if index(SHARE_FACTOR * upper) < target {
                return None;
            }
            (pf.map(|pf| pf.min(upper)), Some([0.0, upper]))
        }
    };
    (system.stop == Stop::Converged).then(|| Outcome {
        pf,
        interval,
        ..Outcome::stopped(Stop::Converged)
    })
}

pub(super) fn by_limit_state(checks: &[Check]) -> IndexMap<String, Check> {
    let named = checks.iter().map(|it| Some((it.name.clone()?, it.clone())));
    named.flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::{Predictive, testing};
    use crate::decisions::from_outcome;
    use crate::probability::Joint;

    #[test]
    fn a_verdict_needs_the_whole_interval_on_one_side() {
        // Φ(-3) = 1.35e-3
        let of = |interval| verdict(Some(interval), 3.0);
        assert_eq!(of([0.0, 1.3e-3]), Verdict::Met);
        assert_eq!(of([1.0e-3, 1.4e-3]), Verdict::Undecided);
        assert_eq!(of([1.4e-3, 1.0]), Verdict::NotMet);
        assert_eq!(verdict(None, 3.0), Verdict::Undecided);
    }

    #[test]
    fn one_analysis_alone_warns_of_its_predictive_index_too() {
        let plan = Plan {
            target: Some(Target::System(3.0)),
            ..Plan::default()
        };
        let mut outcome = Outcome::stopped(Stop::Converged);
        outcome.pf = Some(1e-3);
        outcome.predictive = Some(Predictive {
            pf: 2e-3,
            beta: None,
        });
        let decision = from_outcome(&plan, &testing::problem(Joint::standard(1)), outcome);
        assert!(decision.outcome.has_warning(Code::PredictiveBelowTarget));
    }
}
