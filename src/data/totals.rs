//! Notices totals that were left in the data.

use ndarray::Array1;

use super::layout::Block;
use super::{Data, Kind, Layout, Level, Preparation, Sample};
use crate::Warning;

/// With fewer rows, the last is the sum of the others by chance.
const LEAST_ROWS: usize = 6;
/// This many variables, spread evenly, speak for all.
const MOST_EXAMINED: usize = 32;
/// How far rounding may take a total from the sum of what is printed, as a share of it.
const ROUNDING: f64 = 0.02;

/// The cells of a table that are not 0, row by row.
pub(super) struct TableCells {
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    pub counts: Vec<f64>,
}

/// The totals of a contingency table, by their values or else by their labels.
pub(super) fn table_totals(cells: &TableCells, rows: &[Level], columns: &[Level]) -> Vec<Warning> {
    let row = ends_in_sums(&cells.counts, &cells.rows, rows.len(), &cells.columns, columns.len());
    let column = ends_in_sums(&cells.counts, &cells.columns, columns.len(), &cells.rows, rows.len());
    let named = [(true, row, rows), (false, column, columns)].into_iter().filter_map(|(row, is_sum, labels)| {
        let label = labels.last().filter(|last| !is_sum && names_total(last, labels))?;
        Some(Warning::NamedTotal { row, label: label.to_string().trim().into() })
    });
    (row || column).then_some(Warning::Totals { row, column }).into_iter().chain(named).collect()
}

/// Whether `label` is what spreadsheets and `crosstab` call a margin.
fn names_total(label: &Level, others: &[Level]) -> bool {
    let is_among = |level: &Level, words: &[&str]| matches!(level, Level::Text(text) if words.iter().any(|word| text.trim().eq_ignore_ascii_case(word)));
    // Beside "none" or "some" it is an answer, and in capitals a diagnosis.
    let is_all = matches!(label, Level::Text(text) if ["All", "all"].contains(&text.trim()));
    is_among(label, &["total", "totals", "grand total", "sum"])
        || (is_all && !others.iter().any(|other| is_among(other, &["none", "some", "most"])))
}

/// Whether the last row of a table is the sum of the others, exactly or before all were rounded.
fn ends_in_sums(counts: &[f64], rows: &[u32], height: usize, columns: &[u32], width: usize) -> bool {
    let Some(last) = height.checked_sub(1).filter(|&last| last >= 2) else { return false };
    let in_last: f64 = counts.iter().zip(rows).filter(|(_, row)| **row as usize == last).map(|(count, _)| count).sum();
    if 3.0 * in_last < counts.iter().sum::<f64>() {
        return false;
    }
    let [mut sums, mut totals] = [(); 2].map(|()| Array1::<f64>::zeros(width));
    for ((&count, &row), &column) in counts.iter().zip(rows).zip(columns) {
        (if row as usize == last { &mut totals } else { &mut sums })[column as usize] += count;
    }
    let misses = (&sums - &totals).abs();
    let whole = totals.sum();
    if misses.iter().zip(&totals).all(|(miss, total)| *miss <= 2e-9 * total) {
        return true;
    }
    if misses.sum() > 0.05 * whole {
        return false;
    }
    let is_unit = |unit: &f64| counts.iter().all(|x| (x / unit - (x / unit).round()).abs() < 1e-6);
    let unit = [1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5].into_iter().find(is_unit).unwrap_or(0.0);
    let slack = 0.5 * unit * height as f64;
    // Small counts come this close by chance, so they must also be shares of 100% or of 1.
    let are_shares = [1.0, 100.0].into_iter().any(|full| {
        let is_near = |x: f64, target: f64| (x - target).abs() <= ROUNDING * target;
        is_near(whole, full)
            || totals.iter().next_back().is_some_and(|&x| x == full && is_near(whole, 2.0 * full))
            || totals.iter().all(|&x| x == full)
    });
    misses.iter().all(|&miss| miss <= slack) && (are_shares || slack * totals.len() as f64 <= 0.01 * whole)
}

/// A last row of totals under cases, and a last column of them in a set.
pub(super) fn case_totals(layout: &Layout, preparation: &Preparation, data: &Data, sample: &Sample) -> Vec<Warning> {
    if data.table.is_some() || sample.len() < LEAST_ROWS {
        return Vec::new();
    }
    let last = LastRow { layout, preparation, data, sample };
    let row = (last.is_named() || last.holds_sums()).then(|| Warning::TotalRow { row: sample.row(sample.len() - 1) });
    let columns = layout.blocks.iter().filter(|block| ends_in_total_column(block, data, sample));
    row.into_iter()
        .chain(columns.map(|block| Warning::TotalColumn { place: layout.place(block, block.variables() - 1) }))
        .collect()
}

