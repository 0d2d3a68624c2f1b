//! The matrix tools in which the papers state their methods.

use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, ArrayView2};

use super::{Eigen, Svd, eigh, largest_magnitude, product, ratio, right_svd, scale_rows, svd};
use crate::error::{require_non_negative, require_positive};
use crate::{Error, Result, memory};

/// A symmetric non-negative definite metric, which may be singular.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Metric<'a> {
    /// The identity.
    Identity,
    /// A diagonal matrix.
    Diagonal(ArrayView1<'a, f64>),
    /// A full matrix.
    Matrix(ArrayView2<'a, f64>),
}

/// A generalized singular value decomposition.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Gsvd {
    /// Left vectors, orthonormal in the row metric.
    pub u: Array2<f64>,
    /// Singular values, descending.
    pub s: Array1<f64>,
    /// Right vectors, orthonormal in the column metric.
    pub v: Array2<f64>,
}

/// A metric's square root F (so that F'F is the metric), and F⁺.
enum Root {
    Diagonal(Array1<f64>),
    Full { root: Array2<f64>, inverse: Array2<f64> },
}

impl Root {
    fn new(name: &'static str, metric: Metric, size: usize) -> Result<Self> {
        match metric {
            Metric::Identity => Ok(Self::Diagonal(Array1::ones(size))),
            Metric::Diagonal(values) if values.len() != size => {
                Err(Error::option(name, format!("must have {size} values, but has {}", values.len())))
            }
            Metric::Diagonal(values) => {
                values.iter().try_for_each(|&x| require_non_negative(name, x))?;
                Ok(Self::Diagonal(values.mapv(f64::sqrt)))
            }
            Metric::Matrix(matrix) => {
                let eigen = require_semidefinite(name, &matrix, size)?;
                let root = eigen.function(eigen.noise(), f64::sqrt);
                Ok(Self::Full { root, inverse: eigen.function(eigen.noise(), |x| x.sqrt().recip()) })
            }
        }
    }

    fn times(&self, a: &ArrayRef2<f64>) -> Array2<f64> {
        match self {
            Self::Diagonal(root) => scale_rows(a, root),
            Self::Full { root, .. } => product(root, a),
        }
    }

    fn solve(&self, a: &ArrayRef2<f64>) -> Array2<f64> {
        match self {
            Self::Diagonal(root) => scale_rows(a, &root.mapv(|x| ratio(1.0, x))),
            Self::Full { inverse, .. } => product(inverse, a),
        }
    }
}

fn require_finite(name: &'static str, a: &ArrayRef2<f64>) -> Result<()> {
    match a.indexed_iter().find(|(_, x)| !x.is_finite()) {
        Some(((i, j), x)) => Err(Error::option(name, format!("must be finite, but has {x} in row {i}, column {j}"))),
        None => Ok(()),
    }
}

fn require_squares(count: f64, size: usize) -> Result<()> {
    memory::require(count * (size as f64).powi(2), || format!("a matrix of {size} × {size}"))
}

/// Checks that `a` is `size` × `size`, symmetric and non-negative definite, and decomposes it.
pub(crate) fn require_semidefinite(name: &'static str, a: &ArrayRef2<f64>, size: usize) -> Result<Eigen> {
    if a.dim() != (size, size) {
        return Err(Error::option(name, format!("must be {size} × {size}, but is {} × {}", a.nrows(), a.ncols())));
    }
    require_finite(name, a)?;
    require_squares(8.0, size)?;
    let tolerance = 1e-9 * largest_magnitude(a.iter());
    if largest_magnitude(&(&a.view() - &a.t())) > tolerance {
        return Err(Error::option(name, "must be symmetric and non-negative definite, but is not symmetric"));
    }
    let eigen = eigh(a)?;
    match eigen.values.last() {
        Some(&least) if least < -tolerance - eigen.noise() => {
            Err(Error::option(name, format!("must be non-negative definite, but has the eigenvalue {least:.3e}")))
        }
        _ => Ok(eigen),
    }
}

