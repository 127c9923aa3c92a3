//! Workers that pfail starts.

use std::f64::consts::SQRT_2;

use nix::sys::signal::Signal;

use super::{Background, assert_as_by_formula, run_with, study, with_worker};
use crate::core::starts;
use crate::support::{Folder, assert_near, is_alive, number, wait_until};

fn living_workers(folder: &Folder) -> usize {
    let pid = |line: &str| line.split(' ').next().unwrap().parse().unwrap();
    let log = folder.read("workers.log");
    log.lines().map(pid).filter(|&pid| is_alive(pid)).count()
}

#[test]
fn a_plain_worker_serves_every_point_and_resuming_starts_none() {
    let folder = with_worker(&[]);
    assert_as_by_formula(folder.run(&[]).result(), &[]);
    assert_eq!(folder.count_lines("shutdowns.log"), 1);
    assert!(folder.read("workers.log").contains(" unix:"));
    assert_eq!(folder.run(&["-j3"]).result()["evaluations"]["run"], 0);
    assert_eq!(
        (starts(&folder), folder.count_lines("workers.log")),
        (40, 1)
    );
}

#[test]
fn each_job_gets_a_worker_in_a_folder_of_its_own() {
    let folder = study("command = './start'\nfiles = ['mesh']\nenvironment.WHO = 'me'");
    folder.write("mesh", "nodes");
    folder.script(
        "start",
        r#"echo "$(cat mesh) $WHO $PWD $PFAIL_TOKEN" >> "$STUDY_DIR/seen"
           until [ "$(wc -l < "$STUDY_DIR/seen")" = 3 ]; do sleep 0.01; done
           exec "$STUDY_DIR/worker""#,
    );
    assert_as_by_formula(folder.run(&["-j3"]).result(), &[]);
    let seen = folder.read("seen");
    let lines = seen
        .lines()
        .map(|line| line.strip_prefix("nodes me ").unwrap());
    let (folders, tokens): (std::collections::HashSet<_>, std::collections::HashSet<_>) =
        lines.map(|line| line.rsplit_once(' ').unwrap()).unzip();
    assert_eq!((folders.len(), tokens.len()), (3, 3));
}

#[test]
fn a_change_of_the_model_costs_runs_and_changing_it_back_none() {
    let folder = study("command = ['./worker', 'settings']\nfiles = ['mesh']");
    let runs = |settings, mesh, version| {
        folder.write("settings", settings);
        folder.write("mesh", mesh);
        let version = format!("solvers.adder.version={version}");
        number(
            &folder.run(&["--set", &version]).result(),
            "/evaluations/run",
        )
    };
    let changed = [
        ("1", "1", "a"),
        ("2", "1", "a"),
        ("1", "2", "a"),
        ("1", "1", "b"),
    ];
    assert_eq!(changed.map(|(s, m, v)| runs(s, m, v)), [40.0; 4]);
    assert_eq!(runs("1", "1", "a"), 0.0);
}

#[test]
fn a_file_of_the_command_that_changes_meanwhile_stops_the_analysis() {
    let folder = study("command = ['./worker', 'starts.log']");
    folder.write("starts.log", "");
    folder.run(&[]).exits(1).says("starts.log has changed");
}

#[test]
fn form_uses_offered_gradients_and_resumes_without_a_run() {
    let form = ["--method", "form"];
    let by_differences = with_worker(&[]).run(&form).result();
    let folder = with_worker(&["gradients"]);
    let result = folder.run(&form).result();
    assert_near(number(&result, "/beta"), SQRT_2, 1e-8);
    let total = |result| number(result, "/evaluations/total");
    assert!(total(&result) + 4.0 <= total(&by_differences), "{result:#}");

    let before = starts(&folder);
    let resumed = folder.run(&form).result();
    assert_eq!(resumed["design_points"], result["design_points"]);
    assert_eq!((total(&resumed), starts(&folder)), (total(&result), before));
}

