"""Says in words how a test moved the rows, and why."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from gcano import _core
from gcano._input.schema import Data, Schema

_REPLICATES = {"shuffle": "shuffles", "flip": "sign flips"}
_DONE = {
    "shuffle": "Chance was simulated by shuffling rows",
    "flip": "Chance was simulated by flipping the signs of rows",
}
_BECAUSE = {
    "asked": "as asked",
    "clusters": "a whole cluster at a time, because the rows of a cluster depend on each other",
    "survey_weights": "because with survey weights a shuffle finds components that do not exist",
    "covariates": "because no shuffle of these rows can allow for the covariates",
    "permutations": "in the orders given",
    "few_rows": "as always with fewer than 20 rows; this assumes that no row is noisier than the others",
    "categorical": "because all sets are categorical",
    "scattered_gaps": "because most rows have their gaps in different columns, and so cannot trade places",
    "earlier_scores": "because the earlier scores hide which rows are noisier",
}
_OF_PATTERNS = {
    "time": "Chance was simulated by flipping the signs of slow and fast waves in time, so each set keeps its "
    "smoothness. A trend or a season that moves all sets counts as an association, unless it is a covariate.",
    "positions": "Chance was simulated by flipping the signs of broad and fine patterns in space, so each set keeps "
    "its smoothness, which is taken as alike everywhere. A gradient or patches that move all sets count as an "
    "association, unless they are covariates.",
}
_BY_SIZES = {
    "shuffle": "because no rows stand out as noisier in every set",
    "flip": "because the same rows vary more, or more alike, in every set, and a shuffle would mistake that for a "
    "component",
}
# Where the sizes decide both ways, neither sentence holds of all rows and columns.
_BY_SIZES_OF_EACH = {
    "shuffle": "where that part of the data is about equally noisy in all rows",
    "flip": "where it is noisier in the same rows of every set",
}
# Past this many sets, a summary counts them.
_MOST_NAMED = 6


def replicates_of(schemes: Sequence[str]) -> str:
    """What the replicates are called."""
    return _REPLICATES[schemes[0]] if len(set(schemes)) == 1 else "resamples"


def what_was_tested(keys: Sequence[Hashable], groups: Sequence[Sequence[int]]) -> str:
    """The sets of each of the ``groups`` moved together."""
    if len(groups) == len(keys) > _MOST_NAMED:
        return f"This tests each of the {len(keys):,} sets against the others."
    names = [
        " + ".join(str(keys[k]) for k in group) if len(group) <= _MOST_NAMED else f"{len(group):,} sets"
        for group in groups
    ]
    kept = " Sets that are joined by + kept their ties to each other." * (len(groups) < len(keys))
    return f"This tests {' against '.join(names)}.{kept}"


def explain(schemes: Sequence[str], reasons: Sequence[str] | str, data: Data, noun: str = "component") -> list[str]:
    """There is a reason for each scheme, or one for all."""
    choices = list(zip(schemes, [reasons] * len(schemes) if isinstance(reasons, str) else reasons, strict=True))
    if choices[0][1] in _OF_PATTERNS:
        return [_OF_PATTERNS[choices[0][1]]]
    notes = []
    for scheme, reason in dict.fromkeys(choices):
        own = [str(a + 1) for a, other in enumerate(choices) if other == (scheme, reason)]
        listed = "as the table shows" if noun == "term" else f"{noun}{'s' * (len(own) > 1)} {', '.join(own)}"
        which = "" if len(own) == len(schemes) else f" ({listed})"
        by_sizes = _BY_SIZES_OF_EACH if {("shuffle", reason), ("flip", reason)} <= {*choices} else _BY_SIZES
        notes.append(f"{_DONE[scheme]}{which}, {by_sizes[scheme] if reason == 'row_sizes' else _BECAUSE[reason]}.")
    if data.weights is not None and choices[0][1] != "clusters":
        notes.append(
            "A row with sample_weight w counts as w independent cases. For sampling weights, use survey_weight."
        )
    return notes


def explain_components(found: _core.TestedComponents, facts: _core.Facts) -> list[str]:
    notes = ["Covariates were removed from every set."] * found.used_theil
    if found.n_candidates > 1:
        tuned = f"values of {facts.tunes}" if facts.is_sparse else "ridges"
        notes.append(f"The p-values are adjusted for the choice among {found.n_candidates} {tuned}.")
    if len(found.methods) < facts.n_components:
        cause = "belong to one set alone" if len(found.groups) == len(facts.ranks) else "come from the ties alone"
        tested = "component is" if len(found.methods) == 1 else f"{len(found.methods)} components are"
        notes.append(f"Only the first {tested} tested, since a later one may {cause}.")
    if facts.is_sparse and len(found.methods) > 1:
        notes.append(
            "A later p-value tells whether the sets share another factor, and not whether the earlier components "
            "left out columns of theirs."
        )
    if "stepwise" in found.methods[1:]:
        notes.append("A later eigenvalue is that of what the earlier ones leave, so it may differ from the fit's.")
    return notes


def explain_study(
    found: _core.TestedComponents | _core.TestedTerms, facts: _core.Facts, has_clusters: bool
) -> list[str]:
    notes = [f"Rows were centred and compared within {found.n_strata:,} strata."] * (found.n_strata > 1)
    if found.unit == "rows" and facts.weighs_levels:
        notes.append("Each row of the table is one observation.")
    elif found.unit == "rows":
        notes.append(
            'unit="rows": each row of the table is one observation. If all cases are independent, '
            'unit="cases" has more power.'
        )
    elif facts.has_constraints and not has_clusters:
        notes.append(
            'unit="cases": cases are taken as independent. If they come in clusters, such as animals at a '
            'site, use unit="rows".'
        )
    return notes


def explain_join(schema: Schema) -> list[str]:
    if schema.joined is None:
        return []
    how, had, used = schema.joined
    names = ["the table", "the constraints"] if schema.categories else [str(one.key) for one in schema.sets]
    sizes = ", ".join(f"{name} {count:,}" for name, count in zip(names[:_MOST_NAMED], had, strict=False))
    if len(had) > _MOST_NAMED:
        sizes = f"{min(had):,} to {max(had):,}"
    which = "every" if how == "inner" else "any"
    return [f"{how.capitalize()} join: the {used:,} rows in {which} set are used. Rows of each: {sizes}."]
