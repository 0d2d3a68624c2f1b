//! Exact hypergeometric and binomial draws, at a cost that does not grow with the counts.
//!
//! Both use Stadlober's ratio of uniforms. Counts are whole numbers below 1e15. Logarithms are
//! libm's or our own, which round alike on every platform.

use std::sync::LazyLock;

use libm::{lgamma, log, log1p};

use super::Stream;

const TABLED: usize = 1 << 16;
/// Among huge counts, the cells below this are still looked up.
const SMALL: f64 = 1024.0;
static LN_FACTORIALS: LazyLock<Vec<f64>> = LazyLock::new(|| (0..TABLED).map(|k| lgamma(k as f64 + 1.0)).collect());

pub(crate) fn ln_factorial(k: f64) -> f64 {
    LN_FACTORIALS.get(k as usize).copied().unwrap_or_else(|| lgamma(k + 1.0))
}

/// ln((a + step)! / a!), without the cancellation of two huge logarithms.
fn ln_factorial_ratio(a: f64, step: f64) -> f64 {
    let b = a + step;
    if a.min(b) < SMALL {
        return ln_factorial(b) - ln_factorial(a);
    }
    step * (log(b) - 1.0) + (a + 0.5) * log1p(step / a) - step / (12.0 * a * b)
}

/// The logarithm of a normal positive number, to 1e-12, without a branch.
#[inline(always)]
fn quick_log(x: f64) -> f64 {
    let exponent = (x.to_bits() as i64 - std::f64::consts::FRAC_1_SQRT_2.to_bits() as i64) >> 52;
    let near_one = f64::from_bits((x.to_bits() as i64 - (exponent << 52)) as u64);
    let z = (near_one - 1.0) / (near_one + 1.0);
    let z2 = z * z;
    let z4 = (z * z) * (z * z);
    let low = (2.0 + z2 * (2.0 / 3.0)) + z4 * (2.0 / 5.0 + z2 * (2.0 / 7.0));
    let high = (2.0 / 9.0 + z2 * (2.0 / 11.0)) + z4 * (2.0 / 13.0);
    exponent as f64 * std::f64::consts::LN_2 + z * (low + z4 * z4 * high)
}

/// Rounds down a number that is not negative, without a library call.
#[inline(always)]
fn whole(x: f64) -> f64 {
    x as i64 as f64
}

/// A distribution on 0..=`most` in which P(mode + d) is proportional to odds^d / Π (cell ± d)!,
/// with + for the first half of the cells.
struct Law<const N: usize> {
    mean: f64,
    variance: f64,
    mode: f64,
    most: f64,
    odds: f64,
    cells: [f64; N],
}

impl<const N: usize> Law<N> {
    #[inline(always)]
    fn draw(&self, stream: &mut Stream) -> f64 {
        let sign = |i: usize| if i < N / 2 { 1.0 } else { -1.0 };
        let table = &LN_FACTORIALS[..TABLED];
        // Small cells are looked up. Large ones share one cubic in d, whose error has a bound.
        let is_small = |cell: f64| cell < SMALL;
        let mut odds = self.odds;
        let mut quadratic = 0.0;
        let mut cubic = 0.0;
        let mut finest = 0.0f64;
        for (i, &cell) in self.cells.iter().enumerate().filter(|(_, cell)| !is_small(**cell)) {
            let inverse = (cell + 0.5).recip();
            odds *= if i < N / 2 { inverse } else { cell + 0.5 };
            quadratic -= inverse / 2.0;
            cubic += sign(i) * inverse * inverse * (1.0 / 6.0);
            finest = if inverse > finest { inverse } else { finest };
        }
        let linear = log(odds);
        let width = hat_width(self.variance);
        loop {
            let u = stream.uniform();
            let x = self.mean + 0.5 + width * (stream.uniform() - 0.5) / u;
            if x < 0.0 || x >= self.most + 1.0 {
                continue;
            }
            let d = whole(x) - self.mode;
            let reach = d.abs() * finest;
            if reach <= 0.5 && (d.abs() < SMALL || !self.cells.iter().any(|&cell| is_small(cell))) {
                let mut near = d * (linear + d * (quadratic + d * cubic));
                for (i, &cell) in self.cells.iter().enumerate().filter(|(_, cell)| is_small(**cell)) {
                    near += table[cell as i64 as usize] - table[(cell + sign(i) * d) as i64 as usize];
                }
                let error = reach * (d.abs() * reach * reach + finest) + 1e-7;
                // Two bounds on 2 ln u settle most draws without the logarithm.
                if u * (4.0 - u) - 3.0 <= near - error {
                    return whole(x);
                }
                if u * (u - near - error) >= 1.0 {
                    continue;
                }
                match 2.0 * log(u) - near {
                    gap if gap <= -error => return whole(x),
                    gap if gap > error => continue,
                    _ => {}
                }
            }
            let factorials: f64 =
                self.cells.iter().enumerate().map(|(i, &cell)| ln_factorial_ratio(cell, sign(i) * d)).sum();
            if 2.0 * log(u) <= d * log(self.odds) - factorials {
                return whole(x);
            }
        }
    }
}

