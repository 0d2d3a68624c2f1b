//! Names the cell or the column that is wrong or suspicious.

use std::collections::BTreeMap;
use std::ops::Range;

use super::columns::{Meaning, Values};
use super::layout::Block;
use super::numbering::numbered_rows;
use super::totals::{case_totals, number};
use super::{Data, Kind, Layout, Level, Missing, Preparation, RowList, Sample};
use crate::linalg::{largest_magnitude, spans};
use crate::{Error, Place, Result, Warning};

/// An item with this many distinct numbers is a measurement.
const MANY_VALUES: usize = 24;

/// Finds the first cell, by rows, that is infinite, or missing where that is not allowed.
pub(crate) fn check_cells(layout: &Layout, data: &Data, sample: &Sample, passive: bool) -> Result<()> {
    let mut first: Option<(usize, Error)> = None;
    for block in layout.blocks.iter().filter(|block| !data.set(block.set).blocks.is_empty()) {
        let source = block.source(data);
        let allowed = passive || block.missing_level;
        let width = source.width;
        let end = first.as_ref().map_or(sample.len(), |(position, _)| *position);
        let found = spans(0..end, 16_384 / width).find_map(|span| {
            let cells = match &source.values {
                Values::Numeric(numbers) => {
                    let mut cells = vec![0.0; span.len() * width];
                    numbers.read(sample.rows(span.clone()), 0..width, &mut cells, width);
                    cells
                }
                _ => source.variable(0, sample.rows(span.clone())),
            };
            let at = cells.iter().position(|x| !(x.is_finite() || (x.is_nan() && allowed)))?;
            Some((span.start + at / width, at % width, cells[at]))
        });
        if let Some((position, variable, x)) = found {
            let place = layout.place(block, variable);
            let row = sample.row(position);
            // A table is held as a row for each cell, which the caller has never seen.
            let row = data.table.as_ref().and_then(|table| table.row_of_cell.get(row).copied()).unwrap_or(row);
            let error = if x.is_nan() { Error::MissingCell { place, row } } else { Error::InfiniteCell { place, row } };
            first = Some((position, error));
        }
    }
    first.map_or(Ok(()), |(_, error)| Err(error))
}

/// Whether a sum of `squares` is finite, also where a decomposition adds a few of its size.
pub(super) fn has_room(squares: f64) -> bool {
    (16.0 * squares).is_finite()
}

/// Explains why the sums of coded column `column` are not finite.
pub(crate) fn locate_bad_cell(layout: &Layout, data: &Data, sample: &Sample, column: usize) -> Error {
    check_cells(layout, data, sample, layout.missing == Missing::Passive).err().unwrap_or_else(|| {
        match layout.blocks_in(&(column..column + 1)).next() {
            Some(block) => {
                Error::OutOfRange { place: layout.place(block, (column - block.columns.start) % block.variables()) }
            }
            None => Error::option("sample_weight", "is too large to sum"),
        }
    })
}

/// What is suspicious about the variables, once they are prepared. `rows` counts the rows.
pub(crate) fn level_warnings(
    layout: &Layout,
    preparation: &Preparation,
    rows: Option<(&Data, &Sample)>,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if let Some((first, count)) = variables_where(layout, |columns| !preparation.live[columns].contains(&true)) {
        warnings.push(Warning::ConstantColumns { first, count });
    }
    let table = rows.and_then(|(data, _)| data.table.as_ref());
    for block in &layout.blocks {
        let Kind::Categorical { levels, .. } = &block.kind else { continue };
        let mut alike = BTreeMap::<_, Vec<_>>::new();
        let has_text = levels.iter().any(|level| matches!(level, Level::Text(_)));
        for text in levels.iter().filter(|_| has_text).map(ToString::to_string) {
            alike.entry(text.trim().to_lowercase()).or_default().push(text);
        }
        let similar: Vec<String> = alike.into_values().filter(|group| group.len() > 1).flatten().collect();
        if !similar.is_empty() {
            warnings.push(Warning::SimilarLevels { place: layout.place(block, 0), levels: similar });
        }
        let counts = preparation.mean[block.columns.clone()].iter().filter(|&&share| share > 0.0);
        let used = counts.count();
        let cases = preparation.total.max(rows.map_or(0.0, |(_, sample)| sample.len() as f64));
        if table.is_none() && used >= 10 && used as f64 >= 0.9 * cases {
            warnings.push(Warning::Identifier { place: layout.place(block, 0), levels: used });
        }
    }
    warnings.extend(table.into_iter().flat_map(|table| table.warnings.clone()));
    let Some((data, sample)) = rows else { return warnings };
    warnings.extend(numbered_rows(data));
    warnings.extend(case_totals(layout, preparation, data, sample));
    warnings.extend(empty_rows(layout, data, sample));
    let is_named = |lone: &Warning| matches!(*lone, Warning::LoneRows { first, count: 1 } if warnings.contains(&Warning::TotalRow { row: first }));
    let lone = lone_rows(layout, preparation, data, sample).filter(|lone| !is_named(lone));
    warnings.extend(lone);
    warnings
}

