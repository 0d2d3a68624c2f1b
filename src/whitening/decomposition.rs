//! The bases of all sets with their cross-products C = U'U, and the eigenproblem on them.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, aview1, s};

use super::Basis;
use crate::data::{Prepared, sum_of_outer_products};
use crate::linalg::kernels::{LeadingEigen, Panel, add_scaled, multiply_vector, padded};
use crate::linalg::{Eigen, eigh, map_pieces, offsets, product, rank_of, scale_rows, side_by_side, spans, svd};
use crate::{Result, memory};

enum Cross {
    Dense(Array2<f64>),
    /// U, weighted, where it is much smaller than C.
    Rows(Array2<f64>),
}

pub(crate) struct Decomposition {
    pub bases: Vec<Basis>,
    /// Where each set's basis vectors lie among all.
    pub sets: Vec<Range<usize>>,
    cross: Cross,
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
        let is_wide = rows.ncols() > 2 * rows.nrows();
        let cross = if is_wide { Cross::Rows(rows.clone()) } else { Cross::Dense(product(&rows.t(), rows)) };
        Self { sets: offsets(bases.iter().map(Basis::rank)), bases, cross }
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
        self.sets.iter().map(Range::len).collect()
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
        self.part(self.sets[first].clone(), self.sets[second].clone())
    }

    fn part(&self, rows: Range<usize>, columns: Range<usize>) -> Array2<f64> {
        match &self.cross {
            Cross::Dense(cross) => cross.slice(s![rows, columns]).to_owned(),
            Cross::Rows(u) => product(&u.slice(s![.., rows]).t(), &u.slice(s![.., columns])),
        }
    }

    /// Ca.
    pub(crate) fn times(&self, a: &ArrayRef2<f64>) -> Array2<f64> {
        match &self.cross {
            Cross::Dense(cross) => product(cross, a),
            Cross::Rows(u) => product(&u.t(), &product(u, a)),
        }
    }

    /// The cross-products between the sets' scores U_k a_k, for one vector a.
    pub(crate) fn set_products(&self, a: &ArrayRef1<f64>) -> Array2<f64> {
        let (Cross::Dense(matrix) | Cross::Rows(matrix)) = &self.cross;
        let times_own = |matrix: &ArrayRef2<f64>| {
            let parts: Vec<_> = self
                .sets
                .iter()
                .map(|set| product(&matrix.slice(s![.., set.clone()]), &a.slice(s![set.clone(), ndarray::NewAxis])))
                .collect();
            side_by_side(matrix.nrows(), &parts.iter().map(|part| part.view()).collect::<Vec<_>>())
        };
        let half = times_own(matrix);
        match self.cross {
            Cross::Dense(_) => times_own(&half.t()),
            Cross::Rows(_) => product(&half.t(), &half),
        }
    }

    /// The rank of all sets together.
    pub(crate) fn joint_rank(&self) -> Result<usize> {
        let gram = match &self.cross {
            Cross::Dense(cross) => cross.clone(),
            Cross::Rows(u) => product(u, &u.t()),
        };
        Ok(rank_of(&eigh(&gram)?.values, 1e-10))
    }

    /// f for all sets, at one ridge for each.
    pub(crate) fn factors(&self, ridges: &[f64]) -> Result<Array1<f64>> {
        let mut all = Vec::with_capacity(self.size());
        for (basis, &ridge) in self.bases.iter().zip(ridges) {
            all.extend(basis.checked_factors(ridge)?);
        }
        Ok(all.into())
    }

    /// E − I: the cross-products of the whitened sets, with zeros in the diagonal blocks.
    /// The eigenproblem is solved on this, because a large ridge would lose it beside the identity.
    pub(crate) fn off_diagonal(&self, factors: &Array1<f64>) -> Result<Array2<f64>> {
        let size = self.size();
        memory::require(8.0 * (size as f64).powi(2), || format!("the cross-products of {size} whitened columns"))?;
        let mut whitened = scale_rows(&(self.part(0..size, 0..size) * factors), factors);
        self.sets.iter().for_each(|set| whitened.slice_mut(s![set.clone(), set.clone()]).fill(0.0));
        Ok(whitened)
    }

    /// The block of E between two sets.
    pub(crate) fn whitened_block(&self, factors: &Array1<f64>, first: usize, second: usize) -> Array2<f64> {
        let own = |set: usize| factors.slice(s![self.sets[set].clone()]);
        scale_rows(&(self.block(first, second) * own(second)), &own(first))
    }

    /// The `count` leading eigenvalues of E − I, and their vectors.
    pub(crate) fn leading(&self, factors: &Array1<f64>, count: usize) -> Result<Eigen> {
        let size = self.size();
        let iterate = count * 12 <= size || (size > 2000 && matches!(self.cross, Cross::Rows(_)));
        if iterate {
            return self.iterate(factors, count);
        }
        if matches!(&self.sets[..], [first, second] if count <= first.len().min(second.len())) {
            // The SVD pairs the two sides even where their correlation is 0.
            let found = svd(&self.whitened_block(factors, 0, 1))?.truncated(count);
            let vectors = side_by_side(count, &[found.u.t(), found.v.t()]).reversed_axes() * 0.5f64.sqrt();
            return Ok(Eigen { values: found.s, vectors });
        }
        let Eigen { values, vectors } = eigh(&self.off_diagonal(factors)?)?;
        Ok(Eigen { values: values.slice_move(s![..count]), vectors: vectors.slice(s![.., ..count]).to_owned() })
    }

    fn iterate(&self, factors: &Array1<f64>, count: usize) -> Result<Eigen> {
        let (size, mut solver) = (self.size(), LeadingEigen::default());
        match &self.cross {
            Cross::Dense(_) => solver.solve_dense(&Panel::copy_of(&self.off_diagonal(factors)?), count),
            Cross::Rows(u) => {
                let whitened = |set: &Range<usize>| {
                    let mut part = Panel::copy_of(&u.slice(s![.., set.clone()]).t());
                    set.clone()
                        .enumerate()
                        .for_each(|(i, j)| part.row_mut(i).iter_mut().for_each(|x| *x *= factors[j]));
                    part
                };
                let (parts, length): (Vec<Panel>, _) = (self.sets.iter().map(whitened).collect(), padded(u.nrows()));
                let (mut scores, mut earlier) = (Panel::zeros(parts.len(), length), Panel::zeros(parts.len(), length));
                let mut sum = vec![0.0; length];
                solver.solve(size, count, &mut |x, y| {
                    sum.fill(0.0);
                    for (k, (part, set)) in parts.iter().zip(&self.sets).enumerate() {
                        multiply_vector(scores.row_mut(k), &x[set.clone()], part);
                        earlier.row_mut(k).copy_from_slice(&sum);
                        add_scaled(&mut sum, 1.0, scores.row(k));
                    }
                    // The total less a set's own scores would lose those of a much smaller set.
                    sum.fill(0.0);
                    for (k, (part, set)) in parts.iter().zip(&self.sets).enumerate().rev() {
                        add_scaled(earlier.row_mut(k), 1.0, &sum);
                        add_scaled(&mut sum, 1.0, scores.row(k));
                        part.times(earlier.row(k), &mut y[set.clone()]);
                    }
                });
            }
        }
        let vectors = Array2::from_shape_fn((size, count), |(i, j)| solver.vector(j)[i]);
        Ok(Eigen { values: aview1(solver.values()).to_owned(), vectors })
    }
}
