//! Ctrl-C, `kill -9`, and a second coordinator.

use std::process::Stdio;

use nix::sys::signal::Signal;

use super::{adder, starts};
use crate::support::{Background, Folder, answer, is_alive, wait_until};

/// Ten runs finish, and then two hang with a child each.
fn hanging() -> (Folder, Background, Vec<i32>) {
    let folder = adder();
    folder.run(&["--set", "analysis.samples=10"]).exits(0);
    folder.write(
        "hook",
        r#"sleep 600 & echo "$$ $!" >> "$STUDY_DIR/pids"; wait"#,
    );
    let mut command = folder.command(&["run", "study.toml", "--jobs", "2"]);
    let child = Background::start(command.stdout(Stdio::null()).stderr(Stdio::null()));
    wait_until("two solvers hang", || folder.count_lines("pids") == 2);
    let pids = folder
        .read("pids")
        .split_whitespace()
        .map(|pid| pid.parse().unwrap())
        .collect();
    (folder, child, pids)
}

#[test]
fn no_signal_leaves_a_solver_running_or_changes_the_result() {
    let expected = answer(adder().run(&[]).result());
    for (signal, code) in [
        (Signal::SIGINT, Some(130)),
        (Signal::SIGTERM, Some(143)),
        (Signal::SIGKILL, None),
    ] {
        let (folder, mut coordinator, solvers) = hanging();
        coordinator.signal(signal);
        assert_eq!(coordinator.0.wait().unwrap().code(), code);
        wait_until("the solvers have ended", || {
            !solvers.iter().any(|&pid| is_alive(pid))
        });

        folder.write("hook", "");
        assert_eq!(answer(folder.run(&[]).result()), expected);
        assert_eq!(starts(&folder), 40 + 2);
    }
}

#[test]
fn a_second_coordinator_is_turned_away() {
    let (folder, coordinator, _) = hanging();
    folder.run(&[]).exits(1).says("in use by another pfail");
    assert_eq!(starts(&folder), 12);
    drop(coordinator);
}
