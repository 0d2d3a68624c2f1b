//! Runs tests of F ratios, a few at a time, and turns their null values into p-values.

use ndarray::{Array1, ArrayView1};

use crate::data::Data;
use crate::inference::pvalues::{Outcome, Tally, count_reaches};
use crate::inference::statistics::{FOUND, ReadyTerm, Task, Term};
use crate::inference::{Executor, PermutationTest, Plan, Run, Scheme, SchemeReason, Unit};
use crate::linalg::{map_pieces, ratio, spans};
use crate::{Result, Warning, tails};

/// A sum of squares under this share of the total is rounding error.
const NOTHING: f64 = 1e-13;
/// The stages that run together hold about this many values, or are one alone.
const VALUES_AT_A_TIME: usize = 1 << 22;
/// Beside other effects of this share, what distances make of them may pass for a term.
const BENDING_SHARE: f64 = 0.5;

/// The result of [`PermutationTest::run_terms`], with an entry for each term.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TermsResult {
    /// Those of the groups, and then of the other variables. By margin, a term that another contains is left out.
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
    /// What decided that, for the first.
    pub scheme_reason: SchemeReason,
    /// The dimensions that the full model leaves. In a split plot, that is within the clusters, if any term is.
    pub residual_df: usize,
    /// The share of the responses' sum of squares that it leaves.
    pub residual_r2: f64,
    /// The dimensions of the residual against which each is judged.
    #[cfg_attr(feature = "serde", serde(default))]
    pub error_df: Vec<usize>,
    /// The share of that residual.
    #[cfg_attr(feature = "serde", serde(default))]
    pub error_r2: Array1<f64>,
    /// Whether each was tested between the clusters of a split plot.
    #[cfg_attr(feature = "serde", serde(default))]
    pub is_between: Vec<bool>,
    /// What decided the scheme of each.
    #[cfg_attr(feature = "serde", serde(default))]
    pub scheme_reasons: Vec<SchemeReason>,
    /// The number of strata, or 1.
    pub n_strata: usize,
    /// What was moved.
    #[cfg_attr(feature = "serde", serde(default))]
    pub unit: Unit,
    /// The seed that was given or drawn.
    pub seed: u64,
    /// What was suspicious about the design.
    pub warnings: Vec<Warning>,
}

/// Some terms that are yet to be prepared.
pub(super) struct Ratios<'a> {
    pub names: Vec<String>,
    /// About how many values the stage of one holds.
    pub size: usize,
    /// Takes the number of a term, and the output column of its stage.
    pub prepare: &'a (dyn Fn(usize, usize) -> Result<ReadyTerm> + Sync),
    pub warnings: Vec<Warning>,
}

/// A term with the outcome of its test.
struct Judged {
    term: Term,
    statistic: f64,
    pvalue: f64,
    n_used: usize,
}

impl Ratios<'_> {
    pub(super) fn run(self, task: &Task, data: &Data, executor: Option<&dyn Executor>) -> Result<TermsResult> {
        let Self { names, size, prepare, warnings } = self;
        task.test.check(1, names.len())?;
        let batches: Vec<_> = spans(0..names.len(), (VALUES_AT_A_TIME / size.max(1)).max(1)).collect();
        let test = PermutationTest {
            progress: task.test.progress.in_parts(batches.len(), task.test.n_resamples),
            ..task.test.clone()
        };
        let mut all = Vec::new();
        for batch in batches {
            let count = batch.len();
            let ready = |(column, term)| test.progress.check().and_then(|()| prepare(term, column));
            let (terms, stages): (Vec<Term>, Vec<_>) = map_pieces::<_, _, Result<_>>(batch.clone().enumerate(), ready)?;
            let plan = test.plan(stages.into_iter().flatten().collect(), count, task.seed);
            let observed = plan.observed(&test.progress)?;
            let tally = Tally::new(&observed, &vec![1.0; count], test.stop_after);
            let plan = Plan::Stages(plan);
            let Outcome { null, pvalues, n_used } =
                count_reaches(&test, &Run::new(&plan, data, &test.progress, executor)?, tally, count)?;
            for (column, (term, name)) in terms.into_iter().zip(&names[batch]).enumerate() {
                let judged =
                    Judged { term, statistic: observed[column], pvalue: pvalues[column], n_used: n_used[column] };
                all.push(judged.completed(name, null.column(column), &test));
            }
        }
        Ok(TermsResult::new(task, names, all, warnings))
    }
}

