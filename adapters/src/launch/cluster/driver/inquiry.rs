//! Decides from the queue's word which runs will never give a result, and why.

use std::collections::HashMap;
use std::time::Duration;

use super::super::batch::{Batch, Seat};
use super::super::run_folder::Outcome;
use super::super::scheduler::{Client, Entry, Limit, State};
use super::super::{MOST_STRIKES, Reply, with_log};
use super::run::{Run, Stage, may_be_schedulers_doing};
use super::{Notices, Site};
use crate::launch::Exit;

/// A task counts as gone only after so many answers in a row have left it out.
const ANSWERS_TO_BE_GONE: u32 = 3;
/// An empty answer is also what a controller gives that has not read its state yet. But it is the
/// only answer once every task has been cancelled, so after so many grace periods it is believed.
const GRACES_FOR_AN_EMPTY_QUEUE: u32 = 3;
/// A reason may change when the scheduler has looked at a new job.
const ANSWERS_TO_BE_STUCK: u32 = 2;

/// An answer of the scheduler, newer than what is known of the files.
pub(super) struct Queue<'a> {
    /// `None` if it failed.
    pub listing: Option<&'a [Entry]>,
    pub site: &'a Site,
    pub client: &'a Client,
    pub notices: &'a mut Notices,
}

/// Reads one answer of the queue for one array.
pub(super) struct Inquiry<'a, 'b> {
    pub queue: &'a mut Queue<'b>,
    pub is_empty: bool,
    pub is_inherited: bool,
    /// By task.
    pub limits: HashMap<usize, Option<Limit>>,
}

impl Inquiry<'_, '_> {
    pub fn judge(&mut self, batch: &Batch, run: &mut Run, state: Option<&State>) -> Option<Reply> {
        match (&run.stage, state) {
            (_, Some(State::Running)) => {
                run.doubt = None;
                None
            }
            (Stage::Queued, _) => self.judge_queued(batch, run, state),
            (Stage::Started, _) => {
                let (answers, patience) = self.patience(batch, state);
                let is_dead =
                    run.is_beyond_doubt(batch, answers, patience) && !run.look_for_marker();
                let reply = is_dead.then(|| self.cause_of_death(batch, run, state))?;
                Some(reply.unwrap_or_else(|| lost(batch, &run.seat, state)))
            }
            (Stage::Ended(marker, _), _) => {
                run.asker.as_ref()?;
                let exit = match &marker.result {
                    Outcome::Exit(it) if may_be_schedulers_doing(batch, &run.seat, it) => Some(it),
                    Outcome::Stopped => None,
                    _ => return None,
                };
                match (self.cause_of_death(batch, run, state), exit, state) {
                    (Some(reply), ..) => Some(reply),
                    (None, Some(exit), None | Some(State::Over)) => {
                        run.hand_over(exit, self.queue.site, self.is_inherited)
                    }
                    _ => Some(lost(batch, &run.seat, state)),
                }
            }
        }
    }

    fn judge_queued(
        &mut self,
        batch: &Batch,
        run: &mut Run,
        state: Option<&State>,
    ) -> Option<Reply> {
        let (task, title) = (run.seat.task, batch.title());
        let reply = match state {
            Some(State::Queued(why)) => {
                if let Some(why) = why {
                    self.queue
                        .notices
                        .warn(format!("the scheduler keeps runs waiting: {why}"));
                }
                run.doubt = None;
                return None;
            }
            Some(State::Stuck(why)) => {
                let is_stuck = run.is_beyond_doubt(batch, ANSWERS_TO_BE_STUCK, Duration::ZERO);
                is_stuck.then(|| match self.is_inherited {
                    // The study may ask for something else by now.
                    true => Reply::withdrawn(),
                    false => Reply::Failed(format!(
                        "{title} can never start; the scheduler's reason is: {why}"
                    )),
                })?
            }
            _ => match batch.script_failure(task) {
                Some(why) => Reply::Again {
                    why: with_log(&why, &batch.log(task)),
                    // One bad node deserves a second try, and no more.
                    strikes: if self.is_inherited {
                        1
                    } else {
                        MOST_STRIKES / 2
                    },
                },
                None => {
                    let (answers, patience) = self.patience(batch, state);
                    if state.is_none() && !run.is_beyond_doubt(batch, answers, patience) {
                        return None;
                    }
                    match run.seat.turn {
                        0 => lost(batch, &run.seat, state),
                        _ => Reply::withdrawn(),
                    }
                }
            },
        };
        run.take_back(batch).then_some(reply)
    }

    /// How many answers like this one must come, and for how long.
    fn patience(&self, batch: &Batch, state: Option<&State>) -> (u32, Duration) {
        let grace = self.queue.site.config.grace();
        let grace = grace.max(2 * batch.record.pulse);
        match state {
            Some(_) => (1, grace),
            None if self.is_empty => (ANSWERS_TO_BE_GONE, GRACES_FOR_AN_EMPTY_QUEUE * grace),
            None => (ANSWERS_TO_BE_GONE, grace),
        }
    }

    /// The reply for a run whose task hit a limit.
    fn cause_of_death(&mut self, batch: &Batch, run: &Run, state: Option<&State>) -> Option<Reply> {
        let (seat, queue) = (&run.seat, &*self.queue);
        let limit = match state {
            Some(State::Killed(limit)) => *limit,
            _ => {
                (*self.limits.entry(seat.task).or_insert_with(|| {
                    let (id, log) = (
                        batch.id.as_deref().unwrap_or_default(),
                        batch.log(seat.task),
                    );
                    batch.scheduler.limit_hit(queue.client, id, seat.task, &log)
                }))?
            }
        };
        let is_same_request = queue.site.submits_to(batch.scheduler)
            && batch.record.limits == queue.site.config.limits();
        Some(if !is_same_request || run.asker.is_none() {
            Reply::withdrawn()
        } else if seat.turn > 0 {
            Reply::AgainAlone
        } else {
            Reply::finished(&seat.folder, Exit::Limit(limit.to_string()), None)
        })
    }
}

fn lost(batch: &Batch, seat: &Seat, state: Option<&State>) -> Reply {
    let why = match state {
        Some(State::Lost(how)) => format!("a task ended as {how}"),
        Some(State::Queued(_) | State::Stuck(_)) => "a task was requeued".to_owned(),
        Some(State::Killed(_)) => "a task hit a limit before its run began".to_owned(),
        None if batch.id.is_none() => "the job never reached the queue".to_owned(),
        _ => "a task left the queue without a result".to_owned(),
    };
    Reply::lost(with_log(&why, &batch.log(seat.task)))
}
