//! Chooses how sparse weights should be: the sparsest candidate within one standard error of the best.

use ndarray::{Array1, Array2, Axis, s};

use super::held_out::Agreement;
use crate::linalg::{ratio, shares};
use crate::problem::Problem;

/// The losses (candidates × t), and what each fold adds to the chance error of each last one (folds × candidates).
///
/// A component that does not exist adds only noise, so each counts by the square of the most
/// agreement beyond `chance` that it reaches. `multiplicities` say how many folds each stands for.
pub(super) fn losses(found: &Agreement, multiplicities: &Array1<f64>, chance: f64) -> (Array2<f64>, Array2<f64>) {
    let (candidates, count) = found.values.dim();
    let reach = found.values.fold_axis(Axis(0), 0.0, |most: &f64, value| most.max(value - chance));
    let weights = |a: usize| shares(&(reach.slice(s![..=a]).pow2() + 1e-12).insert_axis(Axis(1))).remove_axis(Axis(1));
    let losses = Array2::from_shape_fn((candidates, count), |(index, a)| {
        1.0 - (&found.values.slice(s![index, ..=a]) * &weights(a)).sum()
    });

    // What each fold adds to the error of a ratio of sums.
    let last = weights(count - 1);
    let totals = (&found.by_fold * &multiplicities.view().insert_axis(Axis(1))).sum_axis(Axis(0));
    let errors = Array2::from_shape_fn((found.by_fold.nrows(), candidates), |(fold, index)| {
        let error = |a: usize| {
            let common = index * count + a;
            let spread = (candidates + index) * count + a;
            last[a]
                * ratio(
                    found.by_fold[[fold, common]] - found.values[[index, a]] * found.by_fold[[fold, spread]],
                    totals[spread],
                )
        };
        (0..count).map(error).sum::<f64>()
    });
    (losses, errors)
}

/// That of each candidate's excess over the `best`, from what each fold adds to their `errors`.
pub(super) fn standard_errors(errors: &Array2<f64>, best: usize, multiplicities: &Array1<f64>) -> Array1<f64> {
    let folds = multiplicities.sum();
    let standard_error = |own: ndarray::ArrayView1<f64>| {
        (((&own - &errors.column(best)).pow2() * multiplicities).sum() * ratio(folds, folds - 1.0)).sqrt()
    };
    errors.columns().into_iter().map(standard_error).collect()
}

/// Of some `candidates`, the one with the fewest columns, or with the largest ridges.
pub(super) fn simplest(grid: &[Vec<f64>], candidates: impl Iterator<Item = usize>, problem: &Problem) -> Option<usize> {
    let freedom =
        |index: &usize| grid[*index].iter().sum::<f64>() * if problem.has_eigenvectors() { -1.0 } else { 1.0 };
    candidates.min_by(|i, j| freedom(i).total_cmp(&freedom(j)))
}
