//! From a fit to a plan: settles what moves, and sets up the kernels for that.
//!
//! `cases` does so for a test of cases. It takes the stages of each component from `shuffled` or
//! from `flipped`, which share a `subject`; or from `sparse` or `items`. `table_rows` does the same for
//! the rows of a table. A `model` serves distances, terms, and a table's shuffles with covariates.

mod cases;
mod columns;
mod dispersion;
mod flipped;
mod items;
mod methods;
mod model;
mod shuffled;
mod sparse;
mod subject;
mod table_rows;

use columns::Columns;
pub(super) use model::Model;
use table_rows::TableRows;

use super::kernels::{Stage, Stages};
use super::moves::Arrangements;
use super::pvalues::tie_floor;
use super::{Method, PermutationTest, Scheme, SchemeReason};
use crate::data::Data;
use crate::estimator::Estimator;
use crate::inference::{Plan, Unit};
use crate::linalg::map_pieces;
use crate::{Result, Warning};

/// A test that is ready to run. A replicate has t + 1 columns for each ridge, the last for the overall test.
pub(super) struct PreparedTest {
    pub plan: Plan,
    pub observed: Vec<f64>,
    /// For each column, the size to which its rounding errors are relative.
    pub scales: Vec<f64>,
    /// What the columns must be multiplied by.
    pub unit: f64,
    pub methods: Vec<Method>,
    pub report: SchemeReport,
}

/// What the user is told of the way in which rows move.
pub(super) struct SchemeReport {
    pub schemes: Vec<Scheme>,
    pub reason: SchemeReason,
    pub n_strata: usize,
    pub has_covariates: bool,
    pub arrangements: Arrangements,
    pub warnings: Vec<Warning>,
}

/// The stage of the first component and of the restricted ones.
struct FirstStage {
    stage: Stage,
    scales: Vec<f64>,
    arrangements: Arrangements,
}

pub(super) fn prepare(test: &PermutationTest, fit: &dyn Estimator, data: &Data, seed: u64) -> Result<PreparedTest> {
    let inputs = fit.inputs(data)?;
    let sample = fit.training().verify(&inputs.data, "a permutation test")?;
    match test.unit {
        Unit::Cases if fit.training().layout().distances().is_some() => {
            let model = Model::of_cases(test, fit, &inputs, &sample)?;
            model.components(test, fit, model.scheme(test)?, seed)
        }
        Unit::Cases => cases::prepare(test, fit, &inputs, &sample, seed),
        Unit::Rows => table_rows::prepare(test, fit, &inputs, &sample, seed),
    }
}

/// A prediction as a regression with one row for each of the test's units.
pub(super) fn model(test: &PermutationTest, fit: &dyn Estimator, data: &Data) -> Result<Model> {
    let inputs = fit.inputs(data)?;
    let sample = fit.training().verify(&inputs.data, "a test of terms")?;
    match test.unit {
        Unit::Cases => Model::of_cases(test, fit, &inputs, &sample),
        Unit::Rows => Ok(TableRows::new(test, fit, &inputs, &sample)?.model()),
    }
}

impl PreparedTest {
    fn of_stages(
        test: &PermutationTest,
        (first, mut stages): (FirstStage, Vec<Stage>),
        columns: &Columns,
        report: SchemeReport,
        seed: u64,
    ) -> Result<Self> {
        let (FirstStage { stage, scales, .. }, unit, methods) = (first, columns.unit(), columns.methods.clone());
        stages.push(stage);
        let is_sifted = |stage: &&mut Stage| stage.columns().all(|column| !columns.chosen().contains(&column));
        map_pieces::<_, _, Result<()>>(stages.iter_mut().filter(is_sifted), Stage::allow_sifting)?;
        let mut plan = Stages { stages, width: scales.len(), seed, given: test.permutations.clone() };
        let observed = plan.observed()?;
        let floors: Vec<f64> = observed.iter().zip(&scales).map(|(&value, &scale)| tie_floor(value, scale)).collect();
        plan.stages.iter_mut().for_each(|stage| stage.allow_shortcut(&floors));
        map_pieces::<_, _, Result<()>>(&mut plan.stages, |stage| stage.allow_inverses(scales.len(), &test.progress))?;
        Ok(Self { plan: Plan::Stages(plan), observed, scales, unit, methods, report })
    }
}
