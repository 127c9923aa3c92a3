//! Why a run failed, in words and as a [`Cause`].

use std::path::Path;

use super::kinds::Verdict;
use super::logs::{shortened, tail};
use crate::launch::{Exit, Job, STDERR_FILE};
use crate::{Cause, Failure, os};

/// `None` when the run ended well.
pub(super) fn failure(job: &Job, exit: &Exit, verdict: Verdict, folder: &Path) -> Option<Failure> {
    let failure = match (of_exit(job, exit), verdict) {
        (_, Verdict::NoLicence(why)) => {
            let message = format!("no licence came within `licence_wait`: {why}");
            Failure::new(Cause::Environment, message)
        }
        (Some(failure), _) if failure.cause != Cause::Solver => failure,
        (_, Verdict::Stopped(why)) => Failure::new(Cause::Limit, why),
        (Some(failure), Verdict::Failed(why) | Verdict::NotConverged(why)) => {
            Failure::new(Cause::Solver, format!("{why}\n{failure}"))
        }
        (Some(failure), _) => failure,
        (None, Verdict::Failed(why) | Verdict::NotConverged(why) | Verdict::Unconfirmed(why)) => {
            Failure::new(Cause::Solver, why)
        }
        (None, Verdict::Fine) => return None,
    };
    Some(match lacked_space(folder) {
        true => disk_full(folder),
        false => failure,
    })
}

pub(crate) fn of_exit(job: &Job, exit: &Exit) -> Option<Failure> {
    let name = |step: usize| {
        let words = job.steps.get(step).map_or(&[][..], Vec::as_slice);
        let shown = match words {
            [shell, _, script] if shell == os::SHELL => Some(script.as_os_str()),
            _ => words.first().and_then(|it| Path::new(it).file_name()),
        };
        let shown = shortened(&shown.unwrap_or_default().to_string_lossy(), 80);
        match job.steps.len() {
            1 => format!("`{shown}`"),
            _ => format!("step {} (`{shown}`)", step + 1),
        }
    };
    let of_ending = match exit.is_from_outside() {
        true => Cause::Limit,
        false => Cause::Solver,
    };
    let (cause, message) = match *exit {
        Exit::Success => return None,
        Exit::Code { step, code } => {
            let (cause, meaning) = match code {
                126 => (Cause::Environment, ": a program could not be executed"),
                _ if os::means_not_found(code) => {
                    (Cause::Environment, ": a program or library was not found")
                }
                _ => (of_ending, ""),
            };
            (
                cause,
                format!("{} exited with code {code}{meaning}", name(step)),
            )
        }
        Exit::Signal { step, signal } => {
            let message = format!("{} was ended by {}", name(step), os::signal_name(signal));
            (of_ending, message)
        }
        Exit::TimedOut => {
            let limit = humantime::format_duration(job.timeout.unwrap_or_default());
            (
                Cause::Limit,
                format!("the run timed out after {limit} (`timeout`)"),
            )
        }
        Exit::Limit(ref limit) => (Cause::Limit, limit.clone()),
    };
    Some(Failure::new(cause, message))
}

fn lacked_space(folder: &Path) -> bool {
    let words = tail(&folder.join(STDERR_FILE));
    let complaints = [
        "No space left on device",
        "Disk quota exceeded",
        "not enough space on the disk",
    ];
    complaints.iter().any(|complaint| words.contains(complaint))
}

pub(super) fn disk_full(folder: &Path) -> Failure {
    let runs = folder.parent().unwrap_or(folder).display();
    let message = format!(
        "the solver ran out of disk space; make room for {runs}, or choose another `--workdir`"
    );
    Failure::new(Cause::Environment, message)
}
