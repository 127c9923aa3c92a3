//! The interface through which a method evaluates the limit state.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DVector;

use super::Estimate;
use super::formulas::{Formulas, Solution};
use crate::probability::{UBatch, UPoint};

/// What a method wants to know at a point. Only the solvers that it needs are run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    /// The margin of the whole system, at most zero where it fails. With one limit state, that one.
    Failure,
    /// A position in [`super::Problem::limit_states`].
    LimitState(usize),
    Response,
}

/// One quantity at each point of a batch.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Column {
    /// NaN where a run failed or a formula is undefined.
    pub values: Vec<f64>,
    /// How far each value moves when the solver's outputs move by one printed digit. Empty when
    /// no value passed through text. A solver that drops trailing zeros prints `2.5` for an exact
    /// number, so judge by the finest of several points.
    pub resolutions: Vec<f64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Values {
    pub wanted: Column,
    /// With [`Quantity::Failure`] and several limit states, each of them. NaN also where a
    /// sequence did not get as far.
    pub limit_states: Vec<Column>,
    /// With [`Quantity::Failure`], the response if the study has one.
    pub response: Option<Column>,
    /// One for each point, after [`Model::formulas`] has given some.
    pub solutions: Vec<Solution>,
}

/// The answer to [`Model::evaluate_next`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Finished {
    /// How many of the new points the budget allowed.
    pub accepted: usize,
    /// Of the rows of `values`, among the points that were under way, the oldest first.
    pub positions: Vec<usize>,
    pub values: Values,
}

impl Column {
    /// Of values that passed through no text.
    pub fn exact(values: Vec<f64>) -> Self {
        Self {
            values,
            resolutions: Vec::new(),
        }
    }
}

impl Values {
    /// With neither limit states nor a response.
    pub fn only(wanted: Column) -> Self {
        Self {
            wanted,
            ..Self::default()
        }
    }

    /// These exact rows, and then the `later` ones.
    pub fn then(mut self, later: Self) -> Self {
        let columns = [&mut self.wanted]
            .into_iter()
            .chain(&mut self.limit_states)
            .chain(&mut self.response);
        let later = [later.wanted]
            .into_iter()
            .chain(later.limit_states)
            .chain(later.response);
        columns
            .zip(later)
            .for_each(|(column, later)| column.values.extend(later.values));
        self
    }
}

/// Why a model gives no more values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    /// A method that has something to report catches this; one that has not passes it on.
    Budget,
    /// An error, an interruption or a fresh start, which the model's owner knows about. Always passed on.
    Aborted,
}

/// A batch whose points are made, and whose values are used, a piece at a time.
pub(crate) trait Pieces: Sync {
    fn count(&self) -> usize;

    fn points(&self, rows: Range<usize>) -> UBatch;

    /// Takes the values of the `points` that start at row `first`, in any order of pieces.
    fn take(&self, first: usize, points: &UBatch, values: &Values);
}

pub(crate) trait Model {
    /// Evaluates a batch, in parallel. Each point counts, one that was asked for before too.
    /// The values are fewer than the points when the budget ends within the batch, and
    /// [`Halt::Budget`] comes when it allows none.
    fn evaluate(&mut self, points: &UBatch, wanted: Quantity) -> Result<Values, Halt>;

    /// As [`Model::evaluate`], returning how many rows were evaluated. Formulas can then go from
    /// random numbers to a count within one core's cache. The pieces must not depend on the
    /// number of threads.
    fn evaluate_pieces(&mut self, pieces: &dyn Pieces, wanted: Quantity) -> Result<usize, Halt> {
        let points = pieces.points(0..pieces.count());
        let values = self.evaluate(&points, wanted)?;
        pieces.take(0, &points, &values);
        Ok(values.wanted.values.len())
    }

    /// Evaluates all of `points` or nothing.
    fn values_of_all(&mut self, points: &[UPoint], wanted: Quantity) -> Result<Values, Halt> {
        if points.is_empty() {
            return Ok(Values::default());
        }
        let values = self.evaluate(&UBatch::from_points(points), wanted)?;
        let is_whole = values.wanted.values.len() >= points.len();
        is_whole.then_some(values).ok_or(Halt::Budget)
    }

    /// The same, for the `wanted` quantity alone.
    fn evaluate_all(&mut self, points: &[UPoint], wanted: Quantity) -> Result<Column, Halt> {
        Ok(self.values_of_all(points, wanted)?.wanted)
    }

    /// One evaluation that also gives the gradient in u, if every solver involved offers its own.
    fn evaluate_with_gradient(
        &mut self,
        point: &UPoint,
        wanted: Quantity,
    ) -> Result<(Values, Option<DVector<f64>>), Halt> {
        let points = UBatch::from_points(std::slice::from_ref(point));
        Ok((self.evaluate(&points, wanted)?, None))
    }

    /// Names the points likely to follow the next batch, so that idle slots can start on them.
    /// `is_sure` means that all of them will be asked for. It never changes a result.
    fn anticipate(&mut self, _points: &UBatch, _wanted: Quantity, _is_sure: bool) {}

    /// Tells how many evaluations the whole analysis is expected to take, for the time left.
    fn expect(&mut self, _evaluations: u64) {}

    /// Tells the estimate so far, for whoever is watching.
    fn report(&mut self, _estimate: &Estimate) {}

    /// The point next to `point` whose variables fit the solvers' input fields exactly.
    fn as_written(&self, point: &UPoint) -> UPoint {
        point.clone()
    }

    /// The longest step in u near `point` that changes some solver input by just one written digit.
    fn input_resolution(&self, _point: &UPoint) -> f64 {
        0.0
    }

    /// How many solver runs can be under way at once.
    fn jobs(&self) -> usize {
        1
    }

    /// Adds `points` to those under way, and waits until some have finished. None may be under way
    /// when another kind of evaluation is asked for, or when the method returns.
    fn evaluate_next(&mut self, points: &[UPoint], wanted: Quantity) -> Result<Finished, Halt> {
        let values = self.evaluate(&UBatch::from_points(points), wanted)?;
        let accepted = values.wanted.values.len();
        Ok(Finished {
            accepted,
            positions: (0..accepted).collect(),
            values,
        })
    }

    /// The formulas around the solvers, if there are solvers and the formulas can be applied to
    /// predictions of them. From then on, [`Values::solutions`] has their numbers, row by row.
    fn formulas(&mut self) -> Option<Arc<Formulas>> {
        None
    }

    /// The runs to start from, with today's [`Quantity::Failure`]: up to `most` that other analyses
    /// paid for, and all that this one did on a path that it cannot follow again. They count as
    /// evaluations. A method that calls this must do so before it evaluates anything.
    fn earlier_runs(&mut self, _most: usize) -> Result<Option<(UBatch, Values)>, Halt> {
        Ok(None)
    }
}
