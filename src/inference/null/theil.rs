//! Theil's residuals under a working covariance: uncorrelated rows that keep their own sizes.

use ndarray::{Array1, Array2};

use super::covariance::Covariance;
use super::plain::{by_gap_pattern, observed_shares, plain_gram, plain_residuals, restricted};
use super::{Sets, Transform};
use crate::Result;
use crate::data::{Labelling, RESPONSES};
use crate::linalg::{
    TheilBasis, column_squares, listed_rows, map_pieces, orthonormal_basis, pivot_rows, ratio, row_major, scale_rows,
    spans,
};

/// Spreads are pooled among at least this many sets, and only with fewer rows than this to a regressor.
/// Otherwise the leak is slight, and each candidate of a screen gets exactly the test of its own pair.
const FEWEST_TO_POOL: usize = 5;
const ROWS_TO_A_REGRESSOR: usize = 20;
/// In each round, a residual is divided by this power of one less its leverage. The first gives the
/// error of its row's prediction from the others, which a large row cannot hide.
const LEVERAGE_POWERS: [f64; 4] = [1.0, 0.5, 0.5, 0.5];

pub(super) struct TheilResiduals {
    /// Orthonormal: one for all sets, or one for each.
    regressors: Vec<Array2<f64>>,
    /// Those of the leading sets. Any other set's comes from its own plain residuals.
    covariances: Vec<Covariance>,
    clusters: Option<Labelling>,
    /// The rows that every column gives up, unless gaps leave too few complete ones.
    dropped: Option<Vec<usize>>,
    kept: Vec<usize>,
}

/// The `complete` rows on which the `shared` regressors are best told apart, if there are enough. They are
/// as many as the largest rank among those and each set's `own`.
pub(super) fn rows_to_drop(
    shared: &Array2<f64>,
    own: &[Array2<f64>],
    complete: &[usize],
) -> Result<Option<Vec<usize>>> {
    let mut basis = orthonormal_basis(shared)?;
    for own in own {
        if own.ncols() > basis.ncols() {
            let other = orthonormal_basis(own)?;
            basis = if other.ncols() > basis.ncols() { other } else { basis };
        }
    }
    pivots_among(&basis, complete)
}

fn pivots_among(basis: &Array2<f64>, complete: &[usize]) -> Result<Option<Vec<usize>>> {
    let (rows, rank) = basis.dim();
    let among = restricted(basis, complete)?;
    let can_share = complete.len() == rows || (complete.len() >= 3 * rank && among.ncols() == rank);
    Ok(can_share.then(|| pivot_rows(&among).into_iter().map(|row| complete[row]).collect()))
}

impl TheilResiduals {
    /// For the same `regressors` in every set. `complete` lists the rows that have no gap in any.
    pub(super) fn new(regressors: &Array2<f64>, clusters: Option<Labelling>, complete: &[usize]) -> Result<Self> {
        let regressors = orthonormal_basis(regressors)?;
        let dropped = pivots_among(&regressors, complete)?;
        Ok(Self::dropping(vec![regressors], Vec::new(), clusters, dropped))
    }

    /// For complete rows whose `own` regressors differ a little from the `shared` ones, which pick the rows that all drop.
    pub(super) fn of_each(shared: &Array2<f64>, own: &[Array2<f64>]) -> Result<Self> {
        let dropped = pivot_rows(&orthonormal_basis(shared)?);
        let regressors = map_pieces::<_, _, Result<_>>(own, |own| orthonormal_basis(own))?;
        Ok(Self::dropping(regressors, Vec::new(), None, Some(dropped)))
    }

    /// For each set's `own` regressors, which hold earlier scores. The `total` ones pick the rows that all drop.
    pub(super) fn of_linked(
        total: &Array2<f64>,
        own: &[Array2<f64>],
        sets: &Sets,
        clusters: Option<Labelling>,
        complete: &[usize],
    ) -> Result<Self> {
        let learn = |(set, regressors)| {
            let regressors = orthonormal_basis(regressors)?;
            Ok((beyond_leverage(&regressors, &sets(set)?, clusters.as_ref())?, regressors))
        };
        let (covariances, regressors): (Vec<Covariance>, Vec<_>) =
            map_pieces::<_, _, Result<_>>(own.iter().map(|own| &**own).enumerate(), learn)?;
        let spreads = covariances.iter().fold(Array1::zeros(total.nrows()), |sum, own| sum + &own.spreads);
        let dropped = rows_to_drop(&scale_rows(total, &spreads.recip()), &regressors, complete)?;
        Ok(Self::dropping(regressors, covariances, clusters, dropped))
    }

    fn dropping(
        regressors: Vec<Array2<f64>>,
        covariances: Vec<Covariance>,
        clusters: Option<Labelling>,
        dropped: Option<Vec<usize>>,
    ) -> Self {
        let mut is_kept = vec![true; regressors[0].nrows()];
        dropped.iter().flatten().for_each(|&row| is_kept[row] = false);
        let kept = (0..is_kept.len()).filter(|&row| is_kept[row]).collect();
        Self { regressors, covariances, clusters, dropped, kept }
    }

