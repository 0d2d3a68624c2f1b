//! Sets that are not whitened, and whose levels count as in correspondence analysis.

use ndarray::{Array1, Array2, s};

use super::basis::Map;
use super::{Basis, Recipe};
use crate::Result;
use crate::data::{Preparation, Prepared};
use crate::linalg::{eigh, product, rank_of, ratio, scale_rows};

impl Recipe {
    /// Ω, by whose roots the columns of a set are multiplied to give Y: for a level, 1 over its
    /// share of the cases, or 0 if it is excluded. `None` where all are 1.
    pub(crate) fn column_weights(&self, preparation: &Preparation, set: usize) -> Option<Array1<f64>> {
        let columns = self.layout.main_sets().get(set).filter(|_| self.weighs_levels && self.stays_unwhitened(set))?;
        let mut coded = self.layout.blocks_in(columns).filter(|block| !block.is_numeric()).peekable();
        coded.peek()?;
        let mut weights = Array1::ones(columns.len());
        for j in coded.flat_map(|block| block.columns.clone()) {
            let count = preparation.mean[j] * preparation.observed[j];
            weights[j - columns.start] = if self.excluded.contains(&j) { 0.0 } else { ratio(preparation.total, count) };
        }
        Some(weights)
    }
}

impl Basis {
    /// Turns the basis to the principal axes of XΩX'. What only excluded columns span gets size 0.
    pub(super) fn reweighed(self, prepared: &Prepared, column_weights: &Array1<f64>) -> Result<Self> {
        let identity = Array2::eye(self.rank());
        let (weights, back) = self.weights_and_back(prepared, &identity, &identity)?;
        let eigen = eigh(&product(&back.t(), &scale_rows(&back, column_weights)))?;
        let rank = rank_of(&eigen.values, 1e-12);
        let mut roughness = eigen.values.recip();
        roughness.slice_mut(s![rank..]).fill(f64::INFINITY);
        let mut weights = product(&weights, &eigen.vectors);
        let back = product(&back, &eigen.vectors);
        let shortest = scale_rows(&back.slice(s![.., ..rank]), column_weights) * roughness.slice(s![..rank]);
        weights.slice_mut(s![.., ..rank]).assign(&shortest);
        Ok(Self { roughness, map: Map::Primal { weights, back }, ..self })
    }
}
