//! The driver's loop: collect what has finished, ask the queue, submit what waits.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::super::batch::ask_queues;
use super::super::reply::Reply;
use super::super::scheduler::Client;
use super::super::site::Site;
use super::super::{leftovers, run_folder};
use super::follow::Followed;
use super::inquiry::Queue;
use super::messages::{GATHER, Message, Progress, Request};
use super::notices::Notices;
use super::run::Stage;
use super::submit::{Outbox, Submitter};
use crate::launch::{Backlog, Ending};
use crate::lock;

/// Between two looks at the folders of the runs that have started.
const LONGEST_BETWEEN_SCANS: Duration = Duration::from_secs(1);

pub(super) struct Driver {
    site: Site,
    client: Client,
    progress: Arc<Mutex<Progress>>,
    batches: Vec<Followed>,
    outbox: Outbox,
    notices: Notices,
    /// Whether the runs that nobody asks for are another analysis's business.
    is_trial: bool,
    received: u64,
    next_scan: Instant,
    next_poll: Instant,
    is_queue_silent: bool,
}

impl Driver {
    pub fn new(
        site: Site,
        client: Client,
        progress: Arc<Mutex<Progress>>,
        batches: Vec<Followed>,
        is_trial: bool,
    ) -> Self {
        Self {
            site,
            client,
            progress,
            batches,
            outbox: Outbox::default(),
            notices: Notices::default(),
            is_trial,
            received: 0,
            next_scan: Instant::now(),
            next_poll: Instant::now(),
            is_queue_silent: false,
        }
    }

    pub fn run(mut self, inbox: &Receiver<Message>) {
        loop {
            match inbox.recv_timeout(GATHER) {
                Ok(Message::Submit(request)) => self.outbox.waiting.push_back(request),
                Ok(Message::Adopt(request)) => self.adopt(request),
                Ok(Message::ShutDown(ending, _done)) => return self.shut_down(ending),
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {
                    self.step();
                    continue;
                }
            }
            self.received += 1;
        }
    }

    fn adopt(&mut self, request: Request) {
        let mut runs = self.batches.iter_mut().flat_map(|it| &mut it.runs);
        match runs.find(|run| run.place.folder == request.folder) {
            Some(run) => run.request = Some(request),
            None => request.answer(Reply::withdrawn()),
        }
    }

    fn step(&mut self) {
        if !lock(&self.progress).has_gathered(self.received) {
            return;
        }
        let (now, poll) = (Instant::now(), self.site.config.poll());
        let mut answered = false;
        if now >= self.next_scan || now >= self.next_poll {
            self.next_scan = now + LONGEST_BETWEEN_SCANS.min(poll / 4);
            for followed in &mut self.batches {
                answered |= followed.collect(&self.site);
            }
        }
        // Finished runs first make room for others, which may then join the same array.
        if !answered {
            self.withdraw_unwanted();
            if now >= self.next_poll && self.batches.iter().any(Followed::needs_queue) {
                answered = self.poll();
                self.next_poll = Instant::now() + poll;
            }
        }
        if !answered {
            answered = self.submit_waiting();
        }
        self.publish(answered);
    }

    /// Tells whether a launch was answered.
    fn submit_waiting(&mut self) -> bool {
        let Some(scheduler) = self.site.scheduler else {
            return false;
        };
        let had_jobs = self.batches.iter().any(Followed::needs_queue);
        let mut submitter = Submitter {
            scheduler,
            site: &self.site,
            client: &self.client,
            outbox: &mut self.outbox,
            batches: &mut self.batches,
            notices: &mut self.notices,
        };
        let answered = submitter.submit_waiting(self.is_trial);
        if !had_jobs && self.batches.iter().any(Followed::needs_queue) {
            // Nothing is to be learnt from the queue so soon.
            self.next_poll = Instant::now() + self.site.config.poll();
        }
        answered
    }

