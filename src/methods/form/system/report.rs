//! From the settled cut sets to the result.

use indexmap::IndexMap;
use nalgebra::{DMatrix, DVector};

use super::joint_point::CutSet;
use crate::analysis::details::CutSetProbability;
use crate::analysis::{
    Code, Component, CutSets, DesignPoint, HalfSpace, Outcome, Problem, Sensitivity, Stop,
};
use crate::numerics::basis::combine;
use crate::probability::{UPoint, normal};
use crate::reliability::describe::{describe, sensitivities, sort_nearest_first};
use crate::reliability::design_points::DesignPoints;
use crate::reliability::multinormal;

/// Gives a few parts in a thousand where cut sets overlap, and five digits where they do not.
const NODES: usize = 1 << 17;
const MOST_DESIGN_POINTS: usize = 20;

/// In a series system, each limit state's failure is one of the system.
pub(crate) fn series_components(
    design_points: &DesignPoints,
    problem: &Problem,
    outcome: &mut Outcome,
) {
    let Some(pf) = outcome.pf.filter(|_| design_points.modes.len() > 1) else {
        return;
    };
    for (index, name) in problem.limit_states.iter().enumerate() {
        let own = design_points.mode(index).map(|mode| mode.probability());
        let share = own.filter(|_| pf > 0.0).map(|own| (own / pf).min(1.0));
        let component = Component { pf: own, share };
        outcome.components.insert(name.clone(), component);
    }
}

pub(super) fn conclude(
    cut_sets: &[CutSet],
    design_points: &DesignPoints,
    problem: &Problem,
    outcome: &mut Outcome,
) {
    let mut planes = Vec::new();
    let mut place = |plane: HalfSpace| {
        let known = planes.iter().position(|known| *known == plane);
        known.unwrap_or_else(|| {
            planes.push(plane);
            planes.len() - 1
        })
    };
    let sets = cut_sets.iter().map(CutSet::planes);
    let sets = sets.map(|set| set.into_iter().map(&mut place).collect());
    let sets: Vec<Vec<usize>> = sets.collect();
    // Outside its own cut sets, a limit state is judged by the planes of its own design points.
    let own_planes: Vec<Vec<usize>> = (0..problem.limit_states.len())
        .map(|index| {
            let cover = design_points
                .mode(index)
                .map(|mode| mode.first_order_cover());
            cover.into_iter().flatten().map(&mut place).collect()
        })
        .collect();
    let region = CutSets { planes, sets };
    let (reduced, axes) = region.in_span();

    let (mut pf, mut failed) = (0.0, vec![0.0; own_planes.len()]);
    let mut pairs = DMatrix::zeros(cut_sets.len(), cut_sets.len());
    let mut has_failed = vec![false; own_planes.len()];
    reduced.sweep(NODES, |node| {
        pf += node.weight;
        for (has_failed, own) in has_failed.iter_mut().zip(&own_planes) {
            *has_failed = own.iter().any(|&plane| node.inside[plane]);
        }
        for (place, &set) in node.holding.iter().enumerate() {
            for &earlier in &node.holding[..=place] {
                pairs[(earlier, set)] += node.weight;
            }
            for member in &cut_sets[set].members {
                has_failed[member.limit_state] = true;
            }
        }
        for (failed, has_failed) in failed.iter_mut().zip(&has_failed) {
            *failed += f64::from(*has_failed) * node.weight;
        }
    });
    if pf <= 0.0 {
        outcome.stop = Stop::Stalled;
        let message = "By their tangent planes, the limit states fail together with no \
                       probability. Check with a sampling method.";
        return outcome.warn(Code::EmptyCutSet, message);
    }

    outcome.pf = Some(f64::min(pf, 1.0));
    if cut_sets.len() > 1 {
        let both = |earlier, later| pairs[(earlier, later)];
        let [lower, upper] = multinormal::bounds_from_pairs(cut_sets.len(), both);
        outcome.details.ditlevsen_bounds = Some([lower.min(pf), upper.max(pf.min(1.0))]);
    }
    for (index, name) in problem.limit_states.iter().enumerate() {
        let component = Component {
            pf: design_points.mode(index).map(|mode| mode.probability()),
            share: Some(f64::min(failed[index] / pf, 1.0)),
        };
        outcome.components.insert(name.clone(), component);
    }
    let mut likeliest: Vec<_> = cut_sets
        .iter()
        .zip(pairs.diagonal().iter().copied())
        .collect();
    likeliest.sort_by(|a, b| b.1.total_cmp(&a.1));
    let rows = likeliest.iter().map(|(cut_set, pf)| CutSetProbability {
        limit_states: cut_set.name(problem),
        pf: *pf,
    });
    outcome.details.cut_sets = Some(rows.collect());
    let points = likeliest.iter().take(MOST_DESIGN_POINTS);
    let points = points.filter_map(|(cut_set, _)| joint_design_point(cut_set, problem));
    outcome.design_points = points.collect();
    sort_nearest_first(&mut outcome.design_points);
    outcome.sensitivities = by_faces(&region, &reduced, &axes, problem);
    outcome.planes = Some(region);
}

fn joint_design_point(cut_set: &CutSet, problem: &Problem) -> Option<DesignPoint> {
    let planes = cut_set.planes();
    let (u, alpha) = match cut_set.u.try_normalize(1e-9) {
        Some(outwards) => (cut_set.u.clone(), outwards),
        // The origin fails, and the nearest way out is through one plane.
        None => {
            let plane = planes.iter().max_by(|a, b| a.beta.total_cmp(&b.beta))?;
            (&plane.alpha * plane.beta, plane.alpha.clone())
        }
    };
    Some(DesignPoint {
        limit_state: Some(cut_set.name(problem)),
        ..describe(&problem.variables, &UPoint(u), &alpha)
    })
}

/// The sensitivities. A change of moments moves each face of the region, on average as it moves the
/// face's centroid.
fn by_faces(
    region: &CutSets,
    reduced: &CutSets,
    axes: &[DVector<f64>],
    problem: &Problem,
) -> IndexMap<String, Sensitivity> {
    let nodes = (2 * NODES / region.planes.len()).min(NODES / 2);
    let face = |(index, plane): (usize, &HalfSpace)| {
        let (mass, centre) = reduced.face(index, nodes)?;
        let u = UPoint(combine(problem.dimension(), centre.iter(), axes));
        Some((u, plane.alpha.clone(), -normal::pdf(plane.beta) * mass))
    };
    let faces: Vec<_> = region.planes.iter().enumerate().filter_map(face).collect();
    let faces = faces.iter().map(|(u, alpha, slope)| (u, alpha, *slope));
    sensitivities(&problem.variables, faces)
}
