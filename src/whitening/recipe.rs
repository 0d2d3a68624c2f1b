//! How a fit prepares and decomposes a sample, so that a fold or a replicate is treated alike.

use std::collections::BTreeSet;
use std::sync::Arc;

use ndarray::Array2;

use super::basis::Request;
use super::{Basis, Decomposition, Solver};
use crate::data::{Data, Labelling, Layout, Moments, Preparation, Prepared, Sample, Scaling};
use crate::linalg::map_pieces;
use crate::{Error, Result, memory};

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Recipe {
    pub layout: Layout,
    pub scaling: Scaling,
    pub solver: Solver,
    /// Empty, or one for each set.
    pub penalties: Vec<Option<Arc<Array2<f64>>>>,
    /// Whether covariates are regressed out. If not, they are one more set.
    pub regress: bool,
    /// Whether the sets are the items of a survey, which may be constant and should have few values.
    #[cfg_attr(feature = "serde", serde(rename = "tolerant"))]
    pub sets_are_items: bool,
    /// The set that is predicted, and so is not whitened.
    #[cfg_attr(feature = "serde", serde(rename = "criterion"))]
    pub responses: Option<usize>,
    /// Whether no set is whitened.
    #[cfg_attr(feature = "serde", serde(default))]
    pub whitens_none: bool,
    /// Whether, in the sets that are not whitened, each level counts as in correspondence analysis.
    #[cfg_attr(feature = "serde", serde(default))]
    pub weighs_levels: bool,
    /// The coded columns that such sets leave out.
    #[cfg_attr(feature = "serde", serde(default))]
    pub excluded: BTreeSet<usize>,
}

impl Recipe {
    /// Centred sets, decomposed by the solver that suits each.
    pub(crate) fn plain(layout: Layout, scale: Vec<bool>) -> Self {
        let scaling = Scaling { center: true, scale };
        Self {
            layout,
            scaling,
            solver: Solver::Auto,
            penalties: Vec::new(),
            regress: false,
            sets_are_items: false,
            responses: None,
            whitens_none: false,
            weighs_levels: false,
            excluded: BTreeSet::new(),
        }
    }

    /// Whether a sample of `rows` rows is summed up in its moments.
    pub(crate) fn uses_moments(&self, rows: usize) -> bool {
        matches!(self.solver, Solver::Auto | Solver::Eigen)
            && !self.regress
            && self.layout.distances().is_none()
            && self.layout.width() <= rows.max(128)
    }

    pub(crate) fn prepare<'a>(&'a self, data: &'a Data<'a>, sample: &'a Sample) -> Result<Prepared<'a>> {
        Ok(self.prepare_within(data, sample, None)?.0)
    }

