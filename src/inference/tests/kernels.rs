//! The first component of each kernel against the reference, and all else against the general kernel.

use ndarray::{Array2, array};

use super::reference::null_of;
use super::{numeric, stages_of, values};
use crate::inference::kernels::{Stages, Wanted};
use crate::inference::{Method, PermutationTest, Scheme};
use crate::linalg::largest_magnitude;
use crate::{CrossValidation, Data, Distances, Fit, Gcca, Progress, Rda, Set, Sparsity, Terms};

const BOTH: &[Scheme] = &[Scheme::Shuffle, Scheme::Flip];

fn assert_close(found: impl IntoIterator<Item = f64>, expected: &[f64], tolerance: f64) {
    let errors: Vec<f64> = found.into_iter().zip(expected).map(|(found, expected)| found / expected - 1.0).collect();
    assert!(errors.len() == expected.len() && errors.iter().all(|error| error.abs() < tolerance), "{errors:?}");
}

/// Under each of the `schemes`, the first component takes this `kernel`, and has the null of fits of the moved rows.
fn check(method: Gcca, data: &Data, test: PermutationTest, kernel: &str, schemes: &[Scheme]) {
    let fit = method.fit(data).unwrap();
    for &scheme in schemes {
        let test = test.clone().scheme(scheme).seed(3);
        assert_eq!(stages_of(&test, &fit, data).stages.last().unwrap().kernel_name(), kernel, "{scheme:?}");
        let eigenvalue = |moved: &Data| {
            let again = method.clone().components(1).scale(false).fit(moved).unwrap();
            // A covariance has the cases in its divisor.
            let is_covariance = again.total_inertia().is_nan() && again.ridges().iter().all(|&ridge| ridge == 0.0);
            again.eigenvalues()[0] * if is_covariance { again.n_cases() / fit.n_cases() } else { 1.0 }
        };
        let tolerance = if kernel == "sparse" { 1e-5 } else { 1e-9 };
        let null = test.run(&fit, data).unwrap().null;
        assert_close(null.column(0).to_vec(), &null_of(&test, &fit, data, eigenvalue), tolerance);
        agrees_with_general(&fit, data, test);
    }
}

/// In every component, and in the overall test.
fn agrees_with_general(fit: &impl Fit, data: &Data, fast: PermutationTest) {
    let general = PermutationTest { takes_shortcuts: false, ..fast.clone() };
    assert!(
        stages_of(&general, fit, data).stages.iter().all(|stage| ["general", "sparse"].contains(&stage.kernel_name()))
    );
    let [fast, general] = [fast, general].map(|test| test.run(fit, data).unwrap());
    let tolerance = 1e-9 * fast.statistics[0];
    assert!((&fast.null - &general.null).iter().all(|error| error.abs() < tolerance));
    assert!(largest_magnitude(&(&fast.statistics - &general.statistics)) < tolerance);
    assert_eq!((fast.pvalues, fast.overall_pvalue), (general.pvalues, general.overall_pvalue));
}

fn restricted(resamples: usize) -> PermutationTest {
    PermutationTest::new(resamples).method(Method::Restricted)
}

fn items(codes: &Array2<i64>) -> Data<'static> {
    Data::new(
        codes.columns().into_iter().enumerate().map(|(j, own)| Set::categorical(format!("set {j}"), own.to_vec())),
    )
}

#[test]
fn rows() {
    let halves: Vec<usize> = (0..40).map(|row| row % 2).collect();
    for data in [numeric(40, &[4, 3]), numeric(40, &[5, 3, 4]).covariates(Set::numeric("age", values(40, 2, 7)))] {
        for test in [PermutationTest::new(9), restricted(9), PermutationTest::new(9).strata(halves.clone())] {
            check(Gcca::new().components(3).ridge(2.0), &data, test, "rows", BOTH);
        }
    }
}

#[test]
fn contrasts_within_many_strata() {
    let data = numeric(330, &[4, 3]).covariates(Set::numeric("age", values(330, 2, 7)));
    let strata: Vec<usize> = (0..330).map(|row| row / 3).collect();
    check(Gcca::new().ridge(2.0), &data, PermutationTest::new(5).strata(strata), "rows", BOTH);
}

#[test]
fn rows_through_single_precision() {
    check(Gcca::cca().components(1), &numeric(250, &[64, 56]), PermutationTest::new(2), "refined", BOTH);
}

#[test]
fn vectors() {
    check(Gcca::new().ridge(2000.0), &numeric(80, &[80; 3]), restricted(2), "vectors", BOTH);
}

#[test]
fn vectors_through_an_inverse() {
    check(Gcca::new().components(1).ridge(0.01), &numeric(40, &[45; 4]), PermutationTest::new(2), "inverse", BOTH);
}

#[test]
fn dual() {
    check(Gcca::mfa(), &numeric(16, &[20, 30, 4]), PermutationTest::new(9), "dual", BOTH);
}

#[test]
fn levels() {
    let codes = values(90, 6, 0).mapv(|x| i64::from(x > -0.3) + i64::from(x > 0.4));
    check(Gcca::new(), &items(&codes), PermutationTest::new(9), "levels", &[Scheme::Shuffle]);
}

