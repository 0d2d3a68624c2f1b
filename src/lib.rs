//! Finds what several sets of variables have in common, and says how sure that is.
//!
//! [`Gcca`] is ridge-regularized multiple-set canonical correlation, with CCA, MCA, CA, PLS, MFA and
//! sparse weights as presets. [`Rda`] is redundancy analysis, also of [`Distances`], with nonsymmetric
//! and canonical correspondence analysis as presets.
//! Either fit goes to a [`PermutationTest`], a [`Bootstrap`], a [`CrossValidation`] or a
//! [`SamplingStudy`].
//!
//! ```
//! use gcano::{Data, Gcca, PermutationTest, Set};
//! use ndarray::Array2;
//!
//! let wave = |i: usize, j: usize| (i as f64 * 0.3).sin() + ((i * i * (j + 2)) as f64).cos();
//! let x = Array2::from_shape_fn((60, 3), |(i, j)| wave(i, j));
//! let y = Array2::from_shape_fn((60, 4), |(i, j)| wave(i, j + 3));
//!
//! let data = Data::new([Set::numeric("x", x.view()), Set::numeric("y", y.view())]);
//! let fit = Gcca::cca().components(2).ridge(1.0).fit(&data)?;
//! let test = PermutationTest::new(999).seed(0).run(&fit, &data)?;
//! assert_eq!(test.n_significant(0.01), 1);
//! # Ok::<(), gcano::Error>(())
//! ```
//!
//! [`Data`] borrow the caller's arrays, and a fit holds no rows. Work runs in the current rayon
//! pool, and gives the same bits for any number of threads.
//!
//! # Features
//!
//! - `serde`: `Serialize` and `Deserialize` for fits, results and [`CrossProducts`].
//! - `lapack`: ndarray-linalg on the system's OpenBLAS in the place of faer. It sets OpenBLAS to
//!   one thread.

mod data;
mod error;
mod estimator;
mod fits;
mod inference;
pub mod linalg;
mod memory;
mod multiset;
mod problem;
#[cfg(feature = "python")]
mod python;
mod redundancy;
mod regions;
mod remedy;
mod resample;
mod tails;
mod warning;
mod whitening;

pub use data::{
    Columns, ConstraintScale, Correlations, CrossProducts, Data, Distances, Label, Level, Missing, Number,
    PrincipalCoordinates, RowTransform, Set, Source, Spline, Study, Unknown,
};
pub use error::{Error, Place, Result};
pub use estimator::Quantity;
pub use fits::Fit;
pub use inference::{
    Align, Bootstrap, BootstrapResult, Classification, Criterion, CrossValidation, CrossValidationResult,
    DispersionResult, Estimate, Folds, Interval, Method, PairsResult, PermutationResult, PermutationTest,
    SamplingStudy, SamplingStudyResult, Scheme, SchemeReason, Screen, ScreenResult, Summary, SupplementaryTest, Terms,
    TermsResult, Unit, Validation, ValidationResult,
};
pub use multiset::{
    AdjustedInertia, Adjustment, BurtTable, ChiSquare, Gcca, Kpl, MultisetFit, PairwiseCorrelations, SetPredictor,
    Sparsity, WilksTest, agreement, burt_table, mean_correlations,
};
pub use redundancy::{Rda, RedundancyFit, VariancePartition};
pub use regions::{Ellipse, inner_hull};
pub use resample::Progress;
pub use warning::Warning;
pub use whitening::{Components, Solver, Supplementary};
