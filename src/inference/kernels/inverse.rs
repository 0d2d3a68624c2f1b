//! A small ridge on wide sets packs the top eigenvalues together, and Lanczos takes hundreds of
//! steps. Those of (cI − M)⁻¹ lie far apart, for a shift c just above the null distribution.

use std::ops::Range;

use ndarray::aview1;

use super::readout::{Readout, padded_by_set};
use super::shifted::Shifted;
use crate::linalg::kernels::{VALUE_TOLERANCE, add_scaled, dot, vectorized};

/// (cI − M)⁻¹ = RΠ(I + Z'(I − ZΠZ')⁻¹Z)ΠR, where R = D^(−1/2) and Π projects off the normals.
/// Its vectors are padded set by set.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Inverse {
    pub shifted: Shifted,
    /// What the bases are multiplied by to give Z.
    pub factors: Vec<f64>,
    pub normals: Vec<Vec<f64>>,
    roots: Vec<f64>,
    /// The relative residual that leaves the eigenvalue of M as accurate as it is without a shift.
    pub tolerance: f64,
}

impl Inverse {
    /// The steps that it usually takes.
    pub(super) const STEPS: f64 = 20.0;
    /// With more rows than this, the factors of a batch leave the cache.
    pub(super) const MOST_CASES: usize = 600;

    /// For a null distribution that does not reach under `least`.
    pub(super) fn new(shifted: Shifted, sets: &[Range<usize>], readout: &Readout, least: f64) -> Self {
        let pad = |vector: ndarray::ArrayView1<f64>| padded_by_set(sets, &vector.to_vec());
        Self {
            factors: pad((&shifted.roots * &aview1(&readout.factors)).view()),
            normals: shifted.normals.columns().into_iter().map(pad).collect(),
            roots: pad(shifted.roots.view()),
            tolerance: VALUE_TOLERANCE * (least / (shifted.shift - least)).clamp(1.0, 1e4),
            shifted,
        }
    }

    pub(super) fn scale_by_roots(&self, x: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || x.iter_mut().zip(&self.roots).for_each(|(x, root)| *x *= root),
        );
    }

    /// Turns y = Z'(I − ZΠZ')⁻¹ZΠRx into (cI − M)⁻¹x.
    pub(super) fn finish(&self, x: &[f64], y: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || y.iter_mut().zip(x).zip(&self.roots).for_each(|((y, x), root)| *y += x * root),
        );
        self.normals.iter().for_each(|normal| add_scaled(y, -dot(y, normal), normal));
        self.scale_by_roots(y);
    }
}
