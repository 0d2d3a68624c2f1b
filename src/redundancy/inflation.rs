//! How much each predictor repeats the others.

use ndarray::{Array1, Array2, Axis, s};

use super::{PREDICTORS, RedundancyFit};
use crate::Result;
use crate::data::{Label, Origin, Prepared, Source};
use crate::estimator::Estimator;
use crate::linalg::{add_product, column_squares, product, ratio, scale_rows, side_by_side, spans};

/// A column of which the earlier ones leave less than this share of the variance is an alias of theirs.
const ALIASED: f64 = 1e-10;

impl RedundancyFit {
    /// The variance inflation factor 1/(1 − R²) of each numeric predictor, and of each level but a factor's first, on
    /// all other predictors and the covariates. It is NaN for one that those before it explain in full.
    pub fn vif<'a>(&self, source: impl Into<Source<'a>>) -> Result<Vec<(Label, f64)>> {
        let source = source.into();
        let inputs = if let Origin::Rows(data) = source.0 { Some(self.inputs(data)?) } else { None };
        self.training.reread(inputs.as_ref().map_or(source, |inputs| (&inputs.data).into()), |prepared| {
            let layout = prepared.layout;
            let [covariates, predictors] = [layout.covariate_columns(), layout.sets[PREDICTORS].clone()].map(|own| {
                let listed = |block: &crate::data::Block| -> Vec<usize> {
                    let live = block.columns.clone().filter(|&j| prepared.preparation.live[j]);
                    if block.is_numeric() { block.columns.clone().collect() } else { live.skip(1).collect() }
                };
                layout.blocks_in(&own).flat_map(listed).collect::<Vec<_>>()
            });
            let factors = inflation(&products_of(prepared, &[&covariates[..], &predictors].concat())?);
            let labels = self.labels();
            Ok(predictors
                .iter()
                .zip(factors.slice(s![covariates.len()..]))
                .map(|(&j, &x)| (labels[j].clone(), x))
                .collect())
        })
    }
}

/// The cross-products of the listed `columns` of the predictors and the covariates.
fn products_of(prepared: &Prepared, columns: &[usize]) -> Result<Array2<f64>> {
    if let Some(products) = &prepared.products {
        return Ok(products.select(Axis(0), columns).select(Axis(1), columns));
    }
    let parts = [prepared.layout.sets[PREDICTORS].clone(), prepared.layout.covariate_columns()];
    let places: Vec<usize> =
        columns.iter().map(|&j| if j < parts[0].end { j } else { j - parts[1].start + parts[0].end }).collect();
    crate::memory::require(4.0 * (columns.len() as f64).powi(2), || prepared.layout.widest())?;
    let mut products = Array2::zeros((columns.len(), columns.len()));
    for span in spans(0..prepared.sample()?.1.len(), 1024) {
        let [predictors, covariates] = parts.clone().map(|own| prepared.weighted(span.clone(), own));
        let rows = side_by_side(span.len(), &[predictors?.view(), covariates?.view()]).select(Axis(1), &places);
        add_product(products.view_mut(), 1.0, &rows.t(), &rows);
    }
    Ok(products)
}

/// The diagonal of the inverse of the correlations, by Gram and Schmidt in their metric.
fn inflation(products: &Array2<f64>) -> Array1<f64> {
    let units = products.diag().mapv(|squares| ratio(1.0, squares.sqrt()));
    let correlations = scale_rows(&(products * &units), &units);
    // Its rows are orthonormal combinations of the columns, or 0 for an alias.
    let mut basis = Array2::zeros(products.dim());
    for j in 0..units.len() {
        let earlier = basis.slice(s![..j, ..j]);
        let along = product(&earlier, &correlations.slice(s![..j, j..=j]));
        let left = correlations[[j, j]] - along.pow2().sum();
        if left > ALIASED {
            let own = product(&along.t(), &earlier) / -left.sqrt();
            basis.slice_mut(s![j..=j, ..j]).assign(&own);
            basis[[j, j]] = left.sqrt().recip();
        }
    }
    column_squares(&basis).mapv(|factor| if factor > 0.0 { factor } else { f64::NAN })
}
