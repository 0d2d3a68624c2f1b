//! The options and the result of a permutation test.

use ndarray::{Array1, Array2, Array3, s};

use super::pvalues::{Tally, adjusted_for_grid};
use super::{RowShuffles, few_shuffles, scheme};
use crate::data::Data;
use crate::error::require_positive;
use crate::inference::{AnyFit, Executor, Fit, Plan, Run};
use crate::multiset::Preset;
use crate::resample::{Progress, fresh_seed};
use crate::{Error, Result, Warning, memory};

/// How a component after the first is tested.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Method {
    /// Stepwise where that is valid, and else restricted.
    #[default]
    Auto,
    /// Removes the earlier components, and shuffles Theil's residuals of what is left.
    /// For complete numeric sets.
    Stepwise,
    /// Restricts the shuffles of the first test to the complement of the earlier components.
    /// Conservative, and valid for any data.
    Restricted,
}

/// What is shuffled.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Unit {
    /// The cases, which must be independent.
    #[default]
    Cases,
    /// The rows of the constraints, for a table whose cases come in clusters.
    Rows,
}

/// Tests the components of a fit in turn.
#[derive(Debug, Clone)]
#[must_use]
pub struct PermutationTest {
    n_resamples: usize,
    seed: Option<u64>,
    pub(super) method: Method,
    unit: Unit,
    pub(super) strata: Option<Vec<usize>>,
    pub(super) permutations: Option<Array3<u32>>,
    stop_after: Option<usize>,
    progress: Progress,
}

/// The result of [`PermutationTest`].
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct PermutationResult {
    /// For each component, an eigenvalue; in correspondence analysis and prediction, a singular value.
    pub statistics: Array1<f64>,
    /// The same for each shuffle (resamples × t). NaN after a component has stopped.
    pub null: Array2<f64>,
    /// For each component. They never fall from one to the next.
    pub pvalues: Array1<f64>,
    /// From the sum of squares of all whitened cross-products.
    pub overall_pvalue: f64,
    /// The shuffles that each component used.
    pub n_used: Vec<usize>,
    /// How each component was tested.
    pub methods: Vec<Method>,
    /// The seed that was given or drawn.
    pub seed: u64,
    /// What was shuffled.
    pub unit: Unit,
    /// The number of strata, or 1.
    pub n_strata: usize,
    /// Whether covariates were removed by Theil's residuals.
    pub used_theil: bool,
    /// The number of ridges for which the p-values are adjusted, or 1.
    pub n_ridges: usize,
    /// What was suspicious about the design.
    pub warnings: Vec<Warning>,
}

impl PermutationResult {
    /// The number of leading components with a p-value of at most `alpha`.
    pub fn n_significant(&self, alpha: f64) -> usize {
        self.pvalues.iter().take_while(|&&p| p <= alpha).count()
    }
}

/// A test that is ready to run. A replicate has t + 1 columns for each ridge, the last for the overall test.
pub(super) struct Ready {
    pub plan: Plan,
    pub observed: Vec<f64>,
    /// For each column, the size to which its rounding errors are relative.
    pub scales: Vec<f64>,
    /// What the columns must be multiplied by.
    pub unit: f64,
    pub methods: Vec<Method>,
    pub n_strata: usize,
    pub used_theil: bool,
    /// The logarithm of the number of distinct shuffles.
    pub ln_shuffles: f64,
    pub warning: Option<Warning>,
}

impl PermutationTest {
    /// A test with this many shuffles, of independent cases, with a fresh seed.
    pub fn new(n_resamples: usize) -> Self {
        let (method, unit, progress) = (Method::Auto, Unit::Cases, Progress::new());
        Self { n_resamples, seed: None, method, unit, strata: None, permutations: None, stop_after: None, progress }
    }

    /// The result depends on this alone, and not on the number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// How later components are tested.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// What is shuffled.
    pub fn unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// A label for each row, or each row of a table. Rows are centred and shuffled within labels.
    pub fn strata(self, strata: impl Into<Vec<usize>>) -> Self {
        Self { strata: Some(strata.into()), ..self }
    }

    /// The shuffles to use (resamples × (K − 1) × n): row i of set k + 1 becomes its row
    /// `[b, k, i]`. With a middle axis of length 1, all sets but the first move together.
    pub fn permutations(self, permutations: Array3<u32>) -> Self {
        Self { n_resamples: permutations.dim().0, permutations: Some(permutations), ..self }
    }

    /// Stops testing a component once its null has reached the observed value this often.
    pub fn stop_after(self, count: usize) -> Self {
        Self { stop_after: Some(count), ..self }
    }

    /// A handle to watch or cancel the run.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }

    /// Tests `fit`, whose training data are `data`, in the current rayon pool.
    pub fn run(&self, fit: &impl Fit, data: &Data) -> Result<PermutationResult> {
        self.run_on(&fit.erase(), data, None)
    }

