//! Dense linear algebra whose sums run in one fixed order, so that every processor gives the same
//! bits. nalgebra's products use fused multiply-adds where the processor has them.

use std::ops::{Index, IndexMut, Range};

use nalgebra::DMatrix;

use crate::probability::UBatch;
use crate::simd::vectorized;

/// Rows are padded to a multiple of this, so that loops over columns have no remainder.
const LANES: usize = 16;

/// Row-major. A set of points has a row for each axis and a column for each point.
#[derive(Clone, Debug, Default)]
pub(super) struct Matrix {
    rows: usize,
    columns: usize,
    stride: usize,
    values: Vec<f64>,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let stride = columns.next_multiple_of(LANES);
        Self {
            rows,
            columns,
            stride,
            values: vec![0.0; rows * stride],
        }
    }

    pub fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for row in 0..rows {
            for (column, value) in matrix.row_mut(row).iter_mut().enumerate() {
                *value = entry(row, column);
            }
        }
        matrix
    }

    pub fn from_points(dimension: usize, points: &[Vec<f64>]) -> Self {
        Self::from_fn(dimension, points.len(), |axis, point| points[point][axis])
    }

    /// From nalgebra's layout of a batch, which has a row for each point.
    pub fn from_batch(batch: &DMatrix<f64>) -> Self {
        let mut matrix = Self::zeros(batch.ncols(), batch.nrows());
        for (axis, values) in batch.as_slice().chunks(batch.nrows().max(1)).enumerate() {
            matrix.row_mut(axis).copy_from_slice(values);
        }
        matrix
    }

    pub fn to_batch(&self) -> UBatch {
        let mut values = Vec::with_capacity(self.rows * self.columns);
        (0..self.rows).for_each(|row| values.extend_from_slice(self.row(row)));
        UBatch(DMatrix::from_vec(self.columns, self.rows, values))
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.stride..][..self.columns]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.stride..][..self.columns]
    }

    pub fn column(&self, column: usize) -> Vec<f64> {
        (0..self.rows).map(|row| self[(row, column)]).collect()
    }

    pub fn select(&self, columns: &[usize]) -> Self {
        Self::from_fn(self.rows, columns.len(), |row, column| {
            self[(row, columns[column])]
        })
    }

    pub fn slice(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let mut part = Self::zeros(rows.len(), columns.len());
        for (to, from) in rows.enumerate() {
            part.row_mut(to)
                .copy_from_slice(&self.row(from)[columns.clone()]);
        }
        part
    }

    /// The columns of all the parts, in turn.
    pub fn join(parts: &[Self]) -> Self {
        let rows = parts.first().map_or(0, Self::rows);
        let mut whole = Self::zeros(rows, parts.iter().map(Self::columns).sum());
        let mut first = 0;
        for part in parts {
            for row in 0..rows {
                whole.row_mut(row)[first..][..part.columns].copy_from_slice(part.row(row));
            }
            first += part.columns;
        }
        whole
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self[(column, row)])
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.values.iter_mut().for_each(|value| *value *= factor);
        self
    }

    /// The squared length of each column.
    pub fn squared_lengths(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.columns];
        vectorized(
            #[inline(always)]
            || {
                for row in 0..self.rows {
                    for (sum, value) in sums.iter_mut().zip(self.row(row)) {
                        *sum += value * value;
                    }
                }
            },
        );
        sums
    }

    /// The sum of the rows, each times its weight.
    pub fn weighted_rows(&self, weights: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.columns];
        vectorized(
            #[inline(always)]
            || {
                for (row, &weight) in weights.iter().enumerate() {
                    add_scaled(&mut sums, weight, self.row(row));
                }
            },
        );
        sums
    }

    pub fn apply(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.rows)
            .map(|row| dot(self.row(row), vector))
            .collect()
    }

    pub fn times(&self, right: &Self) -> Self {
        let mut product = Self::zeros(self.rows, right.columns);
        vectorized(
            #[inline(always)]
            || {
                for lane in (0..right.stride).step_by(LANES) {
                    for first in (0..self.rows).step_by(4) {
                        let row = |offset: usize| self.row((first + offset).min(self.rows - 1));
                        let mut sums = [[0.0; LANES]; 4];
                        let factors = row(0).iter().zip(row(1)).zip(row(2)).zip(row(3));
                        for ((((a, b), c), d), line) in
                            factors.zip(right.values.chunks_exact(right.stride))
                        {
                            let line = lanes(line, lane);
                            sums[0] = plus_scaled(sums[0], *a, line);
                            sums[1] = plus_scaled(sums[1], *b, line);
                            sums[2] = plus_scaled(sums[2], *c, line);
                            sums[3] = plus_scaled(sums[3], *d, line);
                        }
                        for (row, sums) in (first..self.rows).zip(sums) {
                            product.values[row * right.stride + lane..][..LANES]
                                .copy_from_slice(&sums);
                        }
                    }
                }
            },
        );
        product
    }

    /// The inner products of the columns.
    pub fn gram(&self) -> Self {
        self.transposed().times(self)
    }

    /// The sum of the products of corresponding entries.
    pub fn inner(&self, other: &Self) -> f64 {
        let mut sum = 0.0;
        vectorized(
            #[inline(always)]
            || sum = dot(&self.values, &other.values),
        );
        sum
    }

    /// Subtracts `factor` times the outer product of `vector` with itself.
    pub fn downdate(&mut self, factor: f64, vector: &[f64]) {
        vectorized(
            #[inline(always)]
            || {
                for (row, value) in vector.iter().enumerate() {
                    add_scaled(self.row_mut(row), -factor * value, vector);
                }
            },
        );
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        vectorized(
            #[inline(always)]
            || add_scaled(&mut self.values, factor, &other.values),
        );
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.values[row * self.stride + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.values[row * self.stride + column]
    }
}

