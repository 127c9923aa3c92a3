//! What is known of one run that is with a scheduler.

use std::fs;
use std::mem::{Discriminant, discriminant};
use std::time::{Duration, Instant};

use super::super::batch::{Batch, Place};
use super::super::reply::Reply;
use super::super::run_folder::Marker;
use super::super::scheduler::State;
use super::super::site::Site;
use super::messages::Request;
use crate::launch::Exit;

pub(super) enum Stage {
    Queued,
    Started,
    /// With when the marker was first seen.
    Ended(Marker, Instant),
}

pub(super) struct Run {
    pub place: Place,
    pub stage: Stage,
    pub request: Option<Request>,
    pub suspicion: Option<Suspicion>,
}

/// Since when the task has been silent, and the queue has said the same kind of thing about it.
pub(super) struct Suspicion {
    since: Instant,
    answers: u32,
    pulse: Vec<u8>,
    state: Option<Discriminant<State>>,
}

impl Suspicion {
    /// Whether there were enough answers, for long enough.
    pub fn has_lasted(&self, (answers, patience): (u32, Duration)) -> bool {
        self.answers >= answers && self.since.elapsed() >= patience
    }
}

/// A solver that the scheduler kills can fail in any way. If its task went on to another run,
/// only a signal is suspect.
pub(super) fn may_be_schedulers_doing(batch: &Batch, place: &Place, exit: &Exit) -> bool {
    let has_failed = matches!(exit, Exit::Code { .. } | Exit::Signal { .. });
    has_failed && (exit.is_from_outside() || batch.is_last_of_its_task(place))
}

impl Run {
    pub fn has_ended(&self) -> bool {
        matches!(self.stage, Stage::Ended(..))
    }

    pub fn look_for_marker(&mut self) -> bool {
        if let Some(marker) = Marker::read(&self.place.folder) {
            (self.stage, self.suspicion) = (Stage::Ended(marker, Instant::now()), None);
        }
        self.has_ended()
    }

    /// Whether it has not started, and now never will.
    pub fn take_back(&mut self, batch: &Batch) -> bool {
        if !matches!(self.stage, Stage::Queued) {
            return false;
        }
        match batch.claim(&self.place) {
            Ok(false) => {
                (self.stage, self.suspicion) = (Stage::Started, None);
                false
            }
            Ok(true) => true,
            // Without the batch's folder no task can claim it either.
            Err(_) => !batch.folder.exists(),
        }
    }

    /// `None` while its files are on their way.
    pub fn hand_over(&self, exit: &Exit, site: &Site, is_inherited: bool) -> Option<Reply> {
        let (Stage::Ended(marker, seen), folder) = (&self.stage, &self.place.folder) else {
            return None;
        };
        match marker.late_file(folder) {
            None => Some(Reply::finished(folder, exit.clone(), Some(marker.duration))),
            Some(_) if seen.elapsed() < site.config.grace() => None,
            Some(file) if is_inherited => Some(Reply::lost(format!("{file} never arrived"))),
            Some(file) => Some(Reply::Failed(format!(
                "a run has finished, but {} is still missing or incomplete on this machine; if \
                 the file system is that slow, raise `grace`",
                folder.join(file).display()
            ))),
        }
    }

    /// Counts one more answer of the queue. A sign of life from the task, or another kind of
    /// answer, starts the count again.
    pub fn suspect(&mut self, batch: &Batch, state: Option<&State>) -> &Suspicion {
        let pulse = fs::read(batch.claim_path(&self.place)).unwrap_or_default();
        let state = state.map(discriminant);
        self.suspicion
            .take_if(|it| it.pulse != pulse || it.state != state);
        let suspicion = self.suspicion.get_or_insert_with(|| Suspicion {
            since: Instant::now(),
            answers: 0,
            pulse,
            state,
        });
        suspicion.answers += 1;
        suspicion
    }

    /// Whether the queue has said that it may never finish.
    pub fn is_in_question(&self) -> bool {
        let running = discriminant(&State::Running(String::new()));
        self.suspicion
            .as_ref()
            .is_some_and(|it| it.state != Some(running))
    }
}
