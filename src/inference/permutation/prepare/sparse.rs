//! The stages of components with sparse weights. All earlier set scores join the covariates.

use ndarray::{Array2, Axis, s};

use super::columns::{Columns, Whitening};
use super::flipped::FlippedSets;
use super::shuffled::groups_of_sample;
use super::subject::Subject;
use crate::data::Prepared;
use crate::inference::permutation::kernels::{Moves, Stage};
use crate::inference::permutation::moves::{columns_to_flip, without_noise};
use crate::inference::permutation::{PermutationTest, Scheme};
use crate::linalg::{TheilBasis, map_pieces, side_by_side};
use crate::problem::SetColumns;
use crate::resample::{Groups, Signs};
use crate::whitening::{Basis, Decomposition, regressors};
use crate::{Error, Result, memory};

/// Gives each candidate's whitening the scores of its earlier components.
pub(super) fn add_earlier(
    columns: &Columns,
    prepared: &Prepared,
    decomposition: &Decomposition,
    whitenings: &mut [Whitening],
) -> Result<()> {
    let (sets, count) = (&decomposition.sets, columns.count() - 1);
    if count == 0 || columns.problem.selection.is_none() {
        return Ok(());
    }
    for (whitening, found) in
        whitenings.iter_mut().zip(columns.problem.sparse_components(prepared, decomposition, &columns.grid, count)?)
    {
        whitening.earlier = Array2::zeros((decomposition.size(), found.associations.len() * sets.len()));
        for (index, mut target) in whitening.earlier.columns_mut().into_iter().enumerate() {
            let set = sets[index % sets.len()].clone();
            target.slice_mut(s![set.clone()]).assign(&found.coefficients.slice(s![set, index / sets.len()]));
        }
    }
    Ok(())
}

/// One stage for the first component at all candidates, and one for each later component at each.
pub(super) fn stages(
    test: &PermutationTest,
    subject: &Subject,
    schemes: &[Scheme],
    flipped: Option<&FlippedSets>,
) -> Result<Vec<Stage>> {
    let Subject { prepared, decomposition, columns, .. } = subject;
    let (all, sample): (Vec<usize>, _) = ((0..columns.grid.len()).collect(), prepared.sample()?.1);
    let later = (1..schemes.len()).flat_map(|a| all.chunks(1).map(move |index| (index, a)));
    let wanted: Vec<(&[usize], usize)> = [(&all[..], 0)].into_iter().chain(later).collect();
    let width = (3 * wanted.len() + 8) * prepared.layout.main_columns().len();
    memory::require(sample.total() * width as f64, || {
        format!("the residuals of {} sparse components and candidates", wanted.len())
    })?;
    let rows = decomposition.rows(prepared)?;
    map_pieces(wanted, |(indices, a)| {
        test.progress.check()?;
        let [_, scores] = subject.without_earlier(&rows, indices[0], a)?;
        let (sets, moves) = match flipped.filter(|_| schemes[a] == Scheme::Flip) {
            Some(sets) => flipped_residuals(sets, &scores)?,
            None => shuffled_residuals(test, subject, &scores)?,
        };
        let selection = columns.problem.selection.expect("the weights are sparse");
        let limits = |&index: &usize| {
            (columns.column(index, a), selection.limits(&columns.grid[index], sets.iter().map(Array2::ncols)))
        };
        let set = |values: &Array2<f64>| {
            let values = values / columns.plain_size;
            let (basis, rows) = Basis::of_matrix(&values, None, true)?;
            SetColumns::new(&values, &(rows * basis.sizes()))
        };
        let candidates = indices.iter().map(limits).collect();
        Ok(Stage::of_sparse(
            sets.iter().map(set).collect::<Result<_>>()?,
            columns.problem.coupling.clone(),
            candidates,
            moves,
        ))
    })
}

fn flipped_residuals(
    FlippedSets { rows, sets }: &FlippedSets,
    scores: &Array2<f64>,
) -> Result<(Vec<Array2<f64>>, Moves)> {
    let width = sets.iter().map(|(values, _)| values.ncols()).sum();
    let residuals = rows.given(&scores.select(Axis(0), &rows.positions)).residuals(
        &|set| Ok(sets[set].0.clone()),
        sets.len(),
        width,
    )?;
    let columns = sets.iter().map(|(values, _)| residuals.columns(values)).collect::<Result<_>>()?;
    Ok((columns, Moves::Flips(Signs::new(&residuals.units))))
}

fn shuffled_residuals(
    test: &PermutationTest,
    subject: &Subject,
    scores: &Array2<f64>,
) -> Result<(Vec<Array2<f64>>, Moves)> {
    let Subject { prepared, decomposition, exchangeability, columns, .. } = subject;
    let cases = prepared.sample()?.1.cases(prepared.layout.width())?;
    let own =
        |basis| Ok(columns_to_flip(prepared, basis, true, &cases)?.mapv_into(|x| if x.is_nan() { 0.0 } else { x }));
    let sets: Vec<Array2<f64>> = decomposition.bases.iter().map(own).collect::<Result<_>>()?;
    if scores.ncols() == 0 && !exchangeability.recipe.regress {
        let groups = groups_of_sample(test, prepared, exchangeability, columns)?.0;
        return Ok((sets, Moves::Shuffles(groups.iter().map(|groups| Groups::new(&groups.select(&cases))).collect())));
    }
    if prepared.layout.has_gaps() {
        let remedy = "use scheme=\"flip\" or \"auto\"";
        return Err(Error::NoValidScheme { combination: "shuffles of later sparse components with gaps", remedy });
    }
    let all = side_by_side(scores.nrows(), &[regressors(prepared, &exchangeability.strata)?.view(), scores.view()]);
    let basis = TheilBasis::new(&all.select(Axis(0), &cases))?;
    if basis.kept().is_empty() {
        return Err(Error::mismatch("the earlier components leave no row to shuffle; fit fewer"));
    }
    let moves = Moves::Shuffles(vec![Groups::new(&exchangeability.kept_groups(&cases, &basis)?); sets.len()]);
    Ok((sets.iter().map(|values| without_noise(basis.residuals(values), values)).collect(), moves))
}
