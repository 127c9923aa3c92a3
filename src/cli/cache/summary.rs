//! `pfail cache summary`.

use std::collections::BTreeMap;

use serde::Serialize;

use super::Opened;
use crate::analysis::words::{count, duration};
use crate::cli::study_args::StudyArgs;
use crate::cli::{Error, terminal};
use crate::coordinator::cache::{Cache, CacheError, Id, Record};
use crate::report::table::{Table, or_blank};

const MOST_FAILURES: usize = 20;

/// Some of a cache's runs, counted.
#[derive(Default, Serialize)]
pub(in crate::cli) struct RunCounts {
    pub runs: u64,
    pub failed: u64,
    pub seconds: f64,
    /// The id of each failed run, and the first line of its message.
    #[serde(skip)]
    failures: Vec<Vec<String>>,
}

impl RunCounts {
    /// Of the whole cache, whatever the output rules are today.
    pub fn total(cache: &Cache) -> Result<Self, CacheError> {
        let mut total = Self::default();
        cache.scan::<CacheError>(|record| {
            total.add(&record, record.failure.is_some());
            Ok(())
        })?;
        Ok(total)
    }

    fn by_model(opened: &Opened) -> Result<BTreeMap<Id, Self>, CacheError> {
        let mut by_model: BTreeMap<Id, Self> = BTreeMap::new();
        let has_failed = opened.failure_test();
        opened.cache.scan::<CacheError>(|record| {
            let counts = by_model.entry(record.model).or_default();
            counts.add(&record, has_failed(&record));
            Ok(())
        })?;
        Ok(by_model)
    }

    fn add(&mut self, record: &Record, has_failed: bool) {
        self.runs += 1;
        self.seconds += record.seconds.unwrap_or(0.0);
        if let Some(message) = record.failure.as_ref().filter(|_| has_failed) {
            self.failed += 1;
            let cause = message.lines().next().unwrap_or_default();
            self.failures
                .push(vec![record.key.to_string(), cause.to_owned()]);
        }
    }
}

pub(super) fn run(args: &StudyArgs) -> Result<(), Error> {
    let opened = Opened::existing(args)?;
    let (study, cache) = (&opened.study, &opened.cache);
    let mut by_model = RunCounts::by_model(&opened)?;
    let mut rows = Vec::new();
    let mut failures = Vec::new();
    let mut add = |solver: &str, model: String, counts: &RunCounts| {
        let time = or_blank((counts.seconds > 0.0).then_some(counts.seconds), duration);
        rows.push(vec![
            solver.to_owned(),
            model,
            count(counts.runs),
            count(counts.failed),
            time,
        ]);
    };
    for (_, node) in study.graph.solvers() {
        let fingerprint = cache.fingerprint_of(&*node.solver);
        let counts = cache
            .find_model(fingerprint)
            .and_then(|id| by_model.remove(&id))
            .unwrap_or_default();
        add(&node.name, format!("{fingerprint} (present)"), &counts);
        failures.extend(counts.failures);
    }
    for (model, counts) in by_model
        .iter()
        .filter_map(|(id, counts)| Some((cache.models.get(id)?, counts)))
    {
        add(
            &model.solver,
            format!("{} (stale)", model.fingerprint),
            counts,
        );
    }
    let title = format!("Runs in {}", args.place.work_dir().display());
    let models = Table::new(
        title,
        &["solver", "model", "runs", "failed", "solver time"],
        rows,
    );
    let failures = Table::new(
        "Failed runs of the present models",
        &["run", "cause"],
        failures,
    );
    terminal::print(&(models.to_opening_text() + &failures.to_text(MOST_FAILURES)))
}
