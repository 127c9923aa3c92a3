//! What the coordinator needs from any kind of solver.

use std::ffi::OsString;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use async_trait::async_trait;

use crate::{Caution, Coverage, Reduction, Rows, os};

/// One solver of a study. Building one starts nothing and writes nothing.
#[async_trait]
pub trait Solver: Send + Sync {
    /// Covers everything that can change an output except the inputs and the output rules.
    /// It does not depend on where the study's folder is, nor on the launcher.
    fn fingerprint(&self) -> Digest;

    /// What its fingerprint covers of the user's files; `None` for a solver that has none.
    fn coverage(&self) -> Option<&Coverage> {
        None
    }

    /// The doubts that its model or its runs have raised since the last call.
    fn take_cautions(&self) -> Vec<Caution> {
        Vec::new()
    }

    /// The program and its version, if a run of this process has printed them.
    fn version(&self) -> Option<String> {
        None
    }

    /// The names that the solver uses, in the order of [`Request::inputs`].
    fn inputs(&self) -> &[String];

    /// What it returns, in the order of [`Success::readings`].
    fn outputs(&self) -> &[Output];

    /// The inputs as the solver will see them: one entry for each input and each format that it
    /// is written in, always in the same order. Equal values make the same run.
    fn as_written(&self, inputs: &[f64]) -> Vec<Written> {
        let exact = |(input, &value)| Written::exact(input, value);
        inputs.iter().enumerate().map(exact).collect()
    }

    /// How many requests it wants outstanding for each of the user's `jobs`. A solver that asks
    /// for more than one queues them itself, and still executes at most `jobs` at a time.
    fn requests_per_job(&self) -> usize {
        1
    }

    /// Makes one attempt. Trouble with licences, nodes and lost workers is retried in here; the
    /// study's `retries` are the caller's business. The future is always driven to its end.
    async fn run(&self, request: Request<'_>) -> Result<Success, Failure>;

    /// Applies today's output rules to the kept files of an earlier run that ended well.
    /// `None` when there are no such files. `rows` is as in a [`Request`].
    async fn reread(&self, _key: Digest, _rows: bool) -> Option<Result<Success, Failure>> {
        None
    }

    /// As [`Solver::reread`], for a run that is not in the cache because its rules found nothing.
    async fn recover(&self, _key: Digest, _rows: bool) -> Option<Success> {
        None
    }

    /// Writes into `folder` what a run at `inputs` reads, and tells what to execute there.
    /// `None` for a solver that does not work through files.
    fn write_inputs(&self, _inputs: &[f64], _folder: &Path) -> Option<Result<Recipe, Failure>> {
        None
    }

    /// The run's success is in the cache, so its files may go.
    fn release(&self, _key: Digest) {}

    /// Lets the runs that have started finish. Those that only wait, for a licence or a worker, end
    /// with [`Cause::Interrupted`].
    fn start_no_more(&self) {}

    /// Stops whatever it started. Runs in progress end with [`Cause::Interrupted`].
    async fn shut_down(&self) {}
}

/// The commands of one run, to be executed in its folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recipe {
    /// A program and its arguments each.
    pub steps: Vec<Vec<OsString>>,
    pub environment: Vec<(OsString, OsString)>,
}

/// Shows lines for the shell.
impl fmt::Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, value) in &self.environment {
            writeln!(f, "{}", os::line_to_set(name, value))?;
        }
        for words in &self.steps {
            writeln!(f, "{}", os::line_to_run(words).display())?;
        }
        Ok(())
    }
}

/// A BLAKE3 hash: the fingerprint of a solver or the key of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Digest(pub [u8; 32]);

impl From<blake3::Hash> for Digest {
    fn from(hash: blake3::Hash) -> Self {
        Self(hash.into())
    }
}

/// Shows 16 hexadecimal digits, enough to name a folder.
impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0[..8]
            .iter()
            .try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// A number that a solver returns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Output {
    pub name: String,
    /// How the number is obtained, in a canonical spelling. The cache stores values under this
    /// text, so it must stay the same from release to release.
    pub rule: String,
    pub reduction: Reduction,
}

impl Output {
    /// The rows of a reading of this output, if it is a vector rather than a number.
    pub fn vector<'a>(&self, reading: &'a Reading) -> Option<&'a Arc<Rows>> {
        reading.rows.as_ref().filter(|_| self.may_be_vector())
    }

    pub fn may_be_vector(&self) -> bool {
        matches!(self.reduction, Reduction::Vector | Reduction::AsReturned)
    }
}

/// An input after its trip through a text field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Written {
    /// Position in [`Solver::inputs`].
    pub input: usize,
    pub value: f64,
    /// One unit of the last digit written; zero when nothing is lost.
    pub resolution: f64,
}

impl Written {
    pub fn exact(input: usize, value: f64) -> Self {
        Self {
            input,
            value,
            resolution: 0.0,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// Identifies the run, across restarts too. No two requests with one key are outstanding.
    pub key: Digest,
    /// All finite.
    pub inputs: &'a [f64],
    /// Whether derivatives are wanted from a solver that offers them.
    pub gradients: bool,
    /// Whether the rows behind a maximum or minimum are wanted. Those of a vector always come.
    pub rows: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Success {
    pub readings: Vec<Reading>,
    /// How long the model took, where that is less than the call, which may queue or start a worker.
    pub seconds: Option<f64>,
}

/// A finite number that a solver returned.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading {
    pub value: f64,
    /// One unit of the last digit printed; zero for a number that came in binary.
    pub resolution: f64,
    /// Derivatives with respect to [`Solver::inputs`], when asked for and offered.
    pub gradient: Option<Vec<f64>>,
    /// Where it was found, such as `truss.dat:12: 2 -1.9E+00 -1.5E+01`.
    pub origin: Option<String>,
    /// What the value was reduced from, when asked for and not too many.
    pub rows: Option<Arc<Rows>>,
}

impl Reading {
    /// Stands in the origin before a doubt, so that the cache keeps both.
    const DOUBT: &str = "\nin doubt: ";

    /// Why the number may not be the one that was meant.
    pub fn doubt(&self) -> Option<&str> {
        Some(self.origin.as_ref()?.split_once(Self::DOUBT)?.1)
    }

    pub(crate) fn with_doubt(mut self, doubt: &str) -> Self {
        let origin = self.origin.get_or_insert_default();
        *origin = format!("{origin}{}{doubt}", Self::DOUBT);
        self
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub cause: Cause,
    /// What happened, then the run's folder and the solver's last lines where there are any.
    pub message: String,
}

impl Failure {
    pub fn new(cause: Cause, message: impl Into<String>) -> Self {
        Self {
            cause,
            message: message.into(),
        }
    }

    /// Trouble with a file or folder, such as a full disk.
    pub fn cannot(verb: &str, path: &Path, error: &std::io::Error) -> Self {
        let message = format!("cannot {verb} {}: {error}", path.display());
        Self::new(Cause::Environment, message)
    }

    pub fn interrupted() -> Self {
        Self::new(Cause::Interrupted, "interrupted")
    }
}

/// Why a run gave no numbers, which decides what the coordinator does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The solver could not solve this point. Remembered.
    Solver,
    /// The solver ended well, but an output rule found no number. Remembered until a rule changes.
    Output,
    /// It ran out of time or memory, or was killed. A failed run, but not remembered.
    Limit,
    /// Nothing to do with the point: no such program, a full disk, no licence after long waiting,
    /// a scheduler that refuses. The analysis stops.
    Environment,
    Interrupted,
}
