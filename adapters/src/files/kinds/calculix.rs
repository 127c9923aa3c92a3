//! CalculiX, which exits with 0 after most errors.

use std::ffi::OsString;
use std::num::NonZeroU32;
use std::path::Path;

use indexmap::IndexSet;

use super::{Kind, Verdict, increments, job_name, paragraphs, plain_commands, text_of};
use crate::files::command::{CommandConfig, program_name};
use crate::files::config::FileConfig;
use crate::files::logs::quote;
use crate::files::source::Fingerprint;
use crate::files::syntax::Syntax;
use crate::launch::STDOUT_FILE;
use crate::results::Format;
use crate::{Caution, Concern, ConfigError};

/// The errors that end a job for lack of convergence.
const NO_CONVERGENCE: [&str; 4] = [
    "increment size smaller than minimum",
    "too many cutbacks",
    "too many iterations needed",
    "solution seems to diverge",
];
/// CalculiX looks for buckling factors near 1 and passes over those below 0.5. The second mode of
/// a cantilever has nine times the factor of its first, so below this any factor may be a later
/// mode's.
const LEAST_SAFE_FACTOR: f64 = 5.0;

pub(super) struct Calculix {
    job: String,
    cpus: Option<NonZeroU32>,
}

/// The kind `command` when it starts CalculiX: its errors still fail the run.
pub(super) struct AsCommand {
    job: String,
}

impl AsCommand {
    pub fn new(config: &FileConfig) -> Option<Self> {
        let words = plain_commands(config).filter(|it| is_calculix(it)).last()?;
        let job = words.last()?.clone();
        Some(Self { job })
    }
}

pub(crate) fn is_calculix(words: &[String]) -> bool {
    program_name(words).starts_with("ccx")
}

impl Calculix {
    pub fn new(config: &FileConfig) -> Result<Self, ConfigError> {
        Ok(Self {
            job: job_name(config)?,
            cpus: config.cpus,
        })
    }
}

impl Kind for Calculix {
    fn usual_program(&self) -> Option<&'static str> {
        Some("ccx")
    }

    fn is_solver(&self, words: &[String]) -> bool {
        is_calculix(words)
    }

    fn complete(&self, command: &CommandConfig, is_alone: bool) -> CommandConfig {
        match command.plain_words() {
            Some(mut words) if words.len() == 1 && (is_alone || is_calculix(&words)) => {
                words.push(self.job.clone());
                CommandConfig::Words(words)
            }
            _ => command.clone(),
        }
    }

    fn environment(&self) -> Vec<(OsString, OsString)> {
        let threads = |cpus: NonZeroU32| ("OMP_NUM_THREADS".into(), cpus.to_string().into());
        self.cpus.map(threads).into_iter().collect()
    }

    fn deck(&self) -> Option<(String, Syntax)> {
        Some((format!("{}.inp", self.job), Syntax::Abaqus))
    }

    /// What `*RESTART, READ` reads.
    fn side_files(&self, _study_dir: &Path) -> Vec<String> {
        vec![format!("{}.rin", self.job)]
    }

    fn add_to(&self, fingerprint: &mut Fingerprint) {
        fingerprint.add("job", &self.job);
    }

    fn result_file(&self) -> Option<(String, Option<Format>)> {
        Some((format!("{}.dat", self.job), Some(Format::CalculixDat)))
    }

    fn judge(&self, folder: &Path) -> Verdict {
        let printed = text_of(folder, STDOUT_FILE);
        match complaint(&printed) {
            Some(why) if only_diverged(&printed) => {
                increments::not_converged(&text_of(folder, &format!("{}.sta", self.job)), why)
            }
            Some(why) => Verdict::Failed(why),
            None if printed.contains("Job finished") => Verdict::Fine,
            None => Verdict::Unconfirmed(
                "CalculiX did not print `Job finished`; does each step have its *END STEP, and \
                 does the command leave standard output to pfail?"
                    .into(),
            ),
        }
    }

    fn cautions(&self, folder: &Path) -> Vec<Caution> {
        cautions(folder, &self.job)
    }

    fn version(&self, folder: &Path) -> Option<String> {
        let printed = text_of(folder, STDOUT_FILE);
        let (_, rest) = printed.split_once("CalculiX Version ")?;
        Some(format!("CalculiX {}", rest.split([',', '\n']).next()?))
    }
}

