//! What differs between schedulers: how to submit an array, list many and cancel some.

mod client;
mod lsf;
mod pbs;
mod sge;
mod slurm;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

pub(super) use self::client::{Client, Printed};
pub(super) use self::slurm::limit_in_log as slurm_limit_in_log;
use super::config::ClusterConfig;

/// The job script, in the folder where a scheduler's commands run.
pub(super) const SCRIPT_FILE: &str = "job.sh";
/// The start of every array's name.
pub(super) const NAME_PREFIX: &str = "pfail-";

pub(super) trait Scheduler: Sync {
    /// The value of `launcher`.
    fn name(&self) -> &'static str;

    /// Holds a task's number, from 1.
    fn task_variable(&self) -> &'static str;

    /// Runs beside [`SCRIPT_FILE`], with that on standard input too. Task N logs to `N.log` there.
    /// Paths are avoided, since each scheduler reads some characters of a path as patterns.
    fn submit_command(&self, array: &Array, config: &ClusterConfig) -> Vec<String>;

    /// From what the submit command printed.
    fn job_id(&self, printed: &str) -> Option<String>;

    /// The tasks of these arrays that it still knows, and perhaps of others.
    fn list(&self, client: &Client, arrays: &[Handle]) -> Result<Vec<Entry>, String>;

    /// Cancels the tasks named, or with none the whole array.
    fn cancel_command(&self, id: &str, tasks: &[usize]) -> Vec<String>;

    /// The most tasks that the site allows in an array.
    fn array_limit(&self, client: &Client) -> Option<usize>;

    /// The limit that ended a task, from its log or from accounting.
    fn limit_hit(&self, client: &Client, id: &str, task: usize, log: &str) -> Option<Limit>;
}

pub(super) fn named(name: &str) -> Option<&'static dyn Scheduler> {
    let all: [&dyn Scheduler; 4] = [&slurm::Slurm, &sge::GridEngine, &pbs::Pbs, &lsf::Lsf];
    all.into_iter().find(|scheduler| scheduler.name() == name)
}

/// An array to submit.
pub(super) struct Array<'a> {
    pub name: &'a str,
    /// Where the command runs.
    pub folder: &'a Path,
    pub tasks: usize,
    /// How many tasks may run at a time.
    pub throttle: usize,
    /// The time limit of each task.
    pub seconds: Option<u64>,
    pub shell: &'a str,
}

/// An array that may have been submitted. Its name finds it even if its id was never heard.
pub(super) struct Handle<'a> {
    pub name: &'a str,
    pub id: Option<&'a str>,
}

/// A line of the queue.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Entry {
    pub name: String,
    pub id: String,
    /// Ranges with both ends. Empty for a line that stands for the array as a whole.
    pub tasks: Vec<(usize, usize)>,
    pub state: State,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum State {
    /// With the reason, if it is more than waiting for its turn.
    Queued(Option<String>),
    /// Queued, and will never start.
    Stuck(String),
    /// Also suspended, or in a state that pfail does not know.
    Running,
    /// The script has ended, or the scheduler does not say how the task did.
    Over,
    Killed(Limit),
    /// By a node's failure, pre-emption or somebody's command.
    Lost(String),
}

impl State {
    pub fn has_ended(&self) -> bool {
        matches!(self, Self::Over | Self::Killed(_) | Self::Lost(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Limit {
    Time,
    Memory,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Time => "the scheduler ended the run at its time limit (`time`)",
            Self::Memory => "the scheduler ended the run at its memory limit (`memory`)",
        })
    }
}

/// Among the entries of one array. A live entry wins, as an array may have been requeued.
pub(super) fn state_of<'a>(entries: &[&'a Entry], task: usize) -> Option<&'a State> {
    let covers = |&(first, last): &(usize, usize)| (first..=last).contains(&task);
    let own = entries.iter().filter(|it| it.tasks.iter().any(covers));
    let own = own.min_by_key(|entry| entry.state.has_ended());
    let whole = || entries.iter().find(|entry| entry.tasks.is_empty());
    own.or_else(whole).map(|entry| &entry.state)
}

/// Why a submit command failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    ArrayTooLarge,
    /// The user has too many jobs for now.
    QueueFull,
    /// The array may have been accepted all the same.
    NoAnswer,
    Final,
}

impl Refusal {
    pub fn of(printed: &Printed) -> Self {
        const TOO_LARGE: &[&str] = &[
            "invalid job array specification",
            "submit a job with more than",
            "exceeds server or queue size limit",
            "array index too large",
        ];
        const FULL: &[&str] = &[
            "maxsubmit",
            "resource temporarily unavailable",
            "jobs are allowed",
            "would exceed",
            "maximum number of jobs",
            "pending job threshold",
        ];
        const SILENT: &[&str] = &[
            "unable to contact",
            "timed out",
            "zero bytes were transmitted",
            "standby mode",
            "connection refused",
            "commlib error",
            "unable to send message",
            "failed receiving gdi",
            "cannot connect",
            "communication failure",
            "not responding",
            "lsf is down",
        ];
        if printed.mentions(TOO_LARGE) {
            Self::ArrayTooLarge
        } else if printed.mentions(FULL) {
            Self::QueueFull
        } else if printed.code.is_none() || printed.mentions(SILENT) {
            Self::NoAnswer
        } else {
            Self::Final
        }
    }
}

/// Cancelling what has ended meanwhile is no failure.
pub(super) fn cancel(
    scheduler: &dyn Scheduler,
    client: &Client,
    id: &str,
    tasks: &[usize],
) -> Result<(), String> {
    const ENDED: &[&str] = &[
        "invalid job id",
        "already",
        "does not exist",
        "do not exist",
        "unknown job id",
        "job has finished",
        "invalid for state",
        "no matching job",
    ];
    let printed = client.run(&scheduler.cancel_command(id, tasks))?;
    match printed.code == Some(0) || printed.mentions(ENDED) {
        true => Ok(()),
        false => Err(printed.complaint()),
    }
}

/// `1,3-9:2%4` and the like. A step is ignored, so a range may cover too much but never too little.
fn ranges(text: &str) -> Vec<(usize, usize)> {
    let range = |part: &str| {
        let part = part.split([':', '%']).next()?.trim();
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        Some((first.parse().ok()?, last.parse().ok()?))
    };
    text.split(',').filter_map(range).collect()
}

/// The number in a line `key = 12` or `key 12` of what `command` prints.
fn setting(client: &Client, command: &[&str], key: &str) -> Option<usize> {
    let printed = client.ask(command).ok()?;
    printed.lines().find_map(|line| {
        let value = line.trim().strip_prefix(key)?;
        value.trim_start_matches([' ', '\t', '=']).parse().ok()
    })
}

fn clock(seconds: u64) -> String {
    let (hours, minutes) = (seconds / 3600, seconds / 60 % 60);
    format!("{hours:02}:{minutes:02}:{:02}", seconds % 60)
}

fn words(words: &[&str]) -> Vec<String> {
    words.iter().map(|&word| word.to_owned()).collect()
}

/// `flag value`, if there is a value.
fn option(flag: &str, value: Option<impl fmt::Display>) -> Vec<String> {
    value.map_or_else(Vec::new, |value| vec![flag.to_owned(), value.to_string()])
}
