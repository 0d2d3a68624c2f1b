//! A multiple-set fit as inference sees it.

use ndarray::{Array2, aview1};

use super::reweighted::PreparedRows;
use super::solution::Found;
use super::{MultisetFit, Solution, ThinPair};
use crate::Result;
use crate::data::{Data, Sample};
use crate::estimator::{Decomposed, Derivation, Estimates, Estimator, InBatches, OfDrawnSets, Quantity, Reweighting};
use crate::linalg::{ratio, scale_rows};
use crate::problem::Problem;
use crate::whitening::Training;

impl Solution {
    /// Where they do not follow from the eigenvalues, the stack goes on with the weights of the scores and the columns' coordinates.
    fn into_estimates(self, problem: &Problem) -> Estimates {
        let scoring = self
            .scoring
            .as_ref()
            .map(|scoring| [self.direct_weights() * &scoring.units, self.column_coordinates(problem)]);
        let eigenvalues = self.eigenvalues(problem);
        Estimates {
            eigenvalues,
            stack: [self.weights, self.loadings].into_iter().chain(scoring.into_iter().flatten()).collect(),
        }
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
        let mut fit =
            Self::new(self.training.clone(), self.preset.clone(), prepared, decomposition, ridges.to_vec(), count)?;
        fit.grid = grid;
        Ok(fit)
    }

    fn estimates(&self) -> Estimates {
        self.solution.clone().into_estimates(&self.problem())
    }

    fn estimates_of(&self, sample: Decomposed, ridges: &[f64]) -> Result<Option<Estimates>> {
        let Decomposed { prepared, decomposition, .. } = sample;
        let problem = self.problem();
        let problem = problem.for_cases(self.n_cases(), prepared.preparation.total);
        if !problem.has_components(decomposition, self.n_components())? {
            return Ok(None);
        }
        let (solution, _) =
            Solution::new(&self.training, &problem, prepared, decomposition, ridges, self.n_components())?;
        // Patterns do not tell which rows lack a set.
        let lifts = prepared.layout.centres.as_ref().and(self.solution.lifts.clone());
        Ok((solution.associations.len() == self.n_components())
            .then(|| solution.lifted(lifts).into_estimates(&problem)))
    }

    fn of_drawn_sets<'a>(&'a self, whole: Decomposed<'a>) -> Result<Box<OfDrawnSets<'a>>> {
        let Decomposed { prepared, decomposition, .. } = whole;
        let problem = self.problem();
        let rows = scale_rows(&decomposition.rows(prepared)?, &prepared.roots()?);
        Ok(Box::new(move |drawn| {
            let (whole, count) = ((decomposition, &rows), self.n_components());
            let found = Found::of_drawn_sets(&problem, whole, self.n_cases(), &self.ridges, drawn, count)?;
            let solved = found.map(|found| Solution::of_found(found, &problem, prepared, decomposition)).transpose()?;
            Ok(solved.map(|(solution, _)| solution.into_estimates(&problem)))
        }))
    }

    fn in_batches<'a>(&'a self, data: &Data, sample: &Sample) -> Option<Box<InBatches<'a>>> {
        let pair = ThinPair::new(self, data, sample)?;
        Some(Box::new(move |weightings| pair.estimates(weightings)))
    }

    fn reweighting<'a>(&'a self, data: &Data, sample: &Sample) -> Option<Box<dyn Reweighting + 'a>> {
        Some(Box::new(PreparedRows::new(self, data, sample)?))
    }

    fn derivation(&self, quantity: Quantity) -> Option<Derivation> {
        let p = self.weights().nrows();
        let sets = self.slices();
        let principal = |rows| Derivation { rows, power: 0.5, applied: None };
        let (scores, columns) = if self.is_table() {
            (Derivation::stored(sets[0].clone()), principal(sets[1].clone()))
        } else if self.solution.scoring.is_some() {
            (Derivation { rows: 2 * p..3 * p, power: 0.0, applied: Some(1.0) }, Derivation::stored(3 * p..4 * p))
        } else {
            (
                Derivation { rows: 0..p, power: -0.5, applied: Some(self.training.varying_sets().recip()) },
                principal(0..p),
            )
        };
        Some(match quantity {
            Quantity::Eigenvalues => return None,
            Quantity::Weights => Derivation::stored(0..p),
            Quantity::Loadings => Derivation::stored(p..2 * p),
            Quantity::Scores => scores,
            Quantity::RowCoordinates => Derivation { power: scores.power + 0.5, ..scores },
            Quantity::ColumnCoordinates => columns,
        })
    }

    /// With this target, the similarity of two components is about the correlation of their
    /// scores on the training rows, whatever the units of the columns.
    fn alignment(&self) -> (usize, Array2<f64>) {
        let norms = aview1(&self.training.preparation.squares[..self.weights().nrows()]).sqrt();
        let loadings = self.solution.loadings_of_all_rows();
        if self.solution.scoring.is_some() {
            return (2 * self.weights().nrows(), scale_rows(&loadings, &norms));
        }
        (0, scale_rows(&loadings, &norms) * self.singular_values().mapv(|size| ratio(1.0, size)))
    }

    fn studied_quantity(&self) -> Quantity {
        Quantity::ColumnCoordinates
    }
}
