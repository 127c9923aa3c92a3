//! From a table of the study to a solver that is ready to run.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::sync::{Arc, Mutex, OnceLock};

use tokio_util::sync::CancellationToken;

use super::command::{CommandConfig, Program, RunFolder, maybe_written, own_path};
use super::config::{FileConfig, ShortOr, WaitConfig};
use super::dependencies::Dependencies;
use super::folders::Folders;
use super::kinds::{self, Kind, Reader};
use super::model::{Gatherer, Model, Templates};
use super::run::FileSolver;
use super::source::Fingerprint;
use super::template::Fields;
use super::wait::Wait;
use crate::launch::{STDERR_FILE, STDOUT_FILE};
use crate::paths::inside_folder;
use crate::{Caution, ConfigError, Setting, Solver};

/// `kind` is one of [`super::KINDS`].
pub fn solver(
    kind: &str,
    config: FileConfig,
    setting: &Setting,
) -> Result<Arc<dyn Solver>, ConfigError> {
    config.check_keys_suit(kind)?;
    let mut fields = Fields::new(setting.known_names).with(setting.non_scalars.clone());
    let (kind_name, kind) = (kind, kinds::choose(kind, &config, setting, &mut fields)?);
    let reader = kind.reader(&config)?;
    let wait = wait(&config, &*reader)?;
    let commands = commands(&config, &*kind)?;

    let (mut gatherer, cautions) = gather(&config, &*kind, &commands, setting, &mut fields)?;
    let mut written = reader.files();
    written.extend(wait.iter().map(|wait| wait.file.as_str()));
    if let Some(name) = written.iter().find(|name| gatherer.model().holds(name)) {
        let message = format!(
            "{name} is both given to the solver and read as its result, so a run that wrote \
             nothing would go unnoticed; have the solver write another file"
        );
        return Err(ConfigError::new(&["outputs"], message));
    }
    written.extend(kind.own_file());

    let mut programs = Vec::new();
    let mut maybe_written = maybe_written(&commands);
    let mut found = Vec::from_iter(maybe_written.keys().cloned());
    for (at, command) in commands.iter().enumerate() {
        let within = |error: ConfigError| match config.steps {
            Some(_) => error.within(&["steps", &at.to_string()]),
            None => error.within(&["command"]),
        };
        let mut wanted = Vec::new();
        let folder = RunFolder {
            fields: &mut fields,
            holds: &|name| written.contains(&name) || gatherer.model().holds(name),
            wanted: &mut wanted,
            maybe_written: &mut maybe_written,
            is_later: at > 0,
        };
        programs.push(Program::resolve(command, setting.study_dir, Some(folder)).map_err(within)?);
        for name in wanted {
            gatherer.add_file(&name).map_err(within)?;
        }
    }
    found.extend(kind.side_files(setting.study_dir));
    found.iter().try_for_each(|name| gatherer.add_found(name))?;
    gatherer.drop_found(&written);

    let model = gatherer.finish();
    check_chosen_files(&fields, |name| written.contains(&name) || model.holds(name))?;
    let mut declared = fingerprint(kind_name, &config, &*kind, &model, &programs, wait.as_ref());
    fields.add_to(&mut declared);
    let declared = declared.finish();
    let (variables, study_dir) = (&config.environment, setting.study_dir);
    let dependencies =
        Dependencies::find(declared, &programs, &model, &written, variables, study_dir);
    let mut environment = kind.environment();
    environment.extend(user_environment(&config.environment)?);
    Ok(Arc::new(FileSolver {
        dependencies,
        cautions: Mutex::new(cautions),
        version: OnceLock::new(),
        may_diverge: may_diverge(&config, &*kind, &commands),
        inputs: fields.inputs(),
        fields,
        model,
        programs,
        wait: wait.as_ref().map(wait_step).transpose()?,
        environment,
        timeout: config.timeout.map(|span| span.0),
        folders: Folders::new(setting, config.keep, reader.files()),
        kind,
        reader,
        launcher: setting.launcher.clone(),
        stop: CancellationToken::new(),
    }))
}

/// A chosen file must not take the place of another in the run's folder.
fn check_chosen_files(fields: &Fields, is_taken: impl Fn(&str) -> bool) -> Result<(), ConfigError> {
    let mut owners = BTreeMap::new();
    for (choice, file) in fields.choosable_files() {
        let (name, identity) = (file.name.as_str(), file.identity());
        let first = *owners.entry(name).or_insert((choice, identity));
        let is_log = [STDOUT_FILE, STDERR_FILE].contains(&name);
        if is_taken(name) || is_log || (first.0 != choice && first.1 != identity) {
            let message = format!(
                "`{choice}` may choose {name}, which is also the name of another file in the \
                 run's folder; rename one"
            );
            return Err(ConfigError::new(&[], message));
        }
    }
    Ok(())
}

