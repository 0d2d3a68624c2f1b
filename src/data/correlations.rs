//! Plain correlations between columns, as they were given.

use ndarray::{Array1, Array2, Axis, Zip};

use super::columns::Values;
use super::{Data, Label, Level};
use crate::linalg::{product, ratio, scale_rows};
use crate::{Error, Result, memory};

/// The result of [`Data::correlations`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Correlations {
    /// A row for each of the first labels, and a column for each of the second. NaN where one is constant.
    pub values: Array2<f64>,
    /// Whether some cell is missing, so that the pairs use different rows.
    pub has_gaps: bool,
}

/// Columns with 0 in their gaps.
struct Side {
    /// 1 where a cell is there.
    observed: Array2<f64>,
    centred: Array2<f64>,
}

impl Data<'_> {
    /// Pearson's correlations between two lists of a fit's labels, with the rows' weights.
    ///
    /// A level counts as its indicator, and a spline as its variable. Each pair uses the rows that
    /// have both. Covariates are not removed.
    ///
    /// ```
    /// use gcano::{Data, Gcca, Set};
    /// use ndarray::array;
    ///
    /// let dose = Set::numeric("dose", array![[1.0], [2.0], [3.0], [4.0]]);
    /// let data = Data::new([dose, Set::categorical("cured", [false, false, true, true])]);
    /// let labels = Gcca::cca().fit(&data)?.labels();
    /// let found = data.correlations(&labels[..1], &labels[1..])?;
    /// assert!((found.values[[0, 1]] - 0.8_f64.sqrt()).abs() < 1e-12);
    /// # Ok::<(), gcano::Error>(())
    /// ```
    pub fn correlations(&self, first: &[Label], second: &[Label]) -> Result<Correlations> {
        self.sample()?;
        let rows = self.rows() as f64;
        let pairs = first.len() as f64 * second.len() as f64;
        memory::require(4.0 * rows * (first.len() + second.len()) as f64 + 8.0 * pairs, || {
            format!("the correlations of {} columns with {}", first.len(), second.len())
        })?;
        let weights = self.row_weights();
        let x = self.side(first, &weights)?;
        let y = self.side(second, &weights)?;
        let sums = |left: &Array2<f64>, right: &Array2<f64>| product(&scale_rows(left, &weights).t(), right);
        let total = sums(&x.observed, &y.observed);
        let sum_x = sums(&x.centred, &y.observed);
        let sum_y = sums(&x.observed, &y.centred);
        let norms = |sum: &Array2<f64>, squares: Array2<f64>| {
            Zip::from(sum).and(&squares).and(&total).map_collect(|sum, squares, total| {
                let spread = squares - sum * sum / total;
                if spread > 1e-10 * squares { spread.sqrt() } else { f64::NAN }
            })
        };
        let norm_x = norms(&sum_x, sums(&x.centred.pow2(), &y.observed));
        let norm_y = norms(&sum_y, sums(&x.observed, &y.centred.pow2()));
        let values = (sums(&x.centred, &y.centred) - sum_x * sum_y / &total) / norm_x / norm_y;
        let has_gaps = x.observed.iter().chain(&y.observed).any(|&is_there| is_there == 0.0);
        Ok(Correlations { values: values.mapv(|r| r.clamp(-1.0, 1.0)), has_gaps })
    }

    fn side(&self, labels: &[Label], weights: &Array1<f64>) -> Result<Side> {
        let shape = (labels.len(), self.rows());
        let mut observed = Array2::zeros(shape);
        let mut centred = Array2::zeros(shape);
        for (j, label) in labels.iter().enumerate() {
            let values = self.plain_column(label).ok_or_else(|| {
                Error::mismatch(format!("the data have no column {label:?}; take the labels from their fit"))
            })?;
            let is_there = values.mapv(|x| f64::from(x.is_finite()));
            let values = values.mapv(|x| if x.is_finite() { x } else { 0.0 });
            // Centring first keeps the sums of squares from cancelling.
            let mean = ratio((&values * weights).sum(), (&is_there * weights).sum());
            centred.index_axis_mut(Axis(0), j).assign(&((values - mean) * &is_there));
            observed.index_axis_mut(Axis(0), j).assign(&is_there);
        }
        Ok(Side { observed: observed.reversed_axes(), centred: centred.reversed_axes() })
    }

    /// A variable, or the indicator of a level, with NaN in its gaps.
    fn plain_column(&self, label: &Label) -> Option<Array1<f64>> {
        let mut variables =
            self.all_sets().nth(label.set)?.blocks.iter().flat_map(|block| (0..block.width).map(move |j| (block, j)));
        let (block, place) = variables.nth(label.variable)?;
        let values = Array1::from(block.variable(place, (0..block.rows).into()));
        let Values::Categorical { levels, .. } = &block.values else { return Some(values) };
        Some(match label.level.as_ref()? {
            Level::Missing => values.mapv(|code| f64::from(code.is_nan())),
            level => {
                let own = levels.iter().position(|known| known == level)? as f64;
                values.mapv(|code| if code.is_nan() { code } else { f64::from(code == own) })
            }
        })
    }
}
