//! Combinations of prepared rows, as data that a fit's recipe can read again.
//!
//! Such rows have arbitrary signs, so their own mean must not be taken out. They keep the centre of the rows that
//! they came from, and with it the shares of the levels.

use std::sync::Arc;

use ndarray::{Array1, Array2, Axis, s};

use super::layout::Block;
use super::{Columns, Data, Kind, Layout, Preparation, Set};
use crate::linalg::{column_squares, ratio};

/// What is known of each coded column beforehand.
#[derive(Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Centres {
    pub means: Vec<f64>,
    /// What a column that is scaled gets as its mean square.
    pub mean_squares: Vec<f64>,
    /// The share of the cases in which it was observed.
    pub observed: Vec<f64>,
}

#[derive(Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct CentredRows {
    pub layout: Layout,
    values: Array2<f64>,
    /// That of every row.
    weight: f64,
}

impl CentredRows {
    /// The `rows` have the coded columns of a `layout`, and the cross-products that a `preparation` gave those.
    pub(crate) fn new(layout: &Layout, preparation: &Preparation, rows: Array2<f64>) -> Self {
        let weight = preparation.total / rows.nrows() as f64;
        let mut means = preparation.mean.clone();
        for block in layout.blocks.iter().filter(|block| block.is_numeric()) {
            means[block.columns.clone()].fill(0.0);
        }
        let centres = Centres {
            mean_squares: (column_squares(&rows) / preparation.total).to_vec(),
            observed: preparation.observed.iter().map(|&count| ratio(count, preparation.total)).collect(),
            means: means.clone(),
        };
        let coded = |block: &Block| Block {
            kind: if block.is_numeric() { Kind::Numeric } else { Kind::Coded },
            missing_level: false,
            gaps: Vec::new(),
            ..block.clone()
        };
        let layout = Layout {
            blocks: layout.blocks.iter().map(coded).collect(),
            shift: vec![0.0; layout.width()],
            centres: Some(Arc::new(centres)),
            ..layout.clone()
        };
        Self { layout, values: rows / weight.sqrt() + Array1::from(means).insert_axis(Axis(0)), weight }
    }

    pub(crate) fn data(&self) -> Data<'_> {
        let mut sets: Vec<Set> =
            self.layout.names.iter().map(|name| Set { name: name.clone(), blocks: Vec::new() }).collect();
        for block in &self.layout.blocks {
            sets[block.set].blocks.push(Columns::numeric(self.values.slice(s![.., block.columns.clone()])));
        }
        let covariates = sets.pop_if(|_| self.layout.has_covariates);
        Data { covariates, ..Data::new(sets) }.weights(Array1::from_elem(self.values.nrows(), self.weight))
    }
}
