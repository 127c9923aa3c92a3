//! MessagePack maps, read liberally: languages differ in how they encode numbers and text.

use std::borrow::Cow;

use rmpv::ValueRef;

use crate::frame;

/// Bounds the decoder's recursion. It spends two steps on each level of nesting.
const MAX_DEPTH: usize = 64;

/// Bytes that are not a message. The text completes "it sent ...".
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(String);

impl Malformed {
    pub(crate) fn new(what: impl Into<String>) -> Self {
        Self(what.into())
    }
}

/// The entries of a map that has been read.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a>(&'a [(ValueRef<'a>, ValueRef<'a>)]);

impl<'a> Fields<'a> {
    /// Calls `read` with the `type` and the fields of the one map that `body` must hold.
    pub(crate) fn of_message<T>(
        mut body: &[u8],
        read: impl FnOnce(&str, Fields<'_>) -> Result<T, Malformed>,
    ) -> Result<T, Malformed> {
        let value = rmpv::decode::read_value_ref_with_max_depth(&mut body, MAX_DEPTH).ok();
        let fields = value
            .as_ref()
            .and_then(Fields::of)
            .filter(|_| body.is_empty())
            .ok_or_else(|| Malformed::new("a frame that is not one MessagePack map"))?;
        read(&fields.required("type", "text", text)?, fields)
    }

    pub(crate) fn of(value: &'a ValueRef<'a>) -> Option<Self> {
        match value {
            ValueRef::Map(entries) => Some(Self(entries)),
            // Lua, PHP and R cannot tell an empty map from an empty list.
            ValueRef::Array(items) if items.is_empty() => Some(Self(&[])),
            _ => None,
        }
    }

    pub(crate) fn entries(self) -> impl Iterator<Item = (Cow<'a, str>, &'a ValueRef<'a>)> {
        let named = |(key, value): &'a (_, _)| Some((text(key)?, value));
        self.0.iter().filter_map(named)
    }

    /// A field that is nil counts as absent.
    pub(crate) fn get(self, key: &str) -> Option<&'a ValueRef<'a>> {
        let (_, value) = self.entries().find(|(name, _)| name == key)?;
        (!matches!(value, ValueRef::Nil)).then_some(value)
    }

    pub(crate) fn optional<T>(
        self,
        key: &str,
        expected: &str,
        read: impl FnOnce(&'a ValueRef<'a>) -> Option<T>,
    ) -> Result<Option<T>, Malformed> {
        let wrong = || Malformed(format!("a message whose `{key}` is not {expected}"));
        let value = self.get(key);
        value.map(|value| read(value).ok_or_else(wrong)).transpose()
    }

    pub(crate) fn required<T>(
        self,
        key: &str,
        expected: &str,
        read: impl FnOnce(&'a ValueRef<'a>) -> Option<T>,
    ) -> Result<T, Malformed> {
        self.optional(key, expected, read)?
            .ok_or_else(|| Malformed(format!("a message without `{key}`")))
    }
}

pub(crate) fn text<'a>(value: &'a ValueRef<'a>) -> Option<Cow<'a, str>> {
    match value {
        ValueRef::String(text) => Some(String::from_utf8_lossy(text.as_bytes())),
        ValueRef::Binary(bytes) => Some(String::from_utf8_lossy(bytes)),
        _ => None,
    }
}

pub(crate) fn number(value: &ValueRef<'_>) -> Option<f64> {
    match *value {
        ValueRef::F64(number) => Some(number),
        ValueRef::F32(number) => Some(number.into()),
        ValueRef::Integer(number) => number.as_f64(),
        _ => None,
    }
}

/// Also from a float, which is all that MATLAB and R have by default.
pub(crate) fn whole(value: &ValueRef<'_>) -> Option<u64> {
    let from_float = || number(value).filter(|number| *number >= 0.0 && number.fract() == 0.0);
    value.as_u64().or_else(|| Some(from_float()? as u64))
}

pub(crate) fn flag(value: &ValueRef<'_>) -> Option<bool> {
    match *value {
        ValueRef::Boolean(flag) => Some(flag),
        _ => Some(whole(value)? != 0),
    }
}

/// A map to be written, its entries in the order given.
#[derive(Default)]
pub(crate) struct Map<'a>(Vec<(ValueRef<'a>, ValueRef<'a>)>);

impl<'a> Map<'a> {
    pub(crate) fn message(kind: &'a str) -> Self {
        Self::default().with("type", kind)
    }

    pub(crate) fn with(self, key: &'a str, value: impl Into<ValueRef<'a>>) -> Self {
        self.maybe(key, Some(value))
    }

    pub(crate) fn maybe(mut self, key: &'a str, value: Option<impl Into<ValueRef<'a>>>) -> Self {
        self.0.extend(value.map(|value| (key.into(), value.into())));
        self
    }

    pub(crate) fn flag(self, key: &'a str, set: bool) -> Self {
        self.maybe(key, set.then_some(ValueRef::Boolean(true)))
    }

    pub(crate) fn into_frame(self) -> Vec<u8> {
        let mut body = Vec::with_capacity(256);
        // Writing to memory cannot fail.
        let _ = rmpv::encode::write_value_ref(&mut body, &self.into());
        frame::wrap(&body)
    }
}

impl<'a> From<Map<'a>> for ValueRef<'a> {
    fn from(map: Map<'a>) -> Self {
        Self::Map(map.0)
    }
}

impl<'a, V: Into<ValueRef<'a>>> FromIterator<(&'a String, V)> for Map<'a> {
    fn from_iter<I: IntoIterator<Item = (&'a String, V)>>(entries: I) -> Self {
        let entry = |(key, value): (&'a String, V)| (key.as_str().into(), value.into());
        Self(entries.into_iter().map(entry).collect())
    }
}
