//! How a template spells ASCII. That is all that filling it needs to know of its encoding.

use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Units {
    /// Bytes for an ASCII character.
    pub size: usize,
    big_endian: bool,
}

impl Units {
    pub const BYTES: Self = Self {
        size: 1,
        big_endian: false,
    };

    /// The units in which the file starts with a byte-order mark or with its first character.
    pub fn of(bytes: &[u8]) -> Self {
        let head = text::decode(&bytes[..bytes.len().min(4096)]);
        let starts = ['\u{feff}', head.chars().next().unwrap_or('\u{feff}')];
        let wide = [(4, false), (4, true), (2, false), (2, true)];
        let mut wide = wide
            .into_iter()
            .map(|(size, big_endian)| Self { size, big_endian });
        let fits = |units: &Self| {
            let first = units.codes(bytes).next();
            starts.iter().any(|&start| first == Some(start.into()))
        };
        wide.find(fits).unwrap_or(Self::BYTES)
    }

    pub fn encode(self, ascii: &str) -> Vec<u8> {
        let mut bytes = vec![0; ascii.len() * self.size];
        let low = if self.big_endian { self.size - 1 } else { 0 };
        for (unit, byte) in bytes.chunks_exact_mut(self.size).zip(ascii.bytes()) {
            unit[low] = byte;
        }
        bytes
    }

    fn codes(self, bytes: &[u8]) -> impl DoubleEndedIterator<Item = u32> {
        let push = |code: u32, byte: &u8| code << 8 | u32::from(*byte);
        bytes.chunks_exact(self.size).map(move |unit| {
            if self.big_endian {
                unit.iter().fold(0, push)
            } else {
                unit.iter().rfold(0, push)
            }
        })
    }

    /// One character for each unit, right for those that are ASCII.
    pub fn letters(self, bytes: &[u8]) -> impl DoubleEndedIterator<Item = char> {
        self.codes(bytes)
            .map(|code| char::from_u32(code).unwrap_or('\u{fffd}'))
    }

    pub fn decode(self, bytes: &[u8]) -> String {
        match self.size {
            1 => text::decode(bytes).into_owned(),
            _ => self.letters(bytes).collect(),
        }
    }
}
