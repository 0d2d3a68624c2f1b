//! The Cholesky factor A = U'U, in place. It also tells whether A is positive definite.

use ndarray::{Array2, s};
use pulp::{Simd, WithSimd};

use super::panel::{Panel, padded};
use super::product::multiply_above;
use super::simd::{add_scaled, add_scaled_with, dispatched, dot_with};
use crate::linalg::{add_product, spans};

/// The rows that take their update from one product.
const BLOCK: usize = 8;

/// The workspace for matrices of one size.
pub struct Cholesky {
    /// A, and then U without its diagonal.
    matrix: Panel,
    /// Those of the diagonal of U.
    reciprocals: Vec<f64>,
    update: Panel,
}

impl Cholesky {
    /// A workspace for matrices of `size` × `size`.
    pub fn new(size: usize) -> Self {
        Self { matrix: Panel::zeros(size, size), reciprocals: vec![0.0; size], update: Panel::zeros(BLOCK, size) }
    }

    /// Factors A, unless it is not positive definite. `fill(i, first, row)` writes row i of A from
    /// column `first` on. It is called only as far as the factor exists.
    pub fn factor(&mut self, mut fill: impl FnMut(usize, usize, &mut [f64])) -> bool {
        spans(0..self.matrix.rows(), BLOCK).all(|rows| {
            rows.clone().for_each(|i| fill(i, rows.start, &mut self.matrix.row_mut(i)[rows.start..]));
            multiply_above(&mut self.update, rows.len(), &self.matrix, rows.start);
            eliminate(self, rows.start, rows.end)
        })
    }

    /// Replaces the padded `x` by A⁻¹x.
    pub fn solve(&self, x: &mut [f64]) {
        solve(self, x);
    }

    /// Replaces the row-major `x` by A⁻¹x.
    pub fn solve_many(&self, x: &mut Array2<f64>) {
        let u = self.matrix.view();
        let width = x.ncols();
        let blocks = || spans(0..self.matrix.rows(), 32);
        // Row i takes off the finished rows `others` of its block, each times its entry of U.
        let finish = |x: &mut Array2<f64>, i: usize, others: std::ops::Range<usize>| {
            let values = x.as_slice_mut().expect("it is row-major");
            for j in others {
                let [own, other] =
                    values.get_disjoint_mut([i, j].map(|row| row * width..(row + 1) * width)).expect("i is not j");
                add_scaled(own, -u[[i.min(j), i.max(j)]], other);
            }
            values[i * width..][..width].iter_mut().for_each(|x| *x *= self.reciprocals[i]);
        };
        for rows in blocks() {
            let (done, own) = x.multi_slice_mut((s![..rows.start, ..], s![rows.clone(), ..]));
            add_product(own, -1.0, &u.slice(s![..rows.start, rows.clone()]).t(), &done);
            rows.clone().for_each(|i| finish(x, i, rows.start..i));
        }
        for rows in blocks().collect::<Vec<_>>().into_iter().rev() {
            let (done, own) = x.multi_slice_mut((s![rows.end.., ..], s![rows.clone(), ..]));
            add_product(own, -1.0, &u.slice(s![rows.clone(), rows.end..]), &done);
            rows.clone().rev().for_each(|i| finish(x, i, i + 1..rows.end));
        }
    }
}

dispatched! {
    /// Finishes the rows of one block, whose update from the rows above is ready.
    fn eliminate(simd; space: &'a mut Cholesky, first: usize, end: usize) -> bool {
        let Cholesky { matrix, reciprocals, update } = space;
        let stride = matrix.stride();
        let length = padded(matrix.columns()) - first;
        for k in first..end {
            let (above, rest) = matrix.values_mut().split_at_mut(k * stride);
            let row = &mut rest[first..][..length];
            if first > 0 {
                add_scaled_with(simd, row, -1.0, &update.values()[(k - first) * update.stride()..][..length]);
            }
            for earlier in above[first * stride..].chunks_exact(stride) {
                add_scaled_with(simd, row, -earlier[k], &earlier[first..][..length]);
            }
            let pivot = row[k - first];
            if pivot.is_nan() || pivot <= 0.0 {
                return false;
            }
            let reciprocal = pivot.sqrt().recip();
            row.iter_mut().for_each(|x| *x *= reciprocal);
            row[..=k - first].fill(0.0);
            reciprocals[k] = reciprocal;
        }
        true
    }
}

dispatched! {
    fn solve(simd; space: &'a Cholesky, x: &'a mut [f64]) -> () {
        let Cholesky { matrix, reciprocals, .. } = space;
        let row = |k: usize| &matrix.values()[k * matrix.stride()..][k / BLOCK * BLOCK..padded(matrix.columns())];
        for (k, reciprocal) in reciprocals.iter().enumerate() {
            let factor = -x[k] * reciprocal;
            add_scaled_with(simd, &mut x[k / BLOCK * BLOCK..], factor, row(k));
        }
        for (k, reciprocal) in reciprocals.iter().enumerate().rev() {
            x[k] = (x[k] * reciprocal - dot_with(simd, row(k), &x[k / BLOCK * BLOCK..])) * reciprocal;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::kernels::generic_vector;
    use crate::linalg::kernels::tests::on_each_path;
    use crate::linalg::{eigh, largest_magnitude, product};

    #[test]
    fn solves_and_finds_the_edge_of_definiteness() {
        on_each_path(check_sizes);
    }

    fn check_sizes(path: &str) {
        for size in [1, 7, 8, 41, 60, 170] {
            let root = Array2::from_shape_fn((size, size + 9), |(i, j)| generic_vector(i, j));
            let matrix = product(&root, &root.t());
            let mut space = Cholesky::new(size);
            let least = eigh(&matrix).unwrap().values[size - 1];
            for (shift, is_definite) in [(least * 1.000_001, false), (least * 0.999_999, true), (0.0, true)] {
                let entry = |i: usize, j: usize| matrix[[i, j]] - shift * f64::from(i == j);
                let fill = |i, first, row: &mut [f64]| row.iter_mut().zip(first..).for_each(|(x, j)| *x = entry(i, j));
                assert_eq!(space.factor(fill), is_definite);
            }
            let right = root.slice(s![.., ..3]).to_owned();
            let mut many = right.clone();
            let mut one = right.column(0).to_vec();
            one.resize(padded(size), 0.0);
            space.solve_many(&mut many);
            space.solve(&mut one);
            assert!(largest_magnitude(&(product(&matrix, &many) - right)) < 1e-10);
            assert!(many.column(0).iter().zip(one).all(|(x, y)| (x - y).abs() < 1e-10), "{path}, {size}");
        }
    }
}
