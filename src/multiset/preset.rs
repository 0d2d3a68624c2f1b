//! The named methods. Each says what data it takes and builds its [`Problem`]; nothing else asks for its name.

use ndarray::Array2;

use crate::data::Layout;
use crate::problem::{Coupling, Extent, Problem, Scale, Selection, SetMetric};
use crate::whitening::Training;
use crate::{Error, Result};

/// A stored fit holds this, and not the problem.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Preset {
    /// Multiple-set canonical correlation, and MCA.
    Sets,
    /// Canonical correlation of two sets.
    Pair,
    /// Correspondence analysis.
    Table,
    /// Canonical correlation of the pairs that a design links.
    Designed(Coupling),
    /// PLS correlation, with dense or sparse weights.
    Covariance(Coupling, Option<Selection>),
    /// Multiple factor analysis.
    Factors,
    /// MCA without some levels.
    Specific,
    /// The principal components of one set.
    Principal,
}

impl Preset {
    pub(super) fn check(&self, layout: &Layout) -> Result<()> {
        match (self, layout.main_sets().len()) {
            (Self::Pair | Self::Table, sets) if sets != 2 => {
                Err(Error::mismatch(format!("this analysis takes two sets, but the data have {sets}")))
            }
            (Self::Principal, sets) if sets != 1 => {
                Err(Error::mismatch(format!("principal components are those of one set, but the data have {sets}")))
            }
            (Self::Table, _) if !layout.is_two_way() => {
                Err(Error::mismatch("correspondence analysis takes a table, or two categorical columns"))
            }
            (Self::Specific, sets) if (0..sets).any(|set| layout.item(set).is_none()) => {
                Err(Error::option("exclude", "needs sets that are one categorical column each; drop sets and coding"))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn fewest_sets(&self) -> usize {
        if matches!(self, Self::Principal) { 1 } else { 2 }
    }

    /// The preset for sets with these `names`, under the user's `design`.
    pub(super) fn designed(&self, design: Option<&Array2<f64>>, names: &[String]) -> Result<Self> {
        let Some(design) = design else { return Ok(self.clone()) };
        match self {
            Self::Sets => Ok(Self::Designed(Coupling::of_design(design, names)?)),
            Self::Covariance(_, selection) => Ok(Self::Covariance(Coupling::of_design(design, names)?, *selection)),
            _ => Err(Error::option("design", "applies to gcca, pls and sparse_gcca only")),
        }
    }

    pub(super) fn metric(&self) -> SetMetric {
        match self {
            Self::Sets | Self::Pair | Self::Table | Self::Designed(_) => SetMetric::Ridge,
            Self::Covariance(..) | Self::Specific | Self::Principal => SetMetric::Plain,
            Self::Factors => SetMetric::Balanced,
        }
    }

    pub(super) fn selection(&self) -> Option<Selection> {
        if let Self::Covariance(_, selection) = self { *selection } else { None }
    }

    pub(super) fn coupling(&self) -> Coupling {
        match self {
            Self::Sets | Self::Pair | Self::Table => Coupling::default(),
            Self::Designed(coupling) | Self::Covariance(coupling, _) => coupling.clone(),
            Self::Factors | Self::Specific | Self::Principal => Coupling::with_own_blocks(),
        }
    }

    pub(super) fn extent(&self) -> Extent {
        match self {
            Self::Sets => Extent::JointRank,
            Self::Pair | Self::Table => Extent::LeastRank,
            Self::Designed(_) | Self::Covariance(..) | Self::Factors | Self::Specific | Self::Principal => {
                Extent::Positive
            }
        }
    }

    pub(super) fn problem(&self, training: &Training) -> Problem {
        let cases = training.preparation.total;
        let sets = training.varying_sets();
        let coupling = self.coupling();
        let scale = match self {
            Self::Sets | Self::Pair | Self::Designed(_) => {
                Scale::Linear { shift: 1.0, divisor: 1.0 + coupling.radius(sets) }
            }
            Self::Table => Scale::Singular { divisor: 1.0 },
            Self::Covariance(..) | Self::Principal => Scale::Linear { shift: 0.0, divisor: cases },
            Self::Factors => Scale::Linear { shift: 0.0, divisor: 1.0 },
            Self::Specific => Scale::Linear { shift: 0.0, divisor: cases * sets },
        };
        let metrics = vec![self.metric(); training.ranks.len()];
        Problem { metrics, coupling, scale, extent: self.extent(), selection: self.selection() }
    }
}
