//! Tests each term of a prediction by its F ratio, with the other terms or the earlier ones as covariates.

use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, Axis};

use super::kernels::{Stage, Stages, Statistic, Strips};
use super::moves::{Arrangements, Responses};
use super::prepare::{Model, model};
use super::{PermutationTest, Scheme, SchemeReason};
use crate::data::{ConstraintScale, Data, Layout, PREDICTORS};
use crate::estimator::Estimator;
use crate::fits::Fit;
use crate::inference::{Executor, Plan, Run};
use crate::linalg::{map_pieces, side_by_side};
use crate::resample::fresh_seed;
use crate::{Error, Result, Warning};

/// A sum of squares under this share of the total is rounding error.
const NOTHING: f64 = 1e-13;

/// The terms of [`PermutationTest::run_terms`]. Each predictor, with all its levels, is one unless it is in a group.
///
/// ```
/// use gcano::{Data, PermutationTest, Rda, Set, Terms};
/// use ndarray::Array2;
///
/// let x = Array2::from_shape_fn((30, 3), |(i, j)| ((i * i * (j + 2)) as f64).cos());
/// let y = Array2::from_shape_fn((30, 2), |(i, j)| x[[i, 0]] + 0.2 * ((i * (j + 7)) as f64).sin());
/// let data = Data::new([Set::numeric("x", x.view()), Set::numeric("y", y.view())]);
/// let terms = Terms::by_margin().group("others", [1, 2]);
/// let table = PermutationTest::new(199).seed(0).run_terms(&Rda::new().fit(&data)?, &data, &terms)?;
/// assert_eq!((&table.df[..], table.pvalues[1]), (&[2, 1][..], 0.005));
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Terms {
    in_sequence: bool,
    groups: Vec<(String, Vec<usize>)>,
}

impl Terms {
    /// Each term is tested beyond all others.
    pub fn by_margin() -> Self {
        Self { in_sequence: false, groups: Vec::new() }
    }

    /// Each term is tested beyond those before it.
    pub fn in_sequence() -> Self {
        Self { in_sequence: true, groups: Vec::new() }
    }

    /// Makes one term of some variables, counted within the predictors. Groups come first, in the order given.
    pub fn group(mut self, name: impl Into<String>, variables: impl Into<Vec<usize>>) -> Self {
        self.groups.push((name.into(), variables.into()));
        self
    }

    /// The name of each term, and its coded columns.
    fn resolve(&self, layout: &Layout) -> Result<Vec<(String, Vec<usize>)>> {
        let blocks = layout.blocks.iter().filter(|block| block.set == PREDICTORS);
        let variables = blocks.flat_map(|block| {
            (0..block.variables()).map(move |j| (layout.place(block, j).column, block.columns_of(j)))
        });
        let (all, mut terms): (Vec<_>, _) = (variables.collect(), Vec::new());
        let mut is_taken = vec![false; all.len()];
        for (name, members) in &self.groups {
            let refuse = |problem: String| Err(Error::option("terms", format!("'{name}' {problem}")));
            if members.is_empty() {
                return refuse("has no variable".into());
            }
            for &member in members {
                match is_taken.get_mut(member).map(|is_taken| std::mem::replace(is_taken, true)) {
                    None => return refuse(format!("names variable {member}, but there are {}", all.len())),
                    Some(true) => {
                        return refuse(format!("names '{}' again; a variable belongs to one term", all[member].0));
                    }
                    Some(false) => {}
                }
            }
            terms.push((name.clone(), members.iter().flat_map(|&member| all[member].1.clone()).collect()));
        }
        let rest = all.into_iter().zip(is_taken).filter(|(_, is_taken)| !is_taken);
        Ok(terms.into_iter().chain(rest.map(|((name, columns), _)| (name, columns.collect()))).collect())
    }
}

