//! Which rows may trade places under the null.
//!
//! Centring and regression equalize means, but not variances. If two sets both vary more in the same
//! rows, shuffling across those rows gives a null that is too narrow. So rows also stay among
//! rows with like covariates and like gaps.

use std::collections::{BTreeMap, BTreeSet};

use super::Circumstances;
use crate::data::{Data, Labelling, Layout, Sample, gap_patterns};
use crate::inference::study::{Grouping, Places};
use crate::whitening::Recipe;
use crate::{Error, Result, Warning};

/// No group is cut into parts of fewer cases than this, since small groups cost power.
const LEAST_GROUP: f64 = 8.0;

/// Which rows are alike under the null, and how the sets must be prepared to make them so.
pub(crate) struct Exchangeability {
    /// `recipe` regresses exactly when Theil's residuals are needed.
    pub recipe: Recipe,
    /// The sets are centred within these.
    pub strata: Labelling,
    /// Rows move within these, which divide the strata.
    pub groups: Labelling,
    pub clusters: Option<Labelling>,
    pub places: Option<Places>,
    pub is_declared: bool,
}

impl Exchangeability {
    pub(crate) fn new(recipe: &Recipe, data: &Data, sample: &Sample, grouping: &Grouping) -> Result<Self> {
        let mut recipe = recipe.clone();
        let mut groups = grouping.strata.clone();
        recipe.regress = recipe.layout.has_covariates;
        Self::require_complete_covariates(&recipe.layout)?;
        // The levels of one categorical covariate serve as strata, which is exact.
        if let Some((_, codes)) = data.covariates.as_ref().and_then(|covariates| covariates.as_category()) {
            groups = groups.split_by(sample.pairs().map(|(row, _)| codes[row].to_bits()));
            recipe.layout.drop_covariates();
            recipe.regress = false;
        }
        let layout = &recipe.layout;
        let strata = groups.clone();
        let groups = if recipe.regress {
            by_covariates(layout, data, sample, groups)
        } else {
            by_gaps(layout, data, sample, groups)
        };
        let Grouping { clusters, places, is_declared, .. } = grouping;
        Ok(Self {
            recipe,
            strata,
            groups,
            clusters: clusters.clone(),
            places: places.clone(),
            is_declared: *is_declared,
        })
    }

    /// A row that lacks a covariate keeps that confounder in every set, and any test would find it.
    pub(crate) fn require_complete_covariates(layout: &Layout) -> Result<()> {
        if layout.blocks_in(&layout.covariate_columns()).all(|block| block.gaps.is_empty()) {
            return Ok(());
        }
        let remedy = "drop the rows that lack a covariate, since its effect cannot be removed from them";
        Err(Error::NoValidScheme { combination: "gaps in the covariates", remedy })
    }

    /// Each set that has excluded levels, and whether each position has one of them.
    pub(crate) fn excluded_answers(&self, data: &Data, sample: &Sample) -> Vec<(usize, Vec<bool>)> {
        let blocks = self.recipe.layout.blocks.iter();
        let excluded = &self.recipe.excluded;
        blocks
            .filter(|block| excluded.range(block.columns.clone()).next().is_some())
            .map(|block| {
                let codes = block.codes(data, sample.rows(0..sample.len())).into_iter();
                (block.set, codes.map(|code| excluded.contains(&(block.columns.start + code as usize))).collect())
            })
            .collect()
    }

    /// What decides between shuffles and flips, but for what the caller asked.
    pub(crate) fn circumstances(&self, data: &Data, sample: &Sample) -> Circumstances {
        let layout = &self.recipe.layout;
        let total = sample.total();
        let is_frozen = |set: usize| {
            let sizes =
                gap_patterns(layout, data, sample, set, &self.groups).totals(|position| sample.weight(position));
            2.0 * sizes.iter().filter(|&&size| size <= 1.0).count() as f64 > total
        };
        let is_hard = self.recipe.regress && (layout.has_gaps() || !self.recipe.excluded.is_empty());
        Circumstances {
            places: self.places.as_ref().map(Places::reason),
            has_clusters: self.clusters.is_some(),
            has_survey_weights: data.is_survey(),
            hard_covariates: is_hard.then_some("shuffles with covariates, and excluded levels or gaps"),
            cases: total,
            is_categorical: layout.blocks_in(&layout.main_columns()).all(|block| block.is_categorical()),
            has_scattered_gaps: layout
                .blocks
                .iter()
                .filter(|block| block.set > 0 && !block.gaps.is_empty())
                .map(|block| block.set)
                .collect::<BTreeSet<_>>()
                .into_iter()
                .any(is_frozen),
            has_permutations: false,
        }
    }

    /// The strata, if there is more than one.
    pub(crate) fn within(&self) -> Option<&Labelling> {
        (self.strata.count > 1).then_some(&self.strata)
    }
}

/// Splits each group in which both the chosen cases and the others are enough.
fn split_where_large(groups: Labelling, sample: &Sample, chosen: &[bool]) -> Labelling {
    let side =
        |wanted: bool| groups.totals(|position| if chosen[position] == wanted { sample.weight(position) } else { 0.0 });
    let inside = side(true);
    let outside = side(false);
    let is_split = |label: usize| inside[label].min(outside[label]) >= LEAST_GROUP;
    let sides: Vec<u64> =
        groups.labels.iter().zip(chosen).map(|(&label, &chosen)| u64::from(chosen && is_split(label))).collect();
    groups.split_by(sides.into_iter())
}