#[inline(always)]
fn lanes(values: &[f64], first: usize) -> [f64; LANES] {
    let mut lanes = [0.0; LANES];
    lanes.copy_from_slice(&values[first..first + LANES]);
    lanes
}

#[inline(always)]
fn plus_scaled(mut sums: [f64; LANES], factor: f64, values: [f64; LANES]) -> [f64; LANES] {
    for lane in 0..LANES {
        sums[lane] += factor * values[lane];
    }
    sums
}

#[inline(always)]
pub(super) fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

/// Of two slices of the same length.
#[inline(always)]
pub(super) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<8>(), right.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..8 {
            sums[lane] += left[lane] * right[lane];
        }
    }
    let mut sum = 0.0;
    for (left, right) in left_rest.iter().zip(right_rest) {
        sum += left * right;
    }
    sums.iter().fold(sum, |sum, lane| sum + lane)
}

pub(super) fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// The vector with the given length, unless it is zero.
pub(super) fn with_length(mut vector: Vec<f64>, wanted: f64) -> Vec<f64> {
    let factor = wanted / length(&vector).max(1e-150);
    vector.iter_mut().for_each(|value| *value *= factor);
    vector
}

pub(super) fn squared_distance(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// The factor L of a positive definite matrix L Lᵀ.
#[derive(Clone, Debug, Default)]
pub(super) struct Cholesky {
    /// Lᵀ, whose rows are contiguous while it is formed.
    upper: Matrix,
    lower: Matrix,
}

impl Cholesky {
    pub fn new(mut matrix: Matrix) -> Option<Self> {
        let (size, stride) = (matrix.rows, matrix.stride);
        let mut lower = Matrix::zeros(size, size);
        let mut definite = true;
        vectorized(
            #[inline(always)]
            || {
                for row in 0..size {
                    let (done, rest) = matrix.values.split_at_mut(row * stride);
                    for lane in (row / LANES * LANES..stride).step_by(LANES) {
                        let sums = eliminate(
                            lanes(rest, lane),
                            &lower.row(row)[..row],
                            done,
                            stride,
                            lane,
                        );
                        rest[lane..lane + LANES].copy_from_slice(&sums);
                    }
                    if !(rest[row] > 0.0 && rest[row].is_finite()) {
                        definite = false;
                        return;
                    }
                    let factor = 1.0 / rest[row].sqrt();
                    rest[..row].fill(0.0);
                    for (column, value) in rest[..size].iter_mut().enumerate().skip(row) {
                        *value *= factor;
                        lower[(column, row)] = *value;
                    }
                }
            },
        );
        definite.then_some(Self {
            upper: matrix,
            lower,
        })
    }

    pub fn ln_determinant(&self) -> f64 {
        (0..self.lower.rows)
            .map(|row| 2.0 * libm::log(self.lower[(row, row)]))
            .sum()
    }

    /// L⁻¹ `right`.
    pub fn whiten(&self, right: Matrix) -> Matrix {
        self.substitute(right, false)
    }

    fn substitute(&self, mut right: Matrix, triangular: bool) -> Matrix {
        let stride = right.stride;
        vectorized(
            #[inline(always)]
            || {
                for lane in (0..stride).step_by(LANES) {
                    let first = if triangular { lane } else { 0 };
                    for row in first..self.lower.rows {
                        let (done, rest) = right.values.split_at_mut(row * stride);
                        let factors = &self.lower.row(row)[first..row];
                        let sums = eliminate(
                            lanes(rest, lane),
                            factors,
                            &done[first * stride..],
                            stride,
                            lane,
                        );
                        let factor = 1.0 / self.lower[(row, row)];
                        for (value, sum) in rest[lane..lane + LANES].iter_mut().zip(sums) {
                            *value = sum * factor;
                        }
                    }
                }
            },
        );
        right
    }

    /// (L Lᵀ)⁻¹ `right`.
    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut values = right.to_vec();
        for row in 0..values.len() {
            values[row] = (values[row] - dot(&self.lower.row(row)[..row], &values[..row]))
                / self.lower[(row, row)];
        }
        for row in (0..values.len()).rev() {
            values[row] = (values[row] - dot(&self.upper.row(row)[row + 1..], &values[row + 1..]))
                / self.upper[(row, row)];
        }
        values
    }

    pub fn inverse(&self) -> Matrix {
        let size = self.lower.rows;
        let mut identity = Matrix::zeros(size, size);
        (0..size).for_each(|row| identity[(row, row)] = 1.0);
        self.substitute(identity, true).gram()
    }
}

