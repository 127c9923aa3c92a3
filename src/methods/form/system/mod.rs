//! System FORM: a fault tree as a union of cut sets, each linearised at its own joint design point
//! (Hohenbichler and others 1987), and integrated as a multinormal probability.
//!
//! It costs a search for each limit state, and for each cut set that matters a run per member, or
//! a few gradients where members are curved. It misleads where FORM does.

mod joint_point;
mod report;

use crate::analysis::{Code, FaultTree, Halt, Model, OptionError, Outcome, Problem, Stop};
use crate::reliability::design_points::DesignPoints;
use crate::reliability::fault_tree::{grafted, minimal_cut_sets};
use crate::reliability::search::Search;
pub(crate) use report::series_components;

use self::joint_point::{CutSet, Member, Trouble};

/// Each is a multinormal integral, and may cost runs.
const MOST_CUT_SETS: usize = 1000;
/// A cut set with less than this share of the likeliest one's probability gets no runs.
const NEGLIGIBLE: f64 = 1e-4;

pub(crate) fn check(problem: &Problem) -> Result<(), OptionError> {
    let sets = minimal_cut_sets(&problem.system, MOST_CUT_SETS);
    OptionError::when(sets.is_none(), "method", &too_many_cut_sets())
}

fn too_many_cut_sets() -> String {
    format!(
        "`form` takes a system with up to {MOST_CUT_SETS} minimal cut sets, and this one has \
         more; use a sampling method, such as `subset`"
    )
}

/// The probability of any fault tree.
pub(crate) fn first_order(
    search: &Search,
    design_points: &DesignPoints,
    problem: &Problem,
    model: &mut dyn Model,
    outcome: &mut Outcome,
) -> Result<(), Halt> {
    let mut members = Vec::new();
    let branches: Vec<FaultTree> = (0..problem.limit_states.len())
        .map(|limit_state| branch(design_points, limit_state, &mut members))
        .collect();
    let tree = grafted(&problem.system, &branches);
    let Some(sets) = minimal_cut_sets(&tree, MOST_CUT_SETS) else {
        outcome.stop = Stop::Limit;
        outcome.warn(Code::TooManyCutSets, too_many_cut_sets() + ".");
        return Ok(());
    };
    let sets = sets.iter().map(|set| {
        let members = set.iter().map(|&index| members[index].clone());
        CutSet::new(members.collect())
    });
    let settle = |cut_set: &mut CutSet| cut_set.settle(search, design_points, problem, model);
    if let Some(cut_sets) = settle_all(sets, settle, problem, outcome)? {
        report::conclude(&cut_sets, design_points, problem, outcome);
    }
    Ok(())
}

/// A limit state's failure in terms of `members`, to which it adds one for each design point.
fn branch(
    design_points: &DesignPoints,
    limit_state: usize,
    members: &mut Vec<Member>,
) -> FaultTree {
    let points = design_points
        .mode(limit_state)
        .map(|mode| &mode.found.points[..]);
    let planes: Vec<_> = match points {
        Some(points) => points
            .iter()
            .map(|point| Some(point.half_space()))
            .collect(),
        None => vec![None],
    };
    // Where the origin fails, it is the safe regions that add up.
    let needed = match points {
        Some([nearest, ..]) if nearest.beta < 0.0 => planes.len(),
        _ => 1,
    };
    let events = planes.into_iter().map(|plane| {
        members.push(Member { limit_state, plane });
        FaultTree::Event(members.len() - 1)
    });
    FaultTree::AtLeast(needed, events.collect())
}

/// The cut sets that can occur, with their final planes. With `None`, the outcome says why not.
fn settle_all(
    cut_sets: impl Iterator<Item = CutSet>,
    mut settle: impl FnMut(&mut CutSet) -> Result<(), Trouble>,
    problem: &Problem,
    outcome: &mut Outcome,
) -> Result<Option<Vec<CutSet>>, Halt> {
    let mut rated = Vec::from_iter(cut_sets.map(|cut_set| (cut_set.probability(), cut_set)));
    rated.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut settled, mut empty, mut likeliest) = (Vec::new(), Vec::new(), 0.0_f64);
    for (rough, mut cut_set) in rated {
        let ended = match rough < NEGLIGIBLE * likeliest {
            true => cut_set.locate(problem.dimension()),
            false => settle(&mut cut_set),
        };
        let name = cut_set.name(problem);
        let (stop, reason) = match ended {
            Ok(()) if cut_set.members.iter().any(|member| member.plane.is_none()) => continue,
            Ok(()) => {
                likeliest = likeliest.max(cut_set.probability());
                settled.push(cut_set);
                continue;
            }
            Err(Trouble::Disjoint) => {
                empty.push(format!("`{name}`"));
                continue;
            }
            Err(Trouble::Halt(halt)) => return Err(halt),
            Err(Trouble::NoPlane) => (
                Stop::Stalled,
                "a limit state has no value or no slope there",
            ),
            Err(Trouble::Iterations) => (Stop::Limit, "the search did not converge"),
        };
        outcome.stop = stop;
        let message = format!(
            "No joint design point was found for `{name}`: {reason}. Use a sampling method, such \
             as `subset`."
        );
        outcome.warn(Code::NoJointDesignPoint, message);
        return Ok(None);
    }
    if !empty.is_empty() {
        let message = format!(
            "By their tangent planes, the limit states of {} never fail together, so that counts \
             as impossible. Curved limit states may still meet: check with a sampling method.",
            empty.join(", ")
        );
        outcome.warn(Code::EmptyCutSet, message);
    }
    if settled.is_empty() {
        outcome.stop = Stop::Stalled;
        return Ok(None);
    }
    Ok(Some(settled))
}
