//! Turns runs into a [`Surrogate`]: fits of the solvers' numbers or else of each limit state, one
//! for where runs fail, and the fault tree over them.

use std::sync::Arc;

use super::numbers::{FailedRuns, SolverNumbers};
use super::piecewise::{Effort, Piecewise};
use super::process::{Family, Region};
use super::runs::{Event, Runs};
use super::surrogate::parts::{Leaf, Number, Parts, Term};
use super::surrogate::{Node, Surrogate, branches};
use crate::analysis::details::{Composition, SurrogateShape};
use crate::analysis::{FaultTree, Formulas, OnFailure, Problem};
use crate::numerics::Rng;
use crate::numerics::matrix::Matrix;

/// Failed runs are taken to mark a region unless chance explains them this much better, in log
/// probability: overlooking a region is the worse mistake.
const BENEFIT_OF_THE_DOUBT: f64 = 3.0;

/// Runs that fail here and there, between runs that succeed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scattered {
    pub failed: usize,
    pub of: usize,
}

pub(crate) struct Emulator {
    pub event: Event,
    pub scattered: Option<Scattered>,
    /// For functions of u.
    pub family: Family,
    /// Set while it is the solvers that are learnt.
    pub numbers: Option<SolverNumbers>,
    /// How each limit state is put together.
    pub shapes: Vec<SurrogateShape>,
    system: FaultTree,
    on_failure: OnFailure,
    effort: Effort,
    limit_states: Vec<Piecewise>,
    /// How many runs it has seen.
    known: usize,
    /// The runs that were taken for failed ones: see [`Runs::beyond_collapse`].
    collapsed: Vec<usize>,
    typical: Matrix,
}

impl Emulator {
    /// One that learns the limit states themselves.
    pub fn new(problem: &Problem, event: Event, effort: Effort) -> Self {
        let (system, count) = match event {
            Event::Failure => (problem.system.clone(), problem.limit_states.len()),
            Event::Below(_) | Event::Above(_) => (FaultTree::Event(0), 1),
        };
        Self {
            event,
            scattered: None,
            family: Family::new(&problem.variables),
            numbers: None,
            shapes: Vec::new(),
            system,
            on_failure: problem.on_failure,
            effort,
            limit_states: (0..count).map(|_| Piecewise::default()).collect(),
            known: 0,
            collapsed: Vec::new(),
            typical: Rng::new(0, "typical")
                .normals(problem.dimension(), 64)
                .scaled(1.5),
        }
    }

    /// Makes it learn the solvers' numbers, for as long as that suits the study and its runs.
    pub fn learn_solvers(&mut self, problem: &Problem, formulas: Arc<Formulas>, runs: &Runs) {
        self.numbers = SolverNumbers::new(problem, formulas, runs);
    }

    /// `typical` says that the new runs were chosen near the limit state.
    pub fn update(&mut self, runs: &Runs, typical: bool, rng: &mut Rng) -> Surrogate {
        let counts_failed = self.event == Event::Failure && self.on_failure != OnFailure::Safe;
        let collapsed = if counts_failed {
            runs.beyond_collapse()
        } else {
            Vec::new()
        };
        let known = std::mem::replace(&mut self.known, runs.len());
        if !collapsed
            .iter()
            .filter(|&&run| run < known)
            .eq(&self.collapsed)
        {
            // A fit can take further runs, but cannot give one back.
            self.limit_states.fill_with(Piecewise::default);
            self.numbers.iter_mut().for_each(SolverNumbers::start_over);
        }
        let runs = &*runs.with_failed(&collapsed);
        self.collapsed = collapsed;

        let composite = self
            .numbers
            .as_mut()
            .and_then(|it| it.update(runs, typical, rng));
        let (mut parts, nodes) = match composite {
            Some(parts) => self.apply_formulas(parts),
            None => self.fit_margins(runs, typical, rng),
        };
        let system = graft(&self.system, &nodes);
        let failed_runs = self.region_of_failed_runs(runs, &mut parts, rng);
        let mut surrogate = Surrogate::new(parts, system.clone(), nodes, &self.typical);
        if let Some(region) = &failed_runs {
            let with = Node::any(vec![system.clone(), region.clone()]);
            let without = Node::all(vec![system, region.complement()]);
            (surrogate.failure, surrogate.sure_failure) = match self.on_failure {
                OnFailure::Safe => (without, None),
                OnFailure::Bound => (with, Some(without)),
                OnFailure::Failure | OnFailure::Stop => (with, None),
            };
        }
        surrogate.failed_runs = failed_runs;
        surrogate
    }

