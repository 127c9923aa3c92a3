//! The design points of a whole study, and the probability of their union.

use indexmap::{IndexMap, IndexSet};

use super::describe::{sensitivities, sort_nearest_first};
use super::mode::Mode;
use super::multinormal;
use super::search::{Point, Search};
use crate::analysis::details::Iteration;
use crate::analysis::{
    CutSets, FaultTree, HalfSpace, Halt, Model, OptionError, Outcome, Problem, Sensitivity, Stop,
};
use crate::probability::normal;

/// The design points of each limit state that a study's failure depends on.
pub(crate) struct DesignPoints {
    pub modes: Vec<Mode>,
}

impl DesignPoints {
    /// Refuses a study whose failure is not the union of its limit states, or that is too large.
    pub fn check_series(
        problem: &Problem,
        method: &str,
        most_variables: usize,
    ) -> Result<(), OptionError> {
        let dimension = problem.dimension();
        let message = format!(
            "`{method}` takes at most {most_variables} variables with these settings, not \
             {dimension}; use `form` and then `line`"
        );
        OptionError::when(dimension > most_variables, "method", &message)?;
        let message = format!(
            "`{method}` takes one limit state, or several joined by `or`; use `form`, or a \
             sampling method such as `subset`, for this system"
        );
        OptionError::when(!is_series(&problem.system), "method", &message)
    }

    /// Searches each limit state in the fault tree, and goes no further than one whose search fails.
    pub fn find(search: &Search, problem: &Problem, model: &mut dyn Model) -> Result<Self, Halt> {
        // Those that a sequence reaches only after a failure have no meaning at the origin.
        let mut limit_states = IndexSet::new();
        problem.system.margin(&mut |index| {
            limit_states.insert(index);
            1.0
        });
        let mut modes = Vec::new();
        for limit_state in limit_states {
            modes.push(Mode::find(search, problem, model, limit_state)?);
            if modes.iter().any(|mode| mode.found.stop != Stop::Converged) {
                break;
            }
        }
        Ok(Self { modes })
    }

    pub fn mode(&self, limit_state: usize) -> Option<&Mode> {
        let mut modes = self.modes.iter();
        modes.find(|mode| mode.limit_state == limit_state)
    }

    /// For those who take the tangent planes for the limit states.
    pub fn warn_of_curvature(&self, problem: &Problem, outcome: &mut Outcome) {
        for mode in &self.modes {
            let warnings = mode.found.first_order_warnings.iter();
            outcome
                .warnings
                .extend(warnings.map(|warning| mode.attribute(problem, warning)));
        }
    }

    /// Mode by mode.
    pub fn points(&self) -> impl Iterator<Item = &Point> {
        self.modes.iter().flat_map(|mode| &mode.found.points)
    }

    /// Half-spaces whose union stands for a series system, given one for each of [`Self::points`].
    pub fn cover(&self, spaces: impl IntoIterator<Item = HalfSpace>) -> Vec<HalfSpace> {
        let mut spaces = spaces.into_iter();
        let modes = self.modes.iter();
        modes
            .flat_map(|mode| mode.cover(spaces.by_ref().take(mode.found.points.len()).collect()))
            .collect()
    }

    /// FORM's probability for a series system.
    pub fn first_order(&self) -> f64 {
        multinormal::union(&self.cover(self.points().map(Point::half_space)))
    }

    /// The design points, the history and the warnings. If every search converged, `estimate` adds
    /// the probability, as far as the budget lets it.
    pub fn conclude(
        &self,
        problem: &Problem,
        estimate: impl FnOnce(&mut Outcome) -> Result<(), Halt>,
    ) -> Result<Outcome, Halt> {
        let last = self.modes.last();
        let mut outcome = Outcome::stopped(last.map_or(Stop::Stalled, |mode| mode.found.stop));
        let mut rows = Vec::new();
        for mode in &self.modes {
            let limit_state = mode.name(problem);
            outcome.design_points.extend(mode.describe(problem));
            rows.extend(mode.found.iterations.iter().map(|iteration| Iteration {
                limit_state: limit_state.clone(),
                ..iteration.clone()
            }));
            let failed_runs = mode.failed_runs_warning(problem);
            let warnings = mode.found.warnings.iter().chain(&failed_runs);
            outcome
                .warnings
                .extend(warnings.map(|warning| mode.attribute(problem, warning)));
        }
        sort_nearest_first(&mut outcome.design_points);
        outcome.details.iterations = Some(rows);
        let cover = self.modes.iter().flat_map(Mode::first_order_cover);
        outcome.planes = Some(CutSets::union(cover.collect()));
        if outcome.stop == Stop::Converged {
            match estimate(&mut outcome) {
                Err(Halt::Budget) => outcome.stop = Stop::Budget,
                other => other?,
            }
        }
        Ok(outcome)
    }

    /// Gives each design point of the outcome its own probability, from one for each of
    /// [`Self::points`].
    pub fn report_each(
        &self,
        probabilities: impl IntoIterator<Item = Option<f64>>,
        outcome: &mut Outcome,
    ) {
        let distances = self.points().map(|point| point.alpha.dot(&point.u).abs());
        let mut each = Vec::from_iter(distances.zip(probabilities));
        each.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (point, (_, pf)) in outcome.design_points.iter_mut().zip(each) {
            point.pf = pf;
        }
    }

    /// FORM's sensitivities for a series system. The normals are taken to stay as they are.
    pub fn sensitivities(&self, problem: &Problem) -> IndexMap<String, Sensitivity> {
        let cover = self.cover(self.points().map(Point::half_space));
        let mut slopes = Vec::new();
        let mut index = 0;
        for mode in &self.modes {
            let spaces: Vec<_> = mode.found.points.iter().map(Point::half_space).collect();
            let count = mode.cover(spaces.clone()).len();
            if count == spaces.len() {
                slopes.extend(
                    (index..index + count).map(|index| multinormal::union_slope(&cover, index)),
                );
            } else {
                let share =
                    -multinormal::union_slope(&cover, index) / normal::pdf(cover[index].beta);
                let safe: Vec<_> = spaces.iter().map(HalfSpace::complement).collect();
                slopes.extend(
                    (0..safe.len()).map(|index| share * multinormal::union_slope(&safe, index)),
                );
            }
            index += count;
        }
        let points = self.points().zip(slopes);
        let points = points.map(|(point, slope)| (&point.u, &point.alpha, slope));
        sensitivities(&problem.variables, points)
    }
}

pub(crate) fn is_series(tree: &FaultTree) -> bool {
    match tree {
        FaultTree::Event(_) => true,
        FaultTree::AtLeast(1, members) => members.iter().all(is_series),
        FaultTree::AtLeast(..) | FaultTree::Sequence(_) => false,
    }
}

/// Sets `pf`, and with several half-spaces Ditlevsen's bounds on it.
pub(crate) fn report_union(cover: &[HalfSpace], outcome: &mut Outcome) {
    let mut pf = multinormal::union(cover);
    if cover.len() > 1 {
        let [lower, upper] = multinormal::ditlevsen_bounds(cover);
        // Where the bounds all but meet, they are sharper than the integral.
        pf = pf.max(lower).min(upper);
        outcome.details.ditlevsen_bounds = Some([lower.min(upper), upper]);
    }
    outcome.pf = Some(pf);
}
