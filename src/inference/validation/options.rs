//! The options and the result of a cross-validation.

use ndarray::{Array1, Array2, Array3};

use super::Folds;
use crate::Study;
use crate::inference::Unit;
use crate::inference::study::RowOptions;
use crate::resample::Progress;

/// What a cross-validation minimizes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Criterion {
    /// How little the sets agree on held-out rows. The default for multiple sets.
    HeldOut,
    /// Equation 33 of Takane, Hwang and Abdi. It nearly always picks the largest ridge.
    Reconstruction,
    /// Equation 14 of Takane and Hwang. It nearly always picks 0.
    RidgeReconstruction,
    /// The mean over held-out cases of their squared prediction error. The only one for prediction.
    Prediction,
    /// The mean over the classes of a set of labels of the share that is classified wrongly. It takes the sparsest
    /// candidate, or the largest ridge, within one standard error of the best. See [`CrossValidation::target`].
    BalancedError,
}

/// Chooses the ridge of a fit.
///
/// ```
/// use gcano::{CrossValidation, Data, Folds, Rda};
/// use ndarray::array;
///
/// let counts = array![[30., 12., 8.], [18., 23., 20.], [9., 20., 35.], [11., 14., 12.]];
/// let data = Data::table(counts.view())?;
/// let validation = CrossValidation::new().ridges([0.0, 10.0, 1000.0]).folds(Folds::Count(5)).seed(0);
/// let tuned = validation.run(&Rda::nsca().fit(&data)?, &data)?;
/// assert!(tuned.best_fit.ridge() < 1000.0);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct CrossValidation {
    pub(super) candidates: Option<Vec<Vec<f64>>>,
    pub(super) folds: Folds,
    pub(super) rows: RowOptions,
    pub(super) criterion: Option<Criterion>,
    pub(super) target: Option<usize>,
    pub(super) seed: Option<u64>,
    pub(super) keep_components: bool,
    pub(super) progress: Progress,
}

/// The result of [`CrossValidation`].
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CrossValidationResult<F> {
    /// Each candidate's ridge for each set; in prediction, its one ridge.
    pub ridges: Vec<Vec<f64>>,
    /// Candidates × t. Column a is the loss with a + 1 components.
    pub losses: Array2<f64>,
    /// For multiple sets, each component's held-out agreement (candidates × components). One that does not
    /// exist gives about 1/K.
    pub agreement: Option<Array2<f64>>,
    /// For up to 256 sets, the correlations between their scores on held-out rows, at the best ridge
    /// (components × sets × sets). Unlike those of the fit, they are not inflated by the choice of weights.
    #[cfg_attr(feature = "serde", serde(default))]
    pub held_out_correlations: Option<Array3<f64>>,
    /// The candidates that were passed over, because in some fold they force the first eigenvalue to 1.
    /// Rounding then picks the components, and their losses mean nothing.
    #[cfg_attr(feature = "serde", serde(default))]
    pub saturated: Vec<usize>,
    /// For sparse weights and for errors, the standard error of each candidate's loss less the least, with all components.
    #[cfg_attr(feature = "serde", serde(default))]
    pub standard_errors: Option<Array1<f64>>,
    /// The index of the best candidate. For sparse weights it is the sparsest within one standard error of the least loss.
    pub best: usize,
    /// In prediction, the number of components with the least loss.
    pub best_n_components: Option<usize>,
    /// The fit at the best ridge. Its permutation test is adjusted for the tuning.
    pub best_fit: F,
    /// What was minimized.
    pub criterion: Criterion,
    /// The seed that was given or drawn.
    pub seed: u64,
    /// How many folds there were. It is 0 in a result that version 0.1.0 stored.
    #[cfg_attr(feature = "serde", serde(default))]
    pub n_folds: usize,
    /// Whether the folds held out patterns of rows in time or space, and not the rows themselves.
    #[cfg_attr(feature = "serde", serde(default))]
    pub held_out_patterns: bool,
}

impl Default for CrossValidation {
    fn default() -> Self {
        Self::new()
    }
}

impl CrossValidation {
    /// Ten folds, on a grid of 0 and a geometric series scaled to the data.
    pub fn new() -> Self {
        Self {
            candidates: None,
            folds: Folds::Count(10),
            rows: RowOptions::default(),
            criterion: None,
            target: None,
            seed: None,
            keep_components: false,
            progress: Progress::new(),
        }
    }

    /// The candidates, each one ridge for all sets. For sparse weights, each a value of the fit's
    /// [`crate::Sparsity`] for all sets that it does not leave dense.
    pub fn ridges(self, ridges: impl IntoIterator<Item = f64>) -> Self {
        self.ridges_by_set(ridges.into_iter().map(|ridge| vec![ridge]))
    }

    /// The candidates, each with one ridge for each set.
    pub fn ridges_by_set(self, ridges: impl IntoIterator<Item = Vec<f64>>) -> Self {
        Self { candidates: Some(ridges.into_iter().collect()), ..self }
    }

    /// Which cases are held out together.
    pub fn folds(self, folds: Folds) -> Self {
        Self { folds, ..self }
    }

    /// What is held out. By default it is the rows of a table in canonical correspondence analysis, and else the cases.
    pub fn unit(mut self, unit: Unit) -> Self {
        self.rows.unit = Some(unit);
        self
    }

    /// A label for each row, or each row of a table. A cluster stays in one fold.
    pub fn clusters(mut self, clusters: impl Into<Vec<usize>>) -> Self {
        self.rows.clusters = Some(clusters.into());
        self
    }

    /// A study in the place of that of [`crate::Data::study`]. [`Self::clusters`] override its clusters.
    pub fn study(mut self, study: Study) -> Self {
        self.rows.study = Some(study);
        self
    }

    #[cfg(feature = "python")]
    pub(crate) fn rows(self, rows: RowOptions) -> Self {
        Self { rows, ..self }
    }

    /// What is minimized.
    pub fn criterion(self, criterion: Criterion) -> Self {
        Self { criterion: Some(criterion), ..self }
    }

    /// Goes by [`Criterion::BalancedError`] of the labels in set number `set`, whose shares the folds then keep.
    pub fn target(self, set: usize) -> Self {
        Self { target: Some(set), ..self }
    }

    /// Fixes the random folds.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// In prediction, whether the best fit keeps all components, and not only the best number.
    pub fn keep_components(self, keep_components: bool) -> Self {
        Self { keep_components, ..self }
    }

    /// A handle to watch or cancel the run. It counts folds.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }
}
