//! The statistic of a test of dispersion: F of the rows' distances to the centres of their groups.

use std::sync::Arc;

use ndarray::{Array1, Array2};

use super::regression::Model;
use super::variables::{Units, Variables, distances_among};
use crate::data::{Data, Labelling, Layout, Level, Missing, Preparation, RowList, Scaling, check_cells};
use crate::inference::kernels::{GroupSums, Material, OfGroups, Responses, Stage, lifted_distance, ratio_between};
use crate::inference::null::{Arrangements, Centring, Lack, Way};
use crate::inference::{PermutationTest, Scheme, Unit};
use crate::linalg::scale_rows;
use crate::{Error, Result, Warning, memory};

const GROUPS: usize = 0;
const ROWS: usize = 1;

pub(crate) struct Spreads {
    /// The levels that have rows, and the number among them of each row's.
    pub levels: Vec<Level>,
    pub groups: Vec<usize>,
    pub distances: Array1<f64>,
    pub statistic: f64,
    pub stage: Stage,
    pub arrangements: Arrangements,
    pub n_strata: usize,
    pub warnings: Vec<Warning>,
}

impl Spreads {
    pub(crate) fn new(test: &PermutationTest, data: &Data) -> Result<Self> {
        let (layout, units, responses) = read(test, data)?;
        let (levels, groups) = groups_of(&layout, data)?;
        let count = units.len();
        let sizes = groups.totals(|_| 1.0);
        let lifts: Array1<f64> = groups.labels.iter().map(|&group| lifted_distance(1.0, sizes[group])).collect();
        let centring = Centring::new(groups.clone(), &Array1::ones(count));
        let lifted = responses.mapped(|values| scale_rows(&centring.of(values), &lifts));
        let none = Array2::zeros((count, 0));
        let distances = lifted.residual_squares(&none).mapv(|square| square.max(0.0).sqrt());

        let variables = Variables {
            names: [GROUPS, ROWS].map(|set| layout.names[set].clone()),
            predictors: groups
                .labels
                .iter()
                .map(|&group| group as f64)
                .collect::<Array1<f64>>()
                .insert_axis(ndarray::Axis(1)),
            covariates: none.clone(),
            // The null reads only how the rows are declared, and whether they look like a series.
            responses: Arc::new(Responses::Columns(distances.clone().insert_axis(ndarray::Axis(1)))),
            shares: None,
            lacks: vec![Lack::Nothing; count],
            units,
        };
        let model = Model::new(variables, None, test)?;
        model.circumstances(test).choose(Scheme::Shuffle)?;
        let null = model.null(test, Way::Shuffle, none, &model.predictors)?;
        let sums = GroupSums::new(&lifted, &groups, OfGroups::Spreads, 0);
        Ok(Self {
            statistic: ratio_between(&distances.to_vec(), &groups.labels, &sizes),
            stage: Stage::choose(Material::Groups(sums), &null)?,
            arrangements: null.arrangements,
            n_strata: model.rows.strata.count,
            warnings: model.rows.warnings.clone(),
            levels,
            groups: groups.labels,
            distances,
        })
    }
}

fn read(test: &PermutationTest, data: &Data) -> Result<(Layout, Units, Responses)> {
    if data.sets.len() != 2 || data.covariates.is_some() || data.table.is_some() || data.is_weighted() {
        return Err(Error::mismatch(
            "a test of dispersion takes the groups and one set, with no covariates or weights",
        ));
    }
    let sample = data.sample()?;
    let layout = Layout::new(data, &sample, Missing::Raise)?;
    check_cells(&layout, data, &sample, false)?;
    let grouping = test.rows.grouping(data, &sample, Unit::Cases)?;
    if grouping.clusters.is_some() || grouping.places.is_some() || test.scheme == Scheme::Flip {
        return Err(Error::NoValidScheme {
            combination: "a test of dispersion with clusters, time, positions or flips",
            remedy: "it shuffles independent rows, so take one row, or the mean, of each cluster",
        });
    }
    let own = layout.sets[ROWS].clone();
    let (units, rows) = Units::of_cases(data, &sample, &grouping, own.len())?;
    memory::require(5.0 * rows.len() as f64 * own.len() as f64, || layout.widest())?;
    let responses = if layout.distances() == Some(ROWS) {
        distances_among(&layout, data, ROWS, &rows)
    } else {
        let preparation =
            Preparation::from_rows(&layout, data, &sample, &Scaling { center: true, scale: vec![false; 2] })?;
        Responses::Columns(preparation.matrix(&layout, data, RowList::Listed(&rows), own))
    };
    Ok((layout, units, responses))
}

/// The levels that have rows, in their order, and the rows' groups.
fn groups_of(layout: &Layout, data: &Data) -> Result<(Vec<Level>, Labelling)> {
    let Some(block) = layout.item(GROUPS) else {
        return Err(Error::option("groups", "must be one categorical column"));
    };
    let codes = block.codes(data, (0..data.rows()).into());
    let mut sizes = vec![0; block.columns.len()];
    codes.iter().for_each(|&code| sizes[code as usize] += 1);
    let used: Vec<usize> = (0..sizes.len()).filter(|&code| sizes[code] > 0).collect();
    let all = layout.labels(block.columns.clone());
    let levels: Vec<Level> = used.iter().filter_map(|&code| all[code].level.clone()).collect();
    if let Some(group) = used.iter().position(|&code| sizes[code] == 1) {
        let problem = format!(
            "have a group of one, '{}', which has no spread; drop its row, or merge it with another",
            levels[group]
        );
        return Err(Error::option("groups", problem));
    }
    if used.len() < 2 || sizes.iter().all(|&size| size <= 2) {
        return Err(Error::option("groups", "must be at least two, and one must have three rows or more"));
    }
    let labels = codes.iter().map(|&code| used.partition_point(|&other| other < code as usize)).collect();
    Ok((levels, Labelling { labels, count: used.len() }))
}
