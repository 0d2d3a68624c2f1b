//! Finds the levels of numeric answers, and codes the answers as they are read.

use std::collections::BTreeSet;
use std::sync::Arc;

use ndarray::{Array1, ArrayView1, ArrayView2};

use super::columns::Values;
use super::sources::{Codes, NO_LEVEL};
use super::{Columns, Level, Number, RowList};
use crate::linalg::{fold_spans, for_each_piece, spans};

/// Answers nearly always lie in a small range, which has a slot for each and needs no search.
const LEAST_SMALL: i64 = -99;
const MISSING_SLOT: u32 = 254;
const OTHER_SLOT: u32 = 255;
/// Runs of this many rows keep a row-major array in the cache while its columns are taken.
const RUN: usize = 1024;

/// A column of numbers that stand for levels.
trait Answers: Send + Sync {
    /// Writes the slots of the listed rows.
    fn slots(&self, rows: RowList, out: &mut [u32]);
    fn level(&self, row: usize) -> Level;
    fn can_be_nan(&self) -> bool;
}

impl<T: Number> Answers for ArrayView1<'_, T> {
    fn slots(&self, rows: RowList, out: &mut [u32]) {
        let slot = |x: T| match x.integer().wrapping_sub(LEAST_SMALL) {
            slot @ 0..254 if x.integer() as f64 == x.real() => slot as u32,
            _ if x.real().is_nan() => MISSING_SLOT,
            _ => OTHER_SLOT,
        };
        match rows {
            RowList::Span { start, .. } => out.iter_mut().zip(start..).for_each(|(out, row)| *out = slot(self[row])),
            RowList::Listed(rows) => out.iter_mut().zip(rows).for_each(|(out, &row)| *out = slot(self[row])),
        }
    }

    fn level(&self, row: usize) -> Level {
        match self[row].real() {
            // Large integers would collide as doubles.
            real if real.abs() > 9e15 && real.abs() < 9e18 => Level::Integer(self[row].integer()),
            real => real.into(),
        }
    }

    fn can_be_nan(&self) -> bool {
        T::CAN_BE_NAN
    }
}

/// Answers with their sorted levels.
struct LookedUp<'a> {
    answers: Box<dyn Answers + 'a>,
    levels: Arc<[Level]>,
    first_slot: u32,
    /// The code of each slot from `first_slot` to the last one in use.
    codes: Vec<u32>,
}

impl<'a> LookedUp<'a> {
    fn columns(answers: Box<dyn Answers + 'a>, rows: usize, levels: Arc<[Level]>) -> Columns<'a> {
        let slot = |level: &Level| match *level {
            Level::Integer(value) => u32::try_from(value.wrapping_sub(LEAST_SMALL)).ok().filter(|&slot| slot < 254),
            _ => None,
        };
        let first_slot = levels.iter().find_map(slot).unwrap_or(0);
        let mut codes = Vec::new();
        for (slot, code) in levels.iter().zip(0..).filter_map(|(level, code)| Some((slot(level)?, code))) {
            codes.resize(slot.saturating_sub(first_slot) as usize, NO_LEVEL);
            codes.push(code);
        }
        let codes = Arc::new(Self { answers, levels: levels.clone(), first_slot, codes });
        Columns::new(Values::Categorical { codes, levels, declared: false }, rows, 1)
    }
}

impl Codes for LookedUp<'_> {
    fn read(&self, rows: RowList, _levels: usize, out: &mut [u32]) {
        let out = &mut out[..rows.len()];
        self.answers.slots(rows, out);
        for (position, out) in out.iter_mut().enumerate() {
            *out = match self.codes.get(out.wrapping_sub(self.first_slot) as usize) {
                Some(&code) => code,
                None if *out == OTHER_SLOT => {
                    let found = self.levels.binary_search(&self.answers.level(rows.get(position)));
                    found.map_or(NO_LEVEL, |code| code as u32)
                }
                None => NO_LEVEL,
            };
        }
    }

    fn is_complete(&self) -> bool {
        !self.answers.can_be_nan()
    }
}

