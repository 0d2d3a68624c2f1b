//! Aids to reading a multiple-set fit. Without ridge they are those of FactoMineR, as fractions.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1, s};

use super::MultisetFit;
use crate::data::{Data, Set, Source};
use crate::estimator::Estimator;
use crate::linalg::{
    column_products, contributions, eigh, for_each_piece, product, ratio, scale_rows, shares, spans, squared_cosines,
};
use crate::problem::{Blocks, Coupling};
use crate::whitening::Supplementary;
use crate::{Error, Result};

/// A correction of the eigenvalues of MCA for the diagonal of the Burt table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Adjustment {
    /// Shares of the mean inertia between different variables.
    Greenacre,
    /// Shares of the sum of the adjusted inertias.
    Benzecri,
}

/// One value for each eigenvalue above 1/K, however many components the fit has.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct AdjustedInertia {
    /// (K/(K − 1))² (eigenvalue − 1/K)².
    pub inertias: Array1<f64>,
    /// Their shares.
    pub shares: Array1<f64>,
}

impl MultisetFit {
    /// Each coded column's share of each component (coded columns × components). In correspondence analysis the
    /// table's rows sum to 1, and so do its columns.
    pub fn column_contributions(&self) -> Array2<f64> {
        let layout = self.training.layout();
        let preparation = &self.training.preparation;
        let mut masses = aview1(&preparation.squares[layout.main_columns()]).to_owned();
        for block in layout.blocks_in(&layout.main_columns()).filter(|block| !block.is_numeric()) {
            // A level's mass is its count; a spline's, its sum.
            block.columns.clone().for_each(|j| masses[j] = preparation.mean[j] * preparation.observed[j]);
        }
        if let Some(scoring) = self.solution.scoring.as_ref().filter(|_| !self.problem().takes_ridge()) {
            let mut parts = self.solution.weights.pow2();
            for (set, columns) in self.slices().iter().enumerate() {
                let mut own = parts.slice_mut(s![columns.clone(), ..]);
                if let Some(weights) = self.training.recipe.column_weights(preparation, set) {
                    own *= &weights.mapv(|weight| ratio(1.0, weight)).insert_axis(Axis(1));
                }
                let within = shares(&own);
                own.assign(&(within * scoring.set_contributions.row(set)));
            }
            return parts;
        }
        // A spline of tiny mass has a weight whose square alone may overflow.
        let mut parts = scale_rows(&self.solution.weights, &masses.mapv(|mass| mass.max(0.0).sqrt())).pow2();
        let whole = [layout.main_columns()];
        for side in if self.is_table() { self.slices() } else { &whole } {
            let own = shares(&parts.slice(s![side.clone(), ..]));
            parts.slice_mut(s![side.clone(), ..]).assign(&own);
        }
        parts
    }

    /// How much of each coded column each component shows (coded columns × components).
    pub fn column_cos2(&self) -> Array2<f64> {
        match &self.distances {
            Some(distances) => scale_rows(&self.column_coordinates().pow2(), &distances.mapv(|x| ratio(1.0, x))),
            None => self.solution.loadings.pow2(),
        }
    }

    /// How many standard errors the mean score of each level lies from 0 (coded columns × components).
    pub fn vtest(&self) -> Array2<f64> {
        self.solution.loadings_of_all_rows() * (self.n_cases() - 1.0).max(0.0).sqrt()
    }

    /// Each training row's share of each component (rows × components).
    pub fn row_contributions(&self, data: &Data) -> Result<Array2<f64>> {
        Ok(contributions(&self.scores(data)?, &data.row_weights()))
    }

    /// How much of each training row each component shows (rows × components).
    pub fn row_cos2(&self, data: &Data) -> Result<Array2<f64>> {
        let coordinates = self.row_coordinates(data)?;
        let problem = self.problem();
        if !problem.splits_inertia() {
            return Err(Error::mismatch(
                "row_cos2 has no meaning under a design or in pls, whose scores are no projections of the rows",
            ));
        }
        let distances = self.training.revisit(data.into(), |prepared| {
            let decomposition = self.training.recipe.decompose(prepared, &[])?;
            let mut distances = Array1::zeros(data.rows());
            let factors = problem.factors(&decomposition, &self.ridges, 1.0)?;
            for (basis, set) in decomposition.bases.iter().zip(&decomposition.sets) {
                let whitening = basis.weights(prepared, &Array2::from_diag(&factors.slice(s![set.clone()])))?;
                let pieces = distances.axis_chunks_iter_mut(Axis(0), 1024).zip(spans(0..data.rows(), 1024));
                for_each_piece(pieces, |(mut target, span)| {
                    let rows = prepared.preparation.project_rows(
                        prepared.layout,
                        data,
                        span.into(),
                        basis.columns.clone(),
                        &whitening,
                    );
                    target += &rows.pow2().sum_axis(Axis(1));
                });
            }
            let divisor =
                if problem.takes_ridge() { self.training.varying_sets() } else { problem.eigenvalue(1.0).recip() };
            Ok(distances * (self.n_cases() / divisor))
        })?;
        squared_cosines(&coordinates, &distances)
    }

