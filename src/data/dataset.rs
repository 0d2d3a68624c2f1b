//! Sets of columns that describe the same rows.

use std::sync::Arc;

use ndarray::{Array1, ArrayView2, Axis, CowArray, Ix1, Ix2};

use super::numbering::numbering_columns;
use super::table::Table;
use super::{Columns, CrossProducts, Level, Number, Sample, Study};
use crate::error::require_non_negative;
use crate::linalg::{largest_magnitude, ratio};
use crate::{Error, Result};

/// A named set of variables.
///
/// ```
/// use gcano::{Columns, Data, Gcca, Set};
/// use ndarray::array;
///
/// let (age, income) = (array![[23.], [35.], [41.], [58.], [64.]], array![[19.], [42.], [38.], [61.], [33.]]);
/// let person = [Columns::numeric(age.view()).named(["age"]), Columns::categorical(["f", "m", "f", "m", "m"])];
/// let fit = Gcca::cca().fit(&Data::new([Set::new("person", person), Set::numeric("income", income.view())]))?;
/// assert_eq!(fit.ranks(), [2, 1]);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Set<'a> {
    pub(super) name: String,
    pub(super) blocks: Vec<Columns<'a>>,
}

impl<'a> Set<'a> {
    /// A set of the given columns, which may mix codings.
    pub fn new(name: impl Into<String>, columns: impl IntoIterator<Item = Columns<'a>>) -> Self {
        Self { name: name.into(), blocks: Columns::join(&columns.into_iter().collect::<Vec<_>>()) }
    }

    /// A set of numeric columns.
    pub fn numeric<T: Number + 'a>(name: impl Into<String>, values: impl Into<CowArray<'a, T, Ix2>>) -> Self {
        Self::new(name, [Columns::numeric(values)])
    }

    /// A set of one categorical column.
    pub fn categorical(name: impl Into<String>, values: impl IntoIterator<Item: Into<Level>>) -> Self {
        Self::new(name, [Columns::categorical(values)])
    }

    /// The columns of all `sets` in one.
    pub(crate) fn joined<'s>(name: &str, sets: impl IntoIterator<Item = &'s Self>) -> Self
    where
        'a: 's,
    {
        Self::new(name, sets.into_iter().flat_map(|set| set.blocks.iter().cloned()))
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn rows(&self) -> usize {
        self.blocks.first().map_or(0, |block| block.rows)
    }

    /// The listed rows, without a copy.
    pub(crate) fn take(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        let rows: Arc<[usize]> = rows.into_iter().collect();
        Self::new(&self.name, self.blocks.iter().map(|block| block.take(&rows)))
    }

    /// If the set is one categorical column, its levels and each row's code, NaN where missing.
    pub(crate) fn as_category(&self) -> Option<(&[Level], Vec<f64>)> {
        let [only] = &self.blocks[..] else { return None };
        Some((only.levels()?, only.variable(0, (0..only.rows).into())))
    }
}

/// Sets that describe the same rows, with what else is known of those rows.
///
/// ```
/// use gcano::{Data, Gcca, Set};
/// use ndarray::array;
///
/// let doses = array![[1.], [2.], [4.], [1.], [2.], [4.]];
/// let outcomes = Set::categorical("outcome", ["ill", "ill", "well", "ill", "well", "well"]);
/// let data = Data::new([Set::numeric("dose", doses.view()), outcomes])
///     .covariates(Set::categorical("ward", ["a", "a", "a", "b", "b", "b"]))
///     .weights(array![3., 1., 2., 2., 1., 3.]);
/// assert_eq!(Gcca::cca().fit(&data)?.n_cases(), 12.0);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Data<'a> {
    pub(crate) sets: Vec<Set<'a>>,
    pub(crate) covariates: Option<Set<'a>>,
    pub(crate) constraints: Option<Set<'a>>,
    pub(crate) weights: Option<Columns<'a>>,
    /// Survey weights, as they were given.
    pub(crate) survey_weights: Option<Columns<'a>>,
    pub(crate) table: Option<Table>,
    pub(crate) study: Option<Study>,
    /// For data that were computed, and so round differently elsewhere: the fingerprint of their origin.
    pub(crate) origin: Option<u64>,
}

