//! Follows one quantity as its runs come in: a smooth fit, a piecewise rival, and a record of how
//! far off their predictions were.

mod search;
mod split;

use search::SplitSearch;
pub(crate) use split::Piece;
use split::{Partition, Pieces, Split};

use super::process::{Data, Family, Fitter, GaussianProcess, Search};
use crate::analysis::details::Composition;
use crate::numerics::Rng;

const THIN_PIECE: usize = 3;
const MOST_INFLATION: f64 = 3.0;
/// An error of this many deviations suggests that the run lies on another piece.
const SURPRISE: f64 = 3.0;
/// Runs that are off by more deviations than this have missed their predictions.
const MISS: f64 = 2.5;
/// With more runs, a quantity of little interest keeps its parameters between wide searches.
const FEW_RUNS: usize = 60;

/// How much work a fit deserves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// A wide search only now and then.
    Light,
    Smooth,
    /// Pieces are tried too.
    Full,
}

/// The fit that explains the runs best.
pub(crate) struct Shape<'a> {
    pub composition: Composition,
    pub pieces: &'a [Piece],
    /// With a jump, negative on the side of the second piece.
    pub gate: Option<&'a GaussianProcess>,
    /// The factor on the deviations that the recent errors call for.
    pub inflation: f64,
    /// Whether some piece has too few runs to say how far it reaches.
    pub has_thin_piece: bool,
}

#[derive(Default)]
pub(crate) struct Piecewise {
    /// To start from, until there is a fit.
    fitter: Option<Fitter>,
    smooth: Option<Pieces>,
    /// The smooth fit, knowing the signs of values on a lattice.
    censored: Option<[Piece; 1]>,
    split: Option<Split>,
    /// The numbers of runs at which to look for other splits, and other parameters, in any case.
    next_split_search: usize,
    next_wide_search: usize,
    /// Of predictions made before the run, in deviations.
    errors: Vec<f64>,
    /// Whether the latest runs were off by more than a [`MISS`].
    pub has_missed: bool,
}

impl Piecewise {
    /// One for a quantity of the same kind, which starts from its parameters.
    pub fn for_another(&self) -> Self {
        let fitters = self.smooth.as_ref().map(|it| &it.partition.fitters[0]);
        Self {
            fitter: fitters.map(Fitter::for_another),
            ..Self::default()
        }
    }

    fn leading_split(&self) -> Option<&Split> {
        let smooth = self.smooth.as_ref()?;
        self.split
            .as_ref()
            .filter(|split| split.evidence > smooth.evidence)
    }

    fn known(&self) -> usize {
        self.smooth
            .as_ref()
            .map_or(0, |it| it.partition.labels.len())
    }