    /// The share of each component's scores that each variable explains (variables × components).
    pub fn eta2<'a>(&self, source: impl Into<Source<'a>>) -> Result<Array2<f64>> {
        self.training.reread(source.into(), |prepared| {
            let layout = prepared.layout;
            let mut rows = Vec::new();
            for block in layout.blocks.iter().filter(|block| block.set < self.n_sets()) {
                let loadings = self.solution.loadings.slice(s![block.columns.clone(), ..]);
                if block.is_numeric() {
                    rows.extend(loadings.iter().map(|x| x * x));
                    continue;
                }
                if block.is_categorical() && !prepared.preparation.is_adjusted() {
                    let others = aview1(&prepared.preparation.mean[block.columns.clone()]).mapv(|share| 1.0 - share);
                    rows.extend(scale_rows(&loadings.pow2(), &others).sum_axis(Axis(0)));
                    continue;
                }
                let units = aview1(&prepared.preparation.squares[block.columns.clone()]).mapv(|x| ratio(1.0, x.sqrt()));
                let correlations = scale_rows(&(prepared.gram(block.columns.clone())? * &units), &units);
                let inverse = eigh(&correlations)?.function(1e-9, f64::recip);
                rows.extend(column_products(&loadings, &product(&inverse, &loadings)));
            }
            let count = self.n_components();
            Ok(Array2::from_shape_fn((rows.len() / count, count), |(i, j)| rows[i * count + j]))
        })
    }

    /// The adjusted inertias of MCA.
    pub fn adjusted_inertia<'a>(
        &self,
        source: impl Into<Source<'a>>,
        adjustment: Adjustment,
    ) -> Result<AdjustedInertia> {
        let problem = self.problem();
        if !problem.splits_inertia() || problem.is_principal() {
            return Err(Error::mismatch(
                "adjusted_inertia corrects the eigenvalues of mca, and does not apply to this fit",
            ));
        }
        let between = Coupling::default();
        let (associations, squares) = self.training.revisit(source.into(), |prepared| {
            let decomposition = self.training.recipe.decompose(prepared, &[])?;
            let factors = problem.factors(&decomposition, &self.ridges, self.n_cases().sqrt())?;
            let matrix = |coupling| Blocks::new(&decomposition, &factors, coupling).matrix();
            let values = eigh(&matrix(&problem.coupling)?)?.values - f64::from(problem.coupling.has_own_blocks);
            Ok((values, matrix(&between)?.pow2().sum()))
        })?;
        let sets = self.training.varying_sets();
        let inertias: Array1<f64> = associations
            .iter()
            .filter(|&&x| x > 1e-10 * associations[0].max(1e-3))
            .map(|x| (x / (sets - 1.0)).powi(2))
            .collect();
        let total = match adjustment {
            Adjustment::Greenacre => squares / (sets * (sets - 1.0)),
            Adjustment::Benzecri => inertias.sum(),
        };
        Ok(AdjustedInertia { shares: inertias.mapv(|x| ratio(x, total)), inertias })
    }

    /// Places variables that took no part in the fit. They describe the training rows; in
    /// correspondence analysis, the rows of the table, which need no data.
    pub fn supplementary(&self, data: Option<&Data>, columns: Set) -> Result<Supplementary> {
        if !self.is_table() {
            let data = data.ok_or(Error::NeedsRows { what: "placing supplementary variables" })?;
            let mut placed =
                Supplementary::new(&self.scores(data)?, &data.row_weights(), columns, self.training.counts_cases())?;
            if self.problem().is_principal() {
                // There an active level lies at the mean of its principal coordinates.
                let roots = self.eigenvalues().sqrt();
                let points = placed.coordinates.rows_mut().into_iter().zip(&placed.labels);
                points.filter(|(_, label)| label.level.is_some()).for_each(|(mut point, _)| point *= &roots);
            }
            return Ok(placed);
        }
        let (scores, masses) = self.table_rows();
        Supplementary::new(&scores, &masses, columns, false)
    }

    /// The masses of a table's rows, in correspondence analysis.
    #[cfg(feature = "python")]
    pub(crate) fn category_masses(&self) -> Option<ArrayView1<'_, f64>> {
        self.is_table().then(|| self.table_rows().1)
    }

    /// In correspondence analysis, places more columns of counts, with a row for each of the table's.
    /// Without a ridge, a column of the table lands on its principal coordinates.
    pub fn supplementary_counts(&self, counts: Set) -> Result<Supplementary> {
        if !self.is_table() {
            return Err(Error::option("counts", "can join the table of a correspondence analysis only"));
        }
        let (scores, masses) = self.table_rows();
        Supplementary::of_counts(&scores, &masses, counts, |sums, total| sums.mapv(|sum| ratio(sum, total)))
    }

    /// The standard coordinates and the masses of a table's rows.
    fn table_rows(&self) -> (ArrayView2<'_, f64>, ArrayView1<'_, f64>) {
        let rows = self.slices()[0].clone();
        (self.solution.weights.slice(s![rows.clone(), ..]), aview1(&self.training.preparation.mean[rows]))
    }
}
