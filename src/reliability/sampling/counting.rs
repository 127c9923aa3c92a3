//! A model that counts its evaluations, and that can pose a tail of the response as failure.

use nalgebra::DVector;

use super::estimate::Trial;
use crate::analysis::{CdfPoint, Column, Estimate, Halt, Model, Pieces, Quantity, Values};
use crate::probability::{UBatch, UPoint};

/// The responses beyond a level.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tail {
    pub level: f64,
    pub is_upper: bool,
}

impl Tail {
    /// At most zero in the tail. A response at the level itself belongs to the lower one.
    pub fn margin(self, response: f64) -> f64 {
        if self.is_upper {
            self.level.next_up() - response
        } else {
            response - self.level
        }
    }

    /// The point of the distribution function, from the tail's own probability and interval.
    pub fn point(self, probability: f64, [lower, upper]: [f64; 2]) -> CdfPoint {
        let (probability, interval) = match self.is_upper {
            true => (1.0 - probability, [1.0 - upper, 1.0 - lower]),
            false => (probability, [lower, upper]),
        };
        CdfPoint {
            level: self.level,
            probability,
            interval: Some(interval),
        }
    }
}

pub(crate) struct CountingModel<'a> {
    model: &'a mut dyn Model,
    pub spent: u64,
    /// While this is set, it takes the place of every quantity but the response.
    pub tail: Option<Tail>,
    /// Whether the points of [`CountingModel::announce`] are sure to be asked for.
    pub is_ahead_sure: bool,
}

impl<'a> CountingModel<'a> {
    pub fn new(model: &'a mut dyn Model) -> Self {
        Self {
            model,
            spent: 0,
            tail: None,
            is_ahead_sure: false,
        }
    }

    /// See [`Model::anticipate`].
    pub fn announce(&mut self, points: &UBatch, wanted: Quantity) {
        let wanted = self.asked(wanted);
        self.model.anticipate(points, wanted, self.is_ahead_sure);
    }

    /// Evaluates all of `points` or nothing.
    pub fn trials(&mut self, points: Vec<UPoint>) -> Result<Vec<Trial>, Halt> {
        let values = self.values_of_all(&points, Quantity::Failure)?;
        let points = points.into_iter().enumerate();
        Ok(points.map(|(row, u)| Trial::new(u, &values, row)).collect())
    }

    fn asked(&self, wanted: Quantity) -> Quantity {
        self.tail.map_or(wanted, |_| Quantity::Response)
    }

    fn convert(&mut self, column: &mut Column, wanted: Quantity) -> Option<Tail> {
        self.spent += column.values.len() as u64;
        let tail = self.tail.filter(|_| wanted != Quantity::Response)?;
        for value in &mut column.values {
            *value = tail.margin(*value);
        }
        Some(tail)
    }
}

impl Model for CountingModel<'_> {
    fn evaluate(&mut self, points: &UBatch, wanted: Quantity) -> Result<Values, Halt> {
        let mut values = self.model.evaluate(points, self.asked(wanted))?;
        self.convert(&mut values.wanted, wanted);
        Ok(values)
    }

    fn evaluate_pieces(&mut self, pieces: &dyn Pieces, wanted: Quantity) -> Result<usize, Halt> {
        if self.tail.is_some() {
            let points = pieces.points(0..pieces.count());
            let values = self.evaluate(&points, wanted)?;
            pieces.take(0, &points, &values);
            return Ok(values.wanted.values.len());
        }
        let rows = self.model.evaluate_pieces(pieces, wanted)?;
        self.spent += rows as u64;
        Ok(rows)
    }

    fn evaluate_with_gradient(
        &mut self,
        point: &UPoint,
        wanted: Quantity,
    ) -> Result<(Values, Option<DVector<f64>>), Halt> {
        let (mut values, gradient) = self
            .model
            .evaluate_with_gradient(point, self.asked(wanted))?;
        let is_flipped = self
            .convert(&mut values.wanted, wanted)
            .is_some_and(|tail| tail.is_upper);
        Ok((
            values,
            gradient.map(|gradient| if is_flipped { -gradient } else { gradient }),
        ))
    }

    fn expect(&mut self, evaluations: u64) {
        self.model.expect(evaluations);
    }

    fn report(&mut self, estimate: &Estimate) {
        if self.tail.is_none() {
            self.model.report(estimate);
        }
    }

    fn as_written(&self, point: &UPoint) -> UPoint {
        self.model.as_written(point)
    }

    fn input_resolution(&self, point: &UPoint) -> f64 {
        self.model.input_resolution(point)
    }
}
