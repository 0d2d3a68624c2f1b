//! Splits the cases of a sample into folds, whose training moments come by subtraction.

use ndarray::Array2;

use crate::data::{Data, Labelling, Moments, Prepared, Sample};
use crate::linalg::map_pieces;
use crate::resample::{Stream, Urn};
use crate::whitening::Recipe;
use crate::{Error, Result};

/// Which cases are held out together.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Folds {
    /// This many random folds of nearly equal size, or one a case if there are fewer cases.
    /// With clusters, it is their number that is nearly equal.
    Count(usize),
    /// Each case, or each cluster, on its own.
    LeaveOneOut,
    /// A label for each row, or each row of a table.
    Labels(Vec<usize>),
}

pub(super) enum Split<'a> {
    Listed(Vec<Sample>),
    /// One case of each row, which stands for all of that row's.
    Singles(&'a Sample),
}

impl<'a> Split<'a> {
    /// `blocks` label the positions that stay in one fold, with all their weight.
    pub(super) fn new(
        folds: &Folds,
        data: &Data,
        sample: &'a Sample,
        blocks: Option<&Labelling>,
        seed: u64,
    ) -> Result<Self> {
        let listed = |count: usize, labels: &mut dyn Iterator<Item = usize>| {
            let mut members = vec![Vec::new(); count];
            sample.pairs().zip(labels).for_each(|(pair, fold)| members[fold].push(pair));
            members
        };
        let dealt = |count: usize, units: usize| {
            let mut labels: Vec<usize> = (0..units).map(|unit| unit % count).collect();
            Stream::new(seed, 0).shuffle(&mut labels);
            labels
        };
        let members = match (folds, blocks) {
            (Folds::Count(..2), _) => return Err(Error::option("folds", "must be at least 2")),
            (Folds::Labels(labels), _) => {
                let folds = Labelling::of_rows(data, sample, "folds", labels)?;
                if folds.count < 2 {
                    return Err(Error::option("folds", "must have at least two different labels"));
                }
                if blocks.is_some_and(|blocks| !blocks.lies_within(&folds)) {
                    return Err(Error::option(
                        "folds",
                        "must keep each of the clusters, or of a table's rows, in one fold",
                    ));
                }
                listed(folds.count, &mut folds.labels.into_iter())
            }
            (&Folds::Count(count), Some(blocks)) if count < blocks.count => {
                let folds = dealt(count, blocks.count);
                listed(count, &mut blocks.labels.iter().map(|&block| folds[block]))
            }
            (_, Some(blocks)) => listed(blocks.count, &mut blocks.labels.iter().copied()),
            (&Folds::Count(count), None) if !sample.is_weighted() && count < sample.len() => {
                listed(count, &mut dealt(count, sample.len()).into_iter())
            }
            (&Folds::Count(count), None) if (count as f64) < sample.total() => {
                sample.require_whole()?;
                let cases = sample.total() as usize;
                let mut stream = Stream::new(seed, 0);
                let mut members = vec![Vec::new(); count];
                let mut urn = Urn::new((0..count).map(|fold| (cases - fold).div_ceil(count) as f64).collect());
                for (row, weight) in sample.pairs() {
                    urn.draw(&mut stream, weight, |fold, part| members[fold].push((row, part)));
                }
                members
            }
            (_, None) => return sample.require_whole().map(|()| Self::Singles(sample)),
        };
        Ok(Self::Listed(members.into_iter().map(Sample::weighted).collect()))
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Listed(folds) => folds.len(),
            Self::Singles(sample) => sample.len(),
        }
    }

    /// The held-out cases of one fold.
    pub(super) fn fold(&self, index: usize) -> Sample {
        match self {
            Self::Listed(folds) => folds[index].clone(),
            Self::Singles(sample) => Sample::weighted([(sample.row(index), 1.0)]),
        }
    }

    /// How many folds this one stands for.
    pub(super) fn multiplicity(&self, index: usize) -> f64 {
        match self {
            Self::Listed(_) => 1.0,
            Self::Singles(sample) => sample.weight(index),
        }
    }
}

/// The moments of all rows and, where they fit in memory, of each fold: one pass over the data.
pub(super) struct FoldSums {
    pub total: Moments,
    folds: Vec<Moments>,
}

impl FoldSums {
    pub(super) fn new(recipe: &Recipe, data: &Data, sample: &Sample, split: &Split) -> Result<Self> {
        let of = |sample: &Sample| Ok(Moments::of(&recipe.layout, data, sample)?.0);
        match split {
            Split::Listed(folds) if folds.len() * recipe.layout.width().pow(2) < 1 << 24 => {
                let folds = map_pieces::<_, _, Result<Vec<_>>>(folds, of)?;
                Ok(Self { total: folds[1..].iter().fold(folds[0].clone(), |total, fold| total.plus(fold)), folds })
            }
            _ => Ok(Self { total: of(sample)?, folds: Vec::new() }),
        }
    }

    /// The training rows of a fold, and the cross-products of its held-out rows as those prepare them.
    pub(super) fn prepare<'a>(
        &self,
        recipe: &'a Recipe,
        data: &'a Data<'a>,
        index: usize,
        kept: &'a Sample,
        held: &Sample,
    ) -> Result<(Prepared<'a>, Option<Array2<f64>>)> {
        let own = match self.folds.get(index) {
            Some(own) => own.clone(),
            None => Moments::of(&recipe.layout, data, held)?.0,
        };
        let training = match self.total.minus(&own) {
            Some(rest) => recipe.prepare_moments(&rest, Some((data, kept))),
            None => recipe.prepare(data, kept)?,
        };
        let products = training.preparation.products(&recipe.layout, &own);
        Ok((training, Some(products)))
    }
}
