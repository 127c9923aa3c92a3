//! The whole public interface of the library.

use std::path::Path;

use crate::analysis::{Outcome, Problem, Stop};
use crate::coordinator::run_on_closure;
use crate::decisions;
use crate::report;
use crate::study::{Source, Study, StudyError};

/// Runs a method on a function of your own.
///
/// `study` is the text of a study file with `[variables]`, and with `[dependence]` and
/// `[analysis]` if you need them. `limit_state` gets the random variables in the order written, a
/// random field as its value at each point.
/// The structure fails where it is at most zero, and NaN stands for a failed run. For its
/// distribution, write `response = "g"` under `[analysis]`.
///
/// The function is taken to be costly, so `auto` chooses as it does for a solver. Nothing is
/// cached, and no file is written.
///
/// ```
/// let study = r#"
///     [variables]
///     resistance = { dist = "normal", mean = 25, std = 4 }
///     load = { dist = "normal", mean = 10, std = 3 }
///
///     [analysis]
///     method = "form"
/// "#;
/// let answer = pfail::analyse(study, |x| x[0] - x[1])?;
///
/// assert!(answer.converged());
/// // (25 - 10) / sqrt(4² + 3²)
/// assert!(answer.beta().is_some_and(|beta| (beta - 3.0).abs() < 1e-6));
/// # Ok::<(), pfail::Error>(())
/// ```
///
/// # Errors
///
/// If the study has a mistake, if the function never returns a number, or if it returns NaN and
/// `on_failure` is `"stop"`.
pub fn analyse(study: &str, mut limit_state: impl FnMut(&[f64]) -> f64) -> Result<Answer, Error> {
    let explain =
        |error: StudyError| Error(error.render(false).trim_start_matches("error: ").to_owned());
    let source = Source::for_closure(study).map_err(explain)?;
    let study = Study::load(source, Path::new("/")).map_err(explain)?;
    let problem = Problem {
        has_solver: true,
        ..Problem::clone(&study.problem)
    };
    study
        .method
        .check(&problem)
        .map_err(|error| Error(error.message))?;
    let (outcome, ledger) =
        run_on_closure(&*study.method, &problem, &mut limit_state).map_err(Error)?;
    let outcome = outcome.unwrap_or_else(|| Outcome::stopped(Stop::Budget));
    let decision = decisions::from_outcome(&study.decisions.plan, &problem, outcome);
    let mut answer = report::Answer::new(study.method_name, &problem, decision, &ledger);
    answer.title = study.title;
    Ok(Answer(answer))
}

/// What an analysis found.
#[derive(Clone, Debug)]
pub struct Answer(report::Answer);

impl Answer {
    /// Whether the method met its stop rule. If not, [`Answer::warnings`] says why.
    pub fn converged(&self) -> bool {
        self.0.converged
    }

    /// The probability of failure, unless the method has no number that it can stand behind.
    pub fn pf(&self) -> Option<f64> {
        self.0.outcome.pf
    }

    /// The reliability index -Φ⁻¹(pf), where that is finite.
    pub fn beta(&self) -> Option<f64> {
        self.0.beta
    }

    /// A 95% interval for the probability, from the methods that can give one.
    pub fn interval(&self) -> Option<[f64; 2]> {
        self.0.outcome.interval
    }

    /// How many points were evaluated.
    pub fn evaluations(&self) -> u64 {
        self.0.evaluations.total
    }

    /// The code and the message of each warning.
    pub fn warnings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .outcome
            .warnings
            .iter()
            .map(|warning| (warning.code.as_str(), &*warning.message))
    }

    /// Every field, as `pfail run --json` prints it.
    pub fn to_json(&self) -> String {
        self.0.to_json()
    }
}

/// Why an analysis has no answer. Its text is meant for people.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);
