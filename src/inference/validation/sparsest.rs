//! Chooses how sparse weights should be: the sparsest candidate within one standard error of the best.

use ndarray::{Array1, Array2, Axis, s};

use super::held_out::Agreement;
use crate::linalg::{ratio, shares};

/// The losses (candidates × t), and the standard error of each last one's excess over the least.
///
/// A component that does not exist adds only noise, so each counts by the square of the most
/// agreement beyond `chance` that it reaches. `multiplicities` say how many folds each stands for.
pub(super) fn losses(found: &Agreement, multiplicities: &Array1<f64>, chance: f64) -> (Array2<f64>, Array1<f64>) {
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
    let best = least(&losses);
    let folds = multiplicities.sum();
    let standard_error = |own: ndarray::ArrayView1<f64>| {
        (((&own - &errors.column(best)).pow2() * multiplicities).sum() * folds / (folds - 1.0)).sqrt()
    };
    (losses, errors.columns().into_iter().map(standard_error).collect())
}

fn least(losses: &Array2<f64>) -> usize {
    let last = losses.column(losses.ncols() - 1);
    (0..last.len()).fold(0, |best, index| if last[index] < last[best] { index } else { best })
}

pub(super) fn choose(grid: &[Vec<f64>], losses: &Array2<f64>, standard_errors: &Array1<f64>) -> usize {
    let last = losses.column(losses.ncols() - 1);
    let best = least(losses);
    let near = (0..grid.len()).filter(|&index| last[index] <= last[best] + standard_errors[index] + 1e-12);
    near.min_by(|&i, &j| grid[i].iter().sum::<f64>().total_cmp(&grid[j].iter().sum())).unwrap_or(best)
}
