//! The arguments that name a study and change its keys.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::Error;
use crate::study::{Override, Source, Study, default_work_dir};

#[derive(Args)]
pub(super) struct Place {
    /// The study file
    #[arg(value_hint = ValueHint::FilePath)]
    pub study: PathBuf,
    /// The folder for the cache, the runs and the result [default: NAME.pfail beside NAME.toml]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, display_order = 50)]
    pub workdir: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct StudyArgs {
    #[command(flatten)]
    pub place: Place,
    /// Use this method instead of the study's
    #[arg(short, long)]
    method: Option<String>,
    /// Use this seed instead of the study's
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// How many solver runs at a time
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(i64).range(1..))]
    jobs: Option<i64>,
    /// Override a key of the study, such as analysis.samples=1000
    #[arg(long, value_name = "KEY=VALUE", value_parser = Override::parse)]
    set: Vec<Override>,
}

impl Place {
    pub fn work_dir(&self) -> PathBuf {
        self.workdir
            .clone()
            .unwrap_or_else(|| default_work_dir(&self.study))
    }
}

impl StudyArgs {
    pub fn load(&self) -> Result<Study, Error> {
        let flags = [
            (self.method.clone()).map(|name| Override::flag("analysis", "method", name)),
            self.seed.map(|it| Override::flag("analysis", "seed", it)),
            self.jobs.map(|it| Override::flag("execution", "jobs", it)),
        ];
        let mut overrides = self.set.clone();
        overrides.extend(flags.into_iter().flatten());
        let source = Source::read(&self.place.study, overrides)?;
        Ok(Study::load(source, &self.place.work_dir())?)
    }
}
