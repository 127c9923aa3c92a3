//! The `regex` rule.

use std::ops::Range;

use regex::{Captures, Regex, RegexBuilder};

use super::capture::whole_number;
use super::query::Query;
use super::reduce::{Matches, value_of};
use super::wording::{CUT_SHORT, last_line, line_at, quote_line, shortened};
use crate::text::{Cut, Decimal, Number};
use crate::{Labels, Reading};

/// What a program prints in place of a number, or a number in any spelling.
const ANY_VALUE: &str = r"(?-x: *(?<lost>[-+]?(?:(?i:nan|inf(?:inity)?)(?-u:\b)(?:\([a-z]*\))?|\*{2,}|[0-9]\.#[A-Z]+[0-9]*(?:[eE][-+][0-9]+)?|\.?[0-9](?:[0-9.]|[,'’][0-9])*(?:[eEdD]?[-+]?[0-9]+)?)))";

#[derive(Debug)]
pub(super) struct Pattern {
    regex: Regex,
    /// The group that captures the number; 0 is the whole match.
    group: usize,
    /// The pattern with [`ANY_VALUE`] in that group's place, to find the values that it skips.
    lenient: Option<Regex>,
    /// What comes before the group, and then the end of the file within a word.
    unfinished: Option<Regex>,
}

/// Where a number starts, and its label.
type Place<'a> = (usize, Option<&'a str>);

impl Pattern {
    pub fn new(pattern: &str) -> Result<Self, String> {
        let regex = Regex::new(pattern).map_err(|error| {
            let error = error.to_string();
            let cause = error.rsplit("error: ").next().unwrap_or_default();
            format!("this is not a regular expression: {cause}")
        })?;
        let groups = groups(pattern);
        let is_outer = |group: &Range<usize>| {
            !groups
                .iter()
                .any(|it| it.start < group.start && group.end <= it.end)
        };
        let group = match regex.capture_names().position(|name| name == Some("value")) {
            Some(named) => named,
            None if groups.iter().filter(|group| is_outer(group)).count() > 1 => {
                return Err("several groups could hold the number; write its group as \
                            `(?<value>...)`, or the others as `(?:...)`"
                    .into());
            }
            None => usize::from(regex.captures_len() > 1),
        };
        let span = group.checked_sub(1).and_then(|at| groups.get(at));
        let around = span.map(|span| (&pattern[..span.start], &pattern[span.end..]));
        let variant = |text: String| Regex::new(&text).ok();
        Ok(Self {
            regex,
            group,
            lenient: around
                .and_then(|(before, after)| variant(format!("{before}{ANY_VALUE}{after}"))),
            unfinished: around
                .and_then(|(before, _)| variant(format!(r"{before}(?<lost>[-+.0-9eEdD]*)\z"))),
        })
    }

    pub fn as_str(&self) -> &str {
        self.regex.as_str()
    }

    pub fn read(&self, text: &str, query: &Query) -> Result<Reading, String> {
        let decimal = query.decimal.unwrap_or(Decimal::Unknown);
        let quote = |offset| quote_line(query.file, text, line_at(text, offset));
        let mut matches = Matches::<Place>::new(query.reduce, query.options);
        // The end of the last match, the words around its number, and the last two numbers.
        let (mut end, mut context, mut before) = (0, None, Vec::new());
        let skipped = |matches: &mut Matches<Place>, gap: Range<usize>, context: Option<&str>| {
            for (start, value) in self.skipped(text, gap, context) {
                match value_of(value, decimal) {
                    Ok(_) if !value.contains(['\'', '’']) => query.warn(|| {
                        format!(
                            "the regex passes over a number that it cannot match, at {}",
                            quote(start)
                        )
                    }),
                    Ok(_) => matches.push(
                        Err(format!("the regex cannot match `{}`", shortened(value))),
                        (start, None),
                    ),
                    lost => matches.push(lost, (start, None)),
                }
            }
        };
        for found in self.regex.captures_iter(text) {
            let whole = found.get_match();
            let range = found
                .get(self.group)
                .map_or(whole.start()..whole.start(), |it| it.range());
            let own = context.get_or_insert_with(|| words_around(&found, &range));
            skipped(&mut matches, end..whole.start(), Some(own));
            end = whole.end();
            let mut value = whole_number(text, range.clone(), self.as_str(), decimal);
            let captured = text[range.clone()].trim();
            match (range.end == text.len()).then(|| Number::looks_cut(captured, &before)).flatten() {
                Some(Cut::Surely) => value = Err(CUT_SHORT.into()),
                Some(Cut::Perhaps) => query.warn(|| format!("the file may be cut short: it stops at a number that is shorter than those before it, at {}", quote(range.start))),
                None => {}
            }
            before = Vec::from_iter(before.last().copied().into_iter().chain([captured]));
            matches.push(
                value,
                (
                    range.start,
                    found.name("label").map(|it| it.as_str().trim()),
                ),
            );
        }
        skipped(&mut matches, end..text.len(), context.as_deref());
        let last_line = text.rfind('\n').map_or(0, |at| at + 1);
        if let Some((unfinished, context)) = self.unfinished.as_ref().zip(context)
            && (end..text.len()).contains(&last_line)
            && let Some(found) = unfinished.captures_at(text, last_line)
            && let Some(lost) = found.name("lost")
            && let words = words_around(&found, &lost.range())
            && !words.is_empty()
            && context.starts_with(&words)
        {
            matches.push(Err(CUT_SHORT.into()), (lost.start(), None));
        }
        matches.finish(
            |&(offset, _)| quote(offset),
            "make the regex stricter",
            || self.why_no_match(text, query.file),
            |places| {
                let labels = match Option::<Vec<_>>::from_iter(places.iter().map(|it| it.1)) {
                    Some(keys) => Labels::new(Vec::new(), keys),
                    None => Labels::numbered("match", places.len()),
                };
                (labels, None)
            },
        )
    }

