//! Turns waiting runs into arrays.
//!
//! A scheduler throttles each array by itself, so `jobs` is shared out among the arrays, and a
//! slot is free again when its array has fewer tasks left than slots.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::super::batch::{BATCHES_DIR, Batch, Record};
use super::super::scheduler::{Array, NAME_PREFIX, Refusal, SCRIPT_FILE, Scheduler};
use super::super::{Reply, run_folder, script};
use super::{Asker, Driver, Followed, Site};
use crate::files::own_path;

/// For a site that does not say. A refusal corrects it.
const USUAL_ARRAY_LIMIT: usize = 1000;
/// A task shows this often within the grace period that it lives.
const PULSES_IN_GRACE: u32 = 6;
const FASTEST_PULSE: Duration = Duration::from_millis(50);

/// What the site has shown of its limits.
#[derive(Default)]
pub(super) struct Pace {
    array_limit: Option<usize>,
    /// The most tasks to offer, since the queue was full.
    squeeze: Option<usize>,
    last_round: Option<Instant>,
    /// Whether the last round ended in a refusal.
    was_refused: bool,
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

impl Site {
    /// The submit command and the script.
    fn describe(
        &self,
        scheduler: &dyn Scheduler,
        folder: &Path,
        (tasks, throttle): (usize, usize),
        longest_task: usize,
    ) -> Result<(Vec<String>, OsString), String> {
        let array = Array {
            name: &folder.file_name().unwrap_or_default().to_string_lossy(),
            folder,
            tasks,
            throttle,
            seconds: self.config.seconds(longest_task),
            shell: script::shell(&self.config),
        };
        let command = scheduler.submit_command(&array, &self.config);
        let text = script::text(scheduler, &self.config, &command, &own_path()?, folder);
        Ok((command, text))
    }

    /// PBS shows 15 characters of a name.
    fn batch_folder(&self, number: u32) -> PathBuf {
        let name = format!("{NAME_PREFIX}{number:08x}");
        self.work_dir.join(BATCHES_DIR).join(name)
    }

    /// For an array that just fills `jobs`.
    pub fn sample_script(&self, scheduler: &dyn Scheduler) -> Result<String, String> {
        let (folder, size) = (self.batch_folder(0), (self.jobs, self.jobs));
        let (_, text) = self.describe(scheduler, &folder, size, self.config.pack())?;
        Ok(text.display().to_string())
    }
}

impl Driver {
    /// Tells whether a launch was answered.
    pub(super) fn submit_waiting(&mut self) -> bool {
        let Some(scheduler) = self.site.scheduler.filter(|_| !self.waiting.is_empty()) else {
            return false;
        };
        let (mut free, mut room) = (
            self.site.jobs,
            self.site.config.submit_limit(self.site.jobs),
        );
        for followed in &self.batches {
            // A trial would otherwise wait for a whole analysis.
            let is_own = self.site.submits_to(followed.batch.scheduler);
            if is_own && !(self.is_trial && followed.is_inherited) {
                let tasks = followed.unfinished_tasks().len();
                free = free.saturating_sub(tasks.min(followed.batch.record.throttle));
                room = room.saturating_sub(tasks);
            }
        }
        let is_idle = free == self.site.jobs && !self.pace.was_refused;
        let is_early = |last: Instant| last.elapsed() < self.site.config.poll();
        if free == 0 || room == 0 || !is_idle && self.pace.last_round.is_some_and(is_early) {
            return false;
        }
        let ended = self.round(scheduler, free, room);
        self.pace.last_round = Some(Instant::now());
        let Err(why) = ended else {
            return false;
        };
        for asker in self.waiting.drain(..) {
            run_folder::discard(&asker.folder);
            asker.answer(Reply::Failed(why.clone()));
        }
        true
    }

