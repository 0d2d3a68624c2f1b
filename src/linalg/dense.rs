//! Products and decompositions of any size, 0 too, guarded against a back end's failures.

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, ArrayView2, ArrayViewMut2, Axis, s};

use super::backend;
use super::kernels::generic_vector;
use crate::{Error, Result};

/// Eigenvalues, descending, and their vectors as columns.
pub(crate) struct Eigen {
    pub values: Array1<f64>,
    pub vectors: Array2<f64>,
}

/// A thin SVD, with the singular values descending.
pub(crate) struct Svd {
    pub u: Array2<f64>,
    pub s: Array1<f64>,
    pub v: Array2<f64>,
}

/// `target += factor * a * b`.
pub(crate) fn add_product(target: ArrayViewMut2<f64>, factor: f64, a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) {
    if !target.is_empty() && a.ncols() > 0 {
        backend::add_product(target, factor, a.view(), b.view());
    }
}

pub(crate) fn product(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Array2<f64> {
    let mut result = Array2::zeros((a.nrows(), b.ncols()));
    add_product(result.view_mut(), 1.0, a, b);
    result
}

/// `a` in row-major order. Products round by the layout, and storing an array changes that to this.
pub(crate) fn row_major(a: Array2<f64>) -> Array2<f64> {
    if a.is_standard_layout() { a } else { a.as_standard_layout().into_owned() }
}

/// `diag(factors) * a`.
pub(crate) fn scale_rows(a: &ArrayRef2<f64>, factors: &ArrayRef1<f64>) -> Array2<f64> {
    let Some(cells) = a.as_slice().filter(|_| a.ncols() > 1 && factors.len() == a.nrows()) else {
        return &a.view() * &factors.view().insert_axis(Axis(1));
    };
    let mut scaled = Vec::with_capacity(cells.len());
    cells.chunks_exact(a.ncols()).zip(factors).for_each(|(row, factor)| scaled.extend(row.iter().map(|x| x * factor)));
    Array2::from_shape_vec(a.dim(), scaled).expect("the shape is that of the rows")
}

/// As `select` along the rows, which takes several times as long for short ones.
pub(crate) fn listed_rows(a: &ArrayRef2<f64>, rows: &[usize]) -> Array2<f64> {
    let Some(cells) = a.as_slice() else { return a.select(Axis(0), rows) };
    let mut listed = Vec::with_capacity(rows.len() * a.ncols());
    rows.iter().for_each(|row| listed.extend_from_slice(&cells[row * a.ncols()..][..a.ncols()]));
    Array2::from_shape_vec((rows.len(), a.ncols()), listed).expect("the shape is that of the rows")
}

/// The sum of squares of each column.
pub(crate) fn column_squares(a: &ArrayRef2<f64>) -> Array1<f64> {
    column_products(a, a)
}

/// The diagonal of `a'b`.
pub(crate) fn column_products(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Array1<f64> {
    // Row by row gives the same sums, and reads long columns from memory only once.
    if let (Some(first), Some(second), true) = (a.as_slice(), b.as_slice(), a.dim() == b.dim() && a.ncols() > 1) {
        let mut sums = vec![0.0; a.ncols()];
        for (x, y) in first.chunks_exact(a.ncols()).zip(second.chunks_exact(a.ncols())) {
            sums.iter_mut().zip(x).zip(y).for_each(|((sum, x), y)| *sum += x * y);
        }
        return sums.into();
    }
    if let (Some(first), Some(second), true) = (a.t().to_slice(), b.t().to_slice(), a.dim() == b.dim() && a.nrows() > 0)
    {
        let pairs = first.chunks_exact(a.nrows()).zip(second.chunks_exact(a.nrows()));
        return pairs.map(|(x, y)| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>()).collect();
    }
    let pairs = a.columns().into_iter().zip(b.columns());
    pairs.map(|(x, y)| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>()).collect()
}

/// `a / b`, and 0 where `b` is 0: what has no size has no share or direction.
pub(crate) fn ratio(a: f64, b: f64) -> f64 {
    if b == 0.0 { 0.0 } else { a / b }
}

/// Each column over its sum.
pub(crate) fn shares(parts: &ArrayRef2<f64>) -> Array2<f64> {
    &parts.view() * &parts.sum_axis(Axis(0)).mapv(|total| ratio(1.0, total))
}

/// Each row's share of each column's weighted sum of squares. A row of weight 0 has none, however large it is.
pub(crate) fn contributions(points: &ArrayRef2<f64>, weights: &ArrayRef1<f64>) -> Array2<f64> {
    let part = |(i, j)| if weights[i] == 0.0 { 0.0 } else { points[[i, j]].powi(2) * weights[i] };
    shares(&Array2::from_shape_fn(points.dim(), part))
}

/// The squares of the `points` over their squared `distances` from the origin.
pub(crate) fn squared_cosines(points: &ArrayRef2<f64>, distances: &ArrayRef1<f64>) -> Result<Array2<f64>> {
    // Only a row of weight 0 can pass the fit and overflow here.
    match distances.iter().position(|distance| !distance.is_finite()) {
        Some(row) => Err(Error::mismatch(format!("row {row} has values too large to square; drop it"))),
        None => Ok(scale_rows(&points.pow2(), &distances.mapv(|x| ratio(1.0, x)))),
    }
}

pub(crate) fn largest_magnitude<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |most, x| x.abs().max(most))
}

