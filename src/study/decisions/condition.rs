//! From a condition such as `R > 120 and sag < 13` to limit states that fail where it holds.
//!
//! As a formula, a comparison is zero or one. A method needs the margin behind it, which has a slope.

use crate::analysis::FaultTree;

const MOST_COMPARISONS: usize = 100;
/// Brackets and definitions inside each other.
const DEEPEST: usize = 100;
/// Added to a margin of zero, it makes a comparison strict.
const LEAST: &str = "1e-300";

pub(super) struct Splitter<'a> {
    /// The formula that a name stands for.
    pub definition: &'a dyn Fn(&str) -> Option<&'a str>,
    /// Each is at most zero where its comparison holds.
    pub margins: Vec<String>,
}

impl Splitter<'_> {
    /// The events of the tree are positions in `margins`. `text` is a valid formula.
    pub fn split(&mut self, text: &str) -> Result<FaultTree, String> {
        self.part(text, true, 0)
    }

    fn part(&mut self, text: &str, holds: bool, depth: usize) -> Result<FaultTree, String> {
        if depth > DEEPEST || self.margins.len() >= MOST_COMPARISONS {
            return Err(format!(
                "[evidence] takes up to {MOST_COMPARISONS} comparisons, nested up to {DEEPEST} deep"
            ));
        }
        let (text, tokens) = (text.trim(), outer_tokens(text.trim()));
        for (word, needs_all) in [("or", !holds), ("and", holds)] {
            let cuts = tokens.iter().filter(|(_, token)| *token == word);
            let cuts: Vec<usize> = cuts.map(|(start, _)| *start).collect();
            if !cuts.is_empty() {
                let starts = [0].into_iter().chain(cuts.iter().map(|it| it + word.len()));
                let ends = cuts.iter().copied().chain([text.len()]);
                let parts = starts.zip(ends).map(|(start, end)| &text[start..end]);
                let members = parts.map(|part| self.part(part, holds, depth + 1));
                let members: Vec<FaultTree> = members.collect::<Result<_, _>>()?;
                let needed = if needs_all { members.len() } else { 1 };
                return Ok(FaultTree::AtLeast(needed, members));
            }
        }
        let comparison = tokens
            .iter()
            .find(|(_, it)| it.starts_with(['<', '>', '=', '!']));
        match (&tokens[..], comparison, (self.definition)(text)) {
            ([(_, "not"), ..], ..) => self.part(&text["not".len()..], !holds, depth + 1),
            (_, Some(&(start, operator)), _) => {
                let (left, right) = (&text[..start], &text[start + operator.len()..]);
                self.margins.push(margin(left, operator, right, holds));
                Ok(FaultTree::Event(self.margins.len() - 1))
            }
            ([(_, "(")], ..) if text.ends_with(')') => {
                self.part(&text[1..text.len() - 1], holds, depth + 1)
            }
            (.., Some(defined)) => self.part(defined, holds, depth + 1),
            _ => Err(
                "expected what was seen to hold: a comparison such as \"R > 120\", or \
                      several joined by `and`, `or` and `not`"
                    .to_owned(),
            ),
        }
    }
}

fn margin(left: &str, operator: &str, right: &str, holds: bool) -> String {
    let excess = format!("(({left}) - ({right}))");
    match (operator, holds) {
        ("<=", true) | (">", false) => excess,
        ("<", true) | (">=", false) => format!("{LEAST} + {excess}"),
        (">=", true) | ("<", false) => format!("-{excess}"),
        (">", true) | ("<=", false) => format!("{LEAST} - {excess}"),
        ("==", true) | ("!=", false) => format!("abs({excess})"),
        _ => format!("{LEAST} - abs({excess})"),
    }
}

/// The words, operators and opening brackets outside all brackets, each with its position.
fn outer_tokens(text: &str) -> Vec<(usize, &str)> {
    let kind = |it: char| match it {
        '<' | '>' | '=' | '!' => 1,
        _ if it.is_alphanumeric() || "_.".contains(it) => 2,
        _ => 0,
    };
    let mut tokens: Vec<(usize, &str)> = Vec::new();
    let (mut depth, mut in_label, mut before) = (0_usize, false, 0);
    for (start, character) in text.char_indices() {
        if depth == 0 && !in_label && !character.is_whitespace() {
            let joins = kind(character) == before && before > 0;
            let first = tokens.pop_if(|_| joins).map_or(start, |last| last.0);
            tokens.push((first, &text[first..start + character.len_utf8()]));
        }
        before = kind(character);
        match character {
            '[' | ']' => in_label = character == '[',
            '(' if !in_label => depth += 1,
            ')' if !in_label => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    tokens
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::{Formula, Names};

    #[test]
    fn the_margins_fail_exactly_where_the_condition_holds() {
        let names: Names = ["a", "order"].map(str::to_owned).into();
        let value = |text: &str, at: &[f64]| Formula::compile(text, &names).unwrap().evaluate(at);
        for text in [
            "a>1",
            "not a >= order",
            "(a + 1) * 2 <= (order)",
            "a == 1 or order != 2 and not(a < 1 or ((max(a > 0, order) > 1)))",
            "not (a <= 1 and order == 1)",
        ] {
            let mut splitter = Splitter {
                definition: &|_| None,
                margins: Vec::new(),
            };
            let tree = splitter.split(text).unwrap();
            for at in (0..16).map(|it| [f64::from(it % 4), f64::from(it / 4)]) {
                let margin = tree.margin(&mut |index| value(&splitter.margins[index], &at));
                assert_eq!(margin <= 0.0, value(text, &at) == 1.0, "{text} at {at:?}");
            }
        }
    }

    #[test]
    fn a_bracket_in_a_label_is_no_group() {
        let mut splitter = Splitter {
            definition: &|_| None,
            margins: Vec::new(),
        };
        assert!(splitter.split("(v[']('] > 1) + é").is_err());
    }
}
