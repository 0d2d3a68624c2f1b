//! The kernel for items of which one has hundreds of levels: it keeps their tables sparse, and
//! finds only the top eigenvalue. It moves the cases as `levels` does, so a seed gives the same null.

use std::ops::Range;

use ndarray::{Array2, s};

use super::levels::{Levels, MOST_LEVELS};
use super::readout::Readouts;
use super::stage::{Kernel, Stage};
use super::table_draw::{Margins, TableDraw};
use crate::Result;
use crate::data::{Labelling, Prepared};
use crate::inference::null::{Motion, Moves, Null};
use crate::linalg::kernels::LeadingEigen;
use crate::linalg::{Patched, offsets, row_major, stacked};
use crate::resample::{Groups, Order};
use crate::whitening::Tables;

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Items {
    /// Each item's number of levels, and its code in each row.
    sizes: Vec<usize>,
    codes: Vec<Vec<u32>>,
    /// If tables are drawn: the weight of each row, the margins, and for each item the code of each of their labels.
    drawn: Option<(Vec<f64>, Margins, Vec<Vec<u32>>)>,
    /// For each ridge, the roots of the items and the earlier vectors.
    by_ridge: Vec<(Vec<Patched>, Array2<f64>)>,
}

impl Stage {
    /// `roots` are those of the items at each ridge of `readouts`.
    pub(super) fn of_items(
        prepared: &Prepared,
        null: &Null,
        readouts: Readouts,
        roots: Vec<Vec<Patched>>,
    ) -> Result<Self> {
        let groups = null.exchanged().expect("the cases move as they are");
        let may_draw = null.is_drawn;
        let (data, sample) = prepared.sample()?;
        let blocks = &prepared.layout.blocks;
        let (sizes, total): (Vec<usize>, _) =
            (blocks.iter().map(|block| block.columns.len()).collect(), sample.total());
        let mut codes: Vec<Vec<u32>> =
            blocks.iter().map(|block| block.codes(data, sample.rows(0..sample.len()))).collect();
        let tables = Tables::new(&sizes, &codes, sample.all_weights());
        let count = readouts.by_ridge[0].columns.len() - 1;
        let with_earlier = |roots: Vec<Patched>| {
            let none = Array2::zeros((sizes.iter().sum(), 0));
            let solver = &mut LeadingEigen::default();
            let earlier = match count {
                0 => none,
                _ if readouts.is_singular => stacked(count, &tables.singular(&roots, count, solver)?.1),
                _ => row_major(tables.leading(&roots, count, &none, solver).vectors),
            };
            Ok((roots, earlier))
        };
        let by_ridge = roots.into_iter().map(with_earlier).collect::<Result<_>>()?;

        let levels: Vec<Labelling> =
            codes.iter().map(|codes| Labelling::of(codes.iter().map(|&code| code as usize))).collect();
        let draws = if levels.iter().all(|levels| levels.count <= MOST_LEVELS) {
            Levels::choice(&readouts, &levels, groups, total, may_draw).is_some_and(|(_, draws)| draws)
        } else {
            let (counting, drawing) = Levels::costs(&readouts, &levels, groups, total);
            may_draw && drawing < counting
        };
        let mut moves = Vec::new();
        let mut drawn = None;
        if draws {
            let weights: Vec<f64> = sample.pairs().map(|(_, weight)| weight).collect();
            let of_labels = levels
                .iter()
                .zip(&codes)
                .map(|(levels, codes)| levels.firsts().into_iter().map(|first| codes[first]).collect());
            drawn = Some((weights.clone(), Margins::new(&levels, groups, &weights), of_labels.collect()));
        } else {
            let cases = sample.cases(2 * sizes.len().pow(2))?;
            codes.iter_mut().for_each(|codes| *codes = cases.iter().map(|&position| codes[position]).collect());
            moves = groups.iter().map(|groups| Groups::new(&groups.select(&cases))).collect();
        }
        let cost = 100.0 * (codes[0].len() * sizes.len()) as f64;
        Ok(Self {
            readouts,
            moves: Moves { motion: Motion::Shuffles(moves), leaders: (0..sizes.len()).collect() },
            kernel: Kernel::Items(Items { sizes, codes, drawn, by_ridge }),
            cost,
        })
    }
}

