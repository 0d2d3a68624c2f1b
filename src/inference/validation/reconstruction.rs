//! The papers' criteria: how well the training components rebuild held-out rows.
//!
//! Rows are prepared and whitened once, from all of them. In those coordinates a held-out row u
//! of the bases has the residual uK, with K = diag(f) − a(a/f)' for the training weights a.

use ndarray::{Array2, Axis, s};

use super::losses::{coefficients, weights};
use crate::data::{Prepared, Sample};
use crate::linalg::{add_product, eigh, product, scale_rows};
use crate::problem::Problem;
use crate::whitening::{Decomposition, Recipe};
use crate::{Error, Result, memory};

pub(super) struct Reconstruction<'a> {
    recipe: &'a Recipe,
    problem: &'a Problem,
    whole: &'a Prepared<'a>,
    decomposition: &'a Decomposition,
    grid: &'a [Vec<f64>],
    count: usize,
    /// Whether the rows have the metric M(λ), and not I.
    in_ridge_metric: bool,
    /// X'U of each set, which takes weights to the coordinates of its basis.
    backs: Vec<Array2<f64>>,
    /// R of each set.
    maps: Vec<Array2<f64>>,
}

impl<'a> Reconstruction<'a> {
    pub(super) fn new(
        recipe: &'a Recipe,
        problem: &'a Problem,
        whole: &'a Prepared<'a>,
        decomposition: &'a Decomposition,
        grid: &'a [Vec<f64>],
        count: usize,
        in_ridge_metric: bool,
    ) -> Result<Self> {
        if recipe.penalties.iter().any(Option::is_some) {
            return Err(Error::option("criterion", "must be \"held_out\" for a fit with a penalty"));
        }
        if in_ridge_metric && grid.iter().any(|ridges| ridges.contains(&0.0) && ridges.iter().any(|&ridge| ridge > 0.0))
        {
            return Err(Error::option("criterion", "\"ridge_reconstruction\" needs a ridge for all sets or for none"));
        }
        let mut maps = Vec::new();
        let mut backs = Vec::new();
        for basis in &decomposition.bases {
            let identity = Array2::eye(basis.rank());
            let (map, back) = basis.weights_and_back(whole, &identity, &identity)?;
            maps.push(map);
            backs.push(back);
        }
        Ok(Self { recipe, problem, whole, decomposition, grid, count, in_ridge_metric, backs, maps })
    }

    /// The length of what [`Self::fold`] gives.
    pub(super) fn width(&self) -> usize {
        self.grid.len() * self.count * 2 * self.decomposition.size()
    }

    /// With H = U'U over the held-out rows: Ha for each ridge and component, and then the same of a.
    pub(super) fn fold(&self, training: &Sample, held: &Sample) -> Result<Vec<f64>> {
        let (data, _) = self.whole.sample()?;
        let mut frozen = Prepared { rows: Some((data, training)), products: None, ..self.whole.clone() };
        frozen.preparation.removed = 0;
        frozen.measure_again()?;
        let own = self.recipe.decompose(&frozen, &self.decomposition.ranks())?;
        let weights = weights(&frozen, &own, &coefficients(self.problem, &own, self.grid, self.count)?)?;
        let mut a = Array2::zeros((self.decomposition.size(), weights.ncols()));
        let mut rows = Array2::zeros((held.len(), self.decomposition.size()));
        let held = Prepared { rows: Some((data, held)), ..frozen };
        for (k, (basis, set)) in self.decomposition.bases.iter().zip(&self.decomposition.sets).enumerate() {
            a.slice_mut(s![set.clone(), ..])
                .assign(&product(&self.backs[k].t(), &weights.slice(s![basis.columns.clone(), ..])));
            let own = held.weighted(0..rows.nrows(), basis.columns.clone())?;
            rows.slice_mut(s![.., set.clone()]).assign(&product(&own, &self.maps[k]));
        }
        let image = product(&rows.t(), &product(&rows, &a));
        Ok(image.t().iter().chain(a.t()).copied().collect())
    }

    /// The losses (ridges × t), from the rows that [`Self::fold`] gave and how often each counts.
    pub(super) fn losses(&self, folds: &Array2<f64>, counts: &[f64]) -> Result<Array2<f64>> {
        let size = self.decomposition.size();
        let sets = &self.decomposition.sets;
        memory::require(10.0 * (size as f64).powi(2), || format!("the cross-products of {size} whitened columns"))?;
        let cross = self.decomposition.cross.times(&Array2::eye(size));
        let half = self.width() / 2;
        let mut losses = Array2::zeros((self.grid.len(), self.count));
        for (index, ridges) in self.grid.iter().enumerate() {
            let factors = self.decomposition.factors(ridges)?;
            // With P = U diag(s/√λ), the metric is I + (PP')⁺, and adds ‖(P'P)⁺ P'R‖².
            let metric = if self.in_ridge_metric && ridges[0] > 0.0 {
                let sizes =
                    self.decomposition.bases.iter().zip(ridges).flat_map(|(basis, ridge)| basis.sizes() / ridge.sqrt());
                let sizes: ndarray::Array1<f64> = sizes.collect();
                let gram = eigh(&scale_rows(&(&cross * &sizes), &sizes))?;
                Some(gram.function(1e3 * gram.noise(), f64::recip) * sizes)
            } else {
                None
            };
            let mut moved = &cross * &factors;
            let mut squares =
                sets.iter().flat_map(Clone::clone).map(|i| cross[[i, i]] * factors[i].powi(2)).sum::<f64>();
            for component in 0..self.count {
                let part = |offset: usize, c: usize| {
                    folds.slice(s![.., offset + (index * self.count + c) * size..]).slice_move(s![.., ..size])
                };
                let times = ndarray::aview1(counts);
                let image = scale_rows(&part(0, component), &times);
                let a = part(half, component);
                squares -= 2.0 * (&image * &a).sum();
                for earlier in 0..=component {
                    let other = part(half, earlier);
                    let overlap =
                        (&a * &other / &factors.pow2()).sum_axis(Axis(1)) * (&image * &other).sum_axis(Axis(1));
                    squares += overlap.sum() * if earlier == component { 1.0 } else { 2.0 };
                }
                add_product(moved.view_mut(), -1.0, &image.t(), &(&a / &factors));
                losses[[index, component]] =
                    squares + metric.as_ref().map_or(0.0, |metric| product(metric, &moved).pow2().sum());
            }
        }
        Ok(losses)
    }
}
