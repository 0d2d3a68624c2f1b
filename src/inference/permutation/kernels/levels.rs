//! The kernel for sets with few distinct rows: counts the pairs of levels, or draws their tables.

use std::collections::BTreeMap;
use std::ops::Range;

use super::arrangement::Moves;
use super::readout::Readouts;
use crate::Result;
use crate::data::{Labelling, Prepared};
use crate::linalg::kernels::{Code, Factor, PairCounter, Panel, Sandwich, padded};
use crate::linalg::offsets;
use crate::resample::{Groups, Order, Stream, Urn};
use crate::whitening::Decomposition;

/// The level of each case, one set after another.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Cases {
    Bytes(Vec<u8>),
    Words(Vec<u32>),
    /// One weighted row for many cases, whose shuffles are drawn as tables.
    Profiles {
        codes: Vec<u32>,
        weights: Vec<f64>,
        margins: Margins,
    },
}

/// What a shuffle leaves unchanged.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Margins {
    /// The cases that agree in the first set's level and in every set's group: that level, the
    /// groups, and their count.
    anchors: Vec<(usize, Vec<usize>, f64)>,
    /// For each set and each of its groups, the levels there and an urn of their counts.
    urns: Vec<Vec<(Vec<usize>, Urn)>>,
}

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Levels {
    /// For each set, the row of its basis at each level.
    rows: Vec<Panel>,
    cases: Cases,
}

impl Levels {
    /// Rough cycles to count shuffled cases, and to draw their tables.
    pub(super) fn costs(readouts: &Readouts, levels: &[Labelling], groups: &[Labelling], cases: f64) -> (f64, f64) {
        let (sets, all) = (levels.len() as f64, levels.iter().map(|levels| levels.count as f64).sum::<f64>());
        let widths = levels.iter().zip(&readouts.sets).map(|(levels, set)| (levels.count * padded(set.len())) as f64);
        let whitening = widths.sum::<f64>() * (all + readouts.size() as f64) / 10.0 + all * all / 2.0 + 300.0 * sets;
        let pairs = if PairCounter::uses_bitsets(levels.iter().map(|levels| levels.count)) {
            all * all / 250.0
        } else {
            sets * sets
        };
        let (mut cells, mut draws) = (anchors(&levels[0], groups).count as f64, 0.0);
        for (levels, groups) in levels.iter().zip(groups).skip(1) {
            cells *= (levels.count as f64 / groups.count as f64).max(1.0);
            draws += cells;
            cells = cells.min(cases);
        }
        (whitening + cases * (5.0 * sets + pairs), whitening + (150.0 + 4.0 * sets) * draws)
    }

    /// `levels` and `groups` label the positions of the sample. Without `cases`, tables are drawn.
    pub(super) fn new(
        prepared: &Prepared,
        decomposition: &Decomposition,
        levels: &[Labelling],
        groups: &[Labelling],
        cases: Option<&[usize]>,
    ) -> Result<Self> {
        let (sample, mut rows) = (prepared.sample()?.1, Vec::new());
        for (basis, levels) in decomposition.bases.iter().zip(levels) {
            let mut own = ndarray::Array2::zeros((levels.count, basis.rank()));
            for (mut row, first) in own.rows_mut().into_iter().zip(levels.firsts()) {
                row.assign(&basis.rows(prepared, first..first + 1)?.row(0));
            }
            rows.push(Panel::copy_of(&own));
        }
        let codes = |cases: &'_ [usize]| {
            levels
                .iter()
                .flat_map(|levels| cases.iter().map(|&position| levels.labels[position] as u32))
                .collect::<Vec<_>>()
        };
        let cases = match cases {
            Some(cases) if levels.iter().all(|levels| levels.count <= 256) => {
                Cases::Bytes(codes(cases).into_iter().map(|code| code as u8).collect())
            }
            Some(cases) => Cases::Words(codes(cases)),
            None => {
                let weights: Vec<f64> = sample.pairs().map(|(_, weight)| weight).collect();
                Cases::Profiles {
                    codes: codes(&(0..sample.len()).collect::<Vec<_>>()),
                    margins: Margins::new(levels, groups, &weights),
                    weights,
                }
            }
        };
        Ok(Self { rows, cases })
    }

    pub(super) fn workspace_size(&self) -> f64 {
        let codes = match &self.cases {
            Cases::Bytes(codes) => codes.len(),
            Cases::Words(codes) | Cases::Profiles { codes, .. } => codes.len(),
        };
        2.0 * (self.rows.iter().map(Panel::rows).sum::<usize>() as f64).powi(2) + codes as f64
    }
}

