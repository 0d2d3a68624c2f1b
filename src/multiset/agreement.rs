//! How well the sets' scores agree on any rows.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip};

use crate::error::require_non_negative;
use crate::linalg::{ratio, scale_rows};
use crate::{Error, Result};

/// For each component, the sum of squares of the sets' mean score over the mean of their own sums
/// of squares. It is 1 where the K sets agree fully, and about 1/K where they are unrelated.
///
/// `set_scores` has each set's scores (rows × components), such as those of [`crate::MultisetFit::transform_set`].
///
/// ```
/// use ndarray::array;
///
/// let (x, y) = (array![[1.0, 1.0], [-1.0, 1.0]], array![[1.0, 1.0], [-1.0, -1.0]]);
/// assert_eq!(gcano::agreement(&[x.view(), y.view()], None)?, array![1.0, 0.5]);
/// # Ok::<(), gcano::Error>(())
/// ```
pub fn agreement(set_scores: &[ArrayView2<f64>], weights: Option<ArrayView1<f64>>) -> Result<Array1<f64>> {
    let [first, _, ..] = set_scores else { return Err(Error::TooFewSets { found: set_scores.len() }) };
    let weights = weights.map_or_else(|| Array1::ones(first.nrows()), |given| given.to_owned());
    if weights.len() != first.nrows() || set_scores.iter().any(|scores| scores.dim() != first.dim()) {
        return Err(Error::mismatch("the sets' scores must have one shape, and the weights one value for each row"));
    }
    weights.iter().try_for_each(|&weight| require_non_negative("weights", weight))?;
    let mut sums = Array2::zeros(first.dim());
    let mut squares = Array2::zeros(first.dim());
    for scores in set_scores {
        sums += scores;
        squares += &scores.pow2();
    }
    let [shared, own] = [sums.pow2(), squares].map(|parts| scale_rows(&parts, &weights).sum_axis(Axis(0)));
    Ok(Zip::from(&shared).and(&own).map_collect(|&shared, own| ratio(shared, own * set_scores.len() as f64)))
}