fn commands(config: &FileConfig, kind: &dyn Kind) -> Result<Vec<CommandConfig>, ConfigError> {
    let mistake = |key, message| Err(ConfigError::new(&[key], message));
    match (&config.command, &config.steps) {
        (Some(_), Some(_)) => mistake("steps", "give `command` or `steps`, not both"),
        (_, Some(steps)) if steps.is_empty() => mistake("steps", "there is no command in `steps`"),
        (_, Some(steps)) => Ok(steps.iter().map(|it| kind.complete(it, false)).collect()),
        (Some(command), _) => Ok(vec![kind.complete(command, true)]),
        (None, None) => match kind.usual_program() {
            Some(program) => {
                let command = CommandConfig::Words(vec![program.into()]);
                Ok(vec![kind.complete(&command, true)])
            }
            None => Err(ConfigError::new(
                &[],
                "say how to start the solver, such as `command = [\"./solve\", \"model.txt\"]`",
            )),
        },
    }
}

fn gather<'a>(
    config: &FileConfig,
    kind: &dyn Kind,
    commands: &[CommandConfig],
    setting: &Setting<'a>,
    fields: &mut Fields,
) -> Result<(Gatherer<'a>, Vec<Caution>), ConfigError> {
    let mut gatherer = Gatherer::new(setting.study_dir);
    gatherer.add_files(&config.files)?;
    let is_solver = |words: &[String]| {
        kind.is_solver(words) || kinds::is_calculix(words) || kinds::is_abaqus(words)
    };
    let templates = Templates {
        names: &config.templates,
        deck: kind.deck(),
        is_solver_alone: matches!(commands, [only] if only.plain_words().is_some_and(|it| is_solver(&it))),
        decimal_comma: config.decimal_comma,
    };
    let cautions = templates.add_to(&mut gatherer, fields)?;
    Ok((gatherer, cautions))
}

/// The steps that may end without convergence: the solver's, or all if none bears its name.
fn may_diverge(config: &FileConfig, kind: &dyn Kind, commands: &[CommandConfig]) -> Vec<usize> {
    let is_solver = |&at: &usize| {
        commands[at]
            .plain_words()
            .is_some_and(|it| kind.is_solver(&it))
    };
    let steps = (0..commands.len()).filter(|_| config.accepts_no_convergence());
    match steps.clone().any(|at| is_solver(&at)) {
        true => steps.filter(is_solver).collect(),
        false => steps.collect(),
    }
}

fn wait(config: &FileConfig, reader: &dyn Reader) -> Result<Option<Wait>, ConfigError> {
    let (file, contains, settle) = match config.wait_for.clone() {
        None => return Ok(None),
        Some(ShortOr::Short(file)) => (file, None, None),
        Some(ShortOr::Table(WaitConfig {
            file,
            contains,
            settle,
        })) => (file, contains, settle),
    };
    let outside = "expected a file inside the run's folder: one outside it could be left from \
                   another run";
    Ok(Some(Wait {
        file: inside_folder(&file).ok_or_else(|| ConfigError::new(&["wait_for"], outside))?,
        contains,
        settle: settle.map_or(Wait::SETTLE, |span| span.0),
        results: reader.files().into_iter().map(str::to_owned).collect(),
    }))
}

fn wait_step(wait: &Wait) -> Result<Vec<OsString>, ConfigError> {
    let pfail = own_path().map_err(|why| ConfigError::new(&["wait_for"], why))?;
    let arguments = wait.arguments().into_iter().map(OsString::from);
    Ok([pfail.into()].into_iter().chain(arguments).collect())
}

pub(crate) fn user_environment(
    table: &BTreeMap<String, String>,
) -> Result<Vec<(OsString, OsString)>, ConfigError> {
    let check = |(name, value): (&String, &String)| {
        let is_name = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            && name.starts_with(|first: char| !first.is_ascii_digit());
        if is_name && !value.contains('\0') && !value.contains("{{") {
            return Ok((name.into(), value.into()));
        }
        let message = "expected a name of letters, digits and `_`, and plain text for its value; \
                       for a placeholder, write `NAME={{x}} ./solve` as the command";
        Err(ConfigError::new(&["environment", name], message))
    };
    table.iter().map(check).collect()
}

/// The [declared](crate::Coverage::declared) one. Users' caches depend on every byte of this, so it
/// may only gain parts for new keys. Commands count as the user spelt them, since a kind adds only
/// what cannot change a result.
fn fingerprint(
    kind_name: &str,
    config: &FileConfig,
    kind: &dyn Kind,
    model: &Model,
    programs: &[Program],
    wait: Option<&Wait>,
) -> Fingerprint {
    let mut fingerprint = Fingerprint::default();
    fingerprint.add("kind", kind_name);
    kind.add_to(&mut fingerprint);
    for command in config.commands() {
        command.add_to(&mut fingerprint);
    }
    for program in programs {
        program.add_files_to(&mut fingerprint);
    }
    model.add_to(&mut fingerprint);
    // Their order is the order of the inputs.
    for name in &config.templates {
        fingerprint.add("listed", name);
    }
    for (name, value) in &config.environment {
        fingerprint.add("environment", format!("{name}={value}"));
    }
    if let Some(wait) = wait {
        fingerprint.add("wait for", &wait.file);
        fingerprint.add("to contain", wait.contains.as_deref().unwrap_or_default());
    }
    if config.decimal_comma {
        fingerprint.add("decimal comma", "");
    }
    if config.accepts_no_convergence() {
        fingerprint.add("accept", "no-convergence");
    }
    if let Some(version) = &config.version {
        fingerprint.add("version", version);
    }
    fingerprint
}
