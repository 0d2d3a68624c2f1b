//! cI − M for a fixed shift c, through an n × n matrix. It serves wide sets.
//!
//! With orthonormal bases and F the factors, cI − M = D − Y'Y for the diagonal D = cI + F². Let Z = YD^(−1/2). Then all
//! eigenvalues of M lie under c exactly if I − ZZ' is positive definite, and ZZ' is a sum of the
//! sets' own matrices with their rows and columns moved. So one Cholesky factor tells on which side
//! of c a replicate lies, and by Woodbury's identity it also applies (cI − M)⁻¹.

use ndarray::{Array1, Array2, aview1, s};

use super::arrangement::Arrangement;
use super::readout::{Readout, Readouts};
use crate::Result;
use crate::linalg::kernels::{Cholesky, Panel, add_scaled, vectorized};
use crate::linalg::{largest_magnitude, orthonormal_basis, product, row_major, scale_rows};

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Shifted {
    pub shift: f64,
    /// D^(−1/2).
    pub roots: Array1<f64>,
    /// Orthonormal columns that span the earlier vectors times D^(−1/2).
    pub normals: Array2<f64>,
    /// For each set, ZZ', and the rows of (Z × normals)'.
    sets: Vec<(Panel, Array2<f64>)>,
}

impl Shifted {
    /// Rough cycles for one factor.
    pub(super) fn cost(cases: usize, sets: usize) -> f64 {
        (cases as f64).powi(2) * (cases as f64 / 36.0 + 0.7 * sets as f64) + 200.0 * cases as f64
    }

    /// For the eigenvalue after `a` projections. `None` if the shift is so small that digits would be lost.
    pub(super) fn new(
        parts: &[Panel],
        readouts: &Readouts,
        readout: &Readout,
        a: usize,
        shift: f64,
    ) -> Result<Option<Self>> {
        if !(shift.is_finite() && shift > 1e-3 * largest_magnitude(&readout.factors).powi(2)) {
            return Ok(None);
        }
        let roots = aview1(&readout.factors).mapv(|factor| (shift + factor * factor).sqrt().recip());
        let earlier: Vec<_> = readout.earlier[..a].iter().flat_map(|vector| readouts.sides(vector)).collect();
        let earlier = Array2::from_shape_fn((roots.len(), earlier.len()), |(i, j)| earlier[j][i]);
        let normals = row_major(orthonormal_basis(&scale_rows(&earlier, &roots))?);
        let factors = &roots * &aview1(&readout.factors);
        let cases = parts[0].rows();
        let sets = parts.iter().zip(&readouts.sets).map(|(part, set)| {
            let z = &part.view().slice(s![..cases, ..]) * &factors.slice(s![set.clone()]);
            (Panel::copy_of(&product(&z, &z.t())), product(&normals.slice(s![set.clone(), ..]).t(), &z.t()))
        });
        Ok(Some(Self { shift, sets: sets.collect(), roots, normals }))
    }

    /// Factors I − ZZ' for an arrangement whose signs have been taken. False if its eigenvalue is not under the shift.
    pub(super) fn factor(&self, Arrangement { orders, signs, .. }: &Arrangement, cholesky: &mut Cholesky) -> bool {
        let along = Array2::from_shape_fn(self.sets[0].1.dim(), |(j, i)| {
            let sign = |set: usize| signs.get(set).map_or(1.0, |signs| signs[i]);
            self.sets
                .iter()
                .zip(orders)
                .enumerate()
                .map(|(set, ((_, own), order))| sign(set) * own[[j, order[i] as usize]])
                .sum::<f64>()
        });
        cholesky.factor(|i, first, row| {
            vectorized(
                #[inline(always)]
                || {
                    row.iter_mut().zip(&self.sets[0].0.row(i)[first..]).for_each(|(x, y)| *x = -y);
                    for (set, ((gram, _), order)) in self.sets.iter().zip(orders).enumerate().skip(1) {
                        let source = gram.row(order[i] as usize);
                        if let Some(signs) = signs.get(set) {
                            let terms = source[first..].iter().zip(&signs[first..]);
                            let own = signs[i];
                            row.iter_mut().zip(terms).for_each(|(x, (y, sign))| *x -= y * sign * own);
                        } else {
                            row.iter_mut().zip(&order[first..]).for_each(|(x, &case)| *x -= source[case as usize]);
                        }
                    }
                },
            );
            for along in along.as_slice().unwrap_or_default().chunks_exact(orders[0].len()) {
                add_scaled(row, along[i], &along[first..]);
            }
            row[i - first] += 1.0;
        })
    }
}
