//! The kernel for sparse weights: fits every replicate again, from its own start.

use super::arrangement::Arrangement;
use super::readout::{Readout, Readouts};
use super::stage::{Kernel, Stage};
use crate::Result;
use crate::inference::null::Moves;
use crate::linalg::kernels::LANES;
use crate::problem::{Coupling, Limit, SetColumns, Turns};
use crate::resample::{Order, Progress};

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct SparseTurns {
    pub sets: Vec<SetColumns>,
    pub coupling: Coupling,
    /// The output column of each candidate, and its limit for each set. They share their start.
    pub candidates: Vec<(usize, Vec<Limit>)>,
}

impl SparseTurns {
    pub(super) fn into_stage(self, moves: Moves) -> Stage {
        let by_ridge = self.candidates.iter().map(|&(column, _)| Readout::of_columns(vec![Some(column)], None));
        let readouts = Readouts::of_columns(by_ridge.collect());
        let cost = self.sets.iter().map(|set| 10.0 * (set.dim().0 * set.dim().1) as f64).sum();
        Stage { readouts, moves, kernel: Kernel::Sparse(self), cost }
    }

    pub(super) fn workspace_size(&self) -> f64 {
        self.sets.iter().map(|set| (LANES * (3 * set.dim().0 + set.dim().1)) as f64).sum()
    }
}

pub(super) struct SparseSpace<'a> {
    sparse: &'a SparseTurns,
    moves: &'a Moves,
    arrangement: Arrangement,
    turns: Turns<'a>,
}

impl<'a> SparseSpace<'a> {
    pub(super) fn new(sparse: &'a SparseTurns, moves: &'a Moves) -> Self {
        let SparseTurns { sets, coupling, .. } = sparse;
        let arrangement = Arrangement::new(sets.len(), sets[0].dim().0);
        Self { sparse, moves, arrangement, turns: Turns::for_test(sets, coupling) }
    }

    /// Fills the wanted columns of at most [`LANES`] rows.
    pub(super) fn run<'o>(
        &mut self,
        order: &impl Fn(usize) -> Order<'o>,
        wanted: &impl Fn(usize) -> bool,
        rows: &mut [f64],
        width: usize,
        progress: &Progress,
    ) -> Result<()> {
        let lanes = rows.len() / width;
        for lane in 0..lanes {
            progress.check()?;
            self.arrangement.draw(order(lane), self.moves);
            self.turns.orders(lane).clone_from_slice(&self.arrangement.orders);
            self.turns.find_start(lane);
        }
        for (column, limits) in self.sparse.candidates.iter().filter(|(column, _)| wanted(*column)) {
            self.turns.run(lanes, limits, &|| progress.check())?;
            (0..lanes).for_each(|lane| rows[lane * width + column] = self.turns.association(lane));
        }
        Ok(())
    }
}
