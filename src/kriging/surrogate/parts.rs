//! What a surrogate is made of: processes and, where they predict the solvers' numbers, the way
//! from those to the study's formulas.

use std::sync::Arc;

use pfail_adapters::{Derivation, Labels, Reduction};

use crate::analysis::details::Composition;
use crate::analysis::{Formulas, OnFailure};
use crate::kriging::inputs::Inputs;
use crate::kriging::piecewise::{Piece, Shape};
use crate::kriging::process::GaussianProcess;
use crate::probability::Joint;

#[derive(Clone)]
pub(crate) struct Term {
    pub process: GaussianProcess,
    /// The factor on its deviations that its recent errors call for.
    pub inflation: f64,
    /// The solver whose inputs are its points. Without one, they are points of u.
    pub solver: Option<usize>,
    /// It was fitted to a quantity less this.
    pub pivot: f64,
    /// Whether it was fitted to the values of all the runs, and not to a piece or a boundary.
    pub is_whole: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Part {
    Constant(f64),
    Term(usize),
}

/// One quantity, smooth or in pieces.
#[derive(Clone, Debug)]
pub(crate) struct Number {
    pub composition: Composition,
    pub pieces: Vec<Part>,
    /// With a jump, the term that is negative on the side of the second piece.
    pub gate: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Output {
    pub slot: usize,
    /// [`Reduction::NoRows`] also where the reduced value is predicted by itself.
    pub reduction: Reduction,
    /// Set where the components of a derived column are predicted.
    pub derivation: Option<Derivation>,
}

impl Output {
    /// How many numbers it has in each row.
    pub fn width(&self) -> usize {
        self.derivation.map_or(1, Derivation::width)
    }
}

/// Outputs that share their rows. A single number is a table of one row.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub outputs: Vec<Output>,
    /// The positions among the numbers, output after output, of each row that is predicted.
    pub rows: Vec<Vec<usize>>,
    /// Of those rows, unless it is a single number.
    pub labels: Option<Arc<Labels>>,
    /// Whether some rows are left out.
    pub is_partial: bool,
    /// Whether a limit state is the worst, or the best, of what each row alone would make it.
    pub is_separable: bool,
}

/// How the study's limit states follow from predictions of the solvers.
#[derive(Clone)]
pub(crate) struct Composite {
    pub formulas: Arc<Formulas>,
    pub variables: Arc<Joint>,
    pub on_failure: OnFailure,
    /// By solver.
    pub inputs: Arc<[Inputs]>,
    pub numbers: Vec<Number>,
    pub tables: Vec<Table>,
}

impl Composite {
    /// The positions of the tables that a limit state reads.
    pub fn tables_of(&self, limit_state: usize) -> impl Iterator<Item = usize> {
        let read = &self.formulas.limit_states[limit_state].outputs;
        let is_read = |output: &Output| read.contains(&output.slot);
        (0..self.tables.len()).filter(move |&table| self.tables[table].outputs.iter().any(is_read))
    }
}

/// A limit state as it would be if one row, or one piece of a number, always governed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Branch {
    pub limit_state: usize,
    /// A table and its row.
    pub row: Option<(usize, usize)>,
    /// A number and its piece.
    pub piece: Option<(usize, usize)>,
    /// The numbers whose errors count in its own.
    pub uncertain: Vec<usize>,
}

/// A margin that is smooth, as far as is known.
#[derive(Clone, Debug)]
pub(crate) enum Leaf {
    Term(usize),
    Branch(Branch),
}

#[derive(Clone, Default)]
pub(crate) struct Parts {
    pub terms: Vec<Term>,
    pub leaves: Vec<Leaf>,
    pub composite: Option<Composite>,
    /// See [`Shape::has_thin_piece`].
    pub has_thin_piece: bool,
}

impl Parts {
    /// Returns its position.
    pub fn add_leaf(&mut self, leaf: Leaf) -> usize {
        self.leaves.push(leaf);
        self.leaves.len() - 1
    }

    pub fn add_term(&mut self, term: Term) -> usize {
        self.terms.push(term);
        self.terms.len() - 1
    }

    /// Adds the terms of a quantity that was fitted less `pivot`.
    pub fn add_shape(&mut self, shape: &Shape, solver: Option<usize>, pivot: f64) -> Number {
        self.has_thin_piece |= shape.has_thin_piece;
        let mut add = |process: &GaussianProcess, is_whole| {
            self.add_term(Term {
                process: process.clone(),
                inflation: shape.inflation,
                solver,
                pivot,
                is_whole,
            })
        };
        let part = |piece: &Piece| match piece {
            Piece::Plateau { value, .. } => Part::Constant(value + pivot),
            Piece::Curved(process) => Part::Term(add(process, shape.pieces.len() == 1)),
        };
        Number {
            composition: shape.composition,
            pieces: shape.pieces.iter().map(part).collect(),
            gate: shape.gate.map(|gate| add(gate, false)),
        }
    }
}
