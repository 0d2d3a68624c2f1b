//! Whitened sets that move together, and the choice of their kernel.

use ndarray::{Array2, Axis, s};

use super::dual::{Dual, DualSpace};
use super::general::GeneralSpace;
use super::items::{ItemSpace, Items};
use super::levels::{LevelSpace, Levels, MOST_LEVELS};
use super::readout::Readouts;
use super::refined::Shortcut;
use super::regression::{Regression, RegressionSpace};
use super::rows::RowSpace;
use super::sparse::{Sparse, SparseSpace};
use super::spectrum::Spectrum;
use super::vectors::{VectorSpace, Vectors};
use crate::Result;
use crate::data::{Prepared, distinct_rows};
use crate::inference::null::{Moves, Null};
use crate::linalg::kernels::{LANES, Panel};
use crate::linalg::row_major;
use crate::problem::Coupling;
use crate::resample::{Order, Progress, with_negatives};
use crate::whitening::Decomposition;

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Kernel {
    General(Array2<f64>, Coupling),
    Rows(Vec<Panel>, Option<Shortcut>),
    Levels(Levels),
    Vectors(Vectors),
    Dual(Dual),
    Items(Items),
    Sparse(Sparse),
    Regression(Regression),
}

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Stage {
    pub(super) readouts: Readouts,
    pub(super) moves: Moves,
    pub(super) kernel: Kernel,
    /// Rough cycles a replicate.
    pub(super) cost: f64,
}

impl Stage {
    /// A stage of `rows`, one a case.
    pub(crate) fn of_rows(rows: &Array2<f64>, moves: Moves, readouts: Readouts) -> Result<Self> {
        if let Some((readouts, rows, moves)) = readouts.as_two_sides(rows, &moves) {
            return Self::of_rows(&rows, moves, readouts);
        }
        if let Some(dual) = Dual::new(rows, &readouts) {
            return Ok(Self {
                readouts,
                moves,
                kernel: Kernel::Dual(dual),
                cost: (rows.len() * rows.nrows()) as f64 / 16.0,
            });
        }
        if let Some(coupling) = readouts.general.clone() {
            let cost = 4.0 * readouts.rows_cost(rows.nrows() as f64);
            return Ok(Self { readouts, moves, kernel: Kernel::General(row_major(rows.clone()), coupling), cost });
        }
        let mut parts: Vec<_> =
            readouts.sets.iter().map(|set| Panel::copy_of(&rows.slice(s![.., set.clone()]))).collect();
        let cases = rows.nrows() as f64;
        let (by_rows, by_vectors) = (readouts.rows_cost(cases), readouts.vectors_cost(cases));
        let kernel = if by_vectors < by_rows {
            Kernel::Vectors(Vectors::new(parts, &readouts)?)
        } else {
            if moves.negates() {
                parts[1..].iter_mut().for_each(|part| *part = with_negatives(part));
            }
            Kernel::Rows(parts, None)
        };
        Ok(Self { readouts, moves, kernel, cost: by_rows.min(by_vectors) })
    }

    /// A stage of the bases of a sample, under a `null` whose cases trade places as they are.
    pub(crate) fn of_sample(
        prepared: &Prepared,
        decomposition: &Decomposition,
        null: &Null,
        readouts: Readouts,
        may_draw_tables: bool,
    ) -> Result<Self> {
        let (data, sample) = prepared.sample()?;
        let sets = decomposition.sets.len();
        let groups = null.exchanged().expect("the cases move as they are");
        let levels_of = |set| distinct_rows(prepared.layout, data, sample, set, &null.rows.strata, MOST_LEVELS);
        let may_count = readouts.general.is_none() && null.moves_each_set_alone();
        if let Some(levels) = may_count.then(|| (0..sets).map(levels_of).collect::<Option<Vec<_>>>()).flatten()
            && let Some((cost, draws)) = Levels::choice(&readouts, &levels, groups, sample.total(), may_draw_tables)
        {
            let cases = if draws { None } else { Some(sample.cases(2 * sets)?) };
            let kernel = Kernel::Levels(Levels::new(prepared, decomposition, &levels, groups, cases.as_deref())?);
            let moves = if draws { Moves::of_tables() } else { null.moves()? };
            return Ok(Self { readouts, moves, kernel, cost });
        }
        let mut rows = decomposition.rows(prepared)?;
        let cases = sample.cases(2 * decomposition.size() + 10 * sets)?;
        if sample.is_weighted() {
            rows = rows.select(Axis(0), &cases);
        }
        Self::of_rows(&rows, null.moves()?, readouts)
    }

    /// Lets the dense kernel take its shortcut, given the least values that reach the observed ones.
    pub(crate) fn allow_shortcut(&mut self, floors: &[f64]) {
        if let Kernel::Rows(parts, shortcut) = &mut self.kernel {
            *shortcut = Shortcut::new(parts, &self.readouts, floors);
        }
    }

