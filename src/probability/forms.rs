//! The sets of parameters that define each family, and the distribution that they give.

use super::bounded::Bounded;
use super::config::{Family, Key};
use super::incomplete::{Beta, Gamma};
use super::law::{Invalid, Law, Moments, above_location, brief};
use super::shape::Shape;
use super::tails::Tails;
use crate::numerics::root;

/// The keys that are needed, and those that may be added. `Std` stands for `std` or `cov`.
type Form = (&'static [Key], &'static [Key]);

fn forms(family: Family) -> &'static [Form] {
    use Key::*;
    const MOMENTS: Form = (&[Mean, Std], &[]);
    const SHIFTED_MOMENTS: Form = (&[Mean, Std], &[Location]);
    match family {
        Family::Normal => &[MOMENTS],
        Family::Lognormal => &[
            SHIFTED_MOMENTS,
            (&[LogMean, LogStd], &[Location]),
            (&[Median, LogStd], &[Location]),
        ],
        Family::Uniform => &[(&[Lower, Upper], &[]), MOMENTS],
        Family::Gumbel | Family::GumbelMin => &[MOMENTS, (&[Location, Scale], &[])],
        Family::Weibull | Family::Frechet | Family::Pareto => {
            &[SHIFTED_MOMENTS, (&[Shape, Scale], &[Location])]
        }
        Family::Gev => &[(&[Location, Scale, Shape], &[]), (&[Mean, Std, Shape], &[])],
        Family::Exponential => &[
            (&[Rate], &[Location]),
            (&[Scale], &[Location]),
            (&[Mean], &[Location]),
            MOMENTS,
        ],
        Family::Gamma => &[
            SHIFTED_MOMENTS,
            (&[Shape, Scale], &[Location]),
            (&[Shape, Rate], &[Location]),
        ],
        Family::Beta => &[
            (&[Mean, Std], &[Lower, Upper]),
            (&[Alpha, Beta], &[Lower, Upper]),
        ],
        Family::Triangular => &[(&[Lower, Mode, Upper], &[]), MOMENTS],
        Family::Rayleigh => &[(&[Scale], &[Location]), (&[Mean], &[Location]), MOMENTS],
        Family::StudentT => &[(&[Dof], &[Location, Scale]), (&[Dof, Mean, Std], &[])],
        Family::Custom | Family::Discrete | Family::Choice => &[(&[], &[])],
    }
}

/// Checks that the keys make up one of the family's forms, in which `characteristic` and
/// `fractile` together may stand in for `mean`. One of them alone only names a value.
pub(super) fn check(family: Family, keys: &[Key]) -> Result<(), Invalid> {
    const NAMING: [Key; 2] = [Key::Characteristic, Key::Fractile];
    let (naming, mut own): (Vec<Key>, Vec<Key>) = keys.iter().partition(|key| NAMING.contains(key));
    let as_it_is = check_own(family, &own);
    own.push(Key::Mean);
    let with_mean = check_own(family, &own);
    let message = match (&naming[..], as_it_is.is_ok()) {
        ([_, _], true) => {
            "the other parameters already fix this distribution, so `characteristic` and \
             `fractile` would contradict them; give one of the two, or leave out `mean`"
        }
        ([_, _], false) if with_mean.is_ok() => return Ok(()),
        ([_, _], false) if own.len() == 1 => "`characteristic` and `fractile` need `cov` or `std`",
        ([_], false) if with_mean.is_ok() => {
            "`characteristic` and `fractile` stand in for `mean` only together: give the value, \
             and the probability of lying below it, such as `fractile = 0.05`"
        }
        _ => return as_it_is,
    };
    Err(Invalid::at(naming[0].name(), message))
}

fn check_own(family: Family, keys: &[Key]) -> Result<(), Invalid> {
    if keys.contains(&Key::Std) && keys.contains(&Key::Cov) {
        return Err(Invalid::at("cov", "give `std` or `cov`, not both"));
    }
    let plain = |key: Key| if key == Key::Cov { Key::Std } else { key };
    let allows = |(needed, optional): &Form, key: Key| {
        needed.contains(&plain(key)) || optional.contains(&key)
    };
    let given = |wanted: &Key| keys.iter().any(|&key| plain(key) == *wanted);
    let forms = forms(family);
    let mut possible = forms
        .iter()
        .filter(|form| keys.iter().all(|&key| allows(form, key)))
        .peekable();
    let incomplete = possible.peek().is_some();
    if possible.any(|(needed, _)| needed.iter().all(given)) {
        return Ok(());
    }
    let (name, takes) = (family.name(), describe(family));
    let is_foreign = |&&key: &&Key| !forms.iter().any(|form| allows(form, key));
    if let Some(key) = keys.iter().find(is_foreign) {
        let hint = match key {
            Key::Lower | Key::Upper => ". To cut off a tail, write `truncate = [lower, upper]`",
            _ => "",
        };
        let message = format!("`{name}` has no `{}`; it takes {takes}{hint}", key.name());
        return Err(Invalid::at(key.name(), message));
    }
    let why = match incomplete {
        true => "a parameter is missing",
        false => "these parameters do not go together",
    };
    Err(Invalid::whole(format!("{why}; `{name}` takes {takes}")))
}

