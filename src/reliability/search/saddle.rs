//! The second-order condition: whether a stationary point of the distance is a minimum or a saddle.
//!
//! With few variables, every curvature is measured. With more, that would cost more than the
//! search, so the iterate is perturbed once in a direction with a component along every axis. SQP
//! steps never shrink a component along which the distance falls, so the search then leaves a
//! saddle however symmetric the problem is. Only the suspect directions are measured.

use nalgebra::DVector;

use super::hessian::{Curvature, softest};
use super::tuning;
use crate::analysis::Halt;
use crate::numerics::Stream;
use crate::numerics::basis::orthonormal;
use crate::reliability::curvature;
use crate::reliability::gradient::Tangent;
use crate::reliability::limit_state::LimitState;
use crate::reliability::rotation::Rotation;

pub(super) struct Measured {
    /// Ascending.
    pub principal: Vec<Curvature>,
    /// The error of a curvature from rounding and noise.
    pub error: f64,
    /// A rough value for each of the curvatures, measured or not.
    pub all: Vec<f64>,
}

/// Unit vectors that favour no axis and no symmetry. They do not depend on the study's seed, so
/// that changing it keeps the cached runs of a search.
pub(super) fn generic_directions(count: usize, dimension: usize) -> Vec<DVector<f64>> {
    let normals = Stream::new(0, "design point").normals(0..count as u64, dimension);
    (0..count)
        .map(|row| normals.point(row).normalize())
        .collect()
}

/// The perturbation: about a fifth of a standard deviation along every axis, within the tangent
/// plane.
pub(super) fn perturbation(here: &Tangent) -> DVector<f64> {
    let dimension = here.u.len();
    let size = (dimension as f64).sqrt();
    let generic = generic_directions(1, dimension).remove(0);
    let spread = here.along(&generic.map(|part| part + (0.5 / size).copysign(part)));
    spread.normalize() * (tuning::PERTURBATION * size).min(2.0)
}

/// Measures curvatures at `here`. `None` when the runs around it fail.
pub(super) fn measure(
    g: &mut LimitState,
    here: &Tangent,
    estimated: &[Curvature],
) -> Result<Option<Measured>, Halt> {
    let dimension = here.u.len();
    let noise = g.noise_level() / here.slope();
    let step = (2.5 * noise.sqrt().sqrt()).clamp(0.1, 1.0);
    let full = dimension <= tuning::FULL_HESSIAN;
    let axes = if full {
        Rotation::new(&here.alpha()).tangents()
    } else {
        let softest = softest(estimated, here.beta());
        let softest = softest.filter(|(curvature, _)| curvature * here.beta() < -0.5);
        let doubtful = [
            Some(here.along(&here.u)),
            softest.map(|(_, axis)| axis.clone()),
        ];
        let mut axes = vec![perturbation(here).normalize()];
        axes.extend(
            doubtful
                .iter()
                .flatten()
                .filter_map(|axis| here.along(axis).try_normalize(1e-6)),
        );
        axes
    };
    let mut pairs = curvature::axis_pairs(axes.len());
    pairs.retain(|(row, column)| full || row == column);

    // The first step is backwards, since forward differences have not looked there.
    let mut curvatures = vec![f64::NAN; pairs.len()];
    for step in [-step, step, -0.5 * step] {
        let open: Vec<usize> = (0..pairs.len())
            .filter(|pair| curvatures[*pair].is_nan())
            .collect();
        let points: Vec<_> = open
            .iter()
            .map(|pair| {
                &here.u + (&axes[pairs[*pair].0] + &axes[pairs[*pair].1]).normalize() * step
            })
            .collect();
        for (pair, value) in open.into_iter().zip(g.values(&points, &here.gradient)?) {
            curvatures[pair] = 2.0 * (value - here.value) / (step * step * here.slope());
        }
    }
    if curvatures.iter().any(|curvature| curvature.is_nan()) {
        return Ok(None);
    }

    let error = 2.0 * noise / (step * step) + 2.0 * here.error / step;
    if !full {
        let all = vec![curvatures[0]; dimension - 1];
        let mut principal: Vec<Curvature> = curvatures.into_iter().zip(axes).collect();
        principal.sort_by(|a, b| a.0.total_cmp(&b.0));
        return Ok(Some(Measured {
            principal,
            error,
            all,
        }));
    }
    let mut matrix = nalgebra::DMatrix::zeros(axes.len(), axes.len());
    for (pair, curvature) in pairs.into_iter().zip(curvatures) {
        matrix[pair] = curvature;
    }
    let principal = curvature::principal(matrix, &orthonormal(axes.iter()));
    let all = principal.iter().map(|(curvature, _)| *curvature).collect();
    Ok(Some(Measured {
        principal,
        error,
        all,
    }))
}
