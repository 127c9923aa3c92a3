//! Methods that stand a cheap model in for the solver.

use super::Entry;

pub(super) const METHODS: &[Entry] = &[];
