//! The matrix of a problem, and its leading eigenvectors.

use std::ops::Range;

use ndarray::{Array1, Array2, aview1, s};

use super::Coupling;
use crate::linalg::kernels::{LeadingEigen, Panel, add_scaled, multiply_vector, padded};
use crate::linalg::{Eigen, eigh, scale_rows, side_by_side, svd};
use crate::whitening::{Cross, Decomposition};
use crate::{Result, memory};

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
            if self.coupling.is_complete() {
                matrix.slice_mut(s![rows.clone(), rows.clone()]).fill(0.0);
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

    fn iterate(&self, count: usize) -> Result<Eigen> {
        let (size, mut solver) = (self.factors.len(), LeadingEigen::default());
        match self.cross {
            Cross::Dense(_) => solver.solve_dense(&Panel::copy_of(&self.matrix()?), count),
            Cross::Rows(rows) => {
                let mut operator = ThroughScores::new(self, rows);
                solver.solve(size, count, &mut |x, y| operator.apply(x, y));
            }
        }
        let vectors = Array2::from_shape_fn((size, count), |(i, j)| solver.vector(j)[i]);
        Ok(Eigen { values: aview1(solver.values()).to_owned(), vectors })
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
        let (parts, sum) = (blocks.sets.iter().map(part).collect(), vec![0.0; scores.columns()]);
        Self { blocks, parts, targets: scores.clone(), scores, sum }
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        let Blocks { sets, coupling, .. } = self.blocks;
        for (k, (part, set)) in self.parts.iter().zip(*sets).enumerate() {
            multiply_vector(self.scores.row_mut(k), &x[set.clone()], part);
        }
        if coupling.is_complete() {
            self.sum_the_others();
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
        let (sets, weights) =
            (offsets([14, 9, 13]), ndarray::array![[1.0, 0.5, 0.0], [0.5, 0.0, 1.0], [0.0, 1.0, 0.2]]);
        let rows = Array2::from_shape_fn((15, 36), |(i, j)| generic_vector(i, j));
        let factors = Array1::from_shape_fn(36, |j| 1.5 + generic_vector(99, j));
        let (whitened, set_of) = (&rows * &factors, |j| sets.iter().position(|set| set.contains(&j)).unwrap());
        for coupling in [Coupling::default(), Coupling { weights: Some(weights.into()) }] {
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
