//! Theil's residuals under a working covariance: uncorrelated rows that keep their own sizes.

use ndarray::{Array2, Axis};

use super::covariance::Covariance;
use super::regression::{by_gap_pattern, observed_shares, plain_residuals, restricted};
use crate::Result;
use crate::data::Labelling;
use crate::linalg::{TheilBasis, pivot_rows, projected_off};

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
