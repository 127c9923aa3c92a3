//! A first-order model of reliability as a function of constants.
//!
//! Each way to fail is a tangent plane in standard normal space, whose distance β changes with a
//! constant c by (∂g/∂c) / |∇g| (Hohenbichler and Rackwitz 1986). The planes' points move towards
//! their design points as the constants move, as in single-loop methods of design.

use nalgebra::DVector;

use super::case::{Analyses, Case};
use super::differences::{value, value_and_gradient};
use super::plan::Requirement;
use super::scale::Scale;
use super::surrogate::Surrogate;
use crate::analysis::{DesignPoint, FaultTree, HalfSpace, Halt, Model, Problem};
use crate::reliability::fault_tree::{grafted, minimal_cut_sets};

const MOST_CUT_SETS: usize = 200;
const MOST_MODES_OF_A_LIMIT_STATE: usize = 4;
/// A design point at a wider angle from all known ones, as a cosine, is another way to fail.
const SAME_MODE: f64 = 0.7;
/// A mode is looked at no further out than this beyond its target, where it has ceased to matter.
const REACH: f64 = 2.0;
/// A mode this far beyond its target keeps its plane, until its point moves by more than one
/// standard deviation or the constants by this share of their range.
const IDLE: f64 = 1.5;
const STALE: f64 = 0.2;

/// Finite differences: in standard deviations, and as a share of a constant.
struct Steps {
    variable: f64,
    constant: f64,
}

const FORMULA_STEPS: Steps = Steps {
    variable: 1e-4,
    constant: 1e-5,
};
/// A surrogate's mean is a sum of large terms that cancel, so its last digits are noise.
const SURROGATE_STEPS: Steps = Steps {
    variable: 0.01,
    constant: 0.002,
};
/// Long enough for outputs of four digits.
const SOLVER_STEPS: Steps = Steps {
    variable: 0.05,
    constant: 0.01,
};

struct Tangent {
    point: DVector<f64>,
    position: Vec<f64>,
    plane: HalfSpace,
    /// Of the plane's distance, by the coordinates of the position.
    slopes: Vec<f64>,
}

impl Tangent {
    fn plane_at(&self, position: &[f64]) -> f64 {
        let moves = position.iter().zip(&self.position).zip(&self.slopes);
        let change: f64 = moves.map(|((to, from), slope)| (to - from) * slope).sum();
        self.plane.beta + change
    }
}

/// One way in which a limit state fails.
struct Mode {
    limit_state: usize,
    /// Where its next tangent is taken.
    point: DVector<f64>,
    tangent: Option<Tangent>,
    is_idle: bool,
    last_move: Option<DVector<f64>>,
    damping: f64,
}

/// An event with a target, as cut sets of modes.
struct Event {
    tree: FaultTree,
    sets: Vec<Vec<usize>>,
}

pub(super) struct FirstOrder {
    pub scale: Scale,
    pub has_solver: bool,
    /// Stands in for the solvers, where the method has one.
    pub surrogate: Option<Surrogate>,
    names: Vec<String>,
    dimension: usize,
    modes: Vec<Mode>,
    events: Vec<Event>,
}

impl FirstOrder {
    /// With one event for each requirement. `None` for a system with too many cut sets.
    pub fn new(
        problem: &Problem,
        requirements: &[Requirement],
        scale: Scale,
        surrogate: Option<Surrogate>,
    ) -> Option<Self> {
        let event = |requirement: &Requirement| Event {
            tree: (requirement.limit_state).map_or(problem.system.clone(), FaultTree::Event),
            sets: Vec::new(),
        };
        let mut model = Self {
            scale,
            has_solver: problem.has_solver,
            surrogate,
            names: problem.limit_states.clone(),
            dimension: problem.dimension(),
            modes: Vec::new(),
            events: requirements.iter().map(event).collect(),
        };
        let is_required = |&index: &usize| {
            let mut owners = requirements.iter().map(|it| it.limit_state);
            owners.any(|owner| owner.is_none_or(|owner| owner == index))
        };
        for limit_state in (0..problem.limit_states.len()).filter(is_required) {
            model.add_mode(limit_state, DVector::zeros(model.dimension))?;
        }
        Some(model)
    }

