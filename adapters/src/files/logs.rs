//! The end of what a solver printed, made fit for a message.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use crate::launch::{STDERR_FILE, STDOUT_FILE};
use crate::{Failure, text};

const LAST_LINES: usize = 8;
const LAST_BYTES: u64 = 16 << 10;
const LONGEST_LINE: usize = 240;

/// Adds the folder of a run or a worker, which `owner` tells, and the solver's last lines.
pub(crate) fn with_evidence(mut failure: Failure, owner: &str, folder: &Path) -> Failure {
    failure.message += &format!("\nthe {owner}'s folder is {}", folder.display());
    with_logs(failure, folder)
}

/// Adds the last lines of the logs in `folder`.
pub(crate) fn with_logs(mut failure: Failure, folder: &Path) -> Failure {
    for log in [STDOUT_FILE, STDERR_FILE] {
        if let Some(end) = quote_end(&tail(&folder.join(log))) {
            failure.message += &format!("\n{log} ends:{end}");
        }
    }
    failure
}

/// The last lines of a log, [quoted](quote), if it has any.
pub(crate) fn quote_end(log: &str) -> Option<String> {
    let lines = log.lines().filter(|line| !line.trim().is_empty());
    let last: Vec<_> = lines.rev().take(LAST_LINES).collect();
    (!last.is_empty()).then(|| quote(last.into_iter().rev()))
}

/// Each line indented on a line of its own, and safe to show on a terminal.
pub(crate) fn quote<'a>(lines: impl IntoIterator<Item = &'a str>) -> String {
    let indent = |line: &str| format!("\n    {}", shortened(line.trim(), LONGEST_LINE));
    lines.into_iter().map(indent).collect()
}

pub(super) fn shortened(text: &str, most: usize) -> String {
    let mut letters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let shown: String = letters.by_ref().take(most).collect();
    shown + if letters.next().is_some() { "..." } else { "" }
}

/// The end of a file, or nothing if it cannot be read.
pub(crate) fn tail(path: &Path) -> String {
    let read = || -> io::Result<Vec<u8>> {
        let mut file = File::open(path)?;
        // A multiple of four starts a character in the wide encodings.
        let start = file.metadata()?.len().saturating_sub(LAST_BYTES) & !3;
        file.seek(SeekFrom::Start(start))?;
        let mut bytes = Vec::new();
        file.take(2 * LAST_BYTES).read_to_end(&mut bytes)?;
        // Half a character at the start would make UTF-8 look like a code page.
        let is_inside = |byte: &&u8| **byte >> 6 == 0b10;
        let half = bytes.iter().take_while(is_inside).count();
        if start > 0 && std::str::from_utf8(&bytes[half..]).is_ok() {
            bytes.drain(..half);
        }
        Ok(bytes)
    };
    text::decode(&read().unwrap_or_default()).replace('\r', "\n")
}
