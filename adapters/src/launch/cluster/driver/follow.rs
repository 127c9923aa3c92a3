//! Follows the runs of one array, by their files and by what the queue says of their tasks.

use std::collections::{BTreeSet, HashMap};

use super::super::batch::{Batch, Place};
use super::super::reply::Reply;
use super::super::run_folder::{self, Outcome};
use super::super::scheduler::{Client, Entry, State, state_of};
use super::super::site::Site;
use super::inquiry::{Inquiry, Queue};
use super::run::{Run, Stage, may_be_schedulers_doing};
use crate::launch::Exit;

/// An array that waits its turn for so many polls is worth a word.
const POLLS_IN_A_LONG_WAIT: u32 = 10;

pub(super) struct Followed {
    pub batch: Batch,
    /// Those that are neither handed over nor given up.
    pub runs: Vec<Run>,
    /// Whether an earlier process submitted it.
    pub is_inherited: bool,
    has_asked_queue: bool,
    has_left_queue: bool,
    /// Answers in a row in which all of it waited for its turn.
    waits: u32,
}

impl Followed {
    pub fn new(batch: Batch, places: Vec<Place>, is_inherited: bool) -> Self {
        let run = |place| Run {
            place,
            stage: Stage::Queued,
            request: None,
            suspicion: None,
        };
        Self {
            batch,
            runs: places.into_iter().map(run).collect(),
            is_inherited,
            has_asked_queue: !is_inherited,
            has_left_queue: false,
            waits: 0,
        }
    }

    pub fn unfinished_tasks(&self) -> BTreeSet<usize> {
        let runs = self.runs.iter().filter(|run| !run.has_ended());
        runs.map(|run| run.place.task).collect()
    }

    pub fn needs_queue(&self) -> bool {
        (self.runs.iter()).any(|run| !run.has_ended() || run.request.is_some())
    }

    /// Whether every run that is asked for is in the scheduler's hands, as far as can be told.
    pub fn is_settled(&self) -> bool {
        let is_known = self.has_asked_queue && self.batch.id.is_some();
        let mut asked = self.runs.iter().filter(|run| run.request.is_some());
        asked.all(|run| is_known && !run.is_in_question() && !run.has_ended())
    }

    /// Removes the record once neither a task nor a later pfail can need it, and tells if it did.
    pub fn retire(&self) -> bool {
        let is_done = self.runs.is_empty() && self.has_left_queue;
        let is_done = is_done && self.batch.open_places().is_empty();
        if is_done {
            self.batch.remove();
        }
        is_done
    }

    pub fn scan(&mut self) {
        if self.runs.iter().all(Run::has_ended) {
            return;
        }
        let claims = self.batch.file_names();
        for run in &mut self.runs {
            if matches!(run.stage, Stage::Queued) && claims.contains(&run.place.claim_name()) {
                (run.stage, run.suspicion) = (Stage::Started, None);
            }
            if matches!(run.stage, Stage::Started) {
                run.look_for_marker();
            }
        }
    }

    /// Hands over what the files alone decide. Tells whether a launch was answered.
    pub fn collect(&mut self, site: &Site) -> bool {
        self.scan();
        let is_inherited = self.is_inherited;
        self.settle(|batch, run| {
            let (Stage::Ended(marker, _), Some(request)) = (&run.stage, &run.request) else {
                return None;
            };
            match &marker.result {
                // What was wrong then may have been put right.
                Outcome::Unusable(_) if is_inherited => Some(Reply::withdrawn()),
                Outcome::Unusable(why) => Some(Reply::Failed(why.clone())),
                Outcome::Disturbed => Some(Reply::disturbed()),
                Outcome::Exit(Exit::TimedOut) if marker.timeout != request.timeout => {
                    Some(Reply::withdrawn())
                }
                Outcome::Exit(exit) if !may_be_schedulers_doing(batch, &run.place, exit) => {
                    run.hand_over(exit, site, is_inherited)
                }
                Outcome::Exit(_) | Outcome::Stopped => None,
            }
        })
    }

