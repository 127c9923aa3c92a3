//! The empirical distribution function of a response, from plain or weighted samples.

use super::sums::{Probability, Sums};
use crate::analysis::details::ResponseMoments;
use crate::analysis::words::probability;
use crate::analysis::{CdfPoint, Code, Levels, Outcome, Stop};
use crate::reliability::sampling::counting::Tail;

/// Beyond this many values of equal weight, neighbours are merged to keep the memory constant.
const MOST_ENTRIES: usize = 1 << 19;
/// Merged values hold at most this share of the tail that they lie in.
const MERGED_SHARE: f64 = 2e-4;
/// Automatic levels are half a standard deviation apart, this many on each side of the mean.
const AUTOMATIC_STEPS: i32 = 10;
/// The tail whose accuracy counts when the levels are automatic.
const AUTOMATIC_TAIL: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
struct Entry {
    value: f64,
    weight: f64,
    unit: usize,
}

/// Points without a value are left out of the estimates. The intervals reach to where the
/// estimates would be if all of those lay on one side of the level, or on the other.
#[derive(Clone, Debug)]
pub(crate) struct EmpiricalCdf {
    wanted: Levels,
    /// Ascending.
    entries: Vec<Entry>,
    units: usize,
    /// The weight of the points without a value.
    missing: f64,
    is_weighted: bool,
    /// Of the finite values: their weight, their mean, and the sum of their squared deviations.
    sums: [f64; 3],
}

impl EmpiricalCdf {
    pub fn new(wanted: Levels) -> Self {
        Self {
            wanted,
            entries: Vec::new(),
            units: 0,
            missing: 0.0,
            is_weighted: false,
            sums: [0.0; 3],
        }
    }

    /// Adds responses at equally likely points. It cannot be mixed with [`EmpiricalCdf::add_weighted`].
    pub fn add(&mut self, values: &[f64]) {
        self.extend(values.len(), values.iter().map(|&value| (0, value, 1.0)));
        if self.entries.len() > MOST_ENTRIES {
            self.merge_neighbours();
        }
    }

    /// Adds `units` independent units. A row is the number of its unit among these, a response and
    /// a weight. A unit's weights add up to one on average.
    pub fn add_weighted(
        &mut self,
        units: usize,
        rows: impl IntoIterator<Item = (usize, f64, f64)>,
    ) {
        self.is_weighted = true;
        self.extend(units, rows);
    }

    fn extend(&mut self, units: usize, rows: impl IntoIterator<Item = (usize, f64, f64)>) {
        for (unit, value, weight) in rows {
            if value.is_nan() {
                self.missing += weight;
                continue;
            }
            if value.is_finite() && weight > 0.0 {
                let [total, mean, squares] = &mut self.sums;
                let deviation = value - *mean;
                *total += weight;
                *mean += deviation * weight / *total;
                *squares += weight * deviation * (value - *mean);
            }
            self.entries.push(Entry {
                value,
                weight,
                unit: self.units + unit,
            });
        }
        self.units += units;
        self.entries.sort_by(|a, b| a.value.total_cmp(&b.value));
    }

    /// Never merges across a wanted level, whose count therefore stays exact.
    fn merge_neighbours(&mut self) {
        let (total, mut below) = (weight(&self.entries), 0.0);
        let levels = &self.wanted.values;
        self.entries.dedup_by(|next, group| {
            let both = group.weight + next.weight;
            let is_small = both <= MERGED_SHARE * f64::min(below, total - below - both);
            let gap = next.value - group.value;
            let is_split = || {
                levels
                    .iter()
                    .any(|level| (group.value..next.value).contains(level))
            };
            if next.value == group.value {
                group.weight = both;
            } else if is_small && gap.is_finite() && !is_split() {
                (group.value, group.weight) = (group.value + gap * next.weight / both, both);
            } else {
                below += group.weight;
                return false;
            }
            true
        });
    }

    /// The probability of the lighter side of `level`, and whether that is the upper one.
    fn tail(&self, level: f64) -> Option<(Probability, bool)> {
        let split = self.entries.partition_point(|entry| entry.value <= level);
        let (lower, upper) = self.entries.split_at(split);
        let (below, above) = (weight(lower), weight(upper));
        let (valid, is_upper) = (
            Some(below + above).filter(|valid| *valid > 0.0)?,
            above < below,
        );
        let units = self.units as f64;
        if !self.is_weighted {
            let hits = below.min(above);
            let mut tail = Probability::counted(hits, valid, 1.0);
            if self.missing > 0.0 {
                let end = |hits, end: usize| Probability::counted(hits, units, 1.0).interval[end];
                tail.interval = [end(hits, 0), end(hits + self.missing, 1)];
            }
            return Some((tail, is_upper));
        }
        let mut by_unit = vec![0.0; self.units];
        for entry in if is_upper { upper } else { lower } {
            by_unit[entry.unit] += entry.weight;
        }
        let mut sums = Sums::default();
        by_unit
            .into_iter()
            .for_each(|contribution| sums.add(contribution));
        let mut tail = sums.mean(units, 0.0)?;
        tail.value *= (valid + self.missing) / valid;
        tail.interval[1] = (tail.interval[1] + self.missing / units).min(1.0);
        Some((tail, is_upper))
    }

    /// P[response <= level]. `None` where a weighted sample does not reach.
    fn at(&self, level: f64) -> Option<CdfPoint> {
        let (tail, is_upper) = self.tail(level)?;
        Some(Tail { level, is_upper }.point(tail.value, tail.interval))
    }