/// How many of the descending `values` exceed `tolerance` times the first.
pub(crate) fn rank_of(values: &ArrayRef1<f64>, tolerance: f64) -> usize {
    values.iter().take_while(|&&x| x > 0.0 && x > tolerance * values[0]).count()
}

/// The matrices side by side. Each has `rows` rows.
pub(crate) fn side_by_side(rows: usize, parts: &[ArrayView2<f64>]) -> Array2<f64> {
    let mut whole = Array2::zeros((rows, parts.iter().map(|part| part.ncols()).sum()));
    let mut start = 0;
    for part in parts {
        whole.slice_mut(s![.., start..start + part.ncols()]).assign(part);
        start += part.ncols();
    }
    whole
}

/// The matrices under each other. Each has `columns` columns.
pub(crate) fn stacked(columns: usize, parts: &[Array2<f64>]) -> Array2<f64> {
    row_major(side_by_side(columns, &parts.iter().map(|part| part.t()).collect::<Vec<_>>()).reversed_axes())
}

pub(crate) fn eigh(a: &ArrayRef2<f64>) -> Result<Eigen> {
    let decompose = |a: ArrayView2<f64>| {
        let (mut values, mut vectors) = backend::eigh(a)?;
        values.invert_axis(Axis(0));
        vectors.invert_axis(Axis(1));
        Some(Svd { u: Array2::zeros((a.nrows(), 0)), s: values, v: vectors })
    };
    // A product that is nothing but rounding errors is far from symmetric.
    let Svd { s, v, .. } = guarded(&((&a.view() + &a.t()) / 2.0), decompose)?;
    Ok(Eigen { values: s, vectors: v })
}

pub(crate) fn svd(a: &ArrayRef2<f64>) -> Result<Svd> {
    guarded(a, |a| backend::svd(a, true))
}

/// The SVD without `u`.
pub(crate) fn right_svd(a: &ArrayRef2<f64>) -> Result<Svd> {
    guarded(a, |a| backend::svd(a, false))
}

/// Decomposes `a` at norm about 1. After a failure, tries again in reflected coordinates,
/// which have none of the exact zeros and ties that stall an iteration.
fn guarded(a: &ArrayRef2<f64>, decompose: impl Fn(ArrayView2<f64>) -> Option<Svd>) -> Result<Svd> {
    if !a.iter().all(|x| x.is_finite()) {
        return Err(Error::NoConvergence);
    }
    let norm = largest_magnitude(a.iter());
    let size = a.nrows().min(a.ncols());
    if norm == 0.0 {
        let identity = |rows| Array2::from_shape_fn((rows, size), |(i, j)| f64::from(i == j));
        return Ok(Svd { u: identity(a.nrows()), s: Array1::zeros(size), v: identity(a.ncols()) });
    }
    let attempt = |a: &Array2<f64>| decompose(a.view()).filter(|found| reproduces(a, found));
    let scaled = a.mapv(|x| x / norm);
    let retry = || {
        let found = attempt(&reflect(&reflect(&scaled).t()).reversed_axes())?;
        Some(Svd { u: reflect(&found.u), s: found.s, v: reflect(&found.v) })
    };
    let found = attempt(&scaled).or_else(retry).ok_or(Error::NoConvergence)?;
    let tidy =
        |a: Array2<f64>| if a.strides().iter().any(|&s| s < 0) { a.as_standard_layout().into_owned() } else { a };
    Ok(Svd { u: tidy(found.u), s: found.s.iter().map(|x| x * norm).collect(), v: tidy(found.v) })
}

