//! The options and the result of a bootstrap.

use std::sync::Arc;

use ndarray::{Array1, Array2};

use super::draw::Draw;
use super::records::Records;
use super::{Align, Estimate, Refits};
use crate::Study;
use crate::data::{Data, Inputs, Labelling, Sample};
use crate::estimator::{Decomposed, Estimator, Quantity};
use crate::fits::{AnyFit, Fit};
use crate::inference::study::{RowOptions, Turned};
use crate::inference::{Executor, Plan, Run, Unit};
use crate::linalg::ratio;
use crate::resample::{Progress, Stream, fresh_seed};
use crate::{Error, Result};

/// Draws cases with replacement, and fits again at the same ridge and spline knots.
///
/// ```
/// use gcano::{Bootstrap, Data, Gcca, Quantity};
/// use ndarray::array;
///
/// let counts = array![[30., 12., 8.], [18., 23., 20.], [9., 20., 35.], [11., 14., 12.]];
/// let data = Data::table(counts.view())?;
/// let bootstrap = Bootstrap::new(200).seed(0).run(&Gcca::ca().fit(&data)?, &data)?;
/// let (low, high) = bootstrap.estimate(Quantity::Eigenvalues, None)?.interval(0.95, None)?;
/// assert!(0.0 < low[[0, 0]] && high[[0, 0]] < 0.3);
/// # Ok::<(), gcano::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Bootstrap {
    n_resamples: usize,
    seed: Option<u64>,
    align: Align,
    match_size: bool,
    rows: RowOptions,
    progress: Progress,
}

/// The result of [`Bootstrap`].
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct BootstrapResult {
    plan: Refits,
    records: Records,
    n_resamples: usize,
    sizes: Vec<(Quantity, Array1<f64>)>,
    #[cfg_attr(feature = "serde", serde(default))]
    drew_patterns: bool,
}

impl Bootstrap {
    /// A bootstrap of this many replicates, matched to the fit, with a fresh seed.
    pub fn new(n_resamples: usize) -> Self {
        Self {
            n_resamples,
            seed: None,
            align: Align::Match,
            match_size: false,
            rows: RowOptions::default(),
            progress: Progress::new(),
        }
    }

    /// The result depends on this alone, and not on the number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// How replicates are aligned.
    pub fn align(self, align: Align) -> Self {
        Self { align, ..self }
    }

    /// Whether weights, scores and coordinates are scaled up to those of the fit without ridge.
    pub fn match_size(self, match_size: bool) -> Self {
        Self { match_size, ..self }
    }

    /// What is drawn. By default it is the rows of a table in canonical correspondence analysis, and else the cases.
    pub fn unit(mut self, unit: Unit) -> Self {
        self.rows.unit = Some(unit);
        self
    }

    /// A label for each row, or each row of a table. Each stratum keeps its size.
    pub fn strata(mut self, strata: impl Into<Vec<usize>>) -> Self {
        self.rows.strata = Some(strata.into());
        self
    }

    /// A label for each row, or each row of a table. Whole clusters are drawn.
    pub fn clusters(mut self, clusters: impl Into<Vec<usize>>) -> Self {
        self.rows.clusters = Some(clusters.into());
        self
    }

    /// A study in the place of that of [`crate::Data::study`]. [`Self::clusters`] override its clusters.
    pub fn study(mut self, study: Study) -> Self {
        self.rows.study = Some(study);
        self
    }

    #[cfg(feature = "python")]
    pub(crate) fn rows(self, rows: RowOptions) -> Self {
        Self { rows, ..self }
    }

    /// A handle to watch or cancel the run.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }

    /// Resamples `fit`, whose training data are `data`, in the current rayon pool.
    pub fn run(&self, fit: &impl Fit, data: &Data) -> Result<BootstrapResult> {
        self.run_on(fit.erase(), data, None)
    }

