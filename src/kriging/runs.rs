//! The evaluations of the true model that a surrogate stands on.

use std::borrow::Cow;
use std::sync::Arc;

use super::process::{Data, Lattice};
use crate::analysis::{Column, Halt, Model, Problem, Quantity, Solution, SolverRun, Values};
use crate::numerics::matrix::{Matrix, squared_distance};
use crate::probability::{UBatch, UPoint};

/// Earlier runs closer together than this, such as finite differences, say no more than one.
const CLOSEST: f64 = 0.02;
/// A step below this share of the margins' range moves the probability too little to matter.
const FINE_STEP: f64 = 0.01;

/// The event whose probability is wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event {
    Failure,
    /// The response is at most this.
    Below(f64),
    /// The response is at least this.
    Above(f64),
}

/// A value and its printed resolution.
type Reading = (f64, f64);

#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub point: Vec<f64>,
    /// The solvers' own numbers, where the model gives them.
    pub solution: Option<Arc<Solution>>,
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
            self.reading(event, 0).0
        }
    }

    /// The margin of one of the event's limit states.
    pub fn reading(&self, event: Event, index: usize) -> Reading {
        let (response, resolution) = self.response;
        match event {
            Event::Failure => self.limit_states[index],
            Event::Below(level) => (response - level, resolution),
            Event::Above(level) => (level - response, resolution),
        }
    }

    /// Whether it was made with other constants or definitions. It then tells about the solvers,
    /// but not about today's limit states at its point.
    pub fn is_of_variant(&self) -> bool {
        self.solution.as_ref().is_some_and(|it| it.is_of_variant)
    }
}

#[derive(Clone)]
pub(crate) struct Runs {
    pub dimension: usize,
    pub all: Vec<Run>,
    /// How many the model has counted, which includes earlier runs that were of no use.
    pub evaluations: usize,
    /// How many of those earlier analyses paid for.
    pub inherited: usize,
    /// What is asked of the model.
    pub wanted: Quantity,
    limit_states: usize,
}

