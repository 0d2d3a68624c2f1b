//! Rows that lack a whole set. Their scores on it are 0, which is right for finding weights, but is not data.

use ndarray::Array2;

use super::columns::Values;
use super::{Data, Layout, Missing, RowList, Sample, Set, check_cells};
use crate::Result;
use crate::linalg::ratio;

impl Set<'_> {
    /// The rows in which every variable is missing, ascending.
    pub(crate) fn empty_rows(&self) -> Vec<usize> {
        let mut variables = self.blocks.iter().flat_map(|block| (0..block.width).map(move |j| (block, j)));
        let Some((first, _)) = variables.next() else { return Vec::new() };
        let cells = first.variable(0, (0..first.rows).into());
        let mut rows: Vec<usize> = (0..cells.len()).filter(|&row| cells[row].is_nan()).collect();
        while let Some((block, variable)) = variables.next().filter(|_| !rows.is_empty()) {
            let mut cells = block.variable(variable, RowList::Listed(&rows)).into_iter();
            rows.retain(|_| cells.next().is_some_and(f64::is_nan));
        }
        rows
    }

    fn has_numbers(&self) -> bool {
        self.blocks.iter().any(|block| !matches!(block.values, Values::Categorical { .. }))
    }
}

impl Data<'_> {
    /// Refuses every gap but those of a row that lacks a whole set.
    #[cfg_attr(not(feature = "python"), allow(dead_code, reason = "only joins ask for it"))]
    pub(crate) fn require_whole_sets(&self) -> Result<()> {
        self.check_shape()?;
        for (index, set) in self.all_sets().enumerate() {
            let mut weights = vec![1.0; set.rows()];
            set.empty_rows().into_iter().filter(|_| index < self.sets.len()).for_each(|row| weights[row] = 0.0);
            let (alone, sample) = (Data::new([set.clone()]), Sample::of_every_row(weights));
            check_cells(&Layout::new(&alone, &sample, Missing::Passive)?, &alone, &sample, false)?;
        }
        Ok(())
    }
}

/// Which rows have which sets. Items count as present throughout, so that they keep the values of the papers.
pub(crate) struct Presence {
    /// 1 or 0, for each row of the data and each set.
    pub has: Array2<f64>,
}

impl Presence {
    /// `None` if no row lacks a set with numbers. A set that the data do not hold at all counts as present.
    pub(crate) fn of(data: &Data) -> Option<Self> {
        let lacking: Vec<Vec<usize>> =
            data.sets.iter().map(|set| if set.has_numbers() { set.empty_rows() } else { Vec::new() }).collect();
        lacking.iter().any(|rows| !rows.is_empty()).then(|| {
            let mut has = Array2::ones((data.rows(), data.sets.len()));
            for (set, rows) in lacking.iter().enumerate() {
                rows.iter().for_each(|&row| has[[row, set]] = 0.0);
            }
            Self { has }
        })
    }

    /// The same for rows that a `layout` was made from, which often tells without a look at them.
    pub(crate) fn of_training(layout: &Layout, data: &Data) -> Option<Self> {
        layout.may_lack_sets().then(|| Self::of(data)).flatten()
    }

    /// Patterns mix the rows, so the edges of a stretch that lacks a set would enter all of them. One such row in
    /// twenty does no more than scattered gaps.
    pub(crate) fn refuse_in_patterns(layout: &Layout, data: &Data) -> Result<()> {
        let is_partial = |row: &ndarray::ArrayView1<f64>| (1..row.len()).contains(&(row.sum() as usize));
        let partial = |presence: Self| presence.has.rows().into_iter().filter(is_partial).count();
        if 20 * Self::of_training(layout, data).map_or(0, partial) <= data.rows() {
            return Ok(());
        }
        Err(crate::Error::NoValidScheme {
            combination: "time or positions with rows that lack a whole set",
            remedy: "keep the rows that have every set, as an inner join does; the study allows for the gaps",
        })
    }

    pub(crate) fn lacks_any(&self, set: usize) -> bool {
        self.has.column(set).iter().any(|&has| has == 0.0)
    }

    /// The sets that some rows have, with those rows. `rows` are those to sort.
    pub(crate) fn kinds(&self, rows: impl Iterator<Item = usize>) -> Vec<(Vec<bool>, Vec<usize>)> {
        let mut kinds = std::collections::BTreeMap::<Vec<bool>, Vec<usize>>::new();
        rows.for_each(|row| {
            kinds.entry(self.has.row(row).iter().map(|&has| has > 0.0).collect()).or_default().push(row)
        });
        kinds.into_iter().collect()
    }

    /// For each pair of sets, what gives the products of their scores the size that they would have if the sets were
    /// absent from the same rows of a `sample`. It is 0 for a pair that shares no row.
    pub(crate) fn lifts(&self, sample: &Sample) -> Array2<f64> {
        let mut shared = Array2::<f64>::zeros((self.has.ncols(), self.has.ncols()));
        for (row, weight) in sample.pairs() {
            let has = self.has.row(row);
            shared.indexed_iter_mut().for_each(|((j, k), count)| *count += weight * has[j] * has[k]);
        }
        Array2::from_shape_fn(shared.dim(), |(j, k)| ratio((shared[[j, j]] * shared[[k, k]]).sqrt(), shared[[j, k]]))
    }
}

impl Layout {
    /// Whether every variable of some set with numbers has gaps.
    pub(crate) fn may_lack_sets(&self) -> bool {
        self.main_sets().iter().any(|set| {
            self.blocks_in(set).all(|block| block.gaps.len() == block.variables())
                && self.blocks_in(set).any(|block| !block.is_categorical())
        })
    }
}
