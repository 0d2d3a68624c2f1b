//! The components of one sample at one ridge.

use ndarray::{Array1, Array2, aview1, s};

use crate::Result;
use crate::data::Prepared;
use crate::linalg::{column_products, ratio, scale_rows};
use crate::problem::Problem;
use crate::whitening::{Decomposition, Training, fix_signs};

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Solution {
    /// The eigenvalues μ of the problem's matrix: Δ² − 1.
    #[cfg_attr(feature = "serde", serde(rename = "excess"))]
    pub associations: Array1<f64>,
    pub weights: Array2<f64>,
    pub loadings: Array2<f64>,
}

impl Solution {
    /// Also gives the weights in the coordinates of the bases.
    pub(crate) fn new(
        (training, problem): (&Training, &Problem),
        prepared: &Prepared,
        decomposition: &Decomposition,
        ridges: &[f64],
        count: usize,
    ) -> Result<(Self, Array2<f64>)> {
        let (preparation, factors) = (&prepared.preparation, problem.factors(decomposition, ridges, 1.0)?);
        let leading = problem.leading(decomposition, &factors, count)?;
        let size = (preparation.total * training.varying_sets()).sqrt();
        let coefficients = scale_rows(&leading.vectors, &(factors * size));
        let products = decomposition.cross.times(&coefficients);
        let columns = prepared.layout.main_columns();
        let (mut weights, mut loadings) =
            (Array2::zeros((columns.len(), count)), Array2::zeros((columns.len(), count)));
        for (basis, set) in decomposition.bases.iter().zip(&decomposition.sets) {
            let part = s![set.clone(), ..];
            let (own, back) = basis.weights_and_back(prepared, &coefficients.slice(part), &products.slice(part))?;
            weights.slice_mut(s![basis.columns.clone(), ..]).assign(&own);
            loadings.slice_mut(s![basis.columns.clone(), ..]).assign(&back);
        }
        preparation.center_weights(prepared.layout, columns.clone(), &mut weights);
        let signs = fix_signs(&weights);
        let score_units = column_products(&coefficients, &products).mapv(|squares| ratio(1.0, squares.max(0.0).sqrt()));
        let column_units = aview1(&preparation.squares[columns]).mapv(|squares| ratio(1.0, squares.sqrt()));
        let loadings = scale_rows(&(loadings * (score_units * &signs)), &column_units);
        // Rounding must not take an eigenvalue out of [0, 1].
        let associations = leading.values.mapv(|x| x.clamp(-1.0, training.varying_sets() - 1.0));
        Ok((Self { associations, weights: weights * &signs, loadings }, coefficients * &signs))
    }

    pub(crate) fn eigenvalues(&self, problem: &Problem) -> Array1<f64> {
        self.associations.mapv(|association| problem.eigenvalue(association))
    }
}
