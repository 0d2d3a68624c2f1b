//! The slow reference: moves the rows of the data themselves, and fits them again from the start.

use ndarray::{Array2, Axis, concatenate};

use crate::inference::null::{Exchangeability, Null, Request, Rows, Way};
use crate::inference::statistics::values_of_set;
use crate::inference::{PermutationTest, Scheme};
use crate::resample::{Order, Stream};
use crate::{Data, Fit, Set};

/// What `statistic` gives for each replicate of a `test` of the first component. It gets the moved sets, prepared
/// but not whitened, as numbers that must be neither centred nor scaled again.
pub(super) fn null_of(
    test: &PermutationTest,
    fit: &impl Fit,
    data: &Data,
    statistic: impl Fn(&Data) -> f64,
) -> Vec<f64> {
    let fit = fit.erase();
    let fit = fit.estimator();
    let task = test.task(fit, data).unwrap();
    let exchangeability = Exchangeability::new(&fit.training().recipe, data, &task.sample, &task.grouping).unwrap();
    let (prepared, _) = exchangeability.recipe.prepare_within(data, &task.sample, exchangeability.within()).unwrap();
    let bases = exchangeability.recipe.bases(&prepared, &[]).unwrap();
    let rows = Rows::of_sample(&prepared, &exchangeability, bases.len(), &test.progress).unwrap();
    let sets = |set: usize| values_of_set(&prepared, &bases[set], true);
    let leaders = test.leaders(&fit.problem()).unwrap();
    let way = if test.scheme == Scheme::Flip { Way::Flip } else { Way::Shuffle };
    let null = Null::new(way, &rows, &Request::new(&sets, prepared.layout.width(), &leaders)).unwrap();
    let sets: Vec<Array2<f64>> = (0..bases.len()).map(|set| null.columns(set, &sets(set).unwrap()).unwrap()).collect();
    let moves = null.moves().unwrap();

    let identity: Vec<u32> = (0..sets[0].nrows() as u32).collect();
    let replicate = |replicate: usize| {
        let mut stream = Order::Drawn(Stream::new(task.seed, replicate));
        let mut orders = vec![identity.clone(); sets.len()];
        for (set, &leader) in leaders.iter().enumerate().skip(1) {
            orders[set] = orders[leader].clone();
            if leader == set {
                moves.arrange(&mut stream, set, &identity, &mut orders[set], &mut Vec::new());
            }
        }
        let moved = |(set, (values, order)): (usize, (&Array2<f64>, &Vec<u32>))| {
            let order: Vec<usize> = order.iter().map(|&row| row as usize).collect();
            // Over their negatives the rows have the mean 0, and so keep their cross-products in any fit.
            Set::numeric(
                format!("set {set}"),
                over_negatives(&over_negatives(values).select(Axis(0), &order)) / 2f64.sqrt(),
            )
        };
        statistic(&Data::new(sets.iter().zip(&orders).enumerate().map(moved)))
    };
    (0..test.n_resamples).map(replicate).collect()
}

fn over_negatives(values: &Array2<f64>) -> Array2<f64> {
    concatenate![Axis(0), values.view(), (-values).view()]
}
