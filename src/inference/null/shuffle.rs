//! Shuffles: of the cases as they are, or, where regressors have tied them together, of Theil's residuals.

use ndarray::Array2;

use super::given::check_permutations;
use super::theil::rows_to_drop;
use super::{Arrangements, Beyond, Lack, Motion, Moving, Request, Rows, Transform, moving_sets};
use crate::data::Labelling;
use crate::linalg::{TheilBasis, row_major};
use crate::remedy::Remedy;
use crate::resample::Groups;
use crate::{Error, Result};

pub(super) fn prepare(rows: &Rows, request: &Request) -> Result<(Moving, Arrangements)> {
    if moves_cases(rows, request) { of_cases(rows, request) } else { of_residuals(rows, request) }
}

/// Centring within strata leaves their rows exchangeable. A regression does not.
pub(super) fn moves_cases(rows: &Rows, request: &Request) -> bool {
    let has_regressors = rows.covariates.ncols() > 0 || !matches!(request.beyond, Beyond::Nothing);
    !rows.is_contrasted && (request.regresses_again || !has_regressors)
}

fn of_cases(rows: &Rows, request: &Request) -> Result<(Moving, Arrangements)> {
    let leaders = request.leaders;
    let shared = if request.given.is_some() { &rows.strata } else { &rows.groups };
    let mut groups = rows.groups_by_set(shared, leaders.len());
    // Sets that move together must keep the gaps of each in place.
    for (set, &leader) in leaders.iter().enumerate().filter(|(set, leader)| set != *leader) {
        groups[leader] = groups[leader].clone().crossed(&groups[set]);
    }
    if let Some(given) = request.given {
        let cases = rows.cases(groups.len())?;
        let by_case: Vec<_> = groups[1..].iter().map(|groups| groups.select(&cases).labels).collect();
        check_permutations(given, &by_case.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
    }
    let arrangements = distinct_shuffles(rows, &groups, leaders);
    Ok((Moving::Cases(groups), arrangements))
}

/// To exchange equal rows changes nothing.
fn distinct_shuffles(rows: &Rows, groups: &[Labelling], leaders: &[usize]) -> Arrangements {
    let of_group = |leader: usize, within: &Labelling| {
        let mut members = (leader..leaders.len()).filter(|&set| leaders[set] == leader);
        let equals =
            members.try_fold(within.clone(), |equals, set| Some(equals.crossed(rows.equals.get(set)?.as_ref()?)));
        Arrangements::of_shuffles(within, equals.as_ref(), |position| rows.count_at(position))
    };
    match moving_sets(leaders).collect::<Vec<_>>()[..] {
        // With two sides, it is all one which of them moves.
        [only] => of_group(only, &groups[only]).or_fewer(of_group(0, &groups[only])),
        ref several => several.iter().map(|&set| of_group(set, &groups[set])).product(),
    }
}

fn of_residuals(rows: &Rows, request: &Request) -> Result<(Moving, Arrangements)> {
    if rows.lacks.iter().any(|&lack| lack != Lack::Nothing) {
        let remedy = Remedy::Flip.words();
        return Err(Error::NoValidScheme { combination: "shuffles of later sparse components with gaps", remedy });
    }
    let positions = rows.cases(4 * request.width)?;
    let with = |more: &Array2<f64>| rows.regressors(Some(more.view()), &positions);
    let bases = match &request.beyond {
        Beyond::Nothing => vec![TheilBasis::new(&rows.regressors(None, &positions)?)?],
        Beyond::Shared(columns) => vec![TheilBasis::new(&with(columns)?)?],
        Beyond::Linked { by_set, total } => {
            let own = by_set.iter().map(with).collect::<Result<Vec<_>>>()?;
            let all: Vec<usize> = (0..positions.len()).collect();
            let dropped = rows_to_drop(&with(total)?, &own, &all)?.expect("all rows are complete");
            own.iter().map(|own| TheilBasis::dropping(own, dropped.clone())).collect::<Result<_>>()?
        }
    };
    if bases[0].kept().is_empty() {
        return Err(Error::mismatch("the covariates and earlier components leave no row to shuffle; fit fewer"));
    }
    let groups = rows.groups.select(&positions).select(bases[0].kept());
    if (rows.strata.count > 1 || rows.is_contrasted) && groups.count == groups.labels.len() {
        let remedy = Remedy::FewerStrata.words();
        return Err(Error::NoValidScheme { combination: "Theil's residuals in strata this small", remedy });
    }
    let arrangements = moving_sets(request.leaders).map(|_| Arrangements::of_shuffles(&groups, None, |_| 1.0));
    let motion = Motion::Shuffles(vec![Groups::new(&groups); request.leaders.len()]);
    Ok((Moving::Residuals { positions, transform: Box::new(EvenResiduals(bases)), motion }, arrangements.product()))
}

/// Theil's residuals of rows that are all alike. It has one basis for all sets, or one for each.
struct EvenResiduals(Vec<TheilBasis>);

impl Transform for EvenResiduals {
    fn of(&self, set: usize, values: &Array2<f64>) -> Result<Array2<f64>> {
        Ok(self.0[set.min(self.0.len() - 1)].residuals(values))
    }

    fn keeps_products(&self) -> bool {
        true
    }

    fn kept(&self) -> Option<&[usize]> {
        Some(self.0[0].kept())
    }

    fn of_gram(&self, gram: &Array2<f64>) -> Result<Array2<f64>> {
        self.of(0, &row_major(self.of(0, gram)?.reversed_axes()))
    }
}
