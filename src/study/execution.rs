//! `[execution]`: how many runs at a time, and where.

use std::path::Path;
use std::sync::Arc;

use pfail_adapters::launch::{Launcher, cluster};
use toml::Table;

use super::mistake::{Mistake, read, take, take_word, unknown};

const KEY: &[&str] = &["execution"];
const MOST_JOBS: usize = 100_000;

#[derive(Clone)]
pub(crate) struct Execution {
    /// `None` means one solver run at a time, and all cores for formulas.
    pub jobs: Option<usize>,
    pub launcher: Arc<dyn Launcher>,
}

impl Execution {
    pub(super) fn new(mut table: Table, work_dir: &Path) -> Result<Self, Mistake> {
        let jobs: Option<usize> = take(KEY, &mut table, "jobs")?;
        if jobs.is_some_and(|jobs| !(1..=MOST_JOBS).contains(&jobs)) {
            let message = format!("`jobs` must be from 1 to {MOST_JOBS}");
            return Err(Mistake::in_value(&["execution", "jobs"], message));
        }
        let name = take_word(KEY, &mut table, "launcher", "local")?;
        let config = read(KEY, table, &["jobs", "launcher"])?;
        if cfg!(windows) && cluster::NAMES.contains(&name.as_str()) {
            let message = format!(
                "the launcher `{name}` needs Unix; run pfail on the cluster's login node, or here \
                 with `--set execution.launcher=local`"
            );
            return Err(Mistake::in_value(&["execution", "launcher"], message));
        }
        let names = [&["local"], cluster::NAMES].concat();
        if !names.contains(&name.as_str()) {
            let message = unknown("launcher", &name, &names);
            return Err(Mistake::in_value(&["execution", "launcher"], message));
        }
        let launcher = cluster::launcher(&name, &config, jobs.unwrap_or(1), work_dir)
            .map_err(|error| Mistake::of_adapter(KEY, error))?;
        Ok(Self { jobs, launcher })
    }

    pub fn solver_jobs(&self) -> usize {
        self.jobs.unwrap_or(1)
    }
}
