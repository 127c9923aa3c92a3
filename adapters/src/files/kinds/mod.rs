//! What pfail knows about particular solvers: how to start them and how to tell that they failed.

mod abaqus;
mod ansys;
mod calculix;
mod dakota;
mod increments;
mod licence;
mod ls_dyna;
mod nastran;
mod sap2000;

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

pub(super) use self::abaqus::is_abaqus;
pub(super) use self::calculix::is_calculix;
use self::licence::Licences;
use super::command::{CommandConfig, is_script};
use super::config::{FileConfig, ShortOr};
use super::logs::quote;
use super::source::Fingerprint;
use super::syntax::Syntax;
use super::template::Fields;
use crate::results::{Format, ReadOptions, RuleDefaults, Rules};
use crate::{Caution, ConfigError, Digest, Failure, Output, Reading, Setting, text};

/// The defaults are those of the kind `command`.
pub(super) trait Kind: Send + Sync {
    /// What to run when the study gives no command.
    fn usual_program(&self) -> Option<&'static str> {
        None
    }

    /// Whether the words of a command start the solver, as far as their names tell.
    fn is_solver(&self, _words: &[String]) -> bool {
        false
    }

    /// Adds the arguments that the user may leave out. A command that `is_alone` is surely the
    /// solver's; among several steps, only its name tells.
    fn complete(&self, command: &CommandConfig, _is_alone: bool) -> CommandConfig {
        command.clone()
    }

    fn environment(&self) -> Vec<(OsString, OsString)> {
        Vec::new()
    }

    /// The name of the first template in the run's folder and its syntax, if it is the deck.
    fn deck(&self) -> Option<(String, Syntax)> {
        None
    }

    /// The files that the solver reads if they lie beside the study, although no deck names them.
    fn side_files(&self, _study_dir: &Path) -> Vec<String> {
        Vec::new()
    }

    /// A file that [`Self::prepare`] or the solver writes, and that a command names.
    fn own_file(&self) -> Option<&str> {
        None
    }

    fn prepare(
        &self,
        _texts: &[String],
        _key: Option<Digest>,
        _folder: &Path,
    ) -> Result<(), Failure> {
        Ok(())
    }

    /// Adds whatever [`Self::prepare`] depends on.
    fn add_to(&self, _fingerprint: &mut Fingerprint) {}

    /// The file of table rules that name none, and its format unless the content is to tell.
    fn result_file(&self) -> Option<(String, Option<Format>)> {
        None
    }

    fn reader(&self, config: &FileConfig) -> Result<Arc<dyn Reader>, ConfigError> {
        rules(config, self.result_file())
    }

    /// What the files say of a run, however its commands exited.
    fn judge(&self, _folder: &Path) -> Verdict {
        Verdict::Fine
    }

    /// What is in doubt about a run that is no failure.
    fn cautions(&self, _folder: &Path) -> Vec<Caution> {
        Vec::new()
    }

    /// As the solver printed it in a run.
    fn version(&self, _folder: &Path) -> Option<String> {
        None
    }

    fn licences(&self) -> Option<&Licences> {
        None
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Fine,
    /// The solver says that it failed.
    Failed(String),
    /// It says so too, but only for lack of convergence, and after increments that can be read.
    NotConverged(String),
    /// It was told to stop, or killed behind a launcher that went on.
    Stopped(String),
    /// It does not say that it succeeded. A bad exit code is the better explanation.
    Unconfirmed(String),
    NoLicence(String),
}

/// Takes the outputs from a run's folder.
pub(super) trait Reader: Send + Sync {
    fn outputs(&self) -> &[Output];
    fn files(&self) -> Vec<&str>;
    fn read(&self, folder: &Path, options: ReadOptions) -> Result<Vec<Reading>, String>;
}

impl Reader for Rules {
    fn outputs(&self) -> &[Output] {
        self.outputs()
    }

    fn files(&self) -> Vec<&str> {
        self.files()
    }

    fn read(&self, folder: &Path, options: ReadOptions) -> Result<Vec<Reading>, String> {
        self.read_with(folder, options)
    }
}

