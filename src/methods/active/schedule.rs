//! The runs that have been planned but not answered. They go to the model a round at a time or, with
//! `batch = "jobs"`, one by one as jobs become free.

use crate::analysis::{Halt, Model};
use crate::kriging::runs::Runs;
use crate::numerics::matrix::{length, with_length};
use crate::probability::{UBatch, UPoint};

/// What a run is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// It lies near the limit state, and its error is typical of those that matter.
    Refine,
    /// It looks for a hidden mode, far out.
    Probe,
    Explore,
}

#[derive(Default)]
pub(super) struct Schedule {
    /// How many runs to keep under way. Without it, all that are planned make one round.
    jobs: Option<usize>,
    /// The first `under_way` have started.
    planned: Vec<(Vec<f64>, Purpose)>,
    under_way: usize,
    pub is_out_of_budget: bool,
}

impl Schedule {
    pub fn new(jobs: Option<usize>) -> Self {
        Self {
            jobs,
            ..Self::default()
        }
    }

    pub fn len(&self) -> usize {
        self.planned.len()
    }

    /// How many more runs could start now, where a round would have `round` of them.
    pub fn room(&self, round: usize) -> usize {
        match self.jobs {
            _ if self.is_out_of_budget => 0,
            Some(jobs) => jobs.saturating_sub(self.len()),
            None if self.planned.is_empty() => round,
            None => 0,
        }
    }

    pub fn is_by_rounds(&self) -> bool {
        self.jobs.is_none()
    }

    pub fn points(&self) -> Vec<Vec<f64>> {
        self.planned
            .iter()
            .map(|(point, _)| point.clone())
            .collect()
    }

    pub fn plan(&mut self, points: Vec<Vec<f64>>, purpose: Purpose) {
        for point in points {
            // Beyond this the variables are absurd, and nothing that happens there has any probability.
            let farthest = 10.0 + 4.0 * (point.len() as f64).sqrt();
            let point = if length(&point) > farthest {
                with_length(point, farthest)
            } else {
                point
            };
            self.planned.push((point, purpose));
        }
    }

    /// Drops the plans beyond `most`, as far as they have not started.
    pub fn truncate(&mut self, most: usize) {
        self.planned.truncate(most.max(self.under_way));
    }

    /// Waits for all that is planned.
    pub fn finish(&mut self, runs: &mut Runs, model: &mut dyn Model) -> Result<(), Halt> {
        while !self.planned.is_empty() {
            self.advance(runs, model)?;
        }
        Ok(())
    }

    /// Waits for some answers and adds them to `runs`. Returns what each was for.
    pub fn advance(
        &mut self,
        runs: &mut Runs,
        model: &mut dyn Model,
    ) -> Result<Vec<Purpose>, Halt> {
        let Some(jobs) = self.jobs else {
            let (points, mut purposes): (Vec<_>, Vec<_>) = self.planned.drain(..).unzip();
            let before = runs.len();
            match runs.evaluate(model, &points) {
                Err(Halt::Budget) => self.is_out_of_budget = true,
                other => other?,
            }
            purposes.truncate(runs.len() - before);
            return Ok(purposes);
        };
        let mut starting = Vec::new();
        for (point, _) in self.planned.iter_mut().take(jobs).skip(self.under_way) {
            starting.push(model.as_written(&UPoint(point.clone().into())));
            point.copy_from_slice(starting[starting.len() - 1].as_slice());
        }
        let finished = match model.evaluate_next(&starting, runs.wanted) {
            Err(Halt::Budget) => Default::default(),
            other => other?,
        };
        self.under_way += finished.accepted;
        if finished.accepted < starting.len() {
            self.is_out_of_budget = true;
            self.truncate(0);
        }
        let answered = finished.positions.iter().map(|&at| &self.planned[at]);
        let (points, purposes): (Vec<_>, Vec<_>) = answered
            .map(|(point, purpose)| (UPoint(point.clone().into()), *purpose))
            .unzip();
        runs.add(&UBatch::from_points(&points), finished.values);
        let mut positions = 0..;
        self.planned.retain(|_| {
            positions
                .next()
                .is_some_and(|at| !finished.positions.contains(&at))
        });
        self.under_way -= points.len();
        Ok(purposes)
    }
}
