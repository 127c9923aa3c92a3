//! The points that wait for a worker, and how many workers there are.

use std::collections::VecDeque;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::{fs, io, mem};

use pfail_protocol::Address;
use tokio::sync::{Notify, Semaphore, SemaphorePermit, oneshot};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::config::Plan;
use super::listener::Listener;
use super::lobby::Lobby;
use super::{guest, seat};
use crate::{Cause, Failure, Request, Success};

const MOST_LOSSES_LOGGED: usize = 3;

/// A point on its way to an answer. It has one owner at a time, so it is answered once.
/// Dropping it answers "interrupted".
pub(super) struct Order {
    pub inputs: Vec<f64>,
    pub gradients: bool,
    /// The workers that were lost while they held this point alone.
    pub strikes: u32,
    /// A worker was lost while it held this point, which therefore joins no batch.
    pub is_suspect: bool,
    reply: oneshot::Sender<Result<Success, Failure>>,
}

impl Order {
    pub fn answer(self, outcome: Result<Success, Failure>) {
        let _ = self.reply.send(outcome);
    }
}

pub(super) struct Pool {
    pub plan: Plan,
    pub lobby: Arc<Lobby>,
    pub stop: CancellationToken,
    /// Where started workers connect. Set when the first point comes.
    address: OnceLock<Result<Option<Address>, Failure>>,
    state: Mutex<State>,
    has_orders: Notify,
    /// One for each worker that may compute at a time.
    turns: Semaphore,
    tasks: Mutex<JoinSet<()>>,
}

#[derive(Default)]
pub(super) struct State {
    queue: VecDeque<Order>,
    /// Waiting or with a worker.
    unanswered: usize,
    pub seats: usize,
    pub guests: usize,
    pub largest_batch: usize,
    /// A worker could not be started, so no more seats are opened.
    pub is_full: bool,
    losses: usize,
    has_missed_gradient: bool,
    fatal: Option<Failure>,
}

impl Pool {
    pub fn new(plan: Plan) -> Self {
        Self {
            turns: Semaphore::new(plan.jobs.min(Semaphore::MAX_PERMITS)),
            plan,
            lobby: Arc::default(),
            stop: CancellationToken::new(),
            address: OnceLock::new(),
            state: Mutex::default(),
            has_orders: Notify::new(),
            tasks: Mutex::default(),
        }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A second batch waits while a worker computes the first.
    pub fn requests_per_job(&self) -> usize {
        match self.state().largest_batch {
            0 | 1 => 1,
            batch => 2 * batch,
        }
    }

    pub async fn evaluate(self: &Arc<Self>, request: Request<'_>) -> Result<Success, Failure> {
        if let Some(failure) = &self.state().fatal {
            return Err(failure.clone());
        }
        if let Err(failure) = self.address.get_or_init(|| self.open()) {
            return Err(failure.clone());
        }
        let (reply, answer) = oneshot::channel();
        {
            let mut state = self.state();
            state.unanswered += 1;
            state.queue.push_back(Order {
                inputs: request.inputs.to_vec(),
                gradients: request.gradients,
                strikes: 0,
                is_suspect: false,
                reply,
            });
        }
        self.has_orders.notify_one();
        self.staff();
        let outcome = answer.await;
        self.state().unanswered -= 1;
        outcome.unwrap_or_else(|_| Err(Failure::interrupted()))
    }

    /// Starts listening.
    fn open(self: &Arc<Self>) -> Result<Option<Address>, Failure> {
        let plan = &self.plan;
        let mut public = None;
        if let Some((host, port)) = &plan.listen {
            let address = self.listen(Listener::tcp(host, *port)).map_err(|error| {
                let message = format!("cannot listen on port {port} of {host}: {error}");
                Failure::new(Cause::Environment, message)
            })?;
            guest::invite(self, &address)?;
            public = Some(address);
        }
        if plan.program.is_none() {
            return Ok(None);
        }
        let folder = &plan.workers_dir;
        // Those of an earlier analysis. Whatever stays is in nobody's way.
        let _ = fs::remove_dir_all(folder);
        fs::create_dir_all(folder).map_err(|error| Failure::cannot("create", folder, &error))?;
        let address = match public {
            _ if plan.launcher.worker_prefix().is_empty() => self.listen(Listener::local(folder)),
            Some(address) => Ok(address),
            None => self.listen(Listener::everywhere()),
        };
        address.map(Some).map_err(|error| {
            let message = format!("cannot listen for workers: {error}");
            Failure::new(Cause::Environment, message)
        })
    }

    fn listen(&self, listener: io::Result<Listener>) -> io::Result<Address> {
        let listener = listener?;
        let address = listener.address()?;
        let admitting = self.lobby.clone().admit(listener);
        let stop = self.stop.clone();
        self.spawn(async move {
            stop.run_until_cancelled(admitting).await;
        });
        Ok(address)
    }

    /// `task` must end soon after [`Pool::stop`].
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        let mut tasks = self.tasks.lock().unwrap_or_else(PoisonError::into_inner);
        while tasks.try_join_next().is_some() {}
        if !self.stop.is_cancelled() {
            tasks.spawn(task);
        }
    }

    /// Starts workers while there are more points than workers, up to `jobs`.
    pub fn staff(self: &Arc<Self>) {
        let Some(Ok(Some(address))) = self.address.get() else {
            return;
        };
        let mut state = self.state();
        while !state.is_full
            && !state.queue.is_empty()
            && state.seats + state.guests < state.unanswered.min(self.plan.jobs)
        {
            state.seats += 1;
            self.spawn(seat::keep_filled(self.clone(), address.clone()));
        }
    }

    /// Waits until a worker may compute, and moves up to `most` points into `held` if that is
    /// empty. May be cancelled.
    pub async fn next_turn(
        &self,
        held: &mut Vec<Order>,
        most: usize,
    ) -> Option<SemaphorePermit<'_>> {
        loop {
            let mut rung = pin!(self.has_orders.notified());
            rung.as_mut().enable();
            let turn = self.turns.acquire().await.ok();
            if held.is_empty() {
                self.take(held, most);
            }
            if !held.is_empty() {
                return turn;
            }
            drop(turn);
            rung.await;
        }
    }

    fn take(&self, held: &mut Vec<Order>, most: usize) {
        let mut state = self.state();
        // A gradient's worth of points is shared out, not left to whoever asks first.
        let workers = (state.seats + state.guests).clamp(1, self.plan.jobs);
        let share = state.unanswered.div_ceil(workers).min(most);
        let trusted = state.queue.iter().take(share);
        let count = trusted.take_while(|order| !order.is_suspect).count();
        let count = count.max(1).min(state.queue.len());
        held.extend(state.queue.drain(..count));
        if !state.queue.is_empty() {
            self.has_orders.notify_one();
        }
    }

    /// Returns points to the head of the queue.
    pub fn give_back(&self, orders: Vec<Order>) {
        let mut state = self.state();
        for order in orders.into_iter().rev() {
            match &state.fatal {
                Some(failure) => order.answer(Err(failure.clone())),
                None => state.queue.push_front(order),
            }
        }
        self.has_orders.notify_one();
    }

    /// Tells of a lost worker, and returns whether the user will see it.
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
        for order in mem::take(&mut state.queue) {
            order.answer(Err(failure.clone()));
        }
        state.fatal.get_or_insert(failure);
    }

    pub async fn shut_down(&self) {
        self.stop.cancel();
        self.give_up(Failure::interrupted());
        let tasks = mem::take(&mut *self.tasks.lock().unwrap_or_else(PoisonError::into_inner));
        tasks.join_all().await;
    }
}
