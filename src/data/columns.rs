//! Columns of the caller's data, with their coding.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use ndarray::{Array1, Axis, CowArray, Ix1, Ix2};

use super::sources::{Cells, Codes, Joined, NO_LEVEL, Sparse, Taken};
use super::{Level, Number, RowList, Spline};
use crate::linalg::offsets;
use crate::{Error, Result};

#[derive(Clone)]
pub(super) enum Values<'a> {
    Numeric(Arc<dyn Cells + 'a>),
    /// `declared` says that the order of the levels is the caller's own.
    Categorical {
        codes: Arc<dyn Codes + 'a>,
        levels: Arc<[Level]>,
        declared: bool,
    },
    Spline(Arc<dyn Cells + 'a>, Spline),
}

/// What numeric columns stand for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Meaning {
    #[default]
    Variables,
    /// The principal coordinates of distances, which no option scales.
    Coordinates,
    /// The matrix G of distances, with a column for each row.
    Distances,
}

/// Numeric columns, or one categorical or spline-coded column. Views are read in place.
#[derive(Clone)]
pub struct Columns<'a> {
    pub(super) values: Values<'a>,
    pub(super) names: Arc<[String]>,
    pub(super) rows: usize,
    /// The number of variables.
    pub(super) width: usize,
    pub(super) meaning: Meaning,
}

impl fmt::Debug for Columns<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Columns({} × {})", self.rows, self.width)
    }
}

impl<'a> Columns<'a> {
    pub(super) fn new(values: Values<'a>, rows: usize, width: usize) -> Self {
        Self { values, names: Arc::default(), rows, width, meaning: Meaning::Variables }
    }

    pub(crate) fn meaning(self, meaning: Meaning) -> Self {
        Self { meaning, ..self }
    }

