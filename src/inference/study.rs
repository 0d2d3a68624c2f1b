//! How the rows of a study depend on each other. Tests, folds and the bootstrap all read it.

use crate::data::{Constraints, Data, Inputs, Labelling, Sample};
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

/// What the caller has said of the rows of the data.
#[derive(Debug, Clone, Default)]
pub(crate) struct Study {
    pub strata: Option<Vec<usize>>,
    pub clusters: Option<Vec<usize>>,
    pub unit: Option<Unit>,
}

/// A study at the positions of a sample.
pub(crate) struct Grouping {
    pub strata: Labelling,
    pub clusters: Option<Labelling>,
    pub unit: Unit,
}

impl Study {
    pub(crate) fn grouping(&self, data: &Data, sample: &Sample, usual: Unit) -> Result<Grouping> {
        let strata = match &self.strata {
            Some(labels) => Labelling::of_rows(data, sample, "strata", labels)?,
            None => Labelling::uniform(sample.len()),
        };
        let clusters = self.clusters.as_ref().map(|labels| Labelling::of_rows(data, sample, "clusters", labels));
        let clusters = clusters.transpose()?;
        if clusters.as_ref().is_some_and(|clusters| clusters.count < 2) {
            let problem = "must have at least two different labels, since only one cluster leaves nothing to resample";
            return Err(Error::option("clusters", problem));
        }
        Ok(Grouping { strata, clusters, unit: self.unit.unwrap_or(usual) })
    }
}

impl Grouping {
    /// The positions that stay together, each with all its weight. `None` where weights count cases, and
    /// each case is on its own.
    pub(crate) fn blocks(&self, inputs: &Inputs, sample: &Sample) -> Result<Option<Labelling>> {
        let smallest = match self.unit {
            Unit::Rows => Some(table_rows(inputs, sample)?.1),
            Unit::Cases => inputs.data.is_survey().then(|| Labelling::distinct(sample.len())),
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
