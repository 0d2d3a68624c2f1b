//! Tests the components of sets, whose units are their cases.

use ndarray::{Array2, ArrayView2, s};

use super::caveats::{self, Caveat};
use super::columns::TestColumns;
use super::eigenvalue::{Eigenvalues, eigenvalues_of_residuals, stages_of_residuals};
use super::overdispersion::overdispersion;
use super::sets::SetValues;
use super::sparse::SparseCriterion;
use super::subject::Subject;
use super::{FirstStages, LaterStage, PreparedTest, Report, Task, items, methods, repeats};
use crate::data::{Prepared, RESPONSES};
use crate::inference::kernels::Stage;
use crate::inference::null::{
    Beyond, Choice, Circumstances, Exchangeability, Null, Rows, Way, repeats_rows, shared_gaps,
};
use crate::inference::{Method, SchemeReason};
use crate::linalg::map_pieces;
use crate::remedy::Remedy;
use crate::whitening::Decomposition;
use crate::{Error, Result, memory};

/// Component number `component`, counted from 0, at ridge number `index` of the grid.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub index: usize,
    pub component: usize,
}

/// The sets without the earlier components.
pub(super) struct Remainders {
    pub sets: Vec<SetValues>,
    pub step: Step,
}

/// What is computed of sets, and how their earlier components come out.
pub(super) trait SetStatistic: Sync {
    /// The sets with dense weights, whose rows tell whether to shuffle or to flip.
    fn dense(&self) -> &Eigenvalues;

    /// Whether it reads a set's columns one by one. If not, their principal components serve.
    fn tells_columns_apart(&self) -> bool;

    /// Whether what is left of a set is uncorrelated with the earlier scores of every set. If not, a regression
    /// on their sum would create an association, so each set is freed only of those that it is linked to.
    fn leaves_no_scores(&self) -> bool;

    /// The weights of the earlier components at ridge number `index`, in the coordinates of the bases.
    fn earlier(&self, index: usize) -> Array2<f64>;

    /// Those of the overall test, and of the components that they `read`: the first, and any restricted ones.
    fn first_stages(&self, subject: &Subject, null: &Null, sets: &[SetValues], read: &[usize]) -> Result<FirstStages>;

    /// Each set without the directions in which it goes with its `linked` scores.
    fn remainders(
        &self,
        subject: &Subject,
        sets: &[SetValues],
        linked: &[Array2<f64>],
        step: Step,
    ) -> Result<Remainders>;

    /// Its value for the remainders as they are. `bases` are the rows of the bases.
    fn plain_value(&self, subject: &Subject, bases: &Array2<f64>, remainders: &Remainders) -> Result<f64>;

    fn later_stage(&self, subject: &Subject, null: &Null, remainders: &Remainders) -> Result<Stage>;
}

pub(super) fn prepare(task: &Task) -> Result<PreparedTest> {
    let Task { test, fit, inputs, sample, .. } = task;
    let data = &inputs.data;
    data.require_cases(sample)?;
    if test.permutations.is_some() && data.covariates.is_some() {
        return Err(Error::NoValidScheme {
            combination: "permutations with covariates",
            remedy: match task.test.permutations.as_ref().is_some_and(repeats_rows) {
                true => Remedy::Positions.words(),
                false => "drop permutations, and let the test move residuals",
            },
        });
    }
    let exchangeability = Exchangeability::new(&fit.training().recipe, data, sample, &task.grouping)?;
    let has_permutations = test.permutations.is_some();
    let choice =
        Circumstances { has_permutations, ..exchangeability.circumstances(data, sample) }.choose(test.scheme)?;
    let mut prepared = match items::prepare(task, &exchangeability, choice)? {
        Some(prepared) => prepared,
        None => of_bases(task, &exchangeability, choice)?,
    };
    let layout = &exchangeability.recipe.layout;
    let report = &mut prepared.report;
    let of_gaps = (report.methods.len() > 1).then(|| shared_gaps(layout, data, sample)).flatten();
    let of_label = caveats::of_label(layout, &report.leaders).filter(|_| test.against.is_none());
    report.warnings.splice(0..0, of_gaps.into_iter().chain(of_label));
    Ok(prepared)
}

