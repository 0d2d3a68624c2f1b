//! What a fit says of rows that lack a whole set, whose scores on it are 0 and must not count as data.

use ndarray::{Array1, Array2, Array3, ArrayRef1, ArrayRef2, Axis, s};

use super::MultisetFit;
use crate::data::{Data, Prepared, Presence};
use crate::linalg::{
    column_products, column_squares, orthonormal_basis, product, ratio, scale_rows, side_by_side, svd,
};
use crate::{Error, Result, memory};

/// The regression that completes a row needs this many complete rows for each of its coefficients.
const ROWS_TO_A_COEFFICIENT: usize = 2;

impl MultisetFit {
    /// Whether each training row has any value in each set (rows × sets).
    pub fn present(&self, data: &Data) -> Result<Array2<bool>> {
        self.training.verify(data, "telling which sets are present")?;
        let mut present = Array2::from_elem((data.rows(), data.sets.len()), true);
        for (set, own) in data.sets.iter().enumerate() {
            own.empty_rows().into_iter().for_each(|row| present[[row, set]] = false);
        }
        Ok(present)
    }

    /// The [`Self::scores`] of the complete training rows. A row that lacks a set with numbers has their regression on
    /// the set scores that it has, fitted on the complete rows (rows × components).
    pub fn completed_scores(&self, data: &Data) -> Result<Array2<f64>> {
        let sets: Vec<usize> = (0..self.n_sets()).collect();
        self.completed_from(data, self.scores(data)?, &sets)
    }

    /// Completes any `scores` of the training rows from the set scores of some `sets`.
    pub(crate) fn completed_from(&self, data: &Data, mut scores: Array2<f64>, sets: &[usize]) -> Result<Array2<f64>> {
        let Some(presence) = Presence::of(data) else { return Ok(scores) };
        let set_scores = self.set_scores(data)?;
        let weights = data.row_weights();
        let is_complete = |row: &usize| weights[*row] > 0.0 && sets.iter().all(|&set| presence.has[[*row, set]] > 0.0);
        let complete: Vec<usize> = (0..data.rows()).filter(is_complete).collect();
        let roots = weights.select(Axis(0), &complete).sqrt();
        let known = scale_rows(&scores.select(Axis(0), &complete), &roots);
        for (has, rows) in presence.kinds(0..data.rows()) {
            let own: Vec<usize> = sets.iter().copied().filter(|&set| has[set]).collect();
            if own.len() == sets.len() {
                continue;
            }
            let needed = ROWS_TO_A_COEFFICIENT * (1 + own.len() * self.n_components());
            if complete.len() < needed {
                return Err(Error::mismatch(format!(
                    "only {} rows have every set, and to complete the scores of the others takes {needed}; fit fewer \
                     components, drop the set that most rows lack, or read each set's own scores",
                    complete.len()
                )));
            }
            let regressors = |rows: &[usize]| {
                let parts = own.iter().map(|&set| set_scores.index_axis(Axis(0), set).select(Axis(0), rows));
                let parts: Vec<_> = [Array2::ones((rows.len(), 1))].into_iter().chain(parts).collect();
                side_by_side(rows.len(), &parts.iter().map(|part| part.view()).collect::<Vec<_>>())
            };
            let coefficients = least_squares(&scale_rows(&regressors(&complete), &roots), &known)?;
            let fitted = product(&regressors(&rows), &coefficients);
            rows.iter().zip(fitted.rows()).for_each(|(&row, values)| scores.row_mut(row).assign(&values));
        }
        Ok(scores)
    }
}

/// The shortest coefficients of columns of length 1, in the columns' own units.
fn least_squares(regressors: &Array2<f64>, responses: &Array2<f64>) -> Result<Array2<f64>> {
    let units = column_squares(regressors).mapv(|squares| ratio(1.0, squares.sqrt()));
    let found = svd(&(regressors * &units))?.above(1e-8);
    Ok(scale_rows(&product(&(found.v / found.s), &product(&found.u.t(), responses)), &units))
}

/// The training rows of a sample in which some lack a set.
pub(super) struct PartlyAbsent<'a> {
    prepared: &'a Prepared<'a>,
    /// For each position and set, its weight if it has the set, and else 0.
    weights: Array2<f64>,
    presence: Presence,
    /// The scores of each set.
    scores: Vec<Array2<f64>>,
}

impl<'a> PartlyAbsent<'a> {
    /// `None` without rows, or if all have every set. The `direct` weights give the sets' scores.
    pub(super) fn new(prepared: &'a Prepared<'a>, direct: &ArrayRef2<f64>) -> Result<Option<Self>> {
        let layout = prepared.layout;
        let Some((data, sample)) = prepared.rows else { return Ok(None) };
        let Some(presence) = Presence::of_training(layout, data) else { return Ok(None) };
        let sets = layout.main_sets();
        let shape = (sample.len(), sets.len());
        memory::require(2.0 * (shape.0 * shape.1) as f64 * (direct.ncols() + 1) as f64, || {
            format!("the scores of {} rows in {} sets", shape.0, shape.1)
        })?;
        let scores = |set: &std::ops::Range<usize>| {
            let own = direct.slice(s![set.clone(), ..]);
            prepared.preparation.project_rows(layout, data, sample.rows(0..shape.0), set.clone(), &own)
        };
        let weights = Array2::from_shape_fn(shape, |(at, set)| sample.weight(at) * presence.has[[sample.row(at), set]]);
        Ok(Some(Self { prepared, weights, presence, scores: sets.iter().map(scores).collect() }))
    }