/// That of the narrowest hat: 2√(2/e) deviations, and 3 − 2√(3/e).
#[inline(always)]
fn hat_width(variance: f64) -> f64 {
    1.715_527_769_921_413_5 * (variance + 0.5).sqrt() + 0.898_916_162_058_898_8
}

/// How many of `marked` among `total` are in `draws` taken without replacement.
#[inline(always)]
fn hypergeometric(stream: &mut Stream, total: i64, marked: i64, draws: i64) -> i64 {
    let marks = marked.min(total - marked);
    let picks = draws.min(total - draws);
    let a = marks.min(picks);
    let b = marks.max(picks);
    let found = if a <= 4 {
        (0..a).fold(0, |found, taken| found + i64::from((stream.below([(total - taken) as u64])[0] as i64) < b - found))
    } else {
        let n = total as f64;
        let mean = a as f64 * b as f64 / total as f64;
        let variance = mean * ((total - a) as f64 * (total - b) as f64) * (n * (n - 1.0)).recip();
        match LN_FACTORIALS.first_chunk().filter(|_| total < TABLED as i64) {
            Some(table) => {
                tabled_hypergeometric(stream, table, [total, a, b].map(|x| x as u32), mean, hat_width(variance))
            }
            None => {
                let a = a as f64;
                let b = b as f64;
                let mode = whole((a + 1.0) * (b + 1.0) / (n + 2.0));
                let cells = [mode, n - a - b + mode, a - mode, b - mode];
                Law { mean, variance, mode, most: a, odds: 1.0, cells }.draw(stream) as i64
            }
        }
    };
    let among_drawn = if picks == draws { found } else { marks - found };
    if marks == marked { among_drawn } else { draws - among_drawn }
}

/// [`Law::draw`] where every factorial is in the table. It is the inner loop for most tables.
#[inline(always)]
fn tabled_hypergeometric(
    stream: &mut Stream,
    table: &[f64; TABLED],
    [total, a, b]: [u32; 3],
    mean: f64,
    width: f64,
) -> i64 {
    // Adding this leaves the nearest integer in the low bits.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    let weight = |k: u32| {
        let cells = [k, k.wrapping_add(total - a - b), a.wrapping_sub(k), b.wrapping_sub(k)];
        let [w, x, y, z] = cells.map(|cell| table[usize::from(cell as u16)]);
        (w + x) + (y + z)
    };
    let peak = weight((a + 1) * (b + 1) / (total + 2));
    loop {
        let (u, v) = stream.coarse_pair();
        let k = (mean + width * ((v - 0.5) / u) + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits());
        // The logarithm does not wait for the parameters, so it costs less than a mispredicted bound.
        if (k <= u64::from(a)) & (2.0 * quick_log(u) <= peak - weight(k as u32)) {
            return k as i64;
        }
    }
}

