//! Runs through schedulers: real Slurm and Grid Engine, and stand-ins for PBS and LSF.

mod changes;
mod real;
mod stand_in;
mod submitting;
mod troubles;
mod waits;

use std::process::{Command, Stdio};

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::core::{STUDY, adder, starts};
use crate::support::{Background, Folder, Ran, answer, wait_until};

/// The adder's study with a scheduler, real or not.
struct Site {
    folder: Folder,
    /// Words that run a command where the scheduler can be reached.
    entry: Vec<String>,
}

impl Site {
    fn new(entry: Vec<String>, launcher: &str, samples: usize, keys: &str) -> Self {
        let folder = adder();
        let study = STUDY.replace("samples = 40", &format!("samples = {samples}"));
        let execution = format!("[execution]\nlauncher = '{launcher}'\npoll = 0.3\n{keys}\n");
        folder.write("study.toml", study + &execution);
        Self { folder, entry }
    }

    fn command(&self, words: &[&str]) -> Command {
        let mut command = Command::new(&self.entry[0]);
        command.args(&self.entry[1..]).args(words);
        command
            .current_dir(self.folder.path(""))
            .stdin(Stdio::null());
        command
            .env("STUDY_DIR", self.folder.path(""))
            .env("NO_COLOR", "1");
        command.env_remove("SLURM_JOB_ID");
        command
    }

    fn shell(&self, script: &str) -> String {
        Ran::from(&mut self.command(&["sh", "-ec", script]))
            .exits(0)
            .stdout
    }

    /// `pfail VERB study.toml ARGS`.
    fn pfail_command(&self, verb: &str, args: &[&str]) -> Command {
        self.command(&[&[crate::support::PFAIL, verb, "study.toml"], args].concat())
    }

    fn pfail(&self, verb: &str, args: &[&str]) -> Ran {
        Ran::from(&mut self.pfail_command(verb, args))
    }

    fn run(&self, args: &[&str]) -> Ran {
        self.pfail("run", &[&["--json"], args].concat())
    }

    fn start(&self) -> Coordinator<'_> {
        let mut command = self.pfail_command("run", &["--json"]);
        Coordinator {
            process: Background::logged(&mut command, &self.folder),
            folder: &self.folder,
        }
    }

    fn starts(&self) -> usize {
        starts(&self.folder)
    }

    fn wait_for_starts(&self, count: usize) {
        wait_until("the solvers have started", || self.starts() >= count);
    }

    /// Solvers that start after the first `free` wait for [`Site::open_gate`].
    fn gate(&self, free: usize) {
        let hook = r#"n=$(grep -nxF -e "$1 $2" "$STUDY_DIR/starts.log" | head -n 1 | cut -d: -f1)
            while read -r free < "$STUDY_DIR/gate" && [ "$n" -gt "$free" ]; do sleep 0.1; done"#;
        for (name, text) in [("hook", hook), ("gate", &format!("{free}\n"))] {
            self.folder.write("draft", text);
            std::fs::rename(self.folder.path("draft"), self.folder.path(name)).unwrap();
        }
    }

    fn open_gate(&self) {
        self.gate(1_000_000);
    }

    /// What `pfail status` finds with the scheduler.
    fn leftovers(&self) -> Value {
        self.pfail("status", &["--json"]).result()["scheduler"].take()
    }

    fn wait_for_finished(&self, count: usize) {
        wait_until("the runs have finished", || {
            self.leftovers()["finished"] == count
        });
    }

    /// Checks `result` against the same study on this machine, made in a copy of the folder.
    #[track_caller]
    fn assert_as_local(&self, result: Value) {
        let local = Folder::with_study(&self.folder.read("study.toml"));
        local.script("adder", &self.folder.read("adder"));
        let expected = local.run(&["--set", "execution.launcher=local"]).result();
        assert_eq!(result["evaluations"]["failed"], 0);
        assert_eq!(answer(result), answer(expected));
    }

    /// With the coordinator killed halfway through 40 runs, some finish meanwhile, some are
    /// running and the rest are queued when the study resumes. It takes `jobs = 4`.
    fn check_resumption(&self) {
        self.gate(20);
        let coordinator = self.start();
        self.wait_for_starts(24);
        coordinator.signal(Signal::SIGKILL);
        self.gate(28);
        self.wait_for_starts(32);
        let left = self.leftovers();
        assert_eq!((&left["running"], &left["queued"]), (&4.into(), &8.into()));
        let coordinator = self.start();
        wait_until("it has taken over", || {
            let status = self.pfail("status", &["--json"]).result();
            status["pid"] == coordinator.id() && status["running"] == 4
        });
        self.open_gate();
        self.assert_as_local(coordinator.wait().result());
        assert_eq!(self.starts(), 40);
        assert_eq!(self.leftovers(), Value::Null);
    }
}

/// `pfail run` in the background.
struct Coordinator<'a> {
    process: Background,
    folder: &'a Folder,
}

impl Coordinator<'_> {
    fn id(&self) -> u32 {
        self.process.0.id()
    }

    fn signal(self, signal: Signal) -> Ran {
        self.process.signal(signal);
        self.wait()
    }

    fn wait_to_say(&self, text: &str) {
        wait_until(text, || self.folder.read("stderr").contains(text));
    }

    fn wait(mut self) -> Ran {
        self.process.finish(self.folder)
    }
}

impl Drop for Coordinator<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("pfail said:\n{}", self.folder.read("stderr"));
        }
    }
}
