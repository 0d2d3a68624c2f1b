//! Cross-products of data that come in chunks.

use std::collections::{BTreeMap, BTreeSet};

use super::columns::Values;
use super::layout::Block;
use super::moments::MomentTerms;
use super::{Data, Kind, Layout, Level, Missing, Moments};
use crate::{Error, Result, memory};

/// An accumulator from which [`crate::Gcca`] and [`crate::Rda`] fit, so that data larger than
/// memory take one pass. Levels are matched by value, and may appear in any chunk.
///
/// ```
/// use gcano::{CrossProducts, Data, Gcca, Missing};
/// use ndarray::array;
///
/// let mut products = CrossProducts::new(Missing::Passive);
/// for answers in [array![[1, 1], [1, 2], [2, 2]], array![[2, 1], [3, 3], [3, 2]]] {
///     products.update(&Data::items(answers.view()))?;
/// }
/// assert_eq!(Gcca::mca().fit(&products)?.n_cases(), 6.0);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct CrossProducts {
    missing: Missing,
    rows: usize,
    state: Option<(Layout, Moments)>,
}

impl CrossProducts {
    /// An empty accumulator.
    pub fn new(missing: Missing) -> Self {
        Self { missing, ..Self::default() }
    }

    /// The number of rows of positive weight so far.
    pub fn n_rows(&self) -> usize {
        self.rows
    }

    /// Adds the rows of `chunk`. After an error the accumulator is unchanged.
    pub fn update(&mut self, chunk: &Data) -> Result<()> {
        let sample = chunk.sample()?;
        let blocks = || chunk.all_sets().flat_map(|set| &set.blocks);
        if blocks().any(|block| matches!(&block.values, Values::Spline(_, spline) if !spline.is_fixed())) {
            return Err(Error::option(
                "a spline",
                "needs explicit knots and bounds in cross-products, to be the same in each chunk",
            ));
        }
        if chunk.constraints.is_some() {
            return Err(Error::NeedsRows { what: "a constrained analysis" });
        }
        if chunk.is_survey() {
            let problem = "cannot be scaled chunk by chunk; divide by the mean of all, and pass them as sample_weight";
            return Err(Error::option("survey_weight", problem));
        }
        if sample.len() == 0 {
            return Ok(());
        }
        let layout = Layout::new(chunk, &sample, self.missing)?;
        let (moments, _) = Moments::of(&layout, chunk, &sample)?;
        self.merge(&Self { missing: self.missing, rows: sample.len(), state: Some((layout, moments)) })
    }

    /// Adds the rows that `other` has seen. After an error the accumulator is unchanged.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        if self.missing != other.missing {
            return Err(Error::option("missing", "must be the same in accumulators that are merged"));
        }
        match (&self.state, &other.state) {
            (Some((first, sums)), Some((second, more))) => {
                let both = union(first, sums, second)?;
                memory::require(6.0 * (both.raw_width() as f64).powi(2), || both.widest())?;
                let total =
                    sums.of_sums(&translate(first, sums, &both)).plus(&more.of_sums(&translate(second, more, &both)));
                self.state = Some((both, total));
            }
            (None, state) => self.state.clone_from(state),
            (_, None) => {}
        }
        self.rows += other.rows;
        Ok(())
    }

    pub(crate) fn parts(&self) -> Result<(&Layout, &Moments)> {
        self.state.as_ref().map(|(layout, moments)| (layout, moments)).ok_or(Error::NoRows)
    }

    /// Tells this state from others.
    pub(crate) fn fingerprint(&self) -> u64 {
        let sums = self.state.iter().flat_map(|(_, moments)| &moments.sums);
        sums.fold(self.rows as u64, |total, x| crate::linalg::kernels::mix(total ^ x.to_bits()))
    }
}

