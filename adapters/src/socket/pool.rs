//! The points that wait for a worker, and how many workers there are.

use std::collections::VecDeque;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::{io, mem};

use pfail_protocol::Address;
use tokio::sync::{Notify, Semaphore, SemaphorePermit, oneshot};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::config::Plan;
use super::handshake::Authenticator;
use super::listener::Listener;
use crate::{Failure, Request, Success, lock};

const MOST_LOSSES_LOGGED: usize = 3;

/// A point to evaluate. It has one owner at a time, so it is answered once. If it is dropped
/// unanswered, its run ends as interrupted.
pub(super) struct Pending {
    pub inputs: Vec<f64>,
    pub gradients: bool,
    /// How many workers were lost while this was the only point that they computed.
    pub lost_workers: u32,
    /// A worker was lost while it held this point. It is now sent alone, to see if it is the cause.
    pub is_suspect: bool,
    reply: oneshot::Sender<Result<Success, Failure>>,
}

impl Pending {
    pub fn answer(self, outcome: Result<Success, Failure>) {
        let _ = self.reply.send(outcome);
    }
}

pub(super) struct Pool {
    pub plan: Plan,
    pub authenticator: Arc<Authenticator>,
    pub stop: CancellationToken,
    /// Where started workers connect, if any are started. Set when the first point comes.
    pub address: OnceLock<Result<Option<Address>, Failure>>,
    state: Mutex<State>,
    has_points: Notify,
    /// One for each worker that may compute at a time.
    slots: Semaphore,
    background: Mutex<JoinSet<()>>,
}

#[derive(Default)]
pub(super) struct State {
    queue: VecDeque<Pending>,
    /// Waiting or with a worker.
    unanswered: usize,
    /// Each keeps one started worker running.
    pub supervisors: usize,
    pub external_workers: usize,
    pub largest_batch: usize,
    /// A worker could not be started, so no more supervisors are added.
    pub cannot_grow: bool,
    losses: usize,
    has_missed_gradient: bool,
    fatal: Option<Failure>,
}

impl State {
    pub fn workers(&self) -> usize {
        self.supervisors + self.external_workers
    }

    /// Whether points wait that one more started worker could take.
    pub fn needs_worker(&self, jobs: usize) -> bool {
        !self.cannot_grow && !self.queue.is_empty() && self.workers() < self.unanswered.min(jobs)
    }
}

impl Pool {
    pub fn new(plan: Plan) -> Self {
        Self {
            slots: Semaphore::new(plan.jobs.min(Semaphore::MAX_PERMITS)),
            plan,
            authenticator: Arc::default(),
            stop: CancellationToken::new(),
            address: OnceLock::new(),
            state: Mutex::default(),
            has_points: Notify::new(),
            background: Mutex::default(),
        }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// Two batches, so that the next is ready when a worker finishes one.
    pub fn requests_per_job(&self) -> usize {
        match self.state().largest_batch {
            0 | 1 => 1,
            batch => 2 * batch,
        }
    }

    /// Why the pool takes no more points, if it does not.
    pub fn fatal(&self) -> Option<Failure> {
        self.state().fatal.clone()
    }

    /// Queues the point at once. The future gives its outcome, and must be driven to its end.
    pub fn submit(&self, request: Request<'_>) -> impl Future<Output = Result<Success, Failure>> {
        let (reply, answer) = oneshot::channel();
        {
            let mut state = self.state();
            state.unanswered += 1;
            state.queue.push_back(Pending {
                inputs: request.inputs.to_vec(),
                gradients: request.gradients,
                lost_workers: 0,
                is_suspect: false,
                reply,
            });
        }
        self.has_points.notify_one();
        async move {
            let outcome = answer.await;
            self.state().unanswered -= 1;
            outcome.unwrap_or_else(|_| Err(Failure::interrupted()))
        }
    }

    /// Accepts connections at `listener` until the pool stops.
    pub fn listen(&self, listener: io::Result<Listener>) -> io::Result<Address> {
        let listener = listener?;
        let address = listener.address()?;
        let accepting = self.authenticator.clone().accept(listener);
        let stop = self.stop.clone();
        self.spawn(async move {
            stop.run_until_cancelled(accepting).await;
        });
        Ok(address)
    }

    /// `task` must end soon after [`Pool::stop`].
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        let mut tasks = lock(&self.background);
        while tasks.try_join_next().is_some() {}
        if !self.stop.is_cancelled() {
            tasks.spawn(task);
        }
    }

    /// Waits until a worker may compute, and moves up to `most` points into `held` if that is
    /// empty. May be cancelled.
    pub async fn next_slot(
        &self,
        held: &mut Vec<Pending>,
        most: usize,
    ) -> Option<SemaphorePermit<'_>> {
        loop {
            let mut notified = pin!(self.has_points.notified());
            notified.as_mut().enable();
            let slot = self.slots.acquire().await.ok();
            if held.is_empty() {
                self.take(held, most);
            } else if self.fatal().is_some() {
                self.requeue(mem::take(held));
            }
            if !held.is_empty() {
                return slot;
            }
            drop(slot);
            notified.await;
        }
    }

    fn take(&self, held: &mut Vec<Pending>, most: usize) {
        let mut state = self.state();
        // A few points, as for a gradient, are spread over the workers rather than batched for one.
        let workers = state.workers().clamp(1, self.plan.jobs);
        let share = state.unanswered.div_ceil(workers).min(most);
        let next = state.queue.iter().take(share);
        let count = next.take_while(|pending| !pending.is_suspect).count();
        let count = count.max(1).min(state.queue.len());
        held.extend(state.queue.drain(..count));
        if !state.queue.is_empty() {
            self.has_points.notify_one();
        }
    }

    /// Returns points to the head of the queue.
    pub fn requeue(&self, points: Vec<Pending>) {
        let mut state = self.state();
        for pending in points.into_iter().rev() {
            match &state.fatal {
                Some(failure) => pending.answer(Err(failure.clone())),
                None => state.queue.push_front(pending),
            }
        }
        self.has_points.notify_one();
    }

    /// Logs a lost worker, and returns whether that was as a warning. Later ones need `-v`.
    pub fn log_loss(&self, account: &str) -> bool {
        let mut state = self.state();
        state.losses += 1;
        let is_shown = state.losses <= MOST_LOSSES_LOGGED;
        if is_shown {
            tracing::warn!("solver `{}`: {account}", self.plan.name);
        } else {
            tracing::debug!("solver `{}`: {account}", self.plan.name);
        }
        is_shown
    }

    pub fn warn_of_missing_gradient(&self) {
        if !mem::replace(&mut self.state().has_missed_gradient, true) {
            tracing::warn!(
                "solver `{}` offers gradients, but left out a derivative of an output by an input; \
                 finite differences are used instead",
                self.plan.name
            );
        }
    }

    /// Every point that waits, now or later, ends with `failure`.
    pub fn give_up(&self, failure: Failure) {
        let mut state = self.state();
        for pending in mem::take(&mut state.queue) {
            pending.answer(Err(failure.clone()));
        }
        state.fatal.get_or_insert(failure);
    }

    pub async fn shut_down(&self) {
        self.stop.cancel();
        self.give_up(Failure::interrupted());
        let tasks = mem::take(&mut *lock(&self.background));
        tasks.join_all().await;
    }
}
