//! One run: write the folder, have the commands executed, judge them, read the results.

use std::ffi::OsString;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use async_trait::async_trait;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use super::command::Program;
use super::dependencies::Dependencies;
use super::explain;
use super::folders::{Fate, Folders, UNCONVERGED_FILE};
use super::kinds::{Kind, Reader, Verdict};
use super::logs::with_evidence;
use super::model::Model;
use super::source::Source;
use super::template::Fields;
use crate::launch::{Exit, Finished, Job, Launcher, local};
use crate::results::ReadOptions;
use crate::{
    Cause, Caution, Coverage, Digest, Failure, Output, Reading, Recipe, Request, Solver, Success,
    Written, lock, os,
};

/// Results of more bytes are read on another thread, so that other runs can start meanwhile.
const QUICK_TO_READ: u64 = 256 << 10;
const FIRST_LICENCE_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_LICENCE_PAUSE: Duration = Duration::from_secs(120);
/// How often a run is repeated because a file of the model was saved while it ran.
const MOST_REPEATS: usize = 2;

pub(super) struct FileSolver {
    pub dependencies: Dependencies,
    /// Those that nobody has taken yet.
    pub cautions: Mutex<Vec<Caution>>,
    pub version: OnceLock<Option<String>>,
    /// The steps whose lack of convergence is accepted.
    pub may_diverge: Vec<usize>,
    pub inputs: Vec<String>,
    pub fields: Fields,
    pub model: Model,
    pub programs: Vec<Program>,
    /// A last step that waits for the results.
    pub wait: Option<Vec<OsString>>,
    pub environment: Vec<(OsString, OsString)>,
    pub timeout: Option<Duration>,
    pub kind: Box<dyn Kind>,
    pub reader: Arc<dyn Reader>,
    pub folders: Folders,
    pub launcher: Arc<dyn Launcher>,
    pub stop: CancellationToken,
}

#[async_trait]
impl Solver for FileSolver {
    fn fingerprint(&self) -> Digest {
        self.dependencies.fingerprint
    }

    fn coverage(&self) -> Option<&Coverage> {
        Some(&self.dependencies.coverage)
    }

    fn take_cautions(&self) -> Vec<Caution> {
        std::mem::take(&mut lock(&self.cautions))
    }

    fn version(&self) -> Option<String> {
        self.version.get().cloned().flatten()
    }

    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[Output] {
        self.reader.outputs()
    }

    fn as_written(&self, inputs: &[f64]) -> Vec<Written> {
        self.fields.as_written(inputs)
    }

    fn requests_per_job(&self) -> usize {
        self.launcher.requests_per_job()
    }

    async fn run(&self, request: Request<'_>) -> Result<Success, Failure> {
        let key = request.key;
        let texts = self.fields.spell(request.inputs)?;
        let Recipe { steps, environment } = self.recipe(&texts);
        let sources = self.programs.iter().flat_map(Program::sources);
        let sources = sources
            .chain(self.model.sources())
            .chain(self.dependencies.sources());
        let job = Job {
            folder: self.folders.stem(key),
            steps,
            environment,
            timeout: self.timeout,
            may_fail: self.may_diverge.clone(),
            sources: sources.map(Source::identity).collect(),
        };
        let (finished, verdict) = self.execute_with_licence(&job, &texts, request).await?;
        let folder = finished.folder;
        let (fate, failure) = match self.failure(&job, &finished.exit, verdict, &folder) {
            Some(failure) => (Fate::Failed, failure),
            None => match self.examine(&folder, request.rows).await {
                Ok(readings) => {
                    self.folders.hold(key, folder);
                    return Ok(Success {
                        readings,
                        seconds: finished.duration.map(|it| it.as_secs_f64()),
                    });
                }
                Err(why) => (Fate::Unread, Failure::new(Cause::Output, why)),
            },
        };
        let folder = self.folders.set_aside(key, &folder, fate);
        Err(with_evidence(failure, "run", &folder))
    }

    async fn reread(&self, key: Digest, rows: bool) -> Option<Result<Success, Failure>> {
        let (folder, fate) = self.folders.find(key, &[Fate::Kept, Fate::Unread])?;
        match self.examine(&folder, rows).await {
            Ok(readings) => {
                if fate == Fate::Unread {
                    self.folders.hold(key, folder);
                }
                Some(Ok(Success {
                    readings,
                    seconds: None,
                }))
            }
            // The fault may lie in that run and not in the rule, so it deserves another.
            Err(_) if fate == Fate::Unread => None,
            Err(why) => {
                let failure = Failure::new(Cause::Output, why);
                Some(Err(with_evidence(failure, "run", &folder)))
            }
        }
    }

    async fn recover(&self, key: Digest, rows: bool) -> Option<Success> {
        let (folder, _) = self.folders.find(key, &[Fate::Unread])?;
        let readings = self.examine(&folder, rows).await.ok()?;
        self.folders.hold(key, folder);
        Some(Success {
            readings,
            seconds: None,
        })
    }

    fn write_inputs(&self, inputs: &[f64], folder: &Path) -> Option<Result<Recipe, Failure>> {
        Some(self.fields.spell(inputs).and_then(|texts| {
            let created = std::fs::create_dir_all(folder);
            created.map_err(|error| Failure::cannot("create", folder, &error))?;
            self.model.write(&texts, folder, None)?;
            self.fields.copy_chosen_files(inputs, folder)?;
            self.kind.prepare(&texts, None, folder)?;
            Ok(self.recipe(&texts))
        }))
    }

    fn release(&self, key: Digest) {
        self.folders.release(key);
    }

