//! The sets of a fit as a test of cases sees them: freed of strata and covariates.

use ndarray::{Array1, Array2, s};

use super::columns::{Columns, Whitening};
use crate::Result;
use crate::data::{Labelling, Prepared};
use crate::inference::permutation::moves::{Exchangeability, RowSizes, share_directions};
use crate::linalg::{add_product, column_squares, orthonormal_basis, product, scale_rows};
use crate::whitening::{Decomposition, leverages};

pub(super) struct Subject<'a> {
    pub prepared: &'a Prepared<'a>,
    pub decomposition: &'a Decomposition,
    pub exchangeability: &'a Exchangeability,
    pub columns: &'a Columns,
    /// For each ridge of the grid.
    pub whitenings: Vec<Whitening>,
}

impl Subject<'_> {
    /// From `rows` of the bases: the whitened sets at ridge number `index`, each less its part of the
    /// `a` earlier eigenvectors, and the scores of those. Sparse sets stay whole, and each gives its own scores.
    pub(super) fn without_earlier(&self, rows: &Array2<f64>, index: usize, a: usize) -> Result<[Array2<f64>; 2]> {
        let Whitening { factors, earlier } = &self.whitenings[index];
        if self.columns.problem.selection.is_some() {
            let count = (a * self.decomposition.sets.len()).min(earlier.ncols());
            return Ok([rows * factors, product(rows, &earlier.slice(s![.., ..count]))]);
        }
        let (mut whitened, earlier) = (rows * factors, earlier.slice(s![.., ..a]));
        let scores = product(&whitened, &earlier);
        for set in self.decomposition.sets.iter().filter(|_| a > 0) {
            let span = orthonormal_basis(&earlier.slice(s![set.clone(), ..]))?;
            let along = product(&whitened.slice(s![.., set.clone()]), &span);
            add_product(whitened.slice_mut(s![.., set.clone()]), -1.0, &along, &span.t());
        }
        Ok([whitened, scores])
    }

    /// Whether, after `a` components at ridge number `index`, the same rows are large, or alike, in every set.
    pub(super) fn has_uneven_rows(&self, index: usize, a: usize) -> Result<bool> {
        let ((data, sample), groups) = (self.prepared.sample()?, &self.exchangeability.groups);
        let counts: Array1<f64> = sample.pairs().map(|(_, weight)| weight).collect();
        let [mut rows, scores] = self.without_earlier(&self.decomposition.rows(self.prepared)?, index, a)?;
        let scores = scale_rows(&orthonormal_basis(&scale_rows(&scores, &counts.sqrt()))?, &counts.sqrt().recip());
        let along = product(&scale_rows(&scores, &counts).t(), &rows);
        add_product(rows.view_mut(), -1.0, &scores, &along);
        let leverages = leverages(self.prepared, &self.exchangeability.strata)? + column_squares(&scores.t());
        let within: Vec<Labelling> = self.exchangeability.groups_by_set(data, sample, groups)?;
        let sets = &self.decomposition.sets;
        let sizes = RowSizes::new(counts, &leverages, groups).of_all_pairs(&rows, sets, &within);
        Ok(sizes.is_strong(1) || share_directions(&rows, sets, groups))
    }
}
