//! From the matches of a rule to one number, in constant memory.

use serde::Deserialize;

use super::wording::shortened;
use crate::Reading;
use crate::text::{Decimal, NotANumber, Number};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Reduce {
    First,
    Last,
    Min,
    Max,
    /// The largest magnitude, without its sign.
    MaxAbs,
    Sum,
}

impl Reduce {
    pub fn name(self) -> &'static str {
        match self {
            Self::First => "first",
            Self::Last => "last",
            Self::Min => "min",
            Self::Max => "max",
            Self::MaxAbs => "max-abs",
            Self::Sum => "sum",
        }
    }
}

/// A match as a number, or the sentence that says why it is none.
pub(super) type Value = Result<Number, String>;

pub(super) fn value_of(text: &str, decimal: Decimal) -> Value {
    Number::parse_with(text, decimal).map_err(|why| match why {
        NotANumber::Empty => "the value is empty".into(),
        NotANumber::AmbiguousMark => format!(
            "`{}` {why}; set `decimal_comma` in the rule, and print numbers without separators",
            shortened(text)
        ),
        _ => format!("`{}` {why}", shortened(text)),
    })
}

/// Gathers matches. `P` says where one was found, and becomes text only for the few that are shown.
pub(super) struct Matches<P> {
    reduce: Option<Reduce>,
    count: usize,
    kept: Option<(Value, P)>,
    second: Option<P>,
}

impl<P> Matches<P> {
    pub fn new(reduce: Option<Reduce>) -> Self {
        Self {
            reduce,
            count: 0,
            kept: None,
            second: None,
        }
    }

    /// The first two places, if nothing says what to make of several.
    pub fn rivals(&self) -> Option<[&P; 2]> {
        Some([&self.kept.as_ref()?.1, self.second.as_ref()?])
    }

    /// Whether the result depends on matches after the first.
    pub fn are_compared(&self) -> bool {
        self.count > 1 && self.reduce.is_some_and(|reduce| reduce != Reduce::First)
    }

    pub fn push(&mut self, mut value: Value, place: P) {
        self.count += 1;
        if let (Some(Reduce::MaxAbs), Ok(number)) = (self.reduce, &mut value) {
            number.value = number.value.abs();
        }
        let Some((kept, _)) = &mut self.kept else {
            self.kept = Some((value, place));
            return;
        };
        let replaces = match (self.reduce, kept, &value) {
            (None, ..) => {
                self.second.get_or_insert(place);
                return;
            }
            (Some(Reduce::Last), ..) => true,
            (Some(Reduce::First), ..) | (_, Err(_), _) => false,
            (.., Err(_)) => true,
            (Some(Reduce::Min), Ok(kept), Ok(new)) => new.value < kept.value,
            (Some(Reduce::Max | Reduce::MaxAbs), Ok(kept), Ok(new)) => new.value > kept.value,
            (Some(Reduce::Sum), Ok(sum), Ok(new)) => {
                // The digits of a printed zero say nothing about the scale of the others.
                if sum.value == 0.0 && new.value != 0.0 {
                    sum.resolution = new.resolution;
                } else if new.value != 0.0 {
                    sum.resolution = sum.resolution.max(new.resolution);
                }
                sum.value += new.value;
                false
            }
        };
        if replaces {
            self.kept = Some((value, place));
        }
    }

    /// `narrow` tells how to match fewer, and `absent` what is there when nothing matched.
    pub fn finish(
        self,
        locate: impl Fn(&P) -> String,
        narrow: &str,
        absent: impl FnOnce() -> String,
    ) -> Result<Reading, String> {
        let Some((value, place)) = self.kept else {
            return Err(absent());
        };
        let (count, place) = (self.count, locate(&place));
        if let Some(second) = &self.second {
            return Err(format!(
                "{count} values match; {narrow}, or set `reduce` to first, last, min, max, \
                 max-abs or sum. The first two:\n  {place}\n  {}",
                locate(second)
            ));
        }
        let Number { value, resolution } = value.map_err(|why| format!("{why}, at {place}"))?;
        if !value.is_finite() {
            return Err(format!("the sum of {count} values overflows, from {place}"));
        }
        let origin = match self.reduce.filter(|_| count > 1) {
            Some(Reduce::Sum) => format!("{place} (the first of {count} that are summed)"),
            Some(reduce) => format!("{place} ({} of {count})", reduce.name()),
            None => place,
        };
        Ok(Reading {
            value,
            resolution,
            gradient: None,
            origin: Some(origin),
        })
    }
}
