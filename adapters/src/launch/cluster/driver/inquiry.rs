//! Decides from the queue's word which runs will never give a result, and why.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use super::super::batch::{Batch, Place};
use super::super::reply::{MOST_STRIKES, Reply, with_log};
use super::super::run_folder::Outcome;
use super::super::scheduler::{Client, Entry, Limit, State};
use super::super::site::Site;
use super::notices::Notices;
use super::run::{Run, Stage, may_be_schedulers_doing};
use crate::launch::Exit;

/// A task counts as gone only after so many answers in a row have left it out.
const ANSWERS_TO_BE_GONE: u32 = 3;
/// An empty answer is also what a controller gives that has not read its state yet. But it is the
/// only answer once every task has been cancelled, so after so many grace periods it is believed.
const GRACES_FOR_AN_EMPTY_QUEUE: u32 = 3;
/// A reason may change when the scheduler has looked at a new job.
const ANSWERS_TO_BE_STUCK: u32 = 2;
/// Grid Engine and PBS list a task on a dead node as running for ever. It is given up after so
/// many answers and grace periods without a sign of life.
const GRACES_FOR_A_SILENT_TASK: u32 = 10;
/// The same before its first run, since `setup` shows no sign of life and may be slow.
const GRACES_FOR_SETUP: u32 = 40;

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
    /// The tasks that are in the middle of a run.
    pub busy: BTreeSet<usize>,
    /// The tasks that this answer has shown to be silent for too long.
    pub dead: BTreeSet<usize>,
}

impl Inquiry<'_, '_> {
    pub fn judge(&mut self, batch: &Batch, run: &mut Run, state: Option<&State>) -> Option<Reply> {
        if let Some(why) = state
            .filter(|it| !is_verdict(it))
            .and_then(State::hindrance)
        {
            let message = format!("the scheduler keeps runs waiting: {why}");
            self.queue.notices.warn(message);
        }
        match (&run.stage, state) {
            (_, Some(State::Suspended(_))) => {
                run.suspicion = None;
                None
            }
            (_, Some(State::Running(word) | State::Unreachable(word))) => {
                self.judge_on_node(batch, run, state, word)
            }
            (Stage::Queued, _) => self.judge_queued(batch, run, state),
            (Stage::Started, _) => {
                let patience = self.patience(batch, state);
                let is_dead =
                    run.suspect(batch, state).has_lasted(patience) && !run.look_for_marker();
                let reply = is_dead.then(|| self.cause_of_death(batch, run, state))?;
                Some(reply.unwrap_or_else(|| lost(batch, &run.place, state)))
            }
            (Stage::Ended(..), _) => self.judge_ended(batch, run, state),
        }
    }

    /// The queue's word is not enough here, so the task's signs of life decide.
    fn judge_on_node(
        &mut self,
        batch: &Batch,
        run: &mut Run,
        state: Option<&State>,
        word: &str,
    ) -> Option<Reply> {
        let (task, grace) = (run.place.task, self.grace(batch));
        let is_started = matches!(run.stage, Stage::Started);
        if !self.dead.contains(&task) {
            if !is_started && self.busy.contains(&task) {
                run.suspicion = None;
                return None;
            }
            let is_in_setup = matches!(run.stage, Stage::Queued) && run.place.turn == 0;
            let (to_warn, to_give_up) = match (state, &run.stage) {
                (Some(State::Unreachable(_)), _) => (None, ANSWERS_TO_BE_GONE),
                (_, Stage::Queued) if is_in_setup => {
                    (Some(GRACES_FOR_A_SILENT_TASK), GRACES_FOR_SETUP)
                }
                (_, Stage::Queued) => (None, GRACES_FOR_SETUP),
                (_, Stage::Started) => (Some(ANSWERS_TO_BE_GONE), GRACES_FOR_A_SILENT_TASK),
                (_, Stage::Ended(..)) => (None, GRACES_FOR_A_SILENT_TASK),
            };
            let suspicion = run.suspect(batch, state);
            let has_lasted = |count: u32| suspicion.has_lasted((count, count * grace));
            if to_warn.is_some_and(has_lasted) {
                let title = batch.title();
                self.queue.notices.warn(match is_in_setup {
                    true => format!("{title}: a task is listed as running ({word}), but has not begun its run; `setup` may hang, or its node may be down"),
                    false => format!("{title}: a task is listed as running ({word}), but shows no sign of life; its node may be down or unreachable"),
                });
            }
            if !has_lasted(to_give_up) || is_started && run.look_for_marker() {
                return None;
            }
            self.dead.insert(task);
        }
        match run.stage {
            Stage::Ended(..) => self.judge_ended(batch, run, None),
            Stage::Started => Some(lost(batch, &run.place, state)),
            Stage::Queued => run.take_back(batch).then(|| match run.place.turn {
                0 => lost(batch, &run.place, state),
                _ => Reply::withdrawn(),
            }),
        }
    }

