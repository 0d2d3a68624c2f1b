//! The options of a validation.

use crate::Study;
use crate::inference::Folds;
use crate::inference::study::RowOptions;
use crate::resample::Progress;

/// Fits the whole procedure again without each fold, and measures it on the rows that were held out.
///
/// A tuned fit is tuned again inside each fold. It follows the study: clusters stay in one fold, and in time or space
/// the folds hold out patterns.
///
/// ```
/// use gcano::{Data, Gcca, Set, Validation};
/// use ndarray::Array2;
///
/// let wave = |i: usize, j: usize| (i as f64 * 2.3).sin() + ((i * i * (j + 2)) as f64).cos();
/// let [x, y] = [0, 3].map(|first| Array2::from_shape_fn((90, 3), |(i, j)| wave(i, first + j)));
/// let data = Data::new([Set::numeric("x", x), Set::numeric("y", y)]);
/// let held_out = Validation::new().seed(0).run(&Gcca::cca().components(1).fit(&data)?, &data)?;
/// let (low, high) = held_out.interval(0.95)?;
/// assert!(0.4 < low[[0, 0, 1]] && high[[0, 0, 1]] < 0.9);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Validation {
    pub(super) folds: Folds,
    pub(super) repeats: usize,
    pub(super) target: Option<usize>,
    pub(super) seed: Option<u64>,
    pub(super) rows: RowOptions,
    pub(super) progress: Progress,
}

impl Default for Validation {
    fn default() -> Self {
        Self::new()
    }
}

impl Validation {
    /// Ten folds, dealt three times, with a fresh seed.
    pub fn new() -> Self {
        let rows = RowOptions::default();
        Self { folds: Folds::Count(10), repeats: 3, target: None, seed: None, rows, progress: Progress::new() }
    }

    /// Which rows are held out together. Splits must hold out each row once, or once in each of several repeats.
    pub fn folds(self, folds: Folds) -> Self {
        Self { folds, ..self }
    }

    /// How often random folds are dealt.
    pub fn repeats(self, repeats: usize) -> Self {
        Self { repeats, ..self }
    }

    /// Also predicts set number `set` from the others. If it is one categorical column, the folds keep its shares.
    pub fn target(self, set: usize) -> Self {
        Self { target: Some(set), ..self }
    }

    /// The result depends on this alone, and not on the number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// A study in the place of that of [`crate::Data::study`].
    pub fn study(mut self, study: Study) -> Self {
        self.rows.study = Some(study);
        self
    }

    #[cfg(feature = "python")]
    pub(crate) fn rows(self, rows: RowOptions) -> Self {
        Self { rows, ..self }
    }

    /// A handle to watch or cancel the run. It counts fits.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }
}