    /// The values in a `gap` between matches that stand where the pattern expects its number, among
    /// the same words as the first match has. Such a value is NaN, or has another spelling.
    fn skipped<'t>(
        &self,
        text: &'t str,
        gap: Range<usize>,
        context: Option<&str>,
    ) -> Vec<(usize, &'t str)> {
        let (mut start, mut values) = (gap.start, Vec::new());
        let Some(lenient) = &self.lenient else {
            return values;
        };
        // A line that has a match is not looked at again.
        let end = match gap.end < text.len() {
            true => text[gap.clone()]
                .rfind('\n')
                .map_or(gap.start, |at| gap.start + at),
            false => gap.end,
        };
        if start > 0 && !text[..start].ends_with('\n') {
            start = text[start..end].find('\n').map_or(end, |at| start + at);
        }
        while start < end
            && let Some(found) = lenient.captures_at(&text[..end], start)
        {
            start = found
                .get_match()
                .end()
                .max(text.ceil_char_boundary(start + 1));
            let Some(lost) = found.name("lost") else {
                continue;
            };
            let words = words_around(&found, &lost.range());
            // Without any words, a line of asterisks is a rule and other numbers are other things.
            let has_subject = found.get_match().as_str().trim() != lost.as_str();
            let is_alone = || {
                let is_own_line = text[..lost.start()].trim_end_matches(' ').ends_with('\n')
                    && text[lost.end()..].trim_start_matches(' ').starts_with('\n');
                is_own_line && lost.as_str().ends_with(char::is_alphabetic)
            };
            let is_number = Number::parse_with(lost.as_str(), Decimal::Either).is_ok();
            let is_meant = if has_subject {
                !is_number || !words.is_empty()
            } else {
                is_alone()
            };
            if is_meant
                && context.is_none_or(|context| context == words)
                && (context.is_some() || !is_number)
            {
                values.push((lost.start(), lost.as_str()));
            }
        }
        values
    }

    fn why_no_match(&self, text: &str, file: &str) -> String {
        let matches =
            |builder: &mut RegexBuilder| builder.build().is_ok_and(|it| it.is_match(text));
        let builder = || RegexBuilder::new(self.as_str());
        let advice = if matches(builder().multi_line(true)) {
            "; start it with `(?m)` for `^` and `$` to match at every line".into()
        } else if matches(builder().multi_line(true).case_insensitive(true)) {
            "; the letter case differs, which `(?i)` at its start would ignore".into()
        } else {
            format!(", which ends `{}`", last_line(text))
        };
        format!(
            "the regex `{}` matches nothing in {file}{advice}",
            self.as_str()
        )
    }
}

/// The letters of a match outside its `number`.
fn words_around(found: &Captures, number: &Range<usize>) -> String {
    let whole = found.get_match();
    let letters = whole
        .as_str()
        .char_indices()
        .filter(|(at, letter)| letter.is_alphabetic() && !number.contains(&(whole.start() + at)));
    // The exponent of another number is no word.
    letters
        .map(|(_, letter)| letter)
        .filter(|letter| !"eEdD".contains(*letter))
        .collect()
}

/// Where the capturing groups of a valid pattern stand in it, in their order.
fn groups(pattern: &str) -> Vec<Range<usize>> {
    let (mut groups, mut classes, mut open) = (Vec::new(), 0, Vec::new());
    let mut letters = pattern.char_indices();
    while let Some((at, letter)) = letters.next() {
        match letter {
            '\\' => drop(letters.next()),
            '[' => classes += 1,
            ']' if classes > 0 => classes -= 1,
            '(' if classes == 0 => {
                let rest = letters.as_str();
                let captures =
                    !rest.starts_with('?') || rest.starts_with("?<") || rest.starts_with("?P<");
                open.push(captures.then_some(groups.len()));
                groups.extend(captures.then_some(at..pattern.len()));
            }
            ')' if classes == 0 => {
                if let Some(group) = open.pop().flatten() {
                    groups[group].end = at + 1;
                }
            }
            _ => {}
        }
    }
    groups
}
