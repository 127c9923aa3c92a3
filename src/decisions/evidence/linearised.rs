//! Evidence for FORM, which cannot follow the narrow band that a measurement leaves.
//!
//! Measurements that are linear in u turn the standard normal distribution into another normal
//! one (Madsen 1987), in whose own standard space FORM runs as usual. They are linearised at the
//! likeliest point of the event, by the Gauss-Newton method.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use crate::analysis::{
    Code, Column, CutSets, Failures, FaultTree, Halt, Method, Model, OptionError, Outcome, Problem,
    Quantity, Stop, Values,
};
use crate::decisions::differences::{value, value_and_gradient};
use crate::numerics::Stream;
use crate::probability::{UBatch, UPoint, normal};
use crate::reliability::describe::describe;

const MOST_MODE_STEPS: usize = 40;
const MOST_SEARCHES: usize = 6;
/// In standard deviations of the variables.
const LONGEST_STEP: f64 = 3.0;
const SETTLED: f64 = 0.02;
/// How far a linearised error may be from the true one, in the measurement's standard deviations.
const MISFIT: f64 = 0.1;
/// The posterior's sample has this many numbers, and points within these limits.
const NUMBERS: usize = 1 << 21;
const POINTS: [usize; 2] = [1000, 50_000];

/// Finds the probability of a problem's event, times the likelihood of its measurements.
pub(super) struct Linearised {
    pub form: Arc<dyn Method>,
    /// So many of the last limit states are errors of measurements.
    pub measurements: usize,
    /// Whether the event is the evidence alone. The outcome then has a sample of the posterior.
    pub is_alone: bool,
}

impl Method for Linearised {
    fn check(&self, problem: &Problem) -> Result<(), OptionError> {
        self.form.check(problem)
    }

    fn typical_evaluations(&self, problem: &Problem) -> RangeInclusive<u64> {
        self.form.typical_evaluations(problem)
    }

    fn run(&self, problem: &Problem, model: &mut dyn Model) -> Result<Outcome, Halt> {
        let (method, measurements) = (&self.form, self.measurements);
        let rest = without_last(problem, measurements);
        let errors = Errors {
            limit_states: rest.limit_states.len()..problem.limit_states.len(),
            step: if problem.has_solver { 0.02 } else { 1e-5 },
        };
        let mut found = errors.at_mode(model, problem.dimension())?;
        for _ in 0..MOST_SEARCHES {
            let Some(normal) = &found else { break };
            let mut outcome = match (rest.limit_states.is_empty(), measurements) {
                (true, _) => Outcome {
                    pf: Some(1.0),
                    ..Outcome::stopped(Stop::Converged)
                },
                (false, 0) => method.run(&rest, model)?,
                (false, _) => method.run(&rest, &mut Whitened(model, normal, &rest))?,
            };
            let nearest = outcome.design_points.first().filter(|it| it.beta > 0.0);
            if let Some(u) = nearest.map(|it| normal.point(&it.location()))
                && outcome.stop == Stop::Converged
                && !errors.agree(model, normal, &u)?
            {
                found = errors.linearise(model, &u)?;
                continue;
            }
            if self.is_alone && outcome.pf.is_some() {
                let sample = normal.sample(outcome.planes.as_ref(), problem.seed);
                outcome.failures = Some(Arc::new(sample));
            }
            if measurements > 0 {
                outcome.pf = outcome.pf.map(|pf| pf * normal.likelihood);
                outcome.sensitivities.clear();
                for point in &mut outcome.design_points {
                    let u = UPoint(normal.point(&point.location()));
                    let mut moved = describe(&problem.variables, &u, &point.normal());
                    (moved.beta, moved.limit_state) = (u.norm(), point.limit_state.take());
                    *point = moved;
                }
            }
            return Ok(outcome);
        }
        let mut outcome = Outcome::stopped(Stop::Stalled);
        let message = "The measurements could not be linearised: they have no value at some point, or \
                   are too far from linear for `form`. Use `auto` or `subset`.";
        outcome.warn(Code::NoDesignPoint, message);
        Ok(outcome)
    }
}

