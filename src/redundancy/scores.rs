//! The other scaling of each side of a redundancy analysis.

use ndarray::Array2;

use super::RedundancyFit;
use crate::data::{Data, Set, Unknown};
use crate::linalg::ratio;
use crate::{Error, Result};

impl RedundancyFit {
    /// The standard coordinates of the training rows: the principal ones over the roots of the
    /// eigenvalues (n × t). In NSCA they are the predictor categories', which need no data.
    pub fn scores(&self, data: Option<&Data>) -> Result<Array2<f64>> {
        Ok(self.standard(match self.category_coordinates() {
            Some(coordinates) => coordinates.to_owned(),
            None => self.row_coordinates(data.ok_or(Error::NeedsRows { what: "scoring the training rows" })?)?,
        }))
    }

    /// The [`Self::scores`] of new rows, which are given as in [`Self::transform`].
    pub fn transform_to_scores(&self, predictors: Set, unknown: Unknown) -> Result<Array2<f64>> {
        Ok(self.standard(self.transform(predictors, unknown)?))
    }

    /// [`Self::column_coordinates`] times the roots of the eigenvalues (q × t).
    pub fn principal_column_coordinates(&self) -> Array2<f64> {
        &self.column_coordinates() * &self.eigenvalues().sqrt()
    }

    fn standard(&self, mut principal: Array2<f64>) -> Array2<f64> {
        principal.zip_mut_with(&self.eigenvalues().sqrt(), |x, &size| *x = ratio(*x, size));
        principal
    }
}
