//! Where straight lines fail, for `line` and `directional`. All lines advance together, a batch a
//! round, and each may cross the limit state any number of times.

use std::ops::Range;

use nalgebra::DVector;

use super::counting::CountingModel;
use super::estimate::{Probability, Tally, Trial, Weights};
use super::sampler::{Sampler, Schedule};
use crate::analysis::{Code, Halt, Outcome, Problem, Quantity};
use crate::probability::{UBatch, UPoint};

/// How near to a crossing a run must come. Interpolation then does much better.
const TOLERANCE: f64 = 0.01;
/// The same for the edge of a stretch without values, which only bisection can find.
const GAP_TOLERANCE: f64 = 0.02;
/// A local minimum of |g| is not refined between runs that are closer than this.
const NARROWEST_DIP: f64 = 0.15;
/// The error that this leaves in the probability.
const LEAST_COV: f64 = 2e-3;
const MOST_ROUNDS: usize = 40;
/// The points that stand for a failing stretch, in sensitivities and components.
const POINTS_PER_STRETCH: usize = 3;
/// Warn if more than this share of the probability lies in stretches shorter than the spacing of
/// the runs.
const NOTABLE_SHARE: f64 = 0.05;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Safe,
    Failing,
    Unknown,
}

struct Node {
    at: f64,
    trial: Trial,
}

impl Node {
    fn state(&self) -> State {
        match self.trial.margin {
            margin if margin.is_nan() => State::Unknown,
            ..=0.0 => State::Failing,
            _ => State::Safe,
        }
    }

    fn size(&self) -> f64 {
        self.trial.margin.abs()
    }

    /// Where the straight line through both values is zero.
    fn secant(&self, other: &Self) -> f64 {
        self.at
            - self.trial.margin * (other.at - self.at) / (other.trial.margin - self.trial.margin)
    }
}

/// A method's random rays, and the probability along each.
pub(crate) trait Rays {
    /// The rays `block`, with their crossings located. Those of `later` are likely to follow, and
    /// `pf` is the estimate so far.
    fn trace(
        &self,
        model: &mut CountingModel,
        block: Range<u64>,
        later: Range<u64>,
        pf: Option<f64>,
    ) -> Result<Vec<Ray>, Halt>;

    /// The probability of lying further along than `at`.
    fn beyond(&self, at: f64) -> f64;

    fn position(&self, beyond: f64) -> f64;
}

/// The points `base + at * direction`, with `at` in `span`.
pub(crate) struct Ray {
    base: DVector<f64>,
    direction: DVector<f64>,
    span: Range<f64>,
    /// Between 0 and 1. It shifts the runs, so that no place is passed over by every line.
    pub jitter: f64,
    /// Which of several families of lines it belongs to.
    pub owner: usize,
    /// The inverse of that family's share of the lines.
    pub weight: f64,
    /// Ascending.
    nodes: Vec<Node>,
}

impl Ray {
    pub fn new(base: DVector<f64>, direction: DVector<f64>, span: Range<f64>, jitter: f64) -> Self {
        Self {
            base,
            direction,
            span,
            jitter,
            owner: 0,
            weight: 1.0,
            nodes: Vec::new(),
        }
    }

    pub fn point(&self, at: f64) -> UPoint {
        UPoint(&self.base + &self.direction * at)
    }

    pub fn add(&mut self, at: f64, trial: Trial) {
        let place = self.nodes.partition_point(|node| node.at < at);
        self.nodes.insert(place, Node { at, trial });
    }

