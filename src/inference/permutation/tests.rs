//! The fast kernels against the general one, on the same moves.

use ndarray::Array2;

use super::{Method, PermutationTest, Scheme};
use crate::linalg::kernels::generic_vector;
use crate::linalg::largest_magnitude;
use crate::{CrossValidation, Data, Fit, Gcca, Rda, Set};

fn values(rows: usize, columns: usize, which: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(i, j)| {
        generic_vector(which, i * columns + j) + 0.3 * generic_vector(99, i)
    })
}

fn numeric(rows: usize, widths: &[usize]) -> Data<'static> {
    Data::new(widths.iter().enumerate().map(|(k, &width)| Set::numeric(format!("set {k}"), values(rows, width, k))))
}

fn agree(fit: &impl Fit, data: &Data, test: PermutationTest) {
    for scheme in [Scheme::Shuffle, Scheme::Flip] {
        let fast = test.clone().scheme(scheme).seed(3);
        let general = PermutationTest { takes_shortcuts: false, ..fast.clone() };
        let [fast, general] = [fast, general].map(|test| test.run(fit, data).unwrap());
        let tolerance = 1e-9 * fast.statistics[0];
        assert!((&fast.null - &general.null).iter().all(|error| error.abs() < tolerance), "{scheme:?}");
        assert!(largest_magnitude(&(&fast.statistics - &general.statistics)) < tolerance);
        assert_eq!((fast.pvalues, fast.overall_pvalue), (general.pvalues, general.overall_pvalue));
    }
}

#[test]
fn dense_sets() {
    for widths in [&[4, 3][..], &[5, 3, 4]] {
        let data = numeric(40, widths);
        let fit = Gcca::new().components(3).ridge(2.0).fit(&data).unwrap();
        agree(&fit, &data, PermutationTest::new(19));
        agree(&fit, &data, PermutationTest::new(19).method(Method::Restricted));
        agree(&fit, &data, PermutationTest::new(19).strata((0..40).map(|row| row % 2).collect::<Vec<_>>()));
    }
}

#[test]
fn sets_that_go_through_single_precision() {
    let data = numeric(250, &[64, 56]);
    agree(&Gcca::cca().components(1).fit(&data).unwrap(), &data, PermutationTest::new(3));
}

#[test]
fn wide_sets() {
    let data = numeric(24, &[30; 12]);
    let fit = Gcca::new().ridge(20.0).fit(&data).unwrap();
    agree(&fit, &data, PermutationTest::new(3).method(Method::Restricted));
}

#[test]
fn a_tuned_ridge() {
    let data = numeric(30, &[8, 6, 5]);
    let tuning = CrossValidation::new().ridges([1.0, 30.0, 900.0]).seed(0);
    agree(&tuning.run(&Gcca::new().fit(&data).unwrap(), &data).unwrap().best_fit, &data, PermutationTest::new(19));
}

#[test]
fn a_prediction_with_covariates() {
    let data = numeric(40, &[4, 5]).covariates(Set::numeric("covariates", values(40, 2, 7)));
    agree(&Rda::new().components(3).ridge(1.0).fit(&data).unwrap(), &data, PermutationTest::new(19));
}

#[test]
fn items_that_are_counted() {
    let codes = values(90, 6, 0).mapv(|x| i64::from(x > -0.3) + i64::from(x > 0.4));
    let item = |j: usize| Set::categorical(format!("item {j}"), codes.column(j).to_owned());
    let data = Data::new((0..6).map(item));
    agree(&Gcca::mca().fit(&data).unwrap(), &data, PermutationTest::new(19));
}

#[test]
fn stars_as_two_sides() {
    let star = ndarray::array![[0., 0., 2.], [0., 0., 1.], [2., 1., 0.]];
    for data in [numeric(30, &[4, 3, 5]), numeric(16, &[20, 30, 4])] {
        for method in [Gcca::pls(), Gcca::new().ridge(3.0)] {
            let fit = method.design(star.clone()).fit(&data).unwrap();
            agree(&fit, &data, PermutationTest::new(9));
            agree(&fit, &data, PermutationTest::new(9).method(Method::Restricted));
        }
    }
}

#[test]
fn own_blocks_through_the_rows() {
    let data = numeric(16, &[20, 30, 4]);
    agree(&Gcca::mfa().fit(&data).unwrap(), &data, PermutationTest::new(9));
}
