"""The way from a call's data and options to its fit."""

from __future__ import annotations

from typing import Any, TypeVar

from gcano import _core
from gcano._fits.fit import Fit
from gcano._fits.options import FitOptions
from gcano._fits.redundancy import RedundancyFit
from gcano._input.cross_products import CrossProducts
from gcano._input.distances import Distances, warn_if_distances
from gcano._input.joining import refuse_outer
from gcano._input.remedies import NO_MISSING, explained
from gcano._input.schema import Block, Data, Schema, Set
from gcano._input.source import ReadOptions, Source, read_source
from gcano._input.study import study_of_rows
from gcano._messages import naming_rows
from gcano._options import jobs, warn, word

F = TypeVar("F", bound=Fit)


def pair(x: Any, y: Any) -> Any:
    if isinstance(x, CrossProducts) != (y is None):
        raise TypeError("pass both x and y, or CrossProducts of the two alone")
    return x if y is None else {"x": x, "y": y}


def read_prediction(sets: Any, options: ReadOptions, y_transform: str | None) -> tuple[Source, Schema]:
    """The last of ``sets`` holds the responses."""
    refuse_outer(options.join)
    key, y = [*sets.items()][-1] if isinstance(sets, dict) else (None, None)
    if isinstance(y, Distances):
        if y_transform is not None:
            raise ValueError("y_transform does not apply to Distances; transform the table before you compute them")
        sets = {**sets, key: y._as_set(as_responses=True)}
    source, schema = read_source(sets, options)
    if isinstance(source, Data) and not isinstance(y, Distances):
        warn_if_distances(source.sets[-1])
    if y_transform is None:
        return source, schema
    if not isinstance(source, Data):
        raise ValueError("y_transform needs the rows in memory; for Dask or chunks, transform y beforehand")
    with naming_rows(source.row_labels):
        cells = _core.transform_rows(source.sets[-1], word("y_transform", y_transform))
    responses = Set(source.sets[-1].name, [Block([str(name) for name in schema.sets[-1].columns], cells)])
    return source._replace(sets=[*source.sets[:-1], responses]), schema


def fit_sets(kind: type[F], data: Any, options: FitOptions, default_coding: str | None = None) -> F:
    return fitted(kind, *read_source(data, options, default_coding), options)


def fitted(kind: type[F], source: Source, schema: Schema, options: FitOptions) -> F:
    """Fits in the core, tunes the fit if asked, and warns."""
    n_jobs = jobs(options.n_jobs)
    with explained(source, NO_MISSING if options.preset == "ca" else {}):
        is_prediction = issubclass(kind, RedundancyFit)
        core = options.fit_redundancy(source) if is_prediction else options.estimator(schema).fit(source, n_jobs)
    fit = kind(_fit=core, _schema=schema, _source=source, _method=options.preset, _n_jobs=n_jobs, _tuning=None)
    if options.study is not None:
        study = study_of_rows(options.study, schema, fit._rows("a study").n_rows)
        fit = fit._changed(_study=study, _study_note=study._note() if study else "")
    if options.is_tuned:
        fit = fit._tuned(options.target(schema))
    warn(*fit._warnings)
    return fit