#[test]
fn a_gradient_that_was_withheld_is_not_asked_for_again() {
    let folder = with_worker(&["gradients", "stingy"]);
    let args = ["--method", "form", "--set", "limit_states.g=3 - sum"];
    let result = folder.run(&args).result();
    assert_near(number(&result, "/beta"), 3.0 / SQRT_2, 1e-6);
    assert_eq!(folder.run(&args).result()["evaluations"]["run"], 0);
}

#[test]
fn batches_are_used_up_to_the_offer_and_answered_in_any_order() {
    let args = ["-j2", "--set", "analysis.samples=500"];
    let folder = with_worker(&["batch"]);
    assert_as_by_formula(folder.run(&args).result(), &args);
    let sizes = folder.read("batches.log");
    let largest = sizes.lines().map(|size| size.parse::<u32>().unwrap()).max();
    assert_eq!((largest, starts(&folder)), (Some(20), 500));
}

#[test]
fn a_worker_that_cannot_start_is_explained() {
    for (keys, why) in [
        (
            "command = ['no-such-program']",
            "cannot run `no-such-program`",
        ),
        ("command = 'echo no module >&2; exit 1'", "    no module"),
        ("command = 'true'", "ended before it connected"),
        (
            "command = 'sleep 600'\nstart_timeout = 0.2",
            "`start_timeout`",
        ),
        ("command = 'PFAIL_TOKEN=mine ./worker'", "wrong token"),
        (
            "command = './worker version'\nversion = 'v2'",
            r#"version is "v1""#,
        ),
    ] {
        study(keys).run(&["-j2"]).exits(1).says(why);
    }
}

#[test]
fn the_analysis_goes_on_with_the_workers_that_do_start() {
    let folder = study(r#"command = 'mkdir "$STUDY_DIR/licence" && exec ./worker slow'"#);
    let args = ["-j3", "--set", "analysis.samples=800"];
    assert_as_by_formula(folder.run(&args).result(), &args);
}

#[test]
fn a_wrapper_may_leave_the_worker_in_the_background() {
    let folder = study("command = '(sleep 0.1; ./worker slow) &'");
    assert_as_by_formula(folder.run(&[]).result(), &[]);
    assert_eq!(folder.count_lines("workers.log"), 1);
}

#[test]
fn a_work_folder_too_deep_for_a_socket_is_no_obstacle() {
    let deep = "deep".repeat(40);
    let result = with_worker(&[]).run(&["--workdir", &deep]).result();
    assert_as_by_formula(result, &[]);
}

#[test]
fn no_worker_outlives_pfail() {
    for (signal, code) in [(Signal::SIGINT, Some(130)), (Signal::SIGKILL, None)] {
        let folder = with_worker(&[]);
        let mut command = folder.command(&["run", "study.toml", "-q", "-j2"]);
        let mut pfail = Background::start(command.env("FAULT", "hang").env("EVERY", "3"));
        wait_until("both hang", || starts(&folder) == 6);
        pfail.signal(signal);
        assert_eq!(pfail.0.wait().unwrap().code(), code);
        wait_until("they are gone", || living_workers(&folder) == 0);
        assert_eq!(
            run_with(&folder, &[], &[]).result()["evaluations"]["cached"],
            4
        );
    }
}

#[test]
fn mistakes_in_the_table_are_named() {
    for (keys, why) in [
        ("", "give a `command`"),
        ("command = []", "the command is empty"),
        ("listen = 'here'", "tcp:HOST:PORT"),
        ("listen = 70000", "expected a port"),
        ("listen = 0\ninputs = ['A']", "did you mean `a`?"),
        ("listen = 0\ninputs = ['a', 'a']", "listed twice"),
        ("listen = 0\nfiles = ['absent']", "absent"),
    ] {
        study(keys).run(&[]).exits(2).says(why);
    }
}
