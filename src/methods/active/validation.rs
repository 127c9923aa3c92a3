//! Attempts to prove a settled surrogate wrong: runs deep in the failure domain, a search for the
//! region of a failed run, probes for hidden modes and a follow-up of those that fail, and runs where
//! it is only just sure.

use super::exploration::{Exploration, Gaps, Subspace};
use super::options::{Active, Effort};
use super::schedule::{Purpose, Schedule};
use super::state::State;
use super::tuning::{
    LOOSE_CONFIRMATIONS, MATTERS, MOST_DEEP_RUNS, MOST_FOLLOW_UPS, NEAR_VARIANT, NEARLY_AS_MUCH,
    UNTESTED_SHARE,
};
use crate::analysis::OnFailure;
use crate::kriging::emulator::Emulator;
use crate::kriging::runs::{Run, Runs};
use crate::kriging::surrogate::{Node, Prediction};
use crate::numerics::Rng;
use crate::numerics::matrix::{dot, length};

/// The failing points among which a deep run is placed.
const DEEP_CHOICES: usize = 200;

type Attempt = Option<(Vec<Vec<f64>>, Purpose)>;

/// What has been tried so far.
#[derive(Default)]
pub(super) struct Validation {
    /// Confirming runs since the surrogate was last unsettled.
    pub confirmations: usize,
    deep_runs: usize,
    follow_ups: usize,
    probes: usize,
    /// The positions of the probes that have been answered.
    pub probe_runs: Vec<usize>,
    /// How many kinds of [`Gaps`] have been filled.
    gaps: usize,
    /// Runs in search of the region of a failed run.
    searches: usize,
    /// Whether that search had to stop while the region could still matter.
    pub has_unlocated_region: bool,
}

/// What is put to the test.
pub(super) struct Subject<'a> {
    pub options: &'a Active,
    pub state: &'a State,
    pub emulator: &'a Emulator,
    pub runs: &'a Runs,
    pub space: Subspace<'a>,
}

impl Subject<'_> {
    /// Runs under nearly today's constants still show what lies in their direction.
    fn telling(&self) -> impl Iterator<Item = &Run> {
        let numbers = self.emulator.numbers.as_ref();
        let is_near = move |run: &Run| {
            numbers.is_some_and(|it| it.distance_from_today(self.runs, run) <= NEAR_VARIANT)
        };
        self.runs
            .all
            .iter()
            .filter(move |run| !run.is_of_variant() || is_near(run))
    }

    /// The points of those for which `keep` holds, and of the runs that are planned, in the subspace.
    fn points(&self, keep: impl Fn(&Run) -> bool, planned: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let points = self.telling().filter(|run| keep(run)).map(|run| &run.point);
        points
            .chain(planned)
            .map(|point| self.space.project(point))
            .collect()
    }

    /// The hidden modes that the runs so far leave possible.
    pub fn hidden_modes(&self, rng: &mut Rng) -> Exploration<'_> {
        let mut exploration = Exploration::new(self.space, self.state.convergence.pf, rng);
        exploration.rule_out(&self.points(|run| !self.state.target.happens(run), &[]));
        exploration
    }

    fn lifted(&self, points: Vec<Vec<f64>>, purpose: Purpose) -> Attempt {
        let points = Vec::from_iter(points.iter().map(|point| self.space.lift(point)));
        (!points.is_empty()).then_some((points, purpose))
    }
}

impl Validation {
    /// Plans the next attempts, for which a `round` would have so many runs. It plans none when all
    /// have been made.
    pub fn plan(
        &mut self,
        subject: &Subject,
        schedule: &mut Schedule,
        round: usize,
        rng: &mut Rng,
    ) {
        while let room @ 1.. = schedule.room(round) {
            let planned = schedule.points();
            let least = if schedule.is_by_rounds() {
                subject.options.least_batch()
            } else {
                room
            };
            let attempt = (self.test_depth(subject, &planned, rng))
                .or_else(|| self.locate_region(subject, &planned, rng))
                .or_else(|| self.explore(subject, &planned, rng))
                .or_else(|| self.follow_up(subject, &planned, rng))
                .or_else(|| self.confirm(subject, &planned, [least, room], rng));
            let Some((points, purpose)) = attempt else {
                break;
            };
            schedule.plan(points, purpose);
        }
    }

