//! The kernel for the rows of a table: shuffles its descriptors, and prepares and whitens them
//! again for the counts that they land on.

use std::ops::Range;

use ndarray::{Array2, Array3, Axis, s};

use super::stages::order_of;
use crate::data::{ConstraintScale, Data, Inputs, Labelling, Sample};
use crate::estimator::Estimator;
use crate::linalg::{add_product, product, right_svd, row_major, scale_rows};
use crate::resample::{Groups, Order, Progress, Replicates};
use crate::whitening::{Basis, Recipe};
use crate::{Error, Result};

/// The rows of a table that have cases.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Categories {
    /// For their descriptors alone.
    pub recipe: Recipe,
    /// Their places among all rows.
    pub levels: Vec<usize>,
    pub counts: Vec<f64>,
    /// The sums of the centred responses in each.
    pub sums: Array2<f64>,
    pub strata: Vec<usize>,
}

impl Categories {
    /// The basis of `descriptors` that have these `counts`, and its rows.
    pub(crate) fn basis(&self, descriptors: &Data, counts: &[f64]) -> Result<(Basis, Array2<f64>)> {
        let sample = Sample::weighted(counts.iter().copied().enumerate());
        let strata = Labelling::of(self.strata.iter().copied());
        let (prepared, _) =
            self.recipe.prepare_within(descriptors, &sample, Some(&strata).filter(|strata| strata.count > 1))?;
        let basis = self.recipe.bases(&prepared, &[])?.remove(0);
        let rows = basis.rows(&prepared, 0..counts.len())?;
        Ok((basis, rows))
    }
}

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct RowShuffles {
    scale: ConstraintScale,
    categories: Categories,
    groups: Groups,
    /// Each ridge, with its observed right singular vectors.
    ridges: Vec<(f64, Array2<f64>)>,
    count: usize,
    seed: u64,
    given: Option<Array3<u32>>,
}

impl RowShuffles {
    /// The plan, and the observed statistics.
    pub(crate) fn new(
        categories: Categories,
        descriptors: &Data,
        fit: &dyn Estimator,
        seed: u64,
        given: Option<Array3<u32>>,
    ) -> Result<(Self, Vec<f64>)> {
        let groups = Groups::new(&Labelling::of(categories.strata.iter().copied()));
        let count = fit.n_components();
        let ridges = fit.grid().candidates.into_iter().map(|ridge| (ridge[0], Array2::zeros((0, 0)))).collect();
        let mut plan = Self { scale: fit.constraint_scale(), categories, groups, ridges, count, seed, given };
        let blocks = plan.whitened(descriptors, Order::Observed)?;
        if blocks[0].nrows() < count {
            return Err(Error::too_few_within(blocks[0].nrows(), count));
        }
        for (block, (_, earlier)) in blocks.iter().zip(&mut plan.ridges) {
            *earlier = row_major(right_svd(block)?.truncated(count).v);
        }
        let mut observed = vec![0.0; plan.ridges.len() * (count + 1)];
        plan.read(blocks, &mut observed)?;
        Ok((plan, observed))
    }

    /// G^(−1/2) X'Y at each ridge, for one order of the descriptors.
    fn whitened(&self, descriptors: &Data, mut order: Order) -> Result<Vec<Array2<f64>>> {
        let Categories { counts: own, sums, .. } = &self.categories;
        let identity: Vec<usize> = (0..own.len()).collect();
        let mut partners = identity.clone();
        let mut counts = own.clone();
        order.arrange(1, &self.groups, &identity, &mut partners, &mut Vec::new());
        partners.iter().zip(own).for_each(|(&partner, &count)| counts[partner] = count);
        let (basis, rows) = self.categories.basis(descriptors, &counts)?;
        let products = product(&rows.select(Axis(0), &partners).t(), sums);
        Ok(self.ridges.iter().map(|&(ridge, _)| scale_rows(&products, &basis.factors(ridge))).collect())
    }

    fn read(&self, blocks: Vec<Array2<f64>>, row: &mut [f64]) -> Result<()> {
        for ((mut block, (_, earlier)), row) in blocks.into_iter().zip(&self.ridges).zip(row.chunks_mut(self.count + 1))
        {
            row[self.count] = block.pow2().sum();
            for (a, statistic) in row[..self.count].iter_mut().enumerate() {
                *statistic = right_svd(&block)?.s.first().copied().unwrap_or(0.0);
                let vector = earlier.slice(s![.., a..=a]);
                let along = product(&block, &earlier.slice(s![.., a..=a]));
                add_product(block.view_mut(), -1.0, &along, &vector.t());
            }
        }
        Ok(())
    }

    pub(crate) fn compute(&self, data: &Data, range: Range<usize>, progress: &Progress) -> Result<Array2<f64>> {
        let constraints = Inputs::new(data, self.scale)?.constraints.ok_or(Error::DataChanged)?;
        let descriptors = Data::new([constraints.descriptors.take(self.categories.levels.iter().copied())]);
        Replicates { range, width: self.ridges.len() * (self.count + 1), grain: 1, progress }.run(
            || (),
            |(), replicate, row| {
                self.read(self.whitened(&descriptors, order_of(self.seed, self.given.as_ref(), replicate))?, row)
            },
        )
    }
}
