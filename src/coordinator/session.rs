//! One analysis from start to end, however it ends.

use std::cell::RefCell;
use std::convert::Infallible;
use std::rc::Rc;
use std::time::Duration;

use pfail_adapters::launch::Ending;
use pfail_adapters::os::Interrupts;
use pfail_adapters::{Cause, Digest, Failure};
use tokio::sync::{mpsc, oneshot};
use tokio::time::MissedTickBehavior;

use super::dispatch::Dispatcher;
use super::formulas::FormulaModel;
use super::journal::Change;
use super::ledger::{Ledger, Progress, SharedLedger};
use super::runner::Runner;
use super::solver_model::{Coordinated, Order, SolverModel};
use super::{RunOptions, WorkFolder, earlier};
use crate::analysis::Halt;
use crate::study::Study;

const TICK: Duration = Duration::from_millis(100);
const TICKS_BETWEEN_SYNCS: u64 = 10;
/// How long a launcher must have only waited before the analysis detaches from it.
const TICKS_TO_DETACH: u32 = 5;
/// As large as a main thread's, and then some.
const METHOD_STACK: usize = 16 << 20;

/// What the sessions of one command share: the tasks that look after workers and schedulers, and
/// the signals, none of which may get lost between two sessions.
pub(super) struct Runtime {
    tasks: tokio::task::LocalSet,
    interrupts: Interrupts,
    tokio: tokio::runtime::Runtime,
}

impl Runtime {
    /// With so many `threads` for arithmetic, or else one for each core.
    pub fn start(threads: Option<usize>) -> Result<Self, Abort> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // Fails only if the pool exists already, and no result depends on its size.
        let _ = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(cores).min(cores))
            .stack_size(METHOD_STACK)
            .build_global();
        let tokio = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build();
        let tokio = tokio.map_err(cannot_start)?;
        let interrupts = tokio.block_on(async { Interrupts::listen() });
        Ok(Self {
            tasks: tokio::task::LocalSet::new(),
            interrupts: interrupts.map_err(cannot_start)?,
            tokio,
        })
    }

    pub fn stop(self) {
        let context = self.tokio.enter();
        drop(self.tasks);
        drop(context);
        // A blocking call to a server that has gone quiet must not keep the process alive.
        self.tokio.shutdown_background();
    }
}

pub(super) struct Session<'a> {
    pub study: &'a Study,
    pub folder: &'a WorkFolder,
    pub options: RunOptions,
    /// Whether the solvers and the launcher stay up for another session, if this one ends well.
    pub goes_on: bool,
    /// Called several times a second, and at the end.
    pub watch: RefCell<&'a mut dyn FnMut(&Progress)>,
}

/// Why an analysis has no result.
#[derive(Debug)]
pub(crate) enum Abort {
    Failed(String),
    Interrupted { signal: u8 },
    Detached,
}

impl From<Failure> for Abort {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure.message)
    }
}

type Reply<T> = oneshot::Receiver<Result<T, Halt>>;

fn cannot_start(error: impl std::fmt::Display) -> Abort {
    Abort::Failed(format!("cannot start the analysis: {error}"))
}