    /// The places and margins of its runs, ascending.
    pub fn runs(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> {
        self.nodes.iter().map(|node| (node.at, node.trial.margin))
    }

    /// The best guess at the change of state after node `index`, and whether it is good enough.
    fn crossing(&self, index: usize) -> (f64, bool) {
        let (low, high) = (&self.nodes[index], &self.nodes[index + 1]);
        let (middle, width) = (low.at.midpoint(high.at), high.at - low.at);
        if low.size().is_nan() || high.size().is_nan() {
            return (middle, width < GAP_TOLERANCE);
        }
        let inside = |at: f64| Some(at).filter(|at| (low.at..=high.at).contains(at));
        let across = inside(low.secant(high));
        let (near, outer) = if low.size() < high.size() {
            (low, index.checked_sub(1))
        } else {
            (high, Some(index + 2))
        };
        let outer = outer
            .and_then(|outer| self.nodes.get(outer))
            .filter(|outer| outer.state() == near.state());
        let is_close = |at: f64| (at - near.at).abs() < TOLERANCE;
        let Some(outer) = outer else {
            // A huge value on the far side makes any point look close, so one more run must agree.
            let aside = near.at + 0.5 * TOLERANCE * (middle - near.at).signum();
            let at = across.map_or(middle, |at| if is_close(at) { aside } else { at });
            return if width < TOLERANCE {
                (middle, true)
            } else {
                (at, false)
            };
        };
        match (across, inside(near.secant(outer))) {
            (Some(across), Some(along)) => {
                let is_settled = width < TOLERANCE || (is_close(across) && is_close(along));
                let prefers_along = (outer.at - near.at).abs() < width
                    || is_close(across) != is_close(along) && is_close(across);
                (if prefers_along { along } else { across }, is_settled)
            }
            _ => (middle, width < TOLERANCE),
        }
    }

    /// The nodes after which the state changes.
    fn changes(&self) -> impl Iterator<Item = usize> {
        let pairs = self.nodes.windows(2).enumerate();
        pairs
            .filter(|(_, pair)| pair[0].state() != pair[1].state())
            .map(|(index, _)| index)
    }

    /// The next run for each crossing that needs one. Every fourth round bisects, in case
    /// interpolation stagnates.
    fn refinements(&self, round: usize) -> impl Iterator<Item = f64> {
        self.changes().filter_map(move |index| {
            let (low, high) = (self.nodes[index].at, self.nodes[index + 1].at);
            let (at, is_settled) = self.crossing(index);
            let halves = (round > 4 && round % 4 == 1) || at <= low || at >= high;
            let is_needed = !is_settled && low < self.span.end && high > self.span.start;
            is_needed.then_some(if halves { low.midpoint(high) } else { at })
        })
    }

    /// A run beside each local minimum of |g| at which a convex g could cross zero between the
    /// runs.
    fn dips(&self) -> impl Iterator<Item = f64> {
        self.nodes.windows(3).filter_map(|three| {
            let [before, here, after] = three else {
                return None;
            };
            let is_dip = [before, after]
                .iter()
                .all(|side| side.state() == here.state() && side.size() > here.size());
            // How far the slope from one neighbour carries on towards the other.
            let fall = |from: &Node, to: &Node| {
                let width = (to.at - here.at).abs();
                let slope = (from.size() - here.size()) / (from.at - here.at).abs();
                if width > NARROWEST_DIP {
                    slope * width
                } else {
                    0.0
                }
            };
            let (fall, side) = match (fall(before, after), fall(after, before)) {
                (onwards, back) if onwards > back => (onwards, after),
                (_, back) => (back, before),
            };
            (is_dip && fall > here.size()).then_some(here.at + 0.4 * (side.at - here.at))
        })
    }

    /// The stretches of one state, each with its nodes. The outer ones have no end.
    fn stretches(&self) -> Vec<(Range<f64>, &[Node])> {
        let (mut stretches, mut start, mut first) = (Vec::new(), f64::NEG_INFINITY, 0);
        for index in self.changes() {
            let (end, _) = self.crossing(index);
            stretches.push((start..end, &self.nodes[first..=index]));
            (start, first) = (end, index + 1);
        }
        stretches.extend(
            self.nodes
                .get(first..)
                .filter(|rest| !rest.is_empty())
                .map(|rest| (start..f64::INFINITY, rest)),
        );
        stretches
    }

    /// A point of the stretch with these `nodes`, its limit states interpolated between the runs.
    fn trial_at(&self, at: f64, nodes: &[Node]) -> Trial {
        let after = nodes
            .partition_point(|node| node.at < at)
            .clamp(1, nodes.len().max(2) - 1);
        let (one, other) = (&nodes[after - 1], nodes.get(after).unwrap_or(&nodes[0]));
        let share = (at - one.at) / (other.at - one.at);
        let pairs = one.trial.limit_states.iter().zip(&other.trial.limit_states);
        let between = |(one, other): (&f64, &f64)| match one + share * (other - one) {
            value if value.is_finite() => value,
            _ => one.min(*other),
        };
        Trial {
            u: self.point(at),
            margin: one.trial.margin,
            limit_states: pairs.map(between).collect(),
        }
    }
}

/// Runs each ray at its `places`, and says whether there were any. `ahead` may start in idle slots.
pub(crate) fn advance(
    rays: &mut [Ray],
    model: &mut CountingModel,
    ahead: &[UPoint],
    places: impl Fn(&Ray) -> Vec<f64>,
) -> Result<bool, Halt> {
    let (mut wanted, mut points) = (Vec::new(), Vec::new());
    for (index, ray) in rays.iter().enumerate() {
        for at in places(ray) {
            wanted.push((index, at));
            points.push(ray.point(at));
        }
    }
    if points.is_empty() {
        return Ok(false);
    }
    if !ahead.is_empty() {
        model.announce(&UBatch::from_points(ahead), Quantity::Failure);
    }
    for ((index, at), trial) in wanted.into_iter().zip(model.trials(points)?) {
        rays[index].add(at, trial);
    }
    Ok(true)
}

/// Locates every crossing, along with the runs that `explore` asks for.
pub(crate) fn settle(
    rays: &mut [Ray],
    model: &mut CountingModel,
    ahead: &[UPoint],
    explore: impl Fn(&Ray) -> Vec<f64>,
) -> Result<(), Halt> {
    for round in 0..MOST_ROUNDS {
        let places = |ray: &Ray| {
            explore(ray)
                .into_iter()
                .chain(ray.refinements(round))
                .chain(ray.dips())
                .collect()
        };
        if !advance(rays, model, ahead, places)? {
            break;
        }
    }
    Ok(())
}

/// The sampler whose units are rays.
pub(crate) struct RaySampler<'a> {
    problem: &'a Problem,
    rays: &'a dyn Rays,
    schedule: Schedule,
    tally: Tally,
    /// A stretch shorter than this can lie between two runs.
    spacing: f64,
    /// The probability in such stretches, safe or not, and that in all failing ones.
    short: f64,
    failing: f64,
}