    fn add_mode(&mut self, limit_state: usize, point: DVector<f64>) -> Option<()> {
        let owners = self.modes.iter().map(|mode| mode.limit_state);
        let mut branches = vec![Vec::new(); self.names.len()];
        for (mode, owner) in owners.chain([limit_state]).enumerate() {
            branches[owner].push(FaultTree::Event(mode));
        }
        let any = |modes| FaultTree::AtLeast(1, modes);
        let branches: Vec<FaultTree> = branches.into_iter().map(any).collect();
        let sets =
            |event: &Event| minimal_cut_sets(&grafted(&event.tree, &branches), MOST_CUT_SETS);
        let sets: Vec<_> = self.events.iter().map(sets).collect::<Option<_>>()?;
        (self.events.iter_mut().zip(sets)).for_each(|(event, sets)| event.sets = sets);
        self.modes.push(Mode {
            limit_state,
            point,
            tangent: None,
            is_idle: false,
            last_move: None,
            damping: 1.0,
        });
        Some(())
    }

    /// Takes in the ways to fail that a method has found. Returns whether any was new.
    pub fn learn_from(&mut self, design_points: &[DesignPoint]) -> bool {
        let (mut has_learnt, dimension) = (false, self.dimension);
        for found in design_points.iter().filter(|it| it.u.len() == dimension) {
            let is_owner = |name| self.names.len() == 1 || found.limit_state.as_ref() == Some(name);
            let Some(limit_state) = self.names.iter().position(is_owner) else {
                continue;
            };
            let (u, alpha) = (found.location(), found.normal());
            let own = self.modes.iter_mut();
            let mut own: Vec<_> = own.filter(|it| it.limit_state == limit_state).collect();
            let is_same = |mode: &&mut Mode| match &mode.tangent {
                Some(tangent) => tangent.plane.alpha.dot(&alpha) > SAME_MODE,
                None => mode.point.dot(&u) > SAME_MODE * mode.point.norm() * u.norm(),
            };
            let is_new =
                (1..MOST_MODES_OF_A_LIMIT_STATE).contains(&own.len()) && !own.iter().any(is_same);
            if let Some(unplaced) = own.iter_mut().find(|mode| mode.point.norm() == 0.0) {
                unplaced.point = u;
            } else if is_new {
                has_learnt |= self.add_mode(limit_state, u).is_some();
            }
        }
        has_learnt
    }

    /// The distance of a cut set from the origin, and its direction. Members without a plane, such
    /// as the later ones of a sequence at first, are taken to fail.
    fn corner(&self, set: &[usize], position: &[f64]) -> Option<(f64, DVector<f64>)> {
        let tangents = set.iter().filter_map(|&it| self.modes[it].tangent.as_ref());
        let planes = tangents.map(|tangent| HalfSpace {
            alpha: tangent.plane.alpha.clone(),
            beta: tangent.plane_at(position),
        });
        let planes: Vec<HalfSpace> = planes.collect();
        let furthest = planes.iter().max_by(|a, b| a.beta.total_cmp(&b.beta))?;
        if planes.len() == 1 || furthest.beta <= 0.0 {
            return Some((furthest.beta, furthest.alpha.clone()));
        }
        let nearest = HalfSpace::nearest_within(&planes, self.dimension, 200, 1e-12);
        Some((nearest.norm(), nearest.try_normalize(0.0)?))
    }

    /// The β of an event: a smooth minimum over its cut sets, which near `level` adds up their
    /// probabilities. NaN if one has no plane.
    pub fn index(&self, event: usize, position: &[f64], level: f64) -> f64 {
        let distance = |set: &Vec<usize>| match set[..] {
            [only] => Some(self.modes[only].tangent.as_ref()?.plane_at(position)),
            _ => Some(self.corner(set, position)?.0),
        };
        let betas = self.events[event].sets.iter().map(distance);
        let Some(betas) = betas.collect::<Option<Vec<f64>>>() else {
            return f64::NAN;
        };
        let least = betas.iter().copied().fold(f64::INFINITY, f64::min);
        let rate = level.max(1.0);
        let terms = betas.iter().map(|beta| libm::exp(rate * (least - beta)));
        least - libm::log(terms.sum()) / rate
    }

    /// Of [`Self::index`], by the coordinates.
    pub fn gradient(&self, event: usize, position: &[f64], level: f64) -> Vec<f64> {
        const STEP: f64 = 1e-6;
        let slope = |axis: usize| {
            let [below, above] = [-STEP, STEP].map(|step| {
                let mut moved = position.to_vec();
                moved[axis] += step;
                self.index(event, &moved, level)
            });
            (above - below) / (2.0 * STEP)
        };
        (0..position.len()).map(slope).collect()
    }

