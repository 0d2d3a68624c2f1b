//! Tests whether groups differ in their spread, which a test of terms may take for a difference in their centres.

use ndarray::Array1;

use super::PermutationTest;
use crate::data::{Data, Level};
use crate::inference::pvalues::{Outcome, Tally, count_reaches};
use crate::inference::statistics::Spreads;
use crate::inference::{Executor, Plan, Run};
use crate::resample::fresh_seed;
use crate::{Result, Warning};

/// The result of [`PermutationTest::run_dispersion`].
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct DispersionResult {
    /// The groups that have rows, in their order.
    pub levels: Vec<Level>,
    /// For each row, the number of its group among those.
    pub groups: Vec<usize>,
    /// Each row's distance to the centre of its group of m, times √(m/(m − 1)). A negative square counts as 0.
    pub distances: Array1<f64>,
    /// F of those distances between the groups.
    pub statistic: f64,
    /// Its value in each replicate that was used.
    pub null: Array1<f64>,
    /// From shuffles of the rows' residuals, which are then centred again.
    pub pvalue: f64,
    /// The number of strata, or 1.
    pub n_strata: usize,
    /// The seed that was given or drawn.
    pub seed: u64,
    /// What was suspicious about the design.
    pub warnings: Vec<Warning>,
}

impl PermutationTest {
    /// Tests whether groups differ in their spread. `data` has two sets: the groups, and the numbers or the
    /// [`crate::Distances::responses`] of the rows, which must be independent.
    ///
    /// ```
    /// use gcano::{Data, PermutationTest, Set};
    /// use ndarray::Array2;
    ///
    /// let groups = Set::categorical("plot", (0..40).map(|row| ["mown", "wild"][row % 2]));
    /// let cover = Array2::from_shape_fn((40, 3), |(i, j)| (1 + 3 * (i % 2)) as f64 * ((i * i + j) as f64).sin());
    /// let found = PermutationTest::new(999).seed(0).run_dispersion(&Data::new([groups, Set::numeric("cover", cover)]))?;
    /// assert_eq!(found.pvalue, 0.001);
    /// # Ok::<(), gcano::Error>(())
    /// ```
    pub fn run_dispersion(&self, data: &Data) -> Result<DispersionResult> {
        self.run_dispersion_on(data, None)
    }

    pub(crate) fn run_dispersion_on(&self, data: &Data, executor: Option<&dyn Executor>) -> Result<DispersionResult> {
        self.check(1, 1)?;
        let Spreads { levels, groups, distances, statistic, stage, arrangements, n_strata, mut warnings } =
            Spreads::new(self, data)?;
        let seed = self.seed.unwrap_or_else(fresh_seed);
        let plan = Plan::Stages(self.plan(vec![stage], 1, seed));
        let tally = Tally::new(&[statistic], &[1.0], self.stop_after);
        let Outcome { null, pvalues, n_used } =
            count_reaches(self, &Run::new(&plan, data, &self.progress, executor)?, tally, 1)?;
        warnings.extend(arrangements.warning(self.n_resamples, null.column(0)).filter(|_| self.permutations.is_none()));
        let null = null.into_iter().take(n_used[0]).collect();
        Ok(DispersionResult {
            levels,
            groups,
            distances,
            statistic,
            null,
            pvalue: pvalues[0],
            n_strata,
            seed,
            warnings,
        })
    }
}
