//! Turns waiting runs into arrays.
//!
//! A scheduler throttles each array by itself, so `jobs` is shared out among the arrays, and a
//! slot is free again when its array has fewer tasks left than slots.

use std::collections::VecDeque;
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use super::super::batch::{Batch, Record};
use super::super::reply::Reply;
use super::super::run_folder;
use super::super::scheduler::{Client, Quota, Refusal, SCRIPT_FILE, Scheduler, has_other_jobs};
use super::super::site::Site;
use super::follow::Followed;
use super::messages::Request;
use super::notices::Notices;

/// For a site that does not say. A refusal corrects it.
const USUAL_ARRAY_LIMIT: usize = 1000;
/// A task shows this often within the grace period that it lives.
const PULSES_IN_GRACE: u32 = 6;
const FASTEST_PULSE: Duration = Duration::from_millis(50);
/// So many refusals of a single task, a poll apart and with none of the user's jobs in the queue,
/// show that the limit lets nothing through.
const REFUSALS_BY_OWN_LIMIT: u32 = 10;
/// The same for a limit that other people's jobs may be filling: an hour by default.
const REFUSALS_BY_SHARED_LIMIT: u32 = 180;

/// The runs that are ready to be submitted, and what the site has shown of its limits.
#[derive(Default)]
pub(super) struct Outbox {
    pub waiting: VecDeque<Request>,
    array_limit: Option<usize>,
    /// The most tasks to offer, since the queue was full.
    squeeze: Option<usize>,
    last_round: Option<Instant>,
    /// Whether the last round ended in a refusal.
    was_refused: bool,
    /// In a row, that no job of the user's explains.
    refusals: u32,
    has_been_accepted: bool,
}

/// The driver's parts that submitting needs.
pub(super) struct Submitter<'a> {
    pub scheduler: &'static dyn Scheduler,
    pub site: &'a Site,
    pub client: &'a Client,
    pub outbox: &'a mut Outbox,
    pub batches: &'a mut Vec<Followed>,
    pub notices: &'a mut Notices,
}

/// How many tasks and slots the next array gets.
fn next_array(
    waiting: usize,
    free: usize,
    jobs: usize,
    room: usize,
    limit: usize,
) -> (usize, usize) {
    // Slots that are busy now will want their share of the work later.
    let share = (waiting * free).div_ceil(jobs).max(free);
    let share = share.min(waiting).min(room);
    let arrays = share.div_ceil(limit).clamp(1, free.max(1));
    let tasks = share.div_ceil(arrays).min(limit);
    (tasks, free.div_ceil(arrays).min(tasks))
}

