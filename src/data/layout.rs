//! The coded columns that data have, and how to read them.

use std::ops::Range;
use std::sync::Arc;

use super::centred::Centres;
use super::columns::{Meaning, Values};
use super::gaps::variables_with_gaps;
use super::sources::NO_LEVEL;
use super::spline::SplineBasis;
use super::{Columns, Data, Level, RowList, Sample};
use crate::{Error, Place, Result, memory};

/// What a missing value means.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Missing {
    /// It is an error.
    #[default]
    Raise,
    /// Its column is centred and scaled over the observed values, and it contributes 0.
    Passive,
    /// It is a level of its own. A plain numeric column has no levels, so there it is an error.
    Category,
}

/// What one coded column stands for.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Label {
    /// The index of its set.
    pub set: usize,
    /// The index of its variable within the set.
    pub variable: usize,
    /// Its level, or the index of its spline function. `None` for a numeric column.
    pub level: Option<Level>,
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Kind {
    Numeric,
    Categorical {
        levels: Arc<[Level]>,
        declared: bool,
    },
    Spline(SplineBasis),
    /// Levels or the functions of a spline, whose coded columns the data hold as numbers.
    Coded,
}

/// The coded columns of one [`Columns`].
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Block {
    pub set: usize,
    /// Its place among the blocks of the set.
    pub index: usize,
    pub first_variable: usize,
    pub columns: Range<usize>,
    pub kind: Kind,
    pub names: Arc<[String]>,
    /// Whether the last column marks the missing values.
    pub missing_level: bool,
    /// The variables that have passive cells, ascending.
    pub gaps: Vec<usize>,
    #[cfg_attr(feature = "serde", serde(default))]
    pub meaning: Meaning,
}

impl Block {
    pub(crate) fn is_numeric(&self) -> bool {
        matches!(self.kind, Kind::Numeric)
    }

    pub(crate) fn is_categorical(&self) -> bool {
        matches!(self.kind, Kind::Categorical { .. })
    }

    /// Whether it is an item with so many levels that its indicators must never be written out.
    pub(crate) fn is_large_item(&self) -> bool {
        self.is_categorical() && self.columns.len() >= 256
    }

    pub(crate) fn spline(&self) -> Option<&SplineBasis> {
        if let Kind::Spline(basis) = &self.kind { Some(basis) } else { None }
    }

    /// One variable over a sample, with codes as numbers and NaN for missing.
    pub(crate) fn values(&self, data: &Data, sample: &Sample, variable: usize) -> Vec<f64> {
        self.source(data).variable(variable, sample.rows(0..sample.len()))
    }

    pub(crate) fn variables(&self) -> usize {
        if self.is_numeric() { self.columns.len() } else { 1 }
    }

    /// The coded columns of one of its variables.
    pub(crate) fn columns_of(&self, variable: usize) -> Range<usize> {
        let start = self.columns.start + variable;
        if self.is_numeric() { start..start + 1 } else { self.columns.clone() }
    }

    pub(super) fn source<'d, 'a>(&self, data: &'d Data<'a>) -> &'d Columns<'a> {
        &data.set(self.set).blocks[self.index]
    }

