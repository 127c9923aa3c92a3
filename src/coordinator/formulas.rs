//! The model of a study without solvers: arithmetic on whole columns, on all cores, with no cache.

use std::sync::Arc;

use rayon::prelude::*;

use super::ledger::SharedLedger;
use super::scatter::BatchSummary;
use super::solver_model::Coordinated;
use crate::analysis::{
    Column, Estimate, FaultTree, Halt, Method, Model, Outcome, Pieces, Problem, Quantity, Values,
};
use crate::expr::{Formula, Operand, Value};
use crate::probability::UBatch;
use crate::study::{Graph, Step};

pub(super) struct FormulaModel {
    problem: Arc<Problem>,
    graph: Arc<Graph>,
    ledger: SharedLedger,
    /// The definitions that anything depends on.
    steps: Vec<usize>,
}

impl FormulaModel {
    pub fn new(problem: Arc<Problem>, graph: Arc<Graph>, ledger: SharedLedger) -> Self {
        let steps = graph.steps_for(graph.limit_states.iter().chain(&graph.response));
        Self {
            problem,
            graph,
            ledger,
            steps,
        }
    }

    /// As many rows as keep a piece's columns in one core's cache. The allocator gives the memory of
    /// longer columns back to the system after each piece, and the page faults double the time.
    fn piece_rows(&self) -> usize {
        const NUMBERS_IN_CACHE: usize = 16_384;
        let columns = self.graph.dimension + self.steps.len();
        let rows = (NUMBERS_IN_CACHE / columns).clamp(64, 512);
        // A field has a column for each of its points, which only memory has room for.
        const NUMBERS_IN_A_VECTOR: usize = 1 << 20;
        let fields = self
            .graph
            .definitions()
            .filter_map(|(_, it)| it.expanded_rows());
        let fitting = NUMBERS_IN_A_VECTOR / fields.max().unwrap_or(1);
        rows.min(fitting).next_power_of_two()
    }

    fn values(&self, points: &UBatch, wanted: Quantity) -> Values {
        let graph = &*self.graph;
        let x = self.problem.variables.to_physical_batch(points);
        let first_made = graph.dimension + graph.constants.len();
        let evaluate = |formula: &Formula, made: &[Value]| {
            let operand = |slot: usize| match slot {
                _ if slot < graph.dimension => Operand::Column(x.column(slot)),
                _ if slot < first_made => {
                    Operand::Constant(graph.constants[slot - graph.dimension])
                }
                _ => made[slot - first_made].operand(),
            };
            // Without solvers all labels are known, and were checked with the study.
            let value = formula.value(&operand, x.len());
            value.unwrap_or_else(|_| Value::Column(vec![f64::NAN; x.len()]))
        };
        let mut made = vec![Value::Column(Vec::new()); graph.names.len() - first_made];
        for &step in &self.steps {
            if let Step::Define { slot, formula } = &graph.steps[step] {
                made[slot - first_made] = evaluate(formula, &made);
            }
        }
        let column = |formula: &Formula| match evaluate(formula, &made) {
            Value::Column(values) => Column::exact(values),
            Value::Vector(_) => Column::exact(vec![f64::NAN; x.len()]),
        };
        let response = || graph.response.as_ref().map(column);
        match (wanted, graph.limit_states.as_slice()) {
            (Quantity::LimitState(index), all) => Values::only(column(&all[index])),
            (Quantity::Response, _) => {
                Values::only(response().unwrap_or_else(|| Column::exact(vec![f64::NAN; x.len()])))
            }
            (Quantity::Failure, [single]) => Values {
                response: response(),
                ..Values::only(column(single))
            },
            (Quantity::Failure, all) => {
                let mut limit_states: Vec<Column> = all.iter().map(column).collect();
                let wanted = margins(&self.problem.system, &mut limit_states, x.len());
                Values {
                    wanted: Column::exact(wanted),
                    limit_states,
                    response: response(),
                    solutions: Vec::new(),
                }
            }
        }
    }
}

/// The system's margins. Blanks what a sequence does not reach, as a solver would not be run there.
fn margins(system: &FaultTree, limit_states: &mut [Column], rows: usize) -> Vec<f64> {
    let mut reached = vec![false; limit_states.len()];
    let margin = |row: usize| {
        let margin = system.margin(&mut |index| {
            reached[index] = true;
            limit_states[index].values[row]
        });
        for (column, reached) in limit_states.iter_mut().zip(&mut reached) {
            if !std::mem::take(reached) {
                column.values[row] = f64::NAN;
            }
        }
        margin
    };
    (0..rows).map(margin).collect()
}

impl Coordinated for FormulaModel {
    fn analyse(&mut self, method: &dyn Method) -> Result<Outcome, Halt> {
        method.run(&self.problem.clone(), self)
    }
}

impl Model for FormulaModel {
    fn evaluate(&mut self, points: &UBatch, wanted: Quantity) -> Result<Values, Halt> {
        let rows = self.ledger.lock().allowance(&self.problem, points.len())?;
        let step = self.piece_rows();
        let piece = |first: usize| self.values(&points.rows(first..rows.min(first + step)), wanted);
        let values = match rows {
            0 => return Ok(Values::default()),
            _ if rows <= step => piece(0),
            _ => {
                let pieces: Vec<Values> =
                    (0..rows).into_par_iter().step_by(step).map(piece).collect();
                pieces.into_iter().reduce(Values::then).unwrap_or_default()
            }
        };
        let mut ledger = self.ledger.lock();
        ledger.record(&self.problem, points, wanted, &values, rows as u64)?;
        Ok(values)
    }

    fn evaluate_pieces(&mut self, pieces: &dyn Pieces, wanted: Quantity) -> Result<usize, Halt> {
        let rows = self
            .ledger
            .lock()
            .allowance(&self.problem, pieces.count())?;
        let subsample = self.ledger.lock().scatter.subsample(rows, wanted);
        let step = self.piece_rows();
        let piece = |first: usize| {
            let points = pieces.points(first..rows.min(first + step));
            let values = self.values(&points, wanted);
            pieces.take(first, &points, &values);
            subsample.examine(first, &points, &values)
        };
        let firsts = (0..rows).into_par_iter().step_by(step);
        let summary = firsts
            .map(piece)
            .reduce(BatchSummary::default, BatchSummary::then);
        self.ledger
            .lock()
            .record_summary(&self.problem, summary, rows as u64)?;
        Ok(rows)
    }

    fn expect(&mut self, evaluations: u64) {
        self.ledger.lock().progress.expected = Some(evaluations);
    }

    fn report(&mut self, estimate: &Estimate) {
        self.ledger.lock().progress.estimate = Some(*estimate);
    }
}
