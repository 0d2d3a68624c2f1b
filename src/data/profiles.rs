//! Groups the rows of a sample that are alike.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use super::{Data, Layout, Sample};
use crate::Result;
use crate::linalg::kernels::mix;
use crate::linalg::spans;

#[derive(Default)]
struct WordHasher(u64);

impl Hasher for WordHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = mix(self.0 ^ word);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// A label for each position, numbered from 0 in the order of first appearance.
#[derive(Debug, Clone)]
pub(crate) struct Labelling {
    pub labels: Vec<usize>,
    pub count: usize,
}

impl Labelling {
    /// One label for all.
    pub(crate) fn uniform(len: usize) -> Self {
        Self { labels: vec![0; len], count: 1 }
    }

    /// A label of its own for each.
    pub(crate) fn distinct(len: usize) -> Self {
        Self { labels: (0..len).collect(), count: len }
    }

    /// The caller's `labels` of the rows, at the positions of a sample. `option` names them.
    pub(crate) fn of_rows(data: &Data, sample: &Sample, option: &'static str, labels: &[usize]) -> Result<Self> {
        let labels = data.row_labels(option, labels)?;
        Ok(Self::of((0..sample.len()).map(|position| labels[sample.row(position)])))
    }

    /// Whether each of these groups lies within one of `wider`.
    pub(crate) fn lies_within(&self, wider: &Self) -> bool {
        let firsts = self.firsts();
        self.labels.iter().zip(&wider.labels).all(|(&own, &label)| wider.labels[firsts[own]] == label)
    }

    /// Renumbers `labels`.
    pub(crate) fn of(labels: impl ExactSizeIterator<Item = usize>) -> Self {
        Self::uniform(labels.len()).split_by(labels.map(|label| label as u64))
    }

    /// Splits the groups further, so that each has one value.
    pub(crate) fn split_by(mut self, values: impl Iterator<Item = u64>) -> Self {
        let mut seen = HashMap::<(u64, u64), usize, BuildHasherDefault<WordHasher>>::default();
        for (label, value) in self.labels.iter_mut().zip(values) {
            let next = seen.len();
            *label = *seen.entry((*label as u64, value)).or_insert(next);
        }
        Self { count: seen.len(), ..self }
    }

    /// Splits the groups further, so that each lies within one of `other`.
    pub(crate) fn crossed(self, other: &Self) -> Self {
        self.split_by(other.labels.iter().map(|&label| label as u64))
    }

    /// The labels at the listed positions, renumbered.
    pub(crate) fn select(&self, positions: &[usize]) -> Self {
        if self.count == 1 {
            return Self::uniform(positions.len());
        }
        Self::of(positions.iter().map(|&position| self.labels[position]))
    }

    /// The first position of each group.
    pub(crate) fn firsts(&self) -> Vec<usize> {
        let mut firsts = vec![0; self.count];
        self.labels.iter().enumerate().rev().for_each(|(position, &label)| firsts[label] = position);
        firsts
    }

    /// The weight of each group.
    pub(crate) fn totals(&self, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut totals = vec![0.0; self.count];
        self.labels.iter().enumerate().for_each(|(position, &label)| totals[label] += weight(position));
        totals
    }

    /// The positions of each group, ascending.
    pub(crate) fn members(&self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.count];
        self.labels.iter().enumerate().for_each(|(position, &label)| members[label].push(position));
        members
    }
}

/// Splits `groups` into rows that agree in all of one set. `None` if that makes more than `most`.
pub(crate) fn distinct_rows(
    layout: &Layout,
    data: &Data,
    sample: &Sample,
    set: usize,
    groups: &Labelling,
    most: usize,
) -> Option<Labelling> {
    let split = |len: usize| {
        let mut found = Labelling { labels: groups.labels[..len].to_vec(), count: groups.count };
        for block in layout.blocks_in(&layout.sets[set]) {
            for variable in 0..block.variables() {
                let values =
                    spans(0..len, 4096).flat_map(|span| block.source(data).variable(variable, sample.rows(span)));
                found = Some(found.split_by(values.map(f64::to_bits))).filter(|found| found.count <= most)?;
                if found.count == len {
                    return Some(found);
                }
            }
        }
        Some(found)
    };
    // Continuous data show themselves in the first rows.
    if sample.len() > 2 * most {
        split(most + 1)?;
    }
    split(sample.len())
}

/// Splits `groups` into rows that lack the same cells of one set.
pub(crate) fn gap_patterns(layout: &Layout, data: &Data, sample: &Sample, set: usize, groups: &Labelling) -> Labelling {
    let mut found = groups.clone();
    for block in layout.blocks_in(&layout.sets[set]) {
        for &variable in &block.gaps {
            let values = block.values(data, sample, variable);
            found = found.split_by(values.into_iter().map(|x| x.is_nan().into()));
        }
    }
    found
}
