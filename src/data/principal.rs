//! The points whose distances are most like some given ones.

use ndarray::{Array1, Array2, ArrayView2, s};

use crate::linalg::{eigh, rank_of};
use crate::{Error, Result, memory};

/// The result of [`crate::Distances::principal_coordinates`], with an axis for each positive eigenvalue of G.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct PrincipalCoordinates {
    /// Rows × axes. The sum of squares of an axis is its eigenvalue of G.
    pub coordinates: Array2<f64>,
    /// Each eigenvalue over the trace of G.
    pub shares: Array1<f64>,
    /// The sum of the negative eigenvalues over the trace. It is 0 for Euclidean distances.
    pub negative_share: f64,
}

impl PrincipalCoordinates {
    pub(crate) fn of_gram(gram: ArrayView2<f64>) -> Result<Self> {
        memory::require(6.0 * gram.len() as f64, || format!("the principal coordinates of {} rows", gram.nrows()))?;
        let eigen = eigh(&gram)?;
        let rank = rank_of(&eigen.values, 1e-10);
        if rank == 0 {
            return Err(Error::option("distances", "are all 0, so they have no variation"));
        }
        let (values, total) = (eigen.values.slice(s![..rank]), gram.diag().sum());
        // Distances in single precision leave negative eigenvalues of about this size.
        let negative = eigen.values.iter().filter(|&&value| value < -1e-6 * values[0]).fold(0.0, |sum, x| sum + x);
        Ok(Self {
            coordinates: &eigen.vectors.slice(s![.., ..rank]) * &values.sqrt(),
            shares: &values / total,
            negative_share: negative / total,
        })
    }
}

pub(crate) fn principal_coordinates(gram: ArrayView2<f64>) -> Result<Array2<f64>> {
    PrincipalCoordinates::of_gram(gram).map(|found| found.coordinates)
}
