//! How much the components of a multiple-set fit account for: of the inertia, and of each set.

use ndarray::{Array1, Array2, s};

use super::wilks::ln_wilks_beyond;
use super::{MultisetFit, Solution};
use crate::data::Prepared;
use crate::estimator::Estimator;
use crate::linalg::{column_squares, eigh, map_pieces, ratio};
use crate::problem::{Blocks, Problem, SetMetric};
use crate::tails::chi_square_tail;
use crate::whitening::{Decomposition, Training};
use crate::{Error, Result, memory};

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
    /// Where own blocks count, the sum of all eigenvalues. In PLS, that of their squares, in units of `whole_unit`.
    #[cfg_attr(feature = "serde", serde(default))]
    whole: Option<f64>,
    /// An eigenvalue of about the size of the first, whose own square may be out of range. `None` is 1.
    #[cfg_attr(feature = "serde", serde(default))]
    whole_unit: Option<f64>,
    /// Of balanced sets: the RV coefficient of each pair.
    #[cfg_attr(feature = "serde", serde(default))]
    rv: Option<Array2<f64>>,
}

/// [`Totals::whole`].
fn whole(problem: &Problem, decomposition: &Decomposition, ridges: &[f64]) -> Result<Option<f64>> {
    if problem.takes_ridge() || problem.selection.is_some() {
        return Ok(None);
    }
    let size = problem.plain_size(decomposition);
    let factors = problem.factors(decomposition, ridges, size)?;
    let unit = problem.eigenvalue(problem.unit(size));
    if problem.coupling.has_own_blocks {
        return Ok(Some(factors.pow2().sum() * unit));
    }
    let sets = decomposition.sets.len();
    // With two sides, the eigenvalues come in pairs of opposite sign.
    let squares = if problem.coupling.as_two_sides(sets).is_some() {
        let linked =
            (0..sets).flat_map(|j| (0..j).map(move |k| (j, k))).filter(|&(j, k)| problem.coupling.weight(j, k) > 0.0);
        linked
            .map(|(j, k)| (decomposition.whitened_block(&factors, j, k) * problem.coupling.weight(j, k)).pow2().sum())
            .sum()
    } else {
        eigh(&Blocks::new(decomposition, &factors, &problem.coupling).matrix()?)?
            .values
            .mapv(|x| x.max(0.0).powi(2))
            .sum()
    };
    Ok(Some(squares))
}

fn rv(problem: &Problem, decomposition: &Decomposition, ridges: &[f64]) -> Result<Array2<f64>> {
    let factors = problem.factors(decomposition, ridges, 1.0)?;
    let sets = &decomposition.sets;
    memory::require(2.0 * (sets.len() as f64).powi(2), || format!("the RV coefficients of {} sets", sets.len()))?;
    let norms: Vec<f64> = sets.iter().map(|set| factors.slice(s![set.clone()]).powi(4).sum().sqrt()).collect();
    let before =
        |j: usize| (0..j).map(|k| decomposition.whitened_block(&factors, j, k).pow2().sum()).collect::<Vec<_>>();
    let squares: Vec<Vec<f64>> = map_pieces(0..sets.len(), before);
    let entry =
        |(j, k): (usize, usize)| if j == k { 1.0 } else { ratio(squares[j.max(k)][j.min(k)], norms[j] * norms[k]) };
    Ok(Array2::from_shape_fn((sets.len(), sets.len()), entry))
}

