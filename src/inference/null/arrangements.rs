//! How many distinct replicates a design allows, which bounds its p-values from below.

use std::iter::Product;

use ndarray::ArrayView1;

use super::Way;
use crate::Warning;
use crate::data::Labelling;
use crate::inference::pvalues::tie_floor;
use crate::resample::ln_factorial;

/// The largest value of a null must recur this often to tell how many arrangements give it.
const FEWEST_TIES: usize = 10;

#[derive(Clone, Copy)]
pub(crate) struct Arrangements {
    way: Way,
    logarithm: f64,
}

impl Arrangements {
    /// The caller's own orders, of which nothing is known.
    pub(crate) const GIVEN: Self = Self { way: Way::Shuffle, logarithm: f64::INFINITY };

    /// Of a set that is shuffled within `groups`, which `equals` split into equal rows. `count` gives the cases at a position.
    pub(super) fn of_shuffles(groups: &Labelling, equals: Option<&Labelling>, count: impl Fn(usize) -> f64) -> Self {
        let orders = |groups: &Labelling| groups.totals(&count).into_iter().map(ln_factorial).sum::<f64>();
        Self { way: Way::Shuffle, logarithm: orders(groups) - equals.map_or(0.0, orders) }
    }

    /// Of a set whose `units` are flipped. To flip all of them changes nothing.
    pub(super) fn of_flips(units: &Labelling) -> Self {
        Self { way: Way::Flip, logarithm: units.count.saturating_sub(1) as f64 * std::f64::consts::LN_2 }
    }

    pub(super) fn or_fewer(self, other: Self) -> Self {
        if other.logarithm < self.logarithm { other } else { self }
    }

    /// Warns if there are fewer than `requested`. Several may give one value, as when two groups of one
    /// size change names. The ties at the top of the `null` tell how many.
    pub(crate) fn warning(self, requested: usize, null: ArrayView1<f64>) -> Option<Warning> {
        let all = self.logarithm.exp().round();
        if all >= requested as f64 {
            return None;
        }
        let drawn = || null.iter().copied().filter(|value| !value.is_nan());
        let top = drawn().fold(f64::NEG_INFINITY, f64::max);
        let ties = drawn().filter(|&value| value >= tie_floor(top, 0.0)).count();
        // One arrangement alone recurs about this often.
        let expected = drawn().count() as f64 / all;
        let is_chance = ties < FEWEST_TIES || (ties as f64) < expected + 3.0 * expected.sqrt();
        let alike = if is_chance { 1.0 } else { (all * ties as f64 / drawn().count() as f64).round() };
        let distinct = (all / alike.max(1.0)).round() as u64;
        Some(match self.way {
            Way::Shuffle => Warning::FewShuffles { distinct, requested },
            Way::Flip => Warning::FewFlips { distinct, requested },
        })
    }
}

/// Of sets that each move on their own.
impl Product for Arrangements {
    fn product<I: Iterator<Item = Self>>(each: I) -> Self {
        let none = Self { way: Way::Shuffle, logarithm: 0.0 };
        each.fold(none, |all, own| Self { way: own.way, logarithm: all.logarithm + own.logarithm })
    }
}
