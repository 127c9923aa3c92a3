//! Schedulers, nodes and file systems that misbehave.

use nix::sys::signal::Signal;

use super::Site;
use crate::core::where_a_is_large;
use crate::support::{number, wait_until};

/// In a solver's hook: the `pfail task` above it.
const TASK: &str = "$PPID";

#[test]
fn a_coordinator_that_dies_before_it_hears_the_id_submits_nothing_twice() {
    for (launcher, submit) in [("pbs", "qsub"), ("lsf", "bsub")] {
        let site = Site::stand_in(launcher, 6, "jobs = 2");
        site.hold_queue();
        site.misbehave("case $verb in ?sub) exec >/dev/null; kill -9 $PPID; esac");
        assert_eq!(site.run(&[]).code, None);
        wait_until("it is queued", || {
            site.folder.path("queue/jobs/100/about").exists()
        });
        site.misbehave("");
        site.run(&["--detach"]).exits(4);
        site.release_queue();
        site.assert_as_local(site.run(&[]).result());
        assert_eq!((site.starts(), site.calls(submit).len()), (6, 1));
    }
}

#[test]
fn a_submission_that_timed_out_is_repeated_only_if_it_never_arrived() {
    let complain = "echo 'qsub: cannot connect to server head' >&2; exit 1";
    for fault in [
        format!("\"$0\" \"$@\" >/dev/null; {complain}"),
        complain.into(),
    ] {
        let site = Site::stand_in("pbs", 4, "jobs = 2\ngrace = 1");
        site.misbehave(&format!(
            "if [ $verb = qsub ]; then rm \"$home/hook\"; {fault}; fi"
        ));
        site.assert_as_local(site.run(&[]).says("cannot connect").result());
        let jobs = site.shell("ls queue/jobs").lines().count();
        assert_eq!((site.starts(), jobs), (4, 1));
    }
}

#[test]
fn a_failed_or_empty_listing_is_not_taken_for_lost_jobs() {
    for (fault, grace) in [("echo 'LSF is down' >&2; exit 255", 0.1), ("exit 0", 60.0)] {
        let site = Site::stand_in("lsf", 4, &format!("jobs = 2\ngrace = {grace}"));
        site.gate(0);
        site.misbehave(&format!("if [ $verb = bjobs ]; then {fault}; fi"));
        let coordinator = site.start();
        wait_until("it has asked often", || site.calls("bjobs").len() > 5);
        site.open_gate();
        site.assert_as_local(coordinator.wait().result());
        assert_eq!((site.starts(), site.calls("bsub").len()), (4, 1));
    }
}

#[test]
fn queued_runs_that_the_scheduler_wrongly_denies_still_start_only_once() {
    let site = Site::stand_in("lsf", 3, "jobs = 3\ngrace = 0.3");
    site.hold_queue();
    site.misbehave("[ $verb = bjobs ] && [ ! -d \"$home/jobs/101\" ] && exit 0");
    let coordinator = site.start();
    wait_until("they go out again", || site.calls("bsub").len() == 2);
    site.release_queue();
    site.assert_as_local(coordinator.wait().result());
    assert_eq!(site.starts(), 3);
}

#[test]
fn cancelled_tasks_and_dead_nodes_are_no_failures_of_the_structure() {
    let site = Site::stand_in("lsf", 6, "jobs = 2\npack = 2\ngrace = 1");
    let hook = format!(
        r#"if mkdir "$STUDY_DIR/node"; then kill -9 {TASK}; exit 1
        elif mkdir "$STUDY_DIR/pre-empted"; then trap 'exit 7' TERM; kill {TASK} $$; fi"#
    );
    site.folder.write("hook", hook);
    site.assert_as_local(site.run(&[]).says("goes out again").result());
    assert_eq!(site.starts(), 6 + 2);

    let site = Site::stand_in("lsf", 1, "");
    site.folder.write("hook", format!("kill {TASK}; sleep 600"));
    site.run(&[]).exits(1).says("no result again and again");
}

