//! The arrays of a fit, each computed when it is asked for.

use ndarray::{Array1, Array2, ArrayD, ArrayView1, s};
use pyo3::prelude::*;

use super::convert::{Array, frozen_array};
use super::fit::{Fit, NO_ROWS, lacks};
use super::input::{Held, SourceInput};
use super::runtime::compute;
use crate::data::RESPONSES;
use crate::estimator::Estimator;
use crate::fits::AnyFit;
use crate::{Data, MultisetFit, RedundancyFit, Result, Source};

#[pyclass(frozen, module = "gcano._core")]
pub(super) struct Arrays {
    pub fit: Py<Fit>,
    pub source: Option<Py<PyAny>>,
    pub n_jobs: Option<usize>,
}

/// The training rows or their cross-products, if the caller gave them.
#[derive(Clone, Copy)]
struct Given<'a, 'b>(Option<&'a Held<'b>>);

impl<'a, 'b> Given<'a, 'b> {
    fn rows(self) -> Result<&'a Data<'b>> {
        self.0.and_then(Held::rows).ok_or(NO_ROWS)
    }

    fn source(self) -> Result<Source<'a>> {
        self.0.map(Held::source).ok_or(NO_ROWS)
    }
}

impl Arrays {
    fn get(&self, py: Python<'_>, make: fn(&AnyFit, Given) -> Result<ArrayD<f64>>) -> PyResult<Array> {
        let source = self.source.as_ref().map(|source| source.extract::<SourceInput>(py)).transpose()?;
        let held = source.as_ref().map(SourceInput::hold).transpose()?;
        let fit = &self.fit.get().0;
        Ok(frozen_array(py, compute(py, self.n_jobs, || make(fit, Given(held.as_ref())))?))
    }
}

/// The rows and the columns of a table are the coded columns of its two sets.
fn is_table(fit: &MultisetFit) -> bool {
    fit.problem().is_singular()
}

fn of_set(fit: &MultisetFit, set: usize, values: Array2<f64>) -> Array2<f64> {
    values.slice_move(s![fit.training().layout().sets[set].clone(), ..])
}

fn of_rows(
    fit: &MultisetFit,
    given: Given,
    of_cases: fn(&MultisetFit, &Data) -> Result<Array2<f64>>,
    of_levels: fn(&MultisetFit) -> Array2<f64>,
) -> Result<Array2<f64>> {
    if is_table(fit) { Ok(of_set(fit, 0, of_levels(fit))) } else { of_cases(fit, given.rows()?) }
}

fn of_columns(fit: &MultisetFit, values: Array2<f64>) -> Array2<f64> {
    if is_table(fit) { of_set(fit, 1, values) } else { values }
}

fn predicted_rows(fit: &RedundancyFit, given: Given) -> Result<Array2<f64>> {
    fit.category_coordinates().map_or_else(|| fit.row_coordinates(given.rows()?), |view| Ok(view.to_owned()))
}

/// The share of each of a table's rows, or else of each case.
fn masses(of_table: Option<ArrayView1<f64>>, given: Given) -> Result<Array1<f64>> {
    let weights = of_table.map_or_else(|| given.rows().map(Data::row_weights), |masses| Ok(masses.to_owned()))?;
    Ok(&weights / weights.sum())
}

/// A getter for each name, with its value in each kind of fit that has it.
macro_rules! getters {
    (|$fit:ident, $given:ident| $($name:ident { $($kind:ident: $value:expr),* })*) => {
        #[pymethods]
        impl Arrays {$(
            #[getter]
            fn $name(&self, py: Python<'_>) -> PyResult<Array> {
                #[allow(unused_variables, unreachable_patterns, reason = "only some need the rows, or lack a kind")]
                self.get(py, |any, $given| match any {
                    $(AnyFit::$kind($fit) => Ok($value.into_dyn()),)*
                    _ => Err(lacks(stringify!($name))),
                })
            }
        )*}
    };
}
getters! { |fit, given|
    singular_values { Multiset: fit.singular_values(), Redundancy: fit.singular_values().to_owned() }
    eigenvalues { Multiset: fit.eigenvalues(), Redundancy: fit.eigenvalues() }
    shares { Multiset: fit.shares(), Redundancy: fit.shares() }
    weights { Multiset: fit.weights().to_owned(), Redundancy: fit.weights().to_owned() }
    loadings { Multiset: fit.loadings().to_owned(), Redundancy: fit.loadings().to_owned() }
    row_masses { Multiset: masses(fit.category_masses(), given)?, Redundancy: masses(fit.category_masses(), given)? }
    column_masses { Multiset: fit.training().masses(fit.slices()[usize::from(is_table(fit))].start..fit.weights().nrows()),
        Redundancy: fit.training().masses(fit.training().layout().sets[RESPONSES].clone()) }
    scores {
        Multiset: of_rows(fit, given, MultisetFit::scores, |fit| fit.weights().to_owned())?,
        Redundancy: fit.scores(given.rows().ok())?
    }
    row_coordinates {
        Multiset: of_rows(fit, given, MultisetFit::row_coordinates, MultisetFit::column_coordinates)?,
        Redundancy: predicted_rows(fit, given)?
    }
    row_contributions {
        Multiset: of_rows(fit, given, MultisetFit::row_contributions, MultisetFit::column_contributions)?,
        Redundancy: fit.row_contributions(given.rows().ok())?
    }
    row_cos2 {
        Multiset: of_rows(fit, given, MultisetFit::row_cos2, MultisetFit::column_cos2)?,
        Redundancy: fit.row_cos2(given.rows().ok())?
    }
    column_coordinates {
        Multiset: of_columns(fit, fit.column_coordinates()),
        Redundancy: fit.column_coordinates().to_owned()
    }
    column_contributions { Multiset: of_columns(fit, fit.column_contributions()), Redundancy: fit.column_contributions() }
    column_cos2 { Multiset: of_columns(fit, fit.column_cos2()), Redundancy: fit.column_cos2() }

    canonical_correlations { Multiset: fit.canonical_correlations().ok_or_else(|| lacks("canonical_correlations"))? }
    rv { Multiset: fit.rv().ok_or_else(|| lacks("rv"))? }
    set_contributions { Multiset: fit.set_contributions().ok_or_else(|| lacks("set_contributions"))? }
    set_coordinates { Multiset: fit.set_coordinates().ok_or_else(|| lacks("set_coordinates"))? }
    set_variance { Multiset: fit.set_variance()? }
    explained_variance { Multiset: fit.explained_variance() }
    set_loadings { Multiset: fit.set_loadings(given.source()?)? }
    cross_loadings { Multiset: fit.cross_loadings(given.source()?)? }
    vtest { Multiset: fit.vtest() }
    set_correlations { Multiset: fit.set_correlations(given.source().ok())? }
    eta2 { Multiset: fit.eta2(given.source()?)? }
    completed_scores { Multiset: fit.completed_scores(given.rows()?)? }
    present { Multiset: fit.present(given.rows()?)?.mapv(f64::from) }
    set_scores { Multiset: fit.set_scores(given.rows()?)? }

    principal_column_coordinates { Redundancy: fit.principal_column_coordinates() }
    site_coordinates { Redundancy: fit.site_coordinates(given.rows()?)? }
    partial_row_coordinates { Redundancy: fit.partial_row_coordinates(given.rows().ok())? }
    coefficients { Redundancy: fit.coefficients()? }
    covariate_coefficients { Redundancy: fit.covariate_coefficients().to_owned() }
    predictive_power { Redundancy: fit.predictive_power().ok_or_else(|| lacks("predictive_power"))? }
}
