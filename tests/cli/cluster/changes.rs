//! A study that changes while its jobs are with the scheduler.

use serde_json::Value;

use super::Site;
use crate::core::ADDER;
use crate::support::{answer, wait_until};

/// Two of eight runs have finished, two are running and four are queued.
fn detached(site: &Site) {
    site.gate(2);
    site.hold_queue();
    site.run(&["--detach"]).exits(4);
    site.release_queue();
    site.wait_for_starts(4);
}

fn add_to_solver(site: &Site, keys: &str) {
    site.folder
        .edit("[solvers.adder]", &format!("[solvers.adder]\n{keys}"));
}

#[test]
fn an_edited_template_withdraws_what_is_queued_and_keeps_what_was_paid_for() {
    let site = Site::stand_in("lsf", 8, "jobs = 2");
    add_to_solver(&site, "templates = ['deck']");
    site.folder.write("deck", "old {{a}}");
    detached(&site);

    site.folder.write("deck", "new {{a}}");
    let coordinator = site.start();
    coordinator.wait_to_say("withdrew queued runs (4)");
    site.open_gate();
    coordinator.wait().exits(0);
    assert_eq!(site.starts(), 4 + 8);

    site.wait_for_finished(4);
    site.folder.write("deck", "old {{a}}");
    site.run(&[]).exits(0);
    assert_eq!((site.starts(), site.leftovers()), (2 * 8, Value::Null));
}

#[test]
fn a_script_that_is_edited_and_restored_meanwhile_gives_no_stale_value() {
    let site = Site::stand_in("pbs", 4, "jobs = 2");
    site.hold_queue();
    site.run(&["--detach"]).exits(4);
    site.folder.script("adder", "#!/bin/sh\necho sum = 99");
    site.release_queue();
    wait_until("the tasks have ended", || site.leftovers()["lost"] == 4);
    site.folder.script("adder", ADDER);
    site.assert_as_local(site.run(&[]).result());
    assert_eq!(site.starts(), 4);
}

#[test]
fn another_launcher_collects_what_has_started_and_makes_the_rest() {
    for launcher in ["local", "pbs"] {
        let site = Site::stand_in("lsf", 8, "jobs = 2");
        detached(&site);
        site.folder.edit("lsf", launcher);
        let coordinator = site.start();
        wait_until("the queued runs are cancelled", || {
            site.calls("bkill").len() == 1
        });
        site.open_gate();
        site.assert_as_local(coordinator.wait().result());
        assert_eq!((site.starts(), site.calls("bsub").len()), (8, 1));
    }
}

#[test]
fn a_check_leaves_a_detached_analysis_alone() {
    let site = Site::stand_in("lsf", 8, "jobs = 2");
    detached(&site);
    site.folder.write("hook.new", "");
    site.shell("mv hook.new hook");
    site.pfail("check", &[]).exits(0);
    assert_eq!(site.leftovers()["queued"], 4);
    site.open_gate();
    site.wait_for_finished(8);
    let ran = site.pfail("cancel", &["--discard"]).exits(0);
    ran.prints(&["Deleted 8 finished runs"]);
    assert_eq!(site.shell("ls study.pfail/runs"), "");
}

#[test]
fn a_large_file_outlives_the_coordinator_and_is_guarded_on_the_node() {
    let large = |hook: &str| {
        let site = Site::stand_in("pbs", 3, "");
        add_to_solver(&site, "files = ['mesh']");
        site.folder.write("mesh", vec![b'7'; 2 << 20]);
        site.folder.write("hook", hook);
        site.hold_queue();
        site.run(&["--detach"]).exits(4);
        site.release_queue();
        site
    };
    let site = large(r#"cmp mesh "$STUDY_DIR/mesh" || exit 1"#);
    site.wait_for_finished(3);
    let result = answer(site.run(&[]).result());
    assert_eq!(
        (&result["evaluations"]["failed"], site.starts()),
        (&0.into(), 3)
    );

    let site = large("echo spoilt >> mesh");
    wait_until("the tasks have ended", || site.leftovers()["lost"] == 3);
    site.run(&[]).exits(1).says("wrote to its copy of");
}
