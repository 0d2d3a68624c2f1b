//! Matrix products by register tiles, on rows as they lie in a panel.
//!
//! Every entry is summed in the same order, wherever its tile falls. So a replicate's
//! result does not depend on the replicates that share its product.

use std::ops::Range;

use ndarray::s;
use pulp::{Simd, WithSimd};

use super::fetching::Lines;
use super::panel::{Panel, padded};
use super::simd::{dispatch, dispatched, prefetch_line, prefetch_near, tallest};
use crate::linalg::{add_product, spans};

/// Past this width the sums leave the cache, and the back end's blocked product is faster.
const WIDEST_TILED: usize = 640;
/// Past this depth a strip of the right factor leaves the first cache.
const DEEPEST: usize = 160;

/// The left factor of a product: entry (i, k) is `values[i * row_step + k * depth_step]`.
#[derive(Clone, Copy)]
pub struct Factor<'a> {
    values: &'a [f64],
    row_step: usize,
    depth_step: usize,
}

impl<'a> Factor<'a> {
    /// The part of `panel` that begins at (`row`, `column`).
    pub fn at(panel: &'a Panel, row: usize, column: usize) -> Self {
        Self { values: &panel.values()[row * panel.stride() + column..], row_step: panel.stride(), depth_step: 1 }
    }

    /// The part of this one that begins at (`row`, `column`).
    pub fn skip(self, row: usize, column: usize) -> Self {
        Self { values: &self.values[row * self.row_step + column * self.depth_step..], ..self }
    }

    /// The first entries of one row, which must lie side by side.
    #[inline(always)]
    pub(super) fn row(self, row: usize, length: usize) -> &'a [f64] {
        assert_eq!(self.depth_step, 1);
        &self.values[row * self.row_step..][..length]
    }

    /// Writes the first entries of one row to `target`.
    #[inline(always)]
    pub fn copy_row(self, row: usize, target: &mut [f64]) {
        let values = &self.values[row * self.row_step..];
        if self.depth_step == 1 {
            target.copy_from_slice(&values[..target.len()]);
        } else {
            target.iter_mut().zip(values.iter().step_by(self.depth_step)).for_each(|(target, &x)| *target = x);
        }
    }

    /// The transpose of this part.
    pub fn transposed(self) -> Self {
        Self { row_step: self.depth_step, depth_step: self.row_step, ..self }
    }
}

/// Rows of a product, of which the first `columns` entries are wanted.
#[derive(Debug, Clone)]
struct Band {
    rows: Range<usize>,
    columns: usize,
}

/// The wanted part of a cross-product matrix: a staircase under the diagonal.
/// Entries outside it may be written too.
#[derive(Debug, Clone)]
pub struct Stairs {
    bands: Vec<Band>,
    tiled: bool,
}

impl Stairs {
    /// The blocks under the diagonal blocks of `sets`.
    pub fn below(sets: &[Range<usize>]) -> Self {
        let tiled = sets.last().is_none_or(|last| last.end <= WIDEST_TILED);
        let mut bands: Vec<Band> = Vec::new();
        for set in sets.iter().skip(1) {
            match bands.last_mut() {
                // Narrow sets share a tile.
                Some(last) if last.rows.len() + set.len() <= if tiled { 8 } else { 192 } => {
                    *last = Band { rows: last.rows.start..set.end, columns: set.start };
                }
                _ => bands.push(Band { rows: set.clone(), columns: set.start }),
            }
        }
        Self { bands, tiled }
    }

    /// Whether the register tiles compute it.
    pub fn is_tiled(&self) -> bool {
        self.tiled
    }

    /// How many rows to hand to [`Self::add`] at a time.
    pub fn depth(&self) -> usize {
        if self.tiled { 96 } else { 384 }
    }

