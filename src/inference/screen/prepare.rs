//! Whitens the sets of a screen for shuffles or for flips, and tells which they need.

use ndarray::Array1;

use super::candidates::Whitened;
use crate::data::Prepared;
use crate::inference::null::{Evidence, Null, Request, RowSizes, Rows, Way};
use crate::inference::statistics::values_of_set;
use crate::linalg::{column_squares, map_pieces, spans};
use crate::resample::Progress;
use crate::whitening::{Basis, Recipe};
use crate::{Error, Result, memory};

/// The fixed set, and then the candidates.
pub(super) struct ScreenedSets<'a> {
    prepared: &'a Prepared<'a>,
    rows: &'a Rows,
    bases: Vec<Basis>,
    ridges: [f64; 2],
    progress: &'a Progress,
}

impl<'a> ScreenedSets<'a> {
    pub(super) fn new(
        prepared: &'a Prepared<'a>,
        recipe: &Recipe,
        rows: &'a Rows,
        ridges: [f64; 2],
        progress: &'a Progress,
    ) -> Result<Self> {
        let this = Self { prepared, rows, bases: recipe.bases(prepared, &[])?, ridges, progress };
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
        let basis = &self.bases[set];
        let n = self.prepared.sample()?.1.len();
        let factors = self.factors(set, basis)?;
        Ok((basis.rows(self.prepared, 0..n)? * &factors, factors))
    }

    /// Whether the large rows of the fixed set are large in the candidates as a whole, or in one of them.
    pub(super) fn have_uneven_rows(&self) -> Result<bool> {
        let counts = self.prepared.sample()?.1.pairs().map(|(_, weight)| weight);
        let groups = &self.rows.groups;
        let rows = RowSizes::new(counts.collect(), &self.rows.leverages(), groups);
        let fixed = self.whitened(0)?.0;
        let count = self.bases.len() - 1;
        let own = rows.measure(&column_squares(&fixed.t()), groups);
        let compare = |squares: &Array1<f64>, cross: f64| -> Evidence {
            rows.compare(&own, &rows.measure(squares, groups), cross)
        };
        let mut all_squares = Array1::zeros(fixed.nrows());
        let mut all_cross = 0.0;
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

    pub(super) fn null(&self, way: Way) -> Result<Null<'a>> {
        let sets = |set: usize| values_of_set(self.prepared, &self.bases[set], false);
        let request =
            Request { count: self.bases.len(), is_screen: true, ..Request::new(&sets, self.widest_pair(), &[0, 1]) };
        Null::new(way, self.rows, &request)
    }

    /// The whitened rows of each set that move under the `null`.
    pub(super) fn to_move(&self, null: &Null) -> Result<Vec<Whitened>> {
        let cases: f64 = (0..self.rows.len()).map(|position| self.rows.count_at(position)).sum();
        memory::require(cases * self.width() as f64, || format!("{cases} rows of every candidate"))?;
        map_pieces(0..self.bases.len(), |set| {
            if null.keeps_products() {
                let (rows, factors) = self.whitened(set)?;
                return Ok(Whitened::new(&null.columns(set, &rows)?, &factors));
            }
            let residuals = null.columns(set, &values_of_set(self.prepared, &self.bases[set], false)?)?;
            let (basis, rows) = Basis::of_matrix(&residuals, None, false)?;
            if set == 0 {
                self.require_variation(basis.rank())?;
            }
            let factors = self.factors(set, &basis)?;
            Ok(Whitened::new(&(rows * &factors), &factors))
        })
    }
}
