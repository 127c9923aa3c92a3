//! A result as JSON, as text and as a page.

mod result;
pub(crate) mod summary;
pub(crate) mod table;
mod tables;
pub(crate) mod words;

pub(crate) use result::Answer;
