//! Sampling centres: the design points of each minimal cut set. Also the check of whether the
//! samples show a failure region without a centre.

use nalgebra::DVector;

use super::counting::CountingModel;
use super::density::Mixture;
use crate::analysis::words::percent;
use crate::analysis::{
    Code, FaultTree, HalfSpace, Halt, OptionError, Outcome, Problem, Quantity, Stop,
};
use crate::probability::{UPoint, normal};
use crate::reliability::describe::{describe, sort_nearest_first};
use crate::reliability::fault_tree::minimal_cut_sets;
use crate::reliability::gradient::Tangent;
use crate::reliability::limit_state::LimitState;
use crate::reliability::mode::Mode;
use crate::reliability::search::Search;
use crate::reliability::verification::within_budget;

/// Each costs a search.
const MOST_CUT_SETS: usize = 200;
const JOINT_ITERATIONS: usize = 25;
const JOINT_SWEEPS: usize = 1000;
const LONGEST_JOINT_STEP: f64 = 3.0;
/// Sampling does not need a point more exactly than this.
const JOINT_TOLERANCE: f64 = 0.05;
/// In standard deviations: more than the error of any search.
const CLEARLY: f64 = 0.5;
/// A smaller share of the probability far from the centres is not worth a warning.
const NOTABLE_SHARE: f64 = 0.02;
/// With a larger share than this in a region that is not covered, a sampler has not converged.
pub(crate) const UNCOVERED_SHARE: f64 = 0.5;
/// The failing samples of another region that are run again nearer to the origin.
const MOST_MOVED: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Centre {
    /// The unit normal towards failure.
    pub alpha: DVector<f64>,
    /// Negative when the origin fails.
    pub beta: f64,
    /// The limit state that it lies on and the length of its gradient, unless it lies on an edge.
    pub surface: Option<(usize, f64)>,
}

impl Centre {
    /// Where the failure domain is densest.
    pub fn location(&self) -> DVector<f64> {
        &self.alpha * self.beta.max(0.0)
    }
}

pub(crate) struct Centres {
    /// Nearest first.
    pub points: Vec<Centre>,
    /// The design points and the warnings of the searches, and why there are none if so.
    pub found: Outcome,
    /// The distance of the nearest run of a search at which the system failed.
    nearest_failure: f64,
}

impl Centres {
    pub fn check(search: &Search, problem: &Problem) -> Result<(), OptionError> {
        let message = format!(
            "this system can fail in more than {MOST_CUT_SETS} ways, too many to search for \
             design points; use `subset` or `cross-entropy`"
        );
        OptionError::when(cut_sets(&problem.system).is_none(), "method", &message)?;
        search.check(problem)
    }

    pub fn find(
        search: &Search,
        problem: &Problem,
        model: &mut CountingModel,
    ) -> Result<Self, Halt> {
        let mut centres = Self {
            points: Vec::new(),
            found: Outcome::stopped(Stop::Stalled),
            nearest_failure: f64::INFINITY,
        };
        for members in cut_sets(&problem.system).unwrap_or_default() {
            match members[..] {
                [single] => centres.add_surface(search, problem, model, single)?,
                _ => centres.add_joint_point(search, problem, model, &members)?,
            }
        }
        centres.points.sort_by(|a, b| a.beta.total_cmp(&b.beta));
        sort_nearest_first(&mut centres.found.design_points);
        if centres.points.is_empty() {
            let message = "There is no design point to sample around. `subset`, `cross-entropy` and \
                           `directional` need none.";
            centres.found.warn(Code::NoSamplingCentre, message);
        }
        Ok(centres)
    }

    fn add_surface(
        &mut self,
        search: &Search,
        problem: &Problem,
        model: &mut CountingModel,
        limit_state: usize,
    ) -> Result<(), Halt> {
        let mode = Mode::find(search, problem, model, limit_state)?;
        if mode.found.stop == Stop::Budget {
            return Err(Halt::Budget);
        }
        self.found.design_points.extend(mode.describe(problem));
        let distances = mode.failing_runs.iter().map(|u| u.norm());
        self.nearest_failure = distances.fold(self.nearest_failure, f64::min);
        for point in &mode.found.points {
            let surface = (!point.on_edge).then_some((limit_state, point.slope));
            self.points.push(Centre {
                alpha: point.alpha.clone(),
                beta: point.beta,
                surface,
            });
        }
        let warnings = mode.found.warnings.iter();
        self.found
            .warnings
            .extend(warnings.map(|warning| mode.attribute(problem, warning)));
        Ok(())
    }