    /// `None` before any run.
    pub fn shape(&self) -> Option<Shape<'_>> {
        let smooth = &self.smooth.as_ref()?.pieces[..];
        let smooth = self.censored.as_ref().map_or(smooth, |censored| censored);
        let split = self.leading_split();
        Some(Shape {
            composition: split.map_or(Composition::Smooth, |split| split.composition),
            pieces: split.map_or(smooth, |split| &split.joined),
            gate: split.and_then(|split| split.gate.as_ref()),
            inflation: self.inflation(),
            has_thin_piece: split.is_some_and(|split| {
                (0..split.joined.len())
                    .any(|it| split.apart.partition.members(it).len() <= THIN_PIECE)
            }),
        })
    }

    /// What it would predict for each of its runs without that run.
    pub fn left_out(&self) -> Vec<f64> {
        let fit = self
            .leading_split()
            .map(|it| &it.apart)
            .or(self.smooth.as_ref());
        let mut values = vec![f64::NAN; self.known()];
        for (fit, (index, piece)) in fit
            .iter()
            .flat_map(|fit| std::iter::repeat(fit).zip(fit.pieces.iter().enumerate()))
        {
            let members = fit.partition.members(index);
            let own = match piece {
                Piece::Plateau { value, .. } => vec![*value; members.len()],
                Piece::Curved(process) => process.unwarp(process.leave_one_out().means),
            };
            members
                .into_iter()
                .zip(own)
                .for_each(|(run, value)| values[run] = value);
        }
        values
    }

    /// By how many deviations each value exceeds the nearest prediction of any piece.
    fn errors(&self, data: &Data) -> Vec<f64> {
        let pieces = self.shape().map_or(&[][..], |shape| shape.pieces);
        let compared = Vec::from_iter(pieces.iter().map(|piece| piece.compare(data, &[])));
        let nearest = |run: usize| {
            let each = compared.iter().map(|piece| piece[run]);
            each.max_by(|a, b| a.1.total_cmp(&b.1))
        };
        (0..data.len())
            .map(|run| nearest(run).map_or(0.0, |(error, _)| error))
            .collect()
    }

    /// `data` starts with that of the last call. The errors of `typical` runs, those near the limit
    /// state, correct the deviations.
    pub fn update(
        &mut self,
        data: &Data,
        typical: bool,
        effort: Effort,
        family: &Family,
        rng: &mut Rng,
    ) {
        let (known, count, dimension) = (self.known(), data.len(), data.points.rows());
        if count == known {
            return;
        }
        let errors = self.errors(&data.select(&Vec::from_iter(known..count)));
        self.has_missed = root_mean_square(&errors) > MISS * self.inflation();
        if typical && known > 0 {
            self.errors
                .extend(errors.iter().map(|error| error.abs().min(4.0)));
        }
        let sizes = errors.iter().map(|error| error.abs()).zip(known..);
        let worst = sizes.max_by(|a, b| a.0.total_cmp(&b.0));
        let surprised = worst.filter(|(error, _)| *error > SURPRISE * self.inflation());
        let surprised = surprised.map(|(_, run)| run);

        let leading = self.leading_split().is_some();
        let effort = if leading { Effort::Full } else { effort };

        let search = if effort != Effort::Light || count >= self.next_wide_search {
            self.next_wide_search = count + 2 + count / 4;
            Search::Wide
        } else if count < FEW_RUNS {
            Search::Quick
        } else {
            Search::None
        };
        let earlier = self.smooth.take();
        let fitter = earlier.as_ref().map(|it| it.partition.fitters[0].clone());
        let fitter = fitter.or(self.fitter.take());
        let fitter = fitter.unwrap_or_else(|| Fitter::new(dimension, family).warmed_up(data, rng));
        let whole = Partition {
            labels: vec![0; count],
            fitters: vec![fitter],
        };
        let smooth = whole.fit(data, search, rng);
        self.censored = match (data.lattice_step, &smooth.pieces[0]) {
            (Some(step), Piece::Curved(process)) => {
                Some([Piece::Curved(Box::new(process.censored(data, step)))])
            }
            _ => None,
        };

        let split = self.split.take();
        if effort == Effort::Full && count > dimension + 2 && self.censored.is_none() {
            let mut search = SplitSearch::new(data, family, rng, &smooth);
            if let Some(split) = &split {
                search.extend(&split.apart, surprised);
            }
            if let Some(earlier) = earlier.filter(|_| !leading) {
                search.extend(&earlier, surprised);
            }
            // With fewer runs, no cut leaves enough on both sides to tell.
            let enough = count > 2 * dimension + 3 || surprised.is_some() || known == 0;
            let due = surprised.is_some() && count < FEW_RUNS || count >= self.next_split_search;
            let clipped = data.values.iter().filter(|value| **value == 0.0).count() > 1;
            if enough && due || clipped && !leading {
                // Many runs at once make up for the searches that were not made between them.
                let searches = if 6 * (count - known) > count && count > 2 * dimension + 3 {
                    3
                } else {
                    1
                };
                (0..searches).for_each(|_| search.explore(&smooth));
                self.next_split_search =
                    count + 1 + count / 10 + count * count / if leading { 1000 } else { 300 };
            }
            self.split = search.best();
        }
        self.smooth = Some(smooth);
    }

    fn inflation(&self) -> f64 {
        let recent = &self.errors[self.errors.len().saturating_sub((self.known() / 5).max(6))..];
        root_mean_square(recent).clamp(1.0, MOST_INFLATION)
    }
}

pub(crate) fn root_mean_square(errors: &[f64]) -> f64 {
    (errors.iter().map(|error| error * error).sum::<f64>() / errors.len().max(1) as f64).sqrt()
}