    /// The output columns that it fills.
    pub(crate) fn columns(&self) -> impl Iterator<Item = usize> {
        self.readouts
            .by_ridge
            .iter()
            .flat_map(|readout| readout.columns.iter().chain([&readout.overall]).flatten().copied())
    }

    /// How many replicates to run at a time.
    pub(super) fn grain(&self) -> usize {
        match &self.kernel {
            Kernel::Vectors(_) | Kernel::Sparse(_) => LANES,
            Kernel::Regression(regression) => regression.lanes(),
            _ => ((3e5 / self.cost) as usize).clamp(1, 64),
        }
    }

    /// About how many doubles a workspace holds.
    pub(super) fn workspace_size(&self) -> f64 {
        let squares = 2.0 * (self.readouts.sets.last().map_or(0, |last| last.end) as f64).powi(2);
        match &self.kernel {
            Kernel::Rows(parts, shortcut) => {
                squares * if shortcut.is_some() { 2.5 } else { 1.0 } + (parts.len() * parts[0].rows()) as f64
            }
            Kernel::General(rows, _) => 2.0 * squares + rows.len() as f64,
            Kernel::Dual(dual) => 2.0 * dual.columns.values().len() as f64,
            Kernel::Items(items) => items.workspace_size(),
            Kernel::Sparse(sparse) => sparse.workspace_size(),
            Kernel::Regression(regression) => regression.workspace_size(),
            Kernel::Levels(levels) => squares + levels.workspace_size(),
            Kernel::Vectors(Vectors { parts, inverses, .. }) => {
                (LANES * (48 * self.readouts.size() + inverses.len().min(1) * parts[0].rows().pow(2))) as f64
            }
        }
    }

    pub(super) fn workspace(&self) -> Workspace<'_> {
        let (readouts, moves) = (&self.readouts, &self.moves);
        match &self.kernel {
            Kernel::Rows(parts, shortcut) => {
                Workspace::Rows(RowSpace::new(parts, readouts, moves, shortcut.as_ref()), Spectrum::new(readouts))
            }
            Kernel::General(rows, coupling) => Workspace::General(GeneralSpace::new(rows, readouts, coupling, moves)),
            Kernel::Levels(levels) => Workspace::Levels(LevelSpace::new(levels, moves), Spectrum::new(readouts)),
            Kernel::Vectors(vectors) => Workspace::Vectors(VectorSpace::new(vectors, readouts, moves)),
            Kernel::Dual(dual) => Workspace::Dual(DualSpace::new(dual, readouts, moves)),
            Kernel::Items(items) => Workspace::Items(ItemSpace::new(items, readouts, moves)),
            Kernel::Sparse(sparse) => Workspace::Sparse(SparseSpace::new(sparse, moves)),
            Kernel::Regression(regression) => Workspace::Regression(RegressionSpace::new(regression, moves)),
        }
    }
}

#[allow(clippy::large_enum_variant, reason = "there are a few to a thread")]
pub(super) enum Workspace<'a> {
    General(GeneralSpace<'a>),
    Rows(RowSpace<'a>, Spectrum<'a>),
    Levels(LevelSpace<'a>, Spectrum<'a>),
    Vectors(VectorSpace<'a>),
    Dual(DualSpace<'a>),
    Items(ItemSpace<'a>),
    Sparse(SparseSpace<'a>),
    Regression(RegressionSpace<'a>),
}

impl Workspace<'_> {
    /// Fills the wanted columns of `rows`, each `width` long. Row i takes `order(i)`.
    pub(super) fn run<'o>(
        &mut self,
        order: &impl Fn(usize) -> Order<'o>,
        wanted: &impl Fn(usize) -> bool,
        rows: &mut [f64],
        width: usize,
        progress: &Progress,
    ) -> Result<()> {
        let step = match self {
            Self::Regression(space) => return space.run(order, rows, width, progress),
            Self::Vectors(_) | Self::Sparse(_) => LANES,
            _ => 1,
        };
        for (first, rows) in (0..).step_by(step).zip(rows.chunks_mut(step * width)) {
            progress.check()?;
            let order = |lane: usize| order(first + lane);
            match self {
                Self::General(space) => space.read(order(0), wanted, rows)?,
                Self::Rows(space, spectrum) => space.read(order(0), spectrum, wanted, rows),
                Self::Levels(space, spectrum) => spectrum.read(space.cross_products(order(0)), wanted, rows),
                Self::Dual(space) => space.read(order(0), wanted, rows),
                Self::Items(space) => space.read(order(0), wanted, rows)?,
                Self::Vectors(space) => space.run(&order, wanted, rows, width, progress)?,
                Self::Sparse(space) => space.run(&order, wanted, rows, width, progress)?,
                Self::Regression(_) => {}
            }
        }
        Ok(())
    }
}
