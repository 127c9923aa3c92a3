//! The default: picks a method for the problem.

use super::Entry;
use super::design_point::Form;

pub(super) const METHODS: &[Entry] = &[Entry::new::<Form>("auto")];
