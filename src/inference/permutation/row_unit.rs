//! The test for a table whose cases are not independent: shuffles the rows of the constraints,
//! and prepares and whitens them again for the counts that they land on.

use std::ops::Range;

use ndarray::{Array2, Array3, Axis, s};

use super::shuffles::order_of;
use super::test::{Ready, check_permutations};
use super::{Method, PermutationTest, ln_orders};
use crate::data::{Data, Labelling, Layout, Missing, Sample};
use crate::inference::{AnyFit, Plan};
use crate::linalg::{add_product, product, right_svd, row_major, scale_rows, spans};
use crate::redundancy::{CRITERION, ConstraintScale, Design, PREDICTORS};
use crate::resample::{Groups, Order, Progress, Replicates};
use crate::whitening::Recipe;
use crate::{Error, Result};

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct RowShuffles {
    scale: ConstraintScale,
    /// For the descriptors alone, one row a category that has cases.
    recipe: Recipe,
    categories: Vec<usize>,
    counts: Vec<f64>,
    /// The sums of the centred criterion in each category.
    sums: Array2<f64>,
    strata: Vec<usize>,
    groups: Groups,
    /// Each ridge, with its observed right singular vectors.
    ridges: Vec<(f64, Array2<f64>)>,
    count: usize,
    seed: u64,
    given: Option<Array3<u32>>,
}

impl RowShuffles {
    pub(super) fn prepare(test: &PermutationTest, fit: &AnyFit, data: &Data, seed: u64) -> Result<Ready> {
        let (design, training, count) = (fit.design(data)?, fit.training(), fit.n_components());
        let (AnyFit::Redundancy(redundancy), Some(constraints)) = (fit, &design.constraints) else {
            return Err(Error::NoValidScheme {
                combination: "unit=\"rows\" without constraints",
                remedy: "pass constraints to nsca, or use unit=\"cases\"",
            });
        };
        if data.covariates.is_some() {
            return Err(Error::NoValidScheme {
                combination: "unit=\"rows\" with covariates",
                remedy: "pass a label for each row of the table as strata",
            });
        }
        if test.method == Method::Stepwise && count > 1 {
            return Err(Error::NoValidScheme {
                combination: "unit=\"rows\" with method=\"stepwise\"",
                remedy: "use method=\"auto\"",
            });
        }
        let sample = training.verify(&design.data, "a permutation test")?;
        let labels = test.strata.as_ref().map(|labels| data.row_labels("strata", labels)).transpose()?;
        let (criterion, all) = (training.layout().sets[CRITERION].clone(), constraints.levels.len());
        let (mut counts, mut sums, mut strata) =
            (vec![0.0; all], Array2::zeros((all, criterion.len())), vec![None; all]);
        for span in spans(0..sample.len(), 256) {
            let rows = training.preparation.matrix(
                training.layout(),
                &design.data,
                sample.rows(span.clone()),
                criterion.clone(),
            );
            for (position, values) in span.zip(rows.rows()) {
                let (row, weight) = (sample.row(position), sample.weight(position));
                let (category, label) =
                    (constraints.category_of_row[row], labels.as_ref().map_or(0, |labels| labels[row]));
                if *strata[category].get_or_insert(label) != label {
                    return Err(Error::option(
                        "strata",
                        "must be the same for all cases of a category under unit=\"rows\"",
                    ));
                }
                counts[category] += weight;
                sums.row_mut(category).scaled_add(weight, &values);
            }
        }
        let categories: Vec<usize> = (0..all).filter(|&category| counts[category] > 0.0).collect();
        let strata = Labelling::of(categories.iter().map(|&category| strata[category].unwrap_or(0)));
        test.permutations.as_ref().map(|given| check_permutations(given, &[&strata.labels])).transpose()?;
        let counts: Vec<f64> = categories.iter().map(|&category| counts[category]).collect();
        let descriptors = Data::new([constraints.descriptors.take(categories.iter().copied())]);
        let layout = Layout::new(&descriptors, &Sample::weighted(counts.iter().copied().enumerate()), Missing::Raise)?;
        let mut plan = Self {
            scale: redundancy.form.unwrap_or_default(),
            recipe: Recipe::plain(layout, vec![training.recipe.scaling.scale[PREDICTORS]]),
            sums: row_major(sums.select(Axis(0), &categories)),
            categories,
            counts,
            groups: Groups::new(&strata),
            strata: strata.labels.clone(),
            ridges: fit.grid().into_iter().map(|ridge| (ridge[0], Array2::zeros((0, 0)))).collect(),
            count,
            seed,
            given: test.permutations.clone(),
        };
        let blocks = plan.whitened(&descriptors, Order::Observed)?;
        if blocks[0].nrows() < count {
            return Err(Error::mismatch(format!(
                "within the strata only {} of the {count} components exist; fit that many",
                blocks[0].nrows()
            )));
        }
        for (block, (_, earlier)) in blocks.iter().zip(&mut plan.ridges) {
            *earlier = row_major(right_svd(block)?.truncated(count).v);
        }
        let mut observed = vec![0.0; plan.ridges.len() * (count + 1)];
        plan.read(blocks, &mut observed)?;
        let scales =
            observed.chunks(count + 1).flat_map(|own| std::iter::repeat_n(own[0], count).chain([own[count]])).collect();
        let (methods, ln_shuffles) = (vec![Method::Restricted; count], ln_orders(&strata, |_| 1.0));
        Ok(Ready {
            plan: Plan::RowShuffles(plan),
            observed,
            scales,
            unit: 1.0,
            methods,
            n_strata: strata.count,
            used_theil: false,
            ln_shuffles,
            warning: None,
        })
    }

