//! A diagonal matrix plus one of low rank. Centring and whitening an item's indicators are of this kind.

use ndarray::{Array1, Array2, ArrayRef2};

use super::{add_product, product, row_major, scale_rows, side_by_side};

/// diag(`diagonal`) + `left` · `right`'.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Patched {
    pub diagonal: Array1<f64>,
    pub left: Array2<f64>,
    pub right: Array2<f64>,
}

impl Patched {
    pub(crate) fn of_diagonal(diagonal: Array1<f64>) -> Self {
        let none = Array2::zeros((diagonal.len(), 0));
        Self { diagonal, left: none.clone(), right: none }
    }

    /// I − `left` · `right`'.
    pub(crate) fn identity_less(left: Array2<f64>, right: Array2<f64>) -> Self {
        Self { diagonal: Array1::ones(left.nrows()), left: -row_major(left), right: row_major(right) }
    }

    pub(crate) fn times(&self, x: &ArrayRef2<f64>) -> Array2<f64> {
        let mut result = scale_rows(x, &self.diagonal);
        add_product(result.view_mut(), 1.0, &self.left, &product(&self.right.t(), x));
        result
    }

    pub(crate) fn transposed(&self) -> Self {
        Self { diagonal: self.diagonal.clone(), left: self.right.clone(), right: self.left.clone() }
    }

    /// This matrix times `other`.
    pub(crate) fn times_patched(&self, other: &Self) -> Self {
        let size = self.diagonal.len();
        Self {
            diagonal: &self.diagonal * &other.diagonal,
            left: side_by_side(size, &[self.times(&other.left).view(), self.left.view()]),
            right: side_by_side(size, &[other.right.view(), scale_rows(&self.right, &other.diagonal).view()]),
        }
    }

    /// This matrix times its transpose.
    pub(crate) fn squared(&self) -> Self {
        self.times_patched(&self.transposed())
    }
}
