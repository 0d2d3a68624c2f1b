//! Wilks' Λ with Rao's F, the classical test of canonical correlations.

use ndarray::{Array1, Array2, s};

use super::MultisetFit;
use crate::estimator::Estimator;
use crate::linalg::{add_product, column_squares, product, ratio};
use crate::problem::Problem;
use crate::remedy::Remedy;
use crate::tails::f_tail;
use crate::whitening::{Decomposition, Training};
use crate::{Error, Result};

/// For each of a fit's t components, the test that it and all after it have no correlation.
/// It assumes independent cases and normal data.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct WilksTest {
    /// Λ: the product of 1 − ρ² from this component to the last that exists (one for each component).
    pub wilks: Array1<f64>,
    /// Rao's F, for each component.
    pub statistics: Array1<f64>,
    /// The degrees of freedom of its numerator and its denominator (t × 2).
    pub df: Array2<f64>,
    /// The upper tail of each F.
    pub pvalues: Array1<f64>,
}

impl MultisetFit {
    /// Tests the canonical correlations of two complete sets, fitted without a ridge.
    pub fn wilks_test(&self) -> Result<WilksTest> {
        if let Some(obstacle) = obstacle(&self.training, &self.problem(), &self.ridges) {
            return Err(Error::mismatch(format!("wilks_test {obstacle}")));
        }
        let p = self.ranks()[0];
        let q = self.ranks()[1];
        let count = self.n_components();
        if count > p.min(q) {
            return Err(Error::TooManyComponents { requested: count, maximum: p.min(q) });
        }
        let beyond = self.totals.as_ref().and_then(|totals| totals.ln_wilks).or((count == p.min(q)).then_some(0.0));
        let mut ln_wilks = beyond.ok_or_else(|| Training::stored_without("wilks_test"))?;
        let zeros = || Array1::zeros(count);
        let mut test =
            WilksTest { wilks: zeros(), statistics: zeros(), df: Array2::zeros((count, 2)), pvalues: zeros() };
        for k in (0..count).rev() {
            ln_wilks += (-self.solution.associations[k].powi(2)).ln_1p();
            let a = (p - k) as f64;
            let b = (q - k) as f64;
            let s = if a * b <= 2.0 { 1.0 } else { ((a * a * b * b - 4.0) / (a * a + b * b - 5.0)).sqrt() };
            let below = (freedom(&self.training) - 0.5 - (p + q) as f64 / 2.0) * s - a * b / 2.0 + 1.0;
            let statistic = (-ln_wilks / s).exp_m1() * below / (a * b);
            (test.wilks[k], test.statistics[k]) = (ln_wilks.exp(), statistic);
            (test.df[[k, 0]], test.df[[k, 1]], test.pvalues[k]) = (a * b, below, f_tail(statistic, a * b, below));
        }
        Ok(test)
    }
}

/// n, less 1 and the rank of the covariates.
fn freedom(training: &Training) -> f64 {
    training.preparation.total - training.preparation.removed as f64
}

/// Why Rao's F does not hold for a fit.
fn obstacle(training: &Training, problem: &Problem, ridges: &[f64]) -> Option<String> {
    let reason = match () {
        () if problem.is_singular() => "is for measurements; a table has chi_square",
        () if !problem.takes_ridge() => "is for canonical correlations; use permutation_test",
        () if training.recipe.reduces_items() => {
            "is for measurements, not for hundreds of levels; use permutation_test"
        }
        () if ridges.len() != 2 => "needs two sets; use permutation_test",
        () if ridges.iter().any(|&ridge| ridge > 0.0) => "does not hold under a ridge; use permutation_test",
        () if training.is_survey => "does not hold for survey weights; use permutation_test",
        () if !training.counts_cases() => {
            return Some(format!("needs weights that count cases; {}", Remedy::SurveyWeightsAndTest));
        }
        () if training.layout().has_gaps() => {
            "does not hold with missing cells; fit the complete rows, or use permutation_test"
        }
        () if !training.recipe.scaling.center => return Some(format!("needs centred columns; {}", Remedy::Centre)),
        () if training.ranks.iter().sum::<usize>() as f64 > freedom(training) => {
            "needs more cases than the sets and covariates have dimensions; add a ridge, and use permutation_test"
        }
        () => return None,
    };
    Some(reason.into())
}

/// ln Λ of the components after those found. A determinant costs far less than all their correlations.
pub(super) fn ln_wilks_beyond(
    training: &Training,
    problem: &Problem,
    ridges: &[f64],
    decomposition: &Decomposition,
    correlations: &Array1<f64>,
    coefficients: &Array2<f64>,
) -> Option<f64> {
    if obstacle(training, problem, ridges).is_some() {
        return None;
    }
    let narrow = usize::from(training.ranks[1] < training.ranks[0]);
    if correlations.len() >= training.ranks[narrow] {
        return Some(0.0);
    }
    let cross = decomposition.block(narrow, 1 - narrow);
    let found = coefficients.slice(s![decomposition.sets[narrow].clone(), ..]);
    let found = &found * &(column_squares(&found).mapv(|squares| ratio(1.0, squares.sqrt())) * correlations);
    let mut rest = product(&cross, &cross.t());
    add_product(rest.view_mut(), -1.0, &found, &found.t());
    Some(ln_determinant_of_complement(&rest))
}

/// ln |I − A| by Cholesky's method, which keeps the digits of a small A.
fn ln_determinant_of_complement(a: &Array2<f64>) -> f64 {
    let mut lower = Array2::<f64>::zeros(a.dim());
    let mut sum = 0.0;
    for i in 0..a.nrows() {
        for j in 0..i {
            lower[[i, j]] = -(a[[i, j]] + lower.slice(s![i, ..j]).dot(&lower.slice(s![j, ..j]))) / lower[[j, j]];
        }
        let lost = a[[i, i]] + lower.slice(s![i, ..i]).pow2().sum();
        if lost >= 1.0 {
            // A perfect correlation. Unlike −∞, this survives JSON.
            return -1e300;
        }
        (lower[[i, i]], sum) = ((1.0 - lost).sqrt(), sum + (-lost).ln_1p());
    }
    sum.min(0.0)
}
