//! Numbers as Fortran, C and spreadsheets print them.

/// A finite number read from text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    pub value: f64,
    /// One unit of the last digit printed.
    pub resolution: f64,
}

/// What is known about the decimal mark of a file. It settles what `1,234` and `1.234` mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
    /// Either mark, from a program that never groups thousands.
    Either,
    /// A point is the decimal mark, and so is a comma that cannot separate thousands.
    #[default]
    Unknown,
}

/// How sure it is that a number has lost its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cut {
    Perhaps,
    Surely,
}

/// Why a text is no number. It completes a sentence that starts with that text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NotANumber {
    #[error("is empty")]
    Empty,
    #[error("is not a finite number")]
    NotFinite,
    #[error("is a number that overflowed its field")]
    Asterisks,
    #[error("has a mark that may be decimal or may separate thousands")]
    AmbiguousMark,
    #[error("is not a number")]
    Other,
}

impl Number {
    /// Reads `-1.5`, `5159.`, `.5e3`, and Fortran's `1.0D+03`, `1.234-105` and `2.1+5`.
    pub fn parse(text: &str) -> Result<Self, NotANumber> {
        let text = text.trim();
        let spelling = Spelling::at_start_of(text)
            .filter(|spelling| spelling.length == text.len())
            .ok_or_else(|| why_not(text))?;
        let value = text
            .parse()
            .or_else(|_| format!("{}e{}", spelling.mantissa, spelling.exponent).parse::<f64>())
            .map_err(|_| NotANumber::Other)?;
        if !value.is_finite() {
            return Err(NotANumber::NotFinite);
        }
        let decimals = spelling
            .mantissa
            .split_once('.')
            .map_or(0, |(_, after)| after.len());
        let exponent = spelling.exponent.parse().unwrap_or(i64::MIN);
        let resolution = power_of_ten(exponent.saturating_sub(decimals as i64));
        Ok(Self { value, resolution })
    }

    /// Like [`parse`](Self::parse), and also `1,5`, `1.234,5`, `1,234.5` and a typographic minus.
    pub fn parse_with(text: &str, decimal: Decimal) -> Result<Self, NotANumber> {
        let text = text.trim();
        if decimal == Decimal::Comma && may_be_grouped(text, '.') {
            return Err(NotANumber::AmbiguousMark);
        }
        // Readers ask this of every word, and few have a mark that could change the answer.
        let is_mark = |byte: u8| matches!(byte, b',' | b'\'' | 0x80..);
        match Self::parse(text) {
            Err(NotANumber::Other) if text.bytes().any(is_mark) => {}
            settled => return settled,
        }
        let text = text.replace('\u{2212}', "-");
        if let Some(plain) = without_groups(&text).filter(|_| decimal != Decimal::Either) {
            return Self::parse(&plain.replace(',', "."));
        }
        match decimal {
            Decimal::Point | Decimal::Unknown if may_be_grouped(&text, ',') => {
                Err(NotANumber::AmbiguousMark)
            }
            Decimal::Comma if may_be_grouped(&text, '.') => Err(NotANumber::AmbiguousMark),
            Decimal::Point => Self::parse(&text),
            _ => Self::parse(&text.replace(',', ".")),
        }
    }

    /// Whether `last`, which a file stops at, has lost digits that the numbers `before` it have.
    /// Programs that print no trailing zeros also end files with short numbers that are whole.
    pub(crate) fn looks_cut(last: &str, before: &[&str]) -> Option<Cut> {
        fn parts(text: &str) -> Option<(&str, &str, usize)> {
            let Spelling {
                mantissa,
                exponent,
                length,
            } = Spelling::at_start_of(text)?;
            let (whole, decimals) = mantissa.split_once('.').unwrap_or((mantissa, ""));
            let digits = exponent.trim_start_matches(['+', '-']).len();
            let digits = if length > mantissa.len() { digits } else { 0 };
            (length == text.len()).then_some((
                whole.trim_start_matches(['+', '-']),
                decimals,
                digits,
            ))
        }
        let (whole, decimals, exponent) = parts(last)?;
        let before = Option::<Vec<_>>::from_iter(before.iter().map(|it| parts(it)))?;
        let first = *before.first()?;
        let is_padded = before.iter().any(|it| it.1.ends_with('0'));
        let is_mantissa = whole.len() <= 1 && (whole != "0" || first.0 == "0");
        let lost_exponent = before.iter().all(|it| it.2 > exponent) && exponent < 2;
        if lost_exponent && is_mantissa && (exponent == 1 || before.len() > 1 || is_padded) {
            return Some(Cut::Surely);
        }
        let is_fixed = before.len() > 1 && before.iter().all(|it| it.1.len() == first.1.len());
        let is_short = exponent == 0 && decimals.len() < first.1.len();
        let has_no_point = exponent == 0 && !last.contains('.') && is_fixed;
        ((lost_exponent && is_mantissa) || (is_short && ((is_fixed && is_padded) || has_no_point)))
            .then_some(Cut::Perhaps)
    }

