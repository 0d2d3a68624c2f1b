"""A hook of MkDocs. The README is the home page and lists the manual, and each `__all__` lists the reference."""

import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
SUBMODULES = ("linalg", "sklearn", "datasets")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    def page(path: str, content: str) -> str:
        files.append(File.generated(config, path, content=content))
        return path

    def reference(names: list[str]) -> list[dict[str, str]]:
        return [{name: page(f"reference/{name}.md", _directive(f"gcano.{name}"))} for name in names]

    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    manual = [{title: path} for title, path in re.findall(r"^\| \[(.+?)\]\((.+?\.md)\)", readme, re.MULTILINE)]
    for licence in ROOT.glob("LICENSE-*"):
        files.append(File.generated(config, licence.name, abs_src_path=str(licence)))
    package: Any = griffe.load("gcano", search_paths=[ROOT / "python"], allow_inspection=False)
    sections = {
        "Functions": [name for name in package.exports if package[name].is_function],
        "Classes": [name for name in package.exports if package[name].is_class],
        "Modules": list(SUBMODULES),
    }
    config.nav = [
        {"Manual": [{"Start": page("index.md", readme)}, *manual]},
        {"Reference": [{title: reference(names)} for title, names in sections.items()]},
    ]
    return files


def _directive(path: str) -> str:
    # Results are made by fits, so only the classes that users build show their constructor.
    built = path.removeprefix("gcano.") in ("CrossProducts", "Spline", "sklearn")
    return f"::: {path}\n    options:\n      merge_init_into_class: {built}\n"
