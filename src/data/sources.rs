//! Reads pieces of the caller's arrays, whatever their type and layout.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{CowArray, Ix1, Ix2, s};

use super::RowList;
use crate::linalg::kernels::{prefetch, transpose, vectorized};

/// The code of a missing level.
pub(crate) const NO_LEVEL: u32 = u32::MAX;

mod sealed {
    pub trait Convert: Copy + Send + Sync {
        const CAN_BE_NAN: bool;
        fn real(self) -> f64;
        fn integer(self) -> i64;
        fn doubles(values: &[Self]) -> Option<&[f64]>;
    }
}

/// A primitive integer or floating-point type.
pub trait Number: sealed::Convert {}

macro_rules! numbers {
    ($($kind:ty)*) => {$(
        impl sealed::Convert for $kind {
            const CAN_BE_NAN: bool = 0.5 as $kind != 0 as $kind;
            #[inline(always)]
            fn real(self) -> f64 { self as f64 }
            #[inline(always)]
            fn integer(self) -> i64 { self as i64 }
            fn doubles(values: &[Self]) -> Option<&[f64]> {
                (Self::CAN_BE_NAN && size_of::<Self>() == 8).then(|| pulp::bytemuck::cast_slice(values))
            }
        }
        impl Number for $kind {}
    )*};
}
numbers!(f64 f32 i64 i32 i16 i8 u64 u32 u16 u8 usize);

/// A matrix of numbers, in which NaN is missing.
pub(crate) trait Cells: Send + Sync {
    /// Writes the listed rows and `columns` to `out`, one row every `stride` values.
    fn read(&self, rows: RowList, columns: Range<usize>, out: &mut [f64], stride: usize);

    /// These rows, if they are doubles that lie together.
    fn doubles(&self, _rows: Range<usize>) -> Option<&[f64]> {
        None
    }
}

/// A column of level codes.
pub(crate) trait Codes: Send + Sync {
    /// Writes the codes of the listed rows. One outside `0..levels` becomes [`NO_LEVEL`].
    fn read(&self, rows: RowList, levels: usize, out: &mut [u32]);

    /// Whether it is known, without reading, that no code is missing.
    fn is_complete(&self) -> bool {
        false
    }
}

impl<T: Number> Cells for CowArray<'_, T, Ix2> {
    fn doubles(&self, rows: Range<usize>) -> Option<&[f64]> {
        T::doubles(self.as_slice()?)?.get(rows.start * self.ncols()..rows.end * self.ncols())
    }

    fn read(&self, rows: RowList, columns: Range<usize>, out: &mut [f64], stride: usize) {
        let width = columns.len();
        if let Some(values) = self.as_slice().filter(|_| width > 1) {
            let cells = |row: usize| &values[row * self.ncols() + columns.start..][..width];
            return vectorized(
                #[inline(always)]
                || {
                    for (position, out) in out.chunks_mut(stride).take(rows.len()).enumerate() {
                        prefetch(&cells(rows.get((position + 6).min(rows.len() - 1)))[..width.min(64)]);
                        out.iter_mut().zip(cells(rows.get(position))).for_each(|(out, x)| *out = x.real());
                    }
                },
            );
        }
        if let (RowList::Span { start, len }, Some(values)) = (rows, self.t().to_slice()) {
            let column = |j: usize| &values[(columns.start + j) * self.nrows() + start..][..len];
            return transpose(out, stride, width, column, T::real);
        }
        let part = self.slice(s![.., columns]);
        if width > 1 && part.strides()[1].abs() < part.strides()[0].abs() {
            for (row, out) in rows.iter().zip(out.chunks_mut(stride)) {
                out.iter_mut().zip(part.row(row)).for_each(|(out, x)| *out = x.real());
            }
        } else {
            for (j, column) in part.columns().into_iter().enumerate() {
                rows.iter().enumerate().for_each(|(i, row)| out[i * stride + j] = column[row].real());
            }
        }
    }
}