fn binomial(stream: &mut Stream, trials: f64, chance: f64) -> f64 {
    if chance > 0.5 {
        return trials - binomial(stream, trials, 1.0 - chance);
    }
    if trials == 0.0 || chance <= 0.0 {
        return 0.0;
    }
    let mean = trials * chance;
    let mode = whole((trials + 1.0) * chance);
    let variance = mean * (1.0 - chance);
    let odds = chance / (1.0 - chance);
    Law { mean, variance, mode, most: trials, odds, cells: [mode, trials - mode] }.draw(stream)
}

/// Replaces whole `weights` by the counts of `draws` made with replacement, in proportion to them.
pub(crate) fn multinomial(stream: &mut Stream, mut draws: f64, weights: &mut [f64]) {
    let mut total: f64 = weights.iter().sum();
    for weight in weights {
        let count = if *weight > 0.0 { binomial(stream, draws, *weight / total) } else { 0.0 };
        (draws, total, *weight) = (draws - count, total - *weight, count);
    }
}

/// Balls of several kinds. Drawing each row of a table from the urn of its column totals gives
/// every table with those margins the probability that shuffling its cases would.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Urn {
    full: Vec<i64>,
    left: Vec<i64>,
    total: i64,
}

impl Urn {
    pub(crate) fn new(counts: Vec<f64>) -> Self {
        let counts: Vec<i64> = counts.into_iter().map(|count| count as i64).collect();
        Self { total: counts.iter().sum(), left: counts.clone(), full: counts }
    }

    pub(crate) fn refill(&mut self) {
        self.left.copy_from_slice(&self.full);
        self.total = self.full.iter().sum();
    }

