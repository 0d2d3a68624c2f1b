//! How the rows of a study depend on each other. Tests, folds and the bootstrap all read it.
//!
//! Rows with `places` in time or space are turned into `patterns`, which `smoothness` chooses from the `spread` of
//! the sets. Tests flip those, and folds and the bootstrap take them as `turned` rows. A `glance` doubts the study.

mod glance;
mod patterns;
mod places;
mod smoothness;
mod spread;
mod turned;

pub(crate) use self::glance::Glance;
pub(crate) use self::patterns::Patterns;
pub(crate) use self::places::Places;
pub(crate) use self::spread::Spread;
pub(crate) use self::turned::Turned;
use crate::data::{Constraints, Data, Inputs, Labelling, Sample, Study};
use crate::remedy::Remedy;
use crate::whitening::Recipe;
use crate::{Error, Result};

/// What is moved, drawn or held out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Unit {
    /// The cases, which must be independent.
    #[default]
    Cases,
    /// The rows of a table with constraints, such as sites. Its cells may then be fractions.
    Rows,
    /// The sets, such as the judges of a panel. Only the bootstrap draws them, and it aligns by Procrustes.
    Sets,
}

impl Unit {
    /// That of a fit whose caller names none. The counts of a canonical correspondence analysis come from sites.
    pub(crate) fn of_fit(recipe: &Recipe, inputs: &Inputs) -> Self {
        if recipe.weighs_levels { Self::of_terms(inputs) } else { Self::Cases }
    }

    /// The same for a test of terms, which are those of a table's rows wherever it has constraints.
    pub(crate) fn of_terms(inputs: &Inputs) -> Self {
        if inputs.constraints.is_some() { Self::Rows } else { Self::Cases }
    }
}

/// What one call says of the rows of the data.
#[derive(Debug, Clone, Default)]
pub(crate) struct RowOptions {
    /// It stands in the place of the data's own.
    pub study: Option<Study>,
    pub strata: Option<Vec<usize>>,
    /// They stand in the place of the study's.
    pub clusters: Option<Vec<usize>>,
    pub unit: Option<Unit>,
}

/// A study at the positions of a sample. It has `clusters` or `places`, and never both.
pub(crate) struct Grouping {
    pub strata: Labelling,
    pub clusters: Option<Labelling>,
    pub places: Option<Places>,
    pub unit: Unit,
    /// Whether the caller has said how the rows depend on each other, if only that they do not.
    pub is_declared: bool,
}

impl RowOptions {
    pub(crate) fn grouping(&self, data: &Data, sample: &Sample, usual: Unit) -> Result<Grouping> {
        let strata = match &self.strata {
            Some(labels) => Labelling::of_rows(data, sample, "strata", labels)?,
            None => Labelling::uniform(sample.len()),
        };
        let given = self.study.as_ref().or(data.study.as_ref());
        let is_declared = given.is_some() || self.clusters.is_some();
        let study =
            self.clusters.iter().fold(given.cloned().unwrap_or_default(), |study, own| study.clusters(&own[..]));
        study.check()?;
        let clusters = study.clusters.as_ref().map(|labels| Labelling::of_rows(data, sample, "clusters", labels));
        let clusters = clusters.transpose()?;
        let unit = self.unit.unwrap_or(usual);
        if unit == Unit::Sets {
            return Err(Error::option("unit", "can be the sets only in a bootstrap"));
        }
        let places = places_of(study, data, sample, unit)?;
        let clusters = clusters.filter(|_| places.is_none());
        if clusters.as_ref().is_some_and(|clusters| clusters.count < 2) {
            let problem = "must have at least two different labels, since only one cluster leaves nothing to resample";
            return Err(Error::option("clusters", problem));
        }
        Ok(Grouping { strata, clusters, places, unit, is_declared })
    }
}

/// `None` unless the study needs patterns.
fn places_of(study: Study, data: &Data, sample: &Sample, unit: Unit) -> Result<Option<Places>> {
    let Some((option, count)) = study.placing() else { return Ok(None) };
    let rows = data.row_labels(option, &(0..count).collect::<Vec<_>>())?;
    let rows: Vec<usize> = sample.pairs().map(|(row, _)| rows[row]).collect();
    let firsts = Labelling::of(rows.iter().copied()).firsts();
    let places = Places::new(study, rows);
    if !places.select(&firsts).need_patterns()? {
        return Ok(None);
    }
    let refuse = |combination, remedy| Err(Error::NoValidScheme { combination, remedy });
    match (data.table.is_some(), unit) {
        _ if data.is_survey() => refuse(
            "survey weights in time or space",
            "drop the weights, or declare the primary units as clusters alone",
        ),
        (true, Unit::Cases) if data.sets[0].as_category().is_some() => refuse(
            "the cases of a table in time or space",
            "describe its rows by constraints, since only whole rows have a place",
        ),
        (true, Unit::Cases) => refuse("the cases of a table in time or space", Remedy::UnitRows.words()),
        (false, Unit::Rows) => refuse("the categories of cases in time or space", "count them in a table first"),
        (false, Unit::Cases) if sample.is_weighted() => {
            refuse("weights that count cases in time or space", "drop the weights, since each row has one place")
        }
        _ => Ok(Some(places)),
    }
}

impl Grouping {
    /// Checks that no stratum or cluster cuts through the `rows` of a table.
    pub(crate) fn require_whole_rows(&self, rows: &Labelling) -> Result<()> {
        require_one_for_each_row("strata", rows, &self.strata)?;
        self.clusters.iter().try_for_each(|clusters| require_one_for_each_row("clusters", rows, clusters))
    }

    /// The positions that stay together, each with all its weight. `None` where weights count cases, and
    /// each case is on its own.
    pub(crate) fn blocks(&self, inputs: &Inputs, sample: &Sample) -> Result<Option<Labelling>> {
        let smallest = match self.unit {
            Unit::Rows => Some(table_rows(inputs, sample)?.1),
            _ => inputs.data.is_survey().then(|| Labelling::distinct(sample.len())),
        };
        if let (Some(rows), Some(clusters)) = (&smallest, &self.clusters) {
            require_one_for_each_row("clusters", rows, clusters)?;
        }
        Ok(self.clusters.clone().or(smallest))
    }
}

/// The constraints of a table, and its row at each position of a sample.
pub(crate) fn table_rows<'d, 'a>(inputs: &'d Inputs<'a>, sample: &Sample) -> Result<(&'d Constraints<'a>, Labelling)> {
    let Some(constraints) = &inputs.constraints else {
        return Err(Error::NoValidScheme {
            combination: "the rows of a table without constraints",
            remedy: Remedy::ConstraintsOrCases.words(),
        });
    };
    Ok((
        constraints,
        Labelling::of((0..sample.len()).map(|position| constraints.category_of_row[sample.row(position)])),
    ))
}

pub(crate) fn require_one_for_each_row(option: &'static str, rows: &Labelling, labels: &Labelling) -> Result<()> {
    if rows.lies_within(labels) {
        return Ok(());
    }
    Err(Error::option(option, "must be the same for all cases of a category, where the unit is the rows of a table"))
}
