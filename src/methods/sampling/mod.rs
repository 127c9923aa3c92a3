//! Methods that estimate the probability from random points.

use super::Entry;

pub(super) const METHODS: &[Entry] = &[];
