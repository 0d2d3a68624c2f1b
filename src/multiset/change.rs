//! The sums of a wide set under new weights of its rows, from the rows whose weights differ.

use ndarray::{Array1, Array2, ArrayView1};

use crate::linalg::kernels::{Factor, Panel, multiply, vectorized};

/// How a weighting differs from that of the training rows, or from none. A fold differs in a tenth of them.
pub(super) struct Change {
    pub is_from_training: bool,
    rows: Vec<u32>,
    differences: Vec<f64>,
    /// As rows: the narrow set and a constant at those, times the differences.
    factors: Panel,
    /// Those rows of one piece.
    gathered: Panel,
}

impl Change {
    pub(super) fn new(weights: ArrayView1<f64>, training: Option<&Array1<f64>>, narrow: &Array2<f64>) -> Self {
        let from = |base: Option<&Array1<f64>>| -> (Vec<u32>, Vec<f64>) {
            let differences = weights
                .iter()
                .enumerate()
                .map(|(row, weight)| (row as u32, weight - base.map_or(0.0, |base| base[row])));
            differences.filter(|&(_, difference)| difference != 0.0).unzip()
        };
        let (whole, changed) = (from(None), from(training));
        let is_from_training = (1..whole.0.len() / 2).contains(&changed.0.len());
        let (rows, differences) = if is_from_training { changed } else { whole };
        let factor = |(j, i): (usize, usize)| differences[i] * narrow.get([rows[i] as usize, j]).unwrap_or(&1.0);
        let factors = Panel::copy_of(&Array2::from_shape_fn((narrow.ncols() + 1, rows.len()), factor));
        Self { is_from_training, rows, differences, factors, gathered: Panel::zeros(0, 0) }
    }

    /// What it adds to the products of some `cells` with the narrow set, and under those to their sums and squares.
    pub(super) fn sums(&mut self, cells: &Panel) -> Array2<f64> {
        let (count, width) = (self.factors.rows(), cells.columns());
        if self.gathered.columns() != width {
            self.gathered = Panel::zeros(self.rows.len(), width);
        }
        let mut sums = Panel::zeros(count + 1, width);
        vectorized(
            #[inline(always)]
            || {
                let squares = sums.row_mut(count);
                for (place, (&row, difference)) in self.rows.iter().zip(&self.differences).enumerate() {
                    let both = self.gathered.row_mut(place).iter_mut().zip(cells.row(row as usize));
                    for ((target, &x), square) in both.zip(&mut *squares) {
                        (*target, *square) = (x, *square + difference * x * x);
                    }
                }
            },
        );
        multiply(&mut sums, 0, 0..count, Factor::at(&self.factors, 0, 0), &self.gathered);
        sums.view().to_owned()
    }
}
