//! From rows in time or space to the patterns that the folds hold out, and back.
//!
//! A row that is large in every set is part of every pattern. It would shape the weights in the training patterns, and
//! then confirm them in the held-out ones. So such rows are evened out for the folds, and get their sizes back after.

use std::sync::Arc;

use ndarray::{Array1, Array2, Array3, Axis, s};

use crate::Result;
use crate::data::{Inputs, Layout, Sample};
use crate::estimator::Estimator;
use crate::inference::null::common_evening;
use crate::inference::study::{Grouping, Patterns, Turned};
use crate::linalg::{column_squares, orthonormal_basis, product, projected_off, ratio, scale_rows, side_by_side};
use crate::resample::Progress;

const ROWS_TO_A_COMPONENT: usize = 10;

pub(super) struct Mixing {
    patterns: Arc<Patterns>,
    /// What each row is multiplied by, if they need it. All rows together keep their sum of squares.
    evening: Option<Array1<f64>>,
}

impl Grouping {
    /// [`Self::turned`], for folds that judge how well the sets agree.
    pub(super) fn mixed(
        &self,
        fit: &dyn Estimator,
        inputs: &Inputs,
        sample: &Sample,
        progress: &Progress,
    ) -> Result<Option<(Turned, Mixing)>> {
        let training = fit.training();
        let Some((rows, patterns)) = self.rows_and_patterns(training, inputs, sample, progress)? else {
            return Ok(None);
        };
        let mixing = Mixing::new(patterns, training.layout(), &rows, &fit.estimates().stack[0])?;
        Ok(Some((Turned::new(training, mixing.to_patterns(&rows)), mixing)))
    }
}

impl Mixing {
    /// The `rows` have the coded columns of a `layout`, and a fit has found these `weights`.
    fn new(patterns: Patterns, layout: &Layout, rows: &Array2<f64>, weights: &Array2<f64>) -> Result<Self> {
        let (patterns, ones) = (Arc::new(patterns), Array2::ones((rows.nrows(), 1)));
        // Rows that a component makes large are no noise, so it comes out first. A false one rests on the noisy
        // rows, and would hide them: each residual is therefore from the regression on all other rows.
        let count = weights.ncols().min(rows.nrows() / ROWS_TO_A_COMPONENT);
        let scores = product(&rows.slice(s![.., ..weights.nrows()]), &weights.slice(s![.., ..count]));
        let parts = [ones.view(), rows.slice(s![.., layout.covariate_columns()]), scores.view()];
        let basis = orthonormal_basis(&side_by_side(rows.nrows(), &parts))?;
        let lifts = column_squares(&basis.t()).mapv(|leverage| (1.0 - leverage).max(1e-3).recip());
        let sets = |set: usize| {
            Ok(scale_rows(&projected_off(rows.slice(s![.., layout.sets[set].clone()]).to_owned(), &basis), &lifts))
        };
        let sizes = column_squares(&rows.t());
        let evening = common_evening(patterns.clone(), ones, &sets, layout.main_sets().len())?
            .map(|factors| &factors * ratio(sizes.sum(), (factors.pow2() * &sizes).sum()).sqrt());
        Ok(Self { patterns, evening })
    }

    /// Of centred columns.
    pub(super) fn to_patterns(&self, rows: &Array2<f64>) -> Array2<f64> {
        let Some(factors) = &self.evening else { return self.patterns.of_rows(rows) };
        let weights = factors.pow2();
        let means = scale_rows(rows, &weights).sum_axis(Axis(0)) / weights.sum();
        self.patterns.of_rows(&scale_rows(&(rows - &means), factors))
    }

    /// Of `scores` (sets × patterns × components).
    pub(super) fn to_rows(&self, mut scores: Array3<f64>) -> Array3<f64> {
        for mut own in scores.outer_iter_mut() {
            let mut rows = self.patterns.to_rows(&own);
            if let Some(factors) = &self.evening {
                rows = scale_rows(&rows, &factors.recip());
                rows -= &(rows.sum_axis(Axis(0)) / rows.nrows() as f64);
            }
            own.assign(&rows);
        }
        scores
    }
}
