//! The kernel of a screen: several shuffles of the fixed set side by side, times each candidate.

use std::ops::Range;

use ndarray::{Array2, Axis};

use super::family::rank_keys;
use crate::data::{Data, Sample};
use crate::inference::permutation::{Exchangeability, Paired, ln_orders};
use crate::linalg::kernels::{ABREAST, Factor, Panel, SingularAbreast, multiply};
use crate::linalg::{TheilBasis, for_each_piece, largest_magnitude, map_pieces, spans};
use crate::resample::{Groups, Order, Progress, Replicates, Stream};
use crate::whitening::{Basis, regressors};
use crate::{Error, Result, memory};

/// The candidates that share one gathering of the fixed set.
const BATCH: usize = 16;
/// About how many columns of shuffles stand side by side.
const PANEL_WIDTH: usize = 120;
/// Up to this rank of the fixed set, the singular values of several shuffles are found at once.
const MOST_SMALL: usize = 16;

/// A whitened set, one row a case, and its norm.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Whitened(Panel, f64);

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Candidates {
    fixed: Whitened,
    candidates: Vec<Whitened>,
    /// The observed order of the fixed set, and then each shuffle.
    orders: Vec<u32>,
    pub(super) ln_shuffles: f64,
    /// Whether some pair has more dimensions than the rows.
    pub(super) saturated: bool,
}

impl Candidates {
    pub(super) fn new(
        design: &Exchangeability,
        data: &Data,
        sample: &Sample,
        ridges: [f64; 2],
        shuffles: usize,
        seed: u64,
        progress: &Progress,
    ) -> Result<Self> {
        let prepared = design.recipe.prepare_rows(data, sample, design.within())?;
        let bases = design.recipe.bases(&prepared, &[])?;
        if bases[0].rank() == 0 {
            let set = prepared.layout.names[0].clone();
            return Err(if prepared.preparation.is_adjusted() {
                Error::ExplainedByCovariates { set }
            } else {
                Error::NoVariation { set }
            });
        }
        let cases = sample.cases(bases.iter().map(|basis| basis.rank() + 8).sum())?;
        memory::require((cases.len() as f64 / 2.0 + 80.0) * shuffles as f64, || {
            format!("{shuffles} shuffles of {} cases", cases.len())
        })?;
        let (mut strata, mut theil) = (design.strata.select(&cases), None);
        if design.recipe.regress {
            let basis = TheilBasis::new(&regressors(&prepared, &design.strata)?.select(Axis(0), &cases))?;
            (strata, theil) = (design.kept_groups(&cases, &basis)?, Some(basis));
        }
        let whiten = |basis: &Basis, ridge: f64| {
            progress.check()?;
            let factors = basis.checked_factors(ridge)?;
            let rows = (basis.rows(&prepared, 0..sample.len())? * &factors).select(Axis(0), &cases);
            Ok(Whitened(
                Panel::copy_of(&theil.as_ref().map_or_else(|| rows.clone(), |theil| theil.residuals(&rows))),
                largest_magnitude(&factors),
            ))
        };
        let candidates = map_pieces::<_, _, Result<_>>(&bases[1..], |basis| whiten(basis, ridges[1]))?;
        let (identity, groups): (Vec<u32>, _) = ((0..strata.labels.len() as u32).collect(), Groups::new(&strata));
        let mut orders = identity.repeat(shuffles + 1);
        let batches = orders[identity.len()..].chunks_mut(64 * identity.len());
        for_each_piece(batches.zip(spans(0..shuffles, 64)), |(orders, replicates)| {
            let mut scratch = Vec::new();
            for (order, replicate) in orders.chunks_exact_mut(identity.len()).zip(replicates) {
                Order::Drawn(Stream::new(seed, replicate)).arrange(1, &groups, &identity, order, &mut scratch);
            }
        });
        let freedom = sample.len().saturating_sub(prepared.preparation.removed);
        let saturated = bases[1..].iter().any(|basis| basis.rank() + bases[0].rank() > freedom);
        Ok(Self {
            fixed: whiten(&bases[0], ridges[0])?,
            candidates,
            orders,
            ln_shuffles: ln_orders(&strata, |_| 1.0),
            saturated,
        })
    }

    /// For each candidate of `range`: its canonical correlation, its observed key, and its null keys.
    pub(crate) fn compute(&self, range: Range<usize>, progress: &Progress) -> Result<Array2<f64>> {
        let (cases, rank) = (self.fixed.0.rows(), self.fixed.0.columns());
        let (count, at_once) = (self.orders.len() / cases, if rank <= MOST_SMALL { ABREAST } else { 1 });
        let abreast = (PANEL_WIDTH / rank / at_once).max(1) * at_once;
        let widest = self.candidates[range.clone()].iter().map(|candidate| candidate.0.columns()).max().unwrap_or(0);
        Replicates { range, width: 1 + count, grain: BATCH, progress }.run(
            || {
                (
                    Panel::for_gathering(cases, abreast * rank),
                    Panel::zeros(widest, abreast * rank),
                    SingularAbreast::default(),
                )
            },
            |(shuffled, products, small), first, rows| {
                let batch = &self.candidates[first..][..rows.len() / (1 + count)];
                let mut pairs: Vec<_> = batch
                    .iter()
                    .map(|candidate| (at_once == 1).then(|| Paired::new(rank, candidate.0.columns())))
                    .collect();
                rows.fill(0.0);
                for shuffles in spans(0..count, abreast) {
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
