//! `pfail check --noise`: how rough the limit states are, and which variables move them.

use indexmap::IndexMap;
use nalgebra::DVector;
use serde_json::{Value, json};

use super::{MOST_ROWS, Subject};
use crate::analysis::words::significant;
use crate::analysis::{Halt, Model};
use crate::numerics::{basis::unit, dot};
use crate::probability::UPoint;
use crate::report::table::Table;

/// Points on a short line, besides the medians. Their fourth differences hold only noise
/// (Moré & Wild, 2011).
const LINE_POINTS: usize = 8;
const ORDER: usize = 4;
/// The variance of a fourth difference of unit noise: 8 choose 4.
const NOISE_GAIN: f64 = 70.0;
/// In u.
const SHORTEST_SPACING: f64 = 0.02;
/// Noise above this share of a limit state's spread upsets differences taken by default.
const HARMFUL_NOISE: f64 = 1e-3;
/// An effect within this many standard deviations of the noise is taken to be none.
const NOISE_BAND: f64 = 3.0;

pub(super) struct Probe {
    /// By subject: a standard deviation.
    noise: Vec<f64>,
    /// By subject and variable: the change for a step of one in u.
    effects: Vec<Vec<f64>>,
}

impl Probe {
    /// Each of `axes` stands for one variable.
    pub fn run(
        model: &mut dyn Model,
        subjects: &[Subject],
        medians: &[f64],
        dimension: usize,
        axes: &[usize],
    ) -> Result<Self, Halt> {
        let along = |axis: usize, step: f64| UPoint(unit(dimension, axis) * step);
        // An irregular direction, since along a diagonal effects can cancel exactly.
        let direction = DVector::from_fn(dimension, |axis, _| {
            ((axis + 2) as f64).sqrt().fract() + 0.5
        })
        .normalize();
        let spacing = SHORTEST_SPACING.max(model.input_resolution(&UPoint::origin(dimension)));
        let mut points: Vec<UPoint> = axes.iter().map(|&axis| along(axis, 1.0)).collect();
        points.extend((1..=LINE_POINTS).map(|step| UPoint(&direction * (spacing * step as f64))));

        let mut probe = Self {
            noise: Vec::new(),
            effects: Vec::new(),
        };
        for (subject, &median) in subjects.iter().zip(medians) {
            let mut values = model.evaluate_all(&points, subject.quantity)?.values;
            probe
                .noise
                .push(noise([vec![median], values.split_off(axes.len())].concat()));
            probe
                .effects
                .push(values.iter().map(|value| value - median).collect());
        }
        // A variable may act on one side only.
        let idle: Vec<usize> = probe.idle_axes().collect();
        let points: Vec<UPoint> = idle.iter().map(|&at| along(axes[at], -1.0)).collect();
        for ((subject, median), effects) in subjects.iter().zip(medians).zip(&mut probe.effects) {
            for (&axis, value) in idle
                .iter()
                .zip(model.evaluate_all(&points, subject.quantity)?.values)
            {
                effects[axis] = median - value;
            }
        }
        Ok(probe)
    }

    fn idle_axes(&self) -> impl Iterator<Item = usize> {
        let dimension = self.effects.first().map_or(0, Vec::len);
        (0..dimension).filter(|&axis| {
            let mut subjects = self.effects.iter().zip(&self.noise);
            subjects.all(|(effects, noise)| {
                effects[axis] == 0.0 || effects[axis].abs() <= NOISE_BAND * noise
            })
        })
    }

    pub fn to_text(&self, subjects: &[Subject], names: &[String]) -> String {
        let header: Vec<&str> = ["variable"]
            .into_iter()
            .chain(subjects.iter().map(|subject| &*subject.name))
            .collect();
        let cell = |value: f64| {
            if value.is_nan() {
                "failed".to_owned()
            } else {
                significant(value, 3)
            }
        };
        let effects = names.iter().enumerate().map(|(axis, name)| {
            let cells = self.effects.iter().map(|effects| cell(effects[axis]));
            [name.clone()].into_iter().chain(cells).collect()
        });
        let noise = subjects.iter().zip(&self.noise);
        let noise = noise.map(|(subject, &noise)| (&subject.name, cell(noise)));
        let title = "Change when a variable rises by one standard deviation";
        let effects = Table::new(title, &header, effects);
        let noise = Table::of_pairs("Noise, rounding included, as a standard deviation", noise);
        effects.to_text(MOST_ROWS) + &noise.to_text(MOST_ROWS)
    }

    pub fn to_json(&self, subjects: &[Subject], names: &[String]) -> Value {
        let subjects = subjects.iter().zip(&self.effects).zip(&self.noise);
        subjects
            .map(|((subject, effects), noise)| {
                let effects: IndexMap<_, _> = names.iter().zip(effects).collect();
                (&subject.name, json!({ "std": noise, "effects": effects }))
            })
            .collect()
    }

    pub fn warnings(&self, subjects: &[Subject], names: &[String]) -> Vec<String> {
        let mut warnings = Vec::new();
        let idle: Vec<&str> = self.idle_axes().map(|axis| &*names[axis]).collect();
        if !idle.is_empty() {
            warnings.push(format!(
                "No effect near the medians: `{}`. Check that each has a placeholder, with enough digits.",
                idle.join("`, `")
            ));
        }
        for ((subject, effects), &noise) in subjects.iter().zip(&self.effects).zip(&self.noise) {
            let spread = dot(effects, effects).sqrt();
            if noise > HARMFUL_NOISE * spread {
                warnings.push(format!(
                    "`{}` is noisy. Tighten the solver's tolerances or print more digits; otherwise, for \
                     `form` and its relatives, set noise = {} under [analysis].",
                    subject.name,
                    significant(noise, 2)
                ));
            }
        }
        warnings
    }
}

fn noise(mut values: Vec<f64>) -> f64 {
    for _ in 0..ORDER {
        values = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    }
    (dot(&values, &values) / values.len() as f64 / NOISE_GAIN).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_has_no_noise_and_a_zigzag_has() {
        let cubic = |step: i32| f64::from(step).powi(3) - 4.0 * f64::from(step);
        assert_eq!(noise((0..9).map(cubic).collect()), 0.0);
        let zigzag = (0..9).map(|step| cubic(step) + 0.5 * f64::from(1 - 2 * (step % 2)));
        assert!((noise(zigzag.collect()) - 8.0 / 70_f64.sqrt()).abs() < 1e-12);
    }
}