    /// Gives up the runs that have not started and that `choose` picks by whether they are asked
    /// for. Tells how many.
    pub fn withdraw(&mut self, choose: impl Fn(bool) -> bool) -> usize {
        let (before, mut tasks) = (self.runs.len(), BTreeSet::new());
        self.settle(|batch, run| {
            let is_ours = choose(run.request.is_some()) && run.take_back(batch);
            tasks.extend(is_ours.then_some(run.place.task));
            is_ours.then(Reply::withdrawn)
        });
        self.cancel_idle(&tasks);
        before - self.runs.len()
    }

    /// Those of `tasks` that have nothing left to do. They would do no harm, so this may fail.
    fn cancel_idle(&mut self, tasks: &BTreeSet<usize>) {
        let idle = Vec::from_iter(tasks.difference(&self.unfinished_tasks()).copied());
        // A client of its own, since shutting down must not cut this short.
        if let Err(why) = self.batch.cancel(&Client::default(), Some(&idle)) {
            tracing::debug!("cannot cancel tasks of {}: {why}", self.batch.title());
        }
    }

    /// Deals with the runs that the queue says will not finish. Tells whether a launch was answered.
    pub fn compare(&mut self, queue: &mut Queue) -> bool {
        self.has_asked_queue = true;
        let Some(listing) = queue.listing else {
            self.runs.iter_mut().for_each(|run| run.suspicion = None);
            return false;
        };
        let entries = self.batch.find_in(listing);
        self.has_left_queue = entries.iter().all(|entry| entry.state.has_ended());
        self.explain_long_wait(&entries, queue);
        let started = self
            .runs
            .iter()
            .filter(|it| matches!(it.stage, Stage::Started));
        let mut inquiry = Inquiry {
            busy: started.map(|run| run.place.task).collect(),
            dead: BTreeSet::new(),
            is_empty: listing.is_empty() && self.batch.id.is_some(),
            is_inherited: self.is_inherited,
            limits: HashMap::new(),
            queue,
        };
        let mut given_up = BTreeSet::new();
        let answered = self.settle(|batch, run| {
            let reply = inquiry.judge(batch, run, state_of(&entries, run.place.task))?;
            if let Reply::Again { why, strikes: 1.. } = &reply {
                let why = why.lines().next().unwrap_or_default();
                let message = format!("{}: {why}; the run goes out again", batch.title());
                inquiry.queue.notices.warn(message);
            }
            given_up.extend((!matches!(reply, Reply::Finished(_))).then_some(run.place.task));
            Some(reply)
        });
        if !self.has_left_queue {
            self.cancel_idle(&given_up);
        }
        answered
    }

    fn explain_long_wait(&mut self, entries: &[&Entry], queue: &mut Queue) {
        let states = self
            .runs
            .iter()
            .map(|run| state_of(entries, run.place.task));
        let reasons = states.map(|state| match state {
            Some(State::Queued(why)) => Some(why),
            _ => None,
        });
        let reasons = reasons.collect::<Option<Vec<_>>>().unwrap_or_default();
        self.waits = if reasons.is_empty() {
            0
        } else {
            self.waits + 1
        };
        if self.waits == POLLS_IN_A_LONG_WAIT {
            let Batch { scheduler, id, .. } = &self.batch;
            let why = reasons.into_iter().find_map(Option::clone);
            let why = why.or_else(|| scheduler.explain_wait(queue.client, id.as_deref()?));
            let why = why.as_deref().unwrap_or("the scheduler gives no reason");
            queue.notices.inform(format!(
                "{} is still waiting for its turn: {why}",
                self.batch.title()
            ));
        }
    }

    /// Drops each run that `decide` has a reply for. Tells whether a launch was answered.
    fn settle(&mut self, mut decide: impl FnMut(&Batch, &mut Run) -> Option<Reply>) -> bool {
        let mut answered = false;
        self.runs.retain_mut(|run| {
            let Some(reply) = decide(&self.batch, run) else {
                return true;
            };
            let has_result =
                matches!(&run.stage, Stage::Ended(it, _) if matches!(it.result, Outcome::Exit(_)));
            match reply {
                Reply::Finished(_) => {}
                // Its files may yet arrive for the next pfail.
                Reply::Failed(_) if has_result => {}
                _ => run_folder::discard(&run.place.folder),
            }
            if let Some(request) = run.request.take() {
                request.answer(reply);
                answered = true;
            }
            false
        });
        answered
    }
}
