//! What counts as one independent observation.

use crate::data::{Constraints, Inputs, Labelling, Sample};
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
    /// The positions of a sample that stay together, each with all its weight. `None` where
    /// weights count cases, and each case is on its own.
    pub(super) fn blocks(
        self,
        inputs: &Inputs,
        sample: &Sample,
        clusters: Option<&[usize]>,
    ) -> Result<Option<Labelling>> {
        let clusters = Labelling::of_clusters(&inputs.data, sample, clusters)?;
        let smallest = match self {
            Self::Rows => Some(table_rows(inputs, sample)?.1),
            Self::Cases => inputs.data.is_survey().then(|| Labelling::distinct(sample.len())),
        };
        if let (Some(rows), Some(clusters)) = (&smallest, &clusters) {
            require_one_for_each_row("clusters", rows, clusters)?;
        }
        Ok(clusters.or(smallest))
    }
}

/// The constraints of a table, and its row at each position of a sample.
pub(super) fn table_rows<'d, 'a>(inputs: &'d Inputs<'a>, sample: &Sample) -> Result<(&'d Constraints<'a>, Labelling)> {
    let Some(constraints) = &inputs.constraints else {
        return Err(Error::NoValidScheme {
            combination: "unit=\"rows\" without constraints",
            remedy: "pass constraints to nsca, or use unit=\"cases\"",
        });
    };
    Ok((
        constraints,
        Labelling::of((0..sample.len()).map(|position| constraints.category_of_row[sample.row(position)])),
    ))
}

pub(super) fn require_one_for_each_row(option: &'static str, rows: &Labelling, labels: &Labelling) -> Result<()> {
    if rows.lies_within(labels) {
        return Ok(());
    }
    Err(Error::option(option, "must be the same for all cases of a category under unit=\"rows\""))
}
