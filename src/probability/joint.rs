//! All the random variables of a study together.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexMap;
use nalgebra::{DMatrix, DVector};

use super::config::Family;
use super::dependence::Dependence;
use super::discrete::Discrete;
use super::extreme::Extreme;
use super::fit::Fit;
use super::law::Invalid;
use super::marginal::{Base, Marginal};
use super::pairs::{DependenceConfig, Members};
use super::recipe::{Recipe, Scope};
use super::{DistributionConfig, Moments, UBatch, UPoint, XBatch, XPoint};
use crate::expr::Names;

/// A Jacobian for this many variables takes 800 MB.
const MOST_VARIABLES: usize = 10_000;
/// A conditional distribution must be valid with its parents at one of these values of u.
const TRIALS: [f64; 3] = [0.0, 0.5, -0.5];

/// A mistake in `[variables]` or `[dependence]`.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub(crate) struct JointError {
    /// From the top of the study file, such as `variables`, `A1`, `std` or `dependence`,
    /// `correlation`, `2`.
    pub key: Vec<String>,
    /// The bytes at fault, when the value is a formula.
    pub span: Option<Range<usize>>,
    pub message: String,
}

impl JointError {
    pub(super) fn new(key: &[&str], message: String) -> Self {
        Self {
            key: key.iter().map(|&part| part.to_owned()).collect(),
            span: None,
            message,
        }
    }

    /// Points at one entry of the list.
    pub(super) fn at_index(mut self, index: usize) -> Self {
        self.key.push(index.to_string());
        self
    }
}

/// What is known of a variable besides its distribution. Where that depends on other variables,
/// these hold at their medians.
#[derive(Clone, Debug)]
pub(super) struct Description {
    pub family: Family,
    pub is_truncated: bool,
    pub extreme: Option<Extreme>,
    characteristic: Option<f64>,
    fit: Option<(Arc<Fit>, bool)>,
}

#[derive(Clone, Debug)]
pub(super) enum Variable {
    Fixed(Arc<Marginal>),
    Conditional(Arc<Recipe>),
}

impl Variable {
    /// `trials` holds the earlier variables' values at each of [`TRIALS`].
    fn new(
        config: &DistributionConfig,
        scope: &Scope,
        trials: &[[f64; 3]],
    ) -> Result<(Self, Description), JointError> {
        let mut recipe = Recipe::new(config, scope)?;
        let medians = |axis: usize| trials[axis][0];
        let marginal = recipe.prepare(medians);
        let characteristic = recipe.characteristic(medians);
        let description = Description {
            family: config.dist,
            is_truncated: config.truncate.is_some(),
            fit: recipe.fit(),
            extreme: recipe.extreme(&medians).unwrap_or_default(),
            characteristic: characteristic.as_ref().ok().copied().flatten(),
        };
        match marginal.and_then(|marginal| characteristic.and(Ok(marginal))) {
            Ok(marginal) if recipe.parents.is_empty() => {
                return Ok((Self::Fixed(Arc::new(marginal)), description));
            }
            Err(invalid) if recipe.parents.is_empty() => return Err(scope.error(invalid)),
            Err(Invalid { key, message })
                if (1..TRIALS.len())
                    .all(|trial| recipe.prepare(|axis| trials[axis][trial]).is_err()) =>
            {
                let message =
                    format!("{message} (with the variables that it depends on at their medians)");
                return Err(scope.error(Invalid { key, message }));
            }
            _ => {}
        }
        Ok((Self::Conditional(Arc::new(recipe)), description))
    }

    fn fixed(&self) -> Option<&Marginal> {
        match self {
            Self::Fixed(marginal) => Some(marginal),
            Self::Conditional(_) => None,
        }
    }

