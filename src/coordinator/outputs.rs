//! The solvers' outputs at a design point, from the runs that the search made around it.

use indexmap::IndexMap;
use nalgebra::{DMatrix, DVector};

use crate::analysis::DesignPoint;
use crate::expr::Slots;
use crate::probability::{Joint, XPoint};
use crate::study::Graph;

/// A search comes first in its analysis, so the first runs are those that matter.
const MOST_RUNS: usize = 2000;
const MOST_NUMBERS: usize = 1 << 21;
/// In standard deviations: how near the nearest run must be, and the others that give the slopes.
const NEAREST: f64 = 0.15;
const AROUND: f64 = 0.5;
const MOST_AROUND: usize = 200;

#[derive(Clone, Debug, Default)]
pub(crate) struct Outputs {
    names: Vec<String>,
    /// The variables and the outputs of each point. An output is NaN where its solver did not run.
    runs: Vec<(XPoint, Vec<f64>)>,
}

impl Outputs {
    pub(super) fn record(&mut self, graph: &Graph, slots: &Slots) {
        let numbers = self.runs.len() * (graph.dimension + self.names.len());
        if self.runs.len() >= MOST_RUNS || numbers >= MOST_NUMBERS {
            return;
        }
        let outputs = || graph.solvers().flat_map(|(_, node)| &node.outputs);
        if self.runs.is_empty() {
            self.names = outputs().map(|&slot| graph.names[slot].clone()).collect();
        }
        let x = XPoint(DVector::from_column_slice(&slots[..graph.dimension]));
        self.runs
            .push((x, outputs().map(|&it| slots[it]).collect()));
    }

    /// Fills in those of each point that has none, if runs were made near it.
    pub(super) fn add_to(&self, variables: &Joint, points: &mut [DesignPoint]) {
        let lacking = |it: &&mut DesignPoint| it.outputs.is_empty() && !self.runs.is_empty();
        for point in points.iter_mut().filter(lacking) {
            let u = point.location();
            let runs = self.runs.iter().filter(|(x, _)| x.len() == u.len());
            let near = runs.map(|(x, values)| (variables.to_standard(x).0 - &u, &values[..]));
            let mut near: Vec<_> = near.filter(|(away, _)| away.norm() < AROUND).collect();
            near.sort_by(|a, b| a.0.norm().total_cmp(&b.0.norm()));
            near.truncate(MOST_AROUND);
            point.outputs = self.at_origin(&near);
        }
    }

    /// By a plane through the nearest run. `near` has each run's offset from the design point.
    fn at_origin(&self, near: &[(DVector<f64>, &[f64])]) -> IndexMap<String, f64> {
        let Some((base, values)) = near.first().filter(|it| it.0.norm() < NEAREST) else {
            return IndexMap::new();
        };
        // The way from that run to the design point, as a combination of the ways to the others. The
        // ridge keeps runs that nearly coincide from amplifying their rounding.
        let ways = DMatrix::from_fn(base.len(), near.len(), |axis, run| {
            near[run].0[axis] - base[axis]
        });
        let ridge =
            DMatrix::identity(near.len(), near.len()) * (1e-4 * base.norm_squared() + 1e-12);
        let factor = (ways.tr_mul(&ways) + ridge).cholesky();
        let weights = factor.map(|factor| factor.solve(&-ways.tr_mul(base)));
        let value = |output: usize| {
            let changes = near.iter().zip(weights.iter().flatten());
            let changes = changes.map(|(run, weight)| weight * (run.1[output] - values[output]));
            values[output] + changes.filter(|it| it.is_finite()).sum::<f64>()
        };
        let values = self.names.iter().cloned().zip((0..).map(value));
        values.filter(|(_, value)| value.is_finite()).collect()
    }
}
