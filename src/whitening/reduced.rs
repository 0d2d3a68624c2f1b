//! The part of a wide set that matters at one ridge, from a Cholesky factor and not from eigenvectors.
//!
//! A set's scores on a component are H times those of the other sets, where H = G(G + λI)⁻¹ for its
//! Gram matrix G. If the others are narrow, that is a small subspace, and a basis of it gives
//! exactly the same leading components.

use ndarray::{Array2, Axis, s};

use super::basis::{Map, TRUSTED};
use super::{Basis, Decomposition, Focus, Recipe, Solver, covariate_rows};
use crate::Result;
use crate::data::Prepared;
use crate::linalg::kernels::Cholesky;
use crate::linalg::{
    add_product, eigh, map_pieces, orthonormal_basis, product, rank_of, row_major, scale_rows, side_by_side, spans,
};

/// With fewer rows, the eigenvectors cost little.
const FEWEST_ROWS: usize = 256;

impl Recipe {
    /// [`Self::decompose`], which with a `focus` may leave out what cannot matter.
    pub(super) fn decompose_wide(
        &self,
        prepared: &Prepared,
        ranks: &[usize],
        focus: Option<Focus>,
    ) -> Result<Decomposition> {
        let Some((wide, ridge, count)) = focus.and_then(|focus| self.wide_set(prepared, focus)) else {
            return self.decompose(prepared, ranks);
        };
        let mut bases = self.bases_but(prepared, ranks, wide)?;
        let has_components = bases.iter().any(|basis| basis.rank() >= count);
        let reduced = if has_components { reduced(prepared, wide, ridge, &bases)? } else { None };
        bases.insert(wide, reduced.map_or_else(|| self.basis(prepared, ranks, wide), Ok)?);
        Decomposition::new(prepared, bases)
    }

    /// The one set that is wider than the rows while all others are narrow, its ridge, and the count.
    fn wide_set(&self, prepared: &Prepared, Focus { grid, count, .. }: Focus) -> Option<(usize, f64, usize)> {
        let [ridges] = grid else { return None };
        let rows = prepared.rows?.1.len();
        let sets = self.layout.main_sets();
        let wide = sets.iter().position(|set| set.len() > rows)?;
        let ridge = *ridges.get(wide).or(ridges.first())?;
        let applies = rows >= FEWEST_ROWS
            && 3 * (self.layout.main_columns().len() - sets[wide].len()) <= rows
            && ridge > 0.0
            && self.solver == Solver::Auto
            && !self.whitens_none
            && self.responses.is_none()
            && !(self.regress && self.layout.has_gaps())
            && self.layout.blocks_in(&sets[wide]).all(|block| block.is_numeric())
            && self.penalties.get(wide).is_none_or(Option::is_none);
        applies.then_some((wide, ridge, count))
    }
}

/// `None` unless the set has the highest rank that it can have, and enough digits are sure.
fn reduced(prepared: &Prepared, set: usize, ridge: f64, others: &[Basis]) -> Result<Option<Basis>> {
    let (_, sample) = prepared.sample()?;
    let columns = prepared.layout.sets[set].clone();
    let n = sample.len();
    let roots = prepared.roots()?;
    let mut gram = prepared.row_gram(columns.clone())?;
    // At norm 1 nothing overflows, and the norm bounds the largest eigenvalue.
    let largest = gram.diag().fold(f64::MIN_POSITIVE, |most, &x| x.max(most));
    let size = largest * gram.fold(0.0, |sum, x| sum + (x / largest).powi(2)).sqrt();
    gram /= size.max(f64::MIN_POSITIVE);
    let ridge = ridge / size;
    let removed = side_by_side(n, &[Array2::ones((n, 1)).view(), covariate_rows(prepared)?.view()]);
    let removed = orthonormal_basis(&scale_rows(
        &removed.slice(s![.., ..prepared.preparation.removed.min(removed.ncols())]),
        &roots,
    ))?;
    // What centring and covariates removed is put back, so that it does not count as a lost rank.
    let mut filled = gram.clone();
    add_product(filled.view_mut(), 1.0, &removed, &removed.t());
    let factors: Option<Vec<Cholesky>> = map_pieces([ridge, -TRUSTED], |shift| {
        let mut cholesky = Cholesky::new(n);
        let is_definite = cholesky.factor(|i, first, row| {
            row.iter_mut().zip(filled.slice(s![i, first..])).for_each(|(x, &entry)| *x = entry);
            row[i - first] += shift;
        });
        is_definite.then_some(cholesky)
    });
    let Some(factors) = factors.filter(|_| ridge < 1e30) else { return Ok(None) };

    let targets = Basis::weighted_rows(others, prepared)?;
    let targets = if others.len() > 1 { orthonormal_basis(&targets)? } else { targets };
    let pieces: Vec<[Array2<f64>; 2]> = map_pieces(spans(0..targets.ncols(), targets.ncols().div_ceil(2)), |span| {
        let mut duals = row_major(targets.slice(s![.., span]).to_owned());
        factors[0].solve_many(&mut duals);
        [product(&gram, &duals), duals]
    });
    let [scores, duals] =
        [0, 1].map(|part| side_by_side(n, &pieces.iter().map(|piece| piece[part].view()).collect::<Vec<_>>()));
    let spread = eigh(&product(&scores.t(), &scores))?;
    if rank_of(&spread.values, 1e-4) < scores.ncols() {
        return Ok(None);
    }
    let whitener = spread.vectors / spread.values.sqrt();
    let penalty = eigh(&product(&whitener.t(), &product(&product(&duals.t(), &scores), &whitener)))?;
    let rotation = product(&whitener, &penalty.vectors);
    let map = Map::Reduced { rows: product(&scores, &rotation), duals: product(&duals, &rotation) / size, gram, size };
    let left_out = n - removed.len_of(Axis(1)) - scores.ncols();
    Ok(Some(Basis { columns, roughness: penalty.values / size, from_products: false, weak: false, left_out, map }))
}
