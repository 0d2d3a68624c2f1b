//! The matrix of a problem, and its leading eigenvectors.

use std::ops::Range;

use ndarray::{Array1, Array2, NewAxis, s};

use super::Coupling;
use crate::data::sum_of_outer_products;
use crate::linalg::kernels::{LeadingEigen, Panel, add_scaled, multiply_vector, padded};
use crate::linalg::{
    Eigen, eigh, for_each_piece, largest_magnitude, map_pieces, product, rank_of, scale_rows, side_by_side, spans, svd,
};
use crate::whitening::{Cross, Decomposition};
use crate::{Result, memory};

/// With more sets than this, a product for each costs more than the arithmetic does.
pub(crate) const MANY_SETS: usize = 64;

/// M, with the blocks C_jk Y_j'Y_k, where Y is the bases times `factors`.
pub(crate) struct Blocks<'a> {
    pub cross: &'a Cross,
    pub sets: &'a [Range<usize>],
    pub factors: &'a Array1<f64>,
    pub coupling: &'a Coupling,
}

impl<'a> Blocks<'a> {
    pub(crate) fn new(decomposition: &'a Decomposition, factors: &'a Array1<f64>, coupling: &'a Coupling) -> Self {
        Self { cross: &decomposition.cross, sets: &decomposition.sets, factors, coupling }
    }

    pub(crate) fn matrix(&self) -> Result<Array2<f64>> {
        let size = self.factors.len();
        memory::require(8.0 * (size as f64).powi(2), || format!("the cross-products of {size} whitened columns"))?;
        let mut matrix = scale_rows(&(self.cross.part(0..size, 0..size) * self.factors), self.factors);
        for (j, rows) in self.sets.iter().enumerate() {
            if self.coupling.weights.is_none() {
                matrix
                    .slice_mut(s![rows.clone(), rows.clone()])
                    .mapv_inplace(|x| if self.coupling.has_own_blocks { x } else { 0.0 });
                continue;
            }
            for (k, columns) in self.sets.iter().enumerate() {
                let weight = self.coupling.weight(j, k);
                matrix.slice_mut(s![rows.clone(), columns.clone()]).mapv_inplace(|x| x * weight);
            }
        }
        Ok(matrix)
    }

    /// The `count` leading eigenvalues, and their vectors.
    pub(crate) fn leading(&self, count: usize) -> Result<Eigen> {
        let size = self.factors.len();
        if let Some(found) = self.through_rows(count)? {
            return Ok(found);
        }
        if count * 12 <= size || (size > 2000 && matches!(self.cross, Cross::Rows(_))) {
            return self.iterate(count);
        }
        match self.sets {
            [first, second] if self.coupling.is_complete() && count <= first.len().min(second.len()) => {
                // The SVD pairs the two sides even where their correlation is 0.
                let own = |set: &Range<usize>| self.factors.slice(s![set.clone()]);
                let block = scale_rows(&(self.cross.part(first.clone(), second.clone()) * own(second)), &own(first));
                let found = svd(&block)?.truncated(count);
                let vectors = side_by_side(count, &[found.u.t(), found.v.t()]).reversed_axes() * 0.5f64.sqrt();
                Ok(Eigen { values: found.s, vectors })
            }
            _ => {
                let Eigen { values, vectors } = eigh(&self.matrix()?)?;
                Ok(Eigen { values: values.slice_move(s![..count]), vectors: vectors.slice(s![.., ..count]).to_owned() })
            }
        }
    }

    /// With more columns than rows, from YY'. That serves if own blocks count, or all are identities.
    fn through_rows(&self, count: usize) -> Result<Option<Eigen>> {
        let Cross::Rows(rows) = self.cross else { return Ok(None) };
        let are_identities = self.sets.len() > MANY_SETS && self.factors.iter().all(|&factor| factor == 1.0);
        let n = rows.nrows();
        let has_own_blocks = self.coupling.has_own_blocks;
        if self.coupling.weights.is_some() || count > n || !(has_own_blocks || are_identities) {
            return Ok(None);
        }
        let gram = sum_of_outer_products(self.factors.len(), None, n, |span, panel| {
            let mut own = panel.view_mut().slice_move(s![..span.len(), ..]);
            own.assign(&rows.slice(s![.., span.clone()]).t());
            own *= &self.factors.slice(s![span, NewAxis]);
        });
        let Eigen { values, vectors } = if 12 * count <= n {
            let mut solver = LeadingEigen::default();
            solver.solve_dense(&Panel::copy_of(&gram), count);
            solver.eigen(n)
        } else {
            eigh(&gram)?
        };
        let values = values.slice_move(s![..count]);
        let found = rank_of(&values, 1e-10);
        let units = Array1::from_shape_fn(count, |a| if a < found { values[a].sqrt().recip() } else { 0.0 });
        let vectors = scale_rows(&product(&rows.t(), &vectors.slice(s![.., ..count])), self.factors) * units;
        Ok((has_own_blocks || found == count).then(|| Eigen { values: values - f64::from(!has_own_blocks), vectors }))
    }

    /// Y'(Yx) less each set's own part. No set is so small that this would lose it.
    fn iterate_on_totals(&self, rows: &Array2<f64>, count: usize, solver: &mut LeadingEigen) {
        let size = self.factors.len();
        let length = padded(rows.nrows());
        let parts: Vec<(Range<usize>, Panel)> = map_pieces(spans(0..size, 512), |span| {
            (span.clone(), Panel::copy_of(&(&rows.slice(s![.., span.clone()]) * &self.factors.slice(s![span])).t()))
        });
        solver.solve(size, count, &mut |x, y| {
            let scores: Vec<Vec<f64>> = map_pieces(&parts, |(span, part)| {
                let mut scores = vec![0.0; length];
                multiply_vector(&mut scores, &x[span.clone()], part);
                scores
            });
            let mut total = vec![0.0; length];
            scores.iter().for_each(|scores| add_scaled(&mut total, 1.0, scores));
            // Backward, so that the parts that were read last are still in the cache.
            for_each_piece(parts.iter().zip(y[..size].chunks_mut(512)).rev(), |((_, part), y)| part.times(&total, y));
            y.iter_mut().zip(x).zip(self.factors).for_each(|((y, x), factor)| *y -= factor * factor * x);
        });
    }

