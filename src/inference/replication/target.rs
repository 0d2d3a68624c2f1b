//! What the folds say of a set that is predicted: how its labels are classified, or how much of its numbers is explained.

use ndarray::{Array1, Array2, Array4, ArrayView2, Axis, s};

use super::{Classification, HeldOutFits};
use crate::Result;
use crate::data::Sample;
use crate::inference::validation::{Classes, error_rates};
use crate::multiset::{HeldRows, MultisetFit};

fn is_label(fit: &MultisetFit, target: usize) -> bool {
    fit.training.layout().item(target).is_some()
}

/// The numbers that a fold of at most `rows` rows gives.
pub(super) fn width(fit: &MultisetFit, target: usize, rows: usize) -> usize {
    let columns = fit.slices()[target].len();
    if is_label(fit, target) { rows * columns * fit.n_sets() * fit.n_components() } else { 2 * columns }
}

/// For labels, their chances by each set alone and each count of components; the target's place has all the others.
/// For numbers, two sums of squares.
pub(super) fn write(fit: &MultisetFit, rows: &HeldRows, target: usize, out: &mut [f64]) -> Result<()> {
    let mut values = Vec::new();
    if is_label(fit, target) {
        for (set, count) in (0..fit.n_sets()).flat_map(|set| (1..=fit.n_components()).map(move |count| (set, count))) {
            values.extend(rows.chances((set != target).then_some(set), count)?);
        }
    } else {
        values.extend(rows.squared_errors()?.into_iter().flatten());
    }
    out[..values.len()].copy_from_slice(&values);
    Ok(())
}

/// From the target's `parts` of the folds' rows.
pub(super) fn explained(plan: &HeldOutFits, target: usize, parts: ArrayView2<f64>) -> Array1<f64> {
    let columns = plan.fit.slices()[target].len();
    let sums = parts.sum_axis(Axis(0));
    (0..columns).map(|j| if sums[columns + j] > 0.0 { 1.0 - sums[j] / sums[columns + j] } else { f64::NAN }).collect()
}

/// The `classes` are those of a `sample` of data that have this many `rows`.
pub(super) fn classified(
    plan: &HeldOutFits,
    target: usize,
    parts: ArrayView2<f64>,
    classes: &Classes,
    sample: &Sample,
    rows: usize,
) -> Classification {
    let (sets, count, levels) = (plan.fit.n_sets(), plan.fit.n_components(), classes.levels.len());
    let share = (plan.deals.len() as f64).recip();
    let folds = plan.folds();
    let mut confusions = Array4::zeros((sets, count, levels, levels));
    let mut mean_chances = Array2::zeros((sample.len(), levels));
    for repeat in 0..plan.deals.len() {
        let mut chances = Array4::zeros((sets, count, sample.len(), levels));
        for (&fold, part) in folds.iter().zip(parts.rows()).filter(|((own, _), _)| *own == repeat) {
            let held = plan.held(fold);
            let places = ndarray::indices((sets, count, held.len(), levels)).into_iter();
            places.zip(part).for_each(|((set, a, at, level), &chance)| chances[[set, a, held[at], level]] = chance);
        }
        for (set, a) in ndarray::indices((sets, count)) {
            confusions
                .slice_mut(s![set, a, .., ..])
                .scaled_add(share, &classes.confusion(&chances.slice(s![set, a, .., ..])));
        }
        mean_chances.scaled_add(share, &chances.slice(s![target, count - 1, .., ..]));
    }
    let rates = Array2::from_shape_fn((sets, count), |(set, a)| error_rates(&confusions.slice(s![set, a, .., ..])));
    let roc: Vec<Array2<f64>> = (0..levels).map(|class| classes.roc(class, &mean_chances.column(class))).collect();
    let area = |curve: &Array2<f64>| {
        (1..curve.nrows())
            .map(|i| (curve[[i, 0]] - curve[[i - 1, 0]]) * (curve[[i, 1]] + curve[[i - 1, 1]]) / 2.0)
            .sum()
    };
    let mut probabilities = Array2::from_elem((rows, levels), f64::NAN);
    sample.pairs().zip(mean_chances.rows()).for_each(|((row, _), own)| probabilities.row_mut(row).assign(&own));
    let [error, balanced_error] = rates[[target, count - 1]];
    Classification {
        levels: classes.levels.clone(),
        error,
        balanced_error,
        confusion: confusions.slice(s![target, count - 1, .., ..]).to_owned(),
        probabilities,
        auc: roc.iter().map(area).collect(),
        roc,
        errors: rates.mapv(|[error, _]| error),
        balanced_errors: rates.mapv(|[_, balanced]| balanced),
    }
}
