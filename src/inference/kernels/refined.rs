//! A shortcut of the dense kernel. The eigenvector comes from cross-products in single precision,
//! and its Rayleigh quotient from the data in double precision, which squares the error.
//!
//! Each replicate must show that it is accurate. One that cannot is computed the long way.

use std::f64::consts::SQRT_2;

use super::readout::Readouts;
use super::spectrum::Spectrum;
use crate::linalg::kernels::{Panel, Rounded, ShuffledProduct, SingleProducts, dot, padded};
use crate::linalg::largest_magnitude;

/// The bound on the relative error of a null value: a tenth of the tolerance for ties.
const TOLERANCE: f64 = 1e-11;

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Shortcut {
    rounded: Vec<Rounded>,
    /// The output column of the top eigenvalue.
    column: usize,
    /// A bound on the Frobenius norm of the error in the blocks under the diagonal.
    error: f64,
    /// The column of the sum of squares, and the norm from which it reaches the observed one.
    /// Its null values are never reported, so only their side of that norm must be right.
    overall: Option<(usize, f64)>,
}

impl Shortcut {
    /// `None` unless the stage has one eigenvalue to find, and this saves time. `floors` holds, for each
    /// output column, the least value that reaches the observed one.
    pub(super) fn new(parts: &[Panel], readouts: &Readouts, floors: &[f64]) -> Option<Self> {
        let [readout] = &readouts.by_ridge[..] else { return None };
        let [Some(column)] = readout.columns[..] else { return None };
        let cases = parts[0].rows();
        let relative = SingleProducts::error_bound(parts[0].rows());
        let products: usize = readouts.sets.iter().map(|set| set.len() * set.start).sum();
        let pays = products >= 28 * readouts.sets.iter().map(|set| padded(set.len())).sum::<usize>();
        // With few rows the top eigenvalues crowd together, and with very many the error outgrows the
        // spread of the null. Either way too many replicates would fail.
        if !pays || cases < 2 * readouts.size() || relative * (2.0 * cases as f64 * products as f64).sqrt() > 0.3 {
            return None;
        }
        let mut earlier = 0.0;
        let mut pairs = 0.0;
        for (part, set) in parts.iter().zip(&readouts.sets) {
            let factors = &readout.factors[set.clone()];
            let rows = (0..cases).flat_map(|row| part.row(row).iter().zip(factors));
            let squares: f64 = rows.map(|(x, factor)| (x * factor).powi(2)).sum();
            // Far from 1, single precision would underflow. No set's values are above 1.
            if squares < 1e-12 * largest_magnitude(factors).powi(2) {
                return None;
            }
            (earlier, pairs) = (earlier + squares, pairs + earlier * squares);
        }
        let overall = readout.overall.map(|column| (column, floors[column].max(0.0).sqrt()));
        Some(Self {
            rounded: parts.iter().map(Rounded::new).collect(),
            column,
            error: relative * pairs.sqrt(),
            overall,
        })
    }
}

pub(super) struct ShortcutSpace<'a> {
    shortcut: &'a Shortcut,
    parts: &'a [Panel],
    readouts: &'a Readouts,
    products: SingleProducts,
    spectrum: Spectrum<'a>,
    exact: ShuffledProduct,
    vector: Vec<f64>,
    image: Vec<f64>,
}

impl<'a> ShortcutSpace<'a> {
    pub(super) fn new(shortcut: &'a Shortcut, parts: &'a [Panel], readouts: &'a Readouts) -> Self {
        let products = SingleProducts::new(&readouts.sets);
        let exact = ShuffledProduct::new(parts);
        let spectrum = Spectrum::with_vectors(readouts);
        let vector = vec![0.0; readouts.size()];
        Self { shortcut, parts, readouts, products, spectrum, exact, image: vector.clone(), vector }
    }

    /// Fills the wanted columns of `row`, and tells whether they can be trusted.
    pub(super) fn read(&mut self, orders: &[Vec<u32>], wanted: &impl Fn(usize) -> bool, row: &mut [f64]) -> bool {
        let Shortcut { column, error, overall, .. } = *self.shortcut;
        self.spectrum.read(self.products.of(&self.shortcut.rounded, orders), wanted, row);
        if !overall.is_none_or(|(column, floor)| (row[column].sqrt() - floor).abs() > error) {
            return false;
        }
        if !wanted(column) {
            return true;
        }
        let (value, squared_residual) = self.rayleigh_quotient(orders);
        row[column] = value;
        // By Kato and Temple, the quotient errs by at most the squared residual over its distance from
        // the second eigenvalue. By Weyl, rounding moved that by at most the norm of the error.
        let distance = squared_residual / (TOLERANCE * value) + SQRT_2 * error;
        value > 0.0 && value > distance && self.spectrum.has_one_above(value - distance, value)
    }

