//! A redundancy analysis as inference sees it.

use ndarray::Array2;

use super::held_out::prediction_errors;
use super::{ConstraintScale, RedundancyFit, Regression, Solution, place_categories};
use crate::Result;
use crate::estimator::{Decomposed, Derivation, Estimates, Estimator, PredictionErrors, Quantity};
use crate::problem::{Coupling, Extent, Problem, Scale, SetMetric};
use crate::whitening::Training;

impl Solution {
    /// The stack goes on with V, and with the coordinates of any `categories`.
    fn into_estimates(self, cases: f64, categories: Option<Array2<f64>>) -> Estimates {
        let stack = [self.weights, self.loadings, self.directions].into_iter().chain(categories).collect();
        Estimates { eigenvalues: self.singular_values.pow2() / cases, stack }
    }
}

impl Estimator for RedundancyFit {
    fn training(&self) -> &Training {
        &self.training
    }

    /// That of the predictors and the responses, once the covariates are out of both.
    fn problem(&self) -> Problem {
        Problem {
            metrics: vec![SetMetric::Ridge, SetMetric::Plain],
            coupling: Coupling::default(),
            scale: Scale::Singular { divisor: self.n_cases() },
            extent: Extent::LeastRank,
            selection: None,
        }
    }

    fn n_components(&self) -> usize {
        self.n_components()
    }

    fn ridges(&self) -> Vec<f64> {
        vec![self.ridge]
    }

    fn tuned_among(&self) -> &[Vec<f64>] {
        &self.grid
    }

    fn constraint_scale(&self) -> ConstraintScale {
        self.form.unwrap_or_default()
    }

    fn predictor_rank(&self) -> Option<usize> {
        self.partition().filter(|_| self.ridge == 0.0).map(|partition| partition.predictor_trace.round() as usize)
    }

    fn refit(&self, whole: Decomposed, ridges: &[f64], count: usize, grid: Vec<Vec<f64>>) -> Result<Self> {
        let Decomposed { inputs, prepared, decomposition } = whole;
        let regression = Regression::new(decomposition, ridges[0])?;
        let count = count.min(regression.rank());
        let mut fit = Self::new(self.training.clone(), self.form, Some(inputs), prepared, &regression, count)?;
        fit.grid = grid;
        Ok(fit)
    }

    fn estimates(&self) -> Estimates {
        self.solution.clone().into_estimates(self.n_cases(), self.category_coordinates().map(|view| view.to_owned()))
    }

    fn estimates_of(&self, sample: Decomposed, ridges: &[f64]) -> Result<Option<Estimates>> {
        let Decomposed { inputs, prepared, decomposition } = sample;
        let regression = Regression::new(decomposition, ridges[0])?;
        if regression.rank() < self.n_components() {
            return Ok(None);
        }
        let solution = regression.solution(&self.training.recipe, prepared, self.n_components())?;
        // Patterns belong to no category, so there the weights are applied to the training rows.
        let all = prepared.layout.centres.as_ref().and(self.form).map(|_| inputs.data.sample()).transpose()?;
        let rows = all.as_ref().map(|all| self.training.prepared(&inputs.data, all));
        let place = |_| place_categories(Some(inputs), rows.as_ref().unwrap_or(prepared), &solution.weights).1;
        let categories = self.form.map(place);
        Ok(Some(solution.into_estimates(prepared.preparation.total, categories)))
    }

    fn derivation(&self, quantity: Quantity) -> Option<Derivation> {
        let p = self.weights().nrows();
        let end = 2 * p + self.column_coordinates().nrows();
        let rows = match self.category_coordinates() {
            Some(categories) => Derivation::stored(end..end + categories.nrows()),
            None => Derivation { rows: 0..p, power: 0.0, applied: Some(1.0) },
        };
        Some(match quantity {
            Quantity::Eigenvalues => return None,
            Quantity::Weights => Derivation::stored(0..p),
            Quantity::Loadings => Derivation::stored(p..2 * p),
            Quantity::Scores => Derivation { power: -0.5, ..rows },
            Quantity::RowCoordinates => rows,
            Quantity::ColumnCoordinates => Derivation::stored(2 * p..end),
        })
    }

    fn alignment(&self) -> (usize, Array2<f64>) {
        (2 * self.weights().nrows(), self.effects())
    }

    fn studied_quantity(&self) -> Quantity {
        if self.form.is_some() { Quantity::RowCoordinates } else { Quantity::Weights }
    }

    fn prediction_errors(&self) -> Option<PredictionErrors> {
        Some(prediction_errors)
    }
}
