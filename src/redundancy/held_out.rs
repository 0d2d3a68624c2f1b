//! How well a redundancy analysis predicts held-out rows.

use ndarray::{Array1, Array2, ArrayView2, s};

use super::{PREDICTORS, RESPONSES, Regression};
use crate::Result;
use crate::data::Prepared;
use crate::linalg::{product, scale_rows, side_by_side};
use crate::whitening::{Decomposition, Recipe};

/// For each ridge and number of components, the held-out sum of squared prediction errors.
///
/// With e the residual from the covariates alone and s a component's scores, the component changes
/// the error by ‖s‖² − 2s'ev. So a few weighted sums of columns are enough, however wide Y is.
pub(super) fn prediction_errors(
    recipe: &Recipe,
    training: &Prepared,
    decomposition: &Decomposition,
    held: &Prepared,
    grid: &[Vec<f64>],
    count: usize,
) -> Result<Vec<f64>> {
    let layout = held.layout;
    let x = layout.sets[PREDICTORS].clone();
    let y = layout.sets[RESPONSES].clone();
    let z = layout.covariate_columns();
    let metric = recipe.column_weights(&training.preparation, RESPONSES).unwrap_or_else(|| Array1::ones(y.len()));
    let total = (held.column_squares(y.clone())? * &metric).sum();
    let mut errors = Vec::new();
    let combine = |parts: &[(&std::ops::Range<usize>, ArrayView2<f64>)]| {
        let mut weights = Array2::zeros((layout.width(), parts[0].1.ncols()));
        parts.iter().for_each(|(columns, part)| weights.slice_mut(s![(*columns).clone(), ..]).assign(part));
        weights
    };
    for ridges in grid {
        let regression = Regression::new(decomposition, ridges[0])?;
        let found = count.min(regression.rank());
        let solution = regression.solution(recipe, training, found)?;
        let (left, right) = regression.covariate_effect(training)?;
        let explained = -product(&left, &product(&right.t(), &solution.directions));
        let weighted = scale_rows(&right, &metric);
        let columns = [
            combine(&[(&x, solution.weights.view()), (&z, (-&solution.through_covariates).view())]),
            combine(&[(&y, solution.directions.view()), (&z, explained.view())]),
            combine(&[(&z, left.view())]),
            combine(&[(&y, weighted.view())]),
        ];
        let gram = held
            .gram_of(0..layout.width(), &side_by_side(layout.width(), &columns.each_ref().map(|part| part.view())))?;
        let from = 2 * found;
        let to = 2 * found + left.ncols();
        let fitted = (&gram.slice(s![from..to, from..to]) * &product(&right.t(), &weighted)).sum();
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