fn of_bases(task: &Task, exchangeability: &Exchangeability, choice: Choice) -> Result<PreparedTest> {
    let recipe = &exchangeability.recipe;
    let (prepared, _) = recipe.prepare_within(&task.inputs.data, &task.sample, exchangeability.within())?;
    task.test.progress.check()?;
    let decomposition = recipe.decompose(&prepared, &[])?;
    task.test.progress.check()?;
    let rows = Rows::of_sample(&prepared, exchangeability, decomposition.sets.len(), &task.test.progress)?;
    let columns = columns_of(task, &prepared, &decomposition, &rows)?;
    let subject =
        Subject { prepared: &prepared, decomposition: &decomposition, exchangeability, rows: &rows, columns: &columns };
    if let Some(orders) = task.test.permutations.as_ref().filter(|orders| repeats_rows(orders)) {
        return repeats::prepare(task, &subject, orders);
    }
    let dense = Eigenvalues::new(&subject)?;
    let statistic: Box<dyn SetStatistic> = match columns.problem.selection {
        Some(selection) => Box::new(SparseCriterion::new(&subject, selection, dense)?),
        None => Box::new(dense),
    };
    let mut test = of_statistic(task, &subject, &*statistic, choice)?;
    if rows.clusters.is_none() {
        test.report.warnings.extend(overdispersion(&task.inputs, &prepared, &decomposition)?);
    }
    Ok(test)
}

fn columns_of(task: &Task, prepared: &Prepared, decomposition: &Decomposition, rows: &Rows) -> Result<TestColumns> {
    let training = task.fit.training();
    let ranks = decomposition.ranks();
    if let Some(set) = ranks.iter().zip(&training.ranks).position(|(&rank, &before)| rank == 0 && before > 0) {
        return Err(Error::ExplainedByCovariates { set: training.layout().names[set].clone() });
    }
    let problem = task.fit.problem();
    super::columns::require_components(decomposition, task.fit.n_tested(), &problem)?;
    let methods = methods::choose(task, prepared, &ranks, &rows.strata)?;
    TestColumns::new(task, methods, problem.plain_size(decomposition))
}

fn of_statistic(task: &Task, subject: &Subject, statistic: &dyn SetStatistic, choice: Choice) -> Result<PreparedTest> {
    let Subject { prepared, decomposition, rows, columns, .. } = *subject;
    let steps = columns.steps();
    let are_bases_read = choice.way.is_none() || !steps.is_empty();
    let bases = if are_bases_read { decomposition.rows(prepared)? } else { Array2::zeros((0, 0)) };
    let ways = way_of_each(subject, statistic, &bases, choice)?;

    let given = task.test.permutations.as_ref();
    let of_cases = Null::without_values(ways[0].0, rows, &columns.leaders, given, decomposition.size())?;
    let (read, apart): (Vec<usize>, Vec<usize>) = columns.unstepped().iter().partition(|&&a| ways[a].0 == ways[0].0);
    let are_values_read =
        of_cases.is_none() || !apart.is_empty() || !steps.is_empty() || statistic.tells_columns_apart();
    let sets = if are_values_read { subject.sets(statistic.tells_columns_apart())? } else { Vec::new() };

    let cases: f64 = (0..rows.len()).map(|position| rows.count_at(position)).sum();
    memory::require(3.0 * cases * (steps.len() * SetValues::width(&sets)) as f64, || {
        format!("the residuals of {} later components and candidates", steps.len())
    })?;
    let (mut later, rounds): (Vec<_>, Vec<_>) = map_pieces::<_, _, Result<_>>(steps.iter().copied(), |step| {
        task.test.progress.check()?;
        later_stage(subject, statistic, &bases, &sets, ways[step.component].0, step)
    })?;
    let leaning = |(step, &rounds): (&Step, &usize)| {
        let is_exposed = rounds > 1 && !columns.problem.has_eigenvectors();
        Caveat::of_leverage(subject, &earlier_scores(subject, statistic, &bases, *step).1, is_exposed)
    };
    let chosen = steps.iter().zip(&rounds).filter(|(step, _)| step.index == columns.chosen_index);
    let caveats: Vec<_> = chosen.filter_map(|own| leaning(own).transpose()).collect::<Result<_>>()?;
    drop(bases);

    let null = match of_cases {
        Some(null) => null,
        None => SetValues::null(&sets, ways[0].0, rows, &columns.leaders, Beyond::Nothing)?,
    };
    let mut first = statistic.first_stages(subject, &null, &sets, &read)?;
    // The fit's scores lean on its large rows, so evened rows still hold some of the earlier factors. Their own
    // eigenvalue of that number is free of those.
    let were_evened = rounds.iter().any(|&rounds| rounds > 0) && columns.problem.has_eigenvectors();
    if let Some(residuals) = first.residuals.take().filter(|_| were_evened) {
        let evened = eigenvalues_of_residuals(columns, &residuals)?;
        for ((stage, step), _) in later.iter_mut().zip(&steps).zip(&rounds).filter(|(_, rounds)| **rounds > 0) {
            stage.ceiling = stage.ceiling.min(evened[step.index][step.component]);
        }
    }
    if let Some(&component) = apart.first() {
        let null = SetValues::null(&sets, ways[component].0, rows, &columns.leaders, Beyond::Nothing)?;
        first.stages.extend(stages_of_residuals(columns, &null, &sets, &apart, false)?.stages);
    }
    let report = Report {
        methods: columns.methods.clone(),
        ways,
        leaders: columns.leaders.clone(),
        n_strata: rows.strata.count,
        has_covariates: subject.exchangeability.recipe.regress,
        arrangements: null.arrangements,
        warnings: rows.warnings.clone(),
        caveats: caveats.into_iter().chain(Caveat::of_drift(&null)).collect(),
    };
    task.of_stages(first, later, columns, report)
}

