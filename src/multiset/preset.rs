//! The named methods. Each says what data it takes and builds its [`Problem`]; nothing else asks for its name.

use crate::data::Layout;
use crate::problem::{Coupling, Extent, Metric, Problem, Scale};
use crate::whitening::Training;
use crate::{Error, Result};

/// A stored fit holds this, and not the problem.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Preset {
    /// Multiple-set canonical correlation, and MCA.
    Sets,
    /// Canonical correlation of two sets.
    Pair,
    /// Correspondence analysis.
    Table,
}

impl Preset {
    pub(super) fn check(self, layout: &Layout) -> Result<()> {
        match (self, layout.main_sets().len()) {
            (Self::Pair | Self::Table, sets) if sets != 2 => {
                Err(Error::mismatch(format!("this analysis takes two sets, but the data have {sets}")))
            }
            (Self::Table, _) if !layout.is_two_way() => {
                Err(Error::mismatch("correspondence analysis takes a table, or two categorical columns"))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn metric(self) -> Metric {
        Metric::Ridge
    }

    pub(super) fn problem(self, training: &Training) -> Problem {
        let agreement = Scale::Linear { shift: 1.0, divisor: training.varying_sets() };
        let (scale, extent) = match self {
            Self::Sets => (agreement, Extent::JointRank),
            Self::Pair => (agreement, Extent::LeastRank),
            Self::Table => (Scale::Singular { divisor: 1.0 }, Extent::LeastRank),
        };
        Problem { metrics: vec![self.metric(); training.ranks.len()], coupling: Coupling::default(), scale, extent }
    }
}
