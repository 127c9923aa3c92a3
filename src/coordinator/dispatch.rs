//! Keeps the solvers busy with a batch, and takes its points in the order in which they were asked
//! for, so that nothing depends on `jobs` or on which run finishes first.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use pfail_adapters::{Cause, Failure};
use tokio::task::{JoinError, JoinSet};

use super::cache::Key;
use super::journal::Fate;
use super::ledger::{Earlier, FailedRun, FirstRun, MOST_FAILURES_KEPT, SharedLedger};
use super::point::{Point, Routes};
use super::runner::{Mode, Runner};
use crate::analysis::{OnFailure, Quantity, Values};
use crate::expr::Slots;
use crate::probability::{XBatch, XPoint};
use crate::study::{Step, Study};

/// When this many points fail before any succeeds, the set-up is taken to be wrong.
const FAILURES_OF_A_WRONG_SET_UP: u64 = 3;
/// Further ones are logged only with `-v`.
const MOST_FAILURES_LOGGED: u64 = 3;

pub(super) struct Batch {
    pub points: XBatch,
    pub wanted: Quantity,
    /// [`Mode::Gradients`] is for a batch of one point.
    pub mode: Mode,
    pub ahead: Option<Ahead<XBatch>>,
    /// The rows that must fail, each with the step of its solver.
    pub failing: BTreeMap<usize, usize>,
}

/// Points that join those under way, for a method that takes each answer as it comes.
pub(super) struct Refill {
    /// Each with the number that it is known by.
    pub points: Vec<(usize, XPoint)>,
    pub wanted: Quantity,
    /// The numbers to wait for, in order. Without them, those of all that have finished, once one has.
    pub awaited: Option<Vec<usize>>,
}

/// What slots may start on while a batch's last runs finish.
pub(super) struct Ahead<Points> {
    pub points: Points,
    pub wanted: Quantity,
    /// Whether the method is bound to ask for all of them.
    pub is_sure: bool,
}

#[derive(Default)]
pub(super) struct Answers {
    pub values: Values,
    /// How many points cost a run.
    pub run: u64,
    /// With [`Mode::Gradients`], the point with its runs.
    pub point: Option<Point>,
    pub fates: Vec<Fate>,
}

/// A point with its row in the batch, or with none if it was started ahead.
type Finished = (Option<usize>, Result<Point, Failure>);

pub(super) struct Dispatcher {
    pub runner: Rc<Runner>,
    pub routes: Rc<Routes>,
    ledger: SharedLedger,
    on_failure: OnFailure,
    jobs: usize,
    has_scheduler: bool,
    tasks: JoinSet<Finished>,
    has_succeeded: bool,
}

impl Dispatcher {
    pub fn new(study: &Study, runner: Rc<Runner>, ledger: SharedLedger) -> Self {
        let proven = ledger.lock().earlier.as_ref().map(|it| it.solvers.clone());
        let proven = proven.unwrap_or_default();
        runner.trust_solvers(&proven);
        Self {
            runner,
            routes: Rc::new(Routes::new(&study.graph, study.problem.system.clone())),
            ledger,
            on_failure: study.problem.on_failure,
            jobs: study.execution.solver_jobs(),
            has_scheduler: study.execution.launcher.backlog().is_some(),
            tasks: JoinSet::new(),
            has_succeeded: !proven.is_empty(),
        }
    }

    /// How many points may be under way. It changes as socket workers say what they can do.
    fn width(&self) -> usize {
        let solvers = self.runner.graph.solvers();
        let per_job = solvers
            .map(|(_, node)| node.solver.requests_per_job())
            .max();
        self.jobs.saturating_mul(per_job.unwrap_or(1).max(1))
    }

    fn busy(&self) -> usize {
        self.tasks.len() - self.runner.waiting.get()
    }

    /// Whether every point under way has a slot, rather than a place in a queue.
    pub fn has_no_queue(&self) -> bool {
        self.busy() <= self.jobs
    }

    fn start(&mut self, row: Option<usize>, slots: Slots, wanted: Quantity, mode: Mode) {
        let (runner, routes) = (self.runner.clone(), self.routes.clone());
        self.tasks.spawn_local(async move {
            (
                row,
                Point::new(&runner.graph, slots, wanted)
                    .evaluate(&runner, &routes, mode)
                    .await,
            )
        });
    }

