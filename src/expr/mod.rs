//! Formulas, compiled once and evaluated a column at a time.

mod columns;
mod lexer;
mod operations;
mod parser;
#[cfg(test)]
mod tests;
mod wide;

use std::ops::Range;

use operations::{Binary, Number, Unary};
pub(crate) use wide::Wide;

/// A compiled formula. Undefined operations give NaN, and NaN spreads through comparisons, `min`
/// and `max`; only the branch of an `if` that is not taken may be undefined.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    /// In postfix order, so that neither evaluating nor dropping a long formula recurses.
    steps: Vec<Step>,
    slots: Vec<usize>,
    /// The most values that are ever on the stack.
    height: usize,
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Number(f64),
    Pi,
    Slot(usize),
    Unary(Unary),
    Binary(Binary),
    /// Takes a condition and both branches.
    Choose,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub(crate) struct FormulaError {
    pub message: String,
    /// Bytes of the formula's text.
    pub span: Range<usize>,
}

impl FormulaError {
    fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            span,
        }
    }
}

/// The values of one name for a run of points.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Operand<'a> {
    Constant(f64),
    Column(&'a [f64]),
}

/// The names that a formula may use. A name's position is its slot.
pub(crate) type Names = indexmap::IndexSet<String>;

impl Formula {
    pub fn compile(text: &str, names: &Names) -> Result<Self, FormulaError> {
        parser::parse(text, names).map(Self::from_steps)
    }

    pub fn constant(value: f64) -> Self {
        Self::from_steps(vec![Step::Number(value)])
    }

    /// The same formula with numbers in place of the slots for which `known` has one.
    pub fn substitute(&self, known: impl Fn(usize) -> Option<f64>) -> Self {
        let replace = |&step: &Step| match step {
            Step::Slot(slot) => known(slot).map_or(step, Step::Number),
            _ => step,
        };
        Self::from_steps(self.steps.iter().map(replace).collect())
    }

    fn from_steps(steps: Vec<Step>) -> Self {
        let mut slots = Vec::new();
        let (mut stacked, mut height) = (0, 0);
        for step in &steps {
            match *step {
                Step::Number(_) | Step::Pi => stacked += 1,
                Step::Slot(slot) => {
                    slots.push(slot);
                    stacked += 1;
                }
                Step::Unary(_) => {}
                Step::Binary(_) => stacked -= 1,
                Step::Choose => stacked -= 2,
            }
            height = height.max(stacked);
        }
        slots.sort_unstable();
        slots.dedup();
        Self {
            steps,
            slots,
            height,
        }
    }

    /// The slots that it reads, ascending.
    pub fn slots(&self) -> &[usize] {
        &self.slots
    }

    /// The value at one point, bit for bit what [`Formula::evaluate_columns`] gives.
    pub fn evaluate(&self, slots: &[f64]) -> f64 {
        self.run(|slot| slots[slot])
    }

    /// As [`Formula::evaluate`], for values that are not in one slice.
    pub fn evaluate_with(&self, slot: impl Fn(usize) -> f64) -> f64 {
        self.run(slot)
    }

    /// The value at one point, keeping the digits that a subtraction from one would lose.
    pub fn evaluate_wide(&self, slot: impl Fn(usize) -> f64) -> Wide {
        self.run(slot)
    }

    /// Fills `out`; the columns are as long as it is.
    pub fn evaluate_columns<'a>(&self, slot: &dyn Fn(usize) -> Operand<'a>, out: &mut [f64]) {
        columns::evaluate(self, slot, out);
    }

    fn run<N: Number>(&self, slot: impl Fn(usize) -> f64) -> N {
        // Most formulas need no allocation.
        let (mut small, mut large) = ([N::from(0.0); 8], Vec::new());
        let stack = if self.height <= small.len() {
            &mut small[..]
        } else {
            large.resize(self.height, N::from(0.0));
            &mut large[..]
        };
        let mut top = 0;
        for step in &self.steps {
            let (taken, value) = match *step {
                Step::Number(value) => (0, N::from(value)),
                Step::Pi => (0, N::PI),
                Step::Slot(index) => (0, N::from(slot(index))),
                Step::Unary(operation) => (1, stack[top - 1].unary(operation)),
                Step::Binary(operation) => (2, stack[top - 2].binary(operation, stack[top - 1])),
                Step::Choose => (3, stack[top - 3].choose(stack[top - 2], stack[top - 1])),
            };
            top -= taken;
            stack[top] = value;
            top += 1;
        }
        stack[0]
    }
}

/// Whether a formula can refer to something called `name`.
pub(crate) fn is_name(name: &str) -> bool {
    matches!(lexer::Lexer::new(name).next_token(), Ok((lexer::Token::Name(word), _)) if word == name)
}
