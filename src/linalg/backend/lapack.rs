//! ndarray-linalg on the system's OpenBLAS.

use std::sync::Once;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, ShapeBuilder};
use ndarray_linalg::{EighInto, JobSvd, SVDDCInto, UPLO};

use crate::linalg::Svd;

pub const NAME: &str = "lapack";

unsafe extern "C" {
    fn openblas_set_num_threads(threads: std::ffi::c_int);
}

/// Threads go across replicates; OpenBLAS's own would fight them and change the bits.
fn use_one_thread() {
    static ONCE: Once = Once::new();
    // SAFETY: a setter without preconditions, in the library that this feature links.
    ONCE.call_once(|| unsafe { openblas_set_num_threads(1) });
}

/// LAPACK's own order, since ndarray-linalg treats the other one as a transpose.
fn column_major(a: ArrayView2<f64>) -> Array2<f64> {
    use_one_thread();
    let mut copy = Array2::zeros(a.dim().f());
    copy.assign(&a);
    copy
}

/// `target += factor * a * b`, for sizes above 0.
pub fn add_product(mut target: ArrayViewMut2<f64>, factor: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    use_one_thread();
    general_mat_mul(factor, &a, &b, 1.0, &mut target);
}

/// Eigenvalues, ascending, and eigenvectors of a symmetric matrix.
pub fn eigh(a: ArrayView2<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    column_major(a).eigh_into(UPLO::Lower).ok()
}

/// The thin SVD. `dgesdd` always computes both sides.
pub fn svd(a: ArrayView2<f64>, _left: bool) -> Option<Svd> {
    let (u, s, vt) = column_major(a).svddc_into(JobSvd::Some).ok()?;
    Some(Svd { u: u?, s, v: vt?.reversed_axes() })
}
