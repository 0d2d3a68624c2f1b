//! The kernel of a screen: several replicates of the fixed set side by side, times each candidate.

use std::ops::Range;

use ndarray::{Array2, ArrayRef1, ArrayRef2};

use super::family::rank_keys;
use crate::inference::permutation::{Moves, Paired};
use crate::linalg::kernels::{BLOCKS_AT_ONCE, Factor, Panel, SmallBlocks, multiply};
use crate::linalg::{for_each_piece, largest_magnitude, spans};
use crate::resample::{Order, Progress, Replicates, Stream, with_negatives};
use crate::{Result, memory};

/// The candidates that share one gathering of the fixed set.
const BATCH: usize = 16;
/// About how many columns of shuffles stand side by side.
const PANEL_WIDTH: usize = 120;
/// Up to this rank of the fixed set, the singular values of several shuffles are found at once.
const MOST_SMALL: usize = 16;

/// A whitened set, one row a case, and its norm.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Whitened(Panel, f64);

impl Whitened {
    /// `rows` have been multiplied by `factors`.
    pub(super) fn new(rows: &ArrayRef2<f64>, factors: &ArrayRef1<f64>) -> Self {
        Self(Panel::copy_of(rows), largest_magnitude(factors))
    }
}

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Candidates {
    fixed: Whitened,
    candidates: Vec<Whitened>,
    /// The observed order of the fixed set, and then that of each replicate.
    orders: Vec<u32>,
}

impl Candidates {
    /// `sets` are the fixed set, which `moves`, and then the candidates.
    pub(super) fn new(mut sets: Vec<Whitened>, moves: &Moves, replicates: usize, seed: u64) -> Result<Self> {
        let mut fixed = sets.remove(0);
        let cases = fixed.0.rows();
        memory::require((cases as f64 / 2.0 + 80.0) * replicates as f64, || {
            format!("{replicates} resamples of {cases} cases")
        })?;
        let identity: Vec<u32> = (0..cases as u32).collect();
        let mut orders = identity.repeat(replicates + 1);
        let batches = orders[cases..].chunks_mut(64 * cases);
        for_each_piece(batches.zip(spans(0..replicates, 64)), |(orders, replicates)| {
            let mut scratch = Vec::new();
            for (order, replicate) in orders.chunks_exact_mut(cases).zip(replicates) {
                moves.arrange(&mut Order::Drawn(Stream::new(seed, replicate)), 1, &identity, order, &mut scratch);
            }
        });
        if matches!(moves, Moves::Flips(_)) {
            fixed.0 = with_negatives(&fixed.0);
        }
        Ok(Self { fixed, candidates: sets, orders })
    }

    /// For each candidate of `range`: its canonical correlation, its observed key, and its null keys.
    pub(crate) fn compute(&self, range: Range<usize>, progress: &Progress) -> Result<Array2<f64>> {
        let (cases, rank) = (self.candidates[0].0.rows(), self.fixed.0.columns());
        let (count, at_once) = (self.orders.len() / cases, if rank <= MOST_SMALL { BLOCKS_AT_ONCE } else { 1 });
        let in_panel = (PANEL_WIDTH / rank / at_once).max(1) * at_once;
        let widest = self.candidates[range.clone()].iter().map(|candidate| candidate.0.columns()).max().unwrap_or(0);
        Replicates { range, width: 1 + count, grain: BATCH, progress }.run(
            || {
                (
                    Panel::for_gathering(cases, in_panel * rank),
                    Panel::zeros(widest, in_panel * rank),
                    SmallBlocks::default(),
                )
            },
            |(shuffled, products, small), first, rows| {
                let batch = &self.candidates[first..][..rows.len() / (1 + count)];
                let mut pairs: Vec<_> = batch
                    .iter()
                    .map(|candidate| (at_once == 1).then(|| Paired::new(rank, candidate.0.columns())))
                    .collect();
                rows.fill(0.0);
                for shuffles in spans(0..count, in_panel) {
                    progress.check()?;
                    for (place, shuffle) in shuffles.clone().enumerate() {
                        shuffled.gather(place * rank, &self.fixed.0, &self.orders[shuffle * cases..][..cases]);
                    }
                    let varying = batch
                        .iter()
                        .zip(&mut pairs)
                        .zip(rows.chunks_exact_mut(1 + count))
                        .filter(|((candidate, _), _)| candidate.0.columns() > 0);
                    for ((Whitened(candidate, _), pair), row) in varying {
                        multiply(
                            products,
                            0,
                            0..candidate.columns(),
                            Factor::at(candidate, 0, 0).transposed(),
                            shuffled,
                        );
                        for (place, values) in row[1..][shuffles.clone()].chunks_mut(at_once).enumerate() {
                            let blocks = Factor::at(products, 0, place * at_once * rank);
                            if let Some(pair) = pair {
                                pair.load(blocks);
                                values[0] = pair.largest();
                            } else {
                                values
                                    .copy_from_slice(&small.largest(blocks, candidate.columns(), rank)[..values.len()]);
                            }
                        }
                    }
                }
                for (candidate, row) in batch.iter().zip(rows.chunks_exact_mut(1 + count)) {
                    row[0] = row[1];
                    rank_keys(&mut row[1..], candidate.1 * self.fixed.1);
                }
                Ok(())
            },
        )
    }
}
