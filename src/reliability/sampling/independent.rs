//! The sampler whose units are independent points. A piece of a block is drawn, evaluated and
//! tallied on one core.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::counting::CountingModel;
use super::estimate::{EmpiricalCdf, Probability, Tally, Weights};
use super::sampler::{Sampler, Schedule};
use crate::analysis::{Halt, Model, Outcome, Pieces, Problem, Values};
use crate::numerics::Stream;
use crate::probability::{UBatch, UPoint};
use crate::reliability::confidence::Reservoir;

/// Bounds the memory of the points that are announced ahead, where there are very many variables.
const MOST_NUMBERS_AHEAD: u64 = 1 << 21;

/// Where the points come from. Point *i* does not depend on how many there are.
pub(crate) trait Source: Sync {
    fn points(&self, rows: Range<u64>) -> UBatch;

    fn weights(&self) -> Weights {
        Weights::Equal(1.0)
    }

    /// The standard normal density over that of the points, unless the weights are equal.
    fn weight(&self, _u: &UPoint) -> f64 {
        1.0
    }

    /// Makes the points before row `end`, if they are held in memory.
    fn prepare(&mut self, _end: u64) {}

    /// For a stratified design, the first size from `units` on at which it is whole.
    fn whole(&self, _units: u64) -> Option<u64> {
        None
    }

    /// How many independent points each one in `tally` is worth.
    fn worth(&self, _tally: &Tally) -> f64 {
        1.0
    }
}

pub(crate) struct Independent<'a, S> {
    problem: &'a Problem,
    source: S,
    pub schedule: Schedule,
    tally: Tally,
    cdf: Option<EmpiricalCdf>,
    reservoir: Option<Reservoir>,
}

impl<'a, S: Source> Independent<'a, S> {
    /// A `problem` with a response needs a `source` of equal weights that covers everything.
    pub fn new(problem: &'a Problem, source: S, schedule: Schedule) -> Self {
        let tally = Tally::new(problem, source.weights());
        Self {
            problem,
            source,
            schedule,
            tally,
            cdf: problem.levels.clone().map(EmpiricalCdf::new),
            reservoir: Reservoir::new(problem),
        }
    }

    fn has_limit_state(&self) -> bool {
        !self.problem.limit_states.is_empty()
    }
}

impl<S: Source> Sampler for Independent<'_, S> {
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
        let wanted = self.problem.quantity();
        self.source.prepare(block.end);
        if self.problem.has_solver && !later.is_empty() {
            self.source.prepare(later.end);
            let most = MOST_NUMBERS_AHEAD / self.problem.dimension() as u64;
            let ahead = later.start..later.end.min(later.start + most);
            model.announce(&self.source.points(ahead), wanted);
        }
        let pieces = Block {
            sampler: self,
            rows: block.clone(),
            taken: Mutex::default(),
        };
        let rows = model.evaluate_pieces(&pieces, wanted)? as u64;
        let mut taken = pieces
            .taken
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        // Sums in the order of the rows have the same bits on any number of threads.
        taken.sort_by_key(|piece| piece.first);
        let mut responses = Vec::new();
        for piece in taken {
            if let (Some(reservoir), Some(points)) = (&mut self.reservoir, &piece.points) {
                for (row, response) in piece.responses.iter().enumerate() {
                    reservoir.add(points.point(row), *response, 1.0);
                }
            }
            responses.extend(piece.responses);
            if let Some(tally) = piece.tally {
                self.tally.merge(*tally);
            }
        }
        self.tally.units += rows;
        self.tally.worth = self.source.worth(&self.tally);
        if let Some(cdf) = &mut self.cdf {
            cdf.add(&responses);
        }
        if block.start + rows < block.end {
            Err(Halt::Budget)
        } else {
            Ok(())
        }
    }

    fn probability(&self) -> Option<Probability> {
        self.tally.probability().filter(|_| self.has_limit_state())
    }

    fn cov(&self) -> Option<f64> {
        let of_tails = self.cdf.as_ref().map_or(Some(0.0), EmpiricalCdf::cov)?;
        match self.has_limit_state() {
            true => Some(of_tails.max(self.probability()?.cov?)),
            false => Some(of_tails),
        }
    }

    fn block(&self, left: u64) -> u64 {
        let (done, size) = (self.units(), self.schedule.block(self.units(), left));
        let whole = self.source.whole(done + 1);
        whole.map_or(size, |whole| size.min(whole - done))
    }

    fn complete(&self, units: u64) -> u64 {
        self.source.whole(units).unwrap_or(units)
    }

    fn conclude(&self, outcome: &mut Outcome) {
        if self.has_limit_state() {
            self.tally.conclude(self.problem, outcome);
        }
        if let Some(cdf) = &self.cdf {
            cdf.conclude(outcome);
        }
        if let Some(reservoir) = &self.reservoir {
            reservoir.conclude(outcome);
        }
    }
}

struct Piece {
    first: usize,
    tally: Option<Box<Tally>>,
    responses: Vec<f64>,
    /// Only for the reservoir.
    points: Option<UBatch>,
}

struct Block<'a, S> {
    sampler: &'a Independent<'a, S>,
    rows: Range<u64>,
    taken: Mutex<Vec<Piece>>,
}

impl<S: Source> Pieces for Block<'_, S> {
    fn count(&self) -> usize {
        (self.rows.end - self.rows.start) as usize
    }

    fn points(&self, rows: Range<usize>) -> UBatch {
        let start = self.rows.start;
        self.sampler
            .source
            .points(start + rows.start as u64..start + rows.end as u64)
    }

    fn take(&self, first: usize, points: &UBatch, values: &Values) {
        let Independent {
            source, tally, cdf, ..
        } = self.sampler;
        let (tally, responses) = if self.sampler.has_limit_state() {
            (
                tally.of_rows(points, values, |u| source.weight(u)),
                values.response.as_ref(),
            )
        } else {
            (None, Some(&values.wanted))
        };
        let responses = responses.filter(|_| cdf.is_some());
        if tally.is_some() || responses.is_some() {
            let responses = responses
                .map(|column| column.values.clone())
                .unwrap_or_default();
            let piece = Piece {
                first,
                tally: tally.map(Box::new),
                responses,
                points: self.sampler.reservoir.as_ref().map(|_| points.clone()),
            };
            self.taken
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(piece);
        }
    }
}

/// Crude Monte Carlo.
pub(crate) fn monte_carlo(problem: &Problem) -> Independent<'_, Normals> {
    let source = Normals {
        stream: Stream::new(problem.seed, "monte-carlo"),
        dimension: problem.dimension(),
    };
    let schedule = Schedule::new(problem, 100, [100_000, 100_000_000]);
    Independent::new(problem, source, schedule)
}

pub(crate) struct Normals {
    stream: Stream,
    dimension: usize,
}

impl Source for Normals {
    fn points(&self, rows: Range<u64>) -> UBatch {
        self.stream.normals(rows, self.dimension)
    }
}