    pub(crate) fn run_on(&self, fit: AnyFit, data: &Data, executor: Option<&dyn Executor>) -> Result<BootstrapResult> {
        require_two(self.n_resamples)?;
        if self.match_size {
            fit.estimator().require_ridge("match_size")?;
        }
        if self.align == Align::Procrustes && !fit.estimator().problem().has_eigenvectors() {
            return Err(Error::option(
                "align",
                "must be \"match\" for sparse weights, since a rotation would fill in their zeros",
            ));
        }
        let inputs = fit.estimator().inputs(data)?;
        let sample = fit.estimator().training().verify(&inputs.data, "the bootstrap")?;
        let draws_sets = self.rows.unit == Some(Unit::Sets);
        let (draw, turned) = if draws_sets {
            (self.draw_of_sets(fit.estimator())?, None)
        } else {
            self.draw_of_rows(fit.estimator(), &inputs, &sample)?
        };
        let sizes = if self.match_size { sizes(&fit, data)? } else { Vec::new() };
        let mut plan = Refits {
            grid: vec![fit.estimator().ridges()],
            fit,
            draw,
            turned,
            draws_sets,
            align: if draws_sets { Align::Procrustes } else { self.align },
            seed: self.seed.unwrap_or_else(fresh_seed),
        };
        self.progress.begin(self.n_resamples);
        let rows = Run::new(&Plan::Refits(plan.clone()), data, &self.progress, executor)?
            .compute(0..self.n_resamples, &Default::default())?;
        Ok(BootstrapResult {
            // A result holds no rows.
            drew_patterns: plan.turned.take().is_some(),
            records: Records::new(plan.fit.estimator(), rows)?,
            plan,
            n_resamples: self.n_resamples,
            sizes,
        })
    }

    fn draw_of_rows(
        &self,
        fit: &dyn Estimator,
        inputs: &Inputs,
        sample: &Sample,
    ) -> Result<(Draw, Option<Arc<Turned>>)> {
        let usual = Unit::of_fit(&fit.training().recipe, inputs);
        let grouping = self.rows.grouping(&inputs.data, sample, usual)?;
        if grouping.unit == Unit::Cases {
            inputs.data.require_cases(sample)?;
        }
        if grouping.places.is_some() && grouping.strata.count > 1 {
            let remedy = "a pattern spans all strata, so drop them, or give them to the fit as covariates";
            return Err(Error::NoValidScheme { combination: "the bootstrap with strata in time or space", remedy });
        }
        let turned = grouping.turned(fit.training(), inputs, sample, &self.progress)?;
        let turned = turned.map(Arc::new);
        let draw = match &turned {
            Some(turned) => Draw::of_patterns(&turned.rows.data().sample()?)?,
            None => Draw::new(sample, &grouping.strata, grouping.blocks(inputs, sample)?)?,
        };
        Ok((draw, turned))
    }

    fn draw_of_sets(&self, fit: &dyn Estimator) -> Result<Draw> {
        let problem = fit.problem();
        let sets = problem.metrics.len();
        if sets < 3 || !problem.splits_inertia() {
            let problem =
                "can be the sets only where three or more count alike, as in mfa, mca and gcca without a design";
            return Err(Error::option("unit", problem));
        }
        if self.rows.strata.is_some() || self.rows.clusters.is_some() || self.match_size {
            return Err(Error::option("unit", "is the sets, which have no strata, clusters or match_size"));
        }
        Draw::new(&Sample::all(sets), &Labelling::uniform(sets), None)
    }
}

pub(super) fn require_two(n_resamples: usize) -> Result<()> {
    if n_resamples < 2 { Err(Error::option("n_resamples", "must be at least 2")) } else { Ok(()) }
}

/// The fit of the same data without ridge.
pub(super) fn without_ridge(erased: &AnyFit, data: &Data) -> Result<AnyFit> {
    let fit = erased.estimator();
    let inputs = fit.inputs(data)?;
    let count = fit.n_components();
    let sample = fit.training().verify(&inputs.data, "this")?;
    let grid = [vec![0.0; fit.ridges().len()]];
    let (prepared, decomposition, _) =
        &fit.training().recipe.analyse(&inputs.data, &sample, &[], Some(fit.problem().focus(&grid, count)))?;
    let plain = erased.refit(Decomposed { inputs: &inputs, prepared, decomposition }, &grid[0], count, Vec::new())?;
    match plain.estimator().n_components() {
        found if found < count => {
            Err(Error::mismatch(format!("without ridge only {found} components exist; fit that many")))
        }
        _ => Ok(plain),
    }
}

