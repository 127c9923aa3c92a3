//! `pfail check-worker`.

use super::study;
use crate::support::Ran;

fn check(fault: Option<&str>, command: &[&str]) -> Ran {
    let folder = study("");
    let args = ["check-worker", "--input", "a=2", "-i", "b=0", "--"];
    let mut pfail = folder.command(&[&args, command].concat());
    Ran::from(pfail.envs(fault.map(|fault| ("FAULT", fault))))
}

#[test]
fn a_sound_worker_passes_with_any_offers() {
    let expected = ["answers a point: sum = 2\n", "batches: not offered"];
    check(None, &["./worker"]).exits(0).prints(&expected);
    let ran = check(None, &["./worker", "batch", "gradients", "heartbeat"]).exits(0);
    assert_eq!(ran.stdout.matches("ok   ").count(), 13, "{}", ran.stdout);
}

#[test]
fn each_fault_fails_its_check() {
    for (fault, finding) in [
        (
            "wrong id",
            "FAILED  answers a point: the worker sent an answer to id",
        ),
        ("exit", "my last words"),
        ("nan", r#"FAILED  answers a point: "sum" is NaN"#),
        ("drift", "FAILED  gives the same answer again"),
        (
            "wrong slope",
            r#"FAILED  gradients: the derivative of "sum" by "b" is 2"#,
        ),
    ] {
        let ran = check(Some(fault), &["./worker", "gradients"]);
        ran.exits(1).prints(&[finding]);
    }
    let ran = check(None, &["true"]);
    ran.exits(1).prints(&["FAILED  connects"]);
}
