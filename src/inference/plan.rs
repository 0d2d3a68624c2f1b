//! Work that is prepared once and then computed in ranges, here or on other machines.

use std::ops::Range;

use ndarray::Array2;

use super::bootstrap::Refits;
use super::kernels::{MovedFits, RowShuffles, Stages, Wanted};
use super::replication::HeldOutFits;
use super::screen::Candidates;
use crate::data::Data;
use crate::resample::Progress;
use crate::{Error, Result};

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[allow(clippy::large_enum_variant, reason = "there is one to a run")]
pub(crate) enum Plan {
    Stages(Stages),
    RowShuffles(RowShuffles),
    MovedFits(MovedFits),
    Refits(Refits),
    HeldOutFits(Box<HeldOutFits>),
    Candidates(Candidates),
}

impl Plan {
    /// Whether [`Self::compute`] reads the training data.
    #[cfg(feature = "python")]
    pub(crate) fn needs_data(&self) -> bool {
        matches!(self, Self::RowShuffles(_) | Self::MovedFits(_) | Self::Refits(_) | Self::HeldOutFits(_))
    }

    /// One row for each replicate of `range`. Only a test reads `wanted`.
    pub(crate) fn compute(
        &self,
        data: Option<&Data>,
        range: Range<usize>,
        wanted: &Wanted,
        progress: &Progress,
    ) -> Result<Array2<f64>> {
        let data = || data.ok_or(Error::NeedsRows { what: "refitting" });
        match self {
            Self::Stages(plan) => plan.compute(range, wanted, progress),
            Self::RowShuffles(plan) => plan.compute(data()?, range, progress),
            Self::MovedFits(plan) => plan.compute(data()?, range, progress),
            Self::Refits(plan) => plan.compute(data()?, range, progress),
            Self::HeldOutFits(plan) => plan.compute(data()?, range, progress),
            Self::Candidates(plan) => plan.compute(range, progress),
        }
    }
}

/// Computes ranges of a plan elsewhere, with the result of [`Plan::compute`].
pub(crate) trait Executor: Sync {
    /// Called once, before any range of `plan`.
    fn load(&self, plan: &Plan) -> Result<()>;
    fn compute(&self, range: Range<usize>, wanted: &Wanted) -> Result<Array2<f64>>;
}

/// A plan that is ready to be computed.
pub(crate) struct Run<'a> {
    plan: &'a Plan,
    data: &'a Data<'a>,
    progress: &'a Progress,
    executor: Option<&'a dyn Executor>,
}

impl<'a> Run<'a> {
    pub(crate) fn new(
        plan: &'a Plan,
        data: &'a Data<'a>,
        progress: &'a Progress,
        executor: Option<&'a dyn Executor>,
    ) -> Result<Self> {
        executor.map(|executor| executor.load(plan)).transpose()?;
        Ok(Self { plan, data, progress, executor })
    }

    pub(crate) fn compute(&self, range: Range<usize>, wanted: &Wanted) -> Result<Array2<f64>> {
        match self.executor {
            Some(executor) => executor.compute(range, wanted),
            None => self.plan.compute(Some(self.data), range, wanted, self.progress),
        }
    }
}
