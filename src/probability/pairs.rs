//! `[dependence]` as a study writes it, and the checks of the pairs of variables that it names.

use schemars::JsonSchema;
use serde::Deserialize;

use super::JointError;
use super::config::Parameter;
use super::copula::{Copula, CopulaFamily};
use super::marginal::{Base, Marginal};
use crate::expr::{Formula, Names};

/// The table `[dependence]`.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct DependenceConfig {
    /// Two names and their Pearson correlation.
    pub(super) correlation: Vec<(String, String, f64)>,
    /// Two names and their rank correlation, Spearman's rho.
    pub(super) rank_correlation: Vec<(String, String, f64)>,
    /// Pairs of variables whose dependence in the tails differs from the normal one.
    pub(super) copulas: Vec<CopulaConfig>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct CopulaConfig {
    /// `gumbel` ties the upper tails, `clayton` the lower ones, and `student-t` both.
    family: CopulaFamily,
    /// Two names.
    #[schemars(length(equal = 2))]
    pub variables: Vec<String>,
    /// Kendall's tau: a number, or a formula of constants.
    tau: Parameter,
    /// For `student-t`: the degrees of freedom.
    dof: Option<f64>,
}

/// An entry of one of the lists of `[dependence]`.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub list: &'static str,
    pub index: usize,
}

impl Entry {
    pub fn error(self, within: &[&str], message: String) -> JointError {
        let index = self.index.to_string();
        let key = [&["dependence", self.list, &index], within].concat();
        JointError::new(&key, message)
    }
}

/// The variables that `[dependence]` can name.
pub(super) struct Members<'a> {
    /// The variables and then the constants.
    pub names: &'a Names,
    /// A conditional variable has none.
    pub marginals: &'a [Option<&'a Marginal>],
    pub constants: &'a indexmap::IndexMap<String, f64>,
}

impl Members<'_> {
    /// The axes of two different random variables, the later first. `within` leads from the entry
    /// to the list that starts with their names.
    pub fn pair(
        &self,
        entry: Entry,
        within: &[&str],
        pair: [&String; 2],
    ) -> Result<[usize; 2], JointError> {
        let dimension = self.marginals.len();
        let error = |side: &str, message| entry.error(&[within, &[side]].concat(), message);
        let axis = |side: &str, name: &String| match self.names.get_index_of(name) {
            Some(axis) if axis < dimension => Ok(axis),
            Some(_) => Err(error(
                side,
                format!("`{name}` is a constant, so it has no correlation"),
            )),
            None => {
                let hint = pfail_adapters::did_you_mean(name, self.names.iter().take(dimension));
                Err(error(side, format!("unknown variable `{name}`{hint}")))
            }
        };
        let (a, b) = (axis("0", pair[0])?, axis("1", pair[1])?);
        if a == b {
            let message = format!(
                "`{}` is paired with itself; name two different variables",
                pair[0]
            );
            return Err(error("1", message));
        }
        Ok([a.max(b), a.min(b)])
    }

    /// The distribution of a variable that can be tied to another.
    pub fn continuous(&self, entry: Entry, axis: usize) -> Result<&Marginal, JointError> {
        let reason = match self.marginals[axis] {
            None => {
                "depends on other variables through its parameters, so it cannot be given a \
                 correlation as well"
            }
            Some(marginal) if matches!(marginal.base, Base::Discrete(_)) => {
                "is discrete, so it cannot be given a correlation; make the other variable's \
                 parameters formulas of it"
            }
            Some(marginal) => return Ok(marginal),
        };
        Err(entry.error(&[], format!("`{}` {reason}", self.names[axis])))
    }
}

impl CopulaConfig {
    pub fn copula(&self, entry: Entry, members: &Members) -> Result<Copula, JointError> {
        let tau = match &self.tau {
            Parameter::Number(tau) => *tau,
            Parameter::Formula(text) => {
                let names: Names = members.constants.keys().cloned().collect();
                let formula = Formula::compile(text, &names).map_err(|error| JointError {
                    span: Some(error.span),
                    ..entry.error(&["tau"], error.message)
                })?;
                formula.evaluate_with(|slot| members.constants[slot])
            }
        };
        Copula::new(self.family, tau, self.dof)
            .map_err(|invalid| entry.error(invalid.key.as_slice(), invalid.message))
    }
}
