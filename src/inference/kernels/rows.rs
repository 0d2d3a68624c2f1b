//! The kernel for dense sets: gathers moved rows straight into the panel of the product.

use std::ops::Range;

use super::arrangement::Arrangement;
use super::readout::Readouts;
use super::refined::{Shortcut, ShortcutSpace};
use super::spectrum::Spectrum;
use crate::inference::null::Moves;
use crate::linalg::even_spans;
use crate::linalg::kernels::{Factor, Lines, Panel, Stairs, add_block};
use crate::resample::Order;

pub(super) struct RowSpace<'a> {
    parts: &'a [Panel],
    sets: &'a [Range<usize>],
    moves: &'a Moves,
    arrangement: Arrangement,
    stairs: Stairs,
    /// Whether only the second of two sets is gathered.
    is_pair: bool,
    panel: Panel,
    sums: Panel,
    shortcut: Option<ShortcutSpace<'a>>,
}

impl<'a> RowSpace<'a> {
    pub(super) fn new(
        parts: &'a [Panel],
        readouts: &'a Readouts,
        moves: &'a Moves,
        shortcut: Option<&'a Shortcut>,
    ) -> Self {
        let sets = &readouts.sets[..];
        let shortcut = shortcut.map(|shortcut| ShortcutSpace::new(shortcut, parts, readouts));
        let size = sets[sets.len() - 1].end;
        let stairs = Stairs::below(sets);
        let arrangement = Arrangement::new(sets.len(), parts[0].rows());
        let is_pair = sets.len() == 2 && stairs.is_tiled();
        let panel = Panel::for_gathering(stairs.depth(), if is_pair { sets[1].len() } else { size });
        Self { parts, sets, moves, arrangement, stairs, is_pair, panel, sums: Panel::zeros(size, size), shortcut }
    }

    /// Fills the wanted columns of `row` for one replicate.
    pub(super) fn read(
        &mut self,
        order: Order,
        spectrum: &mut Spectrum,
        wanted: &impl Fn(usize) -> bool,
        row: &mut [f64],
    ) {
        self.arrangement.draw(order, self.moves);
        if !self.shortcut.as_mut().is_some_and(|shortcut| shortcut.read(&self.arrangement.orders, wanted, row)) {
            spectrum.read(self.cross_products(), wanted, row);
        }
    }

    /// The cross-products of the shuffled sets, in the blocks under the diagonal.
    fn cross_products(&mut self) -> Factor<'_> {
        let cases = self.parts[0].rows();
        let mut ahead = Vec::new();
        for span in even_spans(cases, self.stairs.depth()) {
            let sources = || self.parts.iter().zip(&self.arrangement.orders);
            ahead.clear();
            for (part, order) in sources() {
                ahead.extend(Lines::of(part, &order[span.end..]));
            }
            if self.is_pair {
                self.panel.gather(0, &self.parts[1], &self.arrangement.orders[1][span.clone()]);
                add_block(&mut self.sums, &self.panel, &self.parts[0], span.clone(), &ahead);
                continue;
            }
            for ((part, order), set) in sources().zip(self.sets) {
                self.panel.gather(set.start, part, &order[span.clone()]);
            }
            self.stairs.add(&mut self.sums, &self.panel, span.len(), span.start == 0, &ahead);
        }
        Factor::at(&self.sums, 0, 0)
    }
}
