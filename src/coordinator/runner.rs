//! The only door to a solver: the cache first, then one run for each key, retried and stored.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pfail_adapters::{Cause, Digest, Failure, Reading, Request};
use tokio::sync::{Notify, Semaphore};

use super::cache::{Cache, CacheError, Key};
use super::cut_short::LatestRuns;
use super::ledger::Ledger;
use super::model_watch::ModelWatch;
use super::solver_cache::{Answer, Entry, SolverCache};
use crate::expr::Slots;
use crate::study::{Graph, SolverNode};

/// How to get a solver's outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Values,
    Gradients,
    /// A miss is a [`Cause::Limit`] failure.
    CacheOnly,
    /// As `Values`, but the solver at this step fails without a run, as it did on the recorded path.
    FailsAt(usize),
}

pub(super) struct Solved {
    /// The solver's position among the steps.
    pub step: usize,
    pub key: Key,
    pub outcome: Result<Vec<Reading>, Failure>,
    pub seconds: Option<f64>,
}

/// What is known about one solver in this process.
struct SolverState {
    stored: SolverCache,
    watch: ModelWatch,
    latest: LatestRuns,
    has_succeeded: bool,
    /// Failures that may be the fault of the set-up, and so are not in the cache yet.
    held: Vec<Entry>,
    /// Every failure, so that not even a timeout is paid for twice in one analysis.
    failed: HashMap<Key, Failure>,
}

/// Lives on one thread; no borrow is held across an `await`.
pub(super) struct Runner {
    pub graph: Arc<Graph>,
    pub cache: RefCell<Cache>,
    pub retry_failed: bool,
    /// By step.
    states: HashMap<usize, RefCell<SolverState>>,
    /// Shared by the solvers that do not queue requests themselves.
    slots: Semaphore,
    in_flight: RefCell<HashMap<Key, Rc<Notify>>>,
    /// Runs made by this process that no point of the analysis has been charged with.
    unclaimed: RefCell<HashSet<Key>>,
    set_up_works: Cell<bool>,
    is_stopping: Cell<bool>,
    /// Whether the rows behind `max`, `min` and `max-abs` rules are read, stored and loaded. A run
    /// that was cached without them still answers, without them.
    pub keeps_rows: Cell<bool>,
    pub running: Cell<usize>,
    /// Points that wait for another point's run, and so use no slot.
    pub waiting: Cell<usize>,
    /// Rung when `running` or `waiting` grows.
    pub changed: Notify,
}

impl Runner {
    pub fn new(
        graph: Arc<Graph>,
        mut cache: Cache,
        jobs: usize,
        retry_failed: bool,
    ) -> Result<Self, CacheError> {
        let mut states = HashMap::new();
        for (step, node) in graph.solvers() {
            let state = SolverState {
                watch: ModelWatch::start(node, &mut cache)?,
                latest: LatestRuns::new(jobs),
                stored: SolverCache::new(&graph, node, &cache),
                has_succeeded: false,
                held: Vec::new(),
                failed: HashMap::new(),
            };
            states.insert(step, RefCell::new(state));
        }
        Ok(Self {
            states,
            graph,
            cache: RefCell::new(cache),
            retry_failed,
            slots: Semaphore::new(jobs),
            in_flight: RefCell::default(),
            unclaimed: RefCell::default(),
            set_up_works: Cell::new(false),
            is_stopping: Cell::new(false),
            keeps_rows: Cell::new(false),
            running: Cell::new(0),
            waiting: Cell::new(0),
            changed: Notify::new(),
        })
    }

    /// Whether this process paid for the run, and nobody has asked before.
    pub fn claim(&self, key: Key) -> bool {
        self.unclaimed.borrow_mut().remove(&key)
    }

    pub fn is_unclaimed(&self, key: Key) -> bool {
        self.unclaimed.borrow().contains(&key)
    }

    /// No further run starts.
    pub fn stop(&self) {
        self.is_stopping.set(true);
    }

    /// Takes the runs out of the cache that a `signal` to every process may have cut short.
    pub fn forget_cut_short(&self, signal: Instant) -> Result<(), CacheError> {
        for state in self.states.values() {
            for key in state.borrow().latest.suspects(signal) {
                tracing::info!("run {key} ended together with the signal, and is not kept");
                self.cache.borrow_mut().remove(key)?;
            }
        }
        Ok(())
    }

