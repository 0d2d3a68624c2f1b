//! What three experts' ratings of six wines have in common (Abdi and Valentin 2007).

use gcano::{Bootstrap, CrossValidation, Data, Folds, Gcca, PermutationTest, Quantity, Set};
use ndarray::{array, s};

fn main() -> gcano::Result<()> {
    let ratings = array![
        [1, 6, 7, 2, 5, 7, 6, 3, 6, 7],
        [5, 3, 2, 4, 4, 4, 2, 4, 4, 3],
        [6, 1, 1, 5, 2, 1, 1, 7, 1, 1],
        [7, 1, 2, 7, 2, 1, 2, 2, 2, 2],
        [2, 5, 4, 3, 5, 6, 5, 2, 6, 6],
        [3, 4, 4, 3, 5, 4, 5, 1, 7, 5],
    ];
    let data = Data::new([
        Set::numeric("expert 1", ratings.slice(s![.., ..3])),
        Set::numeric("expert 2", ratings.slice(s![.., 3..7])),
        Set::numeric("expert 3", ratings.slice(s![.., 7..])),
    ]);

    let fit = Gcca::new().components(2).ridge(10.0).fit(&data)?;
    let test = PermutationTest::new(9999).seed(0).run(&fit, &data)?;
    println!("eigenvalues {:.4}, p-values {:.4}", fit.eigenvalues(), test.pvalues);
    assert_eq!(test.n_significant(0.05), 1);

    let bootstrap = Bootstrap::new(1000).seed(0).run(&fit, &data)?;
    let errors = bootstrap.estimate(Quantity::Weights, None)?.summary()?.std_error;
    println!("standard errors of the first weights {:.3}", errors.column(0));

    let tuned = CrossValidation::new().folds(Folds::LeaveOneOut).run(&fit, &data)?;
    println!("best ridge {:.3}", tuned.best_fit.ridges()[0]);
    Ok(())
}