/// The problem without its last limit states, which are members of the outermost `and`.
fn without_last(problem: &Problem, count: usize) -> Problem {
    let mut rest = problem.clone();
    rest.limit_states.truncate(rest.limit_states.len() - count);
    if let FaultTree::AtLeast(needed, members) = &mut rest.system
        && count > 0
    {
        members.truncate(members.len() - count);
        *needed = members.len();
        if let [only] = &members[..] {
            rest.system = only.clone();
        }
    }
    rest
}

/// The measurements' errors z, each in its own standard deviations.
struct Errors {
    limit_states: Range<usize>,
    step: f64,
}

impl Errors {
    fn at(&self, model: &mut dyn Model, u: &DVector<f64>) -> Result<DVector<f64>, Halt> {
        let values = self.limit_states.clone().map(|it| value(model, it, u));
        values.collect::<Result<Vec<_>, _>>().map(DVector::from)
    }

    fn agree(
        &self,
        model: &mut dyn Model,
        normal: &Normal,
        u: &DVector<f64>,
    ) -> Result<bool, Halt> {
        let misfits = self.at(model, u)? - normal.errors(u);
        Ok(misfits.iter().all(|misfit| misfit.abs() < MISFIT))
    }

    fn linearise(&self, model: &mut dyn Model, u: &DVector<f64>) -> Result<Option<Normal>, Halt> {
        let count = self.limit_states.len();
        let (mut offsets, mut slopes) = (DVector::zeros(count), DMatrix::zeros(u.len(), count));
        for (column, index) in self.limit_states.clone().enumerate() {
            let Some((value, gradient)) = value_and_gradient(model, index, u, self.step)? else {
                return Ok(None);
            };
            offsets[column] = value - gradient.dot(u);
            slopes.set_column(column, &gradient);
        }
        Ok(Some(Normal::new(offsets, slopes)))
    }

    /// Linearised where |u|² + |z|² is least.
    fn at_mode(&self, model: &mut dyn Model, dimension: usize) -> Result<Option<Normal>, Halt> {
        let mut u = DVector::zeros(dimension);
        for _ in 0..MOST_MODE_STEPS {
            let Some(normal) = self.linearise(model, &u)? else {
                break;
            };
            let before = u.norm_squared() + normal.errors(&u).norm_squared();
            let mut step = (&normal.mean - &u).cap_magnitude(LONGEST_STEP);
            while step.norm() > SETTLED {
                let next = &u + &step;
                if next.norm_squared() + self.at(model, &next)?.norm_squared() < before {
                    break;
                }
                step /= 2.0;
            }
            if step.norm() <= SETTLED {
                return Ok(Some(normal));
            }
            u += step;
        }
        Ok(None)
    }
}

/// The distribution of u given the errors z = offsets + slopesᵀ u.
struct Normal {
    offsets: DVector<f64>,
    slopes: DMatrix<f64>,
    mean: DVector<f64>,
    /// The root of the covariance is the identity less these columns' outer products.
    shrinkage: DMatrix<f64>,
    /// The prior mean of exp(-|z|²/2).
    likelihood: f64,
}

impl Normal {
    fn new(offsets: DVector<f64>, slopes: DMatrix<f64>) -> Self {
        let (mut mean, mut shrinkage) = (DVector::zeros(slopes.nrows()), slopes.clone());
        let mut logarithm = 0.0;
        if !offsets.is_empty() {
            let modes = slopes.tr_mul(&slopes).symmetric_eigen();
            for (column, value) in modes.eigenvalues.iter().enumerate() {
                let (axis, precision) = (modes.eigenvectors.column(column), 1.0 + value.max(0.0));
                let (direction, offset) = (&slopes * axis, axis.dot(&offsets));
                mean.axpy(-offset / precision, &direction, 1.0);
                logarithm -= 0.5 * (offset * offset / precision + libm::log(precision));
                let length = (precision + precision.sqrt()).sqrt();
                shrinkage.set_column(column, &(direction / length));
            }
        }
        Self {
            offsets,
            slopes,
            mean,
            shrinkage,
            likelihood: libm::exp(logarithm),
        }
    }