    /// Enters what the cache knows about the models, once the analysis has ended.
    pub fn report_on_models(&self, ledger: &mut Ledger) -> Result<(), CacheError> {
        let cache = &mut self.cache.borrow_mut();
        for (step, node) in self.graph.solvers_in_use() {
            let watch = &self.states[&step].borrow().watch;
            ledger.model_warnings.extend(watch.warnings(node, cache)?);
            let version = watch.version(cache).map(|it| (node.name.clone(), it));
            ledger.solver_versions.extend(version);
        }
        Ok(())
    }

    /// One of the first points has succeeded, so failures belong to their points.
    pub fn trust_set_up(&self) -> Result<(), CacheError> {
        self.set_up_works.set(true);
        self.states
            .values()
            .try_for_each(|state| self.store_held(&mut state.borrow_mut()))
    }

    /// Those `solvers` have succeeded in an earlier analysis of this command.
    pub fn trust_solvers(&self, solvers: &[String]) {
        for (step, _) in self
            .graph
            .solvers()
            .filter(|(_, it)| solvers.contains(&it.name))
        {
            self.set_up_works.set(true);
            self.states[&step].borrow_mut().has_succeeded = true;
        }
    }

    fn store_held(&self, state: &mut SolverState) -> Result<(), CacheError> {
        if self.set_up_works.get() && state.has_succeeded {
            for entry in std::mem::take(&mut state.held) {
                state.stored.store(&mut self.cache.borrow_mut(), &entry)?;
            }
        }
        Ok(())
    }

    /// The outputs of the solver at `step`. An error ends the analysis; a failed run does not.
    pub async fn solve(
        &self,
        step: usize,
        node: &SolverNode,
        slots: &Slots,
        mode: Mode,
    ) -> Result<Solved, Failure> {
        let state = &self.states[&step];
        let inputs = node.input_values(slots);
        let digest = state.borrow().stored.key(node, &inputs);
        let key = Key::from(digest);
        let solved = |outcome, seconds| Solved {
            step,
            key,
            outcome,
            seconds,
        };
        if mode == Mode::FailsAt(step) {
            let why = "it failed when the analysis first asked for it";
            return Ok(solved(Err(Failure::new(Cause::Limit, why)), None));
        }
        self.wait_for_twin(key).await;
        let (answer, seconds) = self.look_up(&mut state.borrow_mut(), key, mode)?;
        let is_unread = match answer {
            Some(Answer::Readings(readings)) => return Ok(solved(Ok(readings), seconds)),
            Some(Answer::Failed(failure)) => return Ok(solved(Err(failure), seconds)),
            Some(Answer::Unread) => true,
            None => false,
        };

        let finished = Rc::new(Notify::new());
        self.in_flight.borrow_mut().insert(key, finished.clone());
        let point = state.borrow().stored.point(slots);
        let entry = |outcome, seconds| Entry {
            key: digest,
            point,
            outcome,
            seconds,
        };
        let reread = if is_unread {
            node.solver.reread(digest, self.keeps_rows.get()).await
        } else {
            // Failures are not stored until the set-up has worked, but their folders are there.
            node.solver
                .recover(digest, self.keeps_rows.get())
                .await
                .map(Ok)
        };
        let stored = match reread {
            Some(outcome) => self.store(state, node, entry(outcome.map(|run| run.readings), None)),
            None if mode == Mode::CacheOnly => Ok(entry(
                Err(Failure::new(Cause::Limit, "not in the cache")),
                None,
            )),
            None => {
                let queues_itself = node.solver.requests_per_job() > 1;
                // Held until the result is in the cache.
                let _slot = if queues_itself {
                    None
                } else {
                    self.slots.acquire().await.ok()
                };
                let (outcome, seconds) = self.run(state, node, digest, &inputs, mode).await;
                self.unclaimed.borrow_mut().insert(key);
                if outcome.as_ref().err().is_none_or(belongs_to_point) {
                    let took = Duration::try_from_secs_f64(seconds).unwrap_or_default();
                    state.borrow_mut().latest.add(key, Instant::now(), took);
                }
                self.store(state, node, entry(outcome, Some(seconds)))
            }
        };
        self.in_flight.borrow_mut().remove(&key);
        finished.notify_waiters();
        stored.map(|entry| solved(entry.outcome, entry.seconds.or(seconds)))
    }

    async fn wait_for_twin(&self, key: Key) {
        let twin = || self.in_flight.borrow().get(&key).cloned();
        while let Some(finished) = twin() {
            self.waiting.update(|waiting| waiting + 1);
            self.changed.notify_one();
            finished.notified().await;
            self.waiting.update(|waiting| waiting - 1);
        }
    }

