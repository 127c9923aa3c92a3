//! A terminal that goes away, with and without SIGHUP.

use std::ffi::CStr;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::process::Command;

use nix::libc;
use nix::sys::signal::Signal;

use super::{adder, starts};
use crate::support::{Background, Folder, PFAIL, answer, number, wait_until};

const RUN: [&str; 5] = ["run", "study.toml", "--json", "--jobs", "2"];

/// Ten runs are in the cache, and each further one waits for the file `go`.
fn gated() -> Folder {
    let folder = adder();
    folder.run(&["--set", "analysis.samples=10"]).exits(0);
    let hook = r#"until [ -e "$STUDY_DIR/go" ]; do sleep 0.02; done"#;
    folder.write("hook", hook);
    folder
}

fn hang_up(process: &Background, folder: &Folder) {
    process.signal(Signal::SIGHUP);
    wait_until("it has noticed", || {
        folder.read("stderr").contains("hung up")
    });
}

#[test]
fn the_runs_under_way_reach_the_cache_and_no_more_start() {
    let folder = gated();
    let mut pfail = Background::logged(&mut folder.command(&RUN), &folder);
    wait_until("two runs wait", || starts(&folder) == 12);
    hang_up(&pfail, &folder);
    // One comes from the shell, and one from the kernel.
    pfail.signal(Signal::SIGHUP);
    folder.write("go", "");
    pfail.finish(&folder).exits(129);
    assert_eq!(starts(&folder), 12);

    let resumed = folder.run(&[]).result();
    assert_eq!(number(&resumed, "/evaluations/cached"), 12.0);
    assert_eq!(answer(resumed), answer(adder().run(&[]).result()));
    assert_eq!(starts(&folder), 40);
}

#[test]
fn a_kill_after_a_hang_up_does_not_wait() {
    let folder = gated();
    let mut pfail = Background::logged(&mut folder.command(&RUN), &folder);
    wait_until("two runs wait", || starts(&folder) == 12);
    hang_up(&pfail, &folder);
    pfail.signal(Signal::SIGTERM);
    pfail.finish(&folder).exits(143);
}

#[test]
fn under_nohup_the_analysis_goes_on() {
    let folder = gated();
    let mut nohup = Command::new("nohup");
    nohup.arg(PFAIL).args(RUN).current_dir(folder.path(""));
    let mut pfail = Background::logged(nohup.env("STUDY_DIR", folder.path("")), &folder);
    wait_until("two runs wait", || starts(&folder) == 12);
    pfail.signal(Signal::SIGHUP);
    folder.write("go", "");
    pfail.finish(&folder).exits(0);
    assert_eq!(starts(&folder), 40);
}

/// The two ends of a new pseudo-terminal: the emulator's, and the program's.
fn terminal() -> (File, File) {
    let mut options = File::options();
    options.read(true).write(true).custom_flags(libc::O_NOCTTY);
    let emulator = options.open("/dev/ptmx").unwrap();
    let descriptor = emulator.as_raw_fd();
    // SAFETY: the descriptor is open, and no other test calls `ptsname`, whose buffer is static.
    let name = unsafe {
        assert_eq!(libc::grantpt(descriptor) | libc::unlockpt(descriptor), 0);
        CStr::from_ptr(libc::ptsname(descriptor)).to_str().unwrap()
    };
    (emulator, options.open(name).unwrap())
}

#[test]
fn a_terminal_that_closes_without_a_signal_changes_nothing() {
    let folder = gated();
    let (mut emulator, screen) = terminal();
    let mut command = folder.command(&["run", "study.toml", "-v"]);
    command.env("TERM", "xterm");
    let mut pfail = Background::start(command.stdout(screen.try_clone().unwrap()).stderr(screen));
    let mut shown = Vec::new();
    while !String::from_utf8_lossy(&shown).contains("1 running") {
        let mut piece = [0; 256];
        let count = std::io::Read::read(&mut emulator, &mut piece).unwrap();
        shown.extend(&piece[..count]);
    }
    drop(emulator);
    folder.write("go", "");
    assert_eq!(pfail.0.wait().unwrap().code(), Some(0));
    let result = serde_json::from_str(&folder.read("study.pfail/result.json")).unwrap();
    assert_eq!(number(&result, "/evaluations/total"), 40.0);
}
