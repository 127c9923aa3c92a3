//! How runs go out when nothing goes wrong.

use nix::sys::signal::Signal;
use serde_json::Value;

use super::Site;
use crate::support::{Folder, answer, number, wait_until};

/// Logs how many solvers are at work.
const COUNT_OTHERS: &str = r#"mkdir -p "$STUDY_DIR/busy/$$"
ls "$STUDY_DIR/busy" | wc -l >> "$STUDY_DIR/widths"; sleep 0.1; rmdir "$STUDY_DIR/busy/$$""#;

fn widest(site: &Site) -> usize {
    let widths = site.folder.read("widths");
    widths
        .lines()
        .map(|line| line.trim().parse().unwrap())
        .max()
        .unwrap()
}

#[test]
fn a_batch_is_one_array_and_gives_the_local_answer() {
    for (launcher, submit, array) in [("pbs", "qsub", "-J 1-12%3"), ("lsf", "bsub", "[1-12]%3")] {
        let site = Site::stand_in(launcher, 12, "jobs = 3");
        site.assert_as_local(site.run(&[]).result());
        let calls = site.calls(submit);
        assert!(calls.len() == 1 && calls[0].contains(array), "{calls:?}");
        assert_eq!(site.shell("ls study.pfail/runs"), "");

        // An array of one, which PBS does not have.
        site.run(&["--set", "analysis.samples=13"]).exits(0);
        assert_eq!((site.starts(), site.calls(submit).len()), (13, 2));
    }
}

#[test]
fn arrays_keep_to_the_sites_limit_and_together_to_jobs() {
    let site = Site::stand_in("lsf", 17, "jobs = 2");
    site.folder.write("queue/limit", "4\n");
    site.folder.write("hook", COUNT_OTHERS);
    site.assert_as_local(site.run(&[]).result());
    assert!(widest(&site) <= 2);
    let accepted = site.shell("ls queue/jobs").lines().count();
    assert_eq!((site.starts(), site.calls("bsub").len()), (17, accepted));
}

#[test]
fn limits_that_the_site_does_not_state_are_learnt_from_refusals() {
    let site = Site::stand_in("pbs", 12, "jobs = 4\narray_limit = 100");
    site.folder.write("queue/limit", "4\n");
    site.misbehave(
        r#"[ $verb = qsub ] && [ "$(grep -c ^qsub "$home/calls")" -lt 6 ] &&
        { echo "qsub: would exceed queue generic's per-user limit" >&2; exit 38; }"#,
    );
    let ran = site.run(&[]).says("the queue takes no more");
    site.assert_as_local(ran.result());
    assert_eq!(site.starts(), 12);
}

#[test]
fn runs_are_packed_and_the_submit_limit_holds() {
    let site = Site::stand_in(
        "pbs",
        14,
        "jobs = 2\npack = 3\ntime = '10m'\nsubmit_limit = 3",
    );
    site.hold_queue();
    site.run(&["--detach"]).exits(4);
    let calls = site.calls("qsub");
    assert!(calls.len() == 1 && calls[0].contains("walltime=00:30:00 -J 1-3%2"));
    site.release_queue();
    site.assert_as_local(site.run(&[]).result());
    assert_eq!(site.starts(), 14);
}

#[test]
fn the_queue_is_left_alone_between_polls() {
    let site = Site::stand_in("lsf", 6, "jobs = 3");
    site.run(&["--set", "execution.poll=1h"]).exits(0);
    assert_eq!(site.calls("bjobs"), [""; 0]);
}

