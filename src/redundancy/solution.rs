//! The reduced-rank ridge regression of one sample, in the coordinates of the bases.

use ndarray::{Array1, Array2, aview1, s};

use super::variance::Partition;
use super::{COVARIATES, PREDICTORS, RESPONSES};
use crate::Result;
use crate::data::Prepared;
use crate::linalg::{Svd, add_product, column_squares, eigh, product, ratio, scale_rows, svd};
use crate::whitening::{Decomposition, Recipe, fix_signs};

/// Below this, the covariates have left nothing of a direction of the predictors.
const EXPLAINED: f64 = 1e-9;

/// All components at one ridge.
pub(crate) struct Regression<'a> {
    pub(super) decomposition: &'a Decomposition,
    pub ridge: f64,
    /// A root of G⁺: the predictors' basis times this is whitened.
    root: Array2<f64>,
    /// The SVD of root' X'QY.
    whitened: Svd,
    /// For distances that are not Euclidean, the sum of all eigenvalues, the negative ones too.
    pub(super) signed_squares: Option<f64>,
}

/// The leading components, in the coded columns.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Solution {
    pub singular_values: Array1<f64>,
    /// The left singular vectors times the singular values.
    pub weights: Array2<f64>,
    /// V, times the roots of any weights of the responses.
    pub directions: Array2<f64>,
    pub loadings: Array2<f64>,
    /// The ridge regression of X · `weights` on the covariates.
    pub through_covariates: Array2<f64>,
}

impl<'a> Regression<'a> {
    pub(crate) fn new(decomposition: &'a Decomposition, ridge: f64) -> Result<Self> {
        let predictors = &decomposition.bases[PREDICTORS];
        let factors = decomposition.factors(&[ridge])?;
        let responses = &decomposition.bases[RESPONSES];
        let mut products = decomposition.block(PREDICTORS, RESPONSES);
        let mut root = Array2::from_diag(&factors);
        if let Some(covariates) = decomposition.bases.get(COVARIATES) {
            let shrink = covariates.factors(ridge);
            let shared = decomposition.block(PREDICTORS, COVARIATES) * &shrink;
            add_product(
                products.view_mut(),
                -1.0,
                &shared,
                &scale_rows(&decomposition.block(COVARIATES, RESPONSES), &shrink),
            );
            let shared = scale_rows(&shared, &factors);
            let eigen = eigh(&(Array2::<f64>::eye(factors.len()) - product(&shared, &shared.t())))?;
            let rank = eigen.values.iter().filter(|&&x| x > EXPLAINED).count();
            let directions = scale_rows(&eigen.vectors, &factors);
            root = &directions.slice(s![.., ..rank]) / &eigen.values.slice(s![..rank]).sqrt();
            // Moore-Penrose: of the weights that differ by what the covariates explain, the shortest.
            let null = directions.slice(s![.., rank..]);
            let metric = scale_rows(&null, &predictors.roughness);
            let gram = eigh(&product(&null.t(), &metric))?;
            let shadow = product(&gram.function(gram.noise(), f64::recip), &product(&metric.t(), &root));
            add_product(root.view_mut(), -1.0, &null, &shadow);
        }
        let products = product(&root.t(), &products);
        if responses.roughness.iter().all(|&g| g >= 0.0) {
            return Ok(Self {
                decomposition,
                ridge,
                root,
                whitened: svd(&(products * responses.sizes()))?,
                signed_squares: None,
            });
        }
        let eigen = eigh(&product(&(&products / &responses.roughness), &products.t()))?;
        let rank = eigen.values.iter().filter(|&&x| x > 1e3 * eigen.noise()).count();
        // With no positive eigenvalue there is still an R² and a test. One empty axis stands for the map.
        let kept = rank.max(1).min(eigen.values.len());
        let u = eigen.vectors.slice(s![.., ..kept]).to_owned();
        let s = Array1::from_shape_fn(kept, |axis| if axis < rank { eigen.values[axis].sqrt() } else { 0.0 });
        let v = scale_rows(&(product(&products.t(), &u) * s.mapv(|size| ratio(1.0, size))), &responses.sizes());
        Ok(Self { decomposition, ridge, root, whitened: Svd { u, s, v }, signed_squares: Some(eigen.values.sum()) })
    }

