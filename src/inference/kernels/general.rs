//! The general kernel: moves the rows, and solves the problem again. It serves any coupling, and is
//! what the fast kernels are tested against.

use ndarray::{Array1, Array2, Axis, aview1, s};

use super::arrangement::Arrangement;
use super::readout::{Readout, Readouts};
use crate::Result;
use crate::inference::null::Moves;
use crate::linalg::kernels::{Panel, TopEigenvalue};
use crate::linalg::{add_product, product};
use crate::problem::{Blocks, Coupling};
use crate::resample::Order;
use crate::whitening::Cross;

pub(super) struct GeneralSpace<'a> {
    rows: &'a Array2<f64>,
    readouts: &'a Readouts,
    coupling: &'a Coupling,
    moves: &'a Moves,
    arrangement: Arrangement,
    top: TopEigenvalue,
}

impl<'a> GeneralSpace<'a> {
    pub(super) fn new(rows: &'a Array2<f64>, readouts: &'a Readouts, coupling: &'a Coupling, moves: &'a Moves) -> Self {
        let sets = readouts.sets.len();
        let top = TopEigenvalue::new(readouts.size());
        let arrangement = Arrangement::new(sets, rows.nrows());
        Self { rows, readouts, coupling, moves, arrangement, top }
    }

    /// Fills the wanted columns of `row` for one replicate.
    pub(super) fn read(&mut self, order: Order, wanted: &impl Fn(usize) -> bool, row: &mut [f64]) -> Result<()> {
        self.arrangement.draw(order, self.moves);
        let moved = self.moved_rows();
        let cross = Cross::Dense(product(&moved.t(), &moved));
        read_products(&cross, self.readouts, self.coupling, &mut self.top, wanted, row)
    }

    fn moved_rows(&self) -> Array2<f64> {
        let mut moved = Array2::zeros(self.rows.dim());
        let cases = self.rows.nrows();
        for (set, order) in self.readouts.sets.iter().zip(&self.arrangement.orders) {
            for (row, &source) in order.iter().enumerate() {
                let (source, sign) = (source as usize % cases, if (source as usize) < cases { 1.0 } else { -1.0 });
                moved.slice_mut(s![row, set.clone()]).scaled_add(sign, &self.rows.slice(s![source, set.clone()]));
            }
        }
        moved
    }
}

/// Fills the wanted columns of `row` from the `cross`-products of a replicate's bases.
pub(super) fn read_products(
    cross: &Cross,
    readouts: &Readouts,
    coupling: &Coupling,
    top: &mut TopEigenvalue,
    wanted: &dyn Fn(usize) -> bool,
    row: &mut [f64],
) -> Result<()> {
    let sets = &readouts.sets[..];
    for Readout { factors, earlier, columns, overall } in &readouts.by_ridge {
        let factors = &aview1(factors).to_owned();
        let mut matrix = Blocks { cross, sets, factors, coupling }.matrix()?;
        if let Some(column) = *overall {
            row[column] = sets.iter().map(|set| matrix.slice(s![set.clone(), ..set.start]).pow2().sum()).sum();
        }
        for (a, column) in columns.iter().enumerate() {
            if let Some(column) = column.filter(|&column| wanted(column)) {
                row[column] = top.of(&Panel::copy_of(&matrix));
            }
            for side in earlier.get(a).into_iter().flat_map(|vector| readouts.sides(vector)) {
                project_off(&mut matrix, side.into());
            }
        }
    }
    Ok(())
}

/// Restricts `matrix` to the complement of the unit `vector`, which gets an eigenvalue under all others.
fn project_off(matrix: &mut Array2<f64>, vector: Array1<f64>) {
    let vector = vector.insert_axis(Axis(1));
    let depth = matrix.pow2().sum().sqrt();
    let image = product(matrix, &vector);
    let half = &image + &vector * ((depth - (&image * &vector).sum()) / 2.0);
    add_product(matrix.view_mut(), -1.0, &half, &vector.t());
    add_product(matrix.view_mut(), -1.0, &vector, &half.t());
}
