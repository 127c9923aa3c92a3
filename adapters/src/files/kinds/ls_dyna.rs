//! LS-DYNA, which calls it a normal termination when it is told to stop.

use std::num::NonZeroU32;
use std::path::Path;

use super::licence::{self, Licences};
use super::{Kind, Verdict, deck_name, paragraphs, solver_words, text_of};
use crate::files::command::CommandConfig;
use crate::files::config::FileConfig;
use crate::files::logs::tail;
use crate::files::syntax::Syntax;
use crate::launch::STDOUT_FILE;
use crate::results::Format;
use crate::{Caution, Concern, ConfigError};

/// These are printed with spaces between their letters.
const SUCCESS: &str = "Normaltermination";
const FAILURE: &str = "Errortermination";
const EARLY_END: &str = "termination due to";
/// Of the SMP and of the MPP program.
const MESSAGE_FILES: [&str; 2] = ["messag", "mes0000"];
/// In lower case.
const NO_LICENCE: [&str; 2] = ["error 70022", "ansys license manager error"];

pub(super) struct LsDyna {
    deck: String,
    cpus: Option<NonZeroU32>,
    licences: Licences,
}

impl LsDyna {
    pub fn new(config: &FileConfig) -> Result<Self, ConfigError> {
        Ok(Self {
            deck: deck_name(config, "model.k")?,
            cpus: config.cpus,
            licences: Licences::new(config, None),
        })
    }
}

fn messages(folder: &Path) -> String {
    let whole = MESSAGE_FILES
        .into_iter()
        .chain([STDOUT_FILE])
        .map(|it| text_of(folder, it));
    Vec::from_iter(whole.chain([tail(&folder.join("d3hsp"))])).join("\n\n")
}

fn early_end(messages: &str) -> Option<&str> {
    let line = messages.lines().find(|line| line.contains(EARLY_END))?;
    Some(line.trim_matches([' ', '*']))
}

impl Kind for LsDyna {
    fn usual_program(&self) -> Option<&'static str> {
        Some("lsdyna")
    }

    /// The MPP program comes after `mpirun` and its options.
    fn is_solver(&self, words: &[String]) -> bool {
        let is_mpi = words
            .first()
            .is_some_and(|it| it.contains("mpi") || it.ends_with("srun"));
        let programs = words.iter().take(if is_mpi { words.len() } else { 1 });
        let mut names = programs.filter_map(|word| Path::new(word).file_name()?.to_str());
        names.any(|name| name.to_lowercase().contains("dyna") && !name.contains('='))
    }

    fn complete(&self, command: &CommandConfig, is_alone: bool) -> CommandConfig {
        let Some(mut words) = solver_words(self, command, is_alone) else {
            return command.clone();
        };
        let usual = [
            ("i=", Some(self.deck.clone())),
            ("ncpu=", self.cpus.map(|cpus| cpus.to_string())),
        ];
        for (key, value) in usual {
            if !words.iter().any(|it| it.to_lowercase().starts_with(key)) {
                words.extend(value.map(|value| format!("{key}{value}")));
            }
        }
        CommandConfig::Words(words)
    }

    fn deck(&self) -> Option<(String, Syntax)> {
        Some((self.deck.clone(), Syntax::LsDyna))
    }

    fn result_file(&self) -> Option<(String, Option<Format>)> {
        Some(("nodout".into(), None))
    }

    fn judge(&self, folder: &Path) -> Verdict {
        let messages = messages(folder);
        let without_spaces = messages.replace(' ', "");
        if let Some(line) = early_end(&messages).filter(|it| it.contains("sense switch")) {
            return Verdict::Stopped(format!("LS-DYNA was told to stop: {line}"));
        }
        let has_failed = without_spaces.contains(FAILURE);
        if !has_failed && without_spaces.contains(SUCCESS) {
            return Verdict::Fine;
        }
        if let Some(why) = licence::refusal(folder, &MESSAGE_FILES, &NO_LICENCE) {
            return Verdict::NoLicence(why);
        }
        let errors =
            paragraphs(&messages, "*** Error").or_else(|| paragraphs(&messages, EARLY_END));
        match errors {
            Some(errors) => Verdict::Failed(format!("LS-DYNA reports:{errors}")),
            None if has_failed => Verdict::Failed("LS-DYNA reports an error termination".into()),
            None => Verdict::Unconfirmed("LS-DYNA reports no normal termination".into()),
        }
    }

    fn cautions(&self, folder: &Path) -> Vec<Caution> {
        let caution = |line| {
            let message = format!(
                "LS-DYNA ended a run before its end time, and the results up to then were \
                 used: {line}."
            );
            Caution::new(Concern::EarlyEnd, message)
        };
        early_end(&messages(folder))
            .map(caution)
            .into_iter()
            .collect()
    }

    fn licences(&self) -> Option<&Licences> {
        Some(&self.licences)
    }
}
