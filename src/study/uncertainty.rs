//! The keys of a variable that say how well its mean and standard deviation are known.

use toml::Table;

use super::mistake::{Mistake, take};
use crate::analysis::{MomentError, Uncertain};
use crate::probability::{Joint, Moments};

/// Each with its help.
pub(super) const KEYS: [(&str, &str); 4] = [
    (
        "sample_size",
        "How many observations the mean and the standard deviation come from.",
    ),
    (
        "std_of_mean",
        "The standard deviation of the mean itself, for confidence bounds.",
    ),
    (
        "cov_of_mean",
        "The coefficient of variation of the mean itself, for confidence bounds.",
    ),
    (
        "cov_of_std",
        "The coefficient of variation of the standard deviation, for confidence bounds.",
    ),
];
const LARGEST_SAMPLE: f64 = 1e6;

/// In the order of [`KEYS`].
pub(super) struct Given([Option<f64>; 4]);

impl Given {
    /// Removes the keys from a variable's table.
    pub fn take(key: &[&str], table: &mut Table) -> Result<Self, Mistake> {
        let mut values = [None; 4];
        for (value, (name, _)) in values.iter_mut().zip(KEYS) {
            *value = take(key, table, name)?;
            if value.is_some_and(|value: f64| !(value >= 0.0 && value.is_finite())) {
                let message = format!("`{name}` must be a finite number, not negative");
                return Err(Mistake::in_value(&[key, &[name]].concat(), message));
            }
        }
        Ok(Self(values))
    }

    /// `None` if no key was given.
    pub fn resolve(&self, joint: &Joint, axis: usize) -> Result<Option<Uncertain>, Mistake> {
        let Some(first) = self.0.iter().position(Option::is_some) else {
            return Ok(None);
        };
        let name = &joint.names()[axis];
        let refuse = |key, message| Err(Mistake::in_value(&["variables", name, key], message));
        if joint.fit(axis).is_some() {
            return refuse(
                KEYS[first].0,
                "`data` already says how well this distribution is known",
            );
        }
        let can_vary = |&it: &Moments| joint.normal_with_moments(axis, it, it.mean).is_some();
        let Some(stated) = joint.moments(axis).filter(can_vary) else {
            return refuse(
                KEYS[first].0,
                "only a named distribution with a mean and a standard deviation, and with numbers \
                 for its parameters, can have uncertain ones",
            );
        };
        let error = match self.0 {
            [Some(size), None, None, None] => {
                if size.fract() != 0.0 || !(3.0..=LARGEST_SAMPLE).contains(&size) {
                    return refuse(
                        "sample_size",
                        "`sample_size` must be a whole number from 3 to 1e6",
                    );
                }
                MomentError::SampleSize(size as usize)
            }
            [Some(_), ..] => {
                return refuse(
                    "sample_size",
                    "`sample_size` sets how uncertain both moments are; give it alone, or give \
                     `std_of_mean`, `cov_of_mean` or `cov_of_std` instead",
                );
            }
            [_, Some(_), Some(_), _] => {
                return refuse(
                    "cov_of_mean",
                    "give `std_of_mean` or `cov_of_mean`, not both",
                );
            }
            [_, _, Some(_), _] if stated.mean == 0.0 => {
                return refuse(
                    "cov_of_mean",
                    "a mean of zero has no `cov_of_mean`; give `std_of_mean`",
                );
            }
            [_, std_of_mean, cov_of_mean, cov_of_std] => MomentError::Given {
                std_of_mean: std_of_mean.unwrap_or(cov_of_mean.unwrap_or(0.0) * stated.mean.abs()),
                cov_of_std: cov_of_std.unwrap_or(0.0),
            },
        };
        Ok(Some(Uncertain {
            axis,
            stated,
            error,
        }))
    }
}