impl Kind for AsCommand {
    fn judge(&self, folder: &Path) -> Verdict {
        complaint(&text_of(folder, STDOUT_FILE)).map_or(Verdict::Fine, Verdict::Failed)
    }

    fn cautions(&self, folder: &Path) -> Vec<Caution> {
        cautions(folder, &self.job)
    }
}

fn complaint(printed: &str) -> Option<String> {
    let errors = paragraphs(printed, "*ERROR").map(|errors| format!("CalculiX reports:{errors}"));
    let card = unknown_card(printed).map(|card| {
        format!(
            "CalculiX did not understand this line and solved the model without it; correct it or \
             make it a comment:{}",
            quote([card])
        )
    });
    errors
        .into_iter()
        .chain(card)
        .reduce(|errors, card| format!("{errors}\n{card}"))
}

/// After a misspelt keyword it solves the model without that card, such as a load.
fn unknown_card(printed: &str) -> Option<&str> {
    let warnings = printed.split("Card image cannot be inter").skip(1);
    let mut cards = warnings.filter_map(|warning| warning.lines().nth(2));
    // Every deck from Abaqus/CAE has this one, which only concerns printing.
    cards.find(|card| !card.trim_start().starts_with("*PREPRINT"))
}

fn only_diverged(printed: &str) -> bool {
    let mut errors = printed.lines().filter(|line| line.contains("*ERROR"));
    unknown_card(printed).is_none()
        && errors.all(|line| NO_CONVERGENCE.iter().any(|it| line.contains(it)))
}

fn cautions(folder: &Path, job: &str) -> Vec<Caution> {
    let printed = text_of(folder, STDOUT_FILE);
    let has_buckling = printed.contains("Buckling analysis was selected");
    let buckling = has_buckling.then(|| low_factor(&text_of(folder, &format!("{job}.dat"))));
    let cautions = [unknown_parameters(&printed), buckling.flatten()];
    cautions.into_iter().flatten().collect()
}

fn unknown_parameters(printed: &str) -> Option<Caution> {
    const MOST_NAMED: usize = 8;
    let mut named = IndexSet::new();
    let mut lines = printed.lines();
    while let Some(line) = lines.next() {
        let Some((start, _)) = line.split_once(": parameter not recognized") else {
            continue;
        };
        let keyword = start.rsplit_once('*').map_or(start, |(_, keyword)| keyword);
        let parameter = lines.next().unwrap_or_default().trim();
        // Decks from Abaqus/CAE name their steps.
        let is_harmless = keyword == "STEP" && parameter.starts_with("NAME=");
        if !is_harmless && named.len() < MOST_NAMED {
            named.insert(format!("`{parameter}` on *{keyword}"));
        }
    }
    let message = format!(
        "CalculiX did not recognise {} and solved the model without it. Correct or remove it.",
        Vec::from_iter(named.iter().map(String::as_str)).join(", ")
    );
    (!named.is_empty()).then(|| Caution::new(Concern::IgnoredInput, message))
}

fn low_factor(results: &str) -> Option<Caution> {
    let first_of = |table: &str| {
        let mut rows = table
            .lines()
            .filter_map(|line| line.trim_start().strip_prefix("1 "));
        rows.next()?.trim().parse::<f64>().ok()
    };
    let tables = results.split("B U C K L I N G   F A C T O R").skip(1);
    let is_low = tables
        .filter_map(first_of)
        .any(|it| it.abs() < LEAST_SAFE_FACTOR);
    let message = format!(
        "CalculiX gave a first buckling factor below {LEAST_SAFE_FACTOR}. It passes over modes \
         whose factor is below 0.5, so this may be a higher mode. Divide the reference load of \
         the *BUCKLE step by 1000, and scale the limit state to match."
    );
    is_low.then(|| Caution::new(Concern::BucklingMode, message))
}
