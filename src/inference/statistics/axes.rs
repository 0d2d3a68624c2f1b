//! Tests the axes of a regression, each restricted to what the earlier ones leave of the responses.

use ndarray::{Array2, s};

use super::regression::Model;
use super::{PreparedTest, Report, Task};
use crate::inference::kernels::{AxesAtRidge, Responses, Stage, Statistic, Strips};
use crate::inference::null::{Choice, Way, gaps_as_zeros};
use crate::inference::{Method, Plan};
use crate::linalg::kernels::Panel;
use crate::linalg::{column_squares, eigh, product, ratio, scale_rows, side_by_side, svd};
use crate::remedy::Remedy;
use crate::{Error, Result};

/// The leading axes at one ridge, as columns.
struct Axes {
    /// In the space of the predictors.
    scores: Array2<f64>,
    /// What each takes of the responses.
    taken: Array2<f64>,
}

impl Axes {
    fn new(predictors: &Array2<f64>, responses: &Responses, ridge: f64, count: usize) -> Result<Self> {
        let own = eigh(&product(&predictors.t(), predictors))?;
        let whitened =
            product(predictors, &own.function(1e3 * own.noise(), |squares| (squares + ridge).sqrt().recip()));
        let image = responses.times(&whitened);
        let found = eigh(&product(&whitened.t(), &image))?;
        let vectors = found.vectors.slice(s![.., ..count]);
        let units = found.values.slice(s![..count]).mapv(|squares| ratio(1.0, squares.max(0.0).sqrt()));
        Ok(Self { scores: product(&whitened, &vectors), taken: product(&image, &vectors) * units })
    }
}

/// The unweighted responses without what some earlier `axes` take.
fn responses_after(model: &Model, axes: &Axes) -> Responses {
    let taken = model.unweighted(&axes.taken);
    match &*model.responses {
        Responses::Gram(gram) => Responses::Gram(gram - &product(&taken, &taken.t())),
        Responses::Columns(values) => {
            let weighted = scale_rows(&gaps_as_zeros(values), &model.roots());
            let directions = product(&weighted.t(), &axes.scores);
            let units = column_squares(&directions).mapv(|squares| ratio(1.0, squares.sqrt()));
            Responses::Columns(values - &product(&taken, &(directions * units).t()))
        }
    }
}

pub(super) fn prepare(task: &Task, model: &Model, choice: Choice) -> Result<PreparedTest> {
    let count = task.fit.n_components();
    if task.test.method == Method::Stepwise && count > 1 {
        let combination = "the stepwise method in prediction";
        return Err(Error::NoValidScheme { combination, remedy: Remedy::AutoMethod.words() });
    }
    let nuisance = model.nuisance(&[])?;
    let rank = model.beyond(&nuisance, model.predictors.view())?.ncols();
    if rank < count {
        return Err(Error::too_few_within(rank, count));
    }
    // Principal axes are no more than the rows, and a ridge treats them as it does the columns.
    let principal = svd(&model.residuals(&nuisance, &scale_rows(&model.predictors, &model.roots())))?.truncated(rank);
    let predictors = principal.u * principal.s;

    let first = choice.or_by_sizes(|| model.has_uneven_rows(&nuisance, &model.predictors, None))?;
    let is_uneven_after = |earlier: usize| {
        let axes = Axes::new(&predictors, &model.centred, task.fit.ridges()[0], earlier)?;
        let scores = model.beyond(&nuisance, model.unweighted(&axes.scores).view())?;
        let nuisance = side_by_side(model.rows.len(), &[nuisance.view(), scores.view()]);
        model.has_uneven_rows(&nuisance, &model.predictors, Some(&axes.taken))
    };
    let later = (1..count).map(|earlier| choice.after_restricted(first).or_by_sizes(|| is_uneven_after(earlier)));
    let ways: Vec<Way> = [Ok(first)].into_iter().chain(later).collect::<Result<_>>()?;

    // Axes share a stage if they share a way. But patterns are evened out, which a strong earlier axis would mislead.
    let is_own = |axis: usize| model.rows.patterns.is_some() && axis > 0;
    let leader_of = |axis: usize| (0..axis).find(|&other| ways[other] == ways[axis] && !is_own(axis)).unwrap_or(axis);
    let stage_of = |leader: usize| -> Result<(Stage, Report)> {
        let (none, columns) = (model.none(), model.unweighted(&predictors));
        let left = is_own(leader).then(|| Axes::new(&predictors, &model.centred, task.fit.ridges()[0], leader));
        let left = left.transpose()?.map(|axes| responses_after(model, &axes));
        let null = model.null_learnt_from(
            left.as_ref().unwrap_or(&model.responses),
            task.test,
            ways[leader],
            none,
            &columns,
        )?;
        let mut moving = model.moving_under(null, &nuisance, columns)?;
        let responses = moving.responses.take().unwrap_or_else(|| (*model.centred).clone().compact());
        let at_ridge = |(index, ridges): (usize, &Vec<f64>)| {
            let axes = Axes::new(&moving.predictors, &responses, ridges[0], count - 1)?;
            let column = |axis: usize| index * (count + 1) + axis;
            Ok(AxesAtRidge {
                ridge: ridges[0],
                earlier: Panel::copy_of(&axes.taken.t()),
                columns: (0..count).map(|axis| (leader_of(axis) == leader).then(|| column(axis))).collect(),
                overall: (leader == 0).then(|| column(count)),
            })
        };
        let by_ridge = task.fit.grid().candidates.iter().enumerate().map(at_ridge).collect::<Result<_>>()?;
        let report = Report::of_pair(count, &moving.null, choice.reason);
        Ok((moving.into_stage(Strips::new(&responses)?, Statistic::Axes(by_ridge))?, report))
    };
    let (stage, mut report) = stage_of(0)?;
    let others = (1..count).filter(|&axis| leader_of(axis) == axis).map(|axis| Ok(stage_of(axis)?.0));
    report.ways = ways.iter().map(|&way| (way, choice.reason)).collect();
    let stages = [Ok(stage)].into_iter().chain(others).collect::<Result<_>>()?;
    let plan = task.plan(stages, task.fit.grid().len() * (count + 1));
    let observed = plan.observed(&task.test.progress)?;
    let scales = observed.chunks(count + 1).flat_map(|own| std::iter::repeat_n(own[0], count).chain([own[0] * own[0]]));
    Ok(PreparedTest { plan: Plan::Stages(plan), scales: scales.collect(), observed, unit: 1.0, report })
}
