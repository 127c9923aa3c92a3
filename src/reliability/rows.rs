//! The other failure modes in a solver's table.
//!
//! Where a limit state takes the worst row of a table, such as the most stressed bar, the runs of a
//! gradient linearise every row. The union of the rows' half-spaces shows at no further runs how
//! much probability one design point leaves out.

use indexmap::IndexMap;
use nalgebra::DVector;

use super::gradient::Tangent;
use super::limit_state::Sample;
use super::multinormal;
use super::response::linear::Linear;
use crate::analysis::words::significant;
use crate::analysis::{Code, Formulas, HalfSpace, Warning};
use crate::probability::Joint;

/// The union is taken of the likeliest rows only.
const MOST_ROWS: usize = 24;
/// The factor on the probability that draws a warning.
const NOTABLE_FACTOR: f64 = 1.5;
const NAMED_ROWS: usize = 3;
/// Each step towards a row's own design point takes the square of the variables.
const MOST_VARIABLES_TO_FOLLOW: usize = 200;

/// Warns if other rows than the governing one add much. `stencil` is the base point of a gradient,
/// followed by a step along each axis.
pub(crate) fn other_modes(
    formulas: &Formulas,
    variables: &Joint,
    limit_state: usize,
    stencil: &[Sample],
) -> Option<Warning> {
    let needed = &formulas.limit_states[limit_state].outputs;
    // Outputs with the same labels are columns of one table.
    let mut tables = IndexMap::new();
    for (output, reading) in formulas.readings(stencil.first()?.solution.as_ref()?) {
        if let Some(rows) = reading
            .rows
            .as_ref()
            .filter(|_| needed.contains(&output.slot))
        {
            let table = tables
                .entry(rows.labels.digest())
                .or_insert((&rows.labels, Vec::new()));
            table.1.push(output.slot);
        }
    }
    tables.into_values().find_map(|(labels, slots)| {
        let by_row = |run: &Sample| formulas.margins_by_row(limit_state, run.solution.as_ref()?, &slots);
        let tangents = likeliest_rows(stencil, by_row)?;
        let planes = Vec::from_iter(tangents.iter().map(|(_, it)| half_space(variables, it)));
        let factor = multinormal::union(&planes) / planes[0].probability();
        let mut others = Vec::from_iter(tangents.iter().zip(&planes).skip(1));
        others.sort_by(|a, b| a.1.beta.total_cmp(&b.1.beta));
        let others = others.iter().take(NAMED_ROWS).map(|((row, _), _)| labels.label(*row));
        (factor > NOTABLE_FACTOR).then(|| Warning::new(Code::SeveralDesignPoints, format!(
            "The design point is that of one row of the solver's table ({}), but others fail too \
             ({}). To first order, all rows together are {} times as likely to fail. Use `auto`, or \
             set `design_points = \"all\"`.",
            labels.label(tangents[0].0),
            Vec::from_iter(others).join("; "),
            significant(factor, 2)
        )))
    })
}

/// At the row's own design point, if it is linear in the physical variables. That point may lie far
/// from the tangent's, and a plane in u would miss how a load's tail steepens on the way there.
fn half_space(variables: &Joint, tangent: &Tangent) -> HalfSpace {
    let is_affordable = variables.dimension() <= MOST_VARIABLES_TO_FOLLOW;
    let linear = is_affordable.then(|| Linear::at_tangent(variables, tangent));
    let mpp = linear
        .flatten()
        .and_then(|linear| linear.at_level(0.0, &-tangent.alpha()).ok());
    mpp.map_or_else(|| tangent.half_space(), |mpp| mpp.before())
}

/// The tangents of the rows with their numbers, the one that governs first. `None` unless g is the
/// least of the rows, and every run has the same number of them.
fn likeliest_rows(
    stencil: &[Sample],
    by_row: impl Fn(&Sample) -> Option<Vec<f64>>,
) -> Option<Vec<(usize, Tangent)>> {
    let (base, steps) = stencil.split_first()?;
    let values = by_row(base)?;
    let governing = (0..values.len()).min_by(|a, b| values[*a].total_cmp(&values[*b]))?;
    let moved = steps
        .iter()
        .map(|run| by_row(run).filter(|moved| moved.len() == values.len()));
    let moved: Vec<Vec<f64>> = moved.collect::<Option<_>>()?;
    let tangent = |row: usize| Tangent {
        u: base.u.clone(),
        value: values[row],
        gradient: DVector::from_fn(steps.len(), |axis, _| {
            (moved[axis][row] - values[row]) / (steps[axis].u[axis] - base.u[axis])
        }),
        error: 0.0,
    };
    let own = tangent(governing);
    let is_least = own.beta().is_finite() && (own.value - base.value).abs() <= 1e-6 * own.slope();
    if !is_least {
        return None;
    }
    // A row without a slope or a value is no mode.
    let others = (0..values.len()).filter(|&row| row != governing);
    let others = others.map(|row| (row, tangent(row).beta()));
    let mut others = Vec::from_iter(others.filter(|(_, beta)| beta.is_finite()));
    others.sort_by(|a, b| a.1.total_cmp(&b.1));
    let rows = std::iter::once(governing).chain(others.into_iter().map(|(row, _)| row));
    Some(
        rows.take(MOST_ROWS)
            .map(|row| (row, tangent(row)))
            .collect(),
    )
}
