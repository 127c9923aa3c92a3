//! `[solvers.NAME]` for the kinds that work through files.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::num::NonZeroU32;

use indexmap::IndexMap;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, IntoDeserializer};
use serde::{Deserialize, Deserializer};

use super::command::CommandConfig;
use crate::results::RuleConfig;
use crate::{ConfigError, Span};

/// The keys of `[solvers.NAME]` other than `kind` and `retries`.
#[derive(Clone, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FileConfig {
    /// Files that are written into the run's folder with each {{name}} filled in.
    pub(super) templates: Vec<String>,
    /// Files and folders that are copied there as they are.
    pub(super) files: Vec<String>,
    /// A list is run directly, a string by the shell. Both take {{name}}.
    pub(super) command: Option<CommandConfig>,
    /// Several commands, run in turn until one fails.
    pub(super) steps: Option<Vec<CommandConfig>>,
    /// Environment variables for the commands.
    pub(super) environment: BTreeMap<String, String>,
    /// A rule for each output. For `dakota`, the names of the responses in order.
    pub(super) outputs: Option<ShortOr<Vec<String>, IndexMap<String, RuleConfig>>>,
    /// The longest that a run may take.
    pub(super) timeout: Option<Span>,
    /// A file whose arrival ends the run, for a solver that returns before it has finished.
    pub(super) wait_for: Option<ShortOr<String, WaitConfig>>,
    /// Whether to keep the folders of successful runs, or which files of them.
    pub(super) keep: Option<Keep>,
    /// Change it to discard cached runs after a change that pfail cannot see.
    pub(super) version: Option<String>,
    /// Whether numbers in templates are written as 1,5.
    pub(super) decimal_comma: bool,
    /// `abaqus` and `calculix`: endings that are no failed run.
    pub(super) accept: Vec<Accepted>,
    /// For a kind that starts a finite-element solver: the cores for each run.
    pub(super) cpus: Option<NonZeroU32>,
    /// `abaqus`: the most licence tokens to hold at a time.
    pub(super) tokens: Option<NonZeroU32>,
    /// For a kind whose solver needs a licence: how long to keep asking for one. By default 12 hours.
    #[serde(alias = "license_wait")]
    pub(super) licence_wait: Option<Span>,
    /// `dakota`: what the driver gets, in order. By default every variable and constant.
    pub(super) inputs: Option<Vec<String>>,
    /// `dakota`: the file that the driver reads. By default params.in.
    pub(super) parameters_file: Option<String>,
    /// `dakota`: the file that the driver writes. By default results.out.
    pub(super) results_file: Option<String>,
    /// `dakota`: whether the parameters file is in APREPRO's format.
    pub(super) aprepro: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Accepted {
    /// The increments that did converge are read. Other errors still fail the run.
    NoConvergence,
}

#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct WaitConfig {
    /// The result file or marker, in the run's folder.
    pub file: String,
    /// Text that the file holds once the solver has finished.
    pub contains: Option<String>,
    /// How long the results must stay unchanged. By default one second.
    pub settle: Option<Span>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(
    untagged,
    expecting = "expected true, false, or a list of files such as [\"*.dat\"]"
)]
pub(super) enum Keep {
    Everything(bool),
    Only(Vec<String>),
}

impl FileConfig {
    /// As the user spelt them, whether as `command` or as `steps`.
    pub(super) fn commands(&self) -> impl Iterator<Item = &CommandConfig> {
        self.command.iter().chain(self.steps.iter().flatten())
    }

    pub(super) fn accepts_no_convergence(&self) -> bool {
        self.accept.contains(&Accepted::NoConvergence)
    }

    pub(super) fn check_keys_suit(&self, kind: &str) -> Result<(), ConfigError> {
        const SOLVERS: [&str; 5] = ["calculix", "abaqus", "nastran", "ansys", "ls-dyna"];
        let keys: [(_, _, &[_]); 8] = [
            ("accept", !self.accept.is_empty(), &SOLVERS[..2]),
            ("cpus", self.cpus.is_some(), &SOLVERS),
            ("tokens", self.tokens.is_some(), &["abaqus"]),
            ("licence_wait", self.licence_wait.is_some(), &SOLVERS[1..]),
            ("inputs", self.inputs.is_some(), &["dakota"]),
            (
                "parameters_file",
                self.parameters_file.is_some(),
                &["dakota"],
            ),
            ("results_file", self.results_file.is_some(), &["dakota"]),
            ("aprepro", self.aprepro.is_some(), &["dakota"]),
        ];
        for (key, is_given, kinds) in keys {
            if is_given && !kinds.contains(&kind) {
                let kinds = kinds.join("` or `");
                let message = format!("`{key}` is for the kind `{kinds}`, and this is `{kind}`");
                return Err(ConfigError::new(&[key], message));
            }
        }
        Ok(())
    }
}

/// A table, or a shorter way to say the same. Unlike an untagged enum, it lets a mistake inside
/// the table through with its key and its own message.
#[derive(Clone, Debug, schemars::JsonSchema)]
#[schemars(untagged, inline)]
pub(super) enum ShortOr<S, T> {
    Short(S),
    Table(T),
}

impl<'de, S: Deserialize<'de>, T: Deserialize<'de>> Deserialize<'de> for ShortOr<S, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Either(PhantomData))
    }
}

struct Either<S, T>(PhantomData<(S, T)>);

impl<'de, S: Deserialize<'de>, T: Deserialize<'de>> de::Visitor<'de> for Either<S, T> {
    type Value = ShortOr<S, T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a name or a table")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        S::deserialize(text.into_deserializer()).map(ShortOr::Short)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
        S::deserialize(SeqAccessDeserializer::new(list)).map(ShortOr::Short)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
        T::deserialize(MapAccessDeserializer::new(table)).map(ShortOr::Table)
    }
}
