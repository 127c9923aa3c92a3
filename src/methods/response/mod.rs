//! The distribution of a response.

use super::Entry;

pub(super) const METHODS: &[Entry] = &[];
