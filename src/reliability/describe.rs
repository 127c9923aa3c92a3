//! A design point in the user's terms: physical values, importance factors and sensitivities.

use indexmap::IndexMap;
use nalgebra::DVector;

use super::search::Point;
use crate::analysis::{DesignPoint, Sensitivity};
use crate::probability::{Joint, Moments, UPoint};

/// In standard deviations. The differences cost no runs and carry no noise.
const MOMENT_STEP: f64 = 1e-5;

impl Point {
    pub fn describe(&self, variables: &Joint) -> DesignPoint {
        describe(variables, &self.u, &self.alpha)
    }
}

/// The point `u` of a limit state whose unit normal towards failure is `alpha` there.
pub(crate) fn describe(variables: &Joint, u: &UPoint, alpha: &DVector<f64>) -> DesignPoint {
    let by_name = |values: &DVector<f64>| {
        let names = variables.names().iter().cloned();
        names.zip(values.iter().copied()).collect()
    };
    let influence = influence(variables, u, alpha);
    DesignPoint {
        beta: alpha.dot(u) + 0.0,
        omission_factors: omission_factors(variables, u, alpha),
        u: by_name(u),
        x: by_name(&variables.to_physical(u)),
        alpha: by_name(alpha),
        importance: by_name(&influence.normalize().map(|part| part * part)),
        ..DesignPoint::default()
    }
}

/// Madsen's (1988) omission factors: 1/√(1 - α²) for independent variables.
///
/// In general, fixing a variable takes its term out of the linearised g and leaves the others their
/// joint distribution. The factor is the standard deviation of g before over that after.
fn omission_factors(
    variables: &Joint,
    u: &UPoint,
    alpha: &DVector<f64>,
) -> IndexMap<String, Option<f64>> {
    let mut variances = alpha.map(|part| 1.0 - part * part);
    if !variables.is_independent() {
        let jacobian = variables.jacobian(u);
        let Some(slopes) = jacobian.tr_solve_lower_triangular(alpha) else {
            return IndexMap::new();
        };
        for (axis, row) in jacobian.row_iter().enumerate() {
            variances[axis] = (alpha - row.transpose() * slopes[axis]).norm_squared();
        }
    }
    let factors = variances
        .iter()
        .map(|variance| (*variance > 1e-12).then(|| 1.0 / variance.sqrt()));
    variables.names().iter().cloned().zip(factors).collect()
}

pub(crate) fn sort_nearest_first(points: &mut [DesignPoint]) {
    points.sort_by(|a, b| a.beta.abs().total_cmp(&b.beta.abs()));
}

/// How far one standard deviation of each variable, with the others held, moves a point towards
/// failure. For independent variables this is `alpha`. For dependent ones `alpha` changes with
/// their order in the file, and this does not (Der Kiureghian's γ).
pub(crate) fn influence(variables: &Joint, u: &UPoint, alpha: &DVector<f64>) -> DVector<f64> {
    if variables.is_independent() {
        return alpha.clone();
    }
    let mut jacobian = variables.jacobian(u);
    // A discrete variable has no slope, and its own axis stands in for it.
    for (axis, _) in variables.discrete_axes() {
        jacobian[(axis, axis)] = 1.0;
    }
    let deviations = variables.deviations(u, &jacobian);
    let influence = jacobian
        .tr_solve_lower_triangular(alpha)
        .map(|slopes| slopes.component_mul(&deviations));
    influence
        .filter(|influence| influence.norm().is_normal())
        .unwrap_or_else(|| alpha.clone())
}

/// The derivatives of a probability with respect to each variable's mean and standard deviation.
/// Each point of the limit state comes with its normal towards failure, and with the probability's
/// derivative with respect to its β, which is -φ(β) for one alone. They cost no runs.
pub(crate) fn sensitivities<'a>(
    variables: &Joint,
    points: impl IntoIterator<Item = (&'a UPoint, &'a DVector<f64>, f64)>,
) -> IndexMap<String, Sensitivity> {
    let points: Vec<_> = points
        .into_iter()
        .map(|(u, alpha, slope)| {
            let weights = influence(variables, u, alpha) * slope;
            (variables.to_physical(u), weights)
        })
        .collect();
    let derivative = |axis: usize, by_mean: f64, by_std: f64| {
        let Moments { mean, std } = variables.moments(axis)?;
        let step = (MOMENT_STEP * std).max(1e-11 * mean.abs());
        let normal = |x: f64, step: f64| {
            let moments = Moments {
                mean: mean + by_mean * step,
                std: std + by_std * step,
            };
            variables.normal_with_moments(axis, moments, x)
        };
        let mut sum = 0.0;
        for (x, weights) in &points {
            sum +=
                weights[axis] * (normal(x[axis], step)? - normal(x[axis], -step)?) / (2.0 * step);
        }
        sum.is_finite().then_some(sum)
    };
    let both = |axis| Sensitivity {
        mean: derivative(axis, 1.0, 0.0),
        std: derivative(axis, 0.0, 1.0),
    };
    let names = variables.names().iter().enumerate();
    names
        .map(|(axis, name)| (name.clone(), both(axis)))
        .collect()
}
