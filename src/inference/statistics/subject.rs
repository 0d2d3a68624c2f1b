//! The sets of a fit as a test of cases sees them: freed of strata and covariates.

use ndarray::{Array1, Array2, Axis};

use super::columns::TestColumns;
use super::sets::{SetValues, values_of_set};
use crate::data::Prepared;
use crate::inference::null::{Exchangeability, Rows, without_noise};
use crate::linalg::{product, ratio, side_by_side};
use crate::whitening::Decomposition;
use crate::{Result, memory};

#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub prepared: &'a Prepared<'a>,
    pub decomposition: &'a Decomposition,
    pub exchangeability: &'a Exchangeability,
    pub rows: &'a Rows,
    pub columns: &'a TestColumns,
}

impl Subject<'_> {
    /// The weight of each position in the fit.
    pub(super) fn weights(&self) -> Result<Array1<f64>> {
        Ok(self.prepared.sample()?.1.pairs().map(|(_, weight)| weight).collect())
    }

    /// Each set at each position. Unless they `are_told_apart`, principal components may stand for its columns.
    pub(super) fn sets(&self, are_told_apart: bool) -> Result<Vec<SetValues>> {
        let recipe = &self.exchangeability.recipe;
        let is_plain = !are_told_apart && !recipe.layout.has_gaps() && recipe.penalties.iter().all(Option::is_none);
        let width = if is_plain { self.decomposition.size() } else { recipe.layout.main_columns().len() };
        let count = self.rows.len();
        memory::require(3.0 * count as f64 * width as f64, || format!("{count} rows of {width} columns"))?;
        let of_set = |(set, basis)| {
            let penalty = recipe.penalties.get(set).and_then(Option::as_deref).cloned();
            let weights = recipe.column_weights(&self.prepared.preparation, set);
            let values = values_of_set(self.prepared, basis, are_told_apart || penalty.is_some() || weights.is_some())?;
            let values = weights.into_iter().fold(values, |values, weights| values * weights.sqrt());
            Ok(SetValues { values, penalty })
        };
        let mut sets = self.decomposition.bases.iter().enumerate().map(of_set).collect::<Result<Vec<_>>>()?;
        self.pin_excluded_answers(&mut sets)?;
        Ok(sets)
    }

    /// An item with excluded levels has two orthogonal parts: whether the answer is kept, and which it
    /// is. The first joins set 0, which never moves, and the second has gaps. Since a set's own
    /// block counts, the eigenvalues are the same.
    fn pin_excluded_answers(&self, sets: &mut [SetValues]) -> Result<()> {
        let (data, sample) = self.prepared.sample()?;
        let mut pinned: Vec<Array2<f64>> = Vec::new();
        for (set, is_excluded) in self.exchangeability.excluded_answers(data, sample) {
            let weights = self.exchangeability.recipe.column_weights(&self.prepared.preparation, set);
            let Some(shares) = weights.map(|weights| weights.mapv(|weight| ratio(1.0, weight))) else { continue };
            let direction = (&shares * ratio(1.0, shares.sum())).sqrt().insert_axis(Axis(1));
            let values = &mut sets[set].values;
            let is_kept = product(values, &direction);
            *values = without_noise(&*values - product(&is_kept, &direction.t()), values);
            let excluded = values.rows_mut().into_iter().zip(is_excluded).filter(|(_, is_excluded)| *is_excluded);
            excluded.for_each(|(mut row, _)| row.fill(f64::NAN));
            pinned.push(is_kept);
        }
        if !pinned.is_empty() {
            let parts: Vec<_> = [&sets[0].values].into_iter().chain(&pinned).map(|part| part.view()).collect();
            sets[0].values = side_by_side(self.rows.len(), &parts);
        }
        Ok(())
    }
}
