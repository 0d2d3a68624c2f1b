"""Makes the pictures in docs/images: python examples/figures.py"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import gcano

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"

# Each item's short name and its answers, which the data code as 1, 2 and 3.
WORDING = {
    "age": ("age", ["20s", "30s", "40+"]),
    "discipline": ("less discipline", ["yes", "no", "can't say"]),
    "happiness": ("less happy", ["yes", "no", "can't say"]),
    "religion": ("teach religion", ["yes", "no", "don't care"]),
}


def save(directory: Path, name: str, dpi: int) -> None:
    pyplot.savefig(directory / name, dpi=dpi, bbox_inches="tight", pil_kwargs={"optimize": True})
    pyplot.close()


def survey(directory: Path) -> None:
    codes = gcano.datasets.load_survey().data
    answers = {name: np.array(words)[codes[item] - 1] for item, (name, words) in WORDING.items()}
    gcano.mca(answers, ridge=2).bootstrap(1000, seed=0).plot()
    save(directory, "survey.png", dpi=120)


def wine(directory: Path) -> None:
    experts = gcano.datasets.load_wine().data
    _, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4), width_ratios=(2, 1), layout="constrained")
    fit = gcano.gcca(experts, ridge=10)
    fit.plot("biplot", ax=left)
    fit.permutation_test(999, seed=0).plot(ax=right)
    save(directory, "wine.png", dpi=90)


def therapy(directory: Path) -> None:
    fit = gcano.nsca(gcano.datasets.load_therapy().data)
    _, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
    fit.bootstrap(1000, seed=0).plot(ax=left)
    fit.sampling_study([50], [0, 0.5, 1, 2, 5, 10, 20], 500, seed=0).plot(ax=right)
    save(directory, "therapy.png", dpi=90)


def main(directory: Path = IMAGES) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    for figure in (survey, wine, therapy):
        figure(directory)


if __name__ == "__main__":
    main()
