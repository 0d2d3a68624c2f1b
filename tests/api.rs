//! The public Rust API, against published figures and its own invariants.

mod released;

use gcano::{
    Bootstrap, Columns, Components, ConstraintScale, CrossProducts, CrossValidation, Data, Error, Folds, Gcca, Missing,
    PermutationTest, Progress, Quantity, Rda, SamplingStudy, Scheme, SchemeReason, Screen, Set, Solver, Spline,
    Unknown, Warning,
};
use ndarray::{Array1, Array2, ArrayRef, Axis, Dimension, array, s};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

#[track_caller]
fn assert_close<D: Dimension>(found: &ArrayRef<f64, D>, expected: &ArrayRef<f64, D>, tolerance: f64) {
    assert_eq!(found.shape(), expected.shape());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance), "{found} is not {expected}");
}

/// Columns that share one wave, plus noise that depends on `seed`.
fn table(rows: usize, columns: usize, seed: u32) -> Array2<f64> {
    let noise = |i: usize, j: usize| (((i * 131 + j * 17) as f64 + f64::from(seed) * 0.37).sin() * 43_758.545).fract();
    Array2::from_shape_fn((rows, columns), |(i, j)| (i as f64).sin() + 2.0 * noise(i, j))
}

fn pair<'a>(x: &'a Array2<f64>, y: &'a Array2<f64>) -> Data<'a> {
    Data::new([Set::numeric("x", x.view()), Set::numeric("y", y.view())])
}

fn therapy() -> Array2<f64> {
    array![[30., 102., 28.], [48., 23., 20.], [19., 80., 75.], [121., 344., 382.], [18., 11., 141.]]
}

#[test]
fn the_survey_of_takane_and_hwang() {
    let rows = include_str!("../python/gcano/datasets/survey.csv").lines().skip(1);
    let codes: Vec<u8> = rows.flat_map(|row| row.split(',').skip(1).map(|cell| cell.trim().parse().unwrap())).collect();
    let items = Array2::from_shape_vec((23, 4), codes).unwrap();
    for solver in [Solver::Auto, Solver::Eigen, Solver::Dual, Solver::Gsvd] {
        let fit = Gcca::mca().solver(solver).fit(&Data::items(items.view())).unwrap();
        assert_close(&fit.singular_values().pow2(), &array![2.59, 1.79], 0.005);
        let in_place = Data::items_in_place(items.view());
        assert_eq!(Gcca::mca().solver(solver).fit(&in_place).unwrap().weights(), fit.weights());
        assert!(fit.scores(&in_place).is_ok());
    }
}

#[test]
fn a_table_gives_chi_square_and_its_profiles() {
    let (counts, data) = (therapy(), Data::table(therapy().view()).unwrap());
    let (rows, shares) = (counts.sum_axis(Axis(1)).insert_axis(Axis(1)), counts.sum_axis(Axis(0)) / 1442.0);
    let chi_square = ((&counts - &rows * &shares).pow2() / (&rows * &shares)).sum();
    assert!((Gcca::ca().fit(&data).unwrap().eigenvalues().sum() - chi_square / 1442.0).abs() < 1e-12);
    let fit = Rda::nsca().fit(&data).unwrap();
    assert_close(&fit.predictive_power().unwrap(), &(&counts / &rows - &shares), 1e-12);
    let predicted = fit.predict(Set::categorical("rows", [4i64]), None, Unknown::Raise).unwrap();
    assert_close(&predicted, &array![[18.0 / 170.0, 11.0 / 170.0, 141.0 / 170.0]], 1e-12);

    // Constraints that span everything constrain nothing.
    let free = data.clone().constraints(Set::numeric("constraints", Array2::<f64>::eye(5)));
    let constrained = Rda::nsca().constraint_scale(ConstraintScale::Orthonormal).fit(&free).unwrap();
    assert_close(&constrained.singular_values(), &fit.singular_values(), 1e-10);
    let study = SamplingStudy::new([50, 5000], [0.0], 50).seed(0).run(&fit, &data).unwrap();
    assert!(study.mse[[0, 0]] > 20.0 * study.mse[[1, 0]]);
}

#[test]
fn mixed_columns_transform_by_level() {
    let (x, y) = (table(60, 2, 1), table(60, 3, 2));
    let mixed = |rows: std::ops::Range<usize>| {
        let kinds = rows.clone().map(|i| ["b", "a", "c"].get(i % 4).copied());
        let smooth = Columns::spline(x.slice(s![rows.clone(), 1]), Spline::at_quantiles(2, 1));
        let first =
            Set::new("x", [Columns::numeric(x.slice(s![rows.clone(), ..1])), Columns::categorical(kinds), smooth]);
        Data::new([first, Set::numeric("y", y.slice(s![rows, ..]))])
    };
    assert!(matches!(Gcca::new().fit(&mixed(0..60)), Err(Error::MissingCell { row: 3, .. })));
    let fit = Gcca::new().missing(Missing::Passive).ridge(1.0).fit(&mixed(0..60)).unwrap();
    assert_eq!(fit.ranks(), [6, 3]);
    let scores = fit.scores(&mixed(0..60)).unwrap();
    assert_close(&fit.transform(&mixed(2..4), Unknown::Raise).unwrap(), &scores.slice(s![2..4, ..]), 1e-12);
}