/// The layout with the levels and gaps of both.
fn union(first: &Layout, sums: &Moments, second: &Layout) -> Result<Layout> {
    let differs =
        |set: &str| Error::mismatch(format!("set '{set}' does not have the columns and codings of the earlier chunks"));
    if first.names != second.names || first.has_covariates != second.has_covariates {
        return Err(Error::mismatch(format!(
            "a chunk has the sets {:?}, but earlier ones {:?}",
            second.names, first.names
        )));
    }
    let mut both = first.clone();
    for (index, block) in both.blocks.iter_mut().enumerate() {
        let name = &first.names[block.set];
        let other = second.blocks.get(index).filter(|other| other.set == block.set).ok_or_else(|| differs(name))?;
        match (&mut block.kind, &other.kind) {
            (Kind::Numeric, Kind::Numeric) if block.columns.len() == other.columns.len() => {}
            (Kind::Spline(basis), Kind::Spline(theirs)) if basis.agrees_with(theirs) => basis.widen(theirs),
            (Kind::Categorical { levels, declared }, Kind::Categorical { levels: theirs, declared: too }) => {
                // Orders that differ are each chunk's own, so neither is kept.
                *declared &= *too && levels == theirs;
                if !*declared {
                    *levels =
                        levels.iter().chain(theirs.iter()).cloned().collect::<BTreeSet<_>>().into_iter().collect();
                }
            }
            _ => return Err(differs(name)),
        }
        block.missing_level |= other.missing_level;
        block.gaps = block.gaps.iter().chain(&other.gaps).copied().collect::<BTreeSet<_>>().into_iter().collect();
    }
    if let Some(extra) = second.blocks.get(both.blocks.len()) {
        return Err(differs(&second.names[extra.set]));
    }
    both.place_blocks();
    both.shift = vec![0.0; both.width()];
    let unseen = unseen_columns(first, sums);
    for ((block, ours), theirs) in
        both.blocks.iter().zip(&first.blocks).zip(&second.blocks).filter(|((block, _), _)| block.is_numeric())
    {
        for ((j, own), other) in block.columns.clone().zip(ours.columns.clone()).zip(theirs.columns.clone()) {
            both.shift[j] = if unseen[own] { second.shift[other] } else { first.shift[own] };
        }
    }
    Ok(both)
}

/// Whether each coded column was never observed, so that its shift means nothing.
fn unseen_columns(layout: &Layout, moments: &Moments) -> Vec<bool> {
    let count = |raw: usize| moments.sums[[raw, layout.width()]];
    let is_everywhere = |gap: usize| count(gap) >= (1.0 - 1e-12) * count(layout.width());
    layout.gap_columns().into_iter().map(|gap| gap.is_some_and(is_everywhere)).collect()
}

/// Each raw column of `to`, in terms of the raw columns of `from`.
fn translate(from: &Layout, sums: &Moments, to: &Layout) -> Vec<MomentTerms> {
    const NOTHING: (usize, f64) = (0, 0.0);
    let copy = |raw: Option<usize>| [raw.map_or(NOTHING, |raw| (raw, 1.0)), NOTHING, NOTHING];
    let ones = from.width();
    let mut next_gap = from.width() + 1;
    let mut columns = Vec::new();
    let mut gaps = Vec::new();
    let unseen = unseen_columns(from, sums);
    for (old, new) in from.blocks.iter().zip(&to.blocks) {
        let gap_of = |variable: usize| old.gaps.binary_search(&variable).ok().map(|index| next_gap + index);
        // An item without levels is missing in every row.
        gaps.extend(
            new.gaps.iter().map(|&variable| copy(if old.columns.is_empty() { Some(ones) } else { gap_of(variable) })),
        );
        if new.is_numeric() {
            columns.extend(old.columns.clone().zip(new.columns.clone()).enumerate().map(|(variable, (raw, j))| {
                let step = if unseen[raw] { 0.0 } else { from.shift[raw] - to.shift[j] };
                [(raw, 1.0), (ones, step), gap_of(variable).map_or(NOTHING, |gap| (gap, -step))]
            }));
        } else {
            let places: BTreeMap<Option<Level>, usize> = levels(from, old).zip(old.columns.clone()).collect();
            columns.extend(levels(to, new).map(|level| copy(places.get(&level).copied())));
        }
        next_gap += old.gaps.len();
    }
    columns.into_iter().chain([copy(Some(ones))]).chain(gaps).collect()
}

fn levels(layout: &Layout, block: &Block) -> impl Iterator<Item = Option<Level>> {
    layout.labels(block.columns.clone()).into_iter().map(|label| label.level)
}
