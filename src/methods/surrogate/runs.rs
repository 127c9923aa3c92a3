//! The evaluations of the true model that a surrogate stands on.

use super::matrix::{Matrix, squared_distance};
use super::process::Data;
use crate::methods::{Column, Halt, Model, Problem, Quantity, Values};
use crate::probability::{UBatch, UPoint};

/// Earlier runs closer together than this, such as finite differences, say no more than one.
const CLOSEST: f64 = 0.02;

/// The event whose probability is wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Event {
    Failure,
    /// The response is at most this.
    Below(f64),
    /// The response is at least this.
    Above(f64),
}

#[derive(Clone, Copy, Debug)]
struct Reading {
    value: f64,
    resolution: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Run {
    pub point: Vec<f64>,
    /// Left out of the fits: a distant probe that found nothing would only distort them.
    pub set_aside: bool,
    system: f64,
    limit_states: Vec<Reading>,
    response: Reading,
}

impl Run {
    /// At most zero where the event happens, and NaN where the run failed.
    pub fn margin(&self, event: Event) -> f64 {
        if event == Event::Failure {
            self.system
        } else {
            self.reading(event, 0).value
        }
    }

    /// The margin of one of the event's limit states.
    pub fn value(&self, event: Event, index: usize) -> f64 {
        self.reading(event, index).value
    }

    fn reading(&self, event: Event, index: usize) -> Reading {
        match event {
            Event::Failure => self.limit_states[index],
            Event::Below(level) => Reading {
                value: self.response.value - level,
                ..self.response
            },
            Event::Above(level) => Reading {
                value: level - self.response.value,
                ..self.response
            },
        }
    }
}

pub(super) struct Runs {
    pub dimension: usize,
    pub all: Vec<Run>,
    /// How many the model has counted, which includes earlier runs that were of no use.
    pub evaluations: usize,
    limit_states: usize,
}

impl Runs {
    pub fn new(problem: &Problem) -> Self {
        Self {
            dimension: problem.dimension(),
            all: Vec::new(),
            evaluations: 0,
            limit_states: problem.limit_states.len(),
        }
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    /// Evaluates `points`. If the budget ends among them, those that it allowed are kept.
    pub fn evaluate(&mut self, model: &mut dyn Model, points: &[Vec<f64>]) -> Result<(), Halt> {
        if points.is_empty() {
            return Ok(());
        }
        let written: Vec<UPoint> = points
            .iter()
            .map(|point| model.as_written(&UPoint(point.clone().into())))
            .collect();
        let batch = UBatch::from_points(&written);
        let wanted = if self.limit_states == 0 {
            Quantity::Response
        } else {
            Quantity::Failure
        };
        let values = model.evaluate(&batch, wanted)?;
        let count = values.wanted.values.len();
        for row in 0..count {
            self.all.push(self.run(&batch, &values, row));
        }
        self.evaluations += count;
        if count < points.len() {
            Err(Halt::Budget)
        } else {
            Ok(())
        }
    }

    /// Takes over up to `most` runs that earlier analyses paid for.
    pub fn inherit(&mut self, model: &mut dyn Model, most: usize) -> Result<(), Halt> {
        if let Some((batch, values)) = model.earlier_runs(most)? {
            self.evaluations += batch.len();
            for row in 0..batch.len() {
                let run = self.run(&batch, &values, row);
                if self
                    .all
                    .iter()
                    .all(|kept| squared_distance(&kept.point, &run.point) > CLOSEST * CLOSEST)
                {
                    self.all.push(run);
                }
            }
        }
        Ok(())
    }

    fn run(&self, batch: &UBatch, values: &Values, row: usize) -> Run {
        let read = |column: Option<&Column>| Reading {
            value: column
                .and_then(|column| column.values.get(row).copied())
                .unwrap_or(f64::NAN),
            resolution: column
                .and_then(|column| column.resolutions.get(row).copied())
                .filter(|step| step.is_finite())
                .unwrap_or(0.0),
        };
        let wanted = read(Some(&values.wanted));
        Run {
            point: batch.point(row).as_slice().to_vec(),
            set_aside: false,
            system: wanted.value,
            limit_states: match self.limit_states {
                1 => vec![wanted],
                count => (0..count)
                    .map(|index| read(values.limit_states.get(index)))
                    .collect(),
            },
            response: if self.limit_states == 0 {
                wanted
            } else {
                read(values.response.as_ref())
            },
        }
    }

    pub fn points(&self) -> Matrix {
        Matrix::from_fn(self.dimension, self.len(), |axis, run| {
            self.all[run].point[axis]
        })
    }

    /// What is known of one of the event's limit states. Later runs only add to it.
    pub fn data(&self, event: Event, index: usize) -> Data {
        let known: Vec<(&Run, Reading)> =
            (self.all.iter().map(|run| (run, run.reading(event, index))))
                .filter(|(run, reading)| !run.set_aside && !reading.value.is_nan())
                .collect();
        let readings = || known.iter().map(|(_, reading)| *reading);
        // Infinities and stand-ins for them, such as 1e300, keep their sign but not their size.
        let largest = readings()
            .map(|reading| reading.value.abs())
            .filter(|size| *size < 1e100)
            .fold(1e-100, f64::max);
        // A value printed without its trailing zeros only looks coarse.
        let mut steps: Vec<f64> = readings().map(|reading| reading.resolution).collect();
        steps.sort_by(f64::total_cmp);
        let coarsest = steps
            .get(steps.len() / 2)
            .map_or(0.0, |median| 10.0 * median);
        let step = lattice_step(readings().map(|reading| reading.value).collect());
        Data {
            points: Matrix::from_fn(self.dimension, known.len(), |axis, run| {
                known[run].0.point[axis]
            }),
            values: readings()
                .map(|reading| reading.value.clamp(-2.0 * largest, 2.0 * largest))
                .collect(),
            resolutions: readings()
                .map(|reading| reading.resolution.min(coarsest).max(step))
                .collect(),
        }
    }
}

/// The step of values that are plainly rounded although nothing says so, such as whole numbers or
/// those of a worker, or else zero. Two or three values that recur are a jump, not a staircase.
fn lattice_step(mut values: Vec<f64>) -> f64 {
    let count = values.len();
    values.sort_by(f64::total_cmp);
    values.dedup();
    let gaps = || values.windows(2).map(|pair| pair[1] - pair[0]);
    let step = gaps().fold(f64::INFINITY, f64::min);
    let on_lattice =
        gaps().all(|gap| gap / step < 1e6 && (gap / step - (gap / step).round()).abs() < 1e-5);
    if values.len() >= 4 && values.len() < count && on_lattice {
        step
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_recurring_values_on_a_lattice_count_as_rounded() {
        assert_eq!(lattice_step(vec![4.0, 0.5, 0.0, 0.0, -1.5]), 0.5);
        assert_eq!(lattice_step(vec![4.0, 0.5, 0.0, -1.5]), 0.0);
        assert_eq!(lattice_step(vec![4.1, 0.5, 0.0, 0.0, -1.5]), 0.0);
        assert_eq!(lattice_step(vec![1.0, 1.0, -1.0, -1.0, 1.0]), 0.0);
    }
}
