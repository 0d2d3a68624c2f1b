//! Runs the stages of a test on a range of replicates.

use std::ops::Range;

use ndarray::{Array2, Array3, Axis};

use super::stage::Stage;
use super::wide::Window;
use crate::linalg::map_pieces;
use crate::resample::{Order, Progress, Replicates, Stream};
use crate::{Result, memory};

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Stages {
    pub stages: Vec<Stage>,
    pub width: usize,
    pub seed: u64,
    pub given: Option<Array3<u32>>,
}

/// What a test still needs of its replicates.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Wanted {
    #[default]
    All,
    /// Whether each column is.
    Columns(Vec<bool>),
    /// A row then has one value for each of these.
    Windows(Vec<Window>),
}

/// The orders of one replicate.
pub(super) fn order_of(seed: u64, given: Option<&Array3<u32>>, replicate: usize) -> Order<'_> {
    match given {
        Some(given) => Order::Given(given.index_axis(Axis(0), replicate)),
        None => Order::Drawn(Stream::new(seed, replicate)),
    }
}

impl Stages {
    /// The observed statistics, by the code that computes the null.
    pub(crate) fn observed(&self, progress: &Progress) -> Result<Vec<f64>> {
        self.require_memory(1)?;
        let mut row = vec![f64::NAN; self.width];
        for stage in &self.stages {
            stage.workspace().run(&|_| Order::Observed, &|_| true, &mut row, self.width, &progress.silent())?;
        }
        Ok(row)
    }

    fn require_memory(&self, threads: usize) -> Result<()> {
        let values: f64 = self.stages.iter().map(Stage::workspace_size).sum();
        memory::require(threads as f64 * values, || format!("the workspaces of {threads} threads; n_jobs lowers that"))
    }

    /// The output columns for which a [`Window`] saves time.
    pub(crate) fn siftable_columns(&self) -> Vec<usize> {
        self.stages.iter().flat_map(Stage::siftable_columns).collect()
    }

    /// What is not wanted may be NaN.
    pub(crate) fn compute(&self, range: Range<usize>, wanted: &Wanted, progress: &Progress) -> Result<Array2<f64>> {
        self.require_memory(rayon::current_num_threads())?;
        match wanted {
            Wanted::All => self.columns(range, &|_| true, progress),
            Wanted::Columns(columns) => self.columns(range, &|column| columns[column], progress),
            Wanted::Windows(windows) => self.windows(range, windows, progress),
        }
    }

    /// Column by column, since each holds matrices of its own.
    fn windows(&self, range: Range<usize>, windows: &[Window], progress: &Progress) -> Result<Array2<f64>> {
        let order = |replicate| order_of(self.seed, self.given.as_ref(), replicate);
        let columns: Vec<_> = map_pieces::<_, _, Result<_>>(windows.iter().enumerate(), |(index, &window)| {
            let stage = self.stages.iter().find(|stage| stage.columns().any(|column| column == window.column));
            let values = stage.expect("each column has a stage").sift(
                window,
                self.width,
                range.clone(),
                &order,
                &progress.silent(),
            )?;
            progress.advance(range.len() * (index + 1) / windows.len() - range.len() * index / windows.len());
            Ok(values)
        })?;
        Ok(Array2::from_shape_fn((range.len(), windows.len()), |(replicate, index)| columns[index][replicate]))
    }

    fn columns(
        &self,
        range: Range<usize>,
        is_wanted: &(dyn Fn(usize) -> bool + Sync),
        progress: &Progress,
    ) -> Result<Array2<f64>> {
        let stages: Vec<&Stage> = self.stages.iter().filter(|stage| stage.columns().any(is_wanted)).collect();
        let grain = stages.iter().map(|stage| stage.grain()).max().unwrap_or(1);
        Replicates { range, width: self.width, grain, progress }.run(
            || stages.iter().map(|stage| stage.workspace()).collect::<Vec<_>>(),
            |spaces, first, rows| {
                // Every stage starts the replicate's stream afresh, so that all ridges see the same moves.
                let order = |offset| order_of(self.seed, self.given.as_ref(), first + offset);
                spaces.iter_mut().try_for_each(|space| space.run(&order, &is_wanted, rows, self.width, progress))
            },
        )
    }
}
