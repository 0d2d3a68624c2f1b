//! The kernel for dense sets: gathers shuffled rows straight into the panel of the product.

use std::ops::Range;

use crate::linalg::kernels::{Factor, Panel, Stairs};
use crate::linalg::spans;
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
    panel: Panel,
    sums: Panel,
}

impl<'a> RowSpace<'a> {
    pub(super) fn new(parts: &'a [Panel], sets: &'a [Range<usize>], groups: &'a [Groups]) -> Self {
        let (size, stairs) = (sets[sets.len() - 1].end, Stairs::below(sets));
        let (arrangement, panel) =
            (Arrangement::new(sets.len(), parts[0].rows()), Panel::for_gathering(stairs.depth(), size));
        Self { parts, sets, groups, arrangement, stairs, panel, sums: Panel::zeros(size, size) }
    }

    /// The cross-products of the shuffled sets, in the blocks under the diagonal.
    pub(super) fn cross_products(&mut self, order: Order) -> Factor<'_> {
        self.arrangement.draw(order, self.groups);
        let cases = self.parts[0].rows();
        for span in spans(0..cases, cases.div_ceil(cases.div_ceil(self.stairs.depth()).max(1))) {
            for ((part, set), order) in self.parts.iter().zip(self.sets).zip(&self.arrangement.orders) {
                self.panel.gather(set.start, part, &order[span.clone()]);
            }
            self.stairs.add(&mut self.sums, &self.panel, span.len(), span.start == 0);
        }
        Factor::at(&self.sums, 0, 0)
    }
}
