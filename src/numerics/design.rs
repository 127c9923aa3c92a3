//! Designs of experiments: points chosen before anything is known.

use nalgebra::DVector;
use rand::RngExt;
use rand::distr::Open01;
use rand::seq::SliceRandom;

use super::basis::remainder;
use super::matrix::{add_scaled, dot, length, with_length};
use super::{Rng, Stream};

/// Of the simplex, unless typical points lie farther out.
const RADIUS: f64 = 4.0;
/// Correlation control takes the points times the square of the variables.
const MOST_CONTROL_WORK: usize = 2_000_000_000;

/// The origin and the corners of a regular simplex around it, turned at random.
pub(crate) fn simplex(dimension: usize, rng: &mut Rng) -> Vec<Vec<f64>> {
    let mut axes: Vec<Vec<f64>> = Vec::new();
    while axes.len() < dimension {
        axes.push(with_length(
            across(rng.normal_vector(dimension), &axes),
            1.0,
        ));
    }
    // The ends of the axes and one point on the diagonal are all equally far apart.
    let size = dimension as f64;
    let mut diagonal = vec![0.0; dimension];
    axes.iter()
        .for_each(|axis| add_scaled(&mut diagonal, 1.0, axis));
    let last = (1.0 - (size + 1.0).sqrt()) / size;
    axes.push(diagonal.iter().map(|value| last * value).collect());
    let corners = axes.into_iter().map(|mut corner| {
        add_scaled(&mut corner, -(1.0 + last) / (size + 1.0), &diagonal);
        with_length(corner, size.sqrt().max(RADIUS))
    });
    std::iter::once(vec![0.0; dimension])
        .chain(corners)
        .collect()
}

/// What is left of `vector` without its parts along the orthonormal `axes`.
pub(crate) fn across(mut vector: Vec<f64>, axes: &[Vec<f64>]) -> Vec<f64> {
    for axis in axes {
        let along = dot(&vector, axis);
        add_scaled(&mut vector, -along, axis);
    }
    vector
}

/// Whether the points are enough to start from: they extend at least one unit in every direction.
pub(crate) fn spans(points: &[Vec<f64>], dimension: usize) -> bool {
    if points.len() < dimension + 2 {
        return false;
    }
    let mut offsets = points.to_vec();
    offsets
        .iter_mut()
        .for_each(|offset| add_scaled(offset, -1.0, &points[0]));
    (0..dimension).all(|_| {
        let longest = offsets
            .iter()
            .max_by(|a, b| length(a).total_cmp(&length(b)))
            .cloned()
            .unwrap_or_default();
        let extends = length(&longest) >= 1.0;
        let axis = [with_length(longest, 1.0)];
        offsets
            .iter_mut()
            .for_each(|offset| *offset = across(std::mem::take(offset), &axis));
        extends
    })
}

/// A Latin hypercube of independent variables with one symmetric distribution (McKay, Beckman and
/// Conover 1979). It grows by doubling, and keeps its points (Sallaberry, Helton and Hora 2008).
pub(crate) struct Hypercube {
    /// The quantile function of each variable, for probabilities up to a half.
    quantile: fn(f64) -> f64,
    stream: Stream,
    /// Whether to pair the slices so that little correlation arises by chance.
    pub is_controlled: bool,
    /// The size after the first doubling.
    pub base: usize,
    /// By axis and slice, where in the slice its point lies, from 0 to 1.
    places: Vec<Vec<f64>>,
    /// By axis, the points in the order in which they were made.
    pub columns: Vec<Vec<f64>>,
}

impl Hypercube {
    /// It has no points until [`Hypercube::double`].
    pub fn new(dimension: usize, base: usize, stream: Stream, quantile: fn(f64) -> f64) -> Self {
        Self {
            quantile,
            stream,
            is_controlled: true,
            base,
            places: vec![Vec::new(); dimension],
            columns: vec![Vec::new(); dimension],
        }
    }

    pub fn len(&self) -> usize {
        self.columns.first().map_or(usize::MAX, Vec::len)
    }

