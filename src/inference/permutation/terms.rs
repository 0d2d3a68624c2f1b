//! Tests each term of a prediction by its F ratio, with the other terms or the earlier ones as covariates.

use ndarray::Array1;

use super::PermutationTest;
use crate::data::{ConstraintScale, Data, Layout, PREDICTORS};
use crate::estimator::Estimator;
use crate::fits::Fit;
use crate::inference::pvalues::{Outcome, Tally, count_reaches};
use crate::inference::statistics::{FOUND, PreparedTerms, Task, TermColumns};
use crate::inference::{Executor, Plan, Run, Scheme, SchemeReason, Unit};
use crate::remedy::Remedy;
use crate::{Error, Result, Warning, tails};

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

    /// For each term with these coded `columns`, what it is tested beyond.
    fn arrange(&self, columns: &[Vec<usize>]) -> Vec<TermColumns> {
        let term = |index: usize| {
            let own = columns[index].clone();
            let [before, after] = [&columns[..index], &columns[index + 1..]].map(<[_]>::concat);
            match self.in_sequence {
                true => TermColumns { own, given: before, later: after },
                false => TermColumns { own, given: [before, after].concat(), later: Vec::new() },
            }
        };
        (0..columns.len()).map(term).collect()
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
    /// What was moved.
    #[cfg_attr(feature = "serde", serde(default))]
    pub unit: Unit,
    /// The seed that was given or drawn.
    pub seed: u64,
    /// What was suspicious about the design.
    pub warnings: Vec<Warning>,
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
        let (names, columns): (Vec<_>, Vec<_>) = terms.resolve(fit.training().layout())?.into_iter().unzip();
        self.check(1, names.len())?;
        self.leaders(&fit.problem())?;
        let task = Task::new(self, fit, data, "a test of terms", Unit::of_terms)?;
        let PreparedTerms { plan, terms, reason, total, residual, residual_df, n_strata, mut warnings } =
            PreparedTerms::new(&task, &terms.arrange(&columns))?;
        let observed = plan.observed()?;
        let tally = Tally::new(&observed, &vec![1.0; names.len()], self.stop_after);
        let plan = Plan::Stages(plan);
        let Outcome { null, pvalues, n_used } =
            count_reaches(self, &Run::new(&plan, data, &self.progress, executor)?, tally, names.len())?;

        let is_exact = residual.abs() <= NOTHING * total;
        let mut ratios = Vec::new();
        let mut too_few = None;
        for (index, term) in terms.iter().enumerate() {
            let name = names[index].clone();
            let Some(arrangements) = term.arrangements else {
                warnings.push(Warning::ExplainedTerm { name });
                ratios.push((f64::NAN, f64::NAN, 0));
                continue;
            };
            too_few = too_few.or_else(|| arrangements.warning(self.n_resamples, null.column(index)));
            let (statistic, pvalue) = match is_exact {
                true if term.squares <= NOTHING * total => (0.0, 1.0),
                true => (f64::INFINITY, pvalues[index]),
                false => (term.squares / term.df as f64 / (residual / residual_df as f64), pvalues[index]),
            };
            ratios.push((statistic, pvalue, n_used[index]));
            let pvalue_of = |share: f64| {
                let reached = null.column(index).iter().filter(|&&value| value >= share * observed[index]).count();
                (1 + reached) as f64 / (1 + n_used[index]) as f64
            };
            // Gaps in the responses add to a term's own share what the null lacks, so F judges a small share too.
            let is_borrowed = |share: f64| {
                let by_f = tails::f_tail(share * statistic, term.df as f64, residual_df as f64);
                pvalue_of(share) > FOUND || (share < 0.5 && by_f > FOUND)
            };
            if pvalue <= FOUND && term.own_share.is_some_and(is_borrowed) {
                warnings.push(Warning::BorrowedTerm { name });
            }
        }
        warnings.extend(too_few.filter(|_| self.permutations.is_none()));
        warnings.extend(is_exact.then_some(Warning::ExactFit));
        warnings.extend((!is_exact && residual < 0.0).then_some(Warning::NegativeResidual));
        Ok(TermsResult {
            names,
            df: terms.iter().map(|term| term.df).collect(),
            r2: terms.iter().map(|term| term.squares / total).collect(),
            statistics: ratios.iter().map(|&(statistic, ..)| statistic).collect(),
            pvalues: ratios.iter().map(|&(_, pvalue, _)| pvalue).collect(),
            n_used: ratios.iter().map(|&(.., used)| used).collect(),
            schemes: terms.iter().map(|term| term.way.into()).collect(),
            scheme_reason: reason,
            residual_df,
            residual_r2: residual / total,
            n_strata,
            unit: task.grouping.unit,
            seed: task.seed,
            warnings,
        })
    }
}

fn require_plain_regression(fit: &dyn Estimator) -> Result<()> {
    Err(Error::mismatch(match () {
        () if fit.training().recipe.responses.is_none() => {
            "terms belong to a prediction: rda, or a table with constraints".into()
        }
        () if fit.ridges() != [0.0] || fit.grid().is_tuned() => {
            format!("F has no degrees of freedom under a ridge; {}", Remedy::NoRidge)
        }
        () if fit.constraint_scale() == ConstraintScale::Orthonormal => {
            format!("an orthonormal basis mixes the terms; {}", Remedy::StandardConstraints)
        }
        () => return Ok(()),
    }))
}
