//! A sparse matrix in compressed rows.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, aview_mut2, aview2, s};

use super::{Patched, fold_spans, for_each_piece, product, side_by_side, spans};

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
        let mut found = vec![0; next[shape.0]];
        let mut values = vec![0.0; next[shape.0]];
        for (pair, (&row, &column)) in pairs() {
            let place = &mut next[row as usize];
            (found[*place], values[*place]) = (column, weights.map_or(1.0, |weights| weights[pair]));
            *place += 1;
        }
        next.pop();
        let all = Self { ends: next, columns: found, values };
        // The cells of a table come in order, and each once.
        let is_tidy = (0..shape.0).all(|row| all.columns[all.cells(row)].is_sorted_by(|a, b| a < b));
        if is_tidy { all } else { all.merged(shape.1) }
    }

    /// Adds up the cells of a row that share a column.
    fn merged(mut self, width: usize) -> Self {
        // One past the place of each column's latest cell.
        let mut latest = vec![0; width];
        let mut read = 0;
        let mut written = 0;
        for end in &mut self.ends {
            let start = written;
            for cell in read..*end {
                let column = self.columns[cell];
                let value = self.values[cell];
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

    /// The sum of `term` of a row's values and the entries of `x` in their columns.
    #[inline(always)]
    fn row_sum(&self, row: usize, x: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
        let (columns, rest_of_columns) = self.columns[self.cells(row)].as_chunks::<4>();
        let (values, rest_of_values) = self.values[self.cells(row)].as_chunks::<4>();
        // Four sums keep one addition from waiting for the last.
        let mut parts = [0.0; 4];
        for (columns, values) in columns.iter().zip(values) {
            (0..4).for_each(|i| parts[i] += term(values[i], x[columns[i] as usize]));
        }
        let rest = rest_of_columns.iter().zip(rest_of_values).map(|(&j, &value)| term(value, x[j as usize]));
        (parts[0] + parts[1]) + (parts[2] + parts[3]) + rest.sum::<f64>()
    }

    /// How many rows hold about this many cells.
    fn rows_of(&self, cells: usize) -> usize {
        (cells * self.ends.len() / self.n_cells().max(1)).max(1)
    }

    fn map_rows<T: Copy + Default + Send>(&self, of_row: impl Fn(usize) -> T + Sync) -> Vec<T> {
        let mut found = vec![T::default(); self.ends.len()];
        let rows = self.rows_of(CELLS_A_PIECE);
        let piece = |(index, found): (usize, &mut [T])| {
            (index * rows..).zip(found).for_each(|(row, target)| *target = of_row(row));
        };
        if rows >= found.len() {
            piece((0, &mut found))
        } else {
            for_each_piece(found.chunks_mut(rows).enumerate(), piece)
        }
        found
    }

    /// Each row's sum of squares, with a weight for each column.
    pub(crate) fn row_squares(&self, weights: &[f64]) -> Array1<f64> {
        self.map_rows(|row| self.row_sum(row, weights, |value, weight| value * value * weight)).into()
    }

    /// Four columns of `x` share a pass over the cells.
    pub(crate) fn times(&self, x: &ArrayRef2<f64>) -> Array2<f64> {
        if x.ncols() == 1 {
            let x = x.column(0).to_vec();
            return Array1::from(self.map_rows(|row| self.row_sum(row, &x, |value, x| value * x))).insert_axis(Axis(1));
        }
        let mut result = Array2::zeros((self.ends.len(), x.ncols()));
        for part in spans(0..x.ncols(), 4) {
            let mut fours = vec![[0.0; 4]; x.nrows()];
            aview_mut2(&mut fours).slice_mut(s![.., ..part.len()]).assign(&x.slice(s![.., part.clone()]));
            let sums = self.map_rows(|row| {
                let cells = self.columns[self.cells(row)].iter().zip(&self.values[self.cells(row)]);
                cells.fold([0.0; 4], |sums: [f64; 4], (&column, value)| {
                    let four = &fours[column as usize];
                    std::array::from_fn(|i| sums[i] + value * four[i])
                })
            });
            result.slice_mut(s![.., part.clone()]).assign(&aview2(&sums).slice(s![.., ..part.len()]));
        }
        result
    }

    /// N' diag(`weights`) N `x` for this matrix N, in one pass over its cells.
    pub(crate) fn gram_times(&self, weights: &ArrayRef1<f64>, x: &[f64]) -> Array1<f64> {
        let piece = |rows: Range<usize>| {
            let mut sums = vec![0.0; x.len()];
            for row in rows {
                let factor = weights[row] * self.row_sum(row, x, |value, x| value * x);
                let cells = self.columns[self.cells(row)].iter().zip(&self.values[self.cells(row)]);
                cells.for_each(|(&column, value)| sums[column as usize] += factor * value);
            }
            Array1::from(sums)
        };
        fold_spans(0..self.ends.len(), self.rows_of(CELLS_A_PIECE.max(40 * x.len())), &piece, &|a, b| a + b)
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
        let by_row = |a: &ArrayRef2<f64>, b: &ArrayRef2<f64>| (a * b).sum_axis(Axis(1));
        let diagonal = inner.diagonal.to_vec();
        let rank = inner.left.ncols();
        let squares = self.row_squares(&diagonal);
        let both = self.times(&side_by_side(diagonal.len(), &[inner.left.view(), inner.right.view()]));
        let middle = squares + by_row(&both.slice(s![.., ..rank]), &both.slice(s![.., rank..]));
        let image = self.times(&inner.times(&transposed.times(&outer.right)));
        let corner = product(&outer.left, &product(&outer.right.t(), &image));
        let sums = middle * outer.diagonal.pow2() + by_row(&outer.left, &image) * &outer.diagonal * 2.0;
        (sums + by_row(&corner, &outer.left)).mapv(|squares| squares.max(0.0))
    }
}
