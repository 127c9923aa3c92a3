//! The model of a study with solvers. It lives on the method's thread and sends batches to the
//! dispatcher.

use std::sync::Arc;

use nalgebra::DVector;
use tokio::sync::{mpsc, oneshot};

use super::cache::Entry;
use super::dispatch::{Ahead, Answers, Batch, Refill};
use super::earlier::{EarlierRuns, Wish};
use super::journal::{self, Change, Journal, Start};
use super::ledger::SharedLedger;
use super::point::Point;
use super::rounding;
use super::runner::Mode;
use crate::analysis::{
    Estimate, Finished, Formulas, Halt, Method, Model, Outcome, Problem, Quantity, Stop, Values,
};
use crate::probability::{UBatch, UPoint, XPoint};
use crate::study::{Graph, Study};

/// In u. The differences only pass through formulas, so they can be this short.
const GRADIENT_STEP: f64 = 1e-5;

/// A reply that never comes means that the analysis was aborted.
pub(super) enum Order {
    Evaluate(Batch, oneshot::Sender<Answers>),
    Refill(Refill, oneshot::Sender<(Vec<usize>, Answers)>),
    EarlierRuns(Wish, oneshot::Sender<EarlierRuns>),
    KeepRows,
    ReadJournal(oneshot::Sender<Vec<Entry>>),
    WriteJournal(Change),
}

/// A model as the coordinator hands it out.
pub(crate) trait Coordinated: Model {
    /// Runs `method` on the study, so that it can be resumed.
    fn analyse(&mut self, method: &dyn Method) -> Result<Outcome, Halt>;
}

/// A point of [`Model::evaluate_next`] that has not been answered.
struct Pending {
    number: usize,
    u: UPoint,
    /// Until it is started. On the recorded path, only the points of the next batch are.
    x: Option<XPoint>,
    hash: u64,
}

pub(super) struct SolverModel {
    problem: Arc<Problem>,
    graph: Arc<Graph>,
    ledger: SharedLedger,
    orders: mpsc::UnboundedSender<Order>,
    jobs: usize,
    ahead: Option<Ahead<UBatch>>,
    /// Only within [`Coordinated::analyse`].
    journal: Option<Journal>,
    pending: Vec<Pending>,
}

impl Coordinated for SolverModel {
    fn analyse(&mut self, method: &dyn Method) -> Result<Outcome, Halt> {
        self.journal = Some(Journal::new(self.ask(Order::ReadJournal)?));
        let (problem, before) = (self.problem.clone(), self.ledger.lock().clone());
        let mut paid = 0;
        let mut ended = loop {
            let ended = method.run(&problem, self);
            if !self.journal.as_mut().is_some_and(Journal::starts_over) {
                break ended;
            }
            let abandoned = std::mem::replace(&mut *self.ledger.lock(), before.clone());
            paid += abandoned.evaluations.run - before.evaluations.run;
            (self.ahead, self.pending) = (None, Vec::new());
        };
        let evaluations = &mut self.ledger.lock().evaluations;
        let paid = paid.min(evaluations.cached);
        (evaluations.run, evaluations.cached) = (evaluations.run + paid, evaluations.cached - paid);
        if let (Some(mut journal), Ok(outcome)) = (self.journal.take(), &mut ended) {
            outcome
                .notes
                .extend(journal.close(outcome.stop == Stop::Stalled));
            store(&mut journal, &self.orders)?;
        }
        ended
    }
}

fn store(journal: &mut Journal, orders: &mpsc::UnboundedSender<Order>) -> Result<(), Halt> {
    let mut changes = journal.take_changes().into_iter();
    let sent = changes.try_for_each(|change| orders.send(Order::WriteJournal(change)).ok());
    sent.ok_or(Halt::Aborted)
}

impl SolverModel {
    pub fn new(study: &Study, ledger: SharedLedger, orders: mpsc::UnboundedSender<Order>) -> Self {
        Self {
            problem: study.problem.clone(),
            graph: study.graph.clone(),
            ledger,
            orders,
            jobs: study.execution.solver_jobs(),
            ahead: None,
            journal: None,
            pending: Vec::new(),
        }
    }

