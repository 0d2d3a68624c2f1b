"""Runs every Python example of the README and the manual."""

import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OF_REFERENCE_DATA = ("from-vegan", "from-factominer", "studies", "replication")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text("utf-8")], ids=lambda page: page.name
)
@pytest.mark.filterwarnings("ignore:the design allows only 56 distinct shuffles")
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys, request):
    if page.stem in OF_REFERENCE_DATA:
        shutil.copytree(request.getfixturevalue("folder") / "data", tmp_path, dirs_exist_ok=True)
    (tmp_path / "examples").mkdir()
    for table in (ROOT / "examples").glob("*.csv"):
        (tmp_path / "examples" / table.name).write_bytes(table.read_bytes())
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for code, shown in re.findall(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", page.read_text("utf-8"), re.DOTALL):
        exec(compile(code, page.name, "exec"), names)
        printed = capsys.readouterr().out
        assert not shown or printed.split() == shown.split()
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_rust_page_quotes_the_example_that_ci_runs():
    [quoted] = re.findall(r"```rust\n(.*?)```", (ROOT / "docs" / "rust.md").read_text("utf-8"), re.DOTALL)
    assert quoted in (ROOT / "examples" / "wine.rs").read_text("utf-8")
