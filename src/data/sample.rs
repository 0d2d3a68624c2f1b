//! Which rows count, and how often. A fold, a bootstrap replicate and a table are all samples.

use std::ops::Range;

use super::Data;
use crate::{Error, Result, memory};

/// Rows of the data, in the order in which they are to be read.
#[derive(Debug, Clone, Copy)]
pub(crate) enum RowList<'a> {
    Span { start: usize, len: usize },
    Listed(&'a [usize]),
}

impl<'a> RowList<'a> {
    pub(crate) fn len(self) -> usize {
        match self {
            Self::Span { len, .. } => len,
            Self::Listed(rows) => rows.len(),
        }
    }

    #[inline(always)]
    pub(crate) fn get(self, position: usize) -> usize {
        match self {
            Self::Span { start, .. } => start + position,
            Self::Listed(rows) => rows[position],
        }
    }

    #[inline(always)]
    pub(crate) fn iter(self) -> impl Iterator<Item = usize> + 'a {
        (0..self.len()).map(move |position| self.get(position))
    }
}

impl From<Range<usize>> for RowList<'_> {
    fn from(rows: Range<usize>) -> Self {
        Self::Span { start: rows.start, len: rows.len() }
    }
}

/// Rows with positive weights. A *position* counts along the sample, and a *row* along the data.
#[derive(Debug, Clone)]
pub(crate) struct Sample {
    len: usize,
    rows: Option<Vec<usize>>,
    weights: Option<Vec<f64>>,
}

impl Sample {
    pub(crate) fn all(len: usize) -> Self {
        Self { len, rows: None, weights: None }
    }

    /// The rows of positive weight among the (row, weight) pairs.
    pub(crate) fn weighted(pairs: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let (rows, weights): (Vec<_>, Vec<_>) = pairs.into_iter().filter(|&(_, weight)| weight > 0.0).unzip();
        let in_order = rows.iter().enumerate().all(|(position, &row)| position == row);
        let all_one = weights.iter().all(|&weight| weight == 1.0);
        Self { len: rows.len(), rows: (!in_order).then_some(rows), weights: (!all_one).then_some(weights) }
    }

    /// [`Self::weighted`] with a weight for each row, in order.
    pub(crate) fn of_every_row(weights: Vec<f64>) -> Self {
        if weights.contains(&0.0) || weights.iter().all(|&weight| weight == 1.0) {
            return Self::weighted(weights.into_iter().enumerate());
        }
        Self { len: weights.len(), rows: None, weights: Some(weights) }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn rows(&self, positions: Range<usize>) -> RowList<'_> {
        match &self.rows {
            Some(rows) => RowList::Listed(&rows[positions]),
            None => positions.into(),
        }
    }

    pub(crate) fn row(&self, position: usize) -> usize {
        self.rows.as_ref().map_or(position, |rows| rows[position])
    }

    /// `None` where all weights are 1.
    pub(crate) fn weights(&self, positions: Range<usize>) -> Option<&[f64]> {
        self.weights.as_ref().map(|weights| &weights[positions])
    }

    pub(crate) fn all_weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    pub(crate) fn weight(&self, position: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[position])
    }

    pub(crate) fn is_weighted(&self) -> bool {
        self.weights.is_some()
    }

    /// The (row, weight) pairs.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        (0..self.len).map(|position| (self.row(position), self.weight(position)))
    }

    /// The number of cases, n.
    pub(crate) fn total(&self) -> f64 {
        self.weights.as_ref().map_or(self.len as f64, |weights| weights.iter().sum())
    }

    /// The listed positions of this one.
    pub(crate) fn select(&self, positions: &[usize]) -> Self {
        Self::weighted(positions.iter().map(|&position| (self.row(position), self.weight(position))))
    }

    /// This sample less `part`, whose rows are among these, in the same order.
    pub(crate) fn without(&self, part: &Self) -> Self {
        let mut removed = part.pairs().peekable();
        Self::weighted(self.pairs().map(|(row, weight)| {
            (row, weight - removed.next_if(|&(next, _)| next == row).map_or(0.0, |(_, taken)| taken))
        }))
    }

    /// Checks that the weights count cases.
    pub(crate) fn require_whole(&self) -> Result<()> {
        if let Some(&value) = self.weights.iter().flatten().find(|weight| weight.fract() != 0.0) {
            return Err(Error::FractionalWeights { value });
        }
        if self.total() > 1e15 {
            return Err(Error::option("sample_weight", "or the table must count at most 1e15 cases for resampling"));
        }
        Ok(())
    }

    /// The position of each case, where a job needs `width` values a case.
    pub(crate) fn cases(&self, width: usize) -> Result<Vec<usize>> {
        let total = self.total();
        memory::require(total * (width + 1) as f64, || format!("{total} cases that are shuffled one by one"))?;
        if total > f64::from(u32::MAX) {
            return Err(Error::mismatch(format!("this test shuffles cases one by one, and {total} are too many")));
        }
        Ok((0..self.len).flat_map(|position| std::iter::repeat_n(position, self.weight(position) as usize)).collect())
    }
}

impl Data<'_> {
    /// Checks that the `sample` of these data consists of cases: its weights count them, or are survey weights.
    pub(crate) fn require_cases(&self, sample: &Sample) -> Result<()> {
        if self.is_survey() { Ok(()) } else { sample.require_whole() }
    }
}
