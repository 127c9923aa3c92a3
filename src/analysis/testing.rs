//! Problems and models for the methods' tests.

use super::{Column, FaultTree, Halt, Model, OnFailure, Problem, Quantity, Values};
use crate::probability::{Joint, UBatch};

/// One limit state `g` of the given variables, with every default.
pub(crate) fn problem(variables: Joint) -> Problem {
    Problem {
        variables,
        fields: Vec::new(),
        limit_states: vec!["g".to_owned()],
        system: FaultTree::Event(0),
        levels: None,
        uncertain: Vec::new(),
        fits: None,
        seed: 1,
        max_evaluations: None,
        on_failure: OnFailure::Bound,
        has_solver: false,
        solver_inputs: 0,
        learning: Default::default(),
    }
}

/// A function of u as a model, whatever quantity is wanted.
pub(crate) struct Function<F> {
    function: F,
    pub evaluations: usize,
    pub budget: usize,
}

impl<F: FnMut(&[f64]) -> f64> Function<F> {
    pub fn new(function: F) -> Self {
        Self {
            function,
            evaluations: 0,
            budget: usize::MAX,
        }
    }
}

impl<F: FnMut(&[f64]) -> f64> Model for Function<F> {
    fn evaluate(&mut self, points: &UBatch, _: Quantity) -> Result<Values, Halt> {
        let count = points.len().min(self.budget - self.evaluations);
        if count == 0 && points.len() > 0 {
            return Err(Halt::Budget);
        }
        self.evaluations += count;
        let values = (0..count)
            .map(|row| (self.function)(points.point(row).as_slice()))
            .collect();
        Ok(Values::only(Column::exact(values)))
    }
}
