//! Soft thresholds, which turn a gradient into sparse weights of length 1.

use crate::linalg::kernels::{dot, vectorized};
use crate::{Error, Result};

/// Columns whose gradients differ by less than this share are equal.
const TIE: f64 = 1e-12;

/// What the number that is given for each set means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Selection {
    /// c bounds the sum of the absolute weights by max(1, c√p).
    Sparsity,
    /// So many columns are kept.
    Keep,
}

/// The constraint on one set.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Limit {
    Norm(f64),
    Count(usize),
}

impl Selection {
    /// The value that leaves a set dense, whatever its width.
    pub(crate) fn dense(self) -> f64 {
        if self == Self::Keep { f64::from(u32::MAX) } else { 1.0 }
    }

    pub(crate) fn check(self, value: f64) -> Result<()> {
        match self {
            Self::Sparsity if !(value > 0.0 && value <= 1.0) => {
                Err(Error::option("sparsity", format!("must lie above 0 and be at most 1, but has {value}")))
            }
            Self::Keep if !(value >= 1.0 && value.fract() == 0.0) => {
                Err(Error::option("keep", format!("must be a whole number of columns, at least 1, but has {value}")))
            }
            _ => Ok(()),
        }
    }

    /// For sets of these `widths`, in one `component`. The `values` are those of each in turn, and the last serve the rest.
    pub(crate) fn limits(
        self,
        values: &[f64],
        component: usize,
        widths: impl ExactSizeIterator<Item = usize>,
    ) -> Vec<Limit> {
        let values = &values[(component * widths.len()).min(values.len() - widths.len())..];
        let limit = |(&value, width): (&f64, usize)| match self {
            Self::Sparsity => Limit::Norm((value * (width as f64).sqrt()).max(1.0)),
            Self::Keep => Limit::Count(value as usize),
        };
        values.iter().zip(widths).map(limit).collect()
    }
}

impl Limit {
    /// Replaces a gradient by its weights. `share` is the last threshold over the largest gradient, and a good start.
    pub(super) fn apply(self, gradient: &mut [f64], share: &mut f64, scratch: &mut Vec<u64>) {
        let largest = vectorized(
            #[inline(always)]
            || f64::from_bits(gradient.iter().fold(0, |most, x| x.abs().to_bits().max(most))),
        );
        if largest < 1e-100 {
            return gradient.fill(0.0);
        }
        let threshold = match self {
            Self::Count(count) => next_largest(gradient, count, *share * largest, scratch),
            Self::Norm(bound) => match within_bound(gradient, bound, largest, *share * largest) {
                Some(threshold) => threshold,
                None => return keep_first_of_ties(gradient, largest, (bound * bound + 1e-9) as usize),
            },
        };
        *share = threshold / largest;
        vectorized(
            #[inline(always)]
            || gradient.iter_mut().for_each(|x| *x -= x.clamp(-threshold, threshold)),
        );
        let unit = dot(gradient, gradient).sqrt().recip();
        vectorized(
            #[inline(always)]
            || gradient.iter_mut().for_each(|x| *x *= unit),
        );
    }
}

/// The largest size under the `count` largest. Columns that tie with the last of those are kept too.
fn next_largest(gradient: &[f64], count: usize, guess: f64, scratch: &mut Vec<u64>) -> f64 {
    if count >= gradient.len() {
        return 0.0;
    }
    // Sizes order as their bits do. Those far under the guess seldom matter.
    scratch.resize(gradient.len() + 1, 0);
    for floor in [0.8 * guess, 0.0] {
        let mut found = 0;
        for x in gradient {
            scratch[found] = x.abs().to_bits();
            found += usize::from(x.abs() >= floor);
        }
        if found > count {
            let (under, last, _) = scratch[..found].select_nth_unstable(found - count);
            let cut = (f64::from_bits(*last) * (1.0 - TIE)).to_bits();
            if let Some(next) = under.iter().copied().filter(|&size| size < cut).max() {
                return f64::from_bits(next);
            }
        }
    }
    0.0
}

