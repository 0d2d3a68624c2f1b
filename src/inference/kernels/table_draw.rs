//! Draws the tables of a shuffle with their margins fixed, and never lists the cases.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::data::Labelling;
use crate::resample::{Stream, Urn};

/// What a shuffle leaves unchanged.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Margins {
    /// The cases that agree in the first set's level and in every set's group: that level, the
    /// groups, and their count.
    anchors: Vec<(usize, Vec<usize>, f64)>,
    /// For each set and each of its groups, the levels there and an urn of their counts.
    urns: Vec<Vec<(Vec<usize>, Urn)>>,
}

pub(super) fn anchors(first: &Labelling, groups: &[Labelling]) -> Labelling {
    let moved = groups[1..].iter().filter(|groups| groups.count > 1);
    moved.fold(first.clone(), |anchors, groups| anchors.split_by(groups.labels.iter().map(|&label| label as u64)))
}

impl Margins {
    pub(super) fn new(levels: &[Labelling], groups: &[Labelling], weights: &[f64]) -> Self {
        let anchor = |members: Vec<usize>| {
            let own = groups.iter().map(|groups| groups.labels[members[0]]).collect();
            (levels[0].labels[members[0]], own, members.iter().map(|&position| weights[position]).sum())
        };
        let urn = |levels: &Labelling, members: Vec<usize>| {
            let mut counts = BTreeMap::new();
            members
                .into_iter()
                .for_each(|position| *counts.entry(levels.labels[position]).or_insert(0.0) += weights[position]);
            (counts.keys().copied().collect(), Urn::new(counts.into_values().collect()))
        };
        let urns = levels
            .iter()
            .zip(groups)
            .map(|(levels, groups)| groups.members().into_iter().map(|members| urn(levels, members)).collect());
        Self { anchors: anchors(&levels[0], groups).members().into_iter().map(anchor).collect(), urns: urns.collect() }
    }
}

/// Cases that agree in every set placed so far.
#[derive(Default)]
struct Cells {
    /// The anchor and the count of each cell.
    counts: Vec<(usize, f64)>,
    /// The table's column of each of its levels, cell after cell.
    columns: Vec<usize>,
}

/// Draws shuffles as tables, one set at a time against the cells of the sets before it.
pub(super) struct TableDraw {
    margins: Margins,
    cells: Cells,
    next: Cells,
}

impl TableDraw {
    pub(super) fn new(margins: &Margins) -> Self {
        Self { margins: margins.clone(), cells: Cells::default(), next: Cells::default() }
    }

    /// Calls `add` with the levels of the earlier sets, one of the next set, and the cases that have them all.
    /// Levels count through all `items`.
    pub(super) fn draw(
        &mut self,
        items: &[Range<usize>],
        stream: &mut Stream,
        mut add: impl FnMut(&[usize], usize, f64),
    ) {
        let Self { margins: Margins { anchors, urns }, cells, next } = self;
        cells.counts.clear();
        cells.columns.clear();
        cells.counts.extend(anchors.iter().enumerate().map(|(index, anchor)| (index, anchor.2)));
        cells.columns.extend(anchors.iter().map(|anchor| anchor.0));
        for (set, (urns, item)) in urns.iter_mut().zip(items).enumerate().skip(1) {
            urns.iter_mut().for_each(|(_, urn)| urn.refill());
            next.counts.clear();
            next.columns.clear();
            for (&(anchor, count), columns) in cells.counts.iter().zip(cells.columns.chunks_exact(set)) {
                let (levels, urn) = &mut urns[anchors[anchor].1[set]];
                urn.draw(stream, count, |kind, count| {
                    add(columns, item.start + levels[kind], count);
                    if set + 1 < items.len() {
                        next.counts.push((anchor, count));
                        next.columns.extend(columns.iter().chain([&(item.start + levels[kind])]));
                    }
                });
            }
            std::mem::swap(cells, next);
        }
    }
}