impl Totals {
    pub(super) fn new(
        training: &Training,
        problem: &Problem,
        ridges: &[f64],
        prepared: &Prepared,
        decomposition: &Decomposition,
        solution: &Solution,
        coefficients: &Array2<f64>,
    ) -> Result<Self> {
        let mut set_variance = Array2::zeros((decomposition.sets.len(), coefficients.ncols()));
        // A set that takes no part in a component has only rounding errors for scores.
        let floors = column_squares(coefficients) * 1e-24;
        for ((mut target, basis), set) in
            set_variance.rows_mut().into_iter().zip(&decomposition.bases).zip(&decomposition.sets)
        {
            let own = coefficients.slice(s![set.clone(), ..]);
            let takes_part = (column_squares(&own) - &floors).mapv(|surplus| f64::from(surplus > 0.0));
            target.assign(&(basis.explained_shares(prepared, &own)? * takes_part));
        }
        let inertia = |ridges: &[f64]| match &decomposition.tables {
            Some(tables) => Ok(tables.sum_of_squares(&training.recipe.item_roots(prepared, ridges))),
            None => Ok::<_, Error>(decomposition.whitened_block(&decomposition.factors(ridges)?, 0, 1).pow2().sum()),
        };
        let own = problem.is_singular().then(|| inertia(ridges)).transpose()?;
        let plain = |own: f64| if ridges == [0.0; 2] { Ok(own) } else { inertia(&[0.0; 2]) };
        let inertias = own.map(|own| plain(own).map(|plain| [own, plain])).transpose()?;
        let ln_wilks = ln_wilks_beyond(training, problem, ridges, decomposition, &solution.associations, coefficients);
        let rv =
            problem.metrics.contains(&SetMetric::Balanced).then(|| rv(problem, decomposition, ridges)).transpose()?;
        let whole = whole(problem, decomposition, ridges)?;
        let whole_unit = whole.map(|_| problem.eigenvalue(problem.unit(problem.plain_size(decomposition))));
        Ok(Self { set_variance, inertias, ln_wilks, whole, whole_unit, rv })
    }
}

impl MultisetFit {
    /// The sum of all eigenvalues: that of the ranks over K, or in correspondence analysis that of all ρ².
    ///
    /// It is NaN under a design, in PLS, and for a table with a ridge whose fit was stored by version 0.1.0.
    pub fn total_inertia(&self) -> f64 {
        if self.solution.scoring.is_some() {
            return self.whole().filter(|_| self.problem().splits_inertia()).unwrap_or(f64::NAN);
        }
        if !self.is_table() {
            return self.ranks().iter().sum::<usize>() as f64 / self.training.varying_sets();
        }
        match self.inertias() {
            Some([with_ridge, _]) => with_ridge,
            None if self.ranks().contains(&self.n_components()) => self.eigenvalues().sum(),
            None => f64::NAN,
        }
    }

    fn whole(&self) -> Option<f64> {
        self.totals.as_ref()?.whole
    }

    /// In MFA, the RV coefficient of each pair of sets (sets × sets): the cosine between their rows' Gram matrices.
    pub fn rv(&self) -> Option<Array2<f64>> {
        self.totals.as_ref()?.rv.clone()
    }

    /// Each set's share of each component (sets × components), in PLS, MFA and under a design.
    pub fn set_contributions(&self) -> Option<Array2<f64>> {
        Some(self.solution.scoring.as_ref()?.set_contributions.clone())
    }

    /// Each eigenvalue over [`Self::total_inertia`]
    /// (one for each component). In PLS, its square over the sum of all such squares.
    /// They are NaN for canonical correlation under a design, and for sparse weights.
    pub fn shares(&self) -> Array1<f64> {
        if let Some(squares) = self.whole().filter(|_| !self.problem().splits_inertia()) {
            let unit = self.totals.as_ref().and_then(|totals| totals.whole_unit).unwrap_or(1.0);
            return (self.eigenvalues() / unit).pow2() / squares;
        }
        let total = self.total_inertia();
        // The inertia of a table whose rows are proportional is rounding error.
        let is_noise = total < 1e-26 && self.is_table() && self.ridges.iter().all(|&ridge| ridge == 0.0);
        self.eigenvalues() * if total.is_nan() { total } else { ratio(f64::from(!is_noise), total) }
    }

    /// The share of each prepared set's sum of squares that its own set score explains (sets × components).
    pub fn set_variance(&self) -> Result<Array2<f64>> {
        Ok(self.totals.as_ref().ok_or_else(|| Training::stored_without("set_variance"))?.set_variance.clone())
    }

    /// In correspondence analysis, Pearson's test of the table. A ridge does not change it.
    pub fn chi_square(&self) -> Result<ChiSquare> {
        if !self.is_table() {
            return Err(Error::mismatch("chi_square belongs to correspondence analysis"));
        }
        let [_, inertia] = self.inertias().ok_or_else(|| Training::stored_without("chi_square"))?;
        let statistic = self.n_cases() * inertia;
        let df = self.ranks().iter().product();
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