struct AnyCommand;

impl Kind for AnyCommand {}

pub(super) fn choose(
    kind: &str,
    config: &FileConfig,
    setting: &Setting,
    fields: &mut Fields,
) -> Result<Box<dyn Kind>, ConfigError> {
    Ok(match kind {
        "abaqus" => Box::new(abaqus::Abaqus::new(config)?),
        "ansys" => Box::new(ansys::Ansys::new(config)?),
        "calculix" => Box::new(calculix::Calculix::new(config)?),
        "dakota" => Box::new(dakota::Dakota::new(config, setting, fields)?),
        "ls-dyna" => Box::new(ls_dyna::LsDyna::new(config)?),
        "nastran" => Box::new(nastran::Nastran::new(config)?),
        "sap2000" => Box::new(sap2000::Sap2000),
        _ => match calculix::AsCommand::new(config) {
            Some(calculix) => Box::new(calculix),
            None => Box::new(AnyCommand),
        },
    })
}

fn plain_commands(config: &FileConfig) -> impl Iterator<Item = Vec<String>> {
    config.commands().filter_map(CommandConfig::plain_words)
}

/// The words of a command that is to get the solver's usual arguments: one that names the solver,
/// or the only one, unless that runs a script of the user's.
fn solver_words(kind: &dyn Kind, command: &CommandConfig, is_alone: bool) -> Option<Vec<String>> {
    let is_option = |word: &String| word.starts_with('-') || word.contains('=');
    command.plain_words().filter(|words| {
        let is_launcher = is_alone && !words.is_empty() && words.get(1).is_none_or(is_option);
        let has_script = words.iter().skip(1).any(|it| is_script(Path::new(it)));
        kind.is_solver(words) || is_launcher && !has_script
    })
}

fn rules(
    config: &FileConfig,
    result_file: Option<(String, Option<Format>)>,
) -> Result<Arc<dyn Reader>, ConfigError> {
    let message = "say where each result is, such as \
                   `outputs.tip = { file = \"out.csv\", column = \"tip\" }`";
    let (file, format) = result_file.unzip();
    let defaults = RuleDefaults {
        file,
        format: format.flatten(),
        decimal_comma: config.decimal_comma,
    };
    match &config.outputs {
        Some(ShortOr::Table(rules)) if !rules.is_empty() => {
            let rules = Rules::new(rules.clone(), &defaults);
            Ok(Arc::new(rules.map_err(|error| error.within(&["outputs"]))?))
        }
        Some(_) => Err(ConfigError::new(&["outputs"], message)),
        None => Err(ConfigError::new(&[], message)),
    }
}

/// The first template's name without its folder and its extension.
fn job_name(config: &FileConfig) -> Result<String, ConfigError> {
    let deck = deck_name(config, "model.inp")?;
    let stem = Path::new(&deck).file_stem().and_then(|it| it.to_str());
    let stem = stem.unwrap_or(&deck);
    Ok(stem.strip_suffix(".inp").unwrap_or(stem).to_owned())
}

/// The first template's name without its folder.
fn deck_name(config: &FileConfig, example: &str) -> Result<String, ConfigError> {
    let first = config.templates.first().map(Path::new);
    let name = first.and_then(Path::file_name).and_then(|it| it.to_str());
    let message = format!("name the input deck, such as `templates = [\"{example}\"]`");
    name.map(str::to_owned)
        .ok_or_else(|| ConfigError::new(&[], message))
}

/// A file that the solver may or may not have written.
fn text_of(folder: &Path, file: &str) -> String {
    text::read(&folder.join(file)).unwrap_or_default()
}

/// The first few paragraphs that start at a line with `mark`, [quoted](quote).
fn paragraphs(text: &str, mark: &str) -> Option<String> {
    const MOST_LINES: usize = 10;
    let start = text.find(mark)?;
    let mut is_inside = false;
    let lines = text[start..].lines().filter(|line| {
        is_inside = line.contains(mark) || is_inside && !line.trim().is_empty();
        is_inside
    });
    Some(quote(lines.take(MOST_LINES)))
}
