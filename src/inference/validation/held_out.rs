//! Fits the training rows of each fold, and measures its held-out rows.

use std::ops::Range;

use ndarray::{Array1, Array2, Array3, Axis, s};

use super::folds::{FoldSums, Split};
use super::losses;
use crate::Result;
use crate::data::{Data, Prepared, Presence, Sample};
use crate::estimator::PredictionErrors;
use crate::linalg::{product, ratio, spans};
use crate::problem::Problem;
use crate::resample::{Progress, Replicates};
use crate::whitening::{Decomposition, Focus, Training};

/// With more sets than this, their correlations are too large to keep.
const MOST_CORRELATED_SETS: usize = 256;
/// The most numbers that the folds give at a time.
const MOST_VALUES: usize = 1 << 22;

/// From a fold's number, its training rows and its held-out rows, to its sums.
type FoldWork<'a> = dyn Fn(usize, &Sample, &Sample) -> Result<Vec<f64>> + Sync + 'a;
/// The same from the prepared training rows, their decomposition, and the held-out rows prepared alike.
type FittedWork<'a> = dyn Fn(&Prepared, &Decomposition, &Prepared) -> Result<Vec<f64>> + Sync + 'a;
/// From the held-out rows and the weights, to a value for each component and pair of sets.
type PairWork<'a> = dyn Fn(&Prepared, &Array2<f64>) -> Result<Array3<f64>> + Sync + 'a;

pub(super) struct HeldOut<'a> {
    pub training: &'a Training,
    pub problem: &'a Problem,
    pub data: &'a Data<'a>,
    pub sample: &'a Sample,
    pub split: &'a Split<'a>,
    pub sums: Option<&'a FoldSums>,
    pub progress: &'a Progress,
    /// The number of components.
    pub count: usize,
    /// If items are reduced to what the candidates need.
    pub focus: Option<Focus<'a>>,
    /// Where rows lack whole sets, [`Presence::lifts`].
    pub lifts: Option<Array2<f64>>,
}

/// What the held-out rows of multiple sets show.
pub(super) struct Agreement {
    /// A row for each candidate, and a column for each component.
    pub values: Array2<f64>,
    /// For each fold, the two sums whose totals give each of `values` as their ratio: first all numerators.
    pub by_fold: Array2<f64>,
    /// Whether some fold must have a perfect component without a ridge.
    pub is_saturated: bool,
    /// The products between set scores for each ridge and component, if they were cheap to take along.
    products: Option<Array3<f64>>,
}

impl Agreement {
    /// 1 less the mean over the first components (ridges × t).
    pub(super) fn mean_losses(&self) -> Array2<f64> {
        Array2::from_shape_fn(self.values.dim(), |(index, a)| {
            1.0 - self.values.row(index).iter().take(a + 1).sum::<f64>() / (a + 1) as f64
        })
    }
}