    /// Adds the cross-products of the first `depth` of `rows` to `sums`, or with `fresh` replaces
    /// `sums` by them. Meanwhile the rows of the next gathering are brought into the cache.
    pub fn add(&self, sums: &mut Panel, rows: &Panel, depth: usize, fresh: bool, ahead: &[Lines]) {
        if self.tiled {
            let a = Factor::at(rows, 0, 0).transposed();
            let b_stride = rows.stride();
            let target_stride = sums.stride();
            let target = sums.values_mut();
            return run(
                Product { target, target_stride, a, b: rows.values(), b_stride, depth, fresh, ahead },
                &self.bands,
            );
        }
        if fresh {
            sums.values_mut().fill(0.0);
        }
        let mut sums = sums.view_mut();
        let rows = rows.view();
        for band in &self.bands {
            let left = rows.slice(s![..depth, band.rows.clone()]);
            let right = rows.slice(s![..depth, ..band.columns]);
            add_product(sums.slice_mut(s![band.rows.clone(), ..band.columns]), 1.0, &left.t(), &right);
        }
    }
}

/// For two sets: adds `moved`' times some `rows` of `still` to the block under the diagonal of
/// `sums`, starting afresh at row 0. Unlike in [`Stairs::add`], `still` is read where it lies.
pub fn add_block(sums: &mut Panel, moved: &Panel, still: &Panel, rows: Range<usize>, ahead: &[Lines]) {
    let target_stride = sums.stride();
    let b_stride = still.stride();
    let a = Factor::at(moved, 0, 0).transposed();
    let target = &mut sums.values_mut()[still.columns() * target_stride..];
    let b = &still.values()[rows.start * b_stride..];
    let product = Product { target, target_stride, a, b, b_stride, depth: rows.len(), fresh: rows.start == 0, ahead };
    run(product, &[Band { rows: 0..moved.columns(), columns: still.columns() }]);
}

/// Sets some `rows` of `target`, from `column` on, to `a * b`.
///
/// Whole vectors are written: the padding of `b` lands to the right of the product.
pub fn multiply(target: &mut Panel, column: usize, rows: Range<usize>, a: Factor, b: &Panel) {
    if rows.is_empty() {
        return;
    }
    let target_stride = target.stride();
    assert!(column + padded(b.columns()) <= target_stride);
    let target = &mut target.values_mut()[rows.start * target_stride + column..];
    let b_stride = b.stride();
    let bands = [Band { rows: 0..rows.len(), columns: b.columns() }];
    let pieces = b.rows().div_ceil(DEEPEST).max(1);
    for piece in 0..pieces {
        let start = b.rows() * piece / pieces;
        let end = b.rows() * (piece + 1) / pieces;
        let a = a.skip(0, start);
        let b = &b.values()[start * b_stride..];
        let depth = end - start;
        let product = Product { target, target_stride, a, b, b_stride, depth, fresh: piece == 0, ahead: &[] };
        run(product, &bands);
    }
}

/// Sets the first `height` rows of `target` to A'B, where A and B are the rows of `source` above
/// `corner`, from that column on, and A is `height` wide. `corner` is a multiple of 8.
pub(super) fn multiply_above(target: &mut Panel, height: usize, source: &Panel, corner: usize) {
    let target_stride = target.stride();
    let b_stride = source.stride();
    // The padding too: short vectors would leave in it what a wider product wrote.
    let bands = [Band { rows: 0..height, columns: padded(source.columns()) - corner }];
    for rows in spans(0..corner, DEEPEST) {
        let a = Factor::at(source, rows.start, corner).transposed();
        let b = &source.values()[rows.start * b_stride + corner..];
        let target = target.values_mut();
        let depth = rows.len();
        let fresh = rows.start == 0;
        run(Product { target, target_stride, a, b, b_stride, depth, fresh, ahead: &[] }, &bands);
    }
}

struct Product<'a> {
    target: &'a mut [f64],
    target_stride: usize,
    a: Factor<'a>,
    b: &'a [f64],
    b_stride: usize,
    depth: usize,
    fresh: bool,
    /// What the tiles to come fetch, each a line for each step.
    ahead: &'a [Lines<'a>],
}