    /// G^(−1/2) X'Y at each ridge, for one order of the descriptors.
    fn whitened(&self, descriptors: &Data, mut order: Order) -> Result<Vec<Array2<f64>>> {
        let identity: Vec<usize> = (0..self.counts.len()).collect();
        let (mut partners, mut counts) = (identity.clone(), self.counts.clone());
        order.arrange(1, &self.groups, &identity, &mut partners, &mut Vec::new());
        partners.iter().zip(&self.counts).for_each(|(&partner, &count)| counts[partner] = count);
        let (sample, strata) =
            (Sample::weighted(counts.into_iter().enumerate()), Labelling::of(self.strata.iter().copied()));
        let (prepared, _) =
            self.recipe.prepare_within(descriptors, &sample, Some(&strata).filter(|strata| strata.count > 1))?;
        let basis = self.recipe.bases(&prepared, &[])?.remove(0);
        let products = product(&basis.rows(&prepared, 0..identity.len())?.select(Axis(0), &partners).t(), &self.sums);
        Ok(self.ridges.iter().map(|&(ridge, _)| scale_rows(&products, &basis.factors(ridge))).collect())
    }

    fn read(&self, blocks: Vec<Array2<f64>>, row: &mut [f64]) -> Result<()> {
        for ((mut block, (_, earlier)), row) in blocks.into_iter().zip(&self.ridges).zip(row.chunks_mut(self.count + 1))
        {
            row[self.count] = block.pow2().sum();
            for (a, statistic) in row[..self.count].iter_mut().enumerate() {
                *statistic = right_svd(&block)?.s.first().copied().unwrap_or(0.0);
                let (vector, along) = (earlier.slice(s![.., a..=a]), product(&block, &earlier.slice(s![.., a..=a])));
                add_product(block.view_mut(), -1.0, &along, &vector.t());
            }
        }
        Ok(())
    }

    pub(crate) fn compute(&self, data: &Data, range: Range<usize>, progress: &Progress) -> Result<Array2<f64>> {
        let constraints = Design::new(data, self.scale)?.constraints.ok_or(Error::DataChanged)?;
        let descriptors = Data::new([constraints.descriptors.take(self.categories.iter().copied())]);
        Replicates { range, width: self.ridges.len() * (self.count + 1), grain: 1, progress }.run(
            || (),
            |(), replicate, row| {
                self.read(self.whitened(&descriptors, order_of(self.seed, self.given.as_ref(), replicate))?, row)
            },
        )
    }
}