/// Whether each position lacks one variable, for every variable with gaps, with its set.
fn gaps<'a>(layout: &'a Layout, data: &'a Data, sample: &'a Sample) -> impl Iterator<Item = (usize, Vec<bool>)> {
    let variables = layout.blocks.iter().flat_map(|block| block.gaps.iter().map(move |&variable| (block, variable)));
    variables.map(|(block, variable)| {
        (block.set, block.values(data, sample, variable).into_iter().map(f64::is_nan).collect())
    })
}

/// How many variables of the sets each position lacks, and how many there are.
pub(crate) fn gap_counts(layout: &Layout, data: &Data, sample: &Sample) -> (Vec<usize>, usize) {
    let mut counts = vec![0; sample.len()];
    for (_, lacks) in gaps(layout, data, sample) {
        counts.iter_mut().zip(lacks).for_each(|(count, lacks)| *count += usize::from(lacks));
    }
    (counts, layout.blocks_in(&layout.main_columns()).map(|block| block.variables()).sum())
}

/// Splits by the gaps of all sets, the most frequent first. With skip logic, the rows that lack
/// one set differ in the others.
fn by_gaps(layout: &Layout, data: &Data, sample: &Sample, groups: Labelling) -> Labelling {
    let mut lacking: Vec<Vec<bool>> = gaps(layout, data, sample).map(|(_, lacks)| lacks).collect();
    lacking.sort_by_cached_key(|lacks| {
        (0..lacks.len())
            .filter(|&position| !lacks[position])
            .map(|position| sample.weight(position) as u64)
            .sum::<u64>()
    });
    lacking.iter().fold(groups, |groups, lacks| split_where_large(groups, sample, lacks))
}

/// Splits by the levels of discrete covariates. The variance of an indicator follows its mean, so
/// if a set has any, also splits at the medians of continuous covariates, again and again.
fn by_covariates(layout: &Layout, data: &Data, sample: &Sample, mut groups: Labelling) -> Labelling {
    let mut continuous = Vec::new();
    for block in layout.blocks_in(&layout.covariate_columns()) {
        for values in (0..block.variables()).map(|variable| block.values(data, sample, variable)) {
            let levels = Labelling::uniform(values.len()).split_by(values.iter().map(|x| x.to_bits()));
            if levels.count > 2 && !block.is_categorical() {
                continuous.push(values);
                continue;
            }
            for level in 0..levels.count {
                groups = split_where_large(
                    groups,
                    sample,
                    &levels.labels.iter().map(|&own| own == level).collect::<Vec<_>>(),
                );
            }
        }
    }
    let mut before =
        if layout.blocks_in(&layout.main_columns()).all(|block| block.is_numeric()) { groups.count } else { 0 };
    while groups.count > before {
        before = groups.count;
        for values in &continuous {
            let median = |mut members: Vec<usize>| {
                members.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
                let mut left = members.iter().map(|&position| sample.weight(position)).sum::<f64>() / 2.0;
                let middle = members.into_iter().find(|&position| {
                    left -= sample.weight(position);
                    left <= 0.0
                });
                middle.map_or(0.0, |position| values[position])
            };
            let medians: Vec<f64> = groups.members().into_iter().map(median).collect();
            let above: Vec<bool> = values.iter().zip(&groups.labels).map(|(&x, &label)| x > medians[label]).collect();
            groups = split_where_large(groups, sample, &above);
        }
    }
    groups
}

/// Warns if two sets lack part of their columns in the same rows, far more often than by chance.
/// Passive cells then echo a real component as a second one.
pub(crate) fn shared_gaps(layout: &Layout, data: &Data, sample: &Sample) -> Option<Warning> {
    let mut lacking = BTreeMap::<usize, Vec<usize>>::new();
    for (set, lacks) in gaps(layout, data, sample) {
        lacking
            .entry(set)
            .or_insert_with(|| vec![0; lacks.len()])
            .iter_mut()
            .zip(lacks)
            .for_each(|(count, lacks)| *count += usize::from(lacks));
    }
    let partial = lacking.into_iter().map(|(set, counts)| {
        let variables: usize = layout.blocks_in(&layout.sets[set]).map(|block| block.variables()).sum();
        (set, (0..counts.len()).filter(|&position| (1..variables).contains(&counts[position])).collect::<Vec<_>>())
    });
    let partial: Vec<_> = partial.filter(|(_, rows)| !rows.is_empty()).collect();
    let cases = |rows: &mut dyn Iterator<Item = &usize>| rows.map(|&position| sample.weight(position)).sum::<f64>();
    let mut pairs = partial
        .iter()
        .enumerate()
        .flat_map(|(index, second)| partial[..index].iter().map(move |first| (first, second)));
    let (first, second) = pairs.find(|((_, first), (_, second))| {
        let [p, q] = [first, second].map(|rows| cases(&mut rows.iter()) / sample.total());
        let both = cases(&mut first.iter().filter(|row| second.binary_search(row).is_ok()));
        both - sample.total() * p * q > 2.0 + 3.0 * (sample.total() * p * q * (1.0 - p) * (1.0 - q)).sqrt()
    })?;
    Some(Warning::SharedGaps { first: layout.names[first.0].clone(), second: layout.names[second.0].clone() })
}
