//! Supplementary variables against the rows of a map, each in a regression of its own.

use std::sync::Arc;

use ndarray::{Array1, Array2, Axis};

use super::Task;
use super::regression::Model;
use super::terms::{Analysis, ReadyTerm, TermColumns};
use super::variables::{Units, Variables};
use crate::data::{Block, Data, Labelling, Layout, Missing, RowList, Set, check_cells};
use crate::inference::Unit;
use crate::inference::kernels::Responses;
use crate::inference::null::{Centring, Lack};
use crate::linalg::{orthonormal_basis, ratio, scale_rows};
use crate::whitening::require_rows;
use crate::{Error, Result, Warning, memory};

pub(crate) struct Plane<'a> {
    task: &'a Task<'a>,
    /// These two have a row for each unit.
    points: Array2<f64>,
    covariates: Array2<f64>,
    units: Units,
    /// For each unit: a position of the fit's sample, and its row among the supplementary variables.
    positions: Vec<usize>,
    rows: Vec<usize>,
    columns: Data<'a>,
    layout: Layout,
}

impl<'a> Plane<'a> {
    /// The `points` and the `columns` have a row for each of the map's.
    pub(crate) fn new(task: &'a Task<'a>, points: &Array2<f64>, columns: Set<'a>) -> Result<Self> {
        let Task { fit, inputs, sample, grouping, .. } = task;
        let training = fit.training();
        require_rows(&columns, points.nrows())?;
        let (units, positions, rows): (_, _, Vec<usize>) = if grouping.unit == Unit::Rows {
            let categories = categories_of(task)?;
            let table = Labelling::of(categories.iter().copied());
            grouping.require_whole_rows(&table)?;
            let mut firsts = table.firsts();
            firsts.sort_by_key(|&position| categories[position]);
            let totals = table.totals(|position| sample.weight(position));
            let totals = firsts.iter().map(|&position| totals[table.labels[position]]).collect();
            let rows = firsts.iter().map(|&position| categories[position]).collect();
            (Units::at(grouping, &firsts, Some(totals), false), firsts, rows)
        } else {
            let (units, positions) = Units::of_cases(&inputs.data, sample, grouping, points.ncols())?;
            let rows = positions.iter().map(|&position| sample.row(position)).collect();
            (units, positions, rows)
        };
        let columns = Data::new([columns]);
        let all = columns.sample()?;
        let layout = Layout::new(&columns, &all, Missing::Passive)?;
        check_cells(&layout, &columns, &all, true)?;
        // The map is free of the covariates, so only what a variable has beyond them can go with it. Those that
        // vary within the rows of a table describe its cases.
        let own = if grouping.unit == Unit::Rows && inputs.constraints.is_none() {
            0..0
        } else {
            training.layout().covariate_columns()
        };
        let examples: Vec<usize> = positions.iter().map(|&position| sample.row(position)).collect();
        let covariates = training.preparation.matrix(training.layout(), &inputs.data, RowList::Listed(&examples), own);
        Ok(Self { task, points: points.select(Axis(0), &rows), covariates, units, positions, rows, columns, layout })
    }

    fn variables(&self) -> impl Iterator<Item = (&Block, usize)> {
        self.layout.blocks.iter().flat_map(|block| (0..block.variables()).map(move |variable| (block, variable)))
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.variables().map(|(block, variable)| self.layout.place(block, variable).column).collect()
    }

    /// About how many values the stage of one variable holds, at most.
    pub(crate) fn size(&self) -> usize {
        let widest = self.variables().map(|(block, variable)| block.columns_of(variable).len()).max().unwrap_or(0);
        self.rows.len() * (widest + self.points.ncols() + self.covariates.ncols() + 3)
    }

    /// The regression of variable number `index` over the units that have it.
    fn regression(&self, index: usize) -> Result<Variables> {
        let (block, variable) = self.variables().nth(index).expect("the variable exists");
        let own = block.columns_of(variable);
        memory::require(10.0 * self.rows.len() as f64 * own.len() as f64, || self.layout.widest())?;
        let mut values = Array2::zeros((self.rows.len(), own.len()));
        let cells = values.as_slice_mut().unwrap_or_default();
        self.layout.read(&self.columns, RowList::Listed(&self.rows), own.clone(), cells, own.len());
        let observed: Vec<usize> =
            (0..values.nrows()).filter(|&unit| values.get([unit, 0]).is_some_and(|x| !x.is_nan())).collect();
        if observed.len() < 3 {
            let place = self.layout.place(block, variable);
            return Err(Error::mismatch(format!(
                "{place} is known in only {} of the map's rows; drop it",
                observed.len()
            )));
        }
        let units = self.units.select(&observed);
        let mut points = self.points.select(Axis(0), &observed);
        if block.is_numeric() {
            // On axes of equal spread, what a number explains of the plane is its squared multiple correlation.
            let roots = units.roots();
            let centred = Centring::new(Labelling::uniform(units.len()), &roots).of(&scale_rows(&points, &roots));
            points = scale_rows(&orthonormal_basis(&centred)?, &roots.recip());
        }
        Ok(Variables {
            names: [self.layout.place(block, variable).column, "components".into()],
            predictors: values.select(Axis(0), &observed),
            covariates: self.covariates.select(Axis(0), &observed),
            responses: Arc::new(Responses::Columns(points)),
            shares: None,
            lacks: vec![Lack::Nothing; observed.len()],
            units,
        })
    }

