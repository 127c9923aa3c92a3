//! `[solvers.NAME]` for the kind `socket`.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use pfail_protocol::Address;
use serde::Deserialize;

use super::values::Inputs;
use crate::files::{CommandConfig, Dependencies, Fingerprint, Model, Program, user_environment};
use crate::launch::Launcher;
use crate::{ConfigError, Digest, Failure, Output, Reduction, Setting, Span, named, os};

/// Enough for a large program to start and load a large model.
const START_TIMEOUT: Duration = Duration::from_secs(600);

/// The keys of `[solvers.NAME]` other than `kind` and `retries`.
#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SocketConfig {
    /// Starts a worker. A list is run directly, a string by the shell.
    command: Option<CommandConfig>,
    /// Where workers may dial in: "tcp:HOST:PORT", or a port on 127.0.0.1.
    listen: Option<Listen>,
    /// What a worker gets. By default every variable and constant.
    inputs: Option<Vec<String>>,
    /// What a worker returns.
    outputs: Vec<String>,
    /// Files and folders that are copied into each started worker's folder.
    #[serde(default)]
    files: Vec<String>,
    /// Environment variables for the command.
    #[serde(default)]
    environment: BTreeMap<String, String>,
    /// The model's version. Changing it discards cached runs; a worker that dials in must state it.
    version: Option<String>,
    /// The longest that one point may take.
    timeout: Option<Span>,
    /// The longest that a started worker may take to connect. By default 10 minutes.
    start_timeout: Option<Span>,
}

#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(
    untagged,
    expecting = "expected a port such as 7421, or an address such as \"tcp:0.0.0.0:7421\""
)]
enum Listen {
    Port(u16),
    Address(String),
}

impl Listen {
    fn host_and_port(self) -> Result<(String, u16), ConfigError> {
        match self {
            Self::Port(port) => Ok(("127.0.0.1".to_owned(), port)),
            Self::Address(text) => match text.parse() {
                Ok(Address::Tcp { host, port }) => Ok((host, port)),
                _ => Err(ConfigError::new(
                    &["listen"],
                    "expected a port such as 7421, or \"tcp:HOST:PORT\"",
                )),
            },
        }
    }
}

/// A checked [`SocketConfig`].
pub(super) struct Plan {
    pub name: String,
    pub dependencies: Dependencies,
    pub inputs: Inputs,
    pub outputs: Vec<Output>,
    pub program: Option<Program>,
    pub files: Model,
    pub environment: Vec<(OsString, OsString)>,
    pub listen: Option<(String, u16)>,
    pub version: Option<String>,
    pub timeout: Option<Duration>,
    pub start_timeout: Duration,
    pub jobs: usize,
    pub launcher: Arc<dyn Launcher>,
    /// Holds the folder of each started worker.
    pub workers_dir: PathBuf,
    pub token_file: PathBuf,
}

impl Plan {
    pub fn new(config: SocketConfig, setting: &Setting) -> Result<Self, ConfigError> {
        if config.command.is_none() && config.listen.is_none() {
            let message =
                "give a `command` that starts a worker, or `listen` for workers that dial in";
            return Err(ConfigError::new(&[], message));
        }
        let program = config.command.as_ref();
        let program = program.map(|command| Program::new(command, setting.study_dir));
        let program = program.transpose().map_err(|e| e.within(&["command"]))?;
        let files = Model::of_files(&config.files, setting.study_dir)?;

        let mut fingerprint = Fingerprint::default();
        fingerprint.add("kind", "socket");
        match &program {
            Some(program) => program.add_to(&mut fingerprint),
            // Nothing else tells two remote models apart.
            None => fingerprint.add("name", setting.name),
        }
        files.add_to(&mut fingerprint);
        for (name, value) in &config.environment {
            fingerprint.add("variable", name);
            fingerprint.add("value", value);
        }
        if let Some(version) = &config.version {
            fingerprint.add("version", version);
        }

        let inputs = Inputs::new(config.inputs, setting)?;
        inputs.rows().for_each(|row| fingerprint.add("row", row));
        let mut outputs = named::outputs(config.outputs, |_, name| format!("output {name}"))?;
        for output in &mut outputs {
            output.reduction = Reduction::AsReturned;
        }

        let (declared, programs) = (fingerprint.finish(), program.as_slice());
        let (variables, study_dir) = (&config.environment, setting.study_dir);
        let stem = file_stem(setting.name);
        Ok(Self {
            dependencies: Dependencies::find(declared, programs, &files, &[], variables, study_dir),
            inputs,
            outputs,
            program,
            files,
            environment: user_environment(&config.environment)?,
            listen: config.listen.map(Listen::host_and_port).transpose()?,
            version: config.version,
            timeout: config.timeout.map(|span| span.0),
            start_timeout: config.start_timeout.map_or(START_TIMEOUT, |span| span.0),
            jobs: setting.jobs.max(1),
            launcher: setting.launcher.clone(),
            workers_dir: setting.runs_dir.join(format!("{stem}.workers")),
            token_file: setting.runs_dir.with_file_name(format!("{stem}.token")),
            name: setting.name.to_owned(),
        })
    }

    /// See [`Program::revision`].
    pub fn revision(&self) -> Result<u64, Failure> {
        let programs = self.program.iter().map(Program::revision);
        programs.chain([self.dependencies.revision()]).sum()
    }

    /// Why a worker whose model is `theirs` must not answer for this study, if it must not.
    pub fn version_conflict(&self, theirs: Option<&str>) -> Option<String> {
        let show = |version: Option<&str>| version.map_or("not given".into(), |v| format!("{v:?}"));
        let ours = self.version.as_deref();
        (ours != theirs).then(|| {
            let (ours, theirs) = (show(ours), show(theirs));
            format!("the worker's model version is {theirs}, and the study's `version` is {ours}")
        })
    }
}

/// The solver's name, unless Windows would take it for a device or for another solver's name.
fn file_stem(name: &str) -> String {
    let lower = name.to_lowercase();
    match os::is_reserved_name(name) || name != lower && os::is_same_name(name, &lower) {
        true => format!("{name}-{}", Digest::from(blake3::hash(name.as_bytes()))),
        false => name.to_owned(),
    }
}
