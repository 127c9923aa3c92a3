//! One limit state at one point: its value, and its gradient by differences of a given step.

use nalgebra::DVector;

use crate::analysis::{Halt, Model, Quantity};
use crate::probability::UPoint;

pub(super) fn value(
    model: &mut dyn Model,
    limit_state: usize,
    point: &DVector<f64>,
) -> Result<f64, Halt> {
    let wanted = Quantity::LimitState(limit_state);
    Ok(model.evaluate_all(&[UPoint(point.clone())], wanted)?.values[0])
}

/// By the solver's own gradient, or by forward differences. `None` where a value is missing.
pub(super) fn value_and_gradient(
    model: &mut dyn Model,
    limit_state: usize,
    point: &DVector<f64>,
    step: f64,
) -> Result<Option<(f64, DVector<f64>)>, Halt> {
    let (centre, wanted) = (UPoint(point.clone()), Quantity::LimitState(limit_state));
    let (values, gradient) = model.evaluate_with_gradient(&centre, wanted)?;
    let Some(&value) = values.wanted.values.first().filter(|it| it.is_finite()) else {
        return Ok(None);
    };
    let gradient = match gradient {
        Some(gradient) => gradient,
        None => {
            let step = step.max(4.0 * model.input_resolution(&centre)).min(0.5);
            let moved = (0..point.len()).map(|axis| {
                let mut moved = point.clone();
                moved[axis] += step;
                UPoint(moved)
            });
            let values = model.evaluate_all(&moved.collect::<Vec<_>>(), wanted)?;
            DVector::from(values.values).add_scalar(-value) / step
        }
    };
    Ok(gradient.norm().is_finite().then_some((value, gradient)))
}
