//! Reasons to doubt that a p-value answers the user's question.

use ndarray::{Array2, Axis, s};

use super::Task;
use super::subject::Subject;
use crate::data::Layout;
use crate::estimator::Decomposed;
use crate::inference::null::Null;
use crate::linalg::{column_squares, orthonormal_basis, product, scale_rows};
use crate::{Result, Warning};

/// The p-value up to which a component is taken as found.
pub(crate) const FOUND: f64 = 0.05;
/// Past this leverage of one row on the earlier scores, a later component is found too often.
const MOST_LEVERAGE: f64 = 0.4;
/// With fewer rows, some row has such a leverage as a matter of course.
const FEWEST_ROWS: usize = 20;
/// Scores of which the tested components hold less than this share are those of another component.
const LEAST_SHARE: f64 = 0.5;

/// A warning that matters only if a component, counted from 0, is found.
pub(crate) struct Caveat {
    component: usize,
    warning: Warning,
}

impl Caveat {
    /// Of the component after those with these summed `scores`, if they lean on one row. Any leaning counts
    /// where it `is_exposed` by rows that had to be evened out.
    pub(super) fn of_leverage(subject: &Subject, scores: &Array2<f64>, is_exposed: bool) -> Result<Option<Self>> {
        let rows = subject.rows;
        let squares = column_squares(&orthonormal_basis(&scale_rows(scores, &subject.weights()?.sqrt()))?.t());
        let leverages = squares.iter().enumerate().map(|(position, share)| (position, share / rows.count_at(position)));
        let (position, leverage) = leverages.fold((0, 0.0), |most, next| if next.1 > most.1 { next } else { most });
        let component = scores.ncols();
        let row = subject.prepared.sample()?.1.row(position);
        let warning = Warning::LeaningScores { component: component + 1, row, leverage };
        Ok((is_exposed || (leverage > MOST_LEVERAGE && rows.len() >= FEWEST_ROWS))
            .then_some(Self { component, warning }))
    }

    /// Drifting sets leave few patterns to flip, and the earlier components take those.
    pub(super) fn of_drift(null: &Null) -> Option<Self> {
        null.drifts().then_some(Self { component: 1, warning: Warning::Drift })
    }

    /// The first among `caveats` whose component has been found.
    pub(crate) fn first_that_matters(caveats: Vec<Self>, pvalues: &[f64]) -> Option<Warning> {
        caveats
            .into_iter()
            .find(|caveat| pvalues.get(caveat.component).is_some_and(|&p| p <= FOUND))
            .map(|caveat| caveat.warning)
    }
}

/// Warns if there is one set of labels, and the test also breaks the ties between other sets.
pub(super) fn of_label(layout: &Layout, leaders: &[usize]) -> Option<Warning> {
    let (labels, tables): (Vec<usize>, Vec<usize>) = (0..leaders.len()).partition(|&set| layout.item(set).is_some());
    let &[label] = &labels[..] else { return None };
    let are_moved_apart = tables.iter().any(|&table| leaders[table] != leaders[tables[0]]);
    are_moved_apart.then(|| Warning::UntestedLabel { set: layout.names[label].clone() })
}

/// Strata take their means out of the sets, so a test finds its components anew. Warns if one that is
/// found is not the fit's component of that number.
pub(crate) fn of_other_components(task: &Task, pvalues: &[f64]) -> Result<Option<Warning>> {
    let Task { fit, inputs, sample, grouping, .. } = task;
    let found = pvalues.iter().take_while(|&&p| p <= FOUND).count();
    if found == 0 || grouping.strata.count == 1 {
        return Ok(None);
    }
    let recipe = &fit.training().recipe;
    let (prepared, _) = recipe.prepare_within(&inputs.data, sample, Some(&grouping.strata))?;
    let decomposition = recipe.decompose(&prepared, &[])?;
    let within = Decomposed { inputs, prepared: &prepared, decomposition: &decomposition };
    let Some(tested) = fit.estimates_of(within, &fit.ridges())? else { return Ok(None) };
    let roots = prepared.roots()?;
    let scores = |weights: &Array2<f64>| {
        let rows = sample.rows(0..sample.len());
        let layout = prepared.layout;
        let columns = 0..weights.nrows();
        let weights = weights.slice(s![.., ..found]).to_owned();
        scale_rows(&prepared.preparation.project_rows(layout, &inputs.data, rows, columns, &weights), &roots)
    };
    let own = scores(&fit.estimates().stack[0]);
    let held = product(&orthonormal_basis(&scores(&tested.stack[0]))?.t(), &own).pow2().sum_axis(Axis(0));
    let other = held.iter().zip(column_squares(&own)).position(|(&held, all)| held <= LEAST_SHARE * all);
    Ok(other.map(|component| Warning::OtherComponent { component: component + 1 }))
}
