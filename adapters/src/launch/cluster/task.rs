//! `pfail task`: what runs on a node. It executes runs as the local launcher would, and leaves a
//! marker in the folder of each.

use std::convert::Infallible;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::batch::Batch;
use super::run_folder::{self, Marker, Order, Outcome};
use crate::files::{Source, overwritten};
use crate::launch::{Exit, Job, local};
use crate::os::Interrupts;
use crate::{Cause, Digest, Failure};

/// A scheduler signals a job's processes one after another. If the solver comes first, its death
/// looks like its own doing until the signal gets here.
const WAIT_AFTER_FAILURE: Duration = Duration::from_millis(500);
/// A solver may also catch the signal and exit with 0.
const WAIT_AFTER_SUCCESS: Duration = Duration::from_millis(50);
/// How long a file that the coordinator wrote may take to show on this node.
const ARRIVAL: Duration = Duration::from_secs(90);

/// Executes task `task` of the batch in `folder`, or without a number the run in `folder`.
pub fn run_task(folder: &Path, task: Option<usize>) -> Result<(), String> {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let work = async {
        let mut interrupts = Interrupts::listen()?;
        let stop = CancellationToken::new();
        let signalled = stop.clone();
        tokio::spawn(async move {
            interrupts.next().await;
            signalled.cancel();
        });
        match task {
            Some(task) => in_turn(folder, task, &stop).await,
            None => execute(folder, &stop).await,
        }
    };
    let ended = runtime
        .enable_all()
        .build()
        .and_then(|it| it.block_on(work));
    ended.map_err(|error| format!("cannot do the work in {}: {error}", folder.display()))
}

async fn in_turn(folder: &Path, task: usize, stop: &CancellationToken) -> io::Result<()> {
    let batch = once_visible(folder, stop, Batch::open).await?;
    for place in batch.places().iter().filter(|place| place.task == task) {
        // A requeued task finds its own claims, and so never works in a folder that it has used.
        if !stop.is_cancelled() && batch.claim(place)? {
            tokio::select! {
                ended = execute(&place.folder, stop) => ended?,
                never = show_life(batch.claim_path(place), batch.record.pulse) => match never {},
            }
        }
    }
    Ok(())
}

async fn once_visible<T>(
    folder: &Path,
    stop: &CancellationToken,
    read: fn(&Path) -> io::Result<T>,
) -> io::Result<T> {
    let start = Instant::now();
    loop {
        let error = match read(folder) {
            Ok(value) => return Ok(value),
            Err(error) => error,
        };
        let is_late = matches!(error.kind(), ErrorKind::NotFound | ErrorKind::UnexpectedEof);
        if !is_late || start.elapsed() > ARRIVAL || stop.is_cancelled() {
            return Err(error);
        }
        sleep(Duration::from_secs(1)).await;
        folder.ancestors().take(2).for_each(run_folder::refresh);
    }
}

async fn show_life(claim: PathBuf, pulse: Duration) -> Infallible {
    let start = Instant::now();
    loop {
        let _ = fs::write(&claim, format!("{:?}\n", start.elapsed()));
        sleep(pulse).await;
    }
}

async fn execute(folder: &Path, stop: &CancellationToken) -> io::Result<()> {
    let order = once_visible(folder, stop, Order::read).await?;
    let start = Instant::now();
    let mut result = match attempt(folder, &order, stop).await {
        Ok(result) => result,
        Err(failure) if failure.cause == Cause::Interrupted => Outcome::Stopped,
        Err(failure) => Outcome::Unusable(failure.message),
    };
    let duration = start.elapsed();
    let wait = match result {
        Outcome::Exit(Exit::Success) => WAIT_AFTER_SUCCESS,
        _ => WAIT_AFTER_FAILURE,
    };
    if stop.run_until_cancelled(sleep(wait)).await.is_none() || stop.is_cancelled() {
        result = Outcome::Stopped;
    }
    let files = run_folder::files(folder).into_iter();
    let marker = Marker {
        result,
        timeout: order.timeout,
        duration,
        files: files.map(|(name, file)| (name, file.len())).collect(),
    };
    marker.write(folder)
}

/// No coordinator may be alive to notice that the model changes, so the node checks for itself.
async fn attempt(
    folder: &Path,
    order: &Order,
    stop: &CancellationToken,
) -> Result<Outcome, Failure> {
    let open = |(path, digest): &(_, _)| Source::expecting(PathBuf::from(path), Digest(*digest));
    let sources: Vec<Source> = order.sources.iter().map(open).collect::<Result<_, _>>()?;
    let job = Job {
        folder: folder.to_owned(),
        steps: order.steps.clone(),
        environment: order.environment.clone(),
        timeout: order.timeout,
        may_fail: order.may_fail.clone(),
        sources: Vec::new(),
    };
    let exit = local::execute_in_place(&job, stop.clone()).await?;
    for (name, size, time) in &order.linked {
        let file = folder.join(name).metadata();
        if file.is_ok_and(|file| (file.len(), file.modified().ok()) != (*size, *time)) {
            return Err(overwritten(Path::new(name)));
        }
    }
    let saves: u64 = sources.iter().map(Source::revision).sum::<Result<_, _>>()?;
    Ok(match saves {
        0 => Outcome::Exit(exit),
        _ => Outcome::Disturbed,
    })
}
