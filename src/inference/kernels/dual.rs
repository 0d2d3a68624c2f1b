//! The kernel for many columns and few rows, where YY' has the eigenvalues of the problem: each set's
//! own block counts, or is an identity.

use ndarray::{Array2, s};

use super::arrangement::Arrangement;
use super::readout::Readouts;
use crate::inference::null::Moves;
use crate::linalg::kernels::{Gram, Panel, TopEigenvalue, add_scaled, dot};
use crate::linalg::{largest_magnitude, product, spans};
use crate::problem::MANY_SETS;
use crate::resample::Order;

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Dual {
    /// The whitened set, transposed.
    pub columns: Panel,
    /// The sum of squares of the own blocks.
    own_squares: f64,
    /// What the problem leaves out of the diagonal.
    shift: f64,
}

impl Dual {
    /// `None` unless it applies to these `rows`.
    pub(super) fn new(rows: &Array2<f64>, readouts: &Readouts) -> Option<Self> {
        let [readout] = &readouts.by_ridge[..] else { return None };
        let has_own_blocks =
            readouts.general.as_ref().is_some_and(|coupling| coupling.has_own_blocks && coupling.weights.is_none());
        let may_be_identities = readouts.general.is_none() && readouts.sets.len() > MANY_SETS;
        if !readouts.takes_shortcuts || rows.ncols() <= rows.nrows() || !(has_own_blocks || may_be_identities) {
            return None;
        }
        let whitened = rows * &ndarray::aview1(&readout.factors);
        let mut own_squares = 0.0;
        for set in &readouts.sets {
            let own = whitened.slice(s![.., set.clone()]);
            let block = product(&own.t(), &own);
            own_squares += block.pow2().sum();
            if !has_own_blocks && largest_magnitude(&(block - Array2::<f64>::eye(set.len()))) > 1e-12 {
                return None;
            }
        }
        Some(Self { columns: Panel::copy_of(&whitened.t()), own_squares, shift: f64::from(!has_own_blocks) })
    }
}

pub(super) struct DualSpace<'a> {
    dual: &'a Dual,
    readouts: &'a Readouts,
    moves: &'a Moves,
    arrangement: Arrangement,
    moved: Panel,
    packed: Gram,
    gram: Panel,
    top: TopEigenvalue,
}

impl<'a> DualSpace<'a> {
    pub(super) fn new(dual: &'a Dual, readouts: &'a Readouts, moves: &'a Moves) -> Self {
        let size = dual.columns.rows();
        let cases = dual.columns.columns();
        Self {
            dual,
            readouts,
            moves,
            arrangement: Arrangement::new(readouts.sets.len(), cases),
            moved: Panel::zeros(size, cases),
            packed: Gram::new(cases, size),
            gram: Panel::zeros(cases, cases),
            top: TopEigenvalue::new(cases),
        }
    }

    /// Fills the wanted columns of `row` for one replicate.
    pub(super) fn read(&mut self, order: Order, wanted: &impl Fn(usize) -> bool, row: &mut [f64]) {
        self.arrangement.draw_with_signs(order, self.moves);
        let Arrangement { orders, signs, .. } = &self.arrangement;
        let cases = self.gram.rows();
        for (k, set) in self.readouts.sets.iter().enumerate() {
            for j in set.clone() {
                let source = self.dual.columns.row(j);
                let target = self.moved.row_mut(j).iter_mut();
                match signs.get(k) {
                    Some(signs) => target.zip(source).zip(signs).for_each(|((x, y), sign)| *x = y * sign),
                    None => target.zip(&orders[k]).for_each(|(x, &case)| *x = source[case as usize]),
                }
            }
        }
        self.gram.values_mut().fill(0.0);
        for span in spans(0..self.moved.rows(), Gram::DEPTH) {
            self.packed.load(&self.moved, span, None);
            self.packed.add_to(&mut self.gram, &[]);
        }
        self.gram.mirror_lower();
        let readout = &self.readouts.by_ridge[0];
        if let Some(column) = readout.overall {
            row[column] = ((0..cases).map(|i| dot(self.gram.row(i), self.gram.row(i))).sum::<f64>()
                - self.dual.own_squares)
                / 2.0;
        }
        for (a, column) in readout.columns.iter().enumerate() {
            if let Some(column) = column.filter(|&column| wanted(column)) {
                row[column] = self.top.of(&self.gram) - self.dual.shift;
            }
            if let Some(vector) = readout.earlier.get(a) {
                let mut scores = vec![0.0; cases];
                vector.iter().enumerate().for_each(|(j, &weight)| add_scaled(&mut scores, weight, self.moved.row(j)));
                (0..cases).for_each(|i| add_scaled(self.gram.row_mut(i), -scores[i], &scores));
            }
        }
    }
}