    pub(crate) fn run_on(
        &self,
        fit: &AnyFit,
        data: &Data,
        executor: Option<&dyn Executor>,
    ) -> Result<PermutationResult> {
        let (grid, count, seed) = (fit.grid(), fit.n_components(), self.seed.unwrap_or_else(fresh_seed));
        self.check(grid.len(), count)?;
        let ready = match self.unit {
            Unit::Cases => scheme::prepare(self, fit, data, seed)?,
            Unit::Rows => RowShuffles::prepare(self, fit, data, seed)?,
        };
        self.progress.begin(self.n_resamples);
        let run = Run::new(&ready.plan, data, &self.progress, executor)?;
        let first = (count + 1) * grid.iter().position(|ridges| *ridges == fit.ridges()).unwrap_or(0);
        let mut tally =
            Tally::new(&ready.observed[first..=first + count], &ready.scales[first..=first + count], self.stop_after);
        let mut null = Array2::from_elem((self.n_resamples, count), f64::NAN);
        let (mut done, mut adjusted) = (0, None);
        while done < self.n_resamples && tally.open().contains(&true) {
            let end = if self.stop_after.is_some() {
                self.n_resamples.min(done + (done / 2).max(128))
            } else {
                self.n_resamples
            };
            let rows = run.compute(done..end, &tally.open())?;
            tally.add(&rows.slice(s![.., first..=first + count]));
            null.slice_mut(s![done..end, ..]).assign(&rows.slice(s![.., first..first + count]));
            adjusted = (grid.len() > 1)
                .then(|| adjusted_for_grid(&rows, &ready.observed, &ready.scales, first..first + count + 1));
            done = end;
        }
        let mut pvalues = adjusted.unwrap_or_else(|| tally.pvalues());
        let overall_pvalue = pvalues.remove(count);
        (1..count).for_each(|a| pvalues[a] = pvalues[a].max(pvalues[a - 1]));
        let n_used = tally.used()[..count].to_vec();
        n_used.iter().enumerate().for_each(|(a, &used)| null.slice_mut(s![used.., a]).fill(f64::NAN));
        let report = |value: f64| match fit {
            AnyFit::Multiset(fit) if fit.preset != Preset::Table => (1.0 + value) / fit.training.varying_sets(),
            _ => value * ready.unit,
        };
        let warning = few_shuffles(ready.ln_shuffles, self.n_resamples).filter(|_| self.permutations.is_none());
        Ok(PermutationResult {
            statistics: ready.observed[first..first + count].iter().map(|&value| report(value)).collect(),
            null: null.mapv_into(report),
            pvalues: pvalues.into(),
            overall_pvalue,
            n_used,
            methods: ready.methods.clone(),
            seed,
            unit: self.unit,
            n_strata: ready.n_strata,
            used_theil: ready.used_theil,
            n_ridges: grid.len(),
            warnings: warning.into_iter().chain(ready.warning.clone()).collect(),
        })
    }

    fn check(&self, ridges: usize, count: usize) -> Result<()> {
        require_positive("n_resamples", self.n_resamples)?;
        let values = self.n_resamples as f64 * ((ridges + 1) * (count + 1) + 4) as f64;
        memory::require(values, || format!("{} resamples", self.n_resamples))?;
        let refuse = |combination, remedy| Err(Error::NoValidScheme { combination, remedy });
        if let Some(limit) = self.stop_after {
            require_positive("stop_after", limit)?;
            if ridges > 1 {
                return refuse(
                    "stop_after with a tuned ridge",
                    "drop stop_after, since the adjustment needs every shuffle",
                );
            }
        }
        match &self.permutations {
            Some(_) if self.stop_after.is_some() => {
                refuse("stop_after with permutations", "drop one, since stopping needs shuffles in random order")
            }
            Some(_) if self.strata.is_some() => {
                refuse("permutations with strata", "drop permutations, and let the test shuffle within strata")
            }
            Some(_) if self.method == Method::Stepwise => {
                refuse("permutations with method=\"stepwise\"", "use method=\"restricted\"")
            }
            _ => Ok(()),
        }
    }
}

/// Checks that `given` holds permutations that keep each moved set's rows within its groups.
pub(super) fn check_permutations(given: &Array3<u32>, groups: &[&[usize]]) -> Result<()> {
    let ((_, sets, length), n) = (given.dim(), groups[0].len());
    if length != n || (sets != 1 && sets != groups.len()) {
        let problem = format!(
            "must be resamples × {n}, or resamples × {} × {n}, but are resamples × {sets} × {length}",
            groups.len()
        );
        return Err(Error::option("permutations", problem));
    }
    let mut seen = vec![false; n];
    for (replicate, orders) in given.outer_iter().enumerate() {
        for (set, labels) in groups.iter().enumerate() {
            let order = orders.row(set.min(sets - 1));
            seen.fill(false);
            if !order.iter().all(|&row| seen.get_mut(row as usize).is_some_and(|seen| !std::mem::replace(seen, true))) {
                return Err(Error::option(
                    "permutations",
                    format!("must each hold 0 to {} once, but number {replicate} does not", n - 1),
                ));
            }
            if order.iter().zip(*labels).any(|(&row, &label)| labels[row as usize] != label) {
                let remedy = "exchange only rows that lack the same cells, or drop permutations";
                return Err(Error::NoValidScheme { combination: "permutations that move missing cells", remedy });
            }
        }
    }
    Ok(())
}
