//! Pieces of messages, kept short however large the file is.

use std::fmt::Display;

use indexmap::IndexSet;

pub(super) const CUT_SHORT: &str =
    "the file is cut short: it stops within this number, with no line break";

/// With all its digits and no `.0`. `{:?}` keeps a number such as 2.2e-16 short.
pub(super) fn spelled(value: f64) -> String {
    format!("{value:?}").trim_end_matches(".0").into()
}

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

/// How a label tells that its row sums up the others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Summary {
    /// `Total` or `Mean`, which is never the name of a load case.
    Total,
    /// `Max`, `Summe` or `Page`.
    Word,
    /// `Total reaction`, or the load case `max wind`.
    Phrase,
}

pub(super) fn summary_in(label: &str) -> Option<Summary> {
    const TOTALS: [&str; 7] = [
        "total",
        "totals",
        "grand total",
        "subtotal",
        "sum",
        "mean",
        "average",
    ];
    const WORDS: [&str; 30] = [
        "max",
        "maximum",
        "maxima",
        "min",
        "minimum",
        "minima",
        "avg",
        "median",
        "std",
        "stdev",
        "rms",
        "norm",
        "count",
        "resultant",
        "value",
        "at",
        "node",
        "element",
        "page",
        "elapsed",
        "summe",
        "gesamt",
        "mittelwert",
        "somme",
        "moyenne",
        "suma",
        "totale",
        "totaal",
        "Σ",
        "∑",
    ];
    let is = |list: &[&str], word: &str| list.iter().any(|it| it.eq_ignore_ascii_case(word));
    if is(&TOTALS, label.trim_end_matches(':')) {
        return Some(Summary::Total);
    }
    let is_mark = |letter: char| letter.is_ascii_punctuation() || letter == ' ';
    let mut words = label.split(is_mark).filter(|word| !word.is_empty());
    let (first, rest) = (words.next()?, words.next());
    // `node 7` names a row.
    let is_name = rest.is_some() && is(&["node", "element", "at", "value"], first);
    let is_summary = (is(&TOTALS, first) || is(&WORDS, first)) && !is_name;
    is_summary.then_some(if rest.is_some() {
        Summary::Phrase
    } else {
        Summary::Word
    })
}
