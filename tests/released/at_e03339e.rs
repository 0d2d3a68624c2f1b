//! What commit e03339e added to the Rust API.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use gcano::{
    Bootstrap, BootstrapResult, ChiSquare, Correlations, CrossValidation, CrossValidationResult, Data, Distances,
    Ellipse, Estimate, Fit, Gcca, Label, Level, MultisetFit, Number, PermutationResult, PermutationTest, Place, Rda,
    RedundancyFit, Result, RowTransform, Scheme, SchemeReason, Screen, ScreenResult, Set, SetPredictor, Source,
    Sparsity, Summary, Supplementary, Terms, TermsResult, Unit, Unknown, VariancePartition, Warning, WilksTest,
};
use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, ArrayView3, CowArray, Ix1};

functions! {
    Data {
        fn correlations(this: &Data, first: &[Label], second: &[Label]) -> Result<Correlations>;
        fn survey_weights['a](this: Data<'a>, weights: impl Into<CowArray<'a, f64, Ix1>>) -> Data<'a>;
        fn sparse_table['a, I: Number](
            starts: &[I], columns: &[I], counts: &[f64], row_labels: impl IntoIterator<Item: Into<Level>>,
            column_labels: impl IntoIterator<Item: Into<Level>>
        ) -> Result<Data<'a>>;
    }
    Distances {
        fn new(matrix: ArrayView2<f64>) -> Result<Distances>;
        fn condensed(entries: ArrayView1<f64>) -> Result<Distances>;
        fn responses(this: &Distances, name: impl Into<String>) -> Set<'_>;
        fn coordinates(this: &Distances, name: impl Into<String>) -> Result<Set<'static>>;
    }
    RowTransform {
        fn apply(this: RowTransform, set: Set) -> Result<Set<'static>>;
    }
    Estimate {
        fn interval_warning(this: &Estimate) -> Result<Option<Warning>>;
    }
    Bootstrap {
        fn unit(this: Bootstrap, unit: Unit) -> Bootstrap;
    }
    BootstrapResult {
        fn selection_frequency(this: &BootstrapResult) -> Result<Array2<f64>>;
    }
    PermutationTest {
        fn scheme(this: PermutationTest, scheme: Scheme) -> PermutationTest;
        fn clusters(this: PermutationTest, clusters: impl Into<Vec<usize>>) -> PermutationTest;
        fn run_terms(this: &PermutationTest, fit: &impl Fit, data: &Data, terms: &Terms) -> Result<TermsResult>;
    }
    Terms {
        fn by_margin() -> Terms;
        fn in_sequence() -> Terms;
        fn group(this: Terms, name: impl Into<String>, variables: impl Into<Vec<usize>>) -> Terms;
    }
    Screen {
        fn scheme(this: Screen, scheme: Scheme) -> Screen;
        fn clusters(this: Screen, clusters: impl Into<Vec<usize>>) -> Screen;
        fn stop_after(this: Screen, count: usize) -> Screen;
    }
    CrossValidation {
        fn unit(this: CrossValidation, unit: Unit) -> CrossValidation;
        fn clusters(this: CrossValidation, clusters: impl Into<Vec<usize>>) -> CrossValidation;
    }
    CrossValidationResult {
        fn near_best(this: &CrossValidationResult<MultisetFit>, share: f64) -> Vec<usize>;
    }
    gcano {
        fn agreement(set_scores: &[ArrayView2<f64>], weights: Option<ArrayView1<f64>>) -> Result<Array1<f64>>;
        fn mean_correlations(correlations: ArrayView3<f64>) -> Array1<f64>;
        fn inner_hull(points: ArrayView2<f64>, level: f64) -> Result<Vec<[f64; 2]>>;
    }
    Gcca {
        fn pls() -> Gcca;
        fn mfa() -> Gcca;
        fn sparse(sparsity: Sparsity) -> Gcca;
        fn design(this: Gcca, design: Array2<f64>) -> Gcca;
        fn exclude(this: Gcca, set: usize, level: impl Into<Level>) -> Gcca;
    }
    MultisetFit {
        fn total_inertia(this: &MultisetFit) -> f64;
        fn rv(this: &MultisetFit) -> Option<Array2<f64>>;
        fn set_contributions(this: &MultisetFit) -> Option<Array2<f64>>;
        fn shares(this: &MultisetFit) -> Array1<f64>;
        fn set_variance(this: &MultisetFit) -> Result<Array2<f64>>;
        fn chi_square(this: &MultisetFit) -> Result<ChiSquare>;
        fn predictor['a](this: &MultisetFit, source: impl Into<Source<'a>>) -> Result<SetPredictor>;
        fn supplementary_counts(this: &MultisetFit, counts: Set) -> Result<Supplementary>;
        fn sparsity(this: &MultisetFit) -> Option<Sparsity>;
        fn selected(this: &MultisetFit) -> Vec<Vec<usize>>;
        fn spline_curve(this: &MultisetFit, set: usize, variable: usize, at: ArrayView1<f64>) -> Result<Array2<f64>>;
        fn wilks_test(this: &MultisetFit) -> Result<WilksTest>;
    }
    SetPredictor {
        fn predict(
            this: &SetPredictor, fit: &MultisetFit, target: usize, new: &Data, unknown: Unknown
        ) -> Result<Array2<f64>>;
        fn probabilities(
            this: &SetPredictor, fit: &MultisetFit, target: usize, new: &Data, unknown: Unknown
        ) -> Result<Array2<f64>>;
        fn classify(
            this: &SetPredictor, fit: &MultisetFit, target: usize, new: &Data, unknown: Unknown
        ) -> Result<Vec<Level>>;
    }
    Rda {
        fn constrained_ca() -> Rda;
        fn partition_variance(this: &Rda, data: &Data) -> Result<VariancePartition>;
    }
    RedundancyFit {
        fn partial_row_coordinates(this: &RedundancyFit, data: Option<&Data>) -> Result<Array2<f64>>;
        fn supplementary_counts(this: &RedundancyFit, counts: Set) -> Result<Supplementary>;
        fn scores(this: &RedundancyFit, data: Option<&Data>) -> Result<Array2<f64>>;
        fn transform_to_scores(this: &RedundancyFit, predictors: Set, unknown: Unknown) -> Result<Array2<f64>>;
        fn principal_column_coordinates(this: &RedundancyFit) -> Array2<f64>;
        fn site_coordinates(this: &RedundancyFit, data: &Data) -> Result<Array2<f64>>;
        fn total_inertia(this: &RedundancyFit) -> f64;
        fn shares(this: &RedundancyFit) -> Array1<f64>;
        fn r2(this: &RedundancyFit) -> f64;
        fn adjusted_r2(this: &RedundancyFit) -> f64;
        fn covariate_r2(this: &RedundancyFit) -> Option<f64>;
        fn unexplained(this: &RedundancyFit) -> f64;
    }
    Ellipse {
        fn new(center: [f64; 2], covariance: [[f64; 2]; 2], level: f64) -> Result<Ellipse>;
        fn of_group(points: ArrayView2<f64>, weights: ArrayView1<f64>, level: f64) -> Result<Option<Ellipse>>;
        fn cut_at_circle(this: &Ellipse, radius: f64) -> Option<Vec<[f64; 2]>>;
    }
}

fields! {
    Correlations { values: Array2<f64>, has_gaps: bool }
    Summary { ratio: Array2<f64>, n_observed: Array1<usize> }
    PermutationResult { schemes: Vec<Scheme>, scheme_reason: SchemeReason }
    TermsResult {
        names: Vec<String>, df: Vec<usize>, r2: Array1<f64>, statistics: Array1<f64>, pvalues: Array1<f64>,
        n_used: Vec<usize>, schemes: Vec<Scheme>, scheme_reason: SchemeReason, residual_df: usize, residual_r2: f64,
        n_strata: usize, seed: u64, warnings: Vec<Warning>
    }
    ScreenResult { n_used: Option<Vec<usize>>, scheme: Scheme, scheme_reason: SchemeReason }
    CrossValidationResult<MultisetFit> {
        held_out_correlations: Option<Array3<f64>>, saturated: Vec<usize>, standard_errors: Option<Array1<f64>>,
        n_folds: usize
    }
    ChiSquare { statistic: f64, df: usize, pvalue: f64, least_expected: f64 }
    WilksTest { wilks: Array1<f64>, statistics: Array1<f64>, df: Array2<f64>, pvalues: Array1<f64> }
    VariancePartition {
        df: Vec<usize>, r2: Array1<f64>, adjusted_r2: Array1<f64>, fractions: Array1<f64>, residual: f64,
        warnings: Vec<Warning>
    }
    Ellipse { center: [f64; 2], semi_axes: [f64; 2], angle: f64 }
    Supplementary { vtest: Array2<f64>, eta2: Array2<f64>, pvalues: Array2<f64> }
}

variants! {
    Sparsity { Bound { 0: Vec<Option<f64>> }, Keep { 0: Vec<Option<usize>> } }
    Warning {
        FewFlips { distinct: u64, requested: usize }, FewForHolm { candidates: usize, requested: usize },
        Overdispersed { dispersion: f64 }, BiasedEigenvalues { components: Vec<usize> },
        NamedTotal { row: bool, label: String }, TotalRow { row: usize }, TotalColumn { place: Place },
        NumbersRows { place: Place }, ExplainedColumns { first: Place, count: usize },
        ManyValues { place: Place, levels: usize }, Unsettled { components: Vec<usize> },
        ExplainedTerm { name: String }, SaturatedPair { first: String, second: String }, ExactFit {},
        WideEigenvalues { set: String }
    }
}

choices! {
    RowTransform { Hellinger = 0, Chord = 1 }
    Scheme { Auto = 0, Shuffle = 1, Flip = 2 }
    SchemeReason {
        Asked = 0, Clusters = 1, SurveyWeights = 2, Covariates = 3, Permutations = 4, FewRows = 5, Categorical = 6,
        ScatteredGaps = 7, RowSizes = 8
    }
}

implements! {
    [Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe]:
        ChiSquare, Correlations, Distances, Ellipse, RowTransform, Scheme, SchemeReason, SetPredictor, Sparsity, Terms,
        TermsResult, VariancePartition, WilksTest;
    [Copy]: ChiSquare, Ellipse, RowTransform, Scheme, SchemeReason;
    [Default]: Scheme, SchemeReason;
    [PartialEq]: ChiSquare, Ellipse, Sparsity;
    [Eq]: RowTransform, Scheme, SchemeReason;
}

#[cfg(feature = "serde")]
implements! {
    [serde::Serialize + serde::de::DeserializeOwned]:
        Scheme, SchemeReason, SetPredictor, TermsResult, VariancePartition, WilksTest;
}

const _: usize = Distances::MOST_ROWS;

#[test]
fn a_program_of_the_release_prints_what_it_did() -> Result<()> {
    let wave = |pace: usize| Array2::from_shape_fn((36, 3), |(i, j)| ((i * i * (j + pace)) as f64).cos());
    let data = Data::new([Set::numeric("x", wave(2)), Set::numeric("y", wave(5) + 0.3 * wave(2))]);
    let test = PermutationTest::new(99).seed(0).clusters((0..36).map(|row| row / 2).collect::<Vec<_>>());
    let flipped = test.run(&Gcca::pls().components(1).fit(&data)?, &data)?;
    let terms = test.run_terms(&Rda::new().fit(&data)?, &data, &Terms::by_margin())?;
    let numbers = [flipped.statistics[0], flipped.null[[98, 0]], terms.statistics[1], terms.pvalues[1]];
    assert_eq!(format!("{numbers:.8?}"), "[0.95292089, 0.74015153, 3.05961784, 0.06000000]");
    Ok(())
}
