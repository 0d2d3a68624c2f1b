//! The options and the result of a screen.

use ndarray::Array1;

use super::Candidates;
use super::family::{Family, false_discovery};
use super::prepare::ScreenedSets;
use crate::data::{Data, Labelling, Layout, Missing, level_warnings, numbering_columns};
use crate::error::{require_non_negative, require_positive};
use crate::inference::permutation::{Exchangeability, Scheme, SchemeReason, Study};
use crate::inference::{Executor, Plan, Run};
use crate::linalg::spans;
use crate::resample::{Progress, fresh_seed};
use crate::whitening::Recipe;
use crate::{Error, Result, Warning};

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
    n_resamples: usize,
    seed: Option<u64>,
    ridges: [f64; 2],
    scale: bool,
    scheme: Scheme,
    strata: Option<Vec<usize>>,
    clusters: Option<Vec<usize>>,
    progress: Progress,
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
    /// Adjusted for the family-wise error rate, by the step-down smallest p.
    pub pvalues_fwer: Array1<f64>,
    /// Adjusted for the false-discovery rate, after Benjamini and Hochberg.
    pub pvalues_fdr: Array1<f64>,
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
            strata: None,
            clusters: None,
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
    pub fn clusters(self, clusters: impl Into<Vec<usize>>) -> Self {
        Self { clusters: Some(clusters.into()), ..self }
    }

    /// A label for each row. Rows are centred and compared within labels.
    pub fn strata(self, strata: impl Into<Vec<usize>>) -> Self {
        Self { strata: Some(strata.into()), ..self }
    }

    /// A handle to watch or cancel the run. It counts candidates.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }

    /// Runs in the current rayon pool. No value may be missing.
    pub fn run(&self, data: &Data) -> Result<ScreenResult> {
        self.run_on(data, None)
    }

    pub(crate) fn run_on(&self, data: &Data, executor: Option<&dyn Executor>) -> Result<ScreenResult> {
        require_positive("n_resamples", self.n_resamples)?;
        self.ridges.iter().try_for_each(|&ridge| require_non_negative("ridge", ridge))?;
        if data.sets.len() < 2 {
            return Err(Error::TooFewSets { found: data.sets.len() });
        }
        let (sample, seed, count) = (data.sample()?, self.seed.unwrap_or_else(fresh_seed), data.sets.len() - 1);
        if sample.len() == 0 {
            return Err(Error::NoRows);
        }
        data.require_cases(&sample)?;
        let recipe = Recipe::plain(Layout::new(data, &sample, Missing::Raise)?, vec![self.scale; count + 2]);
        recipe.require_memory(sample.len(), false)?;
        let mut warnings = level_warnings(&recipe.layout, &recipe.prepare_rows(data, &sample, None)?.preparation, None);
        warnings.extend(numbering_columns(data.all_sets()));
        let exchangeability = Exchangeability::new(&recipe, data, &sample, self.strata.as_deref())?;
        let clusters = Labelling::of_clusters(data, &sample, self.clusters.as_deref())?;
        let (scheme, scheme_reason) =
            Study { has_clusters: clusters.is_some(), ..exchangeability.study(data, &sample) }.choose(self.scheme)?;
        let prepared = exchangeability.recipe.prepare_rows(data, &sample, exchangeability.within())?;
        let sets = ScreenedSets::new(&prepared, &exchangeability, self.ridges, &self.progress)?;
        let scheme = scheme.or_by_sizes(|| sets.have_uneven_rows())?;
        let (whitened, moves, arrangements) =
            if scheme == Scheme::Flip { sets.to_flip(clusters.as_ref())? } else { sets.to_shuffle()? };
        warnings.extend(arrangements.warning(self.n_resamples));
        warnings.extend(sets.is_saturated()?.then_some(Warning::Saturated));
        drop(sets);

        let plan = Plan::Candidates(Candidates::new(whitened, &moves, self.n_resamples, seed)?);
        self.progress.begin(count);
        let run = Run::new(&plan, data, &self.progress, executor)?;
        let (mut family, mut statistics) = (Family::new(self.n_resamples), Vec::new());
        for wave in spans(0..count, ((1 << 20) / self.n_resamples).max(64)) {
            for row in run.compute(wave, &[])?.rows() {
                statistics.push((1.0 + row[0]) / 2.0);
                family.add(row[1], row.iter().skip(2).copied());
            }
        }
        let pvalues = family.pvalues();
        let (pvalues_fwer, pvalues_fdr) = (family.step_down().into(), false_discovery(&pvalues).into());
        Ok(ScreenResult {
            statistics: statistics.into(),
            pvalues: pvalues.into(),
            pvalues_fwer,
            pvalues_fdr,
            scheme,
            scheme_reason,
            seed,
            warnings,
        })
    }
}
