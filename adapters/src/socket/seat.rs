//! Starts a worker, and another whenever one is lost with points in hand.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use pfail_protocol::Address;
use tokio::time::sleep;

use super::connection::Loss;
use super::lobby::Arrival;
use super::pool::{Order, Pool};
use super::process::WorkerProcess;
use super::shift::Shift;
use crate::files::{Program, with_logs};
use crate::launch::Job;
use crate::{Cause, Failure};

/// Before each new try to start a worker that died while starting.
const START_PAUSES: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(1)];
/// For an idle worker to close its program after `shutdown`.
pub(super) const TIME_TO_EXIT: Duration = Duration::from_secs(5);
/// For the exit code of a worker that has hung up.
const TIME_TO_DIE: Duration = Duration::from_secs(1);

/// The points of a lost worker go to its successor and not to the others. Those may be about to
/// die of age too, and only deaths of fresh workers show that a point is to blame.
pub(super) async fn keep_filled(pool: Arc<Pool>, address: Address) {
    let mut held = Vec::new();
    let mut pauses = START_PAUSES.iter();
    let trouble = loop {
        let name = format!("{:08x}", rand::random::<u32>());
        let folder = pool.plan.workers_dir.join(name);
        match start(&pool, &address, &folder).await {
            Ok((process, arrival)) => {
                pauses = START_PAUSES.iter();
                held = employ(&pool, process, Shift::new(&pool, arrival, held), &folder).await;
                if held.is_empty() {
                    break None;
                }
            }
            Err(NoStart::Final(failure)) => break Some(failure),
            Err(NoStart::Died(failure)) => match pauses.next() {
                Some(&pause) => drop(pool.stop.run_until_cancelled(sleep(pause)).await),
                None => break Some(failure),
            },
        }
    };
    pool.give_back(held);
    let others = {
        let mut state = pool.state();
        state.seats -= 1;
        state.is_full |= trouble.is_some();
        // While no seat can be opened, the last one must not close for nothing.
        state.is_full &= trouble.is_some() || state.seats > 0;
        state.seats + state.guests
    };
    match trouble {
        None => pool.staff(),
        Some(failure) if others == 0 || pool.stop.is_cancelled() => pool.give_up(failure),
        Some(failure) => drop(pool.log_loss(&format!("going on with fewer workers: {failure}"))),
    }
}

enum NoStart {
    /// Worth another try.
    Died(Failure),
    Final(Failure),
}

impl From<Failure> for NoStart {
    fn from(failure: Failure) -> Self {
        Self::Final(failure)
    }
}

async fn start(
    pool: &Pool,
    address: &Address,
    folder: &Path,
) -> Result<(WorkerProcess, Arrival), NoStart> {
    let plan = &pool.plan;
    if pool.stop.is_cancelled() {
        return Err(Failure::interrupted().into());
    }
    let revision = plan.revision()?;
    fs::create_dir_all(folder).map_err(|error| Failure::cannot("create", folder, &error))?;
    plan.files.write(folder)?;
    let job = Job {
        folder: folder.to_owned(),
        steps: plan.program.iter().map(Program::words).collect(),
        environment: plan.environment.clone(),
        timeout: None,
        sources: Vec::new(),
    };
    let prefix = plan.launcher.worker_prefix();
    let mut process = WorkerProcess::start(job, prefix, &pool.lobby, address).await?;
    let arrival = process.arrival(&pool.lobby, plan.start_timeout);
    let fatal = |message| with_evidence(Failure::new(Cause::Environment, message), folder);
    let no_start = match pool.stop.run_until_cancelled(arrival).await {
        None => Failure::interrupted().into(),
        Some(Err(late)) if late.cause == Cause::Limit => {
            fatal(format!("`start_timeout` has passed: {late}")).into()
        }
        Some(Err(death)) => NoStart::Died(fatal(death.message)),
        Some(Ok(arrival)) => {
            // The fingerprint covers a started worker, so neither side has to state a version.
            let theirs = plan.version.as_ref().and(arrival.hello.version.as_deref());
            let conflict = theirs.and_then(|theirs| plan.version_conflict(Some(theirs)));
            match (conflict, plan.revision()) {
                (Some(conflict), _) => fatal(conflict).into(),
                (None, Err(edited)) => edited.into(),
                (None, Ok(now)) if now == revision => return Ok((process, arrival)),
                (None, Ok(_)) => NoStart::Died(fatal("the model was saved while it loaded".into())),
            }
        }
    };
    process.end(Duration::ZERO).await;
    Err(no_start)
}

/// Returns the points that the worker leaves behind.
async fn employ(
    pool: &Pool,
    mut process: WorkerProcess,
    mut shift: Shift<'_>,
    folder: &Path,
) -> Vec<Order> {
    let loss = tokio::select! {
        biased;
        () = pool.stop.cancelled() => None,
        loss = shift.work() => Some(loss),
        // Its children may hold the connection open.
        _ = process.death() => Some(Loss::Left),
    };
    let grace = match loss {
        None if !shift.is_busy() => TIME_TO_EXIT,
        Some(Loss::Left) => TIME_TO_DIE,
        _ => Duration::ZERO,
    };
    let mut unanswered = shift.end(loss.as_ref()).await;
    let ending = process.end(grace).await;
    // The signal that stops pfail may have reached the worker first.
    let Some(loss) = loss.filter(|_| !pool.stop.is_cancelled()) else {
        return Vec::new();
    };
    let failure = match ending.filter(|_| loss == Loss::Left) {
        Some(ending) => Failure::new(ending.cause, format!("the worker ended: {ending}")),
        None => Failure::new(Cause::Limit, format!("the worker {loss}")),
    };
    let failure = with_evidence(failure, folder);
    let is_cited = unanswered.blame(&loss, &failure) || pool.log_loss(&failure.message);
    if !is_cited {
        let _ = fs::remove_dir_all(folder);
    }
    unanswered.orders
}

fn with_evidence(mut failure: Failure, folder: &Path) -> Failure {
    failure.message += &format!("\nthe worker's folder is {}", folder.display());
    with_logs(failure, folder)
}
