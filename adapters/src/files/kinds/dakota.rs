//! An analysis driver written for Dakota, called as Dakota calls it.

use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use super::{Kind, Reader, Verdict, text_of};
use crate::files::command::CommandConfig;
use crate::files::config::{FileConfig, ShortOr};
use crate::files::source::Fingerprint;
use crate::files::template::{Fields, Format};
use crate::paths::inside_folder;
use crate::results::ReadOptions;
use crate::text::{self, Number};
use crate::{ConfigError, Digest, Failure, Output, Reading, Reduction, Setting, os};

/// Values end in this column.
const WIDTH: usize = 43;
const DECIMALS: usize = 15;

#[derive(Clone)]
pub(super) struct Dakota {
    /// Each with the position of its field.
    inputs: Vec<(String, usize)>,
    outputs: Vec<Output>,
    parameters_file: String,
    results_file: String,
    aprepro: bool,
}

impl Dakota {
    pub fn new(
        config: &FileConfig,
        setting: &Setting,
        fields: &mut Fields,
    ) -> Result<Self, ConfigError> {
        let file = |key, given: &Option<String>, usual| {
            let message = "expected a file inside the run's folder";
            let name = inside_folder(given.as_deref().unwrap_or(usual));
            let name = name.filter(|name| !name.contains('/'));
            name.ok_or_else(|| ConfigError::new(&[key], message))
        };
        let names = config.inputs.as_deref().unwrap_or(setting.default_inputs);
        let mut inputs = Vec::new();
        for (at, name) in names.iter().enumerate() {
            let added = fields.add_all(name, Format::exponent(DECIMALS));
            let mistake = |why| ConfigError::new(&["inputs", &at.to_string()], why);
            inputs.extend(added.map_err(mistake)?);
        }
        let message = "list the driver's responses in order, such as `outputs = [\"stress\"]`";
        let responses = match &config.outputs {
            Some(ShortOr::Short(names)) if !names.is_empty() => names,
            Some(_) => return Err(ConfigError::new(&["outputs"], message)),
            None => return Err(ConfigError::new(&[], message)),
        };
        let output = |(at, name): (usize, &String)| Output {
            name: name.clone(),
            rule: format!("response {}", at + 1),
            reduction: Reduction::NoRows,
        };
        Ok(Self {
            inputs,
            outputs: responses.iter().enumerate().map(output).collect(),
            parameters_file: file("parameters_file", &config.parameters_file, "params.in")?,
            results_file: file("results_file", &config.results_file, "results.out")?,
            aprepro: config.aprepro.unwrap_or(false),
        })
    }

    fn parameters(&self, texts: &[String], id: u32) -> String {
        let mut file = String::new();
        let mut line = |value: &str, tag: &str, aprepro_tag: &str| {
            file += &match self.aprepro {
                true => format!("{:20}{{ {aprepro_tag:15} = {value:>22} }}\n", ""),
                false => format!("{value:>WIDTH$} {tag}\n"),
            };
        };
        let (inputs, outputs) = (
            self.inputs.len().to_string(),
            self.outputs.len().to_string(),
        );
        line(&inputs, "variables", "DAKOTA_VARS");
        for (name, field) in &self.inputs {
            line(&texts[*field], name, name);
        }
        line(&outputs, "functions", "DAKOTA_FNS");
        for (number, output) in (1..).zip(&self.outputs) {
            let tag = format!("ASV_{number}:{}", output.name);
            line("1", &tag, &tag);
        }
        line(&inputs, "derivative_variables", "DAKOTA_DER_VARS");
        for (number, (name, _)) in (1..).zip(&self.inputs) {
            let tag = format!("DVV_{number}:{name}");
            line(&number.to_string(), &tag, &tag);
        }
        line("0", "analysis_components", "DAKOTA_AN_COMPS");
        line(&id.to_string(), "eval_id", "DAKOTA_EVAL_ID");
        line("0", "metadata", "DAKOTA_METADATA");
        file
    }

    /// Values with or without labels. Derivatives, which come after them in brackets, are ignored.
    fn responses(&self, results: &str) -> Result<Vec<Reading>, String> {
        // A bracket that is glued to a label, as in `u[0]`, is part of it.
        let starts_derivatives = |&(at, _): &(usize, &str)| {
            let word = results[..at]
                .rsplit(char::is_whitespace)
                .next()
                .unwrap_or_default();
            word.is_empty() || Number::parse(word).is_ok()
        };
        let end = results.match_indices('[').find(starts_derivatives);
        let values = &results[..end.map_or(results.len(), |(at, _)| at)];
        let mut readings: Vec<Reading> = Vec::new();
        let mut is_labelled = true;
        for word in values.split_whitespace() {
            let named = self.outputs.iter().position(|output| output.name == word);
            match Number::parse(word) {
                Ok(Number { value, resolution }) => readings.push(Reading {
                    value,
                    resolution,
                    origin: Some(format!("{}: {word}", self.results_file)),
                    ..Reading::default()
                }),
                Err(_) if named.is_some_and(|at| at + 1 != readings.len()) => {
                    return Err(format!(
                        "the label `{word}` is out of place: each value comes before its label, \
                         in the order of `outputs`"
                    ));
                }
                Err(why) if is_labelled || named.is_none() && !is_label(word, why) => {
                    return Err(format!("`{word}` {why}"));
                }
                Err(_) => {
                    is_labelled = true;
                    continue;
                }
            }
            is_labelled = false;
        }
        match (readings.len(), self.outputs.len()) {
            (found, wanted) if found == wanted => Ok(readings),
            (found, wanted) => Err(format!(
                "it has {found} values, and `outputs` names {wanted}"
            )),
        }
    }
}

