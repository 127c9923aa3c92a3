//! What a design code takes from design points: partial factors and importance.

use indexmap::IndexMap;

use crate::analysis::DesignPoint;
use crate::probability::{Joint, UPoint, normal};
use crate::reliability::describe::influence;

/// Design value over characteristic value for a load, and the inverse for a resistance. A load is
/// a variable whose magnitude pushes towards failure, so that one entered as negative is a load too.
/// Returns the characteristic values.
pub(super) fn add_partial_factors(
    variables: &Joint,
    points: &mut [DesignPoint],
) -> IndexMap<String, f64> {
    let mut used = IndexMap::new();
    let axes = 0..variables.dimension();
    let known = axes.filter_map(|axis| Some((axis, variables.characteristic(axis)?)));
    let known: Vec<(usize, f64)> = known.collect();
    for point in points.iter_mut().filter(|_| !known.is_empty()) {
        let u = UPoint(point.location());
        let push = influence(variables, &u, &point.normal());
        for &(axis, characteristic) in &known {
            let ratio = point.x[axis] / characteristic;
            // A variable that takes no part in this way of failing is neither.
            if ratio > 0.0 && ratio.is_finite() && point.importance[axis] > 1e-8 {
                let is_load = push[axis] * characteristic > 0.0;
                let factor = if is_load { ratio } else { ratio.recip() };
                let name = variables.names()[axis].clone();
                point.partial_factors.insert(name.clone(), factor);
                used.insert(name, characteristic);
            }
        }
    }
    used
}

/// The mean of the points' importance factors, each weighted by its first-order probability.
pub(super) fn overall_importance(points: &[DesignPoint]) -> IndexMap<String, f64> {
    let weight = |point: &DesignPoint| normal::cdf(-point.beta).max(f64::MIN_POSITIVE);
    let total: f64 = points.iter().map(weight).sum();
    let mut importance = IndexMap::new();
    for point in points {
        for (name, share) in point.importance.iter().filter(|it| it.1.is_finite()) {
            *importance.entry(name.clone()).or_default() += weight(point) / total * share;
        }
    }
    importance
}
