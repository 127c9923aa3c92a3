//! The constants that steer `active`, each with its reason. One set serves all problems.

use super::options::Effort;

// The stop rule. Its limits are shares of the probability, at the usual `target_cov`.

/// On the 95% bound of the surrogate's error. The interval adds half as much again, and so reaches
/// about 12% to either side.
pub(super) const LARGEST_BOUND: f64 = 0.08;
/// On the change since the last round, which shows a fit whose parameters are still moving.
pub(super) const LARGEST_CHANGE: f64 = 0.04;
/// A settled surrogate may exceed the limits by this factor, so that it does not go in and out.
pub(super) const SLACK: f64 = 1.4;
/// By this many runs the tolerance has doubled: a wider interval is then a better bargain than
/// hundreds of runs more.
pub(super) const RUNS_TO_RELAX: f64 = 350.0;
/// On the factor by which many runs, or the inflation after a change, relax [`LARGEST_BOUND`].
pub(super) const MOST_RELAXATION: f64 = 2.0;
/// Above this probability, the relative error of the safe side is what decides β.
pub(super) const LIKELY: f64 = 0.6;

// Choosing runs.

/// Points of the importance sample: enough for its probability to about 5%.
pub(super) const POPULATION: usize = 3000;
/// Stands for that error in the history.
pub(super) const POPULATION_ERROR: f64 = 0.05;
/// With less than this share misclassified, too few points of the population are to choose among.
pub(super) const LEAST_MASS: f64 = 0.01;
/// The deviations are then inflated until this share is, as they are for confirming runs.
pub(super) const INFLATED_MASS: f64 = 0.15;
/// Later on a single run changes little and a fit takes longer, so a round adds one run for every
/// so many made, once that is three.
pub(super) const RUNS_PER_NEW_RUN: usize = 14;
/// The first design spans this many terms of a random field. The others are small by construction.
pub(super) const LEADING_TERMS: usize = 6;
/// The shares of the earlier runs that are fitted in turn, so that the later ones test the fit.
pub(super) const STAGES: [f64; 5] = [0.3, 0.5, 0.7, 0.87, 1.0];
/// The fit of the earlier runs is a random search, which may end worse than the one that they once
/// settled. It is made up to so many times before a run is spent.
pub(super) const WARM_FITS: usize = 6;
/// They keep their wider limits until the new runs are this share of them.
pub(super) const SLACK_SHARE: f64 = 0.25;

// Validation.

/// With more than this share misclassified, a confirming run or two could agree by luck. Such a fit
/// gets at least so many, unless it rests mostly on earlier runs, which have tested it.
pub(super) const LOOSE_MASS: f64 = 0.02;
pub(super) const LOOSE_CONFIRMATIONS: usize = 3;
/// Runs inside the failure domain, where a resonance would end it again.
pub(super) const MOST_DEEP_RUNS: usize = 3;
/// One is due while this share of the probability lies deeper than any run.
pub(super) const UNTESTED_SHARE: f64 = 0.08;
/// Runs that try the likeliest mode behind a probe that failed.
pub(super) const MOST_FOLLOW_UPS: usize = 4;
/// A hidden mode matters if it has this share of the probability found.
pub(super) const MATTERS: f64 = 0.2;
/// No variable of a probe goes more than this beyond the distance of the modes looked for, since
/// solvers break down at absurd inputs.
pub(super) const OVERSHOOT: f64 = 1.5;
/// A probe must be safe by this margin, in about the units of u, or it would rule nothing out.
pub(super) const CLEARLY: f64 = 0.3;
/// Earlier runs stand in for probes if they rule out this share of what new ones would.
pub(super) const NEARLY_AS_MUCH: f64 = 0.8;
/// A run made with other constants still counts as a probe within this many standard deviations of
/// today's inputs, which for a constant is about 40% of its value.
pub(super) const NEAR_VARIANT: f64 = 4.0;

// Giving up.

/// With a larger bound near the limit on runs, the last quarter measures the error instead.
pub(super) const UNFIT: f64 = 0.4;
/// A corrected estimate counts as converged up to this multiple of `target_cov`.
pub(super) const GOOD_CORRECTION: f64 = 1.5;
/// `auto` turns to sampling no earlier than this many runs after the first design, when the bound
/// means something, and only if sampling needs no more than so many times the limit on runs.
pub(super) const RUNS_BEFORE_SAMPLING: usize = 60;
pub(super) const AFFORDABLE_SAMPLING: f64 = 3.0;

impl Effort {
    /// The factor on the limits of the stop rule.
    pub(super) fn tolerance(self) -> f64 {
        match self {
            Self::Normal => 1.0,
            Self::Thorough => 0.6,
        }
    }

    /// A fit takes the cube of the runs, so beyond 2,000 it would take longer than most solvers.
    pub(super) fn most_runs(self, dimension: usize, budget: Option<u64>) -> usize {
        let own = match self {
            Self::Normal => 400,
            Self::Thorough => 800,
        };
        let budget = budget.map_or(0, |budget| budget.min(2000) as usize);
        own.max(6 * dimension).min(2000).max(budget)
    }

    /// The commonest hidden mode is another member of the structure, and a table that is learnt
    /// `by_rows` shows those without a probe.
    pub(super) fn most_probes(self, dimension: usize, by_rows: bool) -> usize {
        match self {
            Self::Normal if by_rows => (2 * dimension).min(5),
            Self::Normal => (2 * dimension).min(10),
            Self::Thorough => (10 + 5 * dimension).min(80),
        }
    }

    /// The share of hidden modes that probes may leave unseen.
    pub(super) fn tolerated_unseen(self) -> f64 {
        match self {
            Self::Normal => 0.08,
            Self::Thorough => 0.001,
        }
    }

    /// A limit state that took many `runs` to learn has more ways to surprise.
    pub(super) fn confirmations(self, runs: usize) -> usize {
        match self {
            Self::Normal => runs.div_ceil(15).clamp(1, 4).max(runs / 14),
            Self::Thorough => (runs / 7).max(10),
        }
    }
}
