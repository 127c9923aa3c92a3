//! The probability of failure of the decomposed limit state, by sampling that costs no runs.

use nalgebra::DVector;

use super::cut::Cut;
use crate::analysis::Problem;
use crate::numerics::Stream;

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

/// The weights of one kind of point, summed by round.
#[derive(Clone, Copy, Default)]
struct Tally {
    sum: f64,
    squares: f64,
}

impl Tally {
    fn cov(self, rounds: f64) -> f64 {
        if self.sum > 0.0 {
            (self.squares / (self.sum * self.sum) - 1.0 / rounds)
                .max(0.0)
                .sqrt()
        } else {
            f64::INFINITY
        }
    }
}

/// Each round draws a point around each design point, and one around the origin, which bounds the
/// weights and reaches the probability that curvature moves away from the design points.
pub(super) fn estimate(modes: &[&[Cut]], problem: &Problem) -> Sampled {
    let cuts: Vec<&Cut> = modes.iter().copied().flatten().collect();
    let (dimension, stream) = (problem.dimension(), Stream::new(problem.seed, "univariate"));
    let most_blocks = MOST_WORK / (BLOCK * (cuts.len() + 1) * cuts.len() * dimension);
    let nearest = cuts
        .iter()
        .map(|cut| cut.beta.max(0.0))
        .fold(f64::INFINITY, f64::min);
    // Weights as small as 1e-200 would have no squares.
    let scale = 0.5 * nearest * nearest;
    let weight = |u: &DVector<f64>| {
        let density = |cut: &&Cut| libm::exp(cut.centre.dot(u) - 0.5 * cut.beta * cut.beta - scale);
        1.0 / (libm::exp(-scale) + cuts.iter().map(density).sum::<f64>())
    };

    let (mut failed, mut safe, mut extrapolated) = (Tally::default(), Tally::default(), 0.0);
    let mut blocks = 0;
    loop {
        let first = (blocks * BLOCK) as u64;
        let normals = stream.normals(first..first + BLOCK as u64, dimension);
        for round in 0..BLOCK {
            let offset = normals.point(round).0;
            let (mut failed_now, mut safe_now) = (0.0, 0.0);
            for u in cuts
                .iter()
                .map(|cut| &cut.centre + &offset)
                .chain([offset.clone()])
            {
                match modes.iter().filter_map(|cuts| failure(cuts, &u)).min() {
                    Some(false) => failed_now += weight(&u),
                    // No failure is nearer than the nearest design point, whatever extrapolation
                    // says.
                    Some(true) if u.norm() >= nearest => {
                        failed_now += weight(&u);
                        extrapolated += weight(&u);
                    }
                    _ if nearest == 0.0 => safe_now += weight(&u),
                    _ => {}
                }
            }
            for (tally, now) in [(&mut failed, failed_now), (&mut safe, safe_now)] {
                tally.sum += now;
                tally.squares += now * now;
            }
        }
        blocks += 1;

        let rounds = (blocks * BLOCK) as f64;
        // The rarer outcome is the one that is estimated well.
        let (pf, cov) = if safe.sum > 0.0 && safe.sum < failed.sum {
            (1.0 - safe.sum / rounds, safe.cov(rounds))
        } else {
            (failed.sum / rounds * libm::exp(-scale), failed.cov(rounds))
        };
        if blocks >= FEWEST_BLOCKS && (blocks >= most_blocks || cov <= TARGET_COV) {
            return Sampled {
                pf: pf.min(1.0),
                cov,
                extrapolated: extrapolated / failed.sum,
            };
        }
    }
}

/// If one limit state fails at `u`, whether that rests on extrapolation.
fn failure(cuts: &[Cut], u: &DVector<f64>) -> Option<bool> {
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
