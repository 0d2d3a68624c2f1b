//! The responses of a regression, as columns or through the Gram matrix of their rows.

use ndarray::{Array1, Array2, ArrayRef2, Axis};

use crate::linalg::{column_products, column_squares, product, projected_off, row_major};

#[derive(Clone)]
pub(crate) enum Responses {
    /// Y. Before residuals are taken, a gap is NaN.
    Columns(Array2<f64>),
    /// G, which stands for YY' and may have negative eigenvalues.
    Gram(Array2<f64>),
}

impl Responses {
    /// The columns of Y, or of G.
    pub(crate) fn width(&self) -> usize {
        let (Self::Columns(values) | Self::Gram(values)) = self;
        values.ncols()
    }

    /// The Gram matrix, if half of it is less than the columns.
    pub(crate) fn compact(self) -> Self {
        match self {
            Self::Columns(values) if 2 * values.ncols() > values.nrows() + 64 => {
                Self::Gram(product(&values, &values.t()))
            }
            other => other,
        }
    }

    /// Those of the listed rows.
    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        match self {
            Self::Columns(values) => Self::Columns(values.select(Axis(0), rows)),
            Self::Gram(gram) => Self::Gram(Array2::from_shape_fn([rows.len(); 2], |(i, j)| gram[[rows[i], rows[j]]])),
        }
    }

    /// After a linear `map` of the rows.
    pub(crate) fn mapped(&self, map: impl Fn(&Array2<f64>) -> Array2<f64>) -> Self {
        match self {
            Self::Columns(values) => Self::Columns(map(values)),
            Self::Gram(gram) => Self::Gram(map(&row_major(map(gram).reversed_axes()))),
        }
    }

    /// The sum of squares.
    pub(crate) fn total(&self) -> f64 {
        match self {
            Self::Columns(values) => values.fold(0.0, |sum, x| sum + x * x),
            Self::Gram(gram) => gram.diag().sum(),
        }
    }

    /// The Gram matrix of the responses times `x`.
    pub(crate) fn times(&self, x: &ArrayRef2<f64>) -> Array2<f64> {
        match self {
            Self::Columns(values) => product(values, &product(&values.t(), x)),
            Self::Gram(gram) => product(gram, x),
        }
    }

    /// The sum of squares along orthonormal columns.
    pub(crate) fn squares_along(&self, basis: &ArrayRef2<f64>) -> f64 {
        column_products(basis, &self.times(basis)).sum()
    }

    /// The sum of squares of each row, after the regression on an orthonormal `basis`.
    pub(crate) fn residual_squares(&self, basis: &Array2<f64>) -> Array1<f64> {
        match self {
            Self::Columns(values) => column_squares(&projected_off(values.clone(), basis).t()),
            Self::Gram(gram) => {
                let image = product(gram, basis);
                let both_sides = product(basis, &product(&basis.t(), &image)) - image * 2.0;
                (both_sides * basis).sum_axis(Axis(1)) + gram.diag()
            }
        }
    }
}
