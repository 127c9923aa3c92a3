//! Correlated variables by the Nataf model (Liu and Der Kiureghian 1986): each is a function of
//! one normal variable z, and z = L u. This finds L from the study's `correlation` and
//! `rank_correlation`.

use std::f64::consts::PI;

use super::correlation::Correlation;
use super::law::brief;
use super::pairs::{DependenceConfig, Entry, Members};
use super::{JointError, quadrature};
use crate::expr::Names;
use crate::numerics::{cholesky, root};

/// The factorisation can take the cube of this in time.
const MOST_CORRELATED: usize = 5_000;
/// The variables that one message names.
const MOST_NAMED: usize = 8;

const PEARSON: &str = "correlation";
const SPEARMAN: &str = "rank_correlation";

/// An entry of either list, with the later axis first.
struct Pair {
    entry: Entry,
    axes: [usize; 2],
    value: f64,
}

pub(super) fn correlation(
    config: &DependenceConfig,
    members: &Members,
) -> Result<Correlation, JointError> {
    let (pairs, names) = (pairs(config, members)?, members.names);
    let whole = |message: String| {
        let list = if config.correlation.is_empty() {
            SPEARMAN
        } else {
            PEARSON
        };
        JointError::new(&["dependence", list], message)
    };
    let mut axes: Vec<usize> = pairs.iter().flat_map(|pair| pair.axes).collect();
    axes.sort_unstable();
    axes.dedup();
    if axes.len() > MOST_CORRELATED {
        let count = axes.len();
        let message =
            format!("{count} variables are correlated, and the limit is {MOST_CORRELATED}");
        return Err(whole(message));
    }
    let expand =
        |&axis: &usize| quadrature::hermite_coefficients(&members.marginals[axis]?.as_fitted());
    let expansions: Vec<_> = axes.iter().map(expand).collect();
    let position = |axis: usize| axes.partition_point(|&other| other < axis);
    let expansion = |pair: &Pair, side: usize| {
        let axis = pair.axes[side];
        expansions[position(axis)].as_deref().ok_or_else(|| {
            let message = format!(
                "`{}` has no finite standard deviation, so it has no correlation; give a \
                 `{SPEARMAN}`",
                names[axis]
            );
            pair.entry.error(&[], message)
        })
    };
    let place = |pair: &Pair, value| (position(pair.axes[0]), position(pair.axes[1]), value);
    let mut below = Vec::with_capacity(pairs.len());
    for pair in &pairs {
        members.continuous(pair.entry, pair.axes[0])?;
        members.continuous(pair.entry, pair.axes[1])?;
        let normal = match pair.entry.list {
            SPEARMAN => 2.0 * libm::sin(PI / 6.0 * pair.value),
            _ => in_normal_space(pair, expansion(pair, 0)?, expansion(pair, 1)?, names)?,
        };
        below.push(place(pair, normal));
    }
    let factor = cholesky::factor(axes.len(), &below).map_err(|conflict| {
        let as_given: Vec<_> = pairs.iter().map(|pair| place(pair, pair.value)).collect();
        let as_given = cholesky::factor(axes.len(), &as_given).err();
        let rows = as_given.as_ref().unwrap_or(&conflict);
        let who = listed(rows.iter().map(|&row| axes[row]).collect(), names);
        whole(not_positive_definite(&who, as_given.is_some()))
    })?;
    Ok(Correlation::new(&axes, factor))
}

fn not_positive_definite(who: &str, is_so_as_given: bool) -> String {
    let reason = if is_so_as_given {
        "contradict each other: their matrix is not positive definite"
    } else {
        "cannot be reached together with these distributions: in standard normal space their \
         matrix is not positive definite"
    };
    format!("the correlations between {who} {reason}. A pair that is not listed has correlation 0")
}

/// The entries that are not zero, checked and without repetitions.
fn pairs(config: &DependenceConfig, members: &Members) -> Result<Vec<Pair>, JointError> {
    let mut pairs = Vec::new();
    for (list, entries) in [
        (PEARSON, &config.correlation),
        (SPEARMAN, &config.rank_correlation),
    ] {
        for (index, (first, second, value)) in entries.iter().enumerate() {
            let entry = Entry { list, index };
            let axes = members.pair(entry, &[], [first, second])?;
            let message = if value.abs() == 1.0 {
                format!(
                    "with a correlation of {value}, `{second}` is a function of `{first}`; write \
                     it as a formula in [define]"
                )
            } else if !(-1.0..1.0).contains(value) {
                format!("a correlation must be between -1 and 1, not {value}")
            } else {
                pairs.push(Pair {
                    entry,
                    axes,
                    value: *value,
                });
                continue;
            };
            return Err(entry.error(&["2"], message));
        }
    }
    pairs.sort_by_key(|pair| pair.axes);
    let differ = |a: &Pair, b: &Pair| a.value != b.value || a.entry.list != b.entry.list;
    if let Some([earlier, later]) = pairs
        .array_windows()
        .find(|[a, b]| a.axes == b.axes && differ(a, b))
    {
        let who = listed(later.axes.to_vec(), members.names);
        let message = format!("{who} already have the correlation {}", earlier.value);
        return Err(later.entry.error(&[], message));
    }
    pairs.dedup_by_key(|pair| pair.axes);
    pairs.retain(|pair| pair.value != 0.0);
    Ok(pairs)
}

/// The correlation of z that gives the variables theirs. By Mehler's formula, theirs is a power
/// series in it, whose coefficients are the products of their Hermite coefficients.
fn in_normal_space(pair: &Pair, a: &[f64], b: &[f64], names: &Names) -> Result<f64, JointError> {
    let pearson = |normal: f64| {
        a.iter()
            .zip(b)
            .rfold(0.0, |sum, (a, b)| (sum + a * b) * normal)
    };
    let (end, extreme) = if pair.value > 0.0 {
        (1.0, "largest")
    } else {
        (-1.0, "most negative")
    };
    if pair.value.abs() >= pearson(end).abs() {
        return Err(pair.entry.error(
            &["2"],
            format!(
                "with their distributions, {} cannot have a correlation of {}; the {extreme} attainable is {}",
                listed(pair.axes.to_vec(), names),
                pair.value,
                brief(pearson(end))
            ),
        ));
    }
    let guesses = [pair.value / (a[0] * b[0]), pair.value, 0.999 * end];
    Ok(root::increasing(
        |normal| pearson(normal) / pair.value.abs() - end,
        [end.min(0.0), end.max(0.0)],
        guesses,
        1e-14,
    ))
}

/// The first few of `axes` by name, in the order of the file.
fn listed(mut axes: Vec<usize>, names: &Names) -> String {
    let others = axes.len().saturating_sub(MOST_NAMED);
    axes.truncate(MOST_NAMED);
    axes.sort_unstable();
    let mut words: Vec<String> = axes
        .iter()
        .map(|&axis| format!("`{}`", names[axis]))
        .collect();
    let last = if others > 0 {
        format!("{others} more")
    } else {
        words.pop().unwrap_or_default()
    };
    format!("{} and {last}", words.join(", "))
}
