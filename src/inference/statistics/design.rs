//! Which model answers each term: the one of all rows, one of a split plot's two, or one without a factor's columns.

use std::ops::Range;

use super::overdispersion::dispersion_of_cases;
use super::regression::Model;
use super::split_plot::SplitPlot;
use super::terms::{Analysis, ReadyTerm, TermColumns};
use super::variables::{Variables, many_levels};
use super::{TableRows, Task};
use crate::data::{Labelling, PREDICTORS};
use crate::inference::null::MOST_WITH_COLUMNS;
use crate::inference::{PermutationTest, Unit};
use crate::{Error, Result, Warning, memory};

/// The terms of a test.
#[derive(Clone)]
pub(crate) struct TermList {
    /// The coded columns of each.
    pub columns: Vec<Vec<usize>>,
    pub in_sequence: bool,
    /// Pairs of terms, of which the first contains the second.
    pub containing: Vec<[usize; 2]>,
    pub is_split_plot: bool,
}

impl TermList {
    /// The columns of one `term`, in a model of those `among` which it is.
    fn arrange(&self, term: usize, among: &[usize]) -> TermColumns {
        let columns = |is_listed: &dyn Fn(usize) -> bool| {
            among.iter().filter(|&&other| is_listed(other)).flat_map(|&other| self.columns[other].clone()).collect()
        };
        let is_later = |other: usize| self.in_sequence && other > term;
        let given = columns(&|other| other != term && !is_later(other));
        let rivals = columns(&|other| is_later(other) && !self.contains(other, term));
        let is_interaction = self.containing.iter().any(|&[higher, _]| higher == term);
        TermColumns { own: self.columns[term].clone(), given, later: columns(&is_later), rivals, is_interaction }
    }

    pub(super) fn columns_of(&self, terms: &[usize]) -> Vec<usize> {
        terms.iter().flat_map(|&term| self.columns[term].clone()).collect()
    }

    pub(super) fn contains(&self, higher: usize, lower: usize) -> bool {
        self.containing.contains(&[higher, lower])
    }

    /// The term that is a factor of many levels, with its columns and its levels, if it can do without those columns.
    fn large_factor(&self, task: &Task) -> Option<(usize, Range<usize>, Labelling)> {
        let Task { fit, inputs, grouping, .. } = task;
        let applies = grouping.unit == Unit::Cases && !inputs.data.is_survey() && !self.is_split_plot;
        let layout = fit.training().layout();
        let blocks = layout.blocks_in(&layout.sets[PREDICTORS]);
        blocks.filter(|_| applies && grouping.strata.count <= MOST_WITH_COLUMNS).find_map(|block| {
            let term = self.columns.iter().position(|own| own.iter().copied().eq(block.columns.clone()))?;
            // A term before it would need the responses without the factor's part beyond that term.
            let levels = many_levels(task, block).filter(|_| term == 0 || !self.in_sequence)?;
            Some((term, block.columns.clone(), levels))
        })
    }
}

/// An analysis, and the terms that are in its model.
struct Part<'a> {
    analysis: Analysis<'a>,
    terms: Vec<usize>,
}

pub(crate) struct Design<'a> {
    list: TermList,
    parts: Vec<Part<'a>>,
    /// A term whose levels are the strata of the first part, and the analysis without those.
    factor: Option<(usize, Labelling, Analysis<'a>)>,
}

impl<'a> Design<'a> {
    /// Of all rows and all terms. Also gives doubts about the units.
    pub(crate) fn of_fit(task: &Task<'a>, mut list: TermList) -> Result<(Self, Option<Warning>)> {
        let all: Vec<usize> = (0..list.columns.len()).collect();
        let design = if let Some((term, apart, levels)) = list.large_factor(task) {
            let (variables, positions) = Variables::of_cases(task, apart.clone())?;
            list.columns[term].clear();
            list.columns.iter_mut().flatten().filter(|j| **j >= apart.end).for_each(|j| *j -= apart.len());
            let (levels, total) = (levels.select(&positions), variables.total());
            let analysis = |variables| {
                Analysis::new(task.test, Model::new(variables, None, task.test)?, &list.columns_of(&all), total)
            };
            let factor = Some((term, levels.clone(), analysis(variables.clone())?));
            let parts = vec![Part { analysis: analysis(variables.within(levels))?, terms: all }];
            Self { list, parts, factor }
        } else {
            Self::new(task.test, task.variables()?.0, task.fit.predictor_rank(), list, &all)?
        };
        design.require_residuals()?;
        Ok((design, dispersion_of_cases(task)?))
    }

    /// Of the listed `terms`. A fit may have given their columns a `rank`.
    pub(super) fn new(
        test: &'a PermutationTest,
        variables: Variables,
        rank: Option<usize>,
        list: TermList,
        terms: &[usize],
    ) -> Result<Self> {
        let total = variables.total();
        let part = |variables, rank, terms: Vec<usize>| {
            let analysis = Analysis::new(test, Model::new(variables, rank, test)?, &list.columns_of(&terms), total)?;
            Ok::<_, Error>(Part { analysis, terms })
        };
        let parts = if list.is_split_plot {
            let SplitPlot { within, between } = SplitPlot::new(test, variables, &list, terms)?;
            let mut between = part(between.0, None, between.1)?;
            between.analysis.residual.is_between = true;
            [part(within.0, None, within.1)?, between].into_iter().filter(|part| !part.terms.is_empty()).collect()
        } else {
            vec![part(variables, rank, terms.to_vec())?]
        };
        let design = Self { list, parts, factor: None };
        // A term that is being prepared passes through several copies.
        memory::require(10.0 * design.size() as f64, || format!("a test of {} terms", terms.len()))?;
        Ok(design)
    }

    fn require_residuals(&self) -> Result<()> {
        let Some(Part { analysis, terms }) = self.parts.iter().find(|part| part.analysis.residual.df == 0) else {
            return Ok(());
        };
        let (count, rows) = (terms.len(), analysis.model.rows.len());
        let units = if analysis.residual.is_between { "clusters" } else { "rows" };
        Err(Error::mismatch(format!(
            "{count} terms are more than {rows} {units} allow: with the covariates and strata they leave no residual degree of freedom; drop some"
        )))
    }

    /// About how many values the stage of one term holds.
    pub(crate) fn size(&self) -> usize {
        let model = &self.parts[0].analysis.model;
        let columns = model.predictors.ncols() + model.rows.covariates.ncols();
        model.rows.len() * (columns + model.responses.width().min(model.rows.len()) + 3)
    }

    /// Term number `term`, whose stage fills this output `column`.
    pub(crate) fn prepare(&self, term: usize, column: usize) -> Result<ReadyTerm> {
        let part = self.parts.iter().find(|part| part.terms.contains(&term)).expect("each term has a part");
        let columns = self.list.arrange(term, &part.terms);
        match &self.factor {
            Some((own, levels, without)) if *own == term => without.factor(levels, &part.analysis, &columns, column),
            _ => part.analysis.term(&columns, column),
        }
    }
}

impl Task<'_> {
    /// A prediction with one row for each unit, and a position of the sample for each of those.
    pub(super) fn variables(&self) -> Result<(Variables, Vec<usize>)> {
        match self.grouping.unit {
            Unit::Rows => TableRows::new(self).map(|table| (table.variables(), table.firsts)),
            _ => Variables::of_cases(self, 0..0),
        }
    }
}