impl<'a> Data<'a> {
    /// Data of the given sets. For [`crate::Rda`] these are the predictors and the responses.
    pub fn new(sets: impl IntoIterator<Item = Set<'a>>) -> Self {
        Self {
            sets: sets.into_iter().collect(),
            covariates: None,
            constraints: None,
            weights: None,
            survey_weights: None,
            table: None,
            study: None,
            origin: None,
        }
    }

    /// One categorical set for each column of `values`.
    pub fn items<T: Number>(values: ArrayView2<T>) -> Self {
        Self::numbered(Columns::items(values))
    }

    /// [`Self::items`] that borrow `values`, for data so tall that a byte a cell matters.
    pub fn items_in_place<T: Number>(values: ArrayView2<'a, T>) -> Self {
        Self::numbered(Columns::items_in_place(values))
    }

    fn numbered(items: Vec<Columns<'a>>) -> Self {
        Self::new(items.into_iter().enumerate().map(|(j, item)| Set::new(j.to_string(), [item])))
    }

    /// Variables whose effect is removed. For a table they describe its rows.
    #[must_use]
    pub fn covariates(mut self, covariates: Set<'a>) -> Self {
        self.covariates = Some(match &mut self.table {
            Some(table) if covariates.blocks.iter().all(|block| block.rows == table.rows) => {
                table.warnings.extend(numbering_columns([&covariates]));
                covariates.take(table.row_of_cell.iter().copied())
            }
            Some(table) => {
                table.misfit = Some(covariates.rows());
                covariates
            }
            None => covariates,
        });
        self
    }

    /// For [`crate::Rda::nsca`]: descriptors, with one row for each predictor category.
    #[must_use]
    pub fn constraints(mut self, constraints: Set<'a>) -> Self {
        self.constraints = Some(constraints);
        self
    }

    /// A row with weight w counts as w rows. A table takes none, since its cells are its weights.
    #[must_use]
    pub fn weights(mut self, weights: impl Into<CowArray<'a, f64, Ix1>>) -> Self {
        self.table.iter_mut().for_each(|table| table.has_weights = true);
        self.weights = Some(Columns::numeric(weights.into().insert_axis(Axis(1))));
        self
    }

    /// Sampling weights, which may be fractions. They are scaled to mean 1, and each row stays one case.
    #[must_use]
    pub fn survey_weights(mut self, weights: impl Into<CowArray<'a, f64, Ix1>>) -> Self {
        self.survey_weights = Some(Columns::numeric(weights.into().insert_axis(Axis(1))));
        self
    }

    /// How the rows, or the rows of a table, depend on each other. Tests, folds and the bootstrap follow it.
    #[must_use]
    pub fn study(mut self, study: Study) -> Self {
        self.study = Some(study);
        self
    }

    /// Whether the weights are sampling weights, and not counts of cases.
    pub(crate) fn is_survey(&self) -> bool {
        self.survey_weights.is_some()
    }

    /// Whether the rows have weights of either kind.
    pub(crate) fn is_weighted(&self) -> bool {
        self.weights.is_some() || self.is_survey()
    }

