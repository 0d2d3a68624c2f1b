//! A row-major matrix whose rows start on cache lines and are padded to whole vectors.

use std::ops::Range;

use ndarray::{ArrayRef2, ArrayView2, ArrayViewMut2, s};
use pulp::{Simd, WithSimd};

use super::simd::dispatched;
use super::{Factor, transpose};

const LINE: usize = 8;

#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[repr(C, align(64))]
struct Line([f64; LINE]);

/// `length`, rounded up to whole vectors of the widest kind.
pub const fn padded(length: usize) -> usize {
    length.next_multiple_of(LINE)
}

/// The layout that the kernels read and write. Kernels may overwrite the padding.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Panel {
    lines: Vec<Line>,
    columns: usize,
    stride: usize,
}

impl Panel {
    /// A panel of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        // An odd number of lines a row keeps a column from falling into a few cache sets.
        Self::with_stride(rows, columns, LINE * (columns.div_ceil(LINE) | 1))
    }

    /// A panel of zeros with room for the overshoot of [`Self::gather`].
    pub fn for_gathering(rows: usize, columns: usize) -> Self {
        Self { columns, ..Self::zeros(rows, columns + LINE - 1) }
    }

    fn with_stride(rows: usize, columns: usize, stride: usize) -> Self {
        Self { lines: vec![Line([0.0; LINE]); rows * stride / LINE], columns, stride }
    }

    /// A panel of zeros with as little padding as can be.
    pub fn tight(rows: usize, columns: usize) -> Self {
        Self::with_stride(rows, columns, padded(columns.max(1)))
    }

    /// A tight copy of `matrix`.
    pub fn copy_of(matrix: &ArrayRef2<f64>) -> Self {
        let mut panel = Self::tight(matrix.nrows(), matrix.ncols());
        let stride = panel.stride;
        if matrix.strides()[0] == 1 && matrix.ncols() > 1 {
            let column = |j: usize| matrix.column(j).to_slice().expect("a column lies together");
            transpose(panel.values_mut(), stride, matrix.ncols(), column, |x| x);
        } else {
            panel.view_mut().assign(matrix);
        }
        panel
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.lines.len() * LINE / self.stride
    }

    /// The number of columns, without the padding.
    #[inline]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The distance between rows.
    #[inline]
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// All rows with their padding.
    #[inline]
    pub fn values(&self) -> &[f64] {
        // SAFETY: a Line is eight doubles and nothing else.
        unsafe { std::slice::from_raw_parts(self.lines.as_ptr().cast(), self.lines.len() * LINE) }
    }

    /// All rows with their padding.
    #[inline]
    pub fn values_mut(&mut self) -> &mut [f64] {
        // SAFETY: as above.
        unsafe { std::slice::from_raw_parts_mut(self.lines.as_mut_ptr().cast(), self.lines.len() * LINE) }
    }

    /// One row, without its padding.
    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values()[row * self.stride..][..self.columns]
    }

    /// One row, without its padding.
    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        let stride = self.stride;
        let columns = self.columns;
        &mut self.values_mut()[row * stride..][..columns]
    }

    /// The matrix, without its padding.
    pub fn view(&self) -> ArrayView2<'_, f64> {
        let whole = ArrayView2::from_shape((self.rows(), self.stride), self.values());
        whole.expect("a panel holds whole rows").slice_move(s![.., ..self.columns])
    }

    /// The matrix, without its padding.
    pub fn view_mut(&mut self) -> ArrayViewMut2<'_, f64> {
        let shape = (self.rows(), self.stride);
        let columns = self.columns;
        let whole = ArrayViewMut2::from_shape(shape, self.values_mut());
        whole.expect("a panel holds whole rows").slice_move(s![.., ..columns])
    }

    /// Fills the panel from the top left of `source`.
    pub fn copy_from(&mut self, source: Factor) {
        (0..self.rows()).for_each(|i| source.copy_row(i, self.row_mut(i)));
    }

    /// Fills a square panel symmetrically from the blocks of `source` under the diagonal blocks
    /// of `sets`, which become 0.
    pub fn symmetric_from(&mut self, source: Factor, sets: &[Range<usize>]) {
        for set in sets {
            for i in set.clone() {
                let row = self.row_mut(i);
                source.copy_row(i, &mut row[..set.start]);
                row[set.start..=i].fill(0.0);
            }
        }
        self.mirror_lower();
    }

    /// Multiplies the rows and the columns by factors, and gives the sum of squares.
    pub fn scale(&mut self, rows: &[f64], columns: &[f64]) -> f64 {
        scale(self, rows, columns)
    }

    /// Sets `y` to the inner products of the rows with `x`, which is a padded row long. The padding must be 0.
    pub fn times(&self, x: &[f64], y: &mut [f64]) {
        times(self, x, y);
    }

    /// Copies the lower triangle of a square panel onto the upper.
    pub fn mirror_lower(&mut self) {
        let size = self.columns;
        let stride = self.stride;
        let values = self.values_mut();
        for i in 1..size {
            let (above, row) = values.split_at_mut(i * stride);
            above.chunks_exact_mut(stride).zip(&*row).for_each(|(earlier, &x)| earlier[i] = x);
        }
    }

    /// Writes the listed rows of `source` to the first rows, from `column` on.
    ///
    /// Whole vectors are copied, so up to seven values to the right are overwritten too.
    pub fn gather(&mut self, column: usize, source: &Panel, rows: &[u32]) {
        gather(self, column, source, rows);
    }
}

