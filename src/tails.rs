//! The upper tails of χ² and F, for the classical tests.

use libm::{exp, lgamma, log, log1p};

/// Past this many degrees of freedom below, F is nearer to its limit than `lgamma` is exact.
const ENDLESS: f64 = 1e9;
const MOST_TERMS: u32 = 1_000_000;

/// P(χ² ≥ `x`).
pub(crate) fn chi_square_tail(x: f64, df: f64) -> f64 {
    if x.is_nan() || df.is_nan() || df <= 0.0 {
        return f64::NAN;
    }
    if x <= 0.0 || x.is_infinite() {
        return f64::from(x <= 0.0);
    }
    let a = df / 2.0;
    let x = x / 2.0;
    let front = exp(a * log(x) - x - lgamma(a));
    if x >= a + 1.0 {
        return front / continued_fraction(x + 1.0 - a, |k| (k * (a - k), x + 2.0 * k + 1.0 - a));
    }
    let mut term = 1.0 / a;
    let mut sum = 0.0;
    let mut k = 0.0;
    while term > sum * f64::EPSILON {
        (sum, k) = (sum + term, k + 1.0);
        term *= x / (a + k);
    }
    (1.0 - front * sum).max(0.0)
}

/// P(F ≥ `f`).
pub(crate) fn f_tail(f: f64, above: f64, below: f64) -> f64 {
    if f.is_nan() || !(above > 0.0 && below > 0.0) {
        return f64::NAN;
    }
    let odds = f * above / below;
    if odds <= 0.0 || odds.is_infinite() {
        return f64::from(odds <= 0.0);
    }
    if below > ENDLESS {
        return chi_square_tail(f * above, above);
    }
    // The incomplete beta function at x = 1/(1 + odds), from the side on which its fraction converges.
    let a = below / 2.0;
    let b = above / 2.0;
    let x = 1.0 / (1.0 + odds);
    let front = exp(lgamma(a + b) - lgamma(a) - lgamma(b) + b * log(odds) - (a + b) * log1p(odds));
    let tail = if x < (a + 1.0) / (a + b + 2.0) {
        front / (a * beta_fraction(a, b, x))
    } else {
        1.0 - front / (b * beta_fraction(b, a, odds * x))
    };
    tail.clamp(0.0, 1.0)
}

/// The size within which Student's t lies with the chance `level`.
pub(crate) fn t_quantile(level: f64, df: f64) -> f64 {
    // Bisection of the angle whose tangent it is, so that no bound is needed.
    let mut ends = [0.0, std::f64::consts::FRAC_PI_2];
    for _ in 0..60 {
        let middle = (ends[0] + ends[1]) / 2.0;
        ends[usize::from(f_tail(libm::tan(middle).powi(2), 1.0, df) < 1.0 - level)] = middle;
    }
    libm::tan(ends[0])
}

fn beta_fraction(a: f64, b: f64, x: f64) -> f64 {
    continued_fraction(1.0, |k| {
        let m = (k / 2.0).floor();
        let above = if k == 2.0 * m { m * (b - m) } else { -(a + m) * (a + b + m) };
        (above * x / ((a + k - 1.0) * (a + k)), 1.0)
    })
}

/// `first` + a₁/(b₁ + a₂/(b₂ + …)) by Lentz's method, where `term(k)` gives (a_k, b_k).
fn continued_fraction(first: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let off_zero = |x: f64| if x.abs() < 1e-300 { 1e-300 } else { x };
    let mut value = first;
    let mut forward = first;
    let mut backward = 0.0;
    let mut was_still = false;
    for (a, b) in (1..MOST_TERMS).map(|k| term(k.into())) {
        (forward, backward) = (off_zero(b + a / forward), off_zero(b + a * backward).recip());
        value *= forward * backward;
        // Every other term of the beta fraction can be tiny, so one small step proves nothing.
        let is_still = (forward * backward - 1.0).abs() < 4.0 * f64::EPSILON;
        if is_still && was_still {
            return value;
        }
        was_still = is_still;
    }
    f64::NAN
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_equal_their_closed_forms() {
        let is_close = |found: f64, expected: f64| (found / expected - 1.0).abs() < 1e-9;
        for x in [1e-6, 0.3, 1.0, 2.9, 3.1, 40.0, 600.0] {
            assert!(is_close(chi_square_tail(x, 1.0), libm::erfc((x / 2.0).sqrt())));
            assert!(is_close(chi_square_tail(x, 4.0), exp(-x / 2.0) * (1.0 + x / 2.0)));
            for df in [1.0, 7.5, 300.0, 1e5] {
                assert!(is_close(f_tail(x, 2.0, df), exp(-df / 2.0 * log1p(2.0 * x / df))));
                assert!(is_close(f_tail(x, df, 2.0), -libm::expm1(-df / 2.0 * log1p(2.0 / (df * x)))));
            }
        }
    }

    #[test]
    fn ends_and_undefined_cases() {
        assert_eq!([f_tail(0.0, 2.0, 3.0), f_tail(f64::INFINITY, 2.0, 3.0)], [1.0, 0.0]);
        assert_eq!([chi_square_tail(0.0, 2.0), chi_square_tail(1e300, 2.0)], [1.0, 0.0]);
        assert!(f_tail(1.0, 0.0, 3.0).is_nan() && chi_square_tail(f64::NAN, 1.0).is_nan());
    }
}