    /// A run deep in the failure domain, if much of the probability lies deeper than any so far.
    /// Runs on its near edge cannot show that it ends again, as it does beyond a resonance.
    fn test_depth(&mut self, subject: &Subject, planned: &[Vec<f64>], rng: &mut Rng) -> Attempt {
        let (population, space) = (&subject.state.population, subject.space);
        if self.deep_runs >= MOST_DEEP_RUNS || subject.state.convergence.pf == 0.0 {
            return None;
        }
        let failing = rng.resample(&population.weighted(Prediction::failure), DEEP_CHOICES);
        let failing = Vec::from_iter(
            failing
                .into_iter()
                .map(|point| population.points.column(point)),
        );
        let projected = Vec::from_iter(failing.iter().map(|point| space.project(point)));
        let depths = |points: &[Vec<f64>]| space.margins(&space.matrix(points));
        let mut deepest_first = Vec::from_iter(depths(&projected).into_iter().enumerate());
        deepest_first.sort_by(|a, b| a.1.total_cmp(&b.1));
        let made = subject.points(|run| !run.is_of_variant(), planned);
        let reached = depths(&made).into_iter().fold(f64::INFINITY, f64::min);
        let untested = (UNTESTED_SHARE * DEEP_CHOICES as f64) as usize;
        if deepest_first.get(untested)?.1 >= reached {
            return None;
        }
        self.deep_runs += 1;
        Some((
            vec![failing[deepest_first[untested / 2].0].clone()],
            Purpose::Explore,
        ))
    }

    /// A run towards the origin from one that failed far out, or from a probe that fails on a new piece.
    /// Such a run shows only that a region holds it, and not where that region begins.
    fn locate_region(&mut self, subject: &Subject, planned: &[Vec<f64>], rng: &mut Rng) -> Attempt {
        let State {
            target,
            surrogate,
            population,
            convergence,
        } = subject.state;
        let (pf, space) = (convergence.pf, subject.space);
        self.has_unlocated_region = false;
        let counts = target.on_failure != OnFailure::Safe && !target.is_complement;
        let seems_idle = |region: &&Node| {
            dot(
                &surrogate.failures(region, &population.points),
                &population.weights,
            ) <= MATTERS * pf
        };
        let has_idle_region = surrogate
            .failed_runs
            .as_ref()
            .filter(|_| counts)
            .filter(seems_idle)
            .is_some();
        let has_value = |run: &Run| !run.margin(target.event).is_nan();
        // Each run of the search either takes the place of the nearest inside, or rules modes out.
        let (inside, outside) = if has_idle_region {
            let failed = subject.points(|run| !has_value(run), &[]);
            (failed, subject.points(has_value, planned))
        } else {
            let failing = self.failing_probes(subject);
            (
                failing.filter(|_| surrogate.parts.has_thin_piece).collect(),
                subject.points(|run| !target.happens(run), planned),
            )
        };
        let nearest = inside
            .into_iter()
            .min_by(|a, b| length(a).total_cmp(&length(b)))?;
        let exploration = Exploration::new(space, pf, rng);
        let across = has_idle_region.then(|| {
            let centre = (population.points).apply(&population.weighted(Prediction::failure));
            exploration.across_failure(&nearest, space.project(&centre), &outside)
        });
        let point = across
            .flatten()
            .or_else(|| exploration.nearer_failure(&nearest, &outside, rng))?;
        if self.searches >= (8 + 2 * nearest.len()).min(30) {
            self.has_unlocated_region = true;
            return None;
        }
        self.searches += 1;
        subject.lifted(vec![point], Purpose::Probe)
    }

