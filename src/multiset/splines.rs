//! The transformation that a fit gives to a spline-coded variable.

use ndarray::{Array2, ArrayView1, Axis, aview1, s};

use super::MultisetFit;
use crate::linalg::{product, ratio, scale_rows};
use crate::{Error, Result};

impl MultisetFit {
    /// What a spline-coded variable adds to its set's score at each of `values` (values × components).
    ///
    /// The curve has mean 0 over the training rows that have the variable, and is flat beyond its bounds.
    ///
    /// ```
    /// use gcano::{Columns, Data, Gcca, Set, Spline};
    /// use ndarray::{Array1, Axis, array};
    ///
    /// let x = Array1::linspace(-1.0, 1.0, 21);
    /// let curved = Set::new("x", [Columns::spline(x.view(), Spline::at_quantiles(2, 1))]);
    /// let data = Data::new([curved, Set::numeric("y", x.pow2().insert_axis(Axis(1)))]);
    /// let curve = Gcca::cca().fit(&data)?.spline_curve(0, 0, array![-1.0, 0.0, 1.0].view())?;
    /// assert!((curve[[0, 0]] - curve[[2, 0]]).abs() < 1e-9 && curve[[0, 0]] * curve[[1, 0]] < 0.0);
    /// # Ok::<(), gcano::Error>(())
    /// ```
    pub fn spline_curve(&self, set: usize, variable: usize, values: ArrayView1<f64>) -> Result<Array2<f64>> {
        let layout = self.training.layout();
        let preparation = &self.training.preparation;
        let (start, basis) = layout
            .blocks_in(&layout.main_columns())
            .filter(|block| (block.set, block.first_variable) == (set, variable))
            .find_map(|block| Some((block.columns.start, block.spline()?)))
            .ok_or_else(|| Error::mismatch(format!("the fit has no spline as variable {variable} of set {set}")))?;
        if let Some(value) = values.iter().find(|value| !value.is_finite()) {
            return Err(Error::option("values", format!("must be finite, but one is {value}")));
        }
        let columns = start..start + basis.size();
        let mut coded = Array2::zeros((values.len(), columns.len()));
        for (&value, mut row) in values.iter().zip(coded.axis_iter_mut(Axis(0))) {
            basis.evaluate(value, row.as_slice_mut().expect("a new array is contiguous"));
        }
        // The functions sum to 1 wherever the variable is there, also if its gaps are a level.
        let means = aview1(&preparation.mean[columns.clone()]);
        coded -= &(&means * ratio(1.0, means.sum()));
        let multipliers = aview1(&preparation.multiplier[columns.clone()]);
        Ok(product(&coded, &scale_rows(&self.solution.direct_weights().slice(s![columns, ..]), &multipliers)))
    }
}