impl HeldOut<'_> {
    /// How many folds each stands for.
    pub(super) fn multiplicities(&self, folds: Range<usize>) -> Array1<f64> {
        folds.map(|index| self.split.multiplicity(index)).collect()
    }

    /// A row of `width` values for each of `folds`.
    pub(super) fn each(&self, folds: Range<usize>, width: usize, work: &FoldWork) -> Result<Array2<f64>> {
        Replicates { range: folds, width, grain: 1, progress: self.progress }.run(
            || (),
            |(), index, row| {
                let [kept, held] = self.split.fold(self.sample, index);
                work(index, &kept, &held).map(|values| row.copy_from_slice(&values))
            },
        )
    }

    /// What `work` gives for each of `folds`.
    pub(super) fn fitted(&self, folds: Range<usize>, width: usize, work: &FittedWork) -> Result<Array2<f64>> {
        let recipe = &self.training.recipe;
        let data = self.data;
        let ranks = &self.training.ranks;
        self.each(folds, width, &|index, kept, held| {
            let (fitted, decomposition, products) = match self.sums {
                Some(sums) => {
                    let (fitted, products) = sums.prepare(recipe, data, index, kept, held)?;
                    let decomposition = recipe.decompose(&fitted, ranks)?;
                    (fitted, decomposition, products)
                }
                None => recipe
                    .analyse(data, kept, ranks, self.focus)
                    .map(|(fitted, decomposition, _)| (fitted, decomposition, None))?,
            };
            let preparation = fitted.preparation.clone();
            let held = Prepared { layout: &recipe.layout, preparation, rows: Some((data, held)), products };
            work(&fitted, &decomposition, &held)
        })
    }

    fn sum(&self, folds: Range<usize>, rows: &Array2<f64>) -> Array1<f64> {
        product(&self.multiplicities(folds).insert_axis(Axis(0)), rows).remove_axis(Axis(0))
    }

    /// The sum over `folds` of what `work` gives.
    fn total(&self, folds: Range<usize>, width: usize, work: &FittedWork) -> Result<Array1<f64>> {
        Ok(self.sum(folds.clone(), &self.fitted(folds, width, work)?))
    }

    /// The mean squared errors of prediction (ridges × t).
    pub(super) fn errors(&self, of_fold: PredictionErrors, grid: &[Vec<f64>]) -> Result<Array2<f64>> {
        let work = |fitted: &Prepared, own: &Decomposition, held: &Prepared| {
            of_fold(&self.training.recipe, fitted, own, held, grid, self.count)
        };
        let totals = self.total(0..self.split.len(), grid.len() * self.count, &work)?;
        Ok(Array2::from_shape_fn((grid.len(), self.count), |(index, a)| {
            totals[index * self.count + a] / self.split.held_total(self.sample)
        }))
    }

    pub(super) fn agreement(&self, grid: &[Vec<f64>]) -> Result<Agreement> {
        let cells = grid.len() * self.count;
        let sets = self.training.ranks.len();
        let varying = self.training.varying_sets();
        let with_products = sets <= 32 && self.split.len() * cells * sets * sets <= MOST_VALUES;
        let width = 2 * cells + 1 + if with_products { cells * sets * sets } else { 0 };
        let by_fold = self.fitted(0..self.split.len(), width, &|fitted, own, held| {
            let weights = losses::standard_weights(self.problem, fitted, own, grid, self.count, varying)?;
            let mut values = losses::agreement(&self.problem.coupling, self.lifts.as_ref(), held, &weights, varying)?;
            let freedom = fitted.sample()?.1.len().saturating_sub(fitted.preparation.removed);
            values.push(f64::from(
                self.problem.takes_ridge() && own.ranks().iter().sum::<usize>() > (varying as usize - 1) * freedom,
            ));
            if with_products {
                values.extend(held.set_products(&weights)?);
            }
            Ok(values)
        })?;
        let totals = self.sum(0..self.split.len(), &by_fold);
        let share = |(index, a)| ratio(totals[index * self.count + a], totals[cells + index * self.count + a]);
        Ok(Agreement {
            values: Array2::from_shape_fn((grid.len(), self.count), share),
            by_fold: by_fold.slice_move(s![.., ..2 * cells]),
            is_saturated: totals[2 * cells] > 0.0,
            products: with_products.then(|| self.by_pair(totals.slice_move(s![2 * cells + 1..]))),
        })
    }

    fn by_pair(&self, products: Array1<f64>) -> Array3<f64> {
        let sets = self.training.ranks.len();
        let shape = (products.len() / (sets * sets), sets, sets);
        products.into_shape_with_order(shape).expect("there are K × K for each component")
    }

    /// The correlations between the sets' held-out scores, pooled over the folds, at ridge number `best`.
    pub(super) fn correlations(
        &self,
        found: &Agreement,
        grid: &[Vec<f64>],
        best: usize,
    ) -> Result<Option<Array3<f64>>> {
        let sets = self.training.ranks.len();
        let mut all = match &found.products {
            Some(products) => products.slice(s![best * self.count..(best + 1) * self.count, .., ..]).to_owned(),
            None if sets > MOST_CORRELATED_SETS => return Ok(None),
            None => self.pooled(&grid[best..=best], &|held, weights| held.set_products(weights))?,
        };
        // Each correlation is over the rows that have both sets. Patterns do not tell those, so there the lifts serve.
        let presence = Presence::of_training(self.training.layout(), self.data);
        let squares =
            |presence| self.pooled(&grid[best..=best], &|held, own| losses::shared_squares(held, &presence, own));
        let shared = presence.map(squares).transpose()?;
        for (a, mut products) in all.outer_iter_mut().enumerate() {
            let symmetric = (&products + &products.t()) / 2.0;
            // A set that takes no part in a component is uncorrelated with the rest.
            let floor = 1e-24 * symmetric.diag().sum();
            let unit = |j: usize, k: usize| {
                let squares = shared.as_ref().map_or(symmetric[[j, j]], |shared| shared[[a, j, k]]);
                if squares > floor { squares.sqrt().recip() } else { 0.0 }
            };
            let lifts = self.lifts.as_ref().filter(|_| shared.is_none());
            for ((j, k), r) in products.indexed_iter_mut() {
                let lift = lifts.map_or(1.0, |lifts| lifts[[j, k]]);
                *r = if j == k { 1.0 } else { (symmetric[[j, k]] * (unit(j, k) * unit(k, j)) * lift).clamp(-1.0, 1.0) };
            }
        }
        Ok(Some(all))
    }

    /// The sum over the folds of what `work` gives for each component and pair of sets, at the one ridge of a `grid`.
    fn pooled(&self, grid: &[Vec<f64>], work: &PairWork) -> Result<Array3<f64>> {
        let width = self.count * self.training.ranks.len().pow(2);
        let varying = self.training.varying_sets();
        let mut sum = Array1::zeros(width);
        self.progress.begin(self.split.len());
        for folds in spans(0..self.split.len(), MOST_VALUES / width) {
            sum += &self.total(folds, width, &|fitted, own, held| {
                let weights = losses::standard_weights(self.problem, fitted, own, grid, self.count, varying)?;
                Ok(work(held, &weights)?.into_iter().collect())
            })?;
        }
        Ok(self.by_pair(sum))
    }
}