    pub async fn evaluate(&mut self, batch: Batch) -> Result<Answers, Failure> {
        let graph = self.runner.graph.clone();
        let slots = |points: &XBatch, row: usize| graph.slots(points.0.row(row).iter().copied());
        let mut unstarted = 0..batch.points.len();
        let is_ahead_sure = batch.ahead.as_ref().is_some_and(|ahead| ahead.is_sure);
        let mut ahead = (batch.ahead.iter())
            .flat_map(|ahead| (0..ahead.points.len()).map(move |row| (ahead, row)));
        let mut early: BTreeMap<usize, Point> = BTreeMap::new();
        let mut answers = Answers::default();
        let mut must_stop = false;
        while answers.values.wanted.values.len() < batch.points.len() {
            let width = if must_stop { 0 } else { self.width() };
            while self.busy() < width {
                if let Some(row) = unstarted.next() {
                    let mode =
                        (batch.failing.get(&row)).map_or(batch.mode, |&step| Mode::FailsAt(step));
                    self.start(Some(row), slots(&batch.points, row), batch.wanted, mode);
                    continue;
                }
                // A replay, or a set-up that has yet to prove itself, is no reason to pay for a guess.
                let is_worth_it = self.has_succeeded || is_ahead_sure;
                let has_idle_slot = self.busy() < self.jobs && is_worth_it;
                // A place in a scheduler's queue is free, and one large array is the polite way.
                let may_queue = self.has_scheduler && is_ahead_sure;
                if !(has_idle_slot || may_queue) || self.runner.running.get() == 0 {
                    break;
                }
                let Some((ahead, row)) = ahead.next() else {
                    break;
                };
                self.start(None, slots(&ahead.points, row), ahead.wanted, Mode::Values);
            }
            let Some((Some(row), point)) = self.next_finished().await? else {
                continue;
            };
            self.count_progress(&point);
            must_stop |= self.on_failure == OnFailure::Stop && point.failed_run().is_some();
            early.insert(row, point);
            while let Some(point) = early.remove(&answers.values.wanted.values.len()) {
                self.take(&point, &mut answers)?;
                if batch.mode == Mode::Gradients {
                    answers.point = Some(point);
                }
            }
        }
        Ok(answers)
    }

    /// Returns the numbers of the points that it answers.
    pub async fn refill(&mut self, refill: Refill) -> Result<(Vec<usize>, Answers), Failure> {
        for (number, x) in refill.points {
            let slots = self.runner.graph.slots(x.iter().copied());
            self.start(Some(number), slots, refill.wanted, Mode::Values);
        }
        let mut finished = BTreeMap::new();
        let least = refill.awaited.as_ref().map_or(1, Vec::len);
        loop {
            let next = match self.tasks.try_join_next() {
                Some(joined) => Some(joined_point(joined)?),
                None if finished.len() >= least => break,
                None => self.next_finished().await?,
            };
            if let Some((Some(number), point)) = next {
                self.count_progress(&point);
                finished.insert(number, point);
            }
        }
        let numbers = (refill.awaited).unwrap_or_else(|| finished.keys().copied().collect());
        let mut answers = Answers::default();
        for point in numbers.iter().filter_map(|number| finished.get(number)) {
            self.take(point, &mut answers)?;
        }
        Ok((numbers, answers))
    }

    /// Evaluates numbered points that are no part of a batch.
    pub async fn evaluate_apart(
        &mut self,
        points: Vec<(usize, Slots)>,
    ) -> Result<Vec<(usize, Point)>, Failure> {
        let (count, mut finished) = (points.len(), Vec::new());
        for (number, slots) in points {
            self.start(Some(number), slots, Quantity::Failure, Mode::Values);
        }
        while finished.len() < count {
            if let Some((Some(number), point)) = self.next_finished().await? {
                finished.push((number, point));
            }
        }
        Ok(finished)
    }

    /// Books the points of earlier analyses. One success among them shows that the set-up works.
    pub fn take_earlier(&mut self, points: &[Point]) -> Result<Answers, Failure> {
        if points.iter().any(|point| point.failed_run().is_none()) {
            self.has_succeeded = true;
            self.runner.trust_set_up()?;
        }
        let mut answers = Answers::default();
        (points.iter()).try_for_each(|point| self.take(point, &mut answers))?;
        Ok(answers)
    }

    /// `None` when it is only time to look for free slots again.
    async fn next_finished(&mut self) -> Result<Option<(Option<usize>, Point)>, Failure> {
        tokio::select! {
            biased;
            Some(joined) = self.tasks.join_next() => joined_point(joined).map(Some),
            () = self.runner.changed.notified() => Ok(None),
        }
    }

    fn count_progress(&self, point: &Point) {
        if self.is_repeat(point) {
            return;
        }
        let progress = &mut self.ledger.lock().progress;
        progress.done += 1;
        progress.cached += u64::from(!self.is_charged(point, Runner::is_unclaimed));
        if let Some((_, failure)) = point.failed_run() {
            progress.failed += 1;
            progress.add_cause(&failure.message);
        }
    }

