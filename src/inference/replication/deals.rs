//! Which positions each fold holds out, in each repeat.

use super::Validation;
use crate::data::{Data, Labelling, Sample};
use crate::inference::Folds;
use crate::inference::study::Places;
use crate::inference::validation::{Classes, Split, deal};
use crate::resample::Stream;
use crate::{Error, Result};

/// For each repeat, the fold of each position. They are numbered from 0.
pub(super) type Deals = Vec<Vec<usize>>;

impl Validation {
    /// Whole `units` are held out, which are these `things`.
    pub(super) fn deals(
        &self,
        data: &Data,
        sample: &Sample,
        units: &Labelling,
        things: &str,
        classes: Option<&Classes>,
        seed: u64,
    ) -> Result<Deals> {
        match self.folds {
            Folds::Count(..2) => Err(Error::option("folds", "must be at least 2")),
            Folds::Count(count) if count > units.count => {
                Err(Error::option("folds", format!("are {count}, but there are only {} {things}", units.count)))
            }
            Folds::Count(count) if count < units.count => {
                classes.iter().try_for_each(|classes| classes.require_each_in(units, count))?;
                Ok((0..self.repeats)
                    .map(|repeat| deal(units, classes, count, &mut Stream::new(seed, repeat)))
                    .collect())
            }
            Folds::Count(_) | Folds::LeaveOneOut => {
                classes.iter().try_for_each(|classes| classes.require_each_in(units, 2))?;
                Ok(vec![units.labels.clone()])
            }
            Folds::Labels(_) | Folds::Splits(_) => {
                of_split(&Split::new(&self.folds, data, sample, Some(units), seed)?, sample)
            }
        }
    }

    /// Blocks of neighbours, for the rows whose `places` they are.
    pub(super) fn blocks(&self, places: &Places, seed: u64) -> Deals {
        let count = if let Folds::Count(count) = self.folds { count } else { 10 };
        (0..self.repeats).map(|repeat| places.blocks(count, &mut Stream::new(seed, repeat))).collect()
    }
}

/// A repeat ends when every position has been held out.
fn of_split(split: &Split, sample: &Sample) -> Result<Deals> {
    let mut position_of = vec![0; sample.pairs().map(|(row, _)| row + 1).max().unwrap_or(0)];
    sample.pairs().enumerate().for_each(|(position, (row, _))| position_of[row] = position);
    let mut deals = Vec::new();
    let mut folds = vec![None; sample.len()];
    let mut fold = 0;
    for index in 0..split.len() {
        let [kept, held] = split.fold(sample, index);
        let is_new = held.pairs().all(|(row, _)| folds[position_of[row]].replace(fold).is_none());
        if !is_new || kept.len() + held.len() < sample.len() {
            break;
        }
        fold += 1;
        if let Some(deal) = folds.iter().copied().collect::<Option<Vec<usize>>>() {
            deals.push(deal);
            folds.fill(None);
            fold = 0;
        }
    }
    if deals.is_empty() || folds.iter().any(Option::is_some) {
        let problem = "must hold out every row once in each repeat, and train on all the others; for other splits, cross-validate";
        return Err(Error::option("folds", problem));
    }
    Ok(deals)
}