    /// The sets, and after them the covariates.
    pub(crate) fn all_sets(&self) -> impl Iterator<Item = &Set<'a>> {
        self.sets.iter().chain(&self.covariates)
    }

    /// Set `index` of [`Self::all_sets`].
    pub(crate) fn set(&self, index: usize) -> &Set<'a> {
        self.sets.get(index).or(self.covariates.as_ref()).expect("the data follow their layout")
    }

    pub(crate) fn rows(&self) -> usize {
        self.all_sets().map(Set::rows).max().unwrap_or(0)
    }

    /// Checks that every set has columns, of one length.
    pub(crate) fn check_shape(&self) -> Result<()> {
        let Some(first) = self.all_sets().next() else { return Err(Error::TooFewSets { found: 0 }) };
        if let Some(Table { rows, misfit: Some(found), .. }) = self.table {
            return Err(Error::option(
                "covariates",
                format!("must have one row for each of the table's {rows} rows, but have {found}"),
            ));
        }
        if self.table.as_ref().is_some_and(|table| table.has_weights) {
            return Err(Error::option(
                "weights",
                "cannot join a table, whose cells are its weights; multiply the cells instead",
            ));
        }
        for set in self.all_sets() {
            if set.blocks.is_empty() || set.blocks.iter().any(|block| block.width == 0) {
                return Err(Error::mismatch(format!("set '{}' has no columns", set.name)));
            }
            if let Some(block) = set.blocks.iter().find(|block| block.rows != first.rows()) {
                let set = set.name.clone();
                let expected = first.rows();
                let first = first.name.clone();
                return Err(Error::UnequalRows { set, found: block.rows, first, expected });
            }
        }
        Ok(())
    }

    /// The rows that count, after checking the shapes and the weights.
    pub(crate) fn sample(&self) -> Result<Sample> {
        self.check_shape()?;
        let (option, given) = match (&self.weights, &self.survey_weights) {
            (None, None) => return Ok(Sample::all(self.rows())),
            (Some(given), None) => ("sample_weight", given),
            (None, Some(given)) => ("survey_weight", given),
            (Some(_), Some(_)) => {
                let problem = "cannot be combined with sample_weight or a table, whose weights count cases; pass one";
                return Err(Error::option("survey_weight", problem));
            }
        };
        self.check_one_a_row(option, given.rows)?;
        let given = given.variable(0, (0..given.rows).into());
        if let Some(row) = given.iter().position(|weight| weight.is_nan()) {
            return Err(Error::option(option, format!("has a missing value (NaN) in row {row}; give every row one")));
        }
        given.iter().try_for_each(|&weight| require_non_negative(option, weight))?;
        Ok(Sample::of_every_row(if self.is_survey() { self.row_weights().to_vec() } else { given }))
    }

    /// The weight of every row.
    pub(crate) fn row_weights(&self) -> Array1<f64> {
        let given = |weights: &Columns| Array1::from(weights.variable(0, (0..weights.rows).into()));
        let Some(weights) = self.survey_weights.as_ref().map(given) else {
            return self.weights.as_ref().map_or_else(|| Array1::ones(self.rows()), given);
        };
        // Dividing by the largest first keeps the sum finite, and makes equal weights exactly 1.
        let largest = largest_magnitude(&weights);
        let weights = weights.mapv(|weight| ratio(weight, largest));
        let mean = weights.mean().unwrap_or(0.0);
        weights.mapv(|weight| ratio(weight, mean))
    }

    fn check_one_a_row(&self, option: &'static str, found: usize) -> Result<()> {
        if found == self.rows() {
            return Ok(());
        }
        Err(Error::option(option, format!("must have one value for each of the {} rows, but has {found}", self.rows())))
    }

    /// A label for each row. The cells of a table take the label of their table row.
    pub(crate) fn row_labels(&self, option: &'static str, labels: &[usize]) -> Result<Vec<usize>> {
        match &self.table {
            Some(table) if labels.len() == table.rows => Ok(table.row_of_cell.iter().map(|&row| labels[row]).collect()),
            Some(Table { rows, .. }) => Err(Error::option(
                option,
                format!("must have one value for each of the table's {rows} rows, but has {}", labels.len()),
            )),
            None => self.check_one_a_row(option, labels.len()).map(|()| labels.to_vec()),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Origin<'a> {
    Rows(&'a Data<'a>),
    Products(&'a CrossProducts),
}

/// What a fit is computed from: `&Data` or `&CrossProducts`.
#[derive(Debug, Clone, Copy)]
pub struct Source<'a>(pub(crate) Origin<'a>);

impl<'a, 'b: 'a> From<&'a Data<'b>> for Source<'a> {
    fn from(data: &'a Data<'b>) -> Self {
        Self(Origin::Rows(data))
    }
}

impl<'a> From<&'a CrossProducts> for Source<'a> {
    fn from(products: &'a CrossProducts) -> Self {
        Self(Origin::Products(products))
    }
}
