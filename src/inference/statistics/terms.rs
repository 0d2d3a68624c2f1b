//! The statistic of a term: its F ratio, with the other terms or the earlier ones as covariates.

use std::sync::{Arc, OnceLock};

use ndarray::{Array2, Axis};

use super::regression::Model;
use crate::data::Labelling;
use crate::inference::kernels::{GroupSums, Material, OfGroups, Responses, Stage, Statistic, Strips};
use crate::inference::null::{Arrangements, Choice, Way};
use crate::inference::{PermutationTest, SchemeReason};
use crate::linalg::{column_squares, product, ratio, side_by_side};
use crate::{Result, Warning, tails};

/// A term and the later ones are related by design, and not by chance, past this p-value.
const BY_DESIGN: f64 = 0.002;

/// Columns of the predictors.
#[derive(Default)]
pub(super) struct TermColumns {
    pub own: Vec<usize>,
    /// The term is tested beyond these.
    pub given: Vec<usize>,
    /// These are in the model too, but the term comes before them.
    pub later: Vec<usize>,
    /// Those of them that are not its own interactions, with which it overlaps by their coding alone.
    pub rivals: Vec<usize>,
    pub is_interaction: bool,
}

/// What the full model leaves, against which a term is judged.
#[derive(Clone, Copy)]
pub(crate) struct Residual {
    pub squares: f64,
    pub df: usize,
    /// The sum of squares of the responses.
    pub total: f64,
    /// Whether it is that between the clusters of a split plot.
    pub is_between: bool,
}

/// What is known of one term before any replicate.
pub(crate) struct Term {
    pub df: usize,
    pub squares: f64,
    pub residual: Residual,
    pub way: Way,
    pub reason: SchemeReason,
    /// `None` if nothing of it is left to test.
    pub arrangements: Option<Arrangements>,
    /// If it may share with later terms by chance alone: the share of its sum of squares that it has beyond them.
    pub own_share: Option<f64>,
    /// Whether it is of distances, and so free in its form that it can follow how those bend other effects.
    pub may_follow_bends: bool,
    pub has_gaps: bool,
    /// Doubts about its rows.
    pub warnings: Vec<Warning>,
}

/// A term, and the stage that fills its column, if anything is left to test.
pub(crate) type ReadyTerm = (Term, Option<Stage>);

/// What the terms of one model share.
pub(super) struct Analysis<'a> {
    test: &'a PermutationTest,
    pub model: Model,
    choice: Choice,
    /// The responses of all terms whose cases move as they are.
    strips: OnceLock<Result<Arc<Strips>>>,
    pub residual: Residual,
}

impl<'a> Analysis<'a> {
    /// The full model has the listed `columns`, and its responses have the sum of squares `total`.
    pub(super) fn new(test: &'a PermutationTest, model: Model, columns: &[usize], total: f64) -> Result<Self> {
        let choice = model.choice(test)?;
        let full = model.nuisance(columns)?;
        let squares = model.centred.residual_squares(&full).sum();
        let residual = Residual { squares, df: model.freedom(&full), total, is_between: false };
        Ok(Self { test, model, choice, strips: OnceLock::new(), residual })
    }

    fn untested(&self, df: usize, squares: f64, way: Way, residual: Residual) -> Term {
        let warnings = self.model.rows.warnings.clone();
        let has_gaps = self.model.rows.lacks.iter().any(|&lack| lack != crate::inference::null::Lack::Nothing);
        let (reason, may_follow_bends) = (self.choice.reason, matches!(*self.model.responses, Responses::Gram(_)));
        Term {
            df,
            squares,
            residual,
            way,
            reason,
            arrangements: None,
            own_share: None,
            may_follow_bends,
            has_gaps,
            warnings,
        }
    }

    pub(super) fn term(&self, term: &TermColumns, column: usize) -> Result<ReadyTerm> {
        let model = &self.model;
        let joined = |parts: [&Array2<f64>; 2]| side_by_side(model.rows.len(), &parts.map(|part| part.view()));
        let [own, later] = [&term.own, &term.later].map(|of| model.predictors.select(Axis(1), of));
        let nuisance = model.nuisance(&term.given)?;
        let basis = model.beyond(&nuisance, own.view())?;
        let df = basis.ncols();
        let way = self.choice.or_by_sizes(|| model.has_uneven_rows(&nuisance, &own, None))?;
        let mut found = self.untested(df, model.centred.squares_along(&basis), way, self.residual);
        found.may_follow_bends &= term.is_interaction;
        if df == 0 || self.residual.df == 0 {
            return Ok((found, None));
        }
        let mut rest = model.none();
        if !term.later.is_empty() {
            rest = model.beyond(&joined([&nuisance, &basis]), later.view())?;
            let others = model.beyond(&nuisance, model.predictors.select(Axis(1), &term.rivals).view())?;
            let overlap = product(&others.t(), &basis).pow2().sum();
            found.own_share = self.own_share(self, term, &found, &nuisance, overlap, &others)?;
        }
        // Residuals must be free of the later terms too, or a strong one would leak into them. Cases that
        // move as they are take those terms along.
        let regressors = joined([&model.predictors.select(Axis(1), &term.given), &model.unweighted(&rest)]);
        let mut moving =
            model.moving(self.test, way, regressors, &nuisance, model.unweighted(&joined([&basis, &rest])))?;
        let tested = moving.orthonormalize(df)?;
        let (total, strips) = match moving.responses.take() {
            Some(own) => (own.total(), Strips::new(&own)?),
            None => (model.centred.residual_squares(&nuisance).sum(), self.shared_strips()?),
        };
        if tested == 0 {
            return Ok((found, None));
        }
        found.arrangements = Some(moving.null.arrangements);
        let statistic = Statistic::Ratio { column, df: tested, residual_df: self.residual.df, total };
        Ok((found, Some(moving.into_stage(strips, statistic)?)))
    }