#[test]
fn new_sets_are_matched_by_name() {
    let (x, y) = (table(30, 2, 1), table(30, 2, 2));
    let named = |first, second| Data::new([Set::numeric(first, y.view()), Set::numeric(second, x.view())]);
    let fit = Gcca::cca().fit(&pair(&x, &y)).unwrap();
    let transform = |data: &Data| fit.transform(data, Unknown::Raise);
    assert_eq!(transform(&named("y", "x")), fit.scores(&pair(&x, &y)));
    assert_eq!(transform(&named("a", "b")), transform(&pair(&y, &x)));
    assert!(matches!(transform(&named("y", "b")), Err(Error::Mismatch { .. })));
    assert!(fit.transform_set(0, &Data::new([Set::numeric("y", y.view())]), Unknown::Raise).is_err());

    let columns = |names: [&str; 2]| Set::new("x", [Columns::numeric(x.view()).named(names)]);
    let fit = Rda::new().fit(&Data::new([columns(["a", "b"]), Set::numeric("y", y.view())])).unwrap();
    assert!(fit.transform(columns(["a", "b"]), Unknown::Raise).is_ok());
    assert!(fit.transform(columns(["b", "a"]), Unknown::Raise).is_err());
}

#[test]
fn a_table_takes_no_weights() {
    let data = Data::table(therapy().view()).unwrap().weights(Array1::ones(15));
    assert!(matches!(Gcca::ca().fit(&data), Err(Error::InvalidOption { option: "weights", .. })));
}

#[test]
fn the_aids_to_reading() {
    let (counts, x, y) = (Data::table(therapy().view()).unwrap(), table(40, 3, 1), table(40, 1, 2));
    let fit = Gcca::ca().fit(&counts).unwrap();
    let test = fit.chi_square().unwrap();
    assert!((test.statistic - 1442.0 * fit.total_inertia()).abs() < 1e-9 && test.df == 8);
    assert_close(&fit.shares(), &(fit.eigenvalues() / fit.eigenvalues().sum()), 1e-12);
    let placed = fit.supplementary_counts(Set::numeric("more", therapy())).unwrap();
    assert_close(&placed.coordinates, &fit.column_coordinates().slice(s![5.., ..]), 1e-12);

    // With one response, all of these are a multiple regression.
    let (cca, rda) = (Gcca::cca().fit(&pair(&x, &y)).unwrap(), Rda::new().fit(&pair(&x, &y)).unwrap());
    assert!((cca.wilks_test().unwrap().wilks[0] - (1.0 - rda.r2())).abs() < 1e-12);
    assert!((rda.adjusted_r2() - (1.0 - (1.0 - rda.r2()) * 39.0 / 36.0)).abs() < 1e-12);
    assert!((cca.set_variance().unwrap()[[1, 0]] - 1.0).abs() < 1e-12);
}

#[test]
fn a_first_column_that_numbers_the_rows_of_a_table() {
    let counts = Array2::from_shape_fn((8, 3), |(i, j)| if j == 0 { i + 1 } else { 1 + (i * i + j) % 7 } as f64);
    let warnings = Gcca::ca().fit(&Data::table(counts.view()).unwrap()).unwrap().warnings();
    assert!(matches!(&warnings[..], [Warning::NumbersRows { place }] if place.column == "0"));
}

#[test]
fn errors_and_warnings_carry_their_values() {
    let (x, y) = (table(8, 5, 1), table(8, 4, 2));
    let too_many = Gcca::cca().components(5).fit(&pair(&x, &y));
    assert_eq!(too_many.unwrap_err(), Error::TooManyComponents { requested: 5, maximum: 4 });
    let fit = Gcca::cca().fit(&pair(&x, &y)).unwrap();
    assert_eq!(fit.warnings(), [Warning::Saturated]);
    assert_eq!(fit.scores(&pair(&y, &x)), Err(Error::DataChanged));
    assert_eq!(fit.scores(&pair(&(&x + 1e-9), &y)), Err(Error::DataChanged));
    let progress = Progress::new();
    progress.cancel();
    assert_eq!(PermutationTest::new(99).progress(&progress).run(&fit, &pair(&x, &y)).unwrap_err(), Error::Cancelled);
}

