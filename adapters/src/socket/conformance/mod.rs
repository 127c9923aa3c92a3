//! Tests someone else's worker against the specification.

mod checks;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use pfail_protocol::Numbers;

use self::checks::Checks;
use super::handshake::{Authenticated, Authenticator};
use super::listener::Listener;
use super::process::WorkerProcess;
use super::supervisor::TIME_TO_EXIT;
use crate::files::{CommandConfig, Program, with_logs};
use crate::launch::Job;
use crate::{Cause, Failure};

/// The worker to test.
pub struct Candidate {
    pub command: CommandConfig,
    /// A point that the model can solve. The entries of an array are called like `k[1]`.
    pub inputs: Vec<(String, f64)>,
    /// For starting, and for each answer.
    pub timeout: Duration,
}

/// What a check found, in a few words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Passed(String),
    NotOffered,
    Failed(String),
}

impl<E: ToString> From<Result<String, E>> for Verdict {
    fn from(outcome: Result<String, E>) -> Self {
        outcome.map_or_else(|why| Self::Failed(why.to_string()), Self::Passed)
    }
}

/// Called with the title and the verdict of each check as it ends.
type Report<'a> = &'a mut dyn FnMut(&str, Verdict);

/// Starts the worker twice, and reports on each check. Files that its command names are looked for
/// in `base`. An error means that the checks could not be made.
pub async fn check(candidate: &Candidate, base: &Path, report: Report<'_>) -> Result<(), Failure> {
    let program = Program::new(&candidate.command, base).map_err(cannot_check)?;
    let inputs = Numbers::from_iter(candidate.inputs.iter().cloned());
    for over_tcp in [false, true] {
        let folder = tempfile::tempdir().map_err(cannot_check)?;
        let (listener, title) = match over_tcp {
            false => (Listener::local(folder.path()), "connects and says hello"),
            true => (Listener::loopback(), "connects over TCP"),
        };
        let listener = listener.map_err(cannot_check)?;
        let address = listener.address().map_err(cannot_check)?;
        let authenticator = Arc::new(Authenticator::default());
        let job = Job {
            folder: folder.path().to_owned(),
            steps: vec![program.words()],
            ..Job::default()
        };
        let mut process = WorkerProcess::start(job, Vec::new(), &authenticator, &address).await?;
        let worker = tokio::select! {
            worker = process.connected(&authenticator, candidate.timeout) => worker,
            never = authenticator.clone().accept(listener) => match never {},
        };
        let explain = |why| with_logs(Failure::new(Cause::Solver, why), folder.path()).message;
        let Authenticated { connection, hello } = match worker {
            Ok(worker) => worker,
            Err(failure) => {
                report(title, Verdict::Failed(explain(failure.message)));
                return Ok(());
            }
        };
        let version = hello.version.as_ref().map(|it| format!("version {it:?}"));
        report(title, Verdict::Passed(version.unwrap_or_default()));

        let mut checks = Checks::new(connection, hello, inputs.clone(), candidate.timeout);
        let mut report_with_logs = |title: &str, verdict| match verdict {
            Verdict::Failed(why) => report(title, Verdict::Failed(explain(why))),
            verdict => report(title, verdict),
        };
        if over_tcp {
            let answer = checks.first_answer().await;
            report_with_logs("answers over TCP", answer.map(|_| String::new()).into());
            drop(checks);
            report("exits when the connection closes", exits(process).await);
        } else if checks.run_all(&mut report_with_logs).await.is_some() {
            // The connection stays open, so only the message can end the worker.
            checks.say_shutdown().await;
            report("exits on shutdown", exits(process).await);
        } else {
            break;
        }
    }
    Ok(())
}

async fn exits(process: WorkerProcess) -> Verdict {
    let ending = process.end(TIME_TO_EXIT).await.map(|_| String::new());
    let late = format!("it still ran {} seconds later", TIME_TO_EXIT.as_secs());
    ending.ok_or(late).into()
}

fn cannot_check(error: impl ToString) -> Failure {
    Failure::new(Cause::Environment, error.to_string())
}
