//! The model of a study with solvers. It lives on the method's thread and sends batches to the
//! dispatcher.

use std::sync::Arc;

use nalgebra::DVector;
use tokio::sync::{mpsc, oneshot};

use super::dispatch::{Answers, Batch};
use super::graph::Graph;
use super::ledger::SharedLedger;
use super::rounding;
use crate::methods::{Column, Estimate, Halt, Model, Problem, Quantity, Values};
use crate::probability::{UBatch, UPoint};

/// In u. The differences only pass through formulas, so they can be this short.
const GRADIENT_STEP: f64 = 1e-5;

/// A reply that never comes means that the analysis was aborted.
pub(super) enum Order {
    Evaluate(Batch, oneshot::Sender<Answers>),
    EarlierRuns(usize, oneshot::Sender<(Vec<UPoint>, Values)>),
}

pub(super) struct SolverModel {
    pub problem: Arc<Problem>,
    pub graph: Arc<Graph>,
    pub ledger: SharedLedger,
    pub orders: mpsc::UnboundedSender<Order>,
    pub ahead: Option<(UBatch, Quantity)>,
    pub is_ahead_sure: bool,
}

impl SolverModel {
    fn ask<T>(&self, order: impl FnOnce(oneshot::Sender<T>) -> Order) -> Result<T, Halt> {
        let (reply, answer) = oneshot::channel();
        self.orders.send(order(reply)).map_err(|_| Halt::Aborted)?;
        answer.blocking_recv().map_err(|_| Halt::Aborted)
    }

    fn answers(
        &mut self,
        points: &UBatch,
        wanted: Quantity,
        gradient_steps: Option<Vec<f64>>,
    ) -> Result<Answers, Halt> {
        let ahead = self.ahead.take();
        let asked = points.len() + ahead.as_ref().map_or(0, |(ahead, _)| ahead.len());
        let allowed = self.ledger.lock().allowance(&self.problem, asked);
        let allowed = if points.len() == 0 {
            return Ok(Answers::default());
        } else {
            allowed?
        };
        let rows = allowed.min(points.len());
        let physical = |points: &UBatch, rows| {
            self.problem
                .variables
                .to_physical_batch(&points.rows(0..rows))
        };
        let batch = Batch {
            points: physical(points, rows),
            wanted,
            gradient_steps,
            is_ahead_sure: self.is_ahead_sure,
            ahead: ahead
                .filter(|_| allowed > rows)
                .map(|(ahead, wanted)| (physical(&ahead, allowed - rows), wanted)),
        };
        let answers = self.ask(|reply| Order::Evaluate(batch, reply))?;
        self.record(points, wanted, &answers.values, answers.run)?;
        Ok(answers)
    }

    fn record(
        &self,
        points: &UBatch,
        wanted: Quantity,
        values: &Values,
        run: u64,
    ) -> Result<(), Halt> {
        let mut ledger = self.ledger.lock();
        let sieve = ledger
            .scatter
            .sieve(values.wanted.values.len(), wanted != Quantity::Response);
        ledger.record(&self.problem, sieve.examine(0, points, values), run)
    }
}

impl Model for SolverModel {
    fn evaluate(&mut self, points: &UBatch, wanted: Quantity) -> Result<Values, Halt> {
        Ok(self.answers(points, wanted, None)?.values)
    }

    fn evaluate_with_gradient(
        &mut self,
        point: &UPoint,
        wanted: Quantity,
    ) -> Result<(Column, Option<DVector<f64>>), Halt> {
        let jacobian = self.problem.variables.jacobian(point);
        let steps = jacobian
            .diagonal()
            .iter()
            .map(|slope| slope * GRADIENT_STEP)
            .collect();
        let answers = self.answers(
            &UBatch::from_points(std::slice::from_ref(point)),
            wanted,
            Some(steps),
        )?;
        let gradient = answers
            .gradient
            .map(|in_x| jacobian.tr_mul(&DVector::from(in_x)));
        Ok((answers.values.wanted, gradient))
    }

    fn anticipate(&mut self, points: &UBatch, wanted: Quantity) {
        self.ahead = Some((points.clone(), wanted));
    }

    fn commit(&mut self, is_sure: bool) {
        self.is_ahead_sure = is_sure;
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

    fn earlier_runs(&mut self, most: usize) -> Result<Option<(UBatch, Values)>, Halt> {
        let most = self.ledger.lock().allowance(&self.problem, most)?;
        let (points, values) = self.ask(|reply| Order::EarlierRuns(most, reply))?;
        if points.is_empty() {
            return Ok(None);
        }
        let points = UBatch::from_points(&points);
        self.record(&points, Quantity::Failure, &values, 0)?;
        Ok(Some((points, values)))
    }
}
