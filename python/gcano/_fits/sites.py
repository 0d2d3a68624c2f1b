"""The fits of ca with descriptors, and of rda with distances."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NoReturn

from gcano._fits.bootstrap import BootstrapResult
from gcano._fits.permutation import PermutationResult
from gcano._fits.redundancy import RedundancyFit
from gcano._fits.validation import CrossValidationResult
from gcano._types import DrawnUnit, RidgeGrid, Unit

_OF_COLUMNS = ("column_coordinates", "column_contributions", "column_cos2", "coefficients", "covariate_coefficients")


class ConstrainedCAFit(RedundancyFit):
    """The result of ``ca`` with ``constraints`` or ``covariates``: canonical correspondence analysis.

    ``row_coordinates`` are the principal coordinates that the descriptors give the rows, and ``column_coordinates`` the
    standard ones of the columns. ``predict`` gives the profile of a row. It resamples rows, so cells may be fractions.
    """

    def permutation_test(
        self, n_resamples: int = 9999, *, unit: Unit | None = None, **options: Any
    ) -> PermutationResult:
        """Test the fitted components in turn.

        Parameters
        ----------
        unit
            By default the table's "rows". "cases" takes every count as independent, which those at sites are not.
        n_resamples, **options
            As in ``Fit.permutation_test``.

        Returns
        -------
        PermutationResult
            As for any fit.
        """
        return super().permutation_test(n_resamples, unit=unit, **options)

    def bootstrap(self, n_resamples: int = 1000, *, unit: DrawnUnit | None = None, **options: Any) -> BootstrapResult:
        """Draw rows with replacement, and fit again.

        Parameters
        ----------
        unit
            By default the table's "rows". "cases" takes every count as independent, which those at sites are not.
        n_resamples, **options
            As in ``Fit.bootstrap``.

        Returns
        -------
        BootstrapResult
            As for any fit.
        """
        return super().bootstrap(n_resamples, unit=unit, **options)

    def cross_validate(
        self, ridges: RidgeGrid | None = None, *, unit: Unit | None = None, **options: Any
    ) -> CrossValidationResult:
        """Choose the ridge and the number of components, by how well the profiles of held-out rows are predicted.

        Parameters
        ----------
        unit
            By default the table's "rows". "cases" takes every count as independent, which those at sites are not.
        ridges, **options
            As in ``Fit.cross_validate``.

        Returns
        -------
        CrossValidationResult
            As for any fit.
        """
        return super().cross_validate(ridges, unit=unit, **options)


class DistanceFit(RedundancyFit):
    """The result of ``rda`` with ``Distances``. They have no columns, so it has no coefficients or predictions."""

    def _by_column(self, name: str) -> NoReturn:
        raise AttributeError(f"distances have no columns, and so no {name}; see site_coordinates and supplementary")

    def _columns(self, principal: bool) -> NoReturn:
        raise ValueError("distances have no columns; place variables among the rows with supplementary")

    def _axes(self) -> dict[str, Sequence[Any]]:
        return {name: axes for name, axes in super()._axes().items() if name not in _OF_COLUMNS}