    /// What is known without a run, and how long the run took.
    fn look_up(
        &self,
        state: &mut SolverState,
        key: Key,
        mode: Mode,
    ) -> Result<(Option<Answer>, Option<f64>), CacheError> {
        let failed_here = state.failed.get(&key).cloned().map(Answer::Failed);
        let Some(record) = self.cache.borrow().get(key)? else {
            return Ok((failed_here, None));
        };
        let needs_gradients =
            mode == Mode::Gradients && state.stored.offers_gradients() == Some(true);
        let answer = (state.stored).answer_with_rows(
            &self.cache.borrow(),
            &record,
            self.keeps_rows.get(),
        )?;
        let answer = match answer {
            Answer::Readings(readings) if needs_gradients && !has_gradients(&readings) => {
                // If asking for them failed, the values are still good.
                failed_here.map(|_| Answer::Readings(readings))
            }
            Answer::Readings(readings) => {
                state.has_succeeded = true;
                self.store_held(state)?;
                Some(Answer::Readings(readings))
            }
            Answer::Failed(_) if self.retry_failed && mode != Mode::CacheOnly => failed_here,
            answer => failed_here.or(Some(answer)),
        };
        Ok((answer, record.seconds))
    }

    /// Runs the solver, as often as the study's `retries` allow, and times the last attempt.
    async fn run(
        &self,
        state: &RefCell<SolverState>,
        node: &SolverNode,
        key: Digest,
        inputs: &[f64],
        mode: Mode,
    ) -> (Result<Vec<Reading>, Failure>, f64) {
        // Finding out early spares a later search from repeating a run to learn the same.
        let gradients =
            mode == Mode::Gradients || state.borrow().stored.offers_gradients().is_none();
        let mut retries = node.retries;
        while !self.is_stopping.get() {
            self.running.update(|running| running + 1);
            self.changed.notify_one();
            let start = Instant::now();
            let outcome = node
                .solver
                .run(Request {
                    key,
                    inputs,
                    gradients,
                    rows: self.keeps_rows.get(),
                })
                .await;
            let seconds = start.elapsed().as_secs_f64();
            self.running.update(|running| running - 1);
            let ending = if outcome.is_ok() {
                "finished"
            } else {
                "failed"
            };
            tracing::debug!("run {}-{key} {ending} after {seconds:.3} s", node.name);
            match outcome {
                Ok(mut success) => {
                    if gradients {
                        let offers = has_gradients(&success.readings);
                        let stored = &mut state.borrow_mut().stored;
                        stored.set_offers_gradients(
                            offers || stored.offers_gradients() == Some(true),
                        );
                    }
                    if mode == Mode::Gradients {
                        // Stored as undefined, so that a resumed search does not ask again.
                        for reading in &mut success.readings {
                            reading
                                .gradient
                                .get_or_insert_with(|| vec![f64::NAN; inputs.len()]);
                        }
                    }
                    return (Ok(success.readings), success.seconds.unwrap_or(seconds));
                }
                Err(failure) if retries > 0 && belongs_to_point(&failure) => retries -= 1,
                Err(failure) => return (Err(failure), seconds),
            }
        }
        (Err(Failure::interrupted()), 0.0)
    }

    fn store(
        &self,
        state: &RefCell<SolverState>,
        node: &SolverNode,
        entry: Entry,
    ) -> Result<Entry, Failure> {
        let state = &mut *state.borrow_mut();
        match &entry.outcome {
            Ok(_) => {
                let cache = &mut self.cache.borrow_mut();
                state.watch.note_run(node, cache)?;
                state.stored.store(cache, &entry)?;
                let took = Duration::try_from_secs_f64(entry.seconds.unwrap_or_default());
                cache.sync_after_run(took.unwrap_or_default())?;
                node.solver.release(entry.key);
                state.has_succeeded = true;
            }
            Err(failure) if belongs_to_point(failure) => {
                state.failed.insert(entry.key.into(), failure.clone());
                if failure.cause != Cause::Limit {
                    state.held.push(entry.clone());
                }
            }
            Err(failure) => {
                let message = format!("solver `{}`: {failure}", node.name);
                return Err(Failure::new(failure.cause, message));
            }
        }
        self.store_held(state)?;
        Ok(entry)
    }
}

fn has_gradients(readings: &[Reading]) -> bool {
    readings.iter().all(|reading| reading.gradient.is_some())
}

fn belongs_to_point(failure: &Failure) -> bool {
    matches!(failure.cause, Cause::Solver | Cause::Output | Cause::Limit)
}
