//! The kernel for sets with few distinct rows: counts the pairs of levels, or draws their tables.

use std::ops::Range;

use super::readout::Readouts;
use super::table_draw::{Margins, TableDraw, anchors};
use crate::Result;
use crate::data::{Labelling, Prepared};
use crate::inference::null::Moves;
use crate::linalg::kernels::{Code, Factor, PairCounter, Panel, Sandwich, padded};
use crate::linalg::offsets;
use crate::resample::{Groups, Order};
use crate::whitening::Decomposition;

/// A set with more distinct rows than this is not counted by levels.
pub(super) const MOST_LEVELS: usize = 4096;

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

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Levels {
    /// For each set, the row of its basis at each level.
    rows: Vec<Panel>,
    cases: Cases,
}

impl Levels {
    /// If this is the cheapest kernel: its cost, and whether it draws tables. That decides what a seed gives.
    pub(super) fn choice(
        readouts: &Readouts,
        levels: &[Labelling],
        groups: &[Labelling],
        cases: f64,
        may_draw: bool,
    ) -> Option<(f64, bool)> {
        let (counting, drawing) = Self::costs(readouts, levels, groups, cases);
        let draws = may_draw && drawing < counting;
        let cost = readouts.spectrum_cost() + if draws { drawing } else { counting };
        (cost < readouts.rows_cost(cases).min(readouts.vectors_cost(cases))).then_some((cost, draws))
    }

    /// Rough cycles to count shuffled cases, and to draw their tables.
    pub(super) fn costs(readouts: &Readouts, levels: &[Labelling], groups: &[Labelling], cases: f64) -> (f64, f64) {
        let sets = levels.len() as f64;
        let all = levels.iter().map(|levels| levels.count as f64).sum::<f64>();
        let widths = levels.iter().zip(&readouts.sets).map(|(levels, set)| (levels.count * padded(set.len())) as f64);
        let whitening = widths.sum::<f64>() * (all + readouts.size() as f64) / 10.0 + all * all / 2.0 + 300.0 * sets;
        let pairs = if PairCounter::uses_bitsets(levels.iter().map(|levels| levels.count)) {
            all * all / 250.0
        } else {
            sets * sets
        };
        let mut cells = anchors(&levels[0], groups).count as f64;
        let mut draws = 0.0;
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
        let sample = prepared.sample()?.1;
        let mut rows = Vec::new();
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
        let groups = moves.groups().expect("only shuffled cases are counted");
        let items = offsets(levels.rows.iter().map(Panel::rows));
        let all = items[items.len() - 1].end;
        let table = Panel::zeros(all, all);
        let sandwich = Sandwich::new(&levels.rows);
        let counter = PairCounter::new(items.clone());
        let bytes = Shuffled::default();
        let words = Shuffled::default();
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
                let add = |columns: &[usize], level: usize, count: f64| {
                    let row = self.table.row_mut(level);
                    columns.iter().for_each(|&column| row[column] += count);
                };
                self.tables.get_or_insert_with(|| TableDraw::new(margins)).draw(&self.items, stream, add);
            }
            (Cases::Profiles { codes, weights, .. }, _) => self.counter.add(&mut self.table, codes, Some(weights)),
        }
        // With T the rows of the levels and N the tables, block (k, j) is T_k' N_kj T_j.
        self.sandwich.of(&self.table, &self.levels.rows)
    }
}