    /// Lets the spreads of set 0 of `count` start from those that the others have in common.
    ///
    /// A narrow set tells little of its rows' spreads, and with many regressors the large rows then
    /// leak. If only this set's residuals are uncorrelated, its flips against any other are valid.
    pub(super) fn pooled(mut self, sets: &Sets, count: usize) -> Result<Self> {
        let (rows, rank) = self.regressors[0].dim();
        if count > FEWEST_TO_POOL && rows < ROWS_TO_A_REGRESSOR * rank {
            let common = self.common_spreads(sets, count)?;
            let mut covariance = self.covariance(0, &sets(0)?, Some(&common))?;
            covariance.spreads *= &common;
            self.covariances.push(covariance);
        }
        Ok(self)
    }

    /// The rows of the result that share a sign.
    pub(super) fn units(&self) -> Labelling {
        self.clusters.as_ref().map_or(Labelling::distinct(self.kept.len()), |clusters| clusters.select(&self.kept))
    }

    /// The rows that the result has.
    pub(super) fn kept(&self) -> &[usize] {
        &self.kept
    }

    fn regressors_of(&self, set: usize) -> &Array2<f64> {
        &self.regressors[set.min(self.regressors.len() - 1)]
    }

    /// From a set's plain residuals, `relative` to any spreads that are known already.
    fn covariance(&self, set: usize, values: &Array2<f64>, relative: Option<&Array1<f64>>) -> Result<Covariance> {
        let plain = plain_residuals(self.regressors_of(set), values)?;
        let plain = relative.map(|spreads| scale_rows(&plain, &spreads.recip())).unwrap_or(plain);
        Ok(Covariance::of(&plain, &observed_shares(values), self.clusters.as_ref(), 1.0))
    }

    /// Of all sets but the first, pulled toward 1 as far as the sets disagree.
    fn common_spreads(&self, sets: &Sets, count: usize) -> Result<Array1<f64>> {
        let rows = self.regressors[0].nrows();
        let mut sums = Array1::<f64>::zeros(rows);
        let mut squares = 0.0;
        let sizes_of = |set: usize| {
            let values = sets(set)?;
            let plain = plain_residuals(self.regressors_of(set), &values)?;
            Ok(Covariance::of(&plain, &observed_shares(&values), None, 0.0).spreads.pow2())
        };
        for batch in spans(1..count, 64) {
            for sizes in map_pieces::<_, _, Result<Vec<_>>>(batch, sizes_of)? {
                squares += sizes.pow2().sum();
                sums += &sizes;
            }
        }
        let others = (count - 1) as f64;
        let means = sums / others;
        let chance = (squares / others - means.pow2().sum()) / (rows as f64 * (others - 1.0));
        let real = (1.0 - ratio(chance, means.var(0.0))).clamp(0.0, 1.0);
        Ok(means.mapv(|size| (1.0 + real * (size - 1.0)).sqrt()))
    }

    fn under(&self, regressors: &Array2<f64>, covariance: &Covariance, values: &Array2<f64>) -> Result<Array2<f64>> {
        let residuals = by_gap_pattern(values, |rows, observed| {
            let regressors = restricted(regressors, rows)?;
            let covariance = covariance.select(rows);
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
        Ok(listed_rows(&residuals, &self.kept))
    }
}

impl Transform for TheilResiduals {
    fn of(&self, set: usize, values: &Array2<f64>) -> Result<Array2<f64>> {
        let regressors = self.regressors_of(set);
        match self.covariances.get(set) {
            Some(covariance) => self.under(regressors, covariance, values),
            None => self.under(regressors, &self.covariance(set, values, None)?, values),
        }
    }

    fn kept(&self) -> Option<&[usize]> {
        Some(&self.kept)
    }

    fn of_gram(&self, gram: &Array2<f64>) -> Result<Array2<f64>> {
        let regressors = self.regressors_of(RESPONSES);
        let covariance = Covariance::of_gram(plain_gram(regressors, gram), self.clusters.as_ref());
        self.under(regressors, &covariance, &row_major(self.under(regressors, &covariance, gram)?.reversed_axes()))
    }
}

/// The working covariance of a set whose orthonormal `regressors` lean on its large rows.
fn beyond_leverage(regressors: &Array2<f64>, values: &Array2<f64>, clusters: Option<&Labelling>) -> Result<Covariance> {
    let shares = observed_shares(values);
    let round = |spreads: &Array1<f64>, power: f64| {
        let basis = orthonormal_basis(&scale_rows(regressors, &spreads.recip()))?;
        let lifts = column_squares(&basis.t()).mapv(|leverage| (1.0 - leverage).max(1e-6).powf(-power));
        let residuals = plain_residuals(&basis, &scale_rows(values, &spreads.recip()))?;
        Ok(Covariance::of(&scale_rows(&residuals, &(lifts * spreads)), &shares, clusters, 1.0))
    };
    let [first, later @ ..] = LEVERAGE_POWERS;
    later
        .into_iter()
        .try_fold(round(&Array1::ones(values.nrows()), first)?, |last: Covariance, power| round(&last.spreads, power))
}
