"""Reads back what a plot has drawn."""

import itertools

import numpy as np
from numpy.testing import assert_allclose


def related_sets(n, width):
    random = np.random.default_rng(1)
    shared = random.normal(size=(n, 2))
    return [shared @ random.normal(size=(2, width)) + random.normal(size=(n, width)) for _ in range(2)]


def tagged(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def points(ax, gid="points"):
    return np.vstack([np.asarray(one.get_offsets()) for one in tagged(ax, gid)])


def labelled(ax):
    return {text.get_text(): np.array(text.xy) for text in tagged(ax, "label")}


def patches(ax, kind):
    return [patch for patch in ax.patches if type(patch) is kind]


def legend_names(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def assert_same_points(found, expected):
    assert_allclose(*(np.array(sorted(one.round(9).tolist())) for one in (found, expected)), atol=1e-8)


def assert_labels_apart(ax):
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in tagged(ax, "label") if text.get_visible()]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.get_points())
    return len(boxes)


def legend_title(ax):
    return ax.get_legend().get_title().get_text()


def legend_colours(ax):
    return {name: key.get_color() for name, key in zip(legend_names(ax), ax.get_legend().legend_handles, strict=True)}


def caption(ax):
    return " ".join(text.get_text() for text in tagged(ax, "caption")).replace("\n", " ")


def ticks(ax, which):
    return [text.get_text() for text in getattr(ax, f"get_{which}ticklabels")()]


def outline(patch):
    """Points on its edge, in the units of the data."""
    if hasattr(patch, "get_xy"):
        return patch.get_xy()
    angles = np.linspace(0, 2 * np.pi, 200)
    return patch.get_patch_transform().transform(np.column_stack([np.cos(angles), np.sin(angles)]))
