//! The options of a permutation test.

use ndarray::Array3;

use crate::Study;
use crate::error::require_positive;
use crate::inference::kernels::{Stage, Stages};
use crate::inference::study::RowOptions;
use crate::inference::{Scheme, Unit};
use crate::problem::Problem;
use crate::remedy::Remedy;
use crate::resample::Progress;
use crate::{Error, Result, memory};

/// How a component after the first is tested.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Method {
    /// Stepwise where that is valid, and else restricted.
    #[default]
    Auto,
    /// Removes the earlier components, and moves Theil's residuals of what is left.
    /// For complete numeric sets.
    Stepwise,
    /// Restricts the replicates of the first test to the complement of the earlier components.
    /// Conservative, and valid for any data.
    Restricted,
}

/// Tests the components of a fit in turn.
///
/// ```
/// use gcano::{Data, Gcca, PermutationTest};
/// use ndarray::array;
///
/// let counts = array![[30., 12., 8.], [18., 23., 20.], [9., 20., 35.], [11., 14., 12.]];
/// let data = Data::table(counts.view())?;
/// let test = PermutationTest::new(999).seed(0).run(&Gcca::ca().fit(&data)?, &data)?;
/// assert_eq!(test.n_significant(0.05), 1);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct PermutationTest {
    pub(crate) n_resamples: usize,
    pub(crate) seed: Option<u64>,
    pub(crate) method: Method,
    pub(crate) scheme: Scheme,
    pub(crate) rows: RowOptions,
    pub(crate) against: Option<usize>,
    pub(crate) permutations: Option<Array3<u32>>,
    pub(crate) stop_after: Option<usize>,
    pub(crate) progress: Progress,
    /// False sends every stage to the general kernel, against which the fast ones are tested.
    pub(crate) takes_shortcuts: bool,
    /// False computes every value of a tuned test, against which the sifting is tested.
    pub(crate) sifts: bool,
}

impl PermutationTest {
    /// A test with this many replicates, with a fresh seed.
    pub fn new(n_resamples: usize) -> Self {
        Self {
            n_resamples,
            seed: None,
            method: Method::Auto,
            scheme: Scheme::Auto,
            rows: RowOptions::default(),
            against: None,
            permutations: None,
            stop_after: None,
            progress: Progress::new(),
            takes_shortcuts: true,
            sifts: true,
        }
    }

    /// The result depends on this alone, and not on the number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// How later components are tested.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Whether rows are shuffled, or their signs flipped.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// What is moved. By default it is the rows of a table in canonical correspondence analysis and in
    /// a test of a table's terms, and else the cases.
    pub fn unit(mut self, unit: Unit) -> Self {
        self.rows.unit = Some(unit);
        self
    }

    /// A label for each row, or each row of a table. Rows are centred and compared within labels.
    pub fn strata(mut self, strata: impl Into<Vec<usize>>) -> Self {
        self.rows.strata = Some(strata.into());
        self
    }

    /// A label for each row, or each row of a table. Rows with one label may depend on each
    /// other, and are flipped together.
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

    /// Moves set number `set` alone against the rest, which keep their ties to each other. That asks
    /// whether this set, such as a label, has a part in the components.
    pub fn against(self, set: usize) -> Self {
        Self { against: Some(set), ..self }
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

    /// For each set of a `problem`, the first of those that move with it.
    pub(crate) fn leaders(&self, problem: &Problem) -> Result<Vec<usize>> {
        let sets = problem.metrics.len();
        match self.against {
            None => Ok(problem.coupling.leaders(sets)),
            Some(0) => Ok((0..sets).map(|set| set.min(1)).collect()),
            Some(alone) if alone < sets => Ok((0..sets).map(|set| if set == alone { alone } else { 0 }).collect()),
            Some(alone) => Err(Error::option("against", format!("must be below {sets}, but is {alone}"))),
        }
    }

    pub(in crate::inference) fn plan(&self, stages: Vec<Stage>, width: usize, seed: u64) -> Stages {
        Stages { stages, width, seed, given: self.permutations.clone() }
    }

    pub(crate) fn check(&self, ridges: usize, count: usize) -> Result<()> {
        require_positive("n_resamples", self.n_resamples)?;
        let values = self.n_resamples as f64 * ((ridges + 1) * (count + 1) + 4) as f64;
        memory::require(values, || format!("{} resamples", self.n_resamples))?;
        let refuse = |combination, remedy| Err(Error::NoValidScheme { combination, remedy });
        if let Some(limit) = self.stop_after {
            require_positive("stop_after", limit)?;
            if ridges > 1 {
                return refuse(
                    "stop_after with a tuned ridge",
                    "drop stop_after, since the adjustment needs every replicate",
                );
            }
        }
        match &self.permutations {
            Some(_) if self.stop_after.is_some() => {
                refuse("stop_after with permutations", "drop one, since stopping needs shuffles in random order")
            }
            Some(_) if self.rows.strata.is_some() => {
                refuse("permutations with strata", "drop permutations, and let the test shuffle within strata")
            }
            Some(_) if self.method == Method::Stepwise => {
                refuse("permutations with the stepwise method", Remedy::Restricted.words())
            }
            _ => Ok(()),
        }
    }
}
