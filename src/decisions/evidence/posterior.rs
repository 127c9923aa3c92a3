//! The variables given the evidence, and how well the model had foreseen it.

use crate::analysis::{Failures, Outcome};
use crate::decisions::findings::{Posterior, Update};
use crate::decisions::plan::Evidence;
use crate::probability::statistics::Chi;
use crate::probability::{Joint, UBatch, normal};

/// `seen` is the outcome of the evidence alone. With measurements, the last coordinate of its
/// sample is that of the auxiliary variable.
pub(super) fn describe(variables: &Joint, evidence: Evidence, seen: &Outcome) -> Update {
    let sample = seen.failures.as_deref();
    let probability = match evidence.measurements {
        0 => seen.pf,
        count => sample.map(|sample| conflict(sample, variables.dimension(), count)),
    };
    let posterior = sample.map(|sample| {
        let u = UBatch(sample.points.0.columns(0, variables.dimension()).into());
        let x = variables.to_physical_batch(&u);
        let priors = variables.names().iter().zip(variables.summaries(&[]));
        let of_variable = priors.enumerate().map(|(axis, (name, prior))| {
            let mean = average(sample, |row| x.column(axis)[row]);
            let variance = average(sample, |row| (x.column(axis)[row] - mean).powi(2));
            let posterior = Posterior {
                mean,
                std: variance.sqrt(),
                prior_mean: prior.mean,
                prior_std: prior.std,
            };
            (name.clone(), posterior)
        });
        of_variable.filter(|(_, it)| it.std.is_finite()).collect()
    });
    Update {
        probability,
        posterior: posterior.unwrap_or_default(),
        ..Update::default()
    }
}

fn average(sample: &Failures, of_row: impl Fn(usize) -> f64) -> f64 {
    let terms = sample.weights.iter().enumerate();
    let sum: f64 = terms.map(|(row, weight)| weight * of_row(row)).sum();
    sum / sample.weights.iter().sum::<f64>()
}

/// The probability of measurements as far from the model as these. For a linear model, the least
/// of |u|² + |z|² has a χ² distribution, and the posterior mean of that sum exceeds it by the number
/// of variables. The mean of r² exceeds that of |z|² by two.
fn conflict(sample: &Failures, dimension: usize, measurements: usize) -> f64 {
    let points = &sample.points.0;
    let squares = average(sample, |row| {
        let of_variables = points.view((row, 0), (1, dimension)).norm_squared();
        of_variables - 2.0 * libm::log(normal::cdf(-points[(row, dimension)]))
    });
    let least = squares - dimension as f64 - 2.0;
    Chi::new(measurements).beyond(least.max(1e-12).sqrt())
}
