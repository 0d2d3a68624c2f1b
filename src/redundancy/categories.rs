//! Places the predictor categories of a table.

use ndarray::{Array1, Array2};

use crate::data::{Data, Inputs, PREDICTORS, Prepared};

/// The count of each predictor category in a sample, and its prepared row times `weights`.
pub(super) fn place_categories(
    inputs: Option<&Inputs>,
    prepared: &Prepared,
    weights: &Array2<f64>,
) -> (Array1<f64>, Array2<f64>) {
    let preparation = &prepared.preparation;
    let columns = prepared.layout.sets[PREDICTORS].clone();
    let (Some(constraints), Some((_, sample))) = (inputs.and_then(|inputs| inputs.constraints.as_ref()), prepared.rows)
    else {
        // The weights of indicators have mean 0, so they are their levels' coordinates.
        return (columns.map(|j| preparation.mean[j] * preparation.observed[j]).collect(), weights.clone());
    };
    let mut counts = Array1::zeros(constraints.levels.len());
    sample.pairs().for_each(|(row, weight)| counts[constraints.category_of_row[row]] += weight);
    let alone = Data::new([constraints.descriptors.clone()]);
    let mut coordinates = preparation.project_rows(prepared.layout, &alone, (0..counts.len()).into(), columns, weights);
    coordinates
        .rows_mut()
        .into_iter()
        .zip(&counts)
        .filter(|(_, count)| **count == 0.0)
        .for_each(|(mut row, _)| row.fill(0.0));
    (counts, coordinates)
}