    /// Halves every slice, and puts new points into the empty halves.
    pub fn double(&mut self) {
        let quantile = self.quantile;
        let size = self.base.max(2 * self.len());
        let mut rng = self.stream.child(size as u64).rng();
        let fill = |places: &mut Vec<f64>| {
            let mut new = Vec::new();
            let mut finer = vec![f64::NAN; size];
            for (slice, place) in places.iter().enumerate() {
                let half = usize::from(*place >= 0.5);
                finer[2 * slice + half] = 2.0 * place - half as f64;
            }
            for (slice, place) in finer
                .iter_mut()
                .enumerate()
                .filter(|(_, place)| place.is_nan())
            {
                *place = rng.sample(Open01);
                let (below, above) = (slice as f64 + *place, (size - slice) as f64 - *place);
                new.push(quantile(below.min(above) / size as f64).copysign(below - above));
            }
            *places = finer;
            new
        };
        let ascending: Vec<Vec<f64>> = self.places.iter_mut().map(fill).collect();
        let paired = pair(&ascending, self.is_controlled, &mut rng);
        for (column, new) in self.columns.iter_mut().zip(paired) {
            column.extend(new);
        }
    }
}

/// Shuffles each column, then reorders it by the ranks of what is left of it once its correlation
/// with the earlier columns is taken out (after Iman and Conover 1982).
fn pair(ascending: &[Vec<f64>], is_controlled: bool, rng: &mut impl rand::Rng) -> Vec<Vec<f64>> {
    let (dimension, size) = (ascending.len(), ascending.first().map_or(0, Vec::len));
    let is_possible = size > 2 * dimension && size * dimension * dimension <= MOST_CONTROL_WORK;
    let mut basis = vec![DVector::repeat(size, 1.0).normalize()];
    let residual = |basis: &[DVector<f64>], column: &[f64]| {
        remainder(DVector::from_column_slice(column), basis)
    };
    let order = |ascending: &Vec<f64>| {
        let mut column = ascending.clone();
        column.shuffle(rng);
        if is_controlled && is_possible {
            let rest = residual(&basis, &column);
            let mut rows: Vec<usize> = (0..size).collect();
            rows.sort_by(|a, b| rest[*a].total_cmp(&rest[*b]));
            rows.into_iter()
                .zip(ascending)
                .for_each(|(row, value)| column[row] = *value);
            basis.extend(residual(&basis, &column).try_normalize(1e-9));
        }
        column
    };
    ascending.iter().map(order).collect()
}

/// A Latin hypercube in the box from `-bound` to `bound`. It draws its permutations in another
/// order than [`Hypercube`], and caches hold the runs of both.
pub(crate) fn latin_hypercube(
    dimension: usize,
    count: usize,
    bound: f64,
    rng: &mut Rng,
) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::new(); count];
    for _ in 0..dimension {
        let mut cells: Vec<usize> = (0..count).collect();
        for point in &mut points {
            let cell = cells.swap_remove(rng.below(cells.len()));
            point.push(bound * (2.0 * (cell as f64 + rng.uniform()) / count as f64 - 1.0));
        }
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_simplex_is_regular_and_spans_the_space() {
        for dimension in [1, 2, 7] {
            let points = simplex(dimension, &mut Rng::new(1, "test"));
            for (i, j) in (1..dimension + 2).flat_map(|i| (1..i).map(move |j| (i, j))) {
                assert!((dot(&points[i], &points[j]) + 16.0 / dimension as f64).abs() < 1e-10);
            }
            assert!(spans(&points, dimension));
        }
        let along_a_line: Vec<Vec<f64>> = (0..9)
            .map(|step| vec![f64::from(step), 0.01 * f64::from(step * step)])
            .collect();
        assert!(!spans(&along_a_line, 2));
    }

    #[test]
    fn a_hypercube_has_one_point_in_each_slice() {
        let points = latin_hypercube(3, 10, 5.0, &mut Rng::new(1, "test"));
        for axis in 0..3 {
            let mut slices: Vec<i32> = points
                .iter()
                .map(|point| point[axis].floor() as i32)
                .collect();
            slices.sort_unstable();
            assert_eq!(slices, (-5..5).collect::<Vec<_>>());
        }
    }
}
