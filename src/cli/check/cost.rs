//! What a study is likely to cost.

use serde::Serialize;

use crate::analysis::words::{count, duration};
use crate::coordinator::Ledger;
use crate::decisions;
use crate::report::table::Table;
use crate::study::Study;

/// Each range is the typical one.
#[derive(Serialize)]
pub(super) struct Cost {
    method: &'static str,
    analyses: [u64; 2],
    evaluations: [u64; 2],
    /// Whether `max_evaluations` cuts the range short.
    limited_by_budget: bool,
    /// One run at a time.
    seconds: Option<[f64; 2]>,
    jobs: usize,
    /// If every job is always busy.
    seconds_with_jobs: Option<[f64; 2]>,
}

impl Cost {
    pub fn new(study: &Study, ledger: &Ledger) -> Self {
        let most = study.problem.max_evaluations.unwrap_or(u64::MAX);
        let (method, problem) = (&study.method, &*study.problem);
        let single = method.typical_evaluations(problem);
        let cost = decisions::cost(
            &study.decisions.plan,
            problem,
            &single,
            method.shares_runs(problem),
        );
        let typical = cost.evaluations;
        let evaluations = [*typical.start(), *typical.end()].map(|runs| runs.min(most));
        let seconds = |jobs: usize| {
            let each = ledger.seconds_a_point()?;
            Some(evaluations.map(|runs| each * runs.div_ceil(jobs as u64) as f64))
        };
        let jobs = study.execution.solver_jobs();
        Self {
            method: study.method_name,
            analyses: [*cost.analyses.start(), *cost.analyses.end()],
            evaluations,
            limited_by_budget: *typical.end() > most,
            seconds: seconds(1),
            jobs,
            seconds_with_jobs: seconds(jobs),
        }
    }

    pub fn table(&self) -> Table {
        let mut evaluations = range(self.evaluations.map(count));
        if self.limited_by_budget {
            evaluations += ", where `max_evaluations` ends it";
        }
        let analyses =
            (self.analyses[1] > 1).then(|| ("Analyses", range(self.analyses.map(count))));
        let mut rows = Vec::from_iter(analyses);
        rows.push(("Evaluations", evaluations));
        if let Some(seconds) = self.seconds {
            let time = range(seconds.map(duration));
            rows.push(("Time", format!("{time}, one run at a time")));
        }
        if let Some(seconds) = self.seconds_with_jobs.filter(|_| self.jobs > 1) {
            let time = range(seconds.map(duration));
            rows.push(("", format!("{time} at best, with {} jobs", self.jobs)));
        }
        Table::of_pairs(format!("What `{}` typically needs", self.method), rows)
    }
}

fn range([low, high]: [String; 2]) -> String {
    if low == high {
        low
    } else {
        format!("{low} to {high}")
    }
}
