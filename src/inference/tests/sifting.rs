//! A tuned test, which sifts the replicates at the ridges that were not chosen, against one that computes them all.

use super::{numeric, stages_of};
use crate::inference::{PermutationTest, Scheme};
use crate::{CrossValidation, Gcca};

#[test]
fn sifting_gives_the_pvalues_of_all_values() {
    let data = numeric(20, &[24; 8]);
    let tuning = CrossValidation::new().ridges([0.1, 3.0, 90.0]).seed(0);
    let fit = tuning.run(&Gcca::new().fit(&data).unwrap(), &data).unwrap().best_fit;
    for scheme in [Scheme::Shuffle, Scheme::Flip] {
        // More than the first wave, which is computed in full.
        let sifted = PermutationTest::new(70).scheme(scheme).seed(1);
        assert!(stages_of(&sifted, &fit, &data).siftable_columns().len() >= 4);
        let whole = PermutationTest { sifts: false, ..sifted.clone() };
        let [sifted, whole] = [sifted, whole].map(|test| test.run(&fit, &data).unwrap());
        assert!(whole.pvalues[1] > 0.05 && whole.pvalues[1] < 1.0, "a cut at either end would prove little");
        assert_eq!((sifted.pvalues, sifted.overall_pvalue), (whole.pvalues, whole.overall_pvalue));
    }
}