    fn add_joint_point(
        &mut self,
        search: &Search,
        problem: &Problem,
        model: &mut CountingModel,
        members: &[usize],
    ) -> Result<(), Halt> {
        let names: Vec<&str> = members
            .iter()
            .map(|member| &*problem.limit_states[*member])
            .collect();
        let names = names.join(" and ");
        let Some(centre) = joint_design_point(search, problem, model, members)? else {
            self.found.warn(Code::NoJointDesignPoint, format!(
                "No point was found where {names} all fail, so few samples look for that way of \
                 failing. Check the result with `subset`."
            ));
            return Ok(());
        };
        let mut described = describe(
            &problem.variables,
            &UPoint(centre.location()),
            &centre.alpha,
        );
        described.limit_state = Some(names);
        self.found.design_points.push(described);
        self.points.push(centre);
        Ok(())
    }

    /// The distance within which nothing is known to fail.
    pub fn nearest(&self) -> f64 {
        self.points
            .first()
            .map_or(0.0, |centre| centre.beta.max(0.0))
    }

    /// Each one's share of the samples. It falls more slowly than its first-order probability,
    /// which curvature can make far too low.
    pub fn shares(&self) -> Vec<f64> {
        let share = |centre: &Centre| libm::pow(normal::cdf(-centre.beta).max(1e-300), 0.75);
        let total: f64 = self.points.iter().map(share).sum();
        self.points
            .iter()
            .map(|centre| share(centre) / total)
            .collect()
    }

    /// A defensive mixture (Hesterberg 1995): the densities `around` the centres, one for each,
    /// with the share `defensive` of the samples spread over all directions.
    pub fn mixture(
        &self,
        around: impl IntoIterator<Item = impl Into<Mixture>>,
        defensive: f64,
    ) -> Mixture {
        let near = Mixture::blend(self.shares().into_iter().zip(around));
        let all_around = Mixture::defensive(self.nearest());
        Mixture::blend([(1.0 - defensive, near), (defensive, all_around)])
    }

    /// Whether a failing point belongs to another region: it lies far behind all their planes, or
    /// clearly nearer to the origin than they do.
    pub fn is_foreign(&self, u: &DVector<f64>) -> bool {
        let is_behind =
            |centre: &Centre| centre.alpha.dot(u) < (0.5 * centre.beta).min(centre.beta - CLEARLY);
        self.points.iter().all(is_behind) || u.norm() < self.nearest() - CLEARLY
    }

    /// Withdraws the claim of convergence if a search saw the system fail well inside the centres.
    /// That region is likelier than those that were sampled, and has no centre.
    pub fn check_coverage(&self, outcome: &mut Outcome) {
        if self.nearest_failure < self.nearest() - CLEARLY {
            report_uncovered(self.nearest_failure, outcome);
        }
    }

    /// Adds the design points to a sampler's outcome, and warns if its samples fail elsewhere too.
    pub fn annotate(&self, outcome: &mut Outcome, model: &mut CountingModel) -> Result<(), Halt> {
        outcome.design_points = self.found.design_points.clone();
        outcome.warnings.extend(self.found.warnings.iter().cloned());
        self.check_coverage(outcome);
        // Where the origin fails, the samples cover all directions as Monte Carlo would.
        let (Some(failures), Some(pf), true) =
            (outcome.failures.clone(), outcome.pf, self.nearest() > 0.0)
        else {
            return Ok(());
        };
        let (points, weights): (Vec<UPoint>, Vec<f64>) =
            failures.iter().filter(|(u, _)| self.is_foreign(u)).unzip();
        if warn_of_other_region(weights.iter().sum::<f64>() / pf, outcome) {
            self.check_reach(&points, outcome, model)?;
        }
        Ok(())
    }

    /// The samples in all directions start at the nearest β, so they cut off a region that reaches
    /// further in. Runs some of its `failing` points again, moved inwards, to see whether it does.
    pub fn check_reach(
        &self,
        failing: &[UPoint],
        outcome: &mut Outcome,
        model: &mut CountingModel,
    ) -> Result<(), Halt> {
        let radius = self.nearest() - CLEARLY;
        if radius <= 0.0 || outcome.stop != Stop::Converged {
            return Ok(());
        }
        let moved = failing
            .iter()
            .take(MOST_MOVED)
            .map(|u| UPoint(u.cap_magnitude(radius)));
        let trials = within_budget(model.trials(moved.collect()), outcome)?;
        if trials
            .into_iter()
            .flatten()
            .any(|trial| trial.margin <= 0.0)
        {
            report_uncovered(radius, outcome);
        }
        Ok(())
    }
}