fn describe(family: Family) -> String {
    match family {
        Family::Custom => return "`cdf` and `support`".to_owned(),
        Family::Discrete => return "`values` with optional `weights`".to_owned(),
        Family::Choice => return "`files` with optional `weights`".to_owned(),
        _ => {}
    }
    let list = |keys: &[Key]| {
        let name = |key: &Key| match key {
            Key::Std => "`std` (or `cov`)".to_owned(),
            _ => format!("`{}`", key.name()),
        };
        keys.iter().map(name).collect::<Vec<_>>().join(" and ")
    };
    let form = |(needed, optional): &Form| match optional {
        [] => list(needed),
        _ => format!("{} with optional {}", list(needed), list(optional)),
    };
    forms(family)
        .iter()
        .map(form)
        .collect::<Vec<_>>()
        .join(", or ")
}

/// The values of the parameters of one of a family's forms.
#[derive(Clone, Default)]
pub(super) struct Given([Option<f64>; Key::COUNT]);

impl Given {
    pub fn set(&mut self, key: Key, value: f64) -> Result<(), Invalid> {
        use Key::*;
        let rule = match key {
            _ if !value.is_finite() => "must be a finite number",
            Fractile if value <= 0.0 || value >= 1.0 => {
                "is a probability between 0 and 1, such as 0.05 for 5%"
            }
            Std | Cov | LogStd | Scale | Rate | Alpha | Beta | Dof if value <= 0.0 => {
                "must be positive"
            }
            _ => {
                self.0[key as usize] = Some(value);
                return Ok(());
            }
        };
        let hint = match key {
            Std | Cov if value == 0.0 => "; write a constant as a plain number",
            _ => "",
        };
        let message = format!("`{}` {rule}, not {value}{hint}", key.name());
        Err(Invalid::at(key.name(), message))
    }

    pub fn get(&self, key: Key) -> Option<f64> {
        self.0[key as usize]
    }

    fn or(&self, key: Key, default: f64) -> f64 {
        self.get(key).unwrap_or(default)
    }

    fn moments(&self) -> Result<Option<Moments>, Invalid> {
        let (mean, std) = match (self.get(Key::Mean), self.get(Key::Std), self.get(Key::Cov)) {
            (Some(0.0), _, Some(_)) => {
                let message = "`cov` gives no spread when the mean is 0; give `std`";
                return Err(Invalid::at("cov", message));
            }
            (Some(mean), _, Some(cov)) => (mean, mean.abs() * cov),
            (Some(mean), Some(std), _) => (mean, std),
            _ => return Ok(None),
        };
        Ok(Some(Moments { mean, std }))
    }

    /// The distribution of a family that has parameters.
    pub fn law(&self, family: Family) -> Result<Law, Invalid> {
        match (self.get(Key::Characteristic), self.get(Key::Fractile)) {
            (Some(value), Some(fractile)) => self.law_through(family, value, fractile),
            _ => self.stated_law(family),
        }
    }

    /// The distribution whose mean puts its `fractile` at `value`.
    fn law_through(&self, family: Family, value: f64, fractile: f64) -> Result<Law, Invalid> {
        let with_mean = |mean: f64| {
            let mut given = self.clone();
            given.set(Key::Mean, mean)?;
            given.stated_law(family)
        };
        let std = self.or(Key::Std, 0.0);
        let miss = |mean: f64| {
            let found = with_mean(mean).map(|law| law.quantile(Tails::from_lower(fractile)));
            (found.unwrap_or(f64::NAN) - value) / value.abs().max(std)
        };
        // A mean at the value itself is possible if any is, unless an end is too near.
        let middle = self.or(Key::Lower, 0.0).midpoint(self.or(Key::Upper, 1.0));
        let first = if family == Family::Beta {
            middle
        } else {
            value
        };
        let start = with_mean(first).map_err(|invalid| match invalid.key {
            Some("mean") => {
                let message = invalid.message.replace("mean", "characteristic value");
                Invalid::at("characteristic", message)
            }
            _ => invalid,
        })?;
        let (std, reach) = (start.moments().std, first - start.support()[0]);
        // With `cov`, the spread grows on both sides of a mean of zero, so the sign is kept.
        let range = match (self.get(Key::Cov), value > 0.0) {
            (None, _) => [-f64::MAX, f64::MAX],
            (_, true) => [0.0, f64::MAX],
            (_, false) => [-f64::MAX, 0.0],
        };
        let step = -(miss(first).signum()) * std.min(0.5 * reach);
        let mean = root::increasing(miss, range, [first, first + step], 1e-15);
        if miss(mean).abs() < 1e-9 {
            return with_mean(mean);
        }
        let message = format!(
            "no `{}` distribution with this spread has the fractile {} at {}",
            family.name(),
            brief(fractile),
            brief(value)
        );
        Err(Invalid::at("characteristic", message))
    }