/// The sorted levels of each column.
fn find_levels(columns: &[Box<dyn Answers + '_>], rows: usize) -> Vec<Arc<[Level]>> {
    let scan = |rows| {
        let mut found = vec![([false; 256], BTreeSet::new()); columns.len()];
        let mut slots = [0; RUN];
        for run in spans(rows, RUN) {
            for (column, (seen, others)) in columns.iter().zip(&mut found) {
                let slots = &mut slots[..run.len()];
                column.slots(run.clone().into(), slots);
                slots.iter().for_each(|&slot| seen[usize::from(slot as u8)] = true);
                if std::mem::take(&mut seen[OTHER_SLOT as usize]) {
                    let rare = run.clone().zip(slots).filter(|(_, slot)| **slot == OTHER_SLOT);
                    others.extend(rare.map(|(row, _)| column.level(row)));
                }
            }
        }
        found
    };
    let found = fold_spans(0..rows, 64 * RUN, &scan, &|mut first, second| {
        for ((seen, others), (too, mut more)) in first.iter_mut().zip(second) {
            seen.iter_mut().zip(too).for_each(|(seen, too)| *seen |= too);
            others.append(&mut more);
        }
        first
    });
    let sorted = |(seen, mut levels): ([bool; 256], BTreeSet<Level>)| {
        let slots = (0..MISSING_SLOT).filter(|&slot| seen[slot as usize]);
        levels.extend(slots.map(|slot| Level::Integer(i64::from(slot) + LEAST_SMALL)));
        levels.into_iter().collect()
    };
    found.into_iter().map(sorted).collect()
}

/// The level of each row, or −1, in as few bytes as hold it.
pub(crate) enum CompactCodes {
    Bytes(Array1<i8>),
    Words(Array1<i32>),
}

impl CompactCodes {
    /// The codes of categorical columns of one length.
    pub(crate) fn of(items: &[Columns]) -> Vec<Self> {
        let is_narrow = |item: &&Columns| item.levels().is_some_and(|levels| levels.len() < 128);
        let (narrow, wide): (Vec<_>, Vec<_>) = items.iter().partition(is_narrow);
        let mut bytes = copy_codes(&narrow, |code| code as i8).map(Self::Bytes);
        let mut words = copy_codes(&wide, |code| code as i32).map(Self::Words);
        items.iter().filter_map(|item| if is_narrow(&item) { bytes.next() } else { words.next() }).collect()
    }
}

fn copy_codes<T: Copy + Default + Send>(
    items: &[&Columns],
    narrow: impl Fn(u32) -> T + Sync,
) -> impl Iterator<Item = Array1<T>> {
    let rows = items.first().map_or(0, |item| item.rows);
    let mut all: Vec<Vec<T>> = items.iter().map(|_| vec![T::default(); rows]).collect();
    let mut runs: Vec<_> = all.iter_mut().map(|codes| codes.chunks_mut(RUN)).collect();
    let pieces = spans(0..rows, RUN).map(|run| (run, runs.iter_mut().filter_map(Iterator::next).collect::<Vec<_>>()));
    for_each_piece(pieces, |(run, targets)| {
        let mut piece = [0; RUN];
        for (item, target) in items.iter().zip(targets) {
            if let Values::Categorical { codes, levels, .. } = &item.values {
                codes.read(run.clone().into(), levels.len(), &mut piece[..run.len()]);
            }
            target.iter_mut().zip(piece).for_each(|(target, code)| *target = narrow(code));
        }
    });
    all.into_iter().map(Array1::from)
}

impl<'a> Columns<'a> {
    /// One categorical column for each column of `values`, such as the answers to a survey.
    /// They own their codes, at one byte a cell unless an item has 128 levels or more.
    pub fn items<T: Number>(values: ArrayView2<T>) -> Vec<Self> {
        let items = Columns::items_in_place(values);
        let own = |(item, codes): (&Columns, CompactCodes)| {
            let levels = item.levels().unwrap_or_default().to_vec();
            match codes {
                CompactCodes::Bytes(codes) => Self::coded(codes.into(), levels, false),
                CompactCodes::Words(codes) => Self::coded(codes.into(), levels, false),
            }
        };
        items.iter().zip(CompactCodes::of(&items)).map(own).collect()
    }

    /// [`Self::items`] that borrow `values` and copy nothing. Each later pass over them is slower.
    pub fn items_in_place<T: Number>(values: ArrayView2<'a, T>) -> Vec<Self> {
        let column = |j| Box::new(values.index_axis_move(ndarray::Axis(1), j)) as Box<dyn Answers>;
        let (rows, columns): (_, Vec<_>) = (values.nrows(), (0..values.ncols()).map(column).collect());
        let levels = find_levels(&columns, rows);
        columns.into_iter().zip(levels).map(|(answers, levels)| LookedUp::columns(answers, rows, levels)).collect()
    }

    /// One of [`Self::items_in_place`], whose levels were found before.
    #[cfg(feature = "python")]
    pub(crate) fn item_with_levels<T: Number>(values: ArrayView1<'a, T>, levels: &[Level]) -> Self {
        LookedUp::columns(Box::new(values), values.len(), levels.into())
    }
}