    /// The length of the number that `text` starts with, which tells where Fortran left no gap
    /// between two, as in `-1.0E+00-2.0E+00`.
    pub(crate) fn length_at_start_of(text: &str) -> Option<usize> {
        Spelling::at_start_of(text).map(|spelling| spelling.length)
    }
}

impl Decimal {
    /// The mark that these cells show beyond doubt, if they agree.
    pub(crate) fn shown_by<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let (mut point, mut comma) = (false, false);
        for cell in cells {
            let (seen, mark) = match cell.bytes().rfind(|byte| b".,".contains(byte)) {
                Some(b'.') => (&mut point, '.'),
                Some(_) => (&mut comma, ','),
                None => continue,
            };
            *seen = *seen
                || (!may_be_grouped(cell, mark)
                    && cell.matches(mark).count() == 1
                    && Number::parse_with(cell, Self::Unknown).is_ok());
        }
        match (point, comma) {
            (true, false) => Self::Point,
            (false, true) => Self::Comma,
            _ => Self::Unknown,
        }
    }
}

struct Spelling<'a> {
    mantissa: &'a str,
    exponent: &'a str,
    length: usize,
}

impl<'a> Spelling<'a> {
    fn at_start_of(text: &'a str) -> Option<Self> {
        let bytes = text.as_bytes();
        let is = |at: usize, set: &[u8]| bytes.get(at).is_some_and(|byte| set.contains(byte));
        let after_sign = |at: usize| at + usize::from(is(at, b"+-"));
        let after_digits = |at: usize| {
            at + bytes[at..]
                .iter()
                .take_while(|byte| byte.is_ascii_digit())
                .count()
        };

        let whole_end = after_digits(after_sign(0));
        let has_point = is(whole_end, b".");
        let end = after_digits(whole_end + usize::from(has_point));
        if end == after_sign(0) + usize::from(has_point) {
            return None;
        }
        let has_letter = is(end, b"eEdDqQ");
        let exponent_start = end + usize::from(has_letter);
        let exponent_end = after_digits(after_sign(exponent_start));
        // `1-1` is a label, and `1.5-2.5` is two numbers.
        let has_exponent = exponent_end > after_sign(exponent_start)
            && (has_letter || (has_point && !is(exponent_end, b".")));
        let (exponent, length) = if has_exponent {
            (&text[exponent_start..exponent_end], exponent_end)
        } else {
            ("0", end)
        };
        Some(Self {
            mantissa: &text[..end],
            exponent,
            length,
        })
    }
}

fn why_not(text: &str) -> NotANumber {
    let word = text.trim_start_matches(['+', '-']).as_bytes();
    let starts = |start: &str| {
        word.get(..start.len())
            .is_some_and(|head| head.eq_ignore_ascii_case(start.as_bytes()))
    };
    let is = |whole: &str| word.len() == whole.len() && starts(whole);
    if text.is_empty() {
        NotANumber::Empty
    } else if text.bytes().all(|byte| byte == b'*') {
        NotANumber::Asterisks
    } else if ["nan", "inf", "infinity"].into_iter().any(is) || starts("nan(") || starts("1.#") {
        NotANumber::NotFinite
    } else {
        NotANumber::Other
    }
}

/// Exact where it can be, and the same on every machine, which `powi` is not.
pub(crate) fn power_of_ten(exponent: i64) -> f64 {
    const LARGEST_EXACT: u64 = 22;
    if exponent.unsigned_abs() > LARGEST_EXACT {
        return format!("1e{}", exponent.min(308)).parse().unwrap_or(0.0);
    }
    let power = (0..exponent.unsigned_abs()).fold(1.0, |power, _| power * 10.0);
    if exponent < 0 { 1.0 / power } else { power }
}