impl<T: Number> Codes for CowArray<'_, T, Ix1> {
    fn read(&self, rows: RowList, levels: usize, out: &mut [u32]) {
        let code = |x: T| if (x.integer() as u64) < levels as u64 { x.integer() as u32 } else { NO_LEVEL };
        match (rows, self.as_slice()) {
            (RowList::Span { start, len }, Some(values)) => vectorized(
                #[inline(always)]
                || {
                    out.iter_mut().zip(&values[start..start + len]).for_each(|(out, &x)| *out = code(x));
                },
            ),
            _ => out.iter_mut().zip(rows.iter()).for_each(|(out, row)| *out = code(self[row])),
        }
    }
}

/// A matrix in compressed sparse rows, with each row's columns ascending.
pub(super) struct Sparse<'a, I> {
    pub starts: &'a [I],
    pub columns: &'a [I],
    pub values: &'a [f64],
}

impl<I: Number> Sparse<'_, I> {
    pub(super) fn is_valid(&self, width: usize) -> bool {
        let row_is_valid = |pair: &[I]| {
            self.columns.get(pair[0].integer() as usize..pair[1].integer() as usize).is_some_and(|row| {
                row.is_sorted_by(|a, b| a.integer() < b.integer()) && row.iter().all(|j| (j.integer() as usize) < width)
            })
        };
        !self.starts.is_empty() && self.columns.len() == self.values.len() && self.starts.windows(2).all(row_is_valid)
    }
}

impl<I: Number> Cells for Sparse<'_, I> {
    fn read(&self, rows: RowList, columns: Range<usize>, out: &mut [f64], stride: usize) {
        for (row, out) in rows.iter().zip(out.chunks_mut(stride)) {
            out[..columns.len()].fill(0.0);
            let stored = self.starts[row].integer() as usize..self.starts[row + 1].integer() as usize;
            let indices = &self.columns[stored.clone()];
            let values = &self.values[stored];
            let first = indices.partition_point(|j| (j.integer() as usize) < columns.start);
            let cells = indices[first..].iter().map(|j| j.integer() as usize).zip(&values[first..]);
            cells.take_while(|&(j, _)| j < columns.end).for_each(|(j, &x)| out[j - columns.start] = x);
        }
    }
}

/// Several sources side by side, each with the columns that it takes up.
pub(super) struct Joined<'a>(pub Vec<(Range<usize>, Arc<dyn Cells + 'a>)>);

impl Cells for Joined<'_> {
    fn read(&self, rows: RowList, columns: Range<usize>, out: &mut [f64], stride: usize) {
        let first = self.0.partition_point(|(place, _)| place.end <= columns.start);
        for (place, source) in
            self.0[first..].iter().take_while(|(place, _)| place.start < columns.end && rows.len() > 0)
        {
            let start = place.start.max(columns.start);
            let end = place.end.min(columns.end);
            source.read(rows, start - place.start..end - place.start, &mut out[start - columns.start..], stride);
        }
    }
}

/// Another source, whose row `rows[i]` is row i of this one.
pub(super) struct Taken<S: ?Sized> {
    pub source: Arc<S>,
    pub rows: Arc<[usize]>,
}

impl<S: ?Sized> Taken<S> {
    fn translate(&self, rows: RowList) -> Vec<usize> {
        rows.iter().map(|row| self.rows[row]).collect()
    }
}

impl Cells for Taken<dyn Cells + '_> {
    fn read(&self, rows: RowList, columns: Range<usize>, out: &mut [f64], stride: usize) {
        self.source.read(RowList::Listed(&self.translate(rows)), columns, out, stride);
    }
}

impl Codes for Taken<dyn Codes + '_> {
    fn read(&self, rows: RowList, levels: usize, out: &mut [u32]) {
        self.source.read(RowList::Listed(&self.translate(rows)), levels, out);
    }
}

/// Another column, whose code c is `codes[c]` here.
pub(super) struct Recoded<'a> {
    pub source: Arc<dyn Codes + 'a>,
    pub codes: Vec<u32>,
}

impl Codes for Recoded<'_> {
    fn read(&self, rows: RowList, _levels: usize, out: &mut [u32]) {
        self.source.read(rows, self.codes.len(), out);
        out.iter_mut().filter(|code| **code != NO_LEVEL).for_each(|code| *code = self.codes[*code as usize]);
    }
}
