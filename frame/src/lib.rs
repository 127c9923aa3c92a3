//! A linear static solver for plane frames and trusses. It reads a SAP2000 text model, writes
//! SAP2000 result tables, and refuses whatever would change the answer and is beyond it.

mod analysis;
mod input;
mod member;
mod model;
mod output;

/// The result tables of the model in `text`, or why there are none.
pub fn solve(text: &str) -> Result<String, String> {
    let model = input::read(text)?;
    output::tables(&model, &analysis::solve(&model)?)
}
