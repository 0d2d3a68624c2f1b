//! The kernel of a screen: several replicates of the fixed set side by side, times each candidate.

use std::ops::Range;

use ndarray::{Array2, ArrayRef1, ArrayRef2, Axis, aview1};

use crate::inference::kernels::Paired;
use crate::inference::null::Moves;
use crate::inference::pvalues::Tally;
use crate::inference::pvalues::families::rank_keys;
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
    stop_after: Option<usize>,
}

impl Candidates {
    /// `sets` are the fixed set, which `moves`, and then the candidates.
    pub(super) fn new(
        mut sets: Vec<Whitened>,
        moves: &Moves,
        replicates: usize,
        stop_after: Option<usize>,
        seed: u64,
    ) -> Result<Self> {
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
        if moves.negates() {
            fixed.0 = with_negatives(&fixed.0);
        }
        Ok(Self { fixed, candidates: sets, orders, stop_after })
    }

    /// For each candidate of `range`: its canonical correlation, and then its observed key and its
    /// null keys; or with `stop_after`, its p-value and the replicates that it used.
    pub(crate) fn compute(&self, range: Range<usize>, progress: &Progress) -> Result<Array2<f64>> {
        let count = self.orders.len() / self.candidates[0].0.rows();
        let widest = self.candidates[range.clone()].iter().map(|candidate| candidate.0.columns()).max().unwrap_or(0);
        // Candidates that stop leave the gathering to the few that go on, so more must share it.
        let (width, grain) =
            if self.stop_after.is_some() { (3, (range.len() / 16).clamp(BATCH, 256)) } else { (1 + count, BATCH) };
        Replicates { range, width, grain, progress }.run(
            || Workspace::new(&self.fixed.0, self.candidates[0].0.rows(), widest),
            |space, first, rows| {
                let batch = self.candidates[first..].iter().zip(rows.chunks_exact_mut(width));
                let mut open: Vec<_> = batch.map(|(candidate, row)| Open::new(candidate, row, space)).collect();
                for shuffles in spans(0..count, space.in_panel) {
                    progress.check()?;
                    space.gather(&self.fixed.0, &self.orders, shuffles.clone());
                    open.retain_mut(|one| one.advance(space, self, shuffles.clone()));
                    if open.is_empty() {
                        break;
                    }
                }
                for Open { candidate, row, .. } in open.into_iter().filter(|_| self.stop_after.is_none()) {
                    rank_keys(&mut row[1..], candidate.1 * self.fixed.1);
                }
                Ok(())
            },
        )
    }
}

/// A candidate that needs more replicates.
struct Open<'a> {
    candidate: &'a Whitened,
    row: &'a mut [f64],
    /// Its own solver, if the fixed set is too wide for [`SmallBlocks`].
    pair: Option<Paired>,
    tally: Option<Tally>,
}

impl<'a> Open<'a> {
    fn new(candidate: &'a Whitened, row: &'a mut [f64], space: &Workspace) -> Self {
        let pair = (space.rank > MOST_SMALL && candidate.0.columns() > 0)
            .then(|| Paired::new(space.rank, candidate.0.columns()));
        Self { candidate, row, pair, tally: None }
    }

    /// Takes the gathered `shuffles`, of which number 0 is the observed order. False if it has stopped.
    fn advance(&mut self, space: &mut Workspace, plan: &Candidates, shuffles: Range<usize>) -> bool {
        let values = space.correlations(&self.candidate.0, self.pair.as_mut(), shuffles.len());
        if shuffles.start == 0 {
            self.row[0] = values[0];
        }
        if plan.stop_after.is_none() {
            self.row[1..][shuffles].copy_from_slice(values);
            return true;
        }
        let tally = self
            .tally
            .get_or_insert_with(|| Tally::new(&values[..1], &[self.candidate.1 * plan.fixed.1], plan.stop_after));
        tally.add(&aview1(&values[usize::from(shuffles.start == 0)..]).insert_axis(Axis(1)));
        (self.row[1], self.row[2]) = (tally.pvalues()[0], tally.used()[0] as f64);
        tally.open()[0]
    }
}

struct Workspace {
    /// That of the fixed set.
    rank: usize,
    /// How many shuffles stand side by side.
    in_panel: usize,
    shuffled: Panel,
    products: Panel,
    small: SmallBlocks,
    values: Vec<f64>,
}

impl Workspace {
    fn new(fixed: &Panel, cases: usize, widest: usize) -> Self {
        let rank = fixed.columns();
        let at_once = if rank <= MOST_SMALL { BLOCKS_AT_ONCE } else { 1 };
        let in_panel = (PANEL_WIDTH / rank / at_once).max(1) * at_once;
        let shuffled = Panel::for_gathering(cases, in_panel * rank);
        let products = Panel::zeros(widest, in_panel * rank);
        Self { rank, in_panel, shuffled, products, small: SmallBlocks::default(), values: vec![0.0; in_panel] }
    }

    fn gather(&mut self, fixed: &Panel, orders: &[u32], shuffles: Range<usize>) {
        let cases = self.shuffled.rows();
        for (place, shuffle) in shuffles.enumerate() {
            self.shuffled.gather(place * self.rank, fixed, &orders[shuffle * cases..][..cases]);
        }
    }

    /// The first canonical correlation of `candidate` with each of `count` gathered shuffles.
    fn correlations(&mut self, candidate: &Panel, pair: Option<&mut Paired>, count: usize) -> &[f64] {
        let values = &mut self.values[..count];
        let rank = self.rank;
        let width = candidate.columns();
        multiply(&mut self.products, 0, 0..width, Factor::at(candidate, 0, 0).transposed(), &self.shuffled);
        let block = |place: usize| Factor::at(&self.products, 0, place * rank);
        if width == 0 {
            values.fill(0.0);
        } else if let Some(pair) = pair {
            for (place, value) in values.iter_mut().enumerate() {
                pair.load(block(place));
                *value = pair.largest();
            }
        } else {
            for (place, values) in values.chunks_mut(BLOCKS_AT_ONCE).enumerate() {
                values.copy_from_slice(&self.small.largest(block(place * BLOCKS_AT_ONCE), width, rank)[..values.len()]);
            }
        }
        values
    }
}