dispatched! {
    fn scale(simd; panel: &'a mut Panel, rows: &'a [f64], columns: &'a [f64]) -> f64 {
        let stride = panel.stride;
        let (whole, tail) = S::as_simd_f64s(columns);
        let last = (!tail.is_empty()).then(|| simd.partial_load_f64s(tail));
        let mut total = simd.splat_f64s(0.0);
        for (row, &factor) in panel.values_mut().chunks_exact_mut(stride).zip(rows) {
            let factor = simd.splat_f64s(factor);
            let mut squares = simd.splat_f64s(0.0);
            for (x, &column) in S::as_mut_simd_f64s(row).0.iter_mut().zip(whole.iter().chain(&last)) {
                *x = simd.mul_f64s(*x, simd.mul_f64s(factor, column));
                squares = simd.mul_add_e_f64s(*x, *x, squares);
            }
            total = simd.add_f64s(total, squares);
        }
        simd.reduce_sum_f64s(total)
    }
}

dispatched! {
    fn times(simd; panel: &'a Panel, x: &'a [f64], y: &'a mut [f64]) -> () {
        // Several sums at once, so that none waits for its own last step.
        const ROWS: usize = 4;
        let length = x.len();
        let x = S::as_simd_f64s(x).0;
        for (y, values) in y.chunks_mut(ROWS).zip(panel.values().chunks(ROWS * panel.stride)) {
            let mut rows = [x; ROWS];
            let mut sums = [simd.splat_f64s(0.0); ROWS];
            for (i, row) in rows.iter_mut().enumerate() {
                *row = &S::as_simd_f64s(&values[i.min(y.len() - 1) * panel.stride..][..length]).0[..x.len()];
            }
            for (j, &x) in x.iter().enumerate() {
                for i in 0..ROWS {
                    sums[i] = simd.mul_add_e_f64s(rows[i][j], x, sums[i]);
                }
            }
            for (y, sum) in y.iter_mut().zip(sums) {
                *y = simd.reduce_sum_f64s(sum);
            }
        }
    }
}

dispatched! {
    fn gather(_simd; target: &'a mut Panel, column: usize, source: &'a Panel, rows: &'a [u32]) -> () {
        let stride = target.stride;
        let width = padded(source.columns);
        for (target, &row) in target.values_mut().chunks_exact_mut(stride).zip(rows) {
            let from = S::as_simd_f64s(&source.values()[row as usize * source.stride..][..width]).0;
            let to = S::as_mut_simd_f64s(&mut target[column..column + width]).0;
            for (to, from) in to.iter_mut().zip(from) {
                // SAFETY: `from` is a reference. A volatile read keeps this short loop from
                // becoming a call of memcpy.
                *to = unsafe { std::ptr::read_volatile(from) };
            }
        }
    }
}