/// The result of [`PermutationTest::run_terms`], with an entry for each term.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TermsResult {
    /// Those of the groups, and then of the other variables.
    pub names: Vec<String>,
    /// The dimensions that a term adds. If they are 0, its statistic and its p-value are NaN.
    pub df: Vec<usize>,
    /// Its sum of squares over that of the responses.
    pub r2: Array1<f64>,
    /// Its mean square over the residual one of the full model.
    pub statistics: Array1<f64>,
    /// They are not adjusted for the number of terms.
    pub pvalues: Array1<f64>,
    /// The replicates that each used.
    pub n_used: Vec<usize>,
    /// Whether each was tested by shuffles or by flips.
    pub schemes: Vec<Scheme>,
    /// What decided that.
    pub scheme_reason: SchemeReason,
    /// The dimensions that the full model leaves.
    pub residual_df: usize,
    /// The share of the responses' sum of squares that it leaves.
    pub residual_r2: f64,
    /// The number of strata, or 1.
    pub n_strata: usize,
    /// The seed that was given or drawn.
    pub seed: u64,
    /// What was suspicious about the design.
    pub warnings: Vec<Warning>,
}

/// What all terms share.
struct Analysis<'a> {
    model: &'a Model,
    responses: &'a Responses,
    /// The responses of all shuffled terms.
    strips: OnceLock<Result<Arc<Strips>>>,
    residual_df: usize,
}

/// One term, ready to be tested.
struct Term {
    df: usize,
    squares: f64,
    scheme: Scheme,
    stage: Option<(Stage, Arrangements)>,
}

impl Analysis<'_> {
    /// `own`, `given` and `later` are columns of the predictors.
    fn term(&self, column: usize, [own, given, later]: [&[usize]; 3], scheme: Scheme) -> Result<Term> {
        let (model, columns) = (self.model, |listed| self.model.predictors.select(Axis(1), listed));
        let nuisance = model.nuisance(given)?;
        let basis = model.beyond(&nuisance, columns(own).view())?;
        let (df, squares) = (basis.ncols(), self.responses.squares_along(&basis));
        let scheme = scheme.or_by_sizes(|| model.has_uneven_rows(&nuisance, &columns(own)))?;
        if df == 0 {
            return Ok(Term { df, squares, scheme, stage: None });
        }
        let rest =
            model.beyond(&side_by_side(model.rows(), &[nuisance.view(), basis.view()]), columns(later).view())?;
        let all = model.unweighted(&side_by_side(model.rows(), &[basis.view(), rest.view()]));
        let mut moving = model.moving(scheme, (given, &nuisance), all)?;
        let tested = moving.orthonormalize(df)?;
        let (total, strips) = match moving.responses.take() {
            Some(own) => {
                (own.residual_squares(&Array2::zeros((moving.predictors.nrows(), 0))).sum(), Strips::new(&own)?)
            }
            None => {
                let shared = self.strips.get_or_init(|| match self.responses {
                    Responses::Gram(_) => Strips::new(self.responses),
                    columns => Strips::new(&columns.clone().compact()),
                });
                (self.responses.residual_squares(&nuisance).sum(), shared.clone()?)
            }
        };
        let (statistic, arrangements) =
            (Statistic::Ratio { column, df: tested, residual_df: self.residual_df, total }, moving.arrangements);
        Ok(Term {
            df,
            squares,
            scheme,
            stage: (tested > 0).then(|| (moving.into_stage(strips, statistic), arrangements)),
        })
    }
}

impl PermutationTest {
    /// Tests the `terms` of a prediction without a ridge, whose training data are `data`.
    pub fn run_terms(&self, fit: &impl Fit, data: &Data, terms: &Terms) -> Result<TermsResult> {
        self.run_terms_on(fit.erase().estimator(), data, terms, None)
    }

