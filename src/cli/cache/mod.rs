//! `pfail cache`: looking after the runs that have been paid for.

mod export;
mod forget;
mod import;
mod merge;
mod reproduce;
mod summary;

use clap::Subcommand;

pub(super) use summary::RunCounts;

use super::Error;
use super::study_args::StudyArgs;
use crate::analysis::words::{count, counted};
use crate::coordinator::WorkFolder;
use crate::coordinator::cache::{Cache, Record};
use crate::coordinator::solver_cache::{Answer, SolverCache};
use crate::coordinator::work_folder::CACHE_FILE;
use crate::study::{SolverNode, Study};

#[derive(Subcommand)]
#[command(after_help = "\
Examples:
  pfail cache summary study.toml
  pfail cache export study.toml --output runs.csv
  pfail cache import study.toml last-year.csv
  pfail cache merge study.toml laptop/study.pfail
  pfail cache forget study.toml --failed
  pfail cache reproduce study.toml 3fa81c")]
pub(super) enum Command {
    /// Count the runs of each model, and say why some failed
    Summary(StudyArgs),
    /// Write the runs of today's model as CSV
    Export(export::Args),
    /// Add runs that were made elsewhere, from CSV
    Import(import::Args),
    /// Add the runs of another cache
    Merge(merge::Args),
    /// Remove runs
    Forget(forget::Args),
    /// Write the input files of one run, to try it by hand
    Reproduce(reproduce::Args),
}

impl Command {
    pub fn run(&self) -> Result<(), Error> {
        match self {
            Self::Summary(study) => summary::run(study),
            Self::Export(args) => args.run(),
            Self::Import(args) => args.run(),
            Self::Merge(args) => args.run(),
            Self::Forget(args) => args.run(),
            Self::Reproduce(args) => args.run(),
        }
    }
}

/// A study with its cache, which nobody else can open meanwhile.
struct Opened {
    study: Study,
    cache: Cache,
    // Dropped after the cache, so that the lock outlasts it.
    _folder: WorkFolder,
}

impl Opened {
    fn or_created(args: &StudyArgs) -> Result<Self, Error> {
        let study = args.load()?;
        if study.graph.solvers().next().is_none() {
            return Err(Error::Usage(
                "this study has no solver, and formulas are not cached".to_owned(),
            ));
        }
        let folder = WorkFolder::take(&study.work_dir)?;
        Ok(Self {
            study,
            cache: folder.open_cache()?,
            _folder: folder,
        })
    }

    fn existing(args: &StudyArgs) -> Result<Self, Error> {
        let path = args.place.work_dir().join(CACHE_FILE);
        if path.exists() {
            return Self::or_created(args);
        }
        args.load()?;
        Err(Error::Failed(format!(
            "there is no {} yet; a solver's first run makes it",
            path.display()
        )))
    }

    /// The solver whose present model made the run, if any.
    fn solver_of(&self, record: &Record) -> Option<&SolverNode> {
        let model = self.cache.models.get(&record.model)?;
        let mut solvers = self.study.graph.solvers().map(|(_, node)| node);
        solvers.find(|node| self.cache.fingerprint_of(&*node.solver) == model.fingerprint)
    }

    /// Tells the failed runs. One that failed only under other output rules may have today's values.
    fn failure_test(&self) -> impl Fn(&Record) -> bool {
        let (graph, cache) = (&*self.study.graph, &self.cache);
        let of_solver = |node: &SolverNode| {
            let model = cache.model_of(&*node.solver);
            (model, SolverCache::new(graph, node, cache))
        };
        let solvers: Vec<_> = graph.solvers().map(|(_, node)| of_solver(node)).collect();
        move |record| {
            let mut own = (solvers.iter()).filter(|(model, _)| *model == Some(record.model));
            record.failure.is_some()
                && !own.any(|(_, stored)| matches!(stored.answer(record), Answer::Readings(_)))
        }
    }

    /// The one run whose id starts like `id`, which may be the name of its folder.
    fn find(&self, id: &str) -> Result<Record, Error> {
        let solvers = self.study.graph.solvers().map(|(_, node)| &*node.name);
        let digits = id_digits(id, solvers);
        let mut found = Vec::new();
        self.cache.scan::<Error>(|record| {
            if found.len() < 2 && record.key.to_string().starts_with(&digits) {
                found.push(record);
            }
            Ok(())
        })?;
        match <[Record; 1]>::try_from(found) {
            Ok([record]) => Ok(record),
            Err(none) if none.is_empty() => Err(Error::Usage(format!(
                "the cache has no run `{id}`; `pfail cache export` lists the ids"
            ))),
            Err(_) => Err(Error::Usage(format!(
                "several runs start with `{id}`; give more digits"
            ))),
        }
    }
}

/// The hexadecimal digits of `id`: a run's folder, or the start of an id with or without the name
/// of one of the `solvers` in front.
fn id_digits<'a>(id: &str, solvers: impl Iterator<Item = &'a str>) -> String {
    let name = id.trim_end_matches('/').rsplit('/').next().unwrap_or(id);
    let is_whole_id =
        |word: &&str| word.len() == 16 && word.chars().all(|digit| digit.is_ascii_hexdigit());
    let after_solver = solvers.filter_map(|solver| name.strip_prefix(solver)?.strip_prefix('-'));
    let digits = name.rsplit(['-', '.']).find(is_whole_id);
    let digits = digits.or_else(|| after_solver.min_by_key(|rest| rest.len()));
    digits.unwrap_or(name).to_lowercase()
}

/// The solver called `name`, or all of them.
fn solvers<'a>(study: &'a Study, name: Option<&str>) -> Result<Vec<&'a SolverNode>, Error> {
    let all = || study.graph.solvers().map(|(_, node)| node);
    let chosen: Vec<_> = all()
        .filter(|node| name.is_none_or(|name| node.name == name))
        .collect();
    match name {
        Some(name) if chosen.is_empty() => {
            let hint = pfail_adapters::did_you_mean(name, all().map(|node| &node.name));
            Err(Error::Usage(format!(
                "the study has no solver `{name}`{hint}"
            )))
        }
        _ => Ok(chosen),
    }
}

/// What became of runs that were offered to the cache.
#[derive(Default)]
struct Intake {
    added: u64,
    known: u64,
    /// Known, with other values.
    conflicting: u64,
}

impl Intake {
    fn tell(&self) -> Result<(), Error> {
        if self.conflicting > 0 {
            tracing::warn!(
                "the cache has other values for {}, and keeps its own; were they made with the same model?",
                counted(self.conflicting, "run")
            );
        }
        let known = count(self.known + self.conflicting);
        super::terminal::print(&format!(
            "{} added, {known} already there\n",
            counted(self.added, "run")
        ))
    }
}
