//! Cross-products of shuffled sets in single precision: twice as fast, with a known bound on the error.

use std::ops::Range;

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::simd::{dispatched, has_many_registers, prefetch_aligned};
use super::{Factor, Panel};
use crate::linalg::{offsets, spans};

/// The heights of tiles. Sets are padded to whole short ones.
const SHORT: usize = 4;
const TALL: usize = 6;
/// The rows that are multiplied at a time.
const DEPTH: usize = 96;

/// A set in single precision. Each cell of the panel holds two values, so that it gathers as any other.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Rounded(Panel);

impl Rounded {
    /// `part`, rounded.
    pub fn new(part: &Panel) -> Self {
        let mut pairs = Panel::tight(part.rows(), part.columns().next_multiple_of(SHORT) / 2);
        for row in 0..part.rows() {
            cast_slice_mut(pairs.row_mut(row)).iter_mut().zip(part.row(row)).for_each(|(to, &x)| *to = x as f32);
        }
        Self(pairs)
    }
}

/// The workspace.
pub struct SingleProducts {
    sets: Vec<Range<usize>>,
    /// Where the padded sets lie in `rows` and `sums`.
    places: Vec<Range<usize>>,
    rows: Panel,
    sums: Panel,
    widened: Panel,
}

impl SingleProducts {
    /// For sets with these columns.
    pub fn new(sets: &[Range<usize>]) -> Self {
        let places = offsets(sets.iter().map(|set| set.len().next_multiple_of(SHORT)));
        let last = &places[places.len() - 1];
        let size = sets[sets.len() - 1].end;
        let rows = Panel::for_gathering(DEPTH, last.start / 2);
        let sums = Panel::zeros(last.end, last.start / 2);
        Self { sets: sets.to_vec(), places, rows, sums, widened: Panel::zeros(size, size) }
    }

    /// Barring underflow, no entry errs by more than this times the norms of its two columns.
    pub fn error_bound(cases: usize) -> f64 {
        // A term is rounded as two factors, as a product, and in two sums. One more covers higher orders.
        let roundings = (DEPTH + cases.div_ceil(DEPTH) + 4) as f64 * f64::from(f32::EPSILON) / 2.0;
        roundings / (1.0 - roundings).max(0.0)
    }

    /// The cross-products of `parts`, each in its order, in the blocks under the diagonal.
    pub fn of(&mut self, parts: &[Rounded], orders: &[Vec<u32>]) -> Factor<'_> {
        let first = self.places[0].end * self.sums.stride();
        self.sums.values_mut()[first..].fill(0.0);
        for span in spans(0..orders[0].len(), DEPTH) {
            add_products(self, parts, orders, span);
        }
        let sets = || self.sets.iter().zip(&self.places);
        for (index, (set, place)) in sets().enumerate() {
            for (row, source) in set.clone().zip(place.clone()) {
                let to = self.widened.row_mut(row);
                let from = cast_slice::<f64, f32>(self.sums.row(source));
                for (set, place) in sets().take(index) {
                    to[set.clone()].iter_mut().zip(&from[place.clone()]).for_each(|(to, &x)| *to = x.into());
                }
            }
        }
        Factor::at(&self.widened, 0, 0)
    }
}

/// Some rows of the two factors of a product.
#[derive(Clone, Copy)]
struct Operands<'a> {
    /// One set, whose rows are read where they lie, and the starts of those rows.
    left: &'a [f32],
    starts: &'a [usize],
    /// The rows of the sets before it, in their order.
    right: &'a [f32],
    stride: usize,
}

