//! Starts workers as they are needed, and restarts one that is lost with points unanswered.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use pfail_protocol::Address;
use tokio::time::sleep;

use super::connection::Loss;
use super::handshake::Authenticated;
use super::pool::{Pending, Pool};
use super::process::WorkerProcess;
use super::session::Session;
use crate::files::{Program, with_evidence};
use crate::launch::Job;
use crate::{Cause, Failure, os};

/// Before each new try to start a worker that died while starting.
const START_PAUSES: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(1)];
/// For an idle worker to close its program after `shutdown`.
pub(super) const TIME_TO_EXIT: Duration = Duration::from_secs(5);
/// For the exit code of a worker that has hung up.
const TIME_TO_REAP: Duration = Duration::from_secs(1);

/// Starts workers while there are more points than workers, up to `jobs`.
pub(super) fn start_workers(pool: &Arc<Pool>) {
    let Some(Ok(Some(address))) = pool.address.get() else {
        return;
    };
    let mut state = pool.state();
    while state.needs_worker(pool.plan.jobs) {
        state.supervisors += 1;
        pool.spawn(supervise(pool.clone(), address.clone()));
    }
}

/// Keeps one worker running. A lost worker's points go to its replacement, not to the others: a
/// worker that has run for long may crash from a leak, so only a new one shows a point to be the
/// cause.
async fn supervise(pool: Arc<Pool>, address: Address) {
    let mut held = Vec::new();
    let mut pauses = START_PAUSES.iter();
    let trouble = loop {
        let name = format!("{:08x}", rand::random::<u32>());
        let folder = pool.plan.workers_dir.join(name);
        match start(&pool, &address, &folder).await {
            Ok((process, worker)) => {
                pauses = START_PAUSES.iter();
                held = serve(&pool, process, Session::new(&pool, worker, held), &folder).await;
                if held.is_empty() {
                    break None;
                }
            }
            Err(StartFailure::Final(failure)) => break Some(failure),
            Err(StartFailure::Transient(failure)) => match pauses.next() {
                Some(&pause) => drop(pool.stop.run_until_cancelled(sleep(pause)).await),
                None => break Some(failure),
            },
        }
    };
    pool.requeue(held);
    let others = {
        let mut state = pool.state();
        state.supervisors -= 1;
        state.cannot_grow |= trouble.is_some();
        // If the last supervisor ends without trouble, starting a worker is worth another try.
        state.cannot_grow &= trouble.is_some() || state.supervisors > 0;
        state.workers()
    };
    match trouble {
        None => start_workers(&pool),
        Some(failure) if others == 0 || pool.fatal().is_some() => pool.give_up(failure),
        Some(failure) => drop(pool.log_loss(&format!("going on with fewer workers: {failure}"))),
    }
}

enum StartFailure {
    /// Worth another try.
    Transient(Failure),
    Final(Failure),
}

impl From<Failure> for StartFailure {
    fn from(failure: Failure) -> Self {
        Self::Final(failure)
    }
}

async fn start(
    pool: &Pool,
    address: &Address,
    folder: &Path,
) -> Result<(WorkerProcess, Authenticated), StartFailure> {
    let plan = &pool.plan;
    if let Some(failure) = pool.fatal() {
        return Err(failure.into());
    }
    let revision = plan.revision()?;
    fs::create_dir_all(folder).map_err(|error| Failure::cannot("create", folder, &error))?;
    plan.files.write(&[], folder, None)?;
    let job = Job {
        folder: folder.to_owned(),
        steps: plan.program.iter().map(Program::words).collect(),
        environment: plan.environment.clone(),
        ..Job::default()
    };
    let prefix = plan.launcher.worker_prefix();
    let mut process = WorkerProcess::start(job, prefix, &pool.authenticator, address).await?;
    let worker = process.connected(&pool.authenticator, plan.start_timeout);
    let fatal =
        |message| with_evidence(Failure::new(Cause::Environment, message), "worker", folder);
    let failure = match pool.stop.run_until_cancelled(worker).await {
        None => Failure::interrupted().into(),
        Some(Err(late)) if late.cause == Cause::Limit => {
            fatal(format!("`start_timeout` has passed: {late}")).into()
        }
        Some(Err(death)) => StartFailure::Transient(fatal(death.message)),
        Some(Ok(worker)) => {
            // The fingerprint covers a started worker, so neither side has to state a version.
            let theirs = plan.version.as_ref().and(worker.hello.version.as_deref());
            let conflict = theirs.and_then(|theirs| plan.version_conflict(Some(theirs)));
            match (conflict, plan.revision()) {
                (Some(conflict), _) => fatal(conflict).into(),
                (None, Err(edited)) => edited.into(),
                (None, Ok(now)) if now == revision => return Ok((process, worker)),
                (None, Ok(_)) => {
                    StartFailure::Transient(fatal("the model was saved while it loaded".into()))
                }
            }
        }
    };
    process.end(Duration::ZERO).await;
    Err(failure)
}

/// Runs the session until the worker is lost or the pool stops. Returns the unanswered points.
async fn serve(
    pool: &Pool,
    mut process: WorkerProcess,
    mut session: Session<'_>,
    folder: &Path,
) -> Vec<Pending> {
    let loss = tokio::select! {
        biased;
        () = pool.stop.cancelled() => None,
        loss = session.work() => Some(loss),
        // Its children may hold the connection open.
        _ = process.death() => Some(Loss::Disconnected),
    };
    let grace = match loss {
        None if !session.is_busy() => TIME_TO_EXIT,
        Some(Loss::Disconnected) => TIME_TO_REAP,
        _ => Duration::ZERO,
    };
    let mut unanswered = session.end(loss.as_ref()).await;
    let ending = process.end(grace).await;
    // The signal that stops pfail may have reached the worker first.
    let Some(loss) = loss.filter(|_| !pool.stop.is_cancelled()) else {
        return Vec::new();
    };
    let failure = match ending.filter(|_| loss == Loss::Disconnected) {
        Some(ending) => Failure::new(ending.cause, format!("the worker ended: {ending}")),
        None => Failure::new(Cause::Limit, format!("the worker {loss}")),
    };
    let failure = with_evidence(failure, "worker", folder);
    let is_cited = unanswered.count_loss(&loss, &failure) || pool.log_loss(&failure.message);
    if !is_cited {
        let _ = os::remove_folder(folder);
    }
    unanswered.points
}