#[test]
fn a_solvers_own_failures_count_as_they_do_locally() {
    let site = Site::stand_in("pbs", 20, "jobs = 4\npack = 2");
    site.folder
        .write("hook", where_a_is_large("echo diverged >&2; exit 3"));
    let here = ["--workdir", "here", "--set", "execution.launcher=local"];
    let (local, remote) = (site.run(&here).json(), site.run(&[]).json());
    assert!(number(&local, "/evaluations/failed") > 0.0);
    for field in ["evaluations", "pf", "interval"] {
        assert_eq!(local[field], remote[field]);
    }
    assert_eq!(site.starts(), 2 * 20);
}

#[test]
fn time_and_memory_kills_are_named_and_not_remembered() {
    for (launcher, words, name) in [
        (
            "pbs",
            "=>> PBS: job killed: walltime 61 exceeded limit 60",
            "time limit",
        ),
        (
            "lsf",
            "TERM_MEMLIMIT: job killed after reaching LSF memory usage limit.",
            "memory limit",
        ),
    ] {
        let site = Site::stand_in(launcher, 1, "");
        let hook =
            format!("cd \"$STUDY_DIR\"/study.pfail/cluster/pfail-*; echo '{words}' >> 1.log");
        site.folder
            .write("hook", format!("{hook}; kill {TASK}; sleep 600"));
        site.run(&[]).exits(1).says(name);
        site.folder.write("hook", "");
        site.run(&[]).exits(0);
        assert_eq!(site.starts(), 2);
    }
}

#[test]
fn a_refused_or_hopeless_job_is_reported_in_the_schedulers_words() {
    let site = Site::stand_in("pbs", 4, "");
    site.run(&["--set", "execution.queue=nowhere"])
        .exits(1)
        .says("Unknown queue");
    let mut without_scheduler = site.folder.command(&["run", "study.toml"]);
    let ran = crate::support::Ran::from(without_scheduler.env("PATH", "/nowhere"));
    ran.exits(1).says("cannot run `qsub`");

    site.hold_queue();
    site.misbehave(
        r"comment='    comment = Can Never Run: Insufficient amount of resource: ncpus\n'",
    );
    site.run(&[])
        .exits(1)
        .says("can never start")
        .says("resource: ncpus");
    assert_eq!(site.calls("qdel").len(), 1);
    assert_eq!(site.shell("ls study.pfail/runs"), "");
}

#[test]
fn a_requeued_task_starts_nothing_again() {
    let site = Site::stand_in("lsf", 2, "jobs = 2");
    site.gate(1);
    let coordinator = site.start();
    site.wait_for_starts(2);
    coordinator.signal(Signal::SIGKILL);
    site.shell("for task in 1 2; do LSB_JOBINDEX=$task sh queue/jobs/100/script; done");
    site.open_gate();
    site.assert_as_local(site.run(&[]).result());
    assert_eq!(site.starts(), 2);
}

#[test]
fn a_file_that_shows_after_the_marker_is_waited_for() {
    let site = Site::stand_in("lsf", 1, "");
    site.hold_queue();
    site.run(&["--detach"]).exits(4);
    site.release_queue();
    site.wait_for_finished(1);
    site.shell("cd study.pfail/runs/*; mv stdout.txt whole; head -c 9 whole > stdout.txt");
    let (coordinator, asked) = (site.start(), site.calls("bjobs").len());
    wait_until("it has looked often", || {
        site.calls("bjobs").len() > asked + 2
    });
    site.shell("cd study.pfail/runs/*; mv whole stdout.txt");
    coordinator.wait().exits(0);
    let table = site.shell(&format!(
        "'{}' cache export study.toml",
        crate::support::PFAIL
    ));
    let (a, b) = crate::core::points(&site.folder)[0];
    let is_sum = |cell: &str| {
        cell.parse::<f64>()
            .is_ok_and(|it| (it - a - b).abs() < 1e-11)
    };
    assert!(table.split([',', '\n']).any(is_sum), "{table}");
    assert_eq!(site.starts(), 1);
}
