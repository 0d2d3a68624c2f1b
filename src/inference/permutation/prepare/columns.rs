//! Which statistic goes to which column of a replicate.

use std::ops::Range;

use ndarray::{Array1, Array2};

use crate::inference::permutation::Method;
use crate::inference::permutation::kernels::{Readout, Readouts, two_largest_norms};
use crate::linalg::{largest_magnitude, side_by_side, svd};
use crate::whitening::Decomposition;
use crate::{Error, Result};

/// What a test asks of a fit: t components and the overall association, at each ridge of its grid.
pub(super) struct Columns {
    pub grid: Vec<Vec<f64>>,
    pub methods: Vec<Method>,
    /// Whether the statistics are singular values, with vectors on two sides.
    pub two_sided: bool,
    /// The set that is not whitened, which is the last.
    pub unwhitened: Option<usize>,
}

/// The sets at one ridge.
pub(super) struct Whitening {
    pub factors: Array1<f64>,
    /// As columns: the leading eigenvectors of E, or the left over the right singular vectors.
    pub earlier: Array2<f64>,
}

impl Columns {
    fn count(&self) -> usize {
        self.methods.len()
    }

    /// Whether component `a` has stages of its own.
    pub(super) fn is_stepwise(&self, a: usize) -> bool {
        a > 0 && self.methods[a] == Method::Stepwise
    }

    /// Checks that strata and covariates have left all the components.
    pub(super) fn check_ranks(decomposition: &Decomposition, count: usize, two_sided: bool) -> Result<()> {
        let ranks = decomposition.ranks();
        let left = if two_sided { ranks[0].min(ranks[1]) } else { decomposition.size() };
        if left >= count {
            return Ok(());
        }
        Err(Error::mismatch(format!(
            "within the strata and covariates only {left} of the {count} components exist; fit that many"
        )))
    }

    /// The kernels see the unwhitened set divided by this, at norm 1.
    pub(super) fn unit(&self, decomposition: &Decomposition) -> f64 {
        self.unwhitened.map_or(1.0, |set| largest_magnitude(&decomposition.bases[set].sizes()))
    }

    /// The sets at each ridge of the grid.
    pub(super) fn whitenings(&self, decomposition: &Decomposition) -> Result<Vec<Whitening>> {
        let at = |ridges: &Vec<f64>| {
            let mut factors = decomposition.factors(ridges)?;
            if let Some(set) = self.unwhitened {
                factors =
                    factors.into_iter().chain(decomposition.bases[set].sizes() / self.unit(decomposition)).collect();
            }
            Ok(Whitening { earlier: self.earlier_vectors(decomposition, &factors)?, factors })
        };
        self.grid.iter().map(at).collect()
    }

    fn earlier_vectors(&self, decomposition: &Decomposition, factors: &Array1<f64>) -> Result<Array2<f64>> {
        let count = self.count() - 1;
        if count == 0 {
            return Ok(Array2::zeros((decomposition.size(), 0)));
        }
        if !self.two_sided {
            return Ok(decomposition.leading(factors, count)?.vectors);
        }
        let found = svd(&decomposition.whitened_block(factors, 0, 1))?.truncated(count);
        Ok(side_by_side(count, &[found.u.t(), found.v.t()]).reversed_axes())
    }

    /// All but the stepwise components, and the scale of every column.
    pub(super) fn of_first_stage(&self, sets: &[Range<usize>], whitenings: &[Whitening]) -> (Readouts, Vec<f64>) {
        let (count, mut by_ridge, mut scales) = (self.count(), Vec::new(), Vec::new());
        for (Whitening { factors, earlier }, first) in whitenings.iter().zip((0..).step_by(count + 1)) {
            let columns = (0..count).map(|a| (!self.is_stepwise(a)).then_some(first + a)).collect();
            by_ridge.push(Readout::new(factors, earlier, columns, Some(first + count)));
            let [largest, second] = two_largest_norms(sets, &factors.to_vec());
            scales.extend(std::iter::repeat_n(largest * second, count).chain([(largest * second).powi(2)]));
        }
        (Readouts { sets: sets.to_vec(), by_ridge, two_sided: self.two_sided }, scales)
    }

    /// Stepwise component `a` at ridge number `index`.
    pub(super) fn of_later_stage(
        &self,
        sets: &[Range<usize>],
        factors: &Array1<f64>,
        index: usize,
        a: usize,
    ) -> Readouts {
        let column = index * (self.count() + 1) + a;
        let readout = Readout::new(factors, &Array2::zeros((factors.len(), 0)), vec![Some(column)], None);
        Readouts { sets: sets.to_vec(), by_ridge: vec![readout], two_sided: false }
    }
}
