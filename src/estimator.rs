//! What inference asks of a fit, whichever method made it.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2};

use crate::data::{ConstraintScale, Data, Inputs, Prepared, Sample};
use crate::problem::{Grid, Problem};
use crate::whitening::{Decomposition, Recipe, Training};
use crate::{Error, Result};

/// What can be estimated. Each is as in the fit; in correspondence analysis and NSCA, rows are
/// those of the table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are those of the fits")]
pub enum Quantity {
    Eigenvalues,
    Weights,
    Loadings,
    Scores,
    RowCoordinates,
    ColumnCoordinates,
}

/// A sample that is ready to be solved at any ridge.
#[derive(Clone, Copy)]
pub(crate) struct Decomposed<'a> {
    pub inputs: &'a Inputs<'a>,
    pub prepared: &'a Prepared<'a>,
    pub decomposition: &'a Decomposition,
}

/// What the bootstrap keeps of a fit.
pub(crate) struct Estimates {
    pub eigenvalues: Array1<f64>,
    /// Matrices with t columns, which are stacked. The weights and the loadings come first.
    pub stack: Vec<Array2<f64>>,
}

/// A quantity as rows of the stack, times a power of the eigenvalues.
pub(crate) struct Derivation {
    pub rows: Range<usize>,
    pub power: f64,
    /// If the rows are weights to apply to the training rows, the factor of the result.
    pub applied: Option<f64>,
}

impl Derivation {
    /// Rows of the stack as they are.
    pub(crate) fn stored(rows: Range<usize>) -> Self {
        Self { rows, power: 0.0, applied: None }
    }
}

/// A faster way to the [`Estimates`] of the training rows under new weights.
pub(crate) trait Reweighting: Sync {
    /// One for each thread.
    fn workspace(&self) -> Box<dyn Reweighted + '_>;
}

/// Either step may answer false, which leaves the replicate to [`Estimator::estimates_of`].
pub(crate) trait Reweighted {
    /// Takes a weight for each position of the sample.
    fn load(&mut self, weights: &[f64]) -> bool;
    /// Writes the eigenvalues and the stack, with any signs.
    fn solve(&mut self, ridges: &[f64], eigenvalues: &mut [f64], stack: &mut [f64]) -> bool;
}

/// The same for several weightings at a time, one to a row. `None` leaves that one to [`Estimator::estimates_of`].
pub(crate) type InBatches<'a> = dyn Fn(ArrayView2<f64>) -> Vec<Option<Estimates>> + Sync + 'a;

/// Fits the listed sets of the training rows, some more than once. `None` if they have too few components.
pub(crate) type OfDrawnSets<'a> = dyn Fn(&[usize]) -> Result<Option<Estimates>> + Sync + 'a;

/// A fit, as tests, the bootstrap and cross-validation see it.
pub(crate) trait Estimator: Sync {
    /// Its recipe prepares and decomposes any sample as the fit did.
    fn training(&self) -> &Training;

    /// Gives a test its statistic, and the earlier components to remove.
    fn problem(&self) -> Problem;

    fn n_components(&self) -> usize;

    /// One ridge for each set, or the one ridge of a prediction. With sparse weights, each set's value of the selection.
    fn ridges(&self) -> Vec<f64>;

    /// The candidates among which the ridge was tuned, if it was.
    fn tuned_among(&self) -> &[Vec<f64>];

    /// How descriptors stand in for the categories of the first set, where the data have any.
    fn constraint_scale(&self) -> ConstraintScale {
        ConstraintScale::default()
    }

    /// In a prediction without a ridge, the dimensions that the predictors have beyond the covariates.
    fn predictor_rank(&self) -> Option<usize> {
        None
    }

    /// The fit of the training rows at other `ridges`, with at most `count` components, as tuned among `grid`.
    fn refit(&self, whole: Decomposed, ridges: &[f64], count: usize, grid: Vec<Vec<f64>>) -> Result<Self>
    where
        Self: Sized;

    fn estimates(&self) -> Estimates;

    /// Fits another sample. `None` if it has too few components.
    fn estimates_of(&self, sample: Decomposed, ridges: &[f64]) -> Result<Option<Estimates>>;

    /// A shortcut to [`Self::estimates_of`], if one applies.
    fn reweighting<'a>(&'a self, _data: &Data, _sample: &Sample) -> Option<Box<dyn Reweighting + 'a>> {
        None
    }

    /// Another, for rows so wide that replicates should share each pass over them.
    fn in_batches<'a>(&'a self, _data: &Data, _sample: &Sample) -> Option<Box<InBatches<'a>>> {
        None
    }

    /// For a bootstrap of the sets of the `whole` training rows.
    fn of_drawn_sets<'a>(&'a self, _whole: Decomposed<'a>) -> Result<Box<OfDrawnSets<'a>>> {
        Err(Error::mismatch("this method has no sets to draw"))
    }

    /// Where a quantity lies in the stack. `None` for the eigenvalues.
    fn derivation(&self, quantity: Quantity) -> Option<Derivation>;

    /// The first of the rows of the stack by which replicates are aligned, and what they should be like.
    fn alignment(&self) -> (usize, Array2<f64>);

    /// What a sampling study compares.
    fn studied_quantity(&self) -> Quantity;

    /// For a method that predicts, how it scores held-out rows.
    fn prediction_errors(&self) -> Option<PredictionErrors> {
        None
    }

    /// The components that a test judges.
    fn n_tested(&self) -> usize {
        self.problem().testable(self.n_components())
    }

    /// Refuses `what`, which is about the ridge, in a method that has none.
    fn require_ridge(&self, what: &'static str) -> Result<()> {
        if self.problem().takes_ridge() {
            Ok(())
        } else {
            Err(Error::option(what, "is about the ridge, and this method has none"))
        }
    }

    /// `data` as the fit saw them.
    fn inputs<'a>(&self, data: &Data<'a>) -> Result<Inputs<'a>> {
        Inputs::new(data, self.constraint_scale())
    }

    fn grid(&self) -> Grid {
        Grid::new(self.ridges(), self.tuned_among())
    }
}

/// From a recipe, training rows, their decomposition, held-out rows, a grid of ridges and t, to the sums of
/// squared errors for each ridge and number of components.
pub(crate) type PredictionErrors =
    fn(&Recipe, &Prepared, &Decomposition, &Prepared, &[Vec<f64>], usize) -> Result<Vec<f64>>;
