//! Where the rows of each set go in one replicate.

use crate::inference::null::Moves;
use crate::resample::Order;

/// The order of each set's rows in one replicate.
#[derive(Clone)]
pub(super) struct Arrangement {
    /// The first stays as it is. An entry past the last row stands for a flipped row.
    pub orders: Vec<Vec<u32>>,
    /// For each set, the sign of each row, once they have been taken. Empty for shuffles.
    pub signs: Vec<Vec<f64>>,
    scratch: Vec<u32>,
}

impl Arrangement {
    pub(super) fn new(sets: usize, cases: usize) -> Self {
        Self { orders: vec![(0..cases as u32).collect(); sets], signs: Vec::new(), scratch: Vec::new() }
    }

    /// Each set moves as its leader does.
    pub(super) fn draw(&mut self, mut order: Order, moves: &Moves) {
        for (set, &leader) in moves.leaders.iter().enumerate().skip(1) {
            let (earlier, rest) = self.orders.split_at_mut(set);
            if leader == set {
                moves.arrange(&mut order, set, &earlier[0], &mut rest[0], &mut self.scratch);
            } else {
                rest[0].copy_from_slice(&earlier[leader]);
            }
        }
    }

    /// [`Self::draw`], with flipped rows left in their order and marked in `signs`.
    pub(super) fn draw_with_signs(&mut self, order: Order, moves: &Moves) {
        self.draw(order, moves);
        if self.signs.is_empty() && moves.negates() {
            self.signs = vec![vec![1.0; self.orders[0].len()]; self.orders.len()];
        }
        for (order, signs) in self.orders.iter_mut().zip(&mut self.signs) {
            for ((source, sign), row) in order.iter_mut().zip(signs).zip(0..) {
                *sign = if std::mem::replace(source, row) == row { 1.0 } else { -1.0 };
            }
        }
    }
}