/// Whether `text` is a whole number with `mark` between its thousands, as `12,345` may be.
fn may_be_grouped(text: &str, mark: char) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let Some((first, rest)) = text.trim_start_matches(['+', '-']).split_once(mark) else {
        return false;
    };
    (1..=3).contains(&first.len())
        && digits(first)
        && !first.starts_with('0')
        && rest
            .split(mark)
            .all(|group| group.len() == 3 && digits(group))
}

/// `text` without its thousands separators, when a different decimal mark shows what they are.
fn without_groups(text: &str) -> Option<String> {
    let (whole, fraction) = text.split_at(text.rfind(['.', ','])?);
    // The comma of `1.234, and` belongs to the sentence.
    if !fraction[1..].starts_with(|first: char| first.is_ascii_digit()) {
        return None;
    }
    [',', '.', '\'', '\u{2019}', '\u{a0}', '\u{202f}']
        .into_iter()
        .find(|&mark| !fraction.starts_with(mark) && may_be_grouped(whole, mark))
        .map(|mark| whole.replace(mark, "") + fraction)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn reads_fortran_spellings_with_their_last_digit() {
        for (text, value, resolution) in [
            (" -1.575830E+01 ", -15.7583, 1e-5),
            ("1.5D+02", 150.0, 10.0),
            ("-2.946744-105", -2.946744e-105, 1e-111),
            ("2.1+5", 210_000.0, 1e4),
            ("-5159.", -5159.0, 1.0),
            ("+.50", 0.5, 0.01),
            ("12", 12.0, 1.0),
            ("1d3", 1000.0, 1000.0),
        ] {
            assert_eq!(
                Number::parse(text),
                Ok(Number { value, resolution }),
                "{text}"
            );
        }
    }

    #[test]
    fn says_why_a_text_is_no_number() {
        for text in ["NaN", "-nan(ind)", "+Infinity", "inf", "1e999", "-1.#IND"] {
            assert_eq!(Number::parse(text), Err(NotANumber::NotFinite), "{text}");
        }
        for text in [
            "1-1",
            "1.5-2.5",
            "-1.0E+00-2.0E+00",
            "1.5E",
            "1.5E+",
            ".",
            "-",
            "1,5",
            "2 m",
        ] {
            assert_eq!(Number::parse(text), Err(NotANumber::Other), "{text}");
        }
        assert_eq!(Number::parse("******"), Err(NotANumber::Asterisks));
        assert_eq!(Number::parse(" "), Err(NotANumber::Empty));
    }

    #[test]
    fn never_guesses_between_decimals_and_thousands() {
        let read = |text, decimal| Number::parse_with(text, decimal).map(|number| number.value);
        assert_eq!(read("1,5E+02", Decimal::Unknown), Ok(150.0));
        assert_eq!(read("0,125", Decimal::Unknown), Ok(0.125));
        assert_eq!(read("\u{2212}1.234,5", Decimal::Unknown), Ok(-1234.5));
        assert_eq!(read("1,234.5", Decimal::Point), Ok(1234.5));
        for text in ["1'234.5", "1\u{a0}234.5"] {
            assert_eq!(read(text, Decimal::Unknown), Ok(1234.5));
        }
        assert_eq!(read("1,234", Decimal::Comma), Ok(1.234));
        assert_eq!(read("1,234", Decimal::Either), Ok(1.234));
        assert_eq!(
            read("1,234", Decimal::Unknown),
            Err(NotANumber::AmbiguousMark)
        );
        assert_eq!(
            read("1.234", Decimal::Comma),
            Err(NotANumber::AmbiguousMark)
        );
        assert_eq!(read("1,5", Decimal::Point), Err(NotANumber::Other));
        assert_eq!(read("1.234,", Decimal::Unknown), Err(NotANumber::Other));
        assert_eq!(read("1,234.", Decimal::Unknown), Err(NotANumber::Other));
    }

    proptest! {
        #[test]
        fn reads_back_what_was_printed(value in prop::num::f64::NORMAL) {
            let text = format!("{value:e}").replace('e', "D");
            prop_assert_eq!(Number::parse(&text).unwrap().value, value);
        }

        #[test]
        fn whatever_it_accepts_is_finite(text in "[-+.,0-9eD*é−' ]{0,12}") {
            for decimal in [Decimal::Point, Decimal::Comma, Decimal::Either, Decimal::Unknown] {
                if let Ok(number) = Number::parse_with(&text, decimal) {
                    prop_assert!(number.value.is_finite() && number.resolution.is_finite());
                }
            }
        }
    }
}
