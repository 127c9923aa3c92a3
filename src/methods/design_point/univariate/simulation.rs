//! The probability of failure of the decomposed limit state, by sampling that costs no runs.

use super::cut::Cut;
use crate::probability::Stream;

const TARGET_COV: f64 = 0.003;
/// Points times variables times cuts: about a second.
const MOST_WORK: usize = 30_000_000;
/// Rounds between two looks at the coefficient of variation.
const BLOCK: usize = 1024;
const FEWEST_BLOCKS: usize = 8;

pub(super) struct Sampled {
    pub pf: f64,
    /// Infinite when nothing failed.
    pub cov: f64,
    /// The share of `pf` that exists only beyond the evaluated points.
    pub extrapolated: f64,
}

/// Each round draws a point around each design point, and one around the origin, which bounds the
/// weights and reaches the probability that curvature moves away from the design points.
pub(super) fn estimate(modes: &[Vec<Cut>], dimension: usize, seed: u64) -> Sampled {
    let cuts: Vec<&Cut> = modes.iter().flatten().collect();
    let stream = Stream::new(seed, "univariate");
    let centres = cuts.len() + 1;
    let most_blocks = (MOST_WORK / (BLOCK * centres * cuts.len() * dimension)).max(FEWEST_BLOCKS);
    let (mut sum, mut squares, mut extrapolated) = (0.0, 0.0, 0.0);
    // Weights as small as 1e-200 would have no squares.
    let nearest = cuts
        .iter()
        .map(|cut| cut.beta.max(0.0))
        .fold(f64::INFINITY, f64::min);
    let scale = 0.5 * nearest * nearest;
    let mut blocks = 0;
    loop {
        let first = (blocks * BLOCK) as u64;
        blocks += 1;
        let normals = stream.normals(first..first + BLOCK as u64, dimension);
        for round in 0..BLOCK {
            let offset = normals.point(round).0;
            let mut total = 0.0;
            for u in cuts
                .iter()
                .map(|cut| &cut.centre + &offset)
                .chain([offset.clone()])
            {
                let Some(guessed) = modes.iter().find_map(|cuts| failure(cuts, &u)) else {
                    continue;
                };
                // No failure is nearer than the nearest design point, whatever a polynomial's tail says.
                if guessed && u.norm() < nearest {
                    continue;
                }
                let densities = cuts
                    .iter()
                    .map(|cut| libm::exp(cut.centre.dot(&u) - 0.5 * cut.beta * cut.beta - scale));
                let weight = 1.0 / (libm::exp(-scale) + densities.sum::<f64>());
                total += weight;
                extrapolated += if guessed { weight } else { 0.0 };
            }
            sum += total;
            squares += total * total;
        }
        let rounds = (blocks * BLOCK) as f64;
        let cov = if sum > 0.0 {
            (squares / (sum * sum) - 1.0 / rounds).max(0.0).sqrt()
        } else {
            f64::INFINITY
        };
        if blocks >= most_blocks || (blocks >= FEWEST_BLOCKS && cov <= TARGET_COV) {
            return Sampled {
                pf: (sum / rounds * libm::exp(-scale)).min(1.0),
                cov,
                extrapolated: extrapolated / sum,
            };
        }
    }
}

/// If one limit state fails at `u`, whether that rests on extrapolation.
fn failure(cuts: &[Cut], u: &nalgebra::DVector<f64>) -> Option<bool> {
    let mut margins = cuts.iter().map(|cut| cut.margin(u));
    if cuts.iter().all(|cut| cut.beta < 0.0) {
        // The origin fails, so it is the safe regions that add up.
        return margins.try_fold(false, |any, (margin, guessed)| {
            (margin <= 0.0).then_some(any || guessed)
        });
    }
    margins
        .filter(|(margin, _)| *margin <= 0.0)
        .map(|(_, guessed)| guessed)
        .min()
}