/// Whether `a` and its decomposition stretch one generic vector alike.
fn reproduces(a: &Array2<f64>, found: &Svd) -> bool {
    let probe = Array2::from_shape_fn((a.ncols(), 1), |(i, _)| generic_vector(0, i));
    let direct = column_squares(&product(a, &probe))[0].sqrt();
    let rebuilt = column_squares(&scale_rows(&product(&found.v.t(), &probe), &found.s))[0].sqrt();
    (direct - rebuilt).abs() <= 1e-9 * largest_magnitude(&found.s) * (a.ncols() as f64).sqrt()
}

/// Applies one fixed Householder reflection to the columns of `a`.
fn reflect(a: &ArrayRef2<f64>) -> Array2<f64> {
    let normal = Array2::from_shape_fn((a.nrows(), 1), |(i, _)| generic_vector(1, i));
    let mut result = a.to_owned();
    add_product(result.view_mut(), -2.0 / column_squares(&normal)[0], &normal, &product(&normal.t(), a));
    result
}

impl Eigen {
    /// `V f(Λ) V'` over the eigenvalues above `floor`.
    pub(crate) fn function(&self, floor: f64, f: impl Fn(f64) -> f64) -> Array2<f64> {
        let mapped = self.values.mapv(|x| if x > floor { f(x) } else { 0.0 });
        product(&(&self.vectors * &mapped), &self.vectors.t())
    }

    /// The size below which an eigenvalue is rounding noise.
    pub(crate) fn noise(&self) -> f64 {
        (self.values.len() + 8) as f64 * f64::EPSILON * largest_magnitude(&self.values)
    }
}

impl Svd {
    pub(crate) fn truncated(self, rank: usize) -> Self {
        Self {
            u: self.u.slice(s![.., ..rank.min(self.u.ncols())]).to_owned(),
            s: self.s.slice(s![..rank]).to_owned(),
            v: self.v.slice(s![.., ..rank]).to_owned(),
        }
    }

    /// Drops the singular values up to `tolerance` times the largest.
    pub(crate) fn above(self, tolerance: f64) -> Self {
        let rank = rank_of(&self.s, tolerance);
        self.truncated(rank)
    }
}

/// An orthonormal basis of the span of the columns, whatever their units.
pub(crate) fn orthonormal_basis(a: &ArrayRef2<f64>) -> Result<Array2<f64>> {
    let unit = column_squares(a).mapv(|squares| ratio(1.0, squares.sqrt()));
    Ok(svd(&(&a.view() * &unit))?.above(1e-10).u)
}

/// Takes out of `a` its part along the orthonormal columns of `basis`.
pub(crate) fn projected_off(mut a: Array2<f64>, basis: &ArrayRef2<f64>) -> Array2<f64> {
    let along = product(&basis.t(), &a);
    add_product(a.view_mut(), -1.0, basis, &along);
    a
}

/// An orthonormal basis of what is orthogonal to the columns of `normals`.
///
/// Each reflection pivots on its largest entry, so that columns of very unlike sizes keep their
/// digits when they are multiplied by the result.
pub(crate) fn orthogonal_complement(normals: &ArrayRef2<f64>) -> Array2<f64> {
    let mut basis = Array2::eye(normals.nrows());
    for normal in normals.columns() {
        let mut mirror = product(&basis.t(), &normal.insert_axis(Axis(1)));
        let largest = largest_magnitude(&mirror);
        let Some(pivot) = mirror.iter().position(|x| x.abs() == largest && largest > 0.0) else { continue };
        mirror /= largest;
        mirror[[pivot, 0]] += column_squares(&mirror)[0].sqrt().copysign(mirror[[pivot, 0]]);
        let image = product(&basis, &mirror);
        add_product(basis.view_mut(), -2.0 / column_squares(&mirror)[0], &image, &mirror.t());
        basis.remove_index(Axis(1), pivot);
    }
    basis
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn a_failed_or_wrong_decomposition_is_tried_again() {
        let a = Array2::from_shape_fn((5, 3), |(i, j)| 1e200 * generic_vector(j, i));
        for wrong in [None, Some(2.0)] {
            let failed = Cell::new(false);
            let flaky = |a: ArrayView2<f64>| {
                let mut found = backend::svd(a, true)?;
                if !failed.replace(true) {
                    found.s *= wrong?;
                }
                Some(found)
            };
            let Svd { u, s, v } = guarded(&a, flaky).unwrap();
            assert!(largest_magnitude(&(product(&(&u * &s), &v.t()) - &a)) < 1e187);
        }
        assert!(matches!(guarded(&a, |_| None), Err(Error::NoConvergence)));
    }
}
