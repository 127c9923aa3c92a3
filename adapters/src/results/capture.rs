//! Whether what a regex captured is a whole number, and not a piece of one.

use std::ops::Range;

use super::formats::has_exponent;
use super::reduce::{Value, value_of};
use super::wording::{CUT_SHORT, shortened};
use crate::text::{Decimal, Number};

/// What may separate thousands and never decimals.
const GROUP_MARKS: [char; 5] = ['\'', '’', '\u{a0}', '\u{2009}', '\u{202f}'];

/// Refuses what a careless pattern cuts out of a number: from `-15.7D+02`, the `-15.7`, the `02`,
/// and the `5.7D+02` that a greedy `.*` leaves.
pub(super) fn whole_number(
    text: &str,
    range: Range<usize>,
    pattern: &str,
    decimal: Decimal,
) -> Value {
    let captured = text[range.clone()].trim_end();
    let number = value_of(captured, decimal)?;
    let end = range.start + captured.len();
    let captured = captured.trim_start();
    let start = end - captured.len();
    let (before, after) = (&text[..start], &text[end..]);
    let is_digit = |letter: char| letter.is_ascii_digit();
    let is_integer = !captured.contains(['.', ',']);

    let digits_after = after.len() - after.trim_start_matches(is_digit).len();
    let whole_digits = captured
        .trim_start_matches(['+', '-'])
        .find('.')
        .unwrap_or(0);
    // Fixed fields that were counted for two digits of the exponent, where there are three.
    let loses_exponent = has_exponent(captured)
        && match after[digits_after..].starts_with('.') {
            true => digits_after == whole_digits + 1,
            false => digits_after == 1,
        };
    if loses_exponent && captured.starts_with('-') && pattern.contains('{') {
        return value_of(&text[start..=end], decimal);
    }
    let is_group = |text: &str| text.len() - text.trim_start_matches(is_digit).len() == 3;
    let loses_groups = after.strip_prefix(GROUP_MARKS).is_some_and(is_group)
        || (is_group(captured)
            && before
                .strip_suffix(GROUP_MARKS)
                .is_some_and(|it| it.ends_with(is_digit)));
    // Old Windows libraries print NaN as `-1.#IND`.
    if after.trim_start_matches('.').starts_with('#')
        && captured.trim_matches(['+', '-', '.']) == "1"
    {
        return value_of(
            text[start..].split_whitespace().next().unwrap_or_default(),
            decimal,
        );
    }
    if matches!(
        after.as_bytes(),
        [b'e' | b'E' | b'D'] | [b'e' | b'E' | b'D', b'+' | b'-']
    ) {
        return Err(CUT_SHORT.into());
    }

    // A bare point may end a sentence.
    let printed_end = start + Number::length_at_start_of(&text[start..]).unwrap_or(0);
    let rest = text.get(end..printed_end).unwrap_or_default();
    let loses_end = rest.len() > 1 && !rest.starts_with(is_digit);
    let is_exponent = is_integer
        && (before.strip_suffix(['+', '-']).unwrap_or(before))
            .strip_suffix(['e', 'E', 'd', 'D'])
            .is_some_and(|before| before.trim_end_matches(is_digit).ends_with('.'));
    // Digits may touch where the pattern counts out fixed fields.
    let is_unsigned = !captured.starts_with(['+', '-']);
    let ends_in_number = before
        .strip_suffix('.')
        .unwrap_or(before)
        .ends_with(is_digit);
    // Fortran may print a half as `.500`.
    let ends_in_point = before.strip_suffix('.').is_some_and(|before| {
        before.is_empty() || before.ends_with([' ', '\t', '\n', '=', '+', '-'])
    });
    let loses_start = is_unsigned && (ends_in_number || (is_integer && ends_in_point));
    let loses_digits = !pattern.contains('{') && (after.starts_with(is_digit) || loses_start);
    // A pattern that spells out the sign or the comma leaves it on purpose.
    let loses_sign = is_unsigned
        && before
            .strip_suffix(['-', '\u{2212}'])
            .is_some_and(|before| {
                !before.ends_with(|letter: char| letter.is_alphanumeric() || letter == '-')
            })
        && !["-(", "-?(", "-]?(", "-+]?("]
            .iter()
            .any(|sign| pattern.contains(sign));
    let loses_decimals = is_integer
        && !pattern.contains(',')
        && after
            .strip_prefix(',')
            .is_some_and(|after| after.starts_with(is_digit));
    if loses_end
        || loses_exponent
        || loses_groups
        || is_exponent
        || loses_digits
        || loses_sign
        || loses_decimals
    {
        return Err(format!(
            "the regex captures `{}`, which is only a part of the number; capture it with `\\s(\\S+)`",
            shortened(captured)
        ));
    }
    Ok(number)
}
