//! What a method leaves behind of a failure domain, from which other probabilities follow at no runs.

use std::sync::Arc;

use super::half_space::HalfSpace;
use crate::probability::{UBatch, UPoint};

/// Failing points, of bounded number however long the sampling went on.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Failures {
    pub points: UBatch,
    /// The probability that each stands for. They add up to the probability of failure.
    pub weights: Vec<f64>,
}

impl Failures {
    /// Each point with its weight.
    pub fn iter(&self) -> impl Iterator<Item = (UPoint, f64)> {
        let weights = self.weights.iter().enumerate();
        weights.map(|(row, weight)| (self.points.point(row), *weight))
    }
}

/// A union of intersections of half-spaces.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CutSets {
    pub planes: Vec<HalfSpace>,
    /// Positions in `planes`. The region is where all of any one set hold.
    pub sets: Vec<Vec<usize>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Region {
    Sample(Arc<Failures>),
    Planes(CutSets),
}

/// The responses on one side of a level.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tail {
    pub level: f64,
    pub is_upper: bool,
    pub region: Region,
}
