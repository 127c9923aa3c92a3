//! What a work folder has with a scheduler while no coordinator runs.

use std::path::Path;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::batch::{BATCHES_DIR, Batch, ask_queues};
use super::run_folder::{self, Marker, Outcome, read_json, write_json};
use super::scheduler::{Client, Entry, State, state_of};

/// The last answer of the scheduler, so that `watch pfail status` stays polite.
const LISTING_FILE: &str = "queue.json";

/// Counts of runs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Leftovers {
    pub queued: usize,
    pub running: usize,
    /// Waiting to be collected.
    pub finished: usize,
    /// No longer in the queue, and without a result.
    pub lost: usize,
    /// The arrays that are queued or running.
    pub jobs: Vec<String>,
    /// Why they wait, or why the scheduler did not say.
    pub reasons: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Listing {
    time: SystemTime,
    names: Vec<String>,
    entries: Vec<Entry>,
}

/// `None` when there is nothing.
pub fn survey(work_dir: &Path) -> Result<Option<Leftovers>, String> {
    let (mut found, mut unfinished) = (Leftovers::default(), Vec::new());
    for batch in Batch::all(work_dir)? {
        let mut places = batch.open_places();
        let all = places.len();
        places.retain(|place| !has_result(&place.folder));
        found.finished += all - places.len();
        if !places.is_empty() {
            unfinished.push((batch, places));
        }
    }
    let batches = Vec::from_iter(unfinished.iter().map(|(batch, _)| batch));
    let listing = listing(work_dir, &batches);
    let complaint = listing.as_ref().err();
    let complaint = complaint.map(|why| format!("the scheduler did not answer: {why}"));
    found.reasons.extend(complaint);
    for (mut batch, places) in unfinished {
        let entries = listing.as_ref().ok().map(|all| batch.find_in(all));
        let (claims, live_before) = (batch.file_names(), found.queued + found.running);
        for place in places {
            let state = entries
                .as_ref()
                .map(|entries| state_of(entries, place.task));
            if let Some(why) = state.flatten().and_then(State::hindrance)
                && !found.reasons.contains(&why)
            {
                found.reasons.push(why);
            }
            *match state {
                Some(state) if state.is_none_or(State::has_ended) => {
                    match has_result(&place.folder) {
                        true => &mut found.finished,
                        false => &mut found.lost,
                    }
                }
                _ if claims.contains(&place.claim_name()) => &mut found.running,
                _ => &mut found.queued,
            } += 1;
        }
        if found.queued + found.running > live_before {
            found.jobs.push(batch.title());
        }
    }
    Ok((found != Leftovers::default()).then_some(found))
}

fn has_result(folder: &Path) -> bool {
    Marker::read(folder).is_some_and(|marker| matches!(marker.result, Outcome::Exit(_)))
}

fn listing(work_dir: &Path, batches: &[&Batch]) -> Result<Vec<Entry>, String> {
    let path = work_dir.join(BATCHES_DIR).join(LISTING_FILE);
    if let Ok(last) = read_json::<Listing>(&path)
        && let Ok(age) = last.time.elapsed()
        && (batches.iter()).all(|it| age < it.record.poll && last.names.contains(&it.name))
    {
        return Ok(last.entries);
    }
    let mut entries = Vec::new();
    for (_, answer) in ask_queues(&Client::default(), batches) {
        entries.extend(answer?);
    }
    let listing = Listing {
        time: SystemTime::now(),
        names: batches.iter().map(|batch| batch.name.clone()).collect(),
        entries,
    };
    if !batches.is_empty() {
        let _ = write_json(&path, &listing);
    }
    Ok(listing.entries)
}

/// Counts of runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cancelled {
    pub unfinished: usize,
    pub finished: usize,
}

/// Cancels every job of the work folder, whose lock the caller holds. Finished runs stay to be
/// collected, unless `discard` is set.
pub fn cancel(work_dir: &Path, discard: bool) -> Result<Cancelled, String> {
    let (mut total, mut trouble) = (Cancelled::default(), None);
    let (batches, client) = (Batch::all(work_dir)?, Client::default());
    let answers = ask_queues(&client, &Vec::from_iter(&batches));
    let entries = answers
        .into_iter()
        .flat_map(|(_, answer)| answer.unwrap_or_default());
    let live = Vec::from_iter(entries.filter(|entry| !entry.state.has_ended()));
    for mut batch in batches {
        if batch.open_places().is_empty() && batch.find_in(&live).is_empty() {
            continue;
        }
        match cancel_batch(&mut batch, &client) {
            Ok(cancelled) => {
                total.unfinished += cancelled.unfinished;
                total.finished += cancelled.finished;
                if discard {
                    let places = batch.open_places();
                    places
                        .iter()
                        .for_each(|place| run_folder::discard(&place.folder));
                    batch.remove();
                }
            }
            Err(why) => trouble = Some(why),
        }
    }
    trouble.map_or(Ok(total), Err)
}

/// Even if the scheduler cannot be reached, no further run of the batch starts.
pub(super) fn cancel_batch(batch: &mut Batch, client: &Client) -> Result<Cancelled, String> {
    let mut places = batch.open_places();
    let all = places.len();
    // Decided first, since a run that fails from now on may fail because it was cancelled.
    places.retain(|place| !has_result(&place.folder));
    let counts = Cancelled {
        unfinished: places.len(),
        finished: all - places.len(),
    };
    for place in &places {
        if batch.claim(place).unwrap_or(false) {
            run_folder::discard(&place.folder);
        }
    }
    match batch.cancel(client, None) {
        Err(why) if counts.unfinished > 0 => {
            return Err(format!("cannot cancel {}: {why}", batch.title()));
        }
        _ => {}
    }
    let success = Outcome::Exit(crate::launch::Exit::Success);
    for place in places {
        if Marker::read(&place.folder).is_none_or(|marker| marker.result != success) {
            run_folder::discard(&place.folder);
        }
    }
    Ok(counts)
}
