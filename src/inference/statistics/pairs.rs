//! A factor's levels two at a time, each pair on its own rows.

use super::Task;
use super::design::{Design, TermList};
use super::overdispersion::dispersion_of_cases;
use super::terms::ReadyTerm;
use super::variables::Variables;
use crate::data::{Block, Level};
use crate::{Error, Result, Warning};

/// More pairs than this could not pass Holm's adjustment with any usual number of replicates.
const MOST_LEVELS: usize = 100;

pub(crate) struct Pairs<'a> {
    task: &'a Task<'a>,
    variables: Variables,
    list: TermList,
    term: usize,
    /// Each level that has rows, with those.
    levels: Vec<(Level, Vec<usize>)>,
    /// Their numbers, in the order of the result.
    pairs: Vec<[usize; 2]>,
}

impl<'a> Pairs<'a> {
    /// Of the `term` that is the categorical `block`. Also gives doubts about the units.
    pub(crate) fn new(
        task: &'a Task<'a>,
        list: TermList,
        term: usize,
        block: &Block,
    ) -> Result<(Self, Option<Warning>)> {
        let layout = task.fit.training().layout();
        let (variables, positions) = task.variables()?;
        let codes = block.codes(&task.inputs.data, task.sample.rows(0..task.sample.len()));
        let mut levels: Vec<(Level, Vec<usize>)> = layout
            .labels(block.columns.clone())
            .into_iter()
            .filter_map(|label| Some((label.level?, Vec::new())))
            .collect();
        for (unit, &position) in positions.iter().enumerate() {
            levels.get_mut(codes[position] as usize).into_iter().for_each(|(_, rows)| rows.push(unit));
        }
        levels.retain(|(_, rows)| !rows.is_empty());
        let place = layout.place(block, 0);
        if let Some((level, _)) = levels.iter().find(|(_, rows)| rows.len() == 1) {
            return Err(Error::mismatch(format!(
                "level '{level}' of {place} is a group of one, which has no spread to test against; drop its row, or merge it with another level"
            )));
        }
        if !(2..=MOST_LEVELS).contains(&levels.len()) {
            return Err(Error::mismatch(format!(
                "pairs need 2 to {MOST_LEVELS} levels, but {place} has {}",
                levels.len()
            )));
        }
        let count = levels.len();
        let pairs = (0..count).flat_map(|first| (first + 1..count).map(move |second| [first, second])).collect();
        let list = TermList { in_sequence: false, ..list };
        Ok((Self { task, variables, list, term, levels, pairs }, dispersion_of_cases(task)?))
    }

    pub(crate) fn levels(&self) -> Vec<[Level; 2]> {
        self.pairs.iter().map(|pair| pair.map(|level| self.levels[level].0.clone())).collect()
    }

    /// About how many values the stage of one pair holds, at most.
    pub(crate) fn size(&self) -> usize {
        let rows = 2 * self.levels.iter().map(|(_, rows)| rows.len()).max().unwrap_or(0);
        rows * (self.variables.predictors.ncols() + self.variables.responses.width().min(rows) + 3)
    }

    /// Pair number `pair`, beyond all terms but those that contain the factor.
    pub(crate) fn prepare(&self, pair: usize, column: usize) -> Result<ReadyTerm> {
        let mut rows = self.pairs[pair].map(|level| &self.levels[level].1[..]).concat();
        rows.sort_unstable();
        let terms: Vec<usize> =
            (0..self.list.columns.len()).filter(|&other| !self.list.contains(other, self.term)).collect();
        Design::new(self.task.test, self.variables.select(&rows), None, self.list.clone(), &terms)?
            .prepare(self.term, column)
    }
}
