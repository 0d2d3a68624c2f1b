//! What a fit says of itself, so that the façade never asks which method made it.

use pyo3::prelude::*;

use super::convert::{Array, array, level_to_python, record};
use super::messages::{Notice, notices};
use crate::Warning;
use crate::fits::AnyFit;
use crate::problem::{Extent, Selection, Tunes};

record! {
    /// The sizes and the capabilities of a fit. `_core.pyi` explains each.
    Facts {
        n_components: usize,
        n_cases: f64,
        ridge: Vec<f64>,
        ranks: Vec<usize>,
        slices: Vec<(usize, usize)>,
        warnings: Vec<Notice>,
        quality: f64,
        categories: Option<Vec<Py<PyAny>>>,
        design: Option<Array>,
        radius: f64,
        at_chance: f64,
        excluded: Vec<usize>,
        tunes: &'static str,
        dense: Option<f64>,
        is_tuned: bool,
        takes_ridge: bool,
        is_sparse: bool,
        is_singular: bool,
        is_paired: bool,
        is_saturated: bool,
        has_constraints: bool,
        has_distances: bool,
        splits_inertia: bool,
        splits_squares: bool,
        rows_are_categories: bool,
        weighs_levels: bool,
        missing_shares: Vec<f64>,
        limits: Vec<f64>,
    }
    /// The single numbers among the aids to reading. Those of a prediction are NaN in other fits.
    Totals { total_inertia: f64, counts_cases: bool, adjusted_r2: f64, covariate_r2: Option<f64>, unexplained: f64 }
}

impl Facts {
    pub(super) fn of(py: Python<'_>, any: &AnyFit) -> PyResult<Self> {
        let fit = any.estimator();
        let training = fit.training();
        let problem = fit.problem();
        let (warnings, quality, categories, rows_are_categories) = match any {
            AnyFit::Multiset(fit) => (fit.warnings(), fit.homogeneity_loss(), None, problem.is_singular()),
            AnyFit::Redundancy(fit) => {
                (fit.warnings(), fit.explained(), fit.constrained_categories(), fit.category_coordinates().is_some())
            }
        };
        let categories = categories.map(|levels| levels.iter().map(|level| Ok(level_to_python(py, level)?.unbind())));
        let (tunes, dense) = match problem.tunes() {
            Tunes::Nothing | Tunes::Ridge => ("ridge", None),
            Tunes::Limit(limit @ Selection::Keep) => ("keep", Some(limit.dense())),
            Tunes::Limit(limit @ Selection::Sparsity) => ("sparsity", Some(limit.dense())),
        };
        Ok(Self {
            n_components: fit.n_components(),
            missing_shares: training.missing_shares(),
            n_cases: training.preparation.total,
            ridge: fit.ridges().into_iter().take(training.layout().main_sets().len()).collect(),
            limits: fit.ridges(),
            ranks: training.ranks.clone(),
            slices: training.layout().sets.iter().map(|set| (set.start, set.end)).collect(),
            warnings: notices(&warnings),
            quality,
            has_constraints: categories.is_some(),
            categories: categories.map(Iterator::collect::<PyResult<_>>).transpose()?,
            design: problem.coupling.weights.as_deref().map(|weights| array(py, weights.clone())),
            radius: problem.coupling.radius(training.varying_sets()),
            at_chance: problem.eigenvalue(0.0),
            excluded: training.recipe.excluded.iter().copied().collect(),
            tunes,
            dense,
            is_tuned: fit.grid().is_tuned(),
            takes_ridge: problem.takes_ridge(),
            is_sparse: !problem.has_eigenvectors(),
            is_singular: problem.is_singular(),
            is_paired: problem.extent == Extent::LeastRank,
            is_saturated: warnings.contains(&Warning::Saturated),
            has_distances: training.layout().distances().is_some(),
            splits_inertia: problem.splits_inertia(),
            splits_squares: !problem.splits_inertia() && problem.tunes() == Tunes::Nothing,
            rows_are_categories,
            weighs_levels: training.recipe.weighs_levels,
        })
    }
}

impl Totals {
    pub(super) fn of(any: &AnyFit) -> Self {
        let counts_cases = any.estimator().training().counts_cases();
        match any {
            AnyFit::Multiset(fit) => Self {
                total_inertia: fit.total_inertia(),
                counts_cases,
                adjusted_r2: f64::NAN,
                covariate_r2: None,
                unexplained: f64::NAN,
            },
            AnyFit::Redundancy(fit) => Self {
                total_inertia: fit.total_inertia(),
                counts_cases,
                adjusted_r2: fit.adjusted_r2(),
                covariate_r2: fit.covariate_r2(),
                unexplained: fit.unexplained(),
            },
        }
    }
}
