//! The account of an analysis: what was evaluated, what failed, and how far it has come.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexmap::IndexMap;
use pfail_adapters::Reading;
use serde::{Deserialize, Serialize};

use super::cache::Key;
use super::outputs::Outputs;
use super::scatter::{BatchSummary, Scatter};
use crate::analysis::words::{count, significant};
use crate::analysis::{Code, Estimate, Halt, OnFailure, Problem, Quantity, Values, Warning};
use crate::decisions::Stage;
use crate::probability::{UBatch, UPoint};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Evaluations {
    pub total: u64,
    pub run: u64,
    pub cached: u64,
    pub failed: u64,
}

/// Counted as points finish, so it runs ahead of [`Evaluations`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Progress {
    pub done: u64,
    pub running: u64,
    pub queued: u64,
    pub cached: u64,
    pub failed: u64,
    /// How many runs failed with each first line of a message; the first few kinds only.
    pub causes: IndexMap<String, u64>,
    pub expected: Option<u64>,
    pub estimate: Option<Estimate>,
    /// In a decision of several analyses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stage: Option<Stage>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FailedRun {
    pub solver: String,
    pub x: IndexMap<String, f64>,
    pub message: String,
}

/// A solver's first success in an analysis.
#[derive(Clone, Debug)]
pub(crate) struct FirstRun {
    pub readings: Vec<Reading>,
    pub seconds: Option<f64>,
    pub was_cached: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    pub evaluations: Evaluations,
    pub progress: Progress,
    /// Of [`Evaluations::failed`], the points at which a solver failed. At the others a formula
    /// was undefined.
    pub solver_failures: u64,
    /// The first few.
    pub failed_runs: Vec<FailedRun>,
    /// Of the runs behind all points, those from the cache too.
    pub solver_seconds: f64,
    /// By solver.
    pub first_runs: IndexMap<String, FirstRun>,
    /// Doubts about the solvers' models, those raised by earlier runs too.
    pub model_warnings: Vec<Warning>,
    /// By solver, where it prints one.
    pub solver_versions: IndexMap<String, String>,
    /// By output, the first reason to doubt a number that was read.
    pub doubts: IndexMap<String, String>,
    pub scatter: Scatter,
    pub(super) outputs: Outputs,
    /// Set if the command may make further analyses.
    pub(super) earlier: Option<Earlier>,
    /// With `earlier`: the runs behind the points.
    pub(super) runs: Arc<HashSet<Key>>,
    /// The points of the batch in hand that `earlier` has counted, and those without a value.
    pub(super) repeats: [u64; 2],
    first_gap: Option<UPoint>,
    /// Why the model answered [`Halt::Aborted`], when it was not the solvers' doing.
    pub(super) refusal: Option<String>,
}

/// What the earlier analyses of the same command have counted.
#[derive(Clone, Debug)]
pub(super) struct Earlier {
    evaluations: u64,
    pub runs: Arc<HashSet<Key>>,
    /// The solvers that have had a success.
    pub solvers: Vec<String>,
}

#[derive(Clone, Default)]
pub(super) struct SharedLedger(Arc<Mutex<Ledger>>);

impl SharedLedger {
    pub fn lock(&self) -> MutexGuard<'_, Ledger> {
        // Counts stay usable whatever happened to the other thread.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// For the report.
pub(super) const MOST_FAILURES_KEPT: usize = 50;
const MOST_CAUSES: usize = 20;

impl Progress {
    /// That of a `later` analysis, with these counts added.
    pub(super) fn plus(&self, later: &Self) -> Self {
        let mut causes = self.causes.clone();
        for (cause, runs) in &later.causes {
            *causes.entry(cause.clone()).or_default() += runs;
        }
        causes.truncate(MOST_CAUSES);
        Self {
            done: self.done + later.done,
            cached: self.cached + later.cached,
            failed: self.failed + later.failed,
            causes,
            ..later.clone()
        }
    }

