//! Ends the children of a pfail that died without the chance to do so.
//!
//! A shell sleeps on a pipe that only this process can write to, so it wakes when this process is
//! gone. It then signals the process groups in a shared table, which costs two writes a run and
//! no wake-up. On Linux it also looks for a mark in the environment of processes: that finds
//! those that left their group, and a child started just before the table could be written.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;

use nix::unistd::Pid;

use super::command::SHELL;
use crate::lock;

/// The environment variable that marks a child and all that it starts.
pub(super) const MARK: &str = "PFAIL_PROCESS";

/// Standard input is the pipe, standard output the table, and `$1` the start of every mark.
const SCRIPT: &str = r#"
trap '' HUP INT TERM
read -r _
exec <&1 >/dev/null
while read -r group; do groups="$groups ${group:+-$group}"; done
signal() {
    found=1
    marked=$(grep -lsF -e "$2" /proc/[0-9]*/environ | cut -d/ -f3)
    for target in $groups $marked; do kill -s "$1" -- "$target" && found=0; done
    return $found
}
signal TERM "$1" || { sleep 0.05; signal TERM "$1"; } || exit 0
for _ in 1 2 3 4; do sleep 0.5; signal CONT "$1" || exit 0; done
signal KILL "$1" && signal KILL "$1"
"#;

/// Bytes in a line of the table.
const LINE: usize = 12;

struct Watchdog {
    /// Holds the pipe open.
    _shell: Child,
    table: File,
    free_lines: Vec<usize>,
    lines: usize,
    /// Tells this pfail from every other.
    token: u64,
    children: u64,
}

static WATCHDOG: Mutex<Option<Watchdog>> = Mutex::new(None);

impl Watchdog {
    fn start() -> io::Result<Self> {
        let table = nameless_file()?;
        let token = rand::random();
        let shell = Command::new(SHELL)
            .args(["-c", SCRIPT, "watchdog", &format!("{MARK}={token:016x}-")])
            .env_clear()
            .env("PATH", "/usr/bin:/bin:/run/current-system/sw/bin")
            .current_dir("/")
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(table.try_clone()?)
            .stderr(Stdio::null())
            .spawn()?;
        Ok(Self {
            _shell: shell,
            table,
            free_lines: Vec::new(),
            lines: 0,
            token,
            children: 0,
        })
    }

    fn write(&self, line: usize, text: &str) -> io::Result<()> {
        let text = format!("{text:0$}\n", LINE - 1);
        self.table
            .write_all_at(text.as_bytes(), (line * LINE) as u64)
    }
}

/// In memory where possible, so that a full disk does not matter.
fn nameless_file() -> io::Result<File> {
    #[cfg(target_os = "linux")]
    {
        use nix::sys::memfd::{MFdFlags, memfd_create};
        if let Ok(descriptor) = memfd_create("process-groups", MFdFlags::MFD_CLOEXEC) {
            return Ok(descriptor.into());
        }
    }
    tempfile::tempfile()
}

fn with_watchdog<T>(action: impl FnOnce(&mut Watchdog) -> io::Result<T>) -> io::Result<T> {
    match &mut *lock(&WATCHDOG) {
        Some(watchdog) => action(watchdog),
        absent => action(absent.insert(Watchdog::start().map_err(|error| {
            io::Error::other(format!("cannot start {SHELL} to watch over it: {error}"))
        })?)),
    }
}

/// A value of [`MARK`] for the next child.
pub(super) fn new_mark() -> io::Result<String> {
    with_watchdog(|watchdog| {
        watchdog.children += 1;
        Ok(format!("{:016x}-{}", watchdog.token, watchdog.children))
    })
}

/// A process group that is in the table for as long as this lives.
pub(super) struct Watched {
    pub group: Pid,
    line: usize,
}

impl Watched {
    pub fn new(group: Pid) -> io::Result<Self> {
        with_watchdog(|watchdog| {
            let line = watchdog.free_lines.pop().unwrap_or(watchdog.lines);
            watchdog.lines = watchdog.lines.max(line + 1);
            watchdog.write(line, &group.to_string())?;
            Ok(Self { group, line })
        })
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        if let Some(watchdog) = &mut *lock(&WATCHDOG) {
            // Overwriting needs no space, and the next child takes the line anyway.
            let _ = watchdog.write(self.line, "");
            watchdog.free_lines.push(self.line);
        }
    }
}
