//! A multiple-set fit as inference sees it.

use ndarray::{Array2, aview1};

use super::reweighted::PreparedRows;
use super::{MultisetFit, Solution};
use crate::Result;
use crate::data::{Data, Sample};
use crate::estimator::{Decomposed, Derivation, Estimates, Estimator, Quantity, Reweighting};
use crate::linalg::{ratio, scale_rows};
use crate::problem::Problem;
use crate::whitening::Training;

impl Solution {
    fn into_estimates(self, problem: &Problem) -> Estimates {
        Estimates { eigenvalues: self.eigenvalues(problem), stack: vec![self.weights, self.loadings] }
    }
}

impl Estimator for MultisetFit {
    fn training(&self) -> &Training {
        &self.training
    }

    fn problem(&self) -> Problem {
        self.preset.problem(&self.training)
    }

    fn n_components(&self) -> usize {
        self.n_components()
    }

    fn ridges(&self) -> Vec<f64> {
        self.ridges.clone()
    }

    fn tuned_among(&self) -> &[Vec<f64>] {
        &self.grid
    }

    fn refit(&self, whole: Decomposed, ridges: &[f64], count: usize, grid: Vec<Vec<f64>>) -> Result<Self> {
        let Decomposed { prepared, decomposition, .. } = whole;
        let mut fit = Self::new(self.training.clone(), self.preset, prepared, decomposition, ridges.to_vec(), count)?;
        fit.grid = grid;
        Ok(fit)
    }

    fn estimates(&self) -> Estimates {
        self.solution.clone().into_estimates(&self.problem())
    }

    fn estimates_of(&self, sample: Decomposed, ridges: &[f64]) -> Result<Option<Estimates>> {
        let (Decomposed { prepared, decomposition, .. }, problem) = (sample, self.problem());
        if !problem.has_components(decomposition, self.n_components())? {
            return Ok(None);
        }
        let (solution, _) =
            Solution::new((&self.training, &problem), prepared, decomposition, ridges, self.n_components())?;
        Ok(Some(solution.into_estimates(&problem)))
    }

    fn reweighting<'a>(&'a self, data: &Data, sample: &Sample) -> Option<Box<dyn Reweighting + 'a>> {
        Some(Box::new(PreparedRows::new(self, data, sample)?))
    }

    fn derivation(&self, quantity: Quantity) -> Option<Derivation> {
        let (p, sets) = (self.weights().nrows(), self.slices());
        let (scores, columns) = if self.is_table() {
            (Derivation::stored(sets[0].clone()), sets[1].clone())
        } else {
            (Derivation { rows: 0..p, power: -0.5, applied: Some(self.training.varying_sets().recip()) }, 0..p)
        };
        Some(match quantity {
            Quantity::Eigenvalues => return None,
            Quantity::Weights => Derivation::stored(0..p),
            Quantity::Loadings => Derivation::stored(p..2 * p),
            Quantity::Scores => scores,
            Quantity::RowCoordinates => Derivation { power: scores.power + 0.5, ..scores },
            Quantity::ColumnCoordinates => Derivation { rows: columns, power: 0.5, applied: None },
        })
    }

    /// With this target, the similarity of two components is about the correlation of their
    /// scores on the training rows, whatever the units of the columns.
    fn alignment(&self) -> (usize, Array2<f64>) {
        let norms = aview1(&self.training.preparation.squares[..self.weights().nrows()]).sqrt();
        (0, scale_rows(&self.loadings(), &norms) * self.singular_values().mapv(|size| ratio(1.0, size)))
    }

    fn studied_quantity(&self) -> Quantity {
        Quantity::ColumnCoordinates
    }
}
