//! Removes strata and covariates from every prepared set, exactly and without ridge.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use super::basis::Request;
use super::{Basis, Solver};
use crate::data::{GroupMeans, Labelling, Prepared};
use crate::linalg::{add_product, column_squares, eigh, product, ratio, scale_rows, side_by_side, spans};
use crate::{Result, memory};

impl Prepared<'_> {
    /// Centres within strata, and then regresses on the covariates, each column over its observed rows.
    pub(super) fn adjust(&mut self, strata: Option<&Labelling>, regress: bool) -> Result<()> {
        let mut removed = usize::from(self.layout.centres.is_none());
        if let Some(strata) = strata {
            self.preparation.groups = Some(self.group_means(strata)?);
            self.measure_again()?;
            removed = strata.count;
        }
        if regress {
            let basis = covariate_basis(self)?;
            removed += basis.rank();
            self.preparation.regression = Some(self.regression(&basis)?);
            self.measure_again()?;
        }
        // Columns with gaps lose other directions each, and only their mean in common.
        self.preparation.removed = if self.layout.has_gaps() { 1 } else { removed };
        Ok(())
    }

    fn group_means(&self, strata: &Labelling) -> Result<GroupMeans> {
        let (data, sample) = self.sample()?;
        let width = self.layout.width();
        memory::require(2.0 * strata.count as f64 * width as f64, || format!("the means of {} strata", strata.count))?;
        let mut means = Array2::zeros((strata.count, width));
        let mut counts = Array2::zeros((strata.count, width));
        let mut of_row = vec![0; data.rows()];
        let step = (32_768 / width).max(1);
        let mut cells = vec![0.0; step * width];
        for span in spans(0..sample.len(), step) {
            self.preparation.read_with_gaps(self.layout, data, sample.rows(span.clone()), 0..width, &mut cells, width);
            for (position, row) in span.zip(cells.chunks_exact(width)) {
                let stratum = strata.labels[position];
                let weight = sample.weight(position);
                of_row[sample.row(position)] = stratum;
                for (j, x) in row.iter().enumerate().filter(|(_, x)| !x.is_nan()) {
                    means[[stratum, j]] += weight * x;
                    counts[[stratum, j]] += weight;
                }
            }
        }
        means.zip_mut_with(&counts, |sum, &count| *sum = ratio(*sum, count));
        Ok(GroupMeans { of_row, means })
    }

    fn regression(&self, basis: &Basis) -> Result<Array2<f64>> {
        let (data, sample) = self.sample()?;
        let n = sample.len();
        // Rows that are centred already have no constant to lose.
        let intercept = if self.layout.centres.is_some() { 0.0 } else { self.preparation.total.sqrt().recip() };
        memory::require(3.0 * n as f64 * basis.rank() as f64, || format!("{} covariates", basis.rank()))?;
        let roots: Array1<f64> = sample.pairs().map(|(_, weight)| weight.sqrt()).collect();
        let regressors =
            side_by_side(n, &[Array2::from_elem((n, 1), intercept).view(), basis.rows(self, 0..n)?.view()]);
        let regressors = scale_rows(&regressors, &roots);
        let gram = product(&regressors.t(), &regressors);
        let sums = self.transposed_times(self.layout.main_columns(), &regressors)?;
        let solve = |gram: &Array2<f64>, sums: ArrayView2<f64>| {
            Ok::<_, crate::Error>(product(&eigh(gram)?.function(1e-10, f64::recip), &sums.t()))
        };
        let mut coefficients = solve(&gram, sums.view())?;
        let mut cells = vec![0.0; n];
        for columns in self.layout.gaps().filter(|columns| !columns.is_empty() && columns.end <= sums.nrows()) {
            self.layout.read(data, sample.rows(0..n), columns.start..columns.start + 1, &mut cells, 1);
            let lacking = regressors.select(Axis(0), &(0..n).filter(|&i| cells[i].is_nan()).collect::<Vec<_>>());
            let mut observed = gram.clone();
            add_product(observed.view_mut(), -1.0, &lacking.t(), &lacking);
            coefficients.slice_mut(s![.., columns.clone()]).assign(&solve(&observed, sums.slice(s![columns, ..]))?);
        }
        let slopes = basis.weights(self, &coefficients.slice(s![1.., ..]))?;
        let intercepts = &coefficients.slice(s![..1, ..]) * intercept;
        Ok(side_by_side(slopes.ncols(), &[intercepts.t(), slopes.t()]).reversed_axes())
    }

    /// Updates the sums of squares, and marks the columns of which only rounding errors are left.
    pub(crate) fn measure_again(&mut self) -> Result<()> {
        let n = self.sample()?.1.len();
        // The covariates are not regressed on themselves, so they are read apart.
        let parts = [self.layout.main_columns(), self.layout.covariate_columns()];
        for columns in parts.into_iter().flat_map(|part| spans(part, 256)) {
            let mut squares = Array1::zeros(columns.len());
            for span in spans(0..n, 32_768 / columns.len()) {
                squares += &column_squares(&self.weighted(span, columns.clone())?);
            }
            let preparation = &mut self.preparation;
            for (j, &after) in columns.zip(&squares) {
                preparation.noise[j] = preparation.noise[j].max(1e-12 * preparation.squares[j].sqrt());
                preparation.live[j] &= after.sqrt() > 4.0 * preparation.noise[j];
                preparation.squares[j] = if preparation.live[j] { after } else { 0.0 };
            }
        }
        Ok(())
    }
}

fn covariate_basis(prepared: &Prepared) -> Result<Basis> {
    let set = prepared.layout.main_sets().len();
    Basis::new(
        prepared,
        &Request { set, solver: Solver::Gsvd, most_rank: usize::MAX, penalty: None, is_unwhitened: false },
    )
}

/// An orthonormal basis of the covariates that were regressed out, at each position. It may have no column.
pub(crate) fn covariate_rows(prepared: &Prepared) -> Result<Array2<f64>> {
    let positions = prepared.sample()?.1.len();
    if prepared.preparation.regression.is_none() {
        return Ok(Array2::zeros((positions, 0)));
    }
    covariate_basis(prepared)?.rows(prepared, 0..positions)
}
