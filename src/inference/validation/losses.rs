//! What one fold adds to the losses, at every ridge of a grid.

use ndarray::{Array1, Array2, ArrayView2, s};

use crate::Result;
use crate::data::Prepared;
use crate::linalg::{column_squares, product, ratio, scale_rows, side_by_side};
use crate::redundancy::{CRITERION, PREDICTORS, Regression};
use crate::whitening::Decomposition;

/// The weights at every ridge, `count` columns each, in the coordinates of the bases and at
/// W'D(λ)W = I. Components that the sample lacks are 0.
pub(super) fn coefficients(decomposition: &Decomposition, grid: &[Vec<f64>], count: usize) -> Result<Array2<f64>> {
    let (mut all, found) = (Array2::zeros((decomposition.size(), grid.len() * count)), count.min(decomposition.size()));
    for (index, ridges) in grid.iter().enumerate().filter(|_| found > 0) {
        let factors = decomposition.factors(ridges)?;
        let own = scale_rows(&decomposition.leading(&factors, found)?.vectors, &factors);
        all.slice_mut(s![.., index * count..index * count + found]).assign(&own);
    }
    Ok(all)
}

/// The same in the coded columns.
pub(super) fn weights(
    training: &Prepared,
    decomposition: &Decomposition,
    coefficients: &Array2<f64>,
) -> Result<Array2<f64>> {
    let mut weights = Array2::zeros((training.layout.main_columns().len(), coefficients.ncols()));
    for (basis, set) in decomposition.bases.iter().zip(&decomposition.sets) {
        weights
            .slice_mut(s![basis.columns.clone(), ..])
            .assign(&basis.weights(training, &coefficients.slice(s![set.clone(), ..]))?);
    }
    Ok(weights)
}

/// The weights at every ridge, such that the training rows' set scores have mean square 1 over `sets` sets.
pub(super) fn standard_weights(
    training: &Prepared,
    decomposition: &Decomposition,
    grid: &[Vec<f64>],
    count: usize,
    sets: f64,
) -> Result<Array2<f64>> {
    let coefficients = coefficients(decomposition, grid, count)?;
    let units = column_squares(&coefficients).mapv(|squares| ratio(training.preparation.total * sets, squares).sqrt());
    weights(training, decomposition, &(coefficients * units))
}

/// For each column of `weights`, A: the held-out sum of squares of the mean set score. After all
/// of those, S: the mean over sets of their sums of squares.
pub(super) fn agreement(held: &Prepared, weights: &Array2<f64>, sets: f64) -> Result<Vec<f64>> {
    let mut spread = Array1::zeros(weights.ncols());
    for columns in held.layout.main_sets() {
        spread += &held.squares_of(columns.clone(), &weights.slice(s![columns.clone(), ..]))?;
    }
    let common = held.squares_of(held.layout.main_columns(), weights)?;
    Ok((common / (sets * sets)).into_iter().chain(spread / sets).collect())
}

/// For each ridge and number of components, the held-out sum of squared prediction errors.
///
/// With e the residual from the covariates alone and s a component's scores, the component changes
/// the error by ‖s‖² − 2s'ev. So a few weighted sums of columns are enough, however wide Y is.
pub(super) fn prediction(
    training: &Prepared,
    decomposition: &Decomposition,
    held: &Prepared,
    grid: &[Vec<f64>],
    count: usize,
) -> Result<Vec<f64>> {
    let layout = held.layout;
    let (x, y, z) = (layout.sets[PREDICTORS].clone(), layout.sets[CRITERION].clone(), layout.covariate_columns());
    let (total, mut errors) = (held.sum_of_squares(y.clone())?, Vec::new());
    let combine = |parts: &[(&std::ops::Range<usize>, ArrayView2<f64>)]| {
        let mut weights = Array2::zeros((layout.width(), parts[0].1.ncols()));
        parts.iter().for_each(|(columns, part)| weights.slice_mut(s![(*columns).clone(), ..]).assign(part));
        weights
    };
    for ridges in grid {
        let regression = Regression::new(decomposition, ridges[0])?;
        let found = count.min(regression.rank());
        let (solution, (left, right)) = (regression.solution(training, found)?, regression.covariate_effect(training)?);
        let explained = -product(&left, &product(&right.t(), &solution.directions));
        let columns = [
            combine(&[(&x, solution.weights.view()), (&z, (-&solution.through_covariates).view())]),
            combine(&[(&y, solution.directions.view()), (&z, explained.view())]),
            combine(&[(&z, left.view())]),
            combine(&[(&y, right.view())]),
        ];
        let gram = held
            .gram_of(0..layout.width(), &side_by_side(layout.width(), &columns.each_ref().map(|part| part.view())))?;
        let (from, to) = (2 * found, 2 * found + left.ncols());
        let fitted = (&gram.slice(s![from..to, from..to]) * &product(&right.t(), &right)).sum();
        let mut error = total - 2.0 * gram.slice(s![from..to, to..]).diag().sum() + fitted;
        for a in 0..count {
            if a < found {
                error += gram[[a, a]] - 2.0 * gram[[a, found + a]];
            }
            errors.push(error.max(0.0));
        }
    }
    Ok(errors)
}
