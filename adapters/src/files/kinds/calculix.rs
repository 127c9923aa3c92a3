//! CalculiX, which exits with 0 after most errors.

use std::ffi::OsString;
use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;

use super::{Kind, Reader, Verdict, job_name, paragraphs, rules, text_of};
use crate::ConfigError;
use crate::files::command::{CommandConfig, program_name};
use crate::files::config::FileConfig;
use crate::files::explain::quote;
use crate::files::source::Fingerprint;
use crate::launch::STDOUT_FILE;
use crate::results::{Format, RuleDefaults};

pub(super) struct Calculix {
    job: String,
    cpus: Option<NonZeroU32>,
}

/// The kind `command` when it starts CalculiX: its errors still fail the run.
pub(super) struct AsCommand;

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

    fn deck(&self) -> Option<String> {
        Some(format!("{}.inp", self.job))
    }

    fn add_to(&self, fingerprint: &mut Fingerprint) {
        fingerprint.add("job", &self.job);
    }

    fn reader(&self, config: &FileConfig) -> Result<Arc<dyn Reader>, ConfigError> {
        let defaults = RuleDefaults {
            file: Some(format!("{}.dat", self.job)),
            format: Some(Format::CalculixDat),
            ..RuleDefaults::default()
        };
        rules(config, defaults)
    }

    fn judge(&self, folder: &Path) -> Verdict {
        let printed = text_of(folder, STDOUT_FILE);
        match complaint(&printed) {
            Some(why) => Verdict::Failed(why),
            None if printed.contains("Job finished") => Verdict::Fine,
            None => Verdict::Unconfirmed(
                "CalculiX did not print `Job finished`; does each step have its *END STEP, and \
                 does the command leave standard output to pfail?"
                    .into(),
            ),
        }
    }
}

impl Kind for AsCommand {
    fn judge(&self, folder: &Path) -> Verdict {
        complaint(&text_of(folder, STDOUT_FILE)).map_or(Verdict::Fine, Verdict::Failed)
    }
}

fn complaint(printed: &str) -> Option<String> {
    if let Some(errors) = paragraphs(printed, "*ERROR") {
        return Some(format!("CalculiX reports:{errors}"));
    }
    // After a misspelt keyword it solves the model without that card, such as a load.
    let warnings = printed.split("Card image cannot be inter").skip(1);
    let cards = warnings.filter_map(|warning| warning.lines().nth(2));
    // Every deck from Abaqus/CAE has this one, which only concerns printing.
    let mut cards = cards.filter(|card| !card.trim_start().starts_with("*PREPRINT"));
    let card = quote([cards.next()?]);
    Some(format!(
        "CalculiX did not understand this line and solved the model without it; correct it or \
         make it a comment:{card}"
    ))
}
