//! A variable's table, compiled: its distribution for any values of the earlier variables.

use std::sync::Arc;

use indexmap::IndexMap;

use super::JointError;
use super::config::{DistributionConfig, Family, Key, Parameter};
use super::custom::Custom;
use super::forms::{self, Given};
use super::law::Invalid;
use super::marginal::{Base, Marginal};
use crate::expr::{Formula, Names};

/// What the formulas of one variable can refer to.
pub(super) struct Scope<'a> {
    /// Every variable in order, then the constants.
    pub names: &'a Names,
    pub constants: &'a IndexMap<String, f64>,
    pub axis: usize,
}

impl Scope<'_> {
    pub fn error(&self, Invalid { key, message }: Invalid) -> JointError {
        let path = ["variables", &self.names[self.axis]].into_iter().chain(key);
        JointError {
            key: path.map(str::to_owned).collect(),
            span: None,
            message,
        }
    }

    fn refuse<T>(&self, key: &'static str, message: impl Into<String>) -> Result<T, JointError> {
        Err(self.error(Invalid::at(key, message)))
    }

    /// The slots of the result are axes of variables.
    fn formula(&self, key: &'static str, text: &str) -> Result<Formula, JointError> {
        let formula = Formula::compile(text, self.names).map_err(|mut error| {
            if error.message.starts_with("unknown name") && !error.message.ends_with('?') {
                error.message +=
                    "; a distribution can use constants and earlier variables, but not [define]";
            }
            JointError {
                span: Some(error.span),
                ..self.error(Invalid::at(key, error.message))
            }
        })?;
        let formula = formula.substitute(|slot| self.constants.get(&self.names[slot]).copied());
        let name = &self.names[self.axis];
        match formula.slots().last() {
            Some(&last) if last > self.axis => self.refuse(
                key,
                format!(
                    "a distribution can depend only on earlier variables; move `{}` above `{name}`",
                    self.names[last]
                ),
            ),
            Some(&last) if last == self.axis && key != "cdf" => self.refuse(
                key,
                format!("`{key}` of `{name}` cannot depend on `{name}` itself"),
            ),
            last if last != Some(&self.axis) && key == "cdf" => self.refuse(
                key,
                format!("`cdf` must be a formula of the variable's own name, `{name}`"),
            ),
            _ => Ok(formula),
        }
    }

    fn parameter(&self, key: &'static str, parameter: &Parameter) -> Result<Formula, JointError> {
        match parameter {
            Parameter::Number(value) => Ok(Formula::constant(*value)),
            Parameter::Formula(text) => self.formula(key, text),
        }
    }

    fn interval(
        &self,
        key: &'static str,
        ends: Option<&[Parameter]>,
    ) -> Result<Option<Interval>, JointError> {
        let end = |index: usize, parameter| {
            self.parameter(key, parameter).map_err(|mut error| {
                error.key.push(index.to_string());
                error
            })
        };
        match ends {
            None => Ok(None),
            Some([lower, upper]) => Ok(Some(Interval {
                key,
                ends: [end(0, lower)?, end(1, upper)?],
            })),
            Some(_) => self.refuse(
                key,
                format!("`{key}` takes a lower and an upper end, such as [0, inf]"),
            ),
        }
    }
}

#[derive(Clone, Debug)]
struct Interval {
    key: &'static str,
    ends: [Formula; 2],
}

impl Interval {
    fn evaluate(&self, x: &impl Fn(usize) -> f64) -> Result<[f64; 2], Invalid> {
        match self.ends.each_ref().map(|end| end.evaluate_with(x)) {
            [lower, upper] if lower < upper => Ok([lower, upper]),
            [lower, upper] => Err(Invalid::at(
                self.key,
                format!("the lower end {lower} must be below the upper end {upper}"),
            )),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Recipe {
    family: Family,
    axis: usize,
    parameters: Vec<(Key, Formula)>,
    cdf: Option<Formula>,
    support: Option<Interval>,
    truncate: Option<Interval>,
    guide: Arc<[f64]>,
    /// The axes of the variables that it depends on, ascending.
    pub parents: Vec<usize>,
}

impl Recipe {
    pub fn new(config: &DistributionConfig, scope: &Scope) -> Result<Self, JointError> {
        let family = config.dist;
        let keys: Vec<Key> = config.parameters().map(|(key, _)| key).collect();
        match (family, &config.cdf, &config.support) {
            (Family::Custom, Some(_), _) => {}
            (Family::Custom, None, _) => {
                return scope.refuse(
                    "dist",
                    "`custom` needs `cdf`, a formula of the variable's own name",
                );
            }
            (_, Some(_), _) => return scope.refuse("cdf", "`cdf` goes with `dist = \"custom\"`"),
            (_, _, Some(_)) => {
                return scope.refuse(
                    "support",
                    "`support` goes with `dist = \"custom\"`; to cut off a tail, write `truncate`",
                );
            }
            _ => {}
        }
        forms::check(family, &keys).map_err(|invalid| scope.error(invalid))?;
        let parameters = config
            .parameters()
            .map(|(key, value)| Ok((key, scope.parameter(key.name(), value)?)));
        let parameters: Vec<_> = parameters.collect::<Result<_, JointError>>()?;
        let cdf = config
            .cdf
            .as_ref()
            .map(|text| scope.formula("cdf", text))
            .transpose()?;
        let support = scope.interval("support", config.support.as_deref())?;
        let truncate = scope.interval("truncate", config.truncate.as_deref())?;

        let ends = support
            .iter()
            .chain(&truncate)
            .flat_map(|interval| &interval.ends);
        let formulas = parameters
            .iter()
            .map(|(_, formula)| formula)
            .chain(&cdf)
            .chain(ends);
        let mut parents: Vec<usize> = formulas
            .flat_map(Formula::slots)
            .copied()
            .filter(|&slot| slot != scope.axis)
            .collect();
        parents.sort_unstable();
        parents.dedup();
        Ok(Self {
            family,
            axis: scope.axis,
            parameters,
            cdf,
            support,
            truncate,
            guide: Arc::default(),
            parents,
        })
    }

    pub fn is_truncated(&self) -> bool {
        self.truncate.is_some()
    }

    /// As [`Recipe::marginal`], after checking a custom formula and preparing its searches.
    pub fn prepare(&mut self, x: impl Fn(usize) -> f64) -> Result<Marginal, Invalid> {
        if let Base::Custom(custom) = self.base(&x)? {
            self.guide = custom.survey()?;
        }
        self.marginal(x)
    }

    /// The distribution, given the value of each earlier variable by its axis.
    pub fn marginal(&self, x: impl Fn(usize) -> f64) -> Result<Marginal, Invalid> {
        let truncate = self.truncate.as_ref().map(|interval| interval.evaluate(&x));
        Marginal::new(self.base(&x)?, truncate.transpose()?)
    }

    fn base(&self, x: &impl Fn(usize) -> f64) -> Result<Base, Invalid> {
        if let Some(cdf) = &self.cdf {
            let support = self
                .support
                .as_ref()
                .map(|interval| interval.evaluate(x))
                .transpose()?;
            let support = support.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
            let cdf = cdf.substitute(|slot| (slot != self.axis).then(|| x(slot)));
            return Custom::new(cdf, support, Arc::clone(&self.guide)).map(Base::Custom);
        }
        let mut given = Given::default();
        for (key, formula) in &self.parameters {
            given.set(*key, formula.evaluate_with(x))?;
        }
        given.law(self.family).map(Base::Named)
    }
}