    /// The number of components that exist.
    pub(crate) fn rank(&self) -> usize {
        self.whitened.s.len()
    }

    /// Whether no component explains anything.
    pub(super) fn is_empty(&self) -> bool {
        self.whitened.s.iter().all(|&size| size == 0.0)
    }

    pub(super) fn partition(&self) -> Partition {
        let mut partition = Partition { predictor_trace: self.root.pow2().sum(), ..Partition::default() };
        if let Some(covariates) = self.decomposition.bases.get(COVARIATES) {
            let kept = covariates.factors(self.ridge).pow2();
            let shared = product(&self.root.t(), &self.decomposition.block(PREDICTORS, COVARIATES));
            let variances = self.decomposition.bases[RESPONSES].roughness.mapv(|g| ratio(1.0, g));
            let responses = scale_rows(&self.decomposition.block(RESPONSES, COVARIATES).pow2(), &variances);
            // Under a ridge Q is no projector: Q² takes 2f² − f⁴ of each direction of the covariates.
            partition.predictor_trace -= (column_squares(&shared) * kept.mapv(|x| x * (2.0 - x))).sum();
            partition.covariate_squares = (responses * &kept).sum();
            partition.covariate_trace = kept.sum();
        }
        if self.ridge == 0.0 {
            partition.predictor_trace = self.root.ncols() as f64;
        }
        partition
    }

    pub(crate) fn solution(&self, recipe: &Recipe, prepared: &Prepared, count: usize) -> Result<Solution> {
        let predictors = &self.decomposition.bases[PREDICTORS];
        let responses = &self.decomposition.bases[RESPONSES];
        let singular_values = self.whitened.s.slice(s![..count]).to_owned();
        let unit = product(&self.root, &self.whitened.u.slice(s![.., ..count]));
        let (mut weights, back) = predictors.weights_and_back(prepared, &unit, &unit)?;
        prepared.preparation.center_weights(prepared.layout, predictors.columns.clone(), &mut weights);
        let signs = fix_signs(&weights);
        let inverse_sizes = responses.sizes().mapv(|size| ratio(1.0, size));
        let mut directions =
            responses.back(prepared, &scale_rows(&self.whitened.v.slice(s![.., ..count]), &inverse_sizes))? * &signs;
        if prepared.layout.distances().is_some() {
            // The columns of distances are the rows again, and G is not yet centred on that side under their weights.
            let sample = prepared.sample()?.1;
            let sum =
                sample.pairs().fold(Array1::zeros(count), |sum, (row, weight)| sum + &directions.row(row) * weight);
            directions -= &(sum / sample.total());
        }
        if let Some(weights) = recipe.column_weights(&prepared.preparation, RESPONSES) {
            directions = scale_rows(&directions, &weights);
        }
        let column_units =
            aview1(&prepared.preparation.squares[predictors.columns.clone()]).mapv(|x| ratio(1.0, x.sqrt()));
        let loadings = scale_rows(&(back * (&signs / &column_squares(&unit).sqrt())), &column_units);
        let sizes = &singular_values * &signs;
        let through_covariates = match self.decomposition.bases.get(COVARIATES) {
            Some(covariates) => {
                let shared = product(&self.decomposition.block(COVARIATES, PREDICTORS), &(unit * &sizes));
                covariates.weights(prepared, &scale_rows(&shared, &covariates.factors(self.ridge).pow2()))?
            }
            None => Array2::zeros((0, count)),
        };
        Ok(Solution { singular_values, weights: weights * &sizes, directions, loadings, through_covariates })
    }

    /// A and B such that AB' is the ridge regression of Y on the covariates alone.
    pub(crate) fn covariate_effect(&self, prepared: &Prepared) -> Result<(Array2<f64>, Array2<f64>)> {
        let responses = &self.decomposition.bases[RESPONSES];
        let Some(covariates) = self.decomposition.bases.get(COVARIATES) else {
            return Ok((Array2::zeros((0, 0)), Array2::zeros((responses.columns.len(), 0))));
        };
        let left = covariates.weights(prepared, &Array2::from_diag(&covariates.factors(self.ridge).pow2()))?;
        Ok((left, responses.back(prepared, &self.decomposition.block(RESPONSES, COVARIATES))?))
    }
}
