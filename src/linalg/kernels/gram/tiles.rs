//! The product of the strips. Every entry is summed in the order of the rows.

use pulp::{Simd, WithSimd};

use super::Gram;
use crate::linalg::kernels::Panel;
use crate::linalg::kernels::simd::{dispatched, prefetch_aligned, prefetch_near, tallest};

/// The vectors across a tile.
const WIDEST: usize = 3;

dispatched! {
    pub(super) fn add_all(simd; gram: &'a Gram, sums: &'a mut Panel, ahead: &'a [&'a [f64]]) -> () {
        let (height, lanes) = (tallest::<S>(), size_of::<S::f64s>() / 8);
        let tiles = gram.size.div_ceil(height) * gram.size.div_ceil(WIDEST * lanes) / 2;
        let mut shares = ahead.chunks(ahead.len().div_ceil(tiles.max(1)).max(1));
        // Columns go outermost, so that their strips stay in the first cache.
        for column in (0..gram.size).step_by(WIDEST * lanes) {
            for row in (column / height * height..gram.size).step_by(height) {
                shares.next().unwrap_or_default().iter().for_each(|cells| prefetch_aligned(cells));
                match (gram.size.min(row + height) - column).div_ceil(lanes) {
                    1 => add_tile::<S, 1>(simd, gram, sums, row, column),
                    2 => add_tile::<S, 2>(simd, gram, sums, row, column),
                    _ => add_tile::<S, WIDEST>(simd, gram, sums, row, column),
                }
            }
        }
    }
}

/// Adds the columns of one strip by `WIDTH` vectors, from (`row`, `column`) of `sums`.
#[inline(always)]
fn add_tile<S: Simd, const WIDTH: usize>(simd: S, gram: &Gram, sums: &mut Panel, row: usize, column: usize) {
    let (height, width, stride) = (tallest::<S>(), WIDTH * size_of::<S::f64s>() / 8, sums.stride());
    let target = &mut sums.values_mut()[row * stride + column..];
    for i in 0..height {
        (0..width).step_by(8).for_each(|j| prefetch_near(target.as_ptr().wrapping_add(i * stride + j)));
    }
    for (i, sums) in tile::<S, WIDTH>(simd, gram, row, column)[..height].iter().enumerate() {
        if row + i < gram.size {
            let totals = S::as_mut_simd_f64s(&mut target[i * stride..][..width]).0;
            totals.iter_mut().zip(sums).for_each(|(total, &sum)| *total = simd.add_f64s(sum, *total));
        }
    }
}

/// The sums of that tile, in as many rows as it is tall.
#[inline(always)]
fn tile<S: Simd, const WIDTH: usize>(simd: S, gram: &Gram, row: usize, column: usize) -> [[S::f64s; WIDTH]; 8] {
    let (height, lanes) = (tallest::<S>(), size_of::<S::f64s>() / 8);
    let strip = |column: usize| &gram.strips.values()[column / height * gram.strips.stride()..][..gram.held * height];
    let (left, right): (_, [_; WIDTH]) = (strip(row), std::array::from_fn(|j| strip(column + j * lanes)));
    let mut tile = [[simd.splat_f64s(0.0); WIDTH]; 8];
    #[cfg(target_arch = "x86_64")]
    if WIDTH == WIDEST && lanes == height && height == 4 && super::avx2::runs_on::<S>() {
        // SAFETY: the processor has the instructions.
        let sums = unsafe { super::avx2::tile(left, &right) };
        tile[..height].as_flattened_mut().copy_from_slice(pulp::bytemuck::cast_slice(&sums));
        return tile;
    }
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
