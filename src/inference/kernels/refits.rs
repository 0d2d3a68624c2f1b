//! The slow way, for orders that repeat rows, as the spins of a brain map do: prepares and fits each replicate again.

use std::ops::Range;

use ndarray::{Array2, Array3, ArrayView2, Axis, s};

use super::general::read_products;
use super::readout::{Readout, Readouts};
use crate::Result;
use crate::data::{Data, Prepared, Sample};
use crate::linalg::kernels::TopEigenvalue;
use crate::linalg::{column_squares, projected_off, ratio, scale_rows};
use crate::problem::Problem;
use crate::resample::{Progress, Replicates};
use crate::whitening::{Decomposition, Recipe};

/// A replicate has, for each candidate of the grid, its restricted components and then the overall statistic.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct MovedFits {
    pub recipe: Recipe,
    pub problem: Problem,
    pub grid: Vec<Vec<f64>>,
    pub plain_size: f64,
    /// For each candidate and set, the observed weights of all components but the last.
    pub earlier: Vec<Vec<Array2<f64>>>,
    pub leaders: Vec<usize>,
    pub orders: Array3<u32>,
}

impl MovedFits {
    fn count(&self) -> usize {
        self.earlier[0][0].ncols() + 1
    }

    pub(crate) fn observed(&self, data: &Data) -> Result<Vec<f64>> {
        let mut row = vec![0.0; self.grid.len() * (self.count() + 1)];
        self.read(data, &mut row).map(|()| row)
    }

    pub(crate) fn compute(&self, data: &Data, range: Range<usize>, progress: &Progress) -> Result<Array2<f64>> {
        let width = self.grid.len() * (self.count() + 1);
        Replicates { range, width, grain: 1, progress }.run(
            || (),
            |(), replicate, row| self.read(&self.moved(data, self.orders.index_axis(Axis(0), replicate)), row),
        )
    }

    fn moved<'a>(&self, data: &Data<'a>, orders: ArrayView2<u32>) -> Data<'a> {
        let mut moved = data.clone();
        for (set, &leader) in moved.sets.iter_mut().zip(&self.leaders).filter(|(_, leader)| **leader > 0) {
            *set = set.take(orders.row((leader - 1).min(orders.nrows() - 1)).iter().map(|&row| row as usize));
        }
        moved
    }

    fn read(&self, data: &Data, row: &mut [f64]) -> Result<()> {
        let sample = Sample::all(data.rows());
        let prepared = self.recipe.prepare(data, &sample)?;
        let decomposition = self.recipe.decompose(&prepared, &[])?;
        let count = self.count();
        let at = |index: usize| -> Result<Readout> {
            let factors = self.problem.factors(&decomposition, &self.grid[index], self.plain_size)?;
            let earlier = self.earlier_vectors(&prepared, &decomposition, index, &factors)?;
            let columns = (0..count).map(|a| self.problem.has_eigenvectors().then_some(index * (count + 1) + a));
            Ok(Readout::new(&factors, &earlier, columns.collect(), Some(index * (count + 1) + count)))
        };
        let readouts = Readouts {
            sets: decomposition.sets.clone(),
            is_singular: self.problem.is_singular(),
            ..Readouts::of_columns((0..self.grid.len()).map(at).collect::<Result<_>>()?)
        };
        let mut top = TopEigenvalue::new(decomposition.size());
        read_products(&decomposition.cross, &readouts, &self.problem.coupling, &mut top, &|_| true, row)?;
        if !self.problem.has_eigenvectors() {
            let found = self.problem.sparse_components(&prepared, &decomposition, &self.grid, 1)?;
            for (own, found) in row.chunks_exact_mut(count + 1).zip(found) {
                own[0] = found.associations.first().copied().unwrap_or(0.0) / self.problem.unit(self.plain_size);
            }
        }
        Ok(())
    }

    /// Orthonormal vectors that give a replicate the scores of the earlier weights. If its rows are merely reordered,
    /// those are the observed eigenvectors.
    fn earlier_vectors(
        &self,
        prepared: &Prepared,
        decomposition: &Decomposition,
        index: usize,
        factors: &ndarray::Array1<f64>,
    ) -> Result<Array2<f64>> {
        let mut vectors = Array2::zeros((decomposition.size(), self.count() - 1));
        for ((basis, set), weights) in decomposition.bases.iter().zip(&decomposition.sets).zip(&self.earlier[index]) {
            if weights.ncols() > 0 {
                let back = basis.back(prepared, &Array2::eye(basis.rank()))?;
                vectors.slice_mut(s![set.clone(), ..]).assign(&crate::linalg::product(&back.t(), weights));
            }
        }
        let mut vectors = scale_rows(&vectors, &factors.mapv(|factor| ratio(1.0, factor)));
        let whole = 0..decomposition.size();
        for side in if self.problem.is_singular() { &decomposition.sets[..] } else { std::slice::from_ref(&whole) } {
            let mut own = vectors.slice_mut(s![side.clone(), ..]);
            for a in 0..own.ncols() {
                let left = projected_off(own.slice(s![.., a..=a]).to_owned(), &own.slice(s![.., ..a]));
                own.slice_mut(s![.., a..=a]).assign(&(&left * ratio(1.0, column_squares(&left)[0].sqrt())));
            }
        }
        Ok(vectors)
    }
}