    fn start_no_more(&self) {
        self.stop.cancel();
    }

    async fn shut_down(&self) {
        self.stop.cancel();
        self.folders.remove_store();
    }
}

impl FileSolver {
    /// `None` when the run can be read.
    fn failure(&self, job: &Job, exit: &Exit, verdict: Verdict, folder: &Path) -> Option<Failure> {
        let mut programs = self.programs.iter();
        if let Err(failure) = programs.try_for_each(|it| it.check_no_leftover_ran(folder)) {
            return Some(failure);
        }
        match verdict {
            Verdict::NotConverged(why) if !job.may_fail.is_empty() && job.tolerates(exit) => {
                let notice = folder.join(UNCONVERGED_FILE);
                let written = std::fs::write(&notice, why + "\n");
                written
                    .err()
                    .map(|error| Failure::cannot("write", &notice, &error))
            }
            Verdict::NotConverged(why) if job.may_fail.is_empty() => {
                let hint = "if this is a collapse, `accept = [\"no-convergence\"]` reads the \
                            increments before it";
                explain::failure(job, exit, Verdict::Failed(format!("{why}\n{hint}")), folder)
            }
            verdict => explain::failure(job, exit, verdict, folder),
        }
    }

    /// Reads a run that ended well, and notes what else its files tell.
    async fn examine(&self, folder: &Path, rows: bool) -> Result<Vec<Reading>, String> {
        let readings = self.read(folder, rows).await?;
        self.version.get_or_init(|| self.kind.version(folder));
        let raised = self.kind.cautions(folder);
        let mut cautions = lock(&self.cautions);
        for caution in raised {
            if !cautions.contains(&caution) {
                cautions.push(caution);
            }
        }
        Ok(readings)
    }

    fn recipe(&self, texts: &[String]) -> Recipe {
        let steps = self.programs.iter().map(|program| program.filled(texts));
        Recipe {
            steps: steps.chain(self.wait.clone()).collect(),
            environment: self.environment.clone(),
        }
    }

    async fn execute_with_licence(
        &self,
        job: &Job,
        texts: &[String],
        request: Request<'_>,
    ) -> Result<(Finished, Verdict), Failure> {
        let licences = self.kind.licences();
        let _seat = match licences {
            Some(licences) => self.unless_stopped(licences.seats.acquire()).await?.ok(),
            None => None,
        };
        let patience = licences.map_or(Duration::ZERO, |licences| licences.patience);
        let (deadline, mut pause) = (Instant::now() + patience, FIRST_LICENCE_PAUSE);
        loop {
            let finished = self.execute(job, texts, request).await?;
            let verdict = self.kind.judge(&finished.folder);
            let left = deadline.saturating_duration_since(Instant::now());
            match &verdict {
                Verdict::NoLicence(why) if !left.is_zero() => {
                    if pause == FIRST_LICENCE_PAUSE {
                        tracing::warn!("waiting for a licence: {why}");
                    }
                }
                _ => return Ok((finished, verdict)),
            }
            self.folders.discard(&finished.folder);
            self.unless_stopped(sleep(pause.min(left))).await?;
            pause = LONGEST_LICENCE_PAUSE.min(2 * pause);
        }
    }

    async fn unless_stopped<T>(&self, work: impl Future<Output = T>) -> Result<T, Failure> {
        let done = self.stop.run_until_cancelled(work).await;
        done.ok_or_else(Failure::interrupted)
    }

    /// Executes the job on the model that was fingerprinted, with room on the disk to the end.
    async fn execute(
        &self,
        job: &Job,
        texts: &[String],
        request: Request<'_>,
    ) -> Result<Finished, Failure> {
        let prepare = |folder: &Path| {
            if self.stop.is_cancelled() {
                return Err(Failure::interrupted());
            }
            self.model.write(texts, folder, Some(&self.folders.store))?;
            self.fields.copy_chosen_files(request.inputs, folder)?;
            self.kind.prepare(texts, Some(request.key), folder)
        };
        for _ in 0..=MOST_REPEATS {
            let before = self.revision()?;
            let finished = self.launcher.launch(job, &prepare).await?;
            let after = match os::is_disk_full(&finished.folder) {
                true => Err(explain::disk_full(&finished.folder)),
                false => self.revision(),
            };
            if after == Ok(before) {
                return Ok(finished);
            }
            self.folders.discard(&finished.folder);
            after?;
        }
        let message = "a file that the command names is saved again during every run; if the \
                       solver writes it, keep its name out of `command`";
        Err(Failure::new(Cause::Environment, message))
    }

    fn revision(&self) -> Result<u64, Failure> {
        let programs = self.programs.iter().map(Program::revision);
        programs
            .chain([self.model.revision(), self.dependencies.revision()])
            .sum()
    }

    async fn read(&self, folder: &Path, rows: bool) -> Result<Vec<Reading>, String> {
        let options = ReadOptions {
            rows,
            unconverged: folder.join(UNCONVERGED_FILE).exists(),
        };
        let mut size = 0;
        for file in self.reader.files() {
            if local::was_cut(folder, file) {
                return Err(format!(
                    "the solver printed so much that the start of {file} was dropped; have it \
                     write its results to a file"
                ));
            }
            size += folder.join(file).metadata().map_or(0, |file| file.len());
        }
        if size <= QUICK_TO_READ {
            return self.reader.read(folder, options);
        }
        let (reader, folder) = (self.reader.clone(), folder.to_owned());
        let read = tokio::task::spawn_blocking(move || reader.read(&folder, options));
        read.await.map_err(|error| error.to_string())?
    }
}