fn report_uncovered(distance: f64, outcome: &mut Outcome) {
    outcome.stall();
    outcome
        .warnings
        .retain(|warning| warning.code != Code::OtherFailureRegion);
    let message = format!(
        "A run failed {distance:.2} from the origin, much nearer than any point that the samples gather around. They do not cover that failure region, so the probability may be far too low. Use `subset` or `auto`."
    );
    outcome.warn(Code::OtherFailureRegion, message);
}

/// Warns, once, if a notable `share` of the probability lies away from the centres.
pub(crate) fn warn_of_other_region(share: f64, outcome: &mut Outcome) -> bool {
    const CODE: Code = Code::OtherFailureRegion;
    let is_notable = share > NOTABLE_SHARE;
    if is_notable && !outcome.has_warning(CODE) {
        outcome.warn(CODE, format!(
            "The samples show another failure region, far from the design points, with roughly {} \
             of the probability. Few samples go there, so the result may be too low. Set \
             `design_points = \"all\"`, or use `subset`.",
            percent(share)
        ));
    }
    is_notable
}

/// Those of the fault tree, each in the order of the limit states. `None` if too many.
fn cut_sets(tree: &FaultTree) -> Option<Vec<Vec<usize>>> {
    let mut sets = minimal_cut_sets(tree, MOST_CUT_SETS)?;
    sets.iter_mut().for_each(|set| set.sort_unstable());
    Some(sets)
}

/// The joint design point of `members`, by damped steps to the nearest point within all their
/// tangent planes.
fn joint_design_point(
    search: &Search,
    problem: &Problem,
    model: &mut CountingModel,
    members: &[usize],
) -> Result<Option<Centre>, Halt> {
    let start = search.start_point(problem).ok().flatten();
    let mut u = start
        .unwrap_or_else(|| UPoint::origin(problem.dimension()))
        .0;
    let (mut damping, mut last_step) = (1.0, DVector::zeros(u.len()));
    for _ in 0..JOINT_ITERATIONS {
        let mut planes = Vec::new();
        for &member in members {
            let g = LimitState::new(model, u.len(), Quantity::LimitState(member));
            let mut g = g.with_precision(search.difference_step, search.noise);
            let here = g.sample(u.clone())?;
            match g.tangent(&here)? {
                Some(plane) if plane.slope() > 0.0 => planes.push(plane),
                Some(plane) if plane.value <= 0.0 => {}
                _ => return Ok(None),
            }
        }
        let spaces: Vec<_> = planes.iter().map(Tangent::half_space).collect();
        let nearest = HalfSpace::nearest_within(&spaces, u.len(), JOINT_SWEEPS, 0.0);
        let step = &nearest - &u;
        if step.norm() < JOINT_TOLERANCE {
            let is_inside = planes
                .iter()
                .all(|plane| plane.gap() < 2.0 * JOINT_TOLERANCE);
            let alpha = nearest
                .try_normalize(1e-6)
                .or(planes.first().map(Tangent::alpha));
            let centre = |alpha| Centre {
                alpha,
                beta: nearest.norm(),
                surface: None,
            };
            return Ok(alpha.filter(|_| is_inside).map(centre));
        }
        if step.dot(&last_step) < 0.0 {
            damping *= 0.6;
        }
        u += &step * f64::min(damping, LONGEST_JOINT_STEP / step.norm());
        last_step = step;
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use FaultTree::{AtLeast, Event, Sequence};

    #[test]
    fn cut_sets_are_minimal_and_limited() {
        let events = |count| (0..count).map(Event).collect::<Vec<_>>();
        assert_eq!(
            cut_sets(&AtLeast(2, events(3))).unwrap(),
            [[0, 1], [0, 2], [1, 2]]
        );
        let absorbed = AtLeast(
            1,
            vec![
                Sequence(events(2)),
                Event(1),
                AtLeast(2, vec![Event(0), Event(2)]),
            ],
        );
        assert_eq!(cut_sets(&absorbed).unwrap(), [vec![1], vec![0, 2]]);
        assert_eq!(cut_sets(&AtLeast(30, events(30))).unwrap().len(), 1);
        assert_eq!(cut_sets(&AtLeast(10, events(20))), None);
    }
}
