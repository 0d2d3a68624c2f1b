//! The training rows as patterns, for the folds to hold out and the bootstrap to draw.

use ndarray::{Array1, Array2, Axis, s};

use super::{Grouping, Patterns, Spread, Unit, table_rows};
use crate::data::{CentredRows, Inputs, Labelling, Sample};
use crate::linalg::{add_product, orthonormal_basis, projected_off, scale_rows};
use crate::remedy::Remedy;
use crate::resample::Progress;
use crate::whitening::Training;
use crate::{Error, Result, memory};

/// All patterns together give the fit again, unless the rows were evened out.
#[derive(Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Turned {
    /// The fit's, with a recipe that reads patterns.
    pub training: Training,
    pub rows: CentredRows,
}

impl Turned {
    /// Of the `patterns` of a `training`'s coded columns.
    pub(crate) fn new(training: &Training, patterns: Array2<f64>) -> Self {
        let rows = CentredRows::new(training.layout(), &training.preparation, patterns);
        let mut training = training.clone();
        training.recipe.layout = rows.layout.clone();
        Self { training, rows }
    }
}

impl Grouping {
    /// `None` without time or positions.
    pub(crate) fn turned(
        &self,
        training: &Training,
        inputs: &Inputs,
        sample: &Sample,
        progress: &Progress,
    ) -> Result<Option<Turned>> {
        let found = self.rows_and_patterns(training, inputs, sample, progress)?;
        Ok(found.map(|(rows, patterns)| Turned::new(training, patterns.of_rows(&rows))))
    }

    /// The centred rows of the units, and the patterns that would turn them.
    pub(crate) fn rows_and_patterns(
        &self,
        training: &Training,
        inputs: &Inputs,
        sample: &Sample,
        progress: &Progress,
    ) -> Result<Option<(Array2<f64>, Patterns)>> {
        let Some(places) = &self.places else { return Ok(None) };
        let layout = training.layout();
        if layout.distances().is_some() {
            let remedy = Remedy::CoordinatesOfDistances.words();
            return Err(Error::NoValidScheme { combination: "the bootstrap of distances in time or space", remedy });
        }
        let units = match self.unit {
            Unit::Rows => table_rows(inputs, sample)?.1,
            _ => Labelling::distinct(sample.len()),
        };
        let width = layout.width();
        memory::require(5.0 * units.count as f64 * width as f64, || {
            format!("the patterns of {} rows and {width} columns", units.count)
        })?;
        let preparation = &training.preparation;
        let prepared = training.prepared(&inputs.data, sample);
        let roots = Array1::from(units.totals(|position| sample.weight(position))).sqrt();
        let mut rows = Array2::zeros((units.count, width));
        for columns in &layout.sets {
            let sums = prepared.group_sums(columns.clone(), &units)? * preparation.live_mask(columns.clone());
            rows.slice_mut(s![.., columns.clone()]).assign(&scale_rows(&sums, &roots.recip()));
        }

        let (mut sets, covariates) = rows.view_mut().split_at(Axis(1), layout.covariate_columns().start);
        let regressors = orthonormal_basis(&covariates)?;
        let spread_of = |set: usize| {
            let own = sets.slice(s![.., layout.sets[set].clone()]).to_owned();
            Ok(Spread::Columns(projected_off(own, &regressors)))
        };
        let patterns = places.select(&units.firsts()).patterns(layout.main_sets().len(), &spread_of, progress)?;
        // Each fold or replicate takes the covariates out anew.
        if let Some(regression) = &preparation.regression {
            add_product(sets.view_mut(), 1.0, &covariates, &regression.slice(s![1.., ..]));
        }
        Ok(Some((rows, patterns)))
    }
}