impl Runs {
    pub fn new(problem: &Problem) -> Self {
        Self {
            dimension: problem.dimension(),
            all: Vec::new(),
            evaluations: 0,
            inherited: 0,
            wanted: problem.quantity(),
            limit_states: problem.limit_states.len(),
        }
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    /// How many this analysis has asked for itself.
    pub fn own(&self) -> usize {
        self.evaluations - self.inherited
    }

    /// Evaluates `points`. If the budget ends among them, those that it allowed are kept.
    pub fn evaluate(&mut self, model: &mut dyn Model, points: &[Vec<f64>]) -> Result<(), Halt> {
        if points.is_empty() {
            return Ok(());
        }
        let written = points
            .iter()
            .map(|point| model.as_written(&UPoint(point.clone().into())));
        let batch = UBatch::from_points(&Vec::from_iter(written));
        let values = model.evaluate(&batch, self.wanted)?;
        let count = values.wanted.values.len();
        self.add(&batch, values);
        if count < points.len() {
            Err(Halt::Budget)
        } else {
            Ok(())
        }
    }

    /// Takes over what [`Model::earlier_runs`] offers.
    pub fn inherit(&mut self, model: &mut dyn Model, most: usize) -> Result<(), Halt> {
        if let Some((batch, values)) = model.earlier_runs(most)? {
            self.add(&batch, values);
            self.inherited = self.evaluations;
            for run in std::mem::take(&mut self.all) {
                let is_same = |kept: &Run| {
                    squared_distance(&kept.point, &run.point) <= CLOSEST * CLOSEST
                        && !(kept.is_of_variant() || run.is_of_variant())
                };
                if !self.all.iter().any(is_same) {
                    self.all.push(run);
                }
            }
        }
        Ok(())
    }

    /// The first of `points`, as many as there are `values`.
    pub fn add(&mut self, points: &UBatch, mut values: Values) {
        let mut solutions = std::mem::take(&mut values.solutions).into_iter();
        for row in 0..values.wanted.values.len() {
            let read = |column: Option<&Column>| {
                let value = column.and_then(|column| column.values.get(row));
                let step = column.and_then(|column| column.resolutions.get(row));
                let step = step.copied().filter(|step| step.is_finite());
                (value.copied().unwrap_or(f64::NAN), step.unwrap_or(0.0))
            };
            let wanted = read(Some(&values.wanted));
            self.evaluations += 1;
            self.all.push(Run {
                point: points.point(row).as_slice().to_vec(),
                solution: solutions.next().map(Arc::new),
                system: wanted.0,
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
            });
        }
    }

    /// Where runs fail, some may converge beyond the collapse instead, to a state far from all the
    /// others. These are the positions of such runs, as far as their margins count them as failures.
    pub fn beyond_collapse(&self) -> Vec<usize> {
        let margins = self.all.iter().map(|run| run.system).enumerate();
        let mut margins = Vec::from_iter(margins.filter(|(_, margin)| !margin.is_nan()));
        margins.sort_by(|a, b| b.1.total_cmp(&a.1));
        // The gap before them is wider than the range of all the others.
        let is_apart = |&first: &usize| {
            let (greatest, last, next) = (margins[0].1, margins[first - 1].1, margins[first].1);
            next <= 0.0 && last - next > greatest - last
        };
        let first = (margins.len().div_ceil(2).max(3)..margins.len()).find(is_apart);
        let apart = first
            .filter(|_| margins.len() < self.len())
            .map_or(&[][..], |first| &margins[first..]);
        let mut positions = Vec::from_iter(apart.iter().map(|(position, _)| *position));
        positions.sort_unstable();
        positions
    }

    /// The same as if the last solver had failed in the runs at these positions.
    pub fn with_failed(&self, positions: &[usize]) -> Cow<'_, Self> {
        let mut runs = Cow::Borrowed(self);
        for &position in positions {
            let run = &mut runs.to_mut().all[position];
            run.system = f64::NAN;
            run.limit_states.fill((f64::NAN, 0.0));
            let solvers = run
                .solution
                .as_mut()
                .map_or(&mut [][..], |it| &mut Arc::make_mut(it).runs);
            if let Some(last) = solvers.iter_mut().rfind(|it| it.readings().is_some()) {
                *last = SolverRun::Failed;
            }
        }
        runs
    }

    /// Those that were made under today's constants and definitions.
    pub fn of_today(&self) -> impl Iterator<Item = &Run> + Clone {
        self.all.iter().filter(|run| !run.is_of_variant())
    }

    pub fn points<'a>(&self, runs: impl IntoIterator<Item = &'a Run>) -> Matrix {
        let runs = Vec::from_iter(runs);
        Matrix::from_fn(self.dimension, runs.len(), |axis, run| {
            runs[run].point[axis]
        })
    }

    fn known(&self, event: Event, index: usize) -> (Vec<&Run>, Vec<Reading>) {
        let readings = self.of_today().map(|run| (run, run.reading(event, index)));
        readings.filter(|(_, (value, _))| !value.is_nan()).unzip()
    }

    /// The coarse steps in which the margin of one of the event's limit states comes, if it does.
    pub fn lattice(&self, event: Event, index: usize) -> Option<Lattice> {
        let (_, readings) = self.known(event, index);
        let values = || readings.iter().map(|reading| reading.0);
        let range = values().reduce(f64::max)? - values().reduce(f64::min)?;
        Lattice::of(&readings).filter(|lattice| lattice.step > FINE_STEP * range)
    }

    /// What is known of one of the event's limit states. Later runs only add to it.
    pub fn data(&self, event: Event, index: usize) -> Data {
        let (runs, readings) = self.known(event, index);
        Data::new(self.points(runs), &readings)
    }

    /// As [`Runs::data`], but on a lattice with zero where the sign changes.
    pub fn margins(&self, event: Event, index: usize) -> Data {
        let mut data = self.data(event, index);
        if let Some(lattice) = self.lattice(event, index) {
            data.values
                .iter_mut()
                .for_each(|value| *value -= lattice.boundary);
            data.lattice_step = Some(lattice.step);
        }
        data
    }
}