    /// Whether an earlier analysis of this command has counted all of its runs.
    fn is_repeat(&self, point: &Point) -> bool {
        let is_counted =
            |earlier: &Earlier| point.runs.iter().all(|it| earlier.runs.contains(&it.key));
        self.ledger.lock().earlier.as_ref().is_some_and(is_counted)
            && !self.is_charged(point, Runner::is_unclaimed)
    }

    /// A point that needs no solver counts as run, like any formula. `is_new` is asked about every
    /// run, since it may claim them.
    fn is_charged(&self, point: &Point, is_new: fn(&Runner, Key) -> bool) -> bool {
        let new_runs = point
            .runs
            .iter()
            .filter(|run| is_new(&self.runner, run.key));
        new_runs.count() > 0 || point.runs.is_empty()
    }

    fn take(&mut self, point: &Point, answers: &mut Answers) -> Result<(), Failure> {
        let graph = &*self.runner.graph;
        let is_repeat = self.is_repeat(point);
        let mut ledger = self.ledger.lock();
        ledger.outputs.record(graph, &point.slots);
        if is_repeat {
            ledger.repeats[0] += 1;
            ledger.repeats[1] += u64::from(point.value(graph, &self.routes).is_nan());
        } else if ledger.earlier.is_some() {
            Arc::make_mut(&mut ledger.runs).extend(point.runs.iter().map(|run| run.key));
        }
        for run in point.runs.iter().filter(|_| !is_repeat) {
            ledger.solver_seconds += run.seconds.unwrap_or(0.0);
            let (Ok(readings), Step::Solve(node)) = (&run.outcome, &graph.steps[run.step]) else {
                continue;
            };
            for (output, reading) in node.solver.outputs().iter().zip(readings) {
                if let Some(doubt) = reading.doubt() {
                    let known = ledger.doubts.entry(output.name.clone());
                    known.or_insert_with(|| doubt.into());
                }
            }
            if !ledger.first_runs.contains_key(&node.name) {
                let first = FirstRun {
                    readings: readings.clone(),
                    seconds: run.seconds,
                    was_cached: !self.runner.is_unclaimed(run.key),
                };
                ledger.first_runs.insert(node.name.clone(), first);
            }
        }
        let is_charged = self.is_charged(point, Runner::claim);
        answers.run += u64::from(is_charged);
        point.append_to(&mut answers.values, graph, &self.routes);
        if self.runner.keeps_rows.get() {
            answers.values.solutions.push(point.solution(graph));
        }
        answers.fates.push(Fate {
            first_run: point.runs.first().map(|run| run.key),
            failure: point.failed_run().map(|(step, _)| step),
        });

        let Some((step, failure)) = point.failed_run() else {
            if !point.runs.is_empty() && !std::mem::replace(&mut self.has_succeeded, true) {
                self.runner.trust_set_up()?;
            }
            return Ok(());
        };
        if is_repeat {
            return Ok(());
        }
        let solver = match &graph.steps[step] {
            Step::Solve(node) => node.name.as_str(),
            Step::Define { .. } => "",
        };
        ledger.solver_failures += 1;
        if ledger.failed_runs.len() < MOST_FAILURES_KEPT {
            let x = graph.names.iter().cloned().zip(point.slots.iter().copied());
            ledger.failed_runs.push(FailedRun {
                solver: solver.to_owned(),
                x: x.take(graph.dimension).collect(),
                message: failure.message.clone(),
            });
        }
        let remembered = if is_charged {
            ""
        } else {
            " (remembered; --retry-failed runs it again)"
        };
        let account = format!("solver `{solver}`{remembered}: {failure}");
        let refuse = |why: &str| {
            Err(Failure::new(
                Cause::Environment,
                format!("{why}\n{account}"),
            ))
        };
        if self.on_failure == OnFailure::Stop {
            return refuse("a run failed, and `on_failure` is \"stop\"");
        }
        if !self.has_succeeded && ledger.solver_failures >= FAILURES_OF_A_WRONG_SET_UP {
            return refuse("the first three points all failed, so the set-up is probably wrong");
        }
        if ledger.solver_failures <= MOST_FAILURES_LOGGED && self.has_succeeded {
            tracing::warn!("{account}");
        } else {
            tracing::debug!("{account}");
        }
        Ok(())
    }

    /// Starts no further run, and waits for those under way, which go into the cache.
    pub async fn drain(&mut self) {
        self.runner.stop();
        while self.tasks.join_next().await.is_some() {}
    }
}

fn joined_point(joined: Result<Finished, JoinError>) -> Result<(Option<usize>, Point), Failure> {
    let internal = |why| Failure::new(Cause::Environment, format!("internal error: {why}"));
    let (row, point) = joined.map_err(internal)?;
    Ok((row, point?))
}