impl<'a> RaySampler<'a> {
    pub fn new(problem: &'a Problem, rays: &'a dyn Rays, schedule: Schedule, spacing: f64) -> Self {
        let mut tally = Tally::new(problem, Weights::WhereFailing);
        tally.least_cov = LEAST_COV;
        Self {
            problem,
            rays,
            // Each ray holds all its runs until its block ends.
            schedule: Schedule {
                smallest_block: 32,
                largest_block: schedule.largest_block / 32,
                ..schedule
            },
            tally,
            spacing,
            short: 0.0,
            failing: 0.0,
        }
    }

    fn add(&mut self, ray: &Ray) {
        let mut trials = Vec::new();
        for (stretch, nodes) in ray.stretches() {
            let outside = self.rays.beyond(stretch.end.min(ray.span.end));
            let mass = self.rays.beyond(stretch.start.max(ray.span.start)) - outside;
            if mass <= 0.0 {
                continue;
            }
            let (state, weight) = (nodes[0].state(), ray.weight * mass);
            if state != State::Unknown && stretch.end - stretch.start < self.spacing {
                self.short += weight;
            }
            if state != State::Safe {
                self.failing += weight;
                trials.extend((0..POINTS_PER_STRETCH).map(|point| {
                    let share = (point as f64 + ray.jitter) / POINTS_PER_STRETCH as f64;
                    let at = self.rays.position(outside + share * mass);
                    (ray.trial_at(at, nodes), weight / POINTS_PER_STRETCH as f64)
                }));
            }
        }
        self.tally
            .add(trials.iter().map(|(trial, weight)| (trial, *weight)));
        self.tally.units += 1;
    }
}

impl Sampler for RaySampler<'_> {
    fn schedule(&self) -> Schedule {
        self.schedule
    }

    fn units(&self) -> u64 {
        self.tally.units
    }

    fn advance(
        &mut self,
        model: &mut CountingModel,
        block: Range<u64>,
        later: Range<u64>,
    ) -> Result<(), Halt> {
        let pf = self.probability().map(|so_far| so_far.value);
        for ray in self.rays.trace(model, block, later, pf)? {
            self.add(&ray);
        }
        Ok(())
    }

    fn probability(&self) -> Option<Probability> {
        self.tally.probability()
    }

    fn conclude(&self, outcome: &mut Outcome) {
        self.tally.conclude(self.problem, outcome);
        if self.short > NOTABLE_SHARE * self.failing {
            let message = "Lines enter and leave the failure domain within less than the distance \
                           between their runs, so some of it is passed over and the interval does \
                           not allow for that. Use `directional` with a smaller `step`, or `subset`.";
            outcome.warn(Code::NarrowRegions, message);
        }
    }
}
