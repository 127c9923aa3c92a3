//! Full, read-only and lockless file systems.

use std::process::{Command, Stdio};

use crate::core::{adder, starts};
use crate::support::{Folder, PFAIL, Ran, answer, wait_until};

/// Runs `script` with mounts of its own, in which `disk` is a small file system.
fn on_small_disk(folder: &Folder, kilobytes: usize, script: &str) -> Ran {
    let mut shell = Command::new("unshare");
    let mount =
        format!("mkdir -p disk && mount -t tmpfs -o size={kilobytes}k none disk || exit 99");
    shell.args(["--mount", "sh", "-c", &format!("{mount}\n{script}")]);
    Ran::from(
        shell
            .env("PFAIL", PFAIL)
            .env("STUDY_DIR", folder.path(""))
            .current_dir(folder.path("")),
    )
}

#[test]
#[ignore = "needs root, to mount a small file system"]
fn a_full_disk_stops_the_analysis_and_is_never_a_failed_run() {
    let expected = answer(adder().run(&[]).result());
    // The disk fills up at another write each time.
    for kilobytes in (4..=72).step_by(4) {
        let folder = adder();
        let script = r#""$PFAIL" run study.toml --workdir disk/work; code=$?
            cp -r disk/work study.pfail; exit $code"#;
        let ran = on_small_disk(&folder, kilobytes, script);
        // Slow runs are checkpointed one by one, so that the whole analysis may fit a larger disk.
        if kilobytes <= 32 || ran.code != Some(0) {
            let said = ran.exits(1).stderr;
            assert!(said.contains("full") || said.contains("space"), "{said}");
        }
        assert_eq!(answer(folder.run(&[]).result()), expected);
        assert!(
            starts(&folder) <= 41,
            "{kilobytes} kB: {} starts",
            starts(&folder)
        );
    }
}

#[test]
#[ignore = "needs root, to mount a read-only file system"]
fn a_read_only_work_folder_is_named_and_can_still_be_reported_on() {
    let folder = adder();
    let script = r#""$PFAIL" run study.toml --workdir disk && mount -o remount,ro disk &&
        "$PFAIL" status study.toml --workdir disk && "$PFAIL" report study.toml --workdir disk -o page.html &&
        "$PFAIL" cache merge study.toml disk && "$PFAIL" run study.toml --workdir disk --seed 2"#;
    let ran = on_small_disk(&folder, 2000, script)
        .exits(1)
        .says("disk/lock: Read-only file system");
    ran.prints(&["finished", "page.html", "40 runs added"]);
    assert_eq!(starts(&folder), 40);
}

#[test]
fn a_work_folder_that_cannot_be_made_is_named() {
    let folder = adder();
    folder
        .run(&["--workdir", "adder/work"])
        .exits(1)
        .says("cannot write")
        .says("adder/work");
    assert_eq!(starts(&folder), 0);
}

/// Makes locks fail as they do on NFS without a lock daemon.
const NO_LOCKS: &str = r#"
#define _GNU_SOURCE
#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>
int flock(int file, int how) { errno = ENOLCK; return -1; }
int fcntl64(int file, int command, long argument) {
    int is_lock = command >= 5 && command <= 7;
    return is_lock ? flock(file, 0) : syscall(SYS_fcntl, file, command, argument);
}
int fcntl(int file, int command, long argument) { return fcntl64(file, command, argument); }
"#;

#[test]
#[ignore = "needs a C compiler and Linux"]
fn without_locks_the_cache_works_and_a_second_coordinator_is_still_noticed() {
    let folder = adder();
    // The loader splits its list at spaces, which the study's folder has.
    let libraries = tempfile::tempdir().unwrap();
    let library = libraries.path().join("no-locks.so");
    folder.write("no-locks.c", NO_LOCKS);
    Ran::from(
        Command::new("cc")
            .args(["-shared", "-fPIC", "-o"])
            .arg(&library)
            .arg(folder.path("no-locks.c")),
    )
    .exits(0);
    let run = || {
        let mut command = folder.run_command(&[]);
        command.env("LD_PRELOAD", &library);
        command
    };

    folder.write(
        "hook",
        r#"[ "$(wc -l < "$STUDY_DIR/starts.log")" -ne 11 ] || sleep 600"#,
    );
    let mut first = run().stderr(Stdio::null()).spawn().unwrap();
    wait_until("the eleventh run hangs", || starts(&folder) == 11);
    Ran::from(&mut run())
        .exits(1)
        .says("in use by another pfail");
    assert!(!folder.path("study.pfail/cache.sqlite-shm").exists());
    first.kill().unwrap();
    first.wait().unwrap();
    assert_eq!(Ran::from(&mut run()).result()["evaluations"]["cached"], 10);
}