    fn errors(&self, u: &DVector<f64>) -> DVector<f64> {
        &self.offsets + self.slopes.tr_mul(u)
    }

    fn shrunk(&self, w: &DVector<f64>) -> DVector<f64> {
        w - &self.shrinkage * self.shrinkage.tr_mul(w)
    }

    /// The u of a point of its own standard space.
    fn point(&self, w: &DVector<f64>) -> DVector<f64> {
        &self.mean + self.shrunk(w)
    }

    /// Points within the `region` of its standard space. With measurements, each ends in the
    /// auxiliary variable, at the mean of its square.
    fn sample(&self, region: Option<&CutSets>, seed: u64) -> Failures {
        let dimension = self.mean.len();
        let count = (NUMBERS / dimension).clamp(POINTS[0], POINTS[1]);
        let (mut nodes, mut axes) = (Vec::new(), Vec::new());
        match region.map(CutSets::in_span) {
            Some((reduced, span)) => {
                reduced.sweep(count, |node| nodes.push((node.weight, node.u.clone())));
                axes = span;
            }
            None => nodes.resize(count, (1.0, DVector::zeros(0))),
        }
        let normals = Stream::new(seed, "posterior").normals(0..nodes.len() as u64, dimension);
        let point = |(row, (_, node)): (usize, &(f64, DVector<f64>))| {
            let mut w = normals.point(row).0;
            for (axis, along) in axes.iter().zip(node.iter()) {
                w.axpy(along - axis.dot(&w), axis, 1.0);
            }
            let u = self.point(&w);
            if self.offsets.is_empty() {
                return UPoint(u);
            }
            let beyond = libm::exp(-0.5 * self.errors(&u).norm_squared() - 1.0);
            UPoint(u.push(-normal::quantile(beyond.max(1e-290))))
        };
        let points: Vec<UPoint> = nodes.iter().enumerate().map(point).collect();
        Failures {
            points: UBatch::from_points(&points),
            weights: nodes.iter().map(|node| node.0).collect(),
        }
    }
}

/// A model in the standard space of a [`Normal`], with the limit states of a smaller problem.
struct Whitened<'a>(&'a mut dyn Model, &'a Normal, &'a Problem);

impl Model for Whitened<'_> {
    fn evaluate(&mut self, points: &UBatch, wanted: Quantity) -> Result<Values, Halt> {
        let Self(model, normal, problem) = self;
        let moved = (0..points.len()).map(|row| UPoint(normal.point(&points.point(row))));
        let moved: Vec<UPoint> = moved.collect();
        if wanted != Quantity::Failure {
            return model.evaluate_all(&moved, wanted).map(Values::only);
        }
        let mut values = model.evaluate(&UBatch::from_points(&moved), wanted)?;
        let margins = (0..values.wanted.values.len())
            .map(|row| (problem.system).margin(&mut |it| values.limit_states[it].values[row]));
        values.wanted = Column::exact(margins.collect());
        let count = problem.limit_states.len();
        values
            .limit_states
            .truncate(if count > 1 { count } else { 0 });
        Ok(values)
    }

    fn input_resolution(&self, point: &UPoint) -> f64 {
        self.0.input_resolution(&UPoint(self.1.point(point)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_measurement_of_a_standard_normal_has_the_conjugate_posterior() {
        // z = (u - 5) / 0.2
        let normal = Normal::new(
            vec![-25.0].into(),
            DMatrix::from_column_slice(2, 1, &[5.0, 0.0]),
        );
        let moved = normal.point(&vec![1.0, 1.0].into());
        assert!((moved[0] - 5.0 / 1.04 - 0.2 / 1.04_f64.sqrt()).abs() < 1e-12);
        assert_eq!(moved[1], 1.0);
        let likelihood = 0.2 / 1.04_f64.sqrt() * (-12.5 / 1.04_f64).exp();
        assert!((normal.likelihood / likelihood - 1.0).abs() < 1e-12);
    }
}
