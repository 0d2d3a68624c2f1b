//! What a fit remembers of its training rows, and the way back to them.

use super::{Decomposition, Focus, Recipe};
use crate::data::{
    Data, Layout, Missing, Origin, Preparation, Prepared, Sample, Source, check_cells, level_warnings, many_values,
    name_explained,
};
use crate::linalg::both;
use crate::{Error, Result, Warning};

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Training {
    pub recipe: Recipe,
    pub preparation: Preparation,
    pub ranks: Vec<usize>,
    pub warnings: Vec<Warning>,
    /// The rows of positive weight.
    pub rows: usize,
    /// Whether the rows had survey weights, so that formulas for independent cases do not hold.
    #[cfg_attr(feature = "serde", serde(default))]
    pub is_survey: bool,
    /// Whether some weight was not a whole number.
    #[cfg_attr(feature = "serde", serde(default))]
    has_fractions: bool,
    from_rows: bool,
    fingerprint: u64,
}

impl Training {
    /// Lays out, prepares and decomposes `source`, and hands the result to `solve`.
    pub(crate) fn begin<T>(
        source: Source,
        fewest_sets: usize,
        missing: Missing,
        focus: Option<Focus>,
        recipe: impl FnOnce(Layout) -> Result<Recipe>,
        solve: impl FnOnce(Self, &Prepared, &Decomposition) -> Result<T>,
    ) -> Result<T> {
        match source.0 {
            Origin::Rows(data) => {
                if data.sets.len() < fewest_sets {
                    return Err(Error::TooFewSets { found: data.sets.len() });
                }
                let sample = data.sample()?;
                if sample.len() == 0 {
                    return Err(Error::NoRows);
                }
                let recipe = recipe(Layout::new(data, &sample, missing)?)?;
                if sample.len() < data.rows() {
                    check_cells(&recipe.layout, data, &Sample::all(data.rows()), true)?;
                }
                // Tables take no checksum along, so theirs is made on the side.
                let (analysed, of_tables) = both(
                    || recipe.analyse(data, &sample, &[], focus),
                    || recipe.works_by_tables().then(|| recipe.layout.fingerprint(data, &sample, None)),
                );
                let (prepared, decomposition, checksum) = analysed?;
                let fingerprint = of_tables.unwrap_or_else(|| recipe.layout.fingerprint(data, &sample, checksum));
                let training = Self::new(&recipe, &prepared, &decomposition, sample.len(), fingerprint)?;
                solve(training, &prepared, &decomposition)
            }
            Origin::Products(products) => {
                let (layout, moments) = products.parts()?;
                if layout.main_sets().len() < fewest_sets {
                    return Err(Error::TooFewSets { found: layout.main_sets().len() });
                }
                let recipe = recipe(layout.clone())?;
                if recipe.regress {
                    return Err(Error::NeedsRows { what: "regressing covariates out of multiple sets" });
                }
                let prepared = recipe.prepare_moments(moments, None);
                let decomposition = recipe.decompose(&prepared, &[])?;
                let training =
                    Self::new(&recipe, &prepared, &decomposition, products.n_rows(), products.fingerprint())?;
                solve(training, &prepared, &decomposition)
            }
        }
    }

    fn new(
        recipe: &Recipe,
        prepared: &Prepared,
        decomposition: &Decomposition,
        rows: usize,
        fingerprint: u64,
    ) -> Result<Self> {
        let layout = &recipe.layout;
        let ranks = decomposition.ranks();
        let main = &ranks[..layout.main_sets().len()];
        let is_tolerated = recipe.sets_are_items && main.iter().filter(|&&rank| rank > 0).count() >= 2;
        if let Some(set) = main.iter().position(|&rank| rank == 0).filter(|_| !is_tolerated) {
            // Only a column that varied before the regression has a noise level.
            let varied = prepared.preparation.noise[layout.sets[set].clone()].iter().any(|&noise| noise > 1e-300);
            let set = layout.names[set].clone();
            return Err(if recipe.regress && varied {
                Error::ExplainedByCovariates { set }
            } else {
                Error::NoVariation { set }
            });
        }
        let mut warnings = level_warnings(layout, &prepared.preparation, prepared.rows);
        if layout.has_covariates {
            name_explained(layout, &prepared.preparation, &decomposition.explained_columns(prepared)?, &mut warnings);
            let covariates = layout.covariate_columns();
            let lacking =
                layout.blocks_in(&covariates).find_map(|block| Some(layout.place(block, *block.gaps.first()?)));
            warnings.extend(lacking.map(|place| Warning::CovariateGaps { place }));
        }
        if recipe.sets_are_items {
            warnings.extend(many_values(layout, &prepared.preparation, &warnings));
        }
        let weak = decomposition.bases.iter().zip(&layout.names).filter(|(basis, _)| basis.weak);
        warnings.extend(weak.map(|(_, set)| Warning::IllConditioned { set: set.clone() }));
        let recipe = recipe.clone();
        let preparation = prepared.preparation.clone();
        let from_rows = prepared.rows.is_some();
        let is_survey = prepared.rows.is_some_and(|(data, _)| data.is_survey());
        let has_fractions = has_fractions(prepared);
        Ok(Self { recipe, preparation, ranks, warnings, rows, is_survey, has_fractions, from_rows, fingerprint })
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.recipe.layout
    }