    pub(super) fn add_cause(&mut self, message: &str) {
        let cause = message.lines().next().unwrap_or_default();
        if self.causes.len() < MOST_CAUSES || self.causes.contains_key(cause) {
            *self.causes.entry(cause.to_owned()).or_default() += 1;
        }
    }
}

impl Ledger {
    /// An empty one for the analysis that follows those summed up in this one.
    pub(super) fn next(&self, goes_on: bool) -> Self {
        let earlier = goes_on.then(|| Earlier {
            evaluations: self.evaluations.total,
            runs: self.runs.clone(),
            solvers: self.first_runs.keys().cloned().collect(),
        });
        Self {
            earlier,
            ..Self::default()
        }
    }

    /// Adds a `later` analysis. Its points are kept only if they are of the study `as_written`.
    pub(super) fn add(&mut self, later: Self, as_written: bool) {
        // Every field is named, so that a new one cannot be forgotten here.
        let Self {
            evaluations,
            progress,
            solver_failures,
            failed_runs,
            solver_seconds,
            first_runs,
            mut model_warnings,
            solver_versions,
            doubts,
            earlier,
            runs,
            first_gap,
            scatter: _,
            outputs: _,
            repeats: _,
            refusal: _,
        } = later;
        // It shares our runs, which would otherwise be copied.
        drop(earlier);
        Arc::make_mut(&mut self.runs).extend(&*runs);
        self.evaluations.total += evaluations.total;
        self.evaluations.run += evaluations.run;
        self.evaluations.cached += evaluations.cached;
        self.evaluations.failed += evaluations.failed;
        self.progress = self.progress.plus(&progress);
        self.solver_failures += solver_failures;
        self.failed_runs.extend(failed_runs);
        self.failed_runs.truncate(MOST_FAILURES_KEPT);
        self.solver_seconds += solver_seconds;
        for (solver, run) in first_runs {
            self.first_runs.entry(solver).or_insert(run);
        }
        model_warnings.retain(|it| !self.model_warnings.contains(it));
        self.model_warnings.extend(model_warnings);
        self.solver_versions.extend(solver_versions);
        for (output, doubt) in doubts {
            self.doubts.entry(output).or_insert(doubt);
        }
        if self.first_gap.is_none() && as_written {
            self.first_gap = first_gap;
        }
    }

    /// How many of `wanted` further points the budget allows.
    pub(super) fn allowance(&self, problem: &Problem, wanted: usize) -> Result<usize, Halt> {
        let left = problem.max_evaluations.unwrap_or(u64::MAX);
        let earlier = self.earlier.as_ref().map_or(0, |it| it.evaluations);
        let left = left.saturating_sub(earlier + self.evaluations.total);
        match usize::try_from(left).unwrap_or(usize::MAX) {
            0 if wanted > 0 => Err(Halt::Budget),
            left => Ok(left.min(wanted)),
        }
    }

    /// Books the `values` of a batch, of which `run` points were not in the cache.
    pub(super) fn record(
        &mut self,
        problem: &Problem,
        points: &UBatch,
        wanted: Quantity,
        values: &Values,
        run: u64,
    ) -> Result<(), Halt> {
        let subsample = self.scatter.subsample(values.wanted.values.len(), wanted);
        self.record_summary(problem, subsample.examine(0, points, values), run)
    }

    /// As [`Ledger::record`], for a batch that was examined a piece at a time.
    pub(super) fn record_summary(
        &mut self,
        problem: &Problem,
        mut summary: BatchSummary,
        run: u64,
    ) -> Result<(), Halt> {
        let [repeats, repeated_gaps] = std::mem::take(&mut self.repeats);
        let rows = summary.rows.saturating_sub(repeats).max(run);
        self.evaluations.total += rows;
        self.evaluations.run += run;
        self.evaluations.cached += rows - run;
        self.evaluations.failed += summary.gaps.saturating_sub(repeated_gaps);
        self.progress.done = self.evaluations.total;
        self.progress.cached = self.evaluations.cached;
        self.progress.failed = self.evaluations.failed;
        if self.first_gap.is_none() {
            self.first_gap = summary.first_gap.take();
        }
        self.scatter.add(summary);
        if problem.on_failure == OnFailure::Stop && self.evaluations.failed > 0 {
            self.refusal = Some(format!(
                "a formula is undefined{}, and `on_failure` is \"stop\"",
                self.place_of_gap(problem)
            ));
            return Err(Halt::Aborted);
        }
        Ok(())
    }

