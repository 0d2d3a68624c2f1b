//! The list of the estimators, so that a fit of any can be stored or sent.

use crate::Result;
use crate::estimator::{Decomposed, Estimator};
use crate::multiset::MultisetFit;
use crate::redundancy::RedundancyFit;

pub trait Sealed: Sized {
    fn erase(&self) -> AnyFit;
    /// The inverse of `erase`.
    fn restore(fit: AnyFit) -> Self;
}

/// A [`MultisetFit`] or a [`RedundancyFit`].
pub trait Fit: Sealed {}

macro_rules! estimators {
    ($($variant:ident($kind:ty)),*) => {
        /// Public only because [`Fit`] mentions it; it cannot be named outside the crate.
        #[derive(Debug, Clone)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[allow(clippy::large_enum_variant, reason = "there is one to a run")]
        pub enum AnyFit {
            $($variant($kind)),*
        }

        impl AnyFit {
            pub(crate) fn estimator(&self) -> &dyn Estimator {
                match self {
                    $(Self::$variant(fit) => fit),*
                }
            }

            /// [`Estimator::refit`].
            pub(crate) fn refit(&self, whole: Decomposed, ridges: &[f64], count: usize, grid: Vec<Vec<f64>>) -> Result<Self> {
                match self {
                    $(Self::$variant(fit) => fit.refit(whole, ridges, count, grid).map(Self::$variant)),*
                }
            }
        }

        $(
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
        )*
    };
}
estimators!(Multiset(MultisetFit), Redundancy(RedundancyFit));

impl Fit for AnyFit {}
impl Sealed for AnyFit {
    fn erase(&self) -> AnyFit {
        self.clone()
    }
    fn restore(fit: AnyFit) -> Self {
        fit
    }
}
