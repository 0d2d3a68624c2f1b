//! Every kernel against one slow `reference`, with a check of which one ran, and the `sifting` of a tuned test.

mod kernels;
mod reference;
mod sifting;

use ndarray::Array2;

use super::{PermutationTest, Plan};
use crate::linalg::kernels::generic_vector;
use crate::{Data, Fit, Set};

/// Columns that share a weak factor. Each `which` gives others.
fn values(rows: usize, columns: usize, which: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(i, j)| {
        generic_vector(which, i * columns + j) + 0.3 * generic_vector(99, i)
    })
}

fn numeric(rows: usize, widths: &[usize]) -> Data<'static> {
    Data::new(widths.iter().enumerate().map(|(k, &width)| Set::numeric(format!("set {k}"), values(rows, width, k))))
}

/// The stages that a test of components would run.
fn stages_of(test: &PermutationTest, fit: &impl Fit, data: &Data) -> super::kernels::Stages {
    let fit = fit.erase();
    match test.task(fit.estimator(), data).unwrap().prepare_components().unwrap().plan {
        Plan::Stages(stages) => stages,
        _ => panic!("the test has no stages"),
    }
}