    fn analysis(&self, variables: Variables) -> Result<(Analysis<'a>, TermColumns)> {
        let (test, total) = (self.task.test, variables.total());
        let term = TermColumns { own: (0..variables.predictors.ncols()).collect(), ..TermColumns::default() };
        Ok((Analysis::new(test, Model::new(variables, None, test)?, &term.own, total)?, term))
    }

    pub(crate) fn prepare(&self, index: usize, column: usize) -> Result<ReadyTerm> {
        let (analysis, term) = self.analysis(self.regression(index)?)?;
        analysis.term(&term, column)
    }

    /// R² of a variable on the map as it is drawn, whatever the strata and the covariates. Also its rows.
    pub(crate) fn share(&self, index: usize) -> Result<(f64, usize)> {
        let Variables { predictors, responses, units, .. } = self.regression(index)?;
        let (roots, whole) = (units.roots(), Labelling::uniform(units.len()));
        let weighted = scale_rows(&predictors, &roots);
        let centred =
            crate::inference::null::without_noise(Centring::new(whole.clone(), &roots).of(&weighted), &weighted);
        let points = units.centred(&responses, whole);
        let is_number = self.variables().nth(index).is_some_and(|(block, _)| block.is_numeric());
        let explained = points.squares_along(&orthonormal_basis(&centred)?);
        Ok((ratio(explained, if is_number { 1.0 } else { points.total() }).min(1.0), units.len()))
    }

    /// Warns of the variables that the fit has too, under any name or in any units.
    pub(crate) fn fitted_variables(&self) -> Vec<Warning> {
        let Task { fit, inputs, sample, grouping, .. } = self.task;
        let all = self.columns.sample().expect("the columns have been read");
        let at =
            |values: Vec<f64>, places: &[usize]| places.iter().map(|&place| values[place]).collect::<Array1<f64>>();
        let mut open: Vec<_> = (self.variables().zip(self.names()))
            .map(|((block, variable), name)| {
                (name, at(block.values(&self.columns, &all, variable), &self.rows), block.is_categorical())
            })
            .collect();
        let layout = fit.training().layout();
        // Of a table, only descriptors say anything of its rows.
        let is_read = |block: &&Block| match grouping.unit {
            Unit::Rows => inputs.constraints.is_some() && block.set == 0,
            _ => layout.distances() != Some(block.set) && block.set < layout.main_sets().len(),
        };
        let mut warnings = Vec::new();
        for block in layout.blocks.iter().filter(is_read) {
            for variable in 0..block.variables() {
                let own = at(block.values(&inputs.data, sample, variable), &self.positions);
                let copies = open.extract_if(.., |(_, values, is_factor)| {
                    is_copy(values, &own, *is_factor || block.is_categorical())
                });
                warnings.extend(copies.map(|(name, ..)| Warning::FittedVariable { name }));
            }
        }
        warnings
    }
}

/// The row of the table at each position.
fn categories_of(task: &Task) -> Result<Vec<usize>> {
    let Task { fit, inputs, sample, .. } = task;
    match (&inputs.constraints, fit.training().layout().item(0)) {
        (Some(constraints), _) => Ok(sample.pairs().map(|(row, _)| constraints.category_of_row[row]).collect()),
        (None, Some(item)) if item.gaps.is_empty() => {
            Ok(item.codes(&inputs.data, sample.rows(0..sample.len())).into_iter().map(|code| code as usize).collect())
        }
        _ => Err(Error::mismatch("this test needs the rows of one table: fit one predictor that has no gaps")),
    }
}

/// Whether two variables differ only in their units or, if one is a factor, in the names of their groups.
fn is_copy(first: &Array1<f64>, second: &Array1<f64>, is_factor: bool) -> bool {
    let pairs = || first.iter().zip(second).filter(|(x, y)| !x.is_nan() && !y.is_nan());
    let Some((x0, y0)) = pairs().next() else { return false };
    let Some((x1, y1)) = pairs().find(|(x, y)| *x != x0 || *y != y0).filter(|(x, y)| *x != x0 && *y != y0) else {
        return false;
    };
    if is_factor {
        let (mut forward, mut back) = (std::collections::HashMap::new(), std::collections::HashMap::new());
        return pairs()
            .all(|(x, y)| *forward.entry(x.to_bits()).or_insert(y) == y && *back.entry(y.to_bits()).or_insert(x) == x);
    }
    pairs().all(|(x, y)| {
        let [along, other] = [(x - x0) / (x1 - x0), (y - y0) / (y1 - y0)];
        (along - other).abs() <= 1e-6 * (1.0 + along.abs())
    })
}