/// How many sizes exceed `threshold`, and the sums of their excesses and of the squares of those.
fn excesses(gradient: &[f64], threshold: f64) -> [f64; 3] {
    vectorized(
        #[inline(always)]
        || {
            let mut lanes = [[0.0; 8]; 3];
            let (whole, rest) = gradient.as_chunks::<8>();
            let mut last = [0.0; 8];
            last[..rest.len()].copy_from_slice(rest);
            for chunk in whole.iter().chain([&last]) {
                for (lane, x) in chunk.iter().enumerate() {
                    let (excess, counts) = if x.abs() > threshold { (x.abs() - threshold, 1.0) } else { (0.0, 0.0) };
                    lanes[0][lane] += counts;
                    lanes[1][lane] += excess;
                    lanes[2][lane] += excess * excess;
                }
            }
            lanes.map(|lanes| lanes.iter().sum())
        },
    )
}

/// The least threshold after which the 1-norm is at most `bound` times the 2-norm. `None` if too many tie for the largest.
///
/// For a given set of kept columns it solves a quadratic. Bisection guards the search for that set.
fn within_bound(gradient: &[f64], bound: f64, largest: f64, guess: f64) -> Option<f64> {
    let mut low = 0.0;
    let mut high = largest * (1.0 - TIE);
    let square = bound * bound;
    let mut threshold = guess.clamp(low, high);
    let mut solved_for = f64::NAN;
    let mut has_low = false;
    for _ in 0..200 {
        let [count, sum, squares] = excesses(gradient, threshold);
        let is_within = sum * sum <= square * squares;
        if count == solved_for || (is_within && threshold == 0.0) {
            return Some(threshold);
        }
        (low, high, has_low) = if is_within { (low, threshold, has_low) } else { (threshold, high, true) };
        if !is_within && (square <= 1.0 || excesses_tie(count, sum, squares)) && count >= square {
            return None;
        }
        let step = (sum - bound * ((count * squares - sum * sum).max(0.0) / (count - square)).sqrt()) / count;
        (threshold, solved_for) = match threshold + step {
            next if count > square && (low..=high).contains(&next) => (next, count),
            next if count > square && next < 0.0 && !has_low => (0.0, f64::NAN),
            _ if !has_low && high < 1e-3 * largest => (0.0, f64::NAN),
            _ => ((low + high) / 2.0, f64::NAN),
        };
    }
    (high < largest * (1.0 - TIE)).then_some(high)
}

/// Whether all kept columns are as large as the largest.
fn excesses_tie(count: f64, sum: f64, squares: f64) -> bool {
    count * squares - sum * sum <= 1e-14 * sum * sum
}

/// Equal weights on the first `count` of the largest columns: no more of them fit under the bound.
fn keep_first_of_ties(gradient: &mut [f64], largest: f64, count: usize) {
    let mut kept = 0;
    for x in gradient.iter_mut() {
        let is_kept = kept < count && x.abs() >= largest * (1.0 - 1e-6);
        *x = if is_kept { x.signum() } else { 0.0 };
        kept += usize::from(is_kept);
    }
    gradient.iter_mut().for_each(|x| *x /= (kept as f64).sqrt());
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn weights(limit: Limit, gradient: &[f64], mut share: f64) -> Vec<f64> {
        let mut weights = gradient.to_vec();
        limit.apply(&mut weights, &mut share, &mut Vec::new());
        weights
    }

    proptest! {
        #[test]
        fn weights_meet_their_limit_from_any_start(
            gradient in prop::collection::vec((-6i32..7).prop_map(f64::from), 1..30),
            bound in 1.0..5.0f64,
            count in 1..9usize,
            share in 0.0..1.0f64,
        ) {
            prop_assume!(gradient.iter().any(|&x| x != 0.0));
            for limit in [Limit::Norm(bound), Limit::Count(count)] {
                let found = weights(limit, &gradient, share);
                let cold = weights(limit, &gradient, 0.0);
                prop_assert!((dot(&found, &found) - 1.0).abs() < 1e-12);
                prop_assert!(found.iter().zip(&cold).all(|(x, y)| (x - y).abs() < 1e-7));
            }
            let norm: f64 = weights(Limit::Norm(bound), &gradient, share).iter().map(|x| x.abs()).sum();
            prop_assert!(norm <= bound + 1e-9);
            let filled = |x: &[f64]| x.iter().filter(|&&x| x != 0.0).count();
            prop_assert!(filled(&weights(Limit::Count(count), &gradient, share)) >= count.min(filled(&gradient)));
        }
    }
}
