//! The other scaling of each side of a redundancy analysis.

use ndarray::{Array1, Array2};

use super::{RESPONSES, RedundancyFit};
use crate::data::{Data, Set, Unknown};
use crate::estimator::Estimator;
use crate::linalg::{eigh, product, ratio, scale_rows};
use crate::{Error, Result};

impl RedundancyFit {
    /// The standard coordinates of the training rows: the principal ones over the roots of the
    /// eigenvalues (rows × components). In NSCA they are the predictor categories', which need no data.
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

    /// [`Self::column_coordinates`] times the roots of the eigenvalues (coded responses × components).
    pub fn principal_column_coordinates(&self) -> Array2<f64> {
        &self.column_coordinates() * &self.eigenvalues().sqrt()
    }

    /// Places each training row by its own responses, less any covariates, on the scale of the row
    /// coordinates: vegan's "wa" scores. For a table with constraints, its rows.
    pub fn site_coordinates(&self, data: &Data) -> Result<Array2<f64>> {
        let inputs = self.inputs(data)?;
        let layout = self.training.layout();
        let data = &inputs.data;
        let directions = self.column_coordinates();
        let sample = self.training.verify(data, "placing the training rows")?;
        let mut points = match layout.distances() {
            Some(_) => directions.to_owned(),
            None => self.training.preparation.project(layout, data, layout.sets[RESPONSES].clone(), &directions)?,
        };
        let weights = data.row_weights();
        let rows = (0..data.rows()).into();
        let covariates = self.training.preparation.matrix(layout, data, rows, layout.covariate_columns());
        let eigen = eigh(&product(&covariates.t(), &scale_rows(&covariates, &weights)))?;
        let sums = product(&covariates.t(), &scale_rows(&points, &weights));
        points -= &product(&covariates, &product(&eigen.function(1e3 * eigen.noise(), f64::recip), &sums));
        let Some(constraints) = &inputs.constraints else { return Ok(points) };
        let mut sites = Array2::zeros((constraints.levels.len(), points.ncols()));
        let mut counts = Array1::zeros(constraints.levels.len());
        for (row, weight) in sample.pairs() {
            sites.row_mut(constraints.category_of_row[row]).scaled_add(weight, &points.row(row));
            counts[constraints.category_of_row[row]] += weight;
        }
        Ok(scale_rows(&sites, &counts.mapv(|count| ratio(1.0, count))))
    }

    fn standard(&self, mut principal: Array2<f64>) -> Array2<f64> {
        principal.zip_mut_with(&self.eigenvalues().sqrt(), |x, &size| *x = ratio(*x, size));
        principal
    }
}
