//! Line sampling (Koutsourelakis, Pradlwarter and Schuëller 2004): random lines parallel to the
//! direction of a design point, along each of which the probability is known exactly.
//!
//! It costs a search and four or five runs a line, and a nearly flat limit state needs few lines
//! however many variables there are. With several design points, each direction takes the part of
//! space that is nearest to its plane. It misleads where failure lies in another direction.

use std::ops::{Range, RangeInclusive};

use crate::analysis::{Halt, Method, Model, OptionError, Outcome, Problem, Stop};
use crate::numerics::Stream;
use crate::probability::{UPoint, normal};
use crate::reliability::sampling::centres::{Centres, UNCOVERED_SHARE, warn_of_other_region};
use crate::reliability::sampling::counting::CountingModel;
use crate::reliability::sampling::density::{Mixture, leading, pick};
use crate::reliability::sampling::plan::{Plan, plus};
use crate::reliability::sampling::rays::{Ray, RaySampler, Rays};
use crate::reliability::sampling::sampler::{Schedule, sample};
use crate::reliability::sampling::{levels, rays};
use crate::reliability::search::with_search_options;

/// The distance between a line's runs, until a crossing lies between two.
const STRIDE: f64 = 1.0;
/// How far beyond β a line that has not failed is followed.
const REACH: f64 = 4.0;
/// The share of a failing stretch's probability that may lie beyond the last run.
const UNSEEN: f64 = 0.1;
/// A line that fails this far behind the origin fails throughout.
const BEHIND: f64 = -4.0;
/// The defensive samples, which look for failure in other directions: at most three for each line.
const MOST_DEFENSIVE: u64 = 200;

with_search_options! {
    /// Line sampling.
    pub(crate) struct LineSampling {
        #[serde(flatten)]
        pub plan: Plan,
    }
}

impl Method for LineSampling {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        self.plan.check()?;
        self.plan.check_size()?;
        Centres::check(&self.search(), problem)
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        let lines = self.plan.typical([7.0, 8.0], [0.15, 2.0]);
        levels::typical(
            problem,
            plus(self.search().typical_evaluations(problem), lines),
        )
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        levels::one_by_one(problem, model, &|problem, model| {
            self.estimate(problem, model)
        })
    }
}

impl LineSampling {
    fn estimate(&self, problem: &Problem, model: &mut CountingModel) -> Result<Outcome, Halt> {
        let centres = Centres::find(&self.search(), problem, model)?;
        if centres.points.is_empty() {
            return Ok(centres.found);
        }
        let lines = Lines {
            problem,
            centres: &centres,
            shares: centres.shares(),
            stream: Stream::new(problem.seed, "line"),
        };
        let schedule = Schedule::new(problem, 64, [2_000, 100_000]);
        let mut sampler = RaySampler::new(problem, &lines, schedule, STRIDE);
        let mut outcome = sample(&mut sampler, &self.plan, model)?;
        match lines.sample_all_around(model, &mut outcome) {
            Err(Halt::Budget) => outcome.stop = Stop::Budget,
            other => other?,
        }
        centres.annotate(&mut outcome, model)?;
        Ok(outcome)
    }
}

struct Lines<'a> {
    problem: &'a Problem,
    centres: &'a Centres,
    shares: Vec<f64>,
    stream: Stream,
}

