//! How a study's numbers follow from each other: variables, definitions, solvers, limit states.

use std::sync::Arc;

use pfail_adapters::{Reading, Solver};

use crate::expr::{Formula, Names, RowError, RowUse, Slots, Vector};

pub(crate) struct Graph {
    /// Every number and vector has a slot: random variables first, then constants, definitions and outputs.
    pub names: Names,
    pub constants: Vec<f64>,
    /// How many random variables there are.
    pub dimension: usize,
    /// Each comes after those that make its inputs.
    pub steps: Vec<Step>,
    pub limit_states: Vec<Formula>,
    pub response: Option<Formula>,
}

pub(crate) enum Step {
    Define { slot: usize, formula: Formula },
    Solve(SolverNode),
}

pub(crate) struct SolverNode {
    pub name: String,
    pub kind: String,
    pub retries: u32,
    /// The slots that it reads. Without vectors among them, they are those of `arguments`.
    pub inputs: Vec<usize>,
    /// Where each of [`Solver::inputs`] comes from.
    pub arguments: Vec<Argument>,
    /// The slots of [`Solver::outputs`].
    pub outputs: Vec<usize>,
    pub solver: Arc<dyn Solver>,
}

/// One number that a solver is given.
#[derive(Clone)]
pub(crate) struct Argument {
    pub slot: usize,
    /// For a row of a vector: its label, and where it is expected.
    pub row: Option<(String, usize)>,
}

impl Argument {
    pub fn value(&self, slots: &Slots) -> Result<f64, RowError> {
        match &self.row {
            Some((label, position)) => slots.row(self.slot, label, *position),
            None if slots.vector(self.slot).is_some() => Err(RowError::NotANumber(self.slot)),
            None => Ok(slots[self.slot]),
        }
    }
}

impl Step {
    pub fn inputs(&self) -> &[usize] {
        match self {
            Self::Define { formula, .. } => formula.slots(),
            Self::Solve(node) => &node.inputs,
        }
    }

    pub fn outputs(&self) -> &[usize] {
        match self {
            Self::Define { slot, .. } => std::slice::from_ref(slot),
            Self::Solve(node) => &node.outputs,
        }
    }
}

impl SolverNode {
    /// For [`Solver::inputs`]; NaN where there is none.
    pub fn input_values(&self, slots: &Slots) -> Vec<f64> {
        let values = self.arguments.iter().map(|argument| argument.value(slots));
        values.map(|value| value.unwrap_or(f64::NAN)).collect()
    }

    /// Puts what a run gave into the slots of the outputs.
    pub fn enter(&self, readings: &[Reading], slots: &mut Slots) {
        let outputs = self.solver.outputs().iter().zip(&self.outputs);
        for ((output, &slot), reading) in outputs.zip(readings) {
            match output.vector(reading) {
                Some(rows) => {
                    slots.set_vector(slot, Vector::new(rows.labels.clone(), rows.values.clone()));
                }
                None => slots[slot] = reading.value,
            }
        }
    }
}

impl Graph {
    /// Each solver with its position among the steps.
    pub fn solvers(&self) -> impl Iterator<Item = (usize, &SolverNode)> {
        let steps = self.steps.iter().enumerate();
        steps.filter_map(|(index, step)| match step {
            Step::Solve(node) => Some((index, node)),
            Step::Define { .. } => None,
        })
    }

    /// Those that a limit state or the response depends on.
    pub fn solvers_in_use(&self) -> impl Iterator<Item = (usize, &SolverNode)> {
        let needed = self.steps_for(self.limit_states.iter().chain(&self.response));
        self.solvers()
            .filter(move |(index, _)| needed.binary_search(index).is_ok())
    }

    /// The positions of the steps that `formulas` depend on, ascending.
    pub fn steps_for<'a>(&self, formulas: impl IntoIterator<Item = &'a Formula>) -> Vec<usize> {
        let mut is_needed = vec![false; self.names.len()];
        for &slot in formulas.into_iter().flat_map(Formula::slots) {
            is_needed[slot] = true;
        }
        let mut steps = Vec::new();
        for (index, step) in self.steps.iter().enumerate().rev() {
            if step.outputs().iter().any(|&slot| is_needed[slot]) {
                steps.push(index);
                step.inputs()
                    .iter()
                    .for_each(|&slot| is_needed[slot] = true);
            }
        }
        steps.reverse();
        steps
    }

    /// Whether each slot is one of the `sources`, or depends on one.
    pub(super) fn downstream(&self, sources: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut is_reached = vec![false; self.names.len()];
        sources.for_each(|slot| is_reached[slot] = true);
        for step in &self.steps {
            if step.inputs().iter().any(|&slot| is_reached[slot]) {
                (step.outputs().iter()).for_each(|&slot| is_reached[slot] = true);
            }
        }
        is_reached
    }

    /// How many inputs of the solvers in use depend on a random variable.
    pub(super) fn random_solver_inputs(&self) -> usize {
        let mut is_random = self.downstream(0..self.dimension);
        let inputs = self.solvers_in_use().flat_map(|(_, node)| &node.inputs);
        inputs
            .filter(|&&slot| std::mem::take(&mut is_random[slot]))
            .count()
    }

    /// Whether each slot depends on a solver's output.
    pub fn solved_slots(&self) -> Vec<bool> {
        self.downstream(self.solvers().flat_map(|(_, node)| &node.outputs).copied())
    }

    /// The slots of a point before any step: NaN for definitions and outputs.
    pub fn slots(&self, x: impl IntoIterator<Item = f64>) -> Slots {
        let mut slots = Vec::with_capacity(self.names.len());
        slots.extend(x);
        slots.extend(&self.constants);
        slots.resize(self.names.len(), f64::NAN);
        slots.into()
    }

    /// Each with its slot, after those that it reads.
    pub fn definitions(&self) -> impl DoubleEndedIterator<Item = (usize, &Formula)> {
        self.steps.iter().filter_map(|step| match step {
            Step::Define { slot, formula } => Some((*slot, formula)),
            Step::Solve(_) => None,
        })
    }

    /// Fills in the definitions; those that depend on a solver that has not run stay NaN.
    pub fn define(&self, slots: &mut Slots) {
        for (slot, formula) in self.definitions() {
            // Rows that do not fit leave NaN here, and are reported when the point is evaluated.
            let _ = slots.define(slot, formula);
        }
    }

    /// By slot: which of its rows the limit states and the response need, if it is a vector.
    pub fn row_uses(&self) -> Vec<RowUse> {
        let formulas = self.limit_states.iter().chain(&self.response);
        RowUse::of(formulas, self.definitions(), self.names.len())
    }
}
