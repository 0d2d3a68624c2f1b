//! How the columns relate to the scores: the common ones, their own set's, and the other sets'.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis, aview1, s};

use super::MultisetFit;
use super::absent::PartlyAbsent;
use crate::data::{Prepared, Source};
use crate::linalg::{column_products, column_squares, product, ratio, scale_rows, side_by_side};
use crate::{Result, memory};

impl MultisetFit {
    /// The share of each prepared set's sum of squares that the common scores explain (sets × components).
    /// In MFA, levels count as they do in the fit.
    pub fn explained_variance(&self) -> Array2<f64> {
        let preparation = &self.training.preparation;
        let mut explained = Array2::zeros((self.slices().len(), self.n_components()));
        for (set, columns) in self.slices().iter().enumerate() {
            let mut squares = &aview1(&preparation.squares[columns.clone()]) * preparation.live_mask(columns.clone());
            if let Some(weights) = self.training.recipe.column_weights(preparation, set) {
                squares *= &weights;
            }
            let total = squares.sum();
            let parts = squares.mapv(|squares| ratio(squares, total));
            let loadings = self.solution.loadings.slice(s![columns.clone(), ..]);
            explained.row_mut(set).assign(&scale_rows(&loadings.pow2(), &parts).sum_axis(Axis(0)));
        }
        explained
    }

    /// The correlations of the coded columns with their own set's scores
    /// (coded columns × components): the canonical loadings.
    pub fn set_loadings<'a>(&self, source: impl Into<Source<'a>>) -> Result<Array2<f64>> {
        Ok(self.own_and_cross(source.into())?.slice(s![.., ..self.n_components()]).to_owned())
    }

    /// The correlations of the coded columns with the mean of the other sets' scores (coded columns × components).
    pub fn cross_loadings<'a>(&self, source: impl Into<Source<'a>>) -> Result<Array2<f64>> {
        Ok(self.own_and_cross(source.into())?.slice(s![.., self.n_components()..]).to_owned())
    }

    /// Both kinds of loadings, side by side.
    fn own_and_cross(&self, source: Source) -> Result<Array2<f64>> {
        let sets = self.slices().len();
        let width = self.weights().nrows();
        let count = self.n_components();
        self.training.reread(source, |prepared| {
            let length = prepared.rows.map_or(width, |(data, _)| data.rows());
            let cells = f64::from(sets.ilog2() + 8) * (length + width) as f64 * count as f64;
            memory::require(cells, || format!("the scores of {length} rows"))?;
            let mut loadings = Array2::zeros((width, 2 * count));
            let nothing = Array2::zeros((prepared.rows.map_or(width, |(_, sample)| sample.len()), count));
            self.fill_loadings(prepared, 0..sets, &nothing, &mut loadings)?;
            if let Some(absent) = PartlyAbsent::new(prepared, self.solution.direct_weights())? {
                absent.correct_cross(loadings.slice_mut(s![.., count..]))?;
            }
            Ok(loadings)
        })
    }

    /// `outside` is the sum of the scores of all but `sets`. Halving gives each set the sum of the others without
    /// a subtraction, which would lose a small set beside a large one.
    fn fill_loadings(
        &self,
        prepared: &Prepared,
        sets: Range<usize>,
        outside: &Array2<f64>,
        loadings: &mut Array2<f64>,
    ) -> Result<()> {
        if sets.len() > 1 {
            let middle = sets.start + sets.len() / 2;
            let [first, second] = [sets.start..middle, middle..sets.end];
            for (half, other) in [(first.clone(), second.clone()), (second, first)] {
                self.fill_loadings(prepared, half, &(self.summed_scores(prepared, other)? + outside), loadings)?;
            }
            return Ok(());
        }
        let set = sets.start;
        let columns = self.slices()[sets.start].clone();
        let scores = side_by_side(outside.nrows(), &[self.summed_scores(prepared, sets)?.view(), outside.view()]);
        let (products, squares) = match prepared.products.as_ref().filter(|_| prepared.rows.is_none()) {
            Some(cross) => {
                let image = product(&cross.slice(s![..scores.nrows(), ..scores.nrows()]), &scores);
                (image.slice(s![columns.clone(), ..]).to_owned(), column_products(&scores, &image))
            }
            None => (prepared.transposed_times(columns.clone(), &scores)?, column_squares(&scores)),
        };
        // Sets that take no part in a component have only rounding errors for scores.
        let count = self.n_components();
        let share = |a: usize| match &self.solution.scoring {
            // Sets that are not whitened may differ in size, so their scores cannot tell.
            Some(scoring) => {
                let parts = scoring.set_contributions.column(a % count).into_iter().enumerate();
                parts.filter(|&(other, _)| (other == set) == (a < count)).map(|(_, part)| part).sum()
            }
            None => ratio(squares[a], squares[a % count] + squares[count + a % count]),
        };
        let unit = |a: usize| if share(a) > 1e-24 { ratio(1.0, squares[a].max(0.0).sqrt()) } else { 0.0 };
        let units = Array1::from_shape_fn(2 * count, unit);
        let sizes = aview1(&prepared.preparation.squares[columns.clone()]).mapv(|squares| ratio(1.0, squares.sqrt()));
        let found = scale_rows(&(products * units), &(sizes * prepared.preparation.live_mask(columns.clone())));
        loadings.slice_mut(s![columns, ..]).assign(&found.mapv(|r| r.clamp(-1.0, 1.0)));
        Ok(())
    }

    /// The sum of some sets' scores, times the roots of the rows' weights. Without rows, the weights that give it.
    fn summed_scores(&self, prepared: &Prepared, sets: Range<usize>) -> Result<Array2<f64>> {
        let columns = self.slices()[sets.start].start..self.slices()[sets.end - 1].end;
        let weights = self.solution.direct_weights().slice(s![columns.clone(), ..]);
        let Some((data, sample)) = prepared.rows else {
            let mut padded = Array2::zeros(self.weights().raw_dim());
            padded.slice_mut(s![columns, ..]).assign(&weights);
            return Ok(padded);
        };
        let rows: Vec<usize> = sample.pairs().map(|(row, _)| row).collect();
        let scores = prepared.preparation.project(prepared.layout, data, columns, &weights)?;
        Ok(scale_rows(&scores.select(Axis(0), &rows), &prepared.roots()?))
    }
}
