//! Tests each term of a prediction by its F ratio, with the other terms or the earlier ones as covariates.

use super::PermutationTest;
use super::ratios::{Ratios, TermsResult};
use crate::data::{ConstraintScale, Data, Layout, PREDICTORS};
use crate::estimator::Estimator;
use crate::fits::Fit;
use crate::inference::statistics::{Design, Task, TermList};
use crate::inference::{Executor, Unit};
use crate::remedy::Remedy;
use crate::{Error, Result, Study};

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
    containing: Vec<[String; 2]>,
    is_split_plot: bool,
}

impl Terms {
    /// Each term is tested beyond all others.
    pub fn by_margin() -> Self {
        Self { in_sequence: false, groups: Vec::new(), containing: Vec::new(), is_split_plot: false }
    }

    /// Each term is tested beyond those before it.
    pub fn in_sequence() -> Self {
        Self { in_sequence: true, ..Self::by_margin() }
    }

    /// Makes one term of some variables, counted within the predictors. Groups come first, in the order given.
    pub fn group(mut self, name: impl Into<String>, variables: impl Into<Vec<usize>>) -> Self {
        self.groups.push((name.into(), variables.into()));
        self
    }

    /// Says that the term named `higher` contains the one named `lower`, as an interaction does its main effects.
    /// By margin, `lower` is then not tested.
    pub fn contains(mut self, higher: impl Into<String>, lower: impl Into<String>) -> Self {
        self.containing.push([higher.into(), lower.into()]);
        self
    }

    /// Takes the test's clusters as whole plots. A term that is constant in each is tested on their means, over the
    /// residual between them. The others are tested within them.
    pub fn split_plot(self) -> Self {
        Self { is_split_plot: true, ..self }
    }

    /// Their names, and the terms as a statistic takes them.
    pub(super) fn list(&self, fit: &dyn Estimator) -> Result<(Vec<String>, TermList)> {
        require_plain_regression(fit)?;
        let (names, columns): (Vec<_>, Vec<_>) = self.resolve(fit.training().layout())?.into_iter().unzip();
        let number = |name: &String| {
            let unknown = || Error::option("terms", format!("have none that is called '{name}'"));
            names.iter().position(|own| own == name).ok_or_else(unknown)
        };
        let containing = self.containing.iter().map(|[higher, lower]| Ok([number(higher)?, number(lower)?]));
        let containing: Vec<[usize; 2]> = containing.collect::<Result<_>>()?;
        if let Some([term, _]) = containing.iter().find(|[higher, lower]| containing.contains(&[*lower, *higher])) {
            return Err(Error::option("terms", format!("cannot have '{}' contain what contains it", names[*term])));
        }
        Ok((names, TermList { columns, in_sequence: self.in_sequence, containing, is_split_plot: self.is_split_plot }))
    }

    /// `test` as these terms take it. Whole plots are flipped or averaged, so their order in time does not matter.
    pub(super) fn suited(&self, test: &PermutationTest, data: &Data) -> PermutationTest {
        let study = test.rows.study.as_ref().or(data.study.as_ref()).filter(|_| self.is_split_plot);
        study.into_iter().fold(test.clone(), |test, study| test.study(Study { time: None, ..study.clone() }))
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
        let (names, list) = terms.list(fit)?;
        let is_tested = |&term: &usize| list.in_sequence || list.containing.iter().all(|&[_, lower]| lower != term);
        let tested: Vec<usize> = (0..names.len()).filter(is_tested).collect();
        if tested.is_empty() {
            return Err(Error::option("terms", "each lie within another, so none is left to test"));
        }
        self.check(1, names.len())?;
        self.leaders(&fit.problem())?;
        let test = terms.suited(self, data);
        let task = Task::new(&test, fit, data, "a test of terms", Unit::of_terms)?;
        let (design, doubt) = Design::of_fit(&task, list)?;
        let ratios = Ratios {
            names: tested.iter().map(|&term| names[term].clone()).collect(),
            size: design.size(),
            prepare: &|term, column| design.prepare(tested[term], column),
            warnings: doubt.into_iter().collect(),
        };
        ratios.run(&task, data, executor)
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
