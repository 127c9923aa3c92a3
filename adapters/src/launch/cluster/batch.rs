//! The record of one job array, in `cluster/NAME/` of the work folder. It is written before the
//! array is submitted, so no job exists that a later pfail could not find.
//!
//! Whoever creates a run's claim file owns the run: a task to execute it, or the coordinator to
//! withdraw it. So a run starts at most once, whatever the scheduler does or says.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::run_folder::{read_json, write_json};
use super::scheduler::{self, Client, Entry, Handle, Scheduler};
use crate::files;

pub(super) const BATCHES_DIR: &str = "cluster";
pub(super) const RUNS_DIR: &str = "runs";
const RECORD_FILE: &str = "batch.json";
/// What the submit command printed.
const RECEIPT_FILE: &str = "submitted.txt";
/// Keeps a cancel command within what a system allows.
const MOST_TASKS_IN_A_COMMAND: usize = 500;

#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    pub scheduler: String,
    pub throttle: usize,
    /// The names of each task's run folders.
    pub tasks: Vec<Vec<String>>,
    /// See `ClusterConfig::limits`.
    pub limits: String,
    pub poll: Duration,
    /// How often a task rewrites its claim, to show that it lives.
    pub pulse: Duration,
}

pub(super) struct Batch {
    pub name: String,
    pub folder: PathBuf,
    pub record: Record,
    pub scheduler: &'static dyn Scheduler,
    pub id: Option<String>,
}

/// A run's place in a batch.
#[derive(Clone, Debug)]
pub(super) struct Place {
    /// From 1.
    pub task: usize,
    /// Within the task, from 0.
    pub turn: usize,
    pub folder: PathBuf,
}

impl Place {
    pub fn claim_name(&self) -> String {
        format!("{}.{}.claim", self.task, self.turn)
    }
}

impl Batch {
    pub fn open(folder: &Path) -> io::Result<Self> {
        let record: Record = read_json(&folder.join(RECORD_FILE))?;
        let scheduler = scheduler::named(&record.scheduler).ok_or(ErrorKind::InvalidData)?;
        let receipt = fs::read(folder.join(RECEIPT_FILE)).unwrap_or_default();
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        Ok(Self {
            name: name.into_owned(),
            folder: folder.to_owned(),
            record,
            scheduler,
            id: scheduler.job_id(&String::from_utf8_lossy(&receipt)),
        })
    }

    /// A folder without a record was never submitted. One that cannot be read may have been.
    pub fn all(work_dir: &Path) -> Result<Vec<Self>, String> {
        let mut batches = Vec::new();
        let entries = fs::read_dir(work_dir.join(BATCHES_DIR)).into_iter();
        for folder in entries.flatten().flatten().map(|entry| entry.path()) {
            match Self::open(&folder) {
                Ok(batch) => batches.push(batch),
                Err(error)
                    if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
                Err(error) => {
                    return Err(format!(
                        "cannot read {}: {error}; cancel the job of that name if it is still \
                         queued, and remove the folder",
                        folder.join(RECORD_FILE).display()
                    ));
                }
            }
        }
        Ok(batches)
    }

    pub fn save(&self) -> io::Result<()> {
        write_json(&self.folder.join(RECORD_FILE), &self.record)
    }

    pub fn remove(&self) {
        let _ = fs::remove_file(self.folder.join(RECORD_FILE));
        let _ = fs::remove_dir_all(&self.folder);
    }

    pub fn receipt(&self) -> PathBuf {
        self.folder.join(RECEIPT_FILE)
    }

    pub fn places(&self) -> Vec<Place> {
        let work_dir = self.folder.ancestors().nth(2).unwrap_or(&self.folder);
        let mut places = Vec::new();
        for (names, task) in self.record.tasks.iter().zip(1..) {
            places.extend(names.iter().enumerate().map(|(turn, name)| Place {
                task,
                turn,
                folder: work_dir.join(RUNS_DIR).join(name),
            }));
        }
        places
    }

    /// Those whose runs have been neither collected nor given up.
    pub fn open_places(&self) -> Vec<Place> {
        let mut places = self.places();
        places.retain(|place| !matches!(place.folder.try_exists(), Ok(false)));
        places
    }

    pub fn is_last_of_its_task(&self, place: &Place) -> bool {
        let runs = self.record.tasks.get(place.task - 1);
        runs.is_none_or(|runs| place.turn + 1 >= runs.len())
    }

    pub fn claim_path(&self, place: &Place) -> PathBuf {
        self.folder.join(place.claim_name())
    }

    /// Whether the run is now the caller's.
    pub fn claim(&self, place: &Place) -> io::Result<bool> {
        match File::create_new(self.claim_path(place)) {
            Ok(_) => Ok(true),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// Shows in one listing which runs have been claimed.
    pub fn file_names(&self) -> HashSet<String> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        names.collect()
    }

    /// Why the script gave up before it reached a run.
    pub fn script_failure(&self, task: usize) -> Option<String> {
        let text = fs::read_to_string(self.folder.join(format!("{task}.failed"))).ok()?;
        Some(text.trim().to_owned())
    }

    pub fn log(&self, task: usize) -> String {
        files::tail(&self.folder.join(format!("{task}.log")))
    }

    /// For messages.
    pub fn title(&self) -> String {
        let id = self.id.as_deref().unwrap_or(&self.name);
        format!("{} job {id}", self.scheduler.name())
    }

    /// Its part of a listing, which also supplies an id that was lost.
    pub fn find_in<'a>(&mut self, listing: &'a [Entry]) -> Vec<&'a Entry> {
        let entries = Vec::from_iter(listing.iter().filter(|entry| entry.name == self.name));
        if self.id.is_none() {
            self.id = entries.first().map(|entry| entry.id.clone());
        }
        entries
    }

    pub fn handle(&self) -> Handle<'_> {
        Handle {
            name: &self.name,
            id: self.id.as_deref(),
        }
    }

    /// Cancels `tasks`, or with `None` all of them.
    pub fn cancel(&mut self, client: &Client, tasks: Option<&[usize]>) -> Result<(), String> {
        if tasks.is_some_and(<[usize]>::is_empty) {
            return Ok(());
        }
        // An old id may have gone to another job by now, so the name must vouch for it.
        let listing = self.scheduler.list(client, &[self.handle()])?;
        let is_live = self
            .find_in(&listing)
            .iter()
            .any(|it| !it.state.has_ended());
        let Some(id) = self.id.as_deref().filter(|_| is_live) else {
            return Ok(());
        };
        let cancel = |tasks| scheduler::cancel(self.scheduler, client, id, tasks);
        match tasks {
            Some(tasks) => tasks.chunks(MOST_TASKS_IN_A_COMMAND).try_for_each(cancel),
            None => cancel(&[]),
        }
    }
}

type Answer = (&'static dyn Scheduler, Result<Vec<Entry>, String>);

/// One question to each scheduler that has any of `batches`.
pub(super) fn ask_queues(client: &Client, batches: &[&Batch]) -> Vec<Answer> {
    let mut answers: Vec<Answer> = Vec::new();
    for scheduler in batches.iter().map(|batch| batch.scheduler) {
        let is_same = |other: &dyn Scheduler| other.name() == scheduler.name();
        if !answers.iter().any(|(asked, _)| is_same(*asked)) {
            let own = batches.iter().filter(|batch| is_same(batch.scheduler));
            let handles = Vec::from_iter(own.map(|batch| batch.handle()));
            answers.push((scheduler, scheduler.list(client, &handles)));
        }
    }
    answers
}