    /// For a failure that may be the scheduler's doing, once the task is over.
    fn judge_ended(&mut self, batch: &Batch, run: &Run, state: Option<&State>) -> Option<Reply> {
        let (Stage::Ended(marker, _), Some(_)) = (&run.stage, &run.request) else {
            return None;
        };
        let exit = match &marker.result {
            Outcome::Exit(it) if may_be_schedulers_doing(batch, &run.place, it) => Some(it),
            Outcome::Stopped => None,
            _ => return None,
        };
        match (self.cause_of_death(batch, run, state), exit, state) {
            (Some(reply), ..) => Some(reply),
            (None, Some(exit), None | Some(State::Over)) => {
                run.hand_over(exit, self.queue.site, self.is_inherited)
            }
            _ => Some(lost(batch, &run.place, state)),
        }
    }

    fn judge_queued(
        &mut self,
        batch: &Batch,
        run: &mut Run,
        state: Option<&State>,
    ) -> Option<Reply> {
        let (task, title) = (run.place.task, batch.title());
        let reply = match state {
            Some(State::Queued(_) | State::Blocked(_)) => {
                run.suspicion = None;
                return None;
            }
            Some(State::LaunchFailed(why)) => Reply::Again {
                why: format!("a node could not start a task: {why}"),
                strikes: MOST_STRIKES / 3,
            },
            Some(State::Stuck(why)) => {
                let patience = (ANSWERS_TO_BE_STUCK, Duration::ZERO);
                let is_stuck = run.suspect(batch, state).has_lasted(patience);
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
                    let patience = self.patience(batch, state);
                    if state.is_none() && !run.suspect(batch, state).has_lasted(patience) {
                        return None;
                    }
                    match run.place.turn {
                        0 => lost(batch, &run.place, state),
                        _ => Reply::withdrawn(),
                    }
                }
            },
        };
        run.take_back(batch).then_some(reply)
    }

    fn grace(&self, batch: &Batch) -> Duration {
        self.queue.site.config.grace().max(2 * batch.record.pulse)
    }

    /// How many answers like this one must come, and for how long.
    fn patience(&self, batch: &Batch, state: Option<&State>) -> (u32, Duration) {
        let grace = self.grace(batch);
        match state {
            Some(_) => (1, grace),
            None if self.is_empty => (ANSWERS_TO_BE_GONE, GRACES_FOR_AN_EMPTY_QUEUE * grace),
            None => (ANSWERS_TO_BE_GONE, grace),
        }
    }

    /// The reply for a run whose task hit a limit.
    fn cause_of_death(&mut self, batch: &Batch, run: &Run, state: Option<&State>) -> Option<Reply> {
        let (place, queue) = (&run.place, &*self.queue);
        let limit = match state {
            Some(State::Killed(limit)) => *limit,
            _ => {
                (*self.limits.entry(place.task).or_insert_with(|| {
                    let (id, log) = (
                        batch.id.as_deref().unwrap_or_default(),
                        batch.log(place.task),
                    );
                    batch
                        .scheduler
                        .limit_hit(queue.client, id, place.task, &log)
                }))?
            }
        };
        let is_same_request = queue.site.submits_to(batch.scheduler)
            && batch.record.limits == queue.site.config.limits();
        Some(if !is_same_request || run.request.is_none() {
            Reply::withdrawn()
        } else if place.turn > 0 {
            Reply::AgainAlone
        } else {
            Reply::finished(&place.folder, Exit::Limit(limit.to_string()), None)
        })
    }
}

/// Whether the state ends the run's wait, with a message of its own.
fn is_verdict(state: &State) -> bool {
    matches!(state, State::Stuck(_) | State::LaunchFailed(_))
}

fn lost(batch: &Batch, place: &Place, state: Option<&State>) -> Reply {
    let why = match state {
        Some(State::Lost(how)) => format!("a task ended as {how}"),
        Some(State::Queued(_) | State::Blocked(_) | State::Stuck(_) | State::LaunchFailed(_)) => {
            "a task was requeued".to_owned()
        }
        Some(State::Running(word) | State::Unreachable(word)) => {
            format!("a task ({word}) has shown no sign of life for too long")
        }
        Some(State::Killed(_)) => "a task hit a limit before its run began".to_owned(),
        None if batch.id.is_none() => "the job never reached the queue".to_owned(),
        _ => "a task left the queue without a result".to_owned(),
    };
    Reply::lost(with_log(&why, &batch.log(place.task)))
}
