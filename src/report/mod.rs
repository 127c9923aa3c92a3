//! A result as JSON, as text and as a page.

mod background;
mod comparison;
mod data;
mod decisions;
mod failures;
mod fields;
pub(crate) mod inputs;
pub(crate) mod model;
pub(crate) mod page;
mod plane;
mod result;
pub(crate) mod summary;
pub(crate) mod sweep_csv;
pub(crate) mod table;
mod tables;

pub(crate) use background::Background;
pub(crate) use comparison::Answers;
pub(crate) use result::Answer;

/// The lowest and the highest, or NaN without any.
pub(crate) fn span(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), value| (low.min(value), high.max(value));
    values.into_iter().fold((f64::NAN, f64::NAN), widen)
}