/// Subtracts from `sums` the lanes of each of `rows`, times its factor. Two running sums let the
/// processor overlap the additions.
#[inline(always)]
fn eliminate(
    mut sums: [f64; LANES],
    factors: &[f64],
    rows: &[f64],
    stride: usize,
    lane: usize,
) -> [f64; LANES] {
    let mut others = [0.0; LANES];
    let (pairs, last) = factors.as_chunks::<2>();
    let mut at = lane;
    for [first, second] in pairs {
        sums = plus_scaled(sums, -first, lanes(rows, at));
        others = plus_scaled(others, -second, lanes(rows, at + stride));
        at += 2 * stride;
    }
    if let [factor] = last {
        sums = plus_scaled(sums, -factor, lanes(rows, at));
    }
    plus_scaled(sums, 1.0, others)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arbitrary(rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(rows, columns, |row, column| {
            libm::sin((row * row * 7 + column * column * 3 + row * column) as f64)
        })
    }

    #[test]
    fn a_product_has_the_bits_of_the_plain_loop() {
        let (left, right) = (arbitrary(7, 19), arbitrary(19, 35));
        let product = left.times(&right);
        for (row, column) in (0..7).flat_map(|row| (0..35).map(move |column| (row, column))) {
            let plain = (0..19).fold(0.0, |sum, k| sum + left[(row, k)] * right[(k, column)]);
            assert_eq!(product[(row, column)].to_bits(), plain.to_bits());
        }
    }

    #[test]
    fn the_factor_solves_and_inverts_as_nalgebra_does() {
        let matrix = arbitrary(50, 37).gram();
        let reference = matrix.to_batch().0;
        let factor = Cholesky::new(matrix).unwrap();
        let inverse = reference.clone().try_inverse().unwrap();
        assert!((factor.inverse().to_batch().0 - &inverse).amax() < 1e-10);
        assert!((factor.ln_determinant() - reference.determinant().ln()).abs() < 1e-9);
        let right = arbitrary(37, 3);
        let expected = inverse * nalgebra::DVector::from_vec(right.column(2));
        assert!(squared_distance(&factor.solve(&right.column(2)), expected.as_slice()) < 1e-20);
        let whitened = factor.whiten(right.clone()).squared_lengths();
        assert!((whitened[2] - dot(&right.column(2), expected.as_slice())).abs() < 1e-10);
    }

    #[test]
    fn an_indefinite_matrix_has_no_factor() {
        assert!(
            Cholesky::new(Matrix::from_fn(2, 2, |row, column| if row == column {
                1.0
            } else {
                2.0
            }))
            .is_none()
        );
    }
}
