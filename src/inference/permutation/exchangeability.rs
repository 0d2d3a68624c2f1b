//! Which rows may trade places under the null.
//!
//! Centring and regression equalize means, but not variances. If two sets both vary more in the same
//! rows, shuffling across those rows gives a null that is too narrow. So rows also stay among
//! rows with like covariates and like gaps.

use crate::data::{Data, Labelling, Layout, Sample};
use crate::linalg::TheilBasis;
use crate::resample::ln_factorial;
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
}

impl Exchangeability {
    pub(crate) fn new(recipe: &Recipe, data: &Data, sample: &Sample, strata: Option<&[usize]>) -> Result<Self> {
        let (mut recipe, mut groups) = (recipe.clone(), Labelling::uniform(sample.len()));
        if let Some(labels) = strata {
            let labels = data.row_labels("strata", labels)?;
            groups = groups.split_by(sample.pairs().map(|(row, _)| labels[row] as u64));
        }
        recipe.regress = recipe.layout.has_covariates;
        let is_complete = recipe.layout.blocks.last().is_some_and(|block| block.gaps.is_empty());
        // The levels of one categorical covariate serve as strata, which is exact.
        if let Some((_, codes)) =
            data.covariates.as_ref().and_then(|covariates| covariates.as_category()).filter(|_| is_complete)
        {
            groups = groups.split_by(sample.pairs().map(|(row, _)| codes[row].to_bits()));
            recipe.layout.drop_covariates();
            recipe.regress = false;
        }
        if recipe.regress && recipe.layout.has_gaps() {
            let remedy = "drop or fill the incomplete rows, or pass one complete categorical covariate, or strata";
            return Err(Error::NoValidScheme { combination: "covariates with passive missing cells", remedy });
        }
        let (layout, strata) = (&recipe.layout, groups.clone());
        let groups = if recipe.regress {
            by_covariates(layout, data, sample, groups)
        } else {
            by_gaps(layout, data, sample, groups)
        };
        Ok(Self { recipe, strata, groups })
    }

    /// The groups of the rows that Theil's residuals keep, which are listed among `cases`.
    pub(crate) fn kept_groups(&self, cases: &[usize], basis: &TheilBasis) -> Result<Labelling> {
        let kept = self.groups.select(cases).select(basis.kept());
        if self.strata.count > 1 && kept.count == kept.labels.len() {
            let remedy =
                "those cost each stratum a row, so merge strata, or drop the covariates and use method=\"restricted\"";
            return Err(Error::NoValidScheme { combination: "Theil's residuals in strata this small", remedy });
        }
        Ok(kept)
    }

    /// The strata, if there is more than one.
    pub(crate) fn within(&self) -> Option<&Labelling> {
        (self.strata.count > 1).then_some(&self.strata)
    }
}

/// The logarithm of the number of ways to order the cases within their groups.
pub(crate) fn ln_orders(groups: &Labelling, weight: impl Fn(usize) -> f64) -> f64 {
    groups.totals(weight).into_iter().map(ln_factorial).sum()
}

/// Warns if a design has fewer distinct shuffles than `requested`.
pub(crate) fn few_shuffles(ln_shuffles: f64, requested: usize) -> Option<Warning> {
    let distinct = ln_shuffles.exp().round();
    (distinct < requested as f64).then_some(Warning::FewShuffles { distinct: distinct as u64, requested })
}

/// Splits each group in which both the chosen cases and the others are enough.
fn split_where_large(groups: Labelling, sample: &Sample, chosen: &[bool]) -> Labelling {
    let side =
        |wanted: bool| groups.totals(|position| if chosen[position] == wanted { sample.weight(position) } else { 0.0 });
    let (inside, outside) = (side(true), side(false));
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
pub(super) fn shared_gaps(layout: &Layout, data: &Data, sample: &Sample) -> Option<Warning> {
    let mut lacking = std::collections::BTreeMap::<usize, Vec<usize>>::new();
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
