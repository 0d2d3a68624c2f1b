//! The statistic of a term: its F ratio, with the other terms or the earlier ones as covariates.

use std::sync::{Arc, OnceLock};

use ndarray::{Array2, Axis};

use super::Task;
use super::dispersion::overdispersion;
use super::regression::Model;
use crate::inference::kernels::{Responses, Stage, Stages, Statistic, Strips};
use crate::inference::null::{Arrangements, Choice, Way};
use crate::inference::{SchemeReason, Unit};
use crate::linalg::{map_pieces, product, side_by_side};
use crate::{Error, Result, Warning, memory, tails};

/// A term and the later ones are related by design, and not by chance, past this p-value.
const BY_DESIGN: f64 = 0.002;

/// Columns of the predictors.
pub(crate) struct TermColumns {
    pub own: Vec<usize>,
    /// The term is tested beyond these.
    pub given: Vec<usize>,
    /// These are in the model too, but the term comes before them.
    pub later: Vec<usize>,
}

/// What is known of one term before any replicate.
pub(crate) struct Term {
    pub df: usize,
    pub squares: f64,
    pub way: Way,
    /// `None` if nothing of it is left to test.
    pub arrangements: Option<Arrangements>,
    /// If it may share with later terms by chance alone: the share of its sum of squares that it has beyond them.
    pub own_share: Option<f64>,
}

/// A test of terms that is ready to run. A replicate has a column for each.
pub(crate) struct PreparedTerms {
    pub plan: Stages,
    pub terms: Vec<Term>,
    pub reason: SchemeReason,
    /// The sum of squares of the responses, and what the full model leaves of it.
    pub total: f64,
    pub residual: f64,
    pub residual_df: usize,
    pub n_strata: usize,
    pub warnings: Vec<Warning>,
}

/// What all terms share.
struct Analysis<'a> {
    task: &'a Task<'a>,
    model: &'a Model,
    choice: Choice,
    responses: &'a Responses,
    /// The responses of all terms whose cases move as they are.
    strips: OnceLock<Result<Arc<Strips>>>,
    residual: f64,
    residual_df: usize,
}

impl PreparedTerms {
    pub(crate) fn new(task: &Task, terms: &[TermColumns]) -> Result<Self> {
        let model = task.model()?;
        let choice = model.choice(task.test)?;
        require_memory(&model, terms)?;
        let full = model.nuisance(&terms.iter().flat_map(|term| term.own.clone()).collect::<Vec<_>>())?;
        let rows = model.rows.len();
        if full.ncols() >= rows {
            return Err(Error::mismatch(format!(
                "{} terms are more than {rows} rows allow: with the covariates and strata they leave no residual degree of freedom; drop some",
                terms.len()
            )));
        }
        let responses = model.weighted_responses();
        let constant = model.roots().insert_axis(Axis(1));
        let total = responses.residual_squares(&(&constant / constant.pow2().sum().sqrt())).sum();
        let analysis = Analysis {
            task,
            model: &model,
            choice,
            responses: &responses,
            strips: OnceLock::new(),
            residual: responses.residual_squares(&full).sum(),
            residual_df: rows - full.ncols(),
        };
        let (found, stages): (Vec<Term>, Vec<Option<Stage>>) =
            map_pieces::<_, _, Result<_>>(terms.iter().enumerate(), |(column, term)| analysis.term(column, term))?;
        Ok(Self {
            plan: task.plan(stages.into_iter().flatten().collect(), terms.len()),
            terms: found,
            reason: choice.reason,
            total,
            residual: analysis.residual,
            residual_df: analysis.residual_df,
            n_strata: model.rows.strata.count,
            warnings: model.rows.warnings.iter().cloned().chain(dispersion_of_cases(task)?).collect(),
        })
    }
}

/// Each term keeps its own columns and regressors, and under flips its own responses. Each thread works on one more.
fn require_memory(model: &Model, terms: &[TermColumns]) -> Result<()> {
    let rows = model.rows.len();
    let columns = model.predictors.ncols() + model.rows.covariates.ncols();
    let kept = terms.len() * (columns + model.responses.width().min(rows) + 3);
    let at_work = rayon::current_num_threads().min(terms.len()) * 8 * (columns + model.rows.strata.count);
    memory::require(rows as f64 * (kept + at_work) as f64, || {
        format!("{} terms of {rows} rows; grouping some terms lowers that", terms.len())
    })
}

