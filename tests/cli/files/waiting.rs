//! Solvers that return before they have finished.

use super::{FORM, beta, form};
use crate::support::{Folder, assert_near};

/// Fails when `x` exceeds 2, so the index is 2.
fn study(solver: &str, background: &str) -> Folder {
    let folder = Folder::with_study(&format!(
        "variables.x = {{ dist = 'normal', mean = 0.0, std = 1.0 }}
         limit_states.g = '0.002 - y'
         [solvers.late]
         command = 'sh submit.sh {{{{x:.9f}}}}'
         outputs.y = {{ file = 'out', regex = '(\\S+)' }}
         {solver}"
    ));
    folder.write("submit.sh", format!("( {background} ) &"));
    folder
}

/// Stopping between the two writes would read a number a thousand times too large.
const IN_TWO_WRITES: &str = r#"printf %s "$1" > out; sleep 0.2; echo e-3 >> out"#;

#[test]
fn a_marker_ends_the_wait() {
    let wait = "wait_for = { file = 'log', contains = 'all done', settle = 0.01 }";
    let solver = format!("echo begun > log; {IN_TWO_WRITES}; echo all done >> log");
    assert_near(beta(&form(&study(wait, &solver))), 2.0, 1e-3);
}

#[cfg(target_os = "linux")]
#[test]
fn a_result_file_is_not_read_while_its_writer_lives() {
    let wait = "wait_for = { file = 'out', settle = 0.01 }";
    assert_near(beta(&form(&study(wait, IN_TWO_WRITES))), 2.0, 1e-3);
}

#[test]
fn a_result_that_never_comes_times_out() {
    let folder = study("wait_for = 'out'\ntimeout = 0.2", "true");
    folder.run(&FORM).exits(1).says("timed out");
}
