//! Abaqus, whose exit code and `.dat` file look the same after a failure.

mod verdict;

use std::num::NonZeroU32;
use std::path::Path;

use super::licence::Licences;
use super::{Kind, Verdict, job_name, plain_commands, text_of};
use crate::files::command::{CommandConfig, program_name};
use crate::files::config::FileConfig;
use crate::files::model::place_of;
use crate::files::source::Fingerprint;
use crate::files::syntax::{Syntax, strip_word};
use crate::results::Format;
use crate::{ConfigError, text};

/// The words without `=` that an analysis takes.
const SWITCHES: [&str; 4] = ["analysis", "double", "int", "interactive"];
const SETTINGS: &str = "abaqus_v6.env";
const SUBROUTINE_EXTENSIONS: [&str; 11] = [
    "", ".f", ".for", ".f90", ".F", ".F90", ".c", ".C", ".cpp", ".o", ".obj",
];
/// What a restart, an import or a submodel reads of an earlier job.
const OLD_JOB_EXTENSIONS: [&str; 11] = [
    "", ".res", ".mdl", ".stt", ".prt", ".odb", ".sim", ".fil", ".abq", ".pac", ".sel",
];

pub(super) struct Abaqus {
    /// The one whose results the rules read by default: the last that a command names.
    job: String,
    /// The first template's name, without its extension.
    stem: String,
    /// The other templates and the files, as the run's folder has them.
    listed: Vec<String>,
    /// The commands that start one.
    analyses: Vec<Vec<String>>,
    cpus: u32,
    licences: Licences,
}

pub(crate) fn is_abaqus(words: &[String]) -> bool {
    let name = program_name(words).to_lowercase();
    name.starts_with("abaqus") || name.starts_with("abq")
}

/// The words of a command that starts an analysis, as opposed to `abaqus python` and the like.
fn analysis(command: &CommandConfig, is_alone: bool) -> Option<Vec<String>> {
    let is_option = |word: &String| word.contains('=') || SWITCHES.contains(&word.as_str());
    command.plain_words().filter(|words| {
        let has_only_options = !words.is_empty() && words[1..].iter().all(is_option);
        has_only_options && option(words, "script").is_none() && (is_alone || is_abaqus(words))
    })
}

/// Abaqus takes the start of an option's name for the whole, as in `j=frame` and `cpu=4`.
fn option<'a>(words: &'a [String], name: &str) -> Option<&'a str> {
    let shortest = if name == "job" { 1 } else { 3 };
    let mut options = words.iter().filter_map(|word| word.split_once('='));
    let found =
        options.find(|(key, _)| key.len() >= shortest && name.starts_with(&key.to_lowercase()));
    found.map(|(_, value)| value)
}

fn tokens_for(cpus: u32) -> u32 {
    (5.0 * f64::from(cpus).powf(0.422)) as u32
}

impl Abaqus {
    pub fn new(config: &FileConfig) -> Result<Self, ConfigError> {
        let stem = job_name(config)?;
        let given = |name| {
            let values = plain_commands(config);
            values.filter_map(move |it| option(&it, name).map(str::to_owned))
        };
        let job = given("job").last().unwrap_or_else(|| stem.clone());
        if job.contains(|c: char| c.is_whitespace() || c == '.') {
            let message = format!(
                "Abaqus takes no job named `{job}`; rename the file without spaces and dots"
            );
            return Err(ConfigError::new(&["templates", "0"], message));
        }
        let cpus = given("cpus").filter_map(|cpus| cpus.parse().ok()).max();
        let cpus = cpus.or(config.cpus).map_or(1, NonZeroU32::get);
        let each = tokens_for(cpus);
        let seats = match config.tokens.map(NonZeroU32::get) {
            Some(tokens) if tokens < each => {
                let message = format!("one job on {cpus} cores takes {each} tokens");
                return Err(ConfigError::new(&["tokens"], message));
            }
            tokens => tokens.map(|tokens| (tokens / each) as usize),
        };
        let analysis = |command| analysis(command, config.command.is_some());
        let listed = config.templates[1..].iter().chain(&config.files);
        Ok(Self {
            job,
            stem,
            listed: listed.map(|name| place_of(name)).collect(),
            analyses: config.commands().filter_map(analysis).collect(),
            cpus,
            licences: Licences::new(config, seats),
        })
    }

    fn job_of<'a>(&'a self, words: &'a [String]) -> &'a str {
        let is_taken = self
            .analyses
            .iter()
            .any(|it| option(it, "job") == Some(&self.job));
        option(words, "job").unwrap_or(if is_taken { &self.stem } else { &self.job })
    }

