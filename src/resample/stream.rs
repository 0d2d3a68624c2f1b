//! Random streams. Seeded results must never change, so the generator is named, the draws are
//! written out here, and tests pin their values.

use std::hash::{BuildHasher, RandomState};

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::linalg::kernels::mix;

/// A seed from the system's entropy, small enough for a signed 64-bit integer.
pub(crate) fn fresh_seed() -> u64 {
    // Forked children inherit the hasher's keys, so the process and the time go in too.
    RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now())) >> 1
}

/// The random numbers of one replicate.
#[derive(Debug, Clone)]
pub(crate) struct Stream(Xoshiro256PlusPlus);

impl Stream {
    pub(crate) fn new(seed: u64, replicate: usize) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(mix(mix(seed).wrapping_add(replicate as u64))))
    }

    /// Sixty-four fair coins.
    #[inline(always)]
    pub(crate) fn coins(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A number strictly between 0 and 1.
    #[inline(always)]
    pub(crate) fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as i64 as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// Two such numbers from one word, of 32 bits each.
    #[inline(always)]
    pub(crate) fn coarse_pair(&mut self) -> (f64, f64) {
        let word = self.0.next_u64();
        let unit = |half: u32| (f64::from(half) + 0.5) / (1u64 << 32) as f64;
        (unit((word >> 32) as u32), unit(word as u32))
    }

    /// A number below each bound, all from one word and without bias (Brackett-Rozinsky and
    /// Lemire). The product of the bounds must fit in a word.
    #[inline(always)]
    pub(crate) fn below<const N: usize>(&mut self, bounds: [u64; N]) -> [usize; N] {
        let product: u64 = bounds.iter().product();
        loop {
            let mut rest = self.0.next_u64();
            let mut draws = [0; N];
            for (draw, bound) in draws.iter_mut().zip(bounds) {
                let wide = u128::from(rest) * u128::from(bound);
                (*draw, rest) = ((wide >> 64) as usize, wide as u64);
            }
            if rest >= product || rest >= product.wrapping_neg() % product {
                return draws;
            }
        }
    }

    /// Calls `take` with each of `count` numbers below `bound`.
    #[inline(always)]
    pub(crate) fn repeat_below(&mut self, bound: usize, count: usize, mut take: impl FnMut(usize)) {
        let batches = if bound <= 1 << 14 { count / 4 } else { 0 };
        (0..batches).for_each(|_| self.below([bound as u64; 4]).into_iter().for_each(&mut take));
        (4 * batches..count).for_each(|_| take(self.below([bound as u64])[0]));
    }

    /// The shuffle of Fisher and Yates.
    pub(crate) fn shuffle<T>(&mut self, values: &mut [T]) {
        // A local copy stays in registers.
        let mut stream = self.clone();
        let left = stream.settle::<1, T>(values, 1 << 28);
        let left = stream.settle::<2, T>(left, 1 << 14);
        let left = stream.settle::<4, T>(left, 4);
        stream.settle::<1, T>(left, 1);
        *self = stream;
    }

    /// Draws the last places, N at a time, while more than `until` are left.
    #[inline(always)]
    fn settle<'a, const N: usize, T>(&mut self, mut values: &'a mut [T], until: usize) -> &'a mut [T] {
        while values.len() > until {
            let len = values.len();
            for (i, drawn) in self.below::<N>(std::array::from_fn(|i| (len - i) as u64)).into_iter().enumerate() {
                values.swap(len - 1 - i, drawn);
            }
            values = &mut values[..len - N];
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn streams_are_pinned() {
        let mut values: Vec<u8> = (0..10).collect();
        let mut stream = Stream::new(1, 2);
        stream.shuffle(&mut values);
        assert_eq!((&values[..], stream.below([1_000_000])), (&[1, 5, 6, 3, 8, 4, 0, 9, 2, 7][..], [336_051]));
    }

    #[test]
    fn all_orders_are_equally_likely() {
        let mut seen = HashMap::new();
        for replicate in 0..72_000 {
            let mut values = [0, 1, 2, 3, 4, 5];
            Stream::new(3, replicate).shuffle(&mut values);
            *seen.entry(values).or_insert(0.0) += 1.0;
        }
        let chi_square: f64 = seen.values().map(|count: &f64| (count - 100.0).powi(2) / 100.0).sum();
        assert_eq!(seen.len(), 720);
        assert!((chi_square - 719.0).abs() < 4.0 * 38.0, "{chi_square}");
    }

    #[test]
    fn a_long_shuffle_leaves_no_trace_of_the_order() {
        let n = 40_000;
        for replicate in 0..20 {
            let mut values: Vec<usize> = (0..n).collect();
            Stream::new(4, replicate).shuffle(&mut values);
            let centred = |i: usize| (i as f64 + 0.5) / n as f64 - 0.5;
            let correlation: f64 =
                values.iter().enumerate().map(|(i, &j)| 12.0 * centred(i) * centred(j) / n as f64).sum();
            assert!(correlation.abs() < 4.0 / 200.0);
            values.sort_unstable();
            assert!(values.into_iter().eq(0..n));
        }
    }
}
