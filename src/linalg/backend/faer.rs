//! The default back end, in pure Rust.

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::svd::{ComputeSvdVectors, svd_scratch};
use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, ShapeBuilder};

use crate::linalg::Svd;

pub const NAME: &str = "faer";

fn view<'a>(a: ArrayView2<'a, f64>) -> MatRef<'a, f64> {
    // SAFETY: the same pointer, shape and strides as a view that is valid for 'a.
    unsafe { MatRef::from_raw_parts(a.as_ptr(), a.nrows(), a.ncols(), a.strides()[0], a.strides()[1]) }
}

fn view_mut<'a>(mut a: ArrayViewMut2<'a, f64>) -> MatMut<'a, f64> {
    // SAFETY: as above, and the exclusive view is consumed.
    unsafe { MatMut::from_raw_parts_mut(a.as_mut_ptr(), a.nrows(), a.ncols(), a.strides()[0], a.strides()[1]) }
}

/// `target += factor * a * b`, for sizes above 0.
pub fn add_product(target: ArrayViewMut2<f64>, factor: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    faer::linalg::matmul::matmul(view_mut(target), Accum::Add, view(a), view(b), factor, Par::Seq);
}

/// Eigenvalues, ascending, and eigenvectors of a symmetric matrix.
pub fn eigh(a: ArrayView2<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    let n = a.nrows();
    let mut values = vec![0.0; n];
    let mut vectors = Array2::zeros((n, n).f());
    let mut scratch =
        MemBuffer::new(self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, Par::Seq, Default::default()));
    self_adjoint_evd(
        view(a),
        DiagMut::from_slice_mut(&mut values),
        Some(view_mut(vectors.view_mut())),
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    )
    .ok()?;
    Some((values.into(), vectors))
}

/// The thin SVD. `u` has no columns unless `left`.
pub fn svd(a: ArrayView2<f64>, left: bool) -> Option<Svd> {
    let (m, n) = a.dim();
    let size = m.min(n);
    let mut s = vec![0.0; size];
    let mut u = Array2::zeros((m, if left { size } else { 0 }).f());
    let mut v = Array2::zeros((n, size).f());
    let wanted = if left { ComputeSvdVectors::Thin } else { ComputeSvdVectors::No };
    let mut scratch =
        MemBuffer::new(svd_scratch::<f64>(m, n, wanted, ComputeSvdVectors::Thin, Par::Seq, Default::default()));
    faer::linalg::svd::svd(
        view(a),
        DiagMut::from_slice_mut(&mut s),
        left.then(|| view_mut(u.view_mut())),
        Some(view_mut(v.view_mut())),
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    )
    .ok()?;
    Some(Svd { u, s: s.into(), v })
}
