//! All of the Rust API of commit 02fbb1a.

use std::error;
use std::fmt::{Debug, Display};
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};

use gcano::linalg::{self, Gsvd, Metric};
use gcano::{
    AdjustedInertia, Adjustment, Align, Bootstrap, BootstrapResult, BurtTable, Columns, Components, ConstraintScale,
    Criterion, CrossProducts, CrossValidation, CrossValidationResult, Data, Error, Estimate, Fit, Folds, Gcca,
    Interval, Kpl, Label, Level, Method, Missing, MultisetFit, Number, PairwiseCorrelations, PermutationResult,
    PermutationTest, Place, Progress, Quantity, Rda, RedundancyFit, SamplingStudy, SamplingStudyResult, Screen,
    ScreenResult, Set, Solver, Source, Spline, Summary, Supplementary, Unit, Unknown, Warning,
};
use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, CowArray, Ix1, Ix2, array};

type Result<T> = std::result::Result<T, Error>;

functions! {
    CrossProducts {
        fn new(missing: Missing) -> CrossProducts;
        fn n_rows(this: &CrossProducts) -> usize;
        fn update(this: &mut CrossProducts, chunk: &Data) -> Result<()>;
        fn merge(this: &mut CrossProducts, other: &CrossProducts) -> Result<()>;
    }
    Columns {
        fn numeric['a, T: Number + 'a](values: impl Into<CowArray<'a, T, Ix2>>) -> Columns<'a>;
        fn sparse['a, I: Number](
            width: usize, starts: &'a [I], columns: &'a [I], values: &'a [f64]
        ) -> Result<Columns<'a>>;
        fn spline['a, T: Number + 'a](values: impl Into<CowArray<'a, T, Ix1>>, spline: Spline) -> Columns<'a>;
        fn categorical['a](values: impl IntoIterator<Item: Into<Level>>) -> Columns<'a>;
        fn codes['a, T: Number + Ord + 'a](
            codes: impl Into<CowArray<'a, T, Ix1>>, levels: impl IntoIterator<Item: Into<Level>>
        ) -> Result<Columns<'a>>;
        fn named['a](this: Columns<'a>, names: impl IntoIterator<Item: Into<String>>) -> Columns<'a>;
        fn levels['a](this: &'a Columns) -> Option<&'a [Level]>;
        fn items['a, T: Number](values: ArrayView2<T>) -> Vec<Columns<'a>>;
        fn items_in_place['a, T: Number](values: ArrayView2<'a, T>) -> Vec<Columns<'a>>;
    }
    Set {
        fn new['a](name: impl Into<String>, columns: impl IntoIterator<Item = Columns<'a>>) -> Set<'a>;
        fn numeric['a, T: Number + 'a](name: impl Into<String>, values: impl Into<CowArray<'a, T, Ix2>>) -> Set<'a>;
        fn categorical['a](name: impl Into<String>, values: impl IntoIterator<Item: Into<Level>>) -> Set<'a>;
    }
    Data {
        fn new['a](sets: impl IntoIterator<Item = Set<'a>>) -> Data<'a>;
        fn items['a, T: Number](values: ArrayView2<T>) -> Data<'a>;
        fn items_in_place['a, T: Number](values: ArrayView2<'a, T>) -> Data<'a>;
        fn table['a](counts: ArrayView2<f64>) -> Result<Data<'a>>;
        fn labelled_table['a](
            counts: ArrayView2<f64>, row_labels: impl IntoIterator<Item: Into<Level>>,
            column_labels: impl IntoIterator<Item: Into<Level>>
        ) -> Result<Data<'a>>;
        fn covariates['a](this: Data<'a>, covariates: Set<'a>) -> Data<'a>;
        fn constraints['a](this: Data<'a>, constraints: Set<'a>) -> Data<'a>;
        fn weights['a](this: Data<'a>, weights: impl Into<CowArray<'a, f64, Ix1>>) -> Data<'a>;
    }
    Spline {
        fn with_knots(degree: usize, knots: impl Into<Vec<f64>>) -> Spline;
        fn at_quantiles(degree: usize, n_knots: usize) -> Spline;
        fn bounds(this: Spline, low: f64, high: f64) -> Spline;
    }
    Estimate {
        fn n_points(this: &Estimate) -> usize;
        fn value(this: &Estimate) -> Result<Array2<f64>>;
        fn replicates(this: &Estimate, points: Option<&[usize]>) -> Result<Array3<f64>>;
        fn summary(this: &Estimate) -> Result<Summary>;
        fn interval(this: &Estimate, level: f64, method: Option<Interval>) -> Result<(Array2<f64>, Array2<f64>)>;
    }
    Bootstrap {
        fn new(n_resamples: usize) -> Bootstrap;
        fn seed(this: Bootstrap, seed: u64) -> Bootstrap;
        fn align(this: Bootstrap, align: Align) -> Bootstrap;
        fn match_size(this: Bootstrap, match_size: bool) -> Bootstrap;
        fn strata(this: Bootstrap, strata: impl Into<Vec<usize>>) -> Bootstrap;
        fn clusters(this: Bootstrap, clusters: impl Into<Vec<usize>>) -> Bootstrap;
        fn progress(this: Bootstrap, progress: &Progress) -> Bootstrap;
        fn run(this: &Bootstrap, fit: &impl Fit, data: &Data) -> Result<BootstrapResult>;
    }
    BootstrapResult {
        fn n_resamples(this: &BootstrapResult) -> usize;
        fn n_degenerate(this: &BootstrapResult) -> usize;
        fn seed(this: &BootstrapResult) -> u64;
        fn estimate['a](
            this: &'a BootstrapResult, quantity: Quantity, data: Option<&Data<'a>>
        ) -> Result<Estimate<'a>>;
        fn counts(this: &BootstrapResult, data: &Data, replicate: usize) -> Result<Array1<f64>>;
    }
    SamplingStudy {
        fn new(sample_sizes: impl Into<Vec<usize>>, ridges: impl Into<Vec<f64>>, n_resamples: usize) -> SamplingStudy;
        fn seed(this: SamplingStudy, seed: u64) -> SamplingStudy;
        fn align(this: SamplingStudy, align: Align) -> SamplingStudy;
        fn progress(this: SamplingStudy, progress: &Progress) -> SamplingStudy;
        fn run(this: &SamplingStudy, fit: &impl Fit, data: &Data) -> Result<SamplingStudyResult>;
    }
    SamplingStudyResult {
        fn estimate(this: &SamplingStudyResult, size: usize, ridge: usize) -> Result<Estimate<'_>>;
    }
    PermutationResult {
        fn n_significant(this: &PermutationResult, alpha: f64) -> usize;
    }
    PermutationTest {
        fn new(n_resamples: usize) -> PermutationTest;
        fn seed(this: PermutationTest, seed: u64) -> PermutationTest;
        fn method(this: PermutationTest, method: Method) -> PermutationTest;
        fn unit(this: PermutationTest, unit: Unit) -> PermutationTest;
        fn strata(this: PermutationTest, strata: impl Into<Vec<usize>>) -> PermutationTest;
        fn permutations(this: PermutationTest, permutations: Array3<u32>) -> PermutationTest;
        fn stop_after(this: PermutationTest, count: usize) -> PermutationTest;
        fn progress(this: PermutationTest, progress: &Progress) -> PermutationTest;
        fn run(this: &PermutationTest, fit: &impl Fit, data: &Data) -> Result<PermutationResult>;
    }
    Screen {
        fn new(n_resamples: usize) -> Screen;
        fn seed(this: Screen, seed: u64) -> Screen;
        fn ridges(this: Screen, fixed: f64, candidates: f64) -> Screen;
        fn scale(this: Screen, scale: bool) -> Screen;
        fn strata(this: Screen, strata: impl Into<Vec<usize>>) -> Screen;
        fn progress(this: Screen, progress: &Progress) -> Screen;
        fn run(this: &Screen, data: &Data) -> Result<ScreenResult>;
    }
    CrossValidation {
        fn new() -> CrossValidation;
        fn ridges(this: CrossValidation, ridges: impl IntoIterator<Item = f64>) -> CrossValidation;
        fn ridges_by_set(this: CrossValidation, ridges: impl IntoIterator<Item = Vec<f64>>) -> CrossValidation;
        fn folds(this: CrossValidation, folds: Folds) -> CrossValidation;
        fn criterion(this: CrossValidation, criterion: Criterion) -> CrossValidation;
        fn seed(this: CrossValidation, seed: u64) -> CrossValidation;
        fn keep_components(this: CrossValidation, keep_components: bool) -> CrossValidation;
        fn progress(this: CrossValidation, progress: &Progress) -> CrossValidation;
        fn run[F: Fit](this: &CrossValidation, fit: &F, data: &Data) -> Result<CrossValidationResult<F>>;
    }
    linalg {
        fn gsvd(
            a: ArrayView2<f64>, row_metric: Metric, column_metric: Metric, n_components: Option<usize>
        ) -> Result<Gsvd>;
        fn block_ginv(blocks: &[ArrayView2<f64>]) -> Result<Vec<Array2<f64>>>;
        fn row_space_projector(x: ArrayView2<f64>) -> Result<Array2<f64>>;
        fn ridge_metric(x: ArrayView2<f64>, ridge: f64, penalty: Option<ArrayView2<f64>>) -> Result<Array2<f64>>;
        fn difference_penalty(size: usize, order: usize) -> Result<Array2<f64>>;
    }
    Gcca {
        fn new() -> Gcca;
        fn cca() -> Gcca;
        fn mca() -> Gcca;
        fn ca() -> Gcca;
        fn components(this: Gcca, components: impl Into<Components>) -> Gcca;
        fn ridge(this: Gcca, ridge: f64) -> Gcca;
        fn ridges(this: Gcca, ridges: impl Into<Vec<f64>>) -> Gcca;
        fn center(this: Gcca, center: bool) -> Gcca;
        fn scale(this: Gcca, scale: bool) -> Gcca;
        fn scales(this: Gcca, scales: impl Into<Vec<bool>>) -> Gcca;
        fn penalties(this: Gcca, penalties: impl IntoIterator<Item = Option<Array2<f64>>>) -> Gcca;
        fn missing(this: Gcca, missing: Missing) -> Gcca;
        fn solver(this: Gcca, solver: Solver) -> Gcca;
        fn fit['a](this: &Gcca, source: impl Into<Source<'a>>) -> Result<MultisetFit>;
        fn pairwise_correlations['a](this: &Gcca, source: impl Into<Source<'a>>) -> Result<PairwiseCorrelations>;
        fn kpl['a](this: &Gcca, source: impl Into<Source<'a>>) -> Result<Kpl>;
    }
    MultisetFit {
        fn n_components(this: &MultisetFit) -> usize;
        fn n_cases(this: &MultisetFit) -> f64;
        fn singular_values(this: &MultisetFit) -> Array1<f64>;
        fn eigenvalues(this: &MultisetFit) -> Array1<f64>;
        fn canonical_correlations(this: &MultisetFit) -> Option<Array1<f64>>;
        fn weights(this: &MultisetFit) -> ArrayView2<'_, f64>;
        fn loadings(this: &MultisetFit) -> ArrayView2<'_, f64>;
        fn column_coordinates(this: &MultisetFit) -> Array2<f64>;
        fn ridges(this: &MultisetFit) -> &[f64];
        fn ranks(this: &MultisetFit) -> &[usize];
        fn slices(this: &MultisetFit) -> &[Range<usize>];
        fn labels(this: &MultisetFit) -> Vec<Label>;
        fn warnings(this: &MultisetFit) -> Vec<Warning>;
        fn homogeneity_loss(this: &MultisetFit) -> f64;
        fn set_correlations(this: &MultisetFit, source: Option<Source>) -> Result<Array3<f64>>;
        fn scores(this: &MultisetFit, data: &Data) -> Result<Array2<f64>>;
        fn row_coordinates(this: &MultisetFit, data: &Data) -> Result<Array2<f64>>;
        fn set_scores(this: &MultisetFit, data: &Data) -> Result<Array3<f64>>;
        fn transform(this: &MultisetFit, new: &Data, unknown: Unknown) -> Result<Array2<f64>>;
        fn transform_set(this: &MultisetFit, set: usize, new: &Data, unknown: Unknown) -> Result<Array2<f64>>;
        fn transform_profiles(this: &MultisetFit, counts: ArrayView2<f64>) -> Result<Array2<f64>>;
        fn column_contributions(this: &MultisetFit) -> Array2<f64>;
        fn column_cos2(this: &MultisetFit) -> Array2<f64>;
        fn vtest(this: &MultisetFit) -> Array2<f64>;
        fn row_contributions(this: &MultisetFit, data: &Data) -> Result<Array2<f64>>;
        fn row_cos2(this: &MultisetFit, data: &Data) -> Result<Array2<f64>>;
        fn eta2['a](this: &MultisetFit, source: impl Into<Source<'a>>) -> Result<Array2<f64>>;
        fn adjusted_inertia['a](
            this: &MultisetFit, source: impl Into<Source<'a>>, adjustment: Adjustment
        ) -> Result<AdjustedInertia>;
        fn supplementary(this: &MultisetFit, data: Option<&Data>, columns: Set) -> Result<Supplementary>;
    }
    gcano {
        fn burt_table(data: &Data) -> Result<BurtTable>;
    }
    Rda {
        fn new() -> Rda;
        fn nsca() -> Rda;
        fn components(this: Rda, components: impl Into<Components>) -> Rda;
        fn ridge(this: Rda, ridge: f64) -> Rda;
        fn scale(this: Rda, scale: bool) -> Rda;
        fn missing(this: Rda, missing: Missing) -> Rda;
        fn constraint_scale(this: Rda, constraint_scale: ConstraintScale) -> Rda;
        fn fit['a](this: &Rda, source: impl Into<Source<'a>>) -> Result<RedundancyFit>;
    }
    RedundancyFit {
        fn n_components(this: &RedundancyFit) -> usize;
        fn n_cases(this: &RedundancyFit) -> f64;
        fn ridge(this: &RedundancyFit) -> f64;
        fn ranks(this: &RedundancyFit) -> &[usize];
        fn labels(this: &RedundancyFit) -> Vec<Label>;
        fn constrained_categories(this: &RedundancyFit) -> Option<&[Level]>;
        fn warnings(this: &RedundancyFit) -> Vec<Warning>;
        fn singular_values(this: &RedundancyFit) -> ArrayView1<'_, f64>;
        fn eigenvalues(this: &RedundancyFit) -> Array1<f64>;
        fn weights(this: &RedundancyFit) -> ArrayView2<'_, f64>;
        fn column_coordinates(this: &RedundancyFit) -> ArrayView2<'_, f64>;
        fn loadings(this: &RedundancyFit) -> ArrayView2<'_, f64>;
        fn coefficients(this: &RedundancyFit) -> Result<Array2<f64>>;
        fn covariate_coefficients(this: &RedundancyFit) -> ArrayView2<'_, f64>;
        fn explained(this: &RedundancyFit) -> f64;
        fn category_coordinates(this: &RedundancyFit) -> Option<ArrayView2<'_, f64>>;
        fn predictive_power(this: &RedundancyFit) -> Option<Array2<f64>>;
        fn row_coordinates(this: &RedundancyFit, data: &Data) -> Result<Array2<f64>>;
        fn row_contributions(this: &RedundancyFit, data: Option<&Data>) -> Result<Array2<f64>>;
        fn row_cos2(this: &RedundancyFit, data: Option<&Data>) -> Result<Array2<f64>>;
        fn column_contributions(this: &RedundancyFit) -> Array2<f64>;
        fn column_cos2(this: &RedundancyFit) -> Array2<f64>;
        fn supplementary(this: &RedundancyFit, data: Option<&Data>, columns: Set) -> Result<Supplementary>;
        fn transform(this: &RedundancyFit, predictors: Set, unknown: Unknown) -> Result<Array2<f64>>;
        fn predict(
            this: &RedundancyFit, predictors: Set, covariates: Option<Set>, unknown: Unknown
        ) -> Result<Array2<f64>>;
    }
    Progress {
        fn new() -> Progress;
        fn done(this: &Progress) -> usize;
        fn total(this: &Progress) -> usize;
        fn cancel(this: &Progress) -> ();
    }
}

fields! {
    Label { set: usize, variable: usize, level: Option<Level> }
    Place { set: String, column: String }
    Summary {
        value: Array2<f64>, mean: Array2<f64>, bias: Array2<f64>, std_error: Array2<f64>, covariance: Array3<f64>,
        zero_crossing: Array2<f64>, pvalues: Array2<f64>
    }
    SamplingStudyResult {
        mse: Array2<f64>, squared_bias: Array2<f64>, variance: Array2<f64>, n_degenerate: Array2<usize>,
        quantity: Quantity, seed: u64
    }
    PermutationResult {
        statistics: Array1<f64>, null: Array2<f64>, pvalues: Array1<f64>, overall_pvalue: f64, n_used: Vec<usize>,
        methods: Vec<Method>, seed: u64, unit: Unit, n_strata: usize, used_theil: bool, n_ridges: usize,
        warnings: Vec<Warning>
    }
    ScreenResult {
        statistics: Array1<f64>, pvalues: Array1<f64>, pvalues_fwer: Array1<f64>, pvalues_fdr: Array1<f64>, seed: u64,
        warnings: Vec<Warning>
    }
    CrossValidationResult<MultisetFit> {
        ridges: Vec<Vec<f64>>, losses: Array2<f64>, agreement: Option<Array2<f64>>, best: usize,
        best_n_components: Option<usize>, best_fit: MultisetFit, criterion: Criterion, seed: u64
    }
    Gsvd { u: Array2<f64>, s: Array1<f64>, v: Array2<f64> }
    AdjustedInertia { inertias: Array1<f64>, shares: Array1<f64> }
    BurtTable { matrix: Array2<f64>, labels: Vec<Label> }
    PairwiseCorrelations {
        matrix: Array2<f64>, correlations: Vec<Vec<Array1<f64>>>, eigenvalues: Array1<f64>, warnings: Vec<Warning>
    }
    Kpl {
        criterion: f64, rotations: Vec<Array2<f64>>, blocks: Vec<Array2<f64>>, eigenvalues: Array1<f64>,
        n_iterations: usize, warnings: Vec<Warning>
    }
    Supplementary {
        coordinates: Array2<f64>, correlations: Array2<f64>, multiple_correlations: Array1<f64>, labels: Vec<Label>
    }
}

variants! {
    Level { Bool { 0: bool }, Integer { 0: i64 }, Real { 0: f64 }, Text { 0: String }, Missing {} }
    Error {
        TooFewSets { found: usize }, NoRows {},
        UnequalRows { set: String, found: usize, first: String, expected: usize },
        MissingCell { place: Place, row: usize }, InfiniteCell { place: Place, row: usize },
        OutOfRange { place: Place }, NoVariation { set: String }, ExplainedByCovariates { set: String },
        TooManyComponents { requested: usize, maximum: usize },
        InvalidOption { option: &'static str, problem: String }, Mismatch { problem: String },
        UnknownLevel { place: Place, level: String }, FractionalWeights { value: f64 },
        NoValidScheme { combination: &'static str, remedy: &'static str }, DataChanged {},
        NeedsRows { what: &'static str }, OutOfMemory { needed: u64, available: u64, cause: String },
        NoConvergence {}, Cancelled {}
    }
    Folds { Count { 0: usize }, LeaveOneOut {}, Labels { 0: Vec<usize> } }
    Metric { Identity {}, Diagonal { 0: ArrayView1<f64> }, Matrix { 0: ArrayView2<f64> } }
    Warning {
        ConstantColumns { first: Place, count: usize }, SimilarLevels { place: Place, levels: Vec<String> },
        Identifier { place: Place, levels: usize }, EmptyRows { first: usize, count: usize },
        Totals { row: bool, column: bool }, Saturated {}, IllConditioned { set: String },
        SharedGaps { first: String, second: String }, FewShuffles { distinct: u64, requested: usize },
        LoneRows { first: usize, count: usize }
    }
    Components { Default {}, Count { 0: usize }, All {} }
}

choices! {
    Unknown { Raise = 0, Passive = 1 }
    Missing { Raise = 0, Passive = 1, Category = 2 }
    Interval { Percentile = 0, Basic = 1, Normal = 2 }
    Align { Match = 0, Procrustes = 1 }
    Quantity { Eigenvalues = 0, Weights = 1, Loadings = 2, Scores = 3, RowCoordinates = 4, ColumnCoordinates = 5 }
    Method { Auto = 0, Stepwise = 1, Restricted = 2 }
    Unit { Cases = 0, Rows = 1 }
    Criterion { HeldOut = 0, Reconstruction = 1, RidgeReconstruction = 2, Prediction = 3 }
    Adjustment { Greenacre = 0, Benzecri = 1 }
    ConstraintScale { Standard = 0, Orthonormal = 1 }
    Solver { Auto = 0, Eigen = 1, Dual = 2, Gsvd = 3 }
}

implements! {
    [Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe]:
        AdjustedInertia, Adjustment, Align, Bootstrap, BootstrapResult, BurtTable, Components, ConstraintScale,
        Criterion, CrossProducts, CrossValidation, CrossValidationResult<MultisetFit>, Error, Folds, Gcca, Gsvd,
        Interval, Kpl, Label, Level, Method, Metric, Missing, MultisetFit, PairwiseCorrelations, PermutationResult,
        PermutationTest, Place, Progress, Quantity, Rda, RedundancyFit, SamplingStudy, SamplingStudyResult, Screen,
        ScreenResult, Solver, Spline, Summary, Supplementary, Unit, Unknown, Warning;
    [Clone + Debug + Send + Sync + Unpin]: Columns, Data, Set, Source;
    [Send + Sync + Unpin]: Estimate;
    [Copy]:
        Adjustment, Align, Components, ConstraintScale, Criterion, Interval, Method, Metric, Missing, Quantity,
        Solver, Source, Unit, Unknown;
    [Default]:
        Align, Components, ConstraintScale, CrossProducts, CrossValidation, Gcca, Method, Missing, Progress, Rda,
        Solver, Unit, Unknown;
    [PartialEq]: Error, Label, Spline, Warning;
    [Eq]:
        Adjustment, Align, Components, ConstraintScale, Criterion, Folds, Interval, Level, Method, Missing, Place,
        Quantity, Solver, Unit, Unknown;
    [Ord]: Level;
    [Display]: Level, Place, Warning;
    [error::Error]: Error;
    [Fit]: MultisetFit, RedundancyFit;
    [Number]: f64, f32, i64, i32, i16, i8, u64, u32, u16, u8, usize;
    [Into<Level>]: bool, i64, f64, &str, String, Option<i64>, Option<&str>;
    [Into<Components>]: usize;
    [Into<Source<'static>>]: &Data, &CrossProducts;
}

#[cfg(feature = "serde")]
implements! {
    [serde::Serialize + serde::de::DeserializeOwned]:
        Align, BootstrapResult, ConstraintScale, Criterion, CrossProducts, CrossValidationResult<MultisetFit>, Kpl,
        Label, Level, Method, Missing, MultisetFit, PairwiseCorrelations, PermutationResult, Place, Quantity,
        RedundancyFit, SamplingStudyResult, ScreenResult, Solver, Supplementary, Unit, Warning;
}

const _: &str = linalg::BACKEND;
const _: fn(gcano::Result<u8>) -> Result<u8> = |result| result;

/// A number can be copied, and shared between threads.
fn numbers<T: Number>(number: T) -> impl Copy + Send + Sync {
    number
}

#[test]
fn defaults_are_those_of_the_release() {
    assert_eq!(<(Align, Method, Unit)>::default(), (Align::Match, Method::Auto, Unit::Cases));
    assert_eq!(<(Missing, Unknown, Solver)>::default(), (Missing::Raise, Unknown::Raise, Solver::Auto));
    assert_eq!(<(Components, ConstraintScale)>::default(), (Components::Default, ConstraintScale::Standard));
}

#[test]
fn a_program_of_the_release_prints_what_it_did() -> Result<()> {
    let data = Data::table(array![[30., 12., 8.], [18., 23., 20.], [9., 20., 35.], [11., 14., 12.]].view())?;
    let (ca, nsca) = (Gcca::ca().fit(&data)?, Rda::nsca().ridge(2.0).fit(&data)?);
    let test = PermutationTest::new(99).seed(0).run(&ca, &data)?;
    let bootstrap = Bootstrap::new(9).seed(0).run(&nsca, &data)?;
    let errors = bootstrap.estimate(Quantity::Eigenvalues, None)?.summary()?.std_error;
    let tuned = CrossValidation::new().ridges([0.0, 50.0]).seed(0).run(&nsca, &data)?;
    let study = SamplingStudy::new([100], [5.0], 9).seed(0).run(&nsca, &data)?;
    let numbers = [ca.eigenvalues()[0], test.null[[98, 0]], errors[[0, 0]], tuned.losses[[1, 0]], study.mse[[0, 0]]];
    assert_eq!(format!("{numbers:.8?}"), "[0.14552587, 0.13803088, 0.01721074, 0.64197462, 0.07047064]");
    Ok(())
}
