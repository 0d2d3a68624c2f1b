//! The bases of all sets, with their cross-products C = U'U.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis, s};

use super::{Basis, Cross};
use crate::data::{Prepared, sum_of_outer_products};
use crate::linalg::{map_pieces, offsets, product, scale_rows, spans};
use crate::{Result, memory};

pub(crate) struct Decomposition {
    pub bases: Vec<Basis>,
    /// Where each set's basis vectors lie among all.
    pub sets: Vec<Range<usize>>,
    pub cross: Cross,
}

impl Decomposition {
    pub(super) fn new(prepared: &Prepared, bases: Vec<Basis>) -> Result<Self> {
        let sets = offsets(bases.iter().map(Basis::rank));
        let mut this = Self { bases, sets, cross: Cross::Dense(Array2::zeros((0, 0))) };
        let explicit: Option<Vec<_>> =
            this.bases.iter().map(|basis| basis.explicit().filter(|_| basis.from_products)).collect();
        let size = this.size();
        this.cross = if let (Some(products), Some(weights)) = (&prepared.products, explicit) {
            let mut cross = Array2::eye(size);
            let mut right = Array2::zeros((products.nrows(), size));
            for ((basis, set), weights) in this.bases.iter().zip(&this.sets).zip(&weights) {
                let (later, columns) = (basis.columns.end, basis.columns.clone());
                let block = product(&weights.t(), &right.slice(s![columns.clone(), ..set.start]));
                cross.slice_mut(s![set.clone(), ..set.start]).assign(&block);
                cross.slice_mut(s![..set.start, set.clone()]).assign(&block.t());
                right
                    .slice_mut(s![later.., set.clone()])
                    .assign(&product(&products.slice(s![later.., columns]), weights));
            }
            Cross::Dense(cross)
        } else {
            this.cross_from_rows(prepared)?
        };
        Ok(this)
    }

    /// Of bases whose `rows`, side by side, have no weights.
    pub(crate) fn of_rows(bases: Vec<Basis>, rows: &Array2<f64>) -> Self {
        Self { sets: offsets(bases.iter().map(Basis::rank)), bases, cross: Cross::of_rows(rows) }
    }

    fn cross_from_rows(&self, prepared: &Prepared) -> Result<Cross> {
        let (sample, size) = (prepared.sample()?.1, self.size());
        if size > 2 * sample.len() {
            let roots: Array1<f64> = sample.pairs().map(|(_, weight)| weight.sqrt()).collect();
            return Ok(Cross::Rows(scale_rows(&self.rows(prepared)?, &roots)));
        }
        Ok(Cross::Dense(sum_of_outer_products(sample.len(), sample.all_weights(), size, |span, panel| {
            for (basis, set) in self.bases.iter().zip(&self.sets) {
                let rows = basis.rows(prepared, span.clone()).expect("the sample is there");
                panel.view_mut().slice_mut(s![..span.len(), set.clone()]).assign(&rows);
            }
        })))
    }

    /// The sum of the ranks.
    pub(crate) fn size(&self) -> usize {
        self.sets.last().map_or(0, |last| last.end)
    }

    pub(crate) fn ranks(&self) -> Vec<usize> {
        self.bases.iter().map(|basis| basis.rank() + basis.left_out).collect()
    }

    /// U, with a row for each position of the sample.
    pub(crate) fn rows(&self, prepared: &Prepared) -> Result<Array2<f64>> {
        let (n, size) = (prepared.sample()?.1.len(), self.size());
        memory::require(4.0 * n as f64 * size as f64, || format!("{n} whitened rows of {size} columns"))?;
        let mut rows = Array2::zeros((n, size));
        let pieces = rows.axis_chunks_iter_mut(Axis(0), 1024).zip(spans(0..n, 1024));
        map_pieces::<_, _, Result<()>>(pieces, |(mut target, span)| {
            for (basis, set) in self.bases.iter().zip(&self.sets) {
                target.slice_mut(s![.., set.clone()]).assign(&basis.rows(prepared, span.clone())?);
            }
            Ok(())
        })?;
        Ok(rows)
    }

    /// The block of C between two sets.
    pub(crate) fn block(&self, first: usize, second: usize) -> Array2<f64> {
        self.cross.part(self.sets[first].clone(), self.sets[second].clone())
    }

    /// f for all sets, at one ridge for each.
    pub(crate) fn factors(&self, ridges: &[f64]) -> Result<Array1<f64>> {
        let mut all = Vec::with_capacity(self.size());
        for (basis, &ridge) in self.bases.iter().zip(ridges) {
            all.extend(basis.checked_factors(ridge)?);
        }
        Ok(all.into())
    }

    /// The block of E between two sets.
    pub(crate) fn whitened_block(&self, factors: &Array1<f64>, first: usize, second: usize) -> Array2<f64> {
        let own = |set: usize| factors.slice(s![self.sets[set].clone()]);
        scale_rows(&(self.block(first, second) * own(second)), &own(first))
    }
}
