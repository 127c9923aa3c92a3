//! The default: picks a method for the problem.

use super::Entry;

pub(super) const METHODS: &[Entry] = &[];
