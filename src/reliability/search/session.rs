//! The state that the local searches on one limit state share.

use nalgebra::DVector;

use super::options::Search;
use super::point::{Found, Point};
use crate::analysis::details::Iteration;
use crate::reliability::limit_state::{LimitState, Sample};

pub(super) struct Session<'a> {
    pub options: &'a Search,
    pub tolerance: f64,
    pub origin: Sample,
    /// The sign of g at the origin.
    pub side: f64,
    /// The β beyond which a design point is of no interest.
    pub horizon: f64,
    /// A saddle, a flat origin or a second basin: each is a sign of several design points.
    pub suspects_more: bool,
    /// The normal at the first point of the first search.
    pub first_normal: Option<DVector<f64>>,
    pub searches: usize,
    pub found: &'a mut Found,
}

impl Session<'_> {
    /// A run across the limit state that proves `point` not to be the nearest.
    pub fn nearer_crossing(&self, g: &LimitState, point: &Point) -> Option<Sample> {
        let across = g.nearest_across(self.origin.value)?;
        let position_error = 0.01 + 2.0 * point.noise + point.position_error * point.position_error;
        (across.u.norm() < point.beta.abs() - position_error).then(|| across.clone())
    }

    pub fn log(&mut self, g: &LimitState, u: &DVector<f64>, value: f64) {
        let (beta, evaluations) = (self.side * u.norm() + 0.0, g.evaluations());
        tracing::debug!(
            "search {}: beta {beta:.4}, g {value:.4e}, {evaluations} runs, u {:.3?}",
            self.searches,
            &u.as_slice()[..u.len().min(4)]
        );
        self.found.iterations.push(Iteration {
            limit_state: None,
            search: self.searches,
            evaluations,
            beta,
            g: value,
        });
    }
}
