//! Workers that crash, hang or talk nonsense.

use super::{assert_as_by_formula, run_with, with_worker};
use crate::core::{points, starts};
use crate::support::number;

#[test]
fn a_worker_that_dies_every_300_points_costs_only_those_runs() {
    let args = ["-j4", "--set", "analysis.samples=3000"];
    for offers in [&[][..], &["batch"]] {
        let folder = with_worker(offers);
        let ran = run_with(&folder, &[("FAULT", "exit"), ("EVERY", "300")], &args);
        let result = ran
            .says("exited with code 7")
            .says("my last words")
            .result();
        assert_eq!(result["evaluations"]["run"], 3000);
        assert_as_by_formula(result, &args);
        let deaths = folder.count_lines("workers.log") - folder.count_lines("shutdowns.log");
        assert!((3007..=3000 + deaths).contains(&starts(&folder)));
    }
}

#[test]
fn nonsense_is_never_taken_for_an_answer() {
    for (fault, account) in [
        ("garbage", "not one MessagePack map"),
        ("4 GB", "a frame of 4294967295 bytes"),
        ("half a frame", "the worker ended"),
        ("wrong id", "not outstanding"),
        ("twice", "not outstanding"),
        ("wrong name", "did you mean `Sum`?"),
        ("chatter", ""),
    ] {
        for offers in [&[][..], &["batch"]] {
            let ran = run_with(
                &with_worker(offers),
                &[("FAULT", fault), ("EVERY", "9")],
                &[],
            );
            assert_as_by_formula(ran.says(account).result(), &[]);
        }
    }
}

#[test]
fn a_hung_worker_is_found_by_the_timeout() {
    let args = ["--set", "solvers.adder.timeout=2"];
    let ran = run_with(
        &with_worker(&[]),
        &[("FAULT", "hang"), ("EVERY", "30")],
        &args,
    );
    assert_as_by_formula(ran.says("no answer within 2s").result(), &[]);
}

#[test]
fn a_hung_worker_is_found_by_its_silence() {
    let folder = with_worker(&["heartbeat"]);
    let ran = run_with(&folder, &[("FAULT", "freeze"), ("EVERY", "30")], &[]);
    assert_as_by_formula(ran.says("stopped sending heartbeats").result(), &[]);
}

#[test]
fn a_point_that_kills_every_worker_fails_alone_and_is_remembered() {
    for offers in [&[][..], &["batch"]] {
        let folder = with_worker(offers);
        let ran = run_with(&folder, &[("FAULT", "exit")], &["-j2"]);
        let result = ran.says("exited with code 7").json();
        let mut deadly = points(&folder);
        deadly.retain(|(a, _)| *a > 1.0);
        let tries = deadly.len();
        deadly.sort_by(|one, other| one.0.total_cmp(&other.0));
        deadly.dedup();
        assert_eq!(result["evaluations"]["failed"], deadly.len());
        // In a batch, the first death is put down to no point.
        let most = (3 + offers.len()) * deadly.len();
        assert!(tries > 0 && (3 * deadly.len()..=most).contains(&tries));
        assert_eq!(folder.run(&[]).json()["evaluations"]["run"], 0);
    }
}

#[test]
fn a_failure_or_a_nan_fails_the_run_and_keeps_the_worker() {
    for (fault, account) in [
        ("diverged", "the worker failed: diverged"),
        ("nan", "NaN for `sum`"),
    ] {
        let folder = with_worker(&[]);
        let result = run_with(&folder, &[("FAULT", fault)], &[])
            .says(account)
            .json();
        let large = points(&folder).iter().filter(|(a, _)| *a > 1.0).count();
        assert_eq!(number(&result, "/evaluations/failed"), large as f64);
        assert_eq!(
            (starts(&folder), folder.count_lines("workers.log")),
            (40, 1)
        );
    }
}

#[test]
fn a_misspelt_output_is_a_wrong_set_up() {
    let folder = with_worker(&[]);
    run_with(&folder, &[("FAULT", "wrong name"), ("EVERY", "1")], &[])
        .exits(1)
        .says("without a number for `sum`");
    assert_as_by_formula(folder.run(&[]).result(), &[]);
}
