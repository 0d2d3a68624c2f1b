"""One small job for each kernel that plain sets do not reach. The sizes are odd, so that vectors have padding."""

import warnings
from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist

import gcano
from literal import answers, related


def jobs():
    """Calls that take a number of resamples and the options of a run, by name."""
    rng = np.random.default_rng(0)
    wide, (x, y) = related(rng, 37, [45, 51, 43], 2, 0.5), related(rng, 43, [3, 7], strength=0.5)
    counts = rng.poisson(9 * np.exp(0.2 * y.clip(-3, 3)))
    distances = gcano.Distances(pdist(counts, "braycurtis"))
    fits = {
        "pls": gcano.pls(wide),
        "star": gcano.gcca(wide, design=0, ridge=0.5),
        "mfa": gcano.mfa(wide),
        "sparse": gcano.sparse_gcca(wide, keep=5),
        "tuned sparse": gcano.sparse_gcca(wide[:2], n_components=1),
        "specific": gcano.mca(answers(rng, 61, 5), exclude={0: 1}),
        "many items": gcano.mca(answers(rng, 29, 71)),
        "many columns": gcano.ca(sparse.csr_matrix(1 + rng.poisson(2, (5, 301)))),
        "one wide set": gcano.gcca(related(rng, 261, [403, 3]), ridge=99),
        "cca": gcano.ca(counts, constraints=x),
    }
    terms = {"rda": gcano.rda(x, y), "cca": fits["cca"], "distances": gcano.rda(x, distances)}
    return {
        **{f"test of {name}": fit.permutation_test for name, fit in fits.items()},
        **{f"bootstrap of {name}": fit.bootstrap for name, fit in fits.items()},
        **{
            f"{scheme}s of terms of {name}": partial(fit.test_terms, scheme=scheme)
            for name, fit in terms.items()
            for scheme in ("shuffle", "flip")
        },
    }


def replicates(**options):
    """A test of terms keeps no null, so it runs long enough for its p-values to show a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gcano.DataWarning)
        found = [job(499 if "terms" in name else 11, seed=0, **options) for name, job in jobs().items()]
    return [
        one.weights.replicates if isinstance(one, gcano.BootstrapResult) else getattr(one, "null", one.pvalues)
        for one in found
    ]
