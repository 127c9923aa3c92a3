//! A result for the terminal.

use super::Answer;
use super::decisions;
use super::table::Table;
use super::tables::{self, Units};

const MOST_VARIABLES: usize = 10;
const MOST_DESIGN_POINTS: usize = 3;
const MOST_VALUES: usize = 120;
const WIDTH: usize = 96;

pub(crate) fn render(answer: &Answer, units: &Units) -> String {
    let title = answer.title.as_deref().unwrap_or("Result");
    let mut text = Table::of_pairs(title, tables::facts(answer)).to_opening_text();

    text += &decisions::targets(answer).to_text(usize::MAX);
    text += &decisions::sweep(answer).to_text(MOST_VALUES);
    text += &decisions::posterior(answer).to_text(MOST_VARIABLES);
    let points = tables::design_points(answer, units);
    for table in points.iter().take(MOST_DESIGN_POINTS).flatten() {
        text += &table.to_text(MOST_VARIABLES);
    }
    if points.len() > MOST_DESIGN_POINTS {
        text += &format!("\nThe report has all {} design points.\n", points.len());
    }
    text += &tables::components(answer).to_text(usize::MAX);
    text += &decisions::constant_sensitivities(answer).to_text(MOST_VARIABLES);
    text += &tables::distribution(answer).to_text(usize::MAX);
    text += &tables::confidence_bounds(answer).to_text(usize::MAX);
    text += &list("Notes", &answer.outcome.notes);
    text + &list(
        "Warnings",
        answer
            .outcome
            .warnings
            .iter()
            .map(|warning| &warning.message),
    )
}

/// Wrapped paragraphs under a title, after a blank line. Nothing if there are none.
pub(crate) fn list<'a>(title: &str, items: impl IntoIterator<Item = &'a String>) -> String {
    let options = textwrap::Options::new(WIDTH)
        .initial_indent("  - ")
        .subsequent_indent("    ");
    let options = options
        .break_words(false)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    let items: String = items
        .into_iter()
        .map(|item| textwrap::fill(item, &options) + "\n")
        .collect();
    if items.is_empty() {
        items
    } else {
        format!("\n{title}\n{items}")
    }
}
