//! `pfail status`: where an analysis stands, while it runs or after it has ended.

use std::path::Path;
use std::time::{Duration, SystemTime};

use pfail_adapters::launch::cluster::{self, Leftovers};
use serde::Serialize;

use super::cache::RunCounts;
use super::heartbeat::{State, Status};
use super::study_args::Place;
use super::{Error, terminal};
use crate::analysis::words::{count, counted, duration, interval, probability};
use crate::coordinator::WorkFolder;
use crate::coordinator::work_folder::{CACHE_FILE, STATUS_FILE, read_json};
use crate::report::table::{Table, or_blank};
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
    /// What the analysis was of, if not of the study as it stands. Its estimate is then left out.
    stale: Option<String>,
    /// Exact even after a kill, but out of reach while the analysis runs.
    cache: Option<RunCounts>,
    /// What is left with a scheduler while no analysis runs.
    scheduler: Option<Leftovers>,
}

impl Args {
    pub fn run(&self) -> Result<(), Error> {
        // Only read, since a study that is being edited should not hide its status.
        let source = Source::read(&self.place.study, Vec::new())?;
        let standing = Standing::of(&source, &self.place.work_dir());
        terminal::print(&if self.json {
            serde_json::to_string_pretty(&standing).unwrap_or_default() + "\n"
        } else {
            standing.to_text(&self.place.study)
        })
    }
}

impl Standing {
    fn of(source: &Source, work_dir: &Path) -> Self {
        let is_in_use = WorkFolder::is_in_use(work_dir);
        let mut status: Status = read_json(work_dir, STATUS_FILE).unwrap_or_default();
        let stale = status.provenance.difference(source);
        if stale.is_some() {
            status.progress.estimate = None;
        }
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
                cache = counts(work_dir)
                    .inspect_err(|error| tracing::warn!("{error}"))
                    .ok();
            }
        }
        Self {
            status,
            stale,
            cache,
            scheduler,
        }
    }

    fn to_text(&self, study: &Path) -> String {
        let (study, state) = (study.display(), state_in_words(&self.status));
        let title = match &self.stale {
            Some(what) => format!(
                "{study}: no current result\nThe last analysis here is of {what}.\nIts state: {state}"
            ),
            None => format!("{study}: {state}"),
        };
        let causes = self.status.progress.causes.iter();
        let causes = causes.map(|(cause, runs)| (count(*runs), cause.clone()));
        let mut text = Table::of_pairs(title, self.facts()).to_opening_text();
        text += &Table::of_pairs("Why runs failed", causes).to_text(usize::MAX);
        if let Some(error) = &self.status.error {
            text += &format!("\nerror: {error}\n");
        }
        text
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        let (status, progress) = (&self.status, &self.status.progress);
        let mut facts = Vec::new();
        if status.state != State::NotStarted {
            facts.extend([
                ("Method", status.method.clone()),
                ("Done", points_done(status)),
                ("Running", count(progress.running)),
                ("Queued", count(progress.queued)),
                ("Failed", count(progress.failed)),
            ]);
        }
        let overrides = status.provenance.overrides.join(" ");
        facts.extend((!overrides.is_empty()).then_some(("Run with", overrides)));
        if !matches!(status.state, State::Finished | State::NotConverged) {
            facts.extend(progress.stage.iter().map(|it| ("At", it.label.clone())));
        }
        if let Some(left) = &self.scheduler {
            facts.push(("To collect", count(left.finished as u64)));
            facts.extend((left.lost > 0).then(|| ("Lost", count(left.lost as u64))));
            facts.extend((!left.jobs.is_empty()).then(|| ("Jobs", left.jobs.join(", "))));
            facts.extend(left.reasons.iter().map(|why| ("Waiting", why.clone())));
        }
        if let Some(left) = status.seconds_left {
            facts.push(("Time left", format!("about {}", duration(left))));
        }
        if let Some(estimate) = progress.estimate {
            let name = match status.state {
                State::Finished => "Pf",
                _ => "Pf so far",
            };
            let range = or_blank(estimate.interval, |ends| format!(" ({})", interval(ends)));
            facts.push((name, probability(estimate.pf) + &range));
        }
        if let Some(counts) = &self.cache {
            let (runs, failed) = (counted(counts.runs, "run"), count(counts.failed));
            facts.push(("In the cache", format!("{runs}, {failed} of them failed")));
        }
        facts
    }
}

fn state_in_words(status: &Status) -> String {
    let updated = SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(status.updated));
    let age = updated.and_then(|then| then.elapsed().ok());
    let ago = duration(age.unwrap_or_default().as_secs_f64());
    match status.state {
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
    }
}

fn points_done(status: &Status) -> String {
    let progress = &status.progress;
    let is_over = matches!(status.state, State::Finished | State::NotConverged);
    let of = match progress.expected {
        Some(all) if all > progress.done && !is_over => format!(" of about {}", count(all)),
        _ => String::new(),
    };
    let (done, cached) = (count(progress.done), count(progress.cached));
    format!("{done}{of}, {cached} from the cache")
}

fn counts(work_dir: &Path) -> Result<RunCounts, Error> {
    let folder = WorkFolder::take(work_dir)?;
    let cache = folder.open_cache()?;
    Ok(RunCounts::total(&cache)?)
}
