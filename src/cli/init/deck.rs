//! What can be told from a user's input deck: its solver, and what may vary in it.

use std::fs;
use std::path::Path;

use clap::ValueEnum;
use indexmap::IndexMap;
use pfail_adapters::files::{Syntax, placeholder_names};
use pfail_adapters::text;

use super::keywords::{keyword, open_parameters, requests, skipped_parameters};
use crate::report::table::or_blank;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Kind {
    Abaqus,
    Calculix,
    Nastran,
    Ansys,
    LsDyna,
    Sap2000,
    Command,
}

impl Kind {
    pub fn name(self) -> String {
        or_blank(self.to_possible_value(), |it| it.get_name().to_owned())
    }
}

pub(super) struct Deck {
    pub kind: Kind,
    /// The name of the file to fill in, beside the study.
    pub template: String,
    /// Its contents, if it is not the deck itself.
    pub rewritten: Option<Vec<u8>>,
    /// With its present value, where the deck has one.
    pub variables: IndexMap<String, Option<f64>>,
    /// The `*PARAMETER`s that were not made variables.
    skipped: Vec<String>,
    /// See [`requests`].
    pub requests: Vec<String>,
}

fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

pub(super) fn has_deck_extension(path: &Path) -> bool {
    const KNOWN: &[&str] = &[
        "inp", "bdf", "nas", "k", "key", "dyn", "apdl", "mac", "s2k", "$2k", "tcl", "py", "sh",
        "dat", "txt", "json",
    ];
    KNOWN.contains(&&*extension(path))
}

impl Deck {
    pub fn read(path: &Path, kind: Option<Kind>) -> Result<Self, String> {
        let bytes =
            fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        let name = path.file_name().and_then(|name| name.to_str());
        let name = name.ok_or_else(|| format!("the name of {} is not Unicode", path.display()))?;
        let text = text::decode(&bytes);
        let mut deck = Self {
            kind: kind.unwrap_or_else(|| recognise(path, &text)),
            skipped: Vec::new(),
            requests: requests(&text),
            template: name.to_owned(),
            rewritten: None,
            variables: placeholder_names(&bytes)
                .into_iter()
                .map(|name| (name, None))
                .collect(),
        };
        // Whoever has written placeholders has chosen what varies.
        if deck.variables.is_empty() && deck.kind == Kind::Abaqus {
            deck.rewritten = Some(open_parameters(&bytes, &mut deck.variables));
            deck.skipped = skipped_parameters(&text);
            let stem = path.file_stem().unwrap_or_default().display();
            deck.template = format!("{stem}-template.inp");
        }
        if deck.variables.is_empty() {
            return Err(format!(
                "{} has nothing to vary. In a copy of it, write a name in double braces, such as \
                 {{{{thickness}}}}, in place of each uncertain number{}",
                path.display(),
                or_blank(deck.skipped_in_words(), |it| format!(". {it}"))
            ));
        }
        Ok(deck)
    }

    pub fn skipped_in_words(&self) -> Option<String> {
        let first = self.skipped.first()?;
        Some(format!(
            "These parameters stay fixed, since they are whole numbers or formulas, which may be \
             counts or labels: {}. To vary one, write `{first} = {{{{{first}}}}}` in the template and \
             add it to [variables].",
            self.skipped.join(", ")
        ))
    }
}

fn recognise(path: &Path, text: &str) -> Kind {
    const ABAQUS_ONLY: &[&str] = &["PARAMETER", "PART", "ASSEMBLY", "PREPRINT"];
    let keywords = || text.lines().filter_map(keyword);
    match Syntax::of(path, text.as_bytes()) {
        Some(Syntax::Nastran) => return Kind::Nastran,
        Some(Syntax::Ansys) => return Kind::Ansys,
        Some(Syntax::LsDyna) => return Kind::LsDyna,
        Some(Syntax::Abaqus) | None => {}
    }
    if text.contains("TABLE:") || matches!(&*extension(path), "s2k" | "$2k") {
        Kind::Sap2000
    } else if !keywords().any(|word| matches!(&*word, "NODE" | "STEP" | "INCLUDE" | "PARAMETER")) {
        Kind::Command
    } else if keywords().any(|word| ABAQUS_ONLY.contains(&&*word)) || has_only_abaqus() {
        Kind::Abaqus
    } else {
        Kind::Calculix
    }
}

/// The two share most of their keywords, so what is installed has the last word.
fn has_only_abaqus() -> bool {
    let has = |program| pfail_adapters::os::find_program(program).is_some();
    has("abaqus") && !has("ccx")
}