/// A measurement may be called "total" too, so the first rows must bear the name out.
fn ends_in_total_column(block: &Block, data: &Data, sample: &Sample) -> bool {
    let width = block.variables();
    if width < 3 || !block.names.get(width - 1).is_some_and(|name| names_total(&name.as_str().into(), &[])) {
        return false;
    }
    let mut cells = vec![0.0; LEAST_ROWS * width];
    block.read(data, sample.rows(0..LEAST_ROWS), 0..width, &mut cells, width);
    cells.chunks(width).all(|row| is_about(row[width - 1], row[..width - 1].iter().sum()))
}

fn is_about(total: f64, sum: f64) -> bool {
    (total - sum).abs() <= ROUNDING * total.abs()
}

struct LastRow<'a> {
    layout: &'a Layout,
    preparation: &'a Preparation,
    data: &'a Data<'a>,
    sample: &'a Sample,
}

impl LastRow<'_> {
    /// Its level in an item, if no other row has that.
    fn lone_level<'b>(&self, block: &'b Block) -> Option<(&'b Level, &'b [Level])> {
        let Kind::Categorical { levels, .. } = &block.kind else { return None };
        let last = self.sample.len() - 1;
        let code = block.codes(self.data, self.sample.rows(last..last + 1))[0] as usize;
        let level = levels.get(code)?;
        let j = block.columns.start + code;
        let count = self.preparation.mean[j] * self.preparation.observed[j];
        (count < self.sample.weight(last) * (1.0 + 1e-9)).then_some((level, levels))
    }

    fn is_named(&self) -> bool {
        self.layout.blocks.iter().filter_map(|block| self.lone_level(block)).any(|(level, all)| names_total(level, all))
    }

    /// Whether it sums the rows above in most variables. Nearly always no other row is read.
    fn holds_sums(&self) -> bool {
        let has_numbers = |block: &&Block| match &block.kind {
            Kind::Categorical { levels, .. } => levels.last().and_then(number).is_some(),
            kind => matches!(kind, Kind::Numeric),
        };
        let blocks = || self.layout.blocks_in(&self.layout.main_columns()).filter(has_numbers);
        let step = blocks().map(Block::variables).sum::<usize>().div_ceil(MOST_EXAMINED).max(1);
        let variables = blocks().flat_map(|block| (0..block.variables()).map(move |variable| (block, variable)));
        let varies =
            |&(block, variable): &(&Block, usize)| self.preparation.live[block.columns_of(variable)].contains(&true);
        let mut examined: Vec<_> = variables.step_by(step).filter(varies).collect();
        let needed = (examined.len() / 2 + 1).max(2);
        examined.retain(|&(block, variable)| self.may_be_sum(block, variable));
        examined.len() >= needed
            && examined.iter().filter(|&&(block, variable)| self.is_sum(block, variable)).count() >= needed
    }

    fn may_be_sum(&self, block: &Block, variable: usize) -> bool {
        if !block.is_numeric() {
            return self.lone_level(block).is_some();
        }
        let read = |positions| block.source(self.data).variable(variable, self.sample.rows(positions));
        let last = read(self.sample.len() - 1..self.sample.len())[0];
        let j = block.columns.start + variable;
        if self.sample.is_weighted() || self.preparation.removed == 0 {
            // The plain sum is not at hand, but a total outweighs a few of its terms.
            let some = read(0..(self.sample.len() - 1).min(16));
            return some.iter().filter(|x| !x.is_nan()).map(|x| x.abs()).sum::<f64>() <= (1.0 + ROUNDING) * last.abs();
        }
        is_about(last, (self.layout.shift[j] + self.preparation.mean[j]) * self.preparation.observed[j] - last)
    }

    fn is_sum(&self, block: &Block, variable: usize) -> bool {
        let mut values = block.values(self.data, self.sample, variable);
        if let Kind::Categorical { levels, .. } = &block.kind {
            values
                .iter_mut()
                .filter(|code| !code.is_nan())
                .for_each(|x| *x = number(&levels[*x as usize]).unwrap_or(f64::NAN));
        }
        let last = values.pop().unwrap_or(f64::NAN);
        values.retain(|x| !x.is_nan());
        let sum: f64 = values.iter().sum();
        // Terms of both signs may outgrow their total, and then only its many digits rule out chance.
        let is_exact =
            last.fract() != 0.0 && (last - sum).abs() <= 1e-9 * last.abs() && (last * 1e3).fract().abs() > 1e-6;
        is_exact || (is_about(last, sum) && values.iter().all(|x| x.abs() < last.abs()))
    }
}

pub(super) fn number(level: &Level) -> Option<f64> {
    match *level {
        Level::Integer(value) => Some(value as f64),
        Level::Real(value) => Some(value),
        _ => None,
    }
}
