"""Find what several sets of variables have in common, and say how sure that is."""

from gcano import _core, datasets, linalg
from gcano._fits.bootstrap import BootstrapResult, Estimate
from gcano._fits.classical import ChiSquare, WilksTest
from gcano._fits.correspondence import CAFit
from gcano._fits.dispersion import DispersionResult, test_dispersion
from gcano._fits.estimators import cca, gcca, mca, mfa, pls, sparse_gcca
from gcano._fits.fit import Fit
from gcano._fits.mfa import MFAFit
from gcano._fits.multiset import MultisetFit
from gcano._fits.partition import VariancePartition, partition_variance
from gcano._fits.permutation import PermutationResult
from gcano._fits.principal import PCAFit, PCoAFit, pca, pcoa
from gcano._fits.redundancy import RedundancyFit
from gcano._fits.regressions import ca, nsca, rda
from gcano._fits.replication import ValidationResult
from gcano._fits.sampling import SamplingStudyResult
from gcano._fits.screen import ScreenResult, screen
from gcano._fits.sites import ConstrainedCAFit, DistanceFit
from gcano._fits.sparse import SparseFit
from gcano._fits.structure import KPLResult, PairwiseCorrelations, burt_table, kpl, pairwise_correlations
from gcano._fits.supplementary import Supplementary
from gcano._fits.supplementary_test import SupplementaryTest
from gcano._fits.terms import PairsResult, TermsResult
from gcano._fits.validation import CrossValidationResult
from gcano._input.cross_products import CrossProducts
from gcano._input.distances import Distances
from gcano._input.schema import Label
from gcano._input.spline import Spline
from gcano._input.study import Study
from gcano._options import DataWarning
from gcano.linalg import difference_penalty

__version__: str = _core.VERSION

__all__ = [
    "BootstrapResult",
    "CAFit",
    "ChiSquare",
    "ConstrainedCAFit",
    "CrossProducts",
    "CrossValidationResult",
    "DataWarning",
    "DispersionResult",
    "DistanceFit",
    "Distances",
    "Estimate",
    "Fit",
    "KPLResult",
    "Label",
    "MFAFit",
    "MultisetFit",
    "PCAFit",
    "PCoAFit",
    "PairsResult",
    "PairwiseCorrelations",
    "PermutationResult",
    "RedundancyFit",
    "SamplingStudyResult",
    "ScreenResult",
    "SparseFit",
    "Spline",
    "Study",
    "Supplementary",
    "SupplementaryTest",
    "TermsResult",
    "ValidationResult",
    "VariancePartition",
    "WilksTest",
    "burt_table",
    "ca",
    "cca",
    "datasets",
    "difference_penalty",
    "gcca",
    "kpl",
    "linalg",
    "mca",
    "mfa",
    "nsca",
    "pairwise_correlations",
    "partition_variance",
    "pca",
    "pcoa",
    "pls",
    "rda",
    "screen",
    "sparse_gcca",
    "test_dispersion",
]

# Pickles name a class by its module, so the private files stay free to move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
del _name
