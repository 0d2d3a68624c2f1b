//! What inference needs of a fit, whichever estimator made it.

use crate::Result;
use crate::data::{Data, Prepared};
use crate::multiset::{MultisetFit, Preset};
use crate::redundancy::{ConstraintScale, Design, RedundancyFit, Regression};
use crate::whitening::{Decomposition, Training};

/// Public only because [`Fit`] mentions it; it cannot be named outside the crate.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[allow(clippy::large_enum_variant, reason = "there is one to a run")]
pub enum AnyFit {
    Multiset(MultisetFit),
    Redundancy(RedundancyFit),
}

pub trait Sealed: Sized {
    fn erase(&self) -> AnyFit;
    /// The inverse of `erase`.
    fn restore(fit: AnyFit) -> Self;
}

/// A [`MultisetFit`] or a [`RedundancyFit`].
pub trait Fit: Sealed {}

macro_rules! fit {
    ($kind:ty, $variant:ident) => {
        impl Fit for $kind {}
        impl Sealed for $kind {
            fn erase(&self) -> AnyFit {
                AnyFit::$variant(self.clone())
            }
            fn restore(fit: AnyFit) -> Self {
                let AnyFit::$variant(fit) = fit else { unreachable!("a refit keeps its estimator") };
                fit
            }
        }
    };
}
fit!(MultisetFit, Multiset);
fit!(RedundancyFit, Redundancy);

impl Fit for AnyFit {}
impl Sealed for AnyFit {
    fn erase(&self) -> AnyFit {
        self.clone()
    }
    fn restore(fit: AnyFit) -> Self {
        fit
    }
}

impl AnyFit {
    pub(crate) fn training(&self) -> &Training {
        match self {
            Self::Multiset(fit) => &fit.training,
            Self::Redundancy(fit) => &fit.training,
        }
    }

    pub(crate) fn n_components(&self) -> usize {
        match self {
            Self::Multiset(fit) => fit.n_components(),
            Self::Redundancy(fit) => fit.n_components(),
        }
    }

    /// One ridge for each set, or the one ridge of a prediction.
    pub(crate) fn ridges(&self) -> Vec<f64> {
        match self {
            Self::Multiset(fit) => fit.ridges.clone(),
            Self::Redundancy(fit) => vec![fit.ridge],
        }
    }

    /// The candidates among which the ridge was tuned, or the ridge alone.
    pub(crate) fn grid(&self) -> Vec<Vec<f64>> {
        let (Self::Multiset(MultisetFit { grid, .. }) | Self::Redundancy(RedundancyFit { grid, .. })) = self;
        if grid.is_empty() { vec![self.ridges()] } else { grid.clone() }
    }

    /// The place of the fit's own ridge in [`Self::grid`].
    pub(crate) fn chosen(&self) -> usize {
        self.grid().iter().position(|ridges| *ridges == self.ridges()).unwrap_or(0)
    }

    /// Whether its test reads singular values of two sets, and not eigenvalues of all.
    pub(crate) fn is_two_sided(&self) -> bool {
        !matches!(self, Self::Multiset(fit) if fit.preset != Preset::Table)
    }

    /// The statistic that users see, from the top of the spectrum of the cross-products.
    pub(crate) fn reported_statistic(&self, top: f64) -> f64 {
        if self.is_two_sided() { top } else { (1.0 + top) / self.training().varying_sets() }
    }

    pub(crate) fn constraint_scale(&self) -> ConstraintScale {
        if let Self::Redundancy(fit) = self { fit.form.unwrap_or_default() } else { ConstraintScale::default() }
    }

    pub(crate) fn set_grid(&mut self, candidates: Vec<Vec<f64>>) {
        let (Self::Multiset(MultisetFit { grid, .. }) | Self::Redundancy(RedundancyFit { grid, .. })) = self;
        *grid = candidates;
    }

    /// `data` as the estimator saw them.
    pub(crate) fn design<'a>(&self, data: &Data<'a>) -> Result<Design<'a>> {
        match self {
            Self::Multiset(_) => Ok(Design { data: data.clone(), constraints: None }),
            Self::Redundancy(fit) => fit.design(data),
        }
    }

    /// The fit of the same training rows at other ridges, with at most `count` components.
    pub(crate) fn refit(
        &self,
        design: &Design,
        prepared: &Prepared,
        decomposition: &Decomposition,
        ridges: &[f64],
        count: usize,
    ) -> Result<Self> {
        Ok(match self {
            Self::Multiset(fit) => Self::Multiset(MultisetFit::new(
                fit.training.clone(),
                fit.preset,
                prepared,
                decomposition,
                ridges.to_vec(),
                count,
            )?),
            Self::Redundancy(fit) => {
                let regression = Regression::new(decomposition, ridges[0])?;
                let count = count.min(regression.rank());
                Self::Redundancy(RedundancyFit::new(
                    fit.training.clone(),
                    fit.form,
                    Some(design),
                    prepared,
                    &regression,
                    count,
                )?)
            }
        })
    }
}
