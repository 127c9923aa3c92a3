use std::io::Write;

use super::*;
use crate::launch::{STDERR_FILE, STDOUT_FILE};

fn job(runs: &Path, scripts: &[&str]) -> Job {
    let step = |script: &&str| ["sh", "-c", script].map(OsString::from).to_vec();
    Job {
        folder: runs.join("runs/model-1"),
        steps: scripts.iter().map(step).collect(),
        environment: vec![("TOP".into(), runs.into())],
        ..Job::default()
    }
}

async fn launch(job: &Job) -> Result<Finished, Failure> {
    launcher().launch(job, &|_| Ok(())).await
}

fn read(folder: &Path, file: &str) -> String {
    fs::read_to_string(folder.join(file)).unwrap_or_default()
}

fn is_alive(id: &str) -> bool {
    let id: u32 = id.trim().parse().unwrap();
    let stat = read(Path::new("/proc"), &format!("{id}/stat"));
    !stat.is_empty() && !stat.contains(") Z ")
}

#[tokio::test]
async fn steps_run_in_turn_until_one_fails() {
    let top = tempfile::tempdir().unwrap();
    let steps = ["echo a", "echo b; echo c >&2; exit 7", "echo d"];
    let finished = launch(&job(top.path(), &steps)).await.unwrap();
    assert_eq!(finished.exit, Exit::Code { step: 1, code: 7 });
    assert_eq!(read(&finished.folder, STDOUT_FILE), "a\nb\n");
    assert_eq!(read(&finished.folder, STDERR_FILE), "c\n");
}

#[tokio::test]
async fn a_missing_program_is_no_fault_of_the_point() {
    let top = tempfile::tempdir().unwrap();
    let mut job = job(top.path(), &[]);
    job.steps = vec![vec!["no-such-solver".into()]];
    let failure = launch(&job).await.unwrap_err();
    assert_eq!(failure.cause, Cause::Environment);
    assert!(failure.message.contains("`no-such-solver`"), "{failure}");
}

#[tokio::test]
async fn a_timeout_is_reported() {
    let top = tempfile::tempdir().unwrap();
    let mut job = job(top.path(), &["sleep 600"]);
    job.timeout = Some(Duration::from_millis(50));
    assert_eq!(launch(&job).await.unwrap().exit, Exit::TimedOut);
}

#[tokio::test]
async fn children_left_behind_are_ended() {
    let top = tempfile::tempdir().unwrap();
    let job = job(top.path(), &["sleep 600 & echo $!"]);
    let finished = launch(&job).await.unwrap();
    assert_eq!(finished.exit, Exit::Success);
    assert!(!is_alive(&read(&finished.folder, STDOUT_FILE)));
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn shutting_down_asks_first_then_kills_even_outside_the_group() {
    let top = tempfile::tempdir().unwrap();
    let script = r#"trap 'echo asked > "$TOP/term"' TERM
        setsid sh -c 'trap "" TERM; echo $$ > "$TOP/stray"; exec sleep 600' &
        while :; do sleep 1 & wait $!; done"#;
    let (launcher, job) = (launcher(), job(top.path(), &[script]));
    let stop = async {
        while read(top.path(), "stray").is_empty() {
            sleep(Duration::from_millis(10)).await;
        }
        launcher.shut_down(Ending::Cancel).await;
        assert!(!is_alive(&read(top.path(), "stray")));
    };
    let (launched, ()) = tokio::join!(launcher.launch(&job, &|_| Ok(())), stop);
    assert_eq!(launched.unwrap_err(), Failure::interrupted());
    assert_eq!(read(top.path(), "term"), "asked\n");
}

#[test]
fn a_log_that_grows_too_large_starts_again_and_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let logs = Logs::open(folder).unwrap();
    let [mut stdout, _] = logs.for_child().unwrap();
    stdout.write_all(&[b'x'; 100]).unwrap();
    logs.bound_to(100);
    assert!(!was_cut(folder, STDOUT_FILE));
    logs.bound_to(99);
    stdout.write_all(b"end").unwrap();
    assert!(was_cut(folder, STDOUT_FILE));
    assert_eq!(read(folder, STDOUT_FILE), "end");
}
