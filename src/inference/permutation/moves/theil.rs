//! Theil's residuals under a working covariance: uncorrelated rows that keep their own sizes.

use ndarray::{Array1, Array2, Axis};

use super::covariance::Covariance;
use super::regression::{by_gap_pattern, observed_shares, plain_residuals, restricted};
use super::weighted::Sets;
use crate::Result;
use crate::data::Labelling;
use crate::linalg::{TheilBasis, map_pieces, pivot_rows, projected_off, ratio, scale_rows, spans};

/// Spreads are pooled among at least this many sets, and only with fewer rows than this to a regressor.
/// Otherwise the leak is slight, and each candidate of a screen gets exactly the test of its own pair.
const FEWEST_TO_POOL: usize = 5;
const ROWS_TO_A_REGRESSOR: usize = 20;

pub(super) struct TheilResiduals {
    /// Orthonormal.
    regressors: Array2<f64>,
    clusters: Option<Labelling>,
    /// The rows that every column gives up, unless gaps leave too few complete ones.
    dropped: Option<Vec<usize>>,
    pub kept: Vec<usize>,
}

impl TheilResiduals {
    /// `complete` lists the rows that have no gap in any set.
    pub(super) fn new(regressors: Array2<f64>, clusters: Option<Labelling>, complete: &[usize]) -> Result<Self> {
        let ((n, rank), among) = (regressors.dim(), restricted(&regressors, complete)?);
        let can_share = complete.len() == n || (complete.len() >= 3 * rank && among.ncols() == rank);
        let dropped = can_share.then(|| pivot_rows(&among).into_iter().map(|i| complete[i]).collect::<Vec<_>>());
        let mut is_kept = vec![true; n];
        dropped.iter().flatten().for_each(|&row| is_kept[row] = false);
        Ok(Self { regressors, clusters, dropped, kept: (0..n).filter(|&row| is_kept[row]).collect() })
    }

    /// One row for each of `kept`. Gaps stay 0.
    pub(super) fn of(&self, values: &Array2<f64>) -> Result<Array2<f64>> {
        let plain = plain_residuals(&self.regressors, values)?;
        let covariance = Covariance::of(&plain, &observed_shares(values), self.clusters.as_ref(), 1.0);
        self.under(&covariance, values)
    }

    /// As [`Self::of`] for set 0 of `count`, whose spreads start from those that the others have in common.
    ///
    /// A narrow set tells little of its rows' spreads, and with many regressors the large rows then
    /// leak. If only this set's residuals are uncorrelated, its flips against any other are valid.
    pub(super) fn of_first(&self, sets: &Sets, count: usize) -> Result<Array2<f64>> {
        let values = sets(0)?;
        if count <= FEWEST_TO_POOL || self.regressors.nrows() >= ROWS_TO_A_REGRESSOR * self.regressors.ncols() {
            return self.of(&values);
        }
        let common = self.common_spreads(sets, count)?;
        let relative = scale_rows(&plain_residuals(&self.regressors, &values)?, &common.recip());
        let mut covariance = Covariance::of(&relative, &observed_shares(&values), self.clusters.as_ref(), 1.0);
        covariance.spreads *= &common;
        self.under(&covariance, &values)
    }

    /// Of all sets but the first, pulled toward 1 as far as the sets disagree.
    fn common_spreads(&self, sets: &Sets, count: usize) -> Result<Array1<f64>> {
        let (mut sums, mut squares) = (Array1::<f64>::zeros(self.regressors.nrows()), 0.0);
        let sizes_of = |set: usize| {
            let values = sets(set)?;
            let plain = plain_residuals(&self.regressors, &values)?;
            Ok(Covariance::of(&plain, &observed_shares(&values), None, 0.0).spreads.pow2())
        };
        for batch in spans(1..count, 64) {
            for sizes in map_pieces::<_, _, Result<Vec<_>>>(batch, sizes_of)? {
                squares += sizes.pow2().sum();
                sums += &sizes;
            }
        }
        let (others, rows) = ((count - 1) as f64, sums.len() as f64);
        let means = sums / others;
        let chance = (squares / others - means.pow2().sum()) / (rows * (others - 1.0));
        let real = (1.0 - ratio(chance, means.var(0.0))).clamp(0.0, 1.0);
        Ok(means.mapv(|size| (1.0 + real * (size - 1.0)).sqrt()))
    }

    /// The Gram matrix of the residuals of rows with this one.
    pub(super) fn of_gram(&self, gram: &Array2<f64>) -> Result<Array2<f64>> {
        let half = projected_off(gram.clone(), &self.regressors).reversed_axes();
        let covariance = Covariance::of_gram(projected_off(half, &self.regressors), self.clusters.as_ref());
        self.under(&covariance, &self.under(&covariance, gram)?.t().as_standard_layout().into_owned())
    }

    fn under(&self, covariance: &Covariance, values: &Array2<f64>) -> Result<Array2<f64>> {
        let residuals = by_gap_pattern(values, |rows, observed| {
            let (regressors, covariance) = (restricted(&self.regressors, rows)?, covariance.select(rows));
            let dropped = match &self.dropped {
                Some(shared) => shared.iter().map(|row| rows.partition_point(|other| other < row)).collect(),
                None => pivot_rows(&regressors),
            };
            let basis = TheilBasis::dropping(&covariance.remove_from(&regressors), dropped)?;
            let kept = covariance.select(basis.kept()).restore_to(basis.residuals(&covariance.remove_from(observed)));
            let mut all = Array2::zeros(observed.dim());
            basis.kept().iter().zip(kept.rows()).for_each(|(&row, values)| all.row_mut(row).assign(&values));
            Ok(all)
        })?;
        Ok(residuals.select(Axis(0), &self.kept))
    }
}
