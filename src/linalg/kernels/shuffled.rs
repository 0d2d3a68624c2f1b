//! The cross-products between shuffled sets times one vector, in one pass and without forming them.

use pulp::{Simd, WithSimd};

use super::Panel;
use super::simd::{dispatched, prefetch_line};

/// The rows that share each load of the vectors.
const ROWS: usize = 4;

/// The vectors, with a row for each set.
pub struct ShuffledProduct {
    /// What is multiplied. It must be 0 past each set's columns.
    pub vector: Panel,
    /// For set k, the sum over the other sets j of Y_k'Y_j x_j.
    pub image: Panel,
    /// For each set, the scores of the rows in hand, and the sum of those of the sets before it.
    scores: Vec<[f64; ROWS]>,
    earlier: Vec<[f64; ROWS]>,
}

impl ShuffledProduct {
    /// A workspace for `parts`.
    pub fn new(parts: &[Panel]) -> Self {
        let vector = Panel::zeros(parts.len(), parts.iter().map(Panel::stride).max().unwrap_or(0));
        let scores = vec![[0.0; ROWS]; parts.len()];
        Self { image: vector.clone(), vector, earlier: scores.clone(), scores }
    }

    /// Sets the image, for `parts` in these orders. Their padding must be 0.
    pub fn apply(&mut self, parts: &[Panel], orders: &[Vec<u32>]) {
        apply(self, parts, orders);
    }
}

/// The rows from position `first` on. Past the end the last repeats.
#[inline(always)]
fn rows<'a, S: Simd>(part: &'a Panel, order: &[u32], first: usize) -> [&'a [S::f64s]; ROWS] {
    let mut rows = [&[][..]; ROWS];
    let length = part.columns().next_multiple_of(size_of::<S::f64s>() / 8);
    for (i, row) in rows.iter_mut().enumerate() {
        let start = order[(first + i).min(order.len() - 1)] as usize * part.stride();
        *row = S::as_simd_f64s(&part.values()[start..][..length]).0;
    }
    rows
}

dispatched! {
    fn apply(simd; space: &'a mut ShuffledProduct, parts: &'a [Panel], orders: &'a [Vec<u32>]) -> () {
        let ShuffledProduct { vector, image, scores, earlier } = space;
        let cases = orders[0].len();
        image.values_mut().fill(0.0);
        for first in (0..cases).step_by(ROWS) {
            let mut totals = [0.0; ROWS];
            for (set, (part, order)) in parts.iter().zip(orders).enumerate() {
                let rows = rows::<S>(part, order, first);
                let mut sums = [simd.splat_f64s(0.0); ROWS];
                for (j, &x) in S::as_simd_f64s(vector.row(set)).0[..rows[0].len()].iter().enumerate() {
                    for i in 0..ROWS {
                        sums[i] = simd.mul_add_e_f64s(rows[i][j], x, sums[i]);
                    }
                }
                earlier[set] = totals;
                for i in 0..ROWS {
                    scores[set][i] = if first + i < cases { simd.reduce_sum_f64s(sums[i]) } else { 0.0 };
                    totals[i] += scores[set][i];
                }
            }
            // The total less a set's own scores would lose those of a much smaller set.
            let mut later = [0.0; ROWS];
            for (set, (part, order)) in parts.iter().zip(orders).enumerate().rev() {
                let ahead = rows::<S>(part, order, first + 2 * ROWS);
                let rows = rows::<S>(part, order, first);
                let mut others = [simd.splat_f64s(0.0); ROWS];
                for i in 0..ROWS {
                    others[i] = simd.splat_f64s(earlier[set][i] + later[i]);
                    later[i] += scores[set][i];
                }
                for (j, y) in S::as_mut_simd_f64s(image.row_mut(set)).0[..rows[0].len()].iter_mut().enumerate() {
                    // Fetches in a burst would stall the products.
                    if (j * size_of::<S::f64s>()).is_multiple_of(64) {
                        ahead.iter().for_each(|row| prefetch_line(row.as_ptr().wrapping_add(j)));
                    }
                    let mut sum = *y;
                    for i in 0..ROWS {
                        sum = simd.mul_add_e_f64s(rows[i][j], others[i], sum);
                    }
                    *y = sum;
                }
            }
        }
    }
}
