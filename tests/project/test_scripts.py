"""The scripts reach the Python of .venv, or none."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32" or not shutil.which("bash"), reason="it mocks a POSIX folder")
ACTIVATE = Path(__file__).parents[2] / "scripts" / "activate"


def first_on_path(folder):
    command = ["bash", "-c", 'source "$0"; echo "${PATH%%:*}"', ACTIVATE]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("python", ["bin/python", "Scripts/python.exe"])
def test_either_layout_comes_first_on_the_path(tmp_path, python):
    program = tmp_path / ".venv" / python
    program.parent.mkdir(parents=True)
    program.touch(0o755)
    assert program.parent.samefile(first_on_path(tmp_path).stdout.strip())


def test_without_an_environment_they_stop(tmp_path):
    found = first_on_path(tmp_path)
    assert (found.returncode, found.stdout) == (1, "") and "run scripts/setup" in found.stderr