impl Product<'_> {
    /// Whether every tile of `band` lies inside the three slices.
    #[inline(always)]
    fn holds(&self, band: &Band) -> bool {
        if band.rows.is_empty() || band.columns == 0 {
            return true;
        }
        let last_row = band.rows.end - 1;
        let width = padded(band.columns);
        let factors_hold = self.depth.checked_sub(1).is_none_or(|last| {
            last_row * self.a.row_step + last * self.a.depth_step < self.a.values.len()
                && last * self.b_stride + width <= self.b.len()
        });
        factors_hold && last_row * self.target_stride + width <= self.target.len()
    }

    /// `count` tiles under each other, in a function of their own. All shapes in one take minutes to compile.
    ///
    /// # Safety
    /// That of [`Self::tile`], for each.
    #[inline(never)]
    unsafe fn tiles<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        (row, column): (usize, usize),
        count: usize,
    ) {
        // Shapes that this path never takes are not compiled.
        if const { HEIGHT <= tallest::<S>() } {
            // SAFETY: the caller vouches for the bounds.
            simd.vectorize(
                #[inline(always)]
                || unsafe {
                    // The stores of a tile cannot change a copy, so its fields stay in registers.
                    let mut this = Product { target: &mut *self.target, ..*self };
                    for tile in 0..count {
                        let row = row + tile * HEIGHT;
                        let ahead = *this.ahead.get(tile).unwrap_or(&Lines::NONE);
                        // With a constant step the addresses need no arithmetic, which competes with the products.
                        match this.a.row_step {
                            1 => this.tile::<S, HEIGHT, WIDTH>(simd, row, column, 1, ahead),
                            step => this.tile::<S, HEIGHT, WIDTH>(simd, row, column, step, Lines::NONE),
                        }
                    }
                    self.ahead = &self.ahead[count.min(self.ahead.len())..];
                },
            );
        }
    }

    /// Computes `HEIGHT` rows by `WIDTH` vectors, from (`row`, `column`).
    ///
    /// # Safety
    /// Each row of the tile must lie in a band for which [`Self::holds`] is true, and `row_step` be that of `a`.
    #[inline(always)]
    unsafe fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        row: usize,
        column: usize,
        row_step: usize,
        ahead: Lines,
    ) {
        let mut sums = [[simd.splat_f64s(0.0); WIDTH]; HEIGHT];
        let mut a = self.a.values.as_ptr().wrapping_add(row * row_step);
        let mut b = self.b.as_ptr().wrapping_add(column);
        for i in (0..HEIGHT).filter(|_| !self.fresh) {
            let target = self.target.as_ptr().wrapping_add((row + i) * self.target_stride + column);
            (0..WIDTH * size_of::<S::f64s>())
                .step_by(64)
                .for_each(|byte| prefetch_near(target.wrapping_byte_add(byte)));
        }
        // SAFETY: the caller vouches for the bounds, and vectors are read and written unaligned.
        unsafe {
            let Lines { first, stride, rows } = ahead;
            // A few rows of `a` meet a large `b` only once, so the tiles of one strip take turns to fetch the next.
            let next_strip = WIDTH * size_of::<S::f64s>() / 8 + 8 * (row / HEIGHT % 3);
            for step in 0..self.depth {
                if HEIGHT > 1 && row_step != 1 {
                    prefetch_line(b.wrapping_add(next_strip));
                }
                if let Some(&next) = rows.get(step) {
                    prefetch_line(first.wrapping_add(next as usize * stride));
                }
                let right = b.cast::<[S::f64s; WIDTH]>().read_unaligned();
                for (i, sums) in sums.iter_mut().enumerate() {
                    let left = simd.splat_f64s(*a.add(i * row_step));
                    for (sum, &right) in sums.iter_mut().zip(&right) {
                        *sum = simd.mul_add_e_f64s(left, right, *sum);
                    }
                }
                (a, b) = (a.wrapping_add(self.a.depth_step), b.wrapping_add(self.b_stride));
            }
            for (i, sums) in sums.iter().enumerate() {
                let target = self.target.as_mut_ptr().add((row + i) * self.target_stride + column).cast::<S::f64s>();
                for (j, &sum) in sums.iter().enumerate() {
                    let total = if self.fresh { sum } else { simd.add_f64s(sum, target.add(j).read_unaligned()) };
                    target.add(j).write_unaligned(total);
                }
            }
        }
    }
}

#[inline(never)]
fn run(product: Product, bands: &[Band]) {
    struct Call<'a, 'b>(Product<'a>, &'b [Band]);
    impl WithSimd for Call<'_, '_> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            run_with(simd, self.0, self.1);
        }
    }
    dispatch(Call(product, bands));
}

