//! `pfail status`: where an analysis stands, while it runs or after it has ended.

use std::path::Path;
use std::time::{Duration, SystemTime};

use pfail_adapters::launch::cluster::{self, Leftovers};
use serde::Serialize;

use super::cache::Stock;
use super::heartbeat::{State, Status};
use super::study_args::Place;
use super::{Error, terminal};
use crate::coordinator::WorkFolder;
use crate::coordinator::work_folder::CACHE_FILE;
use crate::report::table::Table;
use crate::report::words::{count, counted, duration, interval, probability};
use crate::study::Source;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  watch pfail status study.toml")]
pub(super) struct Args {
    #[command(flatten)]
    place: Place,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Standing {
    #[serde(flatten)]
    status: Status,
    /// Exact even after a kill, but out of reach while the analysis runs.
    cache: Option<Stock>,
    /// What is left with a scheduler while no analysis runs.
    scheduler: Option<Leftovers>,
}

impl Args {
    pub fn run(&self) -> Result<(), Error> {
        // Only read, since a study that is being edited should not hide its status.
        Source::read(&self.place.study, Vec::new())?;
        let standing = Standing::of(&self.place.work_dir());
        terminal::print(&if self.json {
            serde_json::to_string_pretty(&standing).unwrap_or_default() + "\n"
        } else {
            standing.to_text(&self.place.study)
        })
    }
}

impl Standing {
    fn of(work_dir: &Path) -> Self {
        let is_in_use = WorkFolder::is_in_use(work_dir);
        let mut status = Status::read(work_dir).unwrap_or_default();
        let (mut cache, mut scheduler) = (None, None);
        if !is_in_use {
            if status.state == State::Running {
                status.state = State::Died;
            }
            let survey = cluster::survey(work_dir).inspect_err(|why| tracing::warn!("{why}"));
            scheduler = survey.ok().flatten();
            let left = scheduler.clone().unwrap_or_default();
            status.progress.running = left.running as u64;
            status.progress.queued = left.queued as u64;
            status.seconds_left = None;
            if work_dir.join(CACHE_FILE).exists() {
                cache = stock(work_dir)
                    .inspect_err(|error| tracing::warn!("{error}"))
                    .ok();
            }
        }
        Self {
            status,
            cache,
            scheduler,
        }
    }

    fn to_text(&self, study: &Path) -> String {
        let (status, progress) = (&self.status, &self.status.progress);
        let updated = SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(status.updated));
        let ago = duration(
            updated
                .and_then(|then| then.elapsed().ok())
                .unwrap_or_default()
                .as_secs_f64(),
        );
        let state = match status.state {
            State::NotStarted => "not started".to_owned(),
            State::Running => format!(
                "running for {} as process {}",
                duration(status.seconds),
                status.pid
            ),
            State::Finished => format!("finished {ago} ago"),
            State::NotConverged => format!("ended without converging {ago} ago"),
            State::Interrupted => format!("interrupted {ago} ago; the same command resumes"),
            State::Detached => format!("detached {ago} ago; the same command resumes"),
            State::Failed => format!("stopped by an error {ago} ago"),
            State::Died => format!("died {ago} ago; the same command resumes"),
        };
        let mut rows = Vec::new();
        if status.state != State::NotStarted {
            let expected = progress
                .expected
                .filter(|&expected| expected > progress.done);
            let of = expected
                .map(|all| format!(" of about {}", count(all)))
                .unwrap_or_default();
            rows.extend([
                ("Method", status.method.clone()),
                (
                    "Done",
                    format!(
                        "{}{of}, {} from the cache",
                        count(progress.done),
                        count(progress.cached)
                    ),
                ),
                ("Running", count(progress.running)),
                ("Queued", count(progress.queued)),
                ("Failed", count(progress.failed)),
            ]);
        }
        if let Some(left) = &self.scheduler {
            rows.push(("To collect", count(left.finished as u64)));
            rows.extend((left.lost > 0).then(|| ("Lost", count(left.lost as u64))));
            rows.extend((!left.jobs.is_empty()).then(|| ("Jobs", left.jobs.join(", "))));
            rows.extend(left.reasons.iter().map(|why| ("Waiting", why.clone())));
        }
        rows.extend(
            status
                .seconds_left
                .map(|left| ("Time left", format!("about {}", duration(left)))),
        );
        rows.extend(progress.estimate.map(|estimate| {
            let range = estimate
                .interval
                .map(|range| format!(" ({})", interval(range)));
            let name = if status.state == State::Finished {
                "Pf"
            } else {
                "Pf so far"
            };
            (
                name,
                probability(estimate.pf) + range.as_deref().unwrap_or_default(),
            )
        }));
        rows.extend(self.cache.as_ref().map(|stock| {
            (
                "In the cache",
                format!(
                    "{}, {} of them failed",
                    counted(stock.runs, "run"),
                    count(stock.failed)
                ),
            )
        }));
        let title = format!("{}: {state}", study.display());
        if rows.is_empty() {
            return title + "\n";
        }
        let rows = rows
            .into_iter()
            .map(|(name, value)| vec![name.to_owned(), value]);
        let causes = progress
            .causes
            .iter()
            .map(|(cause, runs)| vec![count(*runs), cause.clone()]);
        Table::new(title, &[], rows)
            .to_text(usize::MAX)
            .split_off(1)
            + &Table::new("Why runs failed", &[], causes).to_text(usize::MAX)
            + &status
                .error
                .as_ref()
                .map(|error| format!("\nerror: {error}\n"))
                .unwrap_or_default()
    }
}

fn stock(work_dir: &Path) -> Result<Stock, Error> {
    let folder = WorkFolder::take(work_dir)?;
    let mut total = Stock::default();
    for stock in Stock::by_model(&folder.open_cache()?)?.into_values() {
        total.runs += stock.runs;
        total.failed += stock.failed;
        total.seconds += stock.seconds;
    }
    Ok(total)
}