/// The first of the variables whose coded columns pass `test`, and their number.
fn variables_where(layout: &Layout, test: impl Fn(Range<usize>) -> bool) -> Option<(Place, usize)> {
    let blocks = layout.blocks.iter().filter(|block| block.meaning == Meaning::Variables);
    let all = blocks.flat_map(|block| (0..block.variables()).map(move |variable| (block, variable)));
    let mut found = all.filter(|(block, variable)| test(block.columns_of(*variable)));
    found.next().map(|(block, variable)| (layout.place(block, variable), 1 + found.count()))
}

/// Warns of the variables whose columns the covariates have `explained`, and no longer calls them constant.
pub(crate) fn name_explained(
    layout: &Layout,
    preparation: &Preparation,
    explained: &[bool],
    warnings: &mut Vec<Warning>,
) {
    let is_gone = |j: usize| explained.get(j) == Some(&true);
    let is_void = |columns: Range<usize>| columns.into_iter().all(|j| is_gone(j) || !preparation.live[j]);
    let Some((first, count)) = variables_where(layout, |columns| columns.clone().any(is_gone) && is_void(columns))
    else {
        return;
    };
    warnings.retain(|warning| !matches!(warning, Warning::ConstantColumns { .. }));
    warnings.push(Warning::ExplainedColumns { first, count });
    let constant = variables_where(layout, |columns| !columns.clone().any(is_gone) && is_void(columns));
    warnings.extend(constant.map(|(first, count)| Warning::ConstantColumns { first, count }));
}

/// Items whose levels are dozens of numbers, unless the caller declared the levels or `earlier` calls them IDs.
pub(crate) fn many_values(layout: &Layout, preparation: &Preparation, earlier: &[Warning]) -> Vec<Warning> {
    let measured = |block: &Block| {
        let Kind::Categorical { levels, declared: false } = &block.kind else { return None };
        let used = levels.iter().zip(&preparation.mean[block.columns.clone()]).filter(|(_, share)| **share > 0.0);
        let levels = used.filter_map(|(level, _)| number(level)).count();
        let place = (levels >= MANY_VALUES).then(|| layout.place(block, 0))?;
        let is_id =
            earlier.iter().any(|warning| matches!(warning, Warning::Identifier { place: id, .. } if *id == place));
        (!is_id).then_some(Warning::ManyValues { place, levels })
    };
    layout.blocks_in(&layout.main_columns()).filter_map(measured).collect()
}

/// Rows that have a level of their own in most items, and a gap in the rest.
fn lone_rows(layout: &Layout, preparation: &Preparation, data: &Data, sample: &Sample) -> Option<Warning> {
    if data.table.is_some() {
        return None;
    }
    let varies = |block: &&Block| preparation.live[block.columns.clone()].contains(&true);
    let items: Vec<&Block> = layout.blocks_in(&layout.main_columns()).filter(varies).collect();
    if !items.iter().all(|block| block.is_categorical()) {
        return None;
    }
    // Whole weights count cases, and a row that stands for several is not alone.
    let weights = sample.all_weights().filter(|_| sample.require_whole().is_err());
    let heaviest = weights.map_or(1.0, largest_magnitude);
    let holds_at_most = |j: usize, weight: f64| {
        let count = preparation.mean[j] * preparation.observed[j];
        count > 0.0 && count < weight * (1.0 + 1e-9)
    };
    let are_most = |count: usize| count >= 2 && 2 * count > items.len();
    // Nearly always the counts settle it, and no row is read.
    if !are_most(items.iter().filter(|block| block.columns.clone().any(|j| holds_at_most(j, heaviest))).count()) {
        return None;
    }
    // The positions still in question, each with its number of lone levels.
    let mut suspects: Vec<(usize, usize)> = (0..sample.len()).map(|position| (position, 0)).collect();
    for block in &items {
        let rows: Vec<usize> = suspects.iter().map(|&(position, _)| sample.row(position)).collect();
        let mut codes = block.codes(data, RowList::Listed(&rows)).into_iter();
        let levels = block.columns.start..block.columns.end - usize::from(block.missing_level);
        suspects.retain_mut(|(position, count)| {
            let Some(j) = codes.next().and_then(|code| levels.clone().nth(code as usize)) else { return true };
            *count += 1;
            holds_at_most(j, weights.map_or(1.0, |weights| weights[*position]))
        });
    }
    suspects.retain(|&(_, count)| are_most(count));
    Some(Warning::LoneRows { first: sample.row(suspects.first()?.0), count: suspects.len() })
}

fn empty_rows(layout: &Layout, data: &Data, sample: &Sample) -> Option<Warning> {
    let blocks = || layout.blocks_in(&layout.main_columns());
    if blocks().any(|block| block.gaps.len() < block.variables()) {
        return None;
    }
    let mut rows: Vec<usize> = sample.pairs().map(|(row, _)| row).collect();
    for (block, variable) in blocks().flat_map(|block| block.gaps.iter().map(move |&variable| (block, variable))) {
        let mut values = block.source(data).variable(variable, RowList::Listed(&rows)).into_iter();
        rows.retain(|_| values.next().is_some_and(f64::is_nan));
    }
    Some(Warning::EmptyRows { first: *rows.first()?, count: rows.len() })
}