    /// The deck that bears the job's name. The first job may also take the first template.
    fn input_of(&self, words: &[String]) -> String {
        let (job, first) = (self.job_of(words), format!("{}.inp", self.stem));
        let own = format!("{job}.inp");
        let is_own = |name: &&String| name.rsplit('/').next() == Some(&own);
        let is_first = self
            .analyses
            .first()
            .is_none_or(|it| self.job_of(it) == job);
        match self.listed.iter().find(is_own) {
            Some(listed) if self.analyses.len() > 1 => listed.clone(),
            _ if is_first => first,
            _ => own,
        }
    }

    /// The jobs of the commands, in order.
    fn jobs(&self) -> Vec<&str> {
        let mut jobs: Vec<&str> = self.analyses.iter().map(|it| self.job_of(it)).collect();
        if !jobs.contains(&self.job.as_str()) {
            jobs.push(&self.job);
        }
        jobs
    }
}

/// The files that a Fortran or C source includes, and those that they do.
fn included_sources(study_dir: &Path, mut names: Vec<String>) -> Vec<String> {
    const MOST: usize = 1000;
    let mut next = 0;
    while let Some(name) = names.get(next).filter(|_| next < MOST) {
        let source = text::read(&study_dir.join(name)).unwrap_or_default();
        let folder = name.rsplit_once('/').map(|(folder, _)| folder.to_owned());
        let is_include = |line: &&str| {
            let code = line.trim_start_matches([' ', '\t', '#']);
            strip_word(code.as_bytes(), "include").is_some()
        };
        let lines = source.lines().filter(is_include);
        for included in lines.filter_map(|line| line.split(['\'', '"']).nth(1)) {
            let beside = folder.iter().map(|folder| format!("{folder}/{included}"));
            for name in beside.chain([included.to_owned()]) {
                if !names.contains(&name) {
                    names.push(name);
                }
            }
        }
        next += 1;
    }
    names
}

impl Kind for Abaqus {
    fn usual_program(&self) -> Option<&'static str> {
        Some("abaqus")
    }

    fn is_solver(&self, words: &[String]) -> bool {
        analysis(&CommandConfig::Words(words.to_vec()), false).is_some()
    }

    fn complete(&self, command: &CommandConfig, is_alone: bool) -> CommandConfig {
        let Some(mut words) = analysis(command, is_alone) else {
            return command.clone();
        };
        let usual = [
            ("job", self.job_of(&words).to_owned()),
            ("input", self.input_of(&words)),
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

    fn deck(&self) -> Option<(String, Syntax)> {
        Some((format!("{}.inp", self.stem), Syntax::Abaqus))
    }

    fn side_files(&self, study_dir: &Path) -> Vec<String> {
        let (jobs, mut names) = (self.jobs(), vec![SETTINGS.to_owned()]);
        for words in &self.analyses {
            if let Some(user) = option(words, "user") {
                let sources = SUBROUTINE_EXTENSIONS.map(|it| format!("{user}{it}"));
                names.extend(included_sources(study_dir, sources.to_vec()));
            }
            let old_jobs = ["oldjob", "globalmodel"].map(|name| option(words, name));
            for old in old_jobs
                .into_iter()
                .flatten()
                .filter(|it| !jobs.contains(it))
            {
                names.extend(OLD_JOB_EXTENSIONS.map(|it| format!("{old}{it}")));
            }
        }
        names
    }

    fn add_to(&self, fingerprint: &mut Fingerprint) {
        fingerprint.add("job", &self.job);
        // Older caches hold runs in which every job was given the first deck.
        for words in self
            .analyses
            .iter()
            .filter(|it| option(it, "input").is_none())
        {
            let input = self.input_of(words);
            if input != format!("{}.inp", self.stem) {
                fingerprint.add("input", input);
            }
        }
    }

    fn result_file(&self) -> Option<(String, Option<Format>)> {
        Some((format!("{}.dat", self.job), Some(Format::AbaqusDat)))
    }

    fn judge(&self, folder: &Path) -> Verdict {
        let jobs = self.jobs();
        let mut verdicts = jobs
            .iter()
            .map(|job| verdict::of_job(folder, job))
            .enumerate();
        match verdicts.find(|(_, verdict)| *verdict != Verdict::Fine) {
            // The later jobs would build on a state that was never reached.
            Some((at, Verdict::NotConverged(why))) if at + 1 < jobs.len() => Verdict::Failed(why),
            Some((_, verdict)) => verdict,
            None => Verdict::Fine,
        }
    }

    fn version(&self, folder: &Path) -> Option<String> {
        let status = text_of(folder, &format!("{}.sta", self.job));
        let heading = status
            .lines()
            .find(|it| it.trim_start().starts_with("Abaqus/"))?;
        Some(heading.split("DATE").next()?.trim().to_owned())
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