impl Submitter<'_> {
    /// Tells whether a launch was answered.
    pub fn submit_waiting(&mut self, is_trial: bool) -> bool {
        if self.outbox.waiting.is_empty() {
            return false;
        }
        let (mut free, mut room) = (
            self.site.jobs,
            self.site.config.submit_limit(self.site.jobs),
        );
        for followed in self.batches.iter() {
            // A trial would otherwise wait for a whole analysis.
            let is_own = self.site.submits_to(followed.batch.scheduler);
            if is_own && !(is_trial && followed.is_inherited) {
                let tasks = followed.unfinished_tasks().len();
                free = free.saturating_sub(tasks.min(followed.batch.record.throttle));
                room = room.saturating_sub(tasks);
            }
        }
        let is_idle = free == self.site.jobs && !self.outbox.was_refused;
        let is_early = |last: Instant| last.elapsed() < self.site.config.poll();
        if free == 0 || room == 0 || !is_idle && self.outbox.last_round.is_some_and(is_early) {
            return false;
        }
        let ended = self.round(free, room);
        self.outbox.last_round = Some(Instant::now());
        let Err(why) = ended else {
            return false;
        };
        for request in self.outbox.waiting.drain(..) {
            run_folder::discard(&request.folder);
            request.answer(Reply::Failed(why.clone()));
        }
        true
    }

    fn round(&mut self, mut free: usize, mut room: usize) -> Result<(), String> {
        let mut tasks = self.pack_waiting();
        let mut slots = self.site.jobs;
        self.outbox.was_refused = false;
        self.outbox.squeeze = self.outbox.squeeze.map(|most| most.saturating_mul(2));
        let mut ended = Ok(());
        while !tasks.is_empty() && free > 0 && room > 0 && !self.client.stop.is_cancelled() {
            let limit = self.array_limit(tasks.len());
            room = room.min(self.outbox.squeeze.unwrap_or(room));
            let (size, throttle) = next_array(tasks.len(), free, slots, room, limit);
            let refusal = match self.offer(&mut tasks, size, throttle) {
                Ok(refusal) => refusal,
                Err(why) => {
                    ended = Err(why);
                    break;
                }
            };
            match refusal {
                None => (free, slots, room) = (free - throttle, slots - throttle, room - size),
                Some(Refusal::ArrayTooLarge) => self.outbox.array_limit = Some(size / 2),
                Some(Refusal::QueueFull(_)) if size > 1 => self.outbox.squeeze = Some(size / 2),
                Some(_) => {
                    self.outbox.was_refused = true;
                    break;
                }
            }
        }
        self.outbox.waiting.extend(tasks.into_iter().flatten());
        ended
    }

    fn pack_waiting(&mut self) -> Vec<Vec<Request>> {
        let (mut tasks, pack) = (Vec::<Vec<Request>>::new(), self.site.config.pack());
        for request in self.outbox.waiting.drain(..) {
            match tasks.last_mut() {
                Some(task) if task.len() < pack && !request.alone && !task[0].alone => {
                    task.push(request)
                }
                _ => tasks.push(vec![request]),
            }
        }
        tasks
    }

    fn array_limit(&mut self, tasks: usize) -> usize {
        if tasks == 1 {
            return 1;
        }
        *self.outbox.array_limit.get_or_insert_with(|| {
            let stated = self.site.config.array_limit;
            let limit = stated.or_else(|| self.scheduler.array_limit(self.client));
            limit
                .filter(|&limit| limit > 0)
                .unwrap_or(USUAL_ARRAY_LIMIT)
        })
    }

    /// Submits the first `size` of `tasks`, and takes them unless they are turned down for sure.
    fn offer(
        &mut self,
        tasks: &mut Vec<Vec<Request>>,
        size: usize,
        throttle: usize,
    ) -> Result<Option<Refusal>, String> {
        let (mut batch, command) = self.write_batch(&tasks[..size], throttle)?;
        let printed = self
            .client
            .submit(&command, &batch.folder, &batch.receipt());
        let printed = printed.inspect_err(|_| batch.remove())?;
        batch.id = self.scheduler.job_id(&printed.stdout);
        let refusal = (printed.code != Some(0)).then(|| Refusal::of(&printed));
        // A command that retries by itself may have got through before it was ended.
        let refusal = refusal.filter(|_| printed.code.is_some() || batch.id.is_none());
        let (program, complaint) = (&printed.program, printed.complaint());
        match refusal {
            None => {
                (self.outbox.refusals, self.outbox.has_been_accepted) = (0, true);
                tracing::debug!("submitted {} with {size} tasks", batch.title());
            }
            Some(Refusal::NoAnswer) if self.client.stop.is_cancelled() => {}
            Some(Refusal::NoAnswer) => self.notices.warn(format!(
                "`{program}` failed, and pfail will look in the queue before it tries again: \
                 {complaint}"
            )),
            Some(Refusal::QueueFull(quota)) => {
                batch.remove();
                if size == 1 && self.is_shut_out(quota) {
                    return Err(format!(
                        "`{program}` keeps refusing even a single task, although you have no job \
                         in the queue: {complaint}"
                    ));
                }
                let message = "the queue takes no more for now, so the other runs follow later";
                self.notices.warn(format!("{message}: {complaint}"));
                return Ok(refusal);
            }
            Some(Refusal::ArrayTooLarge) if size > 1 => {
                batch.remove();
                return Ok(refusal);
            }
            Some(_) => {
                batch.remove();
                return Err(format!(
                    "`{program}` refused the job: {complaint}\n`pfail run --dry-run` shows what \
                     was asked for"
                ));
            }
        }
        let places = batch.places();
        let mut followed = Followed::new(batch, places, false);
        for (run, request) in followed.runs.iter_mut().zip(tasks.drain(..size).flatten()) {
            run.request = Some(request);
        }
        self.batches.push(followed);
        Ok(refusal)
    }

    /// Counts the refusal of a single task. Tells whether waiting for room has proved useless.
    fn is_shut_out(&mut self, quota: Quota) -> bool {
        let mut batches = self.batches.iter();
        let will_make_room = batches.any(|followed| !followed.unfinished_tasks().is_empty())
            || has_other_jobs(self.scheduler, self.client);
        self.outbox.refusals = if will_make_room {
            0
        } else {
            self.outbox.refusals + 1
        };
        let most = match quota {
            Quota::Cluster => REFUSALS_BY_SHARED_LIMIT,
            Quota::Group if self.outbox.has_been_accepted => REFUSALS_BY_SHARED_LIMIT,
            Quota::Group | Quota::User => REFUSALS_BY_OWN_LIMIT,
        };
        self.outbox.refusals >= most
    }

    fn write_batch(
        &self,
        tasks: &[Vec<Request>],
        throttle: usize,
    ) -> Result<(Batch, Vec<String>), String> {
        let (scheduler, site, config) = (self.scheduler, self.site, &self.site.config);
        let folder = site.batch_folder(rand::random());
        let longest = tasks.iter().map(Vec::len).max().unwrap_or(1);
        let (command, text) =
            site.describe(scheduler, &folder, (tasks.len(), throttle), longest)?;
        let name = |path: &Path| path.file_name().unwrap_or_default().display().to_string();
        let names =
            |task: &Vec<Request>| task.iter().map(|request| name(&request.folder)).collect();
        let batch = Batch {
            name: name(&folder),
            folder,
            record: Record {
                scheduler: scheduler.name().to_owned(),
                throttle,
                tasks: tasks.iter().map(names).collect(),
                limits: config.limits(),
                poll: config.poll(),
                pulse: FASTEST_PULSE.max(config.grace() / PULSES_IN_GRACE),
            },
            scheduler,
            id: None,
        };
        let written = fs::create_dir_all(&batch.folder)
            .and_then(|()| fs::write(batch.folder.join(SCRIPT_FILE), text.as_encoded_bytes()))
            .and_then(|()| batch.save());
        written.map_err(|error| format!("cannot write {}: {error}", batch.folder.display()))?;
        Ok((batch, command))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::next_array;

    #[test]
    fn a_large_batch_is_split_evenly_with_its_slots() {
        assert_eq!(next_array(40, 4, 4, 1000, 1000), (40, 4));
        assert_eq!(next_array(40, 4, 4, 1000, 25), (20, 2));
        assert_eq!(next_array(40, 1, 4, 1000, 1000), (10, 1));
        assert_eq!(next_array(3, 8, 8, 1000, 1000), (3, 3));
    }

    proptest! {
        #[test]
        fn no_array_is_empty_or_breaks_a_limit(
            waiting in 1..5000usize, free in 1..200usize, busy in 0..200usize,
            room in 1..2000usize, limit in 1..2000usize,
        ) {
            let (tasks, throttle) = next_array(waiting, free, free + busy, room, limit);
            prop_assert!((1..=waiting.min(room).min(limit)).contains(&tasks));
            prop_assert!((1..=free.min(tasks)).contains(&throttle));
        }
    }
}
