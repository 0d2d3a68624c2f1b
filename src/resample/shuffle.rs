//! Shuffles within groups.

use ndarray::ArrayView2;

use super::Stream;
use crate::data::Labelling;

/// The positions that may trade places.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Groups {
    /// The positions, group by group. Empty if all are one group.
    positions: Vec<usize>,
    sizes: Vec<usize>,
}

impl Groups {
    pub(crate) fn new(groups: &Labelling) -> Self {
        let members = if groups.count > 1 { groups.members() } else { Vec::new() };
        Self { sizes: members.iter().map(Vec::len).collect(), positions: members.concat() }
    }
}

/// The orders in which one replicate takes the rows of each set but the first.
pub(crate) enum Order<'a> {
    Observed,
    Drawn(Stream),
    /// One row for each set, or one for all.
    Given(ArrayView2<'a, u32>),
}

impl Order<'_> {
    /// Writes `source` to `target` in the order of set number `set`, which counts from 1.
    /// A drawn order must be asked for set by set.
    pub(crate) fn arrange<T: Copy>(
        &mut self,
        set: usize,
        groups: &Groups,
        source: &[T],
        target: &mut [T],
        scratch: &mut Vec<T>,
    ) {
        match self {
            Self::Observed => target.copy_from_slice(source),
            Self::Given(orders) => {
                let order = orders.row((set - 1).min(orders.nrows() - 1));
                target.iter_mut().zip(order).for_each(|(target, &row)| *target = source[row as usize]);
            }
            Self::Drawn(stream) if groups.positions.is_empty() => {
                target.copy_from_slice(source);
                stream.shuffle(target);
            }
            Self::Drawn(stream) => {
                scratch.clear();
                scratch.extend(groups.positions.iter().map(|&position| source[position]));
                let mut start = 0;
                for size in &groups.sizes {
                    stream.shuffle(&mut scratch[start..start + size]);
                    start += size;
                }
                groups.positions.iter().zip(scratch).for_each(|(&position, value)| target[position] = *value);
            }
        }
    }
}
