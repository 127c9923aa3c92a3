//! The fit of one number that a solver returns: an output, a row of one, or a component of a row.

use pfail_adapters::Reading;

use crate::analysis::Solution;
use crate::kriging::inputs::Inputs;
use crate::kriging::piecewise::{Effort, Piecewise};
use crate::kriging::process::Data;
use crate::kriging::surrogate::parts::{Number, Parts};
use crate::numerics::Rng;
use crate::numerics::matrix::Matrix;

/// The successful runs of one solver that the fits take, in order.
pub(super) struct SolverRuns<'a> {
    pub solver: usize,
    pub inputs: &'a Inputs,
    pub solutions: Vec<&'a Solution>,
    pub readings: Vec<&'a [Reading]>,
    /// For each run, the margin of each limit state.
    pub margins: Vec<Vec<f64>>,
    pub points: Matrix,
    /// Whether the new ones were chosen near the limit state.
    pub are_typical: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    /// Among the solver's outputs.
    pub output: usize,
    pub row: Option<usize>,
    pub component: Option<usize>,
}

impl Place {
    /// The value and its resolution, unless the run was stored without its rows.
    pub fn read(&self, readings: &[Reading]) -> Option<(f64, f64)> {
        let reading = &readings[self.output];
        let Some(row) = self.row else {
            return Some((reading.value, reading.resolution));
        };
        let rows = reading.rows.as_ref()?;
        let value = match (self.component, &rows.components) {
            (Some(at), Some(components)) => components
                .values
                .get(row * components.derivation.width() + at),
            (Some(_), None) => None,
            (None, _) => rows.values.get(row),
        };
        Some((*value?, *rows.resolutions.get(row)?))
    }
}

pub(super) struct NumberFit {
    pub place: Place,
    /// The fit is of the number less this. Its warp keeps it most accurate there.
    pivot: Option<f64>,
    fit: Piecewise,
    /// The positions of the runs that have it.
    runs: Vec<usize>,
}

impl NumberFit {
    /// Without a `pivot`, it takes the median. It starts from the parameters of one that it is `like`.
    pub fn new(place: Place, pivot: Option<f64>, like: Option<&Self>) -> Self {
        let fit = like.map_or_else(Piecewise::default, |other| other.fit.for_another());
        Self {
            place,
            pivot,
            fit,
            runs: Vec::new(),
        }
    }

    pub fn update(&mut self, runs: &SolverRuns, effort: Effort, rng: &mut Rng) {
        let known = runs.readings.iter().enumerate();
        let known = known.filter_map(|(run, readings)| Some((run, self.place.read(readings)?)));
        let mut readings: Vec<(f64, f64)>;
        (self.runs, readings) = known.unzip();
        let mut values = Vec::from_iter(readings.iter().map(|reading| reading.0));
        values.sort_by(f64::total_cmp);
        let Some(&median) = values.get(values.len() / 2) else {
            return;
        };
        let pivot = *self.pivot.get_or_insert(median);
        readings.iter_mut().for_each(|reading| reading.0 -= pivot);
        let mut data = Data::new(runs.points.select(&self.runs), &readings);
        let has_one_sign = data
            .values
            .iter()
            .all(|value| (value + pivot) / pivot > 1e-9);
        data.pivot = (pivot != 0.0 && has_one_sign).then_some(pivot);
        self.fit
            .update(&data, runs.are_typical, effort, &runs.inputs.family, rng);
    }

    /// For each of the first `count` runs, what it would predict without that run; NaN if it lacks it.
    pub fn left_out(&self, count: usize) -> Vec<f64> {
        let mut values = vec![f64::NAN; count];
        for (&run, value) in self.runs.iter().zip(self.fit.left_out()) {
            values[run] = value + self.pivot.unwrap_or(0.0);
        }
        values
    }

    /// `None` before any run.
    pub fn add_to(&self, parts: &mut Parts, solver: usize) -> Option<Number> {
        Some(parts.add_shape(&self.fit.shape()?, Some(solver), self.pivot?))
    }
}