    fn rayleigh_quotient(&mut self, orders: &[Vec<u32>]) -> (f64, f64) {
        let sets = &self.readouts.sets;
        let factors = &self.readouts.by_ridge[0].factors;
        self.spectrum.top_vector(&mut self.vector);
        for (k, set) in sets.iter().enumerate() {
            self.exact
                .vector
                .row_mut(k)
                .iter_mut()
                .zip(set.clone())
                .for_each(|(x, j)| *x = self.vector[j] * factors[j]);
        }
        self.exact.apply(self.parts, orders);
        for (k, set) in sets.iter().enumerate() {
            self.exact.image.row(k).iter().zip(set.clone()).for_each(|(y, j)| self.image[j] = y * factors[j]);
        }
        let squares = dot(&self.vector, &self.vector);
        let value = dot(&self.vector, &self.image) / squares;
        (value, self.image.iter().zip(&self.vector).map(|(y, x)| (y - value * x).powi(2)).sum::<f64>() / squares)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, Axis, s};

    use super::*;
    use crate::inference::kernels::Readout;
    use crate::linalg::kernels::{generic_vector, mix};
    use crate::linalg::{eigh, offsets, orthonormal_basis, product, side_by_side};

    const CASES: usize = 260;

    fn basis(rows: usize, columns: usize, which: usize) -> Array2<f64> {
        orthonormal_basis(&Array2::from_shape_fn((rows, columns), |(i, j)| generic_vector(which, i * columns + j)))
            .unwrap()
    }

    /// The shortcut's eigenvalue if it trusts it, and the exact one. The observed sum of squares is
    /// `observed` times this replicate's.
    fn both(sets: &[Array2<f64>], observed: f64) -> (Option<f64>, f64) {
        let places = offsets(sets.iter().map(Array2::ncols));
        let all = side_by_side(CASES, &sets.iter().map(|set| set.view()).collect::<Vec<_>>());
        let size = places[sets.len() - 1].end;
        let mut products = product(&all.t(), &all);
        places.iter().for_each(|set| products.slice_mut(s![set.clone(), set.clone()]).fill(0.0));
        let readout = Readout { factors: vec![0.5; size], earlier: vec![], columns: vec![Some(0)], overall: Some(1) };
        products *= 0.25;
        let readouts = Readouts { sets: places, ..Readouts::of_columns(vec![readout]) };
        // All sets move together, which changes nothing.
        let mut order: Vec<u32> = (0..CASES as u32).collect();
        order.sort_by_key(|&i| mix(i.into()));
        let parts: Vec<Panel> = sets.iter().map(|set| Panel::copy_of(set)).collect();
        let shortcut = Shortcut::new(&parts, &readouts, &[0.0, observed * products.pow2().sum() / 2.0]).unwrap();
        let mut row = [0.0; 2];
        let trusted =
            ShortcutSpace::new(&shortcut, &parts, &readouts).read(&vec![order; sets.len()], &|_| true, &mut row);
        (trusted.then_some(row[0]), eigh(&products).unwrap().values[0])
    }

    #[test]
    fn is_trusted_and_exact_on_plain_sets() {
        for widths in [&[64, 56][..], &[56, 63], &[40, 32, 24]] {
            let sets: Vec<_> = widths.iter().enumerate().map(|(k, &width)| basis(CASES, width, k)).collect();
            let (found, exact) = both(&sets, 1.1);
            assert!((found.unwrap() - exact).abs() < 1e-13);
            assert_eq!(both(&sets, 1.0 + 1e-7).0, None, "the sum of squares is too near the observed one");
        }
    }

    #[test]
    fn gives_way_where_the_top_eigenvalues_almost_coincide() {
        let whole = basis(CASES, 120, 0);
        let (x, rest) = whole.view().split_at(Axis(1), 64);
        for gap in [0.0, 1e-10, 1e-8, 1e-6, 1e-4, 0.1] {
            let cosines =
                ndarray::Array1::from_shape_fn(56, |j| [0.8, 0.8 - gap].get(j).map_or(0.01 * j as f64, |&c| c));
            let y = &x.slice(s![.., ..56]) * &cosines + &rest * &cosines.mapv(|c| (1.0 - c * c).sqrt());
            let (found, exact) = both(&[product(&x, &basis(64, 64, 1)), product(&y, &basis(56, 56, 2))], 2.0);
            assert_eq!(found.is_some(), gap == 0.1, "{gap}");
            assert!(found.is_none_or(|found| (found - exact).abs() < 1e-13));
        }
    }
}