    /// Moves each mode's point to where its plane puts the likeliest failure that it is part of,
    /// but no nearer than its event's level: a design that is not yet safe enough is judged where
    /// it will have to hold. Returns the longest move of a mode that matters.
    pub fn move_points(&mut self, position: &[f64], levels: &[f64]) -> f64 {
        let mut goals: Vec<Option<(f64, DVector<f64>)>> = vec![None; self.modes.len()];
        for (event, &level) in self.events.iter().zip(levels) {
            for set in &event.sets {
                let Some((beta, direction)) = self.corner(set, position) else {
                    continue;
                };
                let (surplus, point) = (beta - level, direction * beta.clamp(level, level + REACH));
                for &mode in set {
                    if goals[mode].as_ref().is_none_or(|known| surplus < known.0) {
                        goals[mode] = Some((surplus, point.clone()));
                    }
                }
            }
        }
        let mut longest = 0.0_f64;
        for (mode, (surplus, goal)) in
            (self.modes.iter_mut().zip(goals)).filter_map(|(mode, goal)| Some((mode, goal?)))
        {
            let step = &goal - &mode.point;
            // On a concave limit state the plain iteration swings from side to side.
            let swings = |last: &DVector<f64>| last.dot(&step) < -0.5 * last.norm_squared();
            mode.damping = match mode.last_move.as_ref().is_some_and(swings) {
                true => 0.5 * mode.damping,
                false => (1.25 * mode.damping).min(1.0),
            };
            mode.point.axpy(mode.damping, &step, 1.0);
            mode.is_idle = mode.tangent.as_ref().is_some_and(|tangent| {
                let mut moves = position.iter().zip(&tangent.position);
                surplus > IDLE
                    && (&goal - &tangent.point).norm() < 1.0
                    && moves.all(|(to, from)| (to - from).abs() < STALE)
            });
            if !mode.is_idle {
                longest = longest.max(step.norm());
            }
            mode.last_move = Some(step);
        }
        longest
    }

    /// Completes tangents that were taken without slopes. It goes back to their points, whose runs
    /// are in the cache.
    pub fn add_slopes(
        &mut self,
        analyses: &mut impl Analyses,
        position: &[f64],
    ) -> Result<bool, Halt> {
        for mode in &mut self.modes {
            mode.is_idle = false;
            if let Some(tangent) = &mode.tangent {
                mode.point.clone_from(&tangent.point);
            }
        }
        self.linearise(analyses, position, true)
    }

    /// After a point without a value: halfway back to where each mode last had one.
    pub fn retreat(&mut self) {
        for mode in &mut self.modes {
            match &mode.tangent {
                Some(tangent) => mode.point = (&mode.point + &tangent.point) / 2.0,
                None => mode.point /= 2.0,
            }
        }
    }

    /// Takes new tangents at `position`, with their slopes along the constants if `with_slopes`.
    /// Returns whether every mode that had one got one, and every event has its β.
    pub fn linearise(
        &mut self,
        analyses: &mut impl Analyses,
        position: &[f64],
        with_slopes: bool,
    ) -> Result<bool, Halt> {
        let busy: Vec<usize> = (0..self.modes.len())
            .filter(|&mode| !self.modes[mode].is_idle)
            .collect();
        let sites = busy.iter().map(|&mode| &self.modes[mode]);
        let sites: Vec<Site> = sites.map(|it| (it.limit_state, it.point.clone())).collect();
        if let Some(surrogate) = &mut self.surrogate {
            let points = sites.iter().map(|(_, point)| point);
            if !surrogate.refresh(analyses, &self.scale, position, points)? {
                self.surrogate = None;
            }
        }
        let step = self.steps().variable;
        let gradients = self.at(analyses, position, &sites, move |model, (index, point)| {
            value_and_gradient(model, *index, point, step)
        })?;
        let values: Vec<f64> = (gradients.iter())
            .map(|found| found.as_ref().map_or(f64::NAN, |found| found.0))
            .collect();
        let mut slopes = Vec::new();
        for axis in 0..position.len() {
            slopes.push(match with_slopes {
                true => self.slopes_along(analyses, position, axis, &sites, &values)?,
                false => vec![0.0; sites.len()],
            });
        }
        let mut is_whole = true;
        for (row, (&mode, found)) in busy.iter().zip(gradients).enumerate() {
            let mode = &mut self.modes[mode];
            let slopes = slopes.iter().map(|slopes| slopes[row]).collect();
            match found.and_then(|found| tangent(&mode.point, position, found, slopes)) {
                Some(tangent) => mode.tangent = Some(tangent),
                None => is_whole &= mode.tangent.is_none(),
            }
        }
        let mut events = 0..self.events.len();
        Ok(is_whole && events.all(|event| self.index(event, position, 1.0).is_finite()))
    }