    fn stated_law(&self, family: Family) -> Result<Law, Invalid> {
        let law = self.own_law(family)?;
        let Some(moments) = self.moments()? else {
            return law.checked();
        };
        match family {
            Family::Gev if !law.moments().std.is_finite() => Err(Invalid::at(
                "shape",
                "a standard deviation exists only for `shape` below 0.5; give `location` and `scale`",
            )),
            Family::StudentT if !law.moments().std.is_finite() => Err(Invalid::at(
                "dof",
                "a standard deviation exists only for `dof` above 2; give `location` and `scale`",
            )),
            _ => law.with_moments(moments),
        }
    }

    /// The distribution with the family's own parameters, and defaults where moments stand in.
    fn own_law(&self, family: Family) -> Result<Law, Invalid> {
        let k = self.or(Key::Shape, 1.0);
        let shape = match family {
            Family::Uniform | Family::Beta | Family::Triangular => return self.bounded_law(family),
            Family::Gev => Shape::gev(k),
            _ if k <= 0.0 => {
                return Err(Invalid::at(
                    "shape",
                    format!("`shape` must be positive, not {k}"),
                ));
            }
            Family::Normal | Family::Custom | Family::Discrete | Family::Choice => Shape::Normal,
            Family::Lognormal => Shape::Lognormal(self.or(Key::LogStd, 1.0)),
            Family::Gumbel => Shape::Gumbel,
            Family::GumbelMin => Shape::GumbelMin,
            Family::Weibull => Shape::Weibull(k),
            Family::Frechet => Shape::Frechet(k),
            Family::Pareto => Shape::Pareto(k),
            Family::Exponential => Shape::Exponential,
            Family::Rayleigh => Shape::Rayleigh,
            Family::Gamma => Shape::Gamma(Gamma::new(k)),
            Family::StudentT => Shape::student(self.or(Key::Dof, 1.0)),
        };
        let location = self.or(Key::Location, 0.0);
        let above = |key: Key| above_location(key.name(), self.or(key, location), location);
        let scale = if let Some(rate) = self.get(Key::Rate) {
            1.0 / rate
        } else if let Some(log_mean) = self.get(Key::LogMean) {
            libm::exp(log_mean)
        } else if self.get(Key::Median).is_some() {
            above(Key::Median)?
        } else if self.get(Key::Mean).is_some() && self.moments()?.is_none() {
            above(Key::Mean)? / shape.moments().0
        } else {
            self.or(Key::Scale, 1.0)
        };
        Ok(Law::Scaled {
            shape,
            location,
            scale,
        })
    }

    fn bounded_law(&self, family: Family) -> Result<Law, Invalid> {
        let (lower, upper) = (self.or(Key::Lower, 0.0), self.or(Key::Upper, 1.0));
        if lower >= upper {
            return Err(Invalid::whole(format!(
                "`lower` = {lower} must be below `upper` = {upper}"
            )));
        }
        let shape = match (family, self.or(Key::Mode, lower.midpoint(upper))) {
            (Family::Uniform, _) => Bounded::Uniform,
            (Family::Beta, _) => {
                Bounded::Beta(Beta::new(self.or(Key::Alpha, 1.0), self.or(Key::Beta, 1.0)))
            }
            (_, mode) if (lower..=upper).contains(&mode) => {
                return Ok(Law::triangular(lower, mode, upper));
            }
            (_, mode) => {
                return Err(Invalid::at(
                    "mode",
                    format!(
                        "the mode {mode} is not between `lower` = {lower} and `upper` = {upper}"
                    ),
                ));
            }
        };
        Ok(Law::Between {
            shape,
            lower,
            upper,
        })
    }
}