    /// The share of each set's cells that are passive.
    #[cfg(feature = "python")]
    pub(crate) fn missing_shares(&self) -> Vec<f64> {
        let Preparation { observed, total, .. } = &self.preparation;
        let of_set = |set| {
            let blocks = || self.layout().blocks_in(set);
            let firsts = blocks().flat_map(|block| block.gaps.iter().map(|&variable| block.columns_of(variable).start));
            let variables: usize = blocks().map(|block| block.variables()).sum();
            firsts.filter(|&j| j < set.end).map(|j| 1.0 - observed[j] / total).sum::<f64>() / variables.max(1) as f64
        };
        self.layout().sets.iter().map(of_set).collect()
    }

    /// Each level's share of the answers to all items among some `columns`, and NaN for any other column.
    #[cfg(feature = "python")]
    pub(crate) fn masses(&self, columns: std::ops::Range<usize>) -> ndarray::Array1<f64> {
        let mut masses = ndarray::Array1::from_elem(columns.len(), f64::NAN);
        let items = self.layout().blocks_in(&columns).filter(|block| block.is_categorical());
        let levels: Vec<usize> = items.flat_map(|block| block.columns.clone()).collect();
        let count = |j: usize| self.preparation.mean[j] * self.preparation.observed[j];
        let total: f64 = levels.iter().map(|&j| count(j)).sum();
        levels.into_iter().for_each(|j| masses[j - columns.start] = count(j) / total);
        masses
    }

    /// K. A constant item is not counted, so that it changes nothing.
    pub(crate) fn varying_sets(&self) -> f64 {
        self.ranks.iter().filter(|&&rank| rank > 0).count() as f64
    }

    /// Whether n is a number of independent cases, as the classical formulas take it to be.
    pub(crate) fn counts_cases(&self) -> bool {
        // Cross-products do not keep their weights, so there only the sums can tell.
        let is_whole = |j: usize| {
            let count = self.preparation.mean[j] * self.preparation.observed[j];
            (count - count.round()).abs() <= 1e-9 + 1e-12 * count
        };
        let mut items = self.layout().blocks.iter().filter(|block| block.is_categorical());
        !self.is_survey
            && !self.has_fractions
            && self.preparation.total.fract() == 0.0
            && items.all(|block| block.columns.clone().all(is_whole))
    }

    /// The error for what a fit cannot give, because the version that stored it did not keep it.
    pub(crate) fn stored_without(what: &str) -> Error {
        Error::mismatch(format!(
            "{what} is not in this fit, which an earlier version stored without its rows; fit again"
        ))
    }

    /// Decomposes the training rows again, for a fit that an earlier version stored.
    #[cfg(feature = "python")]
    pub(crate) fn retrain<T>(
        &self,
        source: Source,
        solve: impl FnOnce(std::sync::Arc<Self>, &Prepared, &Decomposition) -> Result<T>,
    ) -> Result<T> {
        self.revisit(source, |prepared| {
            let training = Self { has_fractions: has_fractions(prepared), ..self.clone() };
            solve(training.into(), prepared, &self.recipe.decompose(prepared, &[])?)
        })
    }

    /// The dimension of the space in which the prepared columns lie.
    pub(crate) fn freedom(&self) -> usize {
        self.rows.saturating_sub(self.preparation.removed)
    }

    /// Checks that `data` are the training rows, which `what` needs, and gives their sample.
    pub(crate) fn verify(&self, data: &Data, what: &'static str) -> Result<Sample> {
        if !self.from_rows {
            return Err(Error::NeedsRows { what });
        }
        let sample = data.sample().map_err(|_| Error::DataChanged)?;
        let same = self.layout().describes(data) && self.layout().fingerprint(data, &sample, None) == self.fingerprint;
        if same { Ok(sample) } else { Err(Error::DataChanged) }
    }

    /// The training rows as the fit prepared them, at no cost.
    pub(crate) fn prepared<'a>(&'a self, data: &'a Data<'a>, sample: &'a Sample) -> Prepared<'a> {
        Prepared {
            layout: self.layout(),
            preparation: self.preparation.clone(),
            rows: Some((data, sample)),
            products: None,
        }
    }

    /// [`Self::revisit`], but rows give no cross-products.
    pub(crate) fn reread<T>(&self, source: Source, work: impl FnOnce(&Prepared) -> Result<T>) -> Result<T> {
        match source.0 {
            Origin::Rows(data) => work(&self.prepared(data, &self.verify(data, "this")?)),
            Origin::Products(_) => self.revisit(source, work),
        }
    }

    /// Prepares the training rows again, for what a fit does not store.
    pub(crate) fn revisit<T>(&self, source: Source, work: impl FnOnce(&Prepared) -> Result<T>) -> Result<T> {
        match source.0 {
            Origin::Rows(data) => work(&self.recipe.prepare(data, &self.verify(data, "this")?)?),
            Origin::Products(products) if self.from_rows || products.fingerprint() != self.fingerprint => {
                Err(Error::DataChanged)
            }
            Origin::Products(products) => work(&self.recipe.prepare_moments(products.parts()?.1, None)),
        }
    }
}

fn has_fractions(prepared: &Prepared) -> bool {
    let weights = prepared.rows.and_then(|(_, sample)| sample.all_weights());
    weights.is_some_and(|weights| weights.iter().any(|weight| weight.fract() != 0.0))
}