    /// Takes out `draws` balls, and calls `take` with each kind drawn and its count.
    #[inline]
    pub(crate) fn draw(&mut self, stream: &mut Stream, draws: f64, mut take: impl FnMut(usize, f64)) {
        let mut total = self.total;
        let mut draws = draws as i64;
        self.total -= draws;
        for (kind, left) in self.left.iter_mut().enumerate() {
            if draws == 0 {
                break;
            }
            let count = hypergeometric(stream, total, *left, draws);
            (total, draws, *left) = (total - *left, draws - count, *left - count);
            if count > 0 {
                take(kind, count as f64);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    const DRAWS: usize = 200_000;

    /// Checks draws against the law with P(k + 1)/P(k) = `step(k)` on `low..=high`, in bins of 2%.
    fn assert_follows(low: f64, high: f64, step: impl Fn(f64) -> f64, mut draw: impl FnMut() -> f64) {
        let mut logs = vec![0.0];
        (0..(high - low) as usize).for_each(|k| logs.push(logs[k] + step(low + k as f64).ln()));
        let peak = logs.iter().copied().fold(f64::MIN, f64::max);
        let total: f64 = logs.iter().map(|x| (x - peak).exp()).sum();
        let mut counts = vec![0.0; logs.len()];
        (0..DRAWS).for_each(|_| counts[(draw() - low) as i64 as usize] += 1.0);
        let mut bins = vec![(0.0, 0.0); 51];
        let mut below = 0.0;
        for (log, count) in logs.iter().zip(counts) {
            let chance = (log - peak).exp() / total;
            let bin = &mut bins[(50.0 * (below + chance / 2.0)) as usize];
            (*bin, below) = ((bin.0 + chance * DRAWS as f64, bin.1 + count), below + chance);
        }
        bins.retain(|bin| bin.0 > 5.0);
        let chi_square: f64 = bins.iter().map(|(expected, seen)| (seen - expected).powi(2) / expected).sum();
        let freedom = bins.len() as f64;
        assert!(chi_square < freedom + 5.0 * (2.0 * freedom).sqrt(), "{chi_square} on {freedom} bins, {low}..{high}");
    }

    #[test]
    fn hypergeometric_draws_follow_the_exact_law() {
        let small =
            [(10., 3., 4.), (12., 6., 6.), (30., 25., 22.), (50., 5., 44.), (2000., 100., 100.), (1e5, 5., 7e3)];
        let large =
            [(4200., 2100., 2100.), (33_101., 4000., 9000.), (1e9, 3e8, 8e8), (1e14, 40., 3e13), (1e12, 1e6, 1e7)];
        for (total, marked, draws) in small.into_iter().chain(large).chain([(4e11, 1e11, 2e11)]) {
            let (mut stream, mean): (_, f64) = (Stream::new(5, 0), marked * draws / total);
            let reach = (8.0 * mean.sqrt() + 30.0).floor();
            let low = (marked + draws - total).max(mean.floor() - reach).max(0.0);
            let high = marked.min(draws).min(mean.floor() + reach);
            let step = |k: f64| (marked - k) / (k + 1.0) * (draws - k) / (total - marked - draws + k + 1.0);
            assert_follows(low, high, step, || {
                hypergeometric(&mut stream, total as i64, marked as i64, draws as i64) as f64
            });
        }
    }

    #[test]
    fn binomial_draws_follow_the_exact_law() {
        for (trials, chance) in
            [(1., 0.5), (3., 0.2), (20., 0.9), (500., 0.001), (2100., 0.5), (33_101., 0.03), (1e11, 0.6), (1e14, 1e-13)]
        {
            let (mut stream, mean): (_, f64) = (Stream::new(6, 0), trials * chance);
            let reach = (8.0 * mean.sqrt() + 30.0).floor();
            let low = (mean.floor() - reach).max(0.0);
            let high = (mean.floor() + reach).min(trials);
            let step = |k: f64| (trials - k) / (k + 1.0) * chance / (1.0 - chance);
            assert_follows(low, high, step, || binomial(&mut stream, trials, chance));
        }
    }

    #[test]
    fn tables_follow_the_exact_law() {
        let rows = [6.0, 2.0, 7.0];
        let columns = [5.0, 0.0, 7.0, 3.0];
        let mut urn = Urn::new(columns.to_vec());
        let mut seen = HashMap::new();
        for replicate in 0..DRAWS {
            let mut stream = Stream::new(7, replicate);
            let mut table = [0u8; 12];
            urn.refill();
            rows.iter()
                .enumerate()
                .for_each(|(i, &row)| urn.draw(&mut stream, row, |j, count| table[4 * i + j] = count as u8));
            *seen.entry(table).or_insert(0.0) += 1.0;
        }
        let margins = rows.iter().chain(&columns).map(|&x| ln_factorial(x)).sum::<f64>() - ln_factorial(15.0);
        let expected = |table: &[u8; 12]| {
            DRAWS as f64 * (margins - table.iter().map(|&x| ln_factorial(x.into())).sum::<f64>()).exp()
        };
        let terms: Vec<f64> = seen
            .iter()
            .map(|(table, count)| (expected(table), count))
            .filter(|(e, _)| *e > 5.0)
            .map(|(e, count)| (count - e).powi(2) / e)
            .collect();
        assert!(seen.keys().map(expected).sum::<f64>() > 0.999 * DRAWS as f64);
        assert!(terms.iter().sum::<f64>() < terms.len() as f64 + 5.0 * (2.0 * terms.len() as f64).sqrt());
    }

    #[test]
    fn the_quick_logarithm_is_accurate() {
        let mut stream = Stream::new(8, 0);
        assert!((0..100_000).map(|i| stream.uniform().powi(1 + i % 3)).all(|x| (quick_log(x) - x.ln()).abs() < 1e-12));
    }

    #[test]
    fn draws_are_pinned() {
        let mut stream = Stream::new(1, 2);
        let mut weights = [5.0, 0.0, 3000.0, 1e6];
        multinomial(&mut stream, 1e7, &mut weights);
        assert_eq!(
            (weights, hypergeometric(&mut stream, 33_101, 4000, 9000)),
            ([54.0, 0.0, 29_778.0, 9_970_168.0], 1097)
        );
    }
}
