//! How each later component is freed of the earlier ones.

use super::Task;
use crate::data::{Labelling, Prepared};
use crate::inference::Method;
use crate::remedy::Remedy;
use crate::{Error, Result};

/// For the components that can be tested, of sets with these `ranks`.
pub(super) fn choose(task: &Task, prepared: &Prepared, ranks: &[usize], strata: &Labelling) -> Result<Vec<Method>> {
    let test = task.test;
    let count = task.fit.n_tested();
    let problem = task.fit.problem();
    // There is nothing to restrict a replicate to.
    if !problem.has_eigenvectors() {
        return match (test.method, test.permutations.is_some() && count > 1) {
            (Method::Restricted, _) => Err(Error::NoValidScheme {
                combination: "the restricted method with sparse weights",
                remedy: Remedy::AutoMethod.words(),
            }),
            (_, true) => Err(Error::NoValidScheme {
                combination: "permutations with later sparse components",
                remedy: "fit one component, or drop permutations",
            }),
            _ => Ok(vec![Method::Stepwise; count]),
        };
    }
    let layout = prepared.layout;
    let least_rank = ranks.iter().copied().min().unwrap_or(0);
    let keeps_ties = problem.coupling.links_within(&test.leaders(&problem)?);
    // A label that moves alone has no other categories to form a horseshoe with.
    let mut must_be_numeric = (0..ranks.len()).filter(|&set| !keeps_ties || test.against != Some(set));
    let are_numeric = must_be_numeric.all(|set| layout.blocks_in(&layout.sets[set]).all(|block| block.is_numeric()));
    let obstacle = |a: usize| match () {
        () if problem.is_singular() => Some("the stepwise method in prediction or correspondence analysis"),
        () if problem.coupling.has_own_blocks => Some("the stepwise method where a component may belong to one set"),
        () if layout.has_gaps() => Some("the stepwise method with passive missing cells"),
        () if !are_numeric => Some("the stepwise method with categorical or spline columns"),
        () if a >= least_rank => Some("the stepwise method past the smallest rank of a set"),
        () => None,
    };
    // Theil's residuals cost each stratum a row.
    let is_worthwhile = test.permutations.is_none() && prepared.preparation.total >= 4.0 * strata.count as f64;
    let choose = |a: usize| match (test.method, obstacle(a)) {
        (Method::Stepwise, Some(_)) if a > 0 && keeps_ties => Ok(Method::Restricted),
        (Method::Stepwise, Some(combination)) if a > 0 => {
            Err(Error::NoValidScheme { combination, remedy: Remedy::RestrictedOrAuto.words() })
        }
        (Method::Auto, None) if is_worthwhile => Ok(Method::Stepwise),
        (Method::Auto, _) => Ok(Method::Restricted),
        (method, _) => Ok(method),
    };
    let mut methods = (0..count).map(choose).collect::<Result<Vec<_>>>()?;
    // Ties that are kept make later eigenvalues of their own. Those mix with the first by chance, so a restricted
    // test would credit them with what the moving set shares with the first.
    if keeps_ties {
        let stepwise = methods[1..].iter().take_while(|&&method| method == Method::Stepwise).count();
        methods.truncate(1 + stepwise);
    }
    Ok(methods)
}
