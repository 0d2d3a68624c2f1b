//! Puts descriptors in the place of the predictor categories.

use ndarray::Array2;

use super::{Data, Label, Layout, Level, Missing, PREDICTORS, Preparation, Sample, Scaling, Set};
use crate::linalg::{product, svd};
use crate::{Error, Result};

/// How the descriptors of the predictor categories are prepared.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum ConstraintScale {
    /// Like any predictors, over the cases.
    #[default]
    Standard,
    /// As an orthonormal basis of their span over the categories, so that the fit depends on
    /// that span alone. Of such bases, it is the one closest to the standardized descriptors.
    Orthonormal,
}

/// The data as an estimator sees them: with any descriptors in the place of their categories.
pub(crate) struct Inputs<'a> {
    pub data: Data<'a>,
    pub constraints: Option<Constraints<'a>>,
}

pub(crate) struct Constraints<'a> {
    /// One row for each category.
    pub descriptors: Set<'a>,
    pub levels: Vec<Level>,
    pub category_of_row: Vec<usize>,
    /// What the columns of an orthonormal basis stand for.
    pub labels: Option<Vec<Label>>,
}

impl<'a> Inputs<'a> {
    /// Refuses a described row of a table that has no counts, and so no profile.
    pub(crate) fn require_filled_rows(&self) -> Result<()> {
        let Some(Constraints { levels, category_of_row, .. }) = &self.constraints else { return Ok(()) };
        let mut is_filled = vec![false; levels.len()];
        self.data.sample()?.pairs().for_each(|(row, _)| is_filled[category_of_row[row]] = true);
        is_filled.iter().position(|&is_filled| !is_filled).map_or(Ok(()), |row| {
            Err(Error::mismatch(format!(
                "the table's row '{}' has no counts, so it has no profile; drop that site",
                levels[row]
            )))
        })
    }

    pub(crate) fn new(data: &Data<'a>, scale: ConstraintScale) -> Result<Self> {
        let mut data = data.clone();
        let Some(given) = data.constraints.take() else { return Ok(Self { data, constraints: None }) };
        let sample = data.sample()?;
        let Some((levels, codes)) = data.sets.first().and_then(Set::as_category) else {
            return Err(Error::option("constraints", "need predictors that are one categorical column"));
        };
        if given.rows() != levels.len() {
            let problem = format!(
                "must have one row for each of the {} predictor categories, but have {}",
                levels.len(),
                given.rows()
            );
            return Err(Error::option("constraints", problem));
        }
        if let Some((row, _)) = sample.pairs().find(|&(row, _)| codes[row].is_nan()) {
            return Err(Error::option(
                "constraints",
                format!("need a category for every case, but it is missing in row {row}"),
            ));
        }
        let levels = levels.to_vec();
        let category_of_row = codes.iter().map(|&code| code as usize).collect::<Vec<_>>();
        let mut used = vec![0.0; levels.len()];
        sample.pairs().for_each(|(row, _)| used[category_of_row[row]] = 1.0);
        let alone = Data::new([given.clone()]);
        let used = Sample::weighted(used.into_iter().enumerate());
        alone.check_shape()?;
        // Checked here, a bad cell is named by its category and not by a case.
        let layout = Layout::new(&alone, &used, Missing::Raise)?;
        let preparation = Preparation::from_rows(&layout, &alone, &used, &Scaling { center: true, scale: vec![true] })?;
        let (descriptors, labels) = match scale {
            ConstraintScale::Standard => (given, None),
            ConstraintScale::Orthonormal => {
                data.sets[PREDICTORS] = given.take(category_of_row.iter().copied());
                data.origin = Some(Layout::new(&data, &sample, Missing::Passive)?.fingerprint(&data, &sample, None));
                let live = ndarray::aview1(&preparation.live).mapv(f64::from);
                let found =
                    svd(&(preparation.matrix(&layout, &alone, used.rows(0..used.len()), 0..layout.width()) * &live))?
                        .above(1e-10);
                let mut basis = Array2::zeros((levels.len(), layout.width()));
                for ((category, _), row) in used.pairs().zip(product(&found.u, &found.v.t()).rows()) {
                    basis.row_mut(category).assign(&row);
                }
                // Rounding must not bring a constant descriptor to life.
                basis *= &live;
                (Set::numeric(given.name(), basis), Some(layout.labels(0..layout.width())))
            }
        };
        data.sets[PREDICTORS] = descriptors.take(category_of_row.iter().copied());
        Ok(Self { data, constraints: Some(Constraints { descriptors, levels, category_of_row, labels }) })
    }
}