#[test]
fn items_with_many_levels() {
    let mut codes = values(300, 3, 0).mapv(|x| i64::from(x > -0.3) + i64::from(x > 0.4));
    codes.column_mut(1).indexed_iter_mut().for_each(|(row, code)| *code = (row % 256) as i64);
    check(Gcca::new().ridge(1.0), &items(&codes), PermutationTest::new(1), "items", &[Scheme::Shuffle]);
}

#[test]
fn stars_as_two_sides() {
    let star = array![[0., 0., 2.], [0., 0., 1.], [2., 1., 0.]];
    for data in [numeric(30, &[4, 3, 5]), numeric(16, &[20, 30, 4])] {
        for method in [Gcca::pls(), Gcca::new().ridge(3.0)] {
            for test in [PermutationTest::new(5), restricted(5)] {
                check(method.clone().design(star.clone()), &data, test, "rows", BOTH);
            }
        }
    }
}

#[test]
fn the_later_stage_of_a_star_keeps_its_values_when_it_is_turned_to_its_axes() {
    let data = numeric(16, &[20, 30, 4]);
    let fit = Gcca::new().ridge(3.0).design(array![[0., 0., 2.], [0., 0., 1.], [2., 1., 0.]]).fit(&data).unwrap();
    for &scheme in BOTH {
        let mut stages = stages_of(&PermutationTest::new(3).scheme(scheme).seed(0), &fit, &data);
        let null = |stages: &Stages| stages.compute(0..3, &Wanted::All, &Progress::new()).unwrap().column(1).to_vec();
        let before = null(&stages);
        stages.stages[0].turn_to_principal_axes().unwrap();
        assert_close(null(&stages), &before, 1e-10);
    }
}

#[test]
fn general() {
    let links = array![[0., 0.1, 1.], [0.1, 0., 1.], [1., 1., 0.]];
    check(Gcca::pls().design(links), &numeric(30, &[4, 3, 5]), PermutationTest::new(9), "general", BOTH);
}

#[test]
fn sparse() {
    let method = Gcca::sparse(Sparsity::Bound(vec![Some(0.6)]));
    check(method, &numeric(30, &[9, 12, 7]), PermutationTest::new(5), "sparse", BOTH);
}

#[test]
fn one_set_against_the_rest() {
    let data = numeric(30, &[4, 3, 5]);
    let star = array![[0., 0., 2.], [0., 0., 1.], [2., 1., 0.]];
    for alone in 0..3 {
        let test = PermutationTest::new(5).against(alone);
        check(Gcca::new().ridge(1.0), &data, test.clone(), "rows", BOTH);
        check(Gcca::pls().design(star.clone()), &data, test, if alone == 2 { "rows" } else { "general" }, BOTH);
    }
}

#[test]
fn a_tuned_ridge() {
    let data = numeric(30, &[8, 6, 5]);
    let tuning = CrossValidation::new().ridges([1.0, 30.0, 900.0]).seed(0);
    let fit = tuning.run(&Gcca::new().fit(&data).unwrap(), &data).unwrap().best_fit;
    BOTH.iter().for_each(|&scheme| agrees_with_general(&fit, &data, PermutationTest::new(19).scheme(scheme).seed(3)));
}

#[test]
fn a_prediction_with_covariates() {
    let data = numeric(40, &[4, 5]).covariates(Set::numeric("covariates", values(40, 2, 7)));
    let method = Rda::new().components(3).ridge(1.0);
    let fit = method.fit(&data).unwrap();
    for &scheme in BOTH {
        let test = PermutationTest::new(9).scheme(scheme).seed(3);
        let size = |moved: &Data| method.clone().scale(false).fit(moved).unwrap().singular_values()[0];
        assert_close(test.run(&fit, &data).unwrap().null.column(0).to_vec(), &null_of(&test, &fit, &data, size), 1e-9);
        agrees_with_general(&fit, &data, test);
    }
}

/// Euclidean distances have the axes of their columns, and one term has the F of the whole regression.
#[test]
fn regression() {
    let x = values(30, 3, 0);
    let y = values(30, 4, 1);
    let apart = Array2::from_shape_fn((30, 30), |(i, j)| (&y.row(i) - &y.row(j)).pow2().sum().sqrt());
    let distances = Distances::new(apart.view()).unwrap();
    let of_distances = Data::new([Set::numeric("x", x.view()), distances.responses("y")]);
    let of_columns = Data::new([Set::numeric("x", x.view()), Set::numeric("y", y.view())]);
    let [fit, plain] = [&of_distances, &of_columns].map(|data| Rda::new().fit(data).unwrap());
    for &scheme in BOTH {
        let test = PermutationTest::new(39).scheme(scheme).seed(3);
        assert_eq!(stages_of(&test, &fit, &of_distances).stages[0].kernel_name(), "regression");
        let refit = |moved: &Data| Rda::new().scale(false).fit(moved).unwrap();
        let sizes = null_of(&test, &plain, &of_columns, |moved| refit(moved).singular_values()[0]);
        assert_close(test.run(&fit, &of_distances).unwrap().null.column(0).to_vec(), &sizes, 1e-9);

        let shares = null_of(&test, &plain, &of_columns, |moved| refit(moved).r2());
        let reached = shares.iter().filter(|&&share| share >= plain.r2()).count();
        let terms = test.run_terms(&fit, &of_distances, &Terms::by_margin().group("all", [0, 1, 2])).unwrap();
        assert!(reached > 0 && terms.pvalues[0] == (1 + reached) as f64 / 40.0, "{scheme:?}");
    }
}