#[test]
fn rows_of_uneven_size_are_flipped() {
    let (x, y) = (table(200, 3, 1), table(200, 2, 2));
    let sizes = Array2::from_shape_fn((200, 1), |(i, _)| if i % 10 == 0 { 8.0 } else { 1.0 });
    let (x, y) = (x * &sizes, y * &sizes);
    let data = pair(&x, &y);
    let fit = Gcca::cca().components(1).fit(&data).unwrap();
    let test = |scheme| PermutationTest::new(49).seed(0).scheme(scheme).run(&fit, &data).unwrap();
    let (auto, flipped, shuffled) = (test(Scheme::Auto), test(Scheme::Flip), test(Scheme::Shuffle));
    assert_eq!((&auto.schemes[..], auto.scheme_reason), (&[Scheme::Flip][..], SchemeReason::RowSizes));
    assert_eq!((&shuffled.schemes[..], shuffled.scheme_reason), (&[Scheme::Shuffle][..], SchemeReason::Asked));
    assert_eq!(auto.null, flipped.null);
    // Flips keep the large rows together, so their null is the wider.
    assert!(flipped.null.mean() > shuffled.null.mean());
    assert_eq!(Screen::new(49).seed(0).run(&data).unwrap().scheme, Scheme::Flip);
}

#[test]
fn clusters_move_as_wholes() {
    let (x, y) = (table(40, 3, 1), table(40, 2, 2));
    let (data, clusters) = (pair(&x, &y), (0..40).map(|row| row / 10).collect::<Vec<_>>());
    let fit = Gcca::cca().components(1).fit(&data).unwrap();
    let test = PermutationTest::new(99).seed(0).clusters(clusters.clone());
    let result = test.run(&fit, &data).unwrap();
    assert_eq!(result.scheme_reason, SchemeReason::Clusters);
    assert_eq!(result.warnings, [Warning::FewFlips { distinct: 8, requested: 99 }]);
    let distinct: std::collections::BTreeSet<_> = result.null.iter().map(|value| (value * 1e9) as i64).collect();
    assert_eq!(distinct.len(), 8);
    assert!(matches!(test.scheme(Scheme::Shuffle).run(&fit, &data), Err(Error::NoValidScheme { .. })));
    assert_eq!(Screen::new(7).clusters(clusters.clone()).run(&data).unwrap().scheme_reason, SchemeReason::Clusters);

    let counts =
        Bootstrap::new(5).seed(0).clusters(clusters.clone()).run(&fit, &data).unwrap().counts(&data, 0).unwrap();
    assert!(clusters.iter().zip(&counts).all(|(cluster, &count)| count == counts[10 * cluster]));
    let losses = |validation: CrossValidation| validation.ridges([1.0]).run(&fit, &data).unwrap().losses;
    let by_cluster = losses(CrossValidation::new().clusters(clusters.clone()).folds(Folds::Count(4)));
    assert_close(&by_cluster, &losses(CrossValidation::new().folds(Folds::Labels(clusters))), 1e-12);
}

#[test]
fn survey_weights_weigh_rows_without_adding_cases() {
    let (x, y) = (table(40, 3, 1), table(40, 2, 2));
    let counts = Array1::from_shape_fn(40, |row| (1 + row % 3) as f64);
    let survey = pair(&x, &y).survey_weights(&counts * 0.37);
    let fit = Gcca::cca().fit(&survey).unwrap();
    let repeated = Gcca::cca().fit(&pair(&x, &y).weights(counts.view())).unwrap();
    assert_close(&fit.eigenvalues(), &repeated.eigenvalues(), 1e-12);
    assert!((fit.n_cases() - 40.0).abs() < 1e-12 && repeated.n_cases() == 79.0);
    let test = PermutationTest::new(49).seed(0);
    assert_eq!(test.run(&fit, &survey).unwrap().scheme_reason, SchemeReason::SurveyWeights);
    assert!(matches!(test.scheme(Scheme::Shuffle).run(&fit, &survey), Err(Error::NoValidScheme { .. })));
    assert_eq!(Bootstrap::new(5).seed(0).run(&fit, &survey).unwrap().counts(&survey, 0).unwrap().sum(), 40.0);
}

#[test]
fn the_callers_pool_changes_no_bit() {
    let (x, y) = (table(9000, 30, 1), table(9000, 70, 2));
    let data = pair(&x, &y);
    let run = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let fit = Gcca::cca().ridge(1.0).fit(&data).unwrap();
            let bootstrap = Bootstrap::new(4).seed(1).run(&fit, &data).unwrap();
            (
                PermutationTest::new(6).seed(1).run(&fit, &data).unwrap().null,
                bootstrap.estimate(Quantity::Scores, Some(&data)).unwrap().summary().unwrap().mean,
                CrossValidation::new().ridges([0.0, 9.0]).seed(1).run(&fit, &data).unwrap().losses,
                Screen::new(6).seed(1).run(&data).unwrap().statistics,
            )
        })
    };
    assert_eq!(run(1), run(3));
}

