//! The launcher's end of the driver's thread.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, mpsc};

use tokio::sync::oneshot;

use super::super::batch::{Batch, RUNS_DIR};
use super::super::reply::Reply;
use super::super::run_folder;
use super::super::scheduler::Client;
use super::super::site::Site;
use super::follow::Followed;
use super::messages::{GATHER, Message, Progress, Request};
use super::thread::Driver;
use crate::launch::{Backlog, Ending, Job, Prepare};
use crate::{Failure, lock};

const GATHER_STEPS: u32 = 4;

pub(in crate::launch::cluster) struct Remote {
    messages: mpsc::Sender<Message>,
    progress: Arc<Mutex<Progress>>,
    client: Client,
    /// The folders of earlier processes' runs, by [`Job::folder`].
    inherited: Mutex<HashMap<PathBuf, PathBuf>>,
}

impl Remote {
    /// `None` when there is nothing to submit to and nothing to take over.
    pub fn start(site: &Site, is_trial: bool) -> Result<Option<Self>, String> {
        let (mut batches, mut inherited) = (Vec::new(), HashMap::new());
        for batch in Batch::all(&site.work_dir)? {
            let places = batch.open_places();
            for place in &places {
                inherited.extend(run_folder::stem(&place.folder).zip(Some(place.folder.clone())));
            }
            match places.is_empty() {
                true => batch.remove(),
                false => batches.push(Followed::new(batch, places, true)),
            }
        }
        remove_unsubmitted(site, &batches);
        if site.scheduler.is_none() && batches.is_empty() {
            return Ok(None);
        }
        let (messages, inbox) = mpsc::channel();
        let remote = Self {
            messages,
            progress: Arc::default(),
            client: Client::default(),
            inherited: Mutex::new(inherited),
        };
        let (client, progress) = (remote.client.clone(), remote.progress.clone());
        let driver = Driver::new(site.clone(), client, progress, batches, is_trial);
        let thread = std::thread::Builder::new().name("scheduler".to_owned());
        let started = thread.spawn(move || driver.run(&inbox));
        started.map_err(|error| format!("cannot start a thread: {error}"))?;
        Ok(Some(remote))
    }

    /// `None` if no earlier process has left this run.
    pub async fn adopt(&self, job: &Job) -> Option<Reply> {
        let folder = lock(&self.inherited).remove(&job.folder)?;
        lock(&self.progress).announced += 1;
        Some(self.ask(Message::Adopt, job, folder, false).await)
    }

    pub async fn submit(
        &self,
        job: &Job,
        prepare: Prepare<'_>,
        alone: bool,
    ) -> Result<Reply, Failure> {
        lock(&self.progress).announced += 1;
        let folder = run_folder::create(job, prepare);
        let folder = folder.inspect_err(|_| lock(&self.progress).announced -= 1)?;
        Ok(self.ask(Message::Submit, job, folder, alone).await)
    }

    async fn ask(
        &self,
        kind: fn(Request) -> Message,
        job: &Job,
        folder: PathBuf,
        alone: bool,
    ) -> Reply {
        let (reply, answer) = oneshot::channel();
        let _ = self.messages.send(kind(Request {
            folder,
            timeout: job.timeout,
            alone,
            reply,
        }));
        // Timed on the launches' own thread and in steps, so that a stall of that thread does not
        // look like the end of the batch.
        let number = lock(&self.progress).announced;
        for _ in 0..GATHER_STEPS {
            tokio::time::sleep(GATHER / GATHER_STEPS).await;
        }
        if lock(&self.progress).announced == number {
            lock(&self.progress).gathered = number;
        }
        answer.await.unwrap_or(Reply::Interrupted)
    }

    pub fn backlog(&self) -> Backlog {
        lock(&self.progress).backlog
    }

    pub fn only_waits(&self) -> bool {
        let progress = lock(&self.progress);
        progress.idle_at == Some(progress.announced)
    }

    pub async fn shut_down(&self, ending: Ending) {
        let (done, ended) = oneshot::channel();
        let _ = self.messages.send(Message::ShutDown(ending, done));
        self.client.stop.cancel();
        let _ = ended.await;
    }
}

/// Removes the folders that were written for an array that never came about.
fn remove_unsubmitted(site: &Site, batches: &[Followed]) {
    let runs = batches.iter().flat_map(|followed| &followed.runs);
    let known: HashSet<_> = runs.map(|run| &run.place.folder).collect();
    let entries = fs::read_dir(site.work_dir.join(RUNS_DIR)).into_iter();
    for folder in entries.flatten().flatten().map(|entry| entry.path()) {
        if run_folder::stem(&folder).is_some() && !known.contains(&folder) {
            let _ = fs::remove_dir_all(folder);
        }
    }
}
