//! The basis of responses that are distances. It spans only what the predictors and covariates do,
//! so the n × n matrix is never decomposed.

use ndarray::{Array1, Axis};

use super::Basis;
use super::basis::Map;
use crate::Result;
use crate::data::Prepared;
use crate::linalg::{eigh, largest_magnitude, orthonormal_basis, product, scale_rows};

impl Basis {
    /// Its roughness is 1 over each eigenvalue, and negative where the distances are not Euclidean.
    pub(super) fn of_distances(prepared: &Prepared, set: usize, others: &[Self]) -> Result<Self> {
        let sample = prepared.sample()?.1;
        let columns = prepared.layout.sets[set].clone();
        let span = orthonormal_basis(&Self::weighted_rows(others, prepared)?)?;
        let rows: Vec<usize> = sample.pairs().map(|(row, _)| row).collect();
        let image = prepared.transposed_times(columns.clone(), &span)?.select(Axis(0), &rows);
        let eigen = eigh(&product(&span.t(), &scale_rows(&image, &prepared.roots()?)))?;
        let total = prepared.total_of_distances(set)?;
        let floor = 1e-13 * largest_magnitude(&eigen.values).max(total);
        let kept: Vec<usize> = (0..span.ncols()).filter(|&i| eigen.values[i].abs() > floor).collect();
        Ok(Self {
            columns,
            roughness: eigen.values.select(Axis(0), &kept).recip(),
            from_products: false,
            weak: false,
            left_out: if total > 0.0 { (sample.len() - 1).saturating_sub(kept.len()) } else { 0 },
            map: Map::Dual(product(&span, &eigen.vectors.select(Axis(1), &kept))),
        })
    }
}

impl Prepared<'_> {
    /// The trace of G, centred and weighted for this sample.
    pub(crate) fn total_of_distances(&self, set: usize) -> Result<f64> {
        let (data, sample) = self.sample()?;
        let own = |position: usize| {
            let column = self.layout.sets[set].start + sample.row(position);
            let cell =
                self.preparation.matrix(self.layout, data, sample.rows(position..position + 1), column..column + 1);
            sample.weight(position) * cell[[0, 0]]
        };
        Ok((0..sample.len()).map(own).collect::<Array1<f64>>().sum())
    }
}
