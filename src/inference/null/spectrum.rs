//! How large a set's patterns are, from the smoothest to the roughest.
//!
//! Those of a drifting series differ a thousandfold. A regression that weighs them alike gets its coefficients from
//! the few slowest, and their errors leak into all the rest: the same regressors, and so the same leak, in every set.

use ndarray::{Array1, Array2};

use super::plain::plain_gram;
use crate::Result;
use crate::inference::study::{Patterns, Spread};
use crate::linalg::{add_product, column_squares, orthonormal_basis, product, ratio, scale_rows};

/// Each weighs the regression by the spreads of the one before.
const ROUNDS: usize = 3;
/// No pattern's variance is taken as less than this share of the mean.
const LEAST_VARIANCE: f64 = 1e-4;

/// What the `regressors` leave of a `set` whose patterns have these `spreads`, and the freedom that each keeps.
pub(super) fn residuals(
    regressors: &Array2<f64>,
    set: &Spread,
    spreads: &Array1<f64>,
) -> Result<(Spread, Array1<f64>)> {
    let units = spreads.recip();
    let basis = orthonormal_basis(&scale_rows(regressors, &units))?;
    let left = match set {
        Spread::Columns(values) => {
            let (parts, mut left) = (product(&scale_rows(&basis, &units).t(), values), values.clone());
            add_product(left.view_mut(), -1.0, &scale_rows(&basis, spreads), &parts);
            Spread::Columns(left)
        }
        Spread::Gram(gram) => {
            let left = plain_gram(&basis, &(scale_rows(gram, &units) * &units));
            Spread::Gram(scale_rows(&left, spreads) * spreads)
        }
    };
    Ok((left, 1.0 - column_squares(&basis.t())))
}

/// The standard deviation of each pattern of a `set`, beyond the `regressors`, up to a factor.
pub(super) fn spreads(patterns: &Patterns, regressors: &Array2<f64>, set: &Spread) -> Result<Array1<f64>> {
    (0..ROUNDS).try_fold(Array1::ones(regressors.nrows()), |spreads, _| {
        let (left, freedom) = residuals(regressors, set, &spreads)?;
        let freedom = patterns.neighbourhood_sums(&freedom).mapv(|df| df.max(0.1));
        let variances = patterns.neighbourhood_sums(&left.row_sizes()) / freedom;
        let unit = ratio(1.0, variances.mean().unwrap_or(0.0));
        Ok(variances.mapv(|variance| (variance * unit).max(LEAST_VARIANCE).sqrt()))
    })
}
