//! Tests whether variables that took no part in a fit go with its map.

use ndarray::{Array1, Axis};

use super::ratios::Ratios;
use super::{PermutationTest, TermsResult};
use crate::data::{Data, Set};
use crate::fits::{AnyFit, Fit};
use crate::inference::statistics::{Plane, Task};
use crate::inference::{Executor, Unit};
use crate::linalg::map_pieces;
use crate::{Error, Result};

/// The result of [`PermutationTest::run_supplementary`], with an entry for each variable.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SupplementaryTest {
    /// A number's squared multiple correlation with the components. For a factor, the share of their sum of squares
    /// that lies between its levels.
    pub r2: Array1<f64>,
    /// The rows in which each is observed.
    pub n_rows: Vec<usize>,
    /// Each as the one term of a prediction of the components, beyond any strata and the fit's covariates.
    pub tests: TermsResult,
}

impl PermutationTest {
    /// Tests each of some `columns` against the rows of `fit` on the listed `components`, which count from 0.
    ///
    /// The rows are where a map draws them, and are weighted as in the fit. In a prediction they lie where their own
    /// responses place them. The `columns` have a row for each of `data`, or for each row of a table.
    ///
    /// ```
    /// use gcano::{Data, Gcca, PermutationTest, Set};
    /// use ndarray::Array2;
    ///
    /// let depth = Array2::from_shape_fn((30, 1), |(i, _)| ((7 * i) % 30) as f64);
    /// let cover = Array2::from_shape_fn((30, 4), |(i, j)| depth[[i, 0]] + 9.0 * ((i * i * (j + 1)) as f64).sin());
    /// let data = Data::new([Set::numeric("cover", cover.view())]);
    /// let fit = Gcca::pca().fit(&data)?;
    /// let found = PermutationTest::new(999).seed(0).run_supplementary(&fit, &data, Set::numeric("depth", depth), &[0, 1])?;
    /// assert!(found.r2[0] > 0.8 && found.tests.pvalues[0] == 0.001);
    /// # Ok::<(), gcano::Error>(())
    /// ```
    pub fn run_supplementary<'a>(
        &self,
        fit: &impl Fit,
        data: &Data<'a>,
        columns: Set<'a>,
        components: &[usize],
    ) -> Result<SupplementaryTest> {
        self.run_supplementary_on(&fit.erase(), data, columns, components, None)
    }

    pub(crate) fn run_supplementary_on<'a>(
        &self,
        fit: &AnyFit,
        data: &Data<'a>,
        columns: Set<'a>,
        components: &[usize],
        executor: Option<&dyn Executor>,
    ) -> Result<SupplementaryTest> {
        let count = fit.estimator().n_components();
        let is_new =
            |(place, component): (usize, &usize)| *component < count && !components[..place].contains(component);
        if components.is_empty() || !components.iter().enumerate().all(is_new) {
            return Err(Error::option("components", format!("must be different ones among the fit's {count}")));
        }
        let (points, is_table) = fit.drawn_rows(data)?;
        let test = self.clone().unit(if is_table { Unit::Rows } else { Unit::Cases });
        let task = Task::new(&test, fit.estimator(), data, "a test of supplementary variables", Unit::of_terms)?;
        let plane = Plane::new(&task, &points.select(Axis(1), components), columns)?;
        let names = plane.names();
        if names.is_empty() {
            return Err(Error::option("columns", "have no variable"));
        }
        let (r2, n_rows): (Vec<f64>, _) = map_pieces::<_, _, Result<_>>(0..names.len(), |index| plane.share(index))?;
        let prepare = &|index, column| plane.prepare(index, column);
        let ratios = Ratios { names, size: plane.size(), prepare, warnings: plane.fitted_variables() };
        Ok(SupplementaryTest { r2: r2.into(), n_rows, tests: ratios.run(&task, data, executor)? })
    }
}