    pub(crate) fn run_terms_on(
        &self,
        fit: &dyn Estimator,
        data: &Data,
        terms: &Terms,
        executor: Option<&dyn Executor>,
    ) -> Result<TermsResult> {
        require_plain_regression(fit)?;
        let ((names, columns), seed): ((Vec<_>, Vec<_>), _) =
            (terms.resolve(fit.training().layout())?.into_iter().unzip(), self.seed.unwrap_or_else(fresh_seed));
        self.check(1, names.len())?;
        let model = model(self, fit, data)?;
        let ((scheme, scheme_reason), full) = (model.scheme(self)?, model.nuisance(&columns.concat())?);
        if full.ncols() >= model.rows() {
            let (rows, wanted) = (model.rows(), names.len());
            return Err(Error::mismatch(format!(
                "{wanted} terms are more than {rows} rows allow: with the covariates and strata they leave no residual degree of freedom; drop some"
            )));
        }
        let (responses, residual_df) = (model.weighted_responses(), model.rows() - full.ncols());
        let constant = model.weights.clone().unwrap_or_else(|| Array1::ones(model.rows())).sqrt().insert_axis(Axis(1));
        let total = responses.residual_squares(&(&constant / constant.pow2().sum().sqrt())).sum();
        let residual = responses.residual_squares(&full).sum();
        let analysis = Analysis { model: &model, responses: &responses, strips: OnceLock::new(), residual_df };
        let mut found: Vec<Term> = map_pieces::<_, _, Result<_>>(0..names.len(), |index| {
            self.progress.check()?;
            let (before, after) = (columns[..index].concat(), columns[index + 1..].concat());
            let (given, later) =
                if terms.in_sequence { (before, after) } else { ([before, after].concat(), Vec::new()) };
            analysis.term(index, [&columns[index], &given, &later], scheme)
        })?;

        let is_tested: Vec<bool> = found.iter().map(|term| term.stage.is_some()).collect();
        let (stages, arrangements): (Vec<_>, Vec<_>) = found.iter_mut().filter_map(|term| term.stage.take()).unzip();
        let plan = Stages { stages, width: names.len(), seed, given: self.permutations.clone() };
        let (observed, plan) = (plan.observed()?, Plan::Stages(plan));
        let outcome = self.count_reaches(
            (&observed, &vec![1.0; names.len()]),
            &Run::new(&plan, data, &self.progress, executor)?,
            names.len(),
        )?;
        let or_nan = |value: &dyn Fn(usize) -> f64| {
            (0..names.len()).map(|index| if is_tested[index] { value(index) } else { f64::NAN }).collect()
        };
        let too_few =
            arrangements.iter().find_map(|own| own.warning(self.n_resamples)).filter(|_| self.permutations.is_none());
        let is_exact = residual <= NOTHING * total;
        let is_idle = |index: usize| is_exact && found[index].squares <= NOTHING * total;
        let explained = names.iter().zip(&is_tested).filter(|(_, is_tested)| !**is_tested);
        Ok(TermsResult {
            df: found.iter().map(|term| term.df).collect(),
            r2: found.iter().map(|term| term.squares / total).collect(),
            statistics: or_nan(&|index| match () {
                () if is_idle(index) => 0.0,
                () if is_exact => f64::INFINITY,
                () => found[index].squares / found[index].df as f64 / (residual / residual_df as f64),
            }),
            pvalues: or_nan(&|index| if is_idle(index) { 1.0 } else { outcome.pvalues[index] }),
            n_used: outcome
                .n_used
                .iter()
                .zip(&is_tested)
                .map(|(&used, &is_tested)| used * usize::from(is_tested))
                .collect(),
            schemes: found.iter().map(|term| term.scheme).collect(),
            scheme_reason,
            residual_df,
            residual_r2: residual / total,
            n_strata: model.strata.count,
            seed,
            warnings: explained
                .map(|(name, _)| Warning::ExplainedTerm { name: name.clone() })
                .chain(too_few)
                .chain(is_exact.then_some(Warning::ExactFit))
                .collect(),
            names,
        })
    }
}

fn require_plain_regression(fit: &dyn Estimator) -> Result<()> {
    Err(Error::mismatch(match () {
        () if fit.training().recipe.responses.is_none() => {
            "terms belong to a prediction: rda, or a table with constraints"
        }
        () if fit.ridges() != [0.0] || fit.grid().len() > 1 => {
            "F has no degrees of freedom under a ridge; fit with ridge=0 to test terms"
        }
        () if fit.constraint_scale() == ConstraintScale::Orthonormal => {
            "an orthonormal basis mixes the terms; fit with constraint_scale=\"standard\" to test them"
        }
        () => return Ok(()),
    }))
}