impl Session<'_> {
    /// Lets `work` evaluate points, which are entered in `ledger`.
    pub fn run<T: Send + 'static>(
        &self,
        runtime: &mut Runtime,
        ledger: Ledger,
        work: impl FnOnce(&mut dyn Coordinated) -> Result<T, Halt> + Send + 'static,
    ) -> Result<(Result<T, Halt>, Ledger), Abort> {
        let (shared, interrupts) = (SharedLedger::default(), &mut runtime.interrupts);
        *shared.lock() = ledger;
        let ended = runtime.tasks.block_on(&runtime.tokio, async {
            if self.study.problem.has_solver {
                self.with_solvers(work, &shared, interrupts).await
            } else {
                self.with_formulas(work, &shared, interrupts).await
            }
        });
        self.show(&shared, 0);
        let mut ledger = std::mem::take(&mut *shared.lock());
        match (ended?, ledger.refusal.take()) {
            (_, Some(why)) => Err(Abort::Failed(why)),
            (ended, None) => Ok((ended, ledger)),
        }
    }

    async fn with_formulas<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut dyn Coordinated) -> Result<T, Halt> + Send + 'static,
        ledger: &SharedLedger,
        interrupts: &mut Interrupts,
    ) -> Result<Result<T, Halt>, Abort> {
        let model = FormulaModel::new(
            self.study.problem.clone(),
            self.study.graph.clone(),
            ledger.clone(),
        );
        // From inside the pool, handing out pieces wakes no other thread.
        let reply = start(model, move |model| rayon::scope(|_| work(model)))?;
        tokio::select! {
            ended = outcome(reply) => ended,
            signal = interrupts.next() => Err(Abort::Interrupted { signal }),
            Err(failure) = self.keep_watch(ledger, None) => Err(failure.into()),
        }
    }

    async fn with_solvers<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut dyn Coordinated) -> Result<T, Halt> + Send + 'static,
        ledger: &SharedLedger,
        interrupts: &mut Interrupts,
    ) -> Result<Result<T, Halt>, Abort> {
        let (study, jobs) = (self.study, self.study.execution.solver_jobs());
        let cache = self.folder.open_cache().map_err(Failure::from)?;
        let runner = Runner::new(study.graph.clone(), cache, jobs, self.options.retry_failed);
        let runner = Rc::new(runner.map_err(Failure::from)?);
        let mut dispatcher = Dispatcher::new(study, runner.clone(), ledger.clone());
        let (orders, inbox) = mpsc::unbounded_channel();
        let model = SolverModel::new(study, ledger.clone(), orders);
        let reply = start(model, move |model| work(model))?;

        let analyse = async {
            let served = self.serve(&mut dispatcher, inbox).await;
            self.finish_runs_under_way(&mut dispatcher, &served).await;
            served?;
            if self.goes_on {
                dispatcher.drain().await;
            }
            outcome(reply).await
        };
        let mut ended = tokio::select! {
            ended = analyse => ended,
            signal = interrupts.next() => Err(Abort::Interrupted { signal }),
            Err(failure) = self.keep_watch(ledger, Some(&runner)) => Err(failure.into()),
            () = self.until_launcher_only_waits(), if self.options.detach => Err(Abort::Detached),
        };
        if let Err(Abort::Interrupted {
            signal: Interrupts::HANG_UP,
        }) = ended
        {
            tokio::select! {
                () = self.finish_local_runs(&mut dispatcher) => {}
                signal = interrupts.next() => ended = Err(Abort::Interrupted { signal }),
                Err(failure) = self.keep_watch(ledger, Some(&runner)) => ended = Err(failure.into()),
            }
        }
        let ending = match ended {
            Err(Abort::Interrupted {
                signal: Interrupts::CTRL_C,
            }) => Ending::Cancel,
            // A login node that shuts down sends TERM, which must not cost the jobs.
            Err(Abort::Interrupted { .. } | Abort::Detached) => Ending::Detach,
            Ok(_) | Err(Abort::Failed(_)) => Ending::Withdraw,
        };
        runner.stop();
        let stopped = std::time::Instant::now();
        // Only TERM reaches local solvers too. A scheduler's tasks see to this themselves.
        let is_shutdown = matches!(ended, Err(Abort::Interrupted { signal })
            if ![Interrupts::CTRL_C, Interrupts::HANG_UP].contains(&signal));
        let stays_up = self.goes_on && ended.is_ok();
        let ended = tokio::select! {
            biased;
            () = std::future::ready(()), if stays_up => ended,
            _ = async { tokio::join!(self.shut_down(ending), dispatcher.drain()) } => ended,
            // Whoever interrupts twice will not wait for a polite end.
            signal = interrupts.next() => Err(Abort::Interrupted { signal }),
        };
        if is_shutdown && self.study.execution.launcher.backlog().is_none() {
            runner.forget_cut_short(stopped).map_err(Failure::from)?;
        }
        let ended = ended?;
        runner
            .report_on_models(&mut ledger.lock())
            .map_err(Failure::from)?;
        Ok(ended)
    }

    /// What its journal is stored under.
    fn analysis(&self, runner: &Runner) -> Digest {
        let mut identity = blake3::Hasher::new();
        identity.update(&self.study.digest.0);
        for (_, node) in self.study.graph.solvers_in_use() {
            identity.update(&runner.cache.borrow().fingerprint_of(&*node.solver).0);
        }
        identity.finalize().into()
    }

    /// Answers the method until it hangs up.
    async fn serve(
        &self,
        dispatcher: &mut Dispatcher,
        mut inbox: mpsc::UnboundedReceiver<Order>,
    ) -> Result<(), Failure> {
        let analysis = self.analysis(&dispatcher.runner);
        while let Some(order) = inbox.recv().await {
            let delivered = match order {
                Order::Evaluate(batch, reply) => {
                    reply.send(dispatcher.evaluate(batch).await?).is_ok()
                }
                Order::Refill(refill, reply) => {
                    reply.send(dispatcher.refill(refill).await?).is_ok()
                }
                Order::EarlierRuns(wish, reply) => {
                    let runs = earlier::earlier_runs(dispatcher, &self.study.problem, wish).await?;
                    reply.send(runs).is_ok()
                }
                Order::KeepRows => {
                    dispatcher.runner.keeps_rows.set(true);
                    true
                }
                Order::ReadJournal(reply) => reply
                    .send(dispatcher.runner.cache.borrow().journal(analysis)?)
                    .is_ok(),
                Order::WriteJournal(change) => {
                    let mut cache = dispatcher.runner.cache.borrow_mut();
                    match change {
                        Change::Extend(entry) => cache.extend_journal(analysis, &entry)?,
                        Change::Replace(entries) => {
                            cache.transaction(|cache| cache.replace_journal(analysis, &entries))?
                        }
                    }
                    true
                }
            };
            if !delivered {
                return Err(Failure::new(
                    Cause::Environment,
                    "internal error: the method has gone",
                ));
            }
        }
        Ok(())
    }

    /// After the method has ended or failed. A run that is still in a queue is not worth the wait.
    async fn finish_runs_under_way(
        &self,
        dispatcher: &mut Dispatcher,
        served: &Result<(), Failure>,
    ) {
        let running = dispatcher.runner.running.get();
        let backlog = self.study.execution.launcher.backlog();
        let have_started = backlog.is_none_or(|it| it.running >= running && !self.options.detach);
        if running > 0 && have_started && dispatcher.has_no_queue() {
            if let Err(failure) = served {
                tracing::warn!("{}", failure.message.lines().next().unwrap_or_default());
            }
            tracing::info!("waiting for the runs under way ({running}), to keep their results");
            dispatcher.drain().await;
        }
    }

    /// After a hang-up, since a lost connection must not cost hours of solver time. A scheduler's
    /// jobs go on without pfail.
    async fn finish_local_runs(&self, dispatcher: &mut Dispatcher) {
        if self.study.execution.launcher.backlog().is_some() {
            return;
        }
        for (_, node) in self.study.graph.solvers() {
            node.solver.start_no_more();
        }
        tracing::info!(
            "the terminal has hung up; keeping the runs under way, and starting no more"
        );
        dispatcher.drain().await;
    }

    async fn until_launcher_only_waits(&self) {
        let mut ticks = 0;
        while ticks < TICKS_TO_DETACH {
            tokio::time::sleep(TICK).await;
            ticks = if self.study.execution.launcher.only_waits() {
                ticks + 1
            } else {
                0
            };
        }
    }

    async fn shut_down(&self, ending: Ending) {
        let solvers = async {
            for (_, node) in self.study.graph.solvers() {
                node.solver.shut_down().await;
            }
        };
        tokio::join!(solvers, self.study.execution.launcher.shut_down(ending));
    }

    /// Shows progress and syncs the cache, until that fails.
    async fn keep_watch(
        &self,
        ledger: &SharedLedger,
        runner: Option<&Runner>,
    ) -> Result<Infallible, Failure> {
        let mut clock = tokio::time::interval(TICK);
        clock.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            for _ in 0..TICKS_BETWEEN_SYNCS {
                clock.tick().await;
                self.show(ledger, runner.map_or(0, |runner| runner.running.get()));
            }
            if let Some(runner) = runner {
                runner.cache.borrow_mut().sync()?;
            }
        }
    }

    fn show(&self, ledger: &SharedLedger, under_way: usize) {
        let mut progress = ledger.lock().progress.clone();
        let running = match self.study.execution.launcher.backlog() {
            Some(backlog) => backlog.running,
            None => self.study.execution.solver_jobs(),
        };
        progress.running = running.min(under_way) as u64;
        progress.queued = under_way.saturating_sub(running) as u64;
        if let (Some(expected), Some(most)) =
            (&mut progress.expected, self.study.problem.max_evaluations)
        {
            *expected = most.min(*expected);
        }
        (self.watch.borrow_mut())(&progress);
    }
}

/// Starts the method's thread. Nobody joins it, so an interruption need not wait for arithmetic.
fn start<M: Send + 'static, T: Send + 'static>(
    mut model: M,
    work: impl FnOnce(&mut M) -> Result<T, Halt> + Send + 'static,
) -> Result<Reply<T>, Abort> {
    let (sender, reply) = oneshot::channel();
    let thread = std::thread::Builder::new()
        .name("method".to_owned())
        .stack_size(METHOD_STACK);
    thread
        .spawn(move || drop(sender.send(work(&mut model))))
        .map_err(cannot_start)?;
    Ok(reply)
}

async fn outcome<T>(reply: Reply<T>) -> Result<Result<T, Halt>, Abort> {
    let crashed = "internal error: the method crashed. Every finished run is in the cache";
    reply.await.map_err(|_| Abort::Failed(crashed.to_owned()))
}
