//! Solvers that do not keep to their process, or to a sane amount of output.

use std::process::Stdio;

use super::{beta, form};
use crate::support::{Folder, assert_near, is_alive, wait_until};

/// `script` runs before the solver writes its result. The index is 2.
fn study(script: &str) -> Folder {
    let folder = Folder::with_study(
        r"variables.x = { dist = 'normal', mean = 0.0, std = 1.0 }
          limit_states.g = '2 - y'
          [solvers.unruly]
          command = 'sh solve.sh {{x:.9f}}'
          outputs.y = { file = 'out', regex = '(\S+)' }",
    );
    folder.write("solve.sh", format!("{script}\necho $1 > out\n"));
    folder
}

fn children(folder: &Folder) -> Vec<i32> {
    let ids = folder.read("children");
    ids.lines().map(|id| id.parse().unwrap()).collect()
}

#[test]
fn a_flood_of_output_and_a_child_left_behind_do_no_harm() {
    let folder = study(
        r#"dd if=/dev/zero bs=65536 count=100 | tee /dev/stderr
           yes >&2 & echo $! >> "$STUDY_DIR/children""#,
    );
    assert_near(beta(&form(&folder)), 2.0, 1e-3);
    assert!(!children(&folder).into_iter().any(is_alive));
}

#[cfg(target_os = "linux")]
#[test]
fn killing_pfail_ends_solvers_that_ignore_term_and_leave_their_group() {
    let folder = study(
        r#"trap '' TERM
           setsid sh -c 'echo $$ >> "$STUDY_DIR/children"; exec sleep 600' &
           echo $$ >> "$STUDY_DIR/children"; exec env -i sleep 600"#,
    );
    let mut pfail = folder.command(&["run", "study.toml", "--method", "form"]);
    let mut pfail = pfail.stderr(Stdio::null()).spawn().unwrap();
    wait_until("both have started", || folder.count_lines("children") == 2);
    pfail.kill().unwrap();
    pfail.wait().unwrap();
    let children = children(&folder);
    wait_until("both have ended", || {
        !children.iter().any(|&id| is_alive(id))
    });
}
