"""What three experts' ratings of six wines have in common, and how much of it is real."""

import gcano

fit = gcano.gcca(gcano.datasets.load_wine().data, n_components=2, ridge=10)
print(fit, fit.permutation_test(9999, seed=0), sep="\n\n")
