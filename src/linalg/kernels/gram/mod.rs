//! The cross-products of all columns with each other, from rows packed for the register tiles.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod intake;
#[cfg(test)]
mod tests;
mod tiles;

use pulp::{Simd, WithSimd};

pub use self::intake::{Intake, folded};
use super::Panel;
use super::simd::{dispatch, tallest, vectorized};

/// Rows that wait for their product. They are cut into strips as wide as a tile is tall, so that a
/// tile reads each of its factors from one run of memory.
pub struct Gram {
    size: usize,
    /// The columns of a strip: 4 or 8.
    across: usize,
    /// One strip a row.
    strips: Panel,
    held: usize,
}

impl Gram {
    /// The most rows of one product. With more, a tile's strips leave the first cache.
    pub const DEPTH: usize = 128;

    /// For `size` columns, and at most `rows` rows in all.
    pub fn new(size: usize, rows: usize) -> Self {
        let across = strip_width();
        Self { size, across, strips: Panel::zeros(size.div_ceil(across), rows.min(Self::DEPTH) * across), held: 0 }
    }

    /// Takes these rows of `source`, each with its weight.
    pub fn load(&mut self, source: &Panel, rows: impl ExactSizeIterator<Item = usize>, weights: Option<&[f64]>) {
        struct Call<'a, Rows>(&'a mut Gram, &'a Panel, Rows, Option<&'a [f64]>);
        impl<Rows: Iterator<Item = usize>> WithSimd for Call<'_, Rows> {
            type Output = ();
            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                let Self(gram, source, rows, weights) = self;
                let width = gram.size.next_multiple_of(tallest::<S>());
                for (i, row) in rows.enumerate() {
                    let cells = &source.values()[row * source.stride()..][..width];
                    gram.deal(simd, i, cells, weights.map_or(1.0, |weights| weights[i].sqrt()));
                }
            }
        }
        assert_eq!(source.columns(), self.size);
        self.hold(rows.len());
        dispatch(Call(self, source, rows, weights));
    }

    /// Sets the number of rows, for a caller that then writes every column.
    pub fn hold(&mut self, rows: usize) {
        assert!(rows * self.across <= self.strips.columns());
        self.held = rows;
    }

    /// The cells of one column.
    pub fn column_mut(&mut self, column: usize) -> impl Iterator<Item = &mut f64> {
        let strip = self.strips.row_mut(column / self.across);
        let within = column % self.across;
        strip[..self.held * self.across].chunks_exact_mut(self.across).map(move |row| &mut row[within])
    }

    /// Writes one row to `target`, which is a padded row long.
    pub fn copy_row(&self, row: usize, target: &mut [f64]) {
        let quarters = self.across / 4;
        for (i, four) in target.as_chunks_mut::<4>().0[..self.size.div_ceil(4)].iter_mut().enumerate() {
            *four = self.strips.row(i >> quarters.ilog2()).as_chunks().0[row * quarters + (i & (quarters - 1))];
        }
    }

    /// Gives the rows their weights.
    pub fn weigh(&mut self, weights: &[f64]) {
        let mut roots = [0.0; 8 * Self::DEPTH];
        let roots = &mut roots[..self.held * self.across];
        roots.chunks_exact_mut(self.across).zip(weights).for_each(|(roots, weight)| roots.fill(weight.sqrt()));
        vectorized(
            #[inline(always)]
            || {
                for strip in 0..self.strips.rows() {
                    self.strips.row_mut(strip).iter_mut().zip(&*roots).for_each(|(x, root)| *x *= root);
                }
            },
        );
    }

    /// Adds the cross-products of the rows to the lower triangle of `sums`. Entries near the triangle
    /// are written too. Meanwhile `ahead` is brought into the cache.
    pub fn add_to(&self, sums: &mut Panel, ahead: &[&[f64]]) {
        assert_eq!(sums.columns(), self.size);
        tiles::add_all(self, sums, ahead);
    }

    /// Sets one row of each strip from `cells`, times `factor`.
    #[inline(always)]
    fn deal<S: Simd>(&mut self, simd: S, row: usize, cells: &[f64], factor: f64) {
        let across = tallest::<S>();
        let stride = self.strips.stride();
        let factor = simd.splat_f64s(factor);
        let start = row * across;
        let strips = self.strips.values_mut();
        assert!(start + across <= stride && cells.len() / across * stride <= strips.len());
        for (strip, cells) in cells.chunks_exact(across).enumerate() {
            // SAFETY: the strip exists and has room for this row, as checked above.
            let target = unsafe { strips.get_unchecked_mut(strip * stride + start..strip * stride + start + across) };
            for (to, &from) in S::as_mut_simd_f64s(target).0.iter_mut().zip(S::as_simd_f64s(cells).0) {
                *to = simd.mul_f64s(factor, from);
            }
        }
    }
}

/// [`tallest`] on the path in use.
fn strip_width() -> usize {
    struct Call;
    impl WithSimd for Call {
        type Output = usize;
        fn with_simd<S: Simd>(self, _: S) -> usize {
            tallest::<S>()
        }
    }
    dispatch(Call)
}
