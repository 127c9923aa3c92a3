//! Methods that estimate the probability from random points.

mod monte_carlo;

use super::Entry;

pub(super) const METHODS: &[Entry] = &[Entry::new::<monte_carlo::MonteCarlo>("monte-carlo")];