    /// Prepares a sample, centred within `strata`. Also gives its checksum, if that came for free.
    pub(crate) fn prepare_within<'a>(
        &'a self,
        data: &'a Data<'a>,
        sample: &'a Sample,
        strata: Option<&Labelling>,
    ) -> Result<(Prepared<'a>, Option<u64>)> {
        self.require_memory(sample.len(), true)?;
        if strata.is_none() && self.uses_moments(sample.len()) {
            let (moments, checksum) = Moments::of(&self.layout, data, sample)?;
            return Ok((self.prepare_moments(&moments, Some((data, sample))), Some(checksum)));
        }
        Ok((self.prepare_rows(data, sample, strata)?, None))
    }

    /// Prepares a sample without any products between its columns.
    pub(crate) fn prepare_rows<'a>(
        &'a self,
        data: &'a Data<'a>,
        sample: &'a Sample,
        strata: Option<&Labelling>,
    ) -> Result<Prepared<'a>> {
        let preparation = Preparation::from_rows(&self.layout, data, sample, &self.scaling)?;
        let mut prepared = Prepared { layout: &self.layout, preparation, rows: Some((data, sample)), products: None };
        if strata.is_some() || self.regress {
            prepared.adjust(strata, self.regress)?;
        }
        Ok(prepared)
    }

    pub(crate) fn prepare_moments<'a>(
        &'a self,
        moments: &Moments,
        rows: Option<(&'a Data<'a>, &'a Sample)>,
    ) -> Prepared<'a> {
        let preparation = Preparation::from_moments(&self.layout, moments, &self.scaling);
        let products = Some(preparation.products(&self.layout, moments));
        Prepared { layout: &self.layout, preparation, rows, products }
    }

    /// Checks the memory for the bases of `rows` rows, and if `crossed` for their cross-products.
    pub(crate) fn require_memory(&self, rows: usize, crossed: bool) -> Result<()> {
        let side = |width: usize| match self.solver {
            Solver::Eigen => width as f64,
            Solver::Dual => rows as f64,
            Solver::Auto | Solver::Gsvd => width.min(rows) as f64,
        };
        let distances = self.layout.distances().map(|set| &self.layout.sets[set]);
        let sets = || self.layout.sets.iter().filter(|&set| Some(set) != distances);
        let bases: f64 = sets().map(|set| side(set.len()).powi(2)).sum();
        let ranks: f64 = sets().map(|set| set.len().min(rows) as f64).sum();
        let cross = if crossed { 2.0 * ranks * ranks.min(2.0 * rows as f64) } else { 0.0 };
        memory::require(6.0 * bases + cross, || match self.solver {
            Solver::Dual => format!("the dual solver, whose matrices are {rows} × {rows}"),
            _ => self.layout.widest(),
        })
    }

    /// Decomposes the sets. `ranks` are those of a sample that holds this one, or empty.
    pub(crate) fn decompose(&self, prepared: &Prepared, ranks: &[usize]) -> Result<Decomposition> {
        Decomposition::new(prepared, self.bases(prepared, ranks)?)
    }

    /// The bases of [`Self::decompose`] alone.
    pub(crate) fn bases(&self, prepared: &Prepared, ranks: &[usize]) -> Result<Vec<Basis>> {
        if let Some(set) = self.layout.distances() {
            if self.responses != Some(set) {
                return Err(Error::option(
                    "distances",
                    "can be the responses of rda; as another set, pass their coordinates",
                ));
            }
            let mut bases = self.bases_but(prepared, ranks, set)?;
            bases.insert(set, Basis::of_distances(prepared, set, &bases)?);
            return Ok(bases);
        }
        let count = self.n_bases();
        let basis = |set: usize| self.basis(prepared, ranks, set);
        let is_small = prepared.products.is_some() && self.layout.sets.iter().all(|set| set.len() < 64);
        if is_small { (0..count).map(basis).collect() } else { map_pieces(0..count, basis) }
    }

    fn n_bases(&self) -> usize {
        if self.regress { self.layout.main_sets().len() } else { self.layout.sets.len() }
    }

    /// The bases of all sets but one.
    pub(super) fn bases_but(&self, prepared: &Prepared, ranks: &[usize], skipped: usize) -> Result<Vec<Basis>> {
        map_pieces((0..self.n_bases()).filter(|&set| set != skipped), |set| self.basis(prepared, ranks, set))
    }

    pub(super) fn stays_unwhitened(&self, set: usize) -> bool {
        self.whitens_none || self.responses == Some(set)
    }

    pub(super) fn basis(&self, prepared: &Prepared, ranks: &[usize], set: usize) -> Result<Basis> {
        // Passive cells follow the mean, so with them a part may have a higher rank than the whole.
        let most_rank = ranks.get(set).filter(|_| !self.layout.has_gaps()).copied().unwrap_or(usize::MAX);
        let penalty = self.penalties.get(set).and_then(Option::as_deref);
        let is_unwhitened = self.stays_unwhitened(set);
        let basis = Basis::new(prepared, &Request { set, solver: self.solver, most_rank, penalty, is_unwhitened })?;
        match self.column_weights(&prepared.preparation, set) {
            Some(weights) => basis.reweighed(prepared, &weights),
            None => Ok(basis),
        }
    }
}
