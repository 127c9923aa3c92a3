//! Methods built on the most likely points of failure.

use super::Entry;

pub(super) const METHODS: &[Entry] = &[];
