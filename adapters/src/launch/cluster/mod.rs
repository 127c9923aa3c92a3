//! Runs jobs through a batch scheduler, and takes over what an earlier pfail left with one.
//!
//! A run gets a folder with an order in it ([`run_folder`]). The [`driver`] gathers such runs into
//! arrays ([`batch`]), whose tasks call `pfail task` on a node ([`task`]). Results travel through
//! the shared file system alone; the queue is consulted only to learn that none will come.

mod allocation;
mod batch;
mod config;
mod driver;
mod leftovers;
mod reply;
mod run_folder;
mod scheduler;
mod script;
mod site;
mod task;

use std::ffi::OsString;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use async_trait::async_trait;
use tokio::sync::RwLock;
use tokio_util::sync::CancellationToken;

pub use self::config::ClusterConfig;
use self::driver::Remote;
pub use self::leftovers::{Cancelled, Leftovers, cancel, survey};
use self::reply::{MOST_STRIKES, Reply};
use self::site::Site;
pub use self::task::run_task;
use super::{Backlog, Ending, Finished, Job, Launcher, Prepare, local};
use crate::{Cause, ConfigError, Failure};

/// The values of `launcher` that name a scheduler.
pub const NAMES: &[&str] = &["slurm", "sge", "pbs", "lsf"];

/// Starts nothing and writes nothing until the first job. `work_dir` is absolute. `name` may be
/// `local` too, since a study can come home with runs that a scheduler has made for it.
pub fn launcher(
    name: &str,
    config: &ClusterConfig,
    jobs: usize,
    work_dir: &Path,
) -> Result<Arc<dyn Launcher>, ConfigError> {
    let config = config.checked()?;
    let in_allocation = name == "slurm" && config.use_allocation() && scheduler::is_in_slurm_job();
    Ok(Arc::new(Cluster {
        site: Site {
            scheduler: scheduler::named(name).filter(|_| !in_allocation),
            config,
            jobs,
            work_dir: work_dir.to_owned(),
        },
        in_allocation,
        local: local::launcher(),
        remote: OnceLock::new(),
        is_trial: AtomicBool::new(false),
        stop: CancellationToken::new(),
        steps: RwLock::new(()),
    }))
}

struct Cluster {
    site: Site,
    in_allocation: bool,
    local: Arc<dyn Launcher>,
    /// `None` inside when no scheduler is involved.
    remote: OnceLock<Result<Option<Remote>, String>>,
    is_trial: AtomicBool,
    stop: CancellationToken,
    /// Each `srun` holds it for reading, so that shutting down can wait for them all.
    steps: RwLock<()>,
}

impl Cluster {
    fn remote(&self) -> Result<Option<&Remote>, Failure> {
        let is_trial = self.is_trial.load(Ordering::Relaxed);
        match self
            .remote
            .get_or_init(|| Remote::start(&self.site, is_trial))
        {
            Ok(remote) => Ok(remote.as_ref()),
            Err(why) => Err(Failure::new(Cause::Environment, why)),
        }
    }

    fn started(&self) -> Option<&Remote> {
        self.remote.get()?.as_ref().ok()?.as_ref()
    }

    async fn attempt(
        &self,
        job: &Job,
        prepare: Prepare<'_>,
        alone: bool,
    ) -> Result<Reply, Failure> {
        let remote = self.remote()?;
        if let Some(remote) = remote
            && let Some(reply) = remote.adopt(job).await
        {
            return Ok(reply);
        }
        match (remote, self.site.scheduler) {
            (Some(remote), Some(_)) => remote.submit(job, prepare, alone).await,
            _ if self.in_allocation => {
                let _step = self.steps.read().await;
                let folder = run_folder::create(job, prepare)?;
                Ok(allocation::execute(&self.site.config, &folder, &self.stop).await)
            }
            _ => self.local.launch(job, prepare).await.map(Reply::Finished),
        }
    }
}

#[async_trait]
impl Launcher for Cluster {
    async fn launch(&self, job: &Job, prepare: Prepare<'_>) -> Result<Finished, Failure> {
        let (mut total, mut alone) = (0, false);
        while !self.stop.is_cancelled() {
            match self.attempt(job, prepare, alone).await? {
                Reply::Finished(finished) => return Ok(finished),
                Reply::Again { why, strikes } if total + strikes >= MOST_STRIKES => {
                    let message = format!("a run gave no result again and again: {why}");
                    return Err(Failure::new(Cause::Environment, message));
                }
                Reply::Again { strikes, .. } => total += strikes,
                Reply::AgainAlone => alone = true,
                Reply::Failed(why) => return Err(Failure::new(Cause::Environment, why)),
                Reply::Interrupted => break,
            }
        }
        Err(Failure::interrupted())
    }

    fn requests_per_job(&self) -> usize {
        let Site { config, jobs, .. } = &self.site;
        match self.site.scheduler {
            Some(_) => (config.submit_limit(*jobs) * config.pack())
                .div_ceil(*jobs)
                .max(2),
            None => 1,
        }
    }

    fn worker_prefix(&self) -> Vec<OsString> {
        match self.in_allocation {
            true => allocation::prefix(&self.site.config),
            false => Vec::new(),
        }
    }

    fn spare_earlier_jobs(&self) {
        self.is_trial.store(true, Ordering::Relaxed);
    }

    fn backlog(&self) -> Option<Backlog> {
        self.site.scheduler?;
        Some(self.started().map(Remote::backlog).unwrap_or_default())
    }

    fn only_waits(&self) -> bool {
        self.started().is_some_and(Remote::only_waits)
    }

    fn job_script(&self) -> Option<Result<String, Failure>> {
        if self.in_allocation {
            let line = crate::os::line_to_run(&self.worker_prefix());
            return Some(Ok(format!("{} pfail task RUN-FOLDER\n", line.display())));
        }
        let script = self.site.sample_script(self.site.scheduler?);
        Some(script.map_err(|why| Failure::new(Cause::Environment, why)))
    }

    async fn shut_down(&self, ending: Ending) {
        self.stop.cancel();
        let remote = async {
            if let Some(remote) = self.started() {
                remote.shut_down(ending).await;
            }
        };
        let steps = async { drop(self.steps.write().await) };
        tokio::join!(remote, steps, self.local.shut_down(ending));
    }
}
