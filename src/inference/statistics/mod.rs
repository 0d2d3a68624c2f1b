//! What a test computes of the rows that move. Each statistic takes out its own earlier components, and builds its own stages.
//!
//! `components` tests those of sets, by their `eigenvalue` or their `sparse` criterion; `items` is its short way
//! for items with many levels, and `repeats` its slow way for given orders that repeat rows. `table_rows` tests the rows of a table.
//!
//! A `regression` of some `variables` serves the `axes` of distances, and `terms`. Those come from a `design`, which
//! may be a `split_plot`, from the `pairs` of a factor, or from the `plane` of a map. `spreads` compares groups.

mod axes;
mod caveats;
mod columns;
mod components;
mod design;
mod eigenvalue;
mod items;
mod methods;
mod overdispersion;
mod pairs;
mod plane;
mod regression;
mod repeats;
mod sets;
mod sparse;
mod split_plot;
mod spreads;
mod subject;
mod table_rows;
mod terms;
mod variables;

pub(super) use caveats::{Caveat, FOUND, of_other_components};
use columns::TestColumns;
pub(super) use design::{Design, TermList};
pub(super) use pairs::Pairs;
pub(super) use plane::Plane;
use regression::Model;
pub(super) use sets::values_of_set;
pub(super) use spreads::Spreads;
use table_rows::TableRows;
pub(super) use terms::{ReadyTerm, Term};

use super::kernels::{Stage, Stages};
use super::null::{Arrangements, Way};
use super::pvalues::tie_floor;
use super::study::Grouping;
use super::{Method, PermutationTest, Plan, SchemeReason, Unit};
use crate::data::{Data, Inputs, Sample};
use crate::estimator::Estimator;
use crate::linalg::map_pieces;
use crate::{Result, Warning};

/// A test, with the fit and the training rows that it is about.
pub(super) struct Task<'a> {
    pub test: &'a PermutationTest,
    pub fit: &'a dyn Estimator,
    pub inputs: Inputs<'a>,
    pub sample: Sample,
    pub grouping: Grouping,
    pub seed: u64,
}

/// A test that is ready to run. A replicate has t + 1 columns for each ridge, the last for the overall test.
pub(super) struct PreparedTest {
    pub plan: Plan,
    pub observed: Vec<f64>,
    /// For each column, the size to which its rounding errors are relative.
    pub scales: Vec<f64>,
    /// What the columns must be multiplied by.
    pub unit: f64,
    pub report: Report,
}

/// What the user is told of a test.
pub(super) struct Report {
    pub methods: Vec<Method>,
    /// For each component.
    pub ways: Vec<(Way, SchemeReason)>,
    /// For each set, the first of those that move with it.
    pub leaders: Vec<usize>,
    pub n_strata: usize,
    pub has_covariates: bool,
    pub arrangements: Arrangements,
    pub warnings: Vec<Warning>,
    pub caveats: Vec<Caveat>,
}

/// The stages of the first component, of the restricted ones and of the overall test.
struct FirstStages {
    stages: Vec<Stage>,
    scales: Vec<f64>,
    /// That of the rows that move, unless those are the cases themselves.
    residuals: Option<crate::whitening::Decomposition>,
}

/// The stage of a stepwise component at one ridge.
struct LaterStage {
    stage: Stage,
    column: usize,
    /// The most that its observed value counts for.
    ceiling: f64,
}

impl<'a> Task<'a> {
    /// `what` names the test, and `usual` gives its unit where the caller named none.
    pub(super) fn new(
        test: &'a PermutationTest,
        fit: &'a dyn Estimator,
        data: &Data<'a>,
        what: &'static str,
        usual: impl FnOnce(&Inputs) -> Unit,
    ) -> Result<Self> {
        // So that a long preparation shows as a run that has not yet advanced.
        test.progress.begin(test.n_resamples);
        let inputs = fit.inputs(data)?;
        let sample = fit.training().verify(&inputs.data, what)?;
        let mut grouping = test.rows.grouping(&inputs.data, &sample, usual(&inputs))?;
        grouping.is_declared |= test.permutations.is_some();
        Ok(Self { test, fit, inputs, sample, grouping, seed: test.seed.unwrap_or_else(crate::resample::fresh_seed) })
    }

    pub(super) fn prepare_components(&self) -> Result<PreparedTest> {
        self.fit.problem().require_several_sets("test of components")?;
        match self.grouping.unit {
            Unit::Cases if self.fit.training().layout().distances().is_some() => {
                let model = Model::new(self.variables()?.0, self.fit.predictor_rank(), self.test)?;
                axes::prepare(self, &model, model.choice(self.test)?)
            }
            Unit::Rows => table_rows::prepare(self),
            _ => components::prepare(self),
        }
    }

    fn plan(&self, stages: Vec<Stage>, width: usize) -> Stages {
        self.test.plan(stages, width, self.seed)
    }

    fn of_stages(
        &self,
        first: FirstStages,
        later: Vec<LaterStage>,
        columns: &TestColumns,
        report: Report,
    ) -> Result<PreparedTest> {
        let FirstStages { stages, scales, .. } = first;
        let ceilings: Vec<(usize, f64)> = later.iter().map(|later| (later.column, later.ceiling)).collect();
        let mut plan = self.plan(later.into_iter().map(|later| later.stage).chain(stages).collect(), scales.len());
        let is_sifted = |stage: &&mut Stage| stage.columns().all(|column| !columns.chosen().contains(&column));
        map_pieces::<_, _, Result<()>>(plan.stages.iter_mut().filter(is_sifted), Stage::allow_sifting)?;
        let mut observed = plan.observed(&self.test.progress)?;
        ceilings.into_iter().for_each(|(column, ceiling)| observed[column] = observed[column].min(ceiling));
        let floors: Vec<f64> = observed.iter().zip(&scales).map(|(&value, &scale)| tie_floor(value, scale)).collect();
        plan.stages.iter_mut().for_each(|stage| stage.allow_shortcut(&floors));
        let allow_inverses = |stage: &mut Stage| stage.allow_inverses(scales.len(), &self.test.progress);
        map_pieces::<_, _, Result<()>>(&mut plan.stages, allow_inverses)?;
        Ok(PreparedTest { plan: Plan::Stages(plan), observed, scales, unit: columns.unit(), report })
    }
}

impl Report {
    /// Of `count` restricted components of two sets, which all move in one way.
    fn of_pair(count: usize, null: &super::null::Null, reason: SchemeReason) -> Self {
        Self {
            methods: vec![Method::Restricted; count],
            ways: vec![(null.way, reason); count],
            leaders: vec![0, 1],
            n_strata: null.rows.strata.count,
            has_covariates: null.rows.covariates.ncols() > 0,
            arrangements: null.arrangements,
            warnings: null.rows.warnings.clone(),
            caveats: Caveat::of_drift(null).into_iter().collect(),
        }
    }
}
