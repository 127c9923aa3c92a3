//! The text of a study and its overrides, and showing a mistake in them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use pfail_adapters::{Excerpt, text};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::Override;
use super::mistake::{Mistake, Place};

/// Tens of thousands of variables would fit.
const LARGEST_STUDY: u64 = 16 << 20;

/// Why a study cannot be used.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct StudyError {
    message: String,
    excerpt: Option<Box<Excerpt>>,
}

impl StudyError {
    pub(super) fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            excerpt: None,
        }
    }

    /// The file at fault, with the line and the column, both counted from 1.
    pub fn position(&self) -> Option<(&Path, usize, usize)> {
        let excerpt = self.excerpt.as_deref()?;
        let before = &excerpt.text[..excerpt.text.floor_char_boundary(excerpt.span.start)];
        Some((&excerpt.path, excerpt.line, before.chars().count() + 1))
    }

    /// The message, then the line at fault with a caret.
    pub fn render(&self, colour: bool) -> String {
        let Some(excerpt) = &self.excerpt else {
            return format!("error: {}", self.message);
        };
        let start = excerpt.text.floor_char_boundary(excerpt.span.start);
        let end = excerpt.text.ceil_char_boundary(excerpt.span.end).max(start);
        let snippet = Snippet::source(&excerpt.text)
            .path(excerpt.path.display().to_string())
            .line_start(excerpt.line)
            .annotation(AnnotationKind::Primary.span(start..end));
        let renderer = if colour {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        renderer.render(&[Level::ERROR.primary_title(&self.message).element(snippet)])
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub path: PathBuf,
    pub text: String,
    /// Whether the file was not Unicode, and so was read as Windows-1252.
    pub(super) is_encoding_guessed: bool,
    pub overrides: Vec<Override>,
}

impl Source {
    pub fn read(path: &Path, overrides: Vec<Override>) -> Result<Self, StudyError> {
        let refuse = |why: &str| StudyError::new(format!("cannot read {}: {why}", path.display()));
        let metadata = path.metadata().map_err(|why| refuse(&why.to_string()))?;
        if metadata.is_dir() {
            return Err(refuse("it is a folder; name the study's .toml file"));
        }
        if metadata.len() > LARGEST_STUDY {
            let limit = LARGEST_STUDY >> 20;
            return Err(refuse(&format!("a study file may have up to {limit} MiB")));
        }
        let (text, is_encoding_guessed) =
            text::read_noting_guess(path).map_err(|why| refuse(&why.to_string()))?;
        Ok(Self {
            path: path.to_owned(),
            text,
            is_encoding_guessed,
            overrides,
        })
    }

    /// For a study whose one limit state, `g`, is a function that the caller evaluates.
    pub fn for_closure(text: &str) -> Result<Self, StudyError> {
        let mut source = Self {
            path: "study".into(),
            text: text.to_owned(),
            is_encoding_guessed: false,
            overrides: Vec::new(),
        };
        let keys = source.parse()?;
        let tables = ["define", "solvers", "limit_states", "system"];
        if let Some(table) = tables.into_iter().find(|table| keys.get(table).is_some()) {
            let message = format!("[{table}] has no use here: the function is the limit state");
            return Err(source.explain(Mistake::in_key(&[table], message)));
        }
        let of_analysis = |name: &str| keys.get("analysis")?.get(name);
        let mut tables = ["sweep", "design", "evidence"].into_iter();
        let table = tables.find(|it| keys.get(it).is_some()).map(|it| vec![it]);
        let sensitivities = of_analysis("sensitivities").map(|_| vec!["analysis", "sensitivities"]);
        if let Some(key) = table.or(sensitivities) {
            let message = "this needs the `pfail` command, which shares runs between analyses";
            return Err(source.explain(Mistake::in_key(&key, message)));
        }
        if of_analysis("response").is_some_and(|response| response.as_str() != Some("g")) {
            let message = "the response can only be \"g\", the value of the function";
            return Err(source.explain(Mistake::in_value(&["analysis", "response"], message)));
        }
        source
            .overrides
            .push(Override::flag("limit_states", "g", 0));
        Ok(source)
    }

    /// The study's keys, with the overrides in place.
    pub(super) fn parse(&self) -> Result<Value, StudyError> {
        let table: Table = self.text.parse().map_err(|error: toml::de::Error| {
            let excerpt = error.span().map(|span| self.excerpt(span));
            let hint = excerpt.as_deref().map_or("", syntax_hint);
            StudyError {
                message: format!("{}{hint}", error.message()),
                excerpt,
            }
        })?;
        let mut study = Value::Table(table);
        for change in &self.overrides {
            change.apply(&mut study)?;
        }
        Ok(study)
    }

    pub(super) fn explain(&self, mistake: Mistake) -> StudyError {
        let (span, found) = self.locate(&mistake);
        let caused_it = |change: &&Override| {
            mistake.key.starts_with(&change.key) || !found && change.key.starts_with(&mistake.key)
        };
        let excerpt = match (mistake.place, self.overrides.iter().rfind(caused_it)) {
            (Place::Elsewhere(excerpt), _) => Some(excerpt),
            (_, Some(change)) => {
                return StudyError::new(format!("{}: {}", change.argument, mistake.message));
            }
            (_, None) => span.map(|span| self.excerpt(span)),
        };
        let message = match excerpt {
            Some(_) => mistake.message,
            None => format!("{}: {}", self.path.display(), mistake.message),
        };
        StudyError { message, excerpt }
    }

    /// The bytes at fault, or those of the nearest key that is written; and which it is.
    fn locate(&self, mistake: &Mistake) -> (Option<Range<usize>>, bool) {
        let Ok(root) = DeTable::parse(&self.text) else {
            return (None, false);
        };
        let root = DeValue::Table(root.into_inner());
        let (mut value, mut key_span, mut value_span) = (&root, None, None);
        for part in &mistake.key {
            let entry = match value {
                DeValue::Table(table) => {
                    (table.get_key_value(part.as_str())).map(|(key, inner)| (key.span(), inner))
                }
                _ => (part.parse().ok().and_then(|at: usize| value.get(at)))
                    .map(|inner| (inner.span(), inner)),
            };
            let Some((span, inner)) = entry else {
                return (key_span, false);
            };
            (value, key_span, value_span) = (inner.get_ref(), Some(span), Some(inner.span()));
        }
        let span = match (&mistake.place, value_span, value.as_str()) {
            (Place::Key, ..) => key_span,
            (Place::Within(part), Some(whole), Some(string)) => {
                // With escapes in the string, its bytes are not the file's.
                let start = self.text[whole.clone()].find(string);
                let start = start.map(|offset| whole.start + offset.max(1));
                Some(start.map_or(whole, |start| start + part.start..start + part.end))
            }
            (_, whole, _) => whole,
        };
        (span, true)
    }

    fn excerpt(&self, span: Range<usize>) -> Box<Excerpt> {
        let start = self.text.floor_char_boundary(span.start);
        let before = &self.text[..start];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = self.text[line_start..].lines().next().unwrap_or_default();
        Box::new(Excerpt {
            path: self.path.clone(),
            line: before.matches('\n').count() + 1,
            text: line.to_owned(),
            span: start - line_start..span.end.max(start) - line_start,
        })
    }
}

/// Names the habits from other programs that TOML refuses.
fn syntax_hint(excerpt: &Excerpt) -> &'static str {
    let line = &excerpt.text;
    let (before, after) = line.split_at(line.floor_char_boundary(excerpt.span.start));
    let ends_in_comma = |text: &str| {
        let number = text.trim_end_matches(|c: char| c.is_ascii_digit());
        let number = number.strip_suffix(',').unwrap_or_default();
        number.ends_with(|c: char| c.is_ascii_digit())
    };
    let around = line.get(..before.len() + after.find([' ', '}']).unwrap_or(after.len()));
    let around = around.unwrap_or(line).trim_end_matches([' ', ',']);
    if line.contains(['\u{a0}', '\u{2007}', '\u{202f}']) {
        "; this line has a non-breaking space, as text from a web page or a word processor may: \
         type an ordinary space in its place"
    } else if line.contains(['\u{200b}', '\u{2060}', '\u{feff}', '\u{ad}']) {
        "; this line has an invisible character, such as a zero-width space: type it again"
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "; use plain quotes (\"), not typographic ones"
    } else if before.ends_with('\\') || after.starts_with('\\') {
        "; put text with backslashes in single quotes"
    } else if ends_in_comma(around) || ends_in_comma(before.trim_end_matches([' ', ','])) {
        "; write numbers with a decimal point, not a comma"
    } else {
        ""
    }
}
