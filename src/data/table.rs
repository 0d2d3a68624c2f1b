//! A contingency table as weighted cases: one row for each cell above 0.

use std::sync::Arc;

use ndarray::{Array1, ArrayView2};

use super::numbering::counts_up;
use super::sources::Sparse;
use super::totals::{TableCells, table_totals};
use super::{Columns, Data, Level, Number, Set};
use crate::{Error, Place, Result, Warning, memory};

/// What is known of data that came as a contingency table.
#[derive(Debug, Clone)]
pub(crate) struct Table {
    /// The table row of each cell above 0.
    pub row_of_cell: Arc<[usize]>,
    pub rows: usize,
    pub warnings: Vec<Warning>,
    /// Whether weights were given besides the counts.
    pub(super) has_weights: bool,
    /// The length of covariates that do not have the table's rows.
    pub(super) misfit: Option<usize>,
}

fn levels(labels: impl IntoIterator<Item: Into<Level>>) -> Vec<Level> {
    labels.into_iter().map(Into::into).collect()
}

impl Data<'_> {
    /// The cases that a contingency table counts, as the sets `rows` and `columns`, with one
    /// weighted row for each cell. The levels are the positions in the table.
    pub fn table(counts: ArrayView2<f64>) -> Result<Self> {
        Self::labelled_table(counts, 0..counts.nrows() as i64, 0..counts.ncols() as i64)
    }

    /// [`Self::table`], with a label for each row and column.
    pub fn labelled_table(
        counts: ArrayView2<f64>,
        row_labels: impl IntoIterator<Item: Into<Level>>,
        column_labels: impl IntoIterator<Item: Into<Level>>,
    ) -> Result<Self> {
        let labels = [levels(row_labels), levels(column_labels)];
        if (labels[0].len(), labels[1].len()) != counts.dim() {
            return Err(Error::mismatch("a table needs one label for each row and for each column"));
        }
        let mut cells = TableCells::with_room(counts.fold(0, |filled, &count| filled + usize::from(count != 0.0)))?;
        for (i, row) in counts.rows().into_iter().enumerate() {
            row.iter().enumerate().for_each(|(j, &count)| cells.push(i, j, count));
        }
        Self::of_cells(cells, labels)
    }

    /// [`Self::labelled_table`] from compressed sparse rows. It is never made dense.
    ///
    /// ```
    /// use gcano::{Data, Gcca};
    ///
    /// let (starts, columns, counts) = ([0, 2, 4, 5], [0, 1, 1, 2, 2], [8., 2., 5., 3., 9.]);
    /// let data = Data::sparse_table(&starts, &columns, &counts, ["a", "b", "c"], ["x", "y", "z"])?;
    /// assert_eq!(Gcca::ca().fit(&data)?.n_cases(), 27.0);
    /// # Ok::<(), gcano::Error>(())
    /// ```
    pub fn sparse_table<I: Number>(
        starts: &[I],
        columns: &[I],
        counts: &[f64],
        row_labels: impl IntoIterator<Item: Into<Level>>,
        column_labels: impl IntoIterator<Item: Into<Level>>,
    ) -> Result<Self> {
        let labels = [levels(row_labels), levels(column_labels)];
        if starts.len() != labels[0].len() + 1
            || !(Sparse { starts, columns, values: counts }).is_valid(labels[1].len())
        {
            return Err(Error::mismatch(
                "a sparse table needs ascending row starts, ascending columns in each row, and a label for each of both",
            ));
        }
        let mut cells = TableCells::with_room(counts.len())?;
        for (i, ends) in starts.windows(2).enumerate() {
            let own = ends[0].integer() as usize..ends[1].integer() as usize;
            let pairs = columns[own.clone()].iter().zip(&counts[own]);
            pairs.for_each(|(column, &count)| cells.push(i, column.integer() as usize, count));
        }
        Self::of_cells(cells, labels)
    }

    fn of_cells(cells: TableCells, [row_labels, column_labels]: [Vec<Level>; 2]) -> Result<Self> {
        if let Some(cell) = cells.counts.iter().position(|x| !(x.is_finite() && *x >= 0.0)) {
            let row = &row_labels[cells.rows[cell] as usize];
            let column = &column_labels[cells.columns[cell] as usize];
            let found = match cells.counts[cell] {
                x if x.is_nan() => "a missing value (NaN)".into(),
                x => x.to_string(),
            };
            let problem = format!("must be finite and not negative, but row '{row}', column '{column}' has {found}");
            return Err(Error::option("a table's cells", problem));
        }
        let mut warnings = table_totals(&cells, &row_labels, &column_labels);
        let mut first_column = Array1::zeros(row_labels.len());
        let in_first = (0..cells.counts.len()).filter(|&cell| cells.columns[cell] == 0);
        in_first.for_each(|cell| first_column[cells.rows[cell] as usize] = cells.counts[cell]);
        let read = |rows: std::ops::Range<usize>| rows.map(|row| first_column[row]).collect();
        if let Some(label) = column_labels.first().filter(|_| counts_up(row_labels.len(), read)) {
            warnings.push(Warning::NumbersRows { place: Place { set: "columns".into(), column: label.to_string() } });
        }
        let row_of_cell = cells.rows.iter().map(|&row| row as usize).collect();
        let table = Table { row_of_cell, rows: row_labels.len(), warnings, has_weights: false, misfit: None };
        let side = |name, codes: Vec<u32>, labels| {
            Ok::<_, Error>(Set::new(name, [Columns::codes(Array1::from(codes), labels)?.named([name])]))
        };
        let sets = [side("rows", cells.rows, row_labels)?, side("columns", cells.columns, column_labels)?];
        Ok(Self { table: Some(table), ..Self::new(sets).weights(Array1::from(cells.counts)) })
    }
}

impl TableCells {
    fn with_room(cells: usize) -> Result<Self> {
        memory::require(12.0 * cells as f64, || format!("a table with {cells} filled cells"))?;
        Ok(Self {
            rows: Vec::with_capacity(cells),
            columns: Vec::with_capacity(cells),
            counts: Vec::with_capacity(cells),
        })
    }

    fn push(&mut self, row: usize, column: usize, count: f64) {
        if count != 0.0 {
            self.rows.push(row as u32);
            self.columns.push(column as u32);
            self.counts.push(count);
        }
    }
}