fn anchors(first: &Labelling, groups: &[Labelling]) -> Labelling {
    let moved = groups[1..].iter().filter(|groups| groups.count > 1);
    moved.fold(first.clone(), |anchors, groups| anchors.split_by(groups.labels.iter().map(|&label| label as u64)))
}

impl Margins {
    fn new(levels: &[Labelling], groups: &[Labelling], weights: &[f64]) -> Self {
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
struct TableDraw {
    margins: Margins,
    cells: Cells,
    next: Cells,
}

impl TableDraw {
    fn add_to(&mut self, table: &mut Panel, items: &[Range<usize>], stream: &mut Stream) {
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
                    let row = table.row_mut(item.start + levels[kind]);
                    columns.iter().for_each(|&column| row[column] += count);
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

/// The shuffled codes, and room to shuffle them within groups.
#[derive(Default)]
struct Shuffled<T>(Vec<T>, Vec<T>);

impl<T: Code> Shuffled<T> {
    fn of(&mut self, codes: &[T], groups: &[Groups], order: &mut Order) -> &[T] {
        let cases = codes.len() / groups.len();
        if self.0.is_empty() {
            self.0.extend(codes);
        }
        for (set, (source, target)) in codes.chunks_exact(cases).zip(self.0.chunks_exact_mut(cases)).enumerate().skip(1)
        {
            order.arrange(set, &groups[set], source, target, &mut self.1);
        }
        &self.0
    }
}

pub(super) struct LevelSpace<'a> {
    levels: &'a Levels,
    groups: &'a [Groups],
    items: Vec<Range<usize>>,
    counter: PairCounter,
    bytes: Shuffled<u8>,
    words: Shuffled<u32>,
    tables: Option<TableDraw>,
    table: Panel,
    sandwich: Sandwich,
}

impl<'a> LevelSpace<'a> {
    pub(super) fn new(levels: &'a Levels, moves: &'a Moves) -> Self {
        let Moves::Shuffles(groups) = moves else { unreachable!("flipped rows have no levels") };
        let items = offsets(levels.rows.iter().map(Panel::rows));
        let all = items[items.len() - 1].end;
        let (table, sandwich) = (Panel::zeros(all, all), Sandwich::new(&levels.rows));
        let (counter, bytes, words) = (PairCounter::new(items.clone()), Shuffled::default(), Shuffled::default());
        Self { levels, groups, items, counter, bytes, words, tables: None, table, sandwich }
    }

    /// The cross-products of the shuffled sets, in the blocks under the diagonal.
    pub(super) fn cross_products(&mut self, mut order: Order) -> Factor<'_> {
        self.table.values_mut().fill(0.0);
        match (&self.levels.cases, &mut order) {
            (Cases::Bytes(codes), order) => {
                self.counter.add(&mut self.table, self.bytes.of(codes, self.groups, order), None)
            }
            (Cases::Words(codes), order) => {
                self.counter.add(&mut self.table, self.words.of(codes, self.groups, order), None)
            }
            (Cases::Profiles { margins, .. }, Order::Drawn(stream)) => {
                let fresh = || TableDraw { margins: margins.clone(), cells: Cells::default(), next: Cells::default() };
                self.tables.get_or_insert_with(fresh).add_to(&mut self.table, &self.items, stream);
            }
            (Cases::Profiles { codes, weights, .. }, _) => self.counter.add(&mut self.table, codes, Some(weights)),
        }
        // With T the rows of the levels and N the tables, block (k, j) is T_k' N_kj T_j.
        self.sandwich.of(&self.table, &self.levels.rows)
    }
}