    /// The cells of the listed rows, if they are doubles that lie together.
    pub(super) fn doubles<'d>(&self, data: &'d Data, rows: RowList) -> Option<&'d [f64]> {
        match (&self.kind, &self.source(data).values, rows) {
            (Kind::Numeric, Values::Numeric(cells), RowList::Span { start, len }) => cells.doubles(start..start + len),
            _ => None,
        }
    }

    /// The part of `columns` that lies in this block.
    pub(crate) fn overlap(&self, columns: &Range<usize>) -> Range<usize> {
        columns.start.max(self.columns.start)..columns.end.min(self.columns.end)
    }

    /// The coded column of each row, counted within a categorical block. A passive cell's lies past its end.
    pub(crate) fn codes(&self, data: &Data, rows: RowList) -> Vec<u32> {
        let mut out = vec![NO_LEVEL; rows.len()];
        if let Values::Categorical { codes, levels, .. } = &self.source(data).values {
            codes.read(rows, levels.len(), &mut out);
        }
        if self.missing_level {
            out.iter_mut().filter(|code| **code == NO_LEVEL).for_each(|code| *code = self.columns.len() as u32 - 1);
        }
        out
    }

    /// Writes the coded `columns`, counted within the block. A passive cell gives NaN in all of its own.
    pub(super) fn read(&self, data: &Data, rows: RowList, columns: Range<usize>, out: &mut [f64], stride: usize) {
        let source = self.source(data);
        let width = columns.len();
        match (&self.kind, &source.values) {
            (Kind::Spline(basis), _) => {
                let mut all = vec![0.0; self.columns.len()];
                for (x, out) in source.variable(0, rows).into_iter().zip(out.chunks_mut(stride)) {
                    all.fill(if x.is_finite() || (x.is_nan() && self.missing_level) { 0.0 } else { x });
                    if x.is_finite() {
                        basis.evaluate(x, &mut all[..basis.size()]);
                    } else if x.is_nan() && self.missing_level {
                        all[basis.size()] = 1.0;
                    }
                    out[..width].copy_from_slice(&all[columns.clone()]);
                }
            }
            (_, Values::Numeric(cells) | Values::Spline(cells, _)) => cells.read(rows, columns, out, stride),
            (_, Values::Categorical { .. }) => {
                for (code, out) in self.codes(data, rows).into_iter().zip(out.chunks_mut(stride)) {
                    out[..width].fill(if (code as usize) < self.columns.len() { 0.0 } else { f64::NAN });
                    if columns.contains(&(code as usize)) {
                        out[code as usize - columns.start] = 1.0;
                    }
                }
            }
        }
    }
}

/// The coded columns of all sets, with the covariates last.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Layout {
    pub names: Vec<String>,
    pub sets: Vec<Range<usize>>,
    pub has_covariates: bool,
    pub blocks: Vec<Block>,
    pub missing: Missing,
    /// A typical value of each numeric column. Sums are taken about it, so that an offset
    /// costs no digits and a constant column sums to exactly 0.
    pub shift: Vec<f64>,
    /// For rows that are centred already.
    #[cfg_attr(feature = "serde", serde(default))]
    pub centres: Option<Arc<Centres>>,
}

impl Layout {
    pub(crate) fn new(data: &Data, sample: &Sample, missing: Missing) -> Result<Self> {
        let mut blocks = Vec::new();
        let mut all_gaps =
            if missing == Missing::Raise { Vec::new() } else { variables_with_gaps(data, sample) }.into_iter();
        for (set, source) in data.all_sets().enumerate() {
            let mut first_variable = 0;
            for (index, columns) in source.blocks.iter().enumerate() {
                let kind = kind_of(columns, sample)?;
                let mut gaps = all_gaps.next().unwrap_or_default();
                let mut missing_level = false;
                if missing == Missing::Category {
                    missing_level = !gaps.is_empty() && !matches!(kind, Kind::Numeric);
                    gaps.clear();
                }
                let names = columns.names.clone();
                blocks.push(Block {
                    set,
                    index,
                    first_variable,
                    columns: 0..columns.width,
                    kind,
                    names,
                    missing_level,
                    gaps,
                    meaning: columns.meaning,
                });
                first_variable += columns.width;
            }
        }
        let names = data.all_sets().map(|set| set.name.clone()).collect();
        let has_covariates = data.covariates.is_some();
        let mut layout =
            Self { names, sets: Vec::new(), has_covariates, blocks, missing, shift: Vec::new(), centres: None };
        layout.place_blocks();
        memory::require(16.0 * layout.width() as f64, || layout.widest())?;
        layout.shift = vec![0.0; layout.width()];
        for index in 0..layout.blocks.len() {
            layout.find_shifts(index, data, sample)?;
        }
        Ok(layout)
    }