    /// Enters the answers to `points` in the journal and the ledger.
    fn record(
        &mut self,
        points: &UBatch,
        hashes: &[u64],
        wanted: Quantity,
        answers: &Answers,
    ) -> Result<(), Halt> {
        if let Some(journal) = &mut self.journal {
            journal.answer(hashes, &answers.fates);
            store(journal, &self.orders)?;
        }
        let mut ledger = self.ledger.lock();
        ledger.record(&self.problem, points, wanted, &answers.values, answers.run)
    }

    /// The numbers of the pending points whose answers came next on the recorded path.
    fn recorded_next(&mut self) -> Result<Option<Vec<usize>>, Halt> {
        let Some(journal) = &mut self.journal else {
            return Ok(None);
        };
        let Some(hashes) = journal.next_batch() else {
            return Ok(None);
        };
        let mut left = Vec::from_iter(&self.pending);
        let number = |hash: &u64| {
            let position = left.iter().position(|pending| pending.hash == *hash)?;
            Some(left.remove(position).number)
        };
        let numbers: Option<Vec<usize>> = hashes.iter().map(number).collect();
        if numbers.is_none() && journal.leave_path_here() {
            return Err(Halt::Aborted);
        }
        Ok(numbers)
    }

    fn ask<T>(&self, order: impl FnOnce(oneshot::Sender<T>) -> Order) -> Result<T, Halt> {
        let (reply, answer) = oneshot::channel();
        self.orders.send(order(reply)).map_err(|_| Halt::Aborted)?;
        answer.blocking_recv().map_err(|_| Halt::Aborted)
    }

    fn answers(&mut self, points: &UBatch, wanted: Quantity, mode: Mode) -> Result<Answers, Halt> {
        let ahead = self.ahead.take();
        if points.len() == 0 {
            return Ok(Answers::default());
        }
        let asked = points.len() + ahead.as_ref().map_or(0, |ahead| ahead.points.len());
        let allowed = self.ledger.lock().allowance(&self.problem, asked)?;
        let rows = allowed.min(points.len());
        let variables = &self.problem.variables;
        let physical = |points: &UBatch, rows| variables.to_physical_batch(&points.rows(0..rows));
        let x = physical(points, rows);
        let hashes = journal::hashes(&x, wanted);
        let failing = match &mut self.journal {
            Some(journal) => journal.ask(&hashes).ok_or(Halt::Aborted)?,
            None => Default::default(),
        };
        let batch = Batch {
            points: x,
            failing,
            wanted,
            mode,
            ahead: ahead.filter(|_| allowed > rows).map(|ahead| Ahead {
                points: physical(&ahead.points, allowed - rows),
                wanted: ahead.wanted,
                is_sure: ahead.is_sure,
            }),
        };
        let answers = self.ask(|reply| Order::Evaluate(batch, reply))?;
        self.record(points, &hashes, wanted, &answers)?;
        Ok(answers)
    }

    /// In u, from the solvers' own gradients at `point`, which lies at `u`.
    fn gradient(&self, point: &Point, u: &UPoint) -> Option<DVector<f64>> {
        let (graph, system) = (&*self.graph, &self.problem.system);
        // Most solvers offer none, and the Jacobian has an entry for each pair of variables.
        if !point.has_tangent(graph, system) {
            return None;
        }
        let jacobian = self.problem.variables.jacobian(u);
        let steps = jacobian.diagonal() * GRADIENT_STEP;
        let in_x = point.gradient(graph, system, steps.as_slice())?;
        Some(jacobian.tr_mul(&DVector::from(in_x)))
    }
}

impl Model for SolverModel {
    fn evaluate(&mut self, points: &UBatch, wanted: Quantity) -> Result<Values, Halt> {
        Ok(self.answers(points, wanted, Mode::Values)?.values)
    }

    fn evaluate_with_gradient(
        &mut self,
        u: &UPoint,
        wanted: Quantity,
    ) -> Result<(Values, Option<DVector<f64>>), Halt> {
        let batch = UBatch::from_points(std::slice::from_ref(u));
        let answers = self.answers(&batch, wanted, Mode::Gradients)?;
        let gradient = answers.point.and_then(|point| self.gradient(&point, u));
        Ok((answers.values, gradient))
    }

