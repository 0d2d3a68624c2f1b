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
    /// For each fold, the rows to train on and the rows to hold out. Others are not used in it.
    Splits(Vec<(Vec<usize>, Vec<usize>)>),
}

pub(in crate::inference) enum Split<'a> {
    Listed(Vec<Sample>),
    /// The training rows and the held-out ones.
    Given(Vec<[Sample; 2]>),
    /// One case of each row, which stands for all of that row's.
    Singles(&'a Sample),
}

impl<'a> Split<'a> {
    /// `blocks` label the positions that stay in one fold, with all their weight.
    pub(in crate::inference) fn new(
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
            (Folds::Splits(splits), _) => return Self::given(splits, data, sample, blocks),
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

    /// From the fold of each position.
    pub(super) fn of_labels(sample: &Sample, labels: &[usize]) -> Self {
        Self::Listed(Labelling::of(labels.iter().copied()).members().iter().map(|own| sample.select(own)).collect())
    }

    fn given(
        splits: &[(Vec<usize>, Vec<usize>)],
        data: &Data,
        sample: &Sample,
        blocks: Option<&Labelling>,
    ) -> Result<Self> {
        let count = data.table.as_ref().map_or(data.rows(), |table| table.rows);
        let own_row = data.row_labels("folds", &(0..count).collect::<Vec<_>>())?;
        let split = |(number, (train, test)): (usize, &(Vec<usize>, Vec<usize>))| {
            let refuse = |problem: &str| Err(Error::option("folds", format!("{problem}, but split {number} does not")));
            let mut sides = vec![None; count];
            for (side, &row) in train.iter().map(|row| (0, row)).chain(test.iter().map(|row| (1, row))) {
                if sides.get_mut(row).is_none_or(|known| known.replace(side).is_some()) {
                    return refuse(&format!("must name each of the rows 0 to {} at most once", count - 1));
                }
            }
            let side_at = |position: usize| sides[own_row[sample.row(position)]];
            if let Some(blocks) = blocks {
                let [trained, held] = [0, 1].map(|side| blocks.totals(|at| f64::from(side_at(at) == Some(side))));
                if trained.iter().zip(held).any(|(&trained, held)| trained > 0.0 && held > 0.0) {
                    return refuse("must keep each of the clusters on one side");
                }
            }
            let part = |side| Sample::weighted(sample.pairs().filter(|&(row, _)| sides[own_row[row]] == Some(side)));
            match [part(0), part(1)] {
                [train, test] if train.len() < 2 || test.len() == 0 => refuse("must have rows to train on and to test"),
                parts => Ok(parts),
            }
        };
        if splits.is_empty() {
            return Err(Error::option("folds", "must hold at least one split"));
        }
        splits.iter().enumerate().map(split).collect::<Result<_>>().map(Self::Given)
    }

    pub(in crate::inference) fn len(&self) -> usize {
        match self {
            Self::Listed(folds) => folds.len(),
            Self::Given(folds) => folds.len(),
            Self::Singles(sample) => sample.len(),
        }
    }

    /// The training cases of one fold of a `sample`, and its held-out ones.
    pub(in crate::inference) fn fold(&self, sample: &Sample, index: usize) -> [Sample; 2] {
        let held = match self {
            Self::Given(folds) => return folds[index].clone(),
            Self::Listed(folds) => folds[index].clone(),
            Self::Singles(sample) => Sample::weighted([(sample.row(index), 1.0)]),
        };
        [sample.without(&held), held]
    }

    /// Whether each fold trains on all that it does not hold out.
    pub(super) fn is_partition(&self) -> bool {
        !matches!(self, Self::Given(_))
    }

    /// The cases that all folds of a `sample` hold out together.
    pub(super) fn held_total(&self, sample: &Sample) -> f64 {
        match self {
            Self::Given(folds) => folds.iter().map(|[_, held]| held.total()).sum(),
            Self::Listed(_) | Self::Singles(_) => sample.total(),
        }
    }

    /// How many folds this one stands for.
    pub(super) fn multiplicity(&self, index: usize) -> f64 {
        match self {
            Self::Listed(_) | Self::Given(_) => 1.0,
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