#[cfg(feature = "serde")]
#[test]
fn a_stored_fit_goes_on_working() {
    fn restored<T: serde::Serialize + serde::de::DeserializeOwned>(value: &T) -> T {
        serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
    }
    let data = Data::table(therapy().view()).unwrap();
    let tuned = CrossValidation::new().seed(0).run(&Rda::nsca().fit(&data).unwrap(), &data).unwrap();
    let test = |fit| PermutationTest::new(20).seed(0).run(&fit, &data).unwrap();
    assert_eq!(restored(&test(restored(&tuned).best_fit)).null, test(tuned.best_fit).null);
    let bootstrap = Bootstrap::new(5).run(&restored(&Gcca::ca().fit(&data).unwrap()), &data).unwrap();
    let replicates =
        |result: &gcano::BootstrapResult| result.estimate(Quantity::Weights, None).unwrap().replicates(None).unwrap();
    assert_eq!(replicates(&restored(&bootstrap)), replicates(&bootstrap));
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() })]

    #[test]
    fn solvers_agree_and_eigenvalues_sum_to_the_ranks(rows in 12usize..40, width in 1usize..60, seed in 0u32..999, ridge in 0.1..50.0) {
        let (x, y) = (table(rows, width, seed), table(rows, 3, seed + 1000));
        let fit = |solver| Gcca::new().components(1).ridge(ridge).solver(solver).fit(&pair(&x, &y)).unwrap();
        for solver in [Solver::Eigen, Solver::Dual, Solver::Gsvd] {
            assert_close(&fit(solver).weights(), &fit(Solver::Auto).weights(), 1e-7);
        }
        let all = Gcca::new().components(Components::All).fit(&pair(&x, &y)).unwrap();
        prop_assert!((all.singular_values().pow2().sum() - all.ranks().iter().sum::<usize>() as f64).abs() < 1e-8);
    }

    #[test]
    fn chunks_and_weights_equal_repeated_rows(counts in prop::collection::vec(0usize..4, 40), cut in 0usize..40, seed in 0u32..999) {
        let (x, y) = (table(40, 3, seed) + 1e6, table(40, 2, seed + 1000));
        let rows: Vec<usize> = counts.iter().enumerate().flat_map(|(row, &count)| std::iter::repeat_n(row, count)).collect();
        let expected = Rda::new().ridge(2.0).fit(&pair(&x.select(Axis(0), &rows), &y.select(Axis(0), &rows))).unwrap();
        let (weights, mut products): (Array1<f64>, _) = (counts.iter().map(|&count| count as f64).collect(), CrossProducts::new(Missing::Raise));
        for part in [cut..40, 0..cut] {
            let sets = [("x", &x), ("y", &y)].map(|(name, set)| Set::numeric(name, set.slice(s![part.clone(), ..])));
            products.update(&Data::new(sets).weights(weights.slice(s![part]))).unwrap();
        }
        assert_close(&Rda::new().ridge(2.0).fit(&products).unwrap().weights(), &expected.weights(), 1e-10);
    }
}

#[test]
fn generic_code_reads_either_kind_of_fit() -> gcano::Result<()> {
    fn read(fit: &impl gcano::Fit, data: &Data) -> gcano::Result<(usize, f64, f64)> {
        Ok((fit.n_components(), fit.eigenvalues()[0], fit.scores(data)?[[0, 0]]))
    }
    let x = ndarray::Array2::from_shape_fn((20, 3), |(i, j)| ((i * i + 3 * j * i) as f64).sin());
    let y = ndarray::Array2::from_shape_fn((20, 2), |(i, j)| ((i * i + j) as f64).cos());
    let data = Data::new([Set::numeric("x", x.view()), Set::numeric("y", y.view())]);
    let sets = gcano::Gcca::new().components(1).fit(&data)?;
    assert_eq!(read(&sets, &data)?, (1, sets.eigenvalues()[0], sets.scores(&data)?[[0, 0]]));
    let prediction = gcano::Rda::new().components(2).fit(&data)?;
    assert_eq!(read(&prediction, &data)?, (2, prediction.eigenvalues()[0], prediction.scores(Some(&data))?[[0, 0]]));
    Ok(())
}

#[test]
fn a_remedy_is_in_the_words_of_rust() {
    let x = ndarray::array![[1.0], [f64::NAN], [2.0], [4.0]];
    let error =
        gcano::Gcca::new().fit(&Data::new([Set::numeric("x", x.view()), Set::numeric("y", x.view())])).unwrap_err();
    assert!(error.to_string().ends_with("in row 1; fill or drop it, or use Missing::Passive"), "{error}");
}
