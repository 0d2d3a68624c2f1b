//! Takes the shortest way from a sample to a decomposition that serves what will be asked of it.

use super::{Decomposition, Recipe};
use crate::Result;
use crate::data::{Data, Prepared, Sample};

/// What alone will be asked of a decomposition: the leading components at some ridges.
#[derive(Clone, Copy)]
pub(crate) struct Focus<'a> {
    /// Each has one ridge for each set, or one for all.
    pub grid: &'a [Vec<f64>],
    pub count: usize,
    /// Whether no more components exist than the smaller of two sets has dimensions.
    pub is_paired: bool,
    /// Whether all pairs of sets count alike.
    pub is_complete: bool,
}

/// A prepared sample, its decomposition, and its checksum if that came for free.
pub(crate) type Analysis<'a> = (Prepared<'a>, Decomposition, Option<u64>);

impl Recipe {
    /// Whether a [`Focus`] spares it the cross-products of an item with many levels.
    pub(crate) fn reduces_items(&self) -> bool {
        self.works_by_tables() || self.outweighing_item().is_some()
    }

    /// With a `focus`, the bases may leave out what cannot matter. `ranks` are as in [`Self::decompose`].
    pub(crate) fn analyse<'a>(
        &'a self,
        data: &'a Data<'a>,
        sample: &'a Sample,
        ranks: &[usize],
        focus: Option<Focus>,
    ) -> Result<Analysis<'a>> {
        // The general way has the better message for a ridge that leaves nothing.
        let focus = focus.filter(|focus| focus.grid.iter().flatten().all(|&ridge| ridge < 1e50));
        if let Some(focus) = focus.filter(|_| self.reduces_items()) {
            let prepared = self.prepare_rows(data, sample, None)?;
            let reduced = match self.outweighing_item() {
                _ if self.works_by_tables() && focus.is_complete => self.decompose_by_tables(&prepared, focus)?,
                Some(item) => self.decompose_beside_item(&prepared, ranks, item, focus)?,
                None => None,
            };
            if let Some(decomposition) = reduced {
                return Ok((prepared, decomposition, None));
            }
        }
        let (prepared, checksum) = self.prepare_within(data, sample, None)?;
        let decomposition = self.decompose_wide(&prepared, ranks, focus)?;
        Ok((prepared, decomposition, checksum))
    }
}