#[inline(always)]
fn run_with<S: Simd>(simd: S, mut product: Product, bands: &[Band]) {
    assert!(bands.iter().all(|band| product.holds(band)));
    let lanes = size_of::<S::f64s>() / 8;
    let tallest = tallest::<S>();
    let vectors = bands.iter().map(|band| band.columns.div_ceil(lanes)).max().unwrap_or(0);
    let mut vector = 0;
    // Columns go outermost, so that their strip of `b` stays in the first cache.
    while vector < vectors {
        let strip = if vectors - vector == 4 { 2 } else { 3 };
        let width_of = |band: &Band| band.columns.div_ceil(lanes).saturating_sub(vector).min(strip);
        for alike in
            bands.chunk_by(|above, below| above.rows.end == below.rows.start && width_of(above) == width_of(below))
        {
            let width = width_of(&alike[0]);
            let mut row = alike[0].rows.start;
            let end = alike[alike.len() - 1].rows.end;
            while width > 0 && row < end {
                let left = end - row;
                // A short last tile is slow, so the last two share what is left.
                let height = if left <= tallest { left } else { tallest.min(left.div_ceil(2)) };
                let at = (row, vector * lanes);
                let count = ((left + 1) / tallest).saturating_sub(1).max(1);
                macro_rules! by_shape {
                    ($($height:literal)*) => {
                        // SAFETY: each row of the tiles lies in a band of this width, and those were checked above.
                        match (height, width) {
                            $(($height, 1) => unsafe { product.tiles::<S, $height, 1>(simd, at, count) },
                            ($height, 2) => unsafe { product.tiles::<S, $height, 2>(simd, at, count) },
                            ($height, _) => unsafe { product.tiles::<S, $height, 3>(simd, at, count) },)*
                            _ => unreachable!("no tile is taller than 8"),
                        }
                    };
                }
                by_shape!(1 2 3 4 5 6 7 8);
                row += count * height;
            }
        }
        vector += strip;
    }
}

/// Sets `y` to the sum of the rows of `matrix`, weighted by `x`. `y` is a padded row long.
#[inline(always)]
pub(super) fn multiply_vector_with<S: Simd>(simd: S, y: &mut [f64], x: &[f64], matrix: &Panel) {
    multiply_corner_with(simd, y, &x[..matrix.rows()], matrix, 0);
}

/// The same for as many rows as `x` has, and the columns from `first` on.
#[inline(always)]
pub(super) fn multiply_corner_with<S: Simd>(simd: S, y: &mut [f64], x: &[f64], matrix: &Panel, first: usize) {
    let a = Factor { values: x, row_step: 0, depth_step: 1 };
    let columns = matrix.columns() - first;
    let b = &matrix.values()[first..];
    let b_stride = matrix.stride();
    let depth = x.len();
    let mut product = Product { target: y, target_stride: 0, a, b, b_stride, depth, fresh: true, ahead: &[] };
    assert!(product.holds(&Band { rows: 0..1, columns }));
    let lanes = size_of::<S::f64s>() / 8;
    let vectors = columns.div_ceil(lanes);
    let mut vector = 0;
    while vector < vectors {
        let left = vectors - vector;
        let width = if left <= 8 { left } else { left.div_ceil(2).min(8) };
        macro_rules! by_width {
            ($($width:literal)*) => {
                match width {
                    // SAFETY: the tile lies in the band that was checked above.
                    $($width => unsafe { product.tile::<S, 1, $width>(simd, 0, vector * lanes, 0, Lines::NONE) },)*
                    _ => unreachable!("no tile is wider than 8"),
                }
            };
        }
        by_width!(1 2 3 4 5 6 7 8);
        vector += width;
    }
}

dispatched! {
    /// Sets `y` to the sum of the rows of `matrix`, weighted by `x`. `y` is a padded row long.
    pub fn multiply_vector(simd; y: &'a mut [f64], x: &'a [f64], matrix: &'a Panel) -> () {
        multiply_vector_with(simd, y, x, matrix)
    }
}
