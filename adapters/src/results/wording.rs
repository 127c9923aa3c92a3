//! Pieces of messages, kept short however large the file is.

use std::fmt::Display;

use indexmap::IndexSet;

/// The first few distinct `items`.
pub(super) fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    const MOST: usize = 16;
    let mut shown = IndexSet::new();
    for item in items {
        shown.insert(format!("`{}`", shortened(&item.to_string())));
        if shown.len() > MOST {
            shown.pop();
            shown.insert("...".into());
            break;
        }
    }
    if shown.is_empty() {
        return "nothing".into();
    }
    Vec::from_iter(shown).join(", ")
}

/// `text` on one short line, with single spaces and no control characters.
pub(super) fn shortened(text: &str) -> String {
    const MOST: usize = 120;
    let words = text
        .split_whitespace()
        .flat_map(|word| " ".chars().chain(word.chars()));
    let mut letters = words
        .skip(1)
        .map(|letter| if letter.is_control() { '?' } else { letter });
    let short: String = letters.by_ref().take(MOST).collect();
    short + if letters.next().is_some() { "..." } else { "" }
}

/// `truss.dat:12: 2 -1.9E+00 -1.5E+01`
pub(super) fn quote_line(file: &str, text: &str, line: usize) -> String {
    let content = text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
    format!("{file}:{line}: {}", shortened(content))
}

pub(super) fn line_at(text: &str, offset: usize) -> usize {
    1 + memchr::memchr_iter(b'\n', &text.as_bytes()[..offset]).count()
}

pub(super) fn last_line(text: &str) -> String {
    shortened(text.trim_end().rsplit('\n').next().unwrap_or_default())
}
