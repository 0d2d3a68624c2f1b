//! A sparse matrix in compressed rows.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis};

use super::{Patched, for_each_piece, product};

/// A product with fewer cells than this is not worth a second thread.
const CELLS_A_PIECE: usize = 100_000;

#[derive(Clone, Default)]
pub(crate) struct SparseRows {
    /// Where each row ends among the cells.
    ends: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl SparseRows {
    /// Sums the `weights` of pairs of codes, or counts the pairs. A code past its side of `shape` counts nowhere.
    pub(crate) fn of_pairs(shape: (usize, usize), [rows, columns]: [&[u32]; 2], weights: Option<&[f64]>) -> Self {
        let pairs = || {
            let all = rows.iter().zip(columns).enumerate();
            all.filter(|(_, (row, column))| (**row as usize) < shape.0 && (**column as usize) < shape.1)
        };
        let mut next = vec![0; shape.0 + 1];
        pairs().for_each(|(_, (&row, _))| next[row as usize + 1] += 1);
        (0..shape.0).for_each(|row| next[row + 1] += next[row]);
        let (mut found, mut values) = (vec![0; next[shape.0]], vec![0.0; next[shape.0]]);
        for (pair, (&row, &column)) in pairs() {
            let place = &mut next[row as usize];
            (found[*place], values[*place]) = (column, weights.map_or(1.0, |weights| weights[pair]));
            *place += 1;
        }
        next.pop();
        Self { ends: next, columns: found, values }.merged(shape.1)
    }

    /// Adds up the cells of a row that share a column.
    fn merged(mut self, width: usize) -> Self {
        // One past the place of each column's latest cell.
        let (mut latest, mut read, mut written) = (vec![0; width], 0, 0);
        for end in &mut self.ends {
            let start = written;
            for cell in read..*end {
                let (column, value) = (self.columns[cell], self.values[cell]);
                if latest[column as usize] > start {
                    self.values[latest[column as usize] - 1] += value;
                } else {
                    (self.columns[written], self.values[written]) = (column, value);
                    written += 1;
                    latest[column as usize] = written;
                }
            }
            (read, *end) = (*end, written);
        }
        self.columns.truncate(written);
        self.values.truncate(written);
        self
    }

    pub(crate) fn n_cells(&self) -> usize {
        self.values.len()
    }

    fn cells(&self, row: usize) -> Range<usize> {
        row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]
    }

    /// For each row, the sum of `term` of its values and the entries of `x` in their columns.
    fn row_sums(&self, x: &[f64], sums: &mut [f64], term: impl Fn(f64, f64) -> f64 + Sync) {
        let rows = (CELLS_A_PIECE * self.ends.len() / self.n_cells().max(1)).max(1);
        let piece = |(index, sums): (usize, &mut [f64])| {
            for (row, sum) in (index * rows..).zip(sums) {
                let (columns, rest_of_columns) = self.columns[self.cells(row)].as_chunks::<4>();
                let (values, rest_of_values) = self.values[self.cells(row)].as_chunks::<4>();
                // Four sums keep one addition from waiting for the last.
                let mut parts = [0.0; 4];
                for (columns, values) in columns.iter().zip(values) {
                    (0..4).for_each(|i| parts[i] += term(values[i], x[columns[i] as usize]));
                }
                let rest = rest_of_columns.iter().zip(rest_of_values).map(|(&j, &value)| term(value, x[j as usize]));
                *sum += (parts[0] + parts[1]) + (parts[2] + parts[3]) + rest.sum::<f64>();
            }
        };
        if rows >= sums.len() { piece((0, sums)) } else { for_each_piece(sums.chunks_mut(rows).enumerate(), piece) }
    }

    pub(crate) fn times(&self, x: &ArrayRef2<f64>) -> Array2<f64> {
        let mut result = Array2::zeros((x.ncols(), self.ends.len()));
        for (x, mut sums) in x.t().as_standard_layout().rows().into_iter().zip(result.rows_mut()) {
            let (x, sums) = (x.as_slice().unwrap_or_default(), sums.as_slice_mut().unwrap_or_default());
            self.row_sums(x, sums, |value, x| value * x);
        }
        result.reversed_axes()
    }

    /// The squares of the cells, times `x`.
    fn squares_times(&self, x: &ArrayRef1<f64>) -> Array1<f64> {
        let mut sums = vec![0.0; self.ends.len()];
        self.row_sums(&x.to_vec(), &mut sums, |value, x| value * value * x);
        sums.into()
    }

    pub(crate) fn dense(&self, width: usize) -> Array2<f64> {
        let mut dense = Array2::zeros((self.ends.len(), width));
        for (row, mut target) in dense.rows_mut().into_iter().enumerate() {
            self.cells(row).for_each(|cell| target[self.columns[cell] as usize] = self.values[cell]);
        }
        dense
    }

    /// With N this matrix, the diagonal of `outer` N `inner` N' `outer`'. `inner` is symmetric.
    pub(crate) fn sandwich_diagonal(&self, transposed: &Self, outer: &Patched, inner: &Patched) -> Array1<f64> {
        let by_row = |a: &Array2<f64>, b: &Array2<f64>| (a * b).sum_axis(Axis(1));
        let middle = self.squares_times(&inner.diagonal) + by_row(&self.times(&inner.left), &self.times(&inner.right));
        let image = self.times(&inner.times(&transposed.times(&outer.right)));
        let corner = product(&outer.left, &product(&outer.right.t(), &image));
        let sums = middle * outer.diagonal.pow2() + by_row(&outer.left, &image) * &outer.diagonal * 2.0;
        (sums + by_row(&corner, &outer.left)).mapv(|squares| squares.max(0.0))
    }
}