    fn round(
        &mut self,
        scheduler: &'static dyn Scheduler,
        mut free: usize,
        mut room: usize,
    ) -> Result<(), String> {
        let mut tasks = self.pack_waiting();
        let mut slots = self.site.jobs;
        self.pace.was_refused = false;
        self.pace.squeeze = self.pace.squeeze.map(|most| most.saturating_mul(2));
        let mut ended = Ok(());
        while !tasks.is_empty() && free > 0 && room > 0 && !self.client.stop.is_cancelled() {
            let limit = self.array_limit(scheduler, tasks.len());
            room = room.min(self.pace.squeeze.unwrap_or(room));
            let (size, throttle) = next_array(tasks.len(), free, slots, room, limit);
            let refusal = match self.offer(scheduler, &mut tasks, size, throttle) {
                Ok(refusal) => refusal,
                Err(why) => {
                    ended = Err(why);
                    break;
                }
            };
            match refusal {
                None => (free, slots, room) = (free - throttle, slots - throttle, room - size),
                Some(Refusal::ArrayTooLarge) => self.pace.array_limit = Some(size / 2),
                Some(Refusal::QueueFull) if size > 1 => self.pace.squeeze = Some(size / 2),
                Some(_) => {
                    self.pace.was_refused = true;
                    break;
                }
            }
        }
        self.waiting.extend(tasks.into_iter().flatten());
        ended
    }

    fn pack_waiting(&mut self) -> Vec<Vec<Asker>> {
        let (mut tasks, pack) = (Vec::<Vec<Asker>>::new(), self.site.config.pack());
        for asker in self.waiting.drain(..) {
            match tasks.last_mut() {
                Some(task) if task.len() < pack && !asker.alone && !task[0].alone => {
                    task.push(asker)
                }
                _ => tasks.push(vec![asker]),
            }
        }
        tasks
    }

    fn array_limit(&mut self, scheduler: &dyn Scheduler, tasks: usize) -> usize {
        if tasks == 1 {
            return 1;
        }
        *self.pace.array_limit.get_or_insert_with(|| {
            let stated = self.site.config.array_limit;
            let limit = stated.or_else(|| scheduler.array_limit(&self.client));
            limit
                .filter(|&limit| limit > 0)
                .unwrap_or(USUAL_ARRAY_LIMIT)
        })
    }

    /// Submits the first `size` of `tasks`, and takes them unless they are turned down for sure.
    fn offer(
        &mut self,
        scheduler: &'static dyn Scheduler,
        tasks: &mut Vec<Vec<Asker>>,
        size: usize,
        throttle: usize,
    ) -> Result<Option<Refusal>, String> {
        let (mut batch, command) = self.write_batch(scheduler, &tasks[..size], throttle)?;
        let printed = self
            .client
            .submit(&command, &batch.folder, &batch.receipt());
        let printed = printed.inspect_err(|_| batch.remove())?;
        batch.id = scheduler.job_id(&printed.stdout);
        let refusal = (printed.code != Some(0)).then(|| Refusal::of(&printed));
        let (program, complaint) = (&printed.program, printed.complaint());
        match refusal {
            None => tracing::debug!("submitted {} with {size} tasks", batch.title()),
            Some(Refusal::NoAnswer) if self.client.stop.is_cancelled() => {}
            Some(Refusal::NoAnswer) => self.notices.warn(format!(
                "`{program}` failed, and pfail will look in the queue before it tries again: \
                 {complaint}"
            )),
            Some(Refusal::QueueFull) => {
                batch.remove();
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
        let seats = batch.seats();
        let mut followed = Followed::new(batch, seats, false);
        for (run, asker) in followed.runs.iter_mut().zip(tasks.drain(..size).flatten()) {
            run.asker = Some(asker);
        }
        if !self.batches.iter().any(Followed::needs_queue) {
            // Nothing is to be learnt from the queue so soon.
            self.next_poll = Instant::now() + self.site.config.poll();
        }
        self.batches.push(followed);
        Ok(refusal)
    }

    fn write_batch(
        &self,
        scheduler: &'static dyn Scheduler,
        tasks: &[Vec<Asker>],
        throttle: usize,
    ) -> Result<(Batch, Vec<String>), String> {
        let (site, config) = (&self.site, &self.site.config);
        let folder = site.batch_folder(rand::random());
        let longest = tasks.iter().map(Vec::len).max().unwrap_or(1);
        let (command, text) =
            site.describe(scheduler, &folder, (tasks.len(), throttle), longest)?;
        let name = |path: &Path| path.file_name().unwrap_or_default().display().to_string();
        let names = |task: &Vec<Asker>| task.iter().map(|asker| name(&asker.folder)).collect();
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
