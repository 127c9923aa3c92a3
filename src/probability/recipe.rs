//! A variable's table, compiled: its distribution for any values of the earlier variables.

use std::sync::Arc;

use indexmap::IndexMap;

use super::JointError;
use super::config::{DistributionConfig, Family, Key, Parameter};
use super::custom::Custom;
use super::discrete::Discrete;
use super::extreme::Extreme;
use super::fit::{self, Fit};
use super::forms::{self, Given};
use super::law::Invalid;
use super::marginal::{Base, Marginal};
use super::normal;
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
        let table = ["variables", &self.names[self.axis]];
        JointError::new(&[&table, key.as_slice()].concat(), message)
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

    /// The value of a parameter that may not depend on random variables.
    fn constant(&self, key: &'static str, formula: &Formula) -> Result<f64, JointError> {
        match formula.slots().first() {
            None => Ok(formula.evaluate(&[])),
            Some(&slot) => self.refuse(
                key,
                format!(
                    "`{key}` can use only constants here, and `{}` is random",
                    self.names[slot]
                ),
            ),
        }
    }

    fn constants(&self, key: &'static str, list: &[Parameter]) -> Result<Vec<f64>, JointError> {
        let value = |(index, parameter): (usize, &Parameter)| {
            let value = self.parameter(key, parameter);
            let value = value.and_then(|formula| self.constant(key, &formula));
            value.map_err(|error| error.at_index(index))
        };
        list.iter().enumerate().map(value).collect()
    }

    fn fit(&self, config: &DistributionConfig, data: &[f64]) -> Result<Fit, JointError> {
        let mut given = Given::default();
        for (key, parameter) in config.parameters() {
            let value = self.constant(key.name(), &self.parameter(key.name(), parameter)?)?;
            (given.set(key, value)).map_err(|invalid| self.error(invalid))?;
        }
        let given = (given.law(config.dist)).map_err(|invalid| self.error(invalid))?;
        let refuse = |index: Option<usize>, message: String| {
            let error = self.error(Invalid::at("data", message));
            index.into_iter().fold(error, JointError::at_index)
        };
        if let Some(kept) = self.interval("truncate", config.truncate.as_deref())? {
            let [lower, upper] = kept
                .ends
                .each_ref()
                .map(|end| self.constant("truncate", end));
            let (lower, upper) = (lower?, upper?);
            if let Some(index) = data.iter().position(|&x| x < lower || x > upper) {
                let message = format!(
                    "{} lies outside `truncate` = [{lower}, {upper}]",
                    data[index]
                );
                return Err(refuse(Some(index), message));
            }
        }
        Fit::new(config.dist, given, data).map_err(|error| refuse(error.index, error.message))
    }

    fn repetitions(&self, config: &DistributionConfig) -> Result<Option<Repetitions>, JointError> {
        let (count, is_minimum) = match (&config.maximum_of, &config.minimum_of) {
            (None, None) => return Ok(None),
            (Some(count), None) => (count, false),
            (None, Some(count)) => (count, true),
            _ => return self.refuse("minimum_of", "give `maximum_of` or `minimum_of`, not both"),
        };
        let count = self.parameter(Extreme::key(is_minimum), count)?;
        if config.data.is_some() || config.values.is_some() {
            self.constant(Extreme::key(is_minimum), &count)?;
        }
        Ok(Some(Repetitions { count, is_minimum }))
    }

    fn interval(
        &self,
        key: &'static str,
        ends: Option<&[Parameter]>,
    ) -> Result<Option<Interval>, JointError> {
        let end = |index: usize, parameter| {
            (self.parameter(key, parameter)).map_err(|error| error.at_index(index))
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
struct Repetitions {
    count: Formula,
    is_minimum: bool,
}

/// Refuses the keys that belong to other families.
fn check_keys(config: &DistributionConfig) -> Result<(), Invalid> {
    let (family, name) = (config.dist, config.dist.name());
    let (is_custom, is_discrete) = (family == Family::Custom, family.is_discrete());
    let has_extreme = config.maximum_of.is_some() || config.minimum_of.is_some();
    let (key, message) = if is_custom && config.cdf.is_none() {
        let message = "`custom` needs `cdf`, a formula of the variable's own name";
        ("dist", message)
    } else if !is_custom && config.cdf.is_some() {
        ("cdf", "`cdf` goes with `dist = \"custom\"`")
    } else if !is_custom && config.support.is_some() {
        let message =
            "`support` goes with `dist = \"custom\"`; to cut off a tail, write `truncate`";
        ("support", message)
    } else if family == Family::Discrete && config.values.is_none() {
        ("dist", "`discrete` needs `values`, such as [2, 3, 4]")
    } else if family == Family::Choice && config.values.is_none() {
        ("dist", "`choice` needs `files`, such as \"records/*.txt\"")
    } else if !is_discrete && config.values.is_some() {
        let message = "`values` goes with `dist = \"discrete\"`; test results go under `data`";
        ("values", message)
    } else if !is_discrete && config.weights.is_some() {
        ("weights", "`weights` goes with `discrete` and `choice`")
    } else if is_discrete && config.truncate.is_some() {
        let message = format!("`{name}` has no `truncate`; leave out what is not wanted");
        return Err(Invalid::at("truncate", message));
    } else if family == Family::Choice && has_extreme {
        let key = Extreme::key(config.minimum_of.is_some());
        (key, "a choice has no order, so it has no extreme")
    } else if config.predictive.is_some() && config.data.is_none() {
        ("predictive", "`predictive` goes with `data`")
    } else {
        let keys: Vec<Key> = config.parameters().map(|(key, _)| key).collect();
        return match config.data {
            Some(_) => fit::check(family, &keys),
            None => forms::check(family, &keys),
        };
    };
    Err(Invalid::at(key, message))
}

/// Where the distribution of one repetition comes from.
#[derive(Clone, Debug)]
enum Source {
    Parameters,
    Cdf(Formula),
    Values(Vec<f64>, Option<Vec<f64>>),
    Data { fit: Arc<Fit>, is_predictive: bool },
}

impl Source {
    fn new(config: &DistributionConfig, scope: &Scope) -> Result<Self, JointError> {
        if let Some(text) = &config.cdf {
            return scope.formula("cdf", text).map(Self::Cdf);
        }
        if let Some(data) = &config.data {
            return Ok(Self::Data {
                fit: Arc::new(scope.fit(config, data)?),
                is_predictive: config.predictive.unwrap_or(true),
            });
        }
        let Some(values) = &config.values else {
            return Ok(Self::Parameters);
        };
        let weights = config.weights.as_ref();
        let weights = weights.map(|weights| scope.constants("weights", weights));
        let values = scope.constants("values", values)?;
        Ok(Self::Values(values, weights.transpose()?))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Recipe {
    family: Family,
    axis: usize,
    parameters: Vec<(Key, Formula)>,
    source: Source,
    support: Option<Interval>,
    truncate: Option<Interval>,
    repetitions: Option<Repetitions>,
    guide: Arc<[f64]>,
    /// The axes of the variables that it depends on, ascending.
    pub parents: Vec<usize>,
}

impl Recipe {
    pub fn new(config: &DistributionConfig, scope: &Scope) -> Result<Self, JointError> {
        let family = config.dist;
        check_keys(config).map_err(|invalid| scope.error(invalid))?;
        let parameters = config
            .parameters()
            .map(|(key, value)| Ok((key, scope.parameter(key.name(), value)?)));
        let parameters: Vec<_> = parameters.collect::<Result<_, JointError>>()?;
        let source = Source::new(config, scope)?;
        let repetitions = scope.repetitions(config)?;
        let support = scope.interval("support", config.support.as_deref())?;
        let truncate = scope.interval("truncate", config.truncate.as_deref())?;

        let ends = support
            .iter()
            .chain(&truncate)
            .flat_map(|interval| &interval.ends);
        let cdf = match &source {
            Source::Cdf(cdf) => Some(cdf),
            _ => None,
        };
        let formulas = parameters
            .iter()
            .map(|(_, formula)| formula)
            .chain(cdf)
            .chain(repetitions.iter().map(|repetitions| &repetitions.count))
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
            source,
            support,
            truncate,
            repetitions,
            guide: Arc::default(),
            parents,
        })
    }

    /// With whether the variable has its predictive distribution.
    pub fn fit(&self) -> Option<(Arc<Fit>, bool)> {
        match &self.source {
            Source::Data { fit, is_predictive } => Some((Arc::clone(fit), *is_predictive)),
            _ => None,
        }
    }

    /// As [`Recipe::marginal`], after checking a custom formula and preparing its searches.
    pub fn prepare(&mut self, x: impl Fn(usize) -> f64) -> Result<Marginal, Invalid> {
        if let Source::Cdf(_) = self.source
            && let Base::Custom(custom) = self.base(&x, None)?.0
        {
            self.guide = custom.survey()?;
        }
        self.marginal(x)
    }

    /// The distribution, given the value of each earlier variable by its axis.
    pub fn marginal(&self, x: impl Fn(usize) -> f64) -> Result<Marginal, Invalid> {
        self.repeated(&x, self.extreme(&x)?)
    }

    pub fn extreme(&self, x: &impl Fn(usize) -> f64) -> Result<Option<Extreme>, Invalid> {
        self.repetitions.as_ref().map_or(Ok(None), |repetitions| {
            Extreme::new(repetitions.count.evaluate_with(x), repetitions.is_minimum)
        })
    }

    /// The value given as `characteristic`, or else the `fractile` of one repetition.
    pub fn characteristic(&self, x: impl Fn(usize) -> f64) -> Result<Option<f64>, Invalid> {
        let given = self.given(&x)?;
        match (given.get(Key::Characteristic), given.get(Key::Fractile)) {
            (None, Some(fractile)) => {
                let single = self.repeated(&x, None)?;
                Ok(Some(single.to_physical(normal::quantile(fractile))))
            }
            (value, _) => Ok(value),
        }
    }

    fn repeated(
        &self,
        x: &impl Fn(usize) -> f64,
        extreme: Option<Extreme>,
    ) -> Result<Marginal, Invalid> {
        let truncate = self.truncate.as_ref().map(|interval| interval.evaluate(x));
        let (base, left) = self.base(x, extreme)?;
        Marginal::new(base, truncate.transpose()?, left)
    }

    fn given(&self, x: &impl Fn(usize) -> f64) -> Result<Given, Invalid> {
        let mut given = Given::default();
        for (key, formula) in &self.parameters {
            given.set(*key, formula.evaluate_with(x))?;
        }
        Ok(given)
    }

    /// It comes with the `extreme`, unless it has taken that in.
    fn base(
        &self,
        x: &impl Fn(usize) -> f64,
        extreme: Option<Extreme>,
    ) -> Result<(Base, Option<Extreme>), Invalid> {
        Ok(match &self.source {
            Source::Parameters => (Base::Named(self.given(x)?.law(self.family)?), extreme),
            Source::Cdf(cdf) => {
                let support = self.support.as_ref().map(|interval| interval.evaluate(x));
                let support = (support.transpose()?).unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
                let cdf = cdf.substitute(|slot| (slot != self.axis).then(|| x(slot)));
                let custom = Custom::new(cdf, support, Arc::clone(&self.guide))?;
                (Base::Custom(custom), extreme)
            }
            Source::Data { fit, is_predictive } => match is_predictive {
                true => (Base::Predictive(fit.predictive(extreme)?), None),
                false => (Base::Named(fit.most_likely()?), extreme),
            },
            Source::Values(values, weights) => {
                let is_ordered = self.family == Family::Discrete;
                let discrete = Discrete::new(values, weights.as_deref(), is_ordered, extreme)?;
                (Base::Discrete(Arc::new(discrete)), None)
            }
        })
    }
}