    fn iterate(&self, count: usize) -> Result<Eigen> {
        let size = self.factors.len();
        let mut solver = LeadingEigen::default();
        let are_many = self.sets.len() > MANY_SETS && self.coupling.is_complete();
        let largest = largest_magnitude(self.factors);
        match self.cross {
            Cross::Dense(_) => solver.solve_dense(&Panel::copy_of(&self.matrix()?), count),
            Cross::Rows(rows) if are_many && self.factors.iter().all(|&factor| factor > 1e-2 * largest) => {
                self.iterate_on_totals(rows, count, &mut solver);
            }
            Cross::Rows(rows) => {
                let mut operator = ThroughScores::new(self, rows);
                solver.solve(size, count, &mut |x, y| operator.apply(x, y));
            }
        }
        Ok(solver.eigen(size))
    }
}

/// Multiplies by M without forming it: from weights to the sets' scores, and back.
struct ThroughScores<'a> {
    blocks: &'a Blocks<'a>,
    /// Y' of each set.
    parts: Vec<Panel>,
    scores: Panel,
    /// For each set, the scores that it should agree with.
    targets: Panel,
    sum: Vec<f64>,
}

impl<'a> ThroughScores<'a> {
    fn new(blocks: &'a Blocks<'a>, rows: &Array2<f64>) -> Self {
        let part = |set: &Range<usize>| {
            let mut part = Panel::copy_of(&rows.slice(s![.., set.clone()]).t());
            set.clone().enumerate().for_each(|(i, j)| part.row_mut(i).iter_mut().for_each(|x| *x *= blocks.factors[j]));
            part
        };
        let scores = Panel::zeros(blocks.sets.len(), padded(rows.nrows()));
        let parts = blocks.sets.iter().map(part).collect();
        let sum = vec![0.0; scores.columns()];
        Self { blocks, parts, targets: scores.clone(), scores, sum }
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        let Blocks { sets, coupling, .. } = self.blocks;
        for (k, (part, set)) in self.parts.iter().zip(*sets).enumerate() {
            multiply_vector(self.scores.row_mut(k), &x[set.clone()], part);
        }
        if coupling.weights.is_none() {
            self.sum_the_others();
            if coupling.has_own_blocks {
                add_scaled(self.targets.values_mut(), 1.0, self.scores.values());
            }
        } else {
            self.targets.values_mut().fill(0.0);
            for (j, k) in (0..sets.len()).flat_map(|j| (0..sets.len()).map(move |k| (j, k))) {
                add_scaled(self.targets.row_mut(j), coupling.weight(j, k), self.scores.row(k));
            }
        }
        for (k, (part, set)) in self.parts.iter().zip(*sets).enumerate() {
            part.times(self.targets.row(k), &mut y[set.clone()]);
        }
    }

    /// Those before a set and those after. The total less its own would lose a much smaller set.
    fn sum_the_others(&mut self) {
        self.sum.fill(0.0);
        for k in 0..self.parts.len() {
            self.targets.row_mut(k).copy_from_slice(&self.sum);
            add_scaled(&mut self.sum, 1.0, self.scores.row(k));
        }
        self.sum.fill(0.0);
        for k in (0..self.parts.len()).rev() {
            add_scaled(self.targets.row_mut(k), 1.0, &self.sum);
            add_scaled(&mut self.sum, 1.0, self.scores.row(k));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::kernels::generic_vector;
    use crate::linalg::{largest_magnitude, offsets, product};

    #[test]
    fn every_way_solves_the_literal_matrix_of_any_coupling() {
        let sets = offsets([14, 9, 13]);
        let weights = ndarray::array![[1.0, 0.5, 0.0], [0.5, 0.0, 1.0], [0.0, 1.0, 0.2]];
        let rows = Array2::from_shape_fn((15, 36), |(i, j)| generic_vector(i, j));
        let factors = Array1::from_shape_fn(36, |j| 1.5 + generic_vector(99, j));
        let whitened = &rows * &factors;
        let set_of = |j| sets.iter().position(|set| set.contains(&j)).unwrap();
        for coupling in [
            Coupling::default(),
            Coupling { weights: Some(weights.into()), has_own_blocks: false },
            Coupling::with_own_blocks(),
        ] {
            let entry =
                |(i, j)| coupling.weight(set_of(i), set_of(j)) * (&whitened.column(i) * &whitened.column(j)).sum();
            let literal = Array2::from_shape_fn((36, 36), entry);
            let expected = eigh(&literal).unwrap().values;
            for cross in [Cross::Rows(rows.clone()), Cross::Dense(product(&rows.t(), &rows))] {
                for count in [3, 5] {
                    let blocks = Blocks { cross: &cross, sets: &sets, factors: &factors, coupling: &coupling };
                    let Eigen { values, vectors } = blocks.leading(count).unwrap();
                    assert!(largest_magnitude(&(&values - &expected.slice(s![..count]))) < 1e-10);
                    assert!(largest_magnitude(&(product(&literal, &vectors) - &vectors * &values)) < 1e-10);
                }
            }
        }
    }
}
