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


def simulate_answers() -> dict[str, list[str]]:
    """400 people whose answers follow how urban and how old they are. One in twenty is skipped."""
    rng = np.random.default_rng(0)
    urban, old = rng.normal(size=(2, 400))
    items = {
        "home": (urban, ["village", "town", "city"]),
        "commute": (urban - 0.5 * old, ["car", "bus", "bike"]),
        "age": (old, ["18-34", "35-59", "60+"]),
        "news": (old + 0.4 * urban, ["social media", "websites", "print"]),
        "groceries": (urban + 0.6 * old, ["superstore", "discounter", "market"]),
    }
    answers = {}
    for name, (trait, words) in items.items():
        chosen = np.array(words)[np.digitize(trait + 0.7 * rng.normal(size=400), [-0.6, 0.6])]
        answers[name] = np.where(rng.random(400) < 0.05, "", chosen).tolist()
    return answers


def answers(directory: Path) -> None:
    """Also writes the table, beside this file."""
    table = simulate_answers()
    lines = [",".join(cells) for cells in [table, *zip(*table.values(), strict=True)]]
    Path(__file__).with_name("answers.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    gcano.mca(table).bootstrap(1000, seed=0).plot()
    save(directory, "answers.png", dpi=110)


def wine(directory: Path) -> None:
    experts = gcano.datasets.load_wine().data
    _, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4), width_ratios=(2, 1), layout="constrained")
    fit = gcano.gcca(experts, ridge=10)
    fit.plot("biplot", ax=left)
    fit.permutation_test(999, seed=0).plot(ax=right)
    save(directory, "wine.png", dpi=90)


def aids(directory: Path) -> None:
    _, (left, middle, right) = pyplot.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
    fit = gcano.mca(gcano.datasets.load_survey().data, ridge=2)
    fit.plot("contributions", components=(1, 2), ax=left)
    fit.plot("eta2", ax=middle)
    gcano.gcca(gcano.datasets.load_wine().data, ridge=10).plot("correlations", ax=right)
    save(directory, "aids.png", dpi=80)


def therapy(directory: Path) -> None:
    fit = gcano.nsca(gcano.datasets.load_therapy().data)
    _, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
    fit.bootstrap(1000, seed=0).plot(ax=left)
    fit.sampling_study([50], [0, 0.5, 1, 2, 5, 10, 20], 500, seed=0).plot(ax=right)
    save(directory, "therapy.png", dpi=90)


def main(directory: Path = IMAGES) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    for figure in (answers, survey, wine, aids, therapy):
        figure(directory)


if __name__ == "__main__":
    main()
