//! The three operations that a back end supplies. Each runs on one thread, so that no result
//! depends on the thread count.
#![allow(unsafe_code)]

#[cfg(any(test, not(feature = "lapack")))]
mod faer;
#[cfg(feature = "lapack")]
mod lapack;

pub(super) use chosen::{add_product, eigh, svd};

#[cfg(not(feature = "lapack"))]
use self::faer as chosen;
#[cfg(feature = "lapack")]
use self::lapack as chosen;

/// The linear algebra in use: `"faer"`, or `"lapack"` with the feature of that name.
pub const BACKEND: &str = chosen::NAME;

#[cfg(all(test, feature = "lapack"))]
mod tests {
    use ndarray::Array2;

    use super::{faer, lapack};
    use crate::linalg::kernels::generic_vector;
    use crate::linalg::largest_magnitude;

    #[test]
    fn both_agree() {
        let a = Array2::from_shape_fn((9, 5), |(i, j)| generic_vector(i, j));
        let mut ours = Array2::eye(5);
        let mut theirs = Array2::eye(5);
        faer::add_product(ours.view_mut(), 2.0, a.t(), a.view());
        lapack::add_product(theirs.view_mut(), 2.0, a.t(), a.view());
        let gaps = [
            largest_magnitude(&(&ours - &theirs)),
            largest_magnitude(&(faer::eigh(ours.view()).unwrap().0 - lapack::eigh(ours.view()).unwrap().0)),
            largest_magnitude(&(faer::svd(a.view(), true).unwrap().s - lapack::svd(a.view(), true).unwrap().s)),
        ];
        assert!(gaps.iter().all(|&gap| gap < 1e-12), "{} and {} differ by {gaps:?}", faer::NAME, lapack::NAME);
    }
}
