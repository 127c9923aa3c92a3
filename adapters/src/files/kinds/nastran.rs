//! MSC and Simcenter Nastran, which report a fatal error only in the `.f06` file.

use std::num::NonZeroU32;
use std::path::Path;

use super::licence::{self, Licences};
use super::{Kind, Verdict, deck_name, paragraphs, plain_commands, solver_words, text_of};
use crate::ConfigError;
use crate::files::command::{CommandConfig, program_name};
use crate::files::config::FileConfig;
use crate::files::syntax::Syntax;
use crate::results::Format;

const SUCCESS: &str = "END OF JOB";
/// In lower case.
const NO_LICENCE: [&str; 2] = ["fatal message 3060", "not in approved list"];

pub(super) struct Nastran {
    deck: String,
    /// The name of its results, without an extension.
    job: String,
    cpus: Option<NonZeroU32>,
    licences: Licences,
}

/// A keyword may be cut short, as in `scr=yes`.
fn keyword<'a>(words: &'a [String], start: &str) -> Option<&'a str> {
    let mut keywords = words.iter().filter_map(|word| word.split_once('='));
    let found = keywords.find(|(key, _)| key.to_lowercase().starts_with(start));
    found.map(|(_, value)| value)
}

impl Nastran {
    pub fn new(config: &FileConfig) -> Result<Self, ConfigError> {
        let deck = deck_name(config, "model.bdf")?;
        let named = plain_commands(config).find_map(|words| {
            keyword(&words, "out")
                .filter(|_| is_nastran(&words))
                .map(str::to_owned)
        });
        let stem = deck.rsplit_once('.').map_or(&*deck, |(stem, _)| stem);
        Ok(Self {
            job: named.unwrap_or_else(|| stem.to_owned()),
            deck,
            cpus: config.cpus,
            licences: Licences::new(config, None),
        })
    }
}

fn is_nastran(words: &[String]) -> bool {
    program_name(words).to_lowercase().contains("nast")
}

impl Kind for Nastran {
    fn usual_program(&self) -> Option<&'static str> {
        Some("nastran")
    }

    fn is_solver(&self, words: &[String]) -> bool {
        is_nastran(words)
    }

    fn complete(&self, command: &CommandConfig, is_alone: bool) -> CommandConfig {
        let Some(mut words) = solver_words(self, command, is_alone) else {
            return command.clone();
        };
        if words[1..].iter().all(|it| it.contains('=')) && keyword(&words, "jid").is_none() {
            words.insert(1, self.deck.clone());
        }
        let usual = [
            ("scr", Some("scr=yes".to_owned())),
            ("old", Some("old=no".to_owned())),
            // Otherwise it returns at once. Windows has no such keyword.
            ("bat", cfg!(unix).then(|| "batch=no".to_owned())),
            ("par", self.cpus.map(|cpus| format!("parallel={cpus}"))),
        ];
        for (start, word) in usual {
            if keyword(&words, start).is_none() {
                words.extend(word);
            }
        }
        CommandConfig::Words(words)
    }

    fn deck(&self) -> Option<(String, Syntax)> {
        Some((self.deck.clone(), Syntax::Nastran))
    }

    fn result_file(&self) -> Option<(String, Option<Format>)> {
        Some((format!("{}.f06", self.job), None))
    }

    fn judge(&self, folder: &Path) -> Verdict {
        let [f06, log] = ["f06", "log"].map(|it| format!("{}.{it}", self.job));
        let printed = text_of(folder, &f06);
        let marks = ["USER FATAL MESSAGE", "SYSTEM FATAL MESSAGE"];
        let errors = marks.iter().find_map(|mark| paragraphs(&printed, mark));
        if errors.is_none() && printed.contains(SUCCESS) {
            return Verdict::Fine;
        }
        match (errors, licence::refusal(folder, &[&log, &f06], &NO_LICENCE)) {
            (Some(errors), _) if !licence::is_refusal(&errors, &NO_LICENCE) => {
                Verdict::Failed(format!("Nastran reports in {f06}:{errors}"))
            }
            (Some(why), _) | (_, Some(why)) => Verdict::NoLicence(why.trim().to_owned()),
            _ if printed.is_empty() => Verdict::Unconfirmed(format!("Nastran wrote no {f06}")),
            _ => Verdict::Unconfirmed(format!("{f06} does not say {SUCCESS}")),
        }
    }

    fn licences(&self) -> Option<&Licences> {
        Some(&self.licences)
    }
}
