//! One run of subset simulation, from the whole distribution down to a goal.
//!
//! A level keeps the samples strictly below the next one in rank, which makes the estimate
//! unbiased at any size (Bréhier and others 2016).

use std::rc::Rc;

use super::chains::{Chains, Located, State, Target};
use crate::analysis::Halt;
use crate::analysis::details::SubsetLevel;
use crate::numerics::Stream;

/// Nothing is designed to a smaller probability than this.
pub(crate) const NEGLIGIBLE: f64 = 1e-30;

/// A run goes on until its levels have passed both.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub distance: f64,
    pub probability: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    Arrived,
    /// Every sample has this value.
    Plateau(f64),
    /// The thresholds converge to this value, short of the goal.
    Asymptote(f64),
    Negligible,
    Budget,
}

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    /// Whether the chains also propose from a fitted mixture.
    pub has_independence_sampler: bool,
    /// The conditional probability p0 of each level.
    pub level_probability: f64,
    pub goal: Goal,
    /// Whether one more level is sampled within the goal's distance, once that is reached.
    pub has_level_within_goal: bool,
    /// It gives up at a level less likely than this.
    pub negligible: f64,
}

/// A sample that lies in its own level, but not in the next.
pub(crate) struct Member<T> {
    /// The first-level sample that it stems from.
    pub family: usize,
    pub trial: Rc<T>,
    /// The probability of its level.
    pub weight: f64,
}

pub(crate) struct SubsetRun<T> {
    /// By family. Together they are a weighted sample of the whole distribution.
    pub strata: Vec<Member<T>>,
    pub levels: Vec<SubsetLevel>,
    pub ending: Ending,
}

impl<T: Located> SubsetRun<T> {
    /// Starts from level 0, the `first` samples of the whole distribution. Each level has as many.
    pub fn new(
        settings: &Settings,
        first: Vec<T>,
        stream: Stream,
        target: &mut Target<T>,
    ) -> Result<Self, Halt> {
        let size = first.len();
        let states = first.into_iter().enumerate();
        let mut states: Vec<State<T>> = states
            .map(|(family, trial)| State::new(family, trial, target))
            .collect();

        let mut run = Self {
            strata: Vec::new(),
            levels: Vec::new(),
            ending: Ending::Arrived,
        };
        let (mut chains, mut mass) = (Chains::new(settings.has_independence_sampler), 1.0);
        run.ending = loop {
            // The samples within the p0-quantile seed the Markov chains of the next level.
            let threshold = match run.next_threshold(settings, &states, mass) {
                Ok(threshold) => threshold,
                Err(ending) => break ending,
            };
            let seeds: Vec<State<T>> = states
                .iter()
                .filter(|state| state.distance <= threshold)
                .cloned()
                .collect();
            let level_stream = stream.child(run.levels.len() as u64);
            let grown = match chains.grow(&seeds, size, threshold, level_stream, target) {
                Err(Halt::Budget) => break Ending::Budget,
                other => other?,
            };
            let left = std::mem::replace(&mut states, grown).into_iter();
            run.retire(left.filter(|state| state.distance > threshold), mass);
            mass *= seeds.len() as f64 / size as f64;
            run.levels.push(SubsetLevel {
                threshold,
                probability: mass,
            });
        };
        run.retire(states, mass);
        run.strata.sort_by_key(|member| member.family);
        Ok(run)
    }

    fn retire(&mut self, states: impl IntoIterator<Item = State<T>>, weight: f64) {
        let member = |state: State<T>| Member {
            family: state.family,
            trial: state.trial,
            weight,
        };
        self.strata.extend(states.into_iter().map(member));
    }

    /// The largest distance that belongs to the next level, or why there is none.
    fn next_threshold(
        &self,
        settings: &Settings,
        states: &[State<T>],
        mass: f64,
    ) -> Result<f64, Ending> {
        let Settings {
            goal,
            level_probability,
            ..
        } = *settings;
        let mut distances: Vec<f64> = states.iter().map(|state| state.distance).collect();
        distances.sort_by(f64::total_cmp);
        let seeds = ((level_probability * states.len() as f64).round() as usize).max(1);
        let arrived = distances.partition_point(|distance| *distance <= goal.distance);
        // A last level with half the usual share is cheaper than one more.
        if 2 * arrived >= seeds && 0.5 * mass * level_probability <= goal.probability {
            let is_due = settings.has_level_within_goal && arrived < states.len();
            return if is_due {
                Ok(goal.distance)
            } else {
                Err(Ending::Arrived)
            };
        }
        let (lowest, highest) = (distances[0], distances[states.len() - 1]);
        let next = distances[seeds.min(states.len() - 1)];
        if lowest == highest {
            Err(Ending::Plateau(lowest))
        } else if mass < settings.negligible {
            Err(Ending::Negligible)
        } else if arrived == 0 && self.is_levelling_off(next - lowest, lowest - goal.distance) {
            Err(Ending::Asymptote(lowest))
        } else if lowest < next {
            Ok(next.next_down())
        } else {
            Ok(next)
        }
    }

    /// Whether the steps between thresholds shrink geometrically, and are tiny beside the distance
    /// that is `left`.
    fn is_levelling_off(&self, step: f64, left: f64) -> bool {
        let [.., first, second, third] = self.levels[..] else {
            return false;
        };
        let steps = [
            first.threshold - second.threshold,
            second.threshold - third.threshold,
        ];
        steps[1] < 0.7 * steps[0] && step < 0.7 * steps[1] && steps[1] < 1e-3 * left
    }
}