fn is_label(word: &str, why: text::NotANumber) -> bool {
    why == text::NotANumber::Other && word.starts_with(|c: char| !c.is_ascii_digit() && c != '-')
}

/// Puts the two files in place of Dakota's tokens for them. `${RESULTS}` is the shell's, and
/// `{{RESULTS}}` a placeholder.
fn with_tokens(text: &str, files: [String; 2]) -> String {
    let mut text = text.to_owned();
    for (token, file) in ["{PARAMETERS}", "{RESULTS}"].into_iter().zip(files) {
        let places: Vec<_> = text.rmatch_indices(token).map(|(at, _)| at).collect();
        for at in places {
            if !text[..at].ends_with(['$', '{']) {
                text.replace_range(at..at + token.len(), &file);
            }
        }
    }
    text
}

impl Kind for Dakota {
    fn complete(&self, command: &CommandConfig, _is_alone: bool) -> CommandConfig {
        let files = [&self.parameters_file, &self.results_file];
        match command {
            CommandConfig::Words(words) if !words.is_empty() => {
                let words = words
                    .iter()
                    .map(|word| with_tokens(word, files.map(String::clone)));
                CommandConfig::Words(words.chain(files.map(String::clone)).collect())
            }
            CommandConfig::Shell(text) if !text.trim().is_empty() => {
                let files = files.map(|file| os::quoted(file.as_ref()).display().to_string());
                let text = with_tokens(text.trim_end(), files.clone());
                CommandConfig::Shell(format!("{text} {}", files.join(" ")))
            }
            empty => empty.clone(),
        }
    }

    fn environment(&self) -> Vec<(OsString, OsString)> {
        vec![
            (
                "DAKOTA_PARAMETERS_FILE".into(),
                (&self.parameters_file).into(),
            ),
            ("DAKOTA_RESULTS_FILE".into(), (&self.results_file).into()),
        ]
    }

    fn own_file(&self) -> Option<&str> {
        Some(&self.parameters_file)
    }

    fn prepare(&self, texts: &[String], key: Option<Digest>, folder: &Path) -> Result<(), Failure> {
        // Drivers name scratch files after it, so it differs between runs and fits a C `int`.
        let id = key.map_or(0, |Digest([a, b, c, d, ..])| {
            u32::from_le_bytes([a, b, c, d]) >> 2
        });
        let path = folder.join(&self.parameters_file);
        let written = fs::write(&path, self.parameters(texts, id + 1));
        written.map_err(|error| Failure::cannot("write", &path, &error))
    }

    fn add_to(&self, fingerprint: &mut Fingerprint) {
        fingerprint.add("parameters file", &self.parameters_file);
        fingerprint.add("results file", &self.results_file);
        fingerprint.add("aprepro", [u8::from(self.aprepro)]);
        for (name, _) in &self.inputs {
            fingerprint.add("variable", name);
        }
        for output in &self.outputs {
            fingerprint.add("response", &output.name);
        }
    }

    fn reader(&self, _config: &FileConfig) -> Result<Arc<dyn Reader>, ConfigError> {
        Ok(Arc::new(self.clone()))
    }

    fn judge(&self, folder: &Path) -> Verdict {
        let results = text_of(folder, &self.results_file);
        match results.trim_start().get(..4) {
            Some(start) if start.eq_ignore_ascii_case("fail") => Verdict::Failed(format!(
                "the driver wrote `{start}` in {}",
                self.results_file
            )),
            _ => Verdict::Fine,
        }
    }
}

impl Reader for Dakota {
    fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    fn files(&self) -> Vec<&str> {
        vec![&self.results_file]
    }

    fn read(&self, folder: &Path, _: ReadOptions) -> Result<Vec<Reading>, String> {
        let name = &self.results_file;
        let results = text::read(&folder.join(name));
        let results =
            results.map_err(|error| format!("cannot read the driver's {name}: {error}"))?;
        self.responses(&results)
            .map_err(|why| format!("{name}: {why}"))
    }
}