/// The chosen ridge decides for all. A restricted eigenvalue is so conservative that it can share the way of the
/// first, but a singular value, which is restricted on both sides, is not.
fn way_of_each(
    subject: &Subject,
    statistic: &dyn SetStatistic,
    bases: &Array2<f64>,
    choice: Choice,
) -> Result<Vec<(Way, SchemeReason)>> {
    let settle = |component: usize, choice: Choice| {
        let step = Step { index: subject.columns.chosen_index, component };
        Ok((choice.or_by_sizes(|| statistic.dense().has_uneven_rows(subject, bases, step))?, choice.reason))
    };
    let layout = subject.prepared.layout;
    // Categories have no noise level of their own for a strong component to hide.
    let has_numbers = layout.blocks_in(&layout.sets[RESPONSES]).any(|block| block.is_numeric());
    let is_two_sided = subject.columns.problem.is_singular() && has_numbers;
    let first = settle(0, choice)?;
    // What is left of a label varies with the earlier scores, so only flips suit it.
    let keeps_ties = subject.columns.problem.coupling.links_within(&subject.columns.leaders);
    let later = if statistic.leaves_no_scores() && !keeps_ties { choice } else { choice.after_linked_scores() };
    let own = |(component, &method): (usize, &Method)| match method {
        Method::Stepwise if component > 0 => settle(component, later),
        _ if component > 0 && is_two_sided => settle(component, choice.after_restricted(first.0)),
        _ => Ok(first),
    };
    subject.columns.methods.iter().enumerate().map(own).collect()
}

/// Each set's scores on the components before a `step`, and their sum.
fn earlier_scores(
    subject: &Subject,
    statistic: &dyn SetStatistic,
    bases: &Array2<f64>,
    step: Step,
) -> (Vec<Array2<f64>>, Array2<f64>) {
    let weights = statistic.earlier(step.index);
    // Sparse weights may run out of components at some candidates.
    let weights: ArrayView2<f64> = weights.slice(s![.., ..step.component.min(weights.ncols())]);
    (subject.decomposition.set_scores(bases, &weights), crate::linalg::product(bases, &weights))
}

/// With how often its rows were evened out.
fn later_stage(
    subject: &Subject,
    statistic: &dyn SetStatistic,
    bases: &Array2<f64>,
    sets: &[SetValues],
    way: Way,
    step: Step,
) -> Result<(LaterStage, usize)> {
    let columns = subject.columns;
    let (scores, total) = earlier_scores(subject, statistic, bases, step);
    let linked = columns.problem.coupling.linked_sums(&scores);
    let remainders = statistic.remainders(subject, sets, &linked, step)?;
    // Residuals from different regressors have other cross-products than the remainders. Either of the
    // two alone can be large by chance, so the smaller counts.
    let (beyond, ceiling) = if statistic.leaves_no_scores() {
        (Beyond::Shared(total), f64::INFINITY)
    } else {
        (Beyond::Linked { by_set: linked, total }, statistic.plain_value(subject, bases, &remainders)?)
    };
    let null = SetValues::null(&remainders.sets, way, subject.rows, &columns.leaders, beyond)?;
    let stage = statistic.later_stage(subject, &null, &remainders)?;
    Ok((LaterStage { stage, column: columns.column(step), ceiling }, null.evening_rounds()))
}
