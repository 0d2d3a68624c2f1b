//! Sets that move together, with the kernel that computes them.

use ndarray::Array2;

use super::dual::{Dual, DualSpace};
use super::general::GeneralSpace;
use super::groups::{GroupSpace, GroupSums};
use super::items::{ItemSpace, Items};
use super::levels::{LevelSpace, Levels};
use super::readout::Readouts;
use super::refined::Shortcut;
use super::regression::{Regression, RegressionSpace};
use super::rows::RowSpace;
use super::sparse::{SparseSpace, SparseTurns};
use super::spectrum::Spectrum;
use super::vectors::{VectorSpace, Vectors};
use crate::Result;
use crate::inference::null::Moves;
use crate::linalg::kernels::{LANES, Panel};
use crate::problem::Coupling;
use crate::resample::{Order, Progress};

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Kernel {
    General(Array2<f64>, Coupling),
    Rows(Vec<Panel>, Option<Shortcut>),
    Levels(Levels),
    Vectors(Vectors),
    Dual(Dual),
    Items(Items),
    Sparse(SparseTurns),
    Regression(Regression),
    Groups(GroupSums),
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
    /// That of its kernel.
    #[cfg(test)]
    pub(crate) fn kernel_name(&self) -> &'static str {
        match &self.kernel {
            Kernel::General(..) => "general",
            Kernel::Rows(_, None) => "rows",
            Kernel::Rows(_, Some(_)) => "refined",
            Kernel::Levels(_) => "levels",
            Kernel::Vectors(vectors) if vectors.inverses.is_empty() => "vectors",
            Kernel::Vectors(_) => "inverse",
            Kernel::Dual(_) => "dual",
            Kernel::Items(_) => "items",
            Kernel::Sparse(_) => "sparse",
            Kernel::Regression(_) => "regression",
            Kernel::Groups(_) => "groups",
        }
    }

    /// Lets the dense kernel take its shortcut, given the least values that reach the observed ones.
    pub(crate) fn allow_shortcut(&mut self, floors: &[f64]) {
        if let Kernel::Rows(parts, shortcut) = &mut self.kernel
            && self.readouts.general.is_none()
        {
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
            Kernel::Groups(sums) => sums.workspace_size(),
            Kernel::Levels(levels) => squares + levels.workspace_size(),
            Kernel::Vectors(Vectors { parts, inverses, .. }) => {
                (LANES * (48 * self.readouts.size() + inverses.len().min(1) * parts[0].rows().pow(2))) as f64
            }
        }
    }

    pub(super) fn workspace(&self) -> Workspace<'_> {
        let readouts = &self.readouts;
        let moves = &self.moves;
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
            Kernel::Groups(sums) => Workspace::Groups(GroupSpace::new(sums, moves)),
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
    Groups(GroupSpace<'a>),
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
                Self::Groups(space) => space.read(order(0), rows),
                Self::Regression(_) => {}
            }
        }
        Ok(())
    }
}