#[test]
#[ignore = "needs bash"]
fn set_up_lines_run_first_and_odd_text_stays_text() {
    const ODD: &str = r#"a 'b' "c" $(touch hacked) `id` %j"#;
    let keys = format!("account = '''{ODD}'''\nsetup = ['cd /', 'export LOADED=yes']");
    let site = Site::stand_in("pbs", 2, &keys);
    site.folder
        .write("hook", r#"echo "$LOADED" >> "$STUDY_DIR/seen""#);
    site.assert_as_local(site.run(&["--workdir", ODD]).result());
    assert_eq!(site.folder.read("seen"), "yes\nyes\n");
    assert!(site.calls("qsub")[0].contains(ODD));
    assert_eq!(site.shell("find . -name hacked"), "");

    let broken = [
        "--set",
        "execution.setup=['true', 'echo no such module; false']",
    ];
    let ran = site.run(&broken).exits(1);
    ran.says("line 2 of `setup` failed").says("no such module");
}

#[test]
fn a_dry_run_prints_the_script_and_touches_nothing() {
    let folder = Folder::with_example("cluster");
    let dry = |args: &[&str]| folder.pfail(&[&["run", "study.toml", "--dry-run"], args].concat());
    let ran = dry(&["--set", "execution.use_allocation=false"]).exits(0);
    ran.prints(&["#!/bin/sh", "sbatch", "--time=00:20:00", "1-8%8"]);
    let ran = dry(&["--set", "execution.launcher=lsf"]).exits(0);
    folder.write("job.sh", ran.prints(&["bsub", "LSB_JOBINDEX"]).stdout);
    let mut shell = std::process::Command::new("sh");
    assert!(
        shell
            .arg("-n")
            .arg(folder.path("job.sh"))
            .status()
            .unwrap()
            .success()
    );
    dry(&["--set", "execution.launcher=local"])
        .exits(2)
        .says("needs a scheduler");
    dry(&["--set", "execution.memory='4000'"])
        .exits(2)
        .says("\"4G\"");
    assert!(!folder.path("study.pfail").exists());
}

#[test]
fn pfails_own_steps_work_on_a_node_and_queueing_is_not_solver_time() {
    let site = Site::stand_in("lsf", 0, "");
    let example = Folder::with_example("sap2000");
    site.folder.write("column.s2k", example.read("column.s2k"));
    site.folder.write("study.toml", example.read("study.toml"));
    let keys = [
        "analysis.method=monte-carlo",
        "analysis.samples=3",
        "solvers.column.wait_for={ file = 'results.s2k', settle = 0.1 }",
    ];
    let keys = keys.map(|key| ["--set", key]).concat();
    let on_cluster = [&keys[..], &["--set", "execution.launcher=lsf", "-j", "3"]].concat();
    assert_eq!(
        answer(site.run(&on_cluster).json()),
        answer(example.run(&keys).json())
    );

    let site = Site::stand_in("lsf", 1, "");
    let started = std::time::Instant::now();
    site.misbehave("[ $verb = bsub ] && sleep 2");
    site.run(&[]).exits(0);
    let table = site.shell(&format!(
        "'{}' cache export study.toml",
        crate::support::PFAIL
    ));
    let mut lines = table.lines().map(|line| line.split(','));
    let column = lines
        .next()
        .unwrap()
        .position(|name| name == "run-seconds")
        .unwrap();
    let seconds: f64 = lines.next().unwrap().nth(column).unwrap().parse().unwrap();
    assert!(seconds < started.elapsed().as_secs_f64() - 2.0);
}

#[test]
fn a_killed_coordinator_costs_no_run() {
    for launcher in ["pbs", "lsf"] {
        Site::stand_in(launcher, 40, "jobs = 4").check_resumption();
    }
}

#[test]
fn a_detached_study_shows_in_status_and_goes_on_step_by_step() {
    let site = Site::stand_in("pbs", 6, "jobs = 2");
    site.gate(1);
    site.run(&["--detach"]).exits(4).says("pfail cancel");
    site.wait_for_starts(3);
    let status = site.pfail("status", &[]).exits(0);
    status.prints(&[
        "detached",
        "Running       2",
        "Queued        3",
        "pbs job 100[].head",
    ]);
    site.run(&["--detach"]).exits(4);
    site.open_gate();
    site.wait_for_finished(5);
    site.assert_as_local(site.run(&["--detach"]).result());
    assert_eq!((site.starts(), site.calls("qsub").len()), (6, 1));
}

#[test]
fn ctrl_c_cancels_and_term_leaves_the_jobs_for_cancel() {
    let is_quiet = |site: &Site| {
        let tasks = site.shell("bjobs");
        !tasks.contains("RUN") && !tasks.contains("PEND")
    };
    let site = Site::stand_in("lsf", 8, "jobs = 2");
    site.gate(0);
    let coordinator = site.start();
    site.wait_for_starts(2);
    site.pfail("cancel", &[]).exits(1).says("Ctrl-C");
    coordinator.signal(Signal::SIGINT).exits(130);
    wait_until("the jobs have gone", || is_quiet(&site));
    assert_eq!((site.starts(), site.leftovers()), (2, Value::Null));

    let site = Site::stand_in("lsf", 8, "jobs = 2");
    site.gate(0);
    let coordinator = site.start();
    site.wait_for_starts(2);
    coordinator.signal(Signal::SIGTERM).exits(143);
    site.gate(3);
    site.wait_for_starts(5);
    site.misbehave("echo 'LSF is down' >&2; exit 255");
    site.pfail("cancel", &[]).exits(1).says("LSF is down");
    site.misbehave("");
    let ran = site.pfail("cancel", &[]).exits(0);
    ran.prints(&["Cancelled 2 runs", "Kept 3 finished runs"]);
    wait_until("the jobs have gone", || is_quiet(&site));
    site.open_gate();
    assert_eq!(number(&site.run(&[]).result(), "/evaluations/failed"), 0.0);
    assert_eq!(site.starts(), 8 + 2);
}