    fn sum_of(&self, sets: impl Iterator<Item = usize>) -> Array2<f64> {
        sets.fold(Array2::zeros(self.scores[0].dim()), |sum, set| sum + &self.scores[set])
    }

    /// What takes each loading from all rows to those that have its set (coded columns × components). Its column is 0
    /// in the others, so only the spread of the scores changes.
    pub(super) fn loading_lifts(&self) -> Result<Array2<f64>> {
        let sets = self.prepared.layout.main_sets();
        let common = self.sum_of(0..sets.len());
        let all = column_squares(&scale_rows(&common, &self.prepared.roots()?));
        let mut lifts = Array2::ones((self.prepared.layout.main_columns().len(), common.ncols()));
        for (set, columns) in sets.iter().enumerate().filter(|(set, _)| self.presence.lacks_any(*set)) {
            let mut own = column_squares(&centred(&common, &self.weights.column(set)));
            own.zip_mut_with(&all, |own, &all| *own = if *own > 1e-24 * all { (all / *own).sqrt() } else { 0.0 });
            lifts.slice_mut(s![columns.clone(), ..]).assign(&own);
        }
        Ok(lifts)
    }

    /// Takes each of the `correlations` (components × sets × sets) to the rows that have both sets. A pair that shares
    /// under three rows has 0.
    pub(super) fn correct(&self, correlations: &mut Array3<f64>) {
        let lacks: Vec<bool> = (0..self.scores.len()).map(|set| self.presence.lacks_any(set)).collect();
        for (j, k) in (0..lacks.len()).flat_map(|j| (0..j).map(move |k| (j, k))).filter(|&(j, k)| lacks[j] || lacks[k])
        {
            let weights = &self.weights.column(j) * &self.weights.column(k).mapv(|weight| f64::from(weight > 0.0));
            let [first, second] = [j, k].map(|set| centred(&self.scores[set], &weights));
            let sizes = (column_squares(&first) * column_squares(&second)).sqrt();
            let are_enough = weights.iter().filter(|&&weight| weight > 0.0).count() > 2;
            for (a, (product, size)) in column_products(&first, &second).into_iter().zip(sizes).enumerate() {
                // A set that takes no part in a component stays uncorrelated with the rest.
                let takes_part = are_enough && correlations[[a, j, k]] != 0.0;
                correlations[[a, j, k]] = if takes_part { ratio(product, size).clamp(-1.0, 1.0) } else { 0.0 };
                correlations[[a, k, j]] = correlations[[a, j, k]];
            }
        }
    }

    /// Takes the `cross` loadings of each set to the rows that have it, and some other set too.
    pub(super) fn correct_cross(&self, mut cross: ndarray::ArrayViewMut2<f64>) -> Result<()> {
        let (data, sample) = self.prepared.sample()?;
        let counts = self.weights.mapv(|weight| f64::from(weight > 0.0)).sum_axis(Axis(1));
        for (set, columns) in self.prepared.layout.main_sets().iter().enumerate() {
            let weights = &self.weights.column(set) * &counts.mapv(|count| f64::from(count > 1.0));
            let kept: Vec<usize> = (0..weights.len()).filter(|&position| weights[position] > 0.0).collect();
            if kept.len() == sample.len() || kept.len() < 3 {
                continue;
            }
            let others = self.sum_of((0..self.scores.len()).filter(|&other| other != set));
            let others = centred(&others, &weights).select(Axis(0), &kept);
            let part = sample.select(&kept);
            let prepared = Prepared { rows: Some((data, &part)), products: None, ..self.prepared.clone() };
            let constant = orthonormal_basis(&prepared.roots()?.insert_axis(Axis(1)))?;
            let along = prepared.transposed_times(columns.clone(), &constant)?.remove_axis(Axis(1));
            let sizes = (prepared.column_squares(columns.clone())? - along.pow2()).mapv(|x| x.max(0.0).sqrt());
            let units = column_squares(&others).mapv(|squares| ratio(1.0, squares.sqrt()));
            let found = prepared.transposed_times(columns.clone(), &(others * units))?;
            let found = scale_rows(&found, &sizes.mapv(|size| ratio(1.0, size)));
            let mut own = cross.slice_mut(s![columns.clone(), ..]);
            own.zip_mut_with(&found, |r, found| *r = if *r == 0.0 { 0.0 } else { found.clamp(-1.0, 1.0) });
        }
        Ok(())
    }
}

/// About their mean under some `weights`, and times the roots of those.
fn centred(values: &Array2<f64>, weights: &ArrayRef1<f64>) -> Array2<f64> {
    let mean: Array1<f64> = scale_rows(values, weights).sum_axis(Axis(0)) * ratio(1.0, weights.sum());
    scale_rows(&(values - &mean), &weights.sqrt())
}