    /// Lays the blocks end to end.
    pub(super) fn place_blocks(&mut self) {
        let mut end = 0;
        self.sets.clear();
        for block in &mut self.blocks {
            let width = match &block.kind {
                Kind::Numeric | Kind::Coded => block.columns.len(),
                Kind::Categorical { levels, .. } => levels.len(),
                Kind::Spline(basis) => basis.size(),
            };
            block.columns = end..end + width + usize::from(block.missing_level);
            if block.index == 0 {
                self.sets.push(end..end);
            }
            end = block.columns.end;
            self.sets[block.set].end = end;
        }
    }

    /// Takes the median of a few rows. As a value of the data, it is within √n deviations of the mean.
    fn find_shifts(&mut self, index: usize, data: &Data, sample: &Sample) -> Result<()> {
        let block = &self.blocks[index];
        let count = sample.len().min(5);
        if !block.is_numeric() {
            return Ok(());
        }
        let rows: Vec<usize> = (0..count).map(|i| sample.row(i * sample.len() / count)).collect();
        let width = block.columns.len();
        let mut column = Vec::new();
        let mut cells = vec![0.0; count * width];
        block.read(data, RowList::Listed(&rows), 0..width, &mut cells, width);
        for j in 0..width {
            column.clear();
            column.extend((0..count).map(|i| cells[i * width + j]).filter(|x| x.is_finite()));
            if column.is_empty() {
                column = block.source(data).variable(j, sample.rows(0..sample.len()));
                column.retain(|x| x.is_finite());
            }
            column.sort_unstable_by(f64::total_cmp);
            let spread = column.last().map_or(0.0, |last| last - column[0]);
            if spread > 0.0 && spread < 1e-140 {
                return Err(Error::OutOfRange { place: self.place(block, j) });
            }
            self.shift[block.columns.start + j] = column.get(column.len() / 2).copied().unwrap_or(0.0);
        }
        Ok(())
    }

    /// The number of coded columns, with the covariates.
    pub(crate) fn width(&self) -> usize {
        self.sets.last().map_or(0, |last| last.end)
    }

    /// The sets without the covariates.
    pub(crate) fn main_sets(&self) -> &[Range<usize>] {
        &self.sets[..self.sets.len() - usize::from(self.has_covariates)]
    }

    pub(crate) fn drop_covariates(&mut self) {
        let sets = self.main_sets().len();
        self.blocks.retain(|block| block.set < sets);
        self.sets.truncate(sets);
        self.names.truncate(sets);
        self.shift.truncate(self.width());
        self.has_covariates = false;
    }

    /// The coded columns of the sets, without the covariates.
    pub(crate) fn main_columns(&self) -> Range<usize> {
        0..self.covariate_columns().start
    }

    pub(crate) fn covariate_columns(&self) -> Range<usize> {
        self.main_sets().last().map_or(0, |last| last.end)..self.width()
    }

