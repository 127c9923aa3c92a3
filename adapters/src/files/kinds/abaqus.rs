//! Abaqus, whose exit code and `.dat` file look the same after a failure.

use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;

use super::{
    Kind, Licences, Reader, Verdict, job_name, paragraphs, plain_commands, rules, text_of,
};
use crate::ConfigError;
use crate::files::command::{CommandConfig, program_name};
use crate::files::config::FileConfig;
use crate::files::explain::tail;
use crate::files::source::Fingerprint;
use crate::launch::{STDERR_FILE, STDOUT_FILE};
use crate::results::{Format, RuleDefaults};

const SUCCESS: &str = "THE ANALYSIS HAS COMPLETED SUCCESSFULLY";
const ABORTED: &str = "THE ANALYSIS HAS NOT BEEN COMPLETED";
/// In lower case.
const NO_LICENCE: [&str; 3] = [
    "error checking out abaqus licen",
    "flexnet licensing error",
    "insufficient licen",
];
const QUEUED: &str = "request queued";
const PATIENCE: Duration = Duration::from_secs(12 * 3600);
/// The words without `=` that an analysis takes.
const SWITCHES: [&str; 4] = ["analysis", "double", "int", "interactive"];

pub(super) struct Abaqus {
    job: String,
    deck: String,
    cpus: u32,
    licences: Licences,
}

pub(crate) fn is_abaqus(words: &[String]) -> bool {
    let name = program_name(words).to_lowercase();
    name.starts_with("abaqus") || name.starts_with("abq")
}

/// As opposed to `abaqus python` and the like.
fn is_analysis(words: &[String]) -> bool {
    let is_option = |word: &String| word.contains('=') || SWITCHES.contains(&word.as_str());
    !words.is_empty() && words.iter().skip(1).all(is_option) && option(words, "script").is_none()
}

fn option<'a>(words: &'a [String], name: &str) -> Option<&'a str> {
    let mut options = words.iter().filter_map(|word| word.split_once('='));
    options
        .find(|(key, _)| *key == name)
        .map(|(_, value)| value)
}

fn tokens_for(cpus: u32) -> u32 {
    (5.0 * f64::from(cpus).powf(0.422)) as u32
}

impl Abaqus {
    pub fn new(config: &FileConfig) -> Result<Self, ConfigError> {
        let stem = job_name(config)?;
        let given = |name| {
            let values = plain_commands(config);
            values
                .filter_map(|it| option(&it, name).map(str::to_owned))
                .last()
        };
        let job = given("job").unwrap_or_else(|| stem.clone());
        if job.contains(|c: char| c.is_whitespace() || c == '.') {
            let message = format!(
                "Abaqus takes no job named `{job}`; rename the file without spaces and dots"
            );
            return Err(ConfigError::new(&["templates", "0"], message));
        }
        let cpus = given("cpus").and_then(|cpus| cpus.parse().ok());
        let cpus = cpus.or(config.cpus).map_or(1, NonZeroU32::get);
        let each = tokens_for(cpus);
        let seats = match config.tokens.map(NonZeroU32::get) {
            Some(tokens) if tokens < each => {
                let message = format!("one job on {cpus} cores takes {each} tokens");
                return Err(ConfigError::new(&["tokens"], message));
            }
            Some(tokens) => (tokens / each) as usize,
            None => usize::MAX,
        };
        Ok(Self {
            job,
            deck: format!("{stem}.inp"),
            cpus,
            licences: Licences {
                seats: Semaphore::new(seats.min(Semaphore::MAX_PERMITS)),
                patience: config.licence_wait.map_or(PATIENCE, |span| span.0),
            },
        })
    }

    fn file(&self, extension: &str) -> String {
        format!("{}.{extension}", self.job)
    }

    /// The line that tells of a licence that was refused, or is still being waited for.
    fn licence_trouble(&self, folder: &Path, has_started: bool) -> Option<String> {
        let logs = [STDOUT_FILE, STDERR_FILE, &self.file("log")].map(|it| tail(&folder.join(it)));
        let mut trouble = None;
        for line in logs.iter().flat_map(|log| log.lines()) {
            let lower = line.to_lowercase();
            let is_queued = !has_started && lower.contains(QUEUED);
            if is_queued || NO_LICENCE.iter().any(|words| lower.contains(words)) {
                trouble = trouble.or(Some(line.trim().to_owned()));
            } else if lower.contains("checked out") && !lower.contains("not ") {
                trouble = None;
            }
        }
        trouble
    }
}

impl Kind for Abaqus {
    fn usual_program(&self) -> Option<&'static str> {
        Some("abaqus")
    }

    fn complete(&self, command: &CommandConfig, is_alone: bool) -> CommandConfig {
        let words = command.plain_words();
        let Some(mut words) = words.filter(|it| is_analysis(it) && (is_alone || is_abaqus(it)))
        else {
            return command.clone();
        };
        let usual = [
            ("job", self.job.clone()),
            ("input", self.deck.clone()),
            ("cpus", self.cpus.to_string()),
        ];
        for (name, value) in usual {
            if option(&words, name).is_none() {
                words.push(format!("{name}={value}"));
            }
        }
        // Without it, Abaqus returns at once.
        if !words.iter().any(|it| it == "int" || it == "interactive") {
            words.push("interactive".into());
        }
        if option(&words, "ask_delete").is_none() {
            words.push("ask_delete=OFF".into());
        }
        CommandConfig::Words(words)
    }

    fn deck(&self) -> Option<String> {
        Some(self.deck.clone())
    }

    fn add_to(&self, fingerprint: &mut Fingerprint) {
        fingerprint.add("job", &self.job);
    }

    fn reader(&self, config: &FileConfig) -> Result<Arc<dyn Reader>, ConfigError> {
        let defaults = RuleDefaults {
            file: Some(self.file("dat")),
            format: Some(Format::AbaqusDat),
            ..RuleDefaults::default()
        };
        rules(config, defaults)
    }

    fn judge(&self, folder: &Path) -> Verdict {
        let sta = self.file("sta");
        let status = tail(&folder.join(&sta));
        if status.contains(SUCCESS) {
            return Verdict::Fine;
        }
        for file in ["msg", "dat", "sta"].map(|extension| self.file(extension)) {
            if let Some(errors) = paragraphs(&text_of(folder, &file), "***ERROR") {
                let lower = errors.to_lowercase();
                if NO_LICENCE.iter().any(|words| lower.contains(words)) {
                    return Verdict::NoLicence(errors.trim().to_owned());
                }
                return Verdict::Failed(format!("Abaqus reports in {file}:{errors}"));
            }
        }
        if status.contains(ABORTED) {
            return Verdict::Failed(format!("Abaqus reports in {sta}: {ABORTED}"));
        }
        match self.licence_trouble(folder, !status.is_empty()) {
            Some(line) => Verdict::NoLicence(line),
            None if status.is_empty() => Verdict::Unconfirmed(format!("Abaqus wrote no {sta}")),
            None => Verdict::Unconfirmed(format!("{sta} does not say {SUCCESS}")),
        }
    }

    fn licences(&self) -> Option<&Licences> {
        Some(&self.licences)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn tokens_follow_the_published_table() {
        let cores = [1, 2, 4, 8, 12, 16, 32, 64, 128];
        assert_eq!(
            cores.map(super::tokens_for),
            [5, 6, 8, 12, 14, 16, 21, 28, 38]
        );
    }
}
