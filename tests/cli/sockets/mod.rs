//! The kinds `socket` and `umbridge`, and the workers that come with pfail.

mod conformance;
mod examples;
mod external;
mod languages;
mod losses;
mod started;
mod umbridge;
mod vectors;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;

use crate::support::{Background, Folder, Ran, answer, repository, wait_until};

/// The same problem as [`crate::core::STUDY`], without a solver.
const PROBLEM: &str = r#"
variables.a = { dist = "normal", mean = 0, std = 1 }
variables.b = { dist = "normal", mean = 0, std = 1 }
limit_states.g = "2 - sum"
analysis = { method = "monte-carlo", samples = 40 }
"#;

fn programs() -> PathBuf {
    repository().join("tests/cli/sockets/programs")
}

/// `programs/worker.rs`, compiled.
static WORKER: LazyLock<PathBuf> = LazyLock::new(|| {
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    // Other test processes may be running the last one.
    let fresh = tempfile::tempdir_in(scratch).unwrap();
    let mut rustc = Command::new("rustc");
    rustc
        .args(["--edition=2024", "-Cstrip=symbols", "--out-dir"])
        .args([fresh.path(), &programs().join("worker.rs")]);
    Ran::from(&mut rustc).exits(0);
    let worker = scratch.join("worker");
    fs::rename(fresh.path().join("worker"), &worker).unwrap();
    worker
});

/// [`PROBLEM`] with a socket solver that has these `keys`, and the test worker beside it.
fn study(keys: &str) -> Folder {
    let solver = format!("[solvers.adder]\nkind = 'socket'\noutputs = ['sum']\n{keys}");
    let folder = Folder::with_study(&format!("{PROBLEM}\n{solver}"));
    std::os::unix::fs::symlink(&*WORKER, folder.path("worker")).unwrap();
    folder
}

/// With the test worker, started with `arguments`.
fn with_worker(arguments: &[&str]) -> Folder {
    study(&format!(
        "command = {:?}",
        [&["./worker"], arguments].concat()
    ))
}

/// Its runs take long enough for a kill to fall among them.
pub fn slow_adder() -> Folder {
    with_worker(&["slow"])
}

fn run_with(folder: &Folder, environment: &[(&str, &str)], args: &[&str]) -> Ran {
    let mut command = folder.run_command(args);
    Ran::from(command.envs(environment.iter().copied()))
}

/// Checks a result against that of the same analysis with a formula for a solver.
#[track_caller]
fn assert_as_by_formula(result: Value, args: &[&str]) {
    let formula = Folder::with_study(&format!("{PROBLEM}define.sum = 'a + b'"));
    let (result, expected) = (answer(result), answer(formula.run(args).result()));
    for field in ["pf", "interval", "evaluations"] {
        assert_eq!(result[field], expected[field], "{field}");
    }
}

/// A `pfail run` that waits for workers to dial in.
struct Host<'a> {
    folder: &'a Folder,
    process: Background,
    address: String,
    token: String,
}

impl<'a> Host<'a> {
    fn start(folder: &'a Folder, args: &[&str]) -> Self {
        let mut command = folder.run_command(args);
        command.env_remove("PFAIL_TOKEN");
        let process = Background::logged(&mut command, folder);
        wait_until("it listens", || folder.read("stderr").contains(".token\n"));
        let said = folder.read("stderr");
        let between = |start, end| {
            let (_, rest) = said.split_once(start).unwrap();
            rest.split_once(end).unwrap().0.to_owned()
        };
        let token = fs::read_to_string(between("the text in ", '\n')).unwrap();
        Self {
            folder,
            process,
            address: between("PFAIL_ADDRESS=", ' '),
            token: token.trim().to_owned(),
        }
    }

    /// A worker's command, set up to dial in.
    fn worker(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.folder.path(""))
            .env("STUDY_DIR", self.folder.path(""))
            .env("PFAIL_ADDRESS", &self.address)
            .env("PFAIL_TOKEN", &self.token);
        command
    }

    fn finish(mut self) -> Ran {
        self.process.finish(self.folder)
    }
}
