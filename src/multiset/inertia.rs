//! How much the components of a multiple-set fit account for: of the inertia, and of each set.

use ndarray::{Array1, Array2, s};

use super::wilks::ln_wilks_beyond;
use super::{MultisetFit, Solution};
use crate::data::Prepared;
use crate::linalg::{column_squares, ratio};
use crate::problem::Problem;
use crate::tails::chi_square_tail;
use crate::whitening::{Decomposition, Training};
use crate::{Error, Result};

/// Pearson's test that the rows and columns of a table are independent, without a continuity correction.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ChiSquare {
    /// n times the total inertia without ridge.
    pub statistic: f64,
    /// (R − 1)(C − 1), over the rows and columns that are not empty.
    pub df: usize,
    /// NaN unless the cells count cases: fractions and survey weights have no χ² distribution.
    pub pvalue: f64,
    /// The smallest expected count. Under about 5, prefer a permutation test.
    pub least_expected: f64,
}

/// What takes the decomposition, which a fit does not keep.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Totals {
    set_variance: Array2<f64>,
    /// A table's sum of all ρ², with the ridge and without.
    inertias: Option<[f64; 2]>,
    /// ln Λ of the components after the fit's own, where Wilks' test applies.
    pub ln_wilks: Option<f64>,
}

impl Totals {
    pub(super) fn new(
        (training, problem, ridges): (&Training, &Problem, &[f64]),
        prepared: &Prepared,
        decomposition: &Decomposition,
        solution: &Solution,
        coefficients: &Array2<f64>,
    ) -> Result<Self> {
        let mut set_variance = Array2::zeros((ridges.len(), coefficients.ncols()));
        // A set that takes no part in a component has only rounding errors for scores.
        let floors = column_squares(coefficients) * 1e-24;
        for ((mut target, basis), set) in
            set_variance.rows_mut().into_iter().zip(&decomposition.bases).zip(&decomposition.sets)
        {
            let own = coefficients.slice(s![set.clone(), ..]);
            let takes_part = (column_squares(&own) - &floors).mapv(|surplus| f64::from(surplus > 0.0));
            target.assign(&(basis.explained_shares(prepared, &own)? * takes_part));
        }
        let inertia = |ridges: &[f64]| {
            Ok::<_, Error>(decomposition.whitened_block(&decomposition.factors(ridges)?, 0, 1).pow2().sum())
        };
        let inertias = if problem.is_singular() { Some([inertia(ridges)?, inertia(&[0.0; 2])?]) } else { None };
        let ln_wilks =
            ln_wilks_beyond((training, problem, ridges), decomposition, &solution.associations, coefficients);
        Ok(Self { set_variance, inertias, ln_wilks })
    }
}

impl MultisetFit {
    /// The sum of all eigenvalues: that of the ranks over K, or in correspondence analysis that of all ρ².
    ///
    /// It is NaN for a table with a ridge whose fit was stored by version 0.1.0.
    pub fn total_inertia(&self) -> f64 {
        if !self.is_table() {
            return self.ranks().iter().sum::<usize>() as f64 / self.training.varying_sets();
        }
        match self.inertias() {
            Some([with_ridge, _]) => with_ridge,
            None if self.ranks().contains(&self.n_components()) => self.eigenvalues().sum(),
            None => f64::NAN,
        }
    }

    /// Each eigenvalue over [`Self::total_inertia`] (t).
    pub fn shares(&self) -> Array1<f64> {
        let total = self.total_inertia();
        // The inertia of a table whose rows are proportional is rounding error.
        let is_noise = total < 1e-26 && self.ridges.iter().all(|&ridge| ridge == 0.0);
        self.eigenvalues() * if total.is_nan() { total } else { ratio(f64::from(!is_noise), total) }
    }

    /// The share of each prepared set's sum of squares that its own set score explains (K × t).
    pub fn set_variance(&self) -> Result<Array2<f64>> {
        Ok(self.totals.as_ref().ok_or_else(|| Training::stored_without("set_variance"))?.set_variance.clone())
    }

    /// In correspondence analysis, Pearson's test of the table. A ridge does not change it.
    pub fn chi_square(&self) -> Result<ChiSquare> {
        if !self.is_table() {
            return Err(Error::mismatch("chi_square belongs to correspondence analysis"));
        }
        let [_, inertia] = self.inertias().ok_or_else(|| Training::stored_without("chi_square"))?;
        let (statistic, df) = (self.n_cases() * inertia, self.ranks().iter().product());
        let holds = self.training.counts_cases() && !self.training.layout().has_gaps();
        let least_share = |side: &std::ops::Range<usize>| {
            self.training.preparation.mean[side.clone()]
                .iter()
                .copied()
                .filter(|&share| share > 0.0)
                .fold(1.0, f64::min)
        };
        Ok(ChiSquare {
            statistic,
            df,
            pvalue: if holds { chi_square_tail(statistic, df as f64) } else { f64::NAN },
            least_expected: self.n_cases() * self.slices().iter().map(least_share).product::<f64>(),
        })
    }

    fn inertias(&self) -> Option<[f64; 2]> {
        let from_distances = || {
            let distances = self.distances.as_ref().filter(|_| self.ridges.iter().all(|&ridge| ridge == 0.0))?;
            Some([self.slices()[0].clone().map(|j| self.training.preparation.mean[j] * distances[j]).sum(); 2])
        };
        self.totals.as_ref().map_or_else(from_distances, |totals| totals.inertias)
    }
}
