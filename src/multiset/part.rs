//! The fit of a part of the training rows, and what it says of the rest.

use std::sync::Arc;

use ndarray::{Array1, Array2};

use super::prediction::NewRows;
use super::{MultisetFit, SetPredictor, Solution};
use crate::data::{Data, Prepared, RowList, Sample};
use crate::estimator::Estimator;
use crate::linalg::{column_squares, scale_rows};
use crate::problem::Extent;
use crate::whitening::{Decomposition, Training};
use crate::{Error, Result};

/// How a fit was tuned, so that a part can be tuned alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Tuning {
    Agreement,
    /// In the metric of the ridge, or not.
    Reconstruction(bool),
    /// Of the labels in the set of this number.
    BalancedError(usize),
}

/// It may have fewer components than the whole.
pub(crate) struct Part<'a> {
    fit: MultisetFit,
    prepared: &'a Prepared<'a>,
}

impl MultisetFit {
    /// Fits a sample that the recipe of `training` has prepared and decomposed.
    pub(crate) fn part<'a>(
        &self,
        training: &Training,
        prepared: &'a Prepared<'a>,
        decomposition: &Decomposition,
        ridges: &[f64],
    ) -> Result<Part<'a>> {
        let problem = self.problem();
        let mut count = self.n_components().min(decomposition.size());
        if problem.extent != Extent::Positive && count > problem.certain_count(decomposition) {
            count = count.min(problem.count(decomposition)?);
        }
        let solve = |count| Solution::new(training, &problem, prepared, decomposition, ridges, count);
        let solution = (count > 0).then(|| solve(count)).transpose()?.map(|(solution, _)| solution);
        let Some(solution) = solution.filter(|solution| !solution.associations.is_empty()) else {
            return Err(Error::mismatch("the training rows of a fold have no component; use more folds, or more rows"));
        };
        let mut training = training.clone();
        training.preparation = prepared.preparation.clone();
        Ok(Part { fit: self.with_solution(Arc::new(training), solution, ridges.to_vec()), prepared })
    }
}

impl Part<'_> {
    /// Those of each set, at each position of a `sample` of the same data.
    pub(crate) fn set_scores(&self, sample: &Sample) -> Result<Vec<Array2<f64>>> {
        self.fit.set_scores_at(self.prepared.sample()?.0, sample)
    }

    /// What predicts set number `target` in the `held` rows.
    pub(crate) fn predicting(&self, target: usize, held: &Sample) -> Result<HeldRows<'_>> {
        let (data, _) = self.prepared.sample()?;
        let rows = || held.pairs().map(|(row, _)| row);
        let rows = Data {
            covariates: data.covariates.as_ref().map(|set| set.take(rows())),
            ..Data::new(data.sets.iter().map(|set| set.take(rows())))
        };
        let weights = held.pairs().map(|(_, weight)| weight).collect();
        Ok(HeldRows { fit: &self.fit, predictor: self.fit.predictor_of_kinds(self.prepared)?, rows, weights, target })
    }
}

pub(crate) struct HeldRows<'a> {
    fit: &'a MultisetFit,
    predictor: SetPredictor,
    rows: Data<'a>,
    weights: Array1<f64>,
    target: usize,
}

impl HeldRows<'_> {
    /// One set `alone`, or else all but the target, and at most `count` components.
    fn with(&self, alone: Option<usize>, count: usize) -> NewRows<'_> {
        let given = (0..self.fit.n_sets()).filter(|&set| alone.map_or(set != self.target, |alone| set == alone));
        let count = count.min(self.fit.n_components());
        NewRows { data: self.rows.clone(), given: given.collect(), target: self.target, count }
    }

    /// The chance of each label (rows × levels).
    pub(crate) fn chances(&self, alone: Option<usize>, count: usize) -> Result<Array2<f64>> {
        self.predictor.chances(self.fit, &self.with(alone, count))
    }

    /// For each coded column, the sum of squares of its errors, and of what the mean and the covariates leave of it.
    pub(crate) fn squared_errors(&self) -> Result<[Array1<f64>; 2]> {
        let Training { recipe, preparation, .. } = &*self.fit.training;
        let columns = self.fit.slices()[self.target].clone();
        let all = RowList::from(0..self.rows.rows());
        let mut cells = Array2::zeros((all.len(), columns.len()));
        recipe.layout.read(&self.rows, all, columns.clone(), cells.as_slice_mut().unwrap_or_default(), columns.len());
        let errors = cells - self.predictor.predicted(self.fit, &self.with(None, usize::MAX))?;
        let multipliers = ndarray::aview1(&preparation.multiplier[columns.clone()]);
        let left = preparation.matrix(&recipe.layout, &self.rows, all, columns) / multipliers;
        let squares = |values: Array2<f64>| {
            column_squares(&scale_rows(&values.mapv(|x| if x.is_nan() { 0.0 } else { x }), &self.weights.sqrt()))
        };
        Ok([squares(errors), squares(left)])
    }
}