    /// Tells whether a launch was answered.
    fn poll(&mut self) -> bool {
        let open = self
            .batches
            .iter()
            .filter(|it| it.needs_queue() || it.runs.is_empty());
        let open = Vec::from_iter(open.map(|followed| &followed.batch));
        let mut answered = false;
        for (scheduler, answer) in ask_queues(&self.client, &open) {
            if self.client.stop.is_cancelled() {
                break;
            }
            let is_own = self.site.submits_to(scheduler);
            if is_own {
                self.note_silence(answer.as_ref().err());
            }
            let listing = match answer {
                Ok(listing) => Some(listing),
                // Its commands may not even exist here. The runs' pulses still tell if they live.
                Err(_) if !is_own => Some(Vec::new()),
                Err(_) => None,
            };
            let batches = self.batches.iter_mut();
            for followed in batches.filter(|it| it.batch.scheduler.name() == scheduler.name()) {
                let mut queue = Queue {
                    listing: listing.as_deref(),
                    site: &self.site,
                    client: &self.client,
                    notices: &mut self.notices,
                };
                answered |= followed.compare(&mut queue);
            }
        }
        self.batches.retain(|followed| !followed.retire());
        answered
    }

    fn note_silence(&mut self, why: Option<&String>) {
        match (why, self.is_queue_silent) {
            (Some(why), false) => {
                tracing::warn!("the scheduler does not answer, so pfail keeps waiting: {why}");
            }
            (None, true) => tracing::info!("the scheduler answers again"),
            _ => {}
        }
        self.is_queue_silent = why.is_some();
    }

    /// An analysis that needs a new run has replayed its past, so it will not ask for the queued
    /// runs that it has not asked for yet: the study has changed. Were it to, nothing is lost.
    fn withdraw_unwanted(&mut self) {
        let has_moved_on = !self.outbox.waiting.is_empty() && !self.is_trial;
        let mut unwanted = 0;
        for followed in self.batches.iter_mut().filter(|it| it.is_inherited) {
            let is_foreign = !self.site.submits_to(followed.batch.scheduler);
            unwanted += followed.withdraw(|is_asked| match is_foreign {
                true => is_asked || !self.is_trial,
                false => has_moved_on && !is_asked,
            });
        }
        if unwanted > 0 {
            tracing::info!("withdrew queued runs ({unwanted}), since the study has changed");
        }
    }

    fn backlog(&self) -> Backlog {
        let mut backlog = Backlog::default();
        for run in self.batches.iter().flat_map(|followed| &followed.runs) {
            *match run.stage {
                Stage::Queued => &mut backlog.queued,
                Stage::Started => &mut backlog.running,
                Stage::Ended(..) => &mut backlog.finished,
            } += 1;
        }
        backlog
    }

    fn publish(&self, answered: bool) {
        let runs = || self.batches.iter().flat_map(|followed| &followed.runs);
        let is_needed = !self.outbox.waiting.is_empty() || runs().any(|run| run.request.is_some());
        let is_idle = is_needed && !answered && self.batches.iter().all(Followed::is_settled);
        let mut progress = lock(&self.progress);
        progress.backlog = self.backlog();
        progress.idle_at = is_idle.then_some(self.received);
    }

    /// Dropping the askers tells each launch that it was interrupted.
    fn shut_down(mut self, ending: Ending) {
        let client = Client::default();
        let unsubmitted = self.outbox.waiting.len();
        for request in self.outbox.waiting.drain(..) {
            run_folder::discard(&request.folder);
        }
        for followed in &mut self.batches {
            followed.scan();
            let is_spared = self.is_trial && followed.is_inherited;
            match ending {
                Ending::Cancel if !is_spared && followed.needs_queue() => {
                    if let Err(why) = leftovers::cancel_batch(&mut followed.batch, &client) {
                        tracing::warn!("{why}; `pfail cancel` tries again");
                    }
                    followed.runs.clear();
                }
                Ending::Withdraw if !is_spared => drop(followed.withdraw(|_| true)),
                _ => {}
            }
        }
        let Backlog {
            queued, running, ..
        } = self.backlog();
        if queued + running > 0 {
            tracing::info!(
                "runs left with the scheduler: {running} running, {queued} queued. `pfail run` \
                 collects them, `pfail status` shows them and `pfail cancel` ends them"
            );
        }
        if ending == Ending::Detach && unsubmitted > 0 {
            tracing::info!("runs that had no room in the queue ({unsubmitted}) go out next time");
        }
    }
}