    /// Numeric columns, from a view or an owned array of any layout. NaN is missing.
    pub fn numeric<T: Number + 'a>(values: impl Into<CowArray<'a, T, Ix2>>) -> Self {
        let values = values.into();
        let (rows, width) = values.dim();
        Self::new(Values::Numeric(Arc::new(values)), rows, width)
    }

    /// `width` numeric columns in compressed sparse rows.
    pub fn sparse<I: Number>(width: usize, starts: &'a [I], columns: &'a [I], values: &'a [f64]) -> Result<Self> {
        let sparse = Sparse { starts, columns, values };
        if !sparse.is_valid(width) {
            return Err(Error::mismatch(
                "a sparse matrix needs ascending row starts, and ascending columns in each row",
            ));
        }
        Ok(Self::new(Values::Numeric(Arc::new(sparse)), starts.len() - 1, width))
    }

    /// One numeric column, coded by a B-spline basis.
    pub fn spline<T: Number + 'a>(values: impl Into<CowArray<'a, T, Ix1>>, spline: Spline) -> Self {
        let values = values.into().insert_axis(Axis(1));
        let rows = values.nrows();
        Self::new(Values::Spline(Arc::new(values), spline), rows, 1)
    }

    /// One categorical column, from its values. The levels are sorted.
    pub fn categorical(values: impl IntoIterator<Item: Into<Level>>) -> Self {
        let mut seen = BTreeMap::new();
        let code = |value: Level| {
            let next = seen.len() as u32;
            if value == Level::Missing { NO_LEVEL } else { *seen.entry(value).or_insert(next) }
        };
        let mut codes: Array1<u32> = values.into_iter().map(Into::into).map(code).collect();
        let mut sorted = vec![0; seen.len()];
        seen.values().zip(0..).for_each(|(&code, place)| sorted[code as usize] = place);
        codes.mapv_inplace(|code| sorted.get(code as usize).copied().unwrap_or(NO_LEVEL));
        Self::coded(codes.into(), seen.into_keys().collect(), false)
    }

    /// One categorical column, from indices into `levels`, whose order is kept. A negative code
    /// is missing.
    pub fn codes<T: Number + Ord + 'a>(
        codes: impl Into<CowArray<'a, T, Ix1>>,
        levels: impl IntoIterator<Item: Into<Level>>,
    ) -> Result<Self> {
        Self::checked_codes(codes.into(), levels.into_iter().map(Into::into).collect(), true)
    }

    pub(crate) fn checked_codes<T: Number + Ord + 'a>(
        codes: CowArray<'a, T, Ix1>,
        levels: Vec<Level>,
        declared: bool,
    ) -> Result<Self> {
        let largest = codes.first().map(|&first| codes.fold(first, |most, &code| most.max(code)).real());
        if let Some(code) = largest.filter(|&code| code >= levels.len() as f64) {
            return Err(Error::mismatch(format!("a column has the code {code}, but only {} levels", levels.len())));
        }
        let mut sorted: Vec<_> = levels.iter().collect();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::mismatch(format!("the level '{}' is listed twice; labels must be distinct", pair[0])));
        }
        Ok(Self::coded(codes, levels, declared))
    }

    pub(super) fn coded<T: Number + 'a>(codes: CowArray<'a, T, Ix1>, levels: Vec<Level>, declared: bool) -> Self {
        let rows = codes.len();
        Self::new(Values::Categorical { codes: Arc::new(codes), levels: levels.into(), declared }, rows, 1)
    }

    /// Names the variables, for messages and labels.
    #[must_use]
    pub fn named(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.names = names.into_iter().map(Into::into).collect();
        self
    }

    /// Joins neighbouring numeric columns, so that a layout does not depend on how they were passed.
    pub(super) fn join(columns: &[Self]) -> Vec<Self> {
        let cells = |columns: &Self| match &columns.values {
            Values::Numeric(cells) if columns.width > 0 && columns.meaning == Meaning::Variables => Some(cells.clone()),
            _ => None,
        };
        let mut joined = Vec::new();
        let mut position = 0;
        for run in columns.chunk_by(|a, b| a.rows == b.rows && cells(a).is_some() && cells(b).is_some()) {
            let places = offsets(run.iter().map(|part| part.width));
            let width = places[run.len() - 1].end;
            joined.push(if let [only] = run {
                only.clone()
            } else {
                let name = |part: &Self, j: usize, start: usize| {
                    part.names.get(j).cloned().unwrap_or_else(|| (position + start + j).to_string())
                };
                let names = run
                    .iter()
                    .zip(&places)
                    .flat_map(|(part, place)| (0..part.width).map(move |j| name(part, j, place.start)));
                let parts = Joined(places.iter().cloned().zip(run.iter().filter_map(cells)).collect());
                Self::new(Values::Numeric(Arc::new(parts)), run[0].rows, width).named(names)
            });
            position += width;
        }
        joined
    }

    /// The listed rows, without a copy.
    pub(super) fn take(&self, rows: &Arc<[usize]>) -> Self {
        let cells = |source: &Arc<dyn Cells + 'a>| Arc::new(Taken { source: source.clone(), rows: rows.clone() });
        let values = match &self.values {
            Values::Numeric(source) => Values::Numeric(cells(source)),
            Values::Spline(source, spline) => Values::Spline(cells(source), spline.clone()),
            Values::Categorical { codes, levels, declared } => Values::Categorical {
                codes: Arc::new(Taken { source: codes.clone(), rows: rows.clone() }),
                levels: levels.clone(),
                declared: *declared,
            },
        };
        Self { values, names: self.names.clone(), rows: rows.len(), ..*self }
    }

    /// The levels of a categorical column.
    pub fn levels(&self) -> Option<&[Level]> {
        match &self.values {
            Values::Categorical { levels, .. } => Some(levels),
            _ => None,
        }
    }

    /// One variable on the listed rows, with codes as numbers and NaN for missing.
    pub(super) fn variable(&self, index: usize, rows: RowList) -> Vec<f64> {
        match &self.values {
            Values::Numeric(cells) | Values::Spline(cells, _) => {
                let mut values = vec![0.0; rows.len()];
                cells.read(rows, index..index + 1, &mut values, 1);
                values
            }
            Values::Categorical { codes, levels, .. } => {
                let mut values = vec![0; rows.len()];
                codes.read(rows, levels.len(), &mut values);
                values.into_iter().map(|code| if code == NO_LEVEL { f64::NAN } else { code.into() }).collect()
            }
        }
    }
}