/// Adds `HEIGHT` rows by `WIDTH` vectors, from (`row`, `column`), to the rows of `sums` from `target` on.
#[inline(always)]
fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
    simd: S,
    Operands { left, starts, right, stride }: Operands,
    (row, column): (usize, usize),
    sums: &mut Panel,
    target: usize,
) {
    let mut tile = [[simd.splat_f32s(0.0); WIDTH]; HEIGHT];
    let width = WIDTH * size_of::<S::f32s>() / 4;
    let left = &left[row..];
    let last = left.len().checked_sub(HEIGHT).expect("a tile lies within its set");
    for (right, &start) in right.chunks_exact(stride).zip(starts) {
        let right = S::as_simd_f32s(&right[column..][..width]).0;
        assert!(start <= last);
        for (tile, &left) in tile.iter_mut().zip(&left[start..][..HEIGHT]) {
            let left = simd.splat_f32s(left);
            for (sum, &right) in tile.iter_mut().zip(right) {
                *sum = simd.mul_add_e_f32s(left, right, *sum);
            }
        }
    }
    let stride = sums.stride();
    for (i, tile) in tile.iter().enumerate() {
        let totals = &mut cast_slice_mut(&mut sums.values_mut()[(target + i) * stride..])[column..][..width];
        for (total, &sum) in S::as_mut_simd_f32s(totals).0.iter_mut().zip(tile) {
            *total = simd.add_f32s(*total, sum);
        }
    }
}

dispatched! {
    fn add_products(simd; space: &'a mut SingleProducts, parts: &'a [Rounded], orders: &'a [Vec<u32>], span: Range<usize>) -> () {
        let SingleProducts { places, rows, sums, .. } = space;
        // Of two sets, the first mostly keeps its order, and then nothing is copied.
        let right = if parts.len() == 2 && orders[0][span.clone()].iter().zip(span.clone()).all(|(&row, i)| row as usize == i) {
            (&parts[0].0, span.start)
        } else {
            for ((part, order), place) in parts.iter().zip(orders).zip(&places[..parts.len() - 1]) {
                rows.gather(place.start / 2, &part.0, &order[span.clone()]);
            }
            (&*rows, 0)
        };
        let stride = 2 * right.0.stride();
        let right = cast_slice(&right.0.values()[right.1 * right.0.stride()..]);
        let lanes = size_of::<S::f32s>() / 4;
        let widest = if has_many_registers::<S>() { 4 } else { 3 };
        let tiles: usize = places.iter().map(|place| place.len() / TALL * place.start.div_ceil(lanes * widest)).sum();
        let mut ahead = span.end..orders[0].len().min(span.end + DEPTH);
        let each = DEPTH.div_ceil(tiles.max(1));
        for ((Rounded(part), order), place) in parts.iter().zip(orders).zip(&*places).skip(1) {
            let mut starts = [0; DEPTH];
            starts.iter_mut().zip(&order[span.clone()]).for_each(|(start, &row)| *start = row as usize * 2 * part.stride());
            let operands = Operands { left: cast_slice(part.values()), starts: &starts[..span.len()], right, stride };
            let mut vector = 0;
            while vector * lanes < place.start {
                let remaining = place.start.div_ceil(lanes) - vector;
                let width = remaining.div_ceil(remaining.div_ceil(widest));
                let mut row = 0;
                while row < place.len() {
                    // Each tile asks for its share of the next rows.
                    for position in ahead.by_ref().take(each) {
                        for (part, order) in parts.iter().zip(orders) {
                            prefetch_aligned(part.0.row(order[position] as usize));
                        }
                    }
                    // Narrow tiles would wait on their own sums, so they are tall where the rest still divides.
                    let below = place.len() - row;
                    let height = if width <= 2 && (below >= 2 * TALL || below % SHORT != 0) { TALL } else { SHORT };
                    let at = (row, vector * lanes);
                    let target = place.start + row;
                    match (height, width) {
                        (TALL, 1) => tile::<S, TALL, 1>(simd, operands, at, sums, target),
                        (TALL, _) => tile::<S, TALL, 2>(simd, operands, at, sums, target),
                        (_, 1) => tile::<S, SHORT, 1>(simd, operands, at, sums, target),
                        (_, 2) => tile::<S, SHORT, 2>(simd, operands, at, sums, target),
                        (_, 3) => tile::<S, SHORT, 3>(simd, operands, at, sums, target),
                        _ => tile::<S, SHORT, 4>(simd, operands, at, sums, target),
                    }
                    row += height;
                }
                vector += width;
            }
        }
    }
}
