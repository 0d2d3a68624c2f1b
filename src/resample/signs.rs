//! Random signs for rows, or for clusters of them.

use super::Order;
use crate::data::Labelling;
use crate::linalg::kernels::Panel;

/// Which rows share a sign.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Signs {
    /// The unit of each row. Empty if each has its own.
    units: Vec<u32>,
    count: usize,
}

impl Signs {
    pub(crate) fn new(units: &Labelling) -> Self {
        let shared = units.labels.iter().filter(|_| units.count < units.labels.len());
        Self { units: shared.map(|&unit| unit as u32).collect(), count: units.count }
    }

    /// Draws the signs of one set, as an order of the rows of [`with_negatives`]: row i of n becomes
    /// row n + i where it is flipped. So the kernels that gather shuffled rows serve flips too.
    pub(crate) fn arrange(&self, order: &mut Order, target: &mut [u32], scratch: &mut Vec<u32>) {
        let rows = target.len() as u32;
        let Order::Drawn(stream) = order else {
            return target.iter_mut().zip(0..).for_each(|(target, row)| *target = row);
        };
        scratch.resize(self.count, 0);
        for offsets in scratch.chunks_mut(32) {
            let coins = (stream.coins() >> 32) as u32;
            offsets.iter_mut().zip(0u32..).for_each(|(offset, bit)| *offset = (coins >> bit & 1) * rows);
        }
        if self.units.is_empty() {
            target.iter_mut().zip(&*scratch).zip(0..).for_each(|((target, offset), row)| *target = row + offset);
        } else {
            let rows = target.iter_mut().zip(&self.units).zip(0..);
            rows.for_each(|((target, &unit), row)| *target = row + scratch[unit as usize]);
        }
    }
}

/// The rows of `part`, and under them their negatives.
pub(crate) fn with_negatives(part: &Panel) -> Panel {
    let mut both = Panel::tight(2 * part.rows(), part.columns());
    for row in 0..part.rows() {
        both.row_mut(row).copy_from_slice(part.row(row));
        both.row_mut(part.rows() + row).iter_mut().zip(part.row(row)).for_each(|(to, x)| *to = -x);
    }
    both
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resample::Stream;

    fn drawn(units: &Labelling, replicate: usize) -> Vec<bool> {
        let mut order = vec![0; units.labels.len()];
        Signs::new(units).arrange(&mut Order::Drawn(Stream::new(1, replicate)), &mut order, &mut Vec::new());
        assert!(order.iter().enumerate().all(|(row, &source)| source as usize % order.len() == row));
        order.iter().map(|&source| source as usize >= order.len()).collect()
    }

    #[test]
    fn signs_are_fair_and_independent() {
        let all: Vec<_> = (0..4000).map(|replicate| drawn(&Labelling::distinct(70), replicate)).collect();
        let share =
            |event: &dyn Fn(&Vec<bool>) -> bool| all.iter().filter(|signs| event(signs)).count() as f64 / 4000.0;
        for i in 0..70 {
            assert!((share(&|signs| signs[i]) - 0.5).abs() < 0.035);
            (0..i).for_each(|j| assert!((share(&|signs| signs[i] == signs[j]) - 0.5).abs() < 0.04));
        }
    }

    #[test]
    fn a_cluster_has_one_sign() {
        let units = Labelling::of((0..120).map(|row| row % 40));
        let own = drawn(&Labelling::distinct(40), 7);
        assert_eq!(drawn(&units, 7), own.repeat(3));
    }
}