impl Items {
    pub(super) fn workspace_size(&self) -> f64 {
        (2 * self.codes[0].len() * self.sizes.len().pow(2) + 200 * self.sizes.iter().sum::<usize>()) as f64
    }
}

pub(super) struct ItemSpace<'a> {
    items: &'a Items,
    readouts: &'a Readouts,
    groups: &'a [Groups],
    codes: Vec<Vec<u32>>,
    weights: Vec<f64>,
    draw: Option<TableDraw>,
    solver: LeadingEigen,
}

impl<'a> ItemSpace<'a> {
    pub(super) fn new(items: &'a Items, readouts: &'a Readouts, moves: &'a Moves) -> Self {
        let groups = moves.groups().expect("only shuffled cases are counted");
        let draw = items.drawn.as_ref().map(|(_, margins, _)| TableDraw::new(margins));
        Self {
            items,
            readouts,
            groups,
            codes: items.codes.clone(),
            weights: Vec::new(),
            draw,
            solver: LeadingEigen::rough(),
        }
    }

    fn tables(&mut self, mut order: Order) -> Tables {
        let Self { items, codes, weights, groups, draw, .. } = self;
        let Some((observed, _, of_labels)) = &items.drawn else {
            for (set, (source, target)) in items.codes.iter().zip(codes.iter_mut()).enumerate().skip(1) {
                order.arrange(set, &groups[set], source, target, &mut Vec::new());
            }
            return Tables::new(&items.sizes, codes, None);
        };
        let (Order::Drawn(stream), Some(draw)) = (&mut order, draw) else {
            return Tables::new(&items.sizes, &items.codes, Some(observed));
        };
        let labels = offsets(of_labels.iter().map(Vec::len));
        codes.iter_mut().for_each(Vec::clear);
        weights.clear();
        draw.draw(&labels, stream, |earlier, last, count| {
            if earlier.len() + 1 == labels.len() {
                for (set, label) in earlier.iter().chain([&last]).enumerate() {
                    codes[set].push(of_labels[set][label - labels[set].start]);
                }
                weights.push(count);
            }
        });
        Tables::new(&items.sizes, codes, Some(weights))
    }

    /// Fills the wanted columns of `row` for one replicate.
    pub(super) fn read(&mut self, order: Order, wanted: &impl Fn(usize) -> bool, row: &mut [f64]) -> Result<()> {
        let tables = self.tables(order);
        let levels = offsets(self.items.sizes.iter().copied());
        for (readout, (roots, earlier)) in self.readouts.by_ridge.iter().zip(&self.items.by_ridge) {
            if let Some(column) = readout.overall.filter(|&column| wanted(column)) {
                row[column] = tables.sum_of_squares(roots);
            }
            for (a, column) in
                readout.columns.iter().enumerate().filter_map(|(a, column)| Some((a, column.filter(|&c| wanted(c))?)))
            {
                let earlier = earlier.slice(s![.., ..a]);
                row[column] = if self.readouts.is_singular || (roots.len() == 2 && a == 0) {
                    let restricted = |(root, own): (&Patched, &Range<usize>)| {
                        let side = earlier.slice(s![own.clone(), ..]);
                        root.times_patched(&Patched::identity_less(side.to_owned(), side.to_owned()))
                    };
                    tables
                        .singular(&roots.iter().zip(&levels).map(restricted).collect::<Vec<_>>(), 1, &mut self.solver)?
                        .0[0]
                } else {
                    tables.leading(roots, 1, &earlier, &mut self.solver).values[0]
                };
            }
        }
        Ok(())
    }
}