impl Lines<'_> {
    fn lines(&self, rows: Range<u64>) -> Vec<Ray> {
        let dimension = self.problem.dimension();
        let normals = self.stream.normals(rows, dimension + 2).0;
        let line = |row: usize| {
            let owner = pick(self.shares.iter().copied(), normals[(row, dimension)]);
            let own = &self.centres.points[owner];
            let mut base = leading(&normals, row, dimension);
            base.axpy(-own.alpha.dot(&base), &own.alpha, 1.0);
            let mut span = f64::NEG_INFINITY..f64::INFINITY;
            for (index, other) in self.centres.points.iter().enumerate() {
                // From here on the line is further beyond its own plane than beyond the other.
                let (gain, lag) = (
                    1.0 - other.alpha.dot(&own.alpha),
                    other.alpha.dot(&base) + own.beta - other.beta,
                );
                if gain > 1e-9 {
                    span.start = span.start.max(lag / gain);
                } else if index < owner {
                    span.end = f64::NEG_INFINITY;
                }
            }
            let jitter = normal::cdf(normals[(row, dimension + 1)]);
            let mut ray = Ray::new(base, own.alpha.clone(), span, jitter);
            (ray.owner, ray.weight) = (owner, 1.0 / self.shares[owner]);
            ray
        };
        (0..normals.nrows()).map(line).collect()
    }

    /// Runs points in all directions. What fails far from the centres raises the top of the
    /// interval.
    fn sample_all_around(
        &self,
        model: &mut CountingModel,
        outcome: &mut Outcome,
    ) -> Result<(), Halt> {
        let Some(pf) = outcome.pf.filter(|_| self.centres.nearest() > 0.0) else {
            return Ok(());
        };
        let shell = Mixture::defensive(self.centres.nearest());
        let count = (3 * outcome.details.samples.unwrap_or(0)).min(MOST_DEFENSIVE);
        let trials =
            model.trials(shell.draw(self.stream.child(0), 0..count, self.problem.dimension()))?;
        let foreign = trials
            .iter()
            .filter(|trial| trial.margin <= 0.0 && self.centres.is_foreign(&trial.u));
        let foreign = Vec::from_iter(foreign.map(|trial| trial.u.clone()));
        let weight = |u: &UPoint| 1.0 / (count as f64 * shell.ratio(u));
        let elsewhere: f64 = foreign.iter().map(weight).sum();
        // No line counts that probability.
        if elsewhere > UNCOVERED_SHARE * (pf + elsewhere) {
            outcome.stall();
        }
        if warn_of_other_region(elsewhere / (pf + elsewhere), outcome) {
            let most = elsewhere * (1.0 + 2.0 / (foreign.len() as f64).sqrt());
            outcome.interval = outcome
                .interval
                .map(|[lower, upper]| [lower, (upper + most).min(1.0)]);
            self.centres.check_reach(&foreign, outcome, model)?;
        }
        Ok(())
    }
}

/// Starts just beyond β, where most of the probability is. It goes inwards until the line is safe
/// and getting safer, and outwards until it has seen most of the stretch that fails.
fn explore(ray: &Ray, beta: f64) -> Vec<f64> {
    let runs: Vec<(f64, f64)> = ray.runs().collect();
    let ([(first, inner), (_, next), ..], Some((last, outer))) = (&runs[..], runs.last()) else {
        let first = beta + 0.1 + 0.3 * ray.jitter;
        return vec![first, first + STRIDE];
    };
    let is_leaving = *inner > 0.0 && (inner >= next || next.is_nan() || *first < beta - STRIDE);
    let inwards = !is_leaving && *first > BEHIND.min(beta - STRIDE);
    let failing = runs.iter().find(|(_, margin)| *margin <= 0.0);
    let is_seen = failing.is_some_and(|(at, _)| normal::cdf(-last) < UNSEEN * normal::cdf(-at));
    let outwards = (!is_seen || outer.is_nan()) && *last < beta.max(0.0) + REACH;
    let places = [
        inwards.then_some(first - STRIDE),
        outwards.then_some(last + STRIDE),
    ];
    places.into_iter().flatten().collect()
}

impl Rays for Lines<'_> {
    fn trace(
        &self,
        model: &mut CountingModel,
        block: Range<u64>,
        later: Range<u64>,
        _: Option<f64>,
    ) -> Result<Vec<Ray>, Halt> {
        let places = |ray: &Ray| explore(ray, self.centres.points[ray.owner].beta);
        let mut ahead = Vec::new();
        if self.problem.has_solver {
            for ray in self.lines(later) {
                ahead.extend(places(&ray).into_iter().map(|at| ray.point(at)));
            }
        }
        let mut lines = self.lines(block);
        rays::settle(&mut lines, model, &ahead, places)?;
        Ok(lines)
    }

    fn beyond(&self, at: f64) -> f64 {
        normal::cdf(-at)
    }

    fn position(&self, beyond: f64) -> f64 {
        -normal::quantile(beyond.clamp(1e-300, 1.0f64.next_down()))
    }
}
