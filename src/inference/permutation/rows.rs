//! The kernel for dense sets: gathers shuffled rows straight into the panel of the product.

use std::ops::Range;

use super::refined::{Shortcut, ShortcutSpace};
use super::spectrum::Spectrum;
use super::stage::Shape;
use crate::linalg::even_spans;
use crate::linalg::kernels::{Factor, Lines, Panel, Stairs, add_block};
use crate::resample::{Groups, Order};

/// The order of each set's rows in one replicate.
#[derive(Clone)]
pub(super) struct Arrangement {
    /// The first stays as it is.
    pub orders: Vec<Vec<u32>>,
    scratch: Vec<u32>,
}

impl Arrangement {
    pub(super) fn new(sets: usize, cases: usize) -> Self {
        Self { orders: vec![(0..cases as u32).collect(); sets], scratch: Vec::new() }
    }

    pub(super) fn draw(&mut self, mut order: Order, groups: &[Groups]) {
        let (still, moved) = self.orders.split_at_mut(1);
        for (index, target) in moved.iter_mut().enumerate() {
            order.arrange(index + 1, &groups[index + 1], &still[0], target, &mut self.scratch);
        }
    }
}

pub(super) struct RowSpace<'a> {
    parts: &'a [Panel],
    sets: &'a [Range<usize>],
    groups: &'a [Groups],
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
        shape: &'a Shape,
        groups: &'a [Groups],
        shortcut: Option<&'a Shortcut>,
    ) -> Self {
        let (sets, shortcut) = (&shape.sets[..], shortcut.map(|shortcut| ShortcutSpace::new(shortcut, parts, shape)));
        let (size, stairs) = (sets[sets.len() - 1].end, Stairs::below(sets));
        let (arrangement, is_pair) =
            (Arrangement::new(sets.len(), parts[0].rows()), sets.len() == 2 && stairs.is_tiled());
        let panel = Panel::for_gathering(stairs.depth(), if is_pair { sets[1].len() } else { size });
        Self { parts, sets, groups, arrangement, stairs, is_pair, panel, sums: Panel::zeros(size, size), shortcut }
    }

    /// Fills the wanted columns of `row` for one replicate.
    pub(super) fn read(
        &mut self,
        order: Order,
        spectrum: &mut Spectrum,
        wanted: &impl Fn(usize) -> bool,
        row: &mut [f64],
    ) {
        self.arrangement.draw(order, self.groups);
        if !self.shortcut.as_mut().is_some_and(|shortcut| shortcut.read(&self.arrangement.orders, wanted, row)) {
            spectrum.read(self.cross_products(), wanted, row);
        }
    }

    /// The cross-products of the shuffled sets, in the blocks under the diagonal.
    fn cross_products(&mut self) -> Factor<'_> {
        let (cases, mut ahead) = (self.parts[0].rows(), Vec::new());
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