    /// The next runs in search of hidden modes, if any are due.
    fn explore(&mut self, subject: &Subject, planned: &[Vec<f64>], rng: &mut Rng) -> Attempt {
        let (pf, target) = (subject.state.convergence.pf, subject.state.target);
        // A design that surely fails needs no search for where it might hold.
        let has_found_none = pf == 0.0 && !target.is_complement;
        let effort = if has_found_none {
            Effort::Thorough
        } else {
            subject.options.effort
        };
        let mut exploration = Exploration::new(subject.space, pf, rng);
        let stages = [(Gaps::Near, Purpose::Explore), (Gaps::Far, Purpose::Probe)];
        while effort == Effort::Thorough
            && let Some(&(gaps, purpose)) = stages.get(self.gaps)
        {
            self.gaps += 1;
            let points = exploration.gaps(gaps, &subject.points(|_| true, planned), rng);
            if let attempt @ Some(_) = subject.lifted(points, purpose) {
                return attempt;
            }
        }

        let by_rows = subject
            .emulator
            .numbers
            .as_ref()
            .is_some_and(|it| it.uses_rows());
        let most = effort.most_probes(subject.space.axes.len(), by_rows);
        let mut tolerated = effort.tolerated_unseen();
        let mut afresh = exploration.clone();
        exploration.rule_out(&subject.points(|run| !target.happens(run), planned));
        // Earlier probes count for what they rule out, so one that found something is made up for.
        if self.probes + subject.runs.inherited > 0 && exploration.unseen() > tolerated {
            afresh.probes(most, tolerated, rng);
            tolerated = tolerated.max(afresh.unseen());
            let share = if effort == Effort::Normal {
                NEARLY_AS_MUCH
            } else {
                0.99
            };
            if 1.0 - exploration.unseen() >= share * (1.0 - tolerated) {
                return None;
            }
        }
        let probes = exploration.probes(
            most.min((2 * most).saturating_sub(self.probes)),
            tolerated,
            rng,
        );
        self.probes += probes.len();
        subject.lifted(probes, Purpose::Probe)
    }

    /// Where probes have a value that fails, in the subspace.
    fn failing_probes(&self, subject: &Subject) -> impl Iterator<Item = Vec<f64>> {
        let target = subject.state.target;
        let probes = self.probe_runs.iter().map(|&run| &subject.runs.all[run]);
        probes
            .filter(move |run| !run.margin(target.event).is_nan() && target.happens(run))
            .map(|run| subject.space.project(&run.point))
    }

    /// A run at the likeliest mode behind a probe that fails. A smooth fit can explain that probe by a
    /// steep wall just before it, where the mode really begins far nearer.
    fn follow_up(&mut self, subject: &Subject, planned: &[Vec<f64>], rng: &mut Rng) -> Attempt {
        let failing = Vec::from_iter(self.failing_probes(subject));
        if self.follow_ups >= MOST_FOLLOW_UPS || failing.is_empty() {
            return None;
        }
        let exploration = Exploration::new(subject.space, subject.state.convergence.pf, rng);
        let made = subject.points(|_| true, planned);
        let point = (failing.iter()).find_map(|probe| exploration.likeliest_mode(probe, &made))?;
        self.follow_ups += 1;
        subject.lifted(vec![point], Purpose::Probe)
    }

    /// Runs where the surrogate is only just sure, until it has survived enough of them.
    fn confirm(
        &mut self,
        subject: &Subject,
        planned: &[Vec<f64>],
        [least, most]: [usize; 2],
        rng: &mut Rng,
    ) -> Attempt {
        let (convergence, own) = (subject.state.convergence, subject.runs.own());
        let mut wanted = subject.options.effort.confirmations(own);
        if convergence.is_loose() && own > subject.runs.inherited {
            wanted = wanted.max(LOOSE_CONFIRMATIONS);
        }
        if self.confirmations >= wanted || convergence.pf == 0.0 {
            return None;
        }
        let count = (wanted - self.confirmations).clamp(least, most.max(least));
        self.confirmations += count;
        let points = subject.state.confirming_points(count, planned, rng);
        (!points.is_empty()).then_some((points, Purpose::Refine))
    }
}
