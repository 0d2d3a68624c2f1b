//! Whitens the sets of a screen for shuffles or for flips, and tells which they need.

use ndarray::{Array1, Axis};

use super::candidates::Whitened;
use crate::data::{Labelling, Prepared};
use crate::inference::permutation::{
    Arrangements, Evidence, Exchangeability, FlipRows, Moves, RowSizes, columns_to_flip,
};
use crate::linalg::{TheilBasis, column_squares, map_pieces, spans};
use crate::resample::{Groups, Progress, Signs};
use crate::whitening::{Basis, leverages, regressors};
use crate::{Error, Result, memory};

/// The fixed set, and then the candidates.
pub(super) struct ScreenedSets<'a> {
    prepared: &'a Prepared<'a>,
    exchangeability: &'a Exchangeability,
    bases: Vec<Basis>,
    ridges: [f64; 2],
    progress: &'a Progress,
}

/// The whitened sets, how the fixed one moves, and in how many ways.
pub(super) type Movable = (Vec<Whitened>, Moves, Arrangements);

impl<'a> ScreenedSets<'a> {
    pub(super) fn new(
        prepared: &'a Prepared<'a>,
        exchangeability: &'a Exchangeability,
        ridges: [f64; 2],
        progress: &'a Progress,
    ) -> Result<Self> {
        let this =
            Self { prepared, exchangeability, bases: exchangeability.recipe.bases(prepared, &[])?, ridges, progress };
        this.require_variation(this.bases[0].rank())?;
        Ok(this)
    }

    fn require_variation(&self, fixed_rank: usize) -> Result<()> {
        let set = self.prepared.layout.names[0].clone();
        match fixed_rank {
            0 if self.prepared.preparation.is_adjusted() => Err(Error::ExplainedByCovariates { set }),
            0 => Err(Error::NoVariation { set }),
            _ => Ok(()),
        }
    }

    /// Whether, without a ridge, some pair has more dimensions than the rows.
    pub(super) fn is_saturated(&self) -> Result<bool> {
        let freedom = self.prepared.sample()?.1.len().saturating_sub(self.prepared.preparation.removed);
        Ok(self.ridges == [0.0; 2] && self.widest_pair() > freedom)
    }

    fn widest_pair(&self) -> usize {
        self.bases[0].rank() + self.bases[1..].iter().map(Basis::rank).max().unwrap_or(0)
    }

    /// The doubles that the whitened sets take, for each case.
    fn width(&self) -> usize {
        self.bases.iter().map(|basis| basis.rank() + 8).sum()
    }

    fn factors(&self, set: usize, basis: &Basis) -> Result<Array1<f64>> {
        self.progress.check()?;
        basis.checked_factors(self.ridges[set.min(1)])
    }

    /// A set at each position of the sample, and its factors.
    fn whitened(&self, set: usize) -> Result<(ndarray::Array2<f64>, Array1<f64>)> {
        let (basis, n) = (&self.bases[set], self.prepared.sample()?.1.len());
        let factors = self.factors(set, basis)?;
        Ok((basis.rows(self.prepared, 0..n)? * &factors, factors))
    }

    /// Whether the large rows of the fixed set are large in the candidates as a whole, or in one of them.
    pub(super) fn have_uneven_rows(&self) -> Result<bool> {
        let (counts, groups) =
            (self.prepared.sample()?.1.pairs().map(|(_, weight)| weight), &self.exchangeability.groups);
        let rows = RowSizes::new(counts.collect(), &leverages(self.prepared, &self.exchangeability.strata)?, groups);
        let (fixed, count) = (self.whitened(0)?.0, self.bases.len() - 1);
        let own = rows.measure(&column_squares(&fixed.t()), groups);
        let compare = |squares: &Array1<f64>, cross: f64| -> Evidence {
            rows.compare(&own, &rows.measure(squares, groups), cross)
        };
        let (mut all_squares, mut all_cross) = (Array1::zeros(fixed.nrows()), 0.0);
        for batch in spans(1..count + 1, 64) {
            let measured = map_pieces::<_, _, Result<Vec<_>>>(batch, |set| {
                let candidate = self.whitened(set)?.0;
                Ok((column_squares(&candidate.t()), rows.cross_squares(&fixed, &candidate)))
            })?;
            for (squares, cross) in measured {
                if compare(&squares, cross).is_strong(count) {
                    return Ok(true);
                }
                (all_squares, all_cross) = (all_squares + squares, all_cross + cross);
            }
        }
        Ok(compare(&all_squares, all_cross).is_strong(1))
    }

    pub(super) fn to_shuffle(&self) -> Result<Movable> {
        let cases = self.prepared.sample()?.1.cases(self.width())?;
        let (mut groups, mut theil) = (self.exchangeability.strata.select(&cases), None);
        if self.exchangeability.recipe.regress {
            let basis =
                TheilBasis::new(&regressors(self.prepared, &self.exchangeability.strata)?.select(Axis(0), &cases))?;
            (groups, theil) = (self.exchangeability.kept_groups(&cases, &basis)?, Some(basis));
        }
        let sets = map_pieces::<_, _, Result<_>>(0..self.bases.len(), |set| {
            let (rows, factors) = self.whitened(set)?;
            let rows = rows.select(Axis(0), &cases);
            Ok(Whitened::new(theil.as_ref().map(|theil| theil.residuals(&rows)).as_ref().unwrap_or(&rows), &factors))
        })?;
        Ok((sets, Moves::Shuffles(vec![Groups::new(&groups); 2]), Arrangements::of_shuffles([&groups], |_| 1.0)))
    }

    pub(super) fn to_flip(&self, clusters: Option<&Labelling>) -> Result<Movable> {
        let exchangeability = FlipRows::new(self.prepared, self.exchangeability, clusters, self.width())?;
        let rows = exchangeability.positions.len();
        memory::require(rows as f64 * self.width() as f64, || format!("{rows} rows of every candidate"))?;
        let columns = |set: usize| columns_to_flip(self.prepared, &self.bases[set], false, &exchangeability.positions);
        let residuals = exchangeability.residuals(&columns, self.bases.len(), self.widest_pair())?;
        let fixed = residuals.of_fixed(&columns, self.bases.len())?;
        let sets = map_pieces::<_, _, Result<_>>(0..self.bases.len(), |set| {
            let (basis, rows) = if set == 0 {
                Basis::of_matrix(&fixed, None, false)?
            } else {
                residuals.basis(&columns(set)?, None, false)?
            };
            if set == 0 {
                self.require_variation(basis.rank())?;
            }
            let factors = self.factors(set, &basis)?;
            Ok(Whitened::new(&(rows * &factors), &factors))
        })?;
        Ok((sets, Moves::Flips(Signs::new(&residuals.units)), Arrangements::of_flips(&residuals.units, 1)))
    }
}
