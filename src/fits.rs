//! The list of the estimators, so that a fit of any can be stored or sent.

use ndarray::{Array1, Array2, s};

use crate::estimator::{Decomposed, Estimator};
use crate::multiset::{MultisetFit, Tuning};
use crate::redundancy::RedundancyFit;
use crate::{Data, Result};

pub trait Sealed: Sized {
    fn erase(&self) -> AnyFit;
    /// The inverse of `erase`.
    fn restore(fit: AnyFit) -> Self;
}

/// A [`MultisetFit`] or a [`RedundancyFit`], for code that takes either.
///
/// ```
/// fn leading_share(fit: &impl gcano::Fit) -> f64 {
///     fit.eigenvalues()[0] / fit.eigenvalues().sum()
/// }
/// ```
pub trait Fit: Sealed {
    /// The number of fitted components.
    fn n_components(&self) -> usize {
        self.eigenvalues().len()
    }

    /// The strength of each component.
    fn eigenvalues(&self) -> Array1<f64>;

    /// The standard coordinates of the training rows, with a column for each component.
    fn scores(&self, data: &Data) -> Result<Array2<f64>>;
}

impl Fit for MultisetFit {
    fn eigenvalues(&self) -> Array1<f64> {
        self.eigenvalues()
    }

    fn scores(&self, data: &Data) -> Result<Array2<f64>> {
        self.scores(data)
    }
}

impl Fit for RedundancyFit {
    fn eigenvalues(&self) -> Array1<f64> {
        self.eigenvalues()
    }

    fn scores(&self, data: &Data) -> Result<Array2<f64>> {
        self.scores(Some(data))
    }
}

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

        impl Fit for AnyFit {
            fn eigenvalues(&self) -> Array1<f64> {
                match self {
                    $(Self::$variant(fit) => fit.eigenvalues()),*
                }
            }

            fn scores(&self, data: &Data) -> Result<Array2<f64>> {
                match self {
                    $(Self::$variant(fit) => Fit::scores(fit, data)),*
                }
            }
        }

        $(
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

impl AnyFit {
    /// For `what` only the multiple-set methods have.
    pub(crate) fn multiset(&self, what: &str) -> Result<&MultisetFit> {
        match self {
            Self::Multiset(fit) => Ok(fit),
            Self::Redundancy(_) => Err(crate::Error::mismatch(format!("{what} is for the multiple-set methods"))),
        }
    }

    /// Where a map draws the rows, and whether they are those of a table. Fitted values would hide the noise.
    pub(crate) fn drawn_rows(&self, data: &Data) -> Result<(Array2<f64>, bool)> {
        Ok(match self {
            Self::Multiset(fit) if fit.problem().is_singular() => {
                (fit.column_coordinates().slice_move(s![fit.slices()[0].clone(), ..]), true)
            }
            Self::Multiset(fit) => (fit.row_coordinates(data)?, false),
            Self::Redundancy(fit) => match fit.category_coordinates() {
                Some(categories) if fit.constrained_categories().is_none() => (categories.to_owned(), true),
                categories => (fit.site_coordinates(data)?, categories.is_some()),
            },
        })
    }

    pub(crate) fn tuned_by(mut self, tuning: Option<Tuning>) -> Self {
        if let Self::Multiset(fit) = &mut self {
            fit.tuning = tuning;
        }
        self
    }
}

impl Sealed for AnyFit {
    fn erase(&self) -> AnyFit {
        self.clone()
    }
    fn restore(fit: AnyFit) -> Self {
        fit
    }
}
