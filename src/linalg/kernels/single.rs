//! Cross-products of shuffled sets in single precision: twice as fast, with a known bound on the error.

use std::ops::Range;

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::simd::{dispatched, prefetch_aligned};
use super::{Factor, Panel};
use crate::linalg::{offsets, spans};

/// The rows of a tile. Sets are padded to whole tiles.
const HEIGHT: usize = 4;
/// The rows that are gathered at a time.
const DEPTH: usize = 96;

/// A set in single precision. Each cell of the panel holds two values, so that it gathers as any other.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Rounded(Panel);

impl Rounded {
    /// `part`, rounded.
    pub fn new(part: &Panel) -> Self {
        let mut pairs = Panel::tight(part.rows(), part.columns().next_multiple_of(HEIGHT) / 2);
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
        let places = offsets(sets.iter().map(|set| set.len().next_multiple_of(HEIGHT)));
        let (width, size) = (places[places.len() - 1].end, sets[sets.len() - 1].end);
        let (rows, sums) = (Panel::for_gathering(DEPTH, width / 2), Panel::zeros(width, width / 2));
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
        self.sums.values_mut().fill(0.0);
        for span in spans(0..orders[0].len(), DEPTH) {
            for ((part, order), place) in parts.iter().zip(orders).zip(&self.places) {
                self.rows.gather(place.start / 2, &part.0, &order[span.clone()]);
            }
            add_products(self, parts, orders, span);
        }
        let sets = || self.sets.iter().zip(&self.places);
        for (index, (set, place)) in sets().enumerate() {
            for (row, source) in set.clone().zip(place.clone()) {
                let (to, from) = (self.widened.row_mut(row), cast_slice::<f64, f32>(self.sums.row(source)));
                for (set, place) in sets().take(index) {
                    to[set.clone()].iter_mut().zip(&from[place.clone()]).for_each(|(to, &x)| *to = x.into());
                }
            }
        }
        Factor::at(&self.widened, 0, 0)
    }

    /// Adds `HEIGHT` rows by `WIDTH` vectors, from (`row`, `column`).
    #[inline(always)]
    fn tile<S: Simd, const WIDTH: usize>(&mut self, simd: S, depth: usize, row: usize, column: usize) {
        let (stride, width) = (self.rows.stride(), WIDTH * size_of::<S::f32s>() / 4);
        let mut sums = [[simd.splat_f32s(0.0); WIDTH]; HEIGHT];
        for values in cast_slice::<f64, f32>(self.rows.values()).chunks_exact(2 * stride).take(depth) {
            let right = S::as_simd_f32s(&values[column..][..width]).0;
            for (sums, &left) in sums.iter_mut().zip(&values[row..][..HEIGHT]) {
                let left = simd.splat_f32s(left);
                for (sum, &right) in sums.iter_mut().zip(right) {
                    *sum = simd.mul_add_e_f32s(left, right, *sum);
                }
            }
        }
        let stride = self.sums.stride();
        for (i, sums) in sums.iter().enumerate() {
            let target = &mut cast_slice_mut(&mut self.sums.values_mut()[(row + i) * stride..])[column..][..width];
            for (total, &sum) in S::as_mut_simd_f32s(target).0.iter_mut().zip(sums) {
                *total = simd.add_f32s(*total, sum);
            }
        }
    }
}

dispatched! {
    fn add_products(simd; space: &'a mut SingleProducts, parts: &'a [Rounded], orders: &'a [Vec<u32>], span: Range<usize>) -> () {
        let (lanes, widest) = (size_of::<S::f32s>() / 4, if S::REGISTER_COUNT >= 32 { 4 } else { 3 });
        let tiles: usize = space.places.iter().map(|place| place.len() / HEIGHT * place.start.div_ceil(lanes * widest)).sum();
        let (mut ahead, each) = (span.end..orders[0].len().min(span.end + DEPTH), DEPTH.div_ceil(tiles.max(1)));
        for set in 1..space.places.len() {
            let (place, mut vector) = (space.places[set].clone(), 0);
            while vector * lanes < place.start {
                let left = place.start.div_ceil(lanes) - vector;
                let width = left.div_ceil(left.div_ceil(widest));
                for row in place.clone().step_by(HEIGHT) {
                    // Each tile asks for its share of the next gathering.
                    for position in ahead.by_ref().take(each) {
                        for (part, order) in parts.iter().zip(orders) {
                            prefetch_aligned(part.0.row(order[position] as usize));
                        }
                    }
                    match width {
                        1 => space.tile::<S, 1>(simd, span.len(), row, vector * lanes),
                        2 => space.tile::<S, 2>(simd, span.len(), row, vector * lanes),
                        3 => space.tile::<S, 3>(simd, span.len(), row, vector * lanes),
                        _ => space.tile::<S, 4>(simd, span.len(), row, vector * lanes),
                    }
                }
                vector += width;
            }
        }
    }
}
