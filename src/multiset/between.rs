//! One correlation for each component, from those of all pairs of sets.

use ndarray::{Array1, ArrayView3};

use crate::linalg::ratio;

/// For each component, the mean correlation between the sets that take part in it. A set that
/// does not has correlations of exactly 0.
///
/// `correlations` (components × sets × sets) are those of [`crate::MultisetFit::set_correlations`], or the held-out
/// ones of a cross-validation.
///
/// ```
/// use ndarray::array;
///
/// let correlations = array![[[1.0, 0.5, 0.0], [0.5, 1.0, 0.0], [0.0, 0.0, 0.0]]];
/// assert_eq!(gcano::mean_correlations(correlations.view()), array![0.5]);
/// ```
pub fn mean_correlations(correlations: ArrayView3<f64>) -> Array1<f64> {
    let means = correlations.outer_iter().map(|component| {
        let between = component.indexed_iter().filter(|&((j, k), &r)| j < k && r != 0.0);
        let (sum, count) = between.fold((0.0, 0.0), |(sum, count), (_, r)| (sum + r, count + 1.0));
        ratio(sum, count)
    });
    means.collect()
}
