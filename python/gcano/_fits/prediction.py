"""The methods by which a fit of several sets predicts one from the others."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gcano import _core
from gcano._fits.arguments import position_of
from gcano._fits.fit import Fit
from gcano._input.remedies import NEW_ROWS, explained
from gcano._input.schema import Data
from gcano._input.sets import match_others, read_new
from gcano._input.tables import Table
from gcano._options import flag, word
from gcano._output.axes import Axis, label_axis
from gcano._types import Frame, SetsLike, TableLike, Unknown

F = TypeVar("F", bound="SetPrediction")
# A fit without its rows keeps the sums for predictions only if they are about this few.
_MOST_KEPT_SUMS = 4_000_000


class Request(NamedTuple):
    fit: _core.Fit
    target: int
    new: Data
    unknown: str
    n_jobs: int | None


class SetPrediction(Fit):
    """What predicts one set from the mean scores of any others."""

    # What ``without_data`` summed up before it dropped the rows.
    _kept_predictor: _core.Predictor | None = None

    @cached_property
    def _predictor(self) -> _core.Predictor:
        if self._kept_predictor is not None:
            return self._kept_predictor
        return _core.Predictor.of(self._fit, self._kept_source("predicting a set"), self._n_jobs)

    def without_data(self: F) -> F:
        """Drop the training rows and their labels, to store or share the fit.

        Returns
        -------
        Fit
            A copy that still transforms, predicts and classifies, but has no scores and cannot resample.
        """
        scores, kept = len(self.ranks) * self.n_components, self._kept_predictor
        if scores * (len(self.weights) + scores * len(self.ranks)) <= _MOST_KEPT_SUMS:
            # Rows that are gone or have changed must not keep a fit from being stored.
            with contextlib.suppress(ValueError, MemoryError):
                kept = self._predictor
        return super().without_data()._changed(_kept_predictor=kept)

    def _request(self, key: Hashable, data: Any, covariates: Any, unknown: str) -> tuple[Request, list[Table], Axis]:
        """What the core needs, the tables of the new rows, and the labels of the target's coded columns."""
        target = position_of("set", key, [one.key for one in self._schema.sets])
        schemas, tables = zip(*match_others(self._schema, target, data), strict=True)
        new = read_new(schemas, tables, self._schema, covariates, self._n_jobs)
        axis = label_axis(self.labels[slice(*self._facts.slices[target])])
        is_one_item = len(self._schema.sets[target].columns) == 1 and "level" in axis
        columns = {title: labels for title, labels in axis.items() if title not in ("set", "variable" * is_one_item)}
        return Request(self._fit, target, new, word("unknown", unknown), self._n_jobs), list(tables), columns

    def predict_set(
        self,
        set: Hashable,
        data: SetsLike,
        *,
        covariates: TableLike | None = None,
        unknown: Unknown = "raise",
        as_frame: bool | None = None,
    ) -> Frame:
        """Predict one set by its regression on the mean scores of other sets.

        Parameters
        ----------
        set
            The name or position of the set to predict.
        data
            New rows of the other sets: a dict with any of them, a list of all, or the only other one.
        covariates, unknown
            As in ``transform``.
        as_frame
            Whether to label the result. By default if the set came as a frame with named columns.

        Returns
        -------
        numpy.ndarray or Frame
            The set in its own units. A categorical column has one for each level.

        Examples
        --------
        >>> import gcano
        >>> fit = gcano.cca([1, 2, 3, 4], [2.1, 3.9, 6.1, 7.9])
        >>> fit.predict_set("y", {"x": [5]}).round(1)
        array([[9.9]])
        """
        request, tables, columns = self._request(set, data, covariates, unknown)
        with explained(request.new, NEW_ROWS):
            values = self._predictor.predict(request, False)
        is_labelled = self._schema.sets[request.target].named and self._library is not None
        as_frame = is_labelled if as_frame is None else flag("as_frame", as_frame)
        return self._new_rows(values, tables, columns, request.new.row_labels) if as_frame else values

    def classify(
        self,
        set: Hashable,
        data: SetsLike,
        *,
        probabilities: bool = False,
        covariates: TableLike | None = None,
        unknown: Unknown = "raise",
        as_frame: bool = False,
    ) -> Frame:
        """Predict a set of labels, by linear discriminant analysis in the mean scores of other sets.

        The shares of the labels in the training rows are the priors. A fit that nearly separates its training rows, as
        wide sets with little ridge do, is too sure of new ones. Only the fitted components count, and k labels may need
        k - 1 of them.

        Parameters
        ----------
        set
            The name or position of a set that is one categorical column.
        probabilities
            Whether to give the chance of each label, in the order of ``labels``, in the place of the likeliest.
        data, covariates, unknown
            As in ``predict_set``.
        as_frame
            Whether to label the result.

        Returns
        -------
        numpy.ndarray or Frame
            A label for each row, or their chances, (rows, labels).

        Examples
        --------
        >>> import gcano
        >>> fit = gcano.cca([1, 2, 3, 7, 8, 9], ["low", "low", "low", "high", "high", "high"])
        >>> fit.classify("y", {"x": [2.5, 6]}).tolist()
        ['low', 'high']
        """
        request, tables, columns = self._request(set, data, covariates, unknown)
        with explained(request.new, NEW_ROWS):
            if flag("probabilities", probabilities):
                values: Any = self._predictor.predict(request, True)
            else:
                found = self._predictor.classify(request)
                values = np.array(found, dtype=object if str in map(type, found) else None)
                columns = {"": self._schema.sets[request.target].columns}
        if not flag("as_frame", as_frame):
            return values
        return self._new_rows(values.reshape(len(values), -1), tables, columns, request.new.row_labels)
