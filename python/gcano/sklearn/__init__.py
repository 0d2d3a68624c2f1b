"""Estimators for scikit-learn's pipelines and searches. Needs the extra ``sklearn``."""

from gcano._options import require_extra

require_extra("sklearn", "sklearn")

from gcano.sklearn._classifier import GCCAClassifier  # noqa: E402
from gcano.sklearn._one_table import GCCA, MCA, MFA, SparseGCCA  # noqa: E402
from gcano.sklearn._two_tables import CCA, PLS, RDA  # noqa: E402

__all__ = ["CCA", "GCCA", "MCA", "MFA", "PLS", "RDA", "GCCAClassifier", "SparseGCCA"]

# Pickles name a class by its module, so the private files stay free to move.
for _name in __all__:
    globals()[_name].__module__ = __name__
del _name
