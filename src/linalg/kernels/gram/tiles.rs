//! The product of the strips. Every entry is summed in the order of the rows.

use pulp::{Simd, WithSimd};

use super::Gram;
use crate::linalg::kernels::Panel;
use crate::linalg::kernels::simd::{dispatched, prefetch_aligned, prefetch_near, tallest};

/// The vectors across a tile.
const WIDEST: usize = 3;

dispatched! {
    pub(super) fn add_all(simd; gram: &'a Gram, sums: &'a mut Panel, ahead: &'a [&'a [f64]]) -> () {
        let height = tallest::<S>();
        let lanes = size_of::<S::f64s>() / 8;
        let tiles = gram.size.div_ceil(height) * gram.size.div_ceil(WIDEST * lanes) / 2;
        let mut shares = ahead.chunks(ahead.len().div_ceil(tiles.max(1)).max(1));
        // Columns go outermost, so that their strips stay in the first cache.
        for column in (0..gram.size).step_by(WIDEST * lanes) {
            for row in (column / height * height..gram.size).step_by(height) {
                let vectors = (gram.size.min(row + height) - column).div_ceil(lanes);
                // A tile of one vector takes as long as one of two, so a row's last four go two and two.
                if vectors == 1 && column > 0 {
                    continue;
                }
                let share = shares.next().unwrap_or_default();
                share.iter().skip(1).for_each(|cells| prefetch_aligned(cells));
                let tile = Tile { gram, row, column, ahead: share.first().copied().unwrap_or_default() };
                match vectors {
                    1 => tile.add::<S, 1>(simd, sums),
                    2 | 4 => {
                        for half in 0..vectors / 2 {
                            Tile { column: column + half * 2 * lanes, ..tile }.add::<S, 2>(simd, sums);
                        }
                    }
                    _ => tile.add::<S, WIDEST>(simd, sums),
                }
            }
        }
    }
}

/// The products of the strip that begins at column `row` with some vectors that begin at `column`.
#[derive(Clone, Copy)]
struct Tile<'a> {
    gram: &'a Gram,
    row: usize,
    column: usize,
    /// What it brings into the cache.
    ahead: &'a [f64],
}

impl Tile<'_> {
    /// Adds the tile, `WIDTH` vectors wide, to its place in `sums`.
    #[inline(always)]
    fn add<S: Simd, const WIDTH: usize>(self, simd: S, sums: &mut Panel) {
        let Self { gram, row, column, .. } = self;
        let height = tallest::<S>();
        let width = WIDTH * size_of::<S::f64s>() / 8;
        let stride = sums.stride();
        let target = &mut sums.values_mut()[row * stride + column..];
        for i in 0..height {
            (0..width).step_by(8).for_each(|j| prefetch_near(target.as_ptr().wrapping_add(i * stride + j)));
        }
        for (i, sums) in self.sums::<S, WIDTH>(simd)[..height].iter().enumerate() {
            if row + i < gram.size {
                let totals = S::as_mut_simd_f64s(&mut target[i * stride..][..width]).0;
                totals.iter_mut().zip(sums).for_each(|(total, &sum)| *total = simd.add_f64s(sum, *total));
            }
        }
    }

    /// Its sums, in as many rows as it is tall.
    #[inline(always)]
    fn sums<S: Simd, const WIDTH: usize>(self, simd: S) -> [[S::f64s; WIDTH]; 8] {
        let Self { gram, row, column, ahead } = self;
        let height = tallest::<S>();
        let lanes = size_of::<S::f64s>() / 8;
        let strip =
            |column: usize| &gram.strips.values()[column / height * gram.strips.stride()..][..gram.held * height];
        let (left, right): (_, [_; WIDTH]) = (strip(row), std::array::from_fn(|j| strip(column + j * lanes)));
        let mut tile = [[simd.splat_f64s(0.0); WIDTH]; 8];
        #[cfg(target_arch = "x86_64")]
        if WIDTH == WIDEST && lanes == height && height == 4 && super::avx2::runs_on::<S>() {
            // SAFETY: the processor has the instructions.
            let sums = unsafe { super::avx2::tile(left, &right, ahead) };
            tile[..height].as_flattened_mut().copy_from_slice(pulp::bytemuck::cast_slice(&sums));
            return tile;
        }
        prefetch_aligned(ahead);
        for (step, left) in left.chunks_exact(height).enumerate() {
            let mut vectors = [simd.splat_f64s(0.0); WIDTH];
            for (j, vector) in vectors.iter_mut().enumerate() {
                let start = step * height + (column + j * lanes) % height;
                // SAFETY: the strips are of one length, and a vector lies within a row of its strip.
                *vector = unsafe { right[j].as_ptr().add(start).cast::<S::f64s>().read_unaligned() };
            }
            for (sums, &left) in tile.iter_mut().zip(left) {
                for (sum, &right) in sums.iter_mut().zip(&vectors) {
                    *sum = simd.mul_add_e_f64s(simd.splat_f64s(left), right, *sum);
                }
            }
        }
        tile
    }
}
