//! ANSYS Mechanical APDL in batch mode, which completes a run that had errors.

use std::num::NonZeroU32;
use std::path::Path;

use super::licence::{self, Licences};
use super::{Kind, Verdict, deck_name, paragraphs, plain_commands, solver_words, text_of};
use crate::files::command::{CommandConfig, program_name};
use crate::files::config::FileConfig;
use crate::files::syntax::Syntax;
use crate::paths::names_in;
use crate::results::Format;
use crate::{Caution, Concern, ConfigError};

const SUCCESS: &str = "RUN COMPLETED";
const ERROR_COUNT: &str = "NUMBER OF ERROR   MESSAGES ENCOUNTERED=";
const UNKNOWN_COMMAND: &str = " is not a recognized ";
/// In lower case.
const NO_LICENCE: [&str; 2] = ["ansys license manager error", "ansysli exited"];

pub(super) struct Ansys {
    deck: String,
    output: String,
    cpus: Option<NonZeroU32>,
    licences: Licences,
}

fn is_ansys(words: &[String]) -> bool {
    let name = program_name(words).to_lowercase();
    name.starts_with("ansys") || name.starts_with("mapdl")
}

fn position(words: &[String], option: &str) -> Option<usize> {
    words.iter().position(|it| it.eq_ignore_ascii_case(option))
}

impl Ansys {
    pub fn new(config: &FileConfig) -> Result<Self, ConfigError> {
        let deck = deck_name(config, "model.dat")?;
        let mut commands =
            plain_commands(config).filter(|it| config.command.is_some() || is_ansys(it));
        let named = commands.find_map(|words| words.get(position(&words, "-o")? + 1).cloned());
        let stem = deck.rsplit_once('.').map_or(&*deck, |(stem, _)| stem);
        Ok(Self {
            output: named.unwrap_or_else(|| format!("{stem}.out")),
            deck,
            cpus: config.cpus,
            licences: Licences::new(config, None),
        })
    }

    /// Each with its name. `/OUTPUT` diverts messages, but the error files still get them.
    fn logs(&self, folder: &Path) -> Vec<(String, String)> {
        let error_files = names_in(folder)
            .into_iter()
            .filter(|it| it.ends_with(".err"));
        let names = [self.output.clone(), crate::launch::STDOUT_FILE.to_owned()];
        let log = |name: String| (name.clone(), text_of(folder, &name));
        names.into_iter().chain(error_files).map(log).collect()
    }
}

impl Kind for Ansys {
    fn usual_program(&self) -> Option<&'static str> {
        Some("mapdl")
    }

    fn is_solver(&self, words: &[String]) -> bool {
        is_ansys(words)
    }

    fn complete(&self, command: &CommandConfig, is_alone: bool) -> CommandConfig {
        let Some(mut words) = solver_words(self, command, is_alone) else {
            return command.clone();
        };
        if position(&words, "-b").is_none() {
            words.push("-b".into());
        }
        let usual = [
            ("-i", Some(self.deck.clone())),
            ("-o", Some(self.output.clone())),
            ("-np", self.cpus.map(|cpus| cpus.to_string())),
        ];
        for (option, value) in usual {
            if let Some(value) = value.filter(|_| position(&words, option).is_none()) {
                words.extend([option.to_owned(), value]);
            }
        }
        CommandConfig::Words(words)
    }

    fn deck(&self) -> Option<(String, Syntax)> {
        Some((self.deck.clone(), Syntax::Ansys))
    }

    fn own_file(&self) -> Option<&str> {
        Some(&self.output)
    }

    fn result_file(&self) -> Option<(String, Option<Format>)> {
        Some((self.output.clone(), None))
    }

    fn judge(&self, folder: &Path) -> Verdict {
        let (logs, output) = (self.logs(folder), &self.output);
        for (name, log) in &logs {
            if let Some(errors) = paragraphs(log, "*** ERROR ***") {
                return match licence::is_refusal(&errors, &NO_LICENCE) {
                    true => Verdict::NoLicence(errors.trim().to_owned()),
                    false => Verdict::Failed(format!("ANSYS reports in {name}:{errors}")),
                };
            }
        }
        let count = logs
            .iter()
            .find_map(|(_, log)| log.rsplit_once(ERROR_COUNT)?.1.split_whitespace().next());
        match count {
            Some("0") => Verdict::Fine,
            Some(count) => Verdict::Failed(format!("ANSYS counts {count} errors in {output}")),
            None if logs.iter().any(|(_, log)| log.contains(SUCCESS)) => Verdict::Fine,
            None => match licence::refusal(folder, &[output], &NO_LICENCE) {
                Some(why) => Verdict::NoLicence(why),
                None => Verdict::Unconfirmed(format!("{output} does not say {SUCCESS}")),
            },
        }
    }

    fn cautions(&self, folder: &Path) -> Vec<Caution> {
        let logs = self.logs(folder);
        let mut lines = logs.iter().flat_map(|(_, log)| log.lines());
        let unknown = lines.find_map(|line| line.split_once(UNKNOWN_COMMAND));
        let caution = |(command, _): (&str, _)| {
            let message = format!(
                "ANSYS did not recognise the command `{}` and solved the model without it. It \
                 may be misspelt, or belong to another processor.",
                command.trim()
            );
            Caution::new(Concern::IgnoredInput, message)
        };
        unknown.map(caution).into_iter().collect()
    }

    fn licences(&self) -> Option<&Licences> {
        Some(&self.licences)
    }
}
