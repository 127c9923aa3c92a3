//! Every long wait is explained, and only what is certain or lasts too long ends one.

use super::Site;
use crate::support::wait_until;

/// In a solver's hook: the first run's node dies.
const DIE_ONCE: &str = r#"if mkdir "$STUDY_DIR/node"; then kill -9 $PPID; exit 1; fi"#;

/// A site whose queue is asked as often as it can be.
fn site(launcher: &str, samples: usize, keys: &str) -> Site {
    let site = Site::stand_in(launcher, samples, keys);
    site.folder.edit("poll = 0.3", "poll = 0.05");
    site
}

fn wait_for_more_calls(site: &Site, verb: &str, count: usize) {
    let before = site.calls(verb).len();
    wait_until("it has asked often", || {
        site.calls(verb).len() >= before + count
    });
}

/// Makes `bjobs` list the first array in `state`, whatever becomes of it.
fn freeze_first_array(site: &Site, state: &str) {
    site.misbehave(&format!(
        r#"if [ $verb = bjobs ] && [ ! -e "$home/inner" ]; then
            touch "$home/inner"; "$0" | sed 's/|100|1|[A-Z]*|/|100|1|{state}|/'
            rm "$home/inner"; exit
        fi"#
    ));
}

#[test]
fn a_wait_that_may_pass_is_explained_and_sat_out() {
    for reason in [
        "Can Never Run: Insufficient amount of server resource: abaqus (R: 5 A: 3 T: 3)",
        "Not Running: Queue not started.",
        "Not Running: Insufficient amount of resource: ncpus (R: 1 A: 0 T: 8)",
    ] {
        let site = site("pbs", 2, "jobs = 2");
        site.hold_queue();
        site.misbehave(&format!(r"comment='    comment = {reason}\n'"));
        let coordinator = site.start();
        coordinator.wait_to_say(reason);
        wait_for_more_calls(&site, "qstat -f", 3);
        site.release_queue();
        let ran = coordinator.wait();
        assert_eq!(ran.stderr.matches(reason).count(), 1);
        site.assert_as_local(ran.result());
        assert_eq!((site.calls("qsub").len(), site.calls("qdel").len()), (1, 0));
    }
}

#[test]
fn a_task_on_a_dead_node_is_given_up_whatever_the_queue_says() {
    for state in ["UNKWN", "RUN"] {
        let site = site("lsf", 2, "pack = 2\ngrace = 0.2");
        site.folder.write("hook", DIE_ONCE);
        freeze_first_array(&site, state);
        let ran = site.run(&[]).says(state).says("no sign of life");
        site.assert_as_local(ran.result());
        assert_eq!(site.starts(), 2 + 1);
    }
}

#[test]
fn a_task_that_lives_on_an_unreachable_node_is_not_run_twice() {
    let site = site("lsf", 1, "grace = 6");
    site.gate(0);
    freeze_first_array(&site, "UNKWN");
    let coordinator = site.start();
    coordinator.wait_to_say("unreachable (UNKWN)");
    wait_for_more_calls(&site, "bjobs -a", 5);
    site.open_gate();
    site.assert_as_local(coordinator.wait().result());
    assert_eq!(site.starts(), 1);
}

#[test]
fn a_suspended_task_is_waited_for_although_it_is_silent() {
    let site = site("lsf", 1, "grace = 0.1");
    let hook = r#"echo $PPID > "$STUDY_DIR/task"; kill -STOP $PPID"#;
    site.folder.write("hook", hook);
    freeze_first_array(&site, "SSUSP");
    let coordinator = site.start();
    coordinator.wait_to_say("suspended (SSUSP)");
    wait_until("it has stopped", || site.folder.count_lines("task") == 1);
    wait_for_more_calls(&site, "bjobs -a", 15);
    site.shell("while kill -CONT $(cat task); do sleep 0.1; [ -e queue/jobs/100/1/end ] && break; done || :");
    site.assert_as_local(coordinator.wait().result());
    assert_eq!(site.starts(), 1);
}

#[test]
fn a_submit_limit_is_waited_for_only_while_the_user_has_jobs() {
    let site = site("pbs", 1, "");
    site.folder.write("queue/others", "77.head\n");
    site.misbehave(
        r#"case $verb in
        qsub) echo "qsub: would exceed complex's per-user limit" >&2; exit 38 ;;
        qselect) cat "$home/others"; exit ;;
        esac"#,
    );
    let coordinator = site.start();
    wait_for_more_calls(&site, "qsub", 12);
    site.folder.write("queue/others", "");
    let ran = coordinator.wait().exits(1);
    ran.says("no job in the queue").says("per-user limit");
    assert_eq!(site.shell("ls study.pfail/runs"), "");
}

#[test]
fn a_submit_command_that_retries_for_ever_is_offered_less() {
    let site = site("lsf", 4, "jobs = 4");
    site.misbehave(
        r#"case "$verb $*" in bsub*1-[34]\]*)
        echo 'User <a>: Pending job threshold reached. Retrying in 60 seconds...' >&2
        exec sleep 600 ;;
        esac"#,
    );
    site.assert_as_local(site.run(&[]).says("the queue takes no more").result());
    assert_eq!(site.starts(), 4);
}