fn dispersion_of_cases(task: &Task) -> Result<Option<Warning>> {
    let Task { fit, inputs, sample, grouping, .. } = task;
    if grouping.unit != Unit::Cases || inputs.constraints.is_none() || grouping.clusters.is_some() {
        return Ok(None);
    }
    let exchangeability =
        crate::inference::null::Exchangeability::new(&fit.training().recipe, &inputs.data, sample, grouping)?;
    let (prepared, _) = exchangeability.recipe.prepare_within(&inputs.data, sample, exchangeability.within())?;
    overdispersion(inputs, &prepared, &exchangeability.recipe.decompose(&prepared, &[])?)
}

impl Analysis<'_> {
    fn term(&self, column: usize, term: &TermColumns) -> Result<(Term, Option<Stage>)> {
        self.task.test.progress.check()?;
        let model = self.model;
        let joined = |parts: [&Array2<f64>; 2]| side_by_side(model.rows.len(), &parts.map(|part| part.view()));
        let [own, given, later] = [&term.own, &term.given, &term.later].map(|of| model.predictors.select(Axis(1), of));
        let nuisance = model.nuisance(&term.given)?;
        let basis = model.beyond(&nuisance, own.view())?;
        let df = basis.ncols();
        let squares = self.responses.squares_along(&basis);
        let way = self.choice.or_by_sizes(|| model.has_uneven_rows(&nuisance, &own, None))?;
        let mut found = Term { df, squares, way, arrangements: None, own_share: None };
        if df == 0 {
            return Ok((found, None));
        }
        let rest = model.beyond(&joined([&nuisance, &basis]), later.view())?;
        if !term.later.is_empty() && self.may_share_by_chance(&nuisance, &basis, &later)? {
            let beyond_all =
                self.responses.residual_squares(&model.nuisance(&[&term.given[..], &term.later].concat())?);
            found.own_share = Some((beyond_all.sum() - self.residual) / squares);
        }
        // Residuals must be free of the later terms too, or a strong one would leak into them. Cases that
        // move as they are take those terms along.
        let regressors = joined([&given, &model.unweighted(&rest)]);
        let mut moving =
            model.moving(self.task, way, regressors, &nuisance, model.unweighted(&joined([&basis, &rest])))?;
        let tested = moving.orthonormalize(df)?;
        let (total, strips) = match moving.responses.take() {
            Some(own) => {
                (own.residual_squares(&Array2::zeros((moving.predictors.nrows(), 0))).sum(), Strips::new(&own)?)
            }
            None => (self.responses.residual_squares(&nuisance).sum(), self.shared_strips()?),
        };
        if tested == 0 {
            return Ok((found, None));
        }
        found.arrangements = Some(moving.null.arrangements);
        let statistic = Statistic::Ratio { column, df: tested, residual_df: self.residual_df, total };
        Ok((found, Some(moving.into_stage(strips, statistic)?)))
    }

    fn shared_strips(&self) -> Result<Arc<Strips>> {
        let strips = self.strips.get_or_init(|| match self.responses {
            Responses::Gram(_) => Strips::new(self.responses),
            columns => Strips::new(&columns.clone().compact()),
        });
        strips.clone()
    }

    /// Whether a term with this `basis` overlaps the `later` columns, but no more than unrelated ones might.
    fn may_share_by_chance(&self, nuisance: &Array2<f64>, basis: &Array2<f64>, later: &Array2<f64>) -> Result<bool> {
        let rows = &self.model.rows;
        let others = self.model.beyond(nuisance, later.view())?;
        let overlap = product(&others.t(), basis).pow2().sum();
        // Clusters and uneven weights leave fewer independent units than rows.
        let weights = self.model.roots().pow2();
        let totals =
            rows.clusters.as_ref().map_or(weights.clone(), |clusters| clusters.totals(|row| weights[row]).into());
        let units = totals.sum().powi(2) / totals.pow2().sum() * (1.0 - nuisance.ncols() as f64 / rows.len() as f64);
        // Pillai's trace, by its F approximation.
        let fewer = basis.ncols().min(others.ncols()) as f64;
        let more = basis.ncols().max(others.ncols()) as f64;
        let left = (units - more).max(1.0);
        let ratio = overlap / more / ((fewer - overlap).max(0.0) / left);
        Ok(overlap > 1e-12 && tails::f_tail(ratio, fewer * more, fewer * left) > BY_DESIGN)
    }
}