    /// Judges an analysis that has `ended`. Its answer is `None` if it passed on [`Halt::Budget`].
    pub(super) fn close<T>(
        mut self,
        problem: &Problem,
        ended: Result<T, Halt>,
    ) -> Result<(Option<T>, Self), String> {
        match (
            ended,
            self.refusal.take().or_else(|| self.total_failure(problem)),
        ) {
            (_, Some(why)) => Err(why),
            (Ok(answer), _) => Ok((Some(answer), self)),
            (Err(Halt::Budget), _) => Ok((None, self)),
            (Err(Halt::Aborted), _) => Err("the method gave up".to_owned()),
        }
    }

    /// How long the solvers took for one point, judged by their first runs.
    pub fn seconds_a_point(&self) -> Option<f64> {
        self.first_runs
            .values()
            .filter_map(|run| run.seconds)
            .reduce(|sum, seconds| sum + seconds)
    }

    /// Why an analysis that has ended is worth nothing, if it is.
    fn total_failure(&self, problem: &Problem) -> Option<String> {
        let Evaluations { total, failed, .. } = self.evaluations;
        (total > 0 && failed == total).then(|| match self.failed_runs.first() {
            Some(run) => format!(
                "no run succeeded, so the set-up is probably wrong\nsolver `{}`: {}",
                run.solver, run.message
            ),
            None => format!(
                "a formula is undefined{}{}; \
                 look for a root or logarithm of a negative number, or 0/0",
                if total > 1 {
                    " at every point, first"
                } else {
                    ""
                },
                self.place_of_gap(problem)
            ),
        })
    }

    fn place_of_gap(&self, problem: &Problem) -> String {
        const MOST_NAMED: usize = 12;
        let Some(u) = self
            .first_gap
            .as_ref()
            .filter(|_| self.solver_failures == 0)
        else {
            return String::new();
        };
        let x = problem.variables.to_physical(u);
        let pairs = problem.variables.names().iter().zip(x.iter());
        let pairs = pairs.map(|(name, &value)| format!("{name} = {}", significant(value, 6)));
        let rest = if x.len() > MOST_NAMED { ", ..." } else { "" };
        format!(
            " at {}{rest}",
            pairs.take(MOST_NAMED).collect::<Vec<_>>().join(", ")
        )
    }

    pub fn warnings(&self, problem: &Problem) -> Vec<Warning> {
        let treatment = match problem.on_failure {
            OnFailure::Safe => "Where such points enter the probability, they count as safe",
            OnFailure::Failure => "Where such points enter the probability, they count as failures",
            OnFailure::Bound | OnFailure::Stop => {
                "Where such points enter the probability, they count as failures, \
                 and the interval reaches down to counting them as safe"
            }
        };
        let of_all = |part: u64| format!("{} of {}", count(part), count(self.evaluations.total));
        let undefined = self.evaluations.failed.saturating_sub(self.solver_failures);
        let mut warnings = self.model_warnings.clone();
        warnings.extend(self.doubts.iter().map(|(output, doubt)| {
            Warning::new(
                Code::DoubtfulReading,
                format!("The output `{output}` is in doubt: {doubt}"),
            )
        }));
        if self.solver_failures > 0 {
            warnings.push(Warning {
                code: Code::FailedRuns,
                message: format!(
                    "A solver run failed at {} points. {treatment}. Searches and surrogates \
                     leave them out.",
                    of_all(self.solver_failures)
                ),
            });
        }
        if undefined > 0 {
            warnings.push(Warning {
                code: Code::UndefinedLimitState,
                message: format!(
                    "A formula was undefined at {} points{}. {treatment}.",
                    of_all(undefined),
                    self.place_of_gap(problem).replacen(" at", ", first at", 1)
                ),
            });
        }
        warnings
    }
}