    fn steps(&self) -> Steps {
        match (self.has_solver, &self.surrogate) {
            (false, _) => FORMULA_STEPS,
            (true, Some(_)) => SURROGATE_STEPS,
            (true, None) => SOLVER_STEPS,
        }
    }

    /// Has a surrogate learn the effect of each constant anew, at the mode that matters most.
    /// Returns whether that took runs.
    pub fn test_slopes(
        &mut self,
        analyses: &mut impl Analyses,
        position: &[f64],
    ) -> Result<bool, Halt> {
        let busy = self.modes.iter().filter(|it| !it.is_idle);
        let nearest = (busy.map(|it| &it.point)).min_by(|a, b| a.norm().total_cmp(&b.norm()));
        match (&mut self.surrogate, nearest) {
            (Some(surrogate), Some(point)) => {
                surrogate.vary(analyses, &self.scale, position, point)
            }
            _ => Ok(false),
        }
    }

    /// ∂g by one coordinate at each site, stepping the other way where the first leads nowhere.
    fn slopes_along(
        &self,
        analyses: &mut impl Analyses,
        position: &[f64],
        axis: usize,
        sites: &[Site],
        values: &[f64],
    ) -> Result<Vec<f64>, Halt> {
        let length = self.scale.step(axis, position[axis], self.steps().constant);
        let mut slopes = vec![f64::NAN; sites.len()];
        for step in [length, -length] {
            let mut moved = position.to_vec();
            moved[axis] += step;
            let mut pairs = slopes.iter().zip(values);
            let is_wanted = pairs.any(|(slope, value)| slope.is_nan() && !value.is_nan());
            if is_wanted && (0.0..=1.0).contains(&moved[axis]) {
                let found = self.at(analyses, &moved, sites, |model, (index, point)| {
                    value(model, *index, point).map(Some)
                })?;
                for ((slope, found), value) in slopes.iter_mut().zip(found).zip(values) {
                    if slope.is_nan() {
                        *slope = (found.unwrap_or(f64::NAN) - value) / step;
                    }
                }
            }
        }
        Ok(slopes)
    }

    /// `look` at each site, with the constants of `position`. Nothing where they are invalid.
    fn at<T: Send + 'static>(
        &self,
        analyses: &mut impl Analyses,
        position: &[f64],
        sites: &[Site],
        look: impl Fn(&mut dyn Model, &Site) -> Result<Option<T>, Halt> + Send + 'static,
    ) -> Result<Vec<Option<T>>, Halt> {
        let case = Case::at(&self.scale.constants(position));
        let problem = analyses.problem(&case);
        // The number of a field's terms can depend on a constant.
        if problem.is_none_or(|problem| problem.dimension() != self.dimension) {
            return Ok(sites.iter().map(|_| None).collect());
        }
        let fitted = self.surrogate.as_ref().and_then(Surrogate::fitted);
        if let Some(mut model) = analyses.free_model(&case, fitted) {
            return sites.iter().map(|site| look(&mut *model, site)).collect();
        }
        if self.surrogate.is_some() {
            return Ok(sites.iter().map(|_| None).collect());
        }
        let sites = sites.to_vec();
        analyses.evaluate(&case, move |_, model| {
            sites.iter().map(|site| look(model, site)).collect()
        })
    }
}

/// A limit state and a point.
type Site = (usize, DVector<f64>);

/// `slopes` are those of the limit state.
fn tangent(
    point: &DVector<f64>,
    position: &[f64],
    (value, gradient): (f64, DVector<f64>),
    slopes: Vec<f64>,
) -> Option<Tangent> {
    // A limit state that is not random here is a plain constraint on the constants.
    let steepest = slopes
        .iter()
        .fold(value.abs(), |most, it| most.max(it.abs()));
    let length = Some(gradient.norm()).filter(|it| *it > 1e-9 * steepest);
    let length = length.unwrap_or(1e-4 * steepest);
    let alpha = -gradient / length;
    let beta = value / length + alpha.dot(point);
    let slopes: Vec<f64> = slopes.iter().map(|slope| slope / length).collect();
    (beta.is_finite() && slopes.iter().all(|it| it.is_finite())).then(|| Tangent {
        point: point.clone(),
        position: position.to_vec(),
        plane: HalfSpace { alpha, beta },
        slopes,
    })
}
