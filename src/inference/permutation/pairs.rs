//! Tests which levels of a factor differ, two at a time.

use ndarray::Array1;

use super::ratios::Ratios;
use super::{PermutationTest, Terms, TermsResult};
use crate::data::{Data, Level, PREDICTORS};
use crate::estimator::Estimator;
use crate::fits::Fit;
use crate::inference::pvalues::families::holm;
use crate::inference::statistics::{Pairs, Task};
use crate::inference::{Executor, Unit};
use crate::{Error, Result};

/// The result of [`PermutationTest::run_pairs`], with an entry for each pair.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct PairsResult {
    /// The two levels of each, in the order of the levels.
    pub pairs: Vec<[Level; 2]>,
    /// The factor's test on the rows of each. Its `error_df` and `error_r2` are that pair's residual.
    pub tests: TermsResult,
    /// The p-values by Holm's adjustment, over the pairs that have one.
    pub pvalues_fwer: Array1<f64>,
}

impl PermutationTest {
    /// Tests the factor among `terms` that is called `name`, on the rows of each two of its levels. It is tested
    /// beyond all other terms, but for those that contain it.
    ///
    /// ```
    /// use gcano::{Data, PermutationTest, Rda, Set, Terms};
    /// use ndarray::Array2;
    ///
    /// let soil = Set::categorical("soil", (0..30).map(|row| ["clay", "loam", "sand"][row % 3]));
    /// let yields = Array2::from_shape_fn((30, 2), |(i, j)| f64::from(i % 3 == 2) + 0.3 * ((i * i + j) as f64).sin());
    /// let data = Data::new([soil, Set::numeric("yields", yields.view())]);
    /// let terms = Terms::by_margin().group("soil", [0]);
    /// let found = PermutationTest::new(999).seed(0).run_pairs(&Rda::new().fit(&data)?, &data, &terms, "soil")?;
    /// assert_eq!(found.pvalues_fwer.mapv(|p| p < 0.05).to_vec(), [false, true, true]);
    /// # Ok::<(), gcano::Error>(())
    /// ```
    pub fn run_pairs(&self, fit: &impl Fit, data: &Data, terms: &Terms, name: &str) -> Result<PairsResult> {
        self.run_pairs_on(fit.erase().estimator(), data, terms, name, None)
    }

    pub(crate) fn run_pairs_on(
        &self,
        fit: &dyn Estimator,
        data: &Data,
        terms: &Terms,
        name: &str,
        executor: Option<&dyn Executor>,
    ) -> Result<PairsResult> {
        let (names, list) = terms.list(fit)?;
        let Some(term) = names.iter().position(|own| own == name) else {
            return Err(Error::option("term", format!("must be one of {names:?}, but is '{name}'")));
        };
        let layout = fit.training().layout();
        let mut blocks = layout.blocks_in(&layout.sets[PREDICTORS]).filter(|block| block.is_categorical());
        let Some(block) = blocks.find(|block| block.columns.clone().eq(list.columns[term].iter().copied())) else {
            let problem = format!(
                "must be one categorical predictor, and '{name}' is not; if its numbers are codes, make them labels"
            );
            return Err(Error::option("term", problem));
        };
        if self.permutations.is_some() {
            return Err(Error::option("permutations", "cannot serve pairs, each of which has other rows"));
        }
        let test = terms.suited(self, data);
        let task = Task::new(&test, fit, data, "a test of pairs", Unit::of_terms)?;
        let (pairs, doubt) = Pairs::new(&task, list, term, block)?;
        let ratios = Ratios {
            names: pairs.levels().iter().map(|[first, second]| format!("{first} vs {second}")).collect(),
            size: pairs.size(),
            prepare: &|pair, column| pairs.prepare(pair, column),
            warnings: doubt.into_iter().collect(),
        };
        let tests = ratios.run(&task, data, executor)?;
        let mut pvalues_fwer = tests.pvalues.clone();
        let adjusted = holm(&tests.pvalues.iter().copied().filter(|p| !p.is_nan()).collect::<Vec<_>>());
        pvalues_fwer.iter_mut().filter(|p| !p.is_nan()).zip(adjusted).for_each(|(p, adjusted)| *p = adjusted);
        Ok(PairsResult { pairs: pairs.levels(), tests, pvalues_fwer })
    }
}
