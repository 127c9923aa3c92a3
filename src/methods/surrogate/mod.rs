//! Methods that stand a cheap model in for the solver.

mod active;
mod answer;
mod design;
mod dice;
mod doubt;
mod egra;
mod emulator;
mod findings;
mod gp;
mod hdmr;
mod integral;
mod levels;
mod matrix;
mod population;
mod process;
mod runs;

pub(crate) use active::{Active, Effort, MOST_VARIABLES};

use super::Entry;

pub(super) const METHODS: &[Entry] = &[
    Entry::new::<Active>("active"),
    Entry::new::<egra::Egra>("egra"),
    Entry::new::<gp::Gp>("gp"),
    Entry::new::<hdmr::Hdmr>("hdmr"),
    Entry::new::<hdmr::Multicut>("multicut-hdmr"),
];