    fn apply_formulas(&mut self, mut parts: Parts) -> (Parts, Vec<Node>) {
        let (wide, count) = (self.typical.clone().scaled(2.0), self.limit_states.len());
        let nodes = (0..count)
            .map(|index| branches::formula_node(&mut parts, index, &wide))
            .collect();
        let shape_of = |index: usize| {
            let composite = parts.composite.as_ref()?;
            let numbers = composite
                .tables_of(index)
                .flat_map(|it| composite.tables[it].rows.concat());
            numbers
                .map(|it| &composite.numbers[it])
                .max_by_key(|it| it.pieces.len())
        };
        self.shapes = (0..count).map(|index| shape(shape_of(index))).collect();
        (parts, nodes)
    }

    fn fit_margins(&mut self, runs: &Runs, typical: bool, rng: &mut Rng) -> (Parts, Vec<Node>) {
        let (mut parts, mut nodes) = (Parts::default(), Vec::new());
        (self.numbers, self.shapes) = (None, Vec::new());
        for (index, fit) in self.limit_states.iter_mut().enumerate() {
            fit.update(
                &runs.margins(self.event, index),
                typical,
                self.effort,
                &self.family,
                rng,
            );
            let number = fit.shape().map(|shape| parts.add_shape(&shape, None, 0.0));
            self.shapes.push(shape(number.as_ref()));
            // One that no run has reached is taken to fail, so that the rest of the system decides
            // where to look.
            nodes.push(number.map_or(Node::Constant(f64::NEG_INFINITY), |number| {
                branches::margin_node(&mut parts, &number)
            }));
        }
        (parts, nodes)
    }

    fn region_of_failed_runs(
        &mut self,
        runs: &Runs,
        parts: &mut Parts,
        rng: &mut Rng,
    ) -> Option<Node> {
        let known: Vec<FailedRuns> = match &mut self.numbers {
            Some(numbers) => (0..numbers.inputs().len())
                .filter_map(|solver| numbers.failures(runs, solver, rng))
                .collect(),
            None => vec![FailedRuns {
                solver: None,
                points: runs.points(runs.of_today()),
                failed: runs
                    .of_today()
                    .map(|run| run.margin(self.event).is_nan())
                    .collect(),
                spaces: self.family.spaces.clone(),
                guides: Vec::new(),
            }],
        };
        let (mut regions, mut scattered) = (Vec::new(), None);
        for FailedRuns {
            solver,
            points,
            failed,
            spaces,
            guides,
        } in known.iter().filter(|it| it.failed.contains(&true))
        {
            let region = Region::fit(points, failed, spaces, guides);
            if Region::evidence_of_scatter(failed) > region.evidence + BENEFIT_OF_THE_DOUBT {
                let all = scattered.get_or_insert(Scattered {
                    failed: 0,
                    of: failed.len(),
                });
                all.failed += failed.iter().filter(|failed| **failed).count();
                continue;
            }
            let term = parts.add_term(Term {
                process: region.process,
                inflation: 1.0,
                solver: *solver,
                pivot: 0.0,
                is_whole: false,
            });
            regions.push(Node::Leaf(parts.add_leaf(Leaf::Term(term)), 1.0));
        }
        self.scattered = scattered;
        (!regions.is_empty()).then(|| Node::any(regions))
    }

    /// Whether the latest runs missed their predictions, where the limit states themselves are learnt.
    pub fn has_missed(&self) -> bool {
        self.limit_states.iter().any(|fit| fit.has_missed)
    }
}

fn shape(number: Option<&Number>) -> SurrogateShape {
    SurrogateShape {
        shape: number.map_or(Composition::Smooth, |number| number.composition),
        pieces: number.map_or(1, |number| number.pieces.len()),
    }
}

/// The fault tree with a limit state's node in place of each of its events.
fn graft(tree: &FaultTree, limit_states: &[Node]) -> Node {
    let graft_all = |members: &[FaultTree]| {
        members
            .iter()
            .map(|member| graft(member, limit_states))
            .collect()
    };
    match tree {
        FaultTree::Event(index) => limit_states[*index].clone(),
        FaultTree::AtLeast(count, members) => Node::AtLeast(*count, graft_all(members)),
        FaultTree::Sequence(members) => Node::all(graft_all(members)),
    }
}