    /// The smallest value with this probability at or below it. `None` beyond the sample.
    fn quantile(&self, probability: f64) -> Option<f64> {
        let tail = probability.min(1.0 - probability) * weight(&self.entries);
        let mut passed = 0.0;
        let (outermost, found) = if probability <= 0.5 {
            let found = self.entries.iter().find(|entry| {
                passed += entry.weight;
                passed >= tail
            });
            (self.entries.first()?, found?)
        } else {
            let found = self.entries.iter().rfind(|entry| {
                passed += entry.weight;
                passed > tail
            });
            (self.entries.last()?, found?)
        };
        let one_sample = if self.is_weighted {
            outermost.weight
        } else {
            1.0
        };
        (tail >= one_sample * (1.0 - 1e-9) && found.value.is_finite()).then_some(found.value)
    }

    fn at_quantile(&self, probability: f64) -> Option<CdfPoint> {
        let level = self.quantile(probability)?;
        let mut point = self.at(level)?;
        // Where many responses are equal, no level has the probability that was asked for.
        if point
            .interval
            .is_some_and(|[lower, upper]| (lower..=upper).contains(&probability))
        {
            point.probability = probability;
        }
        Some(point)
    }

    fn is_automatic(&self) -> bool {
        self.wanted.values.is_empty() && self.wanted.probabilities.is_empty()
    }

    fn moments(&self) -> Option<ResponseMoments> {
        let [total, mean, squares] = self.sums;
        let std = (squares / (total - 1.0).max(1.0)).sqrt();
        (total > 0.0 && std.is_finite()).then_some(ResponseMoments { mean, std })
    }

    /// The largest coefficient of variation among the wanted tails. `None` while one is empty.
    pub fn cov(&self) -> Option<f64> {
        let of_level = |level: f64| self.tail(level)?.0.cov;
        let of_probability = |probability: f64| {
            if self.is_weighted {
                return of_level(self.quantile(probability)?);
            }
            let (tail, valid) = (
                probability.min(1.0 - probability),
                self.units as f64 - self.missing,
            );
            (valid > 0.0).then(|| ((1.0 - tail) / (tail * valid)).sqrt())
        };
        if self.is_automatic() {
            return of_probability(AUTOMATIC_TAIL);
        }
        let levels = self.wanted.values.iter().map(|level| of_level(*level));
        let probabilities = self.wanted.probabilities.iter().map(|p| of_probability(*p));
        levels
            .chain(probabilities)
            .try_fold(0.0, |worst, cov| Some(cov?.max(worst)))
    }

    /// Writes the wanted points of the distribution, and names those that the sample misses.
    pub fn conclude(&self, outcome: &mut Outcome) {
        let mut levels = self.wanted.values.clone();
        if let Some(moments) = self.moments() {
            outcome.details.response_moments = Some(moments);
            if self.is_automatic() {
                let steps = -AUTOMATIC_STEPS..=AUTOMATIC_STEPS;
                levels.extend(steps.map(|step| moments.mean + 0.5 * f64::from(step) * moments.std));
                levels.dedup();
            }
        }
        let mut missed = Vec::new();
        for level in levels {
            match self.at(level) {
                Some(point) => outcome.cdf.push(point),
                None if self.is_automatic() => {}
                None => missed.push(format!("the level {level}")),
            }
        }
        for &wanted in &self.wanted.probabilities {
            match self.at_quantile(wanted) {
                Some(point) => outcome.cdf.push(point),
                None => missed.push(format!("the probability {}", probability(wanted))),
            }
        }
        outcome.cdf.sort_by(|a, b| a.level.total_cmp(&b.level));
        if !missed.is_empty() && self.units > 0 {
            if outcome.stop == Stop::Converged {
                outcome.stop = Stop::Limit;
            }
            outcome.warn(Code::BeyondSample, format!(
                "The sample does not reach {}, so the distribution leaves that out. Far tails take \
                 more samples, or `subset`.",
                missed.join(" or ")
            ));
        }
    }
}

fn weight(entries: &[Entry]) -> f64 {
    // An empty `sum` is minus zero.
    entries.iter().fold(0.0, |sum, entry| sum + entry.weight)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merging_bounds_the_memory_and_keeps_levels_exact_and_quantiles_close() {
        // A permutation of 0 to 1,200,006, which is one less than a prime.
        const COUNT: u64 = 1_200_007;
        let values: Vec<f64> = (0..COUNT)
            .map(|index| (index * 741_655 % COUNT) as f64)
            .collect();
        let mut cdf = EmpiricalCdf::new(Levels {
            values: vec![400_000.5],
            probabilities: Vec::new(),
        });
        values.chunks(300_000).for_each(|block| cdf.add(block));
        assert!(cdf.entries.len() <= MOST_ENTRIES);
        assert_eq!(
            cdf.at(400_000.5).unwrap().probability,
            400_001.0 / COUNT as f64
        );
        for p in [1e-5, 0.01, 0.5, 0.999] {
            let error = cdf.quantile(p).unwrap() - p * COUNT as f64;
            assert!(
                error.abs() <= 1.0 + 3e-4 * p.min(1.0 - p) * COUNT as f64,
                "{p}: {error}"
            );
        }
        assert_eq!(cdf.quantile(1e-7), None);
    }

    #[test]
    fn points_without_a_value_widen_the_interval_both_ways() {
        let mut cdf = EmpiricalCdf::new(Levels::default());
        cdf.add(&[[0.0; 4000], [1.0; 4000], [f64::NAN; 4000]].concat());
        let point = cdf.at(0.5).unwrap();
        let [lower, upper] = point.interval.unwrap();
        assert_eq!(point.probability, 0.5);
        assert!((0.32..1.0 / 3.0).contains(&lower) && (2.0 / 3.0..0.68).contains(&upper));
    }
}
