"""The fractions of a partition of the variance, in overlapping ellipses."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.patches import Ellipse, Patch

from gcano._fits.partition import VariancePartition
from gcano._plots import legends, style

# For two to four sets: the centre, the width, the height and the angle of each ellipse.
_SHAPES = {
    2: [((-0.5, 0.0), 2.0, 2.0, 0), ((0.5, 0.0), 2.0, 2.0, 0)],
    3: [((-0.5, 0.29), 2.0, 2.0, 0), ((0.5, 0.29), 2.0, 2.0, 0), ((0.0, -0.58), 2.0, 2.0, 0)],
    4: [
        ((-0.6, -0.3), 3.0, 1.8, -42),
        ((0.0, 0.1), 3.0, 1.6, -42),
        ((0.0, 0.1), 3.0, 1.6, 42),
        ((0.6, -0.3), 3.0, 1.8, 42),
    ],
}
# The roomiest point of each region, in the order of the combinations.
_PLACES = {
    2: [(-0.99, -0.1), (0.99, -0.1), (0.0, -0.05)],
    3: [(-0.95, 0.56), (0.95, 0.56), (0.0, -1.1), (0.0, 0.75), (-0.65, -0.37), (0.65, -0.37), (0.0, 0.0)],
    4: [
        (-1.46, 0.1),
        (-0.55, 1.01),
        (0.55, 1.01),
        (1.46, 0.1),
        (-0.96, 0.62),
        (-0.93, -0.54),
        (-0.01, -1.21),
        (0.0, 0.74),
        (0.93, -0.54),
        (0.96, 0.62),
        (-0.65, 0.1),
        (0.46, -0.83),
        (-0.46, -0.83),
        (0.65, 0.1),
        (0.0, -0.33),
    ],
}


def venn(partition: VariancePartition, ax: Axes | None) -> Axes:
    ax, count, entries = style.axes(ax, (7.2, 5.0)), len(partition.names), []
    for (centre, width, height, angle), name, colour in zip(
        _SHAPES[count], partition.names, style.COLOURS, strict=False
    ):
        ax.add_patch(
            Ellipse(centre, width, height, angle=angle, facecolor=f"{colour}22", edgecolor=colour, linewidth=1.4)
        )
        entries.append((Patch(facecolor=f"{colour}22", edgecolor=colour), str(name)))
    for (x, y), fraction in zip(_PLACES[count], partition.fractions, strict=True):
        size = "small" if count == 4 else "medium"
        ax.text(
            x, y, f"{fraction:.3f}".replace("-", "\N{MINUS SIGN}"), ha="center", va="center", size=size, gid="fraction"
        )
    ax.set(aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    ax.autoscale_view()
    legends.draw(ax, {"Predictors": entries})
    style.caption(ax, [f"Fractions of the adjusted R²; the residual is {partition.residual:.3f}. Areas mean nothing."])
    return ax
