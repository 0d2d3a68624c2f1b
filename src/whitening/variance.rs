//! How much of a set's sum of squares its own scores, or the covariates, account for.

use ndarray::{Array1, ArrayRef2, Axis};

use super::basis::Map;
use super::{Basis, Decomposition};
use crate::Result;
use crate::data::Prepared;
use crate::linalg::{column_products, column_squares, product, ratio, scale_rows};

impl Basis {
    /// For each of the scores Ua, the share of the set's sum of squares that a regression on it explains.
    pub(crate) fn explained_shares(&self, prepared: &Prepared, a: &ArrayRef2<f64>) -> Result<Array1<f64>> {
        // At length 1, so that the squares of a set in extreme units stay in range.
        let a = &(&a.view() * &column_squares(a).mapv(|squares| ratio(1.0, squares.sqrt())));
        let shares = match &self.map {
            // These save a pass over the rows. A dual basis holds the principal axes.
            Map::Dual(_) => column_squares(&scale_rows(a, &self.sizes())),
            Map::Reduced { rows, gram, size, .. } => {
                let scores = product(rows, a);
                column_products(&scores, &product(gram, &scores)) * *size
            }
            _ => column_squares(&self.back(prepared, a)?),
        };
        let total: f64 = prepared.preparation.squares[self.columns.clone()].iter().sum();
        Ok(shares.mapv_into(|share| ratio(share, total).min(1.0)))
    }
}

impl Decomposition {
    /// For each column of the sets, whether the covariates leave nothing of it.
    pub(super) fn explained_columns(&self, prepared: &Prepared) -> Result<Vec<bool>> {
        let layout = prepared.layout;
        let preparation = &prepared.preparation;
        let columns = layout.main_columns();
        let sets = layout.main_sets().len();
        let rows = prepared.rows.map_or(preparation.total, |(_, sample)| sample.len() as f64);
        // Covariates that span everything are of use under a ridge, and say nothing about any one column.
        if self.bases.get(sets).is_none_or(|covariates| covariates.rank() as f64 + 1.0 >= rows) {
            // Only a column that varied before a regression has a noise level.
            return Ok(columns.map(|j| !preparation.live[j] && preparation.noise[j] > 1e-300).collect());
        }
        let mut explained = Vec::with_capacity(columns.len());
        for (set, basis) in self.bases[..sets].iter().enumerate() {
            let shared = basis.back(prepared, &self.block(set, sets))?.pow2().sum_axis(Axis(1));
            let is_explained =
                |(j, shared): (usize, f64)| preparation.live[j] && shared > (1.0 - 1e-9) * preparation.squares[j];
            explained.extend(basis.columns.clone().zip(shared).map(is_explained));
        }
        Ok(explained)
    }
}
