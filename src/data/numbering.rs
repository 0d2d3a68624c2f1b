//! Notices a numeric column that only numbers the rows.

use std::ops::Range;

use super::columns::Values;
use super::{Data, Set};
use crate::linalg::spans;
use crate::{Place, Warning};

/// With fewer rows, ratings fall in order by chance.
const LEAST_ROWS: usize = 6;
/// With fewer rows, ratings take each value once by chance.
const LEAST_SHUFFLED_ROWS: usize = 12;
/// Of a wide matrix, this many columns at either end are read. An ID stands there.
const EDGE: usize = 32;

/// The columns that number the rows, in the sets and the covariates of data that are not a table.
pub(crate) fn numbered_rows(data: &Data) -> Vec<Warning> {
    if data.table.is_some() { Vec::new() } else { numbering_columns(data.all_sets()) }
}

/// The columns of `sets` that count up by 1, or that did before the rows were sorted.
pub(crate) fn numbering_columns<'s, 'a: 's>(sets: impl IntoIterator<Item = &'s Set<'a>>) -> Vec<Warning> {
    let mut found: Vec<(Place, Option<Vec<f64>>)> = Vec::new();
    for set in sets {
        let mut first = 0;
        for block in &set.blocks {
            let examined = if matches!(block.values, Values::Numeric(_)) { block.width } else { 0 };
            for j in (0..examined.min(EDGE)).chain(examined.saturating_sub(EDGE).max(EDGE)..examined) {
                let read = |rows: Range<usize>| block.variable(j, rows.into());
                let is_in_order = counts_up(block.rows, read);
                if is_in_order || is_shuffled_count(block.rows, read) {
                    let column = block.names.get(j).cloned().unwrap_or_else(|| (first + j).to_string());
                    let order = (!is_in_order).then(|| read(0..LEAST_SHUFFLED_ROWS));
                    found.push((Place { set: set.name.clone(), column }, order));
                }
            }
            first += block.width;
        }
    }
    // An ID has one order wherever it stands. Several orders are ranks.
    let are_ranks = found.windows(2).any(|pair| pair[0].1 != pair[1].1);
    found.retain(|(_, order)| !(are_ranks && order.is_some()));
    found.into_iter().map(|(place, _)| Warning::NumbersRows { place }).collect()
}

/// Whether a column rises by 1 from 0, from 1, or from a start such as 1001. Years and ages do not.
pub(super) fn counts_up(rows: usize, read: impl Fn(Range<usize>) -> Vec<f64>) -> bool {
    if rows < LEAST_ROWS {
        return false;
    }
    let first = read(0..1)[0];
    let is_start = first == 0.0 || first == 1.0 || (first % 100.0 == 1.0 && !(1500.0..2200.0).contains(&first));
    is_start && pieces(rows).all(|piece| piece.clone().zip(read(piece)).all(|(row, x)| x == first + row as f64))
}

/// Whether a column holds each number from 0 or 1 once.
fn is_shuffled_count(rows: usize, read: impl Fn(Range<usize>) -> Vec<f64>) -> bool {
    let is_number = |x: f64| x.fract() == 0.0 && (0.0..=rows as f64).contains(&x);
    if rows < LEAST_SHUFFLED_ROWS || !read(0..4).into_iter().all(is_number) {
        return false;
    }
    let mut seen = vec![0u64; rows / 64 + 1];
    let mut is_new = |number: usize| {
        let before = seen[number / 64];
        seen[number / 64] |= 1 << (number % 64);
        before != seen[number / 64]
    };
    pieces(rows).flat_map(read).all(|x| is_number(x) && is_new(x as usize)) && (is_new(0) || is_new(rows))
}

/// A short piece first, since it nearly always settles the question.
fn pieces(rows: usize) -> impl Iterator<Item = Range<usize>> {
    std::iter::once(0..rows.min(16)).chain(spans(rows.min(16)..rows, 512))
}