    /// The blocks that overlap `columns`.
    pub(crate) fn blocks_in(&self, columns: &Range<usize>) -> impl Iterator<Item = &Block> + use<'_> {
        let first = self.blocks.partition_point(|block| block.columns.end <= columns.start);
        let end = columns.end;
        self.blocks[first..]
            .iter()
            .take_while(move |block| block.columns.start < end)
            .filter(|block| !block.columns.is_empty())
    }

    /// The coded columns of each variable that has passive cells.
    pub(crate) fn gaps(&self) -> impl Iterator<Item = Range<usize>> {
        self.blocks.iter().flat_map(|block| block.gaps.iter().map(|&variable| block.columns_of(variable)))
    }

    /// Whether the data are two categorical columns.
    pub(crate) fn is_two_way(&self) -> bool {
        self.blocks.len() == 2 && self.blocks.iter().all(|block| block.is_categorical())
    }

    /// The block of a set that is one categorical column.
    pub(crate) fn item(&self, set: usize) -> Option<&Block> {
        let columns = self.sets.get(set)?;
        self.blocks_in(columns).next().filter(|block| block.is_categorical() && block.columns == *columns)
    }

    /// The set that is a matrix of distances, if one is.
    pub(crate) fn distances(&self) -> Option<usize> {
        self.blocks.iter().find(|block| block.meaning == Meaning::Distances).map(|block| block.set)
    }

    pub(crate) fn has_gaps(&self) -> bool {
        self.blocks.iter().any(|block| !block.gaps.is_empty())
    }

    pub(crate) fn place(&self, block: &Block, variable: usize) -> Place {
        let column =
            block.names.get(variable).cloned().unwrap_or_else(|| (block.first_variable + variable).to_string());
        Place { set: self.names[block.set].clone(), column }
    }

    /// What is most to blame for a large job.
    pub(crate) fn widest(&self) -> String {
        match self.blocks.iter().rev().max_by_key(|block| block.columns.len()) {
            Some(block) if !block.is_numeric() && block.columns.len() * 20 > self.width() => {
                format!("{}, which has {} levels", self.place(block, 0), block.columns.len())
            }
            Some(block) => {
                let name = &self.names[block.set];
                let own = self.sets[block.set].len();
                format!("{} coded columns, {own} of them in set '{name}'", self.width())
            }
            None => "no columns".into(),
        }
    }

    pub(crate) fn labels(&self, columns: Range<usize>) -> Vec<Label> {
        let label = |block: &Block, j: usize| {
            let level = match &block.kind {
                Kind::Numeric => None,
                _ if block.missing_level && j + 1 == block.columns.len() => Some(Level::Missing),
                Kind::Categorical { levels, .. } => Some(levels[j].clone()),
                Kind::Spline(_) | Kind::Coded => Some(Level::Integer(j as i64)),
            };
            Label { set: block.set, variable: block.first_variable + if level.is_none() { j } else { 0 }, level }
        };
        self.blocks_in(&columns).flat_map(|block| (0..block.columns.len()).map(move |j| label(block, j))).collect()
    }

    /// The cells of `columns` from the first listed row on, and the distance between rows, if they
    /// can be read where they lie.
    pub(super) fn in_place<'d>(
        &self,
        data: &'d Data,
        rows: RowList,
        columns: &Range<usize>,
    ) -> Option<(&'d [f64], usize)> {
        let block = self.blocks_in(columns).next().filter(|block| columns.end <= block.columns.end)?;
        Some((block.doubles(data, rows)?.get(columns.start - block.columns.start..)?, block.columns.len()))
    }

    /// [`Self::in_place`], or else the same of a copy in `buffer`.
    pub(super) fn cells<'d>(
        &self,
        data: &'d Data,
        rows: RowList,
        columns: &Range<usize>,
        buffer: &'d mut Vec<f64>,
    ) -> (&'d [f64], usize) {
        self.in_place(data, rows, columns).unwrap_or_else(|| {
            buffer.resize(rows.len() * columns.len(), 0.0);
            self.read(data, rows, columns.clone(), buffer, columns.len());
            (buffer, columns.len())
        })
    }

    /// Writes the coded `columns` of the listed rows, one row every `stride` values.
    pub(crate) fn read(&self, data: &Data, rows: RowList, columns: Range<usize>, out: &mut [f64], stride: usize) {
        for block in self.blocks_in(&columns).filter(|_| rows.len() > 0) {
            let part = block.overlap(&columns);
            let start = block.columns.start;
            block.read(
                data,
                rows,
                part.start - start..part.end - start,
                &mut out[part.start - columns.start..],
                stride,
            );
        }
    }
}

fn kind_of(columns: &Columns, sample: &Sample) -> Result<Kind> {
    Ok(match &columns.values {
        Values::Numeric(_) => Kind::Numeric,
        Values::Categorical { levels, declared, .. } => {
            Kind::Categorical { levels: levels.clone(), declared: *declared }
        }
        Values::Spline(_, spline) => {
            let values = columns.variable(0, sample.rows(0..sample.len()));
            let weighted = values.into_iter().zip(sample.pairs()).map(|(x, (_, weight))| (x, weight));
            Kind::Spline(spline.resolve(weighted.filter(|(x, _)| x.is_finite()).collect())?)
        }
    })
}