/// The SVD of `a`, cut at its numerical rank.
fn compact_svd(a: &ArrayRef2<f64>, decompose: fn(&ArrayRef2<f64>) -> Result<Svd>) -> Result<Svd> {
    memory::require(6.0 * a.len() as f64, || format!("the SVD of a matrix of {} × {}", a.nrows(), a.ncols()))?;
    Ok(decompose(a)?.above((a.nrows().max(a.ncols()) + 32) as f64 * f64::EPSILON))
}

/// The SVD of `a` in the metrics M and N: u'Mu = v'Nv = I, and a = u diag(s) v' on their ranges.
///
/// Without `n_components`, it keeps every singular value above rounding noise.
pub fn gsvd(
    a: ArrayView2<f64>,
    row_metric: Metric,
    column_metric: Metric,
    n_components: Option<usize>,
) -> Result<Gsvd> {
    require_finite("a", &a)?;
    let rows = Root::new("row_metric", row_metric, a.nrows())?;
    let columns = Root::new("column_metric", column_metric, a.ncols())?;
    let mut found = compact_svd(&columns.times(&rows.times(&a).t()).t(), svd)?;
    if let Some(requested) = n_components {
        require_positive("n_components", requested)?;
        if requested > found.s.len() {
            return Err(Error::TooManyComponents { requested, maximum: found.s.len() });
        }
        found = found.truncated(requested);
    }
    Ok(Gsvd { u: rows.solve(&found.u), s: found.s, v: columns.solve(&found.v) })
}

/// The Moore-Penrose inverse of each diagonal block of a block-diagonal matrix.
pub fn block_ginv(blocks: &[ArrayView2<f64>]) -> Result<Vec<Array2<f64>>> {
    let invert = |block: &ArrayView2<f64>| {
        require_finite("each block", block)?;
        let Svd { u, s, v } = compact_svd(block, svd)?;
        Ok(product(&(&v / &s), &u.t()))
    };
    blocks.iter().map(invert).collect()
}

/// The orthogonal projector J onto the row space of `x`.
pub fn row_space_projector(x: ArrayView2<f64>) -> Result<Array2<f64>> {
    require_finite("x", &x)?;
    require_squares(1.0, x.ncols())?;
    let v = compact_svd(&x, right_svd)?.v;
    Ok(product(&v, &v.t()))
}

/// The ridge metric M(λ) = I + λ(XX')⁺, or I + λ(X L⁺ X')⁺ with a penalty L.
pub fn ridge_metric(x: ArrayView2<f64>, ridge: f64, penalty: Option<ArrayView2<f64>>) -> Result<Array2<f64>> {
    require_finite("x", &x)?;
    require_non_negative("ridge", ridge)?;
    require_squares(2.0, x.nrows())?;
    let root = Root::new("penalty", penalty.map_or(Metric::Identity, Metric::Matrix), x.ncols())?;
    let Svd { u, s, .. } = compact_svd(&root.solve(&x.t()).t(), svd)?;
    let half = &u / &s;
    Ok(product(&half, &half.t()) * ridge + Array2::<f64>::eye(x.nrows()))
}

/// The smoothness penalty D'D, where D takes differences of `order` between `size` weights.
pub fn difference_penalty(size: usize, order: usize) -> Result<Array2<f64>> {
    if order >= size {
        return Err(Error::option("order", format!("must be less than the size {size}, but is {order}")));
    }
    require_squares(1.0, size)?;
    let mut stencil = vec![1.0; order + 1];
    for i in 1..=order {
        stencil[i] = -stencil[i - 1] * (order + 1 - i) as f64 / i as f64;
    }
    let mut penalty = Array2::zeros((size, size));
    for start in 0..size - order {
        for (i, a) in stencil.iter().enumerate() {
            stencil.iter().enumerate().for_each(|(j, b)| penalty[[start + i, start + j]] += a * b);
        }
    }
    Ok(penalty)
}