    fn anticipate(&mut self, points: &UBatch, wanted: Quantity, is_sure: bool) {
        self.ahead = Some(Ahead {
            points: points.clone(),
            wanted,
            is_sure,
        });
    }

    fn expect(&mut self, evaluations: u64) {
        self.ledger.lock().progress.expected = Some(evaluations);
    }

    fn report(&mut self, estimate: &Estimate) {
        self.ledger.lock().progress.estimate = Some(*estimate);
    }

    fn as_written(&self, point: &UPoint) -> UPoint {
        rounding::as_written(&self.graph, &self.problem.variables, point)
    }

    fn input_resolution(&self, point: &UPoint) -> f64 {
        rounding::input_resolution(&self.graph, &self.problem.variables, point)
    }

    fn jobs(&self) -> usize {
        self.jobs
    }

    fn evaluate_next(&mut self, points: &[UPoint], wanted: Quantity) -> Result<Finished, Halt> {
        let asked = self.pending.len() + points.len();
        let allowed = self.ledger.lock().allowance(&self.problem, asked)?;
        let accepted = allowed.saturating_sub(self.pending.len());
        for u in &points[..accepted] {
            let x = (self.problem.variables)
                .to_physical_batch(&UBatch::from_points(std::slice::from_ref(u)));
            self.pending.push(Pending {
                number: self.pending.last().map_or(0, |last| last.number + 1),
                u: u.clone(),
                x: Some(x.point(0)),
                hash: journal::hashes(&x, wanted)[0],
            });
        }
        if self.pending.is_empty() {
            return Ok(Finished::default());
        }
        let awaited = self.recorded_next()?;
        let is_due =
            |it: &&mut Pending| awaited.as_ref().is_none_or(|due| due.contains(&it.number));
        let due = self.pending.iter_mut().filter(is_due);
        let points = due
            .filter_map(|it| Some((it.number, it.x.take()?)))
            .collect();
        let refill = Refill {
            points,
            wanted,
            awaited,
        };
        let (numbers, answers) = self.ask(|reply| Order::Refill(refill, reply))?;

        let position = |number: &usize| self.pending.iter().position(|it| it.number == *number);
        let positions: Vec<usize> = numbers.iter().filter_map(position).collect();
        let answered = positions.iter().map(|&at| &self.pending[at]);
        let (points, hashes): (Vec<UPoint>, Vec<u64>) =
            answered.map(|it| (it.u.clone(), it.hash)).unzip();
        self.pending.retain(|it| !numbers.contains(&it.number));
        self.record(&UBatch::from_points(&points), &hashes, wanted, &answers)?;
        Ok(Finished {
            accepted,
            positions,
            values: answers.values,
        })
    }

    fn formulas(&mut self) -> Option<Arc<Formulas>> {
        let formulas = self.graph.formulas(&self.problem.variables)?;
        self.orders.send(Order::KeepRows).ok()?;
        Some(Arc::new(formulas))
    }

    fn earlier_runs(&mut self, most: usize) -> Result<Option<(UBatch, Values)>, Halt> {
        let allowed = self.ledger.lock().allowance(&self.problem, usize::MAX)?;
        // Those that this command has counted already take nothing from the budget.
        let counted = self.ledger.lock().earlier.as_ref().map(|it| it.runs.len());
        let allowed = allowed.saturating_add(counted.unwrap_or(0));
        let unrecorded = Start::New {
            adopted: Vec::new(),
        };
        let start = self.journal.as_mut().map_or(unrecorded, Journal::start);
        let is_new = matches!(start, Start::New { .. });
        let wish = Wish {
            start,
            most,
            allowed,
        };
        let EarlierRuns { points, answers } = self.ask(|reply| Order::EarlierRuns(wish, reply))?;
        if let Some(journal) = self.journal.as_mut().filter(|_| is_new) {
            journal.begin_with(answers.fates.iter().filter_map(|it| it.first_run).collect());
            store(journal, &self.orders)?;
        }
        if points.is_empty() {
            return Ok(None);
        }
        let points = UBatch::from_points(&points);
        let mut ledger = self.ledger.lock();
        ledger.record(
            &self.problem,
            &points,
            Quantity::Failure,
            &answers.values,
            answers.run,
        )?;
        Ok(Some((points, answers.values)))
    }
}
