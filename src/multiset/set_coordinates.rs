//! How strongly each component of a multiple factor analysis is a direction of each set.

use ndarray::{Array1, Array2};

use super::{Gcca, MultisetFit};
use crate::data::{Data, Missing, Set};
use crate::linalg::{column_squares, largest_magnitude, product, scale_rows};
use crate::whitening::require_rows;
use crate::{Error, Result};

impl MultisetFit {
    /// In MFA, the sum of squares of each balanced set's products with each component of length 1
    /// (sets × components). It is 1 where the component is the set's own first one.
    pub fn set_coordinates(&self) -> Option<Array2<f64>> {
        self.rv().and(self.set_contributions()).map(|shares| shares * self.eigenvalues())
    }

    /// [`Self::set_coordinates`] of a `set` that took no part in the fit, and describes its training rows. `scale`
    /// standardizes its numbers. Its gaps are passive.
    pub fn supplementary_set<'a>(&self, data: &Data<'a>, set: Set<'a>, scale: bool) -> Result<Array1<f64>> {
        if self.rv().is_none() {
            return Err(Error::mismatch("supplementary sets belong to multiple factor analysis"));
        }
        let scores = self.scores(data)?;
        require_rows(&set, scores.nrows())?;
        let mut alone = data.clone();
        alone.sets = vec![set];
        let method = Gcca::pca().scale(scale).missing(Missing::Passive);
        method.decomposed((&alone).into(), None, |_, prepared, decomposition, _| {
            let sample = prepared.sample()?.1;
            let (rows, weights): (Vec<usize>, Vec<f64>) = sample.pairs().unzip();
            let weighted = scale_rows(&scores.select(ndarray::Axis(0), &rows), &Array1::from(weights));
            let sizes = decomposition.bases[0].sizes();
            let balanced = decomposition.rows(prepared)? * (&sizes / largest_magnitude(&sizes));
            Ok(column_squares(&product(&balanced.t(), &weighted)) / sample.total())
        })
    }
}
