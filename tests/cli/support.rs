//! A scratch folder to run `pfail` in.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

pub const PFAIL: &str = env!("CARGO_BIN_EXE_pfail");

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// A folder whose name has a space in it, as users' folders do.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(
            tempfile::Builder::new()
                .prefix("pfail test")
                .tempdir()
                .unwrap(),
        )
    }

    /// With `text` as `study.toml`.
    pub fn with_study(text: &str) -> Self {
        let folder = Self::new();
        folder.write("study.toml", text);
        folder
    }

    /// With the benchmark problem `name` as `study.toml`.
    pub fn with_problem(name: &str) -> Self {
        let path = repository().join(format!("benchmarks/problems/{name}.toml"));
        Self::with_study(&fs::read_to_string(path).unwrap())
    }

    /// With a copy of the files in `examples/NAME`.
    pub fn with_example(name: &str) -> Self {
        let folder = Self::new();
        for entry in fs::read_dir(repository().join("examples").join(name)).unwrap() {
            let entry = entry.unwrap();
            if entry.path().is_file() {
                fs::copy(entry.path(), folder.0.path().join(entry.file_name())).unwrap();
            }
        }
        folder
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    pub fn write(&self, relative: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    /// Writes an executable file.
    pub fn script(&self, relative: &str, text: &str) {
        // A child writes it: a descriptor open here would leak into the forks of other tests,
        // and running the script would then fail with "text file busy".
        fs::create_dir_all(self.path(relative).parent().unwrap()).unwrap();
        let mut writer = Command::new("sh");
        writer
            .args(["-c", r#"printf %s "$1" > "$2""#, "sh", text])
            .arg(self.path(relative));
        assert!(writer.status().unwrap().success());
        fs::set_permissions(self.path(relative), fs::Permissions::from_mode(0o755)).unwrap();
    }

    pub fn read(&self, relative: &str) -> String {
        fs::read_to_string(self.path(relative)).unwrap()
    }

    /// Replaces each `old` in `study.toml`.
    pub fn edit(&self, old: &str, new: &str) {
        self.write("study.toml", self.read("study.toml").replace(old, new));
    }

    /// The lines of a log that solvers append to; none if there is no log yet.
    pub fn count_lines(&self, relative: &str) -> usize {
        fs::read_to_string(self.path(relative)).map_or(0, |text| text.lines().count())
    }

    /// `pfail ARGS` in this folder, which solvers find in `$STUDY_DIR`.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(PFAIL);
        command
            .args(args)
            .current_dir(self.0.path())
            .env("STUDY_DIR", self.0.path());
        command.env("NO_COLOR", "1").stdin(Stdio::null());
        command
    }

    pub fn pfail(&self, args: &[&str]) -> Ran {
        Ran::from(&mut self.command(args))
    }

    /// `pfail run study.toml --json ARGS`.
    pub fn run_command(&self, args: &[&str]) -> Command {
        self.command(&[&["run", "study.toml", "--json"], args].concat())
    }

    pub fn run(&self, args: &[&str]) -> Ran {
        Ran::from(&mut self.run_command(args))
    }

    pub fn check(&self, args: &[&str]) -> Ran {
        self.pfail(&[&["check", "study.toml"], args].concat())
    }

    pub fn cache(&self, verb: &str, args: &[&str]) -> Ran {
        self.pfail(&[&["cache", verb, "study.toml"], args].concat())
    }
}

/// A command that has ended.
#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<&mut Command> for Ran {
    fn from(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Checks that standard error holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stderr.contains(text),
            "no {text:?} in:\n{}",
            self.stderr
        );
        self
    }

    /// Checks that standard output holds each of `texts`.
    #[track_caller]
    pub fn prints(self, texts: &[&str]) -> Self {
        for text in texts {
            assert!(
                self.stdout.contains(text),
                "no {text:?} in:\n{}",
                self.stdout
            );
        }
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    /// The result of a run that converged.
    #[track_caller]
    pub fn result(self) -> Value {
        self.exits(0).json()
    }
}

/// A process that is killed when the test ends, however it ends.
pub struct Background(pub Child);

impl Background {
    pub fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap())
    }

    /// With its output in the files `stdout` and `stderr` of `folder`.
    pub fn logged(command: &mut Command, folder: &Folder) -> Self {
        let log = |name| fs::File::create(folder.path(name)).unwrap();
        Self::start(command.stdout(log("stdout")).stderr(log("stderr")))
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.0.id() as i32), signal).unwrap();
    }

    /// Waits for one that is [logged](Self::logged) in `folder`.
    pub fn finish(&mut self, folder: &Folder) -> Ran {
        wait_until("it has ended", || self.0.try_wait().unwrap().is_some());
        Ran {
            code: self.0.wait().unwrap().code(),
            stdout: folder.read("stdout"),
            stderr: folder.read("stderr"),
        }
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The number at a JSON pointer such as `/evaluations/run`.
#[track_caller]
pub fn number(result: &Value, pointer: &str) -> f64 {
    result
        .pointer(pointer)
        .and_then(Value::as_f64)
        .unwrap_or_else(|| panic!("no {pointer} in {result:#}"))
}

pub fn has_warning(result: &Value, code: &str) -> bool {
    result["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .any(|warning| warning["code"] == code)
}

/// A result without the counts that depend on what the cache held.
pub fn answer(mut result: Value) -> Value {
    let evaluations = result["evaluations"].as_object_mut().unwrap();
    evaluations.remove("run");
    evaluations.remove("cached");
    result
}

/// The mean and standard deviation of the logarithm of `factor * product of x^power` for lognormal
/// `x`, each given as its mean, coefficient of variation and power.
pub fn log_moments(factor: f64, variables: &[(f64, f64, f64)]) -> (f64, f64) {
    let (mut centre, mut variance) = (factor.ln(), 0.0);
    for &(mean, cov, power) in variables {
        let of_log = (cov * cov).ln_1p();
        centre += power * (mean.ln() - of_log / 2.0);
        variance += power * power * of_log;
    }
    (centre, variance.sqrt())
}

/// The exact index of such a product against its `limit`.
pub fn lognormal_beta(factor: f64, limit: f64, variables: &[(f64, f64, f64)]) -> f64 {
    let (centre, spread) = log_moments(factor, variables);
    (limit.ln() - centre) / spread
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance,
        "{actual} is not {expected} ± {tolerance}"
    );
}

/// Waits for something that is bound to happen; the limit only keeps a broken test from hanging.
#[track_caller]
pub fn wait_until(what: &str, mut happened: impl FnMut() -> bool) {
    let start = Instant::now();
    while !happened() {
        assert!(
            start.elapsed() < Duration::from_secs(120),
            "gave up waiting until {what}"
        );
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A process that has ended but was not collected by its parent counts as dead.
pub fn is_alive(pid: i32) -> bool {
    let status = fs::read_to_string(format!("/proc/{pid}/stat"));
    status.is_ok_and(|status| !status.contains(") Z "))
}