impl Judged {
    /// With F in the place of the statistic that its kernel computed, and with any doubts.
    fn completed(mut self, name: &str, null: ArrayView1<f64>, test: &PermutationTest) -> Self {
        let Term {
            df, squares, residual, arrangements, own_share, may_follow_bends, has_gaps, ref mut warnings, ..
        } = self.term;
        let name = name.to_owned();
        let Some(arrangements) = arrangements else {
            warnings.push(if df > 0 && residual.df == 0 {
                Warning::NoResidual { name }
            } else {
                Warning::ExplainedTerm { name }
            });
            return Self { statistic: f64::NAN, pvalue: f64::NAN, n_used: 0, ..self };
        };
        let is_exact = residual.squares.abs() <= NOTHING * residual.total;
        let (statistic, pvalue) = match is_exact {
            true if squares <= NOTHING * residual.total => (0.0, 1.0),
            true => (f64::INFINITY, self.pvalue),
            false => (squares / df as f64 / (residual.squares / residual.df as f64), self.pvalue),
        };
        let pvalue_of = |share: f64| {
            let reached = null.iter().filter(|&&value| value >= share * self.statistic).count();
            (1 + reached) as f64 / (1 + self.n_used) as f64
        };
        // Gaps in the responses add to a term's own share what the null lacks, so F judges too.
        let is_borrowed = |share: f64| {
            let by_f = tails::f_tail(share * statistic, df as f64, residual.df as f64);
            pvalue_of(share) > FOUND || ((share < 0.5 || has_gaps) && by_f > FOUND)
        };
        warnings.extend(
            (pvalue <= FOUND && own_share.is_some_and(is_borrowed))
                .then_some(Warning::BorrowedTerm { name: name.clone() }),
        );
        let share = 1.0 - ratio(squares + residual.squares, residual.total);
        let is_bent = may_follow_bends && pvalue <= FOUND && share > BENDING_SHARE;
        warnings.extend(is_bent.then_some(Warning::BentDistances { name: name.clone(), share }));
        warnings.extend(arrangements.warning(test.n_resamples, null).filter(|_| test.permutations.is_none()));
        warnings.extend(is_exact.then_some(Warning::ExactFit));
        warnings.extend((!is_exact && residual.squares < 0.0).then_some(Warning::NegativeResidual));
        Self { statistic, pvalue, ..self }
    }
}

impl TermsResult {
    fn new(task: &Task, names: Vec<String>, all: Vec<Judged>, mut warnings: Vec<Warning>) -> Self {
        let terms = || all.iter().map(|judged| &judged.term);
        // One of a kind is enough, unless it names its term.
        let is_too_few = |warning: &Warning| matches!(warning, Warning::FewShuffles { .. } | Warning::FewFlips { .. });
        for warning in terms().flat_map(|term| &term.warnings) {
            if !warnings.iter().any(|earlier| earlier == warning || (is_too_few(earlier) && is_too_few(warning))) {
                warnings.push(warning.clone());
            }
        }
        let main = terms().find(|term| !term.residual.is_between).unwrap_or(&all[0].term).residual;
        Self {
            names,
            df: terms().map(|term| term.df).collect(),
            r2: terms().map(|term| ratio(term.squares, term.residual.total)).collect(),
            statistics: all.iter().map(|judged| judged.statistic).collect(),
            pvalues: all.iter().map(|judged| judged.pvalue).collect(),
            n_used: all.iter().map(|judged| judged.n_used).collect(),
            schemes: terms().map(|term| term.way.into()).collect(),
            scheme_reason: all[0].term.reason,
            residual_df: main.df,
            residual_r2: ratio(main.squares, main.total),
            error_df: terms().map(|term| term.residual.df).collect(),
            error_r2: terms().map(|term| ratio(term.residual.squares, term.residual.total)).collect(),
            is_between: terms().map(|term| term.residual.is_between).collect(),
            scheme_reasons: terms().map(|term| term.reason).collect(),
            n_strata: task.grouping.strata.count,
            unit: task.grouping.unit,
            seed: task.seed,
            warnings,
        }
    }
}
