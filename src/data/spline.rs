//! B-spline bases.

use crate::{Error, Result};

#[derive(Debug, Clone, PartialEq)]
enum Knots {
    At(Vec<f64>),
    Quantiles(usize),
}

/// A B-spline coding of a numeric column. Degree 0 gives bins, closed on the left.
///
/// ```
/// use gcano::{Columns, Data, Gcca, Set, Spline};
/// use ndarray::{Array1, Axis};
///
/// let x = Array1::linspace(-1.0, 1.0, 20);
/// let curve = Set::new("x", [Columns::spline(x.view(), Spline::at_quantiles(2, 1))]);
/// let fit = Gcca::cca().fit(&Data::new([curve, Set::numeric("x²", (&x * &x).insert_axis(Axis(1)))]))?;
/// assert!(fit.eigenvalues()[0] > 0.999);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Spline {
    degree: usize,
    knots: Knots,
    bounds: Option<(f64, f64)>,
}

impl Spline {
    /// A basis with the given interior knots.
    pub fn with_knots(degree: usize, knots: impl Into<Vec<f64>>) -> Self {
        Self { degree, knots: Knots::At(knots.into()), bounds: None }
    }

    /// A basis with `n_knots` interior knots at quantiles. Knots that coincide count once.
    pub fn at_quantiles(degree: usize, n_knots: usize) -> Self {
        Self { degree, knots: Knots::Quantiles(n_knots), bounds: None }
    }

    /// Fixes the range to which values are clamped. By default it is that of the training rows.
    #[must_use]
    pub fn bounds(mut self, low: f64, high: f64) -> Self {
        self.bounds = Some((low, high));
        self
    }

    /// Whether the basis is the same whatever the data.
    pub(crate) fn is_fixed(&self) -> bool {
        matches!(self.knots, Knots::At(_)) && (self.bounds.is_some() || self.degree == 0)
    }

    /// The basis for the finite (value, weight) pairs of a column.
    pub(crate) fn resolve(&self, mut observed: Vec<(f64, f64)>) -> Result<SplineBasis> {
        let count = match &self.knots {
            Knots::At(knots) => knots.len(),
            Knots::Quantiles(count) => *count,
        };
        if self.degree > 1000 || count > 1_000_000 {
            return Err(Error::option("a spline", "may have at most degree 1,000 and 1,000,000 knots"));
        }
        let range = observed.iter().map(|&(x, _)| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = self.bounds.or(range).unwrap_or_default();
        if !(low.is_finite() && high.is_finite() && low <= high) {
            return Err(Error::option("bounds", "of a spline must be finite, the lower one first"));
        }
        let interior = match &self.knots {
            Knots::At(knots) if !(knots.iter().all(|x| x.is_finite()) && knots.is_sorted()) => {
                return Err(Error::option("knots", "must be finite and ascending"));
            }
            Knots::At(knots) => knots.clone(),
            Knots::Quantiles(_) => {
                observed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
                let mut knots = quantiles(&observed, count);
                knots.dedup();
                knots
            }
        };
        Ok(SplineBasis { degree: self.degree, interior, low, high })
    }
}

/// `count` evenly spaced quantiles, interpolated as if each row were repeated by its weight.
fn quantiles(sorted: &[(f64, f64)], count: usize) -> Vec<f64> {
    let Some(last) = sorted.len().checked_sub(1) else { return Vec::new() };
    // Weights that sum to less than one a row do not count cases, so they are brought up to that.
    let unit = (sorted.len() as f64 / sorted.iter().map(|pair| pair.1).sum::<f64>()).max(1.0);
    let mut total = 0.0;
    let running = sorted.iter().map(|pair| {
        total += unit * pair.1;
        total
    });
    let ends: Vec<f64> = running.collect();
    let case = |index: f64| sorted[ends.partition_point(|&end| end <= index).min(last)].0;
    let quantile = |i: usize| {
        let position = (total - 1.0) * i as f64 / (count + 1) as f64;
        let below = case(position.floor());
        let above = case(position.floor() + 1.0);
        below + position.fract() * (above - below)
    };
    (1..=count).map(quantile).collect()
}

/// A basis with every knot placed.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct SplineBasis {
    degree: usize,
    interior: Vec<f64>,
    low: f64,
    high: f64,
}

impl SplineBasis {
    pub(crate) fn size(&self) -> usize {
        self.interior.len() + self.degree + 1
    }

    /// Whether the two give the same values within their ranges. Bins need no range.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        self == other || (self.degree == 0 && other.degree == 0 && self.interior == other.interior)
    }

    pub(crate) fn widen(&mut self, other: &Self) {
        (self.low, self.high) = (self.low.min(other.low), self.high.max(other.high));
    }

    /// Knot `index` of the full sequence. Interior knots outside the range move to its ends,
    /// which leaves their functions empty.
    fn knot(&self, index: usize) -> f64 {
        match index.checked_sub(self.degree + 1) {
            None => self.low,
            Some(inner) => self.interior.get(inner).map_or(self.high, |x| x.clamp(self.low, self.high)),
        }
    }

    /// Writes every basis function at `x`, by the recurrence of Cox and de Boor.
    pub(crate) fn evaluate(&self, x: f64, out: &mut [f64]) {
        out.fill(0.0);
        let x = x.clamp(self.low, self.high);
        // The upper end belongs to the last interval that has a length, except among bins.
        let first = self.interior.partition_point(|&knot| knot <= x && (self.degree == 0 || knot < self.high));
        let values = &mut out[first..=first + self.degree];
        let span = first + self.degree;
        values[0] = 1.0;
        for order in 1..=self.degree {
            let mut carry = 0.0;
            for (i, value) in values[..order].iter_mut().enumerate() {
                let left = self.knot(span + 1 + i - order);
                let right = self.knot(span + 1 + i);
                let share = if right > left { (x - left) / (right - left) } else { 0.0 };
                (*value, carry) = (carry + (1.0 - share) * *value, share * *value);
            }
            values[order] = carry;
        }
    }
}
