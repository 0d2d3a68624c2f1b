//! Plain residuals of columns that may have gaps, which are NaN.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, ArrayRef2, Axis};

use crate::Result;
use crate::linalg::{column_squares, orthonormal_basis, projected_off, ratio};

/// Replaces each run of columns that have the same gaps by `transform` of it, which gets its
/// observed rows and their values. Gaps become 0.
pub(super) fn by_gap_pattern(
    values: &Array2<f64>,
    transform: impl Fn(&[usize], &Array2<f64>) -> Result<Array2<f64>>,
) -> Result<Array2<f64>> {
    if !values.is_any_nan() {
        return transform(&(0..values.nrows()).collect::<Vec<_>>(), values);
    }
    let mut patterns = BTreeMap::<Vec<bool>, Vec<usize>>::new();
    for (j, column) in values.columns().into_iter().enumerate() {
        patterns.entry(column.iter().map(|x| x.is_nan()).collect()).or_default().push(j);
    }
    let mut result = Array2::zeros(values.dim());
    for (lacks, columns) in patterns.into_iter().filter(|(lacks, _)| lacks.contains(&false)) {
        let rows: Vec<usize> = (0..lacks.len()).filter(|&row| !lacks[row]).collect();
        let observed = Array2::from_shape_fn((rows.len(), columns.len()), |(i, j)| values[[rows[i], columns[j]]]);
        transform(&rows, &observed)?.indexed_iter().for_each(|((i, j), &x)| result[[rows[i], columns[j]]] = x);
    }
    Ok(result)
}

/// An orthonormal basis of some rows of the orthonormal `regressors`.
pub(super) fn restricted(regressors: &Array2<f64>, rows: &[usize]) -> Result<Array2<f64>> {
    if rows.len() == regressors.nrows() {
        return Ok(regressors.clone());
    }
    // A regressor may vanish on these rows, and leave only rounding errors.
    orthonormal_basis(&regressors.select(Axis(0), rows).mapv_into(|x| if x.abs() < 1e-12 { 0.0 } else { x }))
}

/// Each column's residuals from the orthonormal `regressors`, over its observed rows.
pub(crate) fn plain_residuals(regressors: &Array2<f64>, values: &Array2<f64>) -> Result<Array2<f64>> {
    by_gap_pattern(values, |rows, observed| Ok(projected_off(observed.clone(), &restricted(regressors, rows)?)))
}

/// The Gram matrix of the residuals from the orthonormal `regressors`, from that of complete rows.
pub(crate) fn plain_gram(regressors: &Array2<f64>, gram: &Array2<f64>) -> Array2<f64> {
    projected_off(projected_off(gram.clone(), regressors).reversed_axes(), regressors)
}

/// The share of each row's cells that are observed.
pub(super) fn observed_shares(values: &ArrayRef2<f64>) -> Array1<f64> {
    let width = values.ncols().max(1) as f64;
    values.rows().into_iter().map(|row| row.iter().filter(|x| !x.is_nan()).count() as f64 / width).collect()
}

pub(crate) fn gaps_as_zeros(values: &ArrayRef2<f64>) -> Array2<f64> {
    values.mapv(|x| if x.is_nan() { 0.0 } else { x })
}

/// Zeroes each column of `residuals` that holds only the rounding errors of `values`. Whitening would blow it up.
pub(crate) fn without_noise(residuals: Array2<f64>, values: &Array2<f64>) -> Array2<f64> {
    let squares =
        |of: &Array2<f64>| if of.is_any_nan() { column_squares(&gaps_as_zeros(of)) } else { column_squares(of) };
    let before = squares(values);
    let is_real = squares(&residuals).into_iter().zip(before).map(|(after, before)| ratio(after, before) > 1e-22);
    residuals * is_real.map(f64::from).collect::<Array1<f64>>()
}
