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
pub(in crate::cli) struct Stock {
    pub runs: u64,
    pub failed: u64,
    pub seconds: f64,
    /// The id of each failed run, and the first line of its message.
    #[serde(skip)]
    failures: Vec<Vec<String>>,
}

impl Stock {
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
        let mut stocks: BTreeMap<Id, Self> = BTreeMap::new();
        let has_failed = opened.failure_test();
        opened.cache.scan::<CacheError>(|record| {
            let stock = stocks.entry(record.model).or_default();
            stock.add(&record, has_failed(&record));
            Ok(())
        })?;
        Ok(stocks)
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
    let mut stocks = Stock::by_model(&opened)?;
    let mut rows = Vec::new();
    let mut failures = Vec::new();
    let mut add = |solver: &str, model: String, stock: &Stock| {
        let time = or_blank((stock.seconds > 0.0).then_some(stock.seconds), duration);
        rows.push(vec![
            solver.to_owned(),
            model,
            count(stock.runs),
            count(stock.failed),
            time,
        ]);
    };
    for (_, node) in study.graph.solvers() {
        let fingerprint = cache.fingerprint_of(&*node.solver);
        let stock = cache
            .find_model(fingerprint)
            .and_then(|id| stocks.remove(&id))
            .unwrap_or_default();
        add(&node.name, format!("{fingerprint} (present)"), &stock);
        failures.extend(stock.failures);
    }
    for (model, stock) in stocks
        .iter()
        .filter_map(|(id, stock)| Some((cache.models.get(id)?, stock)))
    {
        add(
            &model.solver,
            format!("{} (stale)", model.fingerprint),
            stock,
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
