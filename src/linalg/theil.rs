//! Theil's residuals: coordinates in the orthonormal basis T of a residual space that stays
//! closest to the rows which are kept. Unlike plain residuals, they are uncorrelated.

use ndarray::{Array2, ArrayRef2, Axis};

use super::{add_product, column_squares, orthonormal_basis, product, svd};
use crate::Result;

/// T, held in O(nq) memory.
pub(crate) struct TheilBasis {
    /// An orthonormal basis Q of the regressors.
    regressors: Array2<f64>,
    dropped: Vec<usize>,
    kept: Vec<usize>,
    /// With Q's dropped rows = A Σ B', its kept rows times B (I + Σ)⁻¹ A'.
    correction: Array2<f64>,
}

impl TheilBasis {
    pub(crate) fn new(regressors: &ArrayRef2<f64>) -> Result<Self> {
        let regressors = orthonormal_basis(regressors)?;
        let dropped = pivot_rows(&regressors);
        Self::of_orthonormal(regressors, dropped)
    }

    /// The basis that gives up the listed rows, on which the `regressors` must have full rank.
    pub(crate) fn dropping(regressors: &ArrayRef2<f64>, dropped: Vec<usize>) -> Result<Self> {
        Self::of_orthonormal(orthonormal_basis(regressors)?, dropped)
    }

    fn of_orthonormal(regressors: Array2<f64>, dropped: Vec<usize>) -> Result<Self> {
        let mut is_kept = vec![true; regressors.nrows()];
        dropped.iter().for_each(|&row| is_kept[row] = false);
        let kept: Vec<usize> = (0..is_kept.len()).filter(|&row| is_kept[row]).collect();
        let corner = svd(&regressors.select(Axis(0), &dropped))?;
        let mixing = product(&(&corner.v / &(&corner.s + 1.0)), &corner.u.t());
        let correction = product(&super::listed_rows(&regressors, &kept), &mixing);
        Ok(Self { regressors, dropped, kept, correction })
    }

    /// An orthonormal basis of the regressors.
    pub(crate) fn regressors(&self) -> &Array2<f64> {
        &self.regressors
    }

    /// The rows that have a residual, ascending.
    pub(crate) fn kept(&self) -> &[usize] {
        &self.kept
    }

    /// The residuals of `x`, in the kept rows.
    pub(crate) fn residuals(&self, x: &ArrayRef2<f64>) -> Array2<f64> {
        let mut plain = x.to_owned();
        add_product(plain.view_mut(), -1.0, &self.regressors, &product(&self.regressors.t(), x));
        let mut result = super::listed_rows(&plain, &self.kept);
        add_product(result.view_mut(), -1.0, &self.correction, &plain.select(Axis(0), &self.dropped));
        result
    }
}

/// The rows that a pivoted QR of `basis'` takes, in order.
pub(crate) fn pivot_rows(basis: &Array2<f64>) -> Vec<usize> {
    let size = basis.ncols();
    let mut remaining = column_squares(&basis.t());
    let mut directions = Array2::<f64>::zeros((size, size));
    let mut pivots = Vec::with_capacity(size);
    for step in 0..size {
        // Of rows that tie within rounding the first is taken, so that back ends agree.
        let most = remaining.fold(0.0, |most: f64, &x| most.max(x));
        let pivot = remaining.iter().position(|&x| x >= most * (1.0 - 1e-9)).unwrap_or(0);
        let mut direction = basis.row(pivot).insert_axis(Axis(1)).to_owned();
        for _ in 0..2 {
            let shadow = product(&directions, &direction);
            add_product(direction.view_mut(), -1.0, &directions.t(), &shadow);
        }
        direction /= column_squares(&direction)[0].sqrt();
        remaining.zip_mut_with(&product(basis, &direction).column(0), |left, along| *left -= along * along);
        remaining[pivot] = f64::NEG_INFINITY;
        directions.row_mut(step).assign(&direction.column(0));
        pivots.push(pivot);
    }
    pivots
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::kernels::generic_vector;
    use crate::linalg::{eigh, largest_magnitude};

    #[test]
    fn is_the_orthonormal_residual_basis_closest_to_the_kept_rows() {
        // The last column repeats the first.
        let z = Array2::from_shape_fn((12, 4), |(i, j)| if j % 3 == 0 { 1.0 } else { generic_vector(j, i) });
        let basis = TheilBasis::new(&z).unwrap();
        let t = basis.residuals(&Array2::eye(12));
        assert_eq!(t.dim(), (9, 12));
        assert!(largest_magnitude(&(product(&t, &t.t()) - Array2::<f64>::eye(9))) < 1e-13);
        assert!(largest_magnitude(&product(&t, &z)) < 1e-13);
        // Closest means that the kept part is symmetric and positive definite.
        let kept = t.select(Axis(1), basis.kept());
        assert!(largest_magnitude(&(&kept - &kept.t())) < 1e-13);
        assert!(eigh(&kept).unwrap().values[8] > 0.0);
    }
}