    /// `read` of the distribution given the earlier variables, or NaN where there is none.
    fn given(&self, x: impl Fn(usize) -> f64, read: impl FnOnce(&Marginal) -> f64) -> f64 {
        match self {
            Self::Fixed(marginal) => read(marginal),
            Self::Conditional(recipe) => recipe.marginal(x).map_or(f64::NAN, |it| read(&it)),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Joint {
    names: Arc<[String]>,
    pub(super) descriptions: Arc<[Description]>,
    pub(super) variables: Vec<Variable>,
    pub(super) dependence: Arc<Dependence>,
}

impl Joint {
    pub fn new(
        configs: &IndexMap<String, DistributionConfig>,
        constants: &IndexMap<String, f64>,
        dependence: &DependenceConfig,
    ) -> Result<Self, JointError> {
        if configs.len() > MOST_VARIABLES {
            let message = format!(
                "there are {} random variables, and the limit is {MOST_VARIABLES}",
                configs.len()
            );
            return Err(JointError::new(&["variables"], message));
        }
        let names: Names = configs.keys().chain(constants.keys()).cloned().collect();
        let mut variables = Vec::with_capacity(configs.len());
        let mut descriptions = Vec::with_capacity(configs.len());
        let mut trials: Vec<[f64; 3]> = Vec::with_capacity(configs.len());
        for (axis, config) in configs.values().enumerate() {
            let scope = Scope {
                names: &names,
                constants,
                axis,
            };
            let (variable, description) = Variable::new(config, &scope, &trials)?;
            trials.push(std::array::from_fn(|trial| {
                variable.given(
                    |axis| trials[axis][trial],
                    |marginal| marginal.to_physical(TRIALS[trial]),
                )
            }));
            variables.push(variable);
            descriptions.push(description);
        }
        let marginals: Vec<_> = variables.iter().map(Variable::fixed).collect();
        let members = Members {
            names: &names,
            marginals: &marginals,
            constants,
        };
        Ok(Self {
            names: configs.keys().cloned().collect(),
            descriptions: descriptions.into(),
            dependence: Arc::new(Dependence::new(dependence, &members)?),
            variables,
        })
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn dimension(&self) -> usize {
        self.names.len()
    }

    /// The value that partial factors refer to, where the study names one. Under `maximum_of`
    /// a `fractile` is that of one repetition.
    pub fn characteristic(&self, axis: usize) -> Option<f64> {
        self.descriptions[axis].characteristic
    }

    /// For a variable with `data`.
    pub fn fit(&self, axis: usize) -> Option<&Fit> {
        Some(&self.descriptions[axis].fit.as_ref()?.0)
    }

    /// Whether the variable's distribution takes in how uncertain its fit is.
    pub fn is_predictive(&self, axis: usize) -> bool {
        matches!(self.descriptions[axis].fit, Some((_, true)))
    }

    /// `None` for a continuous variable. A discrete one depends on its own axis of u alone.
    pub fn discrete(&self, axis: usize) -> Option<&Discrete> {
        match &self.marginal(axis)?.base {
            Base::Discrete(discrete) => Some(discrete),
            _ => None,
        }
    }

    pub fn discrete_axes(&self) -> impl Iterator<Item = (usize, &Discrete)> {
        (0..self.dimension()).filter_map(|axis| Some((axis, self.discrete(axis)?)))
    }

    /// Whether each variable depends on its own axis of u alone.
    pub fn is_independent(&self) -> bool {
        self.dependence.is_identity() && self.variables.iter().all(|it| it.fixed().is_some())
    }

    /// NaN where a conditional distribution has no valid parameters.
    pub fn to_physical(&self, u: &UPoint) -> XPoint {
        XPoint(DVector::from_vec(self.transform(u.as_slice(), 1)))
    }

    /// Bit for bit what [`Joint::to_physical`] gives for each point. Runs on one thread.
    pub fn to_physical_batch(&self, u: &UBatch) -> XBatch {
        let x = self.transform(u.0.as_slice(), u.len());
        XBatch(DMatrix::from_vec(u.len(), self.dimension(), x))
    }

    /// Columns of u, each of `count` values, to columns of x.
    fn transform(&self, u: &[f64], count: usize) -> Vec<f64> {
        // A correlation is applied in place below, which saves a copy of the batch.
        let linear = self.dependence.linear();
        let z = linear.map_or_else(|| self.dependence.scores(u, count), |_| Cow::Borrowed(u));
        let mut x = Vec::with_capacity(u.len());
        for (axis, variable) in self.variables.iter().enumerate().take_while(|_| count > 0) {
            x.extend_from_slice(&z[axis * count..][..count]);
            let (earlier, column) = x.split_at_mut(axis * count);
            if let Some(correlation) = linear {
                correlation.correlate(axis, u, column);
            }
            match variable {
                Variable::Fixed(marginal) => marginal.transform(column),
                Variable::Conditional(_) => {
                    for (row, value) in column.iter_mut().enumerate() {
                        *value = variable.given(
                            |parent| earlier[parent * count + row],
                            |marginal| marginal.to_physical(*value),
                        );
                    }
                }
            }
        }
        x
    }

    /// The standard normal scores of the variables, which are dependent where the variables are.
    pub fn to_scores(&self, u: &UPoint) -> DVector<f64> {
        self.dependence.times(u)
    }

    pub fn with_scores(&self, scores: DVector<f64>) -> UPoint {
        UPoint(self.dependence.solve(scores))
    }

    /// Not finite outside the support.
    pub fn to_standard(&self, x: &XPoint) -> UPoint {
        self.with_scores(self.correlated_normals(x))
    }

    fn correlated_normals(&self, x: &XPoint) -> DVector<f64> {
        DVector::from_fn(self.dimension(), |axis, _| {
            self.variables[axis].given(|parent| x[parent], |marginal| marginal.to_standard(x[axis]))
        })
    }

    /// ∂x/∂u, which is lower triangular.
    pub fn jacobian(&self, u: &UPoint) -> DMatrix<f64> {
        let x = self.to_physical(u);
        // Built as its transpose, in which a variable's row is contiguous.
        let mut rows = DMatrix::zeros(self.dimension(), self.dimension());
        let (z, tangent) = (self.dependence.times(u), self.dependence.tangent(u));
        for (axis, variable) in self.variables.iter().enumerate() {
            let slope = variable.given(|parent| x[parent], |marginal| marginal.slope(z[axis]));
            let (left, diagonal) = tangent.row(axis);
            for &(other, entry) in left.iter().chain(&[(axis, diagonal)]) {
                rows[(other, axis)] = slope * entry;
            }
            let Variable::Conditional(recipe) = variable else {
                continue;
            };
            for &parent in &recipe.parents {
                let step = (1e-5 * rows[(parent, parent)])
                    .max(1e-10 * x[parent].abs())
                    .max(f64::MIN_POSITIVE);
                let moved = |value: f64| {
                    let x = |other| if other == parent { value } else { x[other] };
                    variable.given(x, |marginal| marginal.to_physical(z[axis]))
                };
                let partial = derivative(moved, x[parent], step);
                for other in 0..=parent {
                    rows[(other, axis)] += partial * rows[(other, parent)];
                }
            }
        }
        rows.transpose_mut();
        rows
    }

    /// The standard deviation of each variable, to first order at `u`, where the Jacobian is this.
    pub fn deviations(&self, u: &UPoint, jacobian: &DMatrix<f64>) -> DVector<f64> {
        let tangent = self.dependence.tangent(u);
        DVector::from_fn(self.dimension(), |axis, _| {
            // A normal score has the variance 1, which its tangent under a copula does not keep.
            let (left, diagonal) = tangent.row(axis);
            let squares: f64 = left.iter().map(|(_, entry)| entry * entry).sum();
            jacobian.row(axis).norm() / (squares + diagonal * diagonal).sqrt()
        })
    }

    /// The logarithm of the joint density; minus infinity outside the support.
    pub fn log_density(&self, x: &XPoint) -> f64 {
        let own = |axis: usize| {
            self.variables[axis].given(|parent| x[parent], |marginal| marginal.log_density(x[axis]))
        };
        let mut sum: f64 = (0..self.dimension()).map(own).sum();
        if !self.dependence.is_identity() {
            sum += self.dependence.log_density(self.correlated_normals(x));
        }
        if sum.is_nan() { f64::NEG_INFINITY } else { sum }
    }

    /// The mean and standard deviation of one repetition before truncation. `None` for a
    /// conditional, custom or discrete variable, and where they do not exist.
    pub fn moments(&self, axis: usize) -> Option<Moments> {
        let law = self.marginal(axis)?.base.law()?;
        Some(law.moments()).filter(|moments| moments.std.is_finite())
    }

    /// The same variables with other moments for some axes. Their families, their truncation and
    /// the correlation in standard normal space stay. `None` where that is not defined.
    pub(super) fn with_moments(&self, changes: &[(usize, Moments)]) -> Option<Self> {
        let mut changed = self.clone();
        for &(axis, moments) in changes {
            let marginal = self.marginal_with_moments(axis, moments)?;
            changed.variables[axis] = Variable::Fixed(Arc::new(marginal));
        }
        Some(changed)
    }

    /// The normal variable z behind one variable's value `x`, if it had other moments. Unlike
    /// [`Joint::with_moments`], its cost does not grow with the number of variables.
    pub fn normal_with_moments(&self, axis: usize, moments: Moments, x: f64) -> Option<f64> {
        Some(self.marginal_with_moments(axis, moments)?.to_standard(x))
    }

    fn marginal_with_moments(&self, axis: usize, moments: Moments) -> Option<Marginal> {
        self.moments(axis)
            .filter(|_| moments.mean.is_finite() && moments.std > 0.0)?;
        self.marginal(axis)?.with_moments(moments)
    }

    /// `None` for a conditional variable.
    pub(super) fn marginal(&self, axis: usize) -> Option<&Marginal> {
        self.variables.get(axis)?.fixed()
    }
}

/// A central difference, or a one-sided one where `f` is undefined on the other side.
fn derivative(f: impl Fn(f64) -> f64, x: f64, step: f64) -> f64 {
    let [(x0, f0), (x1, f1)] = [x - step, x + step].map(|beside| match f(beside) {
        value if value.is_nan() => (x, f(x)),
        value => (beside, value),
    });
    (f1 - f0) / (x1 - x0)
}
