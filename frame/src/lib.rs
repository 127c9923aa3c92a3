//! A linear static solver for plane frames and trusses.

use std::path::Path;

/// Solves the SAP2000 text model at `model` and writes its result tables to `results`.
pub fn solve_file(_model: &Path, _results: &Path) -> Result<(), String> {
    todo!()
}
