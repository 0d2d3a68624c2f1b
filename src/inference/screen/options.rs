//! The options and the result of a screen.

use ndarray::Array1;

use crate::Study;
use crate::Warning;
use crate::inference::study::RowOptions;
use crate::inference::{Scheme, SchemeReason};
use crate::resample::Progress;

/// Tests the first set of the data against each of the others, by their first canonical correlation.
///
/// ```
/// use gcano::{Data, Screen, Set};
/// use ndarray::Array2;
///
/// let wave = |pace: f64| Array2::from_shape_fn((40, 1), |(i, _)| (pace * i as f64).sin());
/// let fixed = Set::numeric("fixed", wave(1.0));
/// let candidates = [Set::numeric("related", wave(1.0) + wave(2.0)), Set::numeric("unrelated", wave(2.5))];
/// let screen = Screen::new(999).seed(0).run(&Data::new([fixed].into_iter().chain(candidates)))?;
/// assert!(screen.pvalues_fwer[0] < 0.01 && screen.pvalues_fwer[1] > 0.05);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Screen {
    pub(super) n_resamples: usize,
    pub(super) seed: Option<u64>,
    pub(super) ridges: [f64; 2],
    pub(super) scale: bool,
    pub(super) scheme: Scheme,
    pub(super) rows: RowOptions,
    pub(super) stop_after: Option<usize>,
    pub(super) progress: Progress,
}

/// The result of [`Screen`], with one value for each candidate.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ScreenResult {
    /// The first eigenvalue of the pair: (1 + ρ)/2.
    pub statistics: Array1<f64>,
    /// Each candidate's own p-value.
    pub pvalues: Array1<f64>,
    /// Adjusted for the family-wise error rate, by the step-down smallest p; with
    /// [`Screen::stop_after`], by Holm's method.
    pub pvalues_fwer: Array1<f64>,
    /// Adjusted for the false-discovery rate, after Benjamini and Hochberg.
    pub pvalues_fdr: Array1<f64>,
    /// With [`Screen::stop_after`], the replicates that each candidate used.
    #[cfg_attr(feature = "serde", serde(default))]
    pub n_used: Option<Vec<usize>>,
    /// Whether the fixed set was shuffled or flipped.
    #[cfg_attr(feature = "serde", serde(default))]
    pub scheme: Scheme,
    /// What decided that.
    #[cfg_attr(feature = "serde", serde(default))]
    pub scheme_reason: SchemeReason,
    /// The seed that was given or drawn.
    pub seed: u64,
    /// What was suspicious about the data or the design.
    pub warnings: Vec<Warning>,
}

impl Screen {
    /// A screen with this many replicates, no ridge, standardized columns and a fresh seed.
    pub fn new(n_resamples: usize) -> Self {
        Self {
            n_resamples,
            seed: None,
            ridges: [0.0; 2],
            scale: true,
            scheme: Scheme::Auto,
            rows: RowOptions::default(),
            stop_after: None,
            progress: Progress::new(),
        }
    }

    /// The result depends on this alone, and not on the number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// The ridge of the fixed set, and that of each candidate.
    pub fn ridges(self, fixed: f64, candidates: f64) -> Self {
        Self { ridges: [fixed, candidates], ..self }
    }

    /// Whether numeric columns are divided by their standard deviation.
    pub fn scale(self, scale: bool) -> Self {
        Self { scale, ..self }
    }

    /// Whether the fixed set is shuffled, or its signs flipped. One choice serves all candidates.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// A label for each row. Rows with one label may depend on each other, and are flipped together.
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

    /// A label for each row. Rows are centred and compared within labels.
    pub fn strata(mut self, strata: impl Into<Vec<usize>>) -> Self {
        self.rows.strata = Some(strata.into());
        self
    }

    /// Drops a candidate once its null has reached its observed value this often. Family-wise
    /// p-values are then Holm's, which need 20 times as many replicates as candidates.
    pub fn stop_after(self, count: usize) -> Self {
        Self { stop_after: Some(count), ..self }
    }

    /// A handle to watch or cancel the run. It counts candidates.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }
}
