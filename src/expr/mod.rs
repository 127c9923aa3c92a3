//! Formulas, compiled once and evaluated a column at a time.

use std::ops::Range;

/// A compiled formula. Undefined operations give NaN, and NaN spreads through comparisons, `min`
/// and `max`; only the branch of an `if` that is not taken may be undefined.
#[derive(Clone, Debug)]
pub(crate) struct Formula {}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub(crate) struct FormulaError {
    pub message: String,
    /// Bytes of the formula's text.
    pub span: Range<usize>,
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
    pub fn compile(_text: &str, _names: &Names) -> Result<Self, FormulaError> {
        todo!()
    }

    /// The slots that it reads, ascending.
    pub fn slots(&self) -> &[usize] {
        todo!()
    }

    /// The value at one point, bit for bit what [`Formula::evaluate_columns`] gives.
    pub fn evaluate(&self, _slots: &[f64]) -> f64 {
        todo!()
    }

    /// Fills `out`; the columns are as long as it is.
    pub fn evaluate_columns<'a>(&self, _slot: &dyn Fn(usize) -> Operand<'a>, _out: &mut [f64]) {
        todo!()
    }
}

/// Whether a formula can refer to something called `name`.
pub(crate) fn is_name(_name: &str) -> bool {
    todo!()
}
