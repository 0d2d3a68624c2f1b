//! The bases of all sets, with their cross-products C = U'U.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayRef2, Axis, s};

use super::{Basis, Cross, Tables};
use crate::data::{Prepared, sum_of_outer_products};
use crate::linalg::{column_products, map_pieces, offsets, product, scale_rows, spans};
use crate::{Result, memory};

pub(crate) struct Decomposition {
    pub bases: Vec<Basis>,
    /// Where each set's basis vectors lie among all.
    pub sets: Vec<Range<usize>>,
    pub cross: Cross,
    /// Where items were reduced through their tables: those, for what concerns all components.
    pub tables: Option<Tables>,
}

impl Decomposition {
    pub(super) fn new(prepared: &Prepared, bases: Vec<Basis>) -> Result<Self> {
        let sets = offsets(bases.iter().map(Basis::rank));
        let mut this = Self { bases, sets, cross: Cross::Dense(Array2::zeros((0, 0))), tables: None };
        let explicit: Option<Vec<_>> =
            this.bases.iter().map(|basis| basis.explicit().filter(|_| basis.from_products)).collect();
        let size = this.size();
        this.cross = if let (Some(products), Some(weights)) = (&prepared.products, explicit) {
            let mut cross = Array2::eye(size);
            let mut right = Array2::zeros((products.nrows(), size));
            for ((basis, set), weights) in this.bases.iter().zip(&this.sets).zip(&weights) {
                let later = basis.columns.end;
                let columns = basis.columns.clone();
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
        Self { sets: offsets(bases.iter().map(Basis::rank)), bases, cross: Cross::of_rows(rows), tables: None }
    }

    fn cross_from_rows(&self, prepared: &Prepared) -> Result<Cross> {
        let sample = prepared.sample()?.1;
        let size = self.size();
        if size > 2 * sample.len() {
            let mut rows = self.rows(prepared)?;
            if sample.is_weighted() {
                rows *= &prepared.roots()?.insert_axis(Axis(1));
            }
            return Ok(Cross::Rows(rows));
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
        let n = prepared.sample()?.1.len();
        let size = self.size();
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

    /// Each set's scores U_k a_k, from the `rows` of the bases and `coefficients` a in them.
    pub(crate) fn set_scores(&self, rows: &Array2<f64>, coefficients: &ArrayRef2<f64>) -> Vec<Array2<f64>> {
        let own =
            |set: &Range<usize>| product(&rows.slice(s![.., set.clone()]), &coefficients.slice(s![set.clone(), ..]));
        self.sets.iter().map(own).collect()
    }

    /// For `coefficients` a in the bases: the weights in the coded columns, the products of those
    /// columns with the summed scores Ua, and the sums of squares of these.
    pub(crate) fn in_columns(
        &self,
        prepared: &Prepared,
        coefficients: &Array2<f64>,
    ) -> Result<([Array2<f64>; 2], Array1<f64>)> {
        let images = self.cross.times(coefficients);
        let count = coefficients.ncols();
        let own = |set: usize| coefficients.slice(s![self.sets[set].clone(), ..]);
        let mut both = [(); 2].map(|()| Array2::zeros((prepared.layout.main_columns().len(), count)));
        let items = self.bases.iter().enumerate().filter(|_| self.tables.is_some());
        let items = items.map(|(set, basis)| basis.weights(prepared, &own(set))).collect::<Result<Vec<_>>>()?;
        for (set, basis) in self.bases.iter().enumerate() {
            let (weights, products) = match &self.tables {
                Some(tables) => (items[set].clone(), prepared.item_products(tables, set, &items)),
                None if basis.left_out > 0 => {
                    let scores = product(&Basis::weighted_rows(&self.bases, prepared)?, coefficients);
                    basis.weights_and_products(prepared, &own(set), &scores)?
                }
                None => basis.weights_and_back(prepared, &own(set), &images.slice(s![self.sets[set].clone(), ..]))?,
            };
            both[0].slice_mut(s![basis.columns.clone(), ..]).assign(&weights);
            both[1].slice_mut(s![basis.columns.clone(), ..]).assign(&products);
        }
        Ok((both, column_products(coefficients, &images)))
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