    /// A factor that has no columns here, and whose `levels` are the strata of the `full` analysis. Its replicates
    /// are sums by levels of the responses' residuals.
    pub(super) fn factor(
        &self,
        levels: &Labelling,
        full: &Self,
        term: &TermColumns,
        column: usize,
    ) -> Result<ReadyTerm> {
        let model = &self.model;
        let [before, after] = [model.nuisance(&term.given)?, full.model.nuisance(&term.given)?];
        let df = model.freedom(&before).saturating_sub(full.model.freedom(&after));
        let squares = model.centred.residual_squares(&before).sum() - full.model.centred.residual_squares(&after).sum();
        // Levels of unequal size would make shuffles take uneven rows for an effect.
        let way = self.choice.or_by_sizes(|| Ok(true))?;
        let mut found = self.untested(df, if df == 0 { 0.0 } else { squares }, way, full.residual);
        if df == 0 || full.residual.df == 0 {
            return Ok((found, None));
        }
        let [given, later] = [&term.given, &term.later].map(|of| model.predictors.select(Axis(1), of));
        let rest = full.model.beyond(&after, later.view())?;
        if !term.later.is_empty() {
            let others = model.beyond(&before, model.predictors.select(Axis(1), &term.rivals).view())?;
            let overlap = others.ncols() as f64 - full.model.residuals(&after, &others).pow2().sum();
            found.own_share = self.own_share(full, term, &found, &before, overlap, &others)?;
        }
        let null = model.null_of_groups(way, side_by_side(model.rows.len(), &[given.view(), rest.view()]))?;
        let groups = levels.select(&null.positions()?.expect("rows without weights or places keep their own"));
        let sums = GroupSums::new(&model.responses_under(&null)?, &groups, OfGroups::Centres, column);
        found.arrangements = Some(null.arrangements);
        Ok((found, Some(Stage::choose(Material::Groups(sums), &null)?)))
    }

    fn shared_strips(&self) -> Result<Arc<Strips>> {
        let strips = self.strips.get_or_init(|| match &*self.model.centred {
            gram @ Responses::Gram(_) => Strips::new(gram),
            columns => Strips::new(&columns.clone().compact()),
        });
        strips.clone()
    }

    /// [`Term::own_share`], if its `overlap` with the later terms, of which `others` is a basis, is no more than
    /// unrelated ones might have.
    fn own_share(
        &self,
        full: &Self,
        term: &TermColumns,
        found: &Term,
        nuisance: &Array2<f64>,
        overlap: f64,
        others: &Array2<f64>,
    ) -> Result<Option<f64>> {
        let model = &self.model;
        // Clusters and uneven weights leave fewer independent units than rows.
        let weights = model.roots().pow2();
        let clusters = model.rows.clusters.as_ref();
        let totals = clusters.map_or(weights.clone(), |clusters| clusters.totals(|row| weights[row]).into());
        let units = totals.sum().powi(2) / totals.pow2().sum() * model.freedom(nuisance) as f64 / weights.len() as f64;
        // So do later terms that rest on a few rows.
        let (leverages, others) = (column_squares(&others.t()), others.ncols());
        let units =
            units * ratio((others * (others + 2)) as f64, weights.len() as f64 * leverages.pow2().sum()).min(1.0);
        // Pillai's trace, by its F approximation.
        let (fewer, more) = (found.df.min(others) as f64, found.df.max(others) as f64);
        let left = (units - more).max(1.0);
        let f = overlap / more / ((fewer - overlap).max(0.0) / left);
        if !(overlap > 1e-12 && tails::f_tail(f, fewer * more, fewer * left) > BY_DESIGN) {
            return Ok(None);
        }
        let left = |of: &Self, own: &[usize]| -> Result<f64> {
            let regressors = of.model.nuisance(&[&term.given, &term.rivals, own].concat())?;
            Ok(of.model.centred.residual_squares(&regressors).sum())
        };
        let with_own = if term.rivals == term.later { found.residual.squares } else { left(full, &term.own)? };
        Ok(Some((left(self, &[])? - with_own) / found.squares))
    }
}