/// For each quantity that ridge shrinks, the factors that undo it.
fn sizes(fit: &AnyFit, data: &Data) -> Result<Vec<(Quantity, Array1<f64>)>> {
    let plain = without_ridge(fit, data)?;
    let norms = |fit: &AnyFit, quantity| {
        let fit = fit.estimator();
        Estimate::new(fit, &Records::of_fit(fit), quantity, Align::Match, None, Some(data))?.norms()
    };
    let size = |quantity| {
        let mut factors = norms(&plain, quantity)?;
        factors.zip_mut_with(&norms(fit, quantity)?, |wanted, &found| *wanted = ratio(*wanted, found));
        Ok((quantity, factors))
    };
    [Quantity::Weights, Quantity::Scores, Quantity::RowCoordinates, Quantity::ColumnCoordinates]
        .into_iter()
        .map(size)
        .collect()
}

impl BootstrapResult {
    /// The replicates that were drawn.
    pub fn n_resamples(&self) -> usize {
        self.n_resamples
    }

    /// The replicates that had too few components, and were left out.
    pub fn n_degenerate(&self) -> usize {
        self.records.n_degenerate
    }

    /// Whether it drew patterns of rows in time or space, and not the rows themselves.
    pub fn drew_patterns(&self) -> bool {
        self.drew_patterns
    }

    /// The seed that was given or drawn.
    pub fn seed(&self) -> u64 {
        self.plan.seed
    }

    /// One quantity. Those of the training rows are each replicate's weights applied to the rows
    /// as the fit prepared them, and need `data`.
    pub fn estimate<'a>(&'a self, quantity: Quantity, data: Option<&Data<'a>>) -> Result<Estimate<'a>> {
        if self.plan.draws_sets && matches!(quantity, Quantity::Weights | Quantity::ColumnCoordinates) {
            return Err(Error::mismatch(
                "this bootstrap drew the sets, so their columns have no weights or coordinates of their own; see the loadings",
            ));
        }
        let sizes = self.sizes.iter().find(|(own, _)| *own == quantity).map(|(_, sizes)| sizes);
        Estimate::new(self.plan.fit.estimator(), &self.records, quantity, self.plan.align, sizes, data)
    }

    /// The share of replicates in which each weight is not 0
    /// (coded columns × components). It tells how stable a sparse fit's choice is.
    pub fn selection_frequency(&self) -> Result<Array2<f64>> {
        self.estimate(Quantity::Weights, None)?.share_not_zero()
    }

    /// How often replicate number `replicate`, among all that were drawn, holds each row of `data`.
    /// The rows of a table are its cells above 0, row by row. If the sets were drawn, it counts those.
    pub fn counts(&self, data: &Data, replicate: usize) -> Result<Array1<f64>> {
        if replicate >= self.n_resamples {
            return Err(Error::option("replicate", format!("must be below {}, but is {replicate}", self.n_resamples)));
        }
        if self.drew_patterns {
            return Err(Error::mismatch("this bootstrap drew patterns in time or space, so no row has a count"));
        }
        let fit = self.plan.fit.estimator();
        if self.plan.draws_sets {
            return Ok(self.plan.counts_of_sets(replicate).into());
        }
        let sample = fit.training().verify(&fit.inputs(data)?.data, "the bootstrap")?;
        let mut drawn = Vec::new();
        let mut counts = Array1::zeros(data.rows());
        self.plan.draw.counts(&sample, &mut Stream::new(self.plan.seed, replicate), &mut drawn, &mut Vec::new());
        for ((row, weight), count) in sample.pairs().zip(drawn) {
            counts[row] = if data.is_survey() { (count / weight).round() } else { count };
        }
        Ok(counts)
    }
}
